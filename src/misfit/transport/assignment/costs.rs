//! What it costs to pair two samples, for a block of columns at a time.

use std::ops::Range;

use crate::misfit::reach::Reach;
use crate::simd::Isa;
use crate::simd::dispatch::Baseline;
use crate::simd::lanes::{LANES, Lanes};
use crate::workspace::{Scratch, Workspace};

/// Columns are read in blocks of this many.
pub const BLOCK: usize = 4 * LANES;

type Block = [f64; BLOCK];
/// The first block that a row is offered, and the one after its last.
pub type Offer = [usize; 2];

/// The cost of pairing any two samples, computed when it is needed.
pub struct Costs<'a> {
    pub predicted: &'a [f64],
    /// With zeros up to a whole block.
    pub observed: Scratch<'a, f64>,
    pub reach: Reach,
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
    pub fn rounded<I: Isa>(&self, row: usize, column: usize) -> f64 {
        let gap = self.predicted[row] - self.observed[column];
        let moved = self.moves.get((column + self.reach.lags + BLOCK).wrapping_sub(row));
        I::fused(gap, gap, moved.copied().unwrap_or(f64::INFINITY))
    }

    /// The blocks of the columns that `row` may take, up to so many lags before it and after.
    pub fn offer(&self, row: usize, [before, after]: [usize; 2]) -> Offer {
        let end = self.predicted.len().min(row + after.min(self.reach.lags) + 1);
        [row.saturating_sub(before.min(self.reach.lags)) / BLOCK, end.div_ceil(BLOCK)]
    }

    /// For each of some `blocks` that `row` may take, what gives eight of its costs.
    #[inline(always)]
    pub fn of_row<I: Isa>(
        &self,
        row: usize,
        blocks: Range<usize>,
    ) -> impl Iterator<Item = impl Fn(usize) -> Lanes<f64, I>> {
        let amplitude = Lanes::splat(self.predicted[row]);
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
