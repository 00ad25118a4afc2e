//! The misfit of traces that are convolved with each other's reference.

use crate::error::Result;
use crate::misfit::shot_spectra::{Gradients, ShotSpectra};
use crate::misfit::traits::compute_as_a_shot_of_one;
use crate::misfit::{Measurement, Misfit, Pairs};
use crate::options::settings;
use crate::sample::Sample;
use crate::simd::vector;
use crate::workspace::Workspace;

settings! {
    /// Least squares in which the wavelet cancels, because each side is convolved with the other's.
    ///
    /// ```text
    /// Jᵢ = ½∫(pᵢ ∗ dᵣ − dᵢ ∗ pᵣ)² dt          divided by ∫(pᵣ ∗ dᵣ)² dt if normalized
    /// ```
    ///
    /// `r` is the shot's reference trace. Use it in place of least squares when the wavelet or the origin
    /// time is unknown. It skips cycles as least squares does, in the delays from the reference.
    ///
    /// It couples the traces along the last axis that is not time. A pair with a silent trace is
    /// skipped, and so is a whole shot whose reference is silent or has a weight of 0.
    ///
    /// ```
    /// use seismisfit::ndarray::Array2;
    /// use seismisfit::{Gather, SourceIndependent, signal::ricker};
    ///
    /// let shot = |frequency: f64, origin: f64| {
    ///     Array2::from_shape_fn((3, 999), |(k, i)| ricker(frequency, 0.004 * i as f64 - origin - 0.1 * k as f64))
    /// };
    /// let (predicted, observed) = (shot(5.0, 1.0), shot(8.0, 2.0));
    /// let result = Gather::new(predicted.view(), observed.view(), 0.004)?.evaluate(&SourceIndependent::new())?;
    /// assert!(result.value < 1e-20);
    /// # Ok::<(), seismisfit::Error>(())
    /// ```
    ///
    /// Choi and Alkhalifah (2011), <https://doi.org/10.1190/geo2010-0210.1>.
    pub struct SourceIndependent {
        /// `r`, counted from 0. By default it is the observed trace of most energy, or the first of
        /// those that are within 0.001 % of that.
        #[option(range = NonNegative)]
        reference: Option<usize>,
        /// Whether to divide by the reference's own term. Without that, a quieter prediction fits better.
        normalized: bool = true,
        /// Whether to keep only as many samples of the residual as a trace has. Events that the record's
        /// end cuts then do no harm, but the reference must arrive early.
        truncated: bool = false,
    }

    pub fn new();

    impl Settings {
        const COUPLES_TRACES: bool = true;
    }
}

impl SourceIndependent {
    fn measure(
        &self,
        shot: &ShotSpectra<'_>,
        results: &mut [Measurement],
        gradients: &mut Gradients<'_>,
    ) -> Result<()> {
        let loudest = shot.norms.iter().map(|norms| norms[1]).fold(0.0, f64::max);
        let first_loud = shot.norms.iter().position(|norms| norms[1] >= (1.0 - 5e-6) * loudest);
        let reference = self.reference.or(first_loud).unwrap_or_default();
        shot.check_index("reference", reference)?;
        let Some([p_r, d_r]) = shot.get(reference) else { return Ok(()) };

        let (workspace, len, dt) = (shot.workspace, shot.fft.len(), shot.sampling.dt);
        let (mut spectrum, mut signal) = (workspace.copy(p_r), workspace.dirty(len));
        vector::multiply_complex(&mut spectrum, d_r);
        shot.fft.inverse(&spectrum, &mut signal, workspace);
        let own = vector::dot(&signal, &signal) / (len as f64).powi(2);
        if self.normalized && own.sqrt() < vector::rounding_floor::<f64>() {
            return Ok(());
        }
        let [predicted_norm, observed_norm] = shot.norms[reference];
        let scale = if self.normalized {
            own.recip()
        } else {
            (predicted_norm * observed_norm * dt).powi(2) * dt
        };

        let residual = &mut signal[..if self.truncated { shot.sampling.samples } else { len }];
        let mut total = 0.0;
        for (i, result) in results.iter_mut().enumerate() {
            let Some([p_i, d_i]) = shot.get(i) else { continue };
            let [a, b] =
                [0, 1].map(|side| shot.norms[i][side] / shot.norms[reference][side] / len as f64);
            for (k, bin) in spectrum.iter_mut().enumerate() {
                *bin = a * (p_i[k] * d_r[k]) - b * (d_i[k] * p_r[k]);
            }
            shot.fft.inverse(&spectrum, residual, workspace);
            *result = Measurement::new(0.5 * scale * vector::dot(residual, residual));
            total += shot.weights[i] * result.value;

            if gradients.are_wanted() {
                let (by_spectrum, gain) =
                    (shot.fft.forward(residual, shot.bins, workspace), shot.weights[i] * scale);
                let by_spectrum = &by_spectrum[..];
                gradients.add(i, |k| gain * a * by_spectrum[k] * d_r[k].conj());
                gradients.add(reference, |k| -gain * b * by_spectrum[k] * d_i[k].conj());
            }
        }
        if gradients.are_wanted() && self.normalized {
            let gain = -2.0 * total / own / len as f64;
            gradients.add(reference, |k| gain * d_r[k].norm_sqr() * p_r[k]);
        }
        Ok(())
    }
}

impl<T: Sample> Misfit<T> for SourceIndependent {
    compute_as_a_shot_of_one!();

    #[inline(never)]
    fn compute_coupled(
        &self,
        pairs: Pairs<'_, T>,
        sources: Option<&mut [T]>,
        results: &mut [Measurement],
        workspace: &Workspace,
    ) -> Result<()> {
        let shot = ShotSpectra::new(pairs, None, workspace);
        shot.with_sources(pairs, sources, false, &mut |gradients| {
            self.measure(&shot, results, gradients)
        })
    }
}
