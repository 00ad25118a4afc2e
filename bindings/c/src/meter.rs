//! Measuring a shot in another process, with bytes going each way.

use std::ffi::{c_int, c_uchar};
use std::ptr::{null_mut, slice_from_raw_parts_mut};

use seismisfit::Sample;
use seismisfit::inverter::{Meter, Tally};

use crate::error::{Result, guard};
use crate::inverter::InverterHandle;
use crate::memory::{checked, optional, slice};
use crate::misfit::Handle;
use crate::shape::Shape;
use crate::step::{measure_with, open_step};

/// Sets `*meter` to `*size` bytes that measure one of the open step's shots, in any process that has
/// this version of the library. Free them with `seismisfit_bytes_free`. An error gives null and 0.
///
/// # Safety
/// `run` has not been freed, and the outputs can be written.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_step_meter(
    run: *const InverterHandle,
    shot: usize,
    meter: *mut *mut c_uchar,
    size: *mut usize,
) -> c_int {
    unsafe { give_bytes(("meter", meter), size, || Ok(open_step(run)?.meter(shot)?.to_bytes())) }
}

/// As `seismisfit_step_measure_f32`, with a `meter` in the place of the run. Sets `*tally` to
/// `*tally_size` bytes for `seismisfit_step_add_tally`, as `seismisfit_step_meter` sets its own.
/// `misfit` is optional, unless the run was started with a misfit or a recipe: it is then that of
/// the step's stage.
///
/// # Safety
/// `meter` has `meter_size` bytes, `misfit` has not been freed, the three arrays lie as `shape` says,
/// and the outputs can be written.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_meter_measure_f32(
    meter: *const c_uchar,
    meter_size: usize,
    misfit: *const Handle,
    shape: *const Shape,
    predicted: *const f32,
    observed: *const f32,
    source: *mut f32,
    tally: *mut *mut c_uchar,
    tally_size: *mut usize,
) -> c_int {
    let make =
        || unsafe { measure((meter, meter_size), misfit, shape, [predicted, observed], source) };
    unsafe { give_bytes(("tally", tally), tally_size, make) }
}

/// As `seismisfit_meter_measure_f32`, in double precision.
///
/// # Safety
/// As there.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_meter_measure_f64(
    meter: *const c_uchar,
    meter_size: usize,
    misfit: *const Handle,
    shape: *const Shape,
    predicted: *const f64,
    observed: *const f64,
    source: *mut f64,
    tally: *mut *mut c_uchar,
    tally_size: *mut usize,
) -> c_int {
    let make =
        || unsafe { measure((meter, meter_size), misfit, shape, [predicted, observed], source) };
    unsafe { give_bytes(("tally", tally), tally_size, make) }
}

/// Takes what a meter found, which counts as measuring its shot.
///
/// # Safety
/// `run` has not been freed, and `tally` has `size` bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_step_add_tally(
    run: *const InverterHandle,
    tally: *const c_uchar,
    size: usize,
) -> c_int {
    guard(|| {
        let (step, bytes) = unsafe { (open_step(run)?, slice("tally", tally, size)?) };
        Ok(step.add_tally(Tally::from_bytes(bytes)?)?)
    })
}

/// Frees a meter or a tally. As with `free`, null is allowed.
///
/// # Safety
/// `bytes` and `size` came together from this library, and have not been freed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_bytes_free(bytes: *mut c_uchar, size: usize) {
    if !bytes.is_null() {
        drop(unsafe { Box::from_raw(slice_from_raw_parts_mut(bytes, size)) });
    }
}

/// # Safety
/// As [`seismisfit_meter_measure_f32`].
unsafe fn measure<T: Sample>(
    (bytes, size): (*const c_uchar, usize),
    misfit: *const Handle,
    shape: *const Shape,
    gathers: [*const T; 2],
    source: *mut T,
) -> Result<Vec<u8>> {
    let mut meter = Meter::from_bytes(unsafe { slice("meter", bytes, size) }?)?;
    if let Some(handle) = unsafe { optional("misfit", misfit) }? {
        meter = meter.with_misfit(handle.misfit.clone());
    }
    Ok(unsafe { measure_with(&meter, shape, gathers, source) }?.to_bytes())
}

/// Gives the caller the bytes that `make` makes, or none.
///
/// # Safety
/// `bytes` and `size` are null or can be written.
unsafe fn give_bytes(
    (name, bytes): (&str, *mut *mut c_uchar),
    size: *mut usize,
    make: impl FnOnce() -> Result<Vec<u8>>,
) -> c_int {
    guard(|| {
        let (bytes, size) = (checked(name, bytes)?, checked("size", size)?);
        let give = |made: *mut [u8]| unsafe {
            bytes.write(made.cast());
            size.write(made.len());
        };
        give(slice_from_raw_parts_mut(null_mut(), 0));
        give(Box::into_raw(make()?.into_boxed_slice()));
        Ok(())
    })
}
