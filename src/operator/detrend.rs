//! Removing an offset and a drift.

use std::ops::Range;

use super::traits::{Linear, Operator, Way};
use crate::error::Result;
use crate::options::settings;
use crate::sample::Sample;
use crate::signal::Sampling;
use crate::workspace::Workspace;

settings! {
    /// Removes the line that fits the two ends of a trace, before a filter.
    ///
    /// ```text
    /// y = x − a − b·t          a, b minimise Σ w·(x − a − b·t)²          w = max(1 − s/period, 0)²
    /// ```
    ///
    /// `s` is the time to the nearer end. That leaves no step there for the filter to ring on, and leaves
    /// alone a trace whose ends are quiet. Samples outside the part that was recorded become zero.
    #[derive(Copy)]
    pub struct Detrend {
        /// The longest period that the filter passes. It is held to half of what was recorded.
        #[option(unit = "seconds", range = Positive)]
        period: f64,
        /// The first sample that was recorded.
        #[option(range = NonNegative)]
        first: usize = 0,
        /// How many were recorded. By default they go on to the trace's end.
        #[option(range = NonNegative)]
        samples: Option<usize>,
    }

    pub fn new(period);
}

impl Detrend {
    fn recorded(&self, samples: usize) -> Range<usize> {
        let end =
            self.samples.map_or(samples, |count| self.first.saturating_add(count).min(samples));
        self.first.min(end)..end
    }

    fn remove<T: Sample>(&self, way: Way, from: &[T], to: &mut [T], dt: f64) {
        let recorded = self.recorded(from.len());
        to.fill(T::zero());
        let (from, to) = (&from[recorded.clone()], &mut to[recorded]);
        to.copy_from_slice(from);
        let last @ 1.. = from.len().saturating_sub(1) else { return };

        let reach = (self.period / dt).min(0.5 * from.len() as f64).max(1.0);
        let weight = |i: usize| (1.0 - i.min(last - i) as f64 / reach).max(0.0).powi(2);
        let time = |i: usize| 2.0 * i as f64 / last as f64 - 1.0;
        // The transpose has the weights on the other side of the fit.
        let fitted = |i: usize| if way == Way::Forth { weight(i) } else { 1.0 };
        let spread = |i: usize| if way == Way::Forth { 1.0 } else { weight(i) };

        // The weights are symmetric, so the offset and the slope are fitted apart.
        let (mut sums, mut norms, mut peak) = ([0.0; 2], [0.0; 2], 0f64);
        for (i, x) in from.iter().map(|x| x.as_f64()).enumerate() {
            sums = [sums[0] + fitted(i) * x, sums[1] + fitted(i) * time(i) * x];
            norms = [norms[0] + weight(i), norms[1] + weight(i) * time(i).powi(2)];
            peak = peak.max(x.abs());
        }
        let [offset, slope] = [sums[0] / norms[0], sums[1] / norms[1]];
        // A line that is mere rounding would only spoil the silence ahead of a first arrival.
        if offset.abs() + slope.abs() <= f64::EPSILON * peak {
            return;
        }
        for (i, y) in to.iter_mut().enumerate() {
            *y = T::of(y.as_f64() - spread(i) * (offset + slope * time(i)));
        }
    }
}

impl Linear for Detrend {}

impl<T: Sample> Operator<T> for Detrend {
    fn forward(
        &self,
        input: &[T],
        output: &mut [T],
        sampling: Sampling,
        _: &Workspace,
    ) -> Result<()> {
        self.remove(Way::Forth, input, output, sampling.dt);
        Ok(())
    }

    fn transpose(
        &self,
        output: &[T],
        input: &mut [T],
        sampling: Sampling,
        _: &Workspace,
    ) -> Result<()> {
        self.remove(Way::Back, output, input, sampling.dt);
        Ok(())
    }
}
