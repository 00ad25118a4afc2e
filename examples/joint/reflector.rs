//! One source and one receiver over reflectors: the gradients of Zhou 2015, figs. 3, 4 and 6.

use seismisfit::inversion::{JointObjective, Objective, Parametrization, Survey, SurveyObjective};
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

/// The data over reflectors at `depths`, the line between their two kinds of wave, and a background
/// that is 1 % too fast, without the reflectors and with them.
fn setting(depths: &[f64]) -> Result<(Survey<f32>, OffsetMute, [Model; 2])> {
    let uniform = |velocity| Model::new(Array2::from_elem(DIM, velocity), SPACING);
    let with_reflectors = |model: Model| {
        let mut density = model.density().to_owned();
        depths.iter().for_each(|depth| density.row_mut((depth / SPACING) as usize).fill(2000.0));
        model.with_density(density)
    };
    let wavelet = (0..60).map(|step| ricker(FREQUENCY, f64::from(step) * DT - DELAY));
    let (shot, truth) =
        (Shot::new(SOURCE, [RECEIVER], wavelet), with_reflectors(uniform(2000.0)?)?);
    // The direct wave takes 1 s, and the deepest reflection 1.41 s.
    let line = OffsetMute::linear(DELAY + 0.2, 2000.0)?.with_taper(0.1)?;
    let survey = Survey::simulate(Scheme::new(DT, 380)?, vec![shot], &truth)?;
    Ok((survey, line, [uniform(2020.0)?, with_reflectors(uniform(2020.0)?)?]))
}

/// The joint gradient in velocity under each parametrization, and the gradient in impedance.
pub fn with_two_reflectors() -> Result<[(&'static str, Array2<f64>); 3]> {
    let (survey, line, [background, full]) = setting(&[1000.0, DEPTH])?;
    let misfit = LeastSquares::new();
    let joint = |held| {
        JointObjective::new(&survey, &misfit, &misfit, &background, &line)?
            .with_impedance(full.impedance().view())?
            .with_term_weights(0.0, 1.0)?
            .with_parametrization(held)
    };
    let gradient = |held| joint(held)?.value_and_gradient(background.velocity());
    let mut imaging = joint(Parametrization::Velocity)?.imaging(&background, 2000.0)?;
    Ok([
        ("Velocity, at fixed density", gradient(Parametrization::Velocity)?.gradient),
        (
            "Velocity, at fixed impedance",
            gradient(Parametrization::VelocityAtFixedImpedance)?.gradient,
        ),
        ("Impedance", imaging.value_and_gradient(background.impedance().view())?.gradient),
    ])
}

/// The gradients of least squares over one reflector, each under its name.
pub fn gradients() -> Result<[(&'static str, Array2<f64>); 4]> {
    let (survey, line, [background, full]) = setting(&[DEPTH])?;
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
