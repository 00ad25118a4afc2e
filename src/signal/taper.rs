//! Tapered time windows.

use std::f64::consts::FRAC_PI_2;

use super::{SLACK, time_slack};
use crate::error::{Error, Figure, Range, Result};
use crate::options::{Field, Settings, serde_by_fields};
use crate::sample::Sample;

/// The Hann ramp: 0 up to `x = 0`, then `sin²(πx/2)`, and 1 from `x = 1`.
pub(crate) fn ramp(x: f64) -> f64 {
    match x {
        ..=0.0 => 0.0,
        1.0.. => 1.0,
        _ => (FRAC_PI_2 * x).sin().powi(2),
    }
}

/// A span of time with a Hann ramp inside each end, for [`Wrap::windowed`](crate::Wrap::windowed).
///
/// Times are seconds from the first sample. A window may reach outside the record.
///
/// ```
/// let surface_waves = seismisfit::Window::new(1200.0, 1800.0)?.with_taper(50.0)?;
/// # Ok::<(), seismisfit::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Window {
    start: f64,
    end: f64,
    taper: Option<f64>,
}

impl Window {
    /// The window from `start` to `end`, each of whose ramps takes a tenth of it.
    ///
    /// # Errors
    /// Unless both are finite and `end` is after `start`.
    pub fn new(start: f64, end: f64) -> Result<Self> {
        Self { start, end, taper: None }.validated()
    }

    /// Sets the length of each ramp, in seconds.
    ///
    /// # Errors
    /// Unless it is from 0, which gives a boxcar, to half the window.
    pub fn with_taper(self, taper: f64) -> Result<Self> {
        Self { taper: Some(taper), ..self }.validated()
    }

    /// Writes the window's weight at each sample.
    pub(crate) fn fill<T: Sample>(&self, weights: &mut [T], dt: f64) {
        let taper = self.taper.unwrap_or(0.1 * self.end - 0.1 * self.start);
        for (i, weight) in weights.iter_mut().enumerate() {
            let time = i as f64 * dt;
            let inside = (time - self.start).min(self.end - time);
            let boxcar = || f64::from(inside >= -time_slack(time, dt));
            *weight = T::of(if taper > 0.0 { ramp(inside / taper) } else { boxcar() });
        }
    }
}

/// Lets one window stand wherever a list of them is asked for.
impl AsRef<[Window]> for Window {
    fn as_ref(&self) -> &[Window] {
        std::slice::from_ref(self)
    }
}

impl Settings for Window {
    const NAME: &str = "window";
    const SUMMARY: &str = "A span of time with a Hann ramp inside each end.";

    fn blank() -> Self {
        Self { start: 0.0, end: 1.0, taper: None }
    }

    fn fields(&mut self) -> Vec<Field<'_>> {
        vec![
            Field::new("start", &mut self.start, "Seconds from the first sample.").required(),
            Field::new("end", &mut self.end, "Seconds from the first sample.").required(),
            Field::new(
                "taper",
                &mut self.taper,
                "Seconds in each ramp; a tenth of the window if unset.",
            )
            .within(Range::NonNegative),
        ]
    }

    fn check(&self) -> Result<()> {
        if self.end <= self.start {
            let range = format!("after start, which is {}", Figure(self.start));
            return Err(Error::OutOfRange { name: "end", value: self.end, range });
        }
        let half = 0.5 * self.end - 0.5 * self.start;
        match self.taper {
            Some(value) if value > half * (1.0 + SLACK) => {
                let range = format!("at most half the window, {}", Figure(half));
                Err(Error::OutOfRange { name: "taper", value, range })
            }
            _ => Ok(()),
        }
    }
}

serde_by_fields!(Window);
