//! The reference propagator, and inversions on it.

use std::ops::ControlFlow;

use numpy::ndarray::{Array2, Ix2};
use numpy::{PyArray1, PyArray2, PyReadonlyArray2};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use rayon::prelude::*;
use seismisfit::Error;
use seismisfit::inversion::{
    self, Lbfgs, Objective, Parametrization, Progress, RecipeOptions, Survey, SurveyObjective,
    run_recipe_with,
};
use seismisfit::wave::{Model, Point, Propagator, Scheme, Shot};

use crate::arrays::{self, Float, Untyped};
use crate::diagnostics::Vector;
use crate::misfit::Handle;
use crate::recipe::{self, StageFields};
use crate::step::Step;
use crate::{interrupt, refused};

type Grid<'py> = Bound<'py, PyArray2<f64>>;

/// The velocity, the spacing and the density.
#[derive(FromPyObject)]
pub struct ModelFields<'py>(PyReadonlyArray2<'py, f64>, f64, Option<PyReadonlyArray2<'py, f64>>);

impl ModelFields<'_> {
    fn build(&self) -> PyResult<Model> {
        let model = Model::new(self.0.as_array().to_owned(), self.1);
        let density = self.2.as_ref().map(|density| density.as_array().to_owned());
        density
            .into_iter()
            .fold(model, |model, density| model?.with_density(density))
            .map_err(refused)
    }
}

/// The package's `Survey`.
#[derive(FromPyObject)]
pub struct SurveyFields<'py> {
    shots: Vec<ShotFields<'py>>,
    observed: Vec<Untyped<'py>>,
    dt: f64,
    steps: usize,
    stride: usize,
    free_surface: bool,
    pml_width: usize,
}

#[derive(FromPyObject)]
struct ShotFields<'py> {
    source: (f64, f64),
    receivers: PyReadonlyArray2<'py, f64>,
    wavelet: numpy::PyReadonlyArray1<'py, f64>,
}

impl SurveyFields<'_> {
    fn acquisition(&self) -> PyResult<(Scheme, Vec<Shot>)> {
        let scheme = Scheme::new(self.dt, self.steps).and_then(|scheme| {
            scheme.with_recording_stride(self.stride)?.with_pml_width(self.pml_width)
        });
        let shot = |ShotFields { source, receivers, wavelet }: &ShotFields<'_>| {
            let receivers = receivers.as_array();
            let receivers = receivers.outer_iter().map(|place| Point::new(place[0], place[1]));
            Shot::new(Point::new(source.0, source.1), receivers, wavelet.as_array().to_vec())
        };
        Ok((
            scheme.map_err(refused)?.with_free_surface(self.free_surface),
            self.shots.iter().map(shot).collect(),
        ))
    }

    fn build<T: Float>(&self) -> PyResult<Survey<T>> {
        let gather = |gather: &Untyped<'_>| {
            let gather =
                arrays::borrow::<T>(gather)?.as_array().to_owned().into_dimensionality::<Ix2>();
            gather.map_err(|_| PyValueError::new_err("each shot's data must be [receiver, time]"))
        };
        let ((scheme, shots), observed) = (self.acquisition()?, self.observed.iter().map(gather));
        Survey::new(scheme, shots, observed.collect::<PyResult<_>>()?).map_err(refused)
    }
}

/// Evaluates `$body` with `$survey` in the precision of the data.
macro_rules! with_survey {
    ($fields:expr, $survey:ident => $body:expr) => {
        if $fields.observed.first().is_some_and(arrays::is_single) {
            let $survey = $fields.build::<f32>()?;
            $body
        } else {
            let $survey = $fields.build::<f64>()?;
            $body
        }
    };
}

/// The model's longest stable time step.
#[pyfunction]
pub fn max_dt(model: ModelFields<'_>) -> PyResult<f64> {
    Ok(model.build()?.max_dt())
}

#[pyfunction]
pub fn model_error(
    model: PyReadonlyArray2<'_, f64>,
    truth: PyReadonlyArray2<'_, f64>,
) -> PyResult<f64> {
    inversion::model_error(model.as_array(), truth.as_array()).map_err(refused)
}

/// Each shot's traces.
#[pyfunction]
pub fn simulate<'py>(
    py: Python<'py>,
    survey: SurveyFields<'_>,
    model: ModelFields<'_>,
    single: bool,
) -> PyResult<Vec<Bound<'py, PyAny>>> {
    fn record<'py, T: Float>(
        py: Python<'py>,
        (scheme, shots): (Scheme, Vec<Shot>),
        model: Model,
    ) -> PyResult<Vec<Bound<'py, PyAny>>> {
        let gathers: Vec<_> = interrupt::run(py, true, |watch| {
            let propagator = Propagator::<T>::new(&scheme, &model)?;
            Ok(shots
                .par_iter()
                .map(|shot| watch.check().and_then(|()| propagator.record(shot)))
                .collect())
        })?;
        let named = |(shot, gather): (usize, seismisfit::Result<Array2<T>>)| match gather {
            Ok(gather) => Ok(PyArray2::from_owned_array(py, gather).into_any()),
            Err(error @ Error::OutOfMemory { .. }) => Err(refused(error)),
            Err(error) => Err(PyValueError::new_err(format!("shot {shot}: {error}"))),
        };
        gathers.into_iter().enumerate().map(named).collect()
    }
    let record = if single { record::<f32> } else { record::<f64> };
    record(py, survey.acquisition()?, model.build()?)
}

/// The misfit's value, and its gradient in velocity.
#[pyfunction]
pub fn gradient<'py>(
    py: Python<'py>,
    survey: SurveyFields<'_>,
    model: ModelFields<'_>,
    misfit: &Handle,
) -> PyResult<(f64, Grid<'py>)> {
    let model = model.build()?;
    let found = with_survey!(survey, survey => interrupt::run(py, true, |watch| {
        SurveyObjective::new(&survey, watch.over(misfit), &model).value_and_gradient(model.velocity())
    }))?;
    Ok((found.value, PyArray2::from_owned_array(py, found.gradient)))
}

#[pyfunction]
pub fn estimate_wavelet<'py>(
    py: Python<'py>,
    survey: SurveyFields<'_>,
    model: ModelFields<'_>,
    water_level: f64,
) -> PyResult<Vector<'py>> {
    let model = model.build()?;
    let found = with_survey!(survey, survey => interrupt::run(py, true, |_| survey.estimate_wavelet(&model, water_level)))?;
    Ok(PyArray1::from_vec(py, found))
}

/// Answers an inverter's step. What its velocity does not set is as in `base`.
#[pyfunction]
pub fn answer(
    py: Python<'_>,
    survey: SurveyFields<'_>,
    base: ModelFields<'_>,
    step: &Step,
    holds_modulus: bool,
) -> PyResult<()> {
    let base = base.build()?;
    let held = if holds_modulus {
        Parametrization::VelocityAtFixedModulus
    } else {
        Parametrization::Velocity
    };
    with_survey!(survey, survey => interrupt::run(py, true, |watch| {
        watch.attend(|| survey.solver().with_parametrization(held).answer(&step.0, &base))
    }))
}

/// A stage's values, and its reason to stop.
type History = (Vec<f64>, String);

/// The velocity at the end, and each stage's history. With a `frequency` the stages are a recipe's.
/// Without, there is one, whose smoothing is in cells.
#[pyfunction]
pub fn invert<'py>(
    survey: SurveyFields<'_>,
    start: ModelFields<'_>,
    method: (Vec<StageFields<'_>>, Option<f64>),
    bounds: (f64, f64),
    known: PyReadonlyArray2<'py, bool>,
    report: Py<PyAny>,
) -> PyResult<(Grid<'py>, Vec<History>)> {
    let ((stages, frequency), (lower, upper)) = (method, bounds);
    let (py, start, known) = (known.py(), start.build()?, known.as_array().to_owned());
    let recipe = frequency.map(|frequency| recipe::built(frequency, &stages)).transpose()?;
    let stages = Vec::from_iter(stages.iter().map(|it| (it.0.get(), it.1, it.2, it.4.is_empty())));
    let outcomes = with_survey!(survey, survey => interrupt::run(py, true, |watch| {
        let misfits = Vec::from_iter(stages.iter().map(|stage| watch.over(stage.0)));
        let callback = |at: Progress<'_>| {
            let call = |py: Python<'_>| report.call1(py, (at.stage, at.iteration, at.value, PyArray2::from_array(py, &at.parameters))).map(drop);
            Python::attach(call).unwrap_or_else(|exception| watch.raise(exception));
            if watch.check().is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        };
        let Some(recipe) = &recipe else {
            let (_, iterations, (down, across), ..) = stages[0];
            let optimizer = Lbfgs::new(iterations).with_bounds(lower, upper)?.with_smoothing(down, across)?;
            let optimizer = optimizer.with_preconditioner(known.mapv(|known| f64::from(!known)))?;
            let mut objective = SurveyObjective::new(&survey, &misfits[0], &start);
            return Ok(vec![optimizer.minimize(&mut objective, start.velocity(), callback)?]);
        };
        let mut options = RecipeOptions::new().with_bounds(lower, upper)?.with_known(known);
        if stages.iter().all(|stage| stage.3) {
            options = options.without_preconditioner();
        }
        run_recipe_with(recipe, &misfits, &survey, &start, &options, callback)
    }))?;
    let velocity = outcomes.last().map_or(start.velocity(), |last| last.parameters.view());
    let histories =
        outcomes.iter().map(|outcome| (outcome.values.clone(), outcome.stop.name().to_owned()));
    Ok((PyArray2::from_array(py, &velocity), histories.collect()))
}
