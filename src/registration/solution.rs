//! A pair of traces once it is registered: what the misfits read, and the way back to the trace.

use super::augment::{Analytic, Augmentation};
use super::lowpass::spectrum;
use super::mapping::Mapping;
use super::newton::Descent;
use super::objective::Objective;
use super::settings::Registration;
use super::spline::Warp;
use super::sweep::sweep;
use crate::error::Result;
use crate::sample::Sample;
use crate::signal::{Sampling, at_most, dominant_frequency};
use crate::simd::vector;
use crate::workspace::{Scratch, Workspace};

/// The least damping of the Hessian in the adjoint of a search that did not converge.
const UNCONVERGED_DAMPING: f64 = 1e-2;

/// The registration of one pair. All of it is in `f64`, whatever the samples are: the search has to
/// end far below the rounding of `f32` for its result to have a derivative.
pub struct Solution<'w> {
    pub mapping: Mapping<'w>,
    predicted: Analytic<'w>,
    observed: Analytic<'w>,
    augmentation: Augmentation,
    floor: f64,
    objective: Objective<'w>,
    descent: Descent<'w>,
}

impl<'w> Solution<'w> {
    /// Registers two finite traces on `sampling`. There is no solution if either is silent.
    pub fn new<T: Sample>(
        settings: &Registration,
        traces: [&[T]; 2],
        sampling: Sampling,
        workspace: &'w Workspace,
    ) -> Result<Option<Self>> {
        settings.check_sampling(sampling)?;
        if !traces.iter().all(|trace| vector::peak(trace).is_normal()) {
            return Ok(None);
        }
        let [predicted, observed] =
            traces.map(|trace| Analytic::new(&workspace.widened(trace, 1.0), workspace));

        let (samples, augmentation) = (sampling.samples, settings.augmentation);
        let dominant = dominant_frequency(&observed.unit.samples, workspace);
        let cutoff = settings.max_cutoff.map_or(dominant, |f| f * sampling.duration());
        let cutoff = affordable(cutoff.max(1.0))?;
        let floor = observed.floor();
        let spectra = [&predicted, &observed].map(|trace| {
            spectrum(&trace.augmented(augmentation, floor, workspace), cutoff, workspace)
        });
        let (objective, descent) =
            sweep(settings, [&spectra[0], &spectra[1]], samples, cutoff, workspace);

        let [mut shifts, mut log_gains] = descent.warp.sampled(samples, workspace);
        vector::scale(&mut shifts, samples as f64);
        vector::scale(&mut log_gains, augmentation.degree().recip());
        Ok(Some(Self {
            mapping: Mapping { shifts, log_gains, period: samples as f64 / dominant },
            predicted,
            observed,
            augmentation,
            floor,
            objective,
            descent,
        }))
    }

    /// Whether the search ended at a strict minimum.
    pub fn converged(&self) -> bool {
        self.descent.converged
    }

    /// The squared envelope of the observed trace, up to a constant factor.
    pub fn observed_power<'s>(&self, workspace: &'s Workspace) -> Scratch<'s, f64> {
        self.observed.power(workspace)
    }

    /// `ln(‖d‖/‖p‖)`.
    pub fn log_ratio(&self) -> f64 {
        self.observed.unit.norm.ln() - self.predicted.unit.norm.ln()
    }

    /// `‖d − trace‖/‖d‖`.
    pub fn mismatch(&self, trace: &[f64]) -> f64 {
        let unit = &self.observed.unit;
        vector::sum_of(trace, &unit.samples, |x, d| (x / unit.norm - d).powi(2)).sqrt()
    }

    /// Turns a gradient with respect to the shifts into `gain` times the gradient with
    /// respect to the predicted trace.
    ///
    /// The objective's gradient `g` stays zero as the trace changes, so the warp moves by
    /// `−H⁻¹·δg`. Away from a minimum the Hessian `H` is damped, which keeps the result finite.
    pub fn adjoint(
        &self,
        by_shifts: &[f64],
        gain: f64,
        workspace: &'w Workspace,
    ) -> Scratch<'w, f64> {
        let Self { objective, descent, predicted, .. } = self;
        let mut direction =
            Warp::from_shift_gradient(by_shifts, descent.warp.intervals(), workspace);
        let damping = if descent.converged { 0.0 } else { UNCONVERGED_DAMPING };
        if descent.solve(objective, damping, &mut direction.controls, workspace).is_none() {
            direction.controls.fill(0.0);
        }
        let mut gradient = objective.mixed_derivative(&descent.warp, &direction, workspace);
        predicted.augmented_adjoint(self.augmentation, self.floor, &mut gradient, workspace);
        predicted.unit.adjoint(&mut gradient, -gain * by_shifts.len() as f64);
        gradient
    }
}

impl Registration {
    pub(crate) fn check_sampling(&self, sampling: Sampling) -> Result<()> {
        let Some(frequency) = self.max_cutoff else { return Ok(()) };
        sampling.admits_frequency("max_cutoff", frequency)?;
        affordable(frequency * sampling.duration()).map(drop)
    }
}

/// Refuses a last cut-off, in cycles a record, whose grid would take gigabytes and its sweep minutes.
fn affordable(cutoff: f64) -> Result<f64> {
    let what = "the number of periods of the last cut-off in the record (lower max_cutoff)";
    at_most(what, cutoff, 1 << 18).map(|()| cutoff)
}
