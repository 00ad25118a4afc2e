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
use crate::simd::elementary::larger;
use crate::simd::kernel;
use crate::workspace::{Scratch, Workspace};

const FREE: usize = usize::MAX;
/// The columns that share a minimum, so that a long search need not read all that it has reached.
const BLOCK: usize = 128;

/// The cost of pairing any two samples, computed when it is needed.
pub struct Costs<'a> {
    predicted: &'a [f64],
    observed: &'a [f64],
    reach: Reach,
    /// The cost of a move by each lag from `−lags` to `lags`.
    moves: Scratch<'a, f64>,
}

impl<'a> Costs<'a> {
    pub fn new(
        predicted: &'a [f64],
        observed: &'a [f64],
        reach: Reach,
        workspace: &'a Workspace,
    ) -> Self {
        let Reach { shift, lags } = reach;
        let mut moves = workspace.dirty(2 * lags + 1);
        for (at, cost) in moves.iter_mut().enumerate() {
            *cost = ((at as f64 - lags as f64) / shift).powi(2);
        }
        Self { predicted, observed, reach, moves }
    }

    pub fn between(&self, row: usize, column: usize) -> f64 {
        let gap = self.predicted[row] - self.observed[column];
        gap * gap + self.moves[column + self.reach.lags - row]
    }

    /// The costs of `row` across its band.
    #[inline(always)]
    fn of_row(&self, row: usize) -> impl Iterator<Item = f64> {
        let (band, amplitude) = (self.band(row), self.predicted[row]);
        let moves = &self.moves[band.start + self.reach.lags - row..];
        self.observed[band].iter().zip(moves).map(move |(d, moved)| (amplitude - d).powi(2) + moved)
    }

    /// The columns that `row` may take.
    fn band(&self, row: usize) -> Range<usize> {
        row.saturating_sub(self.reach.lags)..self.observed.len().min(row + self.reach.lags + 1)
    }
}

/// The column of each row in the assignment of least cost.
pub fn solve<'w>(costs: &Costs<'_>, workspace: &'w Workspace) -> Scratch<'w, usize> {
    let mut columns = workspace.dirty(costs.predicted.len());
    solve_into(costs, &mut columns, &mut workspace.dirty(costs.predicted.len()), workspace);
    columns
}

fn solve_into(costs: &Costs<'_>, columns: &mut [usize], prices: &mut [f64], workspace: &Workspace) {
    let samples = columns.len();
    guess_prices(costs, prices, workspace);
    let mut solver = Solver {
        columns,
        prices,
        rows: &mut workspace.dirty(samples),
        distances: &mut workspace.dirty(samples),
        minima: &mut workspace.dirty(samples.div_ceil(BLOCK)),
        steps: &mut workspace.zeros(samples),
        settled: &mut workspace.dirty(samples),
    };
    solver.rows.fill(FREE);
    solver.distances.fill(f64::INFINITY);
    // Rows taken in bit-reversed order leave free columns everywhere until the very end.
    let span = samples.next_power_of_two().max(2);
    let scattered = (0..span).map(|at| at.reverse_bits() >> (usize::BITS - span.ilog2()));
    scattered.filter(|&row| row < samples).for_each(|row| solver.assign(costs, row));
}

/// Prices each column at what it is worth to the rows of the problem with half the samples.
fn guess_prices(costs: &Costs<'_>, prices: &mut [f64], workspace: &Workspace) {
    if costs.reach.lags < 2 {
        return prices.fill(0.0);
    }
    let samples = prices.len().div_ceil(2);
    let [predicted, observed] = [costs.predicted, costs.observed].map(|trace| {
        let mut even = workspace.dirty(samples);
        even.iter_mut().zip(trace.iter().step_by(2)).for_each(|(even, &x)| *even = x);
        even
    });
    let reach = Reach { shift: 0.5 * costs.reach.shift, lags: costs.reach.lags / 2 };
    let coarse = Costs::new(&predicted, &observed, reach, workspace);
    let (mut columns, mut coarse_prices) = (workspace.dirty(samples), workspace.dirty(samples));
    solve_into(&coarse, &mut columns, &mut coarse_prices, workspace);

    prices.fill(f64::NEG_INFINITY);
    for (row, &column) in columns.iter().enumerate() {
        let outlay = coarse.between(row, column) + coarse_prices[column];
        bid(costs, 2 * row, outlay, prices);
    }
}

struct Solver<'a> {
    /// The column of each assigned row.
    columns: &'a mut [usize],
    /// The row of each column, or [`FREE`].
    rows: &'a mut [usize],
    /// Infinite for a column that the current search has settled, so that it is not reached again.
    prices: &'a mut [f64],
    /// The shortest chain so far to each column that is not settled.
    distances: &'a mut [f64],
    /// The least distance in each block that the current search has reached.
    minima: &'a mut [f64],
    /// How many columns were settled when that chain was found. It runs through the last of them.
    steps: &'a mut [f64],
    /// The columns settled by the current search, each with its price and distance.
    settled: &'a mut [[f64; 3]],
}

impl Solver<'_> {
    /// Dijkstra's search from the free row `start` to the nearest free column.
    fn assign(&mut self, costs: &Costs<'_>, start: usize) {
        let (mut row, mut offset, mut count) = (start, 0.0, 0);
        let mut seen = costs.band(start);
        let (mut column, length) = loop {
            let band = costs.band(row);
            seen = seen.start.min(band.start)..seen.end.max(band.end);
            relax(costs, row, count as f64, offset, self.prices, self.distances, self.steps);
            let column = nearest(self.distances, self.minima, blocks(&band), blocks(&seen));
            let (price, distance) = (self.prices[column], self.distances[column]);
            if self.rows[column] == FREE {
                break (column, distance);
            }
            self.settled[count] = [column as f64, price, distance];
            (self.prices[column], self.distances[column]) = (f64::INFINITY, f64::INFINITY);
            (row, count) = (self.rows[column], count + 1);
            offset = distance - (costs.between(row, column) + price);
        };

        for &[column, price, distance] in &self.settled[..count] {
            self.prices[column as usize] = price + (length - distance);
        }
        while let Some(step) = (self.steps[column] as usize).checked_sub(1) {
            let vacated = self.settled[step][0] as usize;
            self.give(column, self.rows[vacated]);
            column = vacated;
        }
        self.give(column, start);
        self.distances[seen.clone()].fill(f64::INFINITY);
        self.steps[seen].fill(0.0);
    }

    fn give(&mut self, column: usize, row: usize) {
        (self.rows[column], self.columns[row]) = (row, column);
    }
}

kernel!(
    /// Raises each price until `row` could not have that column for less than `outlay`.
    fn bid<'a, I: Isa>(costs: &Costs<'a>, row: usize, outlay: f64, prices: &mut [f64]) {
        for (cost, price) in costs.of_row(row).zip(&mut prices[costs.band(row)]) {
            *price = larger(outlay - cost, *price);
        }
    }
);

kernel!(
    /// Shortens the chain to each column that is better reached through `row`, at this `step`.
    fn relax<'a, I: Isa>(
        costs: &Costs<'a>,
        row: usize,
        step: f64,
        offset: f64,
        prices: &[f64],
        distances: &mut [f64],
        steps: &mut [f64],
    ) {
        let band = costs.band(row);
        let offers = costs.of_row(row).zip(&prices[band.clone()]);
        let chains = distances[band.clone()].iter_mut().zip(&mut steps[band]);
        for ((cost, price), (distance, last_step)) in offers.zip(chains) {
            let through = cost + price + offset;
            // An `if` around an assignment becomes a masked store, which is several times slower.
            *last_step += if through < *distance { step - *last_step } else { 0.0 };
            *distance = through.min(*distance);
        }
    }
);

kernel!(
    /// Renews the `minima` of the `changed` blocks, and returns the nearest column in the `seen` ones.
    fn nearest<I: Isa>(
        distances: &[f64],
        minima: &mut [f64],
        changed: Range<usize>,
        seen: Range<usize>,
    ) -> usize {
        let least_of = |values: &[f64]| values.iter().copied().fold(f64::INFINITY, f64::min);
        let blocks = distances.chunks(BLOCK).skip(changed.start);
        minima[changed].iter_mut().zip(blocks).for_each(|(least, block)| *least = least_of(block));
        let least = least_of(&minima[seen.clone()]);
        let place = |values: &[f64], from: usize| {
            from + values[from..].iter().take_while(|&&x| x > least).count()
        };
        place(distances, BLOCK * place(minima, seen.start))
    }
);

/// The blocks that `columns` touch.
fn blocks(columns: &Range<usize>) -> Range<usize> {
    columns.start / BLOCK..columns.end.div_ceil(BLOCK)
}
