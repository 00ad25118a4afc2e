//! The Gabor transform.

use std::f64::consts::TAU;

use ndarray::{Array2, Ix2};
use num_complex::Complex;

use super::frames::{Frames, Layout};
use super::unit::Unit;
use super::{SLACK, Sampling, at_most, finite_peak, steps_covering};
use crate::error::{Error, Figure, Result};
use crate::memory::{collected, zeros};
use crate::options::{serde_by_fields, settings};
use crate::sample::Sample;
use crate::workspace::Workspace;

/// The most elements in a time-frequency or time-lag picture.
pub(crate) const MAX_PICTURE: u64 = 1 << 28;

settings! {
    /// The Gabor transform: the spectra of a trace under a sliding Gaussian window.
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
    #[derive(Copy)]
    pub struct Gabor {
        /// `σ`, the standard deviation of the Gaussian window.
        #[option(unit = "seconds", range = Positive, setter = none)]
        sigma: f64,
        /// The longest time between frames: by default `σ/4`, or `dt` if that is longer. The cost goes
        /// as its inverse.
        #[option(unit = "seconds", range = Positive)]
        hop: Option<f64>,
    }

    pub fn new(sigma);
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
    /// Transforms a trace whose samples are `dt` seconds apart.
    ///
    /// # Errors
    /// If the trace is empty or not finite, `sigma` is under `2·dt` or over the record's length,
    /// `hop` is under `dt`, or the result would have over 2²⁸ elements.
    pub fn transform<T: Sample>(&self, trace: &[T], dt: f64) -> Result<Spectrogram> {
        let sampling = Sampling::new(trace.len(), dt)?;
        let peak = finite_peak("trace", trace)?;
        self.check_sampling(sampling)?;
        let layout = self.layout::<T>(sampling, sampling.nyquist())?;
        let bins = layout.frame_length / 2;
        at_most("the size of the spectrogram", (layout.frames * bins) as f64, MAX_PICTURE)?;

        let what = "the spectrogram";
        let mut values: Array2<Complex<f64>> = zeros(what, Ix2(layout.frames, bins))?;
        Workspace::local(|workspace| {
            let frequencies = collected(what, (0..bins).map(|k| k as f64 / layout.period()));
            let unit = Unit::new(trace, peak, workspace);
            let frames = Frames::new(layout, workspace);
            let (stretches, mut spectra) =
                (frames.stretches(&unit.samples, None), workspace.dirty(bins));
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

    /// The frames that give the spectra up to `max_frequency`, in the precision `T`.
    pub(crate) fn layout<T: Sample>(
        &self,
        sampling: Sampling,
        max_frequency: f64,
    ) -> Result<Layout> {
        Layout::new::<T>(self.sigma, self.longest_hop(sampling), sampling, max_frequency)
    }

    /// Refuses a band that would hold only a frame's 0 Hz, which knows nothing of time.
    pub(crate) fn check_band(&self, max_frequency: Option<f64>) -> Result<()> {
        let lowest = 1.0 / (16.0 * self.sigma);
        match max_frequency {
            Some(value) if value <= lowest => {
                let range = format!("above 1/(16·sigma), {} Hz", Figure(lowest));
                Err(Error::OutOfRange { name: "max_frequency", value, range })
            }
            _ => Ok(()),
        }
    }

    fn longest_hop(&self, sampling: Sampling) -> f64 {
        self.hop.unwrap_or(0.25 * self.sigma).clamp(sampling.dt, sampling.duration())
    }

    /// Refuses a Gaussian of `sigma` seconds that makes no sense at this sampling.
    pub(crate) fn check_window(sigma: f64, sampling: Sampling) -> Result<()> {
        Self { sigma, hop: None }.check_sampling(sampling)
    }

    /// Refuses a window or a hop that makes no sense at this sampling.
    pub(crate) fn check_sampling(&self, sampling: Sampling) -> Result<()> {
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

serde_by_fields!(Gabor);
