//! Sharing a gather's traces among threads.
//!
//! Threads take blocks of neighbouring traces from one queue. Each trace is measured by itself and
//! the total is summed in order afterwards, so the result does not depend on who took what.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};

use ndarray::{ArrayView1, ArrayViewMut, ArrayViewMut1, Axis, Dimension};

use super::{Gather, GatherMeasurement, GatherSettings};
use crate::error::{Error, Result};
use crate::memory::{collected, or_out_of_memory, zeroed};
use crate::misfit::{Measurement, Misfit, Pair, Status, measure_pair};
use crate::sample::Sample;
use crate::signal::{Sampling, finite_peak};
use crate::simd::vector;
use crate::workspace::{Scratch, Workspace};

/// The most traces in a block. In a `[time, receiver]` array of `f32`, they share a cache line.
const BLOCK_TRACES: usize = 16;
/// The most samples in a block of more than one trace.
const BLOCK_SAMPLES: usize = 1 << 18;
/// Samples of one strided trace that are copied before its neighbour's. Such rows may all fall in
/// one set of the cache, which holds about this many.
const TILE: usize = 8;

/// One trace's inputs, and the places for its results.
struct Job<'a, T> {
    index: usize,
    weight: f64,
    predicted: ArrayView1<'a, T>,
    observed: ArrayView1<'a, T>,
    window: Option<ArrayView1<'a, T>>,
    source: Option<ArrayViewMut1<'a, T>>,
    value: &'a mut f64,
    status: &'a mut Status,
}

/// What all traces of a gather share.
struct Task<'a, T> {
    misfit: &'a dyn Misfit<T>,
    sampling: Sampling,
    min_amplitude: f64,
    cancel: Option<&'a AtomicBool>,
}

pub(super) fn measure<T: Sample, D: Dimension>(
    gather: &Gather<'_, T, D>,
    misfit: &dyn Misfit<T>,
    mut source: Option<ArrayViewMut<'_, T, D>>,
) -> Result<GatherMeasurement> {
    let (sampling, traces) = gather.settings.validate(gather.predicted.shape())?;
    let GatherSettings { time_axis, weights, min_amplitude, threads, cancel, .. } = gather.settings;
    let time = Axis(time_axis);
    let window = gather.window.as_ref().map(|window| {
        window.broadcast(gather.predicted.raw_dim()).ok_or_else(|| Error::ShapeMismatch {
            argument: "window",
            found: window.shape().to_vec(),
            reference: "predicted",
            expected: gather.predicted.shape().to_vec(),
        })
    });
    let window = window.transpose()?;

    let (mut trace_values, mut statuses) = or_out_of_memory(|| {
        let statuses = std::iter::repeat_n(Status::Skipped, traces);
        Ok((zeroed("the traces' values", traces), collected("the traces' statuses", statuses)))
    })?;
    let mut windows = window.as_ref().map(|window| window.lanes(time).into_iter());
    let mut sources = source.as_mut().map(|source| source.lanes_mut(time).into_iter());
    let inputs = gather.predicted.lanes(time).into_iter().zip(gather.observed.lanes(time));
    let outputs = trace_values.iter_mut().zip(&mut statuses);
    let mut jobs = inputs.zip(outputs).enumerate().map(|(index, (input, output))| Job {
        index,
        weight: weights.map_or(1.0, |weights| weights[index]),
        predicted: input.0,
        observed: input.1,
        window: windows.as_mut().and_then(Iterator::next),
        source: sources.as_mut().and_then(Iterator::next),
        value: output.0,
        status: output.1,
    });

    let threads = match threads.min(traces) {
        0 | 1 => 1,
        most => most.min(rayon::current_num_threads()),
    };
    Task { misfit, sampling, min_amplitude, cancel }.share(&mut jobs, threads)?;

    let value = trace_values.iter().fold(0.0, |total, value| total + value);
    if !f64::is_finite(value) {
        return Err(Error::overflow::<f64>("the gather's value"));
    }
    Ok(GatherMeasurement { value, trace_values, statuses, adjoint_source: () })
}

/// A trace's index, and why it could not be measured.
type Failure = (usize, Error);

impl<T: Sample> Task<'_, T> {
    fn share<'a>(
        &self,
        jobs: &mut (dyn ExactSizeIterator<Item = Job<'a, T>> + Send),
        threads: usize,
    ) -> Result<()> {
        let largest = (BLOCK_SAMPLES / self.sampling.samples).clamp(1, BLOCK_TRACES);
        let queue = Mutex::new((jobs, None::<Failure>));
        let lock = || queue.lock().unwrap_or_else(PoisonError::into_inner);
        let fail = |failure: Failure| {
            // Earlier blocks are all under way, so the earliest failure is always found.
            let first = &mut lock().1;
            *first = first.take().filter(|first| first.0 < failure.0).or(Some(failure));
        };
        let take_blocks = |workspace: &Workspace| {
            let mut block = Vec::with_capacity(largest);
            loop {
                if let (jobs, None) = &mut *lock() {
                    // Blocks shrink towards the end, so that the threads finish together.
                    let size = (jobs.len() / (2 * threads)).clamp(1, largest);
                    block.extend(jobs.take(size));
                }
                if block.is_empty() {
                    return Ok(());
                }
                self.measure_block(&mut block, workspace).unwrap_or_else(fail);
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
        match lock().1.take() {
            None => Ok(()),
            Some((_, error @ (Error::Cancelled | Error::OutOfMemory { .. }))) => Err(error),
            Some((trace, error)) => Err(error.in_trace(trace)),
        }
    }

    fn measure_block(
        &self,
        block: &mut [Job<'_, T>],
        workspace: &Workspace,
    ) -> Result<(), Failure> {
        let samples = self.sampling.samples;
        let predicted = Rows::pack(block, |job| Some(job.predicted), workspace);
        let observed = Rows::pack(block, |job| Some(job.observed), workspace);
        let windows = Rows::pack(block, |job| job.window, workspace);
        let strided = block[0].source.as_ref().is_some_and(|source| !source.is_standard_layout());
        let mut sources = workspace.dirty(if strided { block.len() * samples } else { 0 });

        for (row, job) in block.iter_mut().enumerate() {
            let source = match &mut job.source {
                Some(_) if strided => Some(&mut sources[row * samples..][..samples]),
                source => source.as_mut().and_then(|source| source.as_slice_mut()),
            };
            let traces = [predicted.get(row, job.predicted), observed.get(row, job.observed)];
            let window = job.window.map(|window| windows.get(row, window));
            let measurement = self
                .measure_trace(traces, window, job.weight, source, workspace)
                .map_err(|error| (job.index, error))?;
            (*job.value, *job.status) = (measurement.value, measurement.status);
        }

        for start in (0..if strided { samples } else { 0 }).step_by(TILE) {
            let lanes = block.iter_mut().filter_map(|job| job.source.as_mut());
            for (lane, row) in lanes.zip(sources.chunks_exact(samples)) {
                (start..samples.min(start + TILE)).for_each(|i| lane[i] = row[i]);
            }
        }
        Ok(())
    }

    fn measure_trace(
        &self,
        [predicted, observed]: [&[T]; 2],
        window: Option<&[T]>,
        weight: f64,
        mut source: Option<&mut [T]>,
        workspace: &Workspace,
    ) -> Result<Measurement> {
        if self.cancel.is_some_and(|flag| flag.load(Ordering::Relaxed)) {
            return Err(Error::Cancelled);
        }
        if weight == 0.0 {
            return Ok(skip(source));
        }
        let mut pair = Pair::new(predicted, observed, self.sampling.dt)?;
        let muted;
        if let Some(window) = window {
            finite_peak("window", window)?;
            muted = [predicted, observed].map(|trace| {
                let mut trace = workspace.copy(trace);
                vector::multiply(&mut trace, window);
                trace
            });
            pair = Pair::new(&muted[0], &muted[1], pair.dt())
                .map_err(|_| Error::overflow::<T>("a muted trace"))?;
        }
        let pair = pair.with_min_amplitudes([self.min_amplitude; 2]);
        if pair.is_faint() {
            return Ok(skip(source));
        }

        let mut measurement = measure_pair(self.misfit, pair, source.as_deref_mut(), workspace)?;
        measurement.value *= weight;
        if let Some(source) = source.filter(|_| window.is_some() || weight != 1.0) {
            window.inspect(|window| vector::multiply(source, window));
            vector::scale(source, weight);
            finite_peak("source", source)
                .map_err(|_| Error::overflow::<T>("the adjoint source"))?;
        }
        Ok(measurement)
    }
}

fn skip<T: Sample>(source: Option<&mut [T]>) -> Measurement {
    if let Some(source) = source {
        source.fill(T::zero());
    }
    Measurement::SKIPPED
}

/// Contiguous copies of a block's traces from one array, if they are not contiguous there.
struct Rows<'w, T>(Scratch<'w, T>);

impl<'w, T: Sample> Rows<'w, T> {
    fn pack<'a>(
        block: &[Job<'a, T>],
        lane_of: impl Fn(&Job<'a, T>) -> Option<ArrayView1<'a, T>>,
        workspace: &'w Workspace,
    ) -> Self {
        // All lanes of an array have one stride.
        let strided = lane_of(&block[0]).filter(|lane| !lane.is_standard_layout());
        let samples = strided.map_or(0, |lane| lane.len());
        let mut rows = workspace.dirty(block.len() * samples);
        for start in (0..samples).step_by(TILE) {
            for (lane, row) in block.iter().filter_map(&lane_of).zip(rows.chunks_exact_mut(samples))
            {
                (start..samples.min(start + TILE)).for_each(|i| row[i] = lane[i]);
            }
        }
        Self(rows)
    }

    /// The samples of `lane`, which is the block's trace number `row`.
    fn get<'s, 'a: 's>(&'s self, row: usize, lane: ArrayView1<'a, T>) -> &'s [T] {
        lane.to_slice().unwrap_or_else(|| &self.0[row * lane.len()..][..lane.len()])
    }
}
