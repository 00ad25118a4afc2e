//! What a misfit is given, and what it gives back.

use std::ops::Range;

use crate::error::{Error, Result, same_shape};
use crate::sample::Sample;
use crate::signal::unit::Unit;
use crate::signal::{Sampling, Window, finite_peak};
use crate::simd::vector;
use crate::workspace::{Scratch, Workspace};

/// A predicted and an observed trace that are known to be fit for measuring: finite, equally long,
/// not empty, and with a positive `dt`.
#[derive(Debug, Clone, Copy)]
pub struct Pair<'a, T> {
    predicted: &'a [T],
    observed: &'a [T],
    predicted_peak: T,
    observed_peak: T,
    sampling: Sampling,
    span: (usize, usize),
    record: usize,
    anchor: Option<&'a [T]>,
    /// That of a Hessian product, with its peak. It is empty for a trace that does not move.
    direction: (&'a [T], T),
    /// The gather's `min_amplitude` in the present scale of each trace, or 0.
    min_amplitudes: [f64; 2],
    is_normalized: bool,
}

impl<'a, T: Sample> Pair<'a, T> {
    /// Validates two traces whose samples are `dt` seconds apart.
    ///
    /// # Errors
    /// If their lengths differ, are 0 or are over [`MAX_SAMPLES`](crate::signal::MAX_SAMPLES), if
    /// `dt` is not from 1e-30 to 1e30, or if a sample is NaN or infinite.
    #[inline(never)]
    pub fn new(predicted: &'a [T], observed: &'a [T], dt: f64) -> Result<Self> {
        same_shape(("predicted", &[predicted.len()]), ("observed", &[observed.len()]))?;
        let sampling = Sampling::new(predicted.len(), dt)?;
        let [predicted_peak, observed_peak] = vector::peaks(predicted, observed);
        if !(predicted_peak.is_finite() && observed_peak.is_finite()) {
            finite_peak("predicted", predicted)?;
            finite_peak("observed", observed)?;
        }
        Ok(Self {
            predicted,
            observed,
            predicted_peak,
            observed_peak,
            sampling,
            span: (0, sampling.samples),
            record: sampling.samples,
            anchor: None,
            direction: (&[], T::zero()),
            min_amplitudes: [0.0; 2],
            is_normalized: false,
        })
    }

    /// The predicted trace.
    pub fn predicted(&self) -> &'a [T] {
        self.predicted
    }

    /// The observed trace.
    pub fn observed(&self) -> &'a [T] {
        self.observed
    }

    /// The time between samples, in seconds.
    pub fn dt(&self) -> f64 {
        self.sampling.dt
    }

    /// The number of samples in each trace, which is at least 1.
    pub fn samples(&self) -> usize {
        self.sampling.samples
    }

    /// The samples from the start to the end of the innermost [`Window`](crate::Window) that are
    /// inside the record, or all of them if there is no window. A mute does not change them.
    pub fn span(&self) -> Range<usize> {
        self.span.0..self.span.1
    }

    /// The same pair with another [`span`](Self::span), which is cut to the record.
    #[must_use]
    pub fn with_span(self, span: Range<usize>) -> Self {
        let end = span.end.min(self.samples());
        Self { span: (span.start.min(end), end), ..self }
    }

    /// The number of samples in the whole record. It is more than [`samples`](Self::samples) if a window
    /// has cut zeros off the traces, for a misfit that is [local](crate::Describe::is_local).
    pub fn record(&self) -> usize {
        self.record
    }

    /// These `samples` of the pair, of which there is at least one.
    pub(super) fn cut_to(self, samples: Range<usize>) -> Self {
        let cut = |trace: &'a [T]| trace.get(samples.clone()).unwrap_or_default();
        let [predicted, observed, direction] =
            [self.predicted, self.observed, self.direction.0].map(cut);
        let [predicted_peak, observed_peak] = vector::peaks(predicted, observed);
        let keeps_all = |trace: &[T]| {
            trace[..samples.start].iter().chain(&trace[samples.end..]).all(|x| x.is_zero())
        };
        let span = [self.span.0, self.span.1].map(|at| at.saturating_sub(samples.start));
        let pair = Self {
            predicted,
            observed,
            predicted_peak,
            observed_peak,
            sampling: Sampling { samples: samples.len(), dt: self.dt() },
            anchor: self.anchor.map(cut),
            direction: (direction, vector::peak(direction)),
            is_normalized: self.is_normalized
                && keeps_all(self.predicted)
                && keeps_all(self.observed),
            ..self
        };
        pair.with_span(span[0]..span[1])
    }

    /// The largest magnitude in the predicted trace.
    pub fn predicted_peak(&self) -> T {
        self.predicted_peak
    }

    /// The largest magnitude in the observed trace.
    pub fn observed_peak(&self) -> T {
        self.observed_peak
    }

    /// The traces' time axis.
    pub fn sampling(&self) -> Sampling {
        self.sampling
    }

    /// Whether either trace is all zeros, or so faint as to be denormal.
    pub fn is_silent(&self) -> bool {
        !(self.predicted_peak.is_normal() && self.observed_peak.is_normal())
    }

    /// The predicted and the observed trace, each scaled to unit norm.
    pub fn units<'w>(&self, workspace: &'w Workspace) -> [Unit<'w, T>; 2] {
        [
            Unit::new(self.predicted, self.predicted_peak, workspace),
            Unit::new(self.observed, self.observed_peak, workspace),
        ]
    }

    /// Runs `work` on `f64` copies of the traces, and rounds the adjoint source, which starts as zeros.
    pub(crate) fn in_f64<R>(
        &self,
        source: Option<&mut [T]>,
        workspace: &Workspace,
        work: impl FnOnce(Pair<'_, f64>, Option<&mut [f64]>) -> R,
    ) -> R {
        let [predicted, observed] =
            [self.predicted, self.observed].map(|x| workspace.widened(x, 1.0));
        let pair = self.held().retyped([&predicted, &observed, &[]]);
        let Some(source) = source else { return work(pair, None) };
        let mut wide = workspace.zeros(source.len());
        let result = work(pair, Some(&mut wide));
        vector::convert(&wide, source);
        result
    }

    /// The same pair, from its predicted trace, its observed trace and its direction in `f64`.
    fn retyped<'b>(&self, [predicted, observed, direction]: [&'b [f64]; 3]) -> Pair<'b, f64> {
        Pair {
            predicted,
            observed,
            predicted_peak: self.predicted_peak.as_f64(),
            observed_peak: self.observed_peak.as_f64(),
            sampling: self.sampling,
            span: self.span,
            record: self.record,
            anchor: None,
            direction: (direction, self.direction.1.as_f64()),
            min_amplitudes: self.min_amplitudes,
            is_normalized: self.is_normalized,
        }
    }

    /// Runs `work` on `f64` copies of the traces, tapered by `window` if there is one, with this
    /// thread's own workspace.
    pub(crate) fn inspect<R>(
        &self,
        window: Option<&Window>,
        work: &dyn Fn(Pair<'_, f64>, &Workspace) -> R,
    ) -> Result<R> {
        let kept = window.map_or(0..self.samples(), |window| window.excerpt(self.sampling));
        let (part, first) = (self.cut_to(kept.clone()), kept.start);
        Workspace::local(|workspace| {
            let mut traces = [part.predicted, part.observed].map(|x| workspace.widened(x, 1.0));
            if let Some(window) = window {
                let mut taper = workspace.dirty(part.samples());
                window.fill_from(first, &mut taper, self.dt());
                traces.iter_mut().for_each(|trace| vector::multiply(trace, &taper));
            }
            let span = window.map_or(self.span(), |window| window.span(self.sampling));
            let pair =
                Pair { record: self.record, ..Pair::new(&traces[0], &traces[1], self.dt())? };
            Ok(work(pair.with_span(span.start - first..span.end - first), workspace))
        })
    }

    /// The predicted trace from which a misfit with a moving target, such as [`Rgls`](crate::Rgls),
    /// is to build that target, if it is not this one.
    ///
    /// The gradient checker sets it to freeze the target of a misfit that is not an
    /// [exact gradient](crate::Describe::is_exact_gradient). A wrapper does to it what it does to the
    /// predicted trace.
    pub fn anchor(&self) -> Option<&'a [T]> {
        self.anchor
    }

    /// The same pair with an [`anchor`](Self::anchor).
    ///
    /// # Errors
    /// Unless it is finite and as long as the traces.
    pub fn with_anchor(self, anchor: &'a [T]) -> Result<Self> {
        same_shape(("anchor", &[anchor.len()]), ("predicted", &[self.samples()]))?;
        finite_peak("anchor", anchor)?;
        Ok(Self { anchor: Some(anchor), ..self })
    }

    /// Whether either trace peaks at or below the gather's
    /// [`min_amplitude`](crate::Gather::with_min_amplitude). Only a window makes a pair so, since the
    /// gather leaves out those that are faint from the start.
    pub fn is_faint(&self) -> bool {
        let mut peaks =
            [self.predicted_peak, self.observed_peak].into_iter().zip(self.min_amplitudes);
        peaks.any(|(peak, least)| least > 0.0 && peak <= T::of(least))
    }

    /// Whether a wrapper has just scaled both traces to one energy, so that their norms say nothing.
    pub fn is_normalized(&self) -> bool {
        self.is_normalized
    }

    /// Sets the peaks at or below which the two traces are faint. They hold in each window too.
    pub(crate) fn with_min_amplitudes(self, min_amplitudes: [f64; 2]) -> Self {
        Self { min_amplitudes, ..self }
    }

    /// The pair of what a wrapper made of these traces, which keeps what is known of them. It scaled
    /// each by its entry in `gains`, and says whether it `normalizes`.
    pub(super) fn succeeded_by<'b>(
        &self,
        ([predicted, observed], anchor): ([&'b [T]; 2], Option<&'b [T]>),
        dt: f64,
        gains: [f64; 2],
        normalizes: bool,
    ) -> Result<Pair<'b, T>> {
        let pair = Pair::new(predicted, observed, dt).map_err(|error| match error {
            Error::NonFinite { .. } => Error::overflow::<T>("a filtered trace"),
            other => other,
        })?;
        let least = |side: usize| match self.min_amplitudes[side] {
            0.0 => 0.0,
            least => least * gains[side],
        };
        // A window over the whole record changes nothing, and so brings no amplitude back.
        let is_normalized = normalizes
            || self.is_normalized && [predicted, observed] == [self.predicted, self.observed];
        let record = if pair.sampling == self.sampling { self.record } else { pair.record };
        let pair = Pair { min_amplitudes: [least(0), least(1)], is_normalized, record, ..pair };
        let pair = pair.with_span(self.span());
        anchor.map_or(Ok(pair), |anchor| pair.with_anchor(anchor))
    }
}

/// What a Hessian product does with a pair.
impl<'a, T: Sample> Pair<'a, T> {
    pub(crate) fn with_direction(self, direction: &'a [T]) -> Result<Self> {
        same_shape(("direction", &[direction.len()]), ("predicted", &[self.samples()]))?;
        Ok(Self { direction: (direction, finite_peak("direction", direction)?), ..self })
    }

    pub(super) fn direction(&self) -> &'a [T] {
        self.direction.0
    }

    pub(super) fn direction_peak(&self) -> T {
        self.direction.1
    }

    /// The same pair with no direction.
    pub(super) fn held(self) -> Self {
        Self { direction: (&[], T::zero()), ..self }
    }

    /// The pair that a step leads to.
    pub(super) fn moved_to(self, predicted: &'a [T]) -> Result<Self> {
        let predicted_peak = vector::peak(predicted);
        if !predicted_peak.is_finite() {
            return Err(Error::overflow::<T>("a step along the direction"));
        }
        Ok(Self { predicted, predicted_peak, ..self.held() })
    }

    /// The perfect fit to the predicted trace or, if that is silent, to the observed one.
    pub(super) fn fitted(self) -> Self {
        let (trace, peak, least) = match self.predicted_peak.is_normal() {
            true => (self.predicted, self.predicted_peak, self.min_amplitudes[0]),
            false => (self.observed, self.observed_peak, self.min_amplitudes[1]),
        };
        let fit = Self { predicted: trace, observed: trace, min_amplitudes: [least; 2], ..self };
        Self { predicted_peak: peak, observed_peak: peak, ..fit }
    }

    /// What [`as_double`](Self::as_double) needs of a pair in `f32`.
    pub(super) fn copies<'w>(&self, workspace: &'w Workspace) -> [Scratch<'w, f64>; 3] {
        let (predicted, observed) = (self.predicted_peak, self.observed_peak);
        // What is silent in `f32` must be so in `f64`.
        let copy = |trace: &[T], peak: T| match peak.is_normal() {
            true => workspace.widened(trace, 1.0),
            false => workspace.zeros(trace.len()),
        };
        let direction = workspace.widened(self.direction(), 1.0);
        [copy(self.predicted, predicted), copy(self.observed, observed), direction]
    }

    /// The same pair in `f64`: its own samples if they are that, or else their `copies`.
    pub(super) fn as_double(&self, copies: Option<&'a [Scratch<'_, f64>; 3]>) -> Pair<'a, f64> {
        let Some([predicted, observed, direction]) = copies else {
            let own = [self.predicted, self.observed, self.direction()];
            return self.retyped(own.map(bytemuck::cast_slice));
        };
        let [predicted_peak, observed_peak] = [self.predicted_peak, self.observed_peak]
            .map(|peak| if peak.is_normal() { peak.as_f64() } else { 0.0 });
        Pair { predicted_peak, observed_peak, ..self.retyped([predicted, observed, direction]) }
    }
}

/// How the measurement of a trace went.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Status {
    /// The value and the adjoint source are as the misfit defines them.
    Measured,
    /// There was nothing to measure, so the value and the adjoint source are zero.
    Skipped,
    /// A search inside the misfit did not end at a proper optimum. The value and the adjoint source
    /// are finite, but the one may not be the derivative of the other.
    Unconverged,
}

impl std::fmt::Display for Status {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(match self {
            Self::Measured => "measured",
            Self::Skipped => "skipped",
            Self::Unconverged => "unconverged",
        })
    }
}

impl Status {
    /// The status of a sum of two measurements.
    #[must_use]
    pub fn and(self, other: Self) -> Self {
        match (self, other) {
            (Self::Unconverged, _) | (_, Self::Unconverged) => Self::Unconverged,
            (Self::Skipped, Self::Skipped) => Self::Skipped,
            _ => Self::Measured,
        }
    }

    pub(crate) fn of_search(converged: bool) -> Self {
        if converged { Self::Measured } else { Self::Unconverged }
    }
}

/// The value of a misfit for one pair of traces.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Measurement {
    /// The misfit's value.
    pub value: f64,
    /// Whether the pair was measured, skipped or left unconverged.
    pub status: Status,
}

impl Measurement {
    /// A pair with nothing to measure. Its adjoint source is zeroed for the misfit.
    pub const SKIPPED: Self = Self { value: 0.0, status: Status::Skipped };

    /// A value that was measured as the misfit defines it.
    pub fn new(value: f64) -> Self {
        Self { value, status: Status::Measured }
    }

    /// The same value with another status.
    #[must_use]
    pub fn with_status(self, status: Status) -> Self {
        Self { status, ..self }
    }
}
