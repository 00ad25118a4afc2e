//! Adaptive waveform inversion on evenly spaced frequencies.

use std::sync::Arc;

use num_complex::Complex64;

use super::misfit::{SpectralMisfit, SpectralPair};
use crate::error::{Error, Figure, Range, Result};
use crate::matching::band::band_at;
use crate::matching::{LagPenalty, Regularization, penalty_setter};
use crate::misfit::Measurement;
use crate::options::{serde_by_fields, settings};
use crate::signal::sinc;
use crate::simd::vector;
use crate::workspace::Workspace;

/// The most frequencies, since the work goes as their square.
const MOST: usize = 8192;
/// The share of a step by which a frequency may miss its place, as one in single precision does.
const UNEVEN: f64 = 2e-3;

settings! {
    /// Adaptive waveform inversion (AWI) on evenly spaced frequencies.
    ///
    /// ```text
    /// W(f) = B·(conj(D)·P + κ·ε) / (|D|² + ε)
    /// J    = ½∫g(τ)·w² dτ / ∫w² dτ
    /// ```
    ///
    /// This is [the time domain's](crate::Awi), with `w` the real filter that has only these frequencies.
    /// With a step of `Δf` its lags reach `1/(2·Δf)` each way, so **the step must resolve the shift**.
    /// The frequencies may start anywhere from 0 up, and must share one damping. The filter is then that
    /// between the damped traces.
    ///
    /// A receiver's weights shape its band `B`, and the largest multiplies its value. The predicted
    /// spectrum is first scaled to the observed one's energy. A silent spectrum is skipped.
    ///
    /// Warner and Guasch (2016), <https://doi.org/10.1190/geo2015-0387.1>. AWI is a registered
    /// trademark and the subject of a patent; this crate's licence grants no rights under either.
    pub struct Awi {
        ..penalty: LagPenalty,
        /// The top of the band, which is flat up to 0.8 times this. By default it is one step above the
        /// highest frequency.
        #[option(unit = "hertz", range = Positive)]
        max_frequency: Option<f64>,
        /// `ε`, as a fraction of the observed spectrum's mean power in the band.
        #[option(range = Between(1e-12, 1e12))]
        water_level: f64 = 0.01,
        /// What the filter tends to below the water level: `κ` is 0 for zero, and 1 for delta.
        regularization: Regularization = Regularization::Zero,
    }

    pub fn new();
}

serde_by_fields!(Awi);

impl Awi {
    penalty_setter!();

    /// The integrals with the penalty, and without.
    fn integrals(&self, comb: Comb, workspace: &Workspace) -> Arc<[Integral; 2]> {
        let period = comb.step.recip();
        let [shape, cap, width] = self.penalty.key(period);
        let key = [comb.len as u64 * 4 + shape, period.to_bits(), comb.first.to_bits(), cap, width];
        workspace.cached(key, || {
            let penalized = Integral::new(comb, |cycles| self.penalty.coefficient(period, cycles));
            [penalized, Integral::new(comb, sinc)]
        })
    }
}

impl SpectralMisfit for Awi {
    fn compute(
        &self,
        pair: SpectralPair<'_>,
        source: &mut [Complex64],
        workspace: &Workspace,
    ) -> Result<Measurement> {
        let comb = Comb::of(pair.frequencies)?;
        let top = self.max_frequency.map_or(comb.first + comb.len as f64, |top| top / comb.step);
        Range::Between(comb.first * comb.step, f64::MAX).check("max_frequency", top * comb.step)?;
        let (Some((predicted, norm)), Some((observed, _))) =
            (unit(pair.predicted), unit(pair.observed))
        else {
            return Ok(Measurement::SKIPPED);
        };

        // Every frequency but 0 stands for its negative too.
        let weight = vector::peak(pair.weights);
        let band = Vec::from_iter(pair.weights.iter().enumerate().map(|(at, own)| {
            let steps = comb.first + at as f64;
            own / weight * band_at(steps / top) * if steps == 0.0 { 0.5 } else { 1.0 }
        }));
        let power = Vec::from_iter(observed.iter().map(Complex64::norm_sqr));
        let level = self.water_level * vector::dot(&band, &power) / vector::sum(&band);
        let gain = |at: usize| band[at] / (power[at] + level);
        let prior = self.regularization.prior() * level;
        let matched = |at: usize| gain(at) * (observed[at].conj() * predicted[at] + prior);
        let filter = Vec::from_iter((0..comb.len).map(matched));

        let integrals = self.integrals(comb, workspace);
        let [penalized, plain] = [0, 1].map(|which| integrals[which].applied(&filter));
        let energy = dot(&filter, &plain);
        if !energy.is_normal() {
            return Ok(Measurement::SKIPPED);
        }
        let centroid = dot(&filter, &penalized) / energy;

        // ...and back
        for (at, source) in source.iter_mut().enumerate() {
            *source = gain(at) * observed[at] * (penalized[at] - centroid * plain[at]) / energy;
        }
        let along = dot(&predicted, source);
        for (source, predicted) in source.iter_mut().zip(predicted) {
            *source = weight * (*source - along * predicted) / norm;
        }
        Ok(Measurement::new(0.5 * weight * centroid))
    }
}

/// Evenly spaced frequencies.
#[derive(Clone, Copy)]
struct Comb {
    /// The lowest, in steps.
    first: f64,
    step: f64,
    len: usize,
}

impl Comb {
    fn of(frequencies: &[Complex64]) -> Result<Self> {
        let len = frequencies.len();
        Range::Between(3.0, MOST as f64).check("the number of frequencies for AWI", len as f64)?;
        let (first, last) = (frequencies[0], frequencies[len - 1]);
        let step = (last.re - first.re) / (len - 1) as f64;
        let is_astray =
            |&at: &usize| (frequencies[at] - first - step * at as f64).l1_norm() > UNEVEN * step;
        let fault = match (0..len).find(is_astray) {
            _ if first.re < 0.0 || !step.is_normal() || step < 0.0 => {
                format!("they run from {} to {}", Figure(first.re), Figure(last.re))
            }
            Some(at) => {
                format!("number {at} is {}, not {}", frequencies[at], first + step * at as f64)
            }
            None => return Ok(Self { first: first.re / step, step, len }),
        };
        let need = "AWI needs them to rise evenly from 0 or above, with one damping";
        Err(Error::option("frequencies", format!("{need}, but {fault}")))
    }
}

/// `∫g·w² dτ` as a quadratic form in the filter's spectrum, for an even `g`. It needs the Fourier
/// coefficients of `g` at the differences and at the sums of two frequencies.
struct Integral {
    at_differences: Vec<f64>,
    at_sums: Vec<f64>,
}

impl Integral {
    fn new(comb: Comb, coefficient: impl Fn(f64) -> f64) -> Self {
        let from = |first: f64| {
            Vec::from_iter((0..2 * comb.len - 1).map(|at| coefficient((first + at as f64).abs())))
        };
        Self { at_differences: from(1.0 - comb.len as f64), at_sums: from(2.0 * comb.first) }
    }

    /// Half the form's gradient, whose [`dot`] with the `filter` is the integral.
    fn applied(&self, filter: &[Complex64]) -> Vec<Complex64> {
        let (len, real) = (filter.len(), Vec::from_iter(filter.iter().map(|bin| bin.re)));
        let imaginary = Vec::from_iter(filter.iter().map(|bin| bin.im));
        let times = |row: &[f64]| {
            Complex64::new(vector::dot(&row[..len], &real), vector::dot(&row[..len], &imaginary))
        };
        let row = |at: usize| {
            times(&self.at_differences[len - 1 - at..]) + times(&self.at_sums[at..]).conj()
        };
        (0..len).map(row).collect()
    }
}

/// `Re Σ conj(a)·b`.
fn dot(a: &[Complex64], b: &[Complex64]) -> f64 {
    vector::dot::<f64>(bytemuck::cast_slice(a), bytemuck::cast_slice(b))
}

/// A spectrum over its norm, and that norm, unless it is silent.
fn unit(spectrum: &[Complex64]) -> Option<(Vec<Complex64>, f64)> {
    let norm = spectrum.iter().fold(0.0, |norm, bin| bin.norm().hypot(norm));
    norm.is_normal().then(|| (spectrum.iter().map(|bin| bin / norm).collect(), norm))
}
