//! The gradient checker, for misfits and for Python functions.

use numpy::{Complex64, PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use seismisfit::Gather;
use seismisfit::check::{GradientCheck, GradientReport};

use crate::arrays::{self, Float, Untyped};
use crate::gather::Geometry;
use crate::misfit::Handle;
use crate::{interrupt, refused};

/// The tolerance, the seed and the number of directions.
type Settings = (Option<f64>, u64, usize);

fn checker((tolerance, seed, directions): Settings) -> PyResult<GradientCheck> {
    let check = GradientCheck::new().with_seed(seed).with_directions(directions);
    check
        .and_then(|check| tolerance.map_or(Ok(check), |t| check.with_tolerance(t)))
        .map_err(refused)
}

/// The fields of the package's `GradientReport`.
#[derive(IntoPyObject)]
pub struct Fields {
    passed: bool,
    error: f64,
    tolerance: f64,
    diagnosis: &'static str,
    taylor_order: Option<f64>,
    status: String,
    frozen_target: bool,
    step: Option<f64>,
    steps: Vec<f64>,
    errors: Vec<f64>,
    text: String,
}

impl From<GradientReport> for Fields {
    fn from(report: GradientReport) -> Self {
        Self {
            passed: report.passed,
            error: report.error,
            tolerance: report.tolerance,
            diagnosis: report.diagnosis.name(),
            taylor_order: report.taylor_order,
            status: report.status.to_string(),
            frozen_target: report.frozen_target,
            step: report.step,
            steps: report.rows.iter().map(|row| row.step).collect(),
            errors: report.rows.iter().map(|row| row.error).collect(),
            text: report.to_string(),
        }
    }
}

/// Checks a misfit at one pair of traces, or of `[trace, time]` gathers.
#[pyfunction]
pub fn check_misfit(
    misfit: &Handle,
    traces: [Untyped<'_>; 2],
    dt: f64,
    settings: Settings,
    geometry: Geometry<'_>,
) -> PyResult<Fields> {
    let run = if arrays::is_single(&traces[0]) { of_misfit::<f32> } else { of_misfit::<f64> };
    run(checker(settings)?, misfit, &traces, dt, &geometry).map(Fields::from)
}

fn of_misfit<T: Float>(
    check: GradientCheck,
    misfit: &Handle,
    [predicted, observed]: &[Untyped<'_>; 2],
    dt: f64,
    geometry: &Geometry<'_>,
) -> PyResult<GradientReport> {
    let py = predicted.py();
    let (predicted, observed) = (arrays::borrow::<T>(predicted)?, arrays::borrow(observed)?);
    let (offsets, places) = (geometry.offsets()?, geometry.places()?);
    let gathers = [&predicted, &observed].map(|it| it.as_array().into_dimensionality().ok());
    if let [Some(predicted), Some(observed)] = gathers {
        return interrupt::run(py, false, |watch| {
            let shot = Gather::new(predicted, observed, dt)?;
            let shot = offsets.into_iter().fold(shot, |shot, it| shot.with_offsets(it));
            let shot = places.into_iter().fold(shot, |shot, it| shot.with_places(it));
            check.check_gather(&watch.over(misfit), &shot)
        });
    }
    let (predicted, observed) = (predicted.as_slice()?, observed.as_slice()?);
    interrupt::run(py, false, |watch| check.check(&watch.over(misfit), predicted, observed, dt))
}

/// Checks that the second of `traces` is the derivative of `value` at the first.
#[pyfunction]
pub fn check_function(
    value: Bound<'_, PyAny>,
    traces: [Untyped<'_>; 2],
    dt: f64,
    settings: Settings,
) -> PyResult<Fields> {
    let run = if arrays::is_single(&traces[0]) { of_function::<f32> } else { of_function::<f64> };
    run(checker(settings)?, &value, &traces, dt).map(Fields::from)
}

/// The checker's own error, or what the user's function raised.
struct Failure(PyErr);

impl From<seismisfit::Error> for Failure {
    fn from(error: seismisfit::Error) -> Self {
        Self(refused(error))
    }
}

fn of_function<T: Float>(
    check: GradientCheck,
    value: &Bound<'_, PyAny>,
    [predicted, source]: &[Untyped<'_>; 2],
    dt: f64,
) -> PyResult<GradientReport> {
    // Copies, since the function is free to write to any array.
    let copy = |array| PyResult::Ok(arrays::borrow::<T>(array)?.as_slice()?.to_vec());
    let (predicted, source) = (copy(predicted)?, copy(source)?);
    let call = |moved: &[T]| value.call1((PyArray1::from_slice(value.py(), moved),))?.extract();
    check
        .try_check_closures(|moved| call(moved).map_err(Failure), |_| Ok(source), &predicted, dt)
        .map_err(|failure| failure.0)
}

/// As [`check_function`], for complex data.
#[pyfunction]
pub fn check_complex(
    value: Bound<'_, PyAny>,
    spectra: [PyReadonlyArray1<'_, Complex64>; 2],
    settings: Settings,
) -> PyResult<Fields> {
    let [predicted, source] = spectra.map(|spectrum| spectrum.as_array().to_vec());
    let call = |moved: &[_]| value.call1((PyArray1::from_slice(value.py(), moved),))?.extract();
    let check = checker(settings)?;
    let report = check.check_complex(|moved| call(moved).map_err(Failure), &source, &predicted);
    report.map(Fields::from).map_err(|failure| failure.0)
}
