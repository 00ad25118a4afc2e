//! The real Fourier transform of one signal, for a band below a tenth of Nyquist.
//!
//! The signal is smoothed by a short bell and thinned to every eighth sample. The band is taken
//! from what is left, by a chirp transform if no plain one has its length, and the bell's own response
//! is divided out. The bell is that of the non-uniform FFT of Barnett, Magland and af Klinteberg
//! (2019), <https://doi.org/10.1137/18M120885X>. It is just wide enough to keep what folds into the
//! band below rounding, which takes twice the width in `f64`.
//!
//! The division lifts rounding at the top of the band: ten times in `f32` at a twelfth of Nyquist.
//! Every user of a narrow band tapers it there.

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use bytemuck::{cast_slice, cast_slice_mut};
use num_complex::Complex;

use super::chirp::ChirpZ;
use super::lengths::{is_smooth, length_with_factor, pad};
use super::whole::WholeFft;
use crate::memory::{SCRATCH, collected};
use crate::sample::Sample;
use crate::simd::dispatch::unrolled;
use crate::simd::lanes::{LANES, Lanes};
use crate::simd::register::parts;
use crate::simd::{Isa, kernel, vector};
use crate::workspace::{Scratch, Workspace};

/// The widest band, as a fraction of the thinned signal's Nyquist.
const WIDEST: f64 = 0.78;
/// In a shorter signal, the bell's overhang would be a large part of the work.
const SHORTEST: usize = 512;

/// The same contract as [`RealFft`](super::RealFft), for one length of signal.
pub struct NarrowFft<T> {
    bell: Vec<Lanes<T>>,
    short: Short<T>,
    /// What undoes the bell's gain and delay in each bin.
    corrections: Vec<Complex<T>>,
    /// The thinned signal's samples, in whole eights.
    thinned: usize,
}

/// The transform of the thinned signal.
enum Short<T> {
    Plain(WholeFft<T>),
    Chirp(Arc<ChirpZ<T>>),
}

impl<T: Sample> NarrowFft<T> {
    /// The plan for so many `samples` padded to `len`, if there is one that reaches `bins` bins.
    pub fn for_band(
        samples: usize,
        len: usize,
        bins: usize,
        workspace: &Workspace,
    ) -> Option<Arc<Self>> {
        let most = (WIDEST * (len / (2 * LANES)) as f64) as usize;
        // Eight sizes an octave, so that traces whose bands differ can still share plans.
        let sizes = [8, 9, 10, 11, 12, 13, 14, 15];
        (samples >= SHORTEST && (1..=most).contains(&bins)).then(|| {
            let bins = length_with_factor(bins, &sizes).min(most);
            let key = [samples as u64, len as u64, bins as u64, 0, 0];
            workspace.cached(key, || Self::new(samples, len, bins, workspace))
        })
    }

    fn new(samples: usize, len: usize, bins: usize, workspace: &Workspace) -> Self {
        let band = ((2 * LANES * bins) as f64 / len as f64).max(0.5);
        // A wider bell would lift the rounding by more than it lowered what folds in.
        let digits = (10.0 / T::epsilon().as_f64()).ln();
        let width = (digits / (PI * (1.0 - 0.5 * band))).ceil() as usize;
        let (sharpness, taps) = (0.98 * PI * width as f64 * (1.0 - 0.5 * band), LANES * width);
        let bell: Vec<T> = collected(
            SCRATCH,
            (0..taps).map(|tap| {
                let place = (2 * tap + 1) as f64 / taps as f64 - 1.0;
                T::of((sharpness * ((1.0 - place * place).sqrt() - 1.0)).exp() / LANES as f64)
            }),
        );
        let correction = |k: usize| {
            let angle = TAU * k as f64 / len as f64;
            let (mut phase, step, mut gain) = (Complex::cis(0.5 * angle), Complex::cis(angle), 0.0);
            for tap in &bell[taps / 2..] {
                (gain, phase) = (gain + 2.0 * tap.as_f64() * phase.re, phase * step);
            }
            let delay = (taps - LANES) as f64 - 0.5 * (taps - 1) as f64;
            let correction = Complex::from_polar(LANES as f64 / gain, angle * delay);
            Complex::new(T::of(correction.re), T::of(correction.im))
        };
        let thinned =
            (samples.div_ceil(LANES).next_multiple_of(LANES) + width - 1).next_multiple_of(LANES);
        Self {
            short: match len.is_multiple_of(2 * LANES)
                && is_smooth(len)
                && LANES * thinned <= 2 * len
            {
                true => Short::Plain(WholeFft::new(len / LANES, workspace)),
                false => Short::Chirp(ChirpZ::new(
                    bins,
                    thinned,
                    0.0,
                    LANES as f64 / len as f64,
                    workspace,
                )),
            },
            corrections: collected(SCRATCH, (0..bins).map(correction)),
            bell: collected(SCRATCH, bell.as_chunks().0.iter().map(|&taps| Lanes::new(taps))),
            thinned,
        }
    }

    pub fn forward<'w>(
        &self,
        signal: &[T],
        bins: usize,
        workspace: &'w Workspace,
    ) -> Scratch<'w, Complex<T>> {
        let mut thinned = workspace.dirty::<T>(self.thinned);
        thin(signal, &self.bell, &mut workspace.dirty(self.bell.len() + LANES - 1), &mut thinned);
        let mut spectrum = match &self.short {
            Short::Plain(fft) => {
                let (period, beyond) = thinned.split_at_mut(fft.len.min(self.thinned));
                vector::add_scaled(period, T::one(), beyond);
                fft.forward(period, bins, workspace)
            }
            Short::Chirp(chirp) => chirp.sample_adjoint(&thinned, workspace),
        };
        vector::multiply_complex(&mut spectrum, &self.corrections);
        spectrum[0].im = T::zero();
        spectrum.truncate(bins);
        spectrum
    }

    pub fn inverse(&self, spectrum: &[Complex<T>], signal: &mut [T], workspace: &Workspace) {
        let (mut bins, mut thinned) =
            (workspace.dirty(self.corrections.len()), workspace.dirty(self.thinned));
        pad(spectrum, &mut bins);
        bins[0].im = T::zero();
        vector::multiply_by_conjugate(&mut bins, &self.corrections);
        match &self.short {
            Short::Plain(fft) => {
                let (period, beyond) = thinned.split_at_mut(fft.len.min(self.thinned));
                fft.inverse(&bins, period, workspace);
                beyond.copy_from_slice(&period[..beyond.len()]);
            }
            Short::Chirp(chirp) => chirp.sample(&bins, &mut thinned, workspace),
        }
        fill_in(&thinned, &self.bell, signal);
    }
}

/// Eight sums of `term(i, tap)` over the bell, as many at a time as the registers hold.
#[inline(always)]
fn sums<T: Sample, I: Isa>(
    bell: &[Lanes<T>],
    term: impl Fn(usize, usize) -> Lanes<T, I>,
) -> [Lanes<T, I>; LANES] {
    let (bell, mut sums) = (cast_slice::<_, Lanes<T, I>>(bell), [Lanes::zero(); LANES]);
    unrolled!(turn < parts::<T, I>() => {
        for (tap, &weights) in bell.iter().enumerate() {
            unrolled!(step < LANES / parts::<T, I>() => {
                let i = turn * LANES / parts::<T, I>() + step;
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
        bell: &[Lanes<T>],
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
    fn fill_in<I: Isa, T: Sample>(thinned: &[T], bell: &[Lanes<T>], signal: &mut [T]) {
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fft::real::tests::{jumble, naive_forward, naive_inverse};

    fn matches_the_plain_sums<T: Sample>(samples: usize, len: usize, bins: usize, tolerance: f64) {
        let (workspace, signal) = (Workspace::new(), jumble(samples, 1));
        let plan = NarrowFft::<T>::for_band(samples, len, bins, &workspace).unwrap();
        let spectrum =
            plan.forward(&Vec::from_iter(signal.iter().map(|&x| T::of(x))), bins, &workspace);
        let mut back = vec![T::nan(); samples];
        plan.inverse(&spectrum, &mut back, &workspace);

        let wide =
            Vec::from_iter(spectrum.iter().map(|z| Complex::new(z.re.as_f64(), z.im.as_f64())));
        let error = |found: &mut dyn Iterator<Item = (f64, f64)>| {
            let [error, size] = found.fold([0.0; 2], |[a, b], (x, y)| [a + x * x, b + y * y]);
            (error / size).sqrt()
        };
        let exact = (0..bins).map(|k| naive_forward(&signal, k, len));
        let there = error(&mut exact.zip(&wide).map(|(a, b)| ((a - b).norm(), a.norm())));
        let exact = (0..samples).map(|j| naive_inverse(&wide, j, len));
        let and_back = error(&mut exact.zip(back).map(|(a, b)| (a - b.as_f64(), a)));
        assert!(
            there.max(and_back) < tolerance,
            "{samples}, {len}, {bins}: {there:e}, {and_back:e}"
        );
    }

    #[test]
    fn both_directions_match_the_plain_sums_to_lifted_rounding() {
        for (samples, len) in [(512, 512), (513, 1080), (1001, 2002), (3000, 6000)] {
            for (share, single, double) in
                [(0.05, 2e-6, 1e-12), (0.64, 1e-5, 1e-12), (0.76, 1e-4, 1e-10)]
            {
                let bins = (share * (len / 16) as f64) as usize;
                matches_the_plain_sums::<f32>(samples, len, bins, single);
                matches_the_plain_sums::<f64>(samples, len, bins, double);
            }
        }
    }
}
