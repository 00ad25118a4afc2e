//! The cost of a JFWI gradient, over that of an FWI gradient with half the memory budget.
//!
//! The rivals take turns on one thread, and each keeps its fastest time.

mod timing;

use seismisfit::inversion::{JointObjective, Objective, Parametrization, Survey, SurveyObjective};
use seismisfit::ndarray::Array2;
use seismisfit::signal::ricker;
use seismisfit::wave::{Model, Point, Propagator, Scheme, Shot};
use seismisfit::{LeastSquares, OffsetMute, Result};
use timing::{Timer, seconds};

const DIM: (usize, usize) = (100, 256);
const STEPS: usize = 1000;
const DT: f64 = 0.004;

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

    let heading = "| tape, and what JFWI holds | FWI holds density | impedance |\n|---|--:|--:|";
    let mut timer = Timer::new(heading);
    for (tape, snapshots) in [("every step", STEPS), ("checkpoints", 90)] {
        let [single, double] =
            [1, 2].map(|tapes| survey.clone().with_memory_budget(tapes * snapshots * snapshot));
        let choices = [
            ("density", Parametrization::Velocity),
            ("impedance", Parametrization::VelocityAtFixedImpedance),
        ];
        let mut rivals = choices.map(|(_, held)| {
            SurveyObjective::new(&single, &misfit, &background).with_parametrization(held)
        });
        let gradient = |objective: &mut dyn Objective| {
            objective.value_and_gradient(velocity.view()).expect("the model is valid");
        };
        for (name, held) in choices {
            let mut joint = JointObjective::new(&double, &misfit, &misfit, &background, &line)?
                .with_impedance(full.impedance().view())?
                .with_parametrization(held)?;
            let name = format!("{tape}, {name}");
            let mut fastest = [f64::INFINITY; 2];
            let turns = || {
                for (rival, fastest) in rivals.iter_mut().zip(&mut fastest) {
                    *fastest = fastest.min(seconds(|| gradient(rival)));
                }
            };
            if let Some(joint) = timer.fastest(&name, || move || gradient(&mut joint), turns) {
                let [density, impedance] = fastest.map(|rival| joint / rival);
                timer.table.push(format!("| {name} | {density:.2} | {impedance:.2} |"));
            }
        }
    }
    Ok(())
}
