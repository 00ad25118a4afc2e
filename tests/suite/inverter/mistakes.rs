//! A solver, or the loop around it, that is at fault.

use seismisfit::check::Diagnosis;
use seismisfit::inverter::{Options, Parameter, Setup};
use seismisfit::ndarray::{Array1, Array2, Array3, array, s};

use super::well::{DT, LAYERS, Well, error, simulate, start, velocity};
use crate::harness::assert_refused;

#[test]
fn the_check_names_a_solvers_mistake() {
    type Mistake = fn(Array2<f64>) -> Array2<f64>;
    let both = Diagnosis::Several(vec![Diagnosis::TimeReversed, Diagnosis::WrongSign]);
    let cases: [(Mistake, Diagnosis); 8] = [
        (|source| 1.03 * source, Diagnosis::Correct),
        (|source| -source, Diagnosis::WrongSign),
        (|source| source / DT, Diagnosis::MissingDt),
        (|source| source * DT, Diagnosis::ExtraDt),
        (|source| source.slice_move(s![.., ..;-1]), Diagnosis::TimeReversed),
        (|source| -source.slice_move(s![.., ..;-1]), both),
        (|source| source.slice_move(s![..;-1, ..]), Diagnosis::WrongShape),
        (|source| 0.0 * source, Diagnosis::ZeroSource),
    ];
    let well = Well::new();
    for (mistake, expected) in cases {
        let mut check = well.run("").check();
        while let Some(step) = check.ask() {
            assert!(check.report().is_none());
            step.shots().iter().for_each(|&shot| well.answer_shot(&step, shot, mistake).unwrap());
            check.tell(&step).unwrap();
        }
        let report = check.report().unwrap();
        assert_eq!((report.passed, &report.diagnosis), (expected == Diagnosis::Correct, &expected));
    }
}

#[test]
fn a_step_that_is_answered_wrongly_is_refused_and_the_run_goes_on_to_the_same_bits() {
    let well = Well::new();
    let mut run = well.until(well.run("gradients=20"), |step| step.needs_gradient());
    let (step, stale, observed) = (run.ask().unwrap(), run.ask().unwrap(), well.observed[1].view());
    let (predicted, zeros) = (simulate(velocity(&step), 1), Array1::<f64>::zeros(LAYERS));
    assert_refused(step.measure(1, (&predicted * f64::NAN).view(), observed), &["shot 1", "NaN"]);
    assert_refused(step.measure(1, predicted.t(), observed), &["shot 1", "[170, 13]"]);
    assert_refused(step.measure(9, predicted.view(), observed), &["shot 9"]);
    assert_refused(step.add_gradient(zeros.slice(s![1..])), &["gradient", "[11]"]);
    assert_refused(step.add_gradient((&zeros * f64::NAN).view()), &["gradient of vp is NaN"]);
    assert_refused(step.add_gradient_of("vs", zeros.view()), &["vs", "which has vp"]);
    assert_refused(step.add_penalty("vp", -1.0, zeros.view()), &["penalty"]);
    assert_refused(step.reject(), &["starts from"]);
    assert_refused(run.tell(&step), &["shot 0 was not measured"]);
    for &shot in stale.shots() {
        stale.measure(shot, predicted.view(), well.observed[shot].view()).unwrap();
    }
    assert_refused(run.tell(&stale), &["needs a gradient of vp"]);
    well.answer(&step);
    assert_refused(step.measure(1, predicted.view(), observed), &["shot 1", "twice"]);
    run.tell(&step).unwrap();
    assert_refused(run.tell(&step), &["over"]);
    assert_refused(run.tell(&stale), &["last handed out"]);
    assert_eq!(well.finish(run).model(), well.finish(well.run("gradients=20")).model());
}

#[test]
fn a_trial_in_which_the_solver_blows_up_is_shortened() {
    let (well, mut failures) = (Well::new(), 0);
    let mut run = well.run("gradients=200");
    while let Some(step) = run.ask() {
        let is_unstable = (&velocity(&step) - &run.model()).abs().iter().any(|&by| by > 40.0);
        failures += usize::from(is_unstable);
        match (is_unstable, failures % 3) {
            (false, _) => well.answer(&step),
            (true, 0) => step.reject().unwrap(),
            (true, 1) => step.add_gradient(Array1::from_elem(LAYERS, f64::NAN).view()).unwrap(),
            (true, _) => {
                let (wild, observed) = (f64::INFINITY + &well.observed[0], well.observed[0].view());
                let source = step.measure(0, wild.view(), observed).unwrap().unwrap();
                assert!(source.iter().all(|&sample| sample == 0.0));
            }
        }
        run.tell(&step).unwrap();
    }
    assert!(failures > 6 && error(run.model()) < 0.03, "{failures}: {}", run.report());
}

#[test]
fn a_solver_that_predicts_nothing_is_refused() {
    let well = Well::new();
    let mut run = well.run("");
    let (step, silence) = (run.ask().unwrap(), 0.0 * &well.observed[0]);
    for &shot in step.shots() {
        step.measure(shot, silence.view(), well.observed[shot].view()).unwrap();
    }
    assert_refused(run.tell(&step), &["all zero"]);
}

#[test]
fn a_bad_setup_is_refused_with_the_cause() {
    let (well, vp) = (Well::new(), || Parameter::new("vp", start().view()).unwrap());
    let setup = |parameters: &[Parameter], spacing| {
        Setup::new(parameters.to_vec(), spacing, DT, Options::new())
    };
    assert_refused(Parameter::new("vp", array![[1.0, f64::NAN]].view()), &["vp", "NaN at [0, 1]"]);
    assert_refused(Parameter::new("vp", Array3::<f32>::ones((2, 0, 2)).view()), &["[2, 0, 2]"]);
    assert_refused(
        setup(&[vp().with_bounds(1.5, 3.5).unwrap()], &[200.0]),
        &["1950", "1.5 to 3.5"],
    );
    assert_refused(setup(&[vp(), vp()], &[200.0]), &["two parameters"]);
    assert_refused(setup(&[vp()], &[200.0, 200.0]), &["spacing"]);
    assert_refused(setup(&[vp()], &[200.0]).unwrap().start(), &["number of shots"]);

    let (places, observed) = (Array2::zeros((LAYERS + 1, 2)), well.observed[0].view());
    let started = |parameter: Parameter, spacing| {
        let mut setup = setup(&[parameter], spacing)?;
        assert_refused(
            setup.add_shot(&[0.0; 2], places.view(), observed.t(), None),
            &["time last"],
        );
        assert_refused(
            setup.add_shot(&[0.0; 3], places.view(), observed, None),
            &["3 coordinates"],
        );
        assert_refused(
            setup.add_shot(&[0.0; 2], places.view(), observed, Some(&[1.0])),
            &["weights"],
        );
        setup.add_shot(&[0.0; 2], places.view(), observed, None)?;
        setup.start()
    };
    assert_eq!(started(vp(), &[200.0]).unwrap().shots(), 1);
    assert_refused(started(vp(), &[2e5]), &["cells long", "units"]);
    let known = vp().with_known(Array1::from_elem(LAYERS, true).view()).unwrap();
    assert_refused(started(known, &[200.0]), &["every node is known"]);
}
