//! Scaling a trace to unit norm, and the transpose of that step.

use crate::sample::Sample;
use crate::simd::vector;
use crate::workspace::{Scratch, Workspace};

/// A trace divided by its Euclidean norm. Working on these keeps `f32` as accurate at an
/// amplitude of 1e30 or 1e-30 as at 1.
#[derive(Debug)]
#[non_exhaustive]
pub struct Unit<'w, T: Sample> {
    /// Samples whose squares sum to 1, or all zeros for a silent trace.
    pub samples: Scratch<'w, T>,
    /// `√Σx²` of the original, or 0 for a silent trace.
    pub norm: f64,
}

impl<'w, T: Sample> Unit<'w, T> {
    /// Scales `trace`, which is taken for silent if it is not finite.
    pub fn of(trace: &[T], workspace: &'w Workspace) -> Self {
        Self::new(trace, vector::peak(trace), workspace)
    }

    /// Scales `trace`, whose largest magnitude is `peak`. A denormal peak counts as silence.
    pub(crate) fn new(trace: &[T], peak: T, workspace: &'w Workspace) -> Self {
        if !peak.is_normal() {
            return Self { samples: workspace.zeros(trace.len()), norm: 0.0 };
        }
        let mut samples = workspace.dirty(trace.len());
        let rest = vector::divide_by_peak(trace, peak, &mut samples).sqrt();
        vector::scale(&mut samples, rest.recip());
        Self { samples, norm: peak.as_f64() * rest }
    }

    /// A copy of the samples, with a Euclidean norm of `norm`.
    pub fn scaled<'s>(&self, norm: f64, workspace: &'s Workspace) -> Scratch<'s, T> {
        let mut samples = workspace.copy(&self.samples);
        vector::scale(&mut samples, norm);
        samples
    }

    /// Turns a gradient with respect to the unit trace into `gain` times the gradient with respect
    /// to the original, which must not be silent.
    pub fn adjoint(&self, gradient: &mut [T], gain: f64) {
        self.adjoint_with_norm(gradient, 0.0, gain);
    }

    /// As [`adjoint`](Self::adjoint), for a function that also depends on the norm: `by_log_norm`
    /// is its derivative with respect to `ln norm`, in the scale of `gradient`.
    pub(crate) fn adjoint_with_norm(&self, gradient: &mut [T], by_log_norm: f64, gain: f64) {
        let along = vector::dot(gradient, &self.samples);
        vector::add_and_scale(
            gradient,
            T::of(by_log_norm - along),
            &self.samples,
            gain / self.norm,
        );
    }
}
