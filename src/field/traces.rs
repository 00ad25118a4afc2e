//! Going through the traces of an array whose last axis is time.

use ndarray::{ArrayView, ArrayView1, ArrayView3, ArrayViewMut, Axis, Dimension};

use crate::error::{Error, Range, Result};
use crate::sample::Sample;
use crate::signal::{Sampling, finite_peak};
use crate::workspace::{Scratch, Workspace};

/// A shot's `[receiver, time]` or `[component, receiver, time]` gather, as the latter.
pub fn with_components<'a, T, D: Dimension>(
    name: &'static str,
    gather: ArrayView<'a, T, D>,
) -> Result<ArrayView3<'a, T>> {
    let (shape, gather) = (gather.shape().to_vec(), gather.into_dyn());
    let gather = if gather.ndim() == 2 { gather.insert_axis(Axis(0)) } else { gather };
    gather.into_dimensionality().map_err(|_| {
        let layouts = "[receiver, time] or [component, receiver, time]";
        Error::option(name, format!("a shot must be {layouts}, but this has shape {shape:?}"))
    })
}

/// The time axis of an array of this `shape`.
pub fn sampling_of(shape: &[usize], dt: f64) -> Result<Sampling> {
    Sampling::new(shape.last().copied().unwrap_or(0), dt)
}

/// A copy of trace number `index`, if it is finite.
pub fn copied<'w, T: Sample>(
    name: &'static str,
    (index, trace): (usize, ArrayView1<'_, T>),
    workspace: &'w Workspace,
) -> Result<Scratch<'w, T>> {
    let mut copy = workspace.dirty(trace.len());
    copy.iter_mut().zip(trace).for_each(|(copy, &sample)| *copy = sample);
    finite_peak(name, &copy).map_err(|error| error.in_trace(index))?;
    Ok(copy)
}

/// Changes each trace in place.
pub fn change_each<T: Sample, D: Dimension>(
    mut traces: ArrayViewMut<'_, T, D>,
    workspace: &Workspace,
    change: &dyn Fn(usize, &mut [T]),
) -> Result<()> {
    for (index, mut trace) in traces.rows_mut().into_iter().enumerate() {
        let mut copy = copied("traces", (index, trace.view()), workspace)?;
        change(index, &mut copy);
        finite_peak("traces", &copy).map_err(|_| Error::overflow::<T>("a filtered trace"))?;
        trace.iter_mut().zip(&*copy).for_each(|(sample, &changed)| *sample = changed);
    }
    Ok(())
}

/// Refuses `weights` that are not one for each of so many `traces`, or that are negative.
pub fn check_weights(weights: Option<&[f64]>, traces: usize) -> Result<()> {
    let Some(weights) = weights else { return Ok(()) };
    Range::NonNegative.check_per_trace(["weights", "weight"], weights, traces)
}
