//! Uniform cubic B-splines, and the warp that is made of two of them.

use std::ops::Range;

use crate::simd::dispatch::unrolled;
use crate::simd::kernel;
use crate::simd::lanes::{LANES, Lanes};
use crate::workspace::{Scratch, Workspace};

/// The weights of an interval's four control points, a fraction `u` of the way through it.
#[inline(always)]
pub fn weights(u: f64) -> [f64; 4] {
    let v = 1.0 - u;
    let outer = |x: f64| x * x * x * (1.0 / 6.0);
    let inner = |x: f64| 2.0 / 3.0 + x * x * (0.5 * x - 1.0);
    [outer(v), inner(u), inner(v), outer(u)]
}

/// The derivatives of [`weights`].
#[inline(always)]
pub fn slopes(u: f64) -> [f64; 4] {
    let v = 1.0 - u;
    [-0.5 * v * v, u * (1.5 * u - 2.0), v * (2.0 - 1.5 * v), 0.5 * u * u]
}

/// The derivatives of [`slopes`].
#[inline(always)]
pub fn curvatures(u: f64) -> [f64; 4] {
    [1.0 - u, 3.0 * u - 2.0, 1.0 - 3.0 * u, u]
}

/// The integrals over one interval of the products of [`slopes`], times 120.
pub const SLOPE_PRODUCTS: [[f64; 4]; 4] = [
    [6.0, 7.0, -12.0, -1.0],
    [7.0, 34.0, -29.0, -12.0],
    [-12.0, -29.0, 34.0, 7.0],
    [-1.0, -12.0, 7.0, 6.0],
];

/// `Σ weights[i]·controls[i]`.
#[inline(always)]
pub fn blend(weights: [f64; 4], controls: [f64; 4]) -> f64 {
    (weights[0] * controls[0] + weights[2] * controls[2])
        + (weights[1] * controls[1] + weights[3] * controls[3])
}

/// A shift and a log gain, as splines on equal intervals of a record that runs from 0 to 1.
/// Sample `i` of `n` is at `(i + ½)/n`, and shifts are fractions of the record too.
pub struct Warp<'w> {
    /// The shift and the log gain of each control point in turn, which keeps the Hessian banded.
    pub controls: Scratch<'w, f64>,
}

impl<'w> Warp<'w> {
    /// The same `shift` everywhere, and no gain.
    pub fn rigid(shift: f64, intervals: usize, workspace: &'w Workspace) -> Self {
        let mut controls = workspace.dirty(2 * (intervals + 3));
        controls.as_chunks_mut().0.fill([shift, 0.0]);
        Self { controls }
    }

    pub fn intervals(&self) -> usize {
        self.controls.len() / 2 - 3
    }

    /// The control points of the shift and of the log gain that bear on one interval.
    #[inline(always)]
    pub fn piece(&self, interval: usize) -> [[f64; 4]; 2] {
        let c = &self.controls[2 * interval..][..8];
        [[c[0], c[2], c[4], c[6]], [c[1], c[3], c[5], c[7]]]
    }

    /// The slopes between the control points of `φ`. Its own slope is everywhere a weighted mean of
    /// three of these, so it cannot fold while they are positive.
    pub fn control_slopes(&self) -> impl Iterator<Item = f64> {
        let intervals = self.intervals() as f64;
        self.controls.windows(3).step_by(2).map(move |c| 1.0 + (c[2] - c[0]) * intervals)
    }

    /// The shift and the log gain at each knot in turn.
    pub fn knot_values(&self) -> impl Iterator<Item = f64> {
        self.controls.windows(5).map(|c| (c[0] + 4.0 * c[2] + c[4]) / 6.0)
    }

    /// This warp on more intervals: exactly if each is split evenly, and closely if not.
    pub fn refined(&self, intervals: usize, workspace: &'w Workspace) -> Self {
        let mut finer = Self::rigid(0.0, intervals, workspace);
        let step = self.intervals() as f64 / intervals as f64;
        for (knot, control) in finer.controls.as_chunks_mut().0.iter_mut().enumerate() {
            let position = (knot as f64 - 1.0) * step;
            let interval = (position as usize).min(self.intervals() - 1);
            let u = position - interval as f64;
            // A control point is the value at its knot, less a sixth of the second derivative.
            *control = self.piece(interval).map(|piece| {
                blend(weights(u), piece) - step * step / 6.0 * blend(curvatures(u), piece)
            });
        }
        finer
    }

    /// The shift and the log gain at each of `samples`.
    pub fn sampled<'s>(&self, samples: usize, workspace: &'s Workspace) -> [Scratch<'s, f64>; 2] {
        let mut curves = [workspace.dirty(samples), workspace.dirty(samples)];
        for interval in 0..self.intervals() {
            let (range, first, step) = samples_in(interval, self.intervals(), samples);
            for (curve, piece) in curves.iter_mut().zip(self.piece(interval)) {
                evaluate(piece, first, step, &mut curve[range.clone()]);
            }
        }
        curves
    }

    /// The transpose of taking the shifts from [`sampled`](Self::sampled).
    pub fn from_shift_gradient(shifts: &[f64], intervals: usize, workspace: &'w Workspace) -> Self {
        let mut gradient = Self::rigid(0.0, intervals, workspace);
        for interval in 0..intervals {
            let (range, first, step) = samples_in(interval, intervals, shifts.len());
            let sums = weighted_sums(&shifts[range], first, step);
            (0..4).for_each(|i| gradient.controls[2 * (interval + i)] += sums[i]);
        }
        gradient
    }
}

/// The samples that lie in one interval, how far through it the first is, and the step to the next.
fn samples_in(interval: usize, intervals: usize, samples: usize) -> (Range<usize>, f64, f64) {
    let step = intervals as f64 / samples as f64;
    let [start, end] = [interval, interval + 1].map(|interval| (interval as f64 / step).round());
    (start as usize..end as usize, (start + 0.5) * step - interval as f64, step)
}

kernel!(
    fn evaluate<I: Isa>(piece: [f64; 4], first: f64, step: f64, values: &mut [f64]) {
        let (value, slope) = (blend(weights(0.0), piece), blend(slopes(0.0), piece));
        let [start, end] = [0.0, 1.0].map(|u| blend(curvatures(u), piece));
        for (i, x) in values.iter_mut().enumerate() {
            let u = first + f64::from(i as i32) * step;
            *x = I::fused(
                u,
                I::fused(u, I::fused(u, (end - start) / 6.0, 0.5 * start), slope),
                value,
            );
        }
    }
);

kernel!(
    /// The transpose of [`evaluate`].
    fn weighted_sums<I: Isa>(values: &[f64], first: f64, step: f64) -> [f64; 4] {
        let (eights, rest) = values.as_chunks::<LANES>();
        let last = std::array::from_fn(|lane| rest.get(lane).copied().unwrap_or_default());
        let mut places = Lanes::<f64, I>::new(std::array::from_fn(|lane| lane as f64));
        let mut moments = [Lanes::zero(); 4];
        for &eight in eights.iter().chain([&last]) {
            let (u, x) = (places * step + first, Lanes::new(eight));
            let terms = [x, x * u, x * (u * u), (x * u) * (u * u)];
            unrolled!(power < 4 => moments[power] += terms[power]);
            places = places + LANES as f64;
        }
        let [sum, linear, square, cube] = moments.map(Lanes::total);
        std::array::from_fn(|i| {
            let [start, end] = [0.0, 1.0].map(|u| curvatures(u)[i]);
            weights(0.0)[i] * sum
                + slopes(0.0)[i] * linear
                + 0.5 * start * square
                + (end - start) / 6.0 * cube
        })
    }
);

#[cfg(test)]
pub(super) mod tests {
    use super::*;
    use crate::fft::real::tests::jumble;
    use crate::simd::vector::dot;

    /// A warp whose control points are scattered within `±size`.
    pub fn jumbled(intervals: usize, size: f64, workspace: &Workspace) -> Warp<'_> {
        let controls: Vec<f64> = jumble(2 * (intervals + 3), 3).iter().map(|x| x * size).collect();
        Warp { controls: workspace.copy(&controls) }
    }

    #[test]
    fn slopes_and_curvatures_are_the_derivatives() {
        for (u, i) in [0.0, 0.3, 1.0].into_iter().flat_map(|u| (0..4).map(move |i| (u, i))) {
            let derivative = |f: fn(f64) -> [f64; 4]| (f(u + 1e-6)[i] - f(u - 1e-6)[i]) / 2e-6;
            assert!((derivative(weights) - slopes(u)[i]).abs() < 1e-9);
            assert!((derivative(slopes) - curvatures(u)[i]).abs() < 1e-9);
        }
    }

    #[test]
    fn slope_products_match_a_plain_sum() {
        for (i, j) in (0..16).map(|k| (k / 4, k % 4)) {
            let nodes = (0..1200).map(|node| slopes((f64::from(node) + 0.5) / 1200.0));
            let sum: f64 = nodes.map(|slopes| 0.1 * slopes[i] * slopes[j]).sum();
            assert!((sum - SLOPE_PRODUCTS[i][j]).abs() < 1e-4);
        }
    }

    #[test]
    fn refining_keeps_the_curves() {
        let workspace = Workspace::new();
        for (from, to) in [(1, 3), (2, 4), (4, 4), (4, 7), (4, 41)] {
            // An old knot inside a new interval costs up to 3/128·step³ of the third derivative's jump there,
            // which is at most 16.
            let step = from as f64 / to as f64;
            let tolerance = if to % from == 0 { 1e-12 } else { 16.0 * 3.0 / 128.0 * step.powi(3) };
            let warp = jumbled(from, 1.0, &workspace);
            let before = warp.sampled(101, &workspace);
            let after = warp.refined(to, &workspace).sampled(101, &workspace);
            for (before, after) in before.iter().zip(&after) {
                assert!(before.iter().zip(after.iter()).all(|(a, b)| (a - b).abs() < tolerance));
            }
        }
    }

    #[test]
    fn the_shift_gradient_is_the_transpose_of_sampling() {
        let workspace = Workspace::new();
        for (intervals, samples) in [(1, 1), (4, 2), (3, 50), (7, 101)] {
            let (warp, probe) = (jumbled(intervals, 1.0, &workspace), jumble(samples, 5));
            let forward = dot(&warp.sampled(samples, &workspace)[0], &probe);
            let back = Warp::from_shift_gradient(&probe, intervals, &workspace);
            assert!((forward - dot(&back.controls, &warp.controls)).abs() < 1e-12);
        }
    }
}
