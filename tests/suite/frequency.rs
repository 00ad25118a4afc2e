//! Misfits of complex spectra.

use std::f64::consts::{PI, TAU};

use approx::assert_relative_eq;
use seismisfit::check::{Diagnosis, GradientCheck};
use seismisfit::frequency::{self, Sign, Spectra, SpectralMeasurement, from_text, transform};
use seismisfit::ndarray::{Array1, Array3, Axis, Ix3, array, aview1, s};
use seismisfit::num_complex::{Complex, Complex64};
use seismisfit::{Misfit, Result, Status, Workspace};

use crate::common::{DT, FREQUENCY, Signal, events, noise, pair};
use crate::harness::{assert_refused, for_each, parse};

const MISFITS: [&str; 9] = [
    "least_squares",
    "phase",
    "amplitude",
    "amplitude logarithmic=true",
    "logarithmic amplitude_weight=0.3",
    "awi",
    "awi regularization=delta water_level=0.3 max_frequency=4",
    "awi penalty=squared max_lag=0.4",
    "awi penalty=gaussian width=0.3",
];
const SHAPE: (usize, usize, usize) = (2, 4, 7);

type Data = Array3<Complex64>;

fn each_misfit(test: impl Fn(&str)) {
    for_each(MISFITS.map(|text| (text.to_string(), text)), |text| test(text));
}

fn random(seed: u64) -> Data {
    let parts = noise(2 * SHAPE.0 * SHAPE.1 * SHAPE.2, seed);
    let bins = parts.chunks(2).map(|parts| Complex::new(parts[0], parts[1]));
    Data::from_shape_vec(SHAPE, bins.collect()).unwrap()
}

/// Damped, and not multiples of their step.
fn frequencies() -> Vec<Complex64> {
    Vec::from_iter((0..SHAPE.2).map(|at| Complex::new(1.3 + 0.5 * at as f64, -0.2)))
}

fn measured(text: &str, predicted: &Data, observed: &Data) -> SpectralMeasurement<f64, Ix3> {
    let spectra = Spectra::new(predicted.view(), observed.view(), frequencies()).unwrap();
    spectra.measure(&*from_text(text).unwrap()).unwrap()
}

fn distance(a: &Data, b: &Data) -> f64 {
    let norm = |data: &Data| data.fold(0.0, |norm, bin| bin.norm().hypot(norm));
    norm(&(a - b)) / norm(b)
}

#[test]
fn every_adjoint_source_is_exact_with_weights_and_through_the_estimated_source() {
    each_misfit(|text| {
        for (seed, is_estimated) in (0..3).flat_map(|seed| [(seed, false), (seed, true)]) {
            let (predicted, observed) = (random(seed), random(seed + 10));
            let weights = random(seed + 20).mapv(|bin| (bin.re + 1.0).max(0.0));
            let measure = |predicted: &[Complex64]| {
                let predicted = aview1(predicted).into_shape_with_order(SHAPE).unwrap();
                let spectra = Spectra::new(predicted, observed.view(), frequencies())?;
                let spectra = spectra.with_weights(weights.view());
                if is_estimated { spectra.with_estimated_source() } else { spectra }
                    .measure(&*from_text(text)?)
            };
            let point = predicted.as_slice().unwrap();
            let source = measure(point).unwrap().adjoint_source;
            let value = |moved: &[Complex64]| measure(moved).map(|found| found.value);
            let report =
                GradientCheck::new().check_complex(value, source.as_slice().unwrap(), point);
            assert_eq!(report.unwrap().diagnosis, Diagnosis::Correct, "{seed} {is_estimated}");
        }
    });
}

#[test]
fn the_values_are_those_of_the_formulas() {
    let observed = random(1);
    let predicted = &observed * Complex::from_polar(3.0, -0.4);
    let (energy, count) = (observed.fold(0.0, |sum, d| sum + d.norm_sqr()), observed.len() as f64);
    let expected = [
        energy * (10.0 - 6.0 * 0.4f64.cos()),
        count * 0.16,
        energy * 4.0,
        count * 3f64.ln().powi(2),
        count * (0.3 * 3f64.ln().powi(2) + 0.16),
    ];
    for (text, expected) in MISFITS.into_iter().zip(expected) {
        let found = measured(text, &predicted, &observed).value;
        assert_relative_eq!(found, 0.5 * expected, max_relative = 1e-12);
    }
}

#[test]
fn the_other_sign_of_the_transform_conjugates_the_source_and_leaves_the_value() {
    each_misfit(|text| {
        let (sides, conjugate) = ([random(1), random(2)], |data: &Data| data.mapv(|it| it.conj()));
        let ours = measured(text, &sides[0], &sides[1]);
        let theirs = measured(text, &conjugate(&sides[0]), &conjugate(&sides[1]));
        assert_relative_eq!(ours.value, theirs.value, max_relative = 1e-12);
        assert!(distance(&conjugate(&theirs.adjoint_source), &ours.adjoint_source) < 1e-12);
    });
}

#[test]
fn misfits_that_ignore_the_unit_do_so_for_data_whose_squares_would_not_fit() {
    for text in ["phase", "logarithmic", "awi regularization=delta"] {
        let plain = measured(text, &random(1), &random(2));
        for gain in [1e-200, 1e200] {
            let found = measured(text, &(random(1) * gain), &(random(2) * gain));
            assert_relative_eq!(found.value, plain.value, max_relative = 1e-11);
            assert!(distance(&(found.adjoint_source * gain), &plain.adjoint_source) < 1e-11);
        }
    }
}

#[test]
fn awi_on_a_padded_spectrum_is_awi_in_time() {
    let [predicted, observed] = pair(Signal::Events, 200, 3);
    let workspace = Workspace::new();
    let spectra = [&predicted, &observed].map(|trace| workspace.spectrum(trace));
    let step = (2.0 * (spectra[0].len() - 1) as f64 * DT).recip();
    let frequencies = (0..spectra[0].len()).map(|bin| bin as f64 * step);
    let spectra = Spectra::new(aview1(&spectra[0]), aview1(&spectra[1]), frequencies).unwrap();
    for options in ["", "regularization=delta", "penalty=gaussian width=0.3 max_lag=0.5"] {
        let text = format!("awi max_frequency=14 {options}");
        let found = spectra.measure(&*from_text(&text).unwrap()).unwrap().value;
        let in_time = parse(&text).evaluate(&predicted, &observed, DT).unwrap();
        assert_relative_eq!(found, in_time, max_relative = 1e-6);
    }
}

#[test]
fn awi_is_the_plain_integral_over_lags_wherever_the_frequencies_start() {
    let (predicted, observed) = (random(4), random(5));
    let found = measured("awi water_level=1e-12 max_frequency=100", &predicted, &observed);
    let ratios = &predicted.slice(s![0, 0, ..]) / &observed.slice(s![0, 0, ..]);
    let (mut moment, mut energy) = (0.0, 0.0);
    for lag in (0..20_000).map(|at| (f64::from(at) + 0.5) / 10_000.0 - 1.0) {
        let waves = frequencies().into_iter().map(|f| Complex::cis(TAU * f.re * lag));
        let square = waves.zip(&ratios).map(|(wave, w)| (wave * w).re).sum::<f64>().powi(2);
        (moment, energy) = (moment + lag.abs() * square, energy + square);
    }
    assert_relative_eq!(found.trace_values[0], 0.5 * moment / energy, max_relative = 1e-6);
}

#[test]
fn awi_grows_with_a_shift_of_many_cycles_with_or_without_damping() {
    for damping in [0.0, 0.1] {
        let frequencies = (0..40).map(|at| Complex::new(1.1 + 0.25 * f64::from(at), damping));
        let spectrum = |at: f64| {
            let trace = events(500, DT, FREQUENCY, &[(at, 1.0)]);
            transform(aview1(&trace), DT, frequencies.clone(), Sign::Plus).unwrap()
        };
        for shift in [0.3, 0.6, 1.2] {
            let (predicted, observed) = (spectrum(1.0 + shift), spectrum(1.0));
            let spectra = Spectra::new(predicted.view(), observed.view(), frequencies.clone());
            let value = spectra.unwrap().measure(&frequency::Awi::new()).unwrap().value;
            assert_relative_eq!(value, 0.5 * shift, max_relative = 0.03);
        }
    }
}

#[test]
fn the_source_of_each_shot_is_found_and_then_makes_no_difference() {
    let (predicted, sources) = (random(1), random(2).index_axis_move(Axis(1), 0));
    let observed = &predicted * &sources.clone().insert_axis(Axis(1));
    let spectra = Spectra::new(predicted.view(), observed.view(), frequencies()).unwrap();
    assert!((spectra.estimate_source().unwrap() - sources).iter().all(|gap| gap.norm() < 1e-12));
    let found = spectra.with_estimated_source().measure(&frequency::Logarithmic::new()).unwrap();
    assert!(found.value < 1e-24);
}

#[test]
fn the_transform_is_the_plain_sum_with_either_sign() {
    let trace = noise(300, 1);
    let frequency = Complex::new(7.3, -0.4);
    let term = |(at, x): (usize, &f64)| {
        let time = at as f64 * DT;
        x * DT * Complex::from_polar((-0.8 * PI * time).exp(), -TAU * 7.3 * time)
    };
    let plain: Complex64 = trace.iter().enumerate().map(term).sum();
    let at = |frequency, sign| transform(aview1(&trace), DT, [frequency], sign);
    assert!((at(frequency, Sign::Minus).unwrap()[0] - plain).norm() < 1e-13);
    assert!((at(frequency.conj(), Sign::Plus).unwrap()[0] - plain.conj()).norm() < 1e-13);
    assert_refused(at(frequency, Sign::Plus), &["grow", "conjugate"]);
    assert_refused(at(Complex::from(70.0), Sign::Plus), &["Nyquist"]);
}

#[test]
fn the_checker_names_a_wrong_conjugate_with_any_sign_or_factor() {
    let point = Vec::from_iter(random(1));
    let diagnosis = |spoil: fn(&Complex64) -> Complex64| {
        let value =
            |p: &[Complex64]| -> Result<f64> { Ok(p.iter().map(|p| 0.5 * p.norm_sqr()).sum()) };
        let source = Vec::from_iter(point.iter().map(spoil));
        GradientCheck::new().check_complex(value, &source, &point).unwrap().diagnosis
    };
    assert_eq!(diagnosis(|r| r.conj()), Diagnosis::Conjugated);
    let both = vec![Diagnosis::Conjugated, Diagnosis::WrongSign];
    assert_eq!(diagnosis(|r| -r.conj()), Diagnosis::Several(both));
    assert!(matches!(diagnosis(|r| 0.5 * r), Diagnosis::ConstantFactor { .. }));
    assert_eq!(diagnosis(|r| r * Complex::cis(1.0)), Diagnosis::WrongShape);
}

#[test]
fn silent_faint_and_unweighted_data_are_left_out() {
    let (mut predicted, mut observed) = (random(1), random(2));
    predicted.slice_mut(s![0, 0, ..]).fill(Complex::ZERO);
    observed[[0, 1, 3]].im = f64::NAN;
    observed.slice_mut(s![0, 2, ..]).mapv_inplace(|bin| 1e-12 * bin);
    let weights = array![[1.0], [0.0], [1.0], [2.0]];
    let spectra = Spectra::new(predicted.view(), observed.view(), frequencies()).unwrap();
    each_misfit(|text| {
        let misfit = from_text(text).unwrap();
        assert_refused(spectra.measure(&*misfit), &["observed is NaN at sample 3 of trace 1"]);
        let weighted = spectra.clone().with_weights(weights.view()).with_min_amplitude(1e-9);
        let found = weighted.measure(&*misfit).unwrap();
        assert_eq!(
            found.statuses[..4],
            [Status::Skipped, Status::Skipped, Status::Skipped, Status::Measured]
        );
        assert!(found.adjoint_source.slice(s![0, ..3, ..]).iter().all(|r| *r == Complex::ZERO));
        let plain = measured(text, &random(1), &random(2)).trace_values[3];
        assert_relative_eq!(found.trace_values[3], 2.0 * plain, max_relative = 1e-12);
    });
}

#[test]
fn bad_input_is_named() {
    let ones = Array1::from_elem(4, Complex::<f32>::ONE);
    let spectra =
        |frequencies: &[Complex64]| Spectra::new(ones.view(), ones.view(), frequencies.to_vec());
    let awi = |frequencies: [Complex64; 4]| spectra(&frequencies)?.measure(&frequency::Awi::new());
    let even = [1.0, 2.0, 3.0, 4.0].map(Complex::from);
    assert_refused(awi([1.0, 2.0, 3.5, 4.0].map(Complex::from)), &["evenly", "number 2"]);
    assert_refused(awi([4.0, 3.0, 2.0, 1.0].map(Complex::from)), &["from 4 to 1"]);
    assert_refused(awi(even.map(|f| f * Complex::new(1.0, 0.1))), &["one damping"]);
    assert_refused(spectra(&even[..3]), &["frequencies", "[3]", "[4]"]);
    assert_refused(spectra(&[f64::NAN.into(); 4]), &["a frequency"]);
    assert_refused(spectra(&even).unwrap().estimate_source(), &["many receivers"]);
    let weighted = |weights: &[f64]| {
        let spectra = Spectra::new(ones.view(), ones.view(), even)?;
        spectra.with_weights(aview1(weights)).measure(&frequency::Phase::new())
    };
    assert_refused(weighted(&[1.0; 3]), &["weights"]);
    assert_refused(weighted(&[-1.0]), &["a weight"]);
    assert_refused(from_text("lawi"), &["lawi", "least_squares, phase"]);

    let faint = ones.mapv(|one| one * Complex::new(0.0, 1e-40));
    let loud =
        Spectra::new(faint.view(), ones.view(), even).unwrap().measure(&frequency::Phase::new());
    assert_refused(loud, &["overflows f32"]);
}

/// This text is what release 0.3 stores, and never changes.
#[cfg(feature = "serde")]
#[test]
fn stored_settings_open() {
    let awi = r#"{"penalty":"squared","max_lag":0.4,"water_level":0.1,"regularization":"zero"}"#;
    let expected = frequency::Awi::new().with_penalty(seismisfit::Penalty::Squared).unwrap();
    let expected = expected.with_max_lag(0.4).unwrap().with_water_level(0.1).unwrap();
    assert_eq!(serde_json::from_str::<frequency::Awi>(awi).unwrap(), expected);
    let others = r#"[{},{},{"logarithmic":true},{"amplitude_weight":0.5}]"#;
    let expected = (
        frequency::LeastSquares::new(),
        frequency::Phase::new(),
        frequency::Amplitude::new().with_logarithmic(true),
        frequency::Logarithmic::new().with_amplitude_weight(0.5).unwrap(),
    );
    assert_eq!(expected, serde_json::from_str(others).unwrap());
}
