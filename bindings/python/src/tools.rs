//! What works on traces without being a misfit: the registration, the Gabor transform and mutes.

use numpy::{Complex64, PyArray1, PyArray2, PyReadonlyArray1};
use pyo3::prelude::*;
use seismisfit::OffsetMute;
use seismisfit::registration::Registration;
use seismisfit::signal::Gabor;

use crate::diagnostics::{Traces, Vector};
use crate::options::Options;
use crate::refused;

/// The fields of the package's `Registered`.
#[derive(IntoPyObject)]
pub struct Registered<'py> {
    warp: Vector<'py>,
    amplitude: Vector<'py>,
    warped: Vector<'py>,
    mismatch: f64,
    converged: bool,
}

#[pyfunction]
pub fn register<'py>(
    py: Python<'py>,
    options: Options,
    traces: Traces<'_>,
) -> PyResult<Registered<'py>> {
    let found = traces.call(&options.build()?, Registration::register)?;
    let [warp, amplitude, warped] =
        [found.warp, found.amplitude, found.warped].map(|values| PyArray1::from_vec(py, values));
    Ok(Registered { warp, amplitude, warped, mismatch: found.mismatch, converged: found.converged })
}

/// The times, frequencies and values of a trace's Gabor transform.
#[pyfunction]
pub fn spectrogram<'py>(
    py: Python<'py>,
    options: Options,
    trace: PyReadonlyArray1<'_, f64>,
    dt: f64,
) -> PyResult<(Vector<'py>, Vector<'py>, Bound<'py, PyArray2<Complex64>>)> {
    let (gabor, trace) = (options.build::<Gabor>()?, trace.as_slice()?);
    let found = py.detach(|| gabor.transform(trace, dt)).map_err(refused)?;
    let [times, frequencies] = [found.times, found.frequencies].map(|v| PyArray1::from_vec(py, v));
    Ok((times, frequencies, PyArray2::from_owned_array(py, found.values)))
}

/// A line across a gather.
#[derive(Debug)]
#[pyclass(frozen, module = "seismisfit._native")]
pub struct Mute(pub OffsetMute);

#[pymethods]
impl Mute {
    #[staticmethod]
    fn linear(intercept: f64, velocity: f64, taper: f64) -> PyResult<Self> {
        Self::tapered(OffsetMute::linear(intercept, velocity), taper)
    }

    #[staticmethod]
    fn from_picks(picks: Vec<(f64, f64)>, taper: f64) -> PyResult<Self> {
        Self::tapered(OffsetMute::from_picks(picks), taper)
    }

    /// The `[trace, time]` window that keeps what is after the line.
    fn after<'py>(
        &self,
        offsets: PyReadonlyArray1<'py, f64>,
        samples: usize,
        dt: f64,
    ) -> PyResult<Bound<'py, PyArray2<f64>>> {
        let window = self.0.after(offsets.as_slice()?, samples, dt).map_err(refused)?;
        Ok(PyArray2::from_owned_array(offsets.py(), window))
    }
}

impl Mute {
    fn tapered(line: seismisfit::Result<OffsetMute>, taper: f64) -> PyResult<Self> {
        line.and_then(|line| line.with_taper(taper)).map(Self).map_err(refused)
    }
}
