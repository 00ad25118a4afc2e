//! How far in time a sample may look for its partner.

use crate::error::{Figure, Range, Result};
use crate::misfit::Pair;
use crate::options::Field;
use crate::sample::Sample;
use crate::signal::{at_most, dominant_frequency, steps_within};
use crate::workspace::Workspace;

/// The default `max_shift`, in dominant periods of the observed trace.
const DEFAULT_PERIODS: f64 = 2.0;
/// The most samples that the default may be, since a trace with a trend has a very long period.
const DEFAULT_LIMIT: f64 = 512.0;

/// The option that [`Reach::new`] reads.
pub fn max_shift_field(max_shift: &mut Option<f64>) -> Field<'_> {
    let doc = "The largest time shift between paired samples, in seconds. \
               By default, two dominant periods of the observed trace, up to 512 samples.";
    Field::new("max_shift", max_shift, doc).within(Range::Positive)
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
            Some(max_shift) if steps_within(max_shift / pair.dt()) == 0 => {
                let range = format!("at least one sample, {} s,", Figure(pair.dt()));
                return Err(pair.sampling().refuse("max_shift", max_shift, range));
            }
            Some(max_shift) => max_shift / pair.dt(),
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
