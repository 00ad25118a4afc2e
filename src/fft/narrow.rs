//! The real Fourier transform of one signal, for a band below an eighth of Nyquist.
//!
//! Read as a slice of [`Lanes`], a signal is its eight polyphase parts. Such a band is below their
//! own Nyquist, so its bins are just the sum of theirs, each delayed by its lane. That leaves out the
//! last three stages of the transform, and every shuffle.

use std::sync::Arc;

use num_complex::Complex;

use super::lane::LaneFft;
use super::lengths::{is_smooth, pad};
use super::twiddles::root_of_unity;
use crate::memory::{SCRATCH, collected};
use crate::sample::Sample;
use crate::simd::kernel;
use crate::simd::lanes::{ComplexLanes, LANES, Lanes};
use crate::workspace::{Scratch, Workspace};

/// The same contract as [`RealFft`](super::RealFft).
pub struct NarrowFft<T> {
    parts: Arc<LaneFft<T>>,
    /// `exp(−2πi·k·lane/len)` for each bin `k`.
    delays: Vec<ComplexLanes<T>>,
}

impl<T: Sample> NarrowFft<T> {
    /// The plan for `len` samples, if there is one that reaches `bins` bins.
    pub fn for_band(len: usize, bins: usize, workspace: &Workspace) -> Option<Arc<Self>> {
        let most = len / (2 * LANES);
        let plan = || {
            let delay = |k: usize| ComplexLanes::from_fn(|lane| root_of_unity(k * lane, len));
            Self {
                parts: LaneFft::of_length(len / LANES, workspace),
                delays: collected(SCRATCH, (0..most).map(delay)),
            }
        };
        let is_possible = len == 2 * LANES * most && (1..=most).contains(&bins) && is_smooth(len);
        is_possible.then(|| workspace.cached([len as u64, 0, 0, 0, 0], plan))
    }

    pub fn forward<'w>(
        &self,
        signal: &[T],
        bins: usize,
        workspace: &'w Workspace,
    ) -> Scratch<'w, Complex<T>> {
        let mut spectrum = workspace.dirty(bins);
        let mut parts = workspace.dirty::<Lanes<T>>(2 * self.delays.len());
        let mut spectra = workspace.dirty(bins);
        pad(signal, bytemuck::cast_slice_mut(&mut parts));
        self.parts.forward(&mut parts, &mut spectra);
        gather(&spectra, &self.delays, &mut spectrum);
        spectrum
    }

    pub fn inverse(&self, spectrum: &[Complex<T>], signal: &mut [T], workspace: &Workspace) {
        let mut spectra = workspace.dirty(spectrum.len());
        let mut parts = workspace.dirty::<Lanes<T>>(2 * self.delays.len());
        scatter(spectrum, &self.delays, &mut spectra);
        self.parts.inverse(&spectra, &mut parts);
        signal.copy_from_slice(&bytemuck::cast_slice(&parts)[..signal.len()]);
    }
}

kernel!(
    /// Delays each part's bins, and adds the parts up.
    fn gather<I: Isa, T: Sample>(
        spectra: &[ComplexLanes<T>],
        delays: &[ComplexLanes<T>],
        spectrum: &mut [Complex<T>],
    ) {
        let (spectra, last) =
            bytemuck::cast_slice::<_, ComplexLanes<T, I>>(spectra).as_chunks::<4>();
        let delays: &[ComplexLanes<T, I>] = bytemuck::cast_slice(delays);
        let (fours, rest) = spectrum.as_chunks_mut::<4>();
        for ((four, x), delay) in fours.iter_mut().zip(spectra).zip(delays.as_chunks::<4>().0) {
            let [a, b, c, d] = [x[0] * delay[0], x[1] * delay[1], x[2] * delay[2], x[3] * delay[3]];
            Lanes::sums([a.re(), a.im(), b.re(), b.im(), c.re(), c.im(), d.re(), d.im()])
                .write(four);
        }
        for ((bin, &x), &delay) in rest.iter_mut().zip(last).zip(&delays[4 * spectra.len()..]) {
            *bin = Complex::new(T::of((x * delay).re().total()), T::of((x * delay).im().total()));
        }
    }
);

kernel!(
    /// The transpose of [`gather`].
    fn scatter<I: Isa, T: Sample>(
        spectrum: &[Complex<T>],
        delays: &[ComplexLanes<T>],
        spectra: &mut [ComplexLanes<T>],
    ) {
        let spectra: &mut [ComplexLanes<T, I>] = bytemuck::cast_slice_mut(spectra);
        for ((part, &bin), &delay) in
            spectra.iter_mut().zip(spectrum).zip(bytemuck::cast_slice(delays))
        {
            *part = ComplexLanes::splat(bin).times_conj(delay);
        }
    }
);
