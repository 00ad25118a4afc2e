//! The Huber norm of the residual.

use super::robust::{Convex, curved, observed_rms};
use crate::error::Result;
use crate::misfit::{Hessian, Measurement, Misfit, Pair};
use crate::options::settings;
use crate::sample::Sample;
use crate::simd::elementary::{larger, smaller};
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

    impl Settings {
        const IS_LOCAL: bool = true;
    }
}

/// `ρ` for one threshold.
#[derive(Clone, Copy)]
struct Clipped(f64);

impl Convex for Clipped {
    #[inline(always)]
    fn cost(self, size: f64) -> f64 {
        let clipped = smaller(size, self.0);
        clipped * (size - 0.5 * clipped)
    }

    #[inline(always)]
    fn pull<T: Sample>(self, residual: T) -> T {
        larger(smaller(residual, T::of(self.0)), -T::of(self.0))
    }
}

impl<T: Sample> Misfit<T> for Huber {
    #[inline(never)]
    fn compute(
        &self,
        pair: Pair<'_, T>,
        source: Option<&mut [T]>,
        workspace: &Workspace,
    ) -> Result<Measurement> {
        let threshold = self.threshold.or_else(|| observed_rms(pair, workspace));
        Ok(threshold.map_or(Measurement::SKIPPED, |it| Clipped(it).measure(pair, source)))
    }

    fn compute_hessian(
        &self,
        pair: Pair<'_, T>,
        direction: &[T],
        kind: Hessian,
        product: &mut [T],
        workspace: &Workspace,
    ) -> Result<bool> {
        let threshold = self.threshold.or_else(|| observed_rms(pair, workspace));
        let Some(threshold) = threshold else { return Ok(false) };
        curved((pair, direction, kind), product, |size| f64::from(size < threshold));
        Ok(true)
    }
}
