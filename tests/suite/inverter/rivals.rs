//! The rival of the first round, under water.

use seismisfit::Inverter;
use seismisfit::inverter::{Options, Parameter, Setup, Stop};
use seismisfit::ndarray::{Array1, Array2};

use super::well::{DT, LAYERS, SHOTS, back_propagate, simulate, truth, velocity};

/// The top layers are known, and the one under them is far slower than those below.
fn under_water(floor: f64, factor: f64) -> Array1<f64> {
    let velocity = |(layer, rock): (usize, f64)| match layer {
        ..SHOTS => 1500.0,
        SHOTS => floor,
        _ => factor * rock,
    };
    truth().into_iter().enumerate().map(velocity).collect()
}

fn observed(shot: usize) -> Array2<f64> {
    simulate(under_water(1700.0, 1.0).view(), shot)
}

/// The run is told that the receivers lie along the surface.
fn run(gradients: usize) -> Inverter {
    let known = Array1::from_shape_fn(LAYERS, |layer| layer < SHOTS);
    let start = Parameter::new("vp", under_water(2200.0, 0.97).view()).unwrap();
    let options = Options::new().with_gradients(gradients).unwrap();
    let start = start.with_known(known.view()).unwrap();
    let mut setup = Setup::new([start], &[200.0], DT, options).unwrap();
    let place =
        |(receiver, axis): (usize, usize)| if axis == 0 { 200.0 * receiver as f64 } else { 0.0 };
    let receivers = Array2::from_shape_fn((LAYERS + 1, 2), place);
    for shot in 0..SHOTS {
        let source = [200.0 * shot as f64, 0.0];
        setup.add_shot(&source, receivers.view(), observed(shot).view(), None).unwrap();
    }
    setup.start().unwrap()
}

/// Answers every step, and hands the run to `between` them.
pub fn finish(mut run: Inverter, between: impl Fn(Inverter) -> Inverter) -> Inverter {
    while let Some(step) = run.ask() {
        for &shot in step.shots() {
            let predicted = simulate(velocity(&step), shot);
            let source = step.measure(shot, predicted.view(), observed(shot).view()).unwrap();
            let gradient = source.map(|source| back_propagate(velocity(&step), shot, &source));
            gradient.inspect(|gradient| step.add_gradient(gradient.view()).unwrap());
        }
        run.tell(&step).unwrap();
        run = between(run);
    }
    run
}

pub fn error(run: &Inverter) -> f64 {
    (&run.model() / &under_water(1700.0, 1.0) - 1.0).abs().mean().unwrap()
}

#[test]
fn one_of_two_first_rounds_is_undone_and_a_saved_run_makes_the_same_choice() {
    let plain = finish(run(250), |run| run);
    let report = plain.report();
    let undone = Vec::from_iter(report.stages[..10].iter().map(|stage| stage.stop == Stop::Undone));
    let is_rival = |stage: usize| stage >= 6;
    assert!((0..10).all(|stage| undone[stage] == (is_rival(stage) == undone[6])), "{report}");
    assert!(report.stages[6..10].iter().all(|stage| stage.misfit.starts_with("least")), "{report}");
    assert!(error(&plain) < 0.005 && report.warnings.is_empty(), "{report}");

    let saved = finish(run(250), |run| Inverter::from_bytes(&run.to_bytes()).unwrap());
    assert_eq!((saved.model(), saved.report()), (plain.model(), report));
}

#[test]
fn a_short_budget_is_not_spent_on_a_rival() {
    let report = finish(run(100), |run| run).report();
    assert!(report.stages.iter().all(|stage| stage.stop != Stop::Undone), "{report}");
}
