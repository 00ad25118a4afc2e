//! What a misfit that couples traces is given.

use super::pair::Pair;
use crate::error::Error;
use crate::sample::Sample;
use crate::signal::Sampling;

/// The pairs of traces of one shot, in order, each with its weight. All have one length and `dt`.
///
/// A trace that is left out, because its weight is 0 or it is too faint, keeps its index.
#[derive(Debug, Clone, Copy)]
pub struct Pairs<'a, T> {
    pub(crate) pairs: &'a [Option<Pair<'a, T>>],
    pub(crate) weights: &'a [f64],
    pub(crate) sampling: Sampling,
    /// The index of the first trace in its gather, if there is a gather.
    pub(crate) first: Option<usize>,
}

impl<'a, T: Sample> Pairs<'a, T> {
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

    /// A trace's pair, unless it is left out or silent.
    pub(crate) fn live(&self, trace: usize) -> Option<Pair<'a, T>> {
        self.get(trace).filter(|pair| !pair.is_silent())
    }

    /// Names the trace in which `error` arose.
    pub(crate) fn blame(&self, trace: usize, error: Error) -> Error {
        match self.first {
            Some(first) => error.in_trace(first + trace),
            None => error,
        }
    }
}
