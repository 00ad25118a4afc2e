//! Spectra under Slepian's tapers, which keep the most energy within a band.

use std::f64::consts::TAU;
use std::sync::Arc;

use num_complex::Complex;

use crate::fft::Zoom;
use crate::memory::{SCRATCH, collected, zeroed};
use crate::simd::vector;
use crate::workspace::{Scratch, Workspace};

/// The tapers end to end, each of unit energy.
struct Tapers(Vec<f64>);

/// The spectra of a signal under each taper, at evenly spaced frequencies.
pub struct TaperedSpectra<'w> {
    tapers: Arc<Tapers>,
    transform: Arc<Zoom>,
    frequencies: usize,
    workspace: &'w Workspace,
}

impl<'w> TaperedSpectra<'w> {
    /// For `count` tapers of `samples`, which must be more, and a half-bandwidth of
    /// `time_bandwidth/samples`. The frequencies are `first + j·step`, in cycles a sample.
    pub fn new(
        (samples, count, time_bandwidth): (usize, usize, f64),
        (frequencies, first, step): (usize, f64, f64),
        workspace: &'w Workspace,
    ) -> Self {
        let key = [samples as u64, count as u64, time_bandwidth.to_bits(), 0, 0];
        Self {
            tapers: workspace.cached(key, || Tapers::new(samples, count, time_bandwidth)),
            transform: Zoom::new(samples, (frequencies, first, step), workspace),
            frequencies,
            workspace,
        }
    }

    /// One spectrum after another.
    pub fn of(&self, signal: &[f64]) -> Scratch<'w, Complex<f64>> {
        let tapers = self.tapers.0.chunks(signal.len());
        let mut spectra = self.workspace.dirty(tapers.len() * self.frequencies);
        let mut tapered = self.workspace.dirty(signal.len());
        for (taper, spectrum) in tapers.zip(spectra.chunks_mut(self.frequencies)) {
            vector::multiply_into(&mut tapered, signal, taper);
            self.transform.apply(&tapered, spectrum, self.workspace);
        }
        spectra
    }

    /// Adds the transpose of [`of`](Self::of) to `signal`. It destroys `spectra`.
    pub fn add_adjoint(&self, spectra: &mut [Complex<f64>], signal: &mut [f64]) {
        let tapers = self.tapers.0.chunks(signal.len());
        for (taper, spectrum) in tapers.zip(spectra.chunks_mut(self.frequencies)) {
            let mut tapered = self.transform.adjoint(spectrum, self.workspace);
            vector::multiply(&mut tapered, taper);
            vector::add_scaled(signal, 1.0, &tapered);
        }
    }
}

impl Tapers {
    /// They are the leading eigenvectors of a tridiagonal matrix, whose eigenvalues are at least 1
    /// apart. So rough values from bisection are enough for inverse iteration.
    fn new(samples: usize, count: usize, time_bandwidth: f64) -> Self {
        let (len, cosine) = (samples as f64, (TAU * time_bandwidth / samples as f64).cos());
        let row = |i: f64| ((0.5 * (len - 1.0) - i).powi(2) * cosine, 0.5 * i * (len - i));
        let matrix = collected(SCRATCH, (0..samples).map(|i| row(i as f64)));

        let mut tapers = zeroed::<f64>(SCRATCH, count * samples);
        let mut inverse_pivots = zeroed::<f64>(SCRATCH, samples);
        for (taper, value) in tapers.chunks_mut(samples).zip(leading_eigenvalues(&matrix, count)) {
            let mut inverse = 0.0;
            for (slot, &(diagonal, beside)) in inverse_pivots.iter_mut().zip(&matrix) {
                inverse = pivot(diagonal - value, beside, inverse).recip();
                *slot = inverse;
            }
            // Any start will do that is neither even nor odd, nor too smooth.
            taper.iter_mut().zip(0..).for_each(|(x, i)| *x = 1.0 + (f64::from(i) * 0.618).fract());
            for _ in 0..5 {
                for i in 1..samples {
                    taper[i] -= matrix[i].1 * inverse_pivots[i - 1] * taper[i - 1];
                }
                let mut after = 0.0;
                for i in (0..samples).rev() {
                    taper[i] = (taper[i] - after) * inverse_pivots[i];
                    after = matrix[i].1 * taper[i];
                }
                vector::scale(taper, vector::dot(taper, taper).sqrt().recip());
            }
        }
        Self(tapers)
    }
}

/// The next pivot of a tridiagonal matrix's `LDLᵀ`, kept away from zero.
#[inline(always)]
fn pivot(diagonal: f64, beside: f64, last_inverse: f64) -> f64 {
    let pivot = diagonal - beside * beside * last_inverse;
    if pivot.abs() < 1e-9 { -1e-9 } else { pivot }
}

/// The `count` largest, to 0.002. The positive pivots at a shift count the eigenvalues above it.
fn leading_eigenvalues(matrix: &[(f64, f64)], count: usize) -> Vec<f64> {
    let above = |shifts: &[f64]| {
        let (mut inverses, mut counts) = (vec![0.0; shifts.len()], vec![0usize; shifts.len()]);
        for &(diagonal, beside) in matrix {
            for ((inverse, count), shift) in inverses.iter_mut().zip(&mut counts).zip(shifts) {
                *inverse = pivot(diagonal - shift, beside, *inverse).recip();
                *count += usize::from(*inverse > 0.0);
            }
        }
        counts
    };
    let (top, mut width) = (0.25 * (matrix.len() as f64).powi(2), 64.0);
    while above(&[top - width])[0] < count {
        width *= 2.0;
    }
    let mut values = vec![top - 0.5 * width; count];
    while width > 0.004 {
        width *= 0.5;
        for (rank, found) in above(&values).into_iter().enumerate() {
            values[rank] += if found > rank { 0.5 } else { -0.5 } * width;
        }
    }
    values
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The definition: eigenvectors of the matrix that measures the energy within the band.
    #[test]
    fn the_tapers_are_orthonormal_and_each_keeps_less_in_the_band_than_the_last() {
        let cases = [(9, 8, 4.0), (2, 1, 0.5), (64, 5, 4.0), (251, 5, 2.5), (400, 39, 20.0)];
        for (samples, count, time_bandwidth) in cases {
            let Tapers(all) = Tapers::new(samples, count, time_bandwidth);
            let (tapers, half) =
                (Vec::from_iter(all.chunks(samples)), time_bandwidth / samples as f64);
            let kernel = |lag: f64| {
                if lag == 0.0 { 2.0 * half } else { 2.0 * (TAU * half * lag).sin() / (TAU * lag) }
            };
            let mut last_share = 1.0;
            for (k, taper) in tapers.iter().enumerate() {
                for (j, other) in tapers.iter().enumerate() {
                    assert!((vector::dot(taper, other) - f64::from(j == k)).abs() < 1e-9);
                }
                let filtered =
                    |i: usize| (0..samples).map(|j| kernel(i as f64 - j as f64) * taper[j]).sum();
                let filtered: Vec<f64> = (0..samples).map(filtered).collect();
                let share = vector::dot(&filtered, taper);
                assert!(filtered.iter().zip(*taper).all(|(y, x)| (y - share * x).abs() < 1e-9));
                assert!(
                    share > 0.5 && share < last_share + 1e-12,
                    "{samples}: taper {k} keeps {share}"
                );
                last_share = share;
            }
        }
    }
}
