//! The misfits of earthquake seismology, against their definitions and on recordings.

use std::f64::consts::{PI, TAU};

use ndarray::{Array1, Array2};
use seismisfit::signal::{Complex, Gabor};
use seismisfit::windows::window_fit;
use seismisfit::{
    AmplitudeAnomaly, Misfit, Multitaper, Quantity, Status, Traveltime, Window, Wrap,
};

use crate::common::{DT, Signal, cast, load, pair, relative_error};
use crate::harness::{assert_refused, measure, parse};

/// A wave train at 1 s, from 0.02 to 0.1 Hz, with a delay and a gain that depend on frequency.
fn wave_train(delay: impl Fn(f64) -> f64, log_gain: impl Fn(f64) -> f64) -> Vec<f64> {
    let wave = |t: f64, k: u32| {
        let frequency = f64::from(k) / 2000.0;
        let amplitude = (log_gain(frequency) - ((frequency - 0.06) / 0.03).powi(4)).exp();
        amplitude * (TAU * frequency * (t - 400.0 - delay(frequency))).cos()
    };
    (0..800).map(|t| (1..300).map(|k| wave(f64::from(t), k)).sum()).collect()
}

#[test]
fn multitaper_follows_a_delay_and_a_gain_that_change_with_frequency() {
    let (delay, log_gain) = (|f: f64| 3.0 + 40.0 * (f - 0.06), |f: f64| 0.2 - 5.0 * (f - 0.06));
    let (p, d) = (wave_train(delay, log_gain), wave_train(|_| 0.0, |_| 0.0));
    let found = Multitaper::new(0.04, 0.08).unwrap().spectra(&p, &d, 1.0, None).unwrap();
    assert!(found.trust.iter().all(|&trust| trust == 1.0));
    assert!(
        relative_error(&found.shifts, &Vec::from_iter(found.frequencies.iter().map(|&f| delay(f))))
            < 0.01
    );
    let gains = Vec::from_iter(found.frequencies.iter().map(|&f| log_gain(f)));
    assert!(relative_error(&found.amplitude_anomalies, &gains) < 0.03);

    for (quantity, values) in
        [(Quantity::Traveltime, &found.shifts), (Quantity::Amplitude, &found.amplitude_anomalies)]
    {
        let sum: f64 = found.weights.iter().zip(values).map(|(w, x)| 0.5 * w * x * x).sum();
        let value = Multitaper::new(0.04, 0.08)
            .unwrap()
            .with_quantity(quantity)
            .evaluate(&p, &d, 1.0)
            .unwrap();
        assert!(relative_error(&[value], &[sum / found.weights.iter().sum::<f64>()]) < 1e-12);
    }
}

#[test]
fn multitaper_falls_back_in_a_window_too_short_for_its_band_or_its_tapers() {
    let [p, d] = pair(Signal::Noise, 200, 4);
    for (top, end) in [(1.0, 0.9), (60.0, 0.5 + 7.0 * DT)] {
        let (multitaper, window) =
            (Multitaper::new(0.0, top).unwrap(), Window::new(0.5, end).unwrap());
        let plain: [&dyn Misfit<f64>; 2] = [&Traveltime::new(), &AmplitudeAnomaly::new()];
        for (quantity, plain) in [Quantity::Traveltime, Quantity::Amplitude].into_iter().zip(plain)
        {
            let found =
                measure(&multitaper.clone().with_quantity(quantity).windowed(window), &p, &d, DT)
                    .unwrap();
            let expected = measure(&plain.windowed(window), &p, &d, DT).unwrap();
            assert!(relative_error(&[found.value], &[expected.value]) < 1e-12);
            assert!(relative_error(&found.source, &expected.source) < 1e-10);
        }
        assert_eq!(multitaper.spectra(&p, &d, DT, Some(&window)).unwrap().trust, [0.0; 64]);
    }
}

#[test]
fn multitaper_spans_the_innermost_window_and_refuses_what_it_cannot_do() {
    let [p, d] = pair(Signal::NoisyEvents, 200, 1);
    let (multitaper, inner) = (Multitaper::new(2.0, 12.0).unwrap(), Window::new(0.3, 1.3).unwrap());
    let value = |misfit: &dyn Misfit<f64>| misfit.evaluate(&p, &d, DT).unwrap();
    let everything = Window::new(-1.0, 9.0).unwrap().with_taper(0.0).unwrap();
    assert_eq!(value(&(&multitaper).windowed(everything)), value(&multitaper));
    let direct = value(&(&multitaper).windowed(inner));
    assert_eq!(value(&(&multitaper).windowed(inner).windowed(everything)), direct);
    assert!(
        relative_error(&[value(&(&multitaper).normalized().windowed(inner))], &[direct]) < 1e-10
    );
    assert_ne!(value(&(&multitaper).windowed(everything).windowed(inner)), direct);

    assert_refused(Multitaper::new(5.0, 5.0), &["max_frequency", "above min_frequency"]);
    assert_refused(multitaper.clone().with_tapers(9), &["tapers", "2·time_bandwidth"]);
    let limited = measure(&multitaper.with_max_lag(1e-4).unwrap(), &p, &d, DT).unwrap();
    assert_eq!(limited.status, Status::Unconverged);
}

#[test]
fn the_time_frequency_misfits_are_their_sums_over_the_gabor_transform() {
    let [p, d] = pair(Signal::Events, 250, 3);
    let gain = crate::common::norm(&d) / crate::common::norm(&p);
    let [of_p, of_d] = [&p, &d].map(|trace| Gabor::new(0.1).unwrap().transform(trace, DT).unwrap());
    let peak = of_d.values.iter().map(|d| d.norm()).fold(0.0, f64::max);
    let integral = |term: &dyn Fn(Complex<f64>, Complex<f64>) -> f64| -> f64 {
        let cells = of_p.values.indexed_iter().zip(&of_d.values);
        cells.map(|(((_, k), &p), &d)| term(p, d) * if k == 0 { 0.5 } else { 1.0 }).sum()
    };
    let v = |u: Complex<f64>| u.norm_sqr() / (u.norm_sqr() + (0.2 * peak).powi(2));
    let h = |phase: f64| phase * phase - 4.0 * (phase.abs() - 0.75 * PI).max(0.0).powi(2);
    let phase = integral(&|p, d| 0.5 * v(gain * p) * v(d) * h((p * d.conj()).arg()))
        / integral(&|_, d| v(d).powi(2));
    let size = |u: Complex<f64>| u.norm().hypot(0.01 * peak);
    let envelope =
        integral(&|p, d| 0.5 * (size(p) - size(d)).powi(2)) / integral(&|_, d| d.norm_sqr());
    for (name, expected) in [("phase", phase), ("envelope", envelope)] {
        let found = parse(&format!("time_frequency_{name} sigma=0.1 max_frequency=30"))
            .evaluate(&p, &d, DT)
            .unwrap();
        assert!(relative_error(&[found], &[expected]) < 2e-3, "{name}: {found}, not {expected}");
    }
}

#[test]
fn a_turn_of_phase_is_measured_in_radians() {
    let packet =
        |phase: f64| {
            Vec::from_iter((-300..300).map(|i| {
                (-(f64::from(i) / 60.0).powi(2)).exp() * (0.5 * f64::from(i) - phase).cos()
            }))
        };
    for text in ["instantaneous_phase", "time_frequency_phase sigma=20"] {
        for (phase, expected) in
            [(0.8, 0.32), (-2.0, 2.0), (3.0, 4.5 - 2.0 * (3.0 - 0.75 * PI).powi(2))]
        {
            let value = parse(text).evaluate(&packet(phase), &packet(0.0), 1.0).unwrap();
            assert!(relative_error(&[value], &[expected]) < 1e-4, "{text}: {value}");
        }
    }
}

pub fn abkt() -> [Vec<f64>; 2] {
    ["predicted", "observed"].map(|side| load::<Array1<f64>>(&format!("abkt_{side}.npy")).to_vec())
}

#[test]
#[ignore = "needs SEISMISFIT_DATA"]
fn the_whole_abkt_pair_has_its_reference_values() {
    let ([p, d], multitaper) = (abkt(), "multitaper min_frequency=0.006666667 max_frequency=0.02");
    for (text, expected, tolerance) in [
        (multitaper, 27.179, 2e-3),
        (&format!("{multitaper} quantity=amplitude"), 0.33170, 2e-3),
        ("amplitude_anomaly", 0.0891651, 1e-5),
        ("instantaneous_phase", 0.198086, 1e-5),
        ("time_frequency_phase sigma=100 max_frequency=0.04", 0.1976, 0.01),
        ("time_frequency_envelope sigma=100 max_frequency=0.04", 0.2804, 0.01),
    ] {
        let found = parse(text).evaluate(&p, &d, 1.0).unwrap();
        assert!(relative_error(&[found], &[expected]) < tolerance, "{text}: {found}");
    }
}

#[test]
#[ignore = "needs SEISMISFIT_DATA"]
fn windows_on_recordings_have_their_reference_values() {
    let mpm = |component: usize| {
        let read =
            |side| cast(&load::<Array2<f32>>(&format!("mpm_{side}.npy")).row(component).to_vec());
        (["predicted", "observed"].map(read), 0.05, [30.0, 6.0])
    };
    for (([p, d], dt, periods), [start, end], expected) in [
        (mpm(1), [51.3, 98.5], [0.358, -0.045, 0.548, 0.254, 0.327, 0.114]),
        (mpm(1), [98.5, 121.4], [-0.690, 0.021, 0.739, 0.638, 0.776, 0.212]),
        (mpm(1), [121.4, 141.7], [-2.182, 0.336, 0.751, 0.387, 2.222, 0.479]),
        (mpm(2), [89.35, 135.35], [0.403, 0.037, 0.230, 0.140, 0.374, 0.059]),
        (mpm(0), [101.0, 139.4], [-0.632, 0.218, 0.828, 0.500, 0.908, 0.447]),
        (
            (abkt(), 1.0, [150.0, 50.0]),
            [1409.0, 1659.0],
            [5.206, 0.207, 3.439, 0.186, 5.174, 0.233],
        ),
    ] {
        let window = Window::new(start, end).unwrap().with_taper(0.15 * (end - start)).unwrap();
        let fit = window_fit(&p, &d, dt, Some(&window), None).unwrap();
        let [time, amplitude] = [Quantity::Traveltime, Quantity::Amplitude].map(|quantity| {
            let misfit = Multitaper::new(1.0 / periods[0], 1.0 / periods[1])
                .unwrap()
                .with_quantity(quantity);
            (2.0 * misfit.windowed(window).evaluate(&p, &d, dt).unwrap()).sqrt()
        });
        let found = [
            fit.shift,
            fit.amplitude_anomaly,
            fit.shift_error,
            fit.amplitude_error,
            time,
            amplitude,
        ];
        let is_near = |(found, expected): (&f64, f64)| {
            (found - expected).abs() <= (5e-3 * expected.abs()).max(1e-3)
        };
        assert!(found.iter().zip(expected).all(is_near), "from {start} s: {found:?}");
    }
}
