//! The dot-product test of an operator's transpose.

use std::fmt;

use ndarray::{Array2, Ix2};

use super::differences::noise;
use crate::error::Result;
use crate::memory::zeros;
use crate::operator::{Operator, group_size};
use crate::sample::{Sample, is_single};
use crate::signal::Sampling;

/// The pairs of random traces that are tried. The products of a single pair can agree by chance.
const TRIALS: usize = 4;

/// The result of a [`dot_test`]. Print it for the verdict.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
#[must_use]
pub struct DotReport {
    /// Whether `error` is within `tolerance`.
    pub passed: bool,
    /// The difference between the two products, over the size that each has by chance. It estimates
    /// the relative error of the transpose.
    pub error: f64,
    /// 1e-10 for `f64` samples, and 1e-4 for `f32`.
    pub tolerance: f64,
}

impl fmt::Display for DotReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let verdict = if self.passed { "right" } else { "wrong, or the step is not linear" };
        let Self { error, tolerance, .. } = self;
        write!(f, "the transpose is {verdict}: its error is {error:.1e}, and {tolerance:e} passes")
    }
}

/// Tests an operator's transpose on random traces `x` and `y`, of which `x` has so many `samples`, `dt`
/// seconds apart:
///
/// ```text
/// Σ (A·x)·y·dt_out = Σ x·(Aᵀ·y)·dt
/// ```
///
/// Name the precision, as in `dot_test::<f64>(&operator, 500, 0.004)`.
///
/// # Errors
/// If the operator refuses such traces. A wrong transpose is not an error, but a [`DotReport`] that has
/// not passed.
pub fn dot_test<T: Sample>(
    operator: &dyn Operator<T>,
    samples: usize,
    dt: f64,
) -> Result<DotReport> {
    let (output, rows) = (operator.output(Sampling::new(samples, dt)?)?, group_size(operator, 0)?);
    let random = |samples: usize, stream: usize| {
        let mut traces: Array2<T> = zeros("random traces", Ix2(rows, samples))?;
        traces.iter_mut().zip(noise(0, stream)).for_each(|(x, noise)| *x = T::of(noise));
        Result::<_>::Ok(traces)
    };
    // The product, and the root of its terms' squares.
    let product = |a: &Array2<T>, b: &Array2<T>, dt: f64| {
        let terms = a.iter().zip(b).map(|(a, b)| a.as_f64() * b.as_f64() * dt);
        terms.fold((0.0, 0f64), |(sum, size), term| (sum + term, size.hypot(term)))
    };

    let (mut gap, mut size) = (0f64, f64::MIN_POSITIVE);
    for trial in 0..TRIALS {
        let (x, y) = (random(samples, 2 * trial)?, random(output.samples, 2 * trial + 1)?);
        let forth = product(&Operator::applied(&operator, x.view(), dt)?, &y, output.dt);
        let back = product(&x, &Operator::transposed(&operator, y.view(), dt, samples)?, dt);
        (gap, size) = (gap.hypot(forth.0 - back.0), size.hypot(forth.1.max(back.1)));
    }
    let (error, tolerance) = (gap / size, if is_single::<T>() { 1e-4 } else { 1e-10 });
    Ok(DotReport { passed: error <= tolerance, error, tolerance })
}
