//! The Toeplitz system of a Wiener filter, solved by preconditioned conjugate gradients.
//!
//! The matrix is a convolution cut to the filter's support. Its preconditioner is the spectral
//! division, cut likewise, which differs from the inverse only near the support's ends.

use num_complex::Complex;

use crate::error::{Figure, Result};
use crate::fft::{RealFft, fast_length};
use crate::sample::Sample;
use crate::signal::{MAX_SAMPLES, Sampling, at_most, steps_covering, steps_within};
use crate::simd::vector;
use crate::workspace::Workspace;

/// The residual at which to stop, relative to the right-hand side. The adjoint source is the
/// derivative of the value only to about this.
const TOLERANCE: f64 = 1e-13;
const MAX_ITERATIONS: usize = 2000;
/// A filter may reach this many record lengths from zero lag.
const MAX_RECORDS: f64 = 16.0;

/// The samples on each side of zero lag of a filter that reaches `max_lag`.
pub fn support(max_lag: Option<f64>, sampling: Sampling) -> Result<usize> {
    let Some(max_lag) = max_lag else { return Ok(sampling.samples) };
    let steps = max_lag / sampling.dt;
    let least = steps_covering(steps / MAX_RECORDS);
    if steps_within(steps) == 0 {
        return Err(sampling.refuse("max_lag", max_lag, "at least dt".into()));
    }
    if sampling.samples < least {
        let longest = Figure(MAX_RECORDS * sampling.duration());
        let range = format!("at most {longest} s (it needs at least {least} samples)");
        return Err(sampling.refuse("max_lag", max_lag, range));
    }
    at_most("max_lag/dt", steps, MAX_SAMPLES as u64)?;
    Ok(steps_within(steps))
}

/// A length at which the autocorrelation does not wrap out to twice the support.
pub fn length(samples: usize, support: usize) -> usize {
    fast_length((samples + 2 * support + 1).max(2 * samples))
}

pub struct Toeplitz<'a, T> {
    /// The spectrum of the autocorrelation, plus the water level, up to Nyquist.
    pub power: &'a [T],
    pub support: usize,
    pub fft: &'a RealFft<T>,
    pub workspace: &'a Workspace,
}

impl<T: Sample> Toeplitz<'_, T> {
    /// Replaces the spectrum of a right-hand side with that of the solution, and says whether the
    /// iteration converged.
    pub fn solve(&self, spectrum: &mut [Complex<T>]) -> bool {
        let len = self.fft.len();
        let [mut solution, mut residual, mut direction, mut image] =
            [(); 4].map(|()| self.workspace.zeros(len));
        self.synthesize(spectrum, &mut residual);
        let goal = TOLERANCE * TOLERANCE * vector::dot(&residual, &residual);

        let (mut previous, mut converged) = (f64::INFINITY, false);
        for _ in 0..MAX_ITERATIONS {
            converged = vector::dot(&residual, &residual) <= goal;
            if converged {
                break;
            }
            self.convolve(&residual, vector::divide, &mut image);
            let current = vector::dot(&residual, &image);
            vector::scale(&mut direction, current / previous);
            vector::add_scaled(&mut direction, T::one(), &image);
            previous = current;

            self.convolve(&direction, multiply, &mut image);
            let step = T::of(current / vector::dot(&direction, &image));
            vector::add_scaled(&mut solution, step, &direction);
            vector::add_scaled(&mut residual, -step, &image);
        }
        // Both sides carry the gain of one inverse transform, so none is left.
        spectrum.copy_from_slice(&self.fft.forward(&solution, spectrum.len(), self.workspace));
        converged
    }

    /// Applies the matrix or its preconditioner, times the transform's length.
    fn convolve(&self, signal: &[T], apply: fn(&mut [Complex<T>], &[T]), result: &mut [T]) {
        let mut spectrum = self.fft.forward(signal, self.power.len(), self.workspace);
        apply(&mut spectrum, self.power);
        self.synthesize(&spectrum, result);
    }

    /// The signal of `spectrum`, cut to the support.
    fn synthesize(&self, spectrum: &[Complex<T>], signal: &mut [T]) {
        self.fft.inverse(spectrum, signal, self.workspace);
        signal[self.support + 1..self.fft.len() - self.support].fill(T::zero());
    }
}

fn multiply<T: Sample>(spectrum: &mut [Complex<T>], power: &[T]) {
    spectrum.iter_mut().zip(power).for_each(|(bin, &power)| *bin *= power);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fft::real::tests::jumble;

    #[test]
    fn solves_the_normal_equations_written_out() {
        let (workspace, trace, level) = (Workspace::new(), jumble(23, 1), 0.1);
        for support in [1, 9, 23, 40] {
            let len = length(trace.len(), support);
            let fft = RealFft::of_length(len, &workspace);
            let spectrum_of = |signal: &[f64]| fft.forward(signal, len / 2 + 1, &workspace);
            let power: Vec<f64> =
                spectrum_of(&trace).iter().map(|bin| bin.norm_sqr() + level).collect();
            let (target, mut filter) = (jumble(len, 2), vec![0.0; len]);
            let mut spectrum = spectrum_of(&target);
            assert!(
                Toeplitz { power: &power, support, fft: &fft, workspace: &workspace }
                    .solve(&mut spectrum)
            );
            workspace.synthesize(&spectrum, &mut filter).unwrap();

            let at = |signal: &[f64], lag: isize| signal[lag.rem_euclid(len as isize) as usize];
            let autocorrelation = |lag: usize| -> f64 {
                trace.iter().zip(trace.iter().skip(lag)).map(|(a, b)| a * b).sum()
            };
            let lags = -(support as isize)..=support as isize;
            for row in lags.clone() {
                let product: f64 = lags
                    .clone()
                    .map(|lag| autocorrelation(row.abs_diff(lag)) * at(&filter, lag))
                    .sum();
                assert!((product + level * at(&filter, row) - at(&target, row)).abs() < 1e-10);
            }
        }
    }

    #[test]
    fn the_least_length_that_a_refusal_names_is_enough() {
        let with =
            |samples| support(Some(10.0 * MAX_RECORDS), Sampling::new(samples, 1.0).unwrap());
        assert!(
            with(9).unwrap_err().to_string().contains("at least 10 samples") && with(10).is_ok()
        );
    }
}
