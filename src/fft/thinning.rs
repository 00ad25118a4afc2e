//! Smoothing a signal by a short bell and keeping every eighth sample, and the transpose of that.
//!
//! A band below a tenth of Nyquist survives, once the bell's own response is divided out. The bell is
//! that of the non-uniform FFT of Barnett, Magland and af Klinteberg (2019),
//! <https://doi.org/10.1137/18M120885X>. It is just wide enough to keep what folds into the band below
//! rounding, which takes twice the width in `f64`.
//!
//! The division lifts rounding at the top of the band: ten times in `f32` at a twelfth of Nyquist.

use std::f64::consts::PI;

use bytemuck::{cast_slice, cast_slice_mut};
use num_complex::Complex;

use super::lengths::pad;
use crate::memory::{SCRATCH, collected};
use crate::sample::Sample;
use crate::simd::dispatch::unrolled;
use crate::simd::lanes::{Block, Eight, LANES, Lanes};
use crate::simd::register::parts;
use crate::simd::{Isa, kernel};
use crate::workspace::{Scratch, Workspace};

/// One sample in so many is kept.
pub const FACTOR: usize = LANES;
/// In a shorter signal, the bell's overhang would be a large part of the work.
pub const SHORTEST: usize = 512;

/// A plan for one length of signal.
pub struct Thinning<T> {
    bell: Vec<Block<T>>,
    /// The thinned signal's samples, in whole eights.
    pub len: usize,
}

impl<T: Sample> Thinning<T> {
    /// For a `band` that is this fraction of the thinned signal's Nyquist.
    pub fn new(samples: usize, band: f64) -> Self {
        let band = band.max(0.5);
        // A wider bell would lift the rounding by more than it lowered what folds in.
        let digits = (10.0 / T::epsilon().as_f64()).ln();
        let width = (digits / (PI * (1.0 - 0.5 * band))).ceil() as usize;
        let sharpness = 0.98 * PI * width as f64 * (1.0 - 0.5 * band);
        let tap = |tap: usize| {
            let place = (2 * tap + 1) as f64 / (LANES * width) as f64 - 1.0;
            T::of((sharpness * ((1.0 - place * place).sqrt() - 1.0)).exp() / LANES as f64)
        };
        let block = |block: usize| std::array::from_fn(|lane| tap(LANES * block + lane));
        let whole = samples.div_ceil(LANES).next_multiple_of(LANES);
        Self {
            bell: collected(SCRATCH, (0..width).map(block)),
            len: (whole + width - 1).next_multiple_of(LANES),
        }
    }

    /// What undoes the bell's gain and delay, at `angle` radians for each sample of the signal.
    pub fn correction(&self, angle: f64) -> Complex<T> {
        let taps = LANES * self.bell.len();
        let (mut phase, step, mut gain) = (Complex::cis(0.5 * angle), Complex::cis(angle), 0.0);
        for tap in &self.bell.as_flattened()[taps / 2..] {
            (gain, phase) = (gain + 2.0 * tap.as_f64() * phase.re, phase * step);
        }
        let delay = (taps - LANES) as f64 - 0.5 * (taps - 1) as f64;
        let correction = Complex::from_polar(LANES as f64 / gain, angle * delay);
        Complex::new(T::of(correction.re), T::of(correction.im))
    }

    pub fn apply<'w>(&self, signal: &[T], workspace: &'w Workspace) -> Scratch<'w, T> {
        let mut thinned = workspace.dirty(self.len);
        thin(signal, &self.bell, &mut workspace.dirty(self.bell.len() + LANES - 1), &mut thinned);
        thinned
    }

    pub fn adjoint(&self, thinned: &[T], signal: &mut [T]) {
        fill_in(thinned, &self.bell, signal);
    }
}

/// In how many turns eight sums are taken, so that each turn's fill eight registers.
const fn turns<T: Sample, I: Isa>() -> usize {
    if parts::<T, I, Eight>() == 0 { 1 } else { parts::<T, I, Eight>() }
}

/// Eight sums of `term(i, tap)` over the bell, as many at a time as the registers hold.
#[inline(always)]
fn sums<T: Sample, I: Isa>(
    bell: &[Block<T>],
    term: impl Fn(usize, usize) -> Lanes<T, I>,
) -> [Lanes<T, I>; LANES] {
    let (bell, mut sums) = (cast_slice::<_, Lanes<T, I>>(bell), [Lanes::zero(); LANES]);
    unrolled!(turn < turns::<T, I>() => {
        for (tap, &weights) in bell.iter().enumerate() {
            unrolled!(step < LANES / turns::<T, I>() => {
                let i = turn * LANES / turns::<T, I>() + step;
                sums[i] = sums[i].plus_product(term(i, tap), weights);
            });
        }
    });
    sums
}

kernel!(
    /// `edge` is room for the samples under eight bells, where they reach beyond the signal.
    fn thin<I: Isa, T: Sample>(
        signal: &[T],
        bell: &[Block<T>],
        edge: &mut [Lanes<T>],
        thinned: &mut [T],
    ) {
        let (edge, lead) = (cast_slice_mut::<_, T>(edge), LANES * (bell.len() - 1));
        for (eight, thinned) in thinned.as_chunks_mut().0.iter_mut().enumerate() {
            let first = LANES * LANES * eight;
            let (silent, rest) =
                (lead.saturating_sub(first), signal.get(first.saturating_sub(lead)..));
            let mut near = rest.unwrap_or_default();
            if silent > 0 || near.len() < edge.len() {
                edge[..silent].fill(T::zero());
                pad(&near[..near.len().min(edge.len() - silent)], &mut edge[silent..]);
                near = edge;
            }
            let near: &[Lanes<T, I>] =
                &cast_slice(near.as_chunks::<LANES>().0)[..bell.len() + LANES - 1];
            *thinned = Lanes::sums(sums(
                bell,
                #[inline(always)]
                |i, tap| near[tap..tap + LANES][i],
            ))
            .0;
        }
    }
);

kernel!(
    /// The transpose of [`thin`].
    fn fill_in<I: Isa, T: Sample>(thinned: &[T], bell: &[Block<T>], signal: &mut [T]) {
        let last = bell.len() - 1;
        for (eight, signal) in signal.chunks_mut(LANES * LANES).enumerate() {
            let near = &thinned[LANES * eight..][..last + LANES];
            let samples = sums::<T, I>(
                bell,
                #[inline(always)]
                |i, tap| Lanes::splat(near[last - tap..][..LANES][i]),
            );
            match signal.as_chunks_mut().0.first_chunk_mut::<LANES>() {
                Some(whole) => {
                    unrolled!(i < LANES => whole[i] = samples[i].0);
                }
                None => {
                    let copy: [T; LANES * LANES] = bytemuck::cast(samples);
                    signal.copy_from_slice(&{ copy }[..signal.len()]);
                }
            }
        }
    }
);
