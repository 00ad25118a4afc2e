//! The real Fourier transform of one signal, at its full rate.
//!
//! It is a complex one of half the length, and a pass that parts the even samples' spectrum from the
//! odd ones'. `realfft` does both for a whole spectrum. Its pass covers every bin, and takes nearly as
//! long as the transform. So a band goes to `rustfft`, and to a pass over its own bins.

use std::sync::OnceLock;

use num_complex::Complex;

use super::lengths::pad;
use super::plans::{ComplexFft, RealPlans, flat};
use super::twiddles::unpacking_weight;
use crate::memory::{SCRATCH, collected};
use crate::sample::Sample;
use crate::simd::kernel;
use crate::simd::lanes::Lanes;
use crate::workspace::{Scratch, Workspace};

/// The same contract as [`RealFft`](super::RealFft). Each plan is made when it is first needed.
pub struct WholeFft<T> {
    pub len: usize,
    all_bins: RealPlans<T>,
    halves: ComplexFft<T>,
    weights: OnceLock<Vec<Complex<T>>>,
}

impl<T: Sample> WholeFft<T> {
    pub fn new(len: usize) -> Self {
        let (all_bins, halves) = (RealPlans::new(len), ComplexFft::new(len / 2));
        Self { len, all_bins, halves, weights: OnceLock::new() }
    }

    #[inline(never)]
    pub fn forward<'w>(
        &self,
        signal: &[T],
        bins: usize,
        workspace: &'w Workspace,
    ) -> Scratch<'w, Complex<T>> {
        if bins > self.len / 2 {
            return self.all_bins.forward(signal, workspace);
        }
        let mut spectrum = workspace.dirty::<Complex<T>>(self.len / 2);
        pad(signal, flat(&mut spectrum));
        self.halves.forward(&mut spectrum, workspace);
        spectrum[0] = (spectrum[0].re + spectrum[0].im).into();
        mix_with_mirrors::<T, false>(&mut spectrum, self.weights(), bins);
        spectrum.truncate(bins);
        spectrum
    }

    #[inline(never)]
    pub fn inverse(&self, spectrum: &[Complex<T>], signal: &mut [T], workspace: &Workspace) {
        if spectrum.len() > self.len / 2 {
            return self.all_bins.inverse(spectrum, signal, workspace);
        }
        let mut halves = workspace.dirty(self.len / 2);
        pad(spectrum, &mut halves);
        halves[0].im = halves[0].re;
        mix_with_mirrors::<T, true>(&mut halves, self.weights(), spectrum.len());
        self.halves.inverse(&mut halves, workspace);
        signal.copy_from_slice(&flat(&mut halves)[..signal.len()]);
    }

    fn weights(&self) -> &[Complex<T>] {
        let weight = |k: usize| unpacking_weight(k, self.len);
        self.weights.get_or_init(|| collected(SCRATCH, (0..=self.len / 4).map(weight)))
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
