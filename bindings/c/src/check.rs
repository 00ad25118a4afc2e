//! Testing whether an adjoint source is the derivative of its value.

use std::ffi::{c_int, c_void};
use std::ptr::null_mut;

use seismisfit::Sample;
use seismisfit::check::{GradientCheck, GradientReport};
use seismisfit::ndarray::Ix2;

use crate::error::{
    Failure, Result, SEISMISFIT_ERROR_ARGUMENT, SEISMISFIT_ERROR_POINTER, SEISMISFIT_ERROR_SHAPE,
};
use crate::memory::{reference, slice};
use crate::misfit::Handle;
use crate::report::{ReportHandle, give_verdict};
use crate::shape::Shape;

/// A misfit of your own. It sets `*value` for the `predicted` trace and, unless `source` is null,
/// fills that with the adjoint source. It returns 0, or anything else to stop the check.
pub type FunctionF32 = Option<
    unsafe extern "C" fn(
        user: *mut c_void,
        predicted: *const f32,
        samples: usize,
        value: *mut f64,
        source: *mut f32,
    ) -> c_int,
>;

/// As `seismisfit_function_f32`, in double precision.
pub type FunctionF64 = Option<
    unsafe extern "C" fn(
        user: *mut c_void,
        predicted: *const f64,
        samples: usize,
        value: *mut f64,
        source: *mut f64,
    ) -> c_int,
>;

/// Compares the adjoint source of `misfit` with finite differences of its value, and sets `*passed`.
/// A wrong source is not an error. `shape` has one axis for a trace, or two for the traces of a shot,
/// which a misfit that couples them needs. `tolerance` is the largest relative error that passes, or
/// 0 for 2e-3 in single precision and 1e-6 in double.
///
/// The optional `report` receives the figures "error", "tolerance" and "taylor_order", and the texts
/// "summary" and "diagnosis", such as "correct", "wrong_sign" or "missing_dt".
///
/// # Safety
/// `misfit` has not been freed, both arrays lie as `shape` says, and the outputs can be written.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_check_gradient_f32(
    misfit: *const Handle,
    shape: *const Shape,
    predicted: *const f32,
    observed: *const f32,
    dt: f64,
    tolerance: f64,
    passed: *mut bool,
    report: *mut *mut ReportHandle,
) -> c_int {
    let check = |with| unsafe { check_misfit(with, misfit, shape, [predicted, observed], dt) };
    unsafe { judge(tolerance, passed, report, check) }
}

/// As `seismisfit_check_gradient_f32`, in double precision.
///
/// # Safety
/// As there.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_check_gradient_f64(
    misfit: *const Handle,
    shape: *const Shape,
    predicted: *const f64,
    observed: *const f64,
    dt: f64,
    tolerance: f64,
    passed: *mut bool,
    report: *mut *mut ReportHandle,
) -> c_int {
    let check = |with| unsafe { check_misfit(with, misfit, shape, [predicted, observed], dt) };
    unsafe { judge(tolerance, passed, report, check) }
}

/// As `seismisfit_check_gradient_f32`, for a `function` of your own. It is called on this thread, 100
/// to 250 times, with the optional `user`. For a plain gradient, let `dt` be 1.
///
/// # Safety
/// `predicted` has `samples` elements, `function` returns to its caller, and the outputs can be
/// written.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_check_function_f32(
    function: FunctionF32,
    user: *mut c_void,
    predicted: *const f32,
    samples: usize,
    dt: f64,
    tolerance: f64,
    passed: *mut bool,
    report: *mut *mut ReportHandle,
) -> c_int {
    let check = |with| unsafe { check_function(with, function, user, predicted, samples, dt) };
    unsafe { judge(tolerance, passed, report, check) }
}

/// As `seismisfit_check_function_f32`, in double precision.
///
/// # Safety
/// As there.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_check_function_f64(
    function: FunctionF64,
    user: *mut c_void,
    predicted: *const f64,
    samples: usize,
    dt: f64,
    tolerance: f64,
    passed: *mut bool,
    report: *mut *mut ReportHandle,
) -> c_int {
    let check = |with| unsafe { check_function(with, function, user, predicted, samples, dt) };
    unsafe { judge(tolerance, passed, report, check) }
}

/// # Safety
/// As [`give_verdict`].
unsafe fn judge(
    tolerance: f64,
    passed: *mut bool,
    report: *mut *mut ReportHandle,
    check: impl FnOnce(GradientCheck) -> Result<GradientReport>,
) -> c_int {
    let verdict = || {
        let with = GradientCheck::new();
        let found = check(if tolerance == 0.0 { with } else { with.with_tolerance(tolerance)? })?;
        Ok((found.passed, found.into()))
    };
    unsafe { give_verdict(passed, report, verdict) }
}

/// # Safety
/// As [`seismisfit_check_gradient_f32`].
unsafe fn check_misfit<T: Sample>(
    check: GradientCheck,
    misfit: *const Handle,
    shape: *const Shape,
    [predicted, observed]: [*const T; 2],
    dt: f64,
) -> Result<GradientReport> {
    let (misfit, shape) = unsafe { (&reference("misfit", misfit)?.misfit, Shape::read(shape)?) };
    if let &[samples] = shape.extents() {
        let [p, d] = unsafe {
            [slice("predicted", predicted, samples)?, slice("observed", observed, samples)?]
        };
        return Ok(check.check(misfit, p, d, dt)?);
    }
    let shot = |name, pointer| {
        let message = "a check takes a trace or a shot, but this array has 3 axes";
        let view = unsafe { shape.view(name, pointer) }?.into_dimensionality::<Ix2>();
        view.map_err(|_| Failure(SEISMISFIT_ERROR_SHAPE, message.into()))
    };
    Ok(check.check_shot(misfit, shot("predicted", predicted)?, shot("observed", observed)?, dt)?)
}

/// # Safety
/// As [`seismisfit_check_function_f32`].
unsafe fn check_function<T: Sample>(
    check: GradientCheck,
    function: Option<unsafe extern "C" fn(*mut c_void, *const T, usize, *mut f64, *mut T) -> c_int>,
    user: *mut c_void,
    predicted: *const T,
    samples: usize,
    dt: f64,
) -> Result<GradientReport> {
    let null = || Failure(SEISMISFIT_ERROR_POINTER, "function is a null pointer".into());
    let function = function.ok_or_else(null)?;
    // Outputs start as NaN, so that one that the function forgets is refused.
    let call = |trace: &[T], source: *mut T| {
        let mut value = f64::NAN;
        match unsafe { function(user, trace.as_ptr(), trace.len(), &mut value, source) } {
            0 => Ok(value),
            code => Err(Failure(SEISMISFIT_ERROR_ARGUMENT, format!("function returned {code}"))),
        }
    };
    let adjoint_source = |trace: &[T]| {
        let mut source = vec![T::nan(); trace.len()];
        call(trace, source.as_mut_ptr()).map(|_| source)
    };
    // A copy, because the function may use the caller's array as scratch.
    let predicted = unsafe { slice("predicted", predicted, samples) }?.to_vec();
    check.try_check_closures(|trace| call(trace, null_mut()), adjoint_source, &predicted, dt)
}
