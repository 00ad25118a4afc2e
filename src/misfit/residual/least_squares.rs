//! Least squares.

use crate::error::Result;
use crate::misfit::{Hessian, Measurement, Misfit, Pair};
use crate::options::settings;
use crate::sample::Sample;
use crate::simd::kernel;
use crate::simd::vector;
use crate::workspace::Workspace;

settings! {
    /// Half the integral of the squared residual: the classical misfit.
    ///
    /// ```text
    /// J = ½∫(p − d)² dt = ½Σ(p[i] − d[i])²·dt          r = p − d
    /// ```
    ///
    /// It has the best resolution, so use it to finish. It skips cycles once the traces are more than
    /// half a period apart.
    ///
    /// ```
    /// use seismisfit::{LeastSquares, Misfit};
    ///
    /// assert_eq!(LeastSquares::new().evaluate(&[3.0, 0.0], &[1.0, 0.0], 0.5)?, 1.0);
    /// # Ok::<(), seismisfit::Error>(())
    /// ```
    ///
    /// Tarantola (1984), <https://doi.org/10.1190/1.1441754>.
    pub struct LeastSquares {}

    pub fn new();

    impl Settings {
        const IS_LOCAL: bool = true;
    }
}

impl<T: Sample> Misfit<T> for LeastSquares {
    #[inline(never)]
    fn compute(
        &self,
        pair: Pair<'_, T>,
        source: Option<&mut [T]>,
        _: &Workspace,
    ) -> Result<Measurement> {
        Ok(Measurement::new(0.5 * pair.dt() * residual(pair.predicted(), pair.observed(), source)))
    }

    fn compute_hessian(
        &self,
        _: Pair<'_, T>,
        direction: &[T],
        _: Hessian,
        product: &mut [T],
        _: &Workspace,
    ) -> Result<bool> {
        product.copy_from_slice(direction);
        Ok(true)
    }
}

kernel!(
    /// Returns `Σ(p − d)²`, and writes `p − d` if there is a place for it.
    pub(super) fn residual<I: Isa, T: Sample>(
        predicted: &[T],
        observed: &[T],
        source: Option<&mut [T]>,
    ) -> f64 {
        if let Some(source) = source {
            source
                .iter_mut()
                .zip(predicted.iter().zip(observed))
                .for_each(|(r, (&p, &d))| *r = p - d);
        }
        // The square of an `f32` may not be one.
        vector::sum_of(predicted, observed, |p, d| {
            let residual = p.as_f64() - d.as_f64();
            residual * residual
        })
    }
);
