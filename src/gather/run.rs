//! Sharing a gather's traces among threads.
//!
//! Threads take blocks of neighbouring traces from one queue. Each trace is measured by itself and
//! the total is summed in order afterwards, so the result does not depend on who took what.

use std::sync::atomic::Ordering;
use std::sync::{Mutex, PoisonError};

use ndarray::{ArrayRef1, ArrayView1, ArrayViewMut1};

use super::input::Input;
use super::settings::GatherSettings;
use crate::error::{Error, Result};
use crate::memory::{SCRATCH, collected, room};
use crate::misfit::{Measurement, Misfit, Pairs, Status, measure_pair, measure_pairs};
use crate::sample::Sample;
use crate::signal::Sampling;
use crate::simd::lanes::LANES;
use crate::simd::strided::{pack, unpack};
use crate::workspace::{Scratch, Workspace};

/// The most traces in a block. In a `[time, receiver]` array of `f32`, they share two cache lines.
const BLOCK_TRACES: usize = 32;
/// The most samples in a block of more than one trace.
const BLOCK_SAMPLES: usize = 1 << 18;

/// One trace's inputs, and the places for its results.
pub struct Job<'a, T> {
    pub index: usize,
    pub weight: f64,
    pub predicted: ArrayView1<'a, T>,
    pub observed: ArrayView1<'a, T>,
    pub direction: Option<ArrayView1<'a, T>>,
    pub window: Option<ArrayView1<'a, T>>,
    pub source: Option<ArrayViewMut1<'a, T>>,
    pub value: &'a mut f64,
    pub status: &'a mut Status,
}

/// What all traces of a gather share.
pub struct Task<'a, T> {
    pub misfit: &'a dyn Misfit<T>,
    pub sampling: Sampling,
    pub settings: GatherSettings<'a>,
    /// The traces in a shot, if the misfit couples them.
    pub shot: Option<usize>,
}

/// The index of a block's first trace, and why the block could not be measured.
type Failure = (usize, Error);

impl<T: Sample> Task<'_, T> {
    pub fn run<'a>(
        &self,
        jobs: &mut (dyn ExactSizeIterator<Item = Job<'a, T>> + Send),
    ) -> Result<()> {
        let threads = match self.settings.threads.min(jobs.len() / self.shot.unwrap_or(1)) {
            0 | 1 => 1,
            most => most.min(rayon::current_num_threads()),
        };
        let largest = (BLOCK_SAMPLES / self.sampling.samples).clamp(1, BLOCK_TRACES);
        let queue = Mutex::new((jobs, None::<Failure>));
        let lock = || queue.lock().unwrap_or_else(PoisonError::into_inner);
        let fail = |failure: Failure| {
            // Earlier blocks are all under way, so the earliest failure is always found.
            let first = &mut lock().1;
            *first = first.take().filter(|first| first.0 < failure.0).or(Some(failure));
        };
        let take_blocks = |workspace: &Workspace| {
            let mut block = room(SCRATCH, self.shot.unwrap_or(largest));
            loop {
                if let (jobs, None) = &mut *lock() {
                    // Blocks shrink towards the end, so that the threads finish together.
                    let size = (jobs.len() / (2 * threads - 1)).clamp(1, largest);
                    let size = if size > LANES { size / LANES * LANES } else { size };
                    block.extend(jobs.take(self.shot.unwrap_or(size)));
                }
                if block.is_empty() {
                    return Ok(());
                }
                self.measure_block(&mut block, workspace)
                    .unwrap_or_else(|e| fail((block[0].index, e)));
                block.clear();
            }
        };
        let work = || Workspace::local(take_blocks).unwrap_or_else(|error| fail((0, error)));
        if threads == 1 {
            work();
        } else {
            rayon::scope(|scope| {
                (1..threads).for_each(|_| scope.spawn(|_| work()));
                work();
            });
        }
        lock().1.take().map_or(Ok(()), |(_, error)| Err(error))
    }

    fn measure_block<'a>(&self, block: &mut [Job<'a, T>], workspace: &Workspace) -> Result<()> {
        let samples = self.sampling.samples;
        let predicted = Rows::pack(block, |job| Some(&job.predicted), workspace);
        let observed = Rows::pack(block, |job| Some(&job.observed), workspace);
        let directions = Rows::pack(block, |job| job.direction.as_deref(), workspace);
        let windows = Rows::pack(block, |job| job.window.as_deref(), workspace);
        let input = |row: usize, job: &Job<'a, T>| Input {
            index: job.index,
            traces: [predicted.get(row, job.predicted), observed.get(row, job.observed)],
            direction: job.direction.map(|direction| directions.get(row, direction)),
            window: job.window.map(|window| windows.get(row, window)),
            weight: job.weight,
        };
        let is_apart =
            |source: &ArrayViewMut1<'_, T>| self.shot.is_some() || !source.is_standard_layout();
        let is_packed = block[0].source.as_ref().is_some_and(is_apart);
        let mut sources = workspace.dirty(if is_packed { block.len() * samples } else { 0 });

        if self.shot.is_some() {
            let inputs =
                collected(SCRATCH, block.iter().enumerate().map(|(row, job)| input(row, job)));
            let results =
                self.measure_shot(&inputs, is_packed.then_some(&mut sources), workspace)?;
            block.iter_mut().zip(results).for_each(|(job, result)| job.record(result));
        } else {
            for (row, job) in block.iter_mut().enumerate() {
                let input = input(row, job);
                let source = match &mut job.source {
                    Some(_) if is_packed => Some(&mut sources[row * samples..][..samples]),
                    source => source.as_mut().and_then(|source| source.as_slice_mut()),
                };
                self.check_cancelled()?;
                let result = self.measure_trace(&input, source, workspace);
                job.record(result.map_err(|error| input.blame(error))?);
            }
        }

        if is_packed {
            unpack(&mut sources, block, |job| job.source.as_deref_mut());
        }
        Ok(())
    }

    fn check_cancelled(&self) -> Result<()> {
        let is_set = self.settings.cancel.is_some_and(|flag| flag.load(Ordering::Relaxed));
        if is_set { Err(Error::Cancelled) } else { Ok(()) }
    }

    fn measure_trace(
        &self,
        input: &Input<'_, T>,
        mut source: Option<&mut [T]>,
        workspace: &Workspace,
    ) -> Result<Measurement> {
        let muted = input.muted(self.sampling, workspace)?;
        let Some(pair) = input.pair(&muted, self.sampling.dt, self.settings.min_amplitude)? else {
            source.unwrap_or_default().fill(T::zero());
            return Ok(Measurement::SKIPPED);
        };
        let measurement = measure_pair(self.misfit, pair, source.as_deref_mut(), workspace)?;
        source.map_or(Ok(()), |source| {
            input.finish(source, input.weight, self.sampling, workspace)
        })?;
        Ok(measurement)
    }

    fn measure_shot(
        &self,
        inputs: &[Input<'_, T>],
        mut sources: Option<&mut [T]>,
        workspace: &Workspace,
    ) -> Result<Vec<Measurement>> {
        self.check_cancelled()?;
        let (mut muted, mut pairs) = (room(SCRATCH, inputs.len()), room(SCRATCH, inputs.len()));
        for input in inputs {
            muted.push(input.muted(self.sampling, workspace).map_err(|error| input.blame(error))?);
        }
        for (input, muted) in inputs.iter().zip(&muted) {
            let pair = input.pair(muted, self.sampling.dt, self.settings.min_amplitude);
            pairs.push(pair.map_err(|error| input.blame(error))?);
        }
        let weights = collected(SCRATCH, inputs.iter().map(|input| input.weight));
        let (sampling, GatherSettings { offsets, places, .. }) = (self.sampling, self.settings);
        let shot =
            Pairs::new(&pairs, &weights, sampling)?.in_gather(inputs[0].index, offsets, places);
        let results = measure_pairs(self.misfit, shot, sources.as_deref_mut(), workspace)?;

        let rows = sources.unwrap_or_default().chunks_mut(sampling.samples);
        for ((input, source), _) in inputs.iter().zip(rows).zip(&pairs).filter(|it| it.1.is_some())
        {
            input.finish(source, 1.0, sampling, workspace).map_err(|error| input.blame(error))?;
        }
        Ok(results)
    }
}

impl<T> Job<'_, T> {
    fn record(&mut self, measurement: Measurement) {
        (*self.value, *self.status) = (self.weight * measurement.value, measurement.status);
    }
}

/// Contiguous copies of a block's traces from one array, if they are not contiguous there.
struct Rows<'w, T>(Scratch<'w, T>);

impl<'w, T: Sample> Rows<'w, T> {
    fn pack<'a>(
        block: &[Job<'a, T>],
        lane_of: for<'j> fn(&'j Job<'a, T>) -> Option<&'j ArrayRef1<T>>,
        workspace: &'w Workspace,
    ) -> Self {
        // All lanes of an array have one stride.
        let strided = lane_of(&block[0]).filter(|lane| !lane.is_standard_layout());
        let samples = strided.map_or(0, |lane| lane.len());
        let mut rows = workspace.dirty(block.len() * samples);
        if strided.is_some() {
            pack(block, lane_of, &mut rows);
        }
        Self(rows)
    }

    /// The samples of `lane`, which is the block's trace number `row`.
    fn get<'s, 'a: 's>(&'s self, row: usize, lane: ArrayView1<'a, T>) -> &'s [T] {
        lane.to_slice().unwrap_or_else(|| &self.0[row * lane.len()..][..lane.len()])
    }
}
