//! A step of a run, and the part of it that measures a shot.

use numpy::PyArrayDyn;
use pyo3::prelude::*;
use seismisfit::inverter::{self, Tally};
use seismisfit::ndarray::ArrayViewD;

use crate::arrays::{Untyped, borrow, in_precision_of};
use crate::misfit::Handle;
use crate::{interrupt, refused};

/// A copy of one parameter, in the precision of its start.
pub fn copied<'py>(
    py: Python<'py>,
    values: ArrayViewD<'_, f64>,
    is_single: bool,
) -> Bound<'py, PyAny> {
    match is_single {
        true => PyArrayDyn::from_owned_array(py, values.mapv(|value| value as f32)).into_any(),
        false => PyArrayDyn::from_array(py, &values).into_any(),
    }
}

#[derive(Debug)]
#[pyclass(frozen, module = "seismisfit._native")]
pub struct Step(pub inverter::Step);

#[pymethods]
impl Step {
    /// The stage, the shots, and whether it needs a gradient and wants an illumination.
    fn request(&self) -> (usize, Vec<usize>, bool, bool) {
        let step = &self.0;
        (step.stage(), step.shots().to_vec(), step.needs_gradient(), step.wants_illumination())
    }

    fn model<'py>(
        &self,
        py: Python<'py>,
        name: &str,
        is_single: bool,
    ) -> PyResult<Bound<'py, PyAny>> {
        Ok(copied(py, self.0.model_of(name).map_err(refused)?, is_single))
    }

    fn meter(&self, shot: usize) -> PyResult<Meter> {
        self.0.meter(shot).map(Meter).map_err(refused)
    }

    fn add_tally(&self, tally: &[u8]) -> PyResult<()> {
        Tally::from_bytes(tally).and_then(|tally| self.0.add_tally(tally)).map_err(refused)
    }

    fn add_gradient(&self, name: &str, gradient: Untyped<'_>) -> PyResult<()> {
        in_precision_of!(&gradient, T => self.0.add_gradient_of(name, borrow::<T>(&gradient)?.as_array())).map_err(refused)
    }

    fn add_penalty(&self, name: &str, value: f64, gradient: Untyped<'_>) -> PyResult<()> {
        in_precision_of!(&gradient, T => self.0.add_penalty(name, value, borrow::<T>(&gradient)?.as_array())).map_err(refused)
    }

    fn add_illumination(&self, light: Untyped<'_>) -> PyResult<()> {
        in_precision_of!(&light, T => self.0.add_illumination(borrow::<T>(&light)?.as_array()))
            .map_err(refused)
    }

    fn reject(&self) -> PyResult<()> {
        self.0.reject().map_err(refused)
    }
}

#[derive(Debug)]
#[pyclass(frozen, module = "seismisfit._native")]
pub struct Meter(inverter::Meter);

/// A tally's shot, value and bytes, and the adjoint source if there is one.
type Measured<'py> = ((usize, f64, Vec<u8>), Option<Bound<'py, PyAny>>);

#[pymethods]
impl Meter {
    #[new]
    fn new(saved: &[u8], misfit: Option<&Handle>) -> PyResult<Self> {
        let meter = inverter::Meter::from_bytes(saved).map_err(refused)?;
        Ok(Self(misfit.into_iter().fold(meter, |meter, it| meter.with_misfit(it.shared()))))
    }

    fn to_bytes(&self) -> Vec<u8> {
        self.0.to_bytes()
    }

    fn measure<'py>(
        &self,
        predicted: Untyped<'py>,
        observed: Untyped<'_>,
        is_parallel: bool,
    ) -> PyResult<Measured<'py>> {
        let py = predicted.py();
        let (tally, source) = in_precision_of!(&predicted, T => {
            let (predicted, observed) = (borrow::<T>(&predicted)?, borrow(&observed)?);
            let (predicted, observed) = (predicted.as_array(), observed.as_array());
            let (tally, source) = interrupt::run(py, is_parallel, |watch| {
                watch.attend(|| self.0.measure(predicted, observed))
            })?;
            (tally, source.map(|source| PyArrayDyn::from_owned_array(py, source).into_any()))
        });
        Ok(((tally.shot(), tally.value(), tally.to_bytes()), source))
    }
}
