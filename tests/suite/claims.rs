//! What the papers claim for the matching-filter misfits, on 5 s of 5 Hz Ricker wavelets at 4 ms.

use seismisfit::{Lawi, Misfit};

use crate::common::misfits::variants;
use crate::common::{events, norm, relative_error, scaled};
use crate::harness::{for_each_misfit, parse};

const DT: f64 = 0.004;
const LAWI: [&str; 2] = ["lawi sigma=0.2", "lawi sigma=0.2 regularization=delta"];

/// Events of unit amplitude at `times`.
fn trace(times: &[f64]) -> Vec<f64> {
    events(1250, DT, 5.0, &times.iter().map(|&time| (time, 1.0)).collect::<Vec<_>>())
}

/// The shifts at which the value has a local minimum, as the last predicted event slides ±0.5 s.
fn minima(text: &str, times: &[f64]) -> Vec<f64> {
    let (misfit, observed) = (parse(text), trace(times));
    let point = |step: i32| {
        let (shift, mut times) = (0.01 * f64::from(step), times.to_vec());
        *times.last_mut().unwrap() += shift;
        (shift, misfit.evaluate(&trace(&times), &observed, DT).unwrap())
    };
    let curve: Vec<_> = (-50..=50).map(point).collect();
    curve.windows(3).filter(|w| w[1].1 < w[0].1 && w[1].1 < w[2].1).map(|w| w[1].0).collect()
}

#[test]
fn with_one_event_only_least_squares_skips_cycles() {
    assert_eq!(minima("least_squares", &[2.5]).len(), 3);
    for text in ["awi", LAWI[0], LAWI[1]] {
        assert_eq!(minima(text, &[2.5]), [0.0], "{text}");
    }
}

#[test]
fn with_two_events_only_lawi_has_one_minimum() {
    assert_eq!(minima("least_squares", &[1.5, 3.5]).len(), 3);
    // How many AWI has depends on the padding and the solver. That it has them does not.
    for text in ["awi", "awi solver=wiener"] {
        let found = minima(text, &[1.5, 3.5]);
        let is_near = |side: f64| found.iter().any(|shift| (0.05..0.25).contains(&(side * shift)));
        assert!(found.contains(&0.0) && is_near(-1.0) && is_near(1.0), "{text}: {found:?}");
    }
    for text in LAWI {
        assert_eq!(minima(text, &[1.5, 3.5]), [0.0], "{text}");
    }
}

#[test]
fn the_local_shift_nears_the_true_one_as_sigma_grows() {
    let recommended = Lawi::recommended_sigma(5.0, 0.5).unwrap();
    let shortfalls = [0.5, 1.0, 2.0].map(|factor| {
        let lawi = Lawi::new(factor * recommended).unwrap();
        let filter = lawi.filter(&trace(&[3.0]), &trace(&[2.5]), DT).unwrap();
        1.0 - filter.shifts.into_iter().fold(0.0, f64::max) / 0.5
    });
    // The window and `η` can only pull the shift down, and doubling `σ` at least halves the pull.
    assert!(shortfalls.windows(2).all(|it| 0.0 < it[1] && it[1] < 0.5 * it[0]), "{shortfalls:?}");
    assert!(shortfalls[1] < 0.1, "{shortfalls:?}");
}

/// Yong et al. (2023), figure 5.
#[test]
fn awi_and_lawi_are_flat_in_amplitude_and_the_penalized_misfits_are_not() {
    let (p, d) = (trace(&[2.8]), trace(&[2.5]));
    for gain in [0.01, 0.5, 2.0, 100.0] {
        let growth = |text: &str, p_gain: f64, d_gain: f64| {
            let value = |p: &[f64], d: &[f64]| parse(text).evaluate(p, d, DT).unwrap();
            value(&scaled(&p, p_gain), &scaled(&d, d_gain)) / value(&p, &d)
        };
        for text in ["awi", "awi regularization=delta", "awi direction=forward", LAWI[0], LAWI[1]] {
            assert!((growth(text, gain, 1.0) - 1.0).abs() < 1e-9, "{text}");
            assert!((growth(text, 1.0, gain) - 1.0).abs() < 1e-9, "{text}");
        }
        for text in ["penalized_correlation", "penalized_deconvolution"] {
            assert!((growth(text, gain, 1.0) / (gain * gain) - 1.0).abs() < 1e-9, "{text}");
        }
        let factor = 1.0 + (gain - 1.0f64).abs() / (gain + 1.0);
        assert!((growth("awi amplitude_factor=true", gain, 1.0) / factor - 1.0).abs() < 1e-9);
    }
}

/// Yong et al. (2022), figure 3.
#[test]
fn only_delta_type_lawi_puts_an_unpredicted_event_in_the_adjoint_source() {
    let [zero, delta] = LAWI.map(|text| {
        let source = parse(text).adjoint_source(&trace(&[1.7]), &trace(&[1.5, 3.5]), DT).unwrap();
        norm(&source[750..1000]) / norm(&source)
    });
    assert!(zero < 1e-6 && delta > 0.05, "shares from 3 to 4 s: zero {zero:e}, delta {delta:e}");
}

#[test]
fn the_same_signals_at_1_ms_and_at_4_ms_give_the_same_value() {
    for_each_misfit(variants(), |misfit| {
        let [fine, coarse] = [(2000, 0.001), (500, 0.004)].map(|(samples, dt)| {
            let p = events(samples, dt, 5.0, &[(0.65, 0.9), (1.42, 0.6)]);
            let d = events(samples, dt, 5.0, &[(0.6, 1.0), (1.3, 0.5)]);
            misfit.evaluate(&p, &d, dt).unwrap()
        });
        assert!(relative_error(&[coarse], &[fine]) <= 0.02, "{fine} at 1 ms, {coarse} at 4 ms");
    });
}
