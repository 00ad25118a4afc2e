//! The robust norms, and the correlation coefficient of a whole trace or of its parts.

use approx::assert_relative_eq;
use seismisfit::{GlobalCorrelation, LeastSquares, LocalSimilarity};

use super::{measure, misfit};
use crate::common::{DT, Signal, dot, norm, pair, relative_error, scaled};

#[test]
fn the_robust_norms_become_least_squares() {
    let [predicted, observed] = pair(Signal::NoisyEvents, 300, 1);
    let (expected, residual) = measure(&LeastSquares::new(), &predicted, &observed);
    for text in [
        "huber threshold=10",
        "huber threshold=1e300",
        "student_t degrees_of_freedom=1e14",
        "student_t scale=1e300",
        "cauchy scale=1e7",
        "tukey threshold=1e7",
        "tukey threshold=1e300",
        "geman_mc_clure scale=1e7",
    ] {
        let (value, source) = measure(&misfit(text), &predicted, &observed);
        assert_relative_eq!(value, expected, max_relative = 1e-11);
        assert!(relative_error(&source, &residual) < 1e-11, "{text}");
    }
}

#[test]
fn the_robust_norms_are_their_formulas_at_the_observed_rms() {
    let [mut predicted, observed] = pair(Signal::NoisyEvents, 301, 2);
    predicted[7] = 30.0;
    let rms = norm(&observed) / 301f64.sqrt();
    let integral = |of: &dyn Fn(f64) -> f64| -> f64 {
        predicted.iter().zip(&observed).map(|(p, d)| of((p - d).abs()) * DT).sum()
    };
    let cut = 4.685 * rms;
    let formulas: [(&str, &dyn Fn(f64) -> f64); 7] = [
        ("huber", &|x| if x < rms { 0.5 * x * x } else { rms * (x - 0.5 * rms) }),
        ("student_t", &|x| rms * rms * (0.5 * (x / rms).powi(2)).ln_1p()),
        ("l1", &|x| x),
        ("l1 smoothing=2", &|x| (x * x + 4.0 * rms * rms).sqrt() - 2.0 * rms),
        ("cauchy", &|x| 0.5 * rms * rms * (x / rms).powi(2).ln_1p()),
        ("tukey", &|x| cut * cut / 6.0 * (1.0 - (1.0 - (x / cut).min(1.0).powi(2)).powi(3))),
        ("geman_mc_clure", &|x| 0.5 * x * x / (1.0 + (x / rms).powi(2))),
    ];
    for (text, formula) in formulas {
        let (value, _) = measure(&misfit(text), &predicted, &observed);
        assert!((value / integral(formula) - 1.0).abs() < 1e-12, "{text}");
    }
}

#[test]
fn the_local_similarity_is_its_sums_written_out() {
    for (signal, sigma) in Signal::ALL.into_iter().zip([0.016, 0.05, 0.3, 1.2]) {
        let [predicted, observed] = pair(signal, 150, 6);
        let [p, d] = [&predicted, &observed].map(|x| scaled(x, 150f64.sqrt() / norm(x)));
        let dissimilarity = |at: usize| {
            let bell = |i: usize| (-0.5 * (i.abs_diff(at) as f64 * DT / sigma).powi(2)).exp();
            let mean = |a: &[f64], b: &[f64]| {
                let sum: f64 = (0..150).map(|i| bell(i) * a[i] * b[i] * DT).sum();
                sum / (sigma * std::f64::consts::TAU.sqrt()) + 0.01
            };
            (1.0 - mean(&p, &d) / (mean(&p, &p) * mean(&d, &d)).sqrt()) * DT
        };
        let (value, _) = measure(&LocalSimilarity::new(sigma).unwrap(), &predicted, &observed);
        assert_relative_eq!(value, (0..150).map(dissimilarity).sum::<f64>(), max_relative = 1e-11);
    }
}

#[test]
fn the_global_correlation_is_flat_in_amplitude() {
    let [predicted, observed] = pair(Signal::Events, 300, 3);
    let expected = 1.0 - dot(&predicted, &observed) / (norm(&predicted) * norm(&observed));
    for gain in [1e-20, 0.3, 7.0, 1e20] {
        let predicted = scaled(&predicted, gain);
        let (value, source) = measure(&GlobalCorrelation::new(), &predicted, &observed);
        assert_relative_eq!(value, expected, max_relative = 1e-12);
        assert!(dot(&source, &predicted).abs() < 1e-12 * norm(&source) * norm(&predicted));
    }
}
