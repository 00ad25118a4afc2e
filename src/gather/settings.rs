//! How the traces of a gather are to be measured, whatever arrays hold them.

use std::sync::atomic::AtomicBool;

use crate::error::{Error, Range, Result, same_shape};
use crate::signal::{Sampling, at_most};

/// The most traces in a gather. A broadcast array can have any size at no cost to its caller.
const MAX_TRACES: u64 = 1 << 28;

/// What a [`Gather`](super::Gather) and a joint one both let their caller set.
#[derive(Debug, Clone, Copy)]
pub(crate) struct GatherSettings<'a> {
    pub dt: f64,
    pub time_axis: usize,
    pub weights: Option<&'a [f64]>,
    pub min_amplitude: f64,
    pub threads: usize,
    pub cancel: Option<&'a AtomicBool>,
}

impl GatherSettings<'_> {
    /// The defaults for data with this many `axes`.
    pub fn new(dt: f64, axes: usize) -> Self {
        let time_axis = axes.saturating_sub(1);
        Self { dt, time_axis, weights: None, min_amplitude: 0.0, threads: usize::MAX, cancel: None }
    }

    /// Checks the settings for data of this `shape`, and returns the time axis and the number of
    /// traces.
    pub fn validate(&self, shape: &[usize]) -> Result<(Sampling, usize)> {
        let Some(&samples) = shape.get(self.time_axis) else {
            let range = format!("less than the data's number of axes, {}", shape.len());
            return Err(Error::OutOfRange {
                name: "time_axis",
                value: self.time_axis as f64,
                range,
            });
        };
        let sampling = Sampling::new(samples, self.dt)?;
        let traces = shape.iter().product::<usize>() / samples;
        at_most("the number of traces in a gather", traces as f64, MAX_TRACES)?;
        if let Some(weights) = self.weights {
            same_shape(("weights", &[weights.len()]), ("the list of traces", &[traces]))?;
            for (trace, &weight) in weights.iter().enumerate() {
                Range::NonNegative
                    .check("weight", weight)
                    .map_err(|error| error.in_trace(trace))?;
            }
        }
        Range::NonNegative.check("min_amplitude", self.min_amplitude)?;
        if self.threads == 0 {
            return Err(Error::OutOfRange {
                name: "threads",
                value: 0.0,
                range: "at least 1".into(),
            });
        }
        Ok((sampling, traces))
    }
}
