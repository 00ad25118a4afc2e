//! Sampling a band-limited signal at any start and step, and the transpose of that.
//!
//! An inverse FFT only gives steps that divide the period. Writing `2kj = k² + j² − (j − k)²` turns
//! the Fourier sum for any other step into a convolution with a chirp (Bluestein's algorithm).

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use num_complex::Complex;
use rustfft::Fft;

use crate::fft::{fastest_length, transform};
use crate::memory::{SCRATCH, require};
use crate::sample::Sample;
use crate::simd::vector;
use crate::workspace::{Scratch, Workspace};

/// A plan for `x[j] = Σ X[k]·exp(2πik·(start + j·step))` over both signs of `k`, where `start` and
/// `step` are fractions of the period.
pub struct Resampler<T> {
    ffts: [Arc<dyn Fft<T>>; 2],
    /// The chirps that multiply the bins and the samples, and the spectrum of the one between.
    bin_chirp: Vec<Complex<T>>,
    sample_chirp: Vec<Complex<T>>,
    response: Vec<Complex<T>>,
}

impl<T: Sample> Resampler<T> {
    pub fn new(
        bins: usize,
        samples: usize,
        start: f64,
        step: f64,
        workspace: &Workspace,
    ) -> Arc<Self> {
        let key = [bins as u64, samples as u64, start.to_bits(), step.to_bits(), 0];
        workspace.cached(key, || {
            let len = fastest_length(bins + samples - 1);
            let chirp = |i: usize| Complex::cis(PI * step * (i as f64).powi(2));
            let narrow = |z: Complex<f64>| Complex::new(T::of(z.re), T::of(z.im));
            let ffts = T::plan_ffts(len);
            // Three tables, and the scratch of one transform.
            require::<Complex<T>>(SCRATCH, 4 * len);
            let distance = |i: usize| if i < samples { i } else { len - i };
            let mut response: Vec<_> =
                (0..len).map(|i| narrow(chirp(distance(i)).conj() / len as f64)).collect();
            ffts[0].process(&mut response);
            let delay = |k: usize| Complex::cis(TAU * start * k as f64);
            let bin_chirp = (0..bins).map(|k| narrow(chirp(k) * delay(k))).collect();
            Self {
                ffts,
                bin_chirp,
                sample_chirp: (0..samples).map(chirp).map(narrow).collect(),
                response,
            }
        })
    }

    pub fn bins(&self) -> usize {
        self.bin_chirp.len()
    }

    /// Writes the samples of the signal whose lowest bins are `spectrum`.
    pub fn sample(&self, spectrum: &[Complex<T>], samples: &mut [T], workspace: &Workspace) {
        let mut chirped = workspace.zeros(self.response.len());
        chirped[..self.bins()].copy_from_slice(&spectrum[..self.bins()]);
        // Doubling the real part, below, adds the negative frequencies. 0 Hz has no such twin.
        chirped[0] *= T::of(0.5);
        vector::multiply_complex(&mut chirped, &self.bin_chirp);
        let mut convolved = self.convolve(&mut chirped, vector::multiply_complex, workspace);
        convolved.truncate(self.sample_chirp.len());
        vector::multiply_complex(&mut convolved, &self.sample_chirp);
        samples.iter_mut().zip(convolved.iter()).for_each(|(x, z)| *x = z.re + z.re);
    }

    /// The transpose of [`sample`](Self::sample).
    pub fn sample_adjoint<'w>(
        &self,
        samples: &[T],
        workspace: &'w Workspace,
    ) -> Scratch<'w, Complex<T>> {
        let mut chirped = workspace.zeros(self.response.len());
        let products = samples.iter().zip(&self.sample_chirp).map(|(&x, chirp)| chirp.conj() * x);
        chirped.iter_mut().zip(products).for_each(|(z, product)| *z = product);
        let mut spectrum = self.convolve(&mut chirped, vector::multiply_by_conjugate, workspace);
        spectrum.truncate(self.bins());
        vector::multiply_by_conjugate(&mut spectrum, &self.bin_chirp);
        spectrum
    }

    fn convolve<'w>(
        &self,
        signal: &mut [Complex<T>],
        multiply: fn(&mut [Complex<T>], &[Complex<T>]),
        workspace: &'w Workspace,
    ) -> Scratch<'w, Complex<T>> {
        let mut spectrum = transform(&*self.ffts[0], signal, workspace);
        multiply(&mut spectrum, &self.response);
        transform(&*self.ffts[1], &mut spectrum, workspace)
    }
}
