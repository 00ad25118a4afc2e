//! The command line. Its misfits and their options all come from the crate's catalogue.

use std::path::PathBuf;

use clap::builder::{PossibleValue, PossibleValuesParser};
use clap::{Arg, ArgMatches, CommandFactory, FromArgMatches, Parser};
use seismisfit::AnyMisfit;
use seismisfit::options::{Kind, OptionInfo, Value};

use crate::data::BUILT_IN_SIGMA;
use common::{Output, Result};

/// Measures predicted traces against observed ones, saves the adjoint source, and draws what the
/// misfit saw. Without files, it measures a built-in pair whose second event is cycle-skipped.
#[derive(Debug, Parser)]
#[command(name = "measure", allow_negative_numbers = true)]
pub struct Arguments {
    /// A .npy file of one predicted trace, or of a two-dimensional gather
    #[arg(requires_all = ["observed", "dt"])]
    pub predicted: Option<PathBuf>,

    /// A .npy file of the observed traces, in the same shape
    pub observed: Option<PathBuf>,

    /// The files' sampling interval
    #[arg(long, value_name = "SECONDS", requires = "predicted")]
    pub dt: Option<f64>,

    /// The misfit to measure with
    #[arg(long, value_name = "NAME", default_value = "lawi", value_parser = misfit_names())]
    misfit: String,

    /// Which axis is time, counted as in NumPy: 0 for [time, receiver]
    #[arg(long, default_value_t = -1)]
    pub axis: isize,

    /// Which trace of a gather to draw, from 0 [default: the one with the largest value]
    #[arg(long, value_name = "INDEX")]
    pub trace: Option<usize>,

    /// Skip the traces that peak at or below this, in the data's units
    #[arg(long, value_name = "AMPLITUDE", default_value_t = 0.0)]
    pub min_amplitude: f64,

    #[command(flatten)]
    pub output: Output,
}

/// Reads the command line, and builds the misfit that it describes.
pub fn parse() -> Result<(Arguments, AnyMisfit)> {
    let matches = Arguments::command().args(option_flags()).get_matches();
    let arguments = Arguments::from_arg_matches(&matches)?;
    let mut options = given_options(&matches);
    let is_given = |name: &str| options.iter().any(|option| option.0 == name);
    let mut own = all_options().into_iter().filter(|(misfit, _)| *misfit == arguments.misfit);
    if let Some((misfit, missing)) = own.find(|(_, info)| info.required && !is_given(info.name)) {
        if (missing.name, &arguments.predicted) != ("sigma", &None) {
            return Err(format!("{misfit} needs --{}. {}", flag(missing.name), missing.doc).into());
        }
        options.push(("sigma", BUILT_IN_SIGMA.into()));
    }
    let misfit = AnyMisfit::new(&arguments.misfit, options)?;
    Ok((arguments, misfit))
}

fn misfit_names() -> PossibleValuesParser {
    let catalog = AnyMisfit::catalog().into_iter();
    PossibleValuesParser::new(catalog.map(|info| PossibleValue::new(info.name).help(info.summary)))
}

/// Every option, with the name of a misfit that has it.
fn all_options() -> Vec<(&'static str, OptionInfo)> {
    let catalog = AnyMisfit::catalog().into_iter();
    catalog.flat_map(|info| info.options.into_iter().map(move |o| (info.name, o))).collect()
}

/// Every option once, sorted by name.
fn distinct_options() -> Vec<OptionInfo> {
    let mut options: Vec<_> = all_options().into_iter().map(|(_, info)| info).collect();
    options.sort_by_key(|info| info.name);
    options.dedup_by_key(|info| info.name);
    options
}

fn given_options(matches: &ArgMatches) -> Vec<(&'static str, Value)> {
    let given = |name| Some((name, Value::from_text(matches.get_one::<String>(name)?)));
    distinct_options().iter().filter_map(|info| given(info.name)).collect()
}

fn flag(option: &str) -> String {
    option.replace('_', "-")
}

/// The values stay text, so that the crate is the one to judge them.
fn option_flags() -> impl Iterator<Item = Arg> {
    distinct_options().into_iter().map(|OptionInfo { name, kind, .. }| {
        let arg = Arg::new(name).long(flag(name)).help_heading("Options of the misfits");
        let arg = arg.help(help(name)).allow_negative_numbers(true);
        match kind {
            Kind::Flag => arg
                .value_name("true|false")
                .num_args(0..=1)
                .require_equals(true)
                .default_missing_value("true"),
            Kind::Choice(_) => arg.value_name("CHOICE"),
            _ => arg.value_name("NUMBER"),
        }
    })
}

/// A line for each meaning that the option has, led by the misfits that give it that meaning.
fn help(option: &str) -> String {
    let mut meanings: Vec<(Vec<&str>, String)> = Vec::new();
    for (misfit, info) in all_options().into_iter().filter(|(_, info)| info.name == option) {
        let mut text = info.doc.to_owned();
        if let Kind::Choice(choices) = info.kind {
            text += &format!(" [{}]", choices.join(", "));
        }
        match info.default {
            Some(default) => text += &format!(" [default: {default}]"),
            None if info.required => text += " [required]",
            None => {}
        }
        match meanings.iter_mut().find(|meaning| meaning.1 == text) {
            Some((misfits, _)) => misfits.push(misfit),
            None => meanings.push((vec![misfit], text)),
        }
    }
    let lines = meanings.iter().map(|(misfits, text)| format!("{}: {text}", misfits.join(", ")));
    lines.collect::<Vec<_>>().join("\n")
}
