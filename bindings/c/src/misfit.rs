//! Making, wrapping and freeing misfits.

use std::ffi::{c_char, c_int};

use seismisfit::signal::Bandpass;
use seismisfit::{AnyMisfit, Bandpassed, Describe, WeightedSum, Window, Wrap};

use crate::error::{Failure, Result, SEISMISFIT_ERROR_ARGUMENT, guard};
use crate::memory::{checked, hand_over, reference, slice, take_back, text};

/// As a window's `taper`, gives each ramp a tenth of the window, as Rust and Python do by default.
pub const SEISMISFIT_DEFAULT_TAPER: f64 = -1.0;

/// A misfit and its settings. It never changes, so threads may share it.
#[derive(Debug)]
pub struct Handle {
    pub(crate) misfit: AnyMisfit,
}

/// A span of time with a Hann ramp inside each end, in seconds from the first sample.
#[derive(Debug, Clone, Copy)]
#[repr(C)]
pub struct TimeWindow {
    /// Where it opens.
    pub start: f64,
    /// Where it closes.
    pub end: f64,
    /// The length of each ramp, from 0, which gives a boxcar, to half the window; or
    /// SEISMISFIT_DEFAULT_TAPER.
    pub taper: f64,
}

/// Makes the misfit called `name`, such as "lawi". The optional `options` are `option=value` words
/// separated by spaces or commas, such as "sigma=0.25 regularization=delta". The message for an
/// unknown name or option lists the known ones. Pairs of traces are written "pairs=0:1/1:2". To a
/// misfit that couples traces, such as "double_difference", a gather is one shot.
///
/// This function and the wrappers set `*result` to a new misfit, or to null on an error. Free it
/// with `seismisfit_free`. Wrappers may be nested 30 deep, and their windows and terms may multiply
/// to 65536.
///
/// # Safety
/// The strings end in a zero byte, and `result` can be written.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_create(
    name: *const c_char,
    options: *const c_char,
    result: *mut *mut Handle,
) -> c_int {
    let make = || {
        let name = unsafe { text("name", name) }?;
        let options =
            if options.is_null() { "".into() } else { unsafe { text("options", options) }? };
        Handle::new(format!("{name} {options}").parse::<AnyMisfit>()?)
    };
    unsafe { hand_over(result, make) }
}

/// Makes a misfit that measures each of `count` windows by itself with a copy of `misfit`, and
/// adds the results. The windows may overlap.
///
/// # Safety
/// `misfit` has not been freed, there are `count` windows, and `result` can be written.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_windowed(
    misfit: *const Handle,
    windows: *const TimeWindow,
    count: usize,
    result: *mut *mut Handle,
) -> c_int {
    let make = || {
        let inner = unsafe { reference("misfit", misfit) }?;
        let windows = built(unsafe { slice("windows", windows, count) }?)?;
        Handle::new(inner.misfit.clone().windowed(windows))
    };
    unsafe { hand_over(result, make) }
}

/// As `seismisfit_windowed`, with a factor on each window's value and adjoint source. A weight of 0
/// skips its window.
///
/// # Safety
/// As `seismisfit_windowed`, and there are `count` weights.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_windowed_weighted(
    misfit: *const Handle,
    windows: *const TimeWindow,
    weights: *const f64,
    count: usize,
    result: *mut *mut Handle,
) -> c_int {
    let make = || {
        let inner = unsafe { reference("misfit", misfit) }?;
        let mut windows = built(unsafe { slice("windows", windows, count) }?)?;
        for (window, &weight) in
            windows.iter_mut().zip(unsafe { slice("weights", weights, count) }?)
        {
            *window = window.with_weight(weight)?;
        }
        Handle::new(inner.misfit.clone().windowed(windows))
    };
    unsafe { hand_over(result, make) }
}

pub(crate) fn built(windows: &[TimeWindow]) -> Result<Vec<Window>> {
    let windows = windows.iter().map(|&TimeWindow { start, end, taper }| {
        let window = Window::new(start, end)?;
        if taper == SEISMISFIT_DEFAULT_TAPER { Ok(window) } else { window.with_taper(taper) }
    });
    Ok(windows.collect::<seismisfit::Result<_>>()?)
}

/// Makes a misfit that filters both traces, with no change of phase, and then measures them with a
/// copy of `misfit`. The amplitude is halved at `low` and at `high` hertz; 0 leaves that side open.
/// `order` is that of each Butterworth pass, or 0 for the default.
///
/// # Safety
/// `misfit` has not been freed, and `result` can be written.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_bandpassed(
    misfit: *const Handle,
    low: f64,
    high: f64,
    order: usize,
    result: *mut *mut Handle,
) -> c_int {
    let make = || {
        let inner = unsafe { reference("misfit", misfit) }?;
        let filter = Bandpass::new(low, (high != 0.0).then_some(high))?;
        let filter = if order == 0 { filter } else { filter.with_order(order)? };
        Handle::new(Bandpassed::new(inner.misfit.clone(), filter))
    };
    unsafe { hand_over(result, make) }
}

/// Makes a misfit that scales each trace to unit energy, and then measures them with a copy of
/// `misfit`.
///
/// # Safety
/// `misfit` has not been freed, and `result` can be written.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_normalized(
    misfit: *const Handle,
    result: *mut *mut Handle,
) -> c_int {
    let make = || {
        let inner = unsafe { reference("misfit", misfit) }?;
        Handle::new(inner.misfit.clone().normalized())
    };
    unsafe { hand_over(result, make) }
}

/// Makes a misfit that lifts each trace's own onset above its coda, and then measures them with a
/// copy of `misfit`. `period` is the data's dominant one, in seconds. A `level` of 1e-4 keeps little
/// but the onset, and one of 1 leaves the trace much as it was. A sixth of the record must be quiet,
/// because the noise is read there.
///
/// # Safety
/// `misfit` has not been freed, and `result` can be written.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_onset_gained(
    misfit: *const Handle,
    period: f64,
    level: f64,
    result: *mut *mut Handle,
) -> c_int {
    let make = || {
        let inner = unsafe { reference("misfit", misfit) }?;
        Handle::new(inner.misfit.clone().onset_gained(period, level)?)
    };
    unsafe { hand_over(result, make) }
}

/// Makes the sum of copies of `count` misfits, each times its weight.
///
/// # Safety
/// There are `count` weights and `count` terms, none freed, and `result` can be written.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_weighted_sum(
    terms: *const *mut Handle,
    weights: *const f64,
    count: usize,
    result: *mut *mut Handle,
) -> c_int {
    let make = || {
        let weights = unsafe { slice("weights", weights, count) }?.iter().copied();
        let terms = unsafe { slice("terms", terms, count) }?.iter();
        let terms = terms.map(|&term| unsafe { reference("a term", term) });
        let terms = terms.collect::<Result<Vec<_>>>()?;
        let sum = WeightedSum::new(weights.zip(terms.iter().map(|term| term.misfit.clone())))?;
        Handle::new(sum)
    };
    unsafe { hand_over(result, make) }
}

/// Sets `*exact` to whether the misfit's adjoint source is the derivative of its value. If it is
/// not, the value cannot drive a line search.
///
/// # Safety
/// `misfit` has not been freed, and `exact` can be written.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_is_exact_gradient(
    misfit: *const Handle,
    exact: *mut bool,
) -> c_int {
    guard(|| {
        let answer = unsafe { reference("misfit", misfit) }?.misfit.is_exact_gradient();
        unsafe { checked("exact", exact)?.write(answer) };
        Ok(())
    })
}

/// Frees a misfit. Those made from it stay valid. As with `free`, null is allowed.
///
/// # Safety
/// `misfit` came from this library, is not in use, and has not been freed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_free(misfit: *mut Handle) {
    unsafe { take_back(misfit) }
}

impl Handle {
    fn new(misfit: impl Into<AnyMisfit>) -> Result<Self> {
        let misfit = misfit.into();
        misfit
            .check_size()
            .map_err(|error| Failure(SEISMISFIT_ERROR_ARGUMENT, error.to_string()))?;
        Ok(Self { misfit })
    }
}
