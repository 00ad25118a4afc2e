//! What the robust norms share: their default scale, and the sums over a residual.

use crate::misfit::{Measurement, Pair};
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
