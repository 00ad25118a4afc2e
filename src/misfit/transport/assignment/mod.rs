//! The exact assignment of predicted samples (rows) to observed ones (columns) within a band.
//!
//! Each column has a price, and every assigned row holds a column that is its cheapest at those
//! prices, which proves the assignment optimal once it is complete.
//!
//! Any prices will do to start with, but good ones keep the searches short. They come from solving
//! the same problem on every second sample, and so on down. That also shows about where each row
//! goes, so a row is offered only the columns there, until the prices show that it wants another.

mod costs;
mod search;

use std::ops::Range;

pub use costs::Costs;
use costs::{BLOCK, Offer};

use crate::misfit::reach::Reach;
use crate::simd::dispatch::unrolled;
use crate::simd::kernel;
use crate::simd::lanes::{LANES, Lanes};
use crate::workspace::{Scratch, Workspace};

/// How many samples around a row, and around its likely columns, the coarser solution may be off.
const MARGIN: usize = 8;

/// The column of each row in the assignment of least cost.
pub fn solve<'w>(costs: &Costs<'_>, workspace: &'w Workspace) -> Scratch<'w, usize> {
    let mut columns = workspace.dirty(costs.predicted.len());
    solve_into(costs, true, &mut columns, &mut workspace.dirty(costs.observed.len()), workspace);
    columns
}

fn solve_into(
    costs: &Costs<'_>,
    is_exact: bool,
    columns: &mut [usize],
    prices: &mut [f64],
    workspace: &Workspace,
) {
    let mut offers = workspace.dirty(columns.len());
    guess(costs, prices, &mut offers, workspace);
    search::assign(costs, is_exact, (columns, prices, &mut offers), workspace);
}

/// Solves the problem with half the samples. Each row is offered its own column, so that there is an
/// assignment, and as far as its neighbours went there. Each column is priced at what it is worth to them.
fn guess(costs: &Costs<'_>, prices: &mut [f64], offers: &mut [Offer], workspace: &Workspace) {
    if costs.reach.lags < 2 {
        (0..).zip(offers).for_each(|(row, offer)| *offer = costs.offer(row, [1; 2]));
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
    solve_into(&coarse, false, &mut columns, &mut coarse_prices, workspace);

    for (first, offers) in (0usize..).step_by(MARGIN).zip(offers.chunks_mut(2 * MARGIN)) {
        let near = first.saturating_sub(MARGIN)..samples.min(first + MARGIN + MARGIN);
        let lags = near.fold([0; 2], |[before, after], row| {
            [
                row.saturating_sub(columns[row]).max(before),
                columns[row].saturating_sub(row).max(after),
            ]
        });
        for (row, offer) in (2 * first..).zip(offers) {
            *offer = costs.offer(row, lags.map(|lag| 2 * lag + MARGIN));
        }
    }
    prices.fill(f64::NEG_INFINITY);
    for (row, &column) in columns.iter().enumerate() {
        let [start, end] = offers[2 * row];
        let outlay = coarse.between(row, column) + coarse_prices[column];
        bid(costs, 2 * row, start..end, outlay, prices);
    }
}

kernel!(
    /// Raises each price in `blocks` until `row` could not have that column for less than `outlay`.
    fn bid<'a, I: Isa>(
        costs: &Costs<'a>,
        row: usize,
        blocks: Range<usize>,
        outlay: f64,
        prices: &mut [f64],
    ) {
        let prices = &mut prices.as_chunks_mut::<BLOCK>().0[blocks.clone()];
        for (costs, prices) in costs.of_row::<I>(row, blocks).zip(prices) {
            unrolled!(part < BLOCK / LANES => {
                let bids = Lanes::splat(outlay) - costs(LANES * part);
                prices.as_chunks_mut().0[part] = bids.larger(Lanes::at(prices, LANES * part)).0;
            });
        }
    }
);

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fft::real::tests::jumble;

    #[test]
    fn the_prices_prove_the_optimum_even_where_the_coarser_problem_sees_nothing() {
        let (workspace, reach) = (Workspace::new(), Reach { shift: 150.5, lags: 150 });
        for (seed, samples) in [257, 600, 1001].into_iter().enumerate() {
            let [predicted, observed] = [seed, seed + 3].map(|seed| {
                let is_spike = |i: usize, x: f64| i % 2 == 1 && x.abs() > 0.999;
                let noise = jumble(samples, seed).into_iter().enumerate();
                Vec::from_iter(noise.map(|(i, x)| if is_spike(i, x) { x } else { 0.01 * x }))
            });
            let costs = Costs::new(&predicted, &observed, reach, &workspace);
            let regret = |is_exact: bool| {
                let (mut columns, mut prices) = (vec![0; samples], vec![0.0; costs.observed.len()]);
                solve_into(&costs, is_exact, &mut columns, &mut prices, &workspace);
                assert!((0..samples).all(|column| columns.contains(&column)));
                let outlay =
                    |row: usize, column: usize| costs.between(row, column) + prices[column];
                let pairs =
                    (0..samples).flat_map(|row| (0..samples).map(move |other| (row, other)));
                pairs
                    .map(|(row, other)| outlay(row, columns[row]) - outlay(row, other))
                    .fold(0.0, f64::max)
            };
            assert!(regret(true) < 1e-12 && regret(false) > 0.01, "{samples}");
        }
    }
}
