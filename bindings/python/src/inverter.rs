//! Setting up a run, driving it and saving it.

use std::path::PathBuf;

use numpy::{PyReadonlyArray2, PyReadonlyArrayDyn};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict};
use seismisfit::inverter::{self, Inverter, Parameter, SolverCheck};

use crate::arrays::{Untyped, borrow, in_precision_of};
use crate::field::{Weights, slice};
use crate::misfit::Handle;
use crate::options::Options;
use crate::recipe::{self, StageFields};
use crate::step::{Step, copied};
use crate::{refused, report};

/// The name, the start, the bounds and the known nodes.
#[derive(FromPyObject)]
pub struct ParameterFields<'py>(
    String,
    Untyped<'py>,
    Option<(f64, f64)>,
    Option<PyReadonlyArrayDyn<'py, bool>>,
);

impl ParameterFields<'_> {
    fn build(&self) -> PyResult<Parameter> {
        let Self(name, start, bounds, known) = self;
        let mut made =
            in_precision_of!(start, T => Parameter::new(name, borrow::<T>(start)?.as_array()));
        if let Some((lower, upper)) = *bounds {
            made = made.and_then(|made| made.with_bounds(lower, upper));
        }
        if let Some(known) = known {
            made = made.and_then(|made| made.with_known(known.as_array()));
        }
        made.map_err(refused)
    }
}

#[derive(FromPyObject)]
pub enum Method<'py> {
    #[pyo3(transparent)]
    Misfit(Bound<'py, Handle>),
    /// The stages and the frequency.
    Recipe(Vec<StageFields<'py>>, f64),
}

/// It is empty once it has been started.
#[derive(Debug)]
#[pyclass(module = "seismisfit._native")]
pub struct Setup(Option<inverter::Setup>);

fn spent() -> PyErr {
    PyValueError::new_err("this setup has been started")
}

#[pymethods]
impl Setup {
    #[new]
    fn new(
        parameters: Vec<ParameterFields<'_>>,
        spacing: Vec<f64>,
        dt: f64,
        options: Options,
    ) -> PyResult<Self> {
        let parameters: Vec<_> =
            parameters.iter().map(ParameterFields::build).collect::<PyResult<_>>()?;
        let setup = inverter::Setup::new(parameters, &spacing, dt, options.build()?);
        Ok(Self(Some(setup.map_err(refused)?)))
    }

    fn add_shot(
        &mut self,
        source: Vec<f64>,
        receivers: PyReadonlyArray2<'_, f64>,
        observed: Untyped<'_>,
        weights: Weights<'_>,
    ) -> PyResult<()> {
        let (setup, py) = (self.0.as_mut().ok_or_else(spent)?, observed.py());
        let (receivers, weights) = (receivers.as_array(), slice(&weights)?);
        in_precision_of!(&observed, T => {
            let observed = borrow::<T>(&observed)?;
            let observed = observed.as_array();
            py.detach(|| setup.add_shot(&source, receivers, observed, weights)).map_err(refused)
        })
    }

    fn start(
        &mut self,
        py: Python<'_>,
        method: Option<Method<'_>>,
        checkpoint: Option<PathBuf>,
    ) -> PyResult<Run> {
        let setup = self.0.take().ok_or_else(spent)?;
        let setup = match method {
            None => setup,
            Some(Method::Misfit(misfit)) => setup.with_misfit(misfit.get().shared()),
            Some(Method::Recipe(stages, frequency)) => {
                let misfits = stages.iter().map(|stage| stage.0.get().shared());
                setup
                    .with_recipe_and(&recipe::built(frequency, &stages)?, misfits)
                    .map_err(refused)?
            }
        };
        let start = || checkpoint.into_iter().try_fold(setup.start()?, Inverter::with_checkpoint);
        py.detach(start).map(Run).map_err(refused)
    }
}

#[derive(Debug)]
#[pyclass(module = "seismisfit._native")]
pub struct Run(Inverter);

#[pymethods]
impl Run {
    /// From bytes, or from the file at a path.
    #[staticmethod]
    fn load(saved: &Bound<'_, PyAny>, misfits: Vec<Bound<'_, Handle>>) -> PyResult<Self> {
        let run = match saved.cast::<PyBytes>() {
            Ok(bytes) => Inverter::from_bytes(bytes.as_bytes()),
            Err(_) => Inverter::load(saved.extract::<PathBuf>()?),
        };
        Ok(Self(run.map_err(refused)?.with_misfits(misfits.iter().map(|it| it.get().shared()))))
    }

    fn to_bytes(&self) -> Vec<u8> {
        self.0.to_bytes()
    }

    fn save(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        py.detach(|| self.0.save(path)).map_err(refused)
    }

    fn ask(&self) -> Option<Step> {
        self.0.ask().map(Step)
    }

    // It holds the GIL, so that another thread may look at the model at any time.
    fn tell(&mut self, step: &Step) -> PyResult<()> {
        self.0.tell(&step.0).map_err(refused)
    }

    fn model<'py>(
        &self,
        py: Python<'py>,
        name: &str,
        is_single: bool,
    ) -> PyResult<Bound<'py, PyAny>> {
        Ok(copied(py, self.0.model_of(name).map_err(refused)?, is_single))
    }

    fn parameters(&self) -> Vec<(&str, bool)> {
        self.0.parameters().collect()
    }

    fn spacing(&self) -> Vec<f64> {
        self.0.spacing().to_vec()
    }

    fn dt(&self) -> f64 {
        self.0.dt()
    }

    fn shots(&self) -> usize {
        self.0.shots()
    }

    fn progress(&self) -> String {
        self.0.progress().to_string()
    }

    fn report<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        report::fields(py, self.0.report())
    }

    fn check(&self) -> Check {
        Check(self.0.check())
    }
}

#[derive(Debug)]
#[pyclass(module = "seismisfit._native")]
pub struct Check(SolverCheck);

#[pymethods]
impl Check {
    fn ask(&self) -> Option<Step> {
        self.0.ask().map(Step)
    }

    fn tell(&mut self, step: &Step) -> PyResult<()> {
        self.0.tell(&step.0).map_err(refused)
    }

    /// Whether it passed, the error, the diagnosis, the parameter, and all that in words.
    fn report(&self) -> Option<(bool, f64, &'static str, String, String)> {
        let found = self.0.report()?;
        let text = found.to_string();
        Some((found.passed, found.error, found.diagnosis.name(), found.parameter, text))
    }
}
