//! The soft dynamic time warping divergence.

use approx::assert_relative_eq;
use ndarray::Array2;

use super::{measure, misfit};
use crate::common::{DT, Signal, pair};

/// The textbook recursion over the whole square, in logarithms.
fn soft_minimum(samples: usize, gamma: f64, cost: impl Fn(usize, usize) -> f64) -> f64 {
    let mut table = Array2::from_elem((samples + 1, samples + 1), f64::INFINITY);
    table[[0, 0]] = 0.0;
    for (i, j) in ndarray::indices((samples, samples)) {
        let before = [table[[i, j]], table[[i + 1, j]], table[[i, j + 1]]];
        let least = before.into_iter().fold(f64::INFINITY, f64::min);
        if least.is_finite() {
            let weight: f64 = before.iter().map(|total| ((least - total) / gamma).exp()).sum();
            table[[i + 1, j + 1]] = cost(i, j) + least - gamma * weight.ln();
        }
    }
    table[[samples, samples]]
}

#[test]
fn the_divergence_matches_the_full_recursion() {
    for (seed, samples) in [1, 2, 3, 8, 37, 90].into_iter().enumerate() {
        let [p, d] = pair(Signal::NoisyEvents, samples, seed as u64);
        let power = d.iter().fold(0.0, |power, d| (d * d).max(power));
        for shift in [1.0, 2.0, 7.5, 200.0] {
            for (smoothing, penalty) in [(1e-6, 0.0), (0.01, 0.0), (0.01, 0.1), (3.0, 5.0)] {
                let soft = |u: &[f64], v: &[f64]| {
                    soft_minimum(samples, smoothing * power, |i, j| {
                        match i.abs_diff(j) as f64 / shift {
                            lag @ ..=1.0 => {
                                0.5 * ((u[i] - v[j]).powi(2) + penalty * power * lag * lag)
                            }
                            _ => f64::INFINITY,
                        }
                    })
                };
                let expected = (soft(&p, &d) - 0.5 * soft(&p, &p) - 0.5 * soft(&d, &d)) * DT;
                let max_shift = shift * DT;
                let text = format!(
                    "soft_dtw max_shift={max_shift} smoothing={smoothing} shift_penalty={penalty}"
                );
                assert_relative_eq!(
                    measure(&misfit(&text), &p, &d).0,
                    expected,
                    max_relative = 1e-9
                );
            }
        }
    }
}
