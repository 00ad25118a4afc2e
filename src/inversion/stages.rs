//! Inversions in stages.

use std::ops::ControlFlow;

use ndarray::ArrayView2;

use super::lbfgs::{Lbfgs, Outcome, Progress};
use super::objective::Objective;
use crate::error::Result;
use crate::optimize::Stop;

type Setup<'a> = dyn FnOnce(ArrayView2<'_, f64>) -> Result<(Box<dyn Objective + 'a>, Lbfgs)> + 'a;

/// One leg of an inversion: an objective, and the optimiser that works on it.
///
/// | strategy | what changes from stage to stage |
/// |---|---|
/// | multiscale | the upper corner of a [band-passed](crate::Wrap::bandpassed) misfit rises |
/// | layer stripping | a [mute](super::SurveyObjective::with_window_before) opens, or longer offsets come in |
/// | finishing | least squares takes over from a misfit that resists cycle skipping |
pub struct Stage<'a> {
    setup: Box<Setup<'a>>,
}

impl std::fmt::Debug for Stage<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Stage").finish_non_exhaustive()
    }
}

impl<'a> Stage<'a> {
    /// A stage in which `optimizer` minimises `objective`.
    pub fn new(objective: impl Objective + 'a, optimizer: Lbfgs) -> Self {
        Self::deferred(|_| Ok((objective, optimizer)))
    }

    /// A stage that is set up when its turn comes, from the parameters reached by then. Use it to
    /// estimate the wavelet or the preconditioner afresh.
    pub fn deferred<O: Objective + 'a>(
        setup: impl FnOnce(ArrayView2<'_, f64>) -> Result<(O, Lbfgs)> + 'a,
    ) -> Self {
        let setup: Box<Setup<'a>> = Box::new(|parameters| {
            let (objective, optimizer) = setup(parameters)?;
            Ok((Box::new(objective), optimizer))
        });
        Self { setup }
    }
}

/// Runs each stage from where the last ended, and returns their outcomes in order.
///
/// A stage whose line search fails hands its best parameters to the next. If `callback` breaks,
/// no further stage is run.
///
/// # Errors
/// If a stage cannot be set up, or as [`Lbfgs::minimize`].
pub fn run_stages<'a>(
    stages: impl IntoIterator<Item = Stage<'a>>,
    start: ArrayView2<'_, f64>,
    mut callback: impl FnMut(Progress<'_>) -> ControlFlow<()>,
) -> Result<Vec<Outcome>> {
    let mut outcomes: Vec<Outcome> = Vec::new();
    for (stage, Stage { setup }) in stages.into_iter().enumerate() {
        let parameters = outcomes.last().map_or(start.view(), |last| last.parameters.view());
        let (mut objective, optimizer) = setup(parameters)?;
        let report = |progress: Progress<'_>| callback(Progress { stage, ..progress });
        let outcome = optimizer.minimize(&mut objective, parameters, report)?;
        let cancelled = outcome.stop == Stop::Cancelled;
        outcomes.push(outcome);
        if cancelled {
            break;
        }
    }
    Ok(outcomes)
}
