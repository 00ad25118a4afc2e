//! A Fourier sum at any start and step, and the transpose of that.
//!
//! An FFT only gives steps that divide the period. Writing `2kj = k² + j² − (j − k)²` turns the sum
//! for any other step into a convolution with a chirp (Bluestein's algorithm).

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use bytemuck::cast_slice;
use num_complex::Complex;

use super::complex::{ComplexFft, flat};
use super::lengths::fastest_length;
use crate::memory::{SCRATCH, collected, zeroed};
use crate::sample::Sample;
use crate::simd::vector;
use crate::workspace::{Scratch, Workspace};

/// A plan for `y[j] = Σ x[k]·exp(2πik·(start + j·step))`.
pub struct ChirpZ<T> {
    fft: Arc<ComplexFft<T>>,
    /// The chirps that multiply `x` and `y`, and the spectrum of the one between.
    input_chirp: Vec<Complex<T>>,
    output_chirp: Vec<Complex<T>>,
    response: Vec<Complex<T>>,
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
            let len = fastest_length(inputs + outputs - 1);
            let chirp = |i: usize| Complex::cis(PI * step * (i as f64).powi(2));
            let table = |len: usize, value: &dyn Fn(usize) -> Complex<f64>| {
                let values = (0..len).map(value);
                collected(SCRATCH, values.map(|z| Complex::new(T::of(z.re), T::of(z.im))))
            };
            let distance = |i: usize| if i < outputs { i } else { len - i };
            let between = table(len, &|i| chirp(distance(i)).conj() / len as f64);
            let (fft, mut response) = (ComplexFft::of_length(len, workspace), zeroed(SCRATCH, len));
            fft.forward(cast_slice(&between), flat(&mut response), &Workspace::new());
            Self {
                fft,
                input_chirp: table(inputs, &|k| chirp(k) * Complex::cis(TAU * start * k as f64)),
                output_chirp: table(outputs, &chirp),
                response,
            }
        })
    }

    pub fn inputs(&self) -> usize {
        self.input_chirp.len()
    }

    /// Writes `y`. It destroys `x`.
    pub fn apply(&self, x: &mut [Complex<T>], y: &mut [Complex<T>], workspace: &Workspace) {
        let chirps = [&self.input_chirp[..], &self.output_chirp];
        self.convolve(x, chirps, vector::multiply_complex, y, workspace);
    }

    /// The conjugate transpose of [`apply`](Self::apply). It destroys `y`.
    pub fn adjoint(&self, y: &mut [Complex<T>], x: &mut [Complex<T>], workspace: &Workspace) {
        let chirps = [&self.output_chirp[..], &self.input_chirp];
        self.convolve(y, chirps, vector::multiply_by_conjugate, x, workspace);
    }

    /// Writes the samples of the real signal whose lowest bins are `spectrum`. `start` and `step` are
    /// then fractions of its period.
    pub fn sample(&self, spectrum: &[Complex<T>], samples: &mut [T], workspace: &Workspace) {
        let mut bins = workspace.copy(&spectrum[..self.inputs()]);
        // Doubling the real part, below, adds the negative frequencies. 0 Hz has no such twin.
        bins[0] *= T::of(0.5);
        let mut sums = workspace.dirty(self.output_chirp.len());
        self.apply(&mut bins, &mut sums, workspace);
        samples.iter_mut().zip(sums.iter()).for_each(|(x, z)| *x = z.re + z.re);
    }

    /// The transpose of [`sample`](Self::sample).
    pub fn sample_adjoint<'w>(
        &self,
        samples: &[T],
        workspace: &'w Workspace,
    ) -> Scratch<'w, Complex<T>> {
        let mut spectrum = workspace.dirty(self.inputs());
        let mut sums = workspace.dirty::<Complex<T>>(self.output_chirp.len());
        sums.iter_mut().zip(samples).for_each(|(z, &x)| *z = x.into());
        self.adjoint(&mut sums, &mut spectrum, workspace);
        spectrum
    }

    fn convolve(
        &self,
        from: &mut [Complex<T>],
        [before, after]: [&[Complex<T>]; 2],
        multiply: fn(&mut [Complex<T>], &[Complex<T>]),
        to: &mut [Complex<T>],
        workspace: &Workspace,
    ) {
        let mut spectrum = workspace.dirty(self.response.len());
        multiply(from, before);
        self.fft.forward(flat(from), flat(&mut spectrum), workspace);
        multiply(&mut spectrum, &self.response);
        self.fft.inverse(flat(&mut spectrum), flat(to), workspace);
        multiply(to, after);
    }
}
