//! Reading a trace between its samples, at full bandwidth.

use std::f64::consts::PI;

use crate::simd::dispatch::unrolled;
use crate::simd::kernel;
use crate::simd::lanes::{LANES, Lanes};
use crate::workspace::Workspace;

/// The samples that each value is made from.
const TAPS: usize = 2 * LANES;
/// The fractions of a sample at which the kernel is tabulated. It is linear between them.
const PHASES: usize = 256;
/// The window's decay, which trades the error at low frequencies against the width of the band.
const DECAY: f64 = 10.0;

/// A windowed sinc. It is local, so silence stays silent and an edge does not ring.
struct Kernel(Vec<[f64; TAPS]>);

impl Kernel {
    fn new() -> Self {
        let half = (TAPS / 2) as f64;
        let weight = |lag: f64| {
            if lag.fract() == 0.0 {
                return f64::from(lag == 0.0);
            }
            let window = (DECAY * ((1.0 - (lag / half).powi(2)).sqrt() - 1.0)).exp();
            window * (PI * lag).sin() / (PI * lag)
        };
        let taps = |phase: usize| {
            std::array::from_fn(|tap| {
                weight(tap as f64 + 1.0 - half - phase as f64 / PHASES as f64)
            })
        };
        Self((0..=PHASES).map(taps).collect())
    }
}

/// Replaces each of `positions`, counted in samples, by the value of `trace` there. The trace is
/// zero outside its record.
pub fn resample(trace: &[f64], positions: &mut [f64], workspace: &Workspace) {
    let mut padded = workspace.zeros(trace.len() + 2 * TAPS);
    padded[TAPS..][..trace.len()].copy_from_slice(trace);
    convolve(&workspace.cached([0; 5], Kernel::new).0, &padded, positions);
}

kernel!(
    fn convolve<I: Isa>(kernel: &[[f64; TAPS]], padded: &[f64], positions: &mut [f64]) {
        let last = (padded.len() - TAPS) as f64;
        for position in positions {
            let ticks = (*position + (TAPS / 2 + 1) as f64).clamp(0.0, last) * PHASES as f64;
            let tick = ticks as i64;
            let (between, tick) = (Lanes::<f64, I>::splat(ticks - tick as f64), tick as usize);
            let (samples, phase) = (&padded[tick / PHASES..][..TAPS], tick % PHASES);
            let mut sums = Lanes::zero();
            unrolled!(half < 2 => {
                let [before, after] = [Lanes::at(&kernel[phase], LANES * half), Lanes::at(&kernel[phase + 1], LANES * half)];
                sums = sums.plus_product(Lanes::at(samples, LANES * half), before.plus_product(between, after - before));
            });
            let [a, b, c, d, ..] = (sums + sums.straddle(sums)).0;
            *position = (a + c) + (b + d);
        }
    }
);

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fft::real::tests::jumble;

    #[test]
    fn whole_positions_give_the_samples_and_zero_outside() {
        let trace = jumble(5, 1);
        let mut values = [-1e9, -1.0, 0.0, 3.0, 4.0, 5.0, 1e9];
        resample(&trace, &mut values, &Workspace::new());
        assert_eq!(values, [0.0, 0.0, trace[0], trace[3], trace[4], 0.0, 0.0]);
    }

    #[test]
    fn sinusoids_up_to_six_tenths_of_nyquist_are_good_to_1e_4() {
        for turn in (0..=12).map(|step| 0.05 * PI * f64::from(step)) {
            let trace: Vec<f64> = (0..60).map(|i| (turn * f64::from(i)).cos()).collect();
            let positions: Vec<f64> = (0..200).map(|i| 10.0 + 0.193 * f64::from(i)).collect();
            let mut values = positions.clone();
            resample(&trace, &mut values, &Workspace::new());
            assert!(
                values.iter().zip(positions).all(|(x, at)| (x - (turn * at).cos()).abs() < 1e-4)
            );
        }
    }
}
