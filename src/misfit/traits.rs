//! The `Misfit` trait.

use std::sync::Arc;

use super::kind::Hessian;
use super::pair::{Measurement, Pair, Status};
use super::pairs::Pairs;
use crate::error::{Error, Result, same_shape};
use crate::memory::{collected, zeroed};
use crate::sample::Sample;
use crate::simd::vector;
use crate::workspace::Workspace;

/// What can be asked of a misfit without giving it samples.
///
/// For a misfit of your own, `impl Describe for Mine {}` is enough.
pub trait Describe: Send + Sync {
    /// The misfit's name, for reports.
    fn name(&self) -> &str {
        std::any::type_name::<Self>()
    }

    /// Whether the adjoint source is the derivative of the value. If it is not, the value cannot
    /// drive a line search.
    fn is_exact_gradient(&self) -> bool {
        true
    }

    /// Whether a trace's value depends on other traces of its shot. A [`Gather`](crate::Gather) then
    /// hands each whole shot to [`Misfit::compute_coupled`].
    fn couples_traces(&self) -> bool {
        false
    }

    /// Whether the result stays the same when zeros are cut off both ends of both traces, given the
    /// length of the [record](Pair::record). A [window](crate::Windowed) then hands over only its own
    /// samples, and so costs its own length.
    fn is_local(&self) -> bool {
        false
    }

    /// Whether this is a wrapper whose [`compute_coupled`](Misfit::compute_coupled) does nothing
    /// with its arguments but make a [`Call`](crate::Call) of them, and use that call's methods.
    ///
    /// A [Hessian product](crate::HessianProduct) then follows those steps by the chain rule, to the
    /// misfit inside. Otherwise it takes differences of the wrapper as a whole.
    fn is_made_of_calls(&self) -> bool {
        false
    }
}

/// A measure `J` of how far a predicted trace `p` is from an observed one `d`.
///
/// The adjoint source `r` is in forward time and satisfies `δJ = Σ r[i]·δp[i]·dt`. A misfit
/// implements [`compute`](Self::compute); users call [`evaluate`](Self::evaluate) and the two after it, or measure a whole
/// [`Gather`](crate::Gather).
///
/// ```
/// use seismisfit::{LeastSquares, Misfit, Workspace};
///
/// let (predicted, observed, dt) = ([1.0f32, 2.0], [1.0, 0.0], 0.5);
/// let misfit = LeastSquares::new();
/// assert_eq!(misfit.evaluate(&predicted, &observed, dt)?, 1.0);
/// assert_eq!(misfit.adjoint_source(&predicted, &observed, dt)?, [0.0, 2.0]);
///
/// // Both at once, with no allocation:
/// let (workspace, mut source) = (Workspace::new(), [0.0; 2]);
/// let measured = misfit.measure_into(&predicted, &observed, dt, Some(&mut source), &workspace)?;
/// assert_eq!((measured.value, source), (1.0, [0.0, 2.0]));
/// # Ok::<(), seismisfit::Error>(())
/// ```
pub trait Misfit<T: Sample>: Describe {
    /// Measures a validated pair. This is the method to implement, not the one to call.
    ///
    /// If there is a `source`, it is as long as the traces and holds anything. Overwrite all of it,
    /// unless the result is [`Measurement::SKIPPED`]. The caller checks that the value and the
    /// source are finite.
    ///
    /// # Errors
    /// If the settings do not suit the pair's length or sampling.
    ///
    /// # Panics
    /// It may, if it is called directly with a `source` of another length.
    /// [`measure_into`](Self::measure_into) makes that an error.
    fn compute(
        &self,
        pair: Pair<'_, T>,
        source: Option<&mut [T]>,
        workspace: &Workspace,
    ) -> Result<Measurement>;

    /// Measures the pairs of one shot together. Implement it only for a misfit that
    /// [couples traces](Describe::couples_traces), or that wraps one; by default it measures each
    /// pair by itself. [`as_a_shot_of_one`] then serves as `compute`, and a [`Call`](crate::Call) does a
    /// wrapper's bookkeeping.
    ///
    /// Each trace has a value `Jᵢ`, which goes into `results` without its weight. `sources` has a row
    /// for each trace, and gets the adjoint source of `Σ weightᵢ·Jᵢ`. Both come filled as if every
    /// trace were skipped.
    ///
    /// # Errors
    /// If the settings do not suit the traces' number, length or sampling.
    fn compute_coupled(
        &self,
        pairs: Pairs<'_, T>,
        sources: Option<&mut [T]>,
        results: &mut [Measurement],
        workspace: &Workspace,
    ) -> Result<()> {
        let compute: Compute<'_, T> =
            &|pair, source, workspace| self.compute(pair, source, workspace);
        each_by_itself(compute, pairs, sources, results, workspace)
    }

    /// Overwrites `product` with a [Hessian product](crate::HessianProduct) in closed form, and
    /// returns `true`. By default it returns `false`, and differences of the adjoint source serve.
    ///
    /// It is not called for a misfit that couples traces. A pair that is skipped has a product of 0.
    ///
    /// # Errors
    /// As [`compute`](Self::compute).
    fn compute_hessian(
        &self,
        pair: Pair<'_, T>,
        direction: &[T],
        kind: Hessian,
        product: &mut [T],
        workspace: &Workspace,
    ) -> Result<bool> {
        let _ = (pair, direction, kind, product, workspace);
        Ok(false)
    }

    /// The misfit's value.
    ///
    /// # Errors
    /// As [`measure_into`](Self::measure_into).
    fn evaluate(&self, predicted: &[T], observed: &[T], dt: f64) -> Result<f64> {
        value_of(&|workspace| self.measure_into(predicted, observed, dt, None, workspace))
    }

    /// The adjoint source, to inject where least squares would inject `p − d`.
    ///
    /// # Errors
    /// As [`measure_into`](Self::measure_into).
    fn adjoint_source(&self, predicted: &[T], observed: &[T], dt: f64) -> Result<Vec<T>> {
        source_of(
            &|pair, source, workspace| self.compute(pair, source, workspace),
            [predicted, observed],
            dt,
        )
    }

    /// The value and the status, with the adjoint source written into `source` if there is one.
    /// Once `workspace` has seen such a pair, this allocates nothing.
    ///
    /// # Errors
    /// If [`Pair::new`] refuses the traces, `source` has another length, the settings do not suit
    /// the sampling, a result overflows its type, or memory runs out. `source` then holds nothing of
    /// use.
    fn measure_into(
        &self,
        predicted: &[T],
        observed: &[T],
        dt: f64,
        source: Option<&mut [T]>,
        workspace: &Workspace,
    ) -> Result<Measurement> {
        let compute: Compute<'_, T> =
            &|pair, source, workspace| self.compute(pair, source, workspace);
        measure_checked(compute, [predicted, observed], dt, source, workspace)
    }
}

// The provided methods are compiled for every misfit, so their work is done here, once.

type Compute<'a, T> = &'a dyn Fn(Pair<'_, T>, Option<&mut [T]>, &Workspace) -> Result<Measurement>;

#[inline(never)]
fn value_of(measure: &dyn Fn(&Workspace) -> Result<Measurement>) -> Result<f64> {
    Ok(Workspace::local(measure)?.value)
}

#[inline(never)]
fn source_of<T: Sample>(compute: Compute<'_, T>, traces: [&[T]; 2], dt: f64) -> Result<Vec<T>> {
    let pair = Pair::new(traces[0], traces[1], dt)?;
    Workspace::local(|workspace| {
        let mut source = zeroed("the adjoint source", pair.samples());
        finished(compute(pair, Some(&mut source), workspace)?, Some(&mut source)).map(|_| source)
    })
}

#[inline(never)]
fn measure_checked<T: Sample>(
    compute: Compute<'_, T>,
    [predicted, observed]: [&[T]; 2],
    dt: f64,
    mut source: Option<&mut [T]>,
    workspace: &Workspace,
) -> Result<Measurement> {
    let pair = Pair::new(predicted, observed, dt)?;
    if let Some(source) = &source {
        same_shape(("source", &[source.len()]), ("predicted", &[predicted.len()]))?;
    }
    workspace.guarded(|| finished(compute(pair, source.as_deref_mut(), workspace)?, source))
}

#[inline(never)]
fn each_by_itself<T: Sample>(
    compute: Compute<'_, T>,
    pairs: Pairs<'_, T>,
    sources: Option<&mut [T]>,
    results: &mut [Measurement],
    workspace: &Workspace,
) -> Result<()> {
    let mut rows = sources.unwrap_or_default().chunks_mut(pairs.samples());
    for (trace, (result, &weight)) in results.iter_mut().zip(pairs.weights()).enumerate() {
        let (Some(pair), mut source) = (pairs.get(trace), rows.next()) else { continue };
        *result = compute(pair, source.as_deref_mut(), workspace)
            .and_then(|measurement| finished(measurement, source.as_deref_mut()))
            .map_err(|error| pairs.blame(trace, error))?;
        if let Some(source) = source.filter(|_| weight != 1.0) {
            vector::scale(source, weight);
        }
    }
    Ok(())
}

/// Does what the contract of [`Misfit::compute`] leaves to the caller.
#[inline(never)]
fn finished<T: Sample>(measurement: Measurement, source: Option<&mut [T]>) -> Result<Measurement> {
    if measurement.status == Status::Skipped {
        source.unwrap_or_default().fill(T::zero());
        return Ok(Measurement::SKIPPED);
    }
    check_finite(measurement, source.unwrap_or_default()).map(|()| measurement)
}

fn check_finite<T: Sample>(measurement: Measurement, source: &[T]) -> Result<()> {
    if !measurement.value.is_finite() {
        return Err(Error::overflow::<f64>("the misfit's value"));
    }
    if !vector::peak(source).is_finite() {
        return Err(Error::overflow::<T>("the adjoint source"));
    }
    Ok(())
}

/// Calls [`Misfit::compute`], and checks what it gives.
pub(crate) fn measure_pair<T: Sample, M: Misfit<T> + ?Sized>(
    misfit: &M,
    pair: Pair<'_, T>,
    mut source: Option<&mut [T]>,
    workspace: &Workspace,
) -> Result<Measurement> {
    finished(misfit.compute(pair, source.as_deref_mut(), workspace)?, source)
}

/// Calls [`Misfit::compute_coupled`], and checks what it gives.
pub(crate) fn measure_pairs<T: Sample>(
    misfit: &dyn Misfit<T>,
    pairs: Pairs<'_, T>,
    mut sources: Option<&mut [T]>,
    workspace: &Workspace,
) -> Result<Vec<Measurement>> {
    let skipped = std::iter::repeat_n(Measurement::SKIPPED, pairs.traces());
    let mut results = collected("the traces' values", skipped);
    sources.as_deref_mut().unwrap_or_default().fill(T::zero());
    misfit.compute_coupled(pairs, sources.as_deref_mut(), &mut results, workspace)?;
    let mut rows = sources.unwrap_or_default().chunks(pairs.samples());
    for (trace, &result) in results.iter().enumerate() {
        check_finite(result, rows.next().unwrap_or_default()).map_err(|e| pairs.blame(trace, e))?;
    }
    Ok(results)
}

/// The whole of [`Misfit::compute`] for a misfit or a wrapper that implements
/// [`Misfit::compute_coupled`], which it must, or the two would call each other for ever.
///
/// # Errors
/// As that.
#[inline(never)]
pub fn as_a_shot_of_one<T: Sample>(
    misfit: &dyn Misfit<T>,
    pair: Pair<'_, T>,
    mut source: Option<&mut [T]>,
    workspace: &Workspace,
) -> Result<Measurement> {
    let one = [Some(pair)];
    let pairs = Pairs::alone(&one, pair.sampling());
    let mut results = [Measurement::SKIPPED];
    source.as_deref_mut().unwrap_or_default().fill(T::zero());
    misfit.compute_coupled(pairs, source, &mut results, workspace).map(|()| results[0])
}

/// Shorthand for a `compute` that calls [`as_a_shot_of_one`].
macro_rules! compute_as_a_shot_of_one {
    () => {
        fn compute(
            &self,
            pair: $crate::misfit::Pair<'_, T>,
            source: Option<&mut [T]>,
            workspace: &$crate::workspace::Workspace,
        ) -> Result<$crate::misfit::Measurement> {
            $crate::misfit::as_a_shot_of_one(self, pair, source, workspace)
        }
    };
}

pub(crate) use compute_as_a_shot_of_one;

macro_rules! forward_through {
    ($($pointer:ty),+) => {$(
        impl<M: Describe + ?Sized> Describe for $pointer {
            fn name(&self) -> &str {
                (**self).name()
            }

            fn is_exact_gradient(&self) -> bool {
                (**self).is_exact_gradient()
            }

            fn couples_traces(&self) -> bool {
                (**self).couples_traces()
            }

            fn is_local(&self) -> bool {
                (**self).is_local()
            }

            fn is_made_of_calls(&self) -> bool {
                (**self).is_made_of_calls()
            }
        }

        impl<T: Sample, M: Misfit<T> + ?Sized> Misfit<T> for $pointer {
            fn compute(
                &self,
                pair: Pair<'_, T>,
                source: Option<&mut [T]>,
                workspace: &Workspace,
            ) -> Result<Measurement> {
                (**self).compute(pair, source, workspace)
            }

            fn compute_coupled(
                &self,
                pairs: Pairs<'_, T>,
                sources: Option<&mut [T]>,
                results: &mut [Measurement],
                workspace: &Workspace,
            ) -> Result<()> {
                (**self).compute_coupled(pairs, sources, results, workspace)
            }

            fn compute_hessian(
                &self,
                pair: Pair<'_, T>,
                direction: &[T],
                kind: Hessian,
                product: &mut [T],
                workspace: &Workspace,
            ) -> Result<bool> {
                (**self).compute_hessian(pair, direction, kind, product, workspace)
            }
        }
    )+};
}

forward_through!(&M, Box<M>, Arc<M>);
