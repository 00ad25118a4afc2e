//! One source, one receiver and one reflector: the gradients of Zhou 2015, fig. 3.

use seismisfit::inversion::{JointObjective, Objective, Survey, SurveyObjective};
use seismisfit::ndarray::Array2;
use seismisfit::signal::ricker;
use seismisfit::wave::{Model, Point, Scheme, Shot};
use seismisfit::{LeastSquares, OffsetMute, Result};

pub const SPACING: f64 = 25.0;
pub const SOURCE: Point = Point::new(750.0, 200.0);
pub const RECEIVER: Point = Point::new(2750.0, 200.0);
pub const DEPTH: f64 = 1200.0;

const DIM: (usize, usize) = (61, 141);
const DT: f64 = 0.005;
const FREQUENCY: f64 = 8.0;
const DELAY: f64 = 0.15;
/// It makes the reflection's wave paths about as strong as the direct wave's.
const REFLECTED_WEIGHT: f64 = 10.0;

/// The gradients of least squares in a background that is 1 % too fast, each under its name.
pub fn gradients() -> Result<[(&'static str, Array2<f64>); 4]> {
    let uniform = |velocity| Model::new(Array2::from_elem(DIM, velocity), SPACING);
    let with_reflector = |model: Model| {
        let mut density = model.density().to_owned();
        density.row_mut((DEPTH / SPACING) as usize).fill(2000.0);
        model.with_density(density)
    };
    let (truth, background) = (with_reflector(uniform(2000.0)?)?, uniform(2020.0)?);
    let full = with_reflector(background.clone())?;

    let wavelet = (0..60).map(|step| ricker(FREQUENCY, f64::from(step) * DT - DELAY));
    let shot = Shot::new(SOURCE, [RECEIVER], wavelet);
    let survey = Survey::<f32>::simulate(Scheme::new(DT, 380)?, vec![shot], &truth)?;

    // The direct wave takes 1 s, and the reflection 1.41 s.
    let line = OffsetMute::linear(DELAY + 0.2, 2000.0)?.with_taper(0.1)?;
    let misfit = LeastSquares::new();
    let joint = |diving_weight| {
        JointObjective::new(&survey, &misfit, &misfit, &background, &line)?
            .with_impedance(full.impedance().view())?
            .with_term_weights(diving_weight, REFLECTED_WEIGHT)?
            .value_and_gradient(background.velocity())
    };
    let plain = |model| {
        SurveyObjective::new(&survey, &misfit, model)
            .with_window(|_, shot| {
                // The same balance of the two arrivals as in the joint misfit.
                let late = line.after::<f32>(&shot.offsets(), survey.scheme().samples(), DT)?;
                Ok(1.0 + (REFLECTED_WEIGHT.sqrt() as f32 - 1.0) * late)
            })?
            .value_and_gradient(background.velocity())
    };
    Ok([
        ("FWI", plain(&background)?.gradient),
        ("RWI", joint(0.0)?.gradient),
        ("FWI with the reflector", plain(&full)?.gradient),
        ("JFWI", joint(1.0)?.gradient),
    ])
}
