//! A warp and a gain at each sample, and a trace carried along them.

use super::resample::resample;
use crate::simd::elementary::exp;
use crate::simd::{kernel, vector};
use crate::workspace::{Scratch, Workspace};

/// What carries a predicted trace of unit norm onto an observed one of unit norm.
pub struct Mapping<'w> {
    /// `φ(t) − t` at each sample, in samples.
    pub shifts: Scratch<'w, f64>,
    /// `ln A(t)` at each sample.
    pub log_gains: Scratch<'w, f64>,
    /// The observed trace's dominant period, in samples.
    pub period: f64,
}

impl Mapping<'_> {
    /// The mapping a `share` of the way from this one to `other`. It cannot fold, as neither does.
    pub fn towards<'s>(&self, other: &Self, share: f64, workspace: &'s Workspace) -> Mapping<'s> {
        let blend = |from: &[f64], to: &[f64]| {
            let mut blended = workspace.copy(from);
            vector::scale(&mut blended, 1.0 - share);
            vector::add_scaled(&mut blended, share, to);
            blended
        };
        Mapping {
            shifts: blend(&self.shifts, &other.shifts),
            log_gains: blend(&self.log_gains, &other.log_gains),
            period: self.period + share * (other.period - self.period),
        }
    }

    /// `predicted` carried a `fraction` of the way to an observed trace whose norm is
    /// `exp(log_ratio)` times its own: Baek's eq. 4.
    pub fn carry<'s>(
        &self,
        predicted: &[f64],
        log_ratio: f64,
        fraction: f64,
        workspace: &'s Workspace,
    ) -> Scratch<'s, f64> {
        let mut warped = workspace.copy(&self.shifts);
        warped.iter_mut().zip(0u32..).for_each(|(x, i)| *x = f64::from(i) + fraction * *x);
        resample(predicted, &mut warped, workspace);
        amplify(&mut warped, &self.log_gains, fraction);
        // In halves, since the ratio of two norms can be beyond the range of a float.
        (0..2).for_each(|_| vector::scale(&mut warped, (0.5 * fraction * log_ratio).exp()));
        warped
    }
}

kernel!(
    fn amplify<I: Isa>(trace: &mut [f64], log_gains: &[f64], power: f64) {
        trace
            .iter_mut()
            .zip(log_gains)
            .for_each(|(x, log_gain)| *x *= exp::<f64, I>(power * log_gain));
    }
);
