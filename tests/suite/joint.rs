//! The data side of joint inversion.

use std::sync::atomic::AtomicBool;

use crate::common::{DT, Signal, noise, pair};
use approx::assert_relative_eq;
use seismisfit::joint::{JointGather, JointMeasurement, Separation};
use seismisfit::ndarray::{Array1, Array2, ArrayView2, s};
use seismisfit::{Awi, Error, Lawi, LeastSquares, Misfit, OffsetMute, Result, Status};

const OFFSETS: [f64; 6] = [0.0, -150.0, 300.0, 450.0, -600.0, 750.0];
const SAMPLES: usize = 256;

/// The background, the full and the observed gather.
type Data = [Array2<f64>; 3];

fn data() -> Data {
    [0, 100, 200].map(|seed| {
        let traces = (0..6).flat_map(|i| pair(Signal::NoisyEvents, SAMPLES, seed + i)[0].clone());
        Array1::from_iter(traces).into_shape_with_order((6, SAMPLES)).unwrap()
    })
}

fn line() -> OffsetMute {
    OffsetMute::linear(0.8, 1500.0).unwrap().with_taper(0.2).unwrap()
}

fn gather<'a>(data: &'a Data, separation: Separation<'a, f64>) -> JointGather<'a, f64> {
    let [background, full, observed] = data.each_ref().map(|rows| rows.view());
    JointGather::new(background, full, observed, DT, separation).unwrap()
}

fn least_squares(gather: &JointGather<'_, f64>) -> Result<JointMeasurement<Array2<f64>>> {
    gather.measure(&LeastSquares::new(), &LeastSquares::new())
}

#[test]
fn least_squares_gives_the_papers_value_and_sources() {
    let (data, line) = (data(), line());
    let separation = Separation::by_offset(&line, &OFFSETS).with_term_weights(2.0, 100.0).unwrap();
    let result = least_squares(&gather(&data, separation)).unwrap();

    let [background, full, observed] = &data;
    let early = 2f64.sqrt() * line.before::<f64>(&OFFSETS, SAMPLES, DT).unwrap();
    let late = 10.0 * line.after::<f64>(&OFFSETS, SAMPLES, DT).unwrap();
    let diving = &early * (background - observed);
    let reflected = &late * (full - background - observed);
    let energy = |residual: &Array2<f64>| 0.5 * DT * residual.pow2().sum();
    assert_relative_eq!(result.diving.value, energy(&diving), max_relative = 1e-12);
    assert_relative_eq!(result.value, energy(&diving) + energy(&reflected), max_relative = 1e-12);
    let gap = |found: &Array2<f64>, expected: Array2<f64>| (found - expected).abs().sum();
    assert!(gap(&result.full_source, &late * &reflected) < 1e-9);
    assert!(gap(&result.background_source, early * diving - late * reflected) < 1e-9);
}

#[test]
fn both_sources_meet_finite_differences_for_any_two_misfits() {
    let lawi = Lawi::new(0.15).unwrap();
    let misfits: [&dyn Misfit<f64>; 3] = [&LeastSquares::new(), &Awi::default(), &lawi];
    let (data, line) = (data(), line());
    let separation = Separation::by_offset(&line, &OFFSETS).with_term_weights(0.7, 3.0).unwrap();
    let direction = Array2::from_shape_vec((6, SAMPLES), noise(6 * SAMPLES, 1)).unwrap();
    for (diving, reflected) in misfits.iter().flat_map(|a| misfits.iter().map(move |b| (a, b))) {
        let result = gather(&data, separation.clone()).measure(diving, reflected).unwrap();
        for (moved, source) in [result.background_source, result.full_source].iter().enumerate() {
            let value = |step: f64| {
                let mut data = data.clone();
                data[moved].scaled_add(step, &direction);
                gather(&data, separation.clone()).evaluate(diving, reflected).unwrap().value
            };
            assert_relative_eq!(value(0.0), result.value, max_relative = 1e-12);
            let slope = (value(1e-6) - value(-1e-6)) / 2e-6;
            assert_relative_eq!(slope, (source * &direction).sum() * DT, max_relative = 1e-6);
        }
    }
}

#[test]
fn rwi_drops_the_diving_term() {
    let (data, line) = (data(), line());
    let both = Separation::by_offset(&line, &OFFSETS);
    let joint = least_squares(&gather(&data, both.clone())).unwrap();
    let rwi = least_squares(&gather(&data, both.with_term_weights(0.0, 1.0).unwrap())).unwrap();
    assert_eq!(rwi.value, joint.reflected.value);
    assert_eq!(rwi.diving.statuses, [Status::Skipped; 6]);
    assert_eq!(rwi.background_source, -joint.full_source);
}

#[test]
fn any_rank_time_axis_or_container_gives_the_same_bits() {
    let (data, line, misfit) = (data(), line(), LeastSquares::new());
    let separation = Separation::by_offset(&line, &OFFSETS);
    let expected = least_squares(&gather(&data, separation.clone()).with_threads(1)).unwrap();

    let cube = |rows: &Array2<f64>| {
        rows.clone().into_shape_with_order((2, 3, SAMPLES)).unwrap().permuted_axes([0, 2, 1])
    };
    let [a, b, c] = data.each_ref().map(cube);
    let gathers = JointGather::new(a.view(), b.view(), c.view(), DT, separation.clone()).unwrap();
    let found = gathers.with_time_axis(1).measure(&misfit, &misfit).unwrap();
    assert_eq!((&found.diving, &found.reflected), (&expected.diving, &expected.reflected));
    assert_eq!(found.background_source, cube(&expected.background_source));

    let [a, b, c] = data.each_ref().map(|rows| rows.as_slice().unwrap());
    let slices = JointGather::from_slices(a, b, c, [6, SAMPLES], DT, separation).unwrap();
    assert_eq!(least_squares(&slices).unwrap(), expected);

    let early = line.before(&OFFSETS, SAMPLES, DT).unwrap();
    let late = line.after(&OFFSETS, SAMPLES, DT).unwrap();
    let windows = Separation::by_windows(early.view(), late.view());
    assert_eq!(least_squares(&gather(&data, windows)).unwrap(), expected);
}

#[test]
fn dead_and_faint_traces_are_skipped() {
    let (mut data, line) = (data(), line());
    data.iter_mut().for_each(|rows| rows.row_mut(1).fill(f64::NAN));
    let unscattered = data[0].row(4).to_owned();
    data[1].row_mut(4).assign(&unscattered);
    let gather = gather(&data, Separation::by_offset(&line, &OFFSETS))
        .with_weights(&[1.0, 0.0, 1.0, 1.0, 1.0, 1.0])
        .with_min_amplitude(1e-9);
    let result = least_squares(&gather).unwrap();
    let skipped = |statuses: &[Status]| -> Vec<usize> {
        (0..6).filter(|&trace| statuses[trace] == Status::Skipped).collect()
    };
    assert_eq!(skipped(&result.diving.statuses), [1]);
    assert_eq!(skipped(&result.reflected.statuses), [1, 4]);
    assert!(result.background_source.row(1).iter().all(|&sample| sample == 0.0));
}

#[test]
fn bad_input_is_named() {
    let (data, line) = (data(), line());
    let separation = || Separation::by_offset(&line, &OFFSETS);
    let message = |gather: JointGather<'_, f64>| least_squares(&gather).unwrap_err().to_string();
    for (index, name) in ["background", "full", "observed"].into_iter().enumerate() {
        let mut data = data.clone();
        data[index][[2, 7]] = f64::NAN;
        let expected = format!("{name} is NaN at sample 7 of trace 2");
        assert_eq!(message(gather(&data, separation())), expected);
    }
    let few = Separation::by_offset(&line, &OFFSETS[..5]);
    assert!(message(gather(&data, few)).starts_with("offsets has shape [5]"));
    let short: ArrayView2<'_, f64> = data[0].slice(s![.., ..9]);
    let windows = Separation::by_windows(short, short);
    assert!(message(gather(&data, windows)).starts_with("window has shape [6, 9]"));
    assert!(message(gather(&data, separation()).with_time_axis(2)).starts_with("time_axis is 2"));
    assert!(message(gather(&data, separation()).with_weights(&[1.0])).starts_with("weights has"));
    let refused = JointGather::new(data[0].view(), short, data[2].view(), DT, separation());
    assert!(matches!(refused, Err(Error::ShapeMismatch { argument: "full", .. })));
    let refused = separation().with_term_weights(1.0, -1.0);
    assert!(matches!(refused, Err(Error::OutOfRange { name: "reflected_weight", .. })));
    let flag = AtomicBool::new(true);
    let cancelled = least_squares(&gather(&data, separation()).with_cancel_flag(&flag));
    assert_eq!(cancelled, Err(Error::Cancelled));
}
