//! The Rust misfit inside each Python one.

use std::fmt;
use std::sync::Arc;

use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use seismisfit::options::Configure;
use seismisfit::{AnyMisfit, Bandpassed, LeastSquares, Normalized, OnsetGained, WeightedSum, Wrap};

use crate::arrays::Both;
use crate::foreign::Foreign;
use crate::operator::Steps;
use crate::options::{self, Options};
use crate::refused;

/// Any misfit, wrapped or not.
#[pyclass(frozen, module = "seismisfit._native")]
pub struct Handle {
    /// The misfit, with a stand-in for each part that an [`AnyMisfit`] cannot hold: one that is
    /// written in Python, or an operator.
    pub native: AnyMisfit,
    /// The misfit itself, if there is such a part in it.
    whole: Option<Arc<dyn Both>>,
    /// Whether a part is written in Python.
    is_foreign: bool,
}

impl fmt::Debug for Handle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.misfit().name())
    }
}

impl Handle {
    pub fn misfit(&self) -> &dyn Both {
        self.whole.as_deref().unwrap_or(&self.native)
    }

    pub fn shared(&self) -> Arc<dyn Both> {
        self.whole.clone().unwrap_or_else(|| Arc::new(self.native.clone()))
    }

    pub fn is_foreign(&self) -> bool {
        self.is_foreign
    }

    fn checked(
        native: impl Into<AnyMisfit>,
        whole: Option<impl Both + 'static>,
        is_foreign: bool,
    ) -> PyResult<Self> {
        let native = native.into();
        native.check_size().map_err(refused)?;
        Ok(Self { native, whole: whole.map(|misfit| Arc::new(misfit) as _), is_foreign })
    }
}

impl From<AnyMisfit> for Handle {
    fn from(native: AnyMisfit) -> Self {
        Self { native, whole: None, is_foreign: false }
    }
}

/// Evaluates `$wrapper`, which may fail, for each of a handle's two misfits.
macro_rules! wrapped {
    ($handle:expr, $inner:ident => $wrapper:expr) => {{
        let whole = $handle.whole.clone().map(|$inner| $wrapper).transpose();
        let $inner = $handle.native.clone();
        Self::checked($wrapper.map_err(refused)?, whole.map_err(refused)?, $handle.is_foreign)
    }};
}

#[pymethods]
impl Handle {
    #[new]
    fn new(name: &str, options: Options) -> PyResult<Self> {
        AnyMisfit::new(name, options.iter()).map(Self::from).map_err(refused)
    }

    #[staticmethod]
    fn parse(text: &str) -> PyResult<Self> {
        text.parse::<AnyMisfit>().map(Self::from).map_err(refused)
    }

    #[staticmethod]
    fn foreign(misfit: Bound<'_, PyAny>) -> PyResult<Self> {
        let name = misfit.getattr("name")?.str()?.to_string();
        let is_exact_gradient = misfit.getattr("is_exact_gradient")?.is_truthy()?;
        let couples_traces = misfit.getattr("couples_traces")?.is_truthy()?;
        if couples_traces && !misfit.hasattr("compute_coupled")? {
            let message =
                "compute measures one trace at a time; to couple them, write compute_coupled";
            return Err(PyTypeError::new_err(message));
        }
        let misfit = misfit.unbind();
        let whole: Box<dyn Both> = match couples_traces {
            true => Box::new(Foreign::<true> { name, is_exact_gradient, misfit }),
            false => Box::new(Foreign::<false> { name, is_exact_gradient, misfit }),
        };
        Self::checked(LeastSquares::new(), Some(whole), true)
    }

    #[staticmethod]
    fn weighted_sum(terms: Vec<(f64, Bound<'_, Self>)>) -> PyResult<Self> {
        let terms = terms.iter().map(|(weight, term)| (*weight, term.get()));
        let native = terms.clone().map(|(weight, term)| (weight, term.native.clone()));
        let whole = (terms.clone().any(|term| term.1.whole.is_some()))
            .then(|| WeightedSum::new(terms.clone().map(|(weight, term)| (weight, term.shared()))));
        Self::checked(
            WeightedSum::new(native).map_err(refused)?,
            whole.transpose().map_err(refused)?,
            terms.clone().any(|term| term.1.is_foreign),
        )
    }

    fn windowed(&self, windows: Vec<Options>) -> PyResult<Self> {
        let windows = options::built(&windows)?;
        wrapped!(self, inner => Ok(inner.windowed(&windows)))
    }

    fn bandpassed(&self, bandpass: Options, screening: Option<f64>) -> PyResult<Self> {
        let bandpass = bandpass.build()?;
        wrapped!(self, inner => {
            screening.into_iter().try_fold(Bandpassed::new(inner, bandpass), Bandpassed::with_screening)
        })
    }

    fn through(&self, steps: &Steps) -> PyResult<Self> {
        // The stand-in counts towards the depth of the wrappers.
        let stand_in = WeightedSum::new([(1.0, self.native.clone())]).map_err(refused)?;
        let whole = self.shared().through(steps.operator.clone());
        Self::checked(stand_in, Some(whole), self.is_foreign || steps.is_foreign)
    }

    fn normalized(&self) -> PyResult<Self> {
        wrapped!(self, inner => Ok(inner.normalized()))
    }

    fn onset_gained(&self, period: f64, level: f64, screening: Option<f64>) -> PyResult<Self> {
        wrapped!(self, inner => inner.onset_gained(period, level).and_then(|gained| {
            screening.into_iter().try_fold(gained, OnsetGained::with_screening)
        }))
    }

    /// The misfit inside one of a recipe's wrappers, if this is one, and the options.
    fn unwrapped<'py>(&self, py: Python<'py>) -> PyResult<(Option<Self>, Bound<'py, PyDict>)> {
        let with_screening = |options: Vec<_>, screening: Option<f64>| {
            [options, Vec::from_iter(screening.map(|floor| ("screening", floor.into())))].concat()
        };
        let (inner, options) = if let Some(gained) = self.native.downcast_ref::<OnsetGained<_>>() {
            let options =
                vec![("period", gained.period().into()), ("level", gained.level().into())];
            (Some(gained.misfit()), with_screening(options, gained.screening()))
        } else if let Some(filtered) = self.native.downcast_ref::<Bandpassed<_>>() {
            (
                Some(filtered.misfit()),
                with_screening(filtered.bandpass().options(), filtered.screening()),
            )
        } else {
            (
                self.native.downcast_ref::<Normalized<AnyMisfit>>().map(Normalized::misfit),
                self.native.options(),
            )
        };
        Ok((inner.cloned().map(Self::from), options::to_dict(py, &options)?))
    }

    #[pyo3(name = "is_foreign")]
    fn holds_python(&self) -> bool {
        self.is_foreign()
    }

    fn name(&self) -> &str {
        self.misfit().name()
    }

    fn is_exact_gradient(&self) -> bool {
        self.misfit().is_exact_gradient()
    }

    fn couples_traces(&self) -> bool {
        self.misfit().couples_traces()
    }

    fn options<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        options::to_dict(py, &self.native.options())
    }
}
