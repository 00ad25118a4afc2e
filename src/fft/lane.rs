//! Real Fourier transforms of many signals at once.

use std::sync::Arc;

use num_complex::Complex;

use super::stages::Stages;
use super::twiddles::unpacking_weight;
use crate::memory::{SCRATCH, collected};
use crate::sample::Sample;
use crate::simd::kernel;
use crate::simd::lanes::{Wide, WideComplex};
use crate::workspace::Workspace;

/// A plan for one even length with no prime factor above 5. Neither direction is normalised.
pub struct LaneFft<T> {
    halves: Stages<T>,
    weights: Vec<Complex<T>>,
}

impl<T: Sample> LaneFft<T> {
    pub fn of_length(len: usize, workspace: &Workspace) -> Arc<Self> {
        workspace.cached([len as u64, 0, 0, 0, 0], || Self::new(len))
    }

    fn new(len: usize) -> Self {
        let weights = collected(SCRATCH, (0..len / 2).map(|k| unpacking_weight(k, len)));
        Self { halves: Stages::new(len / 2), weights }
    }

    /// Writes the lowest bins of `signal`, from 1 to `len/2` of them. It destroys `signal`.
    pub fn forward(&self, signal: &mut [Wide<T>], spectrum: &mut [WideComplex<T>]) {
        let halves = bytemuck::cast_slice_mut(signal);
        self.halves.in_frequency(halves);
        separate(self, halves, spectrum);
    }

    /// Writes all `len` samples of the signal whose lowest bins are `spectrum`.
    pub fn inverse(&self, spectrum: &[WideComplex<T>], signal: &mut [Wide<T>]) {
        let halves = bytemuck::cast_slice_mut(signal);
        interleave(self, spectrum, halves);
        self.halves.in_time(halves);
    }
}

kernel!(
    /// From the transform of the even and odd samples, as one complex signal, to the real one's bins.
    fn separate<I: Isa, T: Sample>(
        plan: &LaneFft<T>,
        halves: &[WideComplex<T>],
        spectrum: &mut [WideComplex<T>],
    ) {
        let halves: &[WideComplex<T, I>] = bytemuck::cast_slice(halves);
        let spectrum: &mut [WideComplex<T, I>] = bytemuck::cast_slice_mut(spectrum);
        let (len, bins) = (halves.len(), spectrum.len());
        let (places, weights) = (&plan.halves.places[..len], &plan.weights[..len]);
        spectrum[0] = WideComplex::new(halves[0].re() + halves[0].im(), Wide::zero());
        for k in 1..bins.min(len / 2 + 1) {
            let (own, mirror) = (halves[places[k] as usize], halves[places[len - k] as usize]);
            let part = own.minus_conj(mirror) * weights[k];
            spectrum[k] = part.plus_conj(mirror);
            if len - k < bins {
                spectrum[len - k] = own.conj_of_difference(part);
            }
        }
    }
);

kernel!(
    /// Undoes [`separate`], with the bins in reverse: their forward transform is the inverse one.
    fn interleave<I: Isa, T: Sample>(
        plan: &LaneFft<T>,
        spectrum: &[WideComplex<T>],
        halves: &mut [WideComplex<T>],
    ) {
        let spectrum: &[WideComplex<T, I>] = bytemuck::cast_slice(spectrum);
        let halves: &mut [WideComplex<T, I>] = bytemuck::cast_slice_mut(halves);
        let (len, bins) = (halves.len(), spectrum.len());
        let (places, weights) = (&plan.halves.places[..len], &plan.weights[..len]);
        halves[0] = WideComplex::new(spectrum[0].re(), spectrum[0].re());
        for k in 1..len / 2 + 1 {
            let (mut below, mut above) = (WideComplex::zero(), WideComplex::zero());
            if len - k < bins {
                let (own, mirror) =
                    (spectrum[k] + spectrum[k], spectrum[len - k] + spectrum[len - k]);
                let part = own.minus_conj(mirror).times_conj(WideComplex::splat(weights[k]));
                (below, above) = (part.plus_conj(mirror), own.conj_of_difference(part));
            } else if k < bins {
                let own = spectrum[k] + spectrum[k];
                below = own.times_conj(WideComplex::splat(weights[k]));
                above = own.conj_of_difference(below);
            }
            halves[places[len - k] as usize] = below;
            halves[places[k] as usize] = above;
        }
    }
);

#[cfg(test)]
mod tests {
    use bytemuck::Zeroable;

    use super::*;
    use crate::fft::lengths::fast_length;
    use crate::fft::real::tests::{jumble, naive_forward, naive_inverse};
    use crate::simd::lanes::LANES;

    #[test]
    fn every_lane_matches_the_plain_sums() {
        for len in (2..=200).filter(|&len| fast_length(len) == len).chain([750, 1296, 1800, 2500]) {
            let signals: [_; LANES] = std::array::from_fn(|lane| jumble(len, lane));
            for bins in [1, len.div_ceil(5), len / 2] {
                let mut packed: Vec<_> =
                    (0..len).map(|j| Wide::new(signals.each_ref().map(|s| s[j]))).collect();
                let (plan, mut spectrum) = (LaneFft::new(len), vec![WideComplex::zeroed(); bins]);
                plan.forward(&mut packed, &mut spectrum);
                let mut back = vec![Wide::splat(f64::NAN); len];
                plan.inverse(&spectrum, &mut back);

                for (lane, signal) in signals.iter().enumerate() {
                    let spectrum: Vec<_> = spectrum.iter().map(|bin| bin.lane(lane)).collect();
                    for (k, bin) in spectrum.iter().enumerate() {
                        assert!(
                            (bin - naive_forward(signal, k, len)).norm()
                                < 1e-14 * len.max(100) as f64,
                            "{len}"
                        );
                    }
                    for (j, x) in back.iter().enumerate() {
                        assert!(
                            (x.0[lane] - naive_inverse(&spectrum, j, len)).abs()
                                < 1e-12 * len.max(100) as f64,
                            "{len}"
                        );
                    }
                }
            }
        }
    }
}
