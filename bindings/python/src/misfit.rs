//! The Rust misfit inside each Python one.

use pyo3::prelude::*;
use pyo3::types::PyDict;
use seismisfit::{AnyMisfit, Bandpassed, Describe, WeightedSum, Window, Wrap};

use crate::arrays::Untyped;
use crate::gather::{Request, Summary};
use crate::options::{self, Options};
use crate::refused;

/// Any misfit, wrapped or not.
#[derive(Debug)]
#[pyclass(frozen, module = "seismisfit._native")]
pub struct Handle(pub AnyMisfit);

impl Handle {
    fn checked(wrapper: impl Into<AnyMisfit>) -> PyResult<Self> {
        let misfit = wrapper.into();
        misfit.check_size().map_err(refused)?;
        Ok(Self(misfit))
    }
}

#[pymethods]
impl Handle {
    #[new]
    fn new(name: &str, options: Options) -> PyResult<Self> {
        AnyMisfit::new(name, options.iter()).map(Self).map_err(refused)
    }

    #[staticmethod]
    fn weighted_sum(terms: Vec<(f64, Bound<'_, Self>)>) -> PyResult<Self> {
        let terms = terms.iter().map(|(weight, term)| (*weight, term.get().0.clone()));
        Self::checked(WeightedSum::new(terms).map_err(refused)?)
    }

    fn windowed(&self, windows: Vec<Options>) -> PyResult<Self> {
        let windows: Vec<Window> = windows.iter().map(Options::build).collect::<PyResult<_>>()?;
        Self::checked(self.0.clone().windowed(windows))
    }

    fn bandpassed(&self, bandpass: Options) -> PyResult<Self> {
        Self::checked(Bandpassed::new(self.0.clone(), bandpass.build()?))
    }

    fn normalized(&self) -> PyResult<Self> {
        Self::checked(self.0.clone().normalized())
    }

    fn name(&self) -> &str {
        self.0.name()
    }

    fn is_exact_gradient(&self) -> bool {
        self.0.is_exact_gradient()
    }

    fn options<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        options::to_dict(py, &self.0.options())
    }

    /// The gather's value, with its adjoint source written into `source` unless that is `None`.
    fn value(&self, gather: Request<'_>, source: Option<Untyped<'_>>) -> PyResult<f64> {
        Ok(gather.measure(&self.0, source.as_ref())?.value)
    }

    /// As `value`, with the results of each trace.
    fn measure<'py>(&self, gather: Request<'_>, source: Untyped<'py>) -> PyResult<Summary<'py>> {
        Ok(gather.measure(&self.0, Some(&source))?.summary(&source, gather.time_axis()))
    }
}
