//! The real Fourier transform of one signal, for a band below an eighth of Nyquist.
//!
//! A bin is the sum of the same bin in each polyphase part of the signal, delayed. Sixteen parts go
//! through the stages at once, as the real and imaginary parts of eight lanes, and the sums are taken
//! for the band alone. The number of parts is any even divisor of the length.

use std::sync::Arc;

use bytemuck::{cast_slice, cast_slice_mut};
use num_complex::Complex;

use super::complex::{read, write};
use super::lengths::{is_smooth, length_with_factor};
use super::stages::{Stages, passes};
use super::twiddles::{root_of_unity, unpacking_weight};
use crate::memory::{SCRATCH, collected};
use crate::sample::Sample;
use crate::simd::dispatch::unrolled;
use crate::simd::lanes::{ComplexLanes, LANES, Lanes};
use crate::simd::{SHUFFLED, kernel};
use crate::workspace::{Scratch, Workspace};

/// The parts that go through the stages together.
const GROUP: usize = 2 * LANES;
/// The bins that are summed together.
const QUAD: usize = LANES / 2;

/// The same contract as [`RealFft`](super::RealFft).
pub struct NarrowFft<T> {
    parts: usize,
    stages: Stages<T>,
    /// In the order of their places, so that a long transform's points are read as a stream.
    bins: Vec<Bin<T>>,
    /// For each group, the delay of each bin in each lane, or zero in a lane that holds no parts.
    delays: Vec<ComplexLanes<T>>,
}

/// A bin's number, where it and its mirror lie, and its [`unpacking_weight`].
struct Bin<T> {
    k: u32,
    places: [u32; 2],
    weight: Complex<T>,
}

impl<T: Sample> NarrowFft<T> {
    /// The plan for an even `len`, if there is one that reaches `bins` bins.
    pub fn for_band(len: usize, bins: usize, workspace: &Workspace) -> Option<Arc<Self>> {
        if bins == 0 || bins > len / GROUP || !is_smooth(len) {
            return None;
        }
        // Four sizes an octave, so that traces whose bands differ can still share plans.
        let bins =
            length_with_factor(bins, &[4, 12, 20, 28]).min((len / GROUP).next_multiple_of(QUAD));
        Some(workspace.cached([len as u64, bins as u64, 0, 0, 0], || Self::new(len, bins)))
    }

    fn new(len: usize, bins: usize) -> Self {
        let cost = |&parts: &usize| parts.div_ceil(GROUP) * (passes::<T>(len / parts) + 3 * bins);
        let divisors = (2..=128).step_by(2).filter(|&parts| len.is_multiple_of(parts));
        let parts = divisors.min_by_key(cost).unwrap_or(2);
        let (stages, rows) = (Stages::new(len / parts), len / parts);
        let bin = |k: usize| Bin {
            k: k as u32,
            places: [k % rows, (rows - k % rows) % rows].map(|k| stages.places[k]),
            weight: unpacking_weight(k, len),
        };
        let mut listed = collected(SCRATCH, (0..bins).map(bin));
        listed.sort_unstable_by_key(|bin| (bin.places[0], bin.k));
        let delay = |at: usize| {
            ComplexLanes::from_fn(|lane| match at / bins * GROUP + 2 * SHUFFLED[lane] {
                part if part < parts => root_of_unity(listed[at % bins].k as usize * part, len),
                _ => Complex::default(),
            })
        };
        let delays = collected(SCRATCH, (0..parts.div_ceil(GROUP) * bins).map(delay));
        Self { parts, bins: listed, stages, delays }
    }

    pub fn forward<'w>(
        &self,
        signal: &[T],
        bins: usize,
        workspace: &'w Workspace,
    ) -> Scratch<'w, Complex<T>> {
        let mut spectrum = workspace.zeros(self.bins.len());
        let points = &mut workspace.dirty(self.stages.places.len())[..];
        for (group, delays) in self.delays.chunks(self.bins.len()).enumerate() {
            read(signal.get(GROUP * group..).unwrap_or_default(), self.parts, false, points);
            self.stages.in_frequency(points);
            gather(points, &self.bins, delays, &mut spectrum);
        }
        spectrum.truncate(bins);
        spectrum
    }

    pub fn inverse(&self, spectrum: &[Complex<T>], signal: &mut [T], workspace: &Workspace) {
        let points = &mut workspace.dirty(self.stages.places.len())[..];
        // The last group's spare lanes land on samples that the first then overwrites.
        for (group, delays) in self.delays.chunks(self.bins.len()).enumerate().rev() {
            bytemuck::fill_zeroes(points);
            scatter(spectrum, &self.bins, delays, points);
            self.stages.in_time(points);
            write(
                points,
                None,
                self.parts,
                false,
                signal.get_mut(GROUP * group..).unwrap_or_default(),
            );
        }
    }
}

kernel!(
    /// Parts each lane's two signals, delays their bins, and adds them all to `spectrum`.
    fn gather<I: Isa, T: Sample>(
        points: &[ComplexLanes<T>],
        bins: &[Bin<T>],
        delays: &[ComplexLanes<T>],
        spectrum: &mut [Complex<T>],
    ) {
        let points: &[ComplexLanes<T, I>] = cast_slice(points);
        let delays: &[[ComplexLanes<T, I>; QUAD]] = cast_slice(delays);
        for (bins, delays) in bins.as_chunks::<QUAD>().0.iter().zip(delays) {
            let mut terms = [Lanes::zero(); LANES];
            unrolled!(k < QUAD => {
                let Bin { places, weight, .. } = bins[k];
                let (own, mirror) = (points[places[0] as usize], points[places[1] as usize]);
                let term = (own.minus_conj(mirror) * weight).plus_conj(mirror) * delays[k];
                (terms[2 * k], terms[2 * k + 1]) = (term.re(), term.im());
            });
            let sums: [Complex<T>; QUAD] = bytemuck::cast(Lanes::sums(terms));
            unrolled!(i < QUAD => spectrum[bins[i].k as usize] += sums[i]);
        }
    }
);

kernel!(
    /// The transpose of [`gather`], with the bins in reverse: their forward transform is the inverse one.
    fn scatter<I: Isa, T: Sample>(
        spectrum: &[Complex<T>],
        bins: &[Bin<T>],
        delays: &[ComplexLanes<T>],
        points: &mut [ComplexLanes<T>],
    ) {
        let points: &mut [ComplexLanes<T, I>] = cast_slice_mut(points);
        let delays: &[ComplexLanes<T, I>] = cast_slice(delays);
        let mean = Lanes::splat(spectrum[0].re);
        points[0] = ComplexLanes::new(mean, mean);
        for (bin, &delay) in bins.iter().zip(delays).skip(1) {
            let Some(&value) = spectrum.get(bin.k as usize) else { continue };
            let term = ComplexLanes::splat(value + value).times_conj(delay);
            let below = term.times_conj(ComplexLanes::splat(bin.weight));
            let [own, mirror] = [bin.places[0] as usize, bin.places[1] as usize];
            points[mirror] = points[mirror] + below;
            points[own] = points[own] + term.conj_of_difference(below);
        }
    }
);
