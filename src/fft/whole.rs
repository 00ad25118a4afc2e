//! The real Fourier transform of one signal, for any band.
//!
//! It is a complex one of half the length, then a pass that separates the even samples' spectrum from
//! the odd ones'. That pass covers the bins in the band alone.

use std::sync::Arc;

use num_complex::Complex;

use super::chirp::ChirpZ;
use super::complex::{ComplexFft, flat};
use super::lengths::{is_smooth, pad};
use super::twiddles::unpacking_weight;
use crate::memory::{SCRATCH, collected};
use crate::sample::Sample;
use crate::simd::kernel;
use crate::simd::lanes::Lanes;
use crate::workspace::{Scratch, Workspace};

/// The same contract as [`RealFft`](super::RealFft).
pub struct WholeFft<T> {
    pub len: usize,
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

impl<T: Sample> WholeFft<T> {
    pub fn new(len: usize, workspace: &Workspace) -> Self {
        let weights = collected(SCRATCH, (0..=len / 4).map(|k| unpacking_weight(k, len)));
        Self { len, halves: Halves::new(len / 2, workspace), weights }
    }

    #[inline(never)]
    pub fn forward<'w>(
        &self,
        signal: &[T],
        bins: usize,
        workspace: &'w Workspace,
    ) -> Scratch<'w, Complex<T>> {
        let half = self.len / 2;
        let mut spectrum = workspace.dirty::<Complex<T>>(half + 1);
        self.halves.transform(false, signal, flat(&mut spectrum[..half]), workspace);
        let Complex { re: even, im: odd } = spectrum[0];
        (spectrum[0], spectrum[half]) = ((even + odd).into(), (even - odd).into());
        mix_with_mirrors::<T, false>(&mut spectrum[..half], &self.weights, bins);
        spectrum.truncate(bins);
        spectrum
    }

    #[inline(never)]
    pub fn inverse(&self, spectrum: &[Complex<T>], signal: &mut [T], workspace: &Workspace) {
        let half = self.len / 2;
        let mut halves = workspace.dirty(half);
        pad(&spectrum[..half.min(spectrum.len())], &mut halves);
        let [zero, nyquist] = [0, half].map(|k| spectrum.get(k).map_or(T::zero(), |bin| bin.re));
        halves[0] = Complex::new(zero + nyquist, zero - nyquist);
        mix_with_mirrors::<T, true>(&mut halves, &self.weights, spectrum.len());
        self.halves.transform(true, flat(&mut halves), signal, workspace);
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
