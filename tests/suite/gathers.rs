//! Gathers: layouts, threads, weights, windows, errors and offset mutes.

use std::collections::HashSet;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use seismisfit::check::GradientCheck;
use seismisfit::ndarray::{Array1, Array2, ArrayD, ArrayView2, Axis, ShapeBuilder, arr0, s};
use seismisfit::{
    AnyMisfit, Describe, Error, Gather, GatherMeasurement, LeastSquares, Measurement, Misfit,
    OffsetMute, Pair, Status, Workspace, Wrap,
};

use crate::common::{DT, noise};
use crate::harness::{assert_refused, measure};

/// More than two blocks of traces, and a length that is no multiple of a tile.
const SHAPE: (usize, usize) = (78, 45);

type Measured = GatherMeasurement<Array2<f64>>;

/// It is not linear, mixes samples and skips silence, so any slip in a gather shows.
fn misfit() -> AnyMisfit {
    LeastSquares::new().normalized().bandpassed(3.0, 30.0).unwrap().into()
}

fn random(seed: u64) -> Array2<f64> {
    Array2::from_shape_vec(SHAPE, noise(SHAPE.0 * SHAPE.1, seed)).unwrap()
}

fn data() -> [Array2<f64>; 2] {
    let [mut p, d] = [1, 2].map(random);
    p.row_mut(5).fill(0.0);
    [p, d]
}

fn gather<'a>(p: &'a Array2<f64>, d: &'a Array2<f64>) -> Gather<'a, f64> {
    Gather::new(p.view(), d.view(), DT).unwrap()
}

fn in_pool<R: Send>(threads: usize, work: impl FnOnce() -> R + Send) -> R {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(work)
}

/// Asserts that `found` is what [`misfit`] gives trace by trace, with a window and weights.
#[track_caller]
fn assert_one_by_one(found: &Measured, window: ArrayView2<'_, f64>, weights: &[f64]) {
    let [p, d] = data().map(|side| side * window);
    let window = window.broadcast(SHAPE).unwrap();
    for (trace, &weight) in weights.iter().enumerate() {
        let one = measure(&misfit(), &p.row(trace).to_vec(), &d.row(trace).to_vec(), DT).unwrap();
        assert_eq!(found.trace_values[trace], weight * one.value);
        assert_eq!(found.statuses[trace], if weight > 0.0 { one.status } else { Status::Skipped });
        let source = Array1::from(one.source) * window.row(trace) * weight;
        assert_eq!(found.adjoint_source.row(trace), source);
    }
    assert_eq!(found.value, found.trace_values.iter().sum::<f64>());
    assert_eq!(found.trace_values.len(), weights.len());
}

/// The same array in row-major, column-major, reversed and gapped storage.
fn layouts(array: &Array2<f64>) -> [Array2<f64>; 4] {
    let (rows, columns) = array.dim();
    let mut layouts = [
        Array2::zeros((rows, columns)),
        Array2::zeros((rows, columns).f()),
        Array2::zeros((rows, columns)).slice_move(s![..;-1, ..;-1]),
        Array2::from_elem((2 * rows, 3 * columns), f64::NAN).slice_move(s![..;2, 1..;3]),
    ];
    layouts.iter_mut().for_each(|layout| layout.assign(array));
    layouts
}

/// Least squares, which first shows each pair to a closure.
struct Spy<F>(F);

impl<F: Send + Sync> Describe for Spy<F> {}

impl<F: Fn(&[f64]) -> seismisfit::Result<()> + Send + Sync> Misfit<f64> for Spy<F> {
    fn compute(
        &self,
        pair: Pair<'_, f64>,
        source: Option<&mut [f64]>,
        workspace: &Workspace,
    ) -> seismisfit::Result<Measurement> {
        self.0(pair.predicted())?;
        LeastSquares::new().compute(pair, source, workspace)
    }
}

#[test]
fn any_mix_of_layouts_gives_the_same_bits() {
    let ([p, d], window) = (data(), random(3));
    let expected = gather(&p, &d).with_window(window.view()).measure(&misfit()).unwrap();
    assert_one_by_one(&expected, window.view(), &[1.0; SHAPE.0]);
    let [p, d, windows] = [p, d, window].map(|array| layouts(&array));
    for mix in 0..256 {
        let gather = gather(&p[mix % 4], &d[mix / 4 % 4]).with_window(windows[mix / 16 % 4].view());
        let source = &mut layouts(&Array2::from_elem(SHAPE, f64::NAN))[mix / 64];
        let found = gather.measure_into(&misfit(), source.view_mut()).unwrap();
        assert!(found.trace_values == expected.trace_values && *source == expected.adjoint_source);
    }
}

#[test]
fn any_number_of_threads_gives_the_same_bits() {
    let [p, d] = data();
    let expected = gather(&p, &d).with_threads(1).measure(&misfit()).unwrap();
    for threads in [1, 2, 3, 7] {
        assert_eq!(in_pool(threads, || gather(&p, &d).measure(&misfit())).unwrap(), expected);
        let capped =
            in_pool(4, || gather(&p, &d).with_threads(threads).evaluate(&misfit())).unwrap();
        assert_eq!((capped.value, &capped.statuses), (expected.value, &expected.statuses));
    }
}

#[test]
fn no_more_threads_work_than_were_asked_for() {
    let [p, d] = data();
    let workers = |threads: usize| {
        let seen = Mutex::new(HashSet::new());
        let spy = Spy(|_: &[f64]| {
            seen.lock().unwrap().insert(std::thread::current().id());
            std::thread::yield_now();
            Ok(())
        });
        gather(&p, &d).with_threads(threads).evaluate(&spy).unwrap();
        seen.into_inner().unwrap()
    };
    assert_eq!(workers(1), HashSet::from([std::thread::current().id()]));
    assert!(in_pool(6, || workers(2)).len() <= 2);
}

#[test]
fn time_may_be_any_axis_of_any_rank() {
    let [p, d] = data();
    let weights: Vec<_> = (0..SHAPE.0).map(|trace| 0.5 * trace as f64).collect();
    let expected = gather(&p, &d).with_weights(&weights).measure(&misfit()).unwrap();
    for others in [&[78][..], &[6, 13], &[2, 3, 1, 13]] {
        for time_axis in 0..=others.len() {
            let arrange = |array: &Array2<f64>| -> ArrayD<f64> {
                let mut axes: Vec<_> = (0..others.len()).collect();
                axes.insert(time_axis, others.len());
                let split = array.to_shape([others, &[SHAPE.1]].concat()).unwrap();
                split.permuted_axes(axes).as_standard_layout().into_owned()
            };
            let (p, d) = (arrange(&p), arrange(&d));
            let gather = Gather::new(p.view(), d.view(), DT).unwrap().with_time_axis(time_axis);
            let found = gather.with_weights(&weights).measure(&misfit()).unwrap();
            assert_eq!(found.trace_values, expected.trace_values);
            assert_eq!(found.adjoint_source, arrange(&expected.adjoint_source));
        }
    }
    let single = Gather::new(p.row(2), d.row(2), DT).unwrap().measure(&misfit()).unwrap();
    assert_eq!(single.adjoint_source, expected.adjoint_source.row(2));
}

#[test]
fn plain_slices_work_with_either_axis_as_time() {
    let ([p, d], window) = (data(), random(3));
    let expected = gather(&p, &d).with_window(window.view()).measure(&misfit()).unwrap();
    for (time_axis, axes) in [(1, [0, 1]), (0, [1, 0])] {
        let flat = |a: &Array2<f64>| a.view().permuted_axes(axes).iter().copied().collect();
        let [p, d, window]: [Vec<_>; 3] = [&p, &d, &window].map(flat);
        let shape = axes.map(|axis| [SHAPE.0, SHAPE.1][axis]);
        let gather = Gather::from_slices(&p, &d, shape, DT).unwrap().with_time_axis(time_axis);
        let mut source = vec![f64::NAN; p.len()];
        let found = gather.with_window_slice(&window).unwrap();
        let found = found.measure_into_slice(&misfit(), &mut source).unwrap();
        assert_eq!((found.value, source), (expected.value, flat(&expected.adjoint_source)));
    }
}

#[test]
fn a_window_broadcasts_and_a_trace_of_weight_zero_is_not_read() {
    let ([mut p, mut d], full) = (data(), random(3));
    let weights: Vec<_> = (0..SHAPE.0).map(|trace| 0.7 * (trace % 4) as f64).collect();
    p.row_mut(4).fill(f64::NAN);
    d.row_mut(8).fill(f64::INFINITY);
    let weighted = gather(&p, &d).with_weights(&weights);
    for window in [full.view(), full.slice(s![..1, ..]), full.slice(s![.., ..1])] {
        let found = weighted.clone().with_window(window).measure(&misfit()).unwrap();
        assert_one_by_one(&found, window, &weights);
    }
    let found = weighted.with_window(full.row(0)).measure(&misfit()).unwrap();
    assert_one_by_one(&found, full.slice(s![..1, ..]), &weights);
}

#[test]
fn the_adjoint_gather_is_the_derivative_of_the_total_through_window_and_weights() {
    let [p, d, window] = [1, 2, 3].map(|seed| random(seed).into_raw_vec_and_offset().0);
    let weights: Vec<_> = (0..SHAPE.0).map(|trace| (trace % 3) as f64).collect();
    let run = |p: &[f64]| {
        let gather = Gather::from_slices(p, &d, SHAPE.into(), DT)?.with_window_slice(&window)?;
        gather.with_weights(&weights).with_threads(1).measure(&misfit())
    };
    let value = |p: &[f64]| run(p).map(|result| result.value);
    let source = |p: &[f64]| run(p).map(|result| result.adjoint_source.into_iter().collect());
    let report = GradientCheck::new().try_check_closures(value, source, &p, DT).unwrap();
    assert!(report.passed, "{report}");
}

#[test]
fn min_amplitude_is_inclusive_and_applies_after_the_window() {
    let (p, d, window) = ([0.1f32, 0.0, 0.11, 0.0, 0.0, 9.0], [1.0; 6], [1.0, 0.01]);
    let gather = Gather::from_slices(&p, &d, [3, 2], DT).unwrap().with_min_amplitude(0.1);
    let found = gather.with_window((&window).into()).evaluate(&LeastSquares::new()).unwrap();
    assert_eq!(found.statuses, [Status::Skipped, Status::Measured, Status::Skipped]);
}

#[test]
fn the_first_bad_trace_is_the_one_named_on_any_number_of_threads() {
    let [mut p, d] = data();
    p.slice_mut(s![31.., 7]).fill(f64::NAN);
    let refusal = Error::Custom("refused".into());
    let picky = Spy(|trace: &[f64]| if trace[0] == 0.0 { Err(refusal.clone()) } else { Ok(()) });
    for threads in [1, 2, 5] {
        in_pool(threads, || {
            for _ in 0..20 {
                assert_refused(gather(&p, &d).measure(&misfit()), &["sample 7 of trace 31"]);
                let found = gather(&p, &d).evaluate(&picky);
                assert!(
                    matches!(found, Err(Error::InTrace { trace: 5, cause, .. }) if *cause == refusal)
                );
            }
        });
    }
}

#[test]
fn the_cancel_flag_stops_the_work_before_the_next_trace() {
    let [p, d] = data();
    for threads in [1, 3] {
        let (flag, calls) = (AtomicBool::new(false), Mutex::new(0));
        let spy = Spy(|_: &[f64]| {
            let mut calls = calls.lock().unwrap();
            *calls += 1;
            flag.store(*calls >= 10, Ordering::Relaxed);
            Ok(())
        });
        let result = in_pool(threads, || gather(&p, &d).with_cancel_flag(&flag).measure(&spy));
        assert_eq!(result, Err(Error::Cancelled));
        assert!((10..10 + threads).contains(&calls.into_inner().unwrap()));
    }
}

#[test]
fn a_gather_of_no_traces_has_value_zero() {
    let none = Array2::zeros((0, 10));
    let found = gather(&none, &none).measure(&misfit()).unwrap();
    assert_eq!((found.value, found.statuses.len(), found.adjoint_source.dim()), (0.0, 0, (0, 10)));
}

#[test]
fn bad_shapes_and_settings_are_refused_with_their_figures() {
    let [p, d] = data();
    let refused = |gather: Gather<'_, f64>, words: &[&str]| {
        assert_refused(gather.measure(&misfit()), words);
    };
    assert_refused(Gather::new(p.view(), d.t(), DT), &["[78, 45]", "[45, 78]"]);
    refused(Gather::new(p.view(), d.view(), -1.0).unwrap(), &["dt is -1"]);
    refused(gather(&p, &d).with_time_axis(2), &["time_axis is 2"]);
    refused(gather(&p, &d).with_threads(0), &["threads is 0"]);
    refused(gather(&p, &d).with_min_amplitude(f64::NAN), &["min_amplitude is NaN"]);
    refused(gather(&p, &d).with_weights(&[1.0; 77]), &["weights", "77", "78"]);
    refused(gather(&p, &d).with_weights(&[-1.0; 78]), &["weight is -1", "trace 0"]);
    refused(gather(&p, &d).with_window(p.column(0)), &["window", "[78]", "[78, 45]"]);
    refused(gather(&p, &d).with_window(arr0(f64::NAN).view()), &["window is NaN", "trace 0"]);
    let empty = Array2::zeros((3, 0));
    refused(gather(&empty, &empty), &["0 samples"]);
    let scalar = arr0(1.0);
    let no_axes = Gather::new(scalar.view(), scalar.view(), DT).unwrap();
    assert_refused(no_axes.measure(&misfit()), &["axes"]);

    let mut wrong = Array2::zeros((78, 44));
    assert_refused(gather(&p, &d).measure_into(&misfit(), wrong.view_mut()), &["[78, 44]"]);
    for len in [5, 7] {
        let (right, wrong, size) = ([1.0; 6], vec![1.0; len], format!("[{len}]"));
        assert_refused(Gather::from_slices(&right, &wrong, [2, 3], DT), &["observed", &size]);
        let gather = Gather::from_slices(&right, &right, [2, 3], DT).unwrap();
        assert_refused(gather.clone().with_window_slice(&wrong), &["window", &size, "[2, 3]"]);
        assert_refused(
            gather.measure_into_slice(&misfit(), &mut vec![0.0; len]),
            &["source", &size],
        );
    }
    assert_refused(Gather::from_slices(&[1.0], &[1.0], [usize::MAX, 2], DT), &["predicted"]);
}

#[test]
fn a_weight_or_window_that_overflows_is_an_error() {
    let (p, d, misfit) = ([1e30f32, 0.0], [0.0; 2], LeastSquares::new());
    let gather = Gather::from_slices(&p, &d, [1, 2], DT).unwrap();
    assert_refused(gather.clone().with_weights(&[1e20]).measure(&misfit), &["overflows f32"]);
    assert_refused(gather.clone().with_weights(&[1e300]).evaluate(&misfit), &["overflows f64"]);
    assert_refused(gather.with_window_slice(&p).unwrap().evaluate(&misfit), &["overflows f32"]);
}

/// The time of each trace's edge, from the area of the window before it.
fn edges(mute: OffsetMute, offsets: &[f64]) -> Array1<f64> {
    let before = mute.with_taper(0.2).unwrap().before::<f64>(offsets, 500, DT).unwrap();
    ((before.sum_axis(Axis(1)) - 0.5) * DT).mapv(|time| (time * 1e4).round() / 1e4)
}

#[test]
fn a_mute_follows_its_line_on_both_sides_of_the_source() {
    let linear = OffsetMute::linear(0.4, 1500.0).unwrap();
    assert_eq!(edges(linear, &[0.0, 750.0, -750.0, 3000.0]).to_vec(), [0.4, 0.9, 0.9, 2.4]);
    let picked = OffsetMute::from_picks([(100.0, 0.5), (300.0, 1.5), (400.0, 1.0)]).unwrap();
    let offsets = [0.0, 100.0, -150.0, 300.0, 350.0, 9e9];
    assert_eq!(edges(picked, &offsets).to_vec(), [0.5, 0.5, 0.75, 1.5, 1.25, 1.0]);
}

#[test]
fn the_two_sides_of_a_mute_add_up_to_one_and_its_taper_is_centred() {
    let sharp = OffsetMute::linear(1.0, 1.0).unwrap();
    let soft = sharp.clone().with_taper(1.0).unwrap();
    let low = 0.5 - 0.125f64.sqrt();
    for (mute, ramp) in
        [(sharp, [0.0, 0.0, 1.0, 1.0, 1.0]), (soft, [0.0, low, 0.5, 1.0 - low, 1.0])]
    {
        let after = mute.after::<f64>(&[0.0], 9, 0.25).unwrap();
        assert!(after.iter().skip(2).zip(ramp).all(|(found, ramp)| (found - ramp).abs() < 1e-15));
        assert_eq!(
            mute.before::<f64>(&[0.0], 9, 0.25).unwrap() + after,
            Array2::<f64>::ones((1, 9))
        );
    }
}

#[test]
fn a_bad_mute_is_refused_by_name() {
    assert_refused(OffsetMute::linear(f64::NAN, 1500.0), &["intercept"]);
    assert_refused(OffsetMute::linear(0.0, 0.0), &["velocity"]);
    assert_refused(OffsetMute::from_picks([]), &["picks"]);
    assert_refused(OffsetMute::from_picks([(2.0, 1.0), (2.0, 3.0)]), &["offset", "above"]);
    assert_refused(OffsetMute::from_picks([(0.0, f64::NAN)]), &["time"]);
    let mute = OffsetMute::linear(0.0, 1500.0).unwrap();
    assert_refused(mute.clone().with_taper(-1.0), &["taper"]);
    assert_refused(mute.after::<f32>(&[0.0, f64::NAN], 10, DT), &["offset", "trace 1"]);
    assert_refused(mute.before::<f32>(&[0.0], 0, DT), &["0 samples"]);
    assert_refused(mute.before::<f32>(&[0.0; 1000], 1 << 24, DT), &["limit"]);
}
