//! The spectrum of a real signal at evenly spaced frequencies, and the transpose of that.

use std::f64::consts::TAU;
use std::sync::Arc;

use num_complex::Complex;

use super::chirp::ChirpZ;
use super::thinning::{FACTOR, SHORTEST, Thinning};
use crate::memory::{SCRATCH, collected};
use crate::simd::vector;
use crate::workspace::{Scratch, Workspace};

/// The widest band that is thinned, as a fraction of the thinned signal's Nyquist. Nothing tapers
/// its top, so it stops where the error is still about 1e-12.
const WIDEST: f64 = 0.68;

/// A plan for `y[j] = Σ x[k]·exp(−2πik·(first + j·step))`.
pub struct Zoom {
    samples: usize,
    /// For a low band: the thinning, and what undoes it at each frequency.
    thinning: Option<(Thinning<f64>, Vec<Complex<f64>>)>,
    chirp: Arc<ChirpZ<f64>>,
}

impl Zoom {
    /// The frequencies are in cycles a sample, and not negative.
    pub fn new(
        samples: usize,
        (frequencies, first, step): (usize, f64, f64),
        workspace: &Workspace,
    ) -> Arc<Self> {
        let key = [samples as u64, frequencies as u64, first.to_bits(), step.to_bits(), 0];
        workspace.cached(key, || {
            let chirp = |inputs: usize, factor: f64| {
                ChirpZ::new(inputs, frequencies, -factor * first, -factor * step, workspace)
            };
            let band = 2.0 * FACTOR as f64 * (first + frequencies as f64 * step);
            if samples < SHORTEST || band > WIDEST {
                return Self { samples, thinning: None, chirp: chirp(samples, 1.0) };
            }
            let thinning = Thinning::new(samples, band);
            let correction = |j: usize| thinning.correction(TAU * (first + j as f64 * step));
            let corrections = collected(SCRATCH, (0..frequencies).map(correction));
            let chirp = chirp(thinning.len, FACTOR as f64);
            Self { samples, thinning: Some((thinning, corrections)), chirp }
        })
    }

    /// Writes `y`.
    pub fn apply(&self, x: &[f64], y: &mut [Complex<f64>], workspace: &Workspace) {
        let thinned = self.thinning.as_ref().map(|(thinning, _)| thinning.apply(x, workspace));
        let x = thinned.as_deref().unwrap_or(x);
        let fill = |points: &mut [_]| points.iter_mut().zip(x).for_each(|(z, &x)| *z = x.into());
        y.copy_from_slice(&self.chirp.apply(fill, workspace));
        if let Some((_, corrections)) = &self.thinning {
            vector::multiply_complex(y, corrections);
        }
    }

    /// The transpose of [`apply`](Self::apply). It destroys `y`.
    pub fn adjoint<'w>(
        &self,
        y: &mut [Complex<f64>],
        workspace: &'w Workspace,
    ) -> Scratch<'w, f64> {
        if let Some((_, corrections)) = &self.thinning {
            vector::multiply_by_conjugate(y, corrections);
        }
        let mut reals = workspace.dirty(self.chirp.inputs());
        let points = self.chirp.adjoint(|points| points.copy_from_slice(y), workspace);
        reals.iter_mut().zip(&*points).for_each(|(x, z)| *x = z.re);
        let Some((thinning, _)) = &self.thinning else { return reals };
        let mut x = workspace.dirty(self.samples);
        thinning.adjoint(&reals, &mut x);
        x
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fft::real::tests::jumble;
    use crate::simd::dispatch::tests::on_every_set;

    #[test]
    fn it_matches_the_plain_sums_and_has_its_transpose_whether_it_thins_or_not() {
        let cases = [(40, 0.04), (511, 0.04), (512, 0.04), (777, 0.0424), (777, 0.043), (600, 0.5)];
        for (samples, top) in cases {
            let (x, first, step) = (jumble(samples, 2), 0.1 * top, 0.9 * top / 21.0);
            let exact = Vec::from_iter((0..21).map(|j| {
                let angle = -TAU * (first + f64::from(j) * step);
                (0..)
                    .zip(&x)
                    .map(|(k, x)| x * Complex::cis(angle * f64::from(k)))
                    .sum::<Complex<_>>()
            }));
            on_every_set(|| {
                let workspace = Workspace::new();
                let plan = Zoom::new(samples, (21, first, step), &workspace);
                assert_eq!(plan.thinning.is_some(), samples >= 512 && top < 0.0425);
                let mut y = vec![Complex::default(); 21];
                plan.apply(&x, &mut y, &workspace);
                let norm = vector::dot(&x, &x).sqrt();
                assert!(y.iter().zip(&exact).all(|(a, b)| (a - b).norm() < 1e-11 * norm), "{top}");

                let energy: f64 = y.iter().map(Complex::norm_sqr).sum();
                let back = vector::dot(&plan.adjoint(&mut y, &workspace), &x);
                assert!((back / energy - 1.0).abs() < 1e-11, "{top}");
            });
        }
    }
}
