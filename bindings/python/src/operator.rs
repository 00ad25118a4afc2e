//! The Rust operator inside each Python one.

use std::fmt;
use std::sync::Arc;

use numpy::{PyArrayDyn, PyReadonlyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use seismisfit::check::dot_test;
use seismisfit::field::{Attenuation, PointSource, WaveletFilter};
use seismisfit::operator::{Derivative, Detrend, Mute, Resample, Rotation};
use seismisfit::signal::Bandpass;
use seismisfit::{Linear, Operator, Window};

use crate::arrays::{Untyped, borrow, in_precision_of};
use crate::foreign::{self, ForeignOperator};
use crate::options::Options;
use crate::refused;

/// The most operators in a chain, each of which deepens the stack.
const MAX_PARTS: usize = 100;

/// An operator of both precisions.
pub trait AnyOperator: Operator<f32> + Operator<f64> {}
impl<A: Operator<f32> + Operator<f64>> AnyOperator for A {}

/// Any operator, or a chain of them.
#[pyclass(frozen, module = "seismisfit._native")]
pub struct Steps {
    pub operator: Arc<dyn AnyOperator>,
    /// Whether one of them is written in Python.
    pub is_foreign: bool,
    parts: usize,
}

impl fmt::Debug for Steps {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} operators", self.parts)
    }
}

impl Steps {
    fn of(operator: impl AnyOperator + 'static) -> Self {
        Self { operator: Arc::new(operator), is_foreign: false, parts: 1 }
    }
}

/// Runs `work` without the GIL. What an operator in Python raises comes through whole.
fn detached<R: Send>(
    py: Python<'_>,
    work: impl FnOnce() -> seismisfit::Result<R> + Send,
) -> PyResult<R> {
    py.detach(work).map_err(|error| foreign::take_exception().unwrap_or_else(|| refused(error)))
}

#[pymethods]
impl Steps {
    #[new]
    fn new(name: &str, options: Options) -> PyResult<Self> {
        match name {
            "bandpass" => options.build::<Bandpass>().map(Self::of),
            "derivative" => options.build::<Derivative>().map(Self::of),
            "detrend" => options.build::<Detrend>().map(Self::of),
            "resample" => options.build::<Resample>().map(Self::of),
            "rotation" => options.build::<Rotation>().map(Self::of),
            "window" => options.build::<Window>().map(Self::of),
            _ => Err(PyValueError::new_err(format!("no operator is called {name}"))),
        }
    }

    #[staticmethod]
    fn mute(weights: PyReadonlyArray1<'_, f64>) -> PyResult<Self> {
        Mute::new(weights.as_array().to_vec()).map(Self::of).map_err(refused)
    }

    #[staticmethod]
    fn wavelet(taps: Vec<f64>, first_lag: f64, dt: f64) -> PyResult<Self> {
        WaveletFilter::new(&taps, first_lag, dt).map(Self::of).map_err(refused)
    }

    #[staticmethod]
    fn point_source(speed: f64, delay: f64) -> PyResult<Self> {
        PointSource::new(speed).and_then(|it| it.with_delay(delay)).map(Self::of).map_err(refused)
    }

    #[staticmethod]
    fn attenuation(quality: f64) -> PyResult<Self> {
        Attenuation::new(quality).map(Self::of).map_err(refused)
    }

    #[staticmethod]
    fn foreign(operator: Bound<'_, PyAny>) -> PyResult<Self> {
        Ok(Self { is_foreign: true, ..Self::of(ForeignOperator::new(operator)?) })
    }

    fn then(&self, next: &Self) -> PyResult<Self> {
        let (parts, is_foreign) = (self.parts + next.parts, self.is_foreign || next.is_foreign);
        if parts > MAX_PARTS {
            let message = format!("a chain has {parts} operators, over the limit of {MAX_PARTS}");
            return Err(PyValueError::new_err(message));
        }
        Ok(Self {
            parts,
            is_foreign,
            ..Self::of(self.operator.clone().then(next.operator.clone()))
        })
    }

    /// The `traces` after the operator or, given the `samples` of its input, after its transpose.
    fn applied<'py>(
        &self,
        traces: Untyped<'py>,
        dt: f64,
        samples: Option<usize>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let py = traces.py();
        in_precision_of!(&traces, T => {
            let borrowed = borrow::<T>(&traces)?;
            let traces = borrowed.as_array();
            let result = detached(py, || match samples {
                None => self.operator.applied(traces, dt),
                Some(samples) => self.operator.transposed(traces, dt, samples),
            })?;
            Ok(PyArrayDyn::from_owned_array(py, result).into_any())
        })
    }

    /// Whether it passed, the error and the tolerance.
    fn dot_test(&self, py: Python<'_>, samples: usize, dt: f64) -> PyResult<(bool, f64, f64)> {
        let report = detached(py, || dot_test::<f64>(&self.operator, samples, dt))?;
        Ok((report.passed, report.error, report.tolerance))
    }
}
