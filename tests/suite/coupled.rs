//! The misfits that couple the traces of a shot, with every option and in every wrapper.

use seismisfit::check::GradientCheck;
use seismisfit::ndarray::{Array2, ArrayView2, Axis, ShapeBuilder, s, stack};
use seismisfit::{
    AnyMisfit, Awi, Describe, Gather, GatherMeasurement, Measurement, Misfit, Pair, Pairs, Result,
    Sample, Status, Traveltime, Workspace,
};

use crate::common::misfits::{Recipe, coupled};
use crate::common::{DT, FREQUENCY, events, noise, relative_error, scaled};
use crate::harness::{assert_refused, for_each_misfit, for_each_recipe, parse};

const TRACES: usize = 5;
const SAMPLES: usize = 170;

/// Two events with a moveout, under noise, which differ between the predicted and the observed shot.
fn shot(seed: u64) -> [Array2<f64>; 2] {
    [0, 1].map(|side| {
        let jitter = noise(TRACES * (SAMPLES + 2), 2 * seed + side);
        let rows = jitter.chunks(SAMPLES + 2).zip(0..).flat_map(|(jitter, trace)| {
            let time = 0.45 + 0.04 * f64::from(trace) + 0.01 * jitter[0];
            let picks = [(time, 1.0 + 0.1 * jitter[1]), (time + 0.35 + 0.02 * side as f64, -0.4)];
            events(SAMPLES, DT, FREQUENCY, &picks)
                .into_iter()
                .zip(&jitter[2..])
                .map(|(x, n)| x + 0.02 * n)
        });
        Array2::from_shape_vec((TRACES, SAMPLES), rows.collect()).unwrap()
    })
}

fn measure<T: Sample>(
    misfit: &dyn Misfit<T>,
    [p, d]: &[Array2<T>; 2],
    dt: f64,
) -> GatherMeasurement<Array2<T>> {
    Gather::new(p.view(), d.view(), dt).unwrap().measure(misfit).unwrap()
}

fn flat<T: Sample>(gather: &Array2<T>) -> Vec<f64> {
    gather.iter().map(|x| x.as_f64()).collect()
}

#[test]
fn the_adjoint_source_meets_central_differences() {
    for_each_misfit(coupled(), |misfit| {
        for seed in 0..2 {
            let ([p, d], check) = (shot(seed), GradientCheck::new().with_directions(3).unwrap());
            let report = check.with_seed(seed).check_shot(misfit, p.view(), d.view(), DT).unwrap();
            assert!(report.passed && report.status == Status::Measured, "{report}");
        }
    });
}

#[test]
fn with_weights_and_a_mute_the_source_is_that_of_the_weighted_total() {
    let ([p, mut d], weights) = (shot(2), [0.5, 2.0, 1.0, 3.0, 0.0]);
    d.row_mut(4).fill(f64::NAN);
    let mute = Array2::from_shape_fn(p.dim(), |(trace, i)| 1.0 - 0.002 * (i * trace % 300) as f64);
    // Closures cannot freeze a moving target; the next test has that misfit.
    let exact = coupled().into_iter().filter(|subject| subject.misfit.is_exact_gradient());
    for_each_misfit(exact.collect::<Vec<_>>(), |misfit| {
        let measure = |p: &[f64]| {
            let p = ArrayView2::from_shape(d.dim(), p).unwrap();
            Gather::new(p, d.view(), DT)?
                .with_weights(&weights)
                .with_window(mute.view())
                .measure(misfit)
        };
        let (value, source) =
            (|p: &[f64]| Ok(measure(p)?.value), |p: &[f64]| Ok(flat(&measure(p)?.adjoint_source)));
        let check = GradientCheck::new().with_directions(2).unwrap();
        let report: Result<_> = check.try_check_closures(value, source, &flat(&p), DT);
        assert!(report.as_ref().unwrap().passed, "{}", report.unwrap());
        assert_eq!(measure(&flat(&p)).unwrap().statuses[4], Status::Skipped);
    });
}

#[test]
fn interpolated_warps_give_rgls_where_they_are_registered_and_come_near_it_between() {
    let shot = |step: f64| {
        let trace = |k: usize| {
            events(SAMPLES, DT, FREQUENCY, &[(0.5 + step * k as f64, 1.0 + step * k as f64)])
        };
        Array2::from_shape_vec((8, SAMPLES), (0..8).flat_map(trace).collect()).unwrap()
    };
    let (p, d, weights) = (shot(0.05), shot(0.02), [0.0, 2.0, 1.0, 0.0, 3.0, 0.5, 1.0, 1.5]);
    let gather = Gather::new(p.view(), d.view(), DT).unwrap().with_weights(&weights);
    let each = gather.measure(&seismisfit::Rgls::new()).unwrap();
    for (stride, registered) in [(1, &[1, 2, 4, 5, 6, 7][..]), (3, &[1, 5, 7]), (99, &[1, 7])] {
        let misfit = seismisfit::InterpolatedRgls::new().with_stride(stride).unwrap();
        let found = gather.measure(&misfit).unwrap();
        assert_eq!(found.statuses, each.statuses);
        for trace in [1, 2, 4, 5, 6, 7] {
            let [found, each] = [&found, &each].map(|it| it.adjoint_source.row(trace));
            let error = ((&found - &each).pow2().sum() / each.pow2().sum()).sqrt();
            assert_eq!(error < 1e-14, registered.contains(&trace), "{stride}, {trace}: {error}");
            assert!(error < 0.01, "{stride}, {trace}: {error}");
        }
    }
}

#[test]
fn f32_agrees_with_f64_at_any_amplitude() {
    for_each_misfit(coupled(), |misfit| {
        // The source of the plain convolution goes as the cube of the amplitude.
        let gains = if format!("{misfit:?}").contains("normalized: false") {
            [1e-10, 1.0, 1e10]
        } else {
            [1e-30, 1.0, 1e30]
        };
        for gain in gains {
            let single = shot(3).map(|gather| gather.mapv(|x| (gain * x) as f32));
            let double =
                measure(misfit, &single.each_ref().map(|gather| gather.mapv(f64::from)), DT);
            let single = measure(misfit, &single, DT);
            let value = relative_error(&single.trace_values, &double.trace_values);
            let source =
                relative_error(&flat(&single.adjoint_source), &flat(&double.adjoint_source));
            assert!(value <= 1e-3 && source <= 1e-3, "at {gain:e}: {value:e} and {source:e}");
        }
    });
}

#[test]
fn shots_are_separate_for_any_layout_and_thread_count_and_whatever_came_before() {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap();
    let shots = [4, 5, 6].map(shot);
    let [p, d] =
        [0, 1].map(|side| stack(Axis(0), &shots.each_ref().map(|it| it[side].view())).unwrap());
    for_each_misfit(coupled(), |misfit| {
        // A new thread has an empty workspace, and the pool's hold what other misfits left.
        let fresh = |shot| {
            std::thread::scope(|scope| scope.spawn(|| measure(misfit, shot, DT)).join().unwrap())
        };
        let alone = shots.each_ref().map(fresh);
        for (threads, order) in [(1, [0, 1, 2]), (2, [2, 0, 1]), (3, [0, 2, 1])] {
            let [p, d] = [&p, &d]
                .map(|all| all.view().permuted_axes(order).as_standard_layout().into_owned());
            let time_axis = order.iter().position(|&axis| axis == 2).unwrap();
            let gather = Gather::new(p.view(), d.view(), DT).unwrap().with_time_axis(time_axis);
            let all = pool.install(|| gather.with_threads(threads).measure(misfit)).unwrap();
            assert_eq!(all.trace_values, alone.each_ref().map(|it| &it.trace_values[..]).concat());
            let expected =
                stack(Axis(0), &alone.each_ref().map(|it| it.adjoint_source.view())).unwrap();
            assert!(all.adjoint_source == expected.permuted_axes(order));
        }
    });
}

#[test]
fn the_unit_of_time_changes_only_the_units_of_the_result() {
    let (shot, mut recipes) = (shot(7), Recipe::all());
    recipes.retain(|recipe| recipe.build().unwrap().couples_traces());
    for_each_recipe(recipes, |recipe| {
        let at =
            |factor: f64| measure(&recipe.stretched(factor).build().unwrap(), &shot, DT * factor);
        let (base, power) = (at(1.0), (at(2.0).value / at(1.0).value).log2().round() as i32);
        for factor in [1e-7, 1e5] {
            let source = scaled(&flat(&at(factor).adjoint_source), factor.powi(1 - power));
            assert!(relative_error(&source, &flat(&base.adjoint_source)) < 1e-6);
        }
    });
}

#[test]
fn a_silent_trace_is_left_out_as_one_of_no_weight_is_and_keeps_its_index() {
    let [p, d] = shot(8);
    for text in [
        "double_difference",
        "source_independent reference=4",
        "shared_awi max_frequency=20 neighbors=1",
    ] {
        let (misfit, mut silent) = (parse(text), p.clone());
        silent.row_mut(1).fill(0.0);
        let weighted =
            Gather::new(p.view(), d.view(), DT).unwrap().with_weights(&[1.0, 0.0, 1.0, 1.0, 1.0]);
        let found = measure(&misfit, &[silent, d.clone()], DT);
        assert_eq!(found, weighted.measure(&misfit).unwrap(), "{text}");
        assert_eq!(found.statuses[1], Status::Skipped);
        // Trace 0 has lost its only partner.
        assert_eq!(found.statuses[0] == Status::Skipped, text == "double_difference");
    }
    let no_reference =
        Gather::new(p.view(), d.view(), DT).unwrap().with_weights(&[0.0, 1.0, 1.0, 1.0, 1.0]);
    assert_eq!(
        no_reference.evaluate(&parse("source_independent reference=0")).unwrap().statuses,
        [Status::Skipped; 5]
    );
}

#[test]
fn a_bad_index_or_sample_is_named() {
    let [mut p, d] = shot(9);
    let evaluate = |text: &str, p: &Array2<f64>| {
        Gather::new(p.view(), d.view(), DT)?.evaluate(&text.parse::<AnyMisfit>()?)
    };
    assert_refused(
        evaluate("double_difference pairs=0:1/5:2", &p),
        &["pairs is 5", "traces in a shot, 5"],
    );
    assert_refused(evaluate("double_difference pairs=0:1/2:2", &p), &["trace 2", "itself"]);
    assert_refused(evaluate("source_independent reference=5", &p), &["reference is 5"]);
    assert_refused(evaluate("shared_awi", &p), &["max_frequency", "needs"]);
    p[[3, 7]] = f64::INFINITY;
    assert_refused(evaluate("double_difference", &p), &["sample 7 of trace 3"]);
}

#[test]
fn double_differences_are_those_of_traveltime_unless_the_data_correlate_badly() {
    let [p, mut d] = shot(10);
    d.row_mut(4).assign(&seismisfit::ndarray::aview1(&noise(SAMPLES, 0)));
    let shift = |x: &Array2<f64>, i, j| {
        Traveltime::new().shift(&x.row(i).to_vec(), &x.row(j).to_vec(), DT).unwrap()
    };
    let term = |i, j| 0.25 * (shift(&p, i, j) - shift(&d, i, j)).powi(2);
    let expected = [term(0, 2), 0.0, term(0, 2) + term(3, 2), term(3, 2), 0.0];
    let shot = [p, d];
    let found =
        measure(&parse("double_difference pairs=0:2/3:2/4:0 min_correlation=0.5"), &shot, DT);
    assert!(relative_error(&found.trace_values, &expected) < 1e-10);
    assert_eq!([found.statuses[1], found.statuses[4]], [Status::Skipped; 2]);

    let limited = measure(&parse("double_difference pairs=0:1 max_lag=0.01"), &shot, DT);
    assert_eq!(limited.statuses[..2], [Status::Unconverged; 2]);
    assert!(limited.adjoint_source.iter().all(|&r| r == 0.0));
}

#[test]
fn the_source_independent_misfit_is_its_convolutions_written_out() {
    let mut shot = shot(11);
    shot[1].row_mut(2).mapv_inplace(|x| 3.0 * x);
    let [p, d] = &shot;
    let convolved = |i: usize, j: usize| {
        let at = |n: usize| {
            (n.saturating_sub(SAMPLES - 1)..=n.min(SAMPLES - 1))
                .map(|k| p[[i, k]] * d[[j, n - k]] * DT)
                .sum::<f64>()
        };
        Vec::from_iter((0..2 * SAMPLES - 1).map(at))
    };
    let own = convolved(2, 2).iter().map(|x| x * x * DT).sum::<f64>();
    for (options, kept, divisor) in [
        ("", usize::MAX, own),
        ("normalized=false", usize::MAX, 1.0),
        ("truncated=true", SAMPLES, own),
    ] {
        let value = |i: usize| {
            let residuals = convolved(i, 2).into_iter().zip(convolved(2, i)).take(kept);
            residuals.map(|(a, b)| 0.5 * (a - b).powi(2) * DT / divisor).sum::<f64>()
        };
        let found = measure(&parse(&format!("source_independent {options}")), &shot, DT);
        assert!(
            relative_error(&found.trace_values, &Vec::from_iter((0..TRACES).map(value))) < 1e-12
        );
    }
}

#[test]
fn shared_awi_with_no_neighbours_is_awi() {
    let shot = shot(12);
    let plain = measure(&Awi::new().with_max_frequency(20.0).unwrap(), &shot, DT);
    for stacking in ["least_squares", "mean"] {
        let alone = measure(
            &parse(&format!("shared_awi max_frequency=20 neighbors=0 stacking={stacking}")),
            &shot,
            DT,
        );
        assert!(relative_error(&alone.trace_values, &plain.trace_values) < 1e-12);
        assert!(relative_error(&flat(&alone.adjoint_source), &flat(&plain.adjoint_source)) < 1e-10);
    }
}

#[test]
fn a_gather_of_two_events_has_its_reference_values() {
    let gather = |picks: fn(f64) -> [(f64, f64); 2]| {
        let rows = (0..5).flat_map(|i| events(1024, 0.004, 5.0, &picks(f64::from(i))));
        Array2::from_shape_vec((5, 1024), rows.collect()).unwrap()
    };
    let shot = [
        gather(|i| [(1.0 + 0.05 * i, 1.0), (2.9, 0.7)]),
        gather(|i| [(1.1 + 0.03 * i, 1.0), (2.5 - 0.02 * i, 0.5)]),
    ];
    for (text, expected, tolerance) in [
        ("double_difference", 3.671188e-4, 1e-5),
        ("source_independent reference=0", 4.306475, 1e-5),
        ("shared_awi max_frequency=20 neighbors=1", 1.5356, 2e-3),
        ("shared_awi max_frequency=20 neighbors=1 stacking=mean", 1.7690, 2e-3),
    ] {
        let found = measure(&parse(text), &shot, 0.004).value;
        assert!(relative_error(&[found], &[expected]) < tolerance, "{text}: {found}");
    }
}

/// Least squares on the stack of a shot's residuals, as a user would write it.
struct Stacked;

impl Describe for Stacked {
    fn couples_traces(&self) -> bool {
        true
    }
}

impl Misfit<f64> for Stacked {
    fn compute(
        &self,
        _: Pair<'_, f64>,
        _: Option<&mut [f64]>,
        _: &Workspace,
    ) -> Result<Measurement> {
        Ok(Measurement::SKIPPED)
    }

    fn compute_coupled(
        &self,
        pairs: Pairs<'_, f64>,
        sources: Option<&mut [f64]>,
        results: &mut [Measurement],
        _: &Workspace,
    ) -> Result<()> {
        let live = Vec::from_iter(
            (0..pairs.traces()).filter_map(|trace| Some((trace, pairs.get(trace)?))),
        );
        let residual =
            |i: usize| live.iter().map(|(_, pair)| pair.predicted()[i] - pair.observed()[i]).sum();
        let stack: Vec<f64> = (0..pairs.samples()).map(residual).collect();
        let weight: f64 = live.iter().map(|(trace, _)| pairs.weights()[*trace]).sum();
        let mut rows = Vec::from_iter(sources.unwrap_or_default().chunks_mut(pairs.samples()));
        for &(trace, _) in &live {
            results[trace] =
                Measurement::new(0.5 * pairs.dt() * stack.iter().map(|x| x * x).sum::<f64>());
            rows.get_mut(trace)
                .into_iter()
                .for_each(|row| row.copy_from_slice(&scaled(&stack, weight)));
        }
        Ok(())
    }
}

#[test]
fn a_coupled_misfit_from_outside_is_served_behind_pointers_and_wrappers() {
    use seismisfit::Wrap;
    let [p, d] = shot(13).map(|gather| {
        let mut columns = Array2::zeros((3, SAMPLES).f());
        columns.assign(&gather.slice(s![..3, ..]));
        columns
    });
    let misfit: Box<dyn Misfit<f64>> = Box::new(Stacked.normalized());
    let misfit = std::sync::Arc::new(misfit).bandpassed(2.0, 9.0).unwrap();
    let report = GradientCheck::new().check_shot(&misfit, p.view(), d.view(), DT).unwrap();
    assert!(report.passed, "{report}");
    assert!(measure(&misfit, &[p, d], DT).trace_values.iter().all(|&value| value > 0.0));
}
