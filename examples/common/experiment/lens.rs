//! The Gaussian lens of Baek, Calandra and Demanet (2014), at half their frequency.

use rand::SeedableRng;
use rand_distr::{Distribution, StandardNormal};
use seismisfit::Result;
use seismisfit::inversion::{Lbfgs, RecipeOptions, Survey, smooth};
use seismisfit::ndarray::Array2;
use seismisfit::signal::ricker;
use seismisfit::wave::{Model, Point, Scheme, Shot};

const NODES: usize = 126;
const SPACING: f64 = 20.0;
const SIDE: f64 = (NODES - 1) as f64 * SPACING;
pub const PEAK_FREQUENCY: f64 = 25.0;
pub const ITERATIONS: usize = 20;
/// The standard deviation, in cells, of the Gaussian that smooths each update.
pub const SMOOTHING: f64 = 4.0;

/// The true model and the start, for the fast lens or the `slow` one.
pub fn models(slow: bool) -> Result<(Model, Model)> {
    Ok(match slow {
        false => (lens(5200.0, 900.0)?, lens(5100.0, 0.0)?),
        true => (lens(5500.0, -900.0)?, lens(6000.0, 0.0)?),
    })
}

/// The fast lens on a slower background, with medium-scale noise of 100 m/s rms, and its start.
pub fn noisy_models() -> Result<(Model, Model)> {
    let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(0);
    let white = Array2::from_shape_simple_fn((NODES, NODES), || StandardNormal.sample(&mut rng));
    let noise = smooth(white.view(), 5.0, 5.0)?;
    let velocity = &noise * (100.0 / noise.std(0.0)) + lens(5000.0, 900.0)?.velocity();
    Ok((Model::new(velocity, SPACING)?, lens(5100.0, 0.0)?))
}

/// The shots, with the data that they record in `truth`.
pub fn survey(truth: &Model) -> Result<Survey<f32>> {
    let scheme = Scheme::new(0.0016, 480)?.with_recording_stride(3)?.with_pml_width(9)?;
    Survey::simulate(scheme, shots(&scheme), truth)
}

pub fn optimizer(iterations: usize, smoothing: f64) -> Result<Lbfgs> {
    Lbfgs::new(iterations).with_bounds(3000.0, 7500.0)?.with_smoothing(smoothing, smoothing)
}

/// What the recipe is told: that the shots are on all sides.
pub fn recipe_options() -> Result<RecipeOptions> {
    Ok(RecipeOptions::new().with_bounds(3000.0, 7500.0)?.without_preconditioner())
}

/// A lens that is faster than its `background` by `contrast` in the middle.
pub fn lens(background: f64, contrast: f64) -> Result<Model> {
    let velocity = Array2::from_shape_fn((NODES, NODES), |(row, column)| {
        let node = Point::new(column as f64 * SPACING, row as f64 * SPACING);
        let radius = node.distance(Point::new(0.5 * SIDE, 0.5 * SIDE));
        background + contrast * (-(radius / 1000.0).powi(2)).exp()
    });
    Model::new(velocity, SPACING)
}

/// `count` points spread along one of the square's four sides, clockwise.
fn along(side: usize, count: usize) -> impl Iterator<Item = Point> {
    (0..count).map(move |index| {
        let at = SIDE * (index as f64 + 0.5) / count as f64;
        let (x, z) = [(at, 0.0), (SIDE, at), (SIDE - at, SIDE), (0.0, SIDE - at)][side];
        Point::new(x, z)
    })
}

/// Three shots on each side, recorded on the other three sides.
fn shots(scheme: &Scheme) -> Vec<Shot> {
    let wavelet = (0..scheme.steps())
        .map(|step| ricker(PEAK_FREQUENCY, step as f64 * scheme.dt() - 1.5 / PEAK_FREQUENCY));
    let mut shots = Vec::new();
    for side in 0..4 {
        let receivers = || (1..4).flat_map(|turn| along((side + turn) % 4, 16));
        shots.extend(along(side, 3).map(|source| Shot::new(source, receivers(), wavelet.clone())));
    }
    shots
}
