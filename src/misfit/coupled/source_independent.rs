//! The misfit of traces that are convolved with each other's reference.

use num_complex::Complex;

use crate::error::Result;
use crate::misfit::shot_spectra::{Gradients, ShotSpectra};
use crate::misfit::traits::compute_as_a_shot_of_one;
use crate::misfit::{Measurement, Misfit, Pairs};
use crate::options::settings;
use crate::sample::{Sample, is_single};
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

/// The least norm of `pᵣ ∗ dᵣ`, for traces of unit norm, that `f32` can carry.
const MIN_OVERLAP: f64 = 0.05;

/// The reference trace, and `Σ(pᵣ ∗ dᵣ)²` of its unit traces.
type Reference = (usize, f64);

impl SourceIndependent {
    /// There is none if that trace is left out.
    fn reference<U: Sample>(&self, shot: &ShotSpectra<'_, U>) -> Result<Option<Reference>> {
        let loudest = shot.norms.iter().map(|norms| norms[1]).fold(0.0, f64::max);
        let first_loud = shot.norms.iter().position(|norms| norms[1] >= (1.0 - 5e-6) * loudest);
        let reference = self.reference.or(first_loud).unwrap_or_default();
        shot.check_index("reference", reference)?;
        Ok(shot.get(reference).map(|[p_r, d_r]| {
            let mut spectrum = shot.workspace.copy(p_r);
            vector::multiply_complex(&mut spectrum, d_r);
            (reference, energy(&spectrum))
        }))
    }

    fn measure<U: Sample>(
        &self,
        shot: &ShotSpectra<'_, U>,
        reference: Option<Reference>,
        results: &mut [Measurement],
        gradients: &mut Gradients<'_, U>,
    ) {
        let Some((r, own)) = reference else { return };
        let Some([p_r, d_r]) = shot.get(r) else { return };
        if self.normalized && own.sqrt() < vector::rounding_floor::<U>() {
            return;
        }
        let (workspace, len, dt) = (shot.workspace, shot.fft.len() as f64, shot.sampling.dt);
        let [predicted_norm, observed_norm] = shot.norms[r];
        let scale = if self.normalized {
            own.recip()
        } else {
            (predicted_norm * observed_norm * dt).powi(2) * dt
        };

        let mut total = 0.0;
        for (i, result) in results.iter_mut().enumerate() {
            let Some([p_i, d_i]) = shot.get(i) else { continue };
            let [a, b] = [0, 1].map(|side| shot.norms[i][side] / shot.norms[r][side]);
            // The residual's spectrum, in multiples of the larger side.
            let (mut residual, unit) = (workspace.zeros(shot.bins), a.max(b));
            if i != r {
                vector::add_product::<U, false>(&mut residual, U::of(a / unit), p_i, d_r);
                vector::add_product::<U, false>(&mut residual, U::of(-b / unit), d_i, p_r);
            }
            if self.truncated {
                let mut kept = workspace.dirty(shot.sampling.samples);
                shot.fft.inverse(&residual, &mut kept, workspace);
                vector::scale(&mut kept, len.recip());
                residual.copy_from_slice(&shot.fft.forward(&kept, shot.bins, workspace));
            }
            *result = Measurement::new(0.5 * scale * unit * unit * energy(&residual));
            total += shot.weights[i] * result.value;

            if gradients.are_wanted() && i != r {
                let gain = shot.weights[i] * scale * unit / len;
                gradients.add::<true>(i, gain * a, [&residual, d_r]);
                gradients.add::<true>(r, -gain * b, [&residual, d_i]);
            }
        }
        if gradients.are_wanted() && self.normalized {
            let mut spectrum = workspace.copy(p_r);
            vector::multiply_complex(&mut spectrum, d_r);
            gradients.add::<true>(r, -2.0 * total / own / len, [&spectrum, d_r]);
        }
    }

    /// Measures in the precision `U`, and says whether that sufficed.
    fn measure_in<T: Sample, U: Sample>(
        &self,
        pairs: Pairs<'_, T>,
        sources: Option<&mut [T]>,
        results: &mut [Measurement],
        workspace: &Workspace,
    ) -> Result<bool> {
        let shot = ShotSpectra::<U>::new(pairs, None, workspace);
        let reference = self.reference(&shot)?;
        if is_single::<U>() && reference.is_some_and(|(_, own)| own.sqrt() < MIN_OVERLAP) {
            return Ok(false);
        }
        shot.with_sources(pairs, sources, false, &mut |gradients| {
            self.measure(&shot, reference, results, gradients);
            Ok(())
        })?;
        Ok(true)
    }
}

/// `Σx²` of the signal with this whole `spectrum`, by Parseval's theorem.
fn energy<U: Sample>(spectrum: &[Complex<U>]) -> f64 {
    let (parts, last) = (bytemuck::cast_slice::<_, U>(spectrum), spectrum.len() - 1);
    let ends = spectrum[0].norm_sqr().as_f64() + spectrum[last].norm_sqr().as_f64();
    (vector::dot(parts, parts) - 0.5 * ends) / last as f64
}

impl<T: Sample> Misfit<T> for SourceIndependent {
    compute_as_a_shot_of_one!();

    #[inline(never)]
    fn compute_coupled(
        &self,
        pairs: Pairs<'_, T>,
        mut sources: Option<&mut [T]>,
        results: &mut [Measurement],
        workspace: &Workspace,
    ) -> Result<()> {
        if !self.measure_in::<T, T>(pairs, sources.as_deref_mut(), results, workspace)? {
            self.measure_in::<T, f64>(pairs, sources, results, workspace)?;
        }
        Ok(())
    }
}
