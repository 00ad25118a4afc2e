//! The spectra of a pair of whole traces, and their cross-spectrum.

use std::sync::Arc;

use num_complex::Complex;

use super::shift::{LagSearch, Shift};
use crate::fft::{RealFft, padded_length};
use crate::sample::Sample;
use crate::signal::Sampling;
use crate::simd::vector;
use crate::workspace::{Scratch, Workspace};

/// The lowest bins of `P` and `D`.
pub(crate) struct Spectra<'w, T: Sample> {
    pub predicted: Scratch<'w, Complex<T>>,
    pub observed: Scratch<'w, Complex<T>>,
    pub fft: Arc<RealFft<T>>,
    pub workspace: &'w Workspace,
}

impl<'w, T: Sample> Spectra<'w, T> {
    /// The first `bins` bins of both traces, padded to `len` samples.
    pub fn new(traces: [&[T]; 2], len: usize, bins: usize, workspace: &'w Workspace) -> Self {
        let fft = RealFft::of_length(len, workspace);
        let [predicted, observed] = fft.forward_both(traces, bins, workspace);
        Self { predicted, observed, fft, workspace }
    }

    /// All bins of both traces, padded as in [`Workspace::spectrum`].
    pub fn whole(traces: [&[T]; 2], workspace: &'w Workspace) -> Self {
        let len = padded_length(traces[0].len());
        Self::new(traces, len, len / 2 + 1, workspace)
    }

    /// The lag at which traces of unit norm correlate best, from their [whole](Self::whole) spectra.
    pub fn shift(
        &self,
        search: &LagSearch,
        (sampling, record): (Sampling, usize),
    ) -> Option<Shift> {
        search.shift([&self.predicted, &self.observed], (sampling, record), self.workspace)
    }

    /// Writes `gain` times the gradient of the shift's lag with respect to the predicted samples.
    pub fn shift_adjoint(&self, shift: &Shift, gain: f64, source: &mut [T]) {
        let (mut gradient, factor) = shift.gradient(self.observed.len(), self.workspace);
        self.cross_adjoint(&mut gradient, source);
        vector::scale(source, gain * factor);
    }

    /// What the record that a `shift` was sought in adds to the second derivative of the predicted
    /// trace's autocorrelation at zero lag, which is `−len·Σp′²`.
    pub fn bend_of_the_record(&self, shift: &Shift) -> f64 {
        shift.record.map_or(0.0, |record| {
            let mut power = self.workspace.copy(&self.predicted);
            vector::multiply_by_conjugate(&mut power, &self.predicted);
            record.interpolate(&record.correlation(&power, self.workspace), 0.0)[2]
        })
    }

    /// `conj(D)·P`, the spectrum of the correlation.
    pub fn cross(&self) -> Scratch<'w, Complex<T>> {
        let mut cross = self.workspace.copy(&self.predicted);
        vector::multiply_by_conjugate(&mut cross, &self.observed);
        cross
    }

    /// The transpose of [`cross`](Self::cross), back to the predicted samples. It destroys `gradient`.
    pub fn cross_adjoint(&self, gradient: &mut [Complex<T>], source: &mut [T]) {
        vector::multiply_complex(gradient, &self.observed);
        self.fft.inverse(gradient, source, self.workspace);
    }
}
