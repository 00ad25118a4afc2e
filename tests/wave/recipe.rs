//! Following a recipe on a small survey.

use std::ops::ControlFlow;

use seismisfit::Recipe;
use seismisfit::inversion::{RecipeOptions, Stop, Survey, model_error, run_recipe};
use seismisfit::ndarray::{Array2, s};
use seismisfit::signal::{Bandpass, ricker};
use seismisfit::wave::{Model, Point, Scheme, Shot};

const GRID: (usize, usize) = (20, 72);
const WATER: usize = 2;

/// Water over rock that gets faster with depth and to the right, times `factor`.
fn earth(factor: f64, dip: f64) -> Model {
    let velocity = Array2::from_shape_fn(GRID, |(row, column)| match row {
        ..WATER => 1500.0,
        _ => factor * (1900.0 + 60.0 * row as f64 + dip * (column as f64 - 36.0)),
    });
    Model::new(velocity, 50.0).unwrap()
}

fn survey(truth: &Model) -> (Survey<f32>, Recipe) {
    let scheme = Scheme::new(0.007, 460).and_then(|scheme| scheme.with_recording_stride(2));
    let scheme = scheme.and_then(|scheme| scheme.with_pml_width(5)).unwrap();
    let mut wavelet: Vec<_> = (0..460).map(|i| ricker(5.0, 0.007 * f64::from(i) - 0.6)).collect();
    Bandpass::new(3.3, 7.0).unwrap().with_order(8).unwrap().apply(&mut wavelet, 0.007).unwrap();
    let at = |x: u32| Point::new(f64::from(x), 50.0);
    let shot = |x| Shot::new(at(x), (0..3600).step_by(200).map(at), wavelet.iter().copied());
    let survey = Survey::simulate(scheme, [100, 1300, 2300, 3500].map(shot).into(), truth).unwrap();
    let traces = survey.observed().iter().flat_map(|gather| gather.rows());
    let recipe = Recipe::new(traces, scheme.recording_dt(), None).unwrap();
    (survey, recipe)
}

fn options() -> RecipeOptions {
    let water = Array2::from_shape_fn(GRID, |(row, _)| row < WATER);
    RecipeOptions::new().with_bounds(1500.0, 3800.0).unwrap().with_known(water)
}

#[test]
fn the_recipe_cures_a_start_from_which_its_full_band_fits_alone_fail() {
    let (truth, start) = (earth(1.0, 3.0), earth(0.82, 0.0));
    let (survey, recipe) = survey(&truth);
    let error_after = |recipe: &Recipe| {
        let go_on = |_: seismisfit::inversion::Progress<'_>| ControlFlow::Continue(());
        let outcomes = run_recipe(recipe, &survey, &start, &options(), go_on).unwrap();
        let model = &outcomes[recipe.stages().len() - 1].parameters;
        assert_eq!(model.slice(s![..WATER, ..]), start.velocity().slice(s![..WATER, ..]));
        model_error(model.view(), truth.velocity()).unwrap()
    };
    let mut fits = recipe.clone();
    fits.stages_mut().drain(..recipe.stages().len() - 2);
    let (cured, skipped) = (error_after(&recipe), error_after(&fits));
    assert!(cured < 3.0 && skipped > 10.0, "{cured} and {skipped}, from 18");
}

#[test]
fn model_smoothing_keeps_known_nodes_out_and_a_break_ends_the_run() {
    let layers = Array2::from_shape_fn(GRID, |(row, _)| if row < WATER { 1500.0 } else { 2500.0 });
    let start = Model::new(layers, 50.0).unwrap();
    let (survey, mut recipe) = survey(&earth(1.0, 3.0));
    recipe.stages_mut()[0].model_smoothing = (1.0, 1.0);
    let run = |options| run_recipe(&recipe, &survey, &start, &options, |_| ControlFlow::Break(()));

    let outcomes = run(options()).unwrap();
    assert_eq!((outcomes.len(), outcomes[0].stop), (1, Stop::Cancelled));
    assert!(model_error(outcomes[0].parameters.view(), start.velocity()).unwrap() < 1e-10);
    assert!(run(RecipeOptions::new()).unwrap()[0].parameters[[0, 0]] > 2000.0);
    let error = run(options().with_known(Array2::from_elem((2, 2), true))).unwrap_err();
    assert!(error.to_string().contains("known has shape [2, 2]"));
}
