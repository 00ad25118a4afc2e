//! One inverter, with no tuning, on surveys of six public models.

mod earth;
mod setting;

use std::path::PathBuf;

use clap::Parser;
use common::Result;
use common::experiment::contender::{Contender, adapt, follow, reached};
use common::experiment::data::spoiled;
use common::experiment::{section, title};
use common::plot::{BLACK, Figure, HeatMap, Line, Panel, RED, Range};
use seismisfit::inversion::{RecipeOptions, model_error};
use seismisfit::inverter::Parameter;
use seismisfit::ndarray::Array2;
use seismisfit::wave::Model;
use seismisfit::{LeastSquares, Recipe, Wrap};
use setting::{Case, HELD_OUT, SLOWEST, Setting, TUNED};

/// Inverts surveys of public models from starts that depend on depth alone and are 10 to 15 % off,
/// clean and with noise. A score of 0 is no better than the start, and 1 is as good as a start
/// that needs no cure.
#[derive(Parser)]
#[command(after_help = origins())]
struct Arguments {
    /// The folder that holds the models' files
    folder: PathBuf,
    /// "inverter" for its own stages, with the wavelet unknown and no illumination. Or what the fixed
    /// recipe's wide stages minimise: "recipe", or any misfit, such as awi or "lawi hop=0.05", with
    /// "gained " in front for the onset gain. Repeat it to compare several
    #[arg(long = "misfit", value_name = "MISFIT", default_value = "inverter")]
    misfits: Vec<Contender>,
    /// The noise of each run, as a fraction of each trace's rms
    #[arg(long, value_delimiter = ',', default_value = "0,0.2")]
    noise: Vec<f64>,
    /// Make the noise white, where by default it is in the wavelet's band
    #[arg(long)]
    white: bool,
    /// Turn the data's wavelet by 90°, delay it by a period, and spoil a tenth of the traces
    #[arg(long)]
    spoiled: bool,
    /// Stop the fixed recipe after this many stages. The first three are the wide ones alone
    #[arg(long, value_name = "COUNT", value_parser = clap::value_parser!(u8).range(1..))]
    stages: Option<u8>,
    /// Run the surveys that had no say in the recipe, and not the six that it was tuned on
    #[arg(long)]
    held_out: bool,
    /// Run only these surveys, of either set
    #[arg(long, value_delimiter = ',', conflicts_with = "held_out",
          value_parser = TUNED.iter().chain(&HELD_OUT).map(|s| s.name).collect::<Vec<_>>())]
    surveys: Vec<String>,
    #[command(flatten)]
    output: common::Output,
}

fn origins() -> String {
    let files = earth::PUBLIC.iter().map(|public| format!("\n  {public}"));
    format!("The files, of which each .npy is [z, x] in m/s:{}", files.collect::<String>())
}

/// One survey at one level of noise.
struct Trial {
    case: Case,
    recipe: Recipe,
    options: RecipeOptions,
    velocity: Parameter,
}

impl Trial {
    fn new(setting: &Setting, truth: &Model, noise: f64, white: bool) -> Result<Self> {
        let case = setting.case(truth, noise, white)?;
        let traces = case.survey.observed().iter().flat_map(|gather| gather.rows());
        let recipe = Recipe::new(traces, case.survey.scheme().recording_dt(), None)?;
        let water = Array2::from_shape_fn(truth.dim(), |(row, _)| row < setting.water);
        let velocity = Parameter::new("velocity", case.start.velocity())?
            .with_bounds(SLOWEST, case.fastest)?
            .with_known(water.view())?;
        let options = RecipeOptions::new()
            .with_bounds(SLOWEST, case.fastest)?
            .with_known(water)
            .with_window_before(setting.record_end()?);
        Ok(Self { case, recipe, options, velocity })
    }

    /// The error that one plain fit leaves, from the true model smoothed. It does not depend on the
    /// recipe's stages, so scores can be compared between versions.
    fn best_error(&self) -> Result<f64> {
        let mut fit = self.recipe.clone();
        fit.stages_mut().truncate(2);
        let legs = [(25, 1.0, (0.09, 0.22), (0.25, 0.5)), (20, 2.0, (0.04, 0.09), (0.0, 0.0))];
        for (stage, (iterations, top, update, model)) in fit.stages_mut().iter_mut().zip(legs) {
            let misfit = LeastSquares::new().normalized();
            stage.misfit = misfit.bandpassed(None, top * self.recipe.frequency())?.into();
            (stage.iterations, stage.smoothing, stage.model_smoothing) =
                (iterations, update, model);
            stage.preconditioner = seismisfit::recipe::Preconditioner::Illumination;
        }
        self.error(&follow("best", &fit, &self.case.survey, &self.case.truth, &self.options)?)
    }

    fn invert(&self, label: &str, contender: &Contender, stages: Option<u8>) -> Result<Model> {
        if contender.is_inverter() {
            let run =
                adapt(label, &self.case.survey, &self.case.start, self.velocity.clone(), None)?;
            run.report().warnings.iter().for_each(|warning| eprintln!("{label} warns: {warning}"));
            return reached(&run);
        }
        let mut recipe = contender.in_wide_stages(&self.recipe)?;
        recipe.stages_mut().truncate(stages.map_or(usize::MAX, usize::from));
        follow(label, &recipe, &self.case.survey, &self.case.start, &self.options)
    }

    fn error(&self, model: &Model) -> Result<f64> {
        Ok(model_error(model.velocity(), self.case.truth.velocity())?)
    }

    /// A trace of the first shot and what the start predicts of it, before and after the gain.
    fn onset_gain(&self) -> Result<Figure> {
        let Case { survey, start, .. } = &self.case;
        let (dt, predicted) = (survey.scheme().recording_dt(), survey.predict(start)?);
        let before =
            [&predicted[0], &survey.observed()[0]].map(|shot| shot.row(shot.nrows() / 2).to_vec());
        let misfit = LeastSquares::new().onset_gained(self.recipe.frequency().recip(), 1e-4)?;
        let after = misfit.gained(&before[0], &before[1], dt)?;
        let panel = |title: &str, [predicted, observed]: &[Vec<f32>; 2]| {
            Panel::new(title, "time (s)", "amplitude")
                .line(Line::sampled("observed", 0.0, dt, observed).color(BLACK))
                .line(Line::sampled("predicted by the start", 0.0, dt, predicted).color(RED))
        };
        let panels =
            [panel("As recorded", &before), panel("After the gain, at a level of 1e-4", &after)];
        Ok(Figure::new(900).grid(1, 230, panels))
    }

    fn panel(&self, title: String, model: &Model) -> Panel {
        let (range, km) = (Range::of(self.case.truth.velocity()), model.spacing() / 1000.0);
        let map = HeatMap::new((&model.velocity() / 1000.0).view(), "km/s");
        section(title).heat_map(map.spacing(km, km).range(range.scaled(1e-3)))
    }
}

/// Runs everything on one survey. Returns each run's score, and the pictures of the models.
fn run_survey(
    setting: &Setting,
    truth: &Model,
    given: &Arguments,
) -> Result<(Vec<f64>, Vec<Panel>)> {
    let (name, mut scores, mut panels) = (setting.name, Vec::new(), Vec::new());
    for &noise in &given.noise {
        let mut trial = Trial::new(setting, truth, noise, given.white)?;
        let (start, best) = (trial.error(&trial.case.start)?, trial.best_error()?);
        if given.spoiled {
            trial.case.survey = spoiled(&trial.case.survey, trial.recipe.frequency().recip())?;
        }
        if panels.is_empty() {
            panels.push(trial.panel(title(name), truth));
            panels.push(trial.panel(format!("Start: {start:.1} % error"), &trial.case.start));
            given.output.figure(&format!("{name}_onset_gain.png"), &trial.onset_gain()?)?;
            given.output.array(&format!("{name}_true.npy"), &truth.velocity())?;
            given.output.array(&format!("{name}_start.npy"), &trial.case.start.velocity())?;
        }
        for contender in &given.misfits {
            let (model, run) =
                (trial.invert(name, contender, given.stages)?, heading(contender, noise));
            let end = trial.error(&model)?;
            let score = (start - end) / (start - best);
            eprintln!("{name}, {run}: from {start:.2} % to {end:.2} %, where {best:.2} % is best");
            let file = format!("{name}_{}_{noise}.npy", contender.file_stem());
            given.output.array(&file, &model.velocity())?;
            panels.push(trial.panel(format!("{}: score {score:.2}", title(&run)), &model));
            scores.push(score);
        }
    }
    Ok((scores, panels))
}

fn heading(contender: &Contender, noise: f64) -> String {
    if noise == 0.0 { contender.to_string() } else { format!("{contender}, noise {noise}") }
}

/// Prints a row for each run, with a column for each survey.
fn print_table(given: &Arguments, settings: &[&Setting], scores: &[Vec<f64>]) {
    let runs = given.noise.iter().flat_map(|&noise| given.misfits.iter().map(move |m| (m, noise)));
    let runs: Vec<String> = runs.map(|(contender, noise)| heading(contender, noise)).collect();
    let width = runs.iter().map(String::len).fold(11, usize::max);
    let columns: Vec<&str> = settings.iter().map(|s| s.name).chain(["mean", "worst"]).collect();
    println!("\n{:<width$}  {}", "stages", columns.join("  "));
    for (index, run) in runs.iter().enumerate() {
        let row = scores.iter().map(|scores| scores[index]);
        let mean = row.clone().sum::<f64>() / scores.len() as f64;
        let cells = row.clone().chain([mean, row.fold(f64::INFINITY, f64::min)]).zip(&columns);
        let cells = cells.map(|(score, column)| format!("  {score:>0$.2}", column.len()));
        println!("{run:<width$}{}", cells.collect::<String>());
    }
}

fn main() -> std::process::ExitCode {
    common::run(|| {
        let given = Arguments::parse();
        if let Some(odd) = given.noise.iter().find(|noise| !(0.0..=100.0).contains(*noise)) {
            return Err(format!("--noise is {odd}, but must be from 0 to 100").into());
        }
        let named = |setting: &&Setting| given.surveys.iter().any(|name| name == setting.name);
        let (tuned, held_out) = (TUNED, HELD_OUT);
        let settings: Vec<&Setting> = match (given.surveys.is_empty(), given.held_out) {
            (false, _) => tuned.iter().chain(&held_out).filter(named).collect(),
            (true, false) => tuned.iter().collect(),
            (true, true) => held_out.iter().collect(),
        };
        let truths = settings.iter().map(|setting| setting.truth(&given.folder));
        let truths = truths.collect::<Result<Vec<_>>>()?;
        given.output.create()?;

        let columns = 2 + given.noise.len() * given.misfits.len();
        let (mut scores, mut figure) = (Vec::new(), Figure::new(440 * columns.min(6) as u32));
        for (setting, truth) in settings.iter().zip(&truths) {
            let (row, panels) = run_survey(setting, truth, &given)?;
            figure = figure.grid(columns.min(6), 180, panels);
            scores.push(row);
        }
        given.output.figure("surveys.png", &figure)?;
        print_table(&given, &settings, &scores);
        Ok(())
    })
}
