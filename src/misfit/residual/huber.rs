//! The Huber norm of the residual.

use multiversion::multiversion;

use crate::error::{Range, Result};
use crate::misfit::{Measurement, Misfit, Pair};
use crate::options::{Field, Settings};
use crate::sample::Sample;
use crate::signal::unit::Unit;
use crate::simd::elementary::{larger, smaller};
use crate::simd::vector;
use crate::workspace::Workspace;

/// Least squares for small residuals, and their absolute value for large ones:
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
/// | option | unit | default |
/// |---|---|---|
/// | `threshold`, `δ` | the data's | each observed trace's root mean square; a silent one is skipped |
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
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Huber {
    threshold: Option<f64>,
}

impl Huber {
    /// The Huber norm, with a threshold that follows each observed trace.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets one threshold for all traces, in the data's units.
    ///
    /// # Errors
    /// Unless it is positive and finite.
    pub fn with_threshold(self, threshold: f64) -> Result<Self> {
        Self { threshold: Some(threshold) }.validated()
    }
}

impl Settings for Huber {
    const NAME: &str = "huber";
    const SUMMARY: &str = "Least squares for small residuals, and absolute values for large ones.";

    fn blank() -> Self {
        Self::new()
    }

    fn fields(&mut self) -> Vec<Field<'_>> {
        let doc = "The residual at which the norm turns linear, in the data's units. \
                   By default, the observed trace's root mean square.";
        vec![Field::new("threshold", &mut self.threshold, doc).within(Range::Positive)]
    }
}

impl<T: Sample> Misfit<T> for Huber {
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

/// Returns `Σρ(p − d)`, and writes `ρ′(p − d)` if there is a place for it.
#[multiversion(targets("x86_64+avx2"))]
fn clipped_residual<T: Sample>(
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
