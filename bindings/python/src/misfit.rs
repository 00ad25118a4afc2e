//! The Rust misfit inside each Python one.

use pyo3::prelude::*;
use pyo3::types::PyDict;
use seismisfit::options::Configure;
use seismisfit::{
    AnyMisfit, Bandpassed, Describe, Normalized, OnsetGained, WeightedSum, Window, Wrap,
};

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
    fn parse(text: &str) -> PyResult<Self> {
        text.parse().map(Self).map_err(refused)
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

    fn onset_gained(&self, period: f64, level: f64) -> PyResult<Self> {
        Self::checked(self.0.clone().onset_gained(period, level).map_err(refused)?)
    }

    /// The misfit inside one of a recipe's wrappers, if this is one, and the options.
    fn unwrapped<'py>(&self, py: Python<'py>) -> PyResult<(Option<Self>, Bound<'py, PyDict>)> {
        let (inner, options) = if let Some(gained) = self.0.downcast_ref::<OnsetGained<_>>() {
            let options =
                vec![("period", gained.period().into()), ("level", gained.level().into())];
            (Some(gained.misfit()), options)
        } else if let Some(filtered) = self.0.downcast_ref::<Bandpassed<_>>() {
            (Some(filtered.misfit()), filtered.bandpass().options())
        } else {
            (
                self.0.downcast_ref::<Normalized<AnyMisfit>>().map(Normalized::misfit),
                self.0.options(),
            )
        };
        Ok((inner.cloned().map(Self), options::to_dict(py, &options)?))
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
