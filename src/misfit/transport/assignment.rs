//! The exact assignment of predicted samples (rows) to observed ones (columns) within a band.
//!
//! Each column has a price, and every assigned row holds a column that is its cheapest at those
//! prices, which proves the assignment optimal once it is complete. A free row gets its column by
//! the shortest chain of displacements that ends at a free one (Jonker and Volgenant 1987).
//!
//! Any prices will do to start with, but good ones keep the chains short. They come from solving
//! the same problem on every second sample, and so on down.

use std::ops::Range;

use crate::misfit::reach::Reach;
use crate::simd::dispatch::{Baseline, unrolled};
use crate::simd::elementary::smaller;
use crate::simd::lanes::{LANES, Lanes};
use crate::simd::{Isa, kernel};
use crate::workspace::{Scratch, Workspace};

const FREE: usize = usize::MAX;
/// Columns are read in blocks of this many. Each has its minimum, so that a long search need not read
/// all that it has reached.
const BLOCK: usize = 4 * LANES;

type Block = [f64; BLOCK];

/// The cost of pairing any two samples, computed when it is needed.
pub struct Costs<'a> {
    predicted: &'a [f64],
    /// With zeros up to a whole block.
    observed: Scratch<'a, f64>,
    reach: Reach,
    /// The cost of a move by each lag from `−lags` to `lags`, and a block of infinities on either side.
    moves: Scratch<'a, f64>,
}

impl<'a> Costs<'a> {
    pub fn new(
        predicted: &'a [f64],
        samples: &[f64],
        reach: Reach,
        workspace: &'a Workspace,
    ) -> Self {
        let Reach { shift, lags } = reach;
        let mut moves = workspace.dirty(2 * (lags + BLOCK) + 1);
        moves.fill(f64::INFINITY);
        for (at, cost) in moves[BLOCK..=BLOCK + 2 * lags].iter_mut().enumerate() {
            *cost = ((at as f64 - lags as f64) / shift).powi(2);
        }
        let mut observed = workspace.zeros(samples.len().next_multiple_of(BLOCK));
        observed[..samples.len()].copy_from_slice(samples);
        Self { predicted, observed, reach, moves }
    }

    /// It is infinite if they are out of reach.
    pub fn between(&self, row: usize, column: usize) -> f64 {
        self.rounded::<Baseline>(row, column)
    }

    /// The same, as the lanes of `I` round it.
    #[inline(always)]
    fn rounded<I: Isa>(&self, row: usize, column: usize) -> f64 {
        let gap = self.predicted[row] - self.observed[column];
        let moved = self.moves.get((column + self.reach.lags + BLOCK).wrapping_sub(row));
        I::fused(gap, gap, moved.copied().unwrap_or(f64::INFINITY))
    }

    /// The blocks of the columns that `row` may take.
    #[inline(always)]
    fn blocks(&self, row: usize) -> Range<usize> {
        let end = self.predicted.len().min(row + self.reach.lags + 1);
        row.saturating_sub(self.reach.lags) / BLOCK..end.div_ceil(BLOCK)
    }

    /// For each of those blocks, what gives eight of its costs.
    #[inline(always)]
    fn of_row<I: Isa>(&self, row: usize) -> impl Iterator<Item = impl Fn(usize) -> Lanes<f64, I>> {
        let (blocks, amplitude) = (self.blocks(row), Lanes::splat(self.predicted[row]));
        let moves = self.moves[BLOCK * (blocks.start + 1) + self.reach.lags - row..].as_chunks().0;
        self.observed.as_chunks().0[blocks].iter().zip(moves).map(
            #[inline(always)]
            move |(observed, moves): (&Block, &Block)| {
                #[inline(always)]
                move |first| {
                    let gap = amplitude - Lanes::at(observed, first);
                    Lanes::at(moves, first).plus_product(gap, gap)
                }
            },
        )
    }
}

/// The column of each row in the assignment of least cost.
pub fn solve<'w>(costs: &Costs<'_>, workspace: &'w Workspace) -> Scratch<'w, usize> {
    let mut columns = workspace.dirty(costs.predicted.len());
    solve_into(costs, &mut columns, &mut workspace.dirty(costs.observed.len()), workspace);
    columns
}

fn solve_into(costs: &Costs<'_>, columns: &mut [usize], prices: &mut [f64], workspace: &Workspace) {
    let samples = columns.len();
    guess_prices(costs, prices, workspace);
    prices[samples..].fill(f64::INFINITY);
    let solver = Solver {
        columns,
        rows: &mut workspace.dirty(samples),
        distances: &mut workspace.dirty(prices.len()),
        minima: &mut workspace.dirty(prices.len() / BLOCK + LANES),
        steps: &mut workspace.dirty(samples),
        prices,
    };
    solver.rows.fill(FREE);
    solver.minima.fill(f64::INFINITY);
    assign_all(solver, costs);
}

/// Prices each column at what it is worth to the rows of the problem with half the samples.
fn guess_prices(costs: &Costs<'_>, prices: &mut [f64], workspace: &Workspace) {
    if costs.reach.lags < 2 {
        return prices.fill(0.0);
    }
    let samples = costs.predicted.len().div_ceil(2);
    let [predicted, observed] = [costs.predicted, &costs.observed].map(|trace| {
        let mut even = workspace.dirty(samples);
        even.iter_mut().zip(trace.iter().step_by(2)).for_each(|(even, &x)| *even = x);
        even
    });
    let reach = Reach { shift: 0.5 * costs.reach.shift, lags: costs.reach.lags / 2 };
    let coarse = Costs::new(&predicted, &observed, reach, workspace);
    let mut columns = workspace.dirty(samples);
    let mut coarse_prices = workspace.dirty(coarse.observed.len());
    solve_into(&coarse, &mut columns, &mut coarse_prices, workspace);

    prices.fill(f64::NEG_INFINITY);
    for (row, &column) in columns.iter().enumerate() {
        let outlay = coarse.between(row, column) + coarse_prices[column];
        bid(costs, 2 * row, outlay, prices);
    }
}

kernel!(
    /// Raises each price until `row` could not have that column for less than `outlay`.
    fn bid<'a, I: Isa>(costs: &Costs<'a>, row: usize, outlay: f64, prices: &mut [f64]) {
        let blocks = &mut prices.as_chunks_mut::<BLOCK>().0[costs.blocks(row)];
        for (costs, prices) in costs.of_row::<I>(row).zip(blocks) {
            unrolled!(part < BLOCK / LANES => {
                let bids = Lanes::splat(outlay) - costs(LANES * part);
                prices.as_chunks_mut().0[part] = bids.larger(Lanes::at(prices, LANES * part)).0;
            });
        }
    }
);

struct Solver<'a> {
    /// The column of each assigned row.
    columns: &'a mut [usize],
    /// The row of each column, or [`FREE`].
    rows: &'a mut [usize],
    /// Infinite for a column that the current search has settled, so that it is not reached again.
    prices: &'a mut [f64],
    /// The shortest chain so far to each column that is not settled, in the blocks that were reached.
    distances: &'a mut [f64],
    /// The least distance in each block, which is infinite in those that were not.
    minima: &'a mut [f64],
    /// Each column that the current search has settled, with its price, its distance, and what its row
    /// adds to a chain that goes on from there.
    steps: &'a mut [[f64; 4]],
}

kernel!(
    fn assign_all<'a, 'c, I: Isa>(solver: Solver<'a>, costs: &Costs<'c>) {
        // Rows taken in bit-reversed order leave free columns everywhere until the very end.
        let (mut solver, samples) = (solver, costs.predicted.len());
        let span = samples.next_power_of_two().max(2);
        for at in 0..span {
            let row = at.reverse_bits() >> (usize::BITS - span.ilog2());
            if row < samples {
                solver.assign::<I>(costs, row);
            }
        }
    }
);

impl Solver<'_> {
    /// Dijkstra's search from the free row `start` to the nearest free column.
    #[inline(always)]
    fn assign<I: Isa>(&mut self, costs: &Costs<'_>, start: usize) {
        let (mut seen, mut count) = (costs.blocks(start), 0);
        self.relax::<I, true>(costs, start, 0.0);
        let (mut column, length) = loop {
            let (column, distance) = self.nearest::<I>(seen.clone());
            let (row, price) = (self.rows[column], self.prices[column]);
            if row == FREE {
                break (column, distance);
            }
            let offset = distance - (costs.rounded::<I>(row, column) + price);
            (self.steps[count], count) = ([column as f64, price, distance, offset], count + 1);
            (self.prices[column], self.distances[column]) = (f64::INFINITY, f64::INFINITY);
            let blocks = costs.blocks(row);
            for fresh in [blocks.start..seen.start, seen.end..blocks.end] {
                fresh.for_each(|block| {
                    self.distances.as_chunks_mut().0[block] = [f64::INFINITY; BLOCK]
                });
            }
            seen = seen.start.min(blocks.start)..seen.end.max(blocks.end);
            self.relax::<I, false>(costs, row, offset);
        };
        self.minima[seen].fill(f64::INFINITY);

        // The chain to a column came through an earlier step that gives its distance to the last bit.
        // Finding that again costs less than noting it for every column that is reached.
        let (mut price, mut distance) = (self.prices[column], length);
        for &[settled, its_price, its_distance, offset] in self.steps[..count].iter().rev() {
            let (settled, row) = (settled as usize, self.rows[settled as usize]);
            self.prices[settled] = its_price + (length - its_distance);
            if costs.rounded::<I>(row, column) + price + offset == distance {
                (self.rows[column], self.columns[row]) = (row, column);
                (column, price, distance) = (settled, its_price, its_distance);
            }
        }
        (self.rows[column], self.columns[start]) = (start, column);
    }

    /// Shortens the chain to each column that is better reached through `row`, or is reached `FIRST`.
    #[inline(always)]
    fn relax<I: Isa, const FIRST: bool>(&mut self, costs: &Costs<'_>, row: usize, offset: f64) {
        let blocks = costs.blocks(row);
        let offers =
            costs.of_row::<I>(row).zip(&self.prices.as_chunks::<BLOCK>().0[blocks.clone()]);
        let distances = &mut self.distances.as_chunks_mut::<BLOCK>().0[blocks.clone()];
        for ((costs, prices), (distances, minimum)) in
            offers.zip(distances.iter_mut().zip(&mut self.minima[blocks]))
        {
            let mut least = Lanes::splat(f64::INFINITY);
            unrolled!(part < BLOCK / LANES => {
                let mut through = costs(LANES * part) + Lanes::at(prices, LANES * part);
                if !FIRST {
                    through = (through + offset).smaller(Lanes::at(distances, LANES * part));
                }
                distances.as_chunks_mut().0[part] = through.0;
                least = if part == 0 { through } else { least.smaller(through) };
            });
            *minimum = lowest(least);
        }
    }

    /// The first of the nearest columns in the `seen` blocks, and its distance.
    #[inline(always)]
    fn nearest<I: Isa>(&self, seen: Range<usize>) -> (usize, f64) {
        let minima = self.minima[seen.start..][..seen.len().next_multiple_of(LANES)].as_chunks().0;
        let mut least = Lanes::<f64, I>::splat(f64::INFINITY);
        for &minima in minima {
            least = least.smaller(Lanes::new(minima));
        }
        let least = lowest(least);
        let mut block = seen.start;
        for minima in minima {
            let place = first_at(least, minima);
            block += place;
            if place < LANES {
                break;
            }
        }
        (BLOCK * block + first_at(least, &self.distances.as_chunks::<BLOCK>().0[block]), least)
    }
}

#[inline(always)]
fn lowest<I: Isa>(lanes: Lanes<f64, I>) -> f64 {
    let [a, b, c, d, ..] = lanes.smaller(lanes.straddle(lanes)).0;
    smaller(smaller(a, c), smaller(b, d))
}

/// The place of the first of `values` that is `least`, or their number. It has no branch to mispredict.
#[inline(always)]
fn first_at<const N: usize>(least: f64, values: &[f64; N]) -> usize {
    let bit = |bits: u64, (place, &x): (usize, &f64)| bits | u64::from(x == least) << place;
    values.iter().enumerate().fold(0, bit).trailing_zeros().min(N as u32) as usize
}
