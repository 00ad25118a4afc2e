//! Fourier transforms of real signals of which only the lowest frequencies are wanted.

use std::sync::Arc;

use num_complex::Complex;

use super::lengths::padded_length;
use super::narrow::NarrowFft;
use super::plans::ComplexFft;
use super::whole::WholeFft;
use crate::error::{Error, Result};
use crate::sample::Sample;
use crate::simd::lanes::Lanes;
use crate::simd::{kernel, vector};
use crate::workspace::{Scratch, Workspace};

/// A planned real transform of one even length. Neither direction is normalised.
pub struct RealFft<T> {
    whole: WholeFft<T>,
    both: ComplexFft<T>,
}

impl<T: Sample> RealFft<T> {
    /// The workspace's plan for an even `len`.
    pub fn of_length(len: usize, workspace: &Workspace) -> Arc<Self> {
        workspace.cached([len as u64, 0, 0, 0, 0], || Self {
            whole: WholeFft::new(len),
            both: ComplexFft::new(len),
        })
    }

    pub fn len(&self) -> usize {
        self.whole.len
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
        if let Some(narrow) = NarrowFft::for_band(signal.len(), self.len(), bins, workspace) {
            return narrow.forward(signal, bins, workspace);
        }
        self.whole.forward(signal, bins, workspace)
    }

    /// The [`forward`](Self::forward) transforms of two signals of one length. As the parts of one
    /// complex signal they take two thirds of the time.
    #[inline(never)]
    pub fn forward_both<'w>(
        &self,
        signals @ [first, second]: [&[T]; 2],
        bins: usize,
        workspace: &'w Workspace,
    ) -> [Scratch<'w, Complex<T>>; 2] {
        if let Some(narrow) = NarrowFft::for_band(first.len(), self.len(), bins, workspace) {
            return signals.map(|signal| narrow.forward(signal, bins, workspace));
        }
        // The parts share their rounding, which would swamp a faint one and end a silent one's silence.
        let [a, b] = signals.map(|signal| vector::dot(signal, signal));
        if a.max(b) > 4.0 * a.min(b) {
            return signals.map(|signal| self.whole.forward(signal, bins, workspace));
        }
        let [mut real, mut imaginary] = [(); 2].map(|()| workspace.dirty(bins));
        let mut points = workspace.dirty(self.len());
        join(first, second, &mut points);
        self.both.forward(&mut points, workspace);
        separate(&points, &mut real, &mut imaginary);
        [real, imaginary]
    }

    /// Fills `signal` with the first samples of the real signal whose lowest bins are `spectrum`
    /// and whose other bins are zero. Imaginary parts at 0 Hz and Nyquist are ignored.
    #[inline(never)]
    pub fn inverse(&self, spectrum: &[Complex<T>], signal: &mut [T], workspace: &Workspace) {
        if let Some(narrow) =
            NarrowFft::for_band(signal.len(), self.len(), spectrum.len(), workspace)
        {
            return narrow.inverse(spectrum, signal, workspace);
        }
        self.whole.inverse(spectrum, signal, workspace);
    }
}

kernel!(
    /// `points ← (real + i·imaginary)/2`, padded with zeros.
    fn join<I: Isa, T: Sample>(real: &[T], imaginary: &[T], points: &mut [Complex<T>]) {
        let (points, padding) = points.split_at_mut(real.len());
        for ((point, &re), &im) in points.iter_mut().zip(real).zip(imaginary) {
            *point = Complex::new(re, im) * T::of(0.5);
        }
        bytemuck::fill_zeroes(padding);
    }
);

kernel!(
    /// Writes the lowest bins of the two signals that were [joined](join), from each bin and its mirror.
    fn separate<I: Isa, T: Sample>(
        points: &[Complex<T>],
        real: &mut [Complex<T>],
        imaginary: &mut [Complex<T>],
    ) {
        let (len, bins) = (points.len(), real.len());
        let (Some((_, reals)), Some((_, imaginaries))) =
            (real.split_first_mut(), imaginary.split_first_mut())
        else {
            return;
        };
        let fours = reals.as_chunks_mut().0.iter_mut().zip(imaginaries.as_chunks_mut().0);
        let sides = points[1..].as_chunks().0.iter().zip(points.as_rchunks().1.iter().rev());
        for ((real, imaginary), (own, mirror)) in fours.zip(sides) {
            let (own, mirror) = (Lanes::<T, I>::read(own), Lanes::read(mirror).mirrored());
            (own + mirror).write(real);
            (own - mirror).over_i().write(imaginary);
        }
        for k in [0].into_iter().chain(1 + (bins - 1) / 4 * 4..bins) {
            let (own, mirror) = (points[k], points[(len - k) % len].conj());
            (real[k], imaginary[k]) = (own + mirror, (mirror - own) * Complex::i());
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
    use crate::simd::dispatch::tests::on_every_set;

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
    fn a_faint_signal_is_as_accurate_beside_a_loud_one_as_alone() {
        let (workspace, loud) = (Workspace::new(), jumble(30, 1));
        let fft = RealFft::of_length(60, &workspace);
        for gain in [0.0, 1e-20] {
            let faint = Vec::from_iter(jumble(30, 2).iter().map(|x| gain * x));
            let [_, found] = fft.forward_both([&loud, &faint], 31, &workspace);
            assert!(
                (0..31).all(|k| (found[k] - naive_forward(&faint, k, 60)).norm() <= 1e-12 * gain)
            );
        }
    }

    #[test]
    fn both_directions_match_the_plain_sums_for_any_number_of_bins() {
        let workspace = Workspace::new();
        for len in [2, 4, 6, 10, 14, 16, 22, 30, 48, 54, 80, 100] {
            let (fft, signal) = (RealFft::of_length(len, &workspace), jumble(len - 1, len));
            for bins in 0..=len / 2 + 1 {
                let spectrum = fft.forward(&signal, bins, &workspace);
                for (k, bin) in spectrum.iter().enumerate() {
                    assert!((bin - naive_forward(&signal, k, len)).norm() < 1e-12);
                }
                let other = jumble(len - 1, 0);
                on_every_set(|| {
                    let both = fft.forward_both([&signal, &other], bins, &workspace);
                    for (found, signal) in both.iter().zip([&signal, &other]) {
                        let error = |k: usize| (found[k] - naive_forward(signal, k, len)).norm();
                        assert!(found.len() == bins && (0..bins).all(|k| error(k) < 1e-12));
                    }
                });
                let mut back = vec![f64::NAN; len];
                fft.inverse(&spectrum, &mut back, &workspace);
                for (j, x) in back.iter().enumerate() {
                    assert!((x - naive_inverse(&spectrum, j, len)).abs() < 1e-11);
                }
            }
        }
    }
}
