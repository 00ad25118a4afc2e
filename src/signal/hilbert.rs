//! The Hilbert transform.
//!
//! On the padded length `N`, multiplying by `−i·sign(f)` is a convolution with `(2/N)·cot(πk/N)` at
//! odd lags `k`, and with zero at even ones. So even samples feed only odd ones and the reverse, by
//! the same kernel, and a trace read as complex numbers needs one convolution of half the length.

use std::f64::consts::PI;
use std::sync::Arc;

use bytemuck::{cast_slice, cast_slice_mut};
use num_complex::Complex;

use crate::fft::{ComplexFft, fastest_length, pad, padded_length};
use crate::memory::{SCRATCH, collected, zeroed};
use crate::sample::Sample;
use crate::simd::vector;
use crate::workspace::{Scratch, Workspace};

struct Plan<T> {
    fft: Arc<ComplexFft<T>>,
    /// The spectrum of the kernel's odd lags, over the transform's length.
    response: Vec<Complex<T>>,
}

impl<T: Sample> Plan<T> {
    fn new(samples: usize, workspace: &Workspace) -> Self {
        let (pairs, padded) = (samples.div_ceil(2), padded_length(samples) as f64);
        // Any length that does not wrap gives the same result, so take one that is fast.
        let len = fastest_length(2 * pairs);
        let [mut kernel, mut response] = [(); 2].map(|()| zeroed::<Complex<f64>>(SCRATCH, len));
        for lag in 1..=pairs {
            let tap = 2.0 / (padded * len as f64 * (PI * (2 * lag - 1) as f64 / padded).tan());
            (kernel[lag], kernel[(len + 1 - lag) % len]) = (tap.into(), (-tap).into());
        }
        let own = Workspace::new();
        ComplexFft::<f64>::of_length(len, &own).forward(
            cast_slice(&kernel),
            cast_slice_mut(&mut response),
            &own,
        );
        let response = response.iter().map(|bin| Complex::new(T::of(bin.re), T::of(bin.im)));
        Self { fft: ComplexFft::of_length(len, workspace), response: collected(SCRATCH, response) }
    }
}

impl Workspace {
    /// The Hilbert transform `Hu` of a trace that is zero outside its record, such that `u + iHu`
    /// is the analytic signal. The operator is antisymmetric: its transpose is `−H`, exactly.
    #[inline(never)]
    pub fn hilbert<T: Sample>(&self, trace: &[T]) -> Scratch<'_, T> {
        let Some((&first, rest)) = trace.split_first() else { return self.dirty(0) };
        let plan = self.cached([trace.len() as u64, 0, 0, 0, 0], || Plan::new(trace.len(), self));
        let mut quadrature = self.dirty(2 * plan.response.len());
        // The kernel is one sample late, so the trace goes in one sample early.
        pad(rest, &mut quadrature);
        quadrature[2 * plan.response.len() - 1] = first;
        let mut spectrum = self.dirty::<Complex<T>>(plan.response.len());
        plan.fft.forward(&quadrature, cast_slice_mut(&mut spectrum), self);
        vector::multiply_complex(&mut spectrum, &plan.response);
        quadrature.truncate(trace.len());
        plan.fft.inverse(cast_slice(&spectrum), &mut quadrature, self);
        quadrature
    }
}

#[cfg(test)]
mod tests {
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
