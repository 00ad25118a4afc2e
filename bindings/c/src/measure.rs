//! Measuring a trace or a gather.

use std::ffi::c_int;

use rayon::{ThreadBuilder, ThreadPoolBuilder};
use seismisfit::{Gather, Misfit, Sample, Status, Workspace};

use crate::error::{Failure, Result, SEISMISFIT_ERROR_INTERNAL, guard};
use crate::memory::{Array, Layout, Region, apart, reference};
use crate::misfit::Handle;

/// The trace's value and adjoint source are as the misfit defines them.
pub const SEISMISFIT_MEASURED: c_int = 0;
/// There was nothing to measure, so the trace's value and adjoint source are zero.
pub const SEISMISFIT_SKIPPED: c_int = 1;
/// A search inside the misfit found no proper optimum. The trace's value and adjoint source are
/// finite, but the one may not be the derivative of the other.
pub const SEISMISFIT_UNCONVERGED: c_int = 2;

thread_local! {
    /// Keeps plans and scratch from one trace to the next.
    static WORKSPACE: Workspace = Workspace::new();
}

/// How a gather lies in memory, and how to measure it. Sample `i` of trace `k` is
/// `array[k * trace_stride + i * sample_stride]`. Strides count elements, and may be negative.
/// Its layout will never change: a later setting will come with a function of its own.
#[derive(Debug, Clone, Copy, Default)]
#[repr(C)]
pub struct GatherSettings {
    /// The number of traces.
    pub traces: usize,
    /// The number of samples in each.
    pub samples: usize,
    /// From one trace to the next: `samples` for `[trace][time]`, 1 for `[time][trace]`.
    pub trace_stride: isize,
    /// From one sample to the next: 1 for `[trace][time]`, `traces` for `[time][trace]`.
    pub sample_stride: isize,
    /// The sampling interval, in seconds.
    pub dt: f64,
    /// Skips a trace whose predicted or observed samples peak at or below this; 0 skips none.
    pub min_amplitude: f64,
    /// The most threads to use, up to one on each core; 0 or 1 keeps the work on the calling thread.
    /// The result does not depend on it, and no thread outlives the call.
    pub threads: usize,
}

impl GatherSettings {
    pub(crate) fn layout(&self) -> Result<Layout> {
        Layout::new([self.traces, self.samples], [self.trace_stride, self.sample_stride])
    }
}

/// Measures one pair of traces, and sets `*value`. The optional `source` receives the adjoint
/// source, and the optional `status` SEISMISFIT_MEASURED, SEISMISFIT_SKIPPED or
/// SEISMISFIT_UNCONVERGED.
///
/// # Safety
/// `misfit` has not been freed, each trace has `samples` elements, and the outputs can be written.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_measure_f32(
    misfit: *const Handle,
    predicted: *const f32,
    observed: *const f32,
    samples: usize,
    dt: f64,
    value: *mut f64,
    source: *mut f32,
    status: *mut c_int,
) -> c_int {
    let outputs = Outputs { value, source, trace_values: std::ptr::null_mut(), statuses: status };
    guard(|| unsafe { measure_trace(misfit, [predicted, observed], samples, dt, outputs) })
}

/// As `seismisfit_measure_f32`, for traces of `double`.
///
/// # Safety
/// As there.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_measure_f64(
    misfit: *const Handle,
    predicted: *const f64,
    observed: *const f64,
    samples: usize,
    dt: f64,
    value: *mut f64,
    source: *mut f64,
    status: *mut c_int,
) -> c_int {
    let outputs = Outputs { value, source, trace_values: std::ptr::null_mut(), statuses: status };
    guard(|| unsafe { measure_trace(misfit, [predicted, observed], samples, dt, outputs) })
}

/// Measures a gather, and sets `*value` to the sum over its traces. These are optional:
///
/// - `window` is a mute. It multiplies both traces before any wrapper, and then the source.
/// - `weights` multiply the traces' values and sources. A trace of weight 0 may hold NaN.
/// - `source` receives the adjoint source. What lies between its samples is left alone.
/// - `trace_values` and `statuses` receive each trace's weighted value and its status.
///
/// No output may lie within the addresses that another array spans.
///
/// # Safety
/// `misfit` has not been freed. `predicted`, `observed`, `window` and `source` all lie as `gather`
/// says; `weights`, `trace_values` and `statuses` have one element for each trace.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_measure_gather_f32(
    misfit: *const Handle,
    gather: *const GatherSettings,
    predicted: *const f32,
    observed: *const f32,
    window: *const f32,
    weights: *const f64,
    value: *mut f64,
    source: *mut f32,
    trace_values: *mut f64,
    statuses: *mut c_int,
) -> c_int {
    let (inputs, outputs) =
        ([predicted, observed, window], Outputs { value, source, trace_values, statuses });
    guard(|| unsafe { measure_gather(misfit, gather, inputs, weights, outputs) })
}

/// As `seismisfit_measure_gather_f32`, for traces of `double`.
///
/// # Safety
/// As there.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_measure_gather_f64(
    misfit: *const Handle,
    gather: *const GatherSettings,
    predicted: *const f64,
    observed: *const f64,
    window: *const f64,
    weights: *const f64,
    value: *mut f64,
    source: *mut f64,
    trace_values: *mut f64,
    statuses: *mut c_int,
) -> c_int {
    let (inputs, outputs) =
        ([predicted, observed, window], Outputs { value, source, trace_values, statuses });
    guard(|| unsafe { measure_gather(misfit, gather, inputs, weights, outputs) })
}

/// The arrays of a gather, which are aligned and lie within the address space.
pub(crate) struct Inputs<T> {
    settings: GatherSettings,
    pub layout: Layout,
    predicted: Array<T>,
    observed: Array<T>,
    window: Option<Array<T>>,
    weights: Option<Array<f64>>,
}

impl<T: Sample> Inputs<T> {
    pub fn new(
        settings: GatherSettings,
        [predicted, observed, window]: [*const T; 3],
        weights: *const f64,
    ) -> Result<Self> {
        let (layout, per_trace) = (settings.layout()?, Layout::list(settings.traces)?);
        Ok(Self {
            settings,
            layout,
            predicted: Array::new("predicted", predicted, layout)?,
            observed: Array::new("observed", observed, layout)?,
            window: Array::optional("window", window, layout)?,
            weights: Array::optional("weights", weights, per_trace)?,
        })
    }

    pub fn regions(&self) -> [Option<&Region>; 4] {
        let Self { predicted, observed, window, weights, .. } = self;
        [Some(predicted.region()), Some(observed.region()), region(window), region(weights)]
    }

    /// The gather, and the number of threads for it.
    ///
    /// # Safety
    /// The arrays exist, and nothing changes them while the gather is in use.
    pub unsafe fn gather(&self) -> Result<(Gather<'_, T>, usize)> {
        let GatherSettings { traces, dt, min_amplitude, threads, .. } = self.settings;
        let view = |array: &Array<T>| unsafe { array.raw_view().deref_into_view() };
        let mut gather = Gather::new(view(&self.predicted), view(&self.observed), dt)?;
        if let Some(window) = &self.window {
            gather = gather.with_window(view(window));
        }
        if let Some(weights) = &self.weights {
            gather = gather.with_weights(unsafe { weights.as_slice().as_ref() });
        }
        let threads = thread_count(threads, traces);
        Ok((gather.with_min_amplitude(min_amplitude).with_threads(threads), threads))
    }
}

/// Where the caller wants the results.
pub(crate) struct Outputs<T> {
    pub value: *mut f64,
    pub source: *mut T,
    pub trace_values: *mut f64,
    pub statuses: *mut c_int,
}

/// [`Outputs`] that overlap neither the inputs nor each other.
pub(crate) struct CheckedOutputs<T> {
    value: Array<f64>,
    pub source: Option<Array<T>>,
    trace_values: Option<Array<f64>>,
    statuses: Option<Array<c_int>>,
}

impl<T> Outputs<T> {
    pub fn check(
        self,
        samples: Layout,
        traces: Layout,
        inputs: &[Option<&Region>],
    ) -> Result<CheckedOutputs<T>> {
        let value = Array::new("value", self.value, Layout::list(1)?)?;
        let source = Array::optional("source", self.source, samples)?;
        let trace_values = Array::optional("trace_values", self.trace_values, traces)?;
        let statuses = Array::optional("statuses", self.statuses, traces)?;
        let outputs =
            [Some(value.region()), region(&source), region(&trace_values), region(&statuses)];
        apart(&outputs, inputs)?;
        Ok(CheckedOutputs { value, source, trace_values, statuses })
    }
}

impl<T> CheckedOutputs<T> {
    /// # Safety
    /// The arrays exist and can be written.
    pub unsafe fn write(&self, value: f64, trace_values: &[f64], statuses: &[Status]) {
        unsafe { self.value.write([value]) };
        if let Some(output) = &self.trace_values {
            unsafe { output.write(trace_values.iter().copied()) };
        }
        if let Some(output) = &self.statuses {
            unsafe { output.write(statuses.iter().map(status_code)) };
        }
    }
}

/// # Safety
/// As [`seismisfit_measure_f32`].
unsafe fn measure_trace<T: Sample>(
    misfit: *const Handle,
    [predicted, observed]: [*const T; 2],
    samples: usize,
    dt: f64,
    outputs: Outputs<T>,
) -> Result {
    let misfit = &unsafe { reference("misfit", misfit) }?.misfit;
    let layout = Layout::list(samples)?;
    let predicted = Array::new("predicted", predicted, layout)?;
    let observed = Array::new("observed", observed, layout)?;
    let inputs = [Some(predicted.region()), Some(observed.region())];
    let outputs = outputs.check(layout, Layout::list(1)?, &inputs)?;

    // SAFETY: the caller vouches that the arrays exist, and the one that is written lies apart.
    let [predicted, observed] = [predicted, observed].map(|a| unsafe { a.as_slice().as_ref() });
    let source = outputs.source.as_ref().map(|source| unsafe { source.as_slice().as_mut() });
    let measured = WORKSPACE
        .with(|workspace| misfit.measure_into(predicted, observed, dt, source, workspace))?;
    unsafe { outputs.write(measured.value, &[], &[measured.status]) };
    Ok(())
}

/// # Safety
/// As [`seismisfit_measure_gather_f32`].
unsafe fn measure_gather<T: Sample>(
    misfit: *const Handle,
    settings: *const GatherSettings,
    arrays: [*const T; 3],
    weights: *const f64,
    outputs: Outputs<T>,
) -> Result {
    let misfit = &unsafe { reference("misfit", misfit) }?.misfit;
    let settings = *unsafe { reference("gather", settings) }?;
    let inputs = Inputs::new(settings, arrays, weights)?;
    let outputs =
        outputs.check(inputs.layout, Layout::list(settings.traces)?, &inputs.regions())?;

    // SAFETY: the caller vouches that the arrays exist, and the one that is written lies apart.
    let (gather, threads) = unsafe { inputs.gather() }?;
    let source = outputs.source.as_ref().map(|a| unsafe { a.raw_view().deref_into_view_mut() });
    let measured = on_threads(threads, || match source {
        Some(source) => gather.measure_into(misfit, source),
        None => gather.evaluate(misfit),
    })??;
    unsafe { outputs.write(measured.value, &measured.trace_values, &measured.statuses) };
    Ok(())
}

pub(crate) fn region<T>(array: &Option<Array<T>>) -> Option<&Region> {
    array.as_ref().map(Array::region)
}

pub(crate) fn status_code(status: &Status) -> c_int {
    match status {
        Status::Measured => SEISMISFIT_MEASURED,
        Status::Skipped => SEISMISFIT_SKIPPED,
        _ => SEISMISFIT_UNCONVERGED,
    }
}

pub(crate) fn thread_count(asked: usize, traces: usize) -> usize {
    match asked.min(traces) {
        0 | 1 => 1,
        most => most.min(std::thread::available_parallelism().map_or(1, usize::from)),
    }
}

/// Runs `work` on a pool that ends with it. Threads that stayed would be missing after a `fork`,
/// and would outlive their code after a `dlclose`.
pub(crate) fn on_threads<R: Send>(threads: usize, work: impl FnOnce() -> R + Send) -> Result<R> {
    if threads == 1 {
        return Ok(work());
    }
    let mut workers = Vec::new();
    let builder = ThreadPoolBuilder::new().num_threads(threads).spawn_handler(|worker| {
        workers.push(std::thread::Builder::new().spawn(|| ThreadBuilder::run(worker))?);
        Ok(())
    });
    let result = builder.build().map(|pool| pool.install(work));
    // Unlike the end of a scope, a join also waits for the thread's workspace to be freed.
    workers.into_iter().for_each(|worker| drop(worker.join()));
    result.map_err(|error| {
        Failure(SEISMISFIT_ERROR_INTERNAL, format!("cannot start {threads} threads: {error}"))
    })
}
