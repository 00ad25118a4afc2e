//! How far in time a sample may look for its partner.

use crate::error::{Figure, Result};
use crate::misfit::Pair;
use crate::options::settings;
use crate::sample::Sample;
use crate::signal::{Sampling, at_most, dominant_frequency, steps_within};
use crate::workspace::Workspace;

/// The default `max_shift`, in dominant periods of the observed trace.
const DEFAULT_PERIODS: f64 = 2.0;
/// The most samples that the default may be, since a trace with a trend has a very long period.
const DEFAULT_LIMIT: f64 = 512.0;

settings! {
    /// The option that [`Reach::new`] reads.
    pub(crate) struct MaxShift {
        /// The largest time shift between paired samples, which must be at least `dt`. By default it
        /// is two dominant periods of the observed trace, up to 512 samples.
        #[option(unit = "seconds", range = Positive)]
        max_shift: Option<f64>,
    }
}

/// A `max_shift` in samples, of which it must be one at least.
pub fn in_samples(max_shift: f64, sampling: Sampling) -> Result<f64> {
    if steps_within(max_shift / sampling.dt()) == 0 {
        let range = format!("at least one sample, {} s,", Figure(sampling.dt()));
        return Err(sampling.refuse("max_shift", max_shift, range));
    }
    Ok(max_shift / sampling.dt())
}

/// A `max_shift` on the time axis of one pair.
#[derive(Debug, Clone, Copy)]
pub struct Reach {
    /// `max_shift` in samples.
    pub shift: f64,
    /// The whole samples of it that fit in the record.
    pub lags: usize,
}

impl Reach {
    /// The reach for a pair whose observed trace is not silent. It may allow `limit` pairs of samples.
    pub fn new<T: Sample>(
        max_shift: Option<f64>,
        pair: Pair<'_, T>,
        limit: u64,
        workspace: &Workspace,
    ) -> Result<Self> {
        let shift = match max_shift {
            Some(max_shift) => in_samples(max_shift, pair.sampling())?,
            None => {
                let observed = workspace.widened(pair.observed(), pair.observed_peak().as_f64());
                let period = pair.samples() as f64 / dominant_frequency(&observed, workspace);
                (DEFAULT_PERIODS * period).min(DEFAULT_LIMIT)
            }
        };
        let reach = Self { shift, lags: steps_within(shift).min(pair.samples() - 1) };
        let pairs = pair.samples() as f64 * (2.0 * reach.lags as f64 + 1.0);
        at_most("the number of pairs of samples within max_shift of each other", pairs, limit)?;
        Ok(reach)
    }
}
