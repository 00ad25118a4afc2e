//! Running an inverter, or the fixed recipe with its own misfit or another in the wide stages.

use std::ops::ControlFlow;
use std::str::FromStr;

use seismisfit::inversion::{RecipeOptions, Survey, run_recipe};
use seismisfit::inverter::{Options, Parameter, Setup};
use seismisfit::options::{Configure, Value};
use seismisfit::wave::Model;
use seismisfit::{AnyMisfit, Bandpassed, Inverter, Lawi, OnsetGained, Recipe, Wrap};

use crate::{Result, progress_bar};

/// `inverter` for its own stages, or what the fixed recipe's wide stages minimise: `recipe`, or a
/// misfit's text, with or without `gained ` in front.
#[derive(Debug, Clone)]
pub struct Contender(String);

impl FromStr for Contender {
    type Err = seismisfit::Error;

    fn from_str(text: &str) -> seismisfit::Result<Self> {
        let contender = Self(text.split_whitespace().collect::<Vec<_>>().join(" "));
        if contender.0 != "recipe" && !contender.is_inverter() {
            contender.misfit(&Lawi::new(1.0)?.with_max_frequency(5.0)?.options())?;
        }
        Ok(contender)
    }
}

impl std::fmt::Display for Contender {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(&self.0)
    }
}

impl Contender {
    pub fn is_inverter(&self) -> bool {
        self.0 == "inverter"
    }

    /// `recipe` with this misfit where it has LAWI.
    pub fn in_wide_stages(&self, recipe: &Recipe) -> Result<Recipe> {
        let mut recipe = recipe.clone();
        if self.0 != "recipe" {
            for stage in recipe.stages_mut().iter_mut().filter(|stage| stage.is_wide) {
                stage.misfit = self.in_place_of(&stage.misfit)?;
            }
        }
        Ok(recipe)
    }

    pub fn file_stem(&self) -> String {
        super::rival::file_stem(&self.0)
    }

    fn in_place_of(&self, wide: &AnyMisfit) -> seismisfit::Result<AnyMisfit> {
        if let Some(filtered) = wide.downcast_ref::<Bandpassed<AnyMisfit>>() {
            Ok(Bandpassed::new(self.in_place_of(filtered.misfit())?, *filtered.bandpass()).into())
        } else if let Some(gained) = wide.downcast_ref::<OnsetGained<AnyMisfit>>() {
            let misfit = self.in_place_of(gained.misfit())?;
            Ok(match self.0.starts_with("gained ") {
                true => misfit.onset_gained(gained.period(), gained.level())?.into(),
                false => misfit,
            })
        } else {
            self.misfit(&wide.options())
        }
    }

    /// The misfit, with LAWI's `sigma` and `max_frequency` if it has such options and was given none.
    fn misfit(&self, lawi: &[(&str, Value)]) -> seismisfit::Result<AnyMisfit> {
        let mut text = self.0.trim_start_matches("gained ").to_owned();
        let catalog = AnyMisfit::catalog();
        let info = catalog.iter().find(|info| text.split([' ', ',']).next() == Some(info.name));
        for (name, value) in lawi {
            let takes = info.is_some_and(|info| info.options.iter().any(|o| o.name == *name));
            if takes && ["sigma", "max_frequency"].contains(name) && !text.contains(name) {
                text += &format!(" {name}={value}");
            }
        }
        text.parse()
    }
}

/// The model that `recipe` makes of `start`, with a progress bar on the way.
pub fn follow(
    label: &str,
    recipe: &Recipe,
    survey: &Survey<f32>,
    start: &Model,
    options: &RecipeOptions,
) -> Result<Model> {
    let bar = progress_bar(label, recipe.iterations());
    let mut outcomes = run_recipe(recipe, survey, start, options, |progress| {
        bar.inc(u64::from(progress.iteration > 0));
        bar.set_message(format!("stage {} of {}", progress.stage + 1, recipe.stages().len()));
        ControlFlow::Continue(())
    })?;
    Ok(Model::new(outcomes.pop().ok_or("there are no stages")?.parameters, start.spacing())?)
}

/// An inverter with its default settings, run to its end on `velocity`, which describes `start`. It
/// follows `recipe` if there is one.
pub fn adapt(
    label: &str,
    survey: &Survey<f32>,
    start: &Model,
    velocity: Parameter,
    recipe: Option<&Recipe>,
) -> Result<Inverter> {
    let (mut solver, dt) = (survey.solver(), survey.scheme().recording_dt());
    let setup = Setup::new([velocity], &[start.spacing()], dt, Options::new())?;
    let setup = recipe.into_iter().try_fold(setup, Setup::with_recipe)?;
    let (mut run, bar) = (solver.add_shots(setup)?.start()?, progress_bar(label, 400));
    while let Some(step) = run.ask() {
        solver.answer(&step, start)?;
        run.tell(&step)?;
        bar.set_position(run.progress().gradients as u64);
    }
    Ok(run)
}

/// The model that a `run` has reached.
pub fn reached(run: &Inverter) -> Result<Model> {
    Ok(Model::new(run.model().to_owned().into_dimensionality()?, run.spacing()[0])?)
}
