//! A Fourier sum at any start and step, and the transpose of that.
//!
//! An FFT only gives steps that divide the period. Writing `2kj = k² + j² − (j − k)²` turns the sum
//! for any other step into a convolution with a chirp (Bluestein's algorithm).

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use num_complex::Complex;

use super::convolution::Convolution;
use crate::memory::{SCRATCH, collected};
use crate::sample::Sample;
use crate::simd::vector;
use crate::workspace::{Scratch, Workspace};

/// A plan for `y[j] = Σ x[k]·exp(2πik·(start + j·step))`.
pub struct ChirpZ<T> {
    /// The chirps that multiply `x` and `y`, and the convolution with the one between.
    input_chirp: Vec<Complex<T>>,
    output_chirp: Vec<Complex<T>>,
    between: Convolution<T>,
}

impl<T: Sample> ChirpZ<T> {
    pub fn new(
        inputs: usize,
        outputs: usize,
        start: f64,
        step: f64,
        workspace: &Workspace,
    ) -> Arc<Self> {
        let key = [inputs as u64, outputs as u64, start.to_bits(), step.to_bits(), 0];
        workspace.cached(key, || {
            // Whole turns are taken out before the product is rounded.
            let chirp = |i: usize| {
                let square = (i as f64).powi(2);
                Complex::cis(PI * step.mul_add(square, -2.0 * (0.5 * step * square).floor()))
            };
            let table = |len: usize, value: &dyn Fn(usize) -> Complex<f64>| {
                let values = (0..len).map(value);
                collected(SCRATCH, values.map(|z| Complex::new(T::of(z.re), T::of(z.im))))
            };
            let between = |lag: isize| chirp(lag.unsigned_abs()).conj();
            Self {
                between: Convolution::new(inputs + outputs - 1, outputs, &between),
                input_chirp: table(inputs, &|k| chirp(k) * Complex::cis(TAU * start * k as f64)),
                output_chirp: table(outputs, &chirp),
            }
        })
    }

    pub fn inputs(&self) -> usize {
        self.input_chirp.len()
    }

    /// `y`, for the `x` that `fill` writes.
    pub fn apply<'w>(
        &self,
        fill: impl FnOnce(&mut [Complex<T>]),
        workspace: &'w Workspace,
    ) -> Scratch<'w, Complex<T>> {
        let mut points = self.padded(self.inputs(), fill, workspace);
        vector::multiply_complex(&mut points, &self.input_chirp);
        self.between.apply(false, &mut points, workspace);
        points.truncate(self.output_chirp.len());
        vector::multiply_complex(&mut points, &self.output_chirp);
        points
    }

    /// The conjugate transpose of [`apply`](Self::apply), for the `y` that `fill` writes.
    pub fn adjoint<'w>(
        &self,
        fill: impl FnOnce(&mut [Complex<T>]),
        workspace: &'w Workspace,
    ) -> Scratch<'w, Complex<T>> {
        let mut points = self.padded(self.output_chirp.len(), fill, workspace);
        vector::multiply_by_conjugate(&mut points, &self.output_chirp);
        self.between.apply(true, &mut points, workspace);
        points.truncate(self.inputs());
        vector::multiply_by_conjugate(&mut points, &self.input_chirp);
        points
    }

    /// One period of the convolution: so many points from `fill`, and then zeros.
    fn padded<'w>(
        &self,
        len: usize,
        fill: impl FnOnce(&mut [Complex<T>]),
        workspace: &'w Workspace,
    ) -> Scratch<'w, Complex<T>> {
        let mut points = workspace.dirty(self.between.len());
        fill(&mut points[..len]);
        bytemuck::fill_zeroes(&mut points[len..]);
        points
    }

    /// Writes the samples of the real signal whose lowest bins are `spectrum`. `start` and `step` are
    /// then fractions of its period.
    pub fn sample(&self, spectrum: &[Complex<T>], samples: &mut [T], workspace: &Workspace) {
        let fill = |bins: &mut [Complex<T>]| {
            bins.copy_from_slice(&spectrum[..bins.len()]);
            // Doubling the real part, below, adds the negative frequencies. 0 Hz has no such twin.
            bins[0] *= T::of(0.5);
        };
        let sums = self.apply(fill, workspace);
        samples.iter_mut().zip(sums.iter()).for_each(|(x, z)| *x = z.re + z.re);
    }

    /// The transpose of [`sample`](Self::sample).
    pub fn sample_adjoint<'w>(
        &self,
        samples: &[T],
        workspace: &'w Workspace,
    ) -> Scratch<'w, Complex<T>> {
        self.adjoint(
            |sums| sums.iter_mut().zip(samples).for_each(|(z, &x)| *z = x.into()),
            workspace,
        )
    }
}
