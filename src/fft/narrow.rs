//! The real Fourier transform of one signal, for a band below a tenth of Nyquist.
//!
//! The signal is thinned, and the band is taken from what is left: by a chirp transform if no plain one
//! has its length. Thinning lifts rounding at the top of the band, and every user of a narrow band
//! tapers it there.

use std::f64::consts::TAU;
use std::sync::Arc;

use num_complex::Complex;

use super::chirp::ChirpZ;
use super::lengths::{is_smooth, length_with_factor, pad};
use super::thinning::{FACTOR, SHORTEST, Thinning};
use super::whole::WholeFft;
use crate::memory::{SCRATCH, collected};
use crate::sample::Sample;
use crate::simd::vector;
use crate::workspace::{Scratch, Workspace};

/// The widest band, as a fraction of the thinned signal's Nyquist.
const WIDEST: f64 = 0.78;

/// The same contract as [`RealFft`](super::RealFft), for one length of signal.
pub struct NarrowFft<T> {
    thinning: Thinning<T>,
    short: Short<T>,
    /// What undoes the thinning in each bin.
    corrections: Vec<Complex<T>>,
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
        let most = (WIDEST * (len / (2 * FACTOR)) as f64) as usize;
        // Eight sizes an octave, so that traces whose bands differ can still share plans.
        let sizes = [8, 9, 10, 11, 12, 13, 14, 15];
        (samples >= SHORTEST && (1..=most).contains(&bins)).then(|| {
            let bins = length_with_factor(bins, &sizes).min(most);
            let key = [samples as u64, len as u64, bins as u64, 0, 0];
            workspace.cached(key, || Self::new(samples, len, bins, workspace))
        })
    }

    fn new(samples: usize, len: usize, bins: usize, workspace: &Workspace) -> Self {
        let thinning = Thinning::new(samples, (2 * FACTOR * bins) as f64 / len as f64);
        let correction = |k: usize| thinning.correction(TAU * k as f64 / len as f64);
        let is_plain =
            len.is_multiple_of(2 * FACTOR) && is_smooth(len) && FACTOR * thinning.len <= 2 * len;
        let step = FACTOR as f64 / len as f64;
        Self {
            short: match is_plain {
                true => Short::Plain(WholeFft::new(len / FACTOR)),
                false => Short::Chirp(ChirpZ::new(bins, thinning.len, 0.0, step, workspace)),
            },
            corrections: collected(SCRATCH, (0..bins).map(correction)),
            thinning,
        }
    }

    pub fn forward<'w>(
        &self,
        signal: &[T],
        bins: usize,
        workspace: &'w Workspace,
    ) -> Scratch<'w, Complex<T>> {
        let mut thinned = self.thinning.apply(signal, workspace);
        let mut spectrum = match &self.short {
            Short::Plain(fft) => {
                let (period, beyond) = thinned.split_at_mut(fft.len.min(self.thinning.len));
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
            (workspace.dirty(self.corrections.len()), workspace.dirty(self.thinning.len));
        pad(spectrum, &mut bins);
        bins[0].im = T::zero();
        vector::multiply_by_conjugate(&mut bins, &self.corrections);
        match &self.short {
            Short::Plain(fft) => {
                let (period, beyond) = thinned.split_at_mut(fft.len.min(self.thinning.len));
                fft.inverse(&bins, period, workspace);
                beyond.copy_from_slice(&period[..beyond.len()]);
            }
            Short::Chirp(chirp) => chirp.sample(&bins, &mut thinned, workspace),
        }
        self.thinning.adjoint(&thinned, signal);
    }
}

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
