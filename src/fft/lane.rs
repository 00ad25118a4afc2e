//! Real Fourier transforms of eight signals at once.
//!
//! `rustfft` vectorises within one transform, which pays poorly at the length of a Gabor frame.
//! With a signal in each lane there are no shuffles at all. The complex transform inside works in
//! place: forwards by decimation in frequency, which leaves the bins in digit-reversed order, and
//! backwards by decimation in time, which takes them in that order.

use std::sync::Arc;

use multiversion::multiversion;
use num_complex::Complex;

use super::butterfly::{Points, butterfly, unrolled};
use super::twiddles::{share, turn};
use crate::memory::{SCRATCH, require};
use crate::sample::Sample;
use crate::simd::avx::has_avx;
use crate::simd::lanes::{ComplexLanes, Lanes};
use crate::workspace::Workspace;

/// What stays in a first-level cache.
const CACHED_BYTES: usize = 24 << 10;

/// A plan for one even length with no prime factor above 5. Neither direction is normalised.
pub struct LaneFft<T> {
    stages: Vec<Stage<T>>,
    /// Where the complex transform leaves each bin.
    places: Vec<u32>,
    shares: Vec<Complex<T>>,
}

/// Splits each block of `radix·span` points into `radix` blocks of `span`.
struct Stage<T> {
    radix: usize,
    span: usize,
    /// For each point in a span, its `radix − 1` twiddle factors.
    twiddles: Vec<Complex<T>>,
}

/// The radices for `points`. A stage's stores take as long as its arithmetic, so stages are few. But
/// a radix over 6 spills the registers, which pays only in the last stage, where it has no twiddles.
fn radices(mut points: usize) -> Vec<usize> {
    let mut radices = Vec::new();
    while let Some(radix) = [4, 6, 2, 5, 3].into_iter().find(|&radix| points.is_multiple_of(radix))
    {
        radices.push(radix);
        points /= radix;
    }
    if let [.., 2, 5] | [.., 5, 3] | [.., 4, 3] = radices[..] {
        let last = radices.drain(radices.len() - 2..).product();
        radices.push(last);
    }
    radices
}

impl<T: Sample> LaneFft<T> {
    pub fn of_length(len: usize, workspace: &Workspace) -> Arc<Self> {
        workspace.cached([len as u64, 0, 0, 0, 0], || Self::new(len))
    }

    fn new(len: usize) -> Self {
        require::<Complex<T>>(SCRATCH, 2 * len);
        let mut span = len / 2;
        let stage = |radix: usize| {
            span /= radix;
            let powers = (0..span).flat_map(|j| (1..radix).map(move |q| j * q));
            Stage { radix, span, twiddles: powers.map(|power| turn(power, radix * span)).collect() }
        };
        let stages: Vec<_> = radices(len / 2).into_iter().map(stage).collect();
        let place = |bin: usize| {
            let next_digit = |(rest, place), stage: &Stage<T>| {
                (rest / stage.radix, place + rest % stage.radix * stage.span)
            };
            stages.iter().fold((bin, 0), next_digit).1 as u32
        };
        let places = (0..len / 2).map(place).collect();
        Self { stages, places, shares: (0..len / 2).map(|k| share(k, len)).collect() }
    }

    /// Writes the lowest bins of `signal`, from 1 to `len/2` of them. It destroys `signal`.
    pub fn forward(&self, signal: &mut [Lanes<T>], spectrum: &mut [ComplexLanes<T>]) {
        let halves = bytemuck::cast_slice_mut(signal);
        transform::<T, false>(&self.stages, halves);
        separate(self, halves, spectrum);
    }

    /// Writes all `len` samples of the signal whose lowest bins are `spectrum`.
    pub fn inverse(&self, spectrum: &[ComplexLanes<T>], signal: &mut [Lanes<T>]) {
        let halves = bytemuck::cast_slice_mut(signal);
        interleave(self, spectrum, halves);
        transform::<T, true>(&self.stages, halves);
    }
}

/// From the transform of the even and odd samples, as one complex signal, to the real one's bins.
#[multiversion(targets("x86_64+avx2+fma"))]
fn separate<T: Sample>(
    plan: &LaneFft<T>,
    halves: &[ComplexLanes<T>],
    spectrum: &mut [ComplexLanes<T>],
) {
    const AVX: bool = has_avx!();
    let halves: &[ComplexLanes<T, AVX>] = bytemuck::cast_slice(halves);
    let spectrum: &mut [ComplexLanes<T, AVX>] = bytemuck::cast_slice_mut(spectrum);
    let (len, bins) = (halves.len(), spectrum.len());
    let (places, shares) = (&plan.places[..len], &plan.shares[..len]);
    spectrum[0] = ComplexLanes::new(halves[0].re() + halves[0].im(), Lanes::zero());
    for k in 1..bins.min(len / 2 + 1) {
        let (own, mirror) = (halves[places[k] as usize], halves[places[len - k] as usize]);
        let part = own.minus_conj(mirror) * shares[k];
        spectrum[k] = part.plus_conj(mirror);
        if len - k < bins {
            spectrum[len - k] = own.conj_of_difference(part);
        }
    }
}

/// Undoes [`separate`], with the bins in reverse: their forward transform is the inverse one.
#[multiversion(targets("x86_64+avx2+fma"))]
fn interleave<T: Sample>(
    plan: &LaneFft<T>,
    spectrum: &[ComplexLanes<T>],
    halves: &mut [ComplexLanes<T>],
) {
    const AVX: bool = has_avx!();
    let spectrum: &[ComplexLanes<T, AVX>] = bytemuck::cast_slice(spectrum);
    let halves: &mut [ComplexLanes<T, AVX>] = bytemuck::cast_slice_mut(halves);
    let (len, bins) = (halves.len(), spectrum.len());
    let (places, shares) = (&plan.places[..len], &plan.shares[..len]);
    halves[0] = ComplexLanes::new(spectrum[0].re(), spectrum[0].re());
    for k in 1..len / 2 + 1 {
        let (mut below, mut above) = (ComplexLanes::zero(), ComplexLanes::zero());
        if len - k < bins {
            let (own, mirror) = (spectrum[k] + spectrum[k], spectrum[len - k] + spectrum[len - k]);
            let part = own.minus_conj(mirror).times_conj(ComplexLanes::splat(shares[k]));
            (below, above) = (part.plus_conj(mirror), own.conj_of_difference(part));
        } else if k < bins {
            let own = spectrum[k] + spectrum[k];
            below = own.times_conj(ComplexLanes::splat(shares[k]));
            above = own.conj_of_difference(below);
        }
        halves[places[len - k] as usize] = below;
        halves[places[k] as usize] = above;
    }
}

/// The complex transform, by decimation in time or else in frequency. It goes depth first, so that a
/// block that fits the cache goes through all of its stages before the next does.
fn transform<T: Sample, const IN_TIME: bool>(stages: &[Stage<T>], points: &mut [ComplexLanes<T>]) {
    let Some((stage, later)) = stages.split_first() else { return };
    if !IN_TIME {
        stage.apply::<IN_TIME>(points);
    }
    let block = if size_of_val(points) > CACHED_BYTES { stage.span } else { points.len() };
    points.chunks_exact_mut(block).for_each(|block| transform::<T, IN_TIME>(later, block));
    if IN_TIME {
        stage.apply::<IN_TIME>(points);
    }
}

impl<T: Sample> Stage<T> {
    fn apply<const IN_TIME: bool>(&self, points: &mut [ComplexLanes<T>]) {
        match (self.radix, self.span) {
            (2, 1) => last_stage::<T, 2, 1>(points),
            (3, 1) => last_stage::<T, 3, 1>(points),
            (4, 1) => last_stage::<T, 4, 1>(points),
            (5, 1) => last_stage::<T, 5, 1>(points),
            (6, 1) => last_stage::<T, 3, 2>(points),
            (10, _) => last_stage::<T, 5, 2>(points),
            (12, _) => last_stage::<T, 4, 3>(points),
            (15, _) => last_stage::<T, 5, 3>(points),
            (2, _) => twiddled_stage::<T, 2, 1, IN_TIME>(self, points),
            (3, _) => twiddled_stage::<T, 3, 1, IN_TIME>(self, points),
            (4, _) => twiddled_stage::<T, 4, 1, IN_TIME>(self, points),
            (5, _) => twiddled_stage::<T, 5, 1, IN_TIME>(self, points),
            _ => twiddled_stage::<T, 3, 2, IN_TIME>(self, points),
        }
    }
}

#[multiversion(targets("x86_64+avx2+fma"))]
fn last_stage<T: Sample, const A: usize, const B: usize>(points: &mut [ComplexLanes<T>]) {
    const AVX: bool = has_avx!();
    let points: &mut [ComplexLanes<T, AVX>] = bytemuck::cast_slice_mut(points);
    for block in points.chunks_exact_mut(A * B) {
        butterfly::<T, AVX, A, B>(block);
    }
}

#[multiversion(targets("x86_64+avx2+fma"))]
fn twiddled_stage<T: Sample, const A: usize, const B: usize, const IN_TIME: bool>(
    stage: &Stage<T>,
    points: &mut [ComplexLanes<T>],
) {
    const AVX: bool = has_avx!();
    let (span, twiddles) = (stage.span, &stage.twiddles[..]);
    let mut rest: &mut [ComplexLanes<T, AVX>] = bytemuck::cast_slice_mut(points);
    while !rest.is_empty() {
        let mut column = Column::<T, AVX, IN_TIME> { parts: Default::default(), j: 0, twiddles };
        unrolled!(q < A * B => (column.parts[q], rest) = rest.split_at_mut(span));
        for (j, twiddles) in (0..span).zip(twiddles.chunks_exact(A * B - 1)) {
            (column.j, column.twiddles) = (j, twiddles);
            butterfly::<T, AVX, A, B>(&mut column);
        }
    }
}

/// Point `j` of each part of a block. Decimation in time twiddles it first, and in frequency last.
struct Column<'a, T, const AVX: bool, const IN_TIME: bool> {
    parts: [&'a mut [ComplexLanes<T, AVX>]; 6],
    j: usize,
    twiddles: &'a [Complex<T>],
}

impl<T: Sample, const AVX: bool, const IN_TIME: bool> Points<T, AVX>
    for Column<'_, T, AVX, IN_TIME>
{
    #[inline(always)]
    fn load(&self, i: usize) -> ComplexLanes<T, AVX> {
        let value = self.parts[i][self.j];
        if IN_TIME && i > 0 { value * self.twiddles[i - 1] } else { value }
    }

    #[inline(always)]
    fn store(&mut self, k: usize, value: ComplexLanes<T, AVX>) {
        self.parts[k][self.j] =
            if !IN_TIME && k > 0 { value * self.twiddles[k - 1] } else { value };
    }
}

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
                    (0..len).map(|j| Lanes(signals.each_ref().map(|s| s[j]))).collect();
                let (plan, mut spectrum) = (LaneFft::new(len), vec![ComplexLanes::zeroed(); bins]);
                plan.forward(&mut packed, &mut spectrum);
                let mut back = vec![Lanes::splat(f64::NAN); len];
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
