//! What the robust norms share: their default scale, the sums over a residual, and their curvature.

use crate::misfit::{Hessian, Measurement, Pair};
use crate::sample::Sample;
use crate::signal::unit::Unit;
use crate::simd::elementary::smaller;
use crate::simd::{Isa, kernel, vector};
use crate::workspace::Workspace;

/// The root mean square of the observed trace, unless that is silent.
pub fn observed_rms<T: Sample>(pair: Pair<'_, T>, workspace: &Workspace) -> Option<f64> {
    let norm = Unit::new(pair.observed(), pair.observed_peak(), workspace).norm;
    (norm > 0.0).then(|| norm / (pair.record() as f64).sqrt())
}

/// Writes the Hessian `product` of a norm with this `curvature` at a residual's magnitude. Gauss and
/// Newton's has that at a fit.
pub fn curved<T: Sample>(
    (pair, direction, kind): (Pair<'_, T>, &[T], Hessian),
    product: &mut [T],
    curvature: impl Fn(f64) -> f64,
) {
    let sizes = pair.predicted().iter().zip(pair.observed()).map(|(&p, &d)| (p - d).abs().as_f64());
    for ((product, &along), size) in product.iter_mut().zip(direction).zip(sizes) {
        *product = along * T::of(curvature(if kind == Hessian::Exact { size } else { 0.0 }));
    }
}

/// A norm `∫ρ(p − d) dt` under which the pull of an outlier levels off.
pub trait Convex: Copy {
    /// `ρ`, of the residual's magnitude.
    fn cost(self, size: f64) -> f64;

    /// `ρ′`.
    fn pull<T: Sample>(self, residual: T) -> T;

    fn measure<T: Sample>(self, pair: Pair<'_, T>, source: Option<&mut [T]>) -> Measurement {
        Measurement::new(convex_sum(self, pair.predicted(), pair.observed(), source) * pair.dt())
    }
}

kernel!(
    /// Returns `Σρ(p − d)`, and writes `ρ′(p − d)` if there is a place for it.
    fn convex_sum<I: Isa, T: Sample, N: Convex>(
        norm: N,
        predicted: &[T],
        observed: &[T],
        source: Option<&mut [T]>,
    ) -> f64 {
        if let Some(source) = source {
            for (source, (&p, &d)) in source.iter_mut().zip(predicted.iter().zip(observed)) {
                *source = norm.pull(p - d);
            }
        }
        vector::sum_of(predicted, observed, |p, d| norm.cost((p - d).abs().as_f64()))
    }
);

/// Residuals this far below the knee count as in least squares, to rounding. Up to this far above it,
/// `f32` holds their squares.
const SPAN: f64 = 1e9;

/// A norm `½k²·∫f((p − d)²/k²) dt` under which the pull of an outlier falls to zero beyond a knee `k`.
/// `f` starts with a slope of 1.
pub trait Redescending: Sized {
    /// `f`.
    fn cost<U: Sample, I: Isa>(square: U) -> U;

    /// `residual·f′`.
    fn pull<U: Sample>(residual: U, square: U) -> U;

    /// The derivative of that in the residual.
    fn curvature(square: f64) -> f64;

    /// A pair with no `knee` is skipped.
    fn measure<T: Sample>(
        knee: Option<f64>,
        pair: Pair<'_, T>,
        source: Option<&mut [T]>,
        workspace: &Workspace,
    ) -> Measurement {
        let Some(knee) = knee else { return Measurement::SKIPPED };
        let peak = pair.predicted_peak().max(pair.observed_peak()).as_f64();
        let knee = knee.min(SPAN * peak).max(f64::MIN_POSITIVE);
        let sum = if peak < SPAN * knee && T::of(knee.recip()).is_normal() {
            redescending_sum::<T, T, Self>(pair, knee, source, workspace)
        } else {
            redescending_sum::<T, f64, Self>(pair, knee, source, workspace)
        };
        Measurement::new(0.5 * knee * sum * knee * pair.dt())
    }
}

kernel!(
    /// Returns `Σf((p − d)²/knee²)`, and writes the source if there is a place for it. The arithmetic
    /// is done in `U`.
    fn redescending_sum<I: Isa, T: Sample, U: Sample, N: Redescending>(
        pair: Pair<'_, T>,
        knee: f64,
        source: Option<&mut [T]>,
        workspace: &Workspace,
    ) -> f64 {
        let (predicted, observed, gain) = (pair.predicted(), pair.observed(), U::of(knee.recip()));
        let residuals = || predicted.iter().zip(observed).map(|(&p, &d)| U::of((p - d).as_f64()));
        let square = |residual: U| smaller((residual * gain) * (residual * gain), U::max_value());
        if let Some(source) = source {
            for (source, residual) in source.iter_mut().zip(residuals()) {
                *source = T::of(N::pull(residual, square(residual)).as_f64());
            }
        }
        let mut terms = workspace.dirty::<U>(predicted.len());
        for (term, residual) in terms.iter_mut().zip(residuals()) {
            *term = N::cost::<U, I>(square(residual));
        }
        vector::sum(&terms)
    }
);

/// Makes a misfit of a type whose method `knee` sizes the norm `$shape` for a pair.
macro_rules! redescending {
    ($misfit:ty as $shape:ty) => {
        impl<T: Sample> $crate::misfit::Misfit<T> for $misfit {
            #[inline(never)]
            fn compute(
                &self,
                pair: Pair<'_, T>,
                source: Option<&mut [T]>,
                workspace: &Workspace,
            ) -> $crate::Result<$crate::misfit::Measurement> {
                Ok(<$shape>::measure(self.knee(pair, workspace), pair, source, workspace))
            }

            fn compute_hessian(
                &self,
                pair: Pair<'_, T>,
                direction: &[T],
                kind: $crate::misfit::Hessian,
                product: &mut [T],
                workspace: &Workspace,
            ) -> $crate::Result<bool> {
                let Some(knee) = self.knee(pair, workspace) else { return Ok(false) };
                // Beyond this the curvature is 0 to rounding, and its terms could overflow.
                let square = |size: f64| (size / knee.max(f64::MIN_POSITIVE)).min(1e30).powi(2);
                let curvature = |size| <$shape>::curvature(square(size));
                super::robust::curved((pair, direction, kind), product, curvature);
                Ok(true)
            }
        }
    };
}

pub(super) use redescending;
