//! The `Misfit` trait.

use std::sync::Arc;

use super::{Measurement, Pair, Status};
use crate::error::{Error, Result, same_shape};
use crate::memory::zeroed;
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
}

/// A measure `J` of how far a predicted trace `p` is from an observed one `d`.
///
/// The adjoint source `r` is in forward time and satisfies `δJ = Σ r[i]·δp[i]·dt`. A misfit
/// implements [`compute`](Self::compute); users call the other three methods, or measure a whole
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

    /// The misfit's value.
    ///
    /// # Errors
    /// As [`measure_into`](Self::measure_into).
    fn evaluate(&self, predicted: &[T], observed: &[T], dt: f64) -> Result<f64> {
        Workspace::local(|workspace| self.measure_into(predicted, observed, dt, None, workspace))
            .map(|measurement| measurement.value)
    }

    /// The adjoint source, to inject where least squares would inject `p − d`.
    ///
    /// # Errors
    /// As [`measure_into`](Self::measure_into).
    fn adjoint_source(&self, predicted: &[T], observed: &[T], dt: f64) -> Result<Vec<T>> {
        let pair = Pair::new(predicted, observed, dt)?;
        Workspace::local(|workspace| {
            let mut source = zeroed("the adjoint source", pair.samples());
            measure_pair(self, pair, Some(&mut source), workspace).map(|_| source)
        })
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
        let pair = Pair::new(predicted, observed, dt)?;
        if let Some(source) = &source {
            same_shape(("source", &[source.len()]), ("predicted", &[predicted.len()]))?;
        }
        workspace.guarded(|| measure_pair(self, pair, source, workspace))
    }
}

/// Calls [`Misfit::compute`] and does what its contract leaves to the caller.
pub(crate) fn measure_pair<T: Sample, M: Misfit<T> + ?Sized>(
    misfit: &M,
    pair: Pair<'_, T>,
    mut source: Option<&mut [T]>,
    workspace: &Workspace,
) -> Result<Measurement> {
    let measurement = misfit.compute(pair, source.as_deref_mut(), workspace)?;
    if measurement.status == Status::Skipped {
        source.unwrap_or_default().fill(T::zero());
        return Ok(Measurement::SKIPPED);
    }
    if !measurement.value.is_finite() {
        return Err(Error::overflow::<f64>("the misfit's value"));
    }
    if source.is_some_and(|source| !vector::peak(source).is_finite()) {
        return Err(Error::overflow::<T>("the adjoint source"));
    }
    Ok(measurement)
}

macro_rules! forward_through {
    ($($pointer:ty),+) => {$(
        impl<M: Describe + ?Sized> Describe for $pointer {
            fn name(&self) -> &str {
                (**self).name()
            }

            fn is_exact_gradient(&self) -> bool {
                (**self).is_exact_gradient()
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
        }
    )+};
}

forward_through!(&M, Box<M>, Arc<M>);
