//! Misfits made from other misfits. Each applies its exact transpose to the adjoint source.

mod bandpassed;
mod normalized;
mod onset_gained;
mod weighted_sum;
mod windowed;

pub use bandpassed::Bandpassed;
pub use normalized::Normalized;
pub use onset_gained::OnsetGained;
pub use weighted_sum::WeightedSum;
pub use windowed::Windowed;

use super::{Describe, Measurement, Pair, Status};
use crate::error::{Error, Result};
use crate::options::Settings;
use crate::sample::Sample;
use crate::signal::onset::OnsetGain;
use crate::signal::{Bandpass, Window};
use crate::simd::vector;
use crate::workspace::Workspace;

/// Wraps any misfit in the processing that traces get before they are compared.
///
/// The outer wrapper acts first, so this filters and then windows, as seismologists do:
///
/// ```
/// use seismisfit::{LeastSquares, Window, Wrap};
///
/// let misfit = LeastSquares::new().windowed(Window::new(1.0, 2.5)?).bandpassed(3.0, 8.0)?;
/// # Ok::<(), seismisfit::Error>(())
/// ```
pub trait Wrap: Describe + Sized {
    /// Measures each of `windows`, one [`Window`] or a list, by itself and adds the results.
    /// With an empty list, every trace is skipped.
    fn windowed(self, windows: impl AsRef<[Window]>) -> Windowed<Self> {
        Windowed::new(self, windows.as_ref())
    }

    /// Filters both traces with the [`Bandpass`] from `low` to `high` hertz. `None` leaves a side
    /// open.
    ///
    /// # Errors
    /// As [`Bandpass::new`].
    fn bandpassed(
        self,
        low: impl Into<Option<f64>>,
        high: impl Into<Option<f64>>,
    ) -> Result<Bandpassed<Self>> {
        Ok(Bandpassed::new(self, Bandpass::new(low, high)?))
    }

    /// Scales each trace so that `∫x² dt = 1`.
    fn normalized(self) -> Normalized<Self> {
        Normalized::new(self)
    }

    /// Lifts each trace's onset above its coda, as [`OnsetGained`] defines. `period` is the data's
    /// dominant one, in seconds, and `level` the share of a trace's energy that counts as its onset.
    ///
    /// # Errors
    /// Unless `period` is positive and finite, and `level` is from 1e-12 to 1e12.
    fn onset_gained(self, period: f64, level: f64) -> Result<OnsetGained<Self>> {
        Ok(OnsetGained::new(self, OnsetGain { period, level }.validated()?))
    }
}

impl<M: Describe> Wrap for M {}

/// Measures `pair` after `operator` has acted on both traces. The operator must be linear and
/// symmetric, so that it is also the transpose that the adjoint source needs.
fn measure_through<T: Sample>(
    operator: impl Fn(&mut [T]),
    measure: impl FnOnce(Pair<'_, T>, Option<&mut [T]>) -> Result<Measurement>,
    pair: Pair<'_, T>,
    mut source: Option<&mut [T]>,
    workspace: &Workspace,
) -> Result<Measurement> {
    let processed = |trace: &[T]| {
        let mut copy = workspace.copy(trace);
        operator(&mut copy);
        copy
    };
    let (predicted, observed) = (processed(pair.predicted()), processed(pair.observed()));
    let anchor = pair.anchor().map(processed);
    let pair = Pair::new(&predicted, &observed, pair.dt())
        .map_err(|_| Error::overflow::<T>("a filtered trace"))?
        .anchored(anchor.as_deref())
        .with_min_amplitudes(pair.min_amplitudes());

    let measurement = measure(pair, source.as_deref_mut())?;
    if let Some(source) = source.filter(|_| measurement.status != Status::Skipped) {
        operator(source);
    }
    Ok(measurement)
}

/// Adds up the values and adjoint sources that `measure` gives for each weighted term.
fn add_up<T: Sample, Term>(
    terms: impl Iterator<Item = (f64, Term)>,
    mut source: Option<&mut [T]>,
    workspace: &Workspace,
    measure: impl Fn(Term, Option<&mut [T]>) -> Result<Measurement>,
) -> Result<Measurement> {
    let mut part = source.as_deref_mut().map(|source| {
        source.fill(T::zero());
        workspace.dirty(source.len())
    });
    let (mut value, mut status) = (0.0, Status::Skipped);
    for (weight, term) in terms {
        let measurement = measure(term, part.as_deref_mut())?;
        value += weight * measurement.value;
        status = status.and(measurement.status);
        if let (Some(source), Some(part)) = (&mut source, &mut part)
            && measurement.status != Status::Skipped
        {
            vector::scale(part, weight);
            vector::add_scaled(source, T::one(), part);
        }
    }
    Ok(Measurement::new(value).with_status(status))
}
