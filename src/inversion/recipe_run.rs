//! Following a recipe on a survey.

use std::ops::ControlFlow;

use ndarray::{Array2, Zip};

use super::lbfgs::{Lbfgs, Outcome, Progress, Stop};
use super::models::smooth;
use super::survey::Survey;
use super::survey_objective::SurveyObjective;
use crate::error::{Result, same_shape};
use crate::gather::OffsetMute;
use crate::misfit::Misfit;
use crate::recipe::{Preconditioner, Recipe};
use crate::sample::Sample;
use crate::wave::Model;

/// The longest step, as a share of the highest velocity.
const MAX_CHANGE: f64 = 0.05;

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
/// further stage is run. The example `surveys` shows its use.
///
/// # Errors
/// If the known nodes are not shaped like `start`, or as [`Lbfgs::minimize`] on a
/// [`SurveyObjective`].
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
    same_shape(("misfits", &[misfits.len()]), ("the list of stages", &[recipe.stages().len()]))?;
    let free = match &options.known {
        Some(known) => known.mapv(|known| f64::from(!known)),
        None => Array2::ones(start.dim()),
    };
    same_shape(("known", free.shape()), ("start", start.velocity().shape()))?;
    let (lower, upper) = options.bounds.unwrap_or((f64::NEG_INFINITY, f64::INFINITY));

    let mut outcomes: Vec<Outcome> = Vec::new();
    for (index, stage) in recipe.stages().iter().enumerate() {
        let last = outcomes.last().map_or(start.velocity(), |last| last.parameters.view());
        let wavelength = last.sum() / last.len() as f64 / recipe.frequency() / start.spacing();
        let cells = |(down, across): (f64, f64)| (down * wavelength, across * wavelength);
        let mut velocity = last.to_owned();
        if stage.model_smoothing != (0.0, 0.0) {
            // Rounding can take a mean of values at a bound just beyond it.
            velocity = smoothed(velocity, &free, cells(stage.model_smoothing))?.clamp(lower, upper);
        }

        let mut objective = SurveyObjective::new(survey, &misfits[index], start);
        if let Some(line) = &options.record_end {
            objective = objective.with_window_before(line)?;
        }
        let weights = match options.unweighted {
            true => free.clone(),
            false => {
                weights(stage.preconditioner, survey, &objective.model(velocity.view())?)? * &free
            }
        };
        let (down, across) = cells(stage.smoothing);
        let optimizer = Lbfgs::new(stage.iterations)
            .with_bounds(lower, upper)?
            .with_preconditioner(weights)?
            .with_smoothing(down, across)?
            .with_max_change(MAX_CHANGE)?;
        let report = |progress: Progress<'_>| callback(Progress { stage: index, ..progress });
        outcomes.push(optimizer.minimize(&mut objective, velocity.view(), report)?);
        if outcomes[index].stop == Stop::Cancelled {
            break;
        }
    }
    Ok(outcomes)
}

fn weights<T: Sample>(
    preconditioner: Preconditioner,
    survey: &Survey<T>,
    model: &Model,
) -> Result<Array2<f64>> {
    Ok(match preconditioner {
        // The half keeps the top row free to move.
        Preconditioner::Depth => {
            Array2::from_shape_fn(model.dim(), |(row, _)| (row as f64 + 0.5).sqrt())
        }
        Preconditioner::Illumination => {
            let light = survey.pseudo_hessian(model)?;
            let brightest = light.fold(0.0, |most, &light| light.max(most));
            (light / brightest + 1e-3).recip()
        }
    })
}

/// `velocity` with each node at which `free` is 1 replaced by a Gaussian mean of such nodes.
fn smoothed(
    mut velocity: Array2<f64>,
    free: &Array2<f64>,
    (down, across): (f64, f64),
) -> Result<Array2<f64>> {
    let mean =
        smooth((&velocity * free).view(), down, across)? / smooth(free.view(), down, across)?;
    Zip::from(&mut velocity).and(&mean).and(free).for_each(|velocity, &mean, &free| {
        if free > 0.0 {
            *velocity = mean;
        }
    });
    Ok(velocity)
}
