//! The sum over all warping paths within a band, and its derivative.
//!
//! The weight of the paths that end at `(i, j)` is `exp(−cost)` times the weights at `(i − 1, j)`,
//! `(i, j − 1)` and `(i − 1, j − 1)`. Weights span far more than a float's range, so each is a
//! mantissa and an exponent: that takes one exponential a cell, where logarithms take three calls.
//! The cells of an antidiagonal `i + j` do not depend on each other, and fill the vector lanes.

use std::f64::consts::LN_2;
use std::ops::Range;

use crate::sample::Sample;
use crate::simd::elementary::{larger, power_of_two, split, split_exp};
use crate::simd::kernel;
use crate::workspace::{Scratch, Workspace};

/// The exponent of a cell that no path reaches.
const UNREACHED: f64 = -1e300;
/// Octaves below the largest of three weights at which the others stop falling. It is far below
/// rounding, and far above the denormals of `f32`.
const DEPTH: f64 = -100.0;
/// A share of the paths that is dropped before it turns denormal.
const NEGLIGIBLE: f64 = 1e-100;

/// Minus the logarithm of the weight of all paths, kept in parts so that differences are accurate.
#[derive(Debug, Clone, Copy)]
pub struct Cost {
    mantissa: f64,
    exponent: f64,
}

impl Cost {
    pub fn minus(self, other: Self) -> f64 {
        (other.mantissa / self.mantissa).ln() + (other.exponent - self.exponent) * LN_2
    }
}

/// Aligns traces of one length, with `(u[i] − v[j])² + lag_cost·(i − j)²` as a cell's cost.
pub struct Aligner<'w> {
    samples: usize,
    lags: usize,
    /// The cost of every second lag upwards, from `−lags` and from `1 − lags`: the lags along an
    /// antidiagonal.
    lag_costs: [Scratch<'w, f64>; 2],
    workspace: &'w Workspace,
}

impl<'w> Aligner<'w> {
    pub fn new(samples: usize, lags: usize, lag_cost: f64, workspace: &'w Workspace) -> Self {
        let lag_costs = [0, 1].map(|first| {
            let mut costs = workspace.dirty(lags + 1);
            for (at, cost) in costs.iter_mut().enumerate() {
                *cost = lag_cost * ((first + 2 * at) as f64 - lags as f64).powi(2);
            }
            costs
        });
        Self { samples, lags, lag_costs, workspace }
    }

    /// The soft minimum of the cost of a path.
    pub fn cost(&self, u: &[f64], v: &[f64]) -> Cost {
        self.forward::<f64, false>(u, &self.reversed(v), [&mut [], &mut []])
    }

    /// That, and half its derivative with respect to `u`: each sample's residual against its
    /// partners, averaged over paths. The tape between the two passes is kept in `T`.
    pub fn cost_and_residual<T: Sample>(&self, u: &[f64], v: &[f64]) -> (Cost, Scratch<'w, f64>) {
        let mut residual = self.workspace.zeros(self.samples);
        let cells = self.samples * (2 * self.lags + 1) - self.lags * (self.lags + 1);
        let (mut tape, reversed) = (self.workspace.dirty::<T>(2 * cells), self.reversed(v));
        let (from_above, from_left) = tape.split_at_mut(cells);
        let cost = self.forward::<T, true>(u, &reversed, [from_above, from_left]);
        self.backward(u, &reversed, [from_above, from_left], &mut residual);
        (cost, residual)
    }

    fn reversed(&self, trace: &[f64]) -> Scratch<'w, f64> {
        let mut reversed = self.workspace.copy(trace);
        reversed.reverse();
        reversed
    }

    /// The rows `i` of the cells on the antidiagonal `i + j = sum`.
    fn rows(&self, sum: usize) -> Range<usize> {
        let first =
            sum.saturating_sub(self.lags).div_ceil(2).max((sum + 1).saturating_sub(self.samples));
        first..sum.midpoint(self.lags).min(sum).min(self.samples - 1) + 1
    }

    /// With `TAPE`, records the share of each cell's paths that come from above and from the left.
    fn forward<T: Sample, const TAPE: bool>(
        &self,
        u: &[f64],
        reversed: &[f64],
        [mut from_above, mut from_left]: [&mut [T]; 2],
    ) -> Cost {
        // Three antidiagonals in turn. Row `i` is at `i + 1`, between two unreached cells.
        let mut buffers = [(); 6].map(|()| self.workspace.dirty::<f64>(self.samples + 2));
        let [a, b, c, d, e, f] = buffers.each_mut().map(|buffer| &mut buffer[..]);
        let (mut older, mut old, mut new) = ((a, b), (c, d), (e, f));
        (older.0[0], older.1[0]) = (1.0, 0.0);
        old.0[..2].fill(0.0);
        old.1[..2].fill(UNREACHED);
        for sum in 0..2 * self.samples - 1 {
            let Range { start, end } = self.rows(sum);
            let first_lag = 2 * start + self.lags - sum;
            let taped = if TAPE { end - start } else { 0 };
            let (above, left);
            (above, from_above) = from_above.split_at_mut(taped);
            (left, from_left) = from_left.split_at_mut(taped);
            let cells = Cells {
                u: &u[start..end],
                v: &reversed[self.samples - 1 + start - sum..],
                lag_costs: &self.lag_costs[first_lag % 2][first_lag / 2..],
                old: (&old.0[start..], &old.1[start..]),
                older: (&older.0[start..], &older.1[start..]),
            };
            extend::<T, TAPE>(cells, &mut new.0[start + 1..], &mut new.1[start + 1..], above, left);
            for edge in [start, end + 1] {
                (new.0[edge], new.1[edge]) = (0.0, UNREACHED);
            }
            (older, old, new) = (old, new, older);
        }
        Cost { mantissa: old.0[self.samples], exponent: old.1[self.samples] }
    }

    /// Hands the paths back from the last cell, in the shares on the tape.
    fn backward<T: Sample>(
        &self,
        u: &[f64],
        reversed: &[f64],
        [from_above, from_left]: [&[T]; 2],
        residual: &mut [f64],
    ) {
        let mut buffers = [(); 4].map(|()| self.workspace.zeros::<f64>(self.samples + 1));
        let [mut new, mut old, mut older, upwards] =
            buffers.each_mut().map(|buffer| &mut buffer[..]);
        new[self.samples] = 1.0;
        let mut taped = from_above.len();
        for sum in (0..2 * self.samples - 1).rev() {
            let Range { start, end } = self.rows(sum);
            taped -= end - start;
            let traces = [&u[start..end], &reversed[self.samples - 1 + start - sum..]];
            let tape = [&from_above[taped..], &from_left[taped..]];
            // This overwrites all of `older` that is read, but for a cell at either end.
            (older[start.saturating_sub(1)], older[end]) = (0.0, 0.0);
            let (paths, residual) = (&new[start + 1..], &mut residual[start..]);
            retrace(traces, tape, paths, residual, upwards, &mut old[start..], &mut older[start..]);
            (new, old, older) = (old, older, new);
        }
    }
}

/// What the cells of one antidiagonal read. There are as many as `u` has samples.
struct Cells<'a> {
    u: &'a [f64],
    v: &'a [f64],
    lag_costs: &'a [f64],
    /// The mantissas and exponents one antidiagonal back, from the row above the first.
    old: (&'a [f64], &'a [f64]),
    /// The same, two back.
    older: (&'a [f64], &'a [f64]),
}

kernel!(
    fn extend<I: Isa, T: Sample, const TAPE: bool>(
        cells: Cells<'_>,
        mantissas: &mut [f64],
        exponents: &mut [f64],
        from_above: &mut [T],
        from_left: &mut [T],
    ) {
        let Cells { u, v, lag_costs, old, older } = cells;
        let len = u.len();
        let (v, lag_costs) = (&v[..len], &lag_costs[..len]);
        let (above, left) =
            ((&old.0[..len], &old.1[..len]), (&old.0[1..][..len], &old.1[1..][..len]));
        let corner = (&older.0[..len], &older.1[..len]);
        let (mantissas, exponents) = (&mut mantissas[..len], &mut exponents[..len]);
        let taped = if TAPE { len } else { 0 };
        let (from_above, from_left) = (&mut from_above[..taped], &mut from_left[..taped]);
        // Two short loops overlap their iterations better than one long one.
        for i in 0..len {
            (mantissas[i], exponents[i]) =
                split_exp(-((u[i] - v[i]) * (u[i] - v[i]) + lag_costs[i]));
        }
        for i in 0..len {
            let top = larger(larger(above.1[i], left.1[i]), corner.1[i]);
            let above = above.0[i] * power_of_two(larger(above.1[i] - top, DEPTH));
            let left = left.0[i] * power_of_two(larger(left.1[i] - top, DEPTH));
            let total = above + left + corner.0[i] * power_of_two(larger(corner.1[i] - top, DEPTH));
            let (mantissa, carry) = split(total * mantissas[i]);
            (mantissas[i], exponents[i]) = (mantissa, exponents[i] + top + carry);
            if TAPE {
                let share = total.recip();
                (from_above[i], from_left[i]) = (T::of(above * share), T::of(left * share));
            }
        }
    }
);

kernel!(
    /// Adds one antidiagonal's part of the `residual`, and hands its `paths` to the two before it.
    fn retrace<I: Isa, T: Sample>(
        traces: [&[f64]; 2],
        tape: [&[T]; 2],
        paths: &[f64],
        residual: &mut [f64],
        upwards: &mut [f64],
        old: &mut [f64],
        older: &mut [f64],
    ) {
        let ([u, v], [from_above, from_left]) = (traces, tape);
        let len = u.len();
        let (v, from_above, from_left) = (&v[..len], &from_above[..len], &from_left[..len]);
        let (paths, residual, upwards) = (&paths[..len], &mut residual[..len], &mut upwards[..len]);
        let (leftwards, older) = (&mut old[1..][..len], &mut older[..len]);
        for i in 0..len {
            let paths = if paths[i] > NEGLIGIBLE { paths[i] } else { 0.0 };
            residual[i] += paths * (u[i] - v[i]);
            let (above, left) = (paths * from_above[i].as_f64(), paths * from_left[i].as_f64());
            (upwards[i], leftwards[i], older[i]) =
                (above, leftwards[i] + left, paths - above - left);
        }
        old.iter_mut().zip(upwards).for_each(|(old, upwards)| *old += *upwards);
    }
);
