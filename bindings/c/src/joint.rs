//! The joint misfit, which fits diving and reflected waves apart.

use std::ffi::c_int;

use seismisfit::Sample;
use seismisfit::joint::{JointGather, Separation};

use crate::error::{Result, guard};
use crate::measure::{GatherSettings, Outputs, on_threads, region, thread_count};
use crate::memory::{Array, Layout, apart, optional, reference};
use crate::misfit::Handle;

/// Measures a shot that was simulated in a smooth `background` and in the `full` model, which also
/// has the reflectivity. The misfit `diving` compares `background` with `observed` under
/// `diving_window`, and `reflected` compares `full - background` with `observed` under
/// `reflected_window`. Sets `*value` to the sum. These are optional:
///
/// - `term_weights` multiply the two values, and `{0, 1}` is reflection waveform inversion.
/// - `weights` multiply each trace's values and sources.
/// - `background_source` and `full_source` receive the adjoint sources. Inject each in its own model,
///   and add the two gradients.
/// - `trace_values` and `statuses` receive those of each trace's diving waves, and then those of each
///   trace's reflections.
///
/// No output may lie within the addresses that another array spans.
///
/// # Safety
/// Neither misfit has been freed. The gathers, windows and sources lie as `gather` says. There are two
/// term weights, one weight for each trace, and two trace values and statuses for each.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_measure_joint_f32(
    diving: *const Handle,
    reflected: *const Handle,
    gather: *const GatherSettings,
    background: *const f32,
    full: *const f32,
    observed: *const f32,
    diving_window: *const f32,
    reflected_window: *const f32,
    term_weights: *const f64,
    weights: *const f64,
    value: *mut f64,
    background_source: *mut f32,
    full_source: *mut f32,
    trace_values: *mut f64,
    statuses: *mut c_int,
) -> c_int {
    let inputs = [background, full, observed, diving_window, reflected_window];
    let outputs =
        (Outputs { value, source: background_source, trace_values, statuses }, full_source);
    guard(|| unsafe {
        measure([diving, reflected], gather, inputs, [term_weights, weights], outputs)
    })
}

/// As `seismisfit_measure_joint_f32`, in double precision.
///
/// # Safety
/// As there.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_measure_joint_f64(
    diving: *const Handle,
    reflected: *const Handle,
    gather: *const GatherSettings,
    background: *const f64,
    full: *const f64,
    observed: *const f64,
    diving_window: *const f64,
    reflected_window: *const f64,
    term_weights: *const f64,
    weights: *const f64,
    value: *mut f64,
    background_source: *mut f64,
    full_source: *mut f64,
    trace_values: *mut f64,
    statuses: *mut c_int,
) -> c_int {
    let inputs = [background, full, observed, diving_window, reflected_window];
    let outputs =
        (Outputs { value, source: background_source, trace_values, statuses }, full_source);
    guard(|| unsafe {
        measure([diving, reflected], gather, inputs, [term_weights, weights], outputs)
    })
}

/// # Safety
/// As [`seismisfit_measure_joint_f32`].
unsafe fn measure<T: Sample>(
    [diving, reflected]: [*const Handle; 2],
    settings: *const GatherSettings,
    inputs: [*const T; 5],
    [term_weights, weights]: [*const f64; 2],
    (outputs, full_source): (Outputs<T>, *mut T),
) -> Result {
    let diving = &unsafe { reference("diving", diving) }?.misfit;
    let reflected = &unsafe { reference("reflected", reflected) }?.misfit;
    let settings = *unsafe { reference("gather", settings) }?;
    let (layout, traces) = (settings.layout()?, settings.traces);
    let names = ["background", "full", "observed", "diving_window", "reflected_window"];
    let inputs = names.into_iter().zip(inputs).map(|(name, it)| Array::new(name, it, layout));
    let inputs = inputs.collect::<Result<Vec<_>>>()?;
    let weights = Array::optional("weights", weights, Layout::list(traces)?)?;
    let full_source = Array::optional("full_source", full_source, layout)?;
    let mut regions = Vec::from_iter(inputs.iter().map(|input| Some(input.region())));
    regions.push(region(&weights));
    apart(&[region(&full_source)], &regions)?;
    regions.push(region(&full_source));
    let outputs = outputs.check(layout, Layout::list(2 * traces)?, &regions)?;

    // SAFETY: the caller vouches that the arrays exist, and those that are written lie apart.
    let view = |input: usize| unsafe { inputs[input].raw_view().deref_into_view() };
    let mut separation = Separation::by_windows(view(3), view(4));
    if let Some(&[first, second]) =
        unsafe { optional("term_weights", term_weights.cast::<[f64; 2]>()) }?
    {
        separation = separation.with_term_weights(first, second)?;
    }
    let threads = thread_count(settings.threads, traces);
    let mut gather = JointGather::new(view(0), view(1), view(2), settings.dt, separation)?
        .with_min_amplitude(settings.min_amplitude)
        .with_threads(threads);
    if let Some(weights) = weights {
        gather = gather.with_weights(unsafe { weights.as_slice().as_ref() });
    }

    let (value, first, second) = if outputs.source.is_none() && full_source.is_none() {
        let found = on_threads(threads, || gather.evaluate(diving, reflected))??;
        (found.value, found.diving, found.reflected)
    } else {
        let found = on_threads(threads, || gather.measure(diving, reflected))??;
        for (to, source) in
            [(&outputs.source, found.background_source), (&full_source, found.full_source)]
        {
            if let Some(to) = to {
                unsafe { to.raw_view().deref_into_view_mut() }.assign(&source);
            }
        }
        (found.value, found.diving, found.reflected)
    };
    let trace_values = [first.trace_values, second.trace_values].concat();
    unsafe { outputs.write(value, &trace_values, &[first.statuses, second.statuses].concat()) };
    Ok(())
}
