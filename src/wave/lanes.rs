//! Each block's neighbours along a row, made in registers.

use crate::Sample;
pub(super) use crate::simd::lanes::{Block, LANES, Lanes};
pub(super) use crate::simd::{Isa, kernel};

/// Walks along a row and makes each block's neighbours in registers, which is faster than loading
/// them out of alignment. The cells before the row are zero.
pub(super) struct Walk<'a, T: Sample, I: Isa> {
    behind: Lanes<T, I>,
    here: Lanes<T, I>,
    rest: &'a [Block<T>],
}

impl<'a, T: Sample, I: Isa> Walk<'a, T, I> {
    /// A walk over the first `count` blocks of `row`, which must have one more.
    #[inline(always)]
    pub fn new(row: &'a [Block<T>], count: usize) -> Self {
        let here = Lanes::new(row[0]);
        Self { behind: Lanes::splat(T::zero()).straddle(here), here, rest: &row[1..][..count] }
    }

    /// Block `i`, which must be the next, moved by −2, −1, 0, 1 and 2 cells.
    #[inline(always)]
    pub fn step(&mut self, i: usize) -> [Lanes<T, I>; 5] {
        let (behind, here, next) = (self.behind, self.here, Lanes::new(self.rest[i]));
        let ahead = here.straddle(next);
        (self.behind, self.here) = (ahead, next);
        let left = [behind.shifted::<2>(here), behind.shifted::<3>(here)];
        [left[0], left[1], here, here.shifted::<1>(ahead), here.shifted::<2>(ahead)]
    }
}
