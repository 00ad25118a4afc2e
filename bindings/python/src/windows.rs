//! Choosing, rejecting and weighting windows and stations.

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use seismisfit::windows::{self, Rejection};
use seismisfit::{Quantity, Status, Window};

use crate::diagnostics::{Traces, Vector};
use crate::options::{Options, built};
use crate::refused;

/// The fields of the package's `WindowFit`.
#[derive(IntoPyObject)]
pub struct Fit {
    shift: f64,
    amplitude_anomaly: f64,
    correlation: f64,
    shift_error: f64,
    amplitude_error: f64,
    skipped: bool,
    unconverged: bool,
}

#[pyfunction]
pub fn window_fit(
    traces: Traces<'_>,
    window: Option<Options>,
    max_lag: Option<f64>,
) -> PyResult<Fit> {
    let window = built(window.as_slice())?.pop();
    let fit = traces.call(&window, |window, p, d, dt| {
        windows::window_fit(p, d, dt, window.as_ref(), max_lag)
    })?;
    Ok(Fit {
        shift: fit.shift,
        amplitude_anomaly: fit.amplitude_anomaly,
        correlation: fit.correlation,
        shift_error: fit.shift_error,
        amplitude_error: fit.amplitude_error,
        skipped: fit.status == Status::Skipped,
        unconverged: fit.status == Status::Unconverged,
    })
}

/// Each window's new weight.
#[pyfunction]
pub fn weight_by_error(
    traces: Traces<'_>,
    given: Vec<Options>,
    min_error: f64,
    of_amplitude: bool,
) -> PyResult<Vec<f64>> {
    let quantity = if of_amplitude { Quantity::Amplitude } else { Quantity::Traveltime };
    let weighted = traces.call(&built(&given)?, |given, p, d, dt| {
        windows::weight_by_error(p, d, dt, given, min_error, quantity)
    })?;
    Ok(weighted.iter().map(Window::weight).collect())
}

#[pyfunction]
pub fn reject_windows(
    traces: Traces<'_>,
    given: Vec<Options>,
    limits: Options,
) -> PyResult<Vec<Option<&'static str>>> {
    let given = built(&given)?;
    let reasons = traces.call(&limits.build()?, |limits, p, d, dt| {
        windows::reject_windows(p, d, dt, &given, limits)
    })?;
    Ok(reasons.into_iter().map(|reason| reason.map(Rejection::name)).collect())
}

/// Each window's start and end.
#[pyfunction]
pub fn select_windows(traces: Traces<'_>, selection: Options) -> PyResult<Vec<(f64, f64)>> {
    let found = traces.call(&selection.build()?, |selection, p, d, dt| {
        windows::select_windows(p, d, dt, selection)
    })?;
    Ok(found.iter().map(|window| (window.start(), window.end())).collect())
}

#[pyfunction]
pub fn station_weights<'py>(
    latitudes: PyReadonlyArray1<'py, f64>,
    longitudes: PyReadonlyArray1<'py, f64>,
    reference_distance: Option<f64>,
) -> PyResult<Vector<'py>> {
    let (py, latitudes, longitudes) =
        (latitudes.py(), latitudes.as_slice()?, longitudes.as_slice()?);
    let weights = py.detach(|| windows::station_weights(latitudes, longitudes, reference_distance));
    Ok(PyArray1::from_vec(py, weights.map_err(refused)?))
}
