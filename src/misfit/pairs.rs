//! What a misfit that couples traces is given.

use std::sync::OnceLock;

use super::kind::Hessian;
use super::pair::Pair;
use crate::error::{Error, Figure, Range, Result, one_for_each_trace};
use crate::sample::Sample;
use crate::signal::Sampling;

/// The pairs of traces of one shot, in order, each with its weight. All have one length and `dt`.
///
/// A trace that is left out, because its weight is 0 or it is too faint, keeps its index.
#[derive(Debug, Clone, Copy)]
pub struct Pairs<'a, T> {
    pairs: &'a [Option<Pair<'a, T>>],
    weights: &'a [f64],
    sampling: Sampling,
    offsets: Option<&'a [f64]>,
    places: Option<&'a [[f64; 3]]>,
    /// The index of the first trace in its gather, if there is a gather.
    first: Option<usize>,
    request: Option<Request<'a, T>>,
}

/// What makes a call one for Hessian products.
#[derive(Debug, Clone, Copy)]
pub(super) struct Request<'a, T> {
    pub kind: Hessian,
    /// A place for the predicted traces a step ahead and behind, which lives as long as the pairs,
    /// since [`Call::processed`](crate::Call::processed) may hand its closure no others.
    pub moved: &'a OnceLock<Vec<T>>,
}

impl<'a, T: Sample> Pairs<'a, T> {
    /// A shot of these `pairs`, with `None` for a trace that is left out.
    ///
    /// # Errors
    /// Unless every pair has this `sampling`, and there is a weight for each trace that is finite and
    /// not negative.
    pub fn new(
        pairs: &'a [Option<Pair<'a, T>>],
        weights: &'a [f64],
        sampling: Sampling,
    ) -> Result<Self> {
        Range::NonNegative.check_per_trace(["weights", "weight"], weights, pairs.len())?;
        for (trace, pair) in pairs.iter().enumerate() {
            if let Some(own) = pair.map(|pair| pair.sampling()).filter(|&own| own != sampling) {
                let [own, all] = [own, sampling]
                    .map(|it| format!("{} samples with dt = {}", it.samples, Figure(it.dt)));
                let reason = format!("trace {trace} has {own}, but the shot has {all}");
                return Err(Error::option("pairs", reason));
            }
        }
        Ok(Self { weights, first: Some(0), ..Self::alone(pairs, sampling) })
    }

    /// The same shot with [`offsets`](Self::offsets).
    ///
    /// # Errors
    /// Unless there is a finite one for each trace.
    pub fn with_offsets(self, offsets: &'a [f64]) -> Result<Self> {
        check_geometry(Some(offsets), None, self.traces())?;
        Ok(Self { offsets: Some(offsets), ..self })
    }

    /// The same shot with [`places`](Self::places).
    ///
    /// # Errors
    /// Unless there is a finite one for each trace.
    pub fn with_places(self, places: &'a [[f64; 3]]) -> Result<Self> {
        check_geometry(None, Some(places), self.traces())?;
        Ok(Self { places: Some(places), ..self })
    }

    /// A shot of one trace, which errors need not name.
    pub(crate) fn alone(pairs: &'a [Option<Pair<'a, T>>], sampling: Sampling) -> Self {
        let (offsets, places) = (None, None);
        Self { pairs, weights: &[1.0], sampling, offsets, places, first: None, request: None }
    }

    /// The same shot, as that which starts at trace `first` of a gather whose traces have these
    /// `offsets` and `places`.
    pub(crate) fn in_gather(
        self,
        first: usize,
        offsets: Option<&'a [f64]>,
        places: Option<&'a [[f64; 3]]>,
    ) -> Self {
        let own = first..first + self.traces();
        let (offsets, places) = (offsets.map(|all| &all[own.clone()]), places.map(|all| &all[own]));
        Self { offsets, places, first: Some(first), ..self }
    }

    /// The same shot with as many other `pairs`, which have this `sampling`.
    pub(crate) fn replaced(self, pairs: &'a [Option<Pair<'a, T>>], sampling: Sampling) -> Self {
        Self { pairs, sampling, ..self }
    }

    /// The number of traces, with those that are left out.
    pub fn traces(&self) -> usize {
        self.pairs.len()
    }

    /// The number of samples in each trace.
    pub fn samples(&self) -> usize {
        self.sampling.samples
    }

    /// The time between samples, in seconds.
    pub fn dt(&self) -> f64 {
        self.sampling.dt
    }

    /// A trace's pair, unless it is left out or there is no such trace.
    pub fn get(&self, trace: usize) -> Option<Pair<'a, T>> {
        *self.pairs.get(trace)?
    }

    /// The factor on each trace's value in the total.
    pub fn weights(&self) -> &'a [f64] {
        self.weights
    }

    /// The traces' time axis.
    pub fn sampling(&self) -> Sampling {
        self.sampling
    }

    /// Each trace's signed distance from the source, if the caller
    /// [gave them](crate::Gather::with_offsets). An [`Inverter`](crate::Inverter) always does.
    pub fn offsets(&self) -> Option<&'a [f64]> {
        self.offsets
    }

    /// The `[x, y, z]` of each trace's receiver, if the caller [gave them](crate::Gather::with_places).
    pub fn places(&self) -> Option<&'a [[f64; 3]]> {
        self.places
    }

    /// A trace's pair, unless it is left out or [silent](Pair::is_silent).
    pub fn live(&self, trace: usize) -> Option<Pair<'a, T>> {
        self.get(trace).filter(|pair| !pair.is_silent())
    }

    /// Names the `trace` in which `error` arose, by its index in the caller's gather.
    pub fn blame(&self, trace: usize, error: Error) -> Error {
        match self.first {
            Some(first) => error.in_trace(first.saturating_add(trace)),
            None => error,
        }
    }
}

/// What a Hessian product does with a shot.
impl<'a, T: Sample> Pairs<'a, T> {
    /// The same shot with as many other `pairs`, whose products of this `kind` are wanted.
    pub(super) fn asking<U>(
        self,
        kind: Hessian,
        pairs: &'a [Option<Pair<'a, U>>],
        moved: &'a OnceLock<Vec<U>>,
    ) -> Pairs<'a, U> {
        let Self { weights, sampling, offsets, places, first, .. } = self;
        let request = Some(Request { kind, moved });
        Pairs { pairs, weights, sampling, offsets, places, first, request }
    }

    pub(super) fn request(&self) -> Option<Request<'a, T>> {
        self.request
    }

    /// The same shot with a new place for its [moved](Request::moved) traces.
    pub(super) fn moving_into(self, moved: &'a OnceLock<Vec<T>>) -> Self {
        Self { request: self.request.map(|request| Request { moved, ..request }), ..self }
    }

    /// The same shot, of which values and adjoint sources are wanted.
    pub(super) fn first_order(self) -> Self {
        Self { request: None, ..self }
    }

    /// One `trace` as a shot of its own, for a misfit that does not couple traces.
    pub(super) fn only(self, trace: usize) -> Self {
        let (pairs, weights) = (&self.pairs[trace..=trace], &self.weights[trace..=trace]);
        let first = self.first.map(|first| first.saturating_add(trace));
        Self { pairs, weights, first, offsets: None, places: None, ..self }
    }
}

/// Refuses `offsets` or `places` unless there is a finite one for each of so many `traces`.
pub(crate) fn check_geometry(
    offsets: Option<&[f64]>,
    places: Option<&[[f64; 3]]>,
    traces: usize,
) -> Result<()> {
    if let Some(offsets) = offsets {
        Range::Finite.check_per_trace(["offsets", "offset"], offsets, traces)?;
    }
    let Some(places) = places else { return Ok(()) };
    one_for_each_trace("places", places.len(), traces)?;
    places.as_flattened().iter().enumerate().try_for_each(|(at, &coordinate)| {
        Range::Finite.check("a coordinate", coordinate).map(drop).map_err(|e| e.in_trace(at / 3))
    })
}
