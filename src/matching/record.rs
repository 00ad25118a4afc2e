//! Interpolating a window's samples as if they were still in their record.
//!
//! Between samples, a signal that is padded to `N` is `Σ x[j]·D_N(τ − j)`, with Dirichlet's kernel
//! `D_N(x) = sin(πx)·cot(πx/N)/N`. So cutting zeros off changes it, by a little of what it has near
//! Nyquist. The difference between the record's kernel and the window's puts that back, at the window's
//! cost.

use std::f64::consts::PI;

use num_complex::Complex;

use crate::fft::{RealFft, padded_length};
use crate::sample::Sample;
use crate::workspace::{Scratch, Workspace};

/// `D_N − D_M`, for a record that is padded to `N` and a window that is padded to `M`.
#[derive(Clone, Copy)]
pub(crate) struct Difference {
    record: usize,
    window: usize,
}

impl Difference {
    /// For a window of so many `samples`. There is none if it is the whole `record`.
    pub fn new(samples: usize, record: usize) -> Option<Self> {
        (samples < record)
            .then(|| Self { record: padded_length(record), window: padded_length(samples) })
    }

    /// The samples of the window's correlation, from its `spectrum`.
    pub fn correlation<'w, T: Sample>(
        self,
        spectrum: &[Complex<T>],
        workspace: &'w Workspace,
    ) -> Scratch<'w, f64> {
        let mut samples = workspace.dirty(self.window);
        RealFft::of_length(self.window, workspace).inverse(spectrum, &mut samples, workspace);
        workspace.widened(&samples, 1.0)
    }

    /// What the record adds to the interpolant of a `correlation` at `lag`, and to two derivatives.
    pub fn interpolate(self, correlation: &[f64], lag: f64) -> [f64; 3] {
        let mut sums = [0.0; 3];
        self.each(lag, |at, kernel| {
            sums = std::array::from_fn(|order| sums[order] + correlation[at] * kernel[order]);
        });
        sums
    }

    /// Corrects the `factors` that delay a spectrum by `lag`, or their derivative of this `order`.
    pub fn correct<T: Sample>(
        self,
        factors: &mut [Complex<T>],
        (lag, order): (f64, usize),
        workspace: &Workspace,
    ) {
        let mut taps = workspace.real::<T>(self.window);
        self.each(lag, |at, kernel| taps[at] = T::of(kernel[order]));
        let fft = RealFft::of_length(self.window, workspace);
        let spectrum = fft.forward(&taps, factors.len(), workspace);
        factors.iter_mut().zip(&*spectrum).for_each(|(factor, bin)| *factor += *bin);
    }

    /// Hands over each `j` that is under `M/2` in size, wrapped, with the difference at `lag − j` and its
    /// first two derivatives. The `lag` is within the window's length.
    fn each(self, lag: f64, mut take: impl FnMut(usize, [f64; 3])) {
        let (nearest, fraction) = (lag.round() as isize, lag - lag.round());
        let (periods, reach) =
            ([self.record as f64, self.window as f64], self.window as isize / 2 - 1);
        let (sine, cosine) = (PI * fraction).sin_cos();
        let mut take = |j: isize, kernel| {
            take(j.unsigned_abs().abs_diff(if j < 0 { self.window } else { 0 }), kernel)
        };
        let with_sine = |sign: f64, [long, short]: [[f64; 3]; 2]| {
            let [c, slope, bend] = std::array::from_fn(|order| sign * (long[order] - short[order]));
            let (s, ds) = (sine, PI * cosine);
            [s * c, ds * c + s * slope, 2.0 * ds * slope + s * (bend - PI * PI * c)]
        };
        take(nearest, with_sine(1.0, periods.map(|period| without_pole(fraction, period))));
        // Outwards from the lag, so that the small angles keep their digits.
        for step in [1, -1] {
            let mut phases = periods.map(|it| Complex::cis(PI * (fraction - step as f64) / it));
            let (turns, mut sign) = (periods.map(|it| Complex::cis(-PI * step as f64 / it)), -1.0);
            for j in (1..=reach - step * nearest).map(|away| nearest + step * away) {
                take(j, with_sine(sign, [0, 1].map(|k| cotangent(phases[k], periods[k]))));
                (phases, sign) = ([0, 1].map(|k| phases[k] * turns[k]), -sign);
            }
        }
    }
}

/// `cot(πx/N)/N` and its first two derivatives, from `exp(iπx/N)`.
fn cotangent(phase: Complex<f64>, period: f64) -> [f64; 3] {
    let (gain, cot) = (period.recip(), phase.re / phase.im);
    let slope = -PI * gain * gain * (1.0 + cot * cot);
    [cot * gain, slope, -2.0 * PI * gain * cot * slope]
}

/// The same, less the `1/(πx)` that all periods share, for an `x` up to a half in size.
fn without_pole(x: f64, period: f64) -> [f64; 3] {
    // `1/u − cot u` has these coefficients of `u, u³, …`. No angle here is over 0.4.
    const SERIES: [f64; 7] = [
        1.0 / 3.0,
        1.0 / 45.0,
        2.0 / 945.0,
        1.0 / 4725.0,
        2.0 / 93555.0,
        1382.0 / 638_512_875.0,
        4.0 / 18_243_225.0,
    ];
    let (rate, mut sums) = (PI / period, [0.0; 3]);
    for (coefficient, power) in SERIES.into_iter().zip((1..).step_by(2)) {
        let mut factor = -coefficient / period;
        for (sum, left) in sums.iter_mut().zip((0..=power).rev()) {
            *sum += factor * (rate * x).powi(left);
            factor *= rate * f64::from(left);
        }
    }
    sums
}
