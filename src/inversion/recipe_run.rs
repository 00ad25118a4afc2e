//! Following a recipe on a survey.

use std::ops::ControlFlow;

use ndarray::{Array2, ArrayView2, ArrayViewD};

use super::lbfgs::{Lbfgs, Outcome, Progress};
use super::parametrization::Parametrization;
use super::survey::Survey;
use crate::error::Result;
use crate::gather::OffsetMute;
use crate::inverter::{Accepted, Meter, Options, Parameter, Setup, StageReport, Stop, Wavelet};
use crate::misfit::Misfit;
use crate::recipe::Recipe;
use crate::sample::Sample;
use crate::wave::Model;

/// What [`run_recipe`] should know about a survey, beyond its data. The default is nothing.
#[derive(Debug, Clone, PartialEq, Default)]
#[must_use]
pub struct RecipeOptions {
    bounds: Option<(f64, f64)>,
    known: Option<Array2<bool>>,
    record_end: Option<OffsetMute>,
    unweighted: bool,
}

impl RecipeOptions {
    /// No bounds, no known nodes, whole records, and the recipe's preconditioners.
    pub fn new() -> Self {
        Self::default()
    }

    /// Keeps every velocity from `lower` to `upper`.
    ///
    /// # Errors
    /// Unless `lower` is below `upper`.
    pub fn with_bounds(self, lower: f64, upper: f64) -> Result<Self> {
        Lbfgs::new(0).with_bounds(lower, upper)?;
        Ok(Self { bounds: Some((lower, upper)), ..self })
    }

    /// Holds the nodes at which `known` is true, such as the water. Smoothing neither changes them
    /// nor spreads them.
    pub fn with_known(self, known: Array2<bool>) -> Self {
        Self { known: Some(known), ..self }
    }

    /// Keeps only what arrives before `line`. Use it to fade out a record that ends abruptly.
    pub fn with_window_before(self, line: OffsetMute) -> Self {
        Self { record_end: Some(line), ..self }
    }

    /// Weights all nodes alike. The recipe's preconditioners are for shots at the surface, and do
    /// not suit a survey between boreholes.
    pub fn without_preconditioner(self) -> Self {
        Self { unweighted: true, ..self }
    }
}

/// Inverts `survey` for velocity from `start`, as `recipe` says, and returns each stage's outcome.
///
/// A stage whose line search fails hands its best model to the next. If `callback` breaks, no
/// further stage is run. The data are taken as they are, and each stage does all its iterations. For a
/// run that judges for itself, give the survey's [solver](Survey::solver) to an [`Inverter`](crate::Inverter).
///
/// # Errors
/// If the known nodes are not shaped like `start`, or as [`Lbfgs::minimize`] on a
/// [`SurveyObjective`](super::SurveyObjective).
pub fn run_recipe<T: Sample>(
    recipe: &Recipe,
    survey: &Survey<T>,
    start: &Model,
    options: &RecipeOptions,
    callback: impl FnMut(Progress<'_>) -> ControlFlow<()>,
) -> Result<Vec<Outcome>> {
    let misfits = Vec::from_iter(recipe.stages().iter().map(|stage| &stage.misfit));
    run_recipe_with(recipe, &misfits, survey, start, options, callback)
}

/// As [`run_recipe`], with one of `misfits` in the place of each stage's own. They may be of any type.
///
/// # Errors
/// As that, or unless there is a misfit for each stage.
pub fn run_recipe_with<T: Sample>(
    recipe: &Recipe,
    misfits: &[impl Misfit<T>],
    survey: &Survey<T>,
    start: &Model,
    options: &RecipeOptions,
    mut callback: impl FnMut(Progress<'_>) -> ControlFlow<()>,
) -> Result<Vec<Outcome>> {
    let (lower, upper) = options.bounds.unwrap_or((f64::NEG_INFINITY, f64::INFINITY));
    let mut velocity = Parameter::new("velocity", start.velocity())?.with_bounds(lower, upper)?;
    if let Some(known) = &options.known {
        velocity = velocity.with_known(known.view())?;
    }
    let unlimited = Options::new().with_wavelet(Wavelet::Known).with_gradients(1_000_000_000)?;
    let (mut solver, dt) = (survey.solver(), survey.scheme().recording_dt());
    let setup = Setup::new([velocity], &[start.spacing()], dt, unlimited)?;
    let mut run =
        solver.add_shots(setup.literally(recipe, misfits, !options.unweighted)?)?.start()?;

    let mut outcomes: Vec<Outcome> = Vec::new();
    while let Some(step) = run.ask() {
        let stage = step.stage();
        solver.answer_with(&step, start, &|meter: &Meter, shot, predicted| {
            let (misfit, observed) = (Some(&misfits[stage] as _), survey.observed()[shot].view());
            let Some(line) = &options.record_end else {
                return meter.measure_with(misfit, predicted, observed);
            };
            let window = line.before::<T>(&survey.shots()[shot].offsets(), observed.ncols(), dt)?;
            let [predicted, observed] = [&predicted * &window, &observed * &window];
            let (tally, source) = meter.measure_with(misfit, predicted.view(), observed.view())?;
            Ok((tally, source.map(|source| source * window)))
        })?;
        if step.wants_illumination() {
            let model = Parametrization::Velocity.model(start, section(start, step.model()))?;
            step.add_illumination(survey.pseudo_hessian(&model)?.view())?;
        }
        let Some(Accepted { iteration, evaluations, value, model }) = run.advance(&step)? else {
            continue;
        };
        let parameters = section(start, ndarray::aview1(&model).into_dyn());
        let mut values = outcomes.drain(stage..).next().map_or(Vec::new(), |so_far| so_far.values);
        values.push(value);
        outcomes.push(Outcome {
            parameters: parameters.to_owned(),
            values,
            evaluations,
            stop: Stop::Cancelled,
        });
        if callback(Progress { stage, iteration, evaluations, value, parameters }).is_break() {
            return Ok(with_stops(outcomes, &run.report().stages[..stage]));
        }
    }
    Ok(with_stops(outcomes, &run.report().stages))
}

fn section<'a>(like: &Model, values: ArrayViewD<'a, f64>) -> ArrayView2<'a, f64> {
    values.into_shape_with_order(like.dim()).expect("a run keeps the start's nodes")
}

/// Gives the outcomes of the stages that have `ended` their costs and their reasons.
fn with_stops(mut outcomes: Vec<Outcome>, ended: &[StageReport]) -> Vec<Outcome> {
    for (outcome, stage) in outcomes.iter_mut().zip(ended) {
        (outcome.evaluations, outcome.stop) = (stage.gradients, stage.stop);
    }
    outcomes
}
