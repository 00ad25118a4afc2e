//! A trace's time axis, and the checks and limits on what is measured on it.

use crate::error::{Error, Figure, Range, Result};
use crate::sample::Sample;
use crate::simd::vector;
use crate::stored::stored;

/// The most samples that a trace may have.
pub const MAX_SAMPLES: usize = 1 << 24;

/// The relative slack in comparing a time with a multiple of `dt`. It keeps rounding from deciding on
/// which side a tie falls, whatever the unit of time, and if `dt` was an `f32` in a file's header.
pub(crate) const SLACK: f64 = 2.5e-7;

/// That slack at `time`, held to a small part of a `step`.
pub(crate) fn time_slack(time: f64, step: f64) -> f64 {
    (SLACK * time.abs()).clamp(1e-9 * step, 0.02 * step)
}

/// The whole steps that fit in `ratio`, a length over a step.
pub(crate) fn steps_within(ratio: f64) -> usize {
    (ratio + (SLACK * ratio).min(0.02)) as usize
}

/// The whole steps that cover `ratio`, a length over a step.
pub(crate) fn steps_covering(ratio: f64) -> usize {
    (ratio - (SLACK * ratio).min(0.02)).ceil() as usize
}

/// A valid time axis: how many samples, and how far apart.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Sampling {
    pub(crate) samples: usize,
    pub(crate) dt: f64,
}

stored!(struct Sampling { samples, dt });

impl Sampling {
    /// So many `samples`, `dt` seconds apart.
    ///
    /// # Errors
    /// Unless there are from 1 to [`MAX_SAMPLES`], and `dt` is from 1e-30 to 1e30.
    pub fn new(samples: usize, dt: f64) -> Result<Self> {
        if samples == 0 {
            return Err(Error::TooShort { samples, least: 1 });
        }
        at_most("the number of samples in a trace", samples as f64, MAX_SAMPLES as u64)?;
        Range::Positive.check("dt", dt)?;
        // Within these bounds, the powers of `dt` that the misfits need stay inside `f64`.
        Range::Between(1e-30, 1e30).check("dt", dt)?;
        Ok(Self { samples, dt })
    }

    /// The number of samples.
    pub fn samples(self) -> usize {
        self.samples
    }

    /// The time between samples, in seconds.
    pub fn dt(self) -> f64 {
        self.dt
    }

    /// The record's length, in seconds.
    pub(crate) fn duration(self) -> f64 {
        self.samples as f64 * self.dt
    }

    pub(crate) fn nyquist(self) -> f64 {
        0.5 / self.dt
    }

    /// Refuses the upper end of a band if it is well beyond Nyquist.
    pub(crate) fn admits_frequency(self, name: &'static str, frequency: f64) -> Result<()> {
        let limit = 1.25 * self.nyquist();
        if frequency <= limit * (1.0 + SLACK) {
            return Ok(());
        }
        Err(self.refuse(
            name,
            frequency,
            format!("at most 1.25 times Nyquist, {} Hz,", Figure(limit)),
        ))
    }

    /// Refuses a dominant `frequency` whose period the record cannot hold or resolve.
    pub(crate) fn check_dominant(self, frequency: f64) -> Result<()> {
        let (least, most) = (self.duration().recip(), self.nyquist());
        if (least..=most).contains(&frequency) {
            return Ok(());
        }
        let (least, most) = (Figure(least), Figure(most));
        let range = format!("from one cycle in the record, {least} Hz, to Nyquist, {most} Hz,");
        Err(self.refuse("frequency", frequency, range))
    }

    /// The error for a time or frequency that is not in the `range` that this axis allows.
    pub(crate) fn refuse(self, name: &'static str, value: f64, range: String) -> Error {
        Error::Sampling { name, value, range, samples: self.samples, dt: self.dt }
    }
}

/// Refuses a `count` that is over its `limit`.
pub(crate) fn at_most(what: &'static str, count: f64, limit: u64) -> Result<()> {
    if count <= limit as f64 {
        return Ok(());
    }
    Err(Error::TooLarge { what, found: count as u64, limit })
}

/// The largest magnitude in `trace`, or an error that names its first NaN or infinity.
pub(crate) fn finite_peak<T: Sample>(argument: &'static str, trace: &[T]) -> Result<T> {
    let peak = vector::peak(trace);
    if peak.is_finite() {
        return Ok(peak);
    }
    let sample = trace.iter().take_while(|x| x.is_finite()).count();
    Err(Error::NonFinite { argument, value: trace[sample].as_f64(), sample, trace: None })
}
