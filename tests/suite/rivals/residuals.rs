//! Huber, Student's t and the global correlation.

use approx::assert_relative_eq;
use seismisfit::{GlobalCorrelation, Huber, LeastSquares, StudentT};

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
    ] {
        let (value, source) = measure(&misfit(text), &predicted, &observed);
        assert_relative_eq!(value, expected, max_relative = 1e-11);
        assert!(relative_error(&source, &residual) < 1e-11, "{text}");
    }
}

#[test]
fn the_robust_norms_are_their_formulas_at_the_observed_rms() {
    let [predicted, observed] = pair(Signal::NoisyEvents, 301, 2);
    let rms = norm(&observed) / 301f64.sqrt();
    let integral = |of: &dyn Fn(f64) -> f64| -> f64 {
        predicted.iter().zip(&observed).map(|(p, d)| of((p - d).abs()) * DT).sum()
    };
    let huber = integral(&|x| if x < rms { 0.5 * x * x } else { rms * (x - 0.5 * rms) });
    assert_relative_eq!(
        measure(&Huber::new(), &predicted, &observed).0,
        huber,
        max_relative = 1e-12
    );
    let student = integral(&|x| rms * rms * (0.5 * (x / rms).powi(2)).ln_1p());
    let (value, _) = measure(&StudentT::new(), &predicted, &observed);
    assert_relative_eq!(value, student, max_relative = 1e-12);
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
