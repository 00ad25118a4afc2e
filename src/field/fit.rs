//! How well each trace of a gather is predicted.

use ndarray::{ArrayView, Dimension};

use super::traces::{copied, sampling_of};
use crate::error::{Range, Result, same_shape};
use crate::matching::{LagSearch, Spectra};
use crate::misfit::Pair;
use crate::recipe::Recipe;
use crate::sample::Sample;
use crate::simd::vector;
use crate::stored::stored;
use crate::workspace::Workspace;

/// How well one trace is predicted.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct TraceFit {
    /// The lag at which the two traces correlate best, in seconds. It is positive if the predicted
    /// one is late.
    pub shift: f32,
    /// Their correlation coefficient as they stand, from −1 to 1.
    pub correlation: f32,
    /// Whether the shift is over half a period, so that least squares would pull the wrong way.
    pub is_cycle_skipped: bool,
}

stored!(struct TraceFit { shift, correlation, is_cycle_skipped });

impl TraceFit {
    /// The fit of a pair, unless a trace is silent.
    pub(crate) fn of<T: Sample>(
        pair: Pair<'_, T>,
        frequency: f64,
        workspace: &Workspace,
    ) -> Option<Self> {
        let [predicted, observed] = (!pair.is_silent()).then(|| pair.units(workspace))?;
        let spectra = Spectra::whole([&predicted.samples, &observed.samples], workspace);
        let shift =
            spectra.shift(&LagSearch { max_lag: None }, (pair.sampling(), pair.record()))?.lag
                * pair.dt();
        Some(Self {
            shift: shift as f32,
            correlation: vector::dot(&predicted.samples, &observed.samples).clamp(-1.0, 1.0) as f32,
            is_cycle_skipped: shift.abs() * frequency > 0.5,
        })
    }
}

/// The fit of each pair of traces, in row-major order, or `None` where one is silent.
///
/// Time is the last axis. `frequency` is the data's dominant one in hertz, which says how long half a
/// period is, or `None` to find it as a [`Recipe`] does.
///
/// ```
/// use seismisfit::ndarray::Array1;
/// use seismisfit::signal::ricker;
///
/// let trace = |at: f64| Array1::from_shape_fn(500, |i| ricker(5.0, 0.004 * i as f64 - at));
/// let fits = seismisfit::field::compare(trace(1.2).view(), trace(1.0).view(), 0.004, None)?;
/// assert!(fits[0].is_some_and(|fit| fit.is_cycle_skipped && (fit.shift - 0.2).abs() < 1e-6));
/// # Ok::<(), seismisfit::Error>(())
/// ```
///
/// # Errors
/// If the shapes differ, a sample is not finite, or `dt` or `frequency` is not positive.
pub fn compare<T: Sample, D: Dimension>(
    predicted: ArrayView<'_, T, D>,
    observed: ArrayView<'_, T, D>,
    dt: f64,
    frequency: impl Into<Option<f64>>,
) -> Result<Vec<Option<TraceFit>>> {
    same_shape(("predicted", predicted.shape()), ("observed", observed.shape()))?;
    sampling_of(predicted.shape(), dt)?;
    let frequency = match frequency.into() {
        Some(given) => Range::Positive.check("frequency", given)?,
        None => Recipe::new(observed.rows(), dt, None)?.frequency(),
    };
    Workspace::local(|workspace| {
        let pairs = predicted.rows().into_iter().zip(observed.rows()).enumerate();
        let fit = |(index, (predicted, observed))| {
            let predicted = copied("predicted", (index, predicted), workspace)?;
            let observed = copied("observed", (index, observed), workspace)?;
            Ok(TraceFit::of(Pair::new(&predicted, &observed, dt)?, frequency, workspace))
        };
        pairs.map(fit).collect()
    })
}
