//! The Huber norm of the residual.

use crate::error::Result;
use crate::misfit::{Measurement, Misfit, Pair};
use crate::options::settings;
use crate::sample::Sample;
use crate::signal::unit::Unit;
use crate::simd::elementary::{larger, smaller};
use crate::simd::kernel;
use crate::simd::vector;
use crate::workspace::Workspace;

settings! {
    /// Least squares for small residuals, and absolute values for large ones.
    ///
    /// ```text
    /// J = ∫ρ(p − d) dt          ρ(x) = ½x² up to |x| = δ, then δ·(|x| − ½δ)
    /// r = p − d, clipped to ±δ
    /// ```
    ///
    /// Use it in place of least squares on data with spikes or bursts of noise. It skips cycles just
    /// as least squares does. Its first derivative is continuous; its second jumps where a residual
    /// crosses the threshold.
    ///
    /// ```
    /// use seismisfit::{Huber, Misfit};
    ///
    /// let huber = Huber::new().with_threshold(1.0)?;
    /// assert_eq!(huber.adjoint_source(&[0.5, 0.0], &[0.0, 100.0], 0.004)?, [0.5, -1.0]);
    /// # Ok::<(), seismisfit::Error>(())
    /// ```
    ///
    /// Guitton and Symes (2003), <https://doi.org/10.1190/1.1598124>.
    pub struct Huber {
        /// `δ`, the residual at which the norm turns linear. By default it is each observed trace's
        /// root mean square, and a silent one is skipped.
        #[option(unit = "the data's units", range = Positive)]
        threshold: Option<f64>,
    }

    pub fn new();
}

impl<T: Sample> Misfit<T> for Huber {
    #[inline(never)]
    fn compute(
        &self,
        pair: Pair<'_, T>,
        source: Option<&mut [T]>,
        workspace: &Workspace,
    ) -> Result<Measurement> {
        let Some(threshold) = self.threshold.or_else(|| observed_rms(pair, workspace)) else {
            return Ok(Measurement::SKIPPED);
        };
        let sum = clipped_residual(pair.predicted(), pair.observed(), threshold, source);
        Ok(Measurement::new(sum * pair.dt()))
    }
}

/// The root mean square of the observed trace, unless that is silent.
pub(super) fn observed_rms<T: Sample>(pair: Pair<'_, T>, workspace: &Workspace) -> Option<f64> {
    let norm = Unit::new(pair.observed(), pair.observed_peak(), workspace).norm;
    (norm > 0.0).then(|| norm / (pair.samples() as f64).sqrt())
}

kernel!(
    /// Returns `Σρ(p − d)`, and writes `ρ′(p − d)` if there is a place for it.
    fn clipped_residual<I: Isa, T: Sample>(
        predicted: &[T],
        observed: &[T],
        threshold: f64,
        source: Option<&mut [T]>,
    ) -> f64 {
        if let Some(source) = source {
            let limit = T::of(threshold);
            for (source, (&p, &d)) in source.iter_mut().zip(predicted.iter().zip(observed)) {
                *source = larger(smaller(p - d, limit), -limit);
            }
        }
        vector::sum_of(predicted, observed, |p, d| {
            let size = (p - d).abs().as_f64();
            let clipped = smaller(size, threshold);
            clipped * (size - 0.5 * clipped)
        })
    }
);
