//! Tapered time windows.

use std::f64::consts::{FRAC_PI_2, PI};
use std::ops::Range;

use super::{SLACK, Sampling, steps_covering, steps_within, time_slack};
use crate::error::{Error, Figure, Result};
use crate::options::{serde_by_fields, settings};
use crate::sample::Sample;

/// `sin(πx)/(πx)`.
pub(crate) fn sinc(x: f64) -> f64 {
    if x == 0.0 { 1.0 } else { (PI * x).sin() / (PI * x) }
}

/// The Hann ramp: 0 up to `x = 0`, then `sin²(πx/2)`, and 1 from `x = 1`.
pub(crate) fn ramp(x: f64) -> f64 {
    match x {
        ..=0.0 => 0.0,
        1.0.. => 1.0,
        _ => (FRAC_PI_2 * x).sin().powi(2),
    }
}

settings! {
    /// A span of time with a Hann ramp inside each end.
    ///
    /// It is for [`Wrap::windowed`](crate::Wrap::windowed), and may reach outside the record. As an
    /// [operator](crate::operator) it multiplies a trace by its taper, and its weight plays no part.
    ///
    /// ```
    /// let surface_waves = seismisfit::Window::new(1200.0, 1800.0)?.with_taper(50.0)?;
    /// # Ok::<(), seismisfit::Error>(())
    /// ```
    #[derive(Copy)]
    pub struct Window {
        /// The start, from the first sample.
        #[option(unit = "seconds", range = Finite, setter = none)]
        start: f64,
        /// The end, from the first sample.
        #[option(unit = "seconds", range = Finite, setter = none)]
        end: f64,
        /// The length of each ramp, from 0 for a boxcar to half the window. By default it is a tenth.
        #[option(unit = "seconds", range = NonNegative)]
        taper: Option<f64>,
        /// A factor on the value and the adjoint source that are measured in it. 0 skips the window.
        #[option(range = NonNegative)]
        weight: f64 = 1.0,
    }

    pub fn new(start, end);

    impl Settings {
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
}

impl Window {
    /// The start, in seconds from the first sample.
    pub fn start(&self) -> f64 {
        self.start
    }

    /// The end, in seconds from the first sample.
    pub fn end(&self) -> f64 {
        self.end
    }

    /// The length of each ramp, in seconds.
    pub fn taper(&self) -> f64 {
        self.taper.unwrap_or(0.1 * self.end - 0.1 * self.start)
    }

    /// The factor on what is measured in the window.
    pub fn weight(&self) -> f64 {
        self.weight
    }

    /// The samples from the start to the end that are inside the record.
    pub fn span(&self, Sampling { samples, dt }: Sampling) -> Range<usize> {
        let first = steps_covering(self.start.max(0.0) / dt).min(samples);
        let after = if self.end < 0.0 { 0 } else { steps_within(self.end / dt).saturating_add(1) };
        first..after.clamp(first, samples)
    }

    /// Writes the taper's value at each sample, for samples that are `dt` seconds apart.
    pub fn fill<T: Sample>(&self, weights: &mut [T], dt: f64) {
        self.fill_from(0, weights, dt);
    }

    /// The samples that a [local](crate::Describe::is_local) misfit needs: the span, with zeros on each
    /// side. It is the whole record unless that is far longer, since a part costs more for each sample.
    pub(crate) fn excerpt(&self, sampling: Sampling) -> Range<usize> {
        let span = self.span(sampling);
        let part = span.start.saturating_sub(2)..sampling.samples.min(span.end + 2);
        if 8 * part.len() <= sampling.samples { part } else { 0..sampling.samples }
    }

    /// As [`fill`](Self::fill), from sample number `first` on.
    pub(crate) fn fill_from<T: Sample>(&self, first: usize, weights: &mut [T], dt: f64) {
        let taper = self.taper();
        let span = self.span(Sampling { samples: first + weights.len(), dt });
        weights.fill(T::zero());
        let numbered = (first..span.end + 1).zip(weights);
        for (i, weight) in numbered.skip(span.start.saturating_sub(first + 1)) {
            let time = i as f64 * dt;
            let inside = (time - self.start).min(self.end - time);
            let boxcar = || f64::from(inside >= -time_slack(time, dt));
            *weight = T::of(match taper {
                0.0 => boxcar(),
                _ if inside >= taper => 1.0,
                _ => ramp(inside / taper),
            });
        }
    }
}

/// Lets one window stand wherever a list of them is asked for.
impl AsRef<[Window]> for Window {
    fn as_ref(&self) -> &[Window] {
        std::slice::from_ref(self)
    }
}

serde_by_fields!(Window);
