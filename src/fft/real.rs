//! Fourier transforms of real signals of which only the lowest frequencies are wanted.
//!
//! A real transform is a complex one of half the length, then a pass that separates the even
//! samples' spectrum from the odd ones'. That pass covers the bins in the band alone. A band that is
//! narrow enough takes the shorter way of [`NarrowFft`].

use std::sync::{Arc, OnceLock};

use num_complex::Complex;

use super::chirp::ChirpZ;
use super::complex::{ComplexFft, flat};
use super::lengths::{is_smooth, pad, padded_length};
use super::narrow::NarrowFft;
use super::twiddles::unpacking_weight;
use crate::error::{Error, Result};
use crate::memory::{SCRATCH, collected};
use crate::sample::Sample;
use crate::simd::kernel;
use crate::simd::lanes::Lanes;
use crate::simd::vector;
use crate::workspace::{Scratch, Workspace};

/// A planned real transform of one even length. Neither direction is normalised.
pub struct RealFft<T> {
    len: usize,
    plan: OnceLock<Plan<T>>,
}

struct Plan<T> {
    halves: Halves<T>,
    weights: Vec<Complex<T>>,
}

/// The complex transform of half the length.
enum Halves<T> {
    Direct(Arc<ComplexFft<T>>),
    /// For a length with a prime factor above 5. It takes about five times as long.
    ByChirp(Arc<ChirpZ<T>>),
}

impl<T: Sample> Halves<T> {
    fn new(len: usize, workspace: &Workspace) -> Self {
        match is_smooth(len) {
            true => Self::Direct(ComplexFft::of_length(len, workspace)),
            false => Self::ByChirp(ChirpZ::new(len, len, 0.0, -1.0 / len as f64, workspace)),
        }
    }

    fn transform(&self, inverse: bool, input: &[T], output: &mut [T], workspace: &Workspace) {
        match self {
            Self::Direct(fft) if inverse => fft.inverse(input, output, workspace),
            Self::Direct(fft) => fft.forward(input, output, workspace),
            Self::ByChirp(chirp) => {
                let [mut from, mut to] = [(); 2].map(|()| workspace.dirty(chirp.inputs()));
                pad(input, flat(&mut from));
                let apply = if inverse { ChirpZ::adjoint } else { ChirpZ::apply };
                apply(chirp, &mut from, &mut to, workspace);
                output.copy_from_slice(&flat(&mut to)[..output.len()]);
            }
        }
    }
}

impl<T: Sample> RealFft<T> {
    /// The workspace's plan for an even `len`.
    pub fn of_length(len: usize, workspace: &Workspace) -> Arc<Self> {
        workspace.cached([len as u64, 0, 0, 0, 0], || Self { len, plan: OnceLock::new() })
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// The first `bins` bins, up to `len/2 + 1`, of `Σ signal[j]·exp(−2πijk/len)`. A short `signal`
    /// is padded with zeros.
    #[inline(never)]
    pub fn forward<'w>(
        &self,
        signal: &[T],
        bins: usize,
        workspace: &'w Workspace,
    ) -> Scratch<'w, Complex<T>> {
        if let Some(narrow) = NarrowFft::for_band(self.len(), bins, workspace) {
            return narrow.forward(signal, bins, workspace);
        }
        let half = self.len / 2;
        let mut spectrum = workspace.dirty::<Complex<T>>(half + 1);
        let plan = self.plan(workspace);
        plan.halves.transform(false, signal, flat(&mut spectrum[..half]), workspace);
        let Complex { re: even, im: odd } = spectrum[0];
        (spectrum[0], spectrum[half]) = ((even + odd).into(), (even - odd).into());
        mix_with_mirrors::<T, false>(&mut spectrum[..half], &plan.weights, bins);
        spectrum.truncate(bins);
        spectrum
    }

    /// Fills `signal` with the first samples of the real signal whose lowest bins are `spectrum`
    /// and whose other bins are zero. Imaginary parts at 0 Hz and Nyquist are ignored.
    #[inline(never)]
    pub fn inverse(&self, spectrum: &[Complex<T>], signal: &mut [T], workspace: &Workspace) {
        if let Some(narrow) = NarrowFft::for_band(self.len(), spectrum.len(), workspace) {
            return narrow.inverse(spectrum, signal, workspace);
        }
        let (half, plan) = (self.len / 2, self.plan(workspace));
        let mut halves = workspace.dirty(half);
        pad(&spectrum[..half.min(spectrum.len())], &mut halves);
        let [zero, nyquist] = [0, half].map(|k| spectrum.get(k).map_or(T::zero(), |bin| bin.re));
        halves[0] = Complex::new(zero + nyquist, zero - nyquist);
        mix_with_mirrors::<T, true>(&mut halves, &plan.weights, spectrum.len());
        plan.halves.transform(true, flat(&mut halves), signal, workspace);
    }

    /// A transform that is only ever narrow never needs this.
    fn plan(&self, workspace: &Workspace) -> &Plan<T> {
        self.plan.get_or_init(|| Plan {
            halves: Halves::new(self.len / 2, workspace),
            weights: collected(SCRATCH, (0..=self.len / 4).map(|k| unpacking_weight(k, self.len))),
        })
    }
}

kernel!(
    /// Turns the half-length complex transform into the real one, or back if `INVERSE`: each of the
    /// first `count` bins but 0 Hz trades its [`unpacking_weight`] with its mirror bin.
    fn mix_with_mirrors<I: Isa, T: Sample, const INVERSE: bool>(
        bins: &mut [Complex<T>],
        weights: &[Complex<T>],
        count: usize,
    ) {
        let (len, gain) = (bins.len(), T::of(if INVERSE { 2.0 } else { 1.0 }));
        let fours = ((len - 1) / 8).min(count / 4);
        let (below, above) = bins[1..].split_at_mut(4 * fours);
        let pairs =
            below.as_chunks_mut().0.iter_mut().zip(above.as_rchunks_mut().1.iter_mut().rev());
        for ((below, above), weights) in pairs.zip(weights[1..].as_chunks().0) {
            let own = Lanes::<T, I>::read(below) * gain;
            let (mirror, weights) = (Lanes::read(above).mirrored() * gain, Lanes::read(weights));
            let gap = own - mirror;
            let part =
                if INVERSE { gap.conjugate_product(weights) } else { gap.complex_product(weights) };
            (mirror + part).write(below);
            (own - part).mirrored().write(above);
        }
        for k in 1 + 4 * fours..count.min(weights.len()) {
            let (own, mirror) = (bins[k] * gain, bins[len - k].conj() * gain);
            let part = (own - mirror) * if INVERSE { weights[k].conj() } else { weights[k] };
            (bins[k], bins[len - k]) = (mirror + part, (own - part).conj());
        }
    }
);

impl Workspace {
    /// The spectrum `Σ trace[j]·exp(−2πijk/N)` for `k = 0…N/2`. The trace is padded with zeros to
    /// `N` samples, the smallest even number with no prime factor above 5 that is at least twice
    /// its length, so a product of two spectra does not wrap around. Bin `k` is at `k/(N·dt)` Hz.
    pub fn spectrum<T: Sample>(&self, trace: &[T]) -> Scratch<'_, Complex<T>> {
        let len = padded_length(trace.len());
        RealFft::of_length(len, self).forward(trace, len / 2 + 1, self)
    }

    /// The inverse of [`spectrum`](Self::spectrum): fills `trace` with the first of the
    /// `N = 2·(spectrum.len() − 1)` samples. Imaginary parts at 0 Hz and Nyquist are ignored.
    ///
    /// # Errors
    /// If `trace` is longer than `N`.
    pub fn synthesize<T: Sample>(&self, spectrum: &[Complex<T>], trace: &mut [T]) -> Result<()> {
        let len = 2 * spectrum.len().saturating_sub(1);
        if trace.len() > len || len == 0 {
            return Err(Error::ShapeMismatch {
                argument: "trace",
                found: vec![trace.len()],
                reference: "the signal of this spectrum",
                expected: vec![len],
            });
        }
        RealFft::of_length(len, self).inverse(spectrum, trace, self);
        vector::scale(trace, 1.0 / len as f64);
        Ok(())
    }
}

#[cfg(test)]
pub(crate) mod tests {
    use std::f64::consts::TAU;

    use super::*;
    use crate::fft::lengths::{fast_length, is_smooth};

    /// A signal with no pattern that a transform could get right by luck.
    pub fn jumble(len: usize, seed: usize) -> Vec<f64> {
        (0..len).map(|j| ((j * j + 7 * seed + 1) as f64 * 0.7 * (seed + 1) as f64).sin()).collect()
    }

    pub fn naive_forward(signal: &[f64], k: usize, len: usize) -> Complex<f64> {
        let root = |j: usize| Complex::cis(-TAU * (j * k % len) as f64 / len as f64);
        signal.iter().enumerate().map(|(j, x)| root(j) * x).sum()
    }

    pub fn naive_inverse(spectrum: &[Complex<f64>], j: usize, len: usize) -> f64 {
        let term = |(k, bin): (usize, &Complex<f64>)| {
            let copies = if k == 0 || 2 * k == len { 1.0 } else { 2.0 };
            copies * (bin * Complex::cis(TAU * (j * k % len) as f64 / len as f64)).re
        };
        spectrum.iter().enumerate().map(term).sum()
    }

    #[test]
    fn fast_length_is_the_first_smooth_even_number() {
        let smooth =
            |n: usize| (2u128.pow(12) * 3u128.pow(8) * 5u128.pow(6)).is_multiple_of(n as u128);
        for least in 0..3000 {
            let first = (least.max(2)..).find(|&n| n % 2 == 0 && smooth(n));
            assert_eq!(Some(fast_length(least)), first);
            assert_eq!(is_smooth(least + 1), smooth(least + 1));
        }
    }

    #[test]
    fn both_directions_match_the_plain_sums_for_any_number_of_bins() {
        let workspace = Workspace::new();
        for len in [2, 4, 6, 10, 14, 16, 18, 22, 30, 48, 54, 80, 100, 162, 250, 384, 540] {
            let (fft, signal) = (RealFft::of_length(len, &workspace), jumble(len - 1, len % 100));
            for bins in 0..=len / 2 + 1 {
                let spectrum = fft.forward(&signal, bins, &workspace);
                for (k, bin) in spectrum.iter().enumerate() {
                    assert!((bin - naive_forward(&signal, k, len)).norm() < 1e-12);
                }
                let mut back = vec![f64::NAN; len];
                fft.inverse(&spectrum, &mut back, &workspace);
                for (j, x) in back.iter().enumerate() {
                    assert!(
                        (x - naive_inverse(&spectrum, j, len)).abs() < 1e-13 * len.max(100) as f64
                    );
                }
            }
        }
    }
}
