//! The matching filter of two whole traces.
//!
//! Going in reverse, it solves `(|D|² + ε)·W = B·(conj(D)·P + κ·ε)`: bin by bin, or, for a Wiener
//! filter, on a limited range of lags. Either way the solve is a symmetric linear operator, so the
//! adjoint is the same solve again.

use num_complex::Complex;

use super::wiener::{self, Toeplitz};
use super::{Filter, LagPenalty, Matching, MatchingFilter, Spectra, band};
use crate::error::Result;
use crate::fft::{RealFft, padded_length};
use crate::options::choices;
use crate::sample::Sample;
use crate::signal::Sampling;
use crate::simd::kernel;
use crate::simd::vector;
use crate::workspace::{Scratch, Workspace};

choices! {
    /// Which trace a matching filter acts on.
    pub enum Direction {
        /// The filter turns the observed trace into the predicted one.
        Reverse,
        /// The filter turns the predicted trace into the observed one. The band and the water level
        /// still come from the observed trace.
        Forward,
    }
}

choices! {
    /// How a matching filter is found.
    pub enum Solver {
        /// By dividing the spectra of the padded traces. Where the divisor has notches the filter rings
        /// past any padding, so the value depends on the padded length, which is fixed for that reason.
        Spectral,
        /// As the least-squares filter on the lags up to `max_lag`, by default the record's length,
        /// which must exceed the shift. It does not depend on any padding, but takes some hundred times
        /// as long: it is solved by conjugate gradients, always in `f64`.
        Wiener,
    }
}

/// Which filter to estimate.
#[derive(Clone, Copy)]
pub(crate) struct Method {
    pub matching: Matching,
    pub direction: Direction,
    /// `κ`, in the scale of the traces given.
    pub prior: f64,
    /// For a Wiener filter, its samples on each side of zero lag.
    pub support: Option<usize>,
}

impl Method {
    /// Spectral division, in reverse.
    pub fn new(matching: Matching) -> Self {
        let prior = matching.regularization.prior();
        Self { matching, direction: Direction::Reverse, prior, support: None }
    }

    /// The Wiener filter on lags up to `max_lag`.
    pub fn wiener(self, max_lag: Option<f64>, sampling: Sampling) -> Result<Self> {
        Ok(Self { support: Some(wiener::support(max_lag, sampling)?), ..self })
    }

    fn padded_length(&self, samples: usize) -> usize {
        self.support.map_or(padded_length(samples), |support| wiener::length(samples, support))
    }
}

/// A matching filter's spectrum, with all that its adjoint needs.
pub(crate) struct Estimator<'w, T: Sample> {
    method: Method,
    spectra: Spectra<'w, T>,
    band: Scratch<'w, T>,
    /// `|D|² + ε`, or `|P|² + ε` going forward.
    power: Scratch<'w, T>,
    /// `W`.
    solution: Scratch<'w, Complex<T>>,
    period: f64,
    /// Whether every solve so far met its tolerance.
    pub converged: bool,
}

impl<'w, T: Sample> Estimator<'w, T> {
    /// Estimates the filter, unless the observed trace has no energy in the band.
    pub fn new(
        method: Method,
        [predicted, observed]: [&[T]; 2],
        dt: f64,
        workspace: &'w Workspace,
    ) -> Option<Self> {
        let len = method.padded_length(observed.len());
        let (fft, period, all_bins) =
            (RealFft::of_length(len, workspace), len as f64 * dt, len / 2 + 1);
        // A Wiener filter is cut off in lag, so it has energy outside the band.
        let bins_for =
            |top| method.support.map_or(band::bins_below(top, period, len), |_| all_bins);

        let (max_frequency, [predicted, observed]) = match method.matching.max_frequency {
            Some(top) => (top, fft.forward_both([predicted, observed], bins_for(top), workspace)),
            None => {
                let mut observed = fft.forward(observed, all_bins, workspace);
                let top = band::default_max_frequency(&observed, period);
                observed.truncate(bins_for(top));
                (top, [fft.forward(predicted, observed.len(), workspace), observed])
            }
        };
        let spectra = Spectra { predicted, observed, fft, workspace };

        let band = band::weights(
            max_frequency,
            period,
            band::bins_below(max_frequency, period, len),
            workspace,
        );
        let mut power = workspace.dirty(spectra.observed.len());
        squared_magnitudes(&spectra.observed, &mut power);
        let level = T::of(method.matching.water_level * band::mean(&power, &band));
        if !level.is_normal() {
            return None;
        }

        let mut solution = spectra.cross();
        if method.direction == Direction::Forward {
            squared_magnitudes(&spectra.predicted, &mut power);
            conjugate(&mut solution);
        }
        power.iter_mut().for_each(|power| *power += level);
        limit_to_band(&mut solution, T::of(method.prior) * level, &band);
        let converged = solve(&mut solution, &power, method.support, &spectra);
        Some(Self { method, spectra, band, power, solution, period, converged })
    }

    /// The filter, ready for `penalty`.
    pub fn filter(&self, penalty: &LagPenalty) -> Filter<'w, T> {
        let below_nyquist = self.solution.len().min(self.spectra.fft.len() / 2);
        Filter::new(&self.solution[..below_nyquist], self.period, penalty, self.spectra.workspace)
    }

    /// Turns a gradient with respect to `W` into one with respect to the predicted samples.
    pub fn adjoint(&mut self, gradient: Scratch<'w, Complex<T>>, source: &mut [T]) {
        let Spectra { predicted, observed, fft, workspace } = &self.spectra;
        let mut multiplier = gradient;
        if multiplier.len() < self.solution.len() {
            let mut with_nyquist = workspace.zeros(self.solution.len());
            with_nyquist[..multiplier.len()].copy_from_slice(&multiplier);
            multiplier = with_nyquist;
        }
        self.converged &= solve(&mut multiplier, &self.power, self.method.support, &self.spectra);

        if self.method.direction == Direction::Reverse {
            limit_to_band(&mut multiplier, T::zero(), &self.band);
            return self.spectra.cross_adjoint(&mut multiplier, source);
        }
        // Going forward, `P` is on both sides of the equation.
        let (band, solution) = (&self.band[..], &self.solution[..]);
        for (k, (bin, (p, d))) in
            multiplier.iter_mut().zip(predicted.iter().zip(observed.iter())).enumerate()
        {
            let through_power = (bin.conj() * solution[k]).re;
            let weight = band.get(k).copied().unwrap_or_default();
            *bin = bin.conj() * d * weight - p * (through_power + through_power);
        }
        fft.inverse(&multiplier, source, workspace);
    }

    /// `gain` times the filter on the traces' own sampling, or zeros if there is no estimate.
    pub fn picture(
        estimator: Option<&Self>,
        method: Method,
        gain: f64,
        sampling: Sampling,
        workspace: &Workspace,
    ) -> Result<MatchingFilter> {
        let spectrum = estimator.map_or(&[][..], |estimator| &estimator.solution);
        let grid = (method.padded_length(sampling.samples), sampling.dt);
        MatchingFilter::from_spectrum(
            spectrum,
            gain,
            grid,
            method.support.unwrap_or(usize::MAX),
            workspace,
        )
    }
}

/// Replaces a right-hand side with its solution, and says whether that converged.
fn solve<T: Sample>(
    spectrum: &mut [Complex<T>],
    power: &[T],
    support: Option<usize>,
    spectra: &Spectra<'_, T>,
) -> bool {
    let Some(support) = support else {
        vector::divide(spectrum, power);
        return true;
    };
    Toeplitz { power, support, fft: &spectra.fft, workspace: spectra.workspace }.solve(spectrum)
}

fn conjugate<T: Sample>(spectrum: &mut [Complex<T>]) {
    spectrum.iter_mut().for_each(|bin| *bin = bin.conj());
}

kernel!(
    fn squared_magnitudes<I: Isa, T: Sample>(spectrum: &[Complex<T>], power: &mut [T]) {
        power.iter_mut().zip(spectrum).for_each(|(power, bin)| *power = bin.norm_sqr());
    }
);

kernel!(
    /// `spectrum ← B·(spectrum + offset)`.
    fn limit_to_band<I: Isa, T: Sample>(spectrum: &mut [Complex<T>], offset: T, band: &[T]) {
        spectrum.iter_mut().zip(band).for_each(|(bin, &weight)| *bin = (*bin + offset) * weight);
        bytemuck::fill_zeroes(&mut spectrum[band.len()..]);
    }
);
