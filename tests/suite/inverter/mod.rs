//! The inverter, on a solver that is not ours.

mod mistakes;
mod rivals;
mod saving;
mod well;

use seismisfit::field::{Attenuation, Fault};
use seismisfit::inverter::{Options, Parameter, Setup, Stop, Wavelet};
use seismisfit::ndarray::{Array1, Array2, Array3, Axis, s, stack};
use seismisfit::recipe::Stage;
use seismisfit::{LeastSquares, Operator, Recipe};
use well::{DT, LAYERS, SHOTS, Well, error, simulate, start, truth, velocity};

use crate::common::noise;

#[test]
fn our_stages_cure_a_start_from_which_least_squares_fails_and_the_report_knows() {
    let well = Well::new();
    let ours = well.finish(well.run("gradients=120"));
    let fit = well.setup("wavelet=known gradients=60").unwrap().with_misfit(LeastSquares::new());
    let fit = well.finish(fit.start().unwrap());
    assert!(error(ours.model()) < 0.005 && error(fit.model()) > 0.05, "{}", ours.report());

    let [good, bad] = [ours.report(), fit.report()];
    assert!(good.stages.iter().map(|stage| stage.gradients).sum::<usize>() <= 120);
    assert!(good.warnings.is_empty() && good.channels.is_empty(), "{good}");
    assert!(bad.warnings.iter().any(|warning| warning.contains("cycle-skipped")), "{bad}");
    let mut fits = good.shots.iter().flat_map(|shot| &shot.fits);
    assert!(
        fits.all(|fit| fit.is_some_and(|fit| fit.correlation > 0.99 && fit.shift.abs() < 2e-3))
    );
}

#[test]
fn an_unknown_wavelet_and_bad_channels_are_dealt_with_and_listed() {
    let mut well = Well::new();
    for gather in &mut well.observed {
        // A late, faint derivative of the wavelet that the solver fires.
        let turned = 1e-7 * (&gather.slice(s![.., 1..161]) - &gather.slice(s![.., ..160]));
        gather.slice_mut(s![.., 10..]).assign(&turned);
        gather.slice_mut(s![.., ..10]).fill(0.0);
    }
    well.observed[0].row_mut(4).fill(0.0);
    well.observed[1].row_mut(7).assign(&Array1::from(noise(170, 3)));
    well.observed[2].row_mut(9).mapv_inplace(|sample| -sample);
    well.observed[3][[5, 140]] = 1.0e-6;
    let run = well.finish(well.run("gradients=120"));
    assert!(error(run.model()) < 0.01, "{}", run.report());
    let found =
        Vec::from_iter(run.report().channels.iter().map(|it| (it.shot, it.receiver, it.fault)));
    let faults =
        [(0, 4, Fault::Dead), (1, 7, Fault::Noise), (2, 9, Fault::Reversed), (3, 5, Fault::Spiked)];
    assert_eq!(found, faults);
}

#[test]
fn lossy_data_are_fitted_once_the_run_is_told_their_quality() {
    let lossy = |gather| Attenuation::new(15.0).unwrap().applied(gather, DT).unwrap();
    let well = Well { observed: Well::new().observed.iter().map(|it| lossy(it.view())).collect() };
    let [told, untold] = ["quality=15", ""].map(|quality| {
        let run = well.finish(well.run(&format!("gradients=120 {quality}")));
        1.0 - run.progress().correlation.unwrap()
    });
    assert!(told < 0.1 * untold, "{told}, {untold}");
}

#[test]
fn shots_that_differ_get_wavelets_of_their_own_also_in_batches() {
    let mut well = Well::new();
    well.observed.iter_mut().step_by(2).for_each(|gather| *gather *= -1.0);
    for options in ["gradients=120", "gradients=160 batch=2 wavelet=each_shot"] {
        let run = well.finish(well.run(options));
        assert!(error(run.model()) < 0.01, "{options}: {}", run.report());
        let shots = run.report().shots;
        assert!(shots.iter().all(|shot| shot.wavelet.is_some() && shot.fits[0].is_some()));
    }
}

#[test]
fn no_step_has_more_than_a_batch_and_every_shot_gets_its_turn() {
    let (well, mut turns) = (Well::new(), [0; SHOTS]);
    let mut run = well.run("gradients=60 batch=1");
    while let Some(step) = run.ask() {
        let &[shot] = step.shots() else { panic!("{:?}", step.shots()) };
        turns[shot] += usize::from(step.needs_gradient());
        run = well.advance(run, 1);
    }
    assert!(turns.iter().all(|&turns| turns > 5) && turns.iter().sum::<usize>() <= 60, "{turns:?}");
}

#[test]
fn the_unit_of_time_changes_no_value() {
    let well = Well::new();
    let values = [1.0, 4e-6].map(|scale| {
        let start = Parameter::new("vp", start().view()).unwrap();
        let mut setup = Setup::new([start], &[200.0 * scale], DT * scale, Options::new()).unwrap();
        let receivers = Array2::from_shape_fn((LAYERS + 1, 1), |(r, _)| 200.0 * scale * r as f64);
        setup.add_shot(&[0.0], receivers.view(), well.observed[0].view(), None).unwrap();
        let step = well.until(setup.start().unwrap(), |step| step.needs_gradient()).ask().unwrap();
        let predicted = simulate(velocity(&step), 0);
        step.meter(0).unwrap().measure(predicted.view(), well.observed[0].view()).unwrap().0.value()
    });
    assert!((values[0] / values[1] - 1.0).abs() < 1e-6, "{values:?}");
}

/// Two components, of which the second is weak, with weights, a point source and lossy ground.
#[test]
fn every_stages_adjoint_source_is_the_derivative_of_its_value() {
    let both = |velocity: &Array1<f64>| {
        stack![Axis(0), simulate(velocity.view(), 0), 0.2 * simulate(velocity.view(), 2)]
    };
    let options = Options::new().with_point_source(true).with_gradients(170).unwrap();
    let options = options.with_quality(40.0).unwrap();
    let parameter = Parameter::new("vp", start().view()).unwrap();
    let (mut setup, observed) =
        (Setup::new([parameter], &[200.0], DT, options).unwrap(), both(&truth()));
    let receivers = Array2::from_shape_fn((LAYERS + 1, 1), |(r, _)| 200.0 * r as f64);
    let weights = Vec::from_iter((0..26).map(|trace| f64::from(trace % 3)));
    setup.add_shot(&[0.0], receivers.view(), observed.view(), Some(&weights)).unwrap();

    let (mut run, predicted, mut stages) = (setup.start().unwrap(), both(&(0.97 * truth())), 0);
    let direction = Array3::from_shape_vec(observed.dim(), noise(observed.len(), 1)).unwrap();
    while let Some(step) = run.ask() {
        if let Some(source) = step.measure(0, predicted.view(), observed.view()).unwrap() {
            let value = |by: f64| {
                let moved = &predicted + by * &direction;
                step.meter(0).unwrap().measure(moved.view(), observed.view()).unwrap().0.value()
            };
            let (slope, claimed) =
                ((value(1e-8) - value(-1e-8)) / 2e-8, (source * &direction).sum() * DT);
            assert!(
                (slope / claimed - 1.0).abs() < 1e-5,
                "stage {}: {slope}, {claimed}",
                step.stage()
            );
            // A gradient of zero ends the stage.
            step.add_gradient(Array1::<f64>::zeros(LAYERS).view()).unwrap();
            stages += 1;
        }
        run.tell(&step).unwrap();
    }
    assert!(stages >= 12, "{stages}");
}

#[test]
fn a_weak_component_counts_by_its_size() {
    let well = Well::new();
    let with = |first: &Array2<f64>, second: &Array2<f64>| stack![Axis(0), *first, 0.01 * second];
    let (good, late) = (&well.observed[0], simulate(start().view(), 0));
    let options = Options::new().with_wavelet(Wavelet::Known);
    let mut setup =
        Setup::new([Parameter::new("vp", start().view()).unwrap()], &[200.0], DT, options).unwrap();
    let (receivers, observed) = (Array2::zeros((LAYERS + 1, 1)), with(good, good));
    setup.add_shot(&[0.0], receivers.view(), observed.view(), None).unwrap();
    let mut run = setup.start().unwrap();
    while let Some(step) = run.ask() {
        if step.measure(0, observed.view(), observed.view()).unwrap().is_some() {
            let value = |it: Array3<f64>| {
                step.meter(0).unwrap().measure(it.view(), observed.view()).unwrap().0.value()
            };
            let [fitted, strong, weak] =
                [with(good, good), with(&late, good), with(good, &late)].map(value);
            assert!((weak - fitted).abs() < 1e-3 * (strong - fitted), "stage {}", step.stage());
            step.add_gradient(Array1::<f64>::zeros(LAYERS).view()).unwrap();
        }
        run.tell(&step).unwrap();
    }
}

#[test]
fn a_users_recipe_is_followed_and_a_stage_ends_when_it_stops_paying() {
    let well = Well::new();
    let mut stages = Recipe::new(well.observed[0].rows(), DT, None).unwrap().stages()[..3].to_vec();
    stages.push(Stage::new(LeastSquares::new(), 500));
    // Noise keeps the value from falling for ever.
    let hiss = |gather: &Array2<f64>| {
        gather + 0.01 * Array2::from_shape_vec(gather.dim(), noise(gather.len(), 1)).unwrap()
    };
    let well = Well { observed: well.observed.iter().map(hiss).collect() };
    let setup = well.setup("wavelet=known gradients=1000").unwrap();
    let run = well.finish(
        setup.with_recipe(&Recipe::from_stages(5.0, stages).unwrap()).unwrap().start().unwrap(),
    );
    let stages = run.report().stages;
    assert_eq!(
        (stages.len(), &stages[3].misfit[..], stages[3].stop),
        (4, "least_squares", Stop::Stalled)
    );
    assert!(error(run.model()) < 0.005 && stages[3].gradients < 100, "{}", run.report());
}

#[test]
fn a_penalty_pulls_the_model_and_total_variation_flattens_its_change() {
    let well = Well::new();
    let mut run = well
        .setup("wavelet=known gradients=40")
        .unwrap()
        .with_misfit(LeastSquares::new())
        .start()
        .unwrap();
    while let Some(step) = run.ask() {
        well.answer(&step);
        if step.needs_gradient() {
            let away = &velocity(&step) - 3000.0;
            step.add_penalty("vp", 0.5 * away.pow2().sum(), away.view()).unwrap();
        }
        run.tell(&step).unwrap();
    }
    assert!(run.model().iter().all(|velocity| (velocity - 3000.0).abs() < 1.0), "{}", run.model());

    // These data can be fitted exactly, so the weight must outdo many powers of e in the value.
    let [free, flat] = ["total_variation=0", "total_variation=300"].map(|weight| {
        (&well.finish(well.run(&format!("gradients=60 {weight}"))).model() / &start()).std(0.0)
    });
    assert!(flat < 0.5 * free, "{flat}, {free}");
}

#[test]
fn an_illumination_of_any_scale_steers_the_updates() {
    let well = Well::new();
    let first_update = |brightness: f64| {
        let setup = well.setup("wavelet=known").unwrap().with_misfit(LeastSquares::new());
        let mut run = well.until(setup.start().unwrap(), |step| step.wants_illumination());
        let step = run.ask().unwrap();
        well.answer(&step);
        let light =
            Array1::from_shape_fn(LAYERS, |layer| if layer == 1 { 0.0 } else { brightness });
        step.add_illumination(light.view()).unwrap();
        run.tell(&step).unwrap();
        (&velocity(&run.ask().unwrap()) - &start()).abs()
    };
    let update = first_update(1.0);
    assert!(update[1] > 0.5 * update.sum(), "{update}");
    assert!((first_update(1e-20) - update).abs().sum() < 1e-9);
}
