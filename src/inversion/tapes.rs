//! Sharing a survey's memory budget among the shots in progress.

use std::sync::{Mutex, PoisonError};

use super::objective::Evaluation;
use super::survey::Survey;
use crate::error::Result;
use crate::sample::Sample;
use crate::wave::{Propagator, Shot, Tape};

/// Sets of `N` tapes, one set for each shot in progress, which outlive an evaluation.
#[derive(Debug, Default)]
pub(super) struct Tapes<T, const N: usize> {
    /// The bytes that each tape may take.
    budget: usize,
    idle: Vec<[Tape<T>; N]>,
}

impl<T: Sample, const N: usize> Tapes<T, N> {
    /// Adds to `total` what `work` makes of each of the `shots`' index and geometry with a set of tapes for
    /// `propagator`. `work` must start no parallel work, during which its thread could take up
    /// another shot and a second set.
    pub fn accumulate(
        &mut self,
        (survey, shots): (&Survey<T>, &[usize]),
        propagator: &Propagator<T>,
        total: &mut Evaluation,
        work: impl Fn(usize, &Shot, &mut [Tape<T>; N]) -> Result<Evaluation> + Sync,
    ) -> Result<()> {
        // A tape with too little room repeats steps so often that another thread gains nothing.
        let snapshots = N * Tape::<T>::ample_snapshots(survey.scheme().steps());
        let with_room = (survey.memory_budget() / propagator.snapshot_bytes() / snapshots).max(1);
        let at_once = with_room.min(rayon::current_num_threads()).min(shots.len());
        let budget = survey.memory_budget() / (at_once * N);
        if self.budget != budget {
            *self = Self { budget, idle: Vec::new() };
        }

        let idle = Mutex::new(&mut self.idle);
        let idle = || idle.lock().unwrap_or_else(PoisonError::into_inner);
        let with_tapes = |index: usize, shot: &Shot| {
            let reused = idle().pop();
            let mut tapes = reused.unwrap_or_else(|| std::array::from_fn(|_| Tape::new(budget)));
            let result = work(index, shot, &mut tapes);
            idle().push(tapes);
            result
        };
        survey.for_shots(
            shots,
            at_once,
            |index, shot, _| with_tapes(index, shot),
            |term| total.accumulate(&term),
        )
    }
}
