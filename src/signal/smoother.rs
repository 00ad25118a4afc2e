//! Smoothing by a Gaussian, at a cost that does not grow with its width.
//!
//! The signal is averaged onto nodes a quarter of a width apart, convolved there, and interpolated
//! back. The first and last steps are each other's transpose, so the whole is symmetric. Every
//! weight is positive, so a quiet stretch beside a loud one keeps its relative precision, which a
//! Fourier transform would not.

use std::sync::Arc;

use super::steps_within;
use crate::memory::{SCRATCH, collected};
use crate::sample::Sample;
use crate::simd::kernel;
use crate::simd::lanes::{LANES, Lanes};
use crate::workspace::{Scratch, Workspace};

/// Nodes in one standard deviation, at least.
const NODES_PER_WIDTH: f64 = 4.0;
/// The standard deviations at which the Gaussian is cut.
const REACH: f64 = 5.0;

/// A Gaussian of unit sum, for signals that are zero outside their record.
pub struct Smoother<T: Sample> {
    /// The samples from one node to the next.
    step: usize,
    /// A sample's share in a node, from one step before it to one step after.
    tent: Vec<Lanes<T>>,
    /// `0, 1/step, 2/step, …`, over one step.
    ramp: Vec<Lanes<T>>,
    /// The Gaussian on the nodes.
    bell: Vec<T>,
}

impl<T: Sample> Smoother<T> {
    /// The workspace's smoother whose standard deviation is `width` samples.
    pub fn of_width(width: f64, workspace: &Workspace) -> Arc<Self> {
        workspace.cached([width.to_bits(), 0, 0, 0, 0], || Self::new(width))
    }

    fn new(width: f64) -> Self {
        let step = steps_within(width / NODES_PER_WIDTH).max(1);
        let span = step as f64;
        // The two tents have already done a little of the smoothing.
        let rest = (width * width - (span * span - 1.0) / 3.0).sqrt() / span;
        let reach = steps_within(REACH * rest) as i32;
        let bell = (-reach..=reach).map(|node| (-0.5 * (f64::from(node) / rest).powi(2)).exp());
        let total = span * bell.clone().sum::<f64>();
        let table = |len: usize, value: &dyn Fn(f64) -> f64| {
            let lanes =
                |at| Lanes::new(std::array::from_fn(|lane| T::of(value((at + lane) as f64))));
            collected(SCRATCH, (0..len).step_by(LANES).map(lanes))
        };
        Self {
            step,
            tent: table(2 * step, &|i| (1.0 - (i / span - 1.0).abs()).max(0.0)),
            ramp: table(step, &|i| i / span),
            bell: bell.map(|weight| T::of(weight / total)).collect(),
        }
    }

    /// The samples from one node to the next. The first node is at the first sample.
    pub fn step(&self) -> usize {
        self.step
    }

    /// `gain·a·b`, smoothed.
    pub fn smoothed_product<'w>(
        &self,
        gain: T,
        [a, b]: [&[T]; 2],
        workspace: &'w Workspace,
    ) -> Scratch<'w, T> {
        let nodes = (a.len().div_ceil(self.step) + 1).next_multiple_of(4 * LANES);
        let mut signal = workspace.dirty((nodes + 1) * self.step + LANES);
        let mut averaged = workspace.zeros(nodes + self.bell.len());
        let mut convolved = workspace.dirty(nodes);
        smooth(self, gain, [a, b], &mut signal, &mut averaged, &mut convolved);
        signal.truncate(a.len());
        signal
    }
}

kernel!(
    fn smooth<I: Isa, T: Sample>(
        smoother: &Smoother<T>,
        gain: T,
        factors: [&[T]; 2],
        signal: &mut [T],
        averaged: &mut [T],
        convolved: &mut [T],
    ) {
        let (step, [a, b]) = (smoother.step, factors);
        let [tent, ramp]: [&[Lanes<T, I>]; 2] =
            [&smoother.tent, &smoother.ramp].map(|table| bytemuck::cast_slice(table));

        let (before, rest) = signal.split_at_mut(step);
        let (record, after) = rest.split_at_mut(a.len());
        record.iter_mut().zip(a).zip(b).for_each(|((product, &a), &b)| *product = gain * a * b);
        before.fill(T::zero());
        after.fill(T::zero());

        let nodes = &mut averaged[smoother.bell.len() / 2..][..convolved.len()];
        for (group, eight) in nodes.as_chunks_mut::<LANES>().0.iter_mut().enumerate() {
            let mut sums = [Lanes::<T, I>::zero(); LANES];
            for (part, &weights) in tent.iter().enumerate() {
                let under = &signal[(group * step + part) * LANES..][..(LANES - 1) * step + LANES];
                for (node, sum) in sums.iter_mut().enumerate() {
                    *sum = sum.plus_product(weights, Lanes::at(under, node * step));
                }
            }
            *eight = Lanes::sums(sums).0;
        }

        for (group, block) in convolved.as_chunks_mut::<{ 4 * LANES }>().0.iter_mut().enumerate() {
            let mut sums = [Lanes::<T, I>::zero(); 4];
            for (under, &weight) in
                averaged[4 * LANES * group..].windows(4 * LANES).zip(&smoother.bell)
            {
                for (way, sum) in sums.iter_mut().enumerate() {
                    *sum = sum.plus_product(Lanes::splat(weight), Lanes::at(under, way * LANES));
                }
            }
            *block = bytemuck::cast(sums.map(|sum| sum.0));
        }

        // What a step writes beyond its end, the next one overwrites.
        for (first, ends) in (0..a.len()).step_by(step).zip(convolved.windows(2)) {
            let (start, rise) = (Lanes::<T, I>::splat(ends[0]), Lanes::splat(ends[1] - ends[0]));
            for (eight, &ramp) in signal[first..].as_chunks_mut::<LANES>().0.iter_mut().zip(ramp) {
                *eight = start.plus_product(rise, ramp).0;
            }
        }
    }
);

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fft::real::tests::jumble;
    use crate::simd::vector::dot;

    const WIDTHS: [f64; 6] = [1.4, 7.9, 8.0, 13.0, 35.0, 70.0];

    #[test]
    fn it_is_the_plain_convolution_to_a_per_cent() {
        let workspace = Workspace::new();
        for (width, len) in WIDTHS.into_iter().zip([3, 64, 65, 200, 511, 1000]) {
            let x = jumble(len, 1);
            let found = Smoother::of_width(width, &workspace);
            let found = found.smoothed_product(3.0, [&x, &x], &workspace);
            let bell = |lag: usize| {
                (-0.5 * (lag as f64 / width).powi(2)).exp() / (width * std::f64::consts::TAU.sqrt())
            };
            for (i, found) in found.iter().enumerate() {
                let plain: f64 = (0..len).map(|j| 3.0 * x[j] * x[j] * bell(i.abs_diff(j))).sum();
                assert!((found / plain - 1.0).abs() < 0.01, "width {width}, sample {i}");
            }
        }
    }

    #[test]
    fn it_is_its_own_transpose() {
        let workspace = Workspace::new();
        for (width, len) in WIDTHS.into_iter().flat_map(|w| [1, 31, 32, 300].map(|len| (w, len))) {
            let (smoother, ones) = (Smoother::of_width(width, &workspace), vec![1.0; len]);
            let [x, y] = [1, 2].map(|seed| jumble(len, seed));
            let [sx, sy] = [&x, &y].map(|x| smoother.smoothed_product(1.0, [x, &ones], &workspace));
            assert!((dot(&sx, &y) - dot(&x, &sy)).abs() < 1e-13);
        }
    }
}
