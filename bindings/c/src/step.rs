//! Answering the step that is open.

use std::ffi::{c_char, c_int};

use seismisfit::Sample;
use seismisfit::inverter::{Meter, Step, Tally};

use crate::error::{Result, guard};
use crate::inverter::{InverterHandle, Running, out_of_turn};
use crate::memory::{apart, checked, optional_text};
use crate::run::copy_model;
use crate::shape::Shape;

/// Sets `*stage` to the number of the open step's stage, from 0. A solver that ties another property
/// to the model, such as the density, may renew it when this changes.
///
/// # Safety
/// `run` has not been freed, and `stage` can be written.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_step_stage(
    run: *const InverterHandle,
    stage: *mut usize,
) -> c_int {
    guard(|| {
        unsafe { checked("stage", stage)?.write(open_step(run)?.stage()) };
        Ok(())
    })
}

/// Sets `*wants` to whether the open step would use an illumination.
///
/// # Safety
/// `run` has not been freed, and `wants` can be written.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_step_wants_illumination(
    run: *const InverterHandle,
    wants: *mut bool,
) -> c_int {
    guard(|| {
        unsafe { checked("wants", wants)?.write(open_step(run)?.wants_illumination()) };
        Ok(())
    })
}

/// Copies one parameter of the model to simulate to `model`. Without the optional `name`, it is the
/// first.
///
/// # Safety
/// `run` has not been freed, `name` ends in a zero byte, and `model` lies as `shape` says.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_step_model_f32(
    run: *const InverterHandle,
    name: *const c_char,
    shape: *const Shape,
    model: *mut f32,
) -> c_int {
    guard(|| unsafe { step_model(run, name, shape, model) })
}

/// As `seismisfit_step_model_f32`, in double precision.
///
/// # Safety
/// As there.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_step_model_f64(
    run: *const InverterHandle,
    name: *const c_char,
    shape: *const Shape,
    model: *mut f64,
) -> c_int {
    guard(|| unsafe { step_model(run, name, shape, model) })
}

/// Measures one of the step's shots. Measure each once, in any order and from any thread. `observed`
/// is what `seismisfit_inverter_add_shot_f32` was given.
///
/// If the step needs a gradient, `source` receives the adjoint source; if not, it is optional and is
/// left alone. In a trial step, a prediction that is not finite gives a source of zeros and a
/// shorter step.
///
/// # Safety
/// `run` has not been freed, and the three arrays lie as `shape` says.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_step_measure_f32(
    run: *const InverterHandle,
    shot: usize,
    shape: *const Shape,
    predicted: *const f32,
    observed: *const f32,
    source: *mut f32,
) -> c_int {
    guard(|| unsafe { measure(run, shot, shape, [predicted, observed], source) })
}

/// As `seismisfit_step_measure_f32`, in double precision.
///
/// # Safety
/// As there.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_step_measure_f64(
    run: *const InverterHandle,
    shot: usize,
    shape: *const Shape,
    predicted: *const f64,
    observed: *const f64,
    source: *mut f64,
) -> c_int {
    guard(|| unsafe { measure(run, shot, shape, [predicted, observed], source) })
}

/// Adds the gradient of one shot or of several: `sum(source * d(predicted)/d(model) * dt)`. `name`
/// is the parameter's, and is optional if there is only one. In a trial step, a gradient that is not
/// finite shortens the step.
///
/// # Safety
/// `run` has not been freed, `name` ends in a zero byte, and `gradient` lies as `shape` says.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_step_add_gradient_f32(
    run: *const InverterHandle,
    name: *const c_char,
    shape: *const Shape,
    gradient: *const f32,
) -> c_int {
    guard(|| unsafe { add_gradient(run, name, None, shape, gradient) })
}

/// As `seismisfit_step_add_gradient_f32`, in double precision.
///
/// # Safety
/// As there.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_step_add_gradient_f64(
    run: *const InverterHandle,
    name: *const c_char,
    shape: *const Shape,
    gradient: *const f64,
) -> c_int {
    guard(|| unsafe { add_gradient(run, name, None, shape, gradient) })
}

/// Adds a penalty of yours on one parameter to the stage's value, with its `gradient`. Call it once
/// in each step that needs a gradient. The run's own stages have a value of about 1 for each trace
/// that is not fitted at all.
///
/// # Safety
/// As `seismisfit_step_add_gradient_f32`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_step_add_penalty_f32(
    run: *const InverterHandle,
    name: *const c_char,
    value: f64,
    shape: *const Shape,
    gradient: *const f32,
) -> c_int {
    guard(|| unsafe { add_gradient(run, name, Some(value), shape, gradient) })
}

/// As `seismisfit_step_add_penalty_f32`, in double precision.
///
/// # Safety
/// As there.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_step_add_penalty_f64(
    run: *const InverterHandle,
    name: *const c_char,
    value: f64,
    shape: *const Shape,
    gradient: *const f64,
) -> c_int {
    guard(|| unsafe { add_gradient(run, name, Some(value), shape, gradient) })
}

/// Adds the diagonal pseudo-Hessian of one shot or of several, at any scale. A run needs none, and
/// ignores it unless the step wants it.
///
/// # Safety
/// `run` has not been freed, and `light` lies as `shape` says.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_step_add_illumination_f32(
    run: *const InverterHandle,
    shape: *const Shape,
    light: *const f32,
) -> c_int {
    guard(|| unsafe { add_illumination(run, shape, light) })
}

/// As `seismisfit_step_add_illumination_f32`, in double precision.
///
/// # Safety
/// As there.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_step_add_illumination_f64(
    run: *const InverterHandle,
    shape: *const Shape,
    light: *const f64,
) -> c_int {
    guard(|| unsafe { add_illumination(run, shape, light) })
}

/// Says that the solver cannot run this step's model, which may be unstable. The next step is
/// shorter, and this one needs nothing more. The model that a stage starts from cannot be rejected.
///
/// # Safety
/// `run` has not been freed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_step_reject(run: *const InverterHandle) -> c_int {
    guard(|| Ok(unsafe { open_step(run) }?.reject()?))
}

/// # Safety
/// As [`Running::of`].
pub(crate) unsafe fn open_step<'a>(run: *const InverterHandle) -> Result<&'a Step> {
    unsafe { Running::of(run) }?.step()
}

/// # Safety
/// As [`seismisfit_step_model_f32`].
unsafe fn step_model<T: Sample>(
    run: *const InverterHandle,
    name: *const c_char,
    shape: *const Shape,
    to: *mut T,
) -> Result {
    let (step, name) = unsafe { (open_step(run)?, optional_text("name", name)?) };
    let model = name.map_or_else(|| Ok(step.model()), |name| step.model_of(name))?;
    unsafe { copy_model(model, shape, to) }
}

/// # Safety
/// As [`seismisfit_step_measure_f32`].
unsafe fn measure<T: Sample>(
    run: *const InverterHandle,
    shot: usize,
    shape: *const Shape,
    gathers: [*const T; 2],
    source: *mut T,
) -> Result {
    let step = unsafe { open_step(run) }?;
    Ok(step.add_tally(unsafe { measure_with(&step.meter(shot)?, shape, gathers, source) }?)?)
}

/// # Safety
/// The arrays lie as `shape` says, and `source` is null or can be written.
pub(crate) unsafe fn measure_with<T: Sample>(
    meter: &Meter,
    shape: *const Shape,
    [predicted, observed]: [*const T; 2],
    source: *mut T,
) -> Result<Tally> {
    let shape = unsafe { Shape::read(shape) }?;
    let (p, d) =
        unsafe { (shape.view("predicted", predicted)?, shape.view("observed", observed)?) };
    let (tally, found) = meter.measure(p, d)?;
    if let Some(found) = found {
        let source = shape.array("source", source)?;
        let inputs = [shape.array("predicted", predicted)?, shape.array("observed", observed)?];
        apart(&[Some(source.region())], &inputs.each_ref().map(|input| Some(input.region())))?;
        unsafe { source.write(shape.in_order(found.view())) };
    }
    Ok(tally)
}

/// Adds the gradient of the data's misfit, or of a `penalty`.
///
/// # Safety
/// As [`seismisfit_step_add_gradient_f32`].
unsafe fn add_gradient<T: Sample>(
    run: *const InverterHandle,
    name: *const c_char,
    penalty: Option<f64>,
    shape: *const Shape,
    gradient: *const T,
) -> Result {
    let (run, name) = unsafe { (Running::of(run)?, optional_text("name", name)?) };
    let gradient = unsafe { Shape::read(shape)?.view("gradient", gradient) }?;
    let name = match (name, &Vec::from_iter(run.inverter.parameters())[..]) {
        (Some(name), _) | (None, &[(name, _)]) => name,
        _ => return Err(out_of_turn("the model has several parameters, so name the gradient's")),
    };
    Ok(match penalty {
        Some(value) => run.step()?.add_penalty(name, value, gradient),
        None => run.step()?.add_gradient_of(name, gradient),
    }?)
}

/// # Safety
/// As [`seismisfit_step_add_illumination_f32`].
unsafe fn add_illumination<T: Sample>(
    run: *const InverterHandle,
    shape: *const Shape,
    light: *const T,
) -> Result {
    let (step, light) = unsafe { (open_step(run)?, Shape::read(shape)?.view("light", light)?) };
    Ok(step.add_illumination(light)?)
}
