//! Assigning rows one by one. A free row gets its column by the shortest chain of displacements that
//! ends at a free one (Jonker and Volgenant 1987).

use std::ops::Range;

use super::costs::{BLOCK, Costs, Offer};
use crate::simd::dispatch::unrolled;
use crate::simd::elementary::smaller;
use crate::simd::lanes::{LANES, Lanes};
use crate::simd::{Isa, kernel};
use crate::workspace::Workspace;

const FREE: usize = usize::MAX;

/// Writes each row's column, and raises the prices to prove them the best: of all if it `is_exact`, and
/// otherwise among those that are offered.
pub fn assign(
    costs: &Costs<'_>,
    is_exact: bool,
    (columns, prices, offers): (&mut [usize], &mut [f64], &mut [Offer]),
    workspace: &Workspace,
) {
    let samples = columns.len();
    prices[samples..].fill(f64::INFINITY);
    let mut solver = Solver {
        columns,
        offers,
        rows: &mut workspace.dirty(samples),
        distances: &mut workspace.dirty(prices.len()),
        minima: &mut workspace.dirty(prices.len() / BLOCK + LANES),
        steps: &mut workspace.dirty(samples),
        prices,
    };
    solver.columns.fill(FREE);
    solver.rows.fill(FREE);
    solver.minima.fill(f64::INFINITY);
    assign_all(&mut solver, costs);

    let mut floors = workspace.dirty(samples);
    floors.fill(f64::NEG_INFINITY);
    while is_exact && release(&mut solver, costs, &mut floors) {
        assign_all(&mut solver, costs);
    }
}

struct Solver<'a> {
    /// The column of each row, or [`FREE`].
    columns: &'a mut [usize],
    offers: &'a mut [Offer],
    /// The row of each column, or [`FREE`].
    rows: &'a mut [usize],
    /// Infinite for a column that the current search has settled, so that it is not reached again.
    prices: &'a mut [f64],
    /// The shortest chain so far to each column that is not settled, in the blocks that were reached.
    distances: &'a mut [f64],
    /// The least distance in each block, which is infinite in those that were not. With these, a long
    /// search need not read all that it has reached.
    minima: &'a mut [f64],
    /// Each column that the current search has settled, with its price, its distance, and what its row
    /// adds to a chain that goes on from there.
    steps: &'a mut [[f64; 4]],
}

kernel!(
    fn assign_all<'a, 'c, I: Isa>(solver: &mut Solver<'a>, costs: &Costs<'c>) {
        // Rows taken in bit-reversed order leave free columns everywhere until the very end.
        let span = costs.predicted.len().next_power_of_two().max(2);
        for at in 0..span {
            let row = at.reverse_bits() >> (usize::BITS - span.ilog2());
            if solver.columns.get(row) == Some(&FREE) {
                solver.assign::<I>(costs, row);
            }
        }
    }
);

kernel!(
    /// Frees each row that could have a column more cheaply outside its offer, offers it all, and says
    /// whether there was any. Prices only rise, so the `floors` of what rows would pay there stay valid.
    fn release<'a, 'c, I: Isa>(
        solver: &mut Solver<'a>,
        costs: &Costs<'c>,
        floors: &mut [f64],
    ) -> bool {
        let (prices, mut any) = (solver.prices.as_chunks::<BLOCK>().0, false);
        for (row, floor) in floors.iter_mut().enumerate() {
            let column = solver.columns[row];
            let outlay = costs.rounded::<I>(row, column) + solver.prices[column];
            if outlay <= *floor {
                continue;
            }
            let ([start, end], all) = (solver.offers[row], costs.offer(row, [costs.reach.lags; 2]));
            let mut least = [Lanes::splat(f64::INFINITY); BLOCK / LANES];
            for blocks in [all[0]..start, end..all[1]] {
                for (costs, prices) in costs.of_row::<I>(row, blocks.clone()).zip(&prices[blocks]) {
                    unrolled!(part < BLOCK / LANES => {
                        least[part] = least[part].smaller(costs(LANES * part) + Lanes::at(prices, LANES * part));
                    });
                }
            }
            *floor = lowest(least.into_iter().fold(least[0], Lanes::smaller));
            if *floor < outlay {
                (solver.columns[row], solver.rows[column]) = (FREE, FREE);
                (solver.offers[row], any) = (all, true);
            }
        }
        any
    }
);

impl Solver<'_> {
    #[inline(always)]
    fn blocks(&self, row: usize) -> Range<usize> {
        self.offers[row][0]..self.offers[row][1]
    }

    /// Dijkstra's search from the free row `start` to the nearest free column.
    #[inline(always)]
    fn assign<I: Isa>(&mut self, costs: &Costs<'_>, start: usize) {
        let (mut seen, mut count) = (self.blocks(start), 0);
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
            let blocks = self.blocks(row);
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
        let blocks = self.blocks(row);
        let offers = costs
            .of_row::<I>(row, blocks.clone())
            .zip(&self.prices.as_chunks::<BLOCK>().0[blocks.clone()]);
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
