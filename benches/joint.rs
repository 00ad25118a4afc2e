//! The cost of a JFWI gradient, over that of an FWI gradient with half the memory budget.
//!
//! The rivals take turns on one thread, and each keeps its fastest time.

use std::time::Instant;

use seismisfit::inversion::{JointObjective, Objective, Parametrization, Survey, SurveyObjective};
use seismisfit::ndarray::Array2;
use seismisfit::signal::ricker;
use seismisfit::wave::{Model, Point, Propagator, Scheme, Shot};
use seismisfit::{LeastSquares, OffsetMute, Result};

const DIM: (usize, usize) = (100, 256);
const STEPS: usize = 1000;
const DT: f64 = 0.004;
const TURNS: usize = 7;

fn main() -> Result<()> {
    let velocity = Array2::from_shape_fn(DIM, |(row, _)| 1500.0 + 15.0 * row as f64);
    let background = Model::new(velocity, 25.0)?;
    let layers = Array2::from_shape_fn(DIM, |(row, _)| 1000.0 + 200.0 * (row / 12 % 2) as f64);
    let full = background.clone().with_density(layers)?;
    let scheme = Scheme::new(DT, STEPS)?.with_recording_stride(4)?;
    let receivers = (0..128).map(|i| Point::new(50.0 * f64::from(i), 25.0));
    let wavelet = (0..150).map(|step| ricker(6.0, f64::from(step) * DT - 0.25));
    let shot = Shot::new(Point::new(1000.0, 25.0), receivers, wavelet);
    let survey = Survey::<f32>::simulate(scheme, vec![shot], &full)?;
    let snapshot = Propagator::<f32>::new(&scheme, &full)?.snapshot_bytes();
    let (misfit, line) = (LeastSquares::new(), OffsetMute::linear(0.5, 1500.0)?);
    let velocity = 1.01 * &background.velocity();

    println!("{:<14} {:<11} {:>16} {:>18}", "tape", "JFWI holds", "FWI holds density", "impedance");
    for (tape, snapshots) in [("every step", STEPS), ("checkpoints", 90)] {
        let [single, double] =
            [1, 2].map(|tapes| survey.clone().with_memory_budget(tapes * snapshots * snapshot));
        let mut rivals: Vec<Box<dyn Objective>> = Vec::new();
        for held in [Parametrization::Velocity, Parametrization::VelocityAtFixedImpedance] {
            let plain = SurveyObjective::new(&single, &misfit, &background);
            let joint = JointObjective::new(&double, &misfit, &misfit, &background, &line)?
                .with_impedance(full.impedance().view())?;
            rivals.push(Box::new(plain.with_parametrization(held)));
            rivals.push(Box::new(joint.with_parametrization(held)?));
        }
        let mut fastest = [f64::INFINITY; 4];
        for _ in 0..TURNS {
            for (rival, fastest) in rivals.iter_mut().zip(&mut fastest) {
                let clock = Instant::now();
                rival.value_and_gradient(velocity.view())?;
                *fastest = clock.elapsed().as_secs_f64().min(*fastest);
            }
        }
        for (held, joint) in [("density", fastest[1]), ("impedance", fastest[3])] {
            let [density, impedance] = [joint / fastest[0], joint / fastest[2]];
            println!("{tape:<14} {held:<11} {density:>17.2} {impedance:>17.2}");
        }
    }
    Ok(())
}
