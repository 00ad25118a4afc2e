//! A whole-trace filter as a function of lag.

use std::sync::Arc;

use num_complex::Complex;

use super::penalty::{LagPenalty, PenaltyTable, least_lags};
use crate::error::{Error, Result};
use crate::fft::{RealFft, fastest_length};
use crate::memory::collected;
use crate::sample::Sample;
use crate::simd::kernel;
use crate::simd::vector;
use crate::workspace::{Scratch, Workspace};

/// A matching filter `w(τ)` or a correlation `c(τ)`, to look at.
///
/// Energy at a positive lag means that the predicted trace is late, except in forward AWI, where it
/// is the other way round.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct MatchingFilter {
    /// Lags in seconds, increasing by `dt`.
    pub lags: Vec<f64>,
    /// The filter at each lag, in 1/s; or the correlation, in the data's units squared times s.
    pub values: Vec<f64>,
}

impl MatchingFilter {
    /// Samples `gain·∫W(f)·exp(2πifτ) df`, from the lowest bins of a transform of `len` samples,
    /// out to `reach` samples from zero lag.
    pub(crate) fn from_spectrum<T: Sample>(
        spectrum: &[Complex<T>],
        gain: f64,
        (len, dt): (usize, f64),
        reach: usize,
        workspace: &Workspace,
    ) -> Result<Self> {
        let mut wrapped = workspace.dirty(len);
        RealFft::of_length(len, workspace).inverse(spectrum, &mut wrapped, workspace);
        let steps = -(reach.min(len / 2 - 1) as isize)..=reach.min(len / 2) as isize;
        let value = |step: isize| wrapped[step.rem_euclid(len as isize) as usize].as_f64();
        let values: Vec<f64> = collected(
            "the filter",
            steps.clone().map(|step| value(step) * gain / (len as f64 * dt)),
        );
        if !vector::peak(&values).is_finite() {
            return Err(Error::overflow::<f64>("the filter"));
        }
        Ok(Self { lags: collected("the filter", steps.map(|step| step as f64 * dt)), values })
    }
}

/// A filter on the coarsest grid of lags that integrates its penalty exactly.
pub(crate) struct Filter<'w, T: Sample> {
    /// `period·w(τ)`, from lag 0 and wrapping.
    values: Scratch<'w, T>,
    /// `Σvalues²`, and the same with each weighted by the penalty over its top.
    energy: f64,
    weighted_energy: f64,
    penalty: Arc<PenaltyTable<Vec<T>>>,
    fft: Arc<RealFft<T>>,
    bins: usize,
    period: f64,
    workspace: &'w Workspace,
}

/// A quantity measured on a [`Filter`], with what its gradient needs:
/// `∂(value/2)/∂v = gain·(weights − offset)·v`.
#[derive(Clone, Copy)]
pub(crate) struct Moment {
    pub value: f64,
    pub gain: f64,
    offset: f64,
}

impl<'w, T: Sample> Filter<'w, T> {
    /// The filter whose bins, `1/period` apart and all below Nyquist, are `spectrum`.
    pub fn new(
        spectrum: &[Complex<T>],
        period: f64,
        penalty: &LagPenalty,
        workspace: &'w Workspace,
    ) -> Self {
        let (bins, len) = (spectrum.len(), fastest_length(least_lags(spectrum.len())));
        let (fft, mut values) = (RealFft::of_length(len, workspace), workspace.dirty(len));
        fft.inverse(spectrum, &mut values, workspace);
        let penalty = penalty.table(len, period, workspace);
        Self {
            energy: vector::dot(&values, &values),
            weighted_energy: weighted_energy(&penalty.weights, &values),
            values,
            penalty,
            fft,
            bins,
            period,
            workspace,
        }
    }

    /// `∫g·w² dτ`.
    pub fn penalized_energy(&self) -> Moment {
        let gain = self.penalty.unit / (self.values.len() as f64 * self.period);
        Moment { value: gain * self.weighted_energy, gain, offset: 0.0 }
    }

    /// `∫g·w² dτ / ∫w² dτ`, unless the filter is zero or mere rounding.
    pub fn centroid(&self) -> Option<Moment> {
        let (offset, unit) = (self.weighted_energy / self.energy, self.penalty.unit);
        let moment = Moment { value: unit * offset, gain: unit / self.energy, offset };
        (!self.is_rounding()).then_some(moment)
    }

    fn is_rounding(&self) -> bool {
        self.energy < vector::rounding_floor::<T>().powi(2) * self.values.len() as f64
    }

    /// Whether rounding in `f32` would show in the gradient. It is spread over all lags, so it does
    /// if the filter is that weak, or sits where the penalty is far below its top: on a long record.
    pub fn needs_f64(&self) -> bool {
        self.weighted_energy < 2e-4 * self.energy || self.is_rounding()
    }

    /// The gradient of `moment.value/2` with respect to the spectrum, but for `moment.gain`.
    pub fn adjoint(mut self, moment: Moment) -> Scratch<'w, Complex<T>> {
        reweight(&self.penalty.weights, T::of(moment.offset), &mut self.values);
        self.fft.forward(&self.values, self.bins, self.workspace)
    }
}

kernel!(
    fn weighted_energy<I: Isa, T: Sample>(weights: &[T], values: &[T]) -> f64 {
        vector::sum_of(weights, values, |weight, value| weight * value * value)
    }
);

kernel!(
    fn reweight<I: Isa, T: Sample>(weights: &[T], offset: T, values: &mut [T]) {
        values.iter_mut().zip(weights).for_each(|(value, &weight)| *value *= weight - offset);
    }
);
