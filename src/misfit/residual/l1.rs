//! The L1 norm of the residual.

use super::robust::{Convex, curved, observed_rms};
use crate::error::Result;
use crate::misfit::{Hessian, Measurement, Misfit, Pair};
use crate::options::settings;
use crate::sample::Sample;
use crate::workspace::Workspace;

settings! {
    /// The integral of the residual's magnitude.
    ///
    /// ```text
    /// J = ∫|p − d| dt                   r = sign(p − d), and 0 where they are equal
    /// J = ∫√((p − d)² + ε²) − ε dt      r = (p − d)/√((p − d)² + ε²)          with smoothing
    /// ```
    ///
    /// Every sample pulls alike, so a spike does no harm and there is no scale to choose. It skips cycles
    /// as least squares does.
    ///
    /// Without `smoothing` it has a corner wherever a residual is zero, and a residual of mere rounding
    /// pulls as hard as an arrival. So set `smoothing`, to about 0.01, for data with quiet stretches, for
    /// a gradient check and for second derivatives. It is then the hybrid, or pseudo-Huber, norm over `ε`.
    ///
    /// ```
    /// use seismisfit::{L1, Misfit};
    ///
    /// let (predicted, observed) = ([0.5, 1.0, 0.0], [0.0, 1.0, 100.0]);
    /// assert_eq!(L1::new().evaluate(&predicted, &observed, 2.0)?, 201.0);
    /// assert_eq!(L1::new().adjoint_source(&predicted, &observed, 2.0)?, [1.0, 0.0, -1.0]);
    /// # Ok::<(), seismisfit::Error>(())
    /// ```
    ///
    /// Brossier, Operto and Virieux (2010), <https://doi.org/10.1190/1.3379323>.
    pub struct L1 {
        /// `ε`, as a fraction of each observed trace's root mean square. Unless it is 0, a silent
        /// observed trace is skipped.
        #[option(range = Between(0, 1e6))]
        smoothing: f64 = 0.0,
    }

    pub fn new();

    impl Settings {
        const IS_LOCAL: bool = true;
    }
}

#[derive(Clone, Copy)]
struct Sharp;

impl Convex for Sharp {
    #[inline(always)]
    fn cost(self, size: f64) -> f64 {
        size
    }

    #[inline(always)]
    fn pull<T: Sample>(self, residual: T) -> T {
        if residual == T::zero() { residual } else { T::one().copysign(residual) }
    }
}

/// The norm for one positive `ε`.
#[derive(Clone, Copy)]
struct Rounded(f64);

impl Convex for Rounded {
    #[inline(always)]
    fn cost(self, size: f64) -> f64 {
        size * (size / (size.hypot(self.0) + self.0))
    }

    #[inline(always)]
    fn pull<T: Sample>(self, residual: T) -> T {
        T::of(residual.as_f64() / residual.as_f64().hypot(self.0))
    }
}

impl L1 {
    fn rounded<T: Sample>(&self, pair: Pair<'_, T>, workspace: &Workspace) -> Option<Rounded> {
        Some(Rounded((self.smoothing * observed_rms(pair, workspace)?).max(f64::MIN_POSITIVE)))
    }
}

impl<T: Sample> Misfit<T> for L1 {
    #[inline(never)]
    fn compute(
        &self,
        pair: Pair<'_, T>,
        source: Option<&mut [T]>,
        workspace: &Workspace,
    ) -> Result<Measurement> {
        if self.smoothing == 0.0 {
            return Ok(Sharp.measure(pair, source));
        }
        let norm = self.rounded(pair, workspace);
        Ok(norm.map_or(Measurement::SKIPPED, |norm| norm.measure(pair, source)))
    }

    fn compute_hessian(
        &self,
        pair: Pair<'_, T>,
        direction: &[T],
        kind: Hessian,
        product: &mut [T],
        workspace: &Workspace,
    ) -> Result<bool> {
        // A corner at a fit has no curvature to give Gauss and Newton.
        if self.smoothing == 0.0 {
            product.fill(T::zero());
            return Ok(kind == Hessian::Exact);
        }
        let Some(Rounded(width)) = self.rounded(pair, workspace) else { return Ok(false) };
        let curvature = |size: f64| (width / size.hypot(width)).powi(2) / size.hypot(width);
        curved((pair, direction, kind), product, curvature);
        Ok(true)
    }
}
