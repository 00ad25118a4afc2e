//! Moving an inversion from step to step, and looking at it.

use std::ffi::{c_char, c_int};

use seismisfit::Sample;
use seismisfit::inverter::Step;
use seismisfit::ndarray::ArrayViewD;

use crate::error::{Failure, Result, SEISMISFIT_ERROR_SHAPE, guard};
use crate::inverter::{InverterHandle, Running, out_of_turn};
use crate::memory::{checked, hand_over, optional_text, required_text};
use crate::report::{ReportHandle, give_verdict};
use crate::shape::Shape;

/// Hands in the step that is open, if one is, and opens the next. Sets `*shots` to the `*count` shots
/// to simulate, in rising order; the list is valid until this function next succeeds. `*count` is 0
/// once the run, or a check of it, has ended. If `*needs_gradient`, send each adjoint source back
/// and add the gradient.
///
/// If a shot was not measured or a gradient is missing, the step stays open: supply it and call
/// again. After SEISMISFIT_ERROR_FILE the step was taken but not saved, and another call goes on.
/// An error leaves the outputs as they were.
///
/// # Safety
/// `run` has not been freed, and the outputs can be written.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_inverter_next(
    run: *mut InverterHandle,
    shots: *mut *const usize,
    count: *mut usize,
    needs_gradient: *mut bool,
) -> c_int {
    guard(|| {
        let run = unsafe { Running::of_mut(run) }?;
        let (shots, count) = (checked("shots", shots)?, checked("count", count)?);
        let needs_gradient = checked("needs_gradient", needs_gradient)?;
        run.advance()?;
        unsafe {
            shots.write(run.shots.as_ptr());
            count.write(run.shots.len());
            needs_gradient.write(run.step().is_ok_and(Step::needs_gradient));
        }
        Ok(())
    })
}

/// Copies one parameter of the last model that was accepted to `model`, at any time after the start.
/// Without the optional `name`, it is the first.
///
/// # Safety
/// `run` has not been freed, `name` ends in a zero byte, and `model` lies as `shape` says.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_inverter_model_f32(
    run: *const InverterHandle,
    name: *const c_char,
    shape: *const Shape,
    model: *mut f32,
) -> c_int {
    guard(|| unsafe { accepted_model(run, name, shape, model) })
}

/// As `seismisfit_inverter_model_f32`, in double precision.
///
/// # Safety
/// As there.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_inverter_model_f64(
    run: *const InverterHandle,
    name: *const c_char,
    shape: *const Shape,
    model: *mut f64,
) -> c_int {
    guard(|| unsafe { accepted_model(run, name, shape, model) })
}

/// Sets `*text` to a line that says where the run stands. It is valid until
/// `seismisfit_inverter_next` next succeeds. Do not free it.
///
/// # Safety
/// `run` has not been freed, and `text` can be written.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_inverter_progress(
    run: *const InverterHandle,
    text: *mut *const c_char,
) -> c_int {
    guard(|| {
        unsafe { checked("text", text)?.write(Running::of(run)?.progress.as_ptr()) };
        Ok(())
    })
}

/// Sets `*result` to a report of what the run has done and found so far, or to null on an error. Its
/// fits are those at the end of the last stage. It has these entries:
///
/// - Figures of the run: "frequency" and "start_correlation".
/// - Figures with a value for each stage: "stage_iterations", "stage_gradients",
///   "stage_first_value", "stage_last_value", "stage_correlation" and "stage_cycle_skipped".
/// - Figures of the shot at `index`: "offset" for each receiver; "shift", "correlation" and
///   "cycle_skipped" for each trace, by component and then by receiver; and the taps of the filter
///   that gives its prediction the data's wavelet, as "wavelet" and "wavelet_lag".
/// - Figures with a value for each fault of a trace: "bad_shot", "bad_component", "bad_receiver" and
///   "bad_left_out", which is 0 if it was mended.
/// - Texts: "summary"; "stage_misfit" and "stage_stop" for each stage; "bad_fault" for each fault;
///   and each "warning".
///
/// # Safety
/// `run` has not been freed, and `result` can be written.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_inverter_report(
    run: *const InverterHandle,
    result: *mut *mut ReportHandle,
) -> c_int {
    unsafe { hand_over(result, || Ok(Running::of(run)?.inverter.report().into())) }
}

/// Writes the run as it was before the step that is open. The file is at all times either the old
/// one or the whole of the new, and holds no observed data.
///
/// # Safety
/// `run` has not been freed, and `path` ends in a zero byte.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_inverter_save(
    run: *const InverterHandle,
    path: *const c_char,
) -> c_int {
    guard(|| unsafe { Ok(Running::of(run)?.inverter.save(required_text("path", path)?)?) })
}

/// Begins a test of your solver's gradient against its own predictions. Until it gives a count of 0,
/// `seismisfit_inverter_next` opens the steps of the test, so the same loop answers them. The run
/// then goes on where it was; a step that was open is handed out again.
///
/// # Safety
/// `run` has not been freed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_inverter_check(run: *mut InverterHandle) -> c_int {
    guard(|| unsafe { Running::of_mut(run) }.map(Running::begin_check))
}

/// Sets `*passed` to whether the last check found the gradient right to a tenth. The optional
/// `report` receives the figure "error" and the texts "summary", which names the mistake,
/// "diagnosis" and "parameter", which is the worst.
///
/// # Safety
/// `run` has not been freed, and the outputs can be written.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_inverter_verdict(
    run: *const InverterHandle,
    passed: *mut bool,
    report: *mut *mut ReportHandle,
) -> c_int {
    let judge = || {
        let verdict = unsafe { Running::of(run) }?.verdict.as_ref();
        let verdict = verdict.ok_or_else(|| out_of_turn("no check has ended"))?;
        Ok((verdict.passed, verdict.into()))
    };
    unsafe { give_verdict(passed, report, judge) }
}

/// # Safety
/// As [`seismisfit_inverter_model_f32`].
unsafe fn accepted_model<T: Sample>(
    run: *const InverterHandle,
    name: *const c_char,
    shape: *const Shape,
    to: *mut T,
) -> Result {
    let (inverter, name) = unsafe { (&Running::of(run)?.inverter, optional_text("name", name)?) };
    let model = name.map_or_else(|| Ok(inverter.model()), |name| inverter.model_of(name))?;
    unsafe { copy_model(model, shape, to) }
}

/// # Safety
/// `to` lies as `shape` says, and can be written.
pub(crate) unsafe fn copy_model<T: Sample>(
    model: ArrayViewD<'_, f64>,
    shape: *const Shape,
    to: *mut T,
) -> Result {
    let shape = unsafe { Shape::read(shape) }?;
    let (given, own) = (shape.extents(), model.shape());
    if given != own {
        let message = format!("model has shape {given:?}, but the run's has {own:?}");
        return Err(Failure(SEISMISFIT_ERROR_SHAPE, message));
    }
    unsafe { shape.array("model", to)?.write(shape.in_order(model).map(T::of)) };
    Ok(())
}
