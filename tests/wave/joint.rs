//! Joint inversion on the reference propagator.

#[path = "../../examples/joint/reflector.rs"]
mod reflector;

use std::ops::ControlFlow;

use approx::assert_relative_eq;
use reflector::{DEPTH, RECEIVER, SOURCE, SPACING};
use seismisfit::inversion::{
    JointCycle, JointObjective, JointPhase, Lbfgs, Objective, Parametrization, Stop, Survey, smooth,
};
use seismisfit::ndarray::{Array2, s};
use seismisfit::signal::ricker;
use seismisfit::wave::{Model, Point, Propagator, Scheme, Shot};
use seismisfit::{Error, Lawi, LeastSquares, Misfit, OffsetMute};

const DIM: (usize, usize) = (36, 61);
/// The row of the reflector in [`truth`].
const REFLECTOR: usize = 26;

fn uniform(velocity: f64) -> Model {
    Model::new(Array2::from_elem(DIM, velocity), 10.0).unwrap()
}

fn truth() -> Model {
    let mut density = uniform(2000.0).density().to_owned();
    density.row_mut(REFLECTOR).fill(1600.0);
    uniform(2000.0).with_density(density).unwrap()
}

fn survey() -> Survey<f64> {
    let wavelet = || (0..70).map(|step| ricker(20.0, 0.002 * f64::from(step) - 0.06));
    let receivers = || (0..21).map(|i| Point::new(30.0 * f64::from(i), 10.0));
    let shots =
        [90.0, 300.0, 510.0].map(|x| Shot::new(Point::new(x, 10.0), receivers(), wavelet()));
    let scheme = Scheme::new(0.002, 260).unwrap().with_recording_stride(2).unwrap();
    Survey::simulate(scheme.with_pml_width(8).unwrap(), shots.into(), &truth()).unwrap()
}

type Joint<'a> = JointObjective<'a, f64, LeastSquares, &'a dyn Misfit<f64>>;

fn objective<'a>(survey: &'a Survey<f64>, reflected: &'a dyn Misfit<f64>) -> Joint<'a> {
    let line = OffsetMute::linear(0.13, 2000.0).unwrap().with_taper(0.03).unwrap();
    JointObjective::new(survey, LeastSquares::new(), reflected, &uniform(2080.0), &line).unwrap()
}

#[test]
fn gradients_meet_finite_differences_in_the_background_velocity() {
    let (survey, plain, lawi) = (survey(), LeastSquares::new(), Lawi::new(0.04).unwrap());
    let wave = |(row, column), a: f64, b: f64| (a * row as f64 + b * column as f64).sin();
    let velocity = Array2::from_shape_fn(DIM, |node| 2050.0 + 30.0 * wave(node, 0.2, 0.1));
    let direction = Array2::from_shape_fn(DIM, |node| 0.3 + wave(node, 1.3, 0.7));
    let held = Parametrization::VelocityAtFixedImpedance;
    let cases: [(&dyn Misfit<f64>, f64, _); 5] = [
        (&plain, 1.0, held),
        (&plain, 0.0, held),
        (&lawi, 1e-9, held),
        (&lawi, 0.0, held),
        (&plain, 1.0, Parametrization::Velocity),
    ];
    for (reflected, diving_weight, parametrization) in cases {
        let mut objective = objective(&survey, reflected)
            .with_impedance(truth().impedance().view())
            .and_then(|objective| objective.with_term_weights(diving_weight, 20.0))
            .and_then(|objective| objective.with_offset_weights(|offset| 1.0 + offset / 300.0))
            .and_then(|objective| objective.with_parametrization(parametrization))
            .unwrap();
        let found = objective.value_and_gradient(velocity.view()).unwrap();
        let value = |step: f64| objective.evaluate((step * &direction + &velocity).view()).unwrap();
        assert_relative_eq!(value(0.0), found.value, epsilon = 0.0, max_relative = 1e-12);
        let (slope, expected) = ((found.gradient * &direction).sum(), value(0.005) - value(-0.005));
        assert_relative_eq!(slope, expected / 0.01, epsilon = 0.0, max_relative = 1e-6);
    }
}

#[test]
fn the_gradient_is_the_same_for_any_budget_and_number_of_threads() {
    let gradient = |survey: Survey<f64>, threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let misfit = LeastSquares::new();
        let objective = objective(&survey, &misfit).with_impedance(truth().impedance().view());
        pool.install(|| objective?.value_and_gradient(uniform(2050.0).velocity())).unwrap().gradient
    };
    let snapshot = Propagator::<f64>::new(survey().scheme(), &truth()).unwrap().snapshot_bytes();
    let taped = gradient(survey(), 1);
    assert!(taped.iter().any(|&slope| slope != 0.0));
    assert_eq!(taped, gradient(survey().with_memory_budget(300 * snapshot), 3));
}

/// The values of a one-reflector gradient at the nodes that are `inside`.
fn zone(gradient: &Array2<f64>, inside: impl Fn(Point) -> bool) -> Vec<f64> {
    let point = |(row, column)| Point::new(column as f64 * SPACING, row as f64 * SPACING);
    gradient.indexed_iter().filter(|&(node, _)| inside(point(node))).map(|(_, &g)| g).collect()
}

fn rms(values: &[f64]) -> f64 {
    (values.iter().map(|value| value * value).sum::<f64>() / values.len() as f64).sqrt()
}

#[test]
fn holding_impedance_keeps_short_wavelengths_out_of_the_velocity_gradient() {
    let [density, impedance, image] = reflector::with_two_reflectors().unwrap().map(|(_, all)| {
        let below = all.slice(s![16.., ..]);
        (&below - smooth(below, 2.0, 2.0).unwrap()).pow2().sum() / below.pow2().sum()
    });
    assert!(impedance < density && density < image, "{impedance}, {density}, {image}");
}

#[test]
fn an_opening_window_lets_the_late_reflections_in_by_steps_and_is_then_gone() {
    let (survey, plain, start) = (survey(), LeastSquares::new(), uniform(2080.0));
    let mut objective = objective(&survey, &plain).with_term_weights(0.0, 1.0).unwrap();
    // The velocity does not move, and every reflection is after this line.
    let line = OffsetMute::linear(0.0, 1e9).unwrap();
    let cycle = JointCycle::new(4, 100.0, Lbfgs::new(1), Lbfgs::new(0)).unwrap();
    let mut values = |cycle: JointCycle| {
        let outcome = cycle.run(&mut objective, start.velocity(), |_, _| ControlFlow::Continue(()));
        Vec::from_iter(outcome.unwrap().phases.iter().map(|(_, outcome)| outcome.values[0]))
    };
    let (opening, open) = (values(cycle.clone().with_opening_window(line, 2)), values(cycle));
    for (round, gain) in [0.0, 0.0, 0.5, 1.0].into_iter().enumerate() {
        assert_eq!(opening[2 * round], open[2 * round], "the imaging is not muted");
        assert_relative_eq!(
            opening[2 * round + 1] / open[2 * round + 1],
            gain * gain,
            epsilon = 1e-12
        );
    }
}

#[test]
fn one_reflector_shows_the_ears_the_direct_zone_and_the_isochrone() {
    let [(_, fwi), (_, rwi), (_, both), (_, jfwi)] = reflector::gradients().unwrap();
    let bounce = Point::new(0.5 * (SOURCE.x + RECEIVER.x), DEPTH);
    // The middle third of a leg, as far out as a detour of an eighth of the 250 m wavelength.
    let along = |from: Point, to: Point| {
        move |at: Point| {
            let (back, on, length) = (at.distance(from), at.distance(to), from.distance(to));
            back + on < length + 31.25 && (back - on).abs() < length / 3.0
        }
    };
    // The flanks of the ellipse of equal reflection time, clear of the reflector.
    let isochrone = |at: Point| {
        let detour = at.distance(SOURCE) + at.distance(RECEIVER) - 2.0 * bounce.distance(SOURCE);
        detour.abs() < 125.0 && at.z < 0.7 * DEPTH
    };
    // The background is too fast, so a wave path asks for less velocity all along it.
    let mean = |values: Vec<f64>| values.iter().sum::<f64>() / values.len() as f64;
    let shown = |values: Vec<f64>| {
        assert!(values.len() > 100 && values.iter().all(|&value| value > 0.0));
        mean(values)
    };

    for ear in [along(SOURCE, bounce), along(bounce, RECEIVER)] {
        let strength = shown(zone(&rwi, ear)).min(shown(zone(&jfwi, ear)));
        assert!(mean(zone(&fwi, ear)).abs() < 0.2 * strength);
    }
    let direct = along(SOURCE, RECEIVER);
    let strength = shown(zone(&fwi, direct)).min(shown(zone(&jfwi, direct)));
    assert!(mean(zone(&rwi, direct)).abs() < 0.2 * strength);

    let [fwi, both, rwi, jfwi] = [fwi, both, rwi, jfwi].map(|g| rms(&zone(&g, isochrone)));
    assert!(rwi.max(jfwi) < 0.02 * fwi.min(both), "{fwi:e} {both:e} {rwi:e} {jfwi:e}");
}

#[test]
fn imaging_puts_the_reflector_where_the_velocity_says() {
    let (survey, misfit) = (survey(), LeastSquares::new());
    let [right, fast] = [2000.0, 2160.0].map(|velocity| {
        let background = uniform(velocity);
        let mut imaging = objective(&survey, &misfit).imaging(&background, 70.0).unwrap();
        let smooth = background.impedance();
        let image =
            Lbfgs::new(5).minimize(&mut imaging, smooth.view(), |_| ControlFlow::Continue(()));
        let image = image.unwrap();
        assert!(image.values[5] < 0.2 * image.values[0]);
        // The row of the peak, from a parabola through three nodes.
        let log = image.parameters.column(30);
        let row = (1..DIM.0 - 1).max_by(|&a, &b| log[a].total_cmp(&log[b])).unwrap();
        let [above, peak, below] = [log[row - 1], log[row], log[row + 1]];
        row as f64 + 0.5 * (below - above) / (2.0 * peak - above - below)
    });
    // So few shots leave arcs and not a plane, which turns the image's phase by part of a row.
    assert!((right - REFLECTOR as f64).abs() < 1.0, "{right}");
    // Eight per cent more velocity is two rows more, over the 25 from the receivers.
    assert!((fast - right - 2.0).abs() < 0.5, "{right}, then {fast}");
}

fn cycle(rounds: usize) -> JointCycle {
    let update = Lbfgs::new(2).with_smoothing(12.0, 30.0).unwrap();
    JointCycle::new(rounds, 70.0, Lbfgs::new(3), update).unwrap()
}

#[test]
fn reflections_alone_correct_the_velocity_with_a_fresh_image_each_round() {
    let (survey, misfit) = (survey(), LeastSquares::new());
    let mut rwi = objective(&survey, &misfit).with_term_weights(0.0, 1.0).unwrap();
    let (start, mut fresh) = (uniform(2080.0), Vec::new());
    let outcome = cycle(8).run(&mut rwi, start.velocity(), |phase, progress| {
        if (phase, progress.iteration) == (JointPhase::Impedance, 0) {
            assert!((&progress.parameters / start.impedance() - 1.0).abs().sum() < 1e-9);
            fresh.push(progress.stage);
        }
        ControlFlow::Continue(())
    });
    let outcome = outcome.unwrap();
    assert_eq!(fresh, Vec::from_iter(0..8));
    let error = (&outcome.velocity.slice(s![..REFLECTOR, ..]) - 2000.0).abs().mean().unwrap();
    assert!(error < 40.0, "{error} m/s are left of 80");
    let last = outcome.phases[15].1.values.last().copied().unwrap();
    assert_relative_eq!(rwi.evaluate(outcome.velocity.view()).unwrap(), last, max_relative = 1e-12);
}

#[test]
fn the_callback_stops_the_whole_cycle() {
    let (survey, misfit, start) = (survey(), LeastSquares::new(), uniform(2080.0));
    for (phase, phases) in [(JointPhase::Impedance, 1), (JointPhase::Velocity, 2)] {
        let outcome = cycle(3).run(&mut objective(&survey, &misfit), start.velocity(), |now, _| {
            if now == phase { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        let outcome = outcome.unwrap();
        assert_eq!(outcome.phases.len(), phases);
        assert_eq!(outcome.phases[phases - 1].1.stop, Stop::Cancelled);
        assert_eq!(outcome.velocity, start.velocity());
    }
}

#[test]
fn bad_settings_are_named() {
    let (survey, misfit) = (survey(), LeastSquares::new());
    let fresh = || objective(&survey, &misfit);
    let message = |result: Result<Joint<'_>, Error>| result.map(drop).unwrap_err().to_string();
    let small = Array2::ones((2, 2));
    assert!(message(fresh().with_term_weights(f64::NAN, 1.0)).starts_with("diving_weight is NaN"));
    assert!(message(fresh().with_impedance(small.view())).starts_with("impedance has shape"));
    let windows = fresh().with_windows(|_, _| Ok([small.clone(), small.clone()]));
    assert!(message(windows).starts_with("shot 0: window has shape [2, 2]"));
    let impedance = fresh().with_parametrization(Parametrization::Impedance);
    assert!(message(impedance).starts_with("parametrization"));
    let refused = fresh().imaging(&truth(), -1.0);
    assert!(matches!(refused, Err(Error::OutOfRange { name: "max_offset", .. })));
    assert!(matches!(fresh().value_and_gradient(small.view()), Err(Error::ShapeMismatch { .. })));
    assert!(JointCycle::new(1, f64::NAN, Lbfgs::new(1), Lbfgs::new(1)).is_err());
}
