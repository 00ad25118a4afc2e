//! The trial on the Gaussian lens of the `cycle_skipping` example.

use std::ops::ControlFlow;

use seismisfit::Result;
use seismisfit::inversion::{Progress, Survey, SurveyObjective, model_error};
use seismisfit::wave::Model;

use crate::contenders::Contender;
use common::experiment::lens::{ITERATIONS, PEAK_FREQUENCY, SMOOTHING, models, optimizer, survey};

/// The fast lens, with its data.
pub struct Lens {
    truth: Model,
    start: Model,
    survey: Survey<f32>,
}

impl Lens {
    pub fn new() -> Result<Self> {
        let (truth, start) = models(false)?;
        Ok(Self { survey: survey(&truth)?, truth, start })
    }

    /// The model error in per cent after inverting with `contender`.
    pub fn error(&self, contender: &Contender) -> Result<f64> {
        let misfit = contender.misfit(PEAK_FREQUENCY)?;
        let mut objective = SurveyObjective::new(&self.survey, misfit, &self.start);
        let go_on = |_: Progress<'_>| ControlFlow::Continue(());
        let outcome = optimizer(ITERATIONS, SMOOTHING)?.minimize(
            &mut objective,
            self.start.velocity(),
            go_on,
        )?;
        model_error(outcome.parameters.view(), self.truth.velocity())
    }
}
