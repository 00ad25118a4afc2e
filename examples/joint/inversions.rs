//! The two experiments on the model.

use std::f64::consts::TAU;
use std::ops::ControlFlow;

use seismisfit::inversion::{
    JointCycle, JointObjective, JointPhase, Survey, SurveyObjective, model_error,
};
use seismisfit::wave::Model;
use seismisfit::{AnyMisfit, Awi, Lawi, LeastSquares, OffsetMute, Regularization};

use crate::valhall::{self, DELAY, FREQUENCY, MAX_FREQUENCY, SPACING};
use common::experiment::{Comparison, title};
use common::plot::Figure;
use common::{Output, Result};

/// The paper's factor of 10 on the reflection residuals.
const REFLECTED_WEIGHT: f64 = 100.0;

/// Zhou 2015, section 5: RWI, JFWI and plain FWI from a one-dimensional start.
pub fn joint(shots: usize, rounds: usize, iterations: usize, output: &Output) -> Result {
    let (truth, start) = (valhall::truth()?, valhall::one_dimensional()?);
    let survey = valhall::survey(&truth, shots, 4500.0)?;
    let mut comparison = Comparison::new(&truth, &start, output)?;

    // The line follows the direct wave in water, as in the paper's eq. 12.
    let line = OffsetMute::linear(DELAY + 0.3, 1500.0)?.with_taper(0.15)?;
    let imaging = valhall::optimizer(4, 0.0, 3.0)?.with_max_change(0.3)?;
    let update = valhall::velocity_optimizer(3, 3.0, 8.0)?;
    let (updates, cycle) =
        (rounds * update.iterations(), JointCycle::new(rounds, 500.0, imaging, update)?);
    let plain = AnyMisfit::from(LeastSquares::new());
    let mut cycle = |name, reflected: AnyMisfit, diving_weight, reflected_weight| -> Result<_> {
        let mut objective = JointObjective::new(&survey, plain.clone(), reflected, &start, &line)?
            .with_term_weights(diving_weight, reflected_weight)?
            .with_offset_weights(spreading)?;
        comparison.track(name, updates, |callback| {
            let outcome =
                cycle.run(&mut objective, start.velocity(), |phase, progress| match phase {
                    JointPhase::Velocity => callback(progress),
                    _ => ControlFlow::Continue(()),
                });
            Ok(outcome?.velocity)
        })
    };
    cycle("rwi", plain.clone(), 0.0, REFLECTED_WEIGHT)?;
    let jfwi = cycle("jfwi", plain.clone(), 1.0, REFLECTED_WEIGHT)?;
    let lawi_weight = REFLECTED_WEIGHT * least_squares_over_lawi(&survey, &line)?;
    cycle("jfwi_lawi", lawi()?.into(), 1.0, lawi_weight)?;

    for (name, velocity) in [("fwi", start.velocity()), ("jfwi_fwi", jfwi.view())] {
        let mut objective =
            SurveyObjective::new(&survey, plain.clone(), &start).with_offset_weights(spreading)?;
        let optimizer = valhall::velocity_optimizer(iterations, 0.5, 2.0)?;
        comparison.track(name, iterations, |callback| {
            Ok(optimizer.minimize(&mut objective, velocity, callback)?.parameters)
        })?;
    }

    comparison.print_table();
    let panels = comparison.panels().into_iter().chain([comparison.history()]);
    output.figure("models.png", &Figure::new(960).grid(2, 210, panels))
}

/// Yong 2023, section 5.1: three misfits from three starts, with the true density.
pub fn from_smooth_starts(shots: usize, iterations: usize, output: &Output) -> Result {
    let truth = valhall::truth()?;
    let survey = valhall::survey(&truth, shots, f64::INFINITY)?;
    let awi = Awi::new().with_max_frequency(MAX_FREQUENCY)?;
    let misfits: [(_, AnyMisfit); 3] = [
        ("least_squares", LeastSquares::new().into()),
        ("awi", awi.into()),
        ("lawi", lawi()?.into()),
    ];
    let (mut columns, mut table) = (Vec::new(), String::new());
    // The paper's three smoothers, widened as our wavelengths are longer.
    for width in [125.0, 400.0, 500.0] {
        let start = Model::new(valhall::smoothed(width)?, SPACING)?
            .with_density(truth.density().to_owned())?;
        let output = Output { out: output.out.join(format!("start_{width}")) };
        let mut comparison = Comparison::new(&truth, &start, &output)?;
        let error = model_error(start.velocity(), truth.velocity())?;
        table += &format!("{width:>13} {error:>13.2}");
        for (name, misfit) in &misfits {
            let mut objective = SurveyObjective::new(&survey, misfit.clone(), &start);
            let optimizer = valhall::velocity_optimizer(iterations, 0.5, 2.0)?;
            let velocity = comparison.track(name, iterations, |callback| {
                Ok(optimizer.minimize(&mut objective, start.velocity(), callback)?.parameters)
            })?;
            table += &format!(" {:>13.2}", model_error(velocity.view(), truth.velocity())?);
        }
        table.push('\n');
        columns.push(comparison.panels());
    }

    let names: String = misfits.iter().map(|(name, _)| format!(" {:>13}", title(name))).collect();
    print!("\nmodel error (%)\nsmoothing (m) {:>13}{names}\n{table}", "start");
    let panels = (1..5).flat_map(|row| columns.iter().map(move |column| column[row].clone()));
    output.figure("smooth_starts.png", &Figure::new(1200).grid(3, 175, panels))
}

fn lawi() -> Result<Lawi> {
    Ok(Lawi::new(0.25)?
        .with_regularization(Regularization::Delta)
        .with_max_frequency(MAX_FREQUENCY)?
        .with_energy_level(0.1)?)
}

/// In two dimensions, energy falls as one over the distance.
fn spreading(offset: f64) -> f64 {
    offset / 1000.0
}

/// What puts LAWI in the units of least squares. For a small delay `τ`, a trace of energy `E` has
/// `½·ω²·E·τ²` of the one, and about `½·τ²` of the other for each second of reflections.
fn least_squares_over_lawi(survey: &Survey<f32>, line: &OffsetMute) -> Result<f64> {
    let (samples, dt) = (survey.scheme().samples(), survey.scheme().recording_dt());
    let (mut energy, mut length) = (0.0, 0.0);
    for (shot, observed) in survey.shots().iter().zip(survey.observed()) {
        let window = line.after::<f32>(&shot.offsets(), samples, dt)?;
        energy += f64::from((&window * observed).pow2().sum());
        length += f64::from(window.sum());
    }
    Ok((TAU * FREQUENCY).powi(2) * energy / length)
}
