//! What particular misfits measured on one pair of traces.

use std::any::Any;

use numpy::{PyArray1, PyArray2, PyReadonlyArray1};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use seismisfit::{
    AnyMisfit, Awi, Describe, Lawi, Multitaper, OnsetGained, PenalizedCorrelation,
    PenalizedDeconvolution, Rgls, Traveltime,
};

use crate::misfit::Handle;
use crate::options::Options;
use crate::refused;

pub type Vector<'py> = Bound<'py, PyArray1<f64>>;

/// A predicted trace, an observed one, and `dt`.
#[derive(FromPyObject)]
pub struct Traces<'py>(PyReadonlyArray1<'py, f64>, PyReadonlyArray1<'py, f64>, f64);

impl Traces<'_> {
    /// Calls `method` on the traces, without the GIL.
    pub fn call<M: Sync, R: Send>(
        &self,
        on: &M,
        method: impl FnOnce(&M, &[f64], &[f64], f64) -> seismisfit::Result<R> + Send,
    ) -> PyResult<R> {
        let (predicted, observed, dt) = (self.0.as_slice()?, self.1.as_slice()?, self.2);
        self.0.py().detach(|| method(on, predicted, observed, dt)).map_err(refused)
    }
}

pub fn downcast<M: Any>(misfit: &Handle) -> PyResult<&M> {
    let other = || PyTypeError::new_err(format!("{} has no such diagnostic", misfit.native.name()));
    misfit.native.downcast_ref().ok_or_else(other)
}

/// The traveltime shift.
#[pyfunction]
pub fn shift(misfit: &Handle, traces: Traces<'_>) -> PyResult<f64> {
    traces.call(downcast(misfit)?, Traveltime::shift)
}

/// The lags and values of a whole trace's filter or correlation.
#[pyfunction]
pub fn matching_filter<'py>(
    py: Python<'py>,
    misfit: &Handle,
    traces: Traces<'_>,
) -> PyResult<[Vector<'py>; 2]> {
    let filter = if let Some(misfit) = misfit.native.downcast_ref() {
        traces.call(misfit, PenalizedCorrelation::correlation)
    } else if let Some(misfit) = misfit.native.downcast_ref() {
        traces.call(misfit, PenalizedDeconvolution::filter)
    } else {
        traces.call(downcast(misfit)?, Awi::filter)
    }?;
    Ok([filter.lags, filter.values].map(|values| PyArray1::from_vec(py, values)))
}

/// The times, lags and shifts of LAWI's filter, and its values.
#[pyfunction]
pub fn local_filter<'py>(
    py: Python<'py>,
    misfit: &Handle,
    traces: Traces<'_>,
) -> PyResult<([Vector<'py>; 3], Bound<'py, PyArray2<f64>>)> {
    let filter = traces.call(downcast(misfit)?, Lawi::filter)?;
    let axes = [filter.times, filter.lags, filter.shifts].map(|v| PyArray1::from_vec(py, v));
    Ok((axes, PyArray2::from_owned_array(py, filter.values)))
}

/// The frequencies, weights, shifts, amplitude anomalies and trust of a multitaper measurement.
#[pyfunction]
pub fn multitaper_spectra<'py>(
    py: Python<'py>,
    misfit: &Handle,
    traces: Traces<'_>,
    window: Option<Options>,
) -> PyResult<[Vector<'py>; 5]> {
    let window = window.map(|window| window.build()).transpose()?;
    let found = traces.call(downcast::<Multitaper>(misfit)?, |misfit, p, d, dt| {
        misfit.spectra(p, d, dt, window.as_ref())
    })?;
    let lists =
        [found.frequencies, found.weights, found.shifts, found.amplitude_anomalies, found.trust];
    Ok(lists.map(|values| PyArray1::from_vec(py, values)))
}

/// LAWI's window for a wavelet's peak frequency and an expected shift.
#[pyfunction]
pub fn recommended_sigma(peak_frequency: f64, shift: f64) -> PyResult<f64> {
    Lawi::recommended_sigma(peak_frequency, shift).map_err(refused)
}

/// The target of RGLS.
#[pyfunction]
pub fn target<'py>(py: Python<'py>, misfit: &Handle, traces: Traces<'_>) -> PyResult<Vector<'py>> {
    Ok(PyArray1::from_vec(py, traces.call(downcast(misfit)?, Rgls::target)?))
}

/// The pair after the onset gain.
#[pyfunction]
pub fn gained<'py>(
    py: Python<'py>,
    misfit: &Handle,
    traces: Traces<'_>,
) -> PyResult<[Vector<'py>; 2]> {
    let gained = traces.call(downcast(misfit)?, OnsetGained::<AnyMisfit>::gained)?;
    Ok(gained.map(|values| PyArray1::from_vec(py, values)))
}
