//! The zero-phase band-pass filter.

use super::{SLACK, Sampling, finite_peak};
use crate::error::{Error, Figure, Result};
use crate::fft::{RealFft, padded_length};
use crate::memory::{SCRATCH, collected};
use crate::options::{Settings, serde_by_fields, settings};
use crate::sample::Sample;
use crate::simd::vector;
use crate::workspace::Workspace;

settings! {
    /// A zero-phase Butterworth filter, with the response of one pass forwards and one backwards.
    ///
    /// ```text
    /// H(f) = 1 / ((1 + (low/f)^(2·order)) · (1 + (f/high)^(2·order)))
    /// ```
    ///
    /// The amplitude is halved at each corner. The filter multiplies the spectrum of the padded trace,
    /// so as a matrix it is symmetric, and its own transpose. It is an [operator](crate::operator).
    ///
    /// ```
    /// let mut trace = vec![1.0f32; 500];
    /// seismisfit::signal::Bandpass::new(3.0, None)?.apply(&mut trace, 0.004)?;
    /// assert!(trace[250].abs() < 1e-2);
    /// # Ok::<(), seismisfit::Error>(())
    /// ```
    #[derive(Copy)]
    pub struct Bandpass {
        /// The lower corner. That side is open if it is unset or 0.
        #[option(unit = "hertz", range = NonNegative, setter = none)]
        low: Option<f64>,
        /// The upper corner. That side is open if it is unset.
        #[option(unit = "hertz", range = Positive, setter = none)]
        high: Option<f64>,
        /// The order of each of the two passes.
        #[option(range = Between(1, 32))]
        order: usize = 4,
    }

    impl Settings {
        fn check(&self) -> Result<()> {
            match (self.low, self.high) {
                (None, None) => {
                    Err(Error::option("low, high", "a band-pass needs at least one corner"))
                }
                (Some(low), Some(value)) if value <= low => {
                    let range = format!("above low, which is {}", Figure(low));
                    Err(Error::OutOfRange { name: "high", value, range })
                }
                _ => Ok(()),
            }
        }
    }
}

impl Bandpass {
    /// The filter of order 4 that passes from `low` to `high` hertz. `None` leaves a side open, and
    /// so does a `low` of 0.
    ///
    /// # Errors
    /// Unless there is a corner, each is finite and not negative, and `high` is above `low`.
    pub fn new(low: impl Into<Option<f64>>, high: impl Into<Option<f64>>) -> Result<Self> {
        Self { low: low.into(), high: high.into(), ..Self::blank() }.validated()
    }

    /// Filters `trace` in place.
    ///
    /// # Errors
    /// If the trace is empty or not finite, `dt` is not positive, `low` is not below Nyquist, or
    /// `high` is over 1.25 times Nyquist.
    pub fn apply<T: Sample>(&self, trace: &mut [T], dt: f64) -> Result<()> {
        let sampling = Sampling::new(trace.len(), dt)?;
        self.check_sampling(sampling)?;
        finite_peak("trace", trace)?;
        Workspace::local(|workspace| {
            self.filter(trace, dt, workspace);
            Ok(())
        })?;
        finite_peak("trace", trace)
            .map(drop)
            .map_err(|_| Error::overflow::<T>("the filtered trace"))
    }

    /// Refuses corners that make no sense at this sampling.
    pub(crate) fn check_sampling(&self, sampling: Sampling) -> Result<()> {
        if let Some(low) = self.low.filter(|&low| low >= sampling.nyquist() * (1.0 - SLACK)) {
            let range = format!("below Nyquist, {} Hz,", Figure(sampling.nyquist()));
            return Err(sampling.refuse("low", low, range));
        }
        self.high.map_or(Ok(()), |high| sampling.admits_frequency("high", high))
    }

    pub(crate) fn filter<T: Sample>(&self, trace: &mut [T], dt: f64, workspace: &Workspace) {
        if let Some(write) = self.filtered(trace, dt, workspace) {
            write(trace);
        }
    }

    /// What writes the filtered `trace` to any place, its own too. A silent one stays as it is.
    pub(crate) fn filtered<'w, T: Sample>(
        &self,
        trace: &[T],
        dt: f64,
        workspace: &'w Workspace,
    ) -> Option<impl FnOnce(&mut [T]) + use<'w, T>> {
        let peak = Some(vector::peak(trace)).filter(|peak| peak.is_normal())?;
        let len = padded_length(trace.len());
        let corners = [self.low, self.high].map(|corner| corner.unwrap_or(0.0).to_bits());
        let key = [len as u64, dt.to_bits(), corners[0], corners[1], self.order as u64];
        let response = workspace.cached(key, || {
            let gain = |k: usize| T::of(self.gain(k as f64 / (len as f64 * dt)));
            // Both parts of a bin share a gain.
            Response(collected(SCRATCH, (0..=len / 2).flat_map(|k| [gain(k); 2])))
        });

        let fft = RealFft::of_length(len, workspace);
        let mut scaled = workspace.dirty(trace.len());
        vector::divide_by_peak(trace, peak, &mut scaled);
        let mut spectrum = fft.forward(&scaled, len / 2 + 1, workspace);
        vector::multiply(bytemuck::cast_slice_mut(&mut spectrum), &response.0);
        Some(move |output: &mut [T]| {
            fft.inverse(&spectrum, output, workspace);
            vector::scale(output, peak.as_f64() / len as f64);
        })
    }

    fn gain(&self, frequency: f64) -> f64 {
        let side = |ratio: f64| 1.0 / (1.0 + ratio.powi(2 * self.order as i32));
        let low = self.low.filter(|&low| low > 0.0).map_or(1.0, |low| side(low / frequency));
        low * self.high.map_or(1.0, |high| side(frequency / high))
    }
}

struct Response<T>(Vec<T>);

serde_by_fields!(Bandpass);
