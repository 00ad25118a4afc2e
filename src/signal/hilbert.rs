//! The Hilbert transform.
//!
//! On the padded length `N`, multiplying by `−i·sign(f)` is a convolution with `(2/N)·cot(πk/N)` at
//! odd lags `k`, and with zero at even ones. So even samples feed only odd ones and the reverse, by
//! the same kernel, and a trace read as complex numbers needs one convolution of half the length.

use std::f64::consts::PI;

use crate::fft::{Convolution, pad, padded_length};
use crate::sample::Sample;
use crate::workspace::{Scratch, Workspace};

struct Plan<T>(Convolution<T>);

impl<T: Sample> Plan<T> {
    /// For a trace that has a zero put in front, which the kernel makes up for.
    fn new(samples: usize) -> Self {
        let (pairs, padded) = (samples / 2 + 1, padded_length(samples) as f64);
        let tap = |lag: isize| 2.0 / (padded * (PI * (2 * lag + 1) as f64 / padded).tan());
        // Any length that does not wrap gives the same result.
        Self(Convolution::new(2 * pairs, pairs, &|lag| tap(lag).into()))
    }
}

impl Workspace {
    /// The Hilbert transform `Hu` of a trace that is zero outside its record, such that `u + iHu`
    /// is the analytic signal. The operator is antisymmetric: its transpose is `−H`, exactly.
    #[inline(never)]
    pub fn hilbert<T: Sample>(&self, trace: &[T]) -> Scratch<'_, T> {
        let plan = self.cached([trace.len() as u64, 0, 0, 0, 0], || Plan::<T>::new(trace.len()));
        let mut points = self.dirty(2 * plan.0.len());
        points[0] = T::zero();
        pad(trace, &mut points[1..]);
        plan.0.apply(false, bytemuck::cast_slice_mut(&mut points), self);
        points.truncate(trace.len());
        points
    }
}

#[cfg(test)]
mod tests {
    use num_complex::Complex;

    use super::*;
    use crate::fft::real::tests::jumble;
    use crate::simd::vector::dot;

    #[test]
    fn turns_a_cosine_packet_into_a_sine_packet() {
        let packet = |j: usize| (-((j as f64 - 100.0) / 15.0).powi(2)).exp();
        let cosine: Vec<f64> = (0..200).map(|j| packet(j) * (j as f64).cos()).collect();
        for (j, x) in Workspace::new().hilbert(&cosine).iter().enumerate() {
            assert!((x - packet(j) * (j as f64).sin()).abs() < 1e-12);
        }
    }

    #[test]
    fn is_a_quarter_turn_of_the_padded_spectrum() {
        let workspace = Workspace::new();
        for samples in 1..80 {
            let (trace, mut expected) = (jumble(samples, 3), vec![0.0; samples]);
            let mut spectrum = workspace.spectrum(&trace);
            spectrum.iter_mut().for_each(|bin| *bin *= -Complex::<f64>::I);
            workspace.synthesize(&spectrum, &mut expected).unwrap();
            let found = workspace.hilbert(&trace);
            assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-12), "{samples}");
        }
    }

    #[test]
    fn is_antisymmetric() {
        let (workspace, a, b) = (Workspace::new(), jumble(37, 1), jumble(37, 2));
        assert!((dot(&workspace.hilbert(&a), &b) + dot(&a, &workspace.hilbert(&b))).abs() < 1e-12);
    }
}
