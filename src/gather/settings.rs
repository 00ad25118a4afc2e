//! How the traces of a gather are to be measured, whatever arrays hold them.

use std::sync::atomic::AtomicBool;

use crate::error::{Error, Range, Result};
use crate::misfit::check_geometry;
use crate::signal::{Sampling, at_most};

/// The most traces in a gather. A broadcast array can have any size at no cost to its caller.
const MAX_TRACES: u64 = 1 << 28;

/// What a [`Gather`](super::Gather) and a joint one both let their caller set.
#[derive(Debug, Clone, Copy)]
pub(crate) struct GatherSettings<'a> {
    pub dt: f64,
    pub time_axis: usize,
    pub weights: Option<&'a [f64]>,
    pub offsets: Option<&'a [f64]>,
    pub places: Option<&'a [[f64; 3]]>,
    pub min_amplitude: f64,
    pub threads: usize,
    pub cancel: Option<&'a AtomicBool>,
}

impl GatherSettings<'_> {
    /// The defaults for data with this many `axes`.
    pub fn new(dt: f64, axes: usize) -> Self {
        let time_axis = axes.saturating_sub(1);
        Self {
            dt,
            time_axis,
            weights: None,
            offsets: None,
            places: None,
            min_amplitude: 0.0,
            threads: usize::MAX,
            cancel: None,
        }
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
            Range::NonNegative.check_per_trace(["weights", "weight"], weights, traces)?;
        }
        check_geometry(self.offsets, self.places, traces)?;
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

/// The setters of a type with a field `settings`, whose lifetime is `'a`.
macro_rules! gather_setters {
    () => {
        /// Says which axis is time. The default is the last.
        pub fn with_time_axis(mut self, time_axis: usize) -> Self {
            self.settings.time_axis = time_axis;
            self
        }

        /// Gives each trace's signed distance from its source, for a misfit that
        /// [couples traces](crate::Pairs::offsets).
        pub fn with_offsets(mut self, offsets: &'a [f64]) -> Self {
            self.settings.offsets = Some(offsets);
            self
        }

        /// Gives the `[x, y, z]` of each trace's receiver, for a misfit that
        /// [couples traces](crate::Pairs::places).
        pub fn with_places(mut self, places: &'a [[f64; 3]]) -> Self {
            self.settings.places = Some(places);
            self
        }

        /// Multiplies each trace's value and adjoint source by its weight, which must not be negative.
        /// A trace of weight 0 is skipped and not looked at, so it may hold NaN.
        pub fn with_weights(mut self, weights: &'a [f64]) -> Self {
            self.settings.weights = Some(weights);
            self
        }

        /// Skips each trace whose predicted or observed samples, once muted, peak at or below
        /// `min_amplitude`, in the data's units. The default, 0, skips none.
        ///
        /// Set it for a misfit that ignores amplitude: to such a misfit, a numerical precursor at 1e-12
        /// is as good as an arrival, and gets an adjoint source 1e12 times as loud.
        pub fn with_min_amplitude(mut self, min_amplitude: f64) -> Self {
            self.settings.min_amplitude = min_amplitude;
            self
        }

        /// Uses at most this many threads of the current `rayon` pool. With 1, the work is done on the
        /// calling thread and no pool is started.
        pub fn with_threads(mut self, threads: usize) -> Self {
            self.settings.threads = threads;
            self
        }

        /// Gives up, with [`Error::Cancelled`], before the next trace once `flag` is set.
        pub fn with_cancel_flag(mut self, flag: &'a std::sync::atomic::AtomicBool) -> Self {
            self.settings.cancel = Some(flag);
            self
        }
    };
}

pub(crate) use gather_setters;
