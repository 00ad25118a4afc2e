//! The sum over all warping paths within a band, and its derivative.
//!
//! The weight of the paths that end at `(i, j)` is `exp(−cost)` times the weights at `(i − 1, j)`,
//! `(i, j − 1)` and `(i − 1, j − 1)`. Weights span far more than a float's range, so each is a
//! mantissa and an exponent: that takes one exponential a cell, where logarithms take three calls.
//! The cells of an antidiagonal `i + j` do not depend on each other, and fill the vector lanes.
//!
//! A trace against itself gives a symmetric table, of which only the half with `i ≤ j` is filled.

use std::f64::consts::{LN_2, LOG2_E};
use std::ops::Range;

use crate::sample::{Sample, is_single};
use crate::simd::elementary::{larger, power_of_two, split, split_exp2};
use crate::simd::lanes::{LANES, Lanes};
use crate::simd::{Isa, kernel};
use crate::workspace::{Scratch, Workspace};

/// The exponent of a cell that no path reaches.
fn unreached<T: Sample>() -> T {
    T::of(if is_single::<T>() { -1e30 } else { -1e300 })
}

/// Octaves below the largest of three weights at which the others stop falling. It is far below
/// rounding, and its square is far above the denormals.
#[inline(always)]
fn depth<T: Sample>() -> T {
    T::of(if is_single::<T>() { -50.0 } else { -300.0 })
}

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

/// A trace in both directions. Like every buffer here it has spare cells at its end, so that a loop
/// can run to a whole number of vectors.
pub struct Trace<'w, T> {
    forwards: Scratch<'w, T>,
    backwards: Scratch<'w, T>,
}

impl<'w, T: Sample> Trace<'w, T> {
    /// `samples` in multiples of `unit`. They are kept in a unit that puts costs in octaves.
    pub fn new(samples: &[T], unit: f64, workspace: &'w Workspace) -> Self {
        let [mut forwards, mut backwards] =
            [(); 2].map(|()| workspace.zeros(samples.len() + LANES));
        let unit = unit * LN_2.sqrt();
        forwards.iter_mut().zip(samples).for_each(|(x, sample)| *x = T::of(sample.as_f64() / unit));
        backwards.iter_mut().zip(forwards[..samples.len()].iter().rev()).for_each(|(x, &y)| *x = y);
        Self { forwards, backwards }
    }
}

/// Aligns traces of one length, with `(u[i] − v[j])² + lag_cost·(i − j)²` as a cell's cost.
pub struct Aligner<'w, T> {
    samples: usize,
    lags: usize,
    /// The cost of every second lag upwards, from `−lags` and from `1 − lags`: the lags along an
    /// antidiagonal.
    lag_costs: [Scratch<'w, T>; 2],
    workspace: &'w Workspace,
}

impl<'w, T: Sample> Aligner<'w, T> {
    pub fn new(samples: usize, lags: usize, lag_cost: f64, workspace: &'w Workspace) -> Self {
        let lag_costs = [0, 1].map(|first| {
            let mut costs = workspace.dirty(lags + 1 + LANES);
            for (at, cost) in costs.iter_mut().enumerate() {
                *cost = T::of(LOG2_E * lag_cost * ((first + 2 * at) as f64 - lags as f64).powi(2));
            }
            costs
        });
        Self { samples, lags, lag_costs, workspace }
    }

    /// The soft minimum of the cost of a path from `u` to `other`, or else to itself.
    ///
    /// It writes half the derivative with respect to `u` to `residual`, unless that is empty: each
    /// sample's residual against its partners, averaged over paths.
    pub fn align(
        &self,
        u: &Trace<'_, T>,
        other: Option<&Trace<'_, T>>,
        residual: &mut [T],
    ) -> Cost {
        let (traces, is_half) = ([&u.forwards[..], &other.unwrap_or(u).backwards], other.is_none());
        if residual.is_empty() {
            return self.forward::<false>(traces, is_half, [&mut [], &mut []]);
        }
        let cells = (0..2 * self.samples - 1).map(|sum| whole(self.rows(sum, is_half).len())).sum();
        let [mut above, mut left] = [(); 2].map(|()| self.workspace.dirty(cells));
        let cost = self.forward::<true>(traces, is_half, [&mut above, &mut left]);
        backward(self, traces, is_half, [&above, &left], residual);
        cost
    }

    /// The rows `i` of the cells on the antidiagonal `i + j = sum`.
    #[inline(always)]
    fn rows(&self, sum: usize, is_half: bool) -> Range<usize> {
        let (samples, lags) = (self.samples, self.lags);
        let first = sum.saturating_sub(lags).div_ceil(2).max((sum + 1).saturating_sub(samples));
        first..((sum + if is_half { 0 } else { lags }) / 2).min(sum).min(samples - 1) + 1
    }

    /// With `TAPE`, records the share of each cell's paths that come from above and from the left.
    fn forward<const TAPE: bool>(
        &self,
        [u, v]: [&[T]; 2],
        is_half: bool,
        [mut from_above, mut from_left]: [&mut [T]; 2],
    ) -> Cost {
        // Three antidiagonals in turn. Row `i` is at `i + 1`, between two unreached cells.
        let mut buffers = [(); 6].map(|()| self.workspace.zeros::<T>(self.samples + 2 + LANES));
        let [a, b, c, d, e, f] = buffers.each_mut().map(|buffer| &mut buffer[..]);
        let (mut older, mut old, mut new) = ((a, b), (c, d), (e, f));
        older.0[0] = T::one();
        old.1[..2].fill(unreached());
        for sum in 0..2 * self.samples - 1 {
            let Range { start, end } = self.rows(sum, is_half);
            let (len, first_lag) = (whole(end - start), 2 * start + self.lags - sum);
            let (above, left);
            (above, from_above) = from_above.split_at_mut(if TAPE { len } else { 0 });
            (left, from_left) = from_left.split_at_mut(above.len());
            let cells = Cells {
                u: &u[start..start + len],
                v: &v[self.samples - 1 + start - sum..],
                lag_costs: &self.lag_costs[first_lag % 2][first_lag / 2..],
                old: (&old.0[start..], &old.1[start..]),
                older: (&older.0[start..], &older.1[start..]),
            };
            extend::<T, TAPE>(cells, &mut new.0[start + 1..], &mut new.1[start + 1..], above, left);
            (new.0[start], new.1[start]) = (T::zero(), unreached());
            (new.0[end + 1], new.1[end + 1]) = match is_half && sum % 2 == 1 {
                true => (new.0[end], new.1[end]),
                false => (T::zero(), unreached()),
            };
            (older, old, new) = (old, new, older);
        }
        Cost { mantissa: old.0[self.samples].as_f64(), exponent: old.1[self.samples].as_f64() }
    }
}

/// `cells`, made up to whole vectors. The compiler sees that a loop of this length has no remainder.
#[inline(always)]
fn whole(cells: usize) -> usize {
    (cells + LANES - 1) & !(LANES - 1)
}

/// What the cells of one antidiagonal read. There are as many as `u` has samples.
struct Cells<'a, T> {
    u: &'a [T],
    v: &'a [T],
    lag_costs: &'a [T],
    /// The mantissas and exponents one antidiagonal back, from the row above the first.
    old: (&'a [T], &'a [T]),
    /// The same, two back.
    older: (&'a [T], &'a [T]),
}

kernel!(
    fn extend<I: Isa, T: Sample, const TAPE: bool>(
        cells: Cells<'_, T>,
        mantissas: &mut [T],
        exponents: &mut [T],
        from_above: &mut [T],
        from_left: &mut [T],
    ) {
        let Cells { u, v, lag_costs, old, older } = cells;
        let len = whole(u.len());
        let (u, v, lag_costs) = (&u[..len], &v[..len], &lag_costs[..len]);
        let (above, left) =
            ((&old.0[..len], &old.1[..len]), (&old.0[1..][..len], &old.1[1..][..len]));
        let corner = (&older.0[..len], &older.1[..len]);
        let (mantissas, exponents) = (&mut mantissas[..len], &mut exponents[..len]);
        let taped = if TAPE { len } else { 0 };
        let (from_above, from_left) = (&mut from_above[..taped], &mut from_left[..taped]);
        // Two short loops overlap their iterations better than one long one.
        for i in 0..len {
            (mantissas[i], exponents[i]) =
                split_exp2::<T, I>(I::fused(u[i] - v[i], v[i] - u[i], -lag_costs[i]));
        }
        for i in 0..len {
            let top = larger(larger(above.1[i], left.1[i]), corner.1[i]);
            let weight = |exponent: T| power_of_two(larger(exponent - top, depth()));
            let (above, left) = (above.0[i] * weight(above.1[i]), left.0[i] * weight(left.1[i]));
            let total = I::fused(corner.0[i], weight(corner.1[i]), above + left);
            let (mantissa, carry) = split(total * mantissas[i]);
            (mantissas[i], exponents[i]) = (mantissa, exponents[i] + top + carry);
            if TAPE {
                // A spare cell may have no paths at all.
                let share = larger(total, T::epsilon()).recip();
                (from_above[i], from_left[i]) = (above * share, left * share);
            }
        }
    }
);

kernel!(
    /// Hands the paths back from the last cell, in the shares on the tape. In half a table, a cell
    /// holds its mirror's paths too.
    fn backward<'w, I: Isa, T: Sample>(
        aligner: &Aligner<'w, T>,
        traces: [&[T]; 2],
        is_half: bool,
        tape: [&[T]; 2],
        residual: &mut [T],
    ) {
        let (samples, [u, v], mut taped) = (aligner.samples, traces, tape[0].len());
        // What the cells of later antidiagonals hand up, left and across. Row `i` is at `i + 1`.
        let mut buffers = [(); 9].map(|()| aligner.workspace.zeros::<T>(samples + 2 + 2 * LANES));
        let [
            mut up,
            mut left,
            mut new_up,
            mut new_left,
            mut new,
            mut old,
            mut older,
            by_row,
            by_column,
        ] = buffers.each_mut().map(|buffer| &mut buffer[..]);
        older[samples + 1] = T::one();
        let negligible = power_of_two(depth::<T>());
        for sum in (0..2 * samples - 1).rev() {
            let Range { start, end } = aligner.rows(sum, is_half);
            let (count, column) = ((end - start).div_ceil(LANES), samples - 1 + start - sum);
            taped -= LANES * count;
            let (read, write) = (vectors::<T, I>, vectors_mut::<T, I>);
            let (u, v) = (read(u, start, count), read(v, column, count));
            let (from_above, from_left) =
                (read(tape[0], taped, count), read(tape[1], taped, count));
            let (below, right, corner) = (
                read(up, start + 2, count),
                read(left, start + 1, count),
                read(older, start + 2, count),
            );
            let (upwards, leftwards) =
                (write(new_up, start + 1, count), write(new_left, start + 1, count));
            let (across, rows, columns) = (
                write(new, start + 1, count),
                write(by_row, start, count),
                write(by_column, column, count),
            );
            // Last first, so that the tape is one stream, which the processor fetches ahead.
            for i in (0..count).rev() {
                let paths = (below[i] + right[i] + corner[i] - negligible).larger(Lanes::zero());
                rows[i] = rows[i].plus_product(paths, u[i] - v[i]);
                if is_half {
                    columns[i] = columns[i].plus_product(paths, u[i] - v[i]);
                }
                let (above, left) = (paths * from_above[i], paths * from_left[i]);
                (upwards[i], leftwards[i], across[i]) = (above, left, paths - above - left);
            }
            if is_half && sum % 2 == 0 {
                new_up[end] += std::mem::take(&mut new_left[end]);
            }
            for handed in [&mut *new_up, new_left, new] {
                handed[start] = T::zero();
                handed[end + 1..][..LANES + 1].fill(T::zero());
            }
            (up, left, new_up, new_left) = (new_up, new_left, up, left);
            (older, old, new) = (old, new, older);
        }
        let (mirrors, gain) = (by_column[..samples].iter().rev(), if is_half { 0.5 } else { 1.0 });
        for ((residual, &own), &mirror) in residual.iter_mut().zip(&*by_row).zip(mirrors) {
            *residual = T::of(gain * LN_2.sqrt()) * (own - mirror);
        }
    }
);

#[inline(always)]
fn vectors<T: Sample, I: Isa>(cells: &[T], first: usize, count: usize) -> &[Lanes<T, I>] {
    &bytemuck::cast_slice(cells[first..].as_chunks::<LANES>().0)[..count]
}

#[inline(always)]
fn vectors_mut<T: Sample, I: Isa>(
    cells: &mut [T],
    first: usize,
    count: usize,
) -> &mut [Lanes<T, I>] {
    &mut bytemuck::cast_slice_mut(cells[first..].as_chunks_mut::<LANES>().0)[..count]
}
