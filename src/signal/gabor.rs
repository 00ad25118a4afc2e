//! The Gabor transform.

use std::f64::consts::TAU;

use ndarray::{Array2, Ix2};
use num_complex::Complex;

use super::frames::{Frames, Layout};
use super::unit::Unit;
use super::{SLACK, Sampling, at_most, finite_peak, steps_covering};
use crate::error::{Error, Figure, Range, Result};
use crate::memory::{collected, zeros};
use crate::options::{Field, Settings, serde_by_fields};
use crate::sample::Sample;
use crate::workspace::Workspace;

/// The most elements in a time-frequency or time-lag picture.
pub(crate) const MAX_PICTURE: u64 = 1 << 28;

/// The Gabor transform: the spectra of a trace under a sliding Gaussian window,
///
/// ```text
/// U(t, f) = ∫u(s)·exp(−(s − t)²/2σ²)·exp(−2πifs) ds
/// ```
///
/// The window is cut at `±4σ`, and each frame is padded to a fast length of at least `16σ`. Frames
/// cover the record evenly, a whole number of samples apart.
///
/// ```
/// use seismisfit::signal::{Gabor, ricker};
///
/// let trace: Vec<f64> = (0..500).map(|i| ricker(10.0, 0.004 * f64::from(i) - 1.0)).collect();
/// let spectrogram = Gabor::new(0.1)?.transform(&trace, 0.004)?;
/// assert_eq!(spectrogram.values.dim(), (spectrogram.times.len(), spectrogram.frequencies.len()));
/// # Ok::<(), seismisfit::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Gabor {
    sigma: f64,
    hop: Option<f64>,
}

/// The result of [`Gabor::transform`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Spectrogram {
    /// The frames' centres, in seconds from the first sample.
    pub times: Vec<f64>,
    /// Frequencies in hertz, from 0 to just below Nyquist.
    pub frequencies: Vec<f64>,
    /// `U(t, f)`, indexed `[time, frequency]`.
    pub values: Array2<Complex<f64>>,
}

impl Gabor {
    /// The transform whose window has a standard deviation of `sigma` seconds.
    ///
    /// # Errors
    /// Unless `sigma` is positive and finite.
    pub fn new(sigma: f64) -> Result<Self> {
        Self { sigma, hop: None }.validated()
    }

    /// Sets the longest time between frames, in seconds. The default is `σ/4`, or `dt` if that is
    /// longer.
    ///
    /// # Errors
    /// Unless it is positive and finite.
    pub fn with_hop(self, hop: f64) -> Result<Self> {
        Self { hop: Some(hop), ..self }.validated()
    }

    /// Transforms a trace whose samples are `dt` seconds apart.
    ///
    /// # Errors
    /// If the trace is empty or not finite, `sigma` is under `2·dt` or over the record's length,
    /// `hop` is under `dt`, or the result would have over 2²⁸ elements.
    pub fn transform<T: Sample>(&self, trace: &[T], dt: f64) -> Result<Spectrogram> {
        let sampling = Sampling::new(trace.len(), dt)?;
        let peak = finite_peak("trace", trace)?;
        self.suits(sampling)?;
        let layout = self.layout(sampling, sampling.nyquist())?;
        let bins = layout.frame_length / 2;
        at_most("the size of the spectrogram", (layout.frames * bins) as f64, MAX_PICTURE)?;

        let what = "the spectrogram";
        let mut values: Array2<Complex<f64>> = zeros(what, Ix2(layout.frames, bins))?;
        Workspace::local(|workspace| {
            let frequencies = collected(what, (0..bins).map(|k| k as f64 / layout.period()));
            let unit = Unit::new(trace, peak, workspace);
            let mut frames = Frames::new(layout, workspace);
            let (stretches, mut spectra) =
                (frames.deal(&unit.samples, None), workspace.dirty(bins));
            for batch in 0..layout.batches() {
                frames.spectra(&stretches, batch, &mut spectra);
                for (lane, frame) in layout.lanes(batch) {
                    for (k, bin) in spectra.iter().map(|bin| bin.lane(lane)).enumerate() {
                        let delay = -TAU * frequencies[k] * layout.start(frame);
                        let gain = Complex::from_polar(unit.norm * layout.step, delay);
                        values[[frame, k]] = gain * Complex::new(bin.re.as_f64(), bin.im.as_f64());
                    }
                }
            }
            if !values.iter().all(|value| value.is_finite()) {
                return Err(Error::overflow::<f64>(what));
            }
            let times = collected(what, (0..layout.frames).map(|frame| layout.time(frame)));
            Ok(Spectrogram { times, frequencies, values })
        })
    }

    /// The frames that give the spectra up to `max_frequency`.
    pub(crate) fn layout(&self, sampling: Sampling, max_frequency: f64) -> Result<Layout> {
        Layout::new(self.sigma, self.longest_hop(sampling), sampling, max_frequency)
    }

    pub(crate) fn sigma(&self) -> f64 {
        self.sigma
    }

    fn longest_hop(&self, sampling: Sampling) -> f64 {
        self.hop.unwrap_or(0.25 * self.sigma).clamp(sampling.dt, sampling.duration())
    }

    /// Refuses a window or a hop that makes no sense at this sampling.
    pub(crate) fn suits(&self, sampling: Sampling) -> Result<()> {
        let dt = sampling.dt;
        if self.sigma < 2.0 * dt * (1.0 - SLACK) {
            let range = format!("at least 2·dt, {} s,", Figure(2.0 * dt));
            return Err(sampling.refuse("sigma", self.sigma, range));
        }
        let least = steps_covering(self.sigma / dt);
        if sampling.samples < least {
            let record = Figure(sampling.duration());
            let range = format!(
                "at most the record's length, {record} s (it needs at least {least} samples),"
            );
            return Err(sampling.refuse("sigma", self.sigma, range));
        }
        match self.hop {
            Some(hop) if hop < dt * (1.0 - SLACK) => {
                Err(sampling.refuse("hop", hop, "at least dt".into()))
            }
            _ => Ok(()),
        }
    }
}

impl Settings for Gabor {
    const NAME: &str = "gabor";
    const SUMMARY: &str = "The spectra of a trace under a sliding Gaussian window.";

    fn blank() -> Self {
        Self { sigma: 1.0, hop: None }
    }

    fn fields(&mut self) -> Vec<Field<'_>> {
        vec![
            Field::new(
                "sigma",
                &mut self.sigma,
                "Standard deviation of the Gaussian window, in seconds.",
            )
            .within(Range::Positive)
            .required(),
            Field::new(
                "hop",
                &mut self.hop,
                "Longest time between frames, in seconds; sigma/4 if unset.",
            )
            .within(Range::Positive),
        ]
    }
}

serde_by_fields!(Gabor);
