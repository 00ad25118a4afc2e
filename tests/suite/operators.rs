//! The operators, against their transposes and against plain versions of what they do.

use std::f64::consts::TAU;
use std::sync::Arc;

use seismisfit::check::{GradientCheck, dot_test};
use seismisfit::field::{PointSource, WaveletFilter};
use seismisfit::ndarray::{Array1, Array2, arr0, array, aview1};
use seismisfit::operator::{Derivative, Detrend, Ends, Mute, Resample, Rotation};
use seismisfit::signal::{Bandpass, Sampling};
use seismisfit::{
    Gather, LeastSquares, Linear, Misfit, Operator, Result, Rgls, Status, Window, Workspace, Wrap,
};

use crate::common::{DT, Signal, noise, pair, relative_error};
use crate::harness::{assert_refused, for_each};

const SAMPLES: usize = 150;

trait Both: Operator<f32> + Operator<f64> {}
impl<A: Operator<f32> + Operator<f64>> Both for A {}

fn resample(step: f64, start: f64, samples: usize, ends: Ends) -> Result<Resample> {
    Ok(Resample::new(step * DT)?.with_start(start * DT)?.with_samples(samples)?.with_ends(ends))
}

/// Each operator for traces of so many `samples`, with its source text.
fn all(samples: usize) -> Result<Vec<(String, Arc<dyn Both>)>> {
    macro_rules! labelled {
        ($($operator:expr,)+) => { vec![$((stringify!($operator).to_owned(), Arc::new($operator) as _)),+] };
    }
    Ok(labelled![
        Mute::new(noise(samples, 1))?,
        Window::new(0.0, 0.9)?,
        Bandpass::new(2.0, 12.0)?,
        Derivative::new(),
        Derivative::new().with_order(2)?.with_negated(true),
        Detrend::new(0.3)?,
        Detrend::new(9.0)?.with_first(2)?.with_samples(100)?,
        Resample::new(0.37 * DT)?,
        Resample::new(2.5 * DT)?,
        resample(1.0, -3.25, 170, Ends::Reflected)?,
        resample(3.0, 40.5, 20, Ends::Reflected)?,
        Rotation::new(37.0)?,
        Rotation::new(200.0)?.with_azimuths(10.0, 70.0)?,
        Rotation::new(200.0)?.with_azimuths(10.0, 70.0)?.with_inverse(true),
        WaveletFilter::new(&noise(9, 2), -3.0 * DT, DT)?,
        PointSource::new(1500.0)?.with_delay(0.1)?,
        Derivative::new().then(Resample::new(2.0 * DT)?).then(Rotation::new(10.0)?),
    ])
}

#[test]
fn every_transpose_passes_the_dot_test_at_any_length_and_in_both_precisions() {
    for samples in [1, 2, 3, 7, SAMPLES] {
        for_each(all(samples).unwrap(), |operator| {
            let report = dot_test::<f64>(operator, samples, DT).unwrap();
            // A line fits one or two samples exactly, which leaves only rounding to test.
            let output = operator.applied(Array2::<f64>::ones((2, samples)).view(), DT).unwrap();
            let is_void = samples < 7 && output.iter().all(|x| x.abs() < 1e-12);
            assert!(report.passed || is_void, "{samples} samples: {report}");
            let report = dot_test::<f32>(operator, samples, DT).unwrap();
            assert!(report.passed || is_void, "{samples} samples of f32: {report}");
        });
    }
}

#[test]
fn the_dot_test_finds_a_wrong_transpose() {
    struct Forgetful;
    impl Linear for Forgetful {}
    impl Operator<f64> for Forgetful {
        fn forward(&self, x: &[f64], y: &mut [f64], on: Sampling, work: &Workspace) -> Result<()> {
            Derivative::new().forward(x, y, on, work)
        }

        fn transpose(
            &self,
            y: &[f64],
            x: &mut [f64],
            on: Sampling,
            work: &Workspace,
        ) -> Result<()> {
            Derivative::new().transpose(y, x, on, work).map(|()| x[0] = 0.0)
        }
    }
    let report = dot_test(&Forgetful, 5000, DT).unwrap();
    assert!(!report.passed && report.to_string().contains("wrong"), "{report}");
}

fn shot() -> [Array2<f64>; 2] {
    let pairs = [0, 1, 2, 3].map(|seed| pair(Signal::NoisyEvents, SAMPLES, seed));
    [0, 1].map(|side| Array2::from_shape_fn((4, SAMPLES), |(trace, at)| pairs[trace][side][at]))
}

#[test]
fn a_misfit_through_an_operator_is_that_of_its_output_and_has_the_exact_source() {
    let ([p, d], weights) = (shot(), [1.0, 0.5, 2.0, 3.0]);
    for_each(all(SAMPLES).unwrap(), |operator| {
        let misfit = LeastSquares::new().through(operator);
        let gather = Gather::new(p.view(), d.view(), DT).unwrap().with_weights(&weights);
        let found = gather.measure(&misfit).unwrap();

        let dt = operator.output(Sampling::new(SAMPLES, DT).unwrap()).unwrap().dt();
        let [p, d] = [&p, &d].map(|side| operator.applied(side.view(), DT).unwrap());
        let plain = Gather::new(p.view(), d.view(), dt).unwrap().with_weights(&weights);
        let plain = plain.measure(&LeastSquares::new()).unwrap();
        assert_eq!(found.trace_values, plain.trace_values);
        let source = operator.transposed(plain.adjoint_source.view(), DT, SAMPLES).unwrap();
        let sources = [&found.adjoint_source, &source].map(|it| it.as_slice().unwrap());
        assert!(relative_error(sources[0], sources[1]) < 1e-13);

        let report = GradientCheck::new().check_gather(&misfit, &gather).unwrap();
        assert!(report.passed, "{report}");
    });
}

#[test]
fn an_anchor_and_a_span_go_through_a_change_of_times() {
    let ([p, d], halved) = (pair(Signal::Events, SAMPLES, 3), Resample::new(2.0 * DT).unwrap());
    let report = GradientCheck::new().check(&Rgls::new().through(halved), &p, &d, DT).unwrap();
    assert!(report.passed && report.frozen_target, "{report}");
    let input = Sampling::new(SAMPLES, DT).unwrap();
    let later = halved.with_start(10.0 * DT).unwrap();
    assert_eq!([11..31, 0..5, 0..SAMPLES].map(|it| later.span(it, input)), [1..11, 0..0, 0..70]);
}

#[test]
fn resampling_keeps_its_band_and_stops_what_would_alias() {
    let wave = |cycles: f64, at: f64| (TAU * cycles * at + 1.0).sin();
    for step in [0.31, 1.0, 2.0, 4.7] {
        let (times, nyquist) =
            (resample(step, 700.4, 100, Ends::Zero).unwrap(), 0.5 / step.max(1.0));
        let error = |cycles: f64, gain: f64| {
            let trace = Array1::from_shape_fn(2000, |i| wave(cycles, i as f64));
            let due = Array1::from_shape_fn(100, |i| gain * wave(cycles, 700.4 + step * i as f64));
            (times.applied(trace.view(), DT).unwrap() - due).fold(0.0, |most, x| x.abs().max(most))
        };
        assert!(error(0.3 * nyquist, 1.0) < 2e-4 && error(0.8 * nyquist, 1.0) < 3e-3, "{step}");
        assert!(step <= 1.0 || error(1.02 * nyquist, 0.0) < 1e-5, "{step}");
    }
}

#[test]
fn reflected_ends_carry_an_offset_and_a_trend_beyond_a_short_record() {
    let line = |at: f64| 1e6 + 0.5 * at;
    let trace = Array1::from_shape_fn(6, |i| line(i as f64));
    let times = resample(1.0, -20.0, 50, Ends::Reflected).unwrap();
    let found = times.applied(trace.view(), DT).unwrap();
    assert!(found.indexed_iter().all(|(i, x)| (x - line(i as f64 - 20.0)).abs() < 1e-8));
}

#[test]
fn detrending_removes_a_line_and_leaves_quiet_ends_alone() {
    let event = Array1::from_shape_fn(SAMPLES, |i| f64::from((60..90).contains(&i)));
    let detrend = Detrend::new(0.3).unwrap();
    assert_eq!(detrend.applied(event.view(), DT).unwrap(), event);
    let drifting = &event + Array1::linspace(5.0, -9.0, SAMPLES);
    assert!((detrend.applied(drifting.view(), DT).unwrap() - &event).abs().sum() < 1e-11);
    let late = detrend.with_first(10).unwrap().applied(drifting.view(), DT).unwrap();
    assert!((late - &event).abs().sum() < 1e-11);
}

#[test]
fn differences_and_rotations_have_their_signs() {
    let squares = aview1(&[1.0, 4.0, 9.0]);
    assert_eq!(Derivative::new().applied(squares, 0.5).unwrap(), array![4.0, 8.0, -4.0]);
    let pressure = Derivative::new().with_order(2).unwrap().with_negated(true);
    assert_eq!(pressure.applied(squares, 0.5).unwrap(), array![-8.0, -8.0, 56.0]);

    // With the source to the west, R is east and T is south.
    let (north_east, from_west) = (array![[1.0], [2.0]], Rotation::new(270.0).unwrap());
    assert_eq!(from_west.applied(north_east.view(), DT).unwrap(), array![[2.0], [-1.0]]);
    let skew = from_west.with_azimuths(20.0, 75.0).unwrap();
    let back = skew.then(skew.with_inverse(true)).applied(north_east.view(), DT).unwrap();
    assert!((back - north_east).abs().sum() < 1e-14_f64);
}

#[test]
fn components_are_skipped_together() {
    let [p, d] = shot();
    let gather = Gather::new(p.view(), d.view(), DT).unwrap().with_weights(&[1.0, 0.0, 1.0, 1.0]);
    let found = gather.measure(&LeastSquares::new().through(Rotation::new(5.0).unwrap())).unwrap();
    assert_eq!(found.statuses[..3], [Status::Skipped, Status::Skipped, Status::Measured]);
    assert!(found.adjoint_source.row(0).iter().all(|&r| r == 0.0));
}

#[test]
fn what_does_not_suit_an_operator_is_refused() {
    let (trace, rotation) = (aview1(&[1.0f32; 10]), Rotation::new(5.0).unwrap());
    assert_refused(rotation.applied(trace, DT), &["2 neighbouring", "has 1"]);
    assert_refused(LeastSquares::new().through(rotation).evaluate(&[1.0], &[2.0], DT), &["has 1"]);
    assert_refused(rotation.with_azimuths(10.0, 185.0), &["second_azimuth", "30°"]);
    assert_refused(Mute::new(vec![1.0; 3]).unwrap().applied(trace, DT), &["mute", "[3]", "[10]"]);
    assert_refused(Mute::new(vec![f64::NAN]), &["NaN"]);
    assert_refused(WaveletFilter::new(&[1.0], 0.0, 1.0).unwrap().applied(trace, DT), &["dt"]);
    assert_refused(Derivative::new().applied(aview1(&[0.0, f64::NAN]), DT), &["NaN at sample 1"]);
    assert_refused(Derivative::new().applied(arr0(1.0).view(), DT), &["0 samples"]);
    assert_refused(Derivative::new().transposed(arr0(1.0).view(), DT, 1), &["shape []"]);
    assert_refused(Derivative::new().transposed(trace, DT, 11), &["[10]", "[11]"]);
    assert_refused(
        Derivative::new().with_order(2).unwrap().applied(trace, 1e-25),
        &["overflows f32"],
    );
    for dt in [1e-20, 1e20] {
        assert_refused(Resample::new(dt).unwrap().applied(trace, DT), &["over the limit"]);
    }
    assert_refused(
        Resample::new(DT).unwrap().with_start(1.0).unwrap().applied(trace, DT),
        &["start"],
    );
}
