//! Mutes whose time depends on the offset.

use ndarray::{Array2, Ix2};

use crate::error::{Error, Figure, Range, Result};
use crate::memory::zeros;
use crate::sample::Sample;
use crate::signal::{Sampling, at_most, ramp, time_slack};

/// A line across a gather, in time against absolute offset, that makes windows for
/// [`Gather::with_window`](crate::Gather::with_window).
///
/// The windows [`before`](Self::before) and [`after`](Self::after) the line add up to 1. With no
/// taper, a sample on the line is after it.
///
/// ```
/// use seismisfit::OffsetMute;
///
/// // Keep what arrives earlier than 0.4 s after the direct wave in water.
/// let mute = OffsetMute::linear(0.4, 1500.0)?.with_taper(0.1)?;
/// let window = mute.before::<f32>(&[0.0, 1500.0], 500, 0.004)?;
/// assert_eq!((window[[0, 250]], window[[1, 250]]), (0.0, 1.0));
/// # Ok::<(), seismisfit::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct OffsetMute {
    /// `(offset, time)`, by increasing offset.
    picks: Vec<(f64, f64)>,
    /// How the line goes on past the last pick.
    slowness: f64,
    taper: f64,
}

impl OffsetMute {
    /// The line `t = intercept + |offset|/velocity`, with no taper.
    ///
    /// # Errors
    /// Unless `intercept` is finite and `velocity` is positive.
    pub fn linear(intercept: f64, velocity: f64) -> Result<Self> {
        let picks = vec![(0.0, Range::Finite.check("intercept", intercept)?)];
        let slowness = Range::Positive.check("velocity", velocity)?.recip().min(f64::MAX);
        Ok(Self { picks, slowness, taper: 0.0 })
    }

    /// The line through `(offset, time)` picks, level beyond the first and the last, with no taper.
    ///
    /// # Errors
    /// Unless there is a pick, all are finite, and the offsets increase from 0 or more.
    pub fn from_picks(picks: impl IntoIterator<Item = (f64, f64)>) -> Result<Self> {
        let picks: Vec<_> = picks.into_iter().collect();
        if picks.is_empty() {
            return Err(Error::option("picks", "a mute needs at least one"));
        }
        for &(offset, time) in &picks {
            Range::NonNegative.check("a pick's offset", offset)?;
            Range::Finite.check("a pick's time", time)?;
        }
        if let Some(pair) = picks.windows(2).find(|pair| pair[1].0 <= pair[0].0) {
            let range = format!("above the one before it, {}", Figure(pair[0].0));
            return Err(Error::OutOfRange { name: "a pick's offset", value: pair[1].0, range });
        }
        Ok(Self { picks, slowness: 0.0, taper: 0.0 })
    }

    /// Softens the edge with a Hann ramp of this many seconds, centred on the line.
    ///
    /// # Errors
    /// If it is negative or not finite.
    pub fn with_taper(self, taper: f64) -> Result<Self> {
        Ok(Self { taper: Range::NonNegative.check("taper", taper)?, ..self })
    }

    /// The `[trace, time]` window that keeps what is before the line, for traces at `offsets`.
    ///
    /// # Errors
    /// If an offset is not finite, `samples` is 0, `dt` is not positive, or the window would have
    /// over 2³² samples or there is no memory for it.
    pub fn before<T: Sample>(&self, offsets: &[f64], samples: usize, dt: f64) -> Result<Array2<T>> {
        Ok(self.after(offsets, samples, dt)?.mapv_into(|after| T::one() - after))
    }

    /// The `[trace, time]` window that keeps what is after the line, for traces at `offsets`.
    ///
    /// # Errors
    /// As [`before`](Self::before).
    pub fn after<T: Sample>(&self, offsets: &[f64], samples: usize, dt: f64) -> Result<Array2<T>> {
        Sampling::new(samples, dt)?;
        at_most("the number of samples in a mute", offsets.len() as f64 * samples as f64, 1 << 32)?;
        for (trace, &offset) in offsets.iter().enumerate() {
            Range::Finite.check("offset", offset).map_err(|error| error.in_trace(trace))?;
        }
        let mut window = zeros("a mute", Ix2(offsets.len(), samples))?;
        for (mut row, offset) in window.rows_mut().into_iter().zip(offsets) {
            let edge = self.time(offset.abs());
            for (i, weight) in row.iter_mut().enumerate() {
                let late = i as f64 * dt - edge;
                let step = || f64::from(late >= -time_slack(edge, dt));
                *weight =
                    T::of(if self.taper > 0.0 { ramp(0.5 + late / self.taper) } else { step() });
            }
        }
        Ok(window)
    }

    fn time(&self, offset: f64) -> f64 {
        let next = self.picks.partition_point(|pick| pick.0 <= offset);
        let (near, early) = self.picks[next.saturating_sub(1)];
        match self.picks.get(next) {
            Some(_) if next == 0 => early,
            Some(&(far, late)) => {
                let fraction = (offset - near) / (far - near);
                (1.0 - fraction) * early + fraction * late
            }
            None => early + (offset - near) * self.slowness,
        }
    }
}
