//! A stage under way: the objective that its descent sees, and when it has done enough.

use std::sync::Arc;

use super::grid::Weighting;
use super::leg::Leg;
use super::problem::Problem;
use super::step::Answers;
use crate::optimize::{Descent, Event, Space, Stop};
use crate::simd::vector;
use crate::stored::stored;

/// The iterations on one batch of shots. Each new batch costs one more gradient.
const ON_A_BATCH: usize = 3;
/// The iterations over which the gain is averaged, to say whether a stage still pays.
const PATIENCE: usize = 3;

/// The wavelengths down and across over which total variation is measured: from the surface, where
/// the ground is taken to be layered, and otherwise.
const VARIATION: ((f64, f64), (f64, f64)) = ((1.15, 5.75), (1.15, 1.15));
/// The weight of the broad part of an update, and its least smoothing in wavelengths.
const BROAD: (f64, (f64, f64)) = (3.0, (0.3, 2.3));
/// The weight of a free floor's own update, which is as wide as the broad part.
const FLOOR: f64 = 3.0;

#[derive(Debug, Clone)]
pub struct Stage {
    pub leg: Leg,
    pub descent: Descent,
    /// There is none until the first gradient, which may bring an illumination.
    space: Option<Space>,
    wavelength: f64,
    /// The most gradients that it may take, and those that it has.
    allowance: usize,
    pub gradients: usize,
    /// The data's value at the start, and at the last model that was accepted.
    pub values: (f64, f64),
    /// The share by which each iteration lowered the objective.
    pub gains: Vec<f64>,
    is_floor_free: bool,
}

stored!(struct Stage {
    leg, descent, space, wavelength, allowance, gradients, values, gains, is_floor_free since 2
});

/// What a stage does after an evaluation.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Next {
    Evaluate,
    /// It evaluates the accepted model on another batch.
    ChangeBatch,
    End(Stop),
}

impl Stage {
    pub fn new(
        problem: &Problem,
        leg: Leg,
        mut model: Arc<Vec<f64>>,
        allowance: usize,
        is_floor_free: bool,
    ) -> Self {
        let wavelength = problem.wavelength_within(&model, leg.depth_share);
        if leg.model_smoothing != (0.0, 0.0) {
            let lengths = (leg.model_smoothing.0 * wavelength, leg.model_smoothing.1 * wavelength);
            problem.grid.smooth(&mut Arc::make_mut(&mut model)[..], lengths, is_floor_free);
        }
        let descent = Descent::new(model, leg.aim.is_exact());
        let (space, gradients, values, gains) = (None, 0, (0.0, 0.0), Vec::new());
        Self { leg, descent, space, wavelength, allowance, gradients, values, gains, is_floor_free }
    }

    /// The model to evaluate next.
    pub fn trial(&self) -> Arc<Vec<f64>> {
        self.space
            .as_ref()
            .map_or(self.descent.parameters.clone(), |space| self.descent.trial(space))
    }

    pub fn wants_illumination(&self) -> bool {
        self.space.is_none() && self.leg.takes_light
    }

    /// Takes the answers for the model `trial`. Returns whether a model was accepted, and what is next.
    pub fn tell(&mut self, problem: &Problem, trial: &[f64], answers: Answers) -> (bool, Next) {
        let (value, before) = (answers.value(), self.descent.value());
        let Answers { gradient, light, has_failed, .. } = answers;
        let found = (!has_failed).then(|| self.objective(problem, trial, value, gradient));
        self.gradients += 1;
        if self.space.is_none() {
            self.values = (value, value);
            self.space = Some(self.space(problem, light));
        }
        let space = self.space.as_ref().expect("it was just made");

        if !self.descent.is_searching() {
            let (objective, gradient) = found.expect("only a trial can fail");
            self.descent.begin(objective, gradient);
            self.values.1 = value;
            return (self.gradients == 1, self.go_on(false));
        }
        let mut event = self.descent.tell(space, trial, found);
        if event == Event::Searching && self.gradients >= self.allowance {
            event = self.descent.conclude(space);
        }
        if event != Event::Accepted {
            return (false, event.into());
        }
        let now = self.descent.value();
        self.values.1 = match self.leg.variation {
            0.0 => now,
            _ => (now - self.roughness(problem, &self.descent.parameters, &mut [])).exp(),
        };
        self.gains.push((before - now) / if self.leg.variation > 0.0 { 1.0 } else { before.abs() });
        let is_due = !problem.is_whole() && self.gains.len().is_multiple_of(ON_A_BATCH);
        (true, self.go_on(is_due))
    }

    /// With total variation the objective is `ln(value) + weight·variation`. The logarithm frees the
    /// weight of units, and lets the penalty fade where the data can be fitted closely.
    fn objective(
        &self,
        problem: &Problem,
        model: &[f64],
        value: f64,
        mut gradient: Vec<f64>,
    ) -> (f64, Vec<f64>) {
        if self.leg.variation == 0.0 {
            return (value, gradient);
        }
        let value = value.max(f64::MIN_POSITIVE.sqrt());
        vector::scale(&mut gradient, value.recip());
        (value.ln() + self.roughness(problem, model, &mut gradient), gradient)
    }

    fn roughness(&self, problem: &Problem, model: &[f64], gradient: &mut [f64]) -> f64 {
        let (down, across) =
            if problem.setting.is_from_surface { VARIATION.0 } else { VARIATION.1 };
        let lengths = (down * self.wavelength, across * self.wavelength);
        problem.grid.roughness(model, lengths, (self.leg.variation, self.is_floor_free), gradient)
    }

    fn space(&self, problem: &Problem, light: Vec<f64>) -> Space {
        let weighting = match light.is_empty() {
            true => Weighting::Depth(if problem.setting.is_from_surface {
                self.leg.depth_power
            } else {
                0.0
            }),
            false => Weighting::Light(&light),
        };
        let ((down, across), length) = (self.leg.smoothing, self.wavelength);
        let widths = if problem.setting.is_from_surface { BROAD.1 } else { (1.0, 1.0) };
        let wide = across.max(widths.1) * length;
        let broad = problem.grid.gaussian((down.max(widths.0) * length, wide));
        let floor = self.is_floor_free.then(|| (FLOOR, problem.grid.gaussian((0.0, wide))));
        let space = problem.grid.space((down * length, across * length), weighting);
        Space { broad: self.leg.is_broadened.then_some((BROAD.0, broad)), floor, ..space }
    }

    /// Begins another iteration, unless there is a reason not to.
    fn go_on(&mut self, is_batch_due: bool) -> Next {
        let recent = self.gains.last_chunk::<PATIENCE>().filter(|_| self.leg.aim.is_exact());
        if self.gains.len() >= self.leg.iterations {
            Next::End(Stop::IterationLimit)
        } else if recent
            .is_some_and(|gains| vector::sum(gains) < PATIENCE as f64 * self.leg.least_gain)
        {
            Next::End(Stop::Stalled)
        } else if self.gradients + usize::from(is_batch_due) >= self.allowance {
            Next::End(Stop::Budget)
        } else if is_batch_due {
            Next::ChangeBatch
        } else {
            self.descent.aim(self.space.as_ref().expect("a gradient has come")).into()
        }
    }
}

impl From<Event> for Next {
    fn from(event: Event) -> Self {
        if let Event::Stopped(stop) = event { Self::End(stop) } else { Self::Evaluate }
    }
}
