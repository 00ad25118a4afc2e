//! The Kantorovich–Rubinstein norm, against closed forms and a transport that is solved exactly.

use approx::assert_relative_eq;
use seismisfit::check::GradientCheck;
use seismisfit::ndarray::{Array2, s};
use seismisfit::{Gather, GatherMeasurement, Status};

use super::misfit;
use crate::common::{DT, FREQUENCY, dot, events, noise, norm, relative_error};

type Shot = [Array2<f64>; 2];

fn measure(options: &str, [p, d]: &Shot, dt: f64) -> GatherMeasurement<Array2<f64>> {
    let misfit = misfit(&format!("kantorovich_rubinstein {options}"));
    Gather::new(p.view(), d.view(), dt).unwrap().measure(&misfit).unwrap()
}

fn random(shape: (usize, usize), seed: u64) -> Shot {
    [0, 1].map(|side| {
        Array2::from_shape_vec(shape, noise(shape.0 * shape.1, 2 * seed + side)).unwrap()
    })
}

/// Two seconds without noise, in which a loud and a weak event are predicted late.
fn arrivals(traces: usize, dt: f64) -> Shot {
    let samples = (2.0 / dt).round() as usize;
    [0.05, 0.0].map(|late| {
        let picks = |k: f64| [(0.4 + late + 0.03 * k, 1.0), (1.4 + late + 0.01 * k, 0.2)];
        let rows = (0..traces).flat_map(|k| events(samples, dt, FREQUENCY, &picks(k as f64)));
        Array2::from_shape_vec((traces, samples), rows.collect()).unwrap()
    })
}

/// The dual linear programme for `dt = 1`: the cheapest transport of the positive residual onto the
/// negative, by successive shortest paths. One more node, half of `max_shift` from all, takes the rest.
fn cheapest_transport([p, d]: &Shot, max_shift: f64, trace_distance: f64) -> f64 {
    let (mut masses, samples) = (Vec::from_iter(p - d), p.ncols());
    let outside = masses.len();
    masses.push(-masses.iter().sum::<f64>());
    let distance = |a: usize, b: usize| match a.max(b) == outside {
        true => 0.5 * max_shift,
        false => {
            let [along, across] = [(a % samples, b % samples), (a / samples, b / samples)];
            along.0.abs_diff(along.1) as f64 + trace_distance * across.0.abs_diff(across.1) as f64
        }
    };
    let (nodes, mut total) = (masses.len(), 0.0);
    let mut flows = Array2::<f64>::zeros((nodes, nodes));
    let nonzero = |masses: &[f64], sign: f64| masses.iter().position(|mass| sign * mass > 1e-12);
    while let (Some(from), Some(to)) = (nonzero(&masses, 1.0), nonzero(&masses, -1.0)) {
        // Going against a flow gets its cost back.
        let (mut reach, mut before) = (vec![f64::INFINITY; nodes], vec![from; nodes]);
        reach[from] = 0.0;
        while (0..nodes * nodes).fold(false, |changed, edge| {
            let (a, b) = (edge / nodes, edge % nodes);
            let cost = reach[a] + distance(a, b) * if flows[[b, a]] > 0.0 { -1.0 } else { 1.0 };
            let is_shorter = cost < reach[b] - 1e-9;
            if is_shorter {
                (reach[b], before[b]) = (cost, a);
            }
            changed || is_shorter
        }) {}
        let path = std::iter::successors(Some(to), |&b| Some(before[b]).filter(|&a| a != from));
        let path = Vec::from_iter(path.map(|b| (before[b], b)));
        let undone = path.iter().map(|&(a, b)| flows[[b, a]]).filter(|&flow| flow > 0.0);
        let amount = undone.fold(masses[from].min(-masses[to]), f64::min);
        for (a, b) in path {
            let (edge, sign) = if flows[[b, a]] > 0.0 { ([b, a], -1.0) } else { ([a, b], 1.0) };
            flows[edge] += sign * amount;
        }
        (masses[from], masses[to]) = (masses[from] - amount, masses[to] + amount);
        total += amount * reach[to];
    }
    total
}

#[test]
fn the_value_is_that_of_the_linear_programme_and_as_near_it_as_the_status_says() {
    let shapes = [(1, 25), (4, 11), (7, 6), (3, 1), (5, 9), (3, 14)];
    let distances = [(6.0, 1.0), (5.0, 0.7), (100.0, 2.5), (3.0, 1.0), (1.0, 0.1), (4.0, 9.0)];
    let mut statuses = Vec::new();
    for ((shape, (max_shift, gap)), seed) in shapes.into_iter().zip(distances).zip(0..) {
        let shot = random(shape, seed);
        let exact = cheapest_transport(&shot, max_shift, gap);
        let options = format!("max_shift={max_shift} trace_distance={gap}");
        let long = measure(&format!("{options} iterations=40000 tolerance=0.01"), &shot, 1.0);
        assert_relative_eq!(long.value, exact, max_relative = 1e-5);
        assert_eq!(long.statuses, vec![Status::Measured; shape.0]);
        // The value is homogeneous, so the source is a potential that attains it.
        let residual = Vec::from_iter(&shot[0] - &shot[1]);
        let attained = dot(&residual, &Vec::from_iter(long.adjoint_source));
        assert_relative_eq!(attained, long.value, max_relative = 1e-12);

        for steps in [1, 3, 10, 30, 100] {
            let found =
                measure(&format!("{options} iterations={steps} tolerance=0.02"), &shot, 1.0);
            let is_near = (found.value - exact).abs() <= 0.02 * found.value;
            assert!(
                is_near || found.statuses[0] == Status::Unconverged,
                "{options}, {steps} steps"
            );
            statuses.push(found.statuses[0]);
        }
    }
    assert!(statuses.contains(&Status::Measured) && statuses.contains(&Status::Unconverged));
}

#[test]
fn a_pulse_costs_its_mass_times_its_distance_up_to_max_shift() {
    let pulse =
        |at, height| Array2::from_shape_fn((6, 60), |index| f64::from(index == at) * height);
    let options = "max_shift=0.3 trace_distance=0.02 iterations=10000 tolerance=1e-3";
    for (to, height, cost) in [
        ((1, 22), 1.0, 12.0 * DT),
        ((5, 10), 1.0, 4.0 * 0.02),
        ((0, 0), 1.0, 10.0 * DT + 0.02),
        ((1, 59), 1.0, 0.3),
        ((1, 22), 3.0, 12.0 * DT + 2.0 * 0.15),
    ] {
        let found = measure(options, &[pulse((1, 10), 1.0), pulse(to, height)], DT);
        assert_relative_eq!(found.value, cost * DT, max_relative = 1e-4);
        assert_eq!(found.statuses, [Status::Measured; 6]);
    }
}

#[test]
fn a_trace_by_itself_costs_the_area_under_the_integral_of_its_residual() {
    let shot = arrivals(3, DT);
    let found = measure("max_shift=2 trace_distance=2 iterations=1000", &shot, DT);
    for (residual, value) in (&shot[0] - &shot[1]).rows().into_iter().zip(found.trace_values) {
        let integral = residual.iter().scan(0.0, |sum, x| {
            *sum += x * DT;
            Some(sum.abs() * DT)
        });
        assert_relative_eq!(value, integral.sum::<f64>(), max_relative = 1e-3);
    }
}

#[test]
fn the_defaults_converge_and_hardly_depend_on_dt_or_on_the_nodes() {
    let exact = measure("iterations=600 tolerance=0.001", &arrivals(8, DT), DT);
    for (options, dt) in [("", DT), ("", 0.001), ("max_frequency=25", 0.001)] {
        let found = measure(options, &arrivals(8, dt), dt);
        assert_eq!([&found.statuses, &exact.statuses], [&[Status::Measured; 8]; 2]);
        assert_relative_eq!(found.value, exact.value, max_relative = 0.02);
    }
}

#[test]
fn the_source_is_the_derivative_after_any_number_of_steps_and_without_noise() {
    let [p, d] = arrivals(4, DT);
    for options in ["iterations=1", "iterations=2", "iterations=7 max_frequency=10", ""] {
        let misfit = misfit(&format!("kantorovich_rubinstein tolerance=1e9 {options}"));
        let report = GradientCheck::new().check_shot(&misfit, p.view(), d.view(), DT).unwrap();
        assert!(report.passed && report.status == Status::Measured, "{options}: {report}");
    }
}

#[test]
fn a_weak_event_pulls_nearly_as_hard_as_a_loud_one() {
    let source = measure("", &arrivals(8, DT), DT).adjoint_source;
    let [loud, weak] = [s![4, 50..85], s![4, 165..200]].map(|at| norm(&source.slice(at).to_vec()));
    assert!(weak > 0.7 * loud, "{weak} and {loud}");
}

#[test]
fn the_value_goes_as_the_amplitude_and_the_source_stays() {
    let (shot, options) = (arrivals(4, DT), "iterations=10");
    let base = measure(options, &shot, DT);
    for gain in [1e-200, 1e200] {
        let found = measure(options, &shot.each_ref().map(|side| side * gain), DT);
        assert_relative_eq!(found.value / gain, base.value, max_relative = 1e-10);
        let sources = [&found, &base].map(|it| it.adjoint_source.as_slice().unwrap());
        assert!(relative_error(sources[0], sources[1]) < 1e-9);
    }
    let same = measure(options, &[shot[1].clone(), shot[1].clone()], DT);
    assert_eq!((same.value, same.adjoint_source.sum()), (0.0, 0.0));
    assert_eq!(same.statuses, [Status::Measured; 4]);
    let silent = [shot[0].clone(), 0.0 * &shot[1]];
    assert_eq!(measure(options, &silent, DT).statuses, [Status::Skipped; 4]);
    assert!(measure("max_shift=0.3 trace_distance=0.02", &silent, DT).value > 0.0);
}

#[test]
fn a_weight_scales_a_residual_and_a_trace_that_is_left_out_keeps_its_place() {
    let (mut shot, weights) = (random((4, 12), 9), [2.0, 0.0, 0.5, 1.0]);
    let column = Array2::from_shape_vec((4, 1), weights.to_vec()).unwrap();
    let exact = cheapest_transport(&shot.each_ref().map(|side| side * &column), 6.0, 0.8);
    shot[1].row_mut(1).fill(f64::NAN);
    let misfit = misfit("kantorovich_rubinstein max_shift=6 trace_distance=0.8 iterations=5000");
    let gather = Gather::new(shot[0].view(), shot[1].view(), 1.0).unwrap();
    let found = gather.with_weights(&weights).measure(&misfit).unwrap();
    assert_relative_eq!(found.value, exact, max_relative = 1e-5);
    assert_eq!(found.statuses[1], Status::Skipped);
}
