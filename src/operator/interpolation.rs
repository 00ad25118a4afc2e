//! The two kernels of resampling: the filter against aliasing, and the interpolant.

use std::f64::consts::PI;

use crate::memory::{SCRATCH, collected};
use crate::signal::sinc;
use crate::simd::vector;

/// The samples on each side that the interpolant reads. It is flat to 0.8 of Nyquist.
pub const REACH: usize = 24;
pub const WIDTH: usize = 2 * REACH + 1;
/// The filter passes up to this share of the new Nyquist frequency.
const PASSED: f64 = 0.8;
/// From that frequency on, it stops this many decibels.
const ATTENUATION: f64 = 100.0;

/// The taps on each side of the middle one, for a new interval of `step` samples, by Kaiser's formula.
pub fn low_pass_reach(step: f64) -> f64 {
    let taps = (ATTENUATION - 7.95) / (2.285 * PI * (1.0 - PASSED) / step) + 1.0;
    (taps.ceil() / 2.0).floor()
}

/// The filter against aliasing: a sinc under Kaiser's window, with a gain of 1 at 0 Hz.
pub fn low_pass(step: f64) -> Vec<f64> {
    let (reach, beta) = (low_pass_reach(step), 0.1102 * (ATTENUATION - 8.7));
    let tap = |at: usize| {
        let lag = at as f64 - reach;
        sinc(0.5 * (1.0 + PASSED) * lag / step)
            * bessel(beta * (1.0 - (lag / reach).powi(2)).sqrt())
    };
    let mut taps = collected(SCRATCH, (0..=2 * reach as usize).map(tap));
    let sum = vector::sum(&taps);
    vector::scale(&mut taps, sum.recip());
    taps
}

/// `I₀(x)` by its series, which these terms sum to rounding for `x` up to 11.
fn bessel(x: f64) -> f64 {
    (1..=30).rev().fold(1.0, |sum, k| 1.0 + sum * (0.5 * x / f64::from(k)).powi(2))
}

/// Lanczos's interpolant, `sinc(x)·sinc(x/REACH)`.
pub struct Lanczos {
    /// For each lag, the sine and the cosine of `π·lag/REACH`, with the sign of `cos(π·lag)`.
    turns: [[f64; WIDTH]; 2],
}

impl Lanczos {
    pub fn new() -> Self {
        let turn =
            |at: usize, of: fn(f64) -> f64| (PI * lag(at)).cos() * of(PI * lag(at) / REACH as f64);
        Self { turns: [f64::sin, f64::cos].map(|of| std::array::from_fn(|at| turn(at, of))) }
    }

    /// Calls `each` for `count` positions `first + step·i`, with `i`, the first sample that the
    /// interpolant reads there, and its weights. `first` is at least [`REACH`].
    pub fn sweep(
        &self,
        (first, step): (f64, f64),
        count: usize,
        mut each: impl FnMut(usize, usize, &[f64; WIDTH]),
    ) {
        let (mut known, mut weights) = (f64::NAN, [0.0; WIDTH]);
        for i in 0..count {
            let position = first + step * i as f64;
            let nearest = (position + 0.5) as usize;
            let fraction = position - nearest as f64;
            if fraction != known {
                (known, weights) = (fraction, self.weights(fraction));
            }
            each(i, nearest - REACH, &weights);
        }
    }

    /// The weights for a position that is a `fraction` of a sample, at most half, after the middle one.
    fn weights(&self, fraction: f64) -> [f64; WIDTH] {
        if fraction == 0.0 {
            return std::array::from_fn(|at| f64::from(at == REACH));
        }
        // The rules for the sine of a difference leave three sines to take, and not two for each weight.
        let (sine, cosine) = (PI * fraction / REACH as f64).sin_cos();
        let gain = REACH as f64 * (PI * fraction).sin() / (PI * PI);
        let mut weights: [f64; WIDTH] = std::array::from_fn(|at| {
            let x = fraction - lag(at);
            gain * (sine * self.turns[1][at] - cosine * self.turns[0][at]) / (x * x)
        });
        weights[if fraction > 0.0 { 0 } else { WIDTH - 1 }] = 0.0;
        weights
    }
}

fn lag(at: usize) -> f64 {
    at as f64 - REACH as f64
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_weights_are_those_of_the_plain_formula() {
        for fraction in [-0.5, -0.3, -1e-14, 0.0, 1e-9, 0.25, 0.5] {
            for (at, found) in Lanczos::new().weights(fraction).into_iter().enumerate() {
                let x = fraction - lag(at);
                let plain = f64::from(x.abs() < REACH as f64) * sinc(x) * sinc(x / REACH as f64);
                assert!((found - plain).abs() < 1e-14, "{fraction}, {at}: {found}, not {plain}");
            }
        }
    }
}
