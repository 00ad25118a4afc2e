//! What is allocated, as a counting allocator sees it.

mod common;

use std::alloc::System;

use common::misfits::{Subject, defaults, everything};
use common::{DT, Signal, cast, pair};
use seismisfit::field::PointSource;
use seismisfit::ndarray::Array2;
use seismisfit::operator::{Derivative, Detrend, Resample};
use seismisfit::{Gather, LeastSquares, Linear, Misfit, Sample, Status, Workspace, Wrap};
use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

/// The allocator counts for the whole process, so the parts must not run side by side.
#[test]
fn memory_is_reused() {
    let mut faults = Vec::new();
    for Subject { label, misfit } in everything() {
        faults.extend(allocation_once_warm::<f32>(&label, &misfit));
        faults.extend(allocation_once_warm::<f64>(&label, &misfit));
    }
    let steps =
        Derivative::new().then(Detrend::new(0.3).unwrap()).then(Resample::new(2.5 * DT).unwrap());
    let through = LeastSquares::new().through(steps.then(PointSource::new(1500.0).unwrap()));
    faults.extend(allocation_once_warm::<f32>("through operators", &through));
    for subject in defaults() {
        faults.extend(growth_with_the_number_of_traces(&subject));
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

/// The bytes that `work` asks for, whether or not it frees them.
fn bytes_allocated(work: impl FnOnce()) -> usize {
    let region = Region::new(ALLOCATOR);
    work();
    region.change().bytes_allocated
}

fn allocation_once_warm<T: Sample>(label: &str, misfit: &dyn Misfit<T>) -> Option<String> {
    let pairs = Signal::ALL.map(|signal| pair(signal, 150, 0).map(|trace| cast::<_, T>(&trace)));
    let (workspace, mut source) = (Workspace::new(), vec![T::zero(); 150]);
    let mut round = || {
        for [p, d] in &pairs {
            misfit.measure_into(p, d, DT, Some(&mut source), &workspace).unwrap();
            misfit.measure_into(p, d, DT, None, &workspace).unwrap();
        }
    };
    round();
    let bytes = bytes_allocated(round);
    (bytes > 0).then(|| format!("{label}: {bytes} bytes once warm"))
}

/// Measures `[time, receiver]` gathers, which have to be copied, each on new threads with empty
/// workspaces. A trace may add its value and its status, and nothing else.
fn growth_with_the_number_of_traces(Subject { label, misfit }: &Subject) -> Option<String> {
    const PER_TRACE: usize = size_of::<f64>() + size_of::<Status>();
    /// For `rayon`'s queues. A copy of the larger gather would take 80 times this.
    const SLACK: usize = 4096;

    let pair = pair(Signal::Events, 80, 0);
    let working_bytes = |traces: usize, threads: usize| {
        let [p, d] = pair.each_ref().map(|x| Array2::from_shape_fn((80, traces), |(i, _)| x[i]));
        let mut source = Array2::zeros(p.dim());
        let gather = Gather::new(p.view(), d.view(), DT).unwrap().with_time_axis(0);
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.broadcast(|_| ());
        let work = || drop(gather.measure_into(misfit, source.view_mut()).unwrap());
        bytes_allocated(|| pool.install(work)) - traces * PER_TRACE
    };
    // A new thread makes a few allocations of its own, at a moment that cannot be told.
    let least = |traces, threads| (0..3).map(|_| working_bytes(traces, threads)).min().unwrap();
    let (few, many, shared) = (least(64, 1), least(512, 1), least(512, 2));
    (many > few + SLACK || shared > 2 * (few + SLACK)).then(|| {
        format!("{label}: {few} bytes for 64 traces, {many} for 512, {shared} on 2 threads")
    })
}
