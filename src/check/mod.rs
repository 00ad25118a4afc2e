//! Tests whether an adjoint source is the derivative of its misfit.
//!
//! The predicted trace is moved both ways along several random directions `v`, by a range of steps
//! `h`. Central differences of the value are then compared with what the adjoint source `r` claims:
//!
//! ```text
//! (J(p + h·v) − J(p − h·v)) / 2h  →  Σ r[i]·v[i]·dt
//! ```
//!
//! The directions are white noise, so every sample is tested and the [`GradientReport`]'s error estimates
//! the relative L2 error of `r`. The step that counts is the one at which the differences agree best
//! with each other, not with `r`. A check takes 100 to 250 evaluations of the misfit.
//!
//! ```
//! use seismisfit::LeastSquares;
//! use seismisfit::check::check_gradient;
//!
//! let report = check_gradient(&LeastSquares::new(), &[1.0, 2.0, 0.5], &[0.0, 1.0, 2.0], 0.004)?;
//! assert!(report.passed, "{report}");
//! # Ok::<(), seismisfit::Error>(())
//! ```
//!
//! [`GradientCheck::check_closures`] tests code that knows nothing of this crate, and [`dot_test`] tests
//! the transpose of an [operator](crate::operator).

mod complex;
mod diagnosis;
mod differences;
mod dot;
mod report;

use std::sync::OnceLock;

pub use diagnosis::Diagnosis;
pub(crate) use diagnosis::{named_mistakes, relative_error};
pub use dot::{DotReport, dot_test};
use ndarray::ArrayView2;
use num_complex::Complex;
pub use report::{GradientReport, Row};

use crate::error::{Error, Range, Result, same_shape};
use crate::gather::Gather;
use crate::memory::{or_out_of_memory, zeroed};
use crate::misfit::{
    Describe, Measurement, Misfit, Pair, Pairs, Status, as_a_shot_of_one, measure_pairs,
};
use crate::sample::{Sample, is_single};
use crate::signal::unit::Unit;
use crate::signal::{Sampling, finite_peak};
use crate::simd::vector;
use crate::workspace::Workspace;
use differences::{Differences, Point};

/// Checks `misfit`'s adjoint source at one pair of traces, with the default [`GradientCheck`].
///
/// # Errors
/// If the misfit refuses the traces. A wrong adjoint source is not an error, but a [`GradientReport`] that
/// has not passed.
pub fn check_gradient<T: Sample, M: Misfit<T> + ?Sized>(
    misfit: &M,
    predicted: &[T],
    observed: &[T],
    dt: f64,
) -> Result<GradientReport> {
    GradientCheck::new().check(misfit, predicted, observed, dt)
}

/// The settings of a gradient check.
///
/// | setting | default |
/// |---|---|
/// | `tolerance` | 1e-6 for `f64` samples, 2e-3 for `f32` |
/// | `seed` | 0 |
/// | `directions` | 8 |
///
/// ```
/// use seismisfit::check::{Diagnosis, GradientCheck};
///
/// let (predicted, observed, dt) = ([1.0, 2.0, 0.5], [0.0, 1.0, 2.0], 0.004);
/// let residual = |p: &[f64]| p.iter().zip(observed).map(|(p, d)| d - p).collect::<Vec<_>>();
/// let value = |p: &[f64]| residual(p).iter().map(|r| 0.5 * r * r * dt).sum();
///
/// let report = GradientCheck::new().check_closures(value, residual, &predicted, dt)?;
/// assert_eq!(report.diagnosis, Diagnosis::WrongSign);
/// # Ok::<(), seismisfit::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
#[must_use]
pub struct GradientCheck {
    tolerance: Option<f64>,
    seed: u64,
    directions: usize,
}

impl Default for GradientCheck {
    fn default() -> Self {
        Self { tolerance: None, seed: 0, directions: 8 }
    }
}

impl GradientCheck {
    /// The default settings.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the largest relative error that passes.
    ///
    /// # Errors
    /// Unless it is positive and finite.
    pub fn with_tolerance(self, tolerance: f64) -> Result<Self> {
        Ok(Self { tolerance: Some(Range::Positive.check("tolerance", tolerance)?), ..self })
    }

    /// Picks other random directions. One seed always gives the same ones.
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Sets the number of directions. Fewer are cheaper, but give a rougher estimate of the error
    /// and tell mistakes apart less surely.
    ///
    /// # Errors
    /// Unless it is from 2 to 1000: along a single direction, any error looks like a factor.
    pub fn with_directions(self, directions: usize) -> Result<Self> {
        Range::Between(2.0, 1000.0).check("directions", directions as f64)?;
        Ok(Self { directions, ..self })
    }

    /// Checks `misfit`'s adjoint source at one pair of traces.
    ///
    /// A misfit that is not an [exact gradient](crate::Describe::is_exact_gradient)
    /// is checked with its target frozen by an [anchor](Pair::anchor), which is what its adjoint source assumes.
    ///
    /// # Errors
    /// If the misfit refuses the traces.
    pub fn check<T: Sample, M: Misfit<T> + ?Sized>(
        &self,
        misfit: &M,
        predicted: &[T],
        observed: &[T],
        dt: f64,
    ) -> Result<GradientReport> {
        let pair = Pair::new(predicted, observed, dt)?;
        self.check_traces(&misfit, Pairs::alone(&[Some(pair)], pair.sampling()))
    }

    /// As [`check`](Self::check), on the `[trace, time]` gather of one shot. This is the check for a
    /// misfit that [couples traces](crate::Describe::couples_traces).
    ///
    /// # Errors
    /// If the shapes differ, there is no trace, or the misfit refuses the traces.
    pub fn check_shot<T: Sample, M: Misfit<T> + ?Sized>(
        &self,
        misfit: &M,
        predicted: ArrayView2<'_, T>,
        observed: ArrayView2<'_, T>,
        dt: f64,
    ) -> Result<GradientReport> {
        self.check_gather(misfit, &Gather::new(predicted.view(), observed.view(), dt)?)
    }

    /// As [`check_shot`](Self::check_shot), with the gather's mute, weights, offsets and places. The
    /// traces are moved after the mute.
    ///
    /// # Errors
    /// If the gather is not valid or has no trace, or the misfit refuses the traces.
    pub fn check_gather<T: Sample, M: Misfit<T> + ?Sized>(
        &self,
        misfit: &M,
        shot: &Gather<'_, T>,
    ) -> Result<GradientReport> {
        let checker = Checker { check: self, misfit: &misfit, report: OnceLock::new() };
        let traces = shot.clone().with_threads(1).evaluate(&checker)?.statuses.len();
        Range::Positive.check("the number of traces", traces as f64)?;
        Ok(checker
            .report
            .into_inner()
            .unwrap_or_else(|| GradientReport::skipped(self.tolerance::<T>())))
    }

    fn check_traces<T: Sample>(
        &self,
        misfit: &dyn Misfit<T>,
        shot: Pairs<'_, T>,
    ) -> Result<GradientReport> {
        let (workspace, Sampling { samples, dt }) = (Workspace::new(), shot.sampling());
        let frozen_target = !misfit.is_exact_gradient();
        let [predicted, observed] = &or_out_of_memory(|| Ok(end_to_end(shot)))?;
        let measure = |moved: &[T], sources: Option<&mut [T]>| -> Result<(f64, Status)> {
            let pair = |(trace, moved): (usize, _)| {
                let Some(still) = shot.get(trace) else { return Ok(None) };
                let pair = Pair::new(moved, still.observed(), dt);
                let pair = pair.map_err(|error| shot.blame(trace, error))?.with_span(still.span());
                if frozen_target { pair.with_anchor(still.predicted()) } else { Ok(pair) }.map(Some)
            };
            let pairs = moved.chunks(samples).enumerate().map(pair).collect::<Result<Vec<_>>>()?;
            let shot = shot.replaced(&pairs, shot.sampling());
            let results = workspace.guarded(|| measure_pairs(misfit, shot, sources, &workspace))?;
            let status = results.iter().fold(Status::Skipped, |all, one| all.and(one.status));
            let terms = results.iter().zip(shot.weights());
            Ok((terms.map(|(result, weight)| weight * result.value).sum(), status))
        };
        let mut source = or_out_of_memory(|| Ok(zeroed("the adjoint source", predicted.len())))?;
        let (value, status) = measure(predicted, Some(&mut source))?;
        let report = if status == Status::Skipped {
            GradientReport::skipped(self.tolerance::<T>())
        } else {
            let amplitude = amplitude(&[predicted, observed])?;
            let point = Point { predicted, dt, amplitude, value, source: &source };
            self.run(point, &mut |moved| measure(moved, None).map(|moved| moved.0))?
        };
        Ok(GradientReport { status, frozen_target, ..report })
    }

    /// Checks that `adjoint_source` is the derivative of `value` at `predicted`, in the sense
    /// `δJ = Σ r[i]·δp[i]·dt`. Both take a predicted trace. For a plain gradient, let `dt` be 1.
    ///
    /// # Errors
    /// If `predicted` is empty, `dt` is not positive, the adjoint source has another length, or
    /// any of them or the value at `predicted` is not finite.
    pub fn check_closures<T: Sample>(
        &self,
        mut value: impl FnMut(&[T]) -> f64,
        adjoint_source: impl FnOnce(&[T]) -> Vec<T>,
        predicted: &[T],
        dt: f64,
    ) -> Result<GradientReport> {
        self.try_check_closures(|p| Ok(value(p)), |p| Ok(adjoint_source(p)), predicted, dt)
    }

    /// As [`check_closures`](Self::check_closures), for closures that can fail.
    ///
    /// # Errors
    /// As that, or the first error of either closure, unchanged.
    pub fn try_check_closures<T: Sample, E: From<Error>>(
        &self,
        mut value: impl FnMut(&[T]) -> Result<f64, E>,
        adjoint_source: impl FnOnce(&[T]) -> Result<Vec<T>, E>,
        predicted: &[T],
        dt: f64,
    ) -> Result<GradientReport, E> {
        Sampling::new(predicted.len(), dt)?;
        finite_peak("predicted", predicted)?;
        let centre = Range::Finite.check("the value", value(predicted)?)?;
        let source = adjoint_source(predicted)?;
        same_shape(("the adjoint source", &[source.len()]), ("predicted", &[predicted.len()]))?;
        finite_peak("the adjoint source", &source)?;
        let amplitude = amplitude(&[predicted])?;
        self.run(Point { predicted, dt, amplitude, value: centre, source: &source }, &mut value)
    }

    /// Checks that `source` is the derivative of `value` at `predicted`, in the sense of the
    /// [frequency domain](crate::frequency): `δJ = Re Σ conj(r)·δp`. It names a source that is
    /// [conjugated](Diagnosis::Conjugated). Each datum is moved in proportion to its own size, since
    /// spectra span many orders of magnitude.
    ///
    /// ```
    /// use seismisfit::check::{Diagnosis, GradientCheck};
    /// use seismisfit::num_complex::Complex64;
    ///
    /// let predicted = [Complex64::new(1.0, 2.0), Complex64::new(-0.5, 0.3)];
    /// let value = |p: &[Complex64]| Ok(p.iter().map(|p| 0.5 * p.norm_sqr()).sum());
    /// let source = predicted.map(|p| p.conj());
    /// let report: seismisfit::Result<_> = GradientCheck::new().check_complex(value, &source, &predicted);
    /// assert_eq!(report?.diagnosis, Diagnosis::Conjugated);
    /// # Ok::<(), seismisfit::Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`try_check_closures`](Self::try_check_closures).
    pub fn check_complex<T: Sample, E: From<Error>>(
        &self,
        value: impl FnMut(&[Complex<T>]) -> Result<f64, E>,
        source: &[Complex<T>],
        predicted: &[Complex<T>],
    ) -> Result<GradientReport, E> {
        complex::check(value, source, predicted, |value, source, point| {
            self.try_check_closures(value, |_| Ok(source.to_vec()), point, 1.0)
        })
    }

    fn tolerance<T: Sample>(&self) -> f64 {
        self.tolerance.unwrap_or(if is_single::<T>() { 2e-3 } else { 1e-6 })
    }

    fn run<T: Sample, E>(
        &self,
        point: Point<'_, T>,
        value: &mut dyn FnMut(&[T]) -> Result<f64, E>,
    ) -> Result<GradientReport, E> {
        let tolerance = self.tolerance::<T>();
        let differences = Differences::take(point, self.seed, self.directions, tolerance, value)?;
        Ok(GradientReport::new(&differences, tolerance))
    }
}

/// Stands in for a misfit, to be handed a gather's shot just as the misfit would be.
struct Checker<'a, T> {
    check: &'a GradientCheck,
    misfit: &'a dyn Misfit<T>,
    report: OnceLock<GradientReport>,
}

impl<T: Sample> Describe for Checker<'_, T> {
    fn couples_traces(&self) -> bool {
        true
    }
}

impl<T: Sample> Misfit<T> for Checker<'_, T> {
    fn compute(
        &self,
        pair: Pair<'_, T>,
        source: Option<&mut [T]>,
        workspace: &Workspace,
    ) -> Result<Measurement> {
        as_a_shot_of_one(self, pair, source, workspace)
    }

    fn compute_coupled(
        &self,
        shot: Pairs<'_, T>,
        _: Option<&mut [T]>,
        _: &mut [Measurement],
        _: &Workspace,
    ) -> Result<()> {
        let report = self.check.check_traces(self.misfit, shot)?;
        self.report.get_or_init(|| report);
        Ok(())
    }
}

/// All predicted traces and all observed ones, with zeros for those that are left out.
fn end_to_end<T: Sample>(shot: Pairs<'_, T>) -> [Vec<T>; 2] {
    [Pair::predicted, Pair::observed].map(|side| {
        let mut all = zeroed("a gather", shot.traces() * shot.samples());
        for (trace, row) in all.chunks_mut(shot.samples()).enumerate() {
            shot.get(trace).inspect(|pair| row.copy_from_slice(side(pair)));
        }
        all
    })
}

/// The unit of the steps: the rms of the first of `traces` that is not silent, or else 1.
fn amplitude<T: Sample>(traces: &[&[T]]) -> Result<f64> {
    let rms = |trace: &&[T]| {
        let norm = Unit::new(trace, vector::peak(trace), &Workspace::new()).norm;
        norm / (trace.len() as f64).sqrt()
    };
    or_out_of_memory(|| Ok(traces.iter().map(rms).find(|&rms| rms > 0.0).unwrap_or(1.0)))
}
