//! Estimation of the source wavelet.

use ndarray::{Array1, ArrayView1};
use num_complex::Complex;

use super::survey::Survey;
use crate::error::{Range, Result};
use crate::fft::{RealFft, padded_length};
use crate::sample::Sample;
use crate::simd::vector::peak_of;
use crate::wave::{Model, Propagator, Shot};
use crate::workspace::Workspace;

impl<T: Sample> Survey<T> {
    /// The one wavelet with which `model` best fits the observed data, sampled at the time step.
    ///
    /// The data are linear in the wavelet, so each frequency is a least-squares problem in one
    /// unknown (Pratt 1999, <https://doi.org/10.1190/1.1444597>). With `P` the traces that the
    /// first shot's wavelet `W` predicts, `D` the observed ones, and sums over all traces,
    ///
    /// ```text
    /// estimate = W · Σ conj(P)·D / (Σ |P|² + water_level · max Σ |P|²)
    /// ```
    ///
    /// So `W` must cover the band of the data, and only what falls after time zero is kept. A
    /// `water_level` of 1e-5 suits clean data.
    ///
    /// # Errors
    /// If `water_level` is not positive, the propagator refuses the model or a shot, or nothing
    /// reaches the receivers.
    pub fn estimate_wavelet(&self, model: &Model, water_level: f64) -> Result<Vec<f64>> {
        Range::Positive.check("water_level", water_level)?;
        let scheme = self.scheme();
        let propagator = Propagator::<T>::new(scheme, model)?;
        let mut wavelet = self.shots()[0].wavelet.clone();
        wavelet.resize(scheme.steps(), 0.0);

        let len = padded_length(scheme.samples());
        let bins = len / 2 + 1;
        let zeros = || (Array1::<Complex<f64>>::zeros(bins), Array1::<f64>::zeros(bins));
        let (mut cross, mut power) = zeros();
        self.for_each_shot(
            |_, shot, observed| {
                let predicted =
                    propagator.record(&Shot { wavelet: wavelet.clone(), ..shot.clone() })?;
                let (workspace, (mut cross, mut power)) = (Workspace::new(), zeros());
                let spectrum = |trace: ArrayView1<'_, T>| {
                    let trace: Vec<f64> = trace.iter().map(|sample| sample.as_f64()).collect();
                    Array1::from(workspace.spectrum(&trace).to_vec())
                };
                for (predicted, observed) in predicted.outer_iter().zip(observed.outer_iter()) {
                    let predicted = spectrum(predicted);
                    cross += &(predicted.mapv(|bin| bin.conj()) * spectrum(observed));
                    power += &predicted.mapv(|bin| bin.norm_sqr());
                }
                Ok((cross, power))
            },
            |sums| {
                cross += &sums.0;
                power += &sums.1;
            },
        )?;
        let peak = peak_of(&power);
        let floor = water_level * Range::Positive.check("the predicted data's power", peak)?;

        // A transform that lasts as long as the traces' has the same frequencies.
        let workspace = Workspace::new();
        let fft = RealFft::<f64>::of_length(len * scheme.recording_stride(), &workspace);
        let mut spectrum = fft.forward(&wavelet, bins, &workspace);
        for ((bin, cross), power) in spectrum.iter_mut().zip(cross).zip(power) {
            *bin *= cross / ((power + floor) * fft.len() as f64);
        }
        fft.inverse(&spectrum, &mut wavelet, &workspace);
        Ok(wavelet)
    }
}
