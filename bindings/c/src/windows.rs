//! Choosing, rejecting and weighting windows and stations. The traces are in double precision.

use std::ffi::{c_char, c_int};

use seismisfit::options::Configure;
use seismisfit::windows::{self, Limits, Rejection, Selection};
use seismisfit::{Quantity, Window};

use crate::error::{Failure, Result, SEISMISFIT_ERROR_ARGUMENT, guard};
use crate::measure::status_code;
use crate::memory::{Array, Layout, checked, slice, text};
use crate::misfit::{SEISMISFIT_DEFAULT_TAPER, TimeWindow, built};

/// Weight by the error in the shift.
pub const SEISMISFIT_QUANTITY_TRAVELTIME: c_int = 0;
/// Weight by the error in the amplitude anomaly.
pub const SEISMISFIT_QUANTITY_AMPLITUDE: c_int = 1;

/// The window meets every limit.
pub const SEISMISFIT_ACCEPTED: c_int = 0;
/// A trace is silent in the window, or the window misses the record.
pub const SEISMISFIT_REJECTED_SILENT: c_int = 1;
/// The window fails `min_snr`.
pub const SEISMISFIT_REJECTED_MIN_SNR: c_int = 2;
/// The window fails `max_shift`.
pub const SEISMISFIT_REJECTED_MAX_SHIFT: c_int = 3;
/// The window fails `max_amplitude_anomaly`.
pub const SEISMISFIT_REJECTED_MAX_AMPLITUDE_ANOMALY: c_int = 4;
/// The window fails `min_correlation`.
pub const SEISMISFIT_REJECTED_MIN_CORRELATION: c_int = 5;

/// How well a pair fits in a window. The figures of a pair that is skipped are zero. Its layout will
/// never change.
#[derive(Debug, Clone, Copy)]
#[repr(C)]
pub struct Fit {
    /// In seconds. It is positive if the predicted trace is late.
    pub shift: f64,
    /// The logarithm of the predicted trace's norm over the observed one's.
    pub amplitude_anomaly: f64,
    /// The correlation coefficient at that shift.
    pub correlation: f64,
    /// The error of the shift, in seconds.
    pub shift_error: f64,
    /// The error of the amplitude anomaly.
    pub amplitude_error: f64,
    /// SEISMISFIT_MEASURED, SEISMISFIT_SKIPPED or SEISMISFIT_UNCONVERGED.
    pub status: c_int,
}

/// Fills in `*fit` for two traces, which the optional `window` tapers. The shift is sought up to
/// `max_lag` seconds, or over the whole record if that is 0.
///
/// # Safety
/// Each trace has `samples` samples, and `fit` can be written.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_window_fit(
    predicted: *const f64,
    observed: *const f64,
    samples: usize,
    dt: f64,
    window: *const TimeWindow,
    max_lag: f64,
    fit: *mut Fit,
) -> c_int {
    guard(|| {
        let [p, d] = unsafe { traces(predicted, observed, samples) }?;
        let window = unsafe { list(window, usize::from(!window.is_null())) }?.pop();
        let found =
            windows::window_fit(p, d, dt, window.as_ref(), (max_lag != 0.0).then_some(max_lag))?;
        let found = Fit {
            shift: found.shift,
            amplitude_anomaly: found.amplitude_anomaly,
            correlation: found.correlation,
            shift_error: found.shift_error,
            amplitude_error: found.amplitude_error,
            status: status_code(&found.status),
        };
        unsafe { checked("fit", fit)?.write(found) };
        Ok(())
    })
}

/// Sets each of `count` `weights`, for `seismisfit_windowed_weighted`, to `1/max(error, min_error)^2`
/// of its window, or to 0 if a trace is silent there. `quantity` is SEISMISFIT_QUANTITY_TRAVELTIME or
/// SEISMISFIT_QUANTITY_AMPLITUDE. Renew the weights only between line searches.
///
/// # Safety
/// Each trace has `samples` samples, there are `count` windows, and as many weights can be written.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_weight_by_error(
    predicted: *const f64,
    observed: *const f64,
    samples: usize,
    dt: f64,
    windows: *const TimeWindow,
    count: usize,
    min_error: f64,
    quantity: c_int,
    weights: *mut f64,
) -> c_int {
    guard(|| {
        let quantity = match quantity {
            SEISMISFIT_QUANTITY_TRAVELTIME => Quantity::Traveltime,
            SEISMISFIT_QUANTITY_AMPLITUDE => Quantity::Amplitude,
            _ => {
                return Err(Failure(
                    SEISMISFIT_ERROR_ARGUMENT,
                    format!("quantity is {quantity}, but must be 0 or 1"),
                ));
            }
        };
        let ([p, d], given) =
            unsafe { (traces(predicted, observed, samples)?, list(windows, count)?) };
        let found = windows::weight_by_error(p, d, dt, &given, min_error, quantity)?;
        unsafe { write("weights", weights, count, found.iter().map(Window::weight)) }
    })
}

/// Sets each of `count` `verdicts` to SEISMISFIT_ACCEPTED, or to the first reason to reject its window.
/// `limits` are `option=value` words: `max_shift`, and optionally `noise_end`, `min_snr`,
/// `max_amplitude_anomaly` and `min_correlation`.
///
/// # Safety
/// Each trace has `samples` samples, there are `count` windows, `limits` ends in a zero byte, and
/// `count` verdicts can be written.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_reject_windows(
    predicted: *const f64,
    observed: *const f64,
    samples: usize,
    dt: f64,
    windows: *const TimeWindow,
    count: usize,
    limits: *const c_char,
    verdicts: *mut c_int,
) -> c_int {
    guard(|| {
        let ([p, d], given) =
            unsafe { (traces(predicted, observed, samples)?, list(windows, count)?) };
        let limits = Limits::from_text(&unsafe { text("limits", limits) }?)?;
        let code = |reason| match reason {
            None => SEISMISFIT_ACCEPTED,
            Some(Rejection::Silent) => SEISMISFIT_REJECTED_SILENT,
            Some(Rejection::MinSnr) => SEISMISFIT_REJECTED_MIN_SNR,
            Some(Rejection::MaxShift) => SEISMISFIT_REJECTED_MAX_SHIFT,
            Some(Rejection::MaxAmplitudeAnomaly) => SEISMISFIT_REJECTED_MAX_AMPLITUDE_ANOMALY,
            Some(_) => SEISMISFIT_REJECTED_MIN_CORRELATION,
        };
        let found = windows::reject_windows(p, d, dt, &given, &limits)?;
        unsafe { write("verdicts", verdicts, count, found.into_iter().map(code)) }
    })
}

/// Chooses windows as FLEXWIN does, and sets `*count` to their number, which is less than `samples`.
/// It writes the first `capacity` of them at most. `options` are `option=value` words, such as
/// "min_period=50 start=300".
///
/// # Safety
/// Each trace has `samples` samples, `options` ends in a zero byte, and `count` and `capacity` windows
/// can be written.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_select_windows(
    predicted: *const f64,
    observed: *const f64,
    samples: usize,
    dt: f64,
    options: *const c_char,
    windows: *mut TimeWindow,
    capacity: usize,
    count: *mut usize,
) -> c_int {
    guard(|| {
        let ([p, d], options) =
            unsafe { (traces(predicted, observed, samples)?, text("options", options)?) };
        let found = windows::select_windows(p, d, dt, &Selection::from_text(&options)?)?;
        let plain = |it: &Window| TimeWindow {
            start: it.start(),
            end: it.end(),
            taper: SEISMISFIT_DEFAULT_TAPER,
        };
        unsafe { checked("count", count)?.write(found.len()) };
        unsafe { write("windows", windows, capacity, found.iter().map(plain)) }
    })
}

/// Sets `count` `weights`, with a mean of 1, that are lower where the stations are dense. Everything is
/// in degrees. A `reference_distance` of 0 is chosen from the stations.
///
/// # Safety
/// There are `count` latitudes and longitudes, and as many weights can be written.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_station_weights(
    latitudes: *const f64,
    longitudes: *const f64,
    count: usize,
    reference_distance: f64,
    weights: *mut f64,
) -> c_int {
    guard(|| {
        let places = unsafe {
            [slice("latitudes", latitudes, count)?, slice("longitudes", longitudes, count)?]
        };
        let distance = (reference_distance != 0.0).then_some(reference_distance);
        let found = windows::station_weights(places[0], places[1], distance)?;
        unsafe { write("weights", weights, count, found) }
    })
}

/// # Safety
/// As [`slice`], for each.
unsafe fn traces<'a>(
    predicted: *const f64,
    observed: *const f64,
    samples: usize,
) -> Result<[&'a [f64]; 2]> {
    Ok(unsafe { [slice("predicted", predicted, samples)?, slice("observed", observed, samples)?] })
}

/// # Safety
/// As [`slice`], unless `count` is 0.
unsafe fn list(windows: *const TimeWindow, count: usize) -> Result<Vec<Window>> {
    if count == 0 { Ok(Vec::new()) } else { built(unsafe { slice("windows", windows, count) }?) }
}

/// # Safety
/// `count` elements can be written, unless that is 0.
unsafe fn write<T>(
    name: &'static str,
    to: *mut T,
    count: usize,
    values: impl IntoIterator<Item = T>,
) -> Result {
    if count > 0 {
        unsafe { Array::new(name, to, Layout::list(count)?)?.write(values) };
    }
    Ok(())
}
