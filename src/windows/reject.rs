//! The limits that a window must meet.

use std::ops::Range;

use crate::error::Result;
use crate::fft::{RealFft, fastest_length};
use crate::misfit::Pair;
use crate::options::{serde_by_fields, settings};
use crate::sample::Sample;
use crate::signal::unit::Unit;
use crate::signal::{Window, steps_covering, steps_within};
use crate::simd::vector;
use crate::workspace::Workspace;

settings! {
    /// The limits that a window must meet, for [`reject_windows`].
    #[derive(Copy)]
    pub struct Limits {
        /// The largest shift between the traces. A selection takes half of `min_period` by default.
        #[option(unit = "seconds", range = NonNegative)]
        max_shift: Option<f64>,
        /// The time before which the observed trace holds only noise. Without it, noise is not tested.
        #[option(unit = "seconds", range = NonNegative)]
        noise_end: Option<f64>,
        /// The least ratio of the observed peak in the window to that before `noise_end`.
        #[option(range = NonNegative)]
        min_snr: f64 = 1.5,
        /// The largest size of the logarithm of the ratio of the traces' norms.
        #[option(range = NonNegative)]
        max_amplitude_anomaly: f64 = 1.3,
        /// The least correlation coefficient, at the best shift.
        #[option(range = Between(-1, 1))]
        min_correlation: f64 = 0.7,
    }

    pub fn new(max_shift);
}

serde_by_fields!(Limits);

/// Why a window was rejected: the first of these that holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Rejection {
    /// A trace is silent there, or the window misses the record.
    Silent,
    /// It fails `min_snr`.
    MinSnr,
    /// It fails `max_shift`.
    MaxShift,
    /// It fails `max_amplitude_anomaly`.
    MaxAmplitudeAnomaly,
    /// It fails `min_correlation`.
    MinCorrelation,
}

impl Rejection {
    /// `silent`, or the name of the limit.
    pub fn name(self) -> &'static str {
        match self {
            Self::Silent => "silent",
            Self::MinSnr => "min_snr",
            Self::MaxShift => "max_shift",
            Self::MaxAmplitudeAnomaly => "max_amplitude_anomaly",
            Self::MinCorrelation => "min_correlation",
        }
    }
}

/// For each window, the reason to reject it, if there is one. As in FLEXWIN, the span is not tapered
/// and shifts are whole samples.
///
/// # Errors
/// If [`Pair::new`] refuses the traces.
pub fn reject_windows<T: Sample>(
    predicted: &[T],
    observed: &[T],
    dt: f64,
    windows: &[Window],
    limits: &Limits,
) -> Result<Vec<Option<Rejection>>> {
    Pair::new(predicted, observed, dt)?.inspect(None, &|pair, workspace| {
        let judge = Judge::new(pair, *limits, workspace);
        windows.iter().map(|window| judge.correlation(window.span(pair.sampling())).err()).collect()
    })
}

/// Holds spans of one pair to the limits.
pub(super) struct Judge<'a> {
    pair: Pair<'a, f64>,
    limits: Limits,
    noise: f64,
    workspace: &'a Workspace,
}

impl<'a> Judge<'a> {
    pub fn new(pair: Pair<'a, f64>, limits: Limits, workspace: &'a Workspace) -> Self {
        let quiet = limits.noise_end.map_or(0, |end| steps_covering(end / pair.dt()));
        Self {
            pair,
            limits,
            noise: vector::peak(&pair.observed()[..quiet.min(pair.samples())]),
            workspace,
        }
    }

    /// The correlation coefficient of a span that meets the limits.
    pub fn correlation(&self, span: Range<usize>) -> Result<f64, Rejection> {
        let Self { pair, limits, noise, workspace } = *self;
        let traces = [pair.predicted(), pair.observed()].map(|trace| &trace[span.clone()]);
        let peaks = vector::peaks(traces[0], traces[1]);
        let require = |holds: bool, rejection| if holds { Ok(()) } else { Err(rejection) };
        require(peaks.iter().all(|peak| peak.is_normal()), Rejection::Silent)?;
        require(peaks[1] >= limits.min_snr * noise, Rejection::MinSnr)?;

        let [predicted, observed] =
            [0, 1].map(|side| Unit::new(traces[side], peaks[side], workspace));
        let (len, samples) = (fastest_length(2 * span.len()), span.len());
        let fft = RealFft::of_length(len, workspace);
        let mut cross = fft.forward(&predicted.samples, len / 2 + 1, workspace);
        vector::multiply_by_conjugate(
            &mut cross,
            &fft.forward(&observed.samples, len / 2 + 1, workspace),
        );
        let mut wrapped = workspace.dirty::<f64>(len);
        fft.inverse(&cross, &mut wrapped, workspace);

        let highest = |lags: Range<usize>| {
            let (late, early) =
                (&wrapped[lags.clone()], &wrapped[len + 1 - lags.end..len + 1 - lags.start.max(1)]);
            vector::highest(late).max(vector::highest(early))
        };
        let reach = limits
            .max_shift
            .map_or(samples, |shift| steps_within(shift / pair.dt()).min(samples - 1) + 1);
        let near = highest(0..reach);
        require(near >= highest(reach..samples), Rejection::MaxShift)?;
        let anomaly = predicted.norm.ln() - observed.norm.ln();
        require(anomaly.abs() <= limits.max_amplitude_anomaly, Rejection::MaxAmplitudeAnomaly)?;
        // The slack lets identical traces meet a limit of 1.
        require(near / len as f64 + 1e-12 >= limits.min_correlation, Rejection::MinCorrelation)?;
        Ok(near / len as f64)
    }
}
