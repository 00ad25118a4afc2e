//! Recipes, as values that the package can rebuild.

use pyo3::prelude::*;
use seismisfit::Recipe;
use seismisfit::ndarray::Axis;
use seismisfit::recipe::Preconditioner;

use crate::arrays::{Float, Untyped, borrow, is_single};
use crate::misfit::Handle;
use crate::refused;

type Widths = (f64, f64);
/// The fields of a stage, in the order of the package's class.
type Stage = (Handle, usize, Widths, Widths, String, bool);

/// The frequency, the stages and the table of the recipe for `observed`, whose time is along `axis`.
#[pyfunction]
pub fn recipe(
    observed: Untyped<'_>,
    dt: f64,
    axis: usize,
    frequency: Option<f64>,
) -> PyResult<(f64, Vec<Stage>, String)> {
    let recipe = match is_single(&observed) {
        true => recipe_of::<f32>(&observed, dt, axis, frequency),
        false => recipe_of::<f64>(&observed, dt, axis, frequency),
    }?;
    let stages = recipe.stages().iter().map(|stage| {
        let (misfit, preconditioner) =
            (Handle::from(stage.misfit.clone()), stage.preconditioner.to_string());
        (
            misfit,
            stage.iterations,
            stage.smoothing,
            stage.model_smoothing,
            preconditioner,
            stage.is_wide,
        )
    });
    Ok((recipe.frequency(), stages.collect(), recipe.to_string()))
}

fn recipe_of<T: Float>(
    observed: &Untyped<'_>,
    dt: f64,
    axis: usize,
    frequency: Option<f64>,
) -> PyResult<Recipe> {
    let borrowed = borrow::<T>(observed)?;
    let traces = borrowed.as_array();
    observed.py().detach(|| Recipe::new(traces.lanes(Axis(axis)), dt, frequency)).map_err(refused)
}

/// The package's `Stage`, with its misfit as a handle.
#[derive(FromPyObject)]
pub struct StageFields<'py>(pub Bound<'py, Handle>, pub usize, pub Widths, Widths, pub String);

/// The recipe of these `stages`, with least squares in the place of a misfit in Python.
pub fn built(frequency: f64, stages: &[StageFields<'_>]) -> PyResult<Recipe> {
    let stage = |given: &StageFields<'_>| {
        let mut stage = seismisfit::recipe::Stage::new(given.0.get().native.clone(), given.1);
        (stage.smoothing, stage.model_smoothing) = (given.2, given.3);
        if given.4 != "depth" {
            stage.preconditioner = Preconditioner::Illumination;
        }
        stage
    };
    Recipe::from_stages(frequency, stages.iter().map(stage)).map_err(refused)
}
