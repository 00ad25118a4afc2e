//! The gradient checker passes what is right, and names what is wrong.

use seismisfit::check::{Diagnosis, GradientCheck, GradientReport, check_gradient};
use seismisfit::{
    Describe, Error, LeastSquares, Measurement, Misfit, Pair, Sample, Status, Window, Workspace,
    Wrap,
};

use crate::common::{DT, Signal, cast, noise, norm, pair, scaled};

/// Checks `∫ln cosh(p − d) dt`, which is not quadratic, with its adjoint source put through `spoil`.
fn check_spoilt<T: Sample>(seed: u64, spoil: impl Fn(Vec<f64>) -> Vec<f64>) -> GradientReport {
    let [p, d] = pair(Signal::NoisyEvents, 300, seed).map(|trace| cast::<_, T>(&trace));
    let residual = |p: &[T]| p.iter().zip(&d).map(|(&p, &d)| p - d).collect::<Vec<_>>();
    let value = |p: &[T]| residual(p).iter().map(|r| r.cosh().ln().as_f64() * DT).sum();
    let source = |p: &[T]| cast(&spoil(residual(p).iter().map(|r| r.tanh().as_f64()).collect()));
    GradientCheck::new().with_seed(seed).check_closures(value, source, &p, DT).unwrap()
}

/// The reports on a spoilt adjoint source, over several seeds and both precisions.
fn reports(spoil: impl Fn(Vec<f64>) -> Vec<f64>) -> Vec<GradientReport> {
    let both = |seed| [check_spoilt::<f64>(seed, &spoil), check_spoilt::<f32>(seed, &spoil)];
    (0..10).flat_map(both).collect()
}

#[track_caller]
fn assert_fails_as(expected: Diagnosis, words: &str, spoil: impl Fn(Vec<f64>) -> Vec<f64>) {
    for report in reports(spoil) {
        assert!(!report.passed && report.diagnosis == expected, "{report}");
        let text = report.to_string();
        assert!(text.contains("FAILED") && text.contains(words), "{text}");
    }
}

fn reversed(source: Vec<f64>) -> Vec<f64> {
    source.into_iter().rev().collect()
}

/// `source` plus noise of `share` times its norm.
fn misshapen(source: Vec<f64>, share: f64) -> Vec<f64> {
    let noise = noise(source.len(), 99);
    let gain = share * norm(&source) / norm(&noise);
    source.iter().zip(noise).map(|(r, n)| r + gain * n).collect()
}

#[test]
fn passes_a_right_source_with_a_second_order_remainder() {
    for report in reports(|source| source) {
        assert!(report.passed && report.diagnosis == Diagnosis::Correct, "{report}");
        assert!(report.error < 0.1 * report.tolerance, "{report}");
        assert!((report.taylor_order.unwrap() - 2.0).abs() < 0.1, "{report}");
        assert!(report.rows.is_sorted_by(|a, b| a.step > b.step) && report.rows.len() >= 4);
        assert_eq!(report.to_string().matches("surest step").count(), 1);
    }
}

#[test]
fn names_a_wrong_sign() {
    assert_fails_as(Diagnosis::WrongSign, "wrong sign", |source| scaled(&source, -1.0));
}

#[test]
fn names_a_missing_and_an_extra_dt() {
    assert_fails_as(Diagnosis::MissingDt, "missing a factor of dt", |r| scaled(&r, 1.0 / DT));
    assert_fails_as(Diagnosis::ExtraDt, "extra factor of dt", |r| scaled(&r, DT));
}

#[test]
fn measures_any_other_factor() {
    for expected in [2.0, 0.5, 1.01, 1e-12, 1e12] {
        for report in reports(|source| scaled(&source, expected)) {
            let Diagnosis::ConstantFactor { factor, .. } = report.diagnosis else {
                panic!("{report}")
            };
            assert!(!report.passed && (factor / expected - 1.0).abs() < report.tolerance);
        }
    }
    let text = check_spoilt::<f64>(0, |source| scaled(&source, 2.0)).to_string();
    assert!(text.contains("factor of 2.0000."), "{text}");
}

#[test]
fn names_time_reversal() {
    assert_fails_as(Diagnosis::TimeReversed, "reversed in time", reversed);
}

#[test]
fn names_each_of_several_mistakes() {
    use Diagnosis::{ExtraDt, Several, TimeReversed, WrongSign};
    assert_fails_as(Several(vec![WrongSign, ExtraDt]), "wrong sign", |r| scaled(&r, -DT));
    let all = Several(vec![TimeReversed, WrongSign, ExtraDt]);
    assert_fails_as(all, "reversed in time", |r| reversed(scaled(&r, -DT)));
}

#[test]
fn names_a_zero_source() {
    assert_fails_as(Diagnosis::ZeroSource, "is zero", |source| scaled(&source, 0.0));
}

#[test]
fn fails_a_one_per_cent_error_in_shape() {
    assert_fails_as(Diagnosis::WrongShape, "wrong shape", |source| misshapen(source, 0.01));
    for at in [0, 299] {
        assert_fails_as(Diagnosis::WrongShape, "wrong shape", |mut source| {
            source[at] += 0.01 * norm(&source);
            source
        });
    }
}

#[test]
fn the_error_estimates_that_of_the_source_and_the_remainder_turns_first_order() {
    for share in [1e-2, 1e-3, 1e-4] {
        let report = check_spoilt::<f64>(1, |source| misshapen(source, share));
        assert!((0.3..3.0).contains(&(report.error / share)), "{report}");
        assert!((report.taylor_order.unwrap() - 1.0).abs() < 0.2, "{report}");
    }
}

#[test]
fn takes_a_misfit_in_either_precision_behind_dyn_at_any_amplitude() {
    for gain in [1e-25, 1.0, 1e25] {
        let [p, d] = pair(Signal::Ends, 200, 3).map(|trace| scaled(&trace, gain));
        let misfit: &dyn Misfit<f64> = &LeastSquares::new();
        assert_eq!(check_gradient(misfit, &p, &d, DT).unwrap().diagnosis, Diagnosis::Correct);
        let misfit: Box<dyn Misfit<f32>> = Box::new(LeastSquares::new().normalized());
        let report = check_gradient(&misfit, &cast(&p), &cast(&d), DT).unwrap();
        assert_eq!(report.diagnosis, Diagnosis::Correct, "{report}");
    }
}

#[test]
fn a_stationary_point_passes_unless_the_source_denies_it() {
    let [_, d] = pair(Signal::Events, 200, 4);
    let single = cast::<_, f32>(&d);
    for report in [
        check_gradient(&LeastSquares::new(), &d, &d, DT),
        check_gradient(&LeastSquares::new(), &single, &single, DT),
        check_gradient(&LeastSquares::new().normalized(), &scaled(&d, 3.0), &d, DT),
        check_gradient(&LeastSquares::new().normalized(), &single, &single, DT),
        GradientCheck::new().check_closures(|_| 7.0, |p| vec![0.0; p.len()], &d, DT),
    ] {
        let report = report.unwrap();
        assert!(report.passed && report.diagnosis == Diagnosis::Stationary, "{report}");
    }
    for offset in [1e-12, 1e-9, 1e-6, 1e-3] {
        let report = check_gradient(&LeastSquares::new(), &misshapen(d.clone(), offset), &d, DT);
        assert!(report.unwrap().passed, "{offset}");
    }
    let value = |p: &[f64]| LeastSquares::new().evaluate(p, &d, DT).unwrap();
    let report = GradientCheck::new().check_closures(value, |p| scaled(p, 1e-6), &d, DT).unwrap();
    assert!(!report.passed, "{report}");
}

#[test]
fn a_silent_prediction_is_checked_or_reported_as_skipped() {
    let (p, d) = (vec![0.0; 200], scaled(&noise(200, 5), 1e-15));
    let report = check_gradient(&LeastSquares::new(), &p, &d, DT).unwrap();
    assert_eq!(report.diagnosis, Diagnosis::Correct, "{report}");
    assert!(check_gradient(&LeastSquares::new(), &p, &p, DT).unwrap().passed);

    let report = check_gradient(&LeastSquares::new().normalized(), &p, &d, DT).unwrap();
    assert!(!report.passed && report.status == Status::Skipped);
    assert!(report.to_string().contains("nothing was checked"), "{report}");
}

#[test]
fn a_noisy_value_is_inconclusive_and_not_blamed_on_the_source() {
    let [p, d] = pair(Signal::Events, 200, 6);
    let (misfit, mut jitter) = (LeastSquares::new(), noise(1000, 7).into_iter());
    let value = |p: &[f64]| misfit.evaluate(p, &d, DT).unwrap() + 1e-6 * jitter.next().unwrap();
    let source = |p: &[f64]| misfit.adjoint_source(p, &d, DT).unwrap();
    let report = GradientCheck::new().check_closures(value, source, &p, DT).unwrap();
    assert!(!report.passed && report.diagnosis == Diagnosis::Inconclusive, "{report}");
}

#[test]
fn a_window_far_fainter_than_any_step_is_inconclusive() {
    let [p, d] = [1, 2].map(|seed| [scaled(&noise(50, seed), 1e-20), noise(50, seed)].concat());
    let misfit = LeastSquares::new().normalized().windowed(Window::new(0.0, 40.0 * DT).unwrap());
    let report = check_gradient(&misfit, &p, &d, DT).unwrap();
    assert!(!report.passed && report.diagnosis == Diagnosis::Inconclusive, "{report}");
}

#[test]
fn steps_that_leave_the_domain_or_cross_a_kink_are_passed_over() {
    let (check, p) = (GradientCheck::new(), [1.0, 1e-2, 2.0]);
    let logarithm = |p: &[f64]| p.iter().map(|p| p.ln()).sum();
    let report = check.check_closures(logarithm, |p| p.iter().map(|p| 1.0 / p).collect(), &p, 1.0);
    assert!(report.is_ok_and(|report| report.passed && report.rows[0].step < 0.1));

    let magnitude = |p: &[f64]| p.iter().map(|p| p.abs()).sum();
    let report = check.check_closures(magnitude, |_| vec![1.0; 3], &[1.0, 1e-5, 2.0], 1.0).unwrap();
    assert!(report.passed && report.step.unwrap() < 1e-5, "{report}");

    let nowhere_else = |moved: &[f64]| if moved == p { 1.0 } else { f64::NAN };
    let report = check.check_closures(nowhere_else, |_| vec![1.0; 3], &p, 1.0).unwrap();
    assert!(!report.passed && report.diagnosis == Diagnosis::Inconclusive, "{report}");
}

#[test]
fn says_when_a_misfit_is_unconverged_or_not_an_exact_gradient() {
    struct Doubtful;
    impl Describe for Doubtful {
        fn is_exact_gradient(&self) -> bool {
            false
        }
    }
    impl Misfit<f64> for Doubtful {
        fn compute(
            &self,
            pair: Pair<'_, f64>,
            source: Option<&mut [f64]>,
            workspace: &Workspace,
        ) -> seismisfit::Result<Measurement> {
            let measured = LeastSquares::new().compute(pair, source, workspace)?;
            Ok(measured.with_status(Status::Unconverged))
        }
    }
    let report = check_gradient(&Doubtful, &noise(50, 1), &noise(50, 2), DT).unwrap();
    assert!(report.frozen_target && report.status == Status::Unconverged);
    let text = report.to_string();
    assert!(text.contains("unconverged") && text.contains("target frozen"), "{text}");
}

#[test]
fn the_settings_take_effect_and_are_validated() {
    let [p, d] = pair(Signal::Events, 100, 8);
    let run = |check: GradientCheck| check.check(&LeastSquares::new(), &p, &d, DT).unwrap();
    let check = GradientCheck::new();
    assert_eq!(run(check), run(check));
    assert_ne!(run(check).rows, run(check.with_seed(1)).rows);
    assert_ne!(run(check).rows, run(check.with_directions(2).unwrap()).rows);
    assert!(!run(check.with_tolerance(1e-20).unwrap()).passed);
    for tolerance in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        assert!(check.with_tolerance(tolerance).unwrap_err().to_string().contains("tolerance"));
    }
    assert!(check.with_directions(1).unwrap_err().to_string().contains("directions"));
}

#[test]
fn bad_input_is_an_error_that_names_it() {
    let message = |value: f64, source: &[f64], p: &[f64], dt: f64| {
        let report = GradientCheck::new().check_closures(|_| value, |_| source.to_vec(), p, dt);
        report.unwrap_err().to_string()
    };
    assert!(message(0.0, &[], &[], DT).contains("0 samples"));
    assert!(message(0.0, &[1.0], &[1.0], 0.0).contains("dt is 0"));
    assert!(message(0.0, &[1.0], &[f64::NAN], DT).contains("predicted is NaN"));
    assert!(message(f64::NAN, &[1.0], &[1.0], DT).contains("the value is NaN"));
    assert!(message(0.0, &[f64::NAN], &[1.0], DT).contains("adjoint source is NaN"));
    assert!(message(0.0, &[1.0, 2.0], &[1.0], DT).contains("adjoint source has shape [2]"));
    let report = check_gradient(&LeastSquares::new(), &[1.0], &[1.0, 2.0], DT);
    assert!(matches!(report, Err(Error::ShapeMismatch { .. })));
}

#[test]
fn a_closures_own_error_passes_through_at_once() {
    let mut calls = 0;
    let value = |_: &[f64]| -> Result<f64, Box<dyn std::error::Error>> {
        calls += 1;
        if calls < 5 { Ok(1.0) } else { Err(std::fmt::Error.into()) }
    };
    let report = GradientCheck::new().try_check_closures(value, |p| Ok(p.to_vec()), &[1.0], DT);
    assert!(report.unwrap_err().is::<std::fmt::Error>());
    assert_eq!(calls, 5);
}
