//! Each block's neighbours along a row, made in registers.

use crate::Sample;
pub(super) use crate::simd::avx::{Kernel, dispatched};
pub(super) use crate::simd::lanes::{LANES, Lanes};

/// The cells that are updated together.
pub(super) type Block<T> = [T; LANES];

/// Walks along a row and makes each block's neighbours in registers, which is faster than loading
/// them out of alignment. The cells before the row are zero.
pub(super) struct Walk<'a, T, const AVX: bool> {
    behind: Lanes<T, AVX>,
    here: Lanes<T, AVX>,
    rest: &'a [Block<T>],
}

impl<'a, T: Sample, const AVX: bool> Walk<'a, T, AVX> {
    /// A walk over the first `count` blocks of `row`, which must have one more.
    #[inline(always)]
    pub fn new(row: &'a [Block<T>], count: usize) -> Self {
        let here = Lanes(row[0]);
        Self { behind: Lanes::splat(T::zero()).straddle(here), here, rest: &row[1..][..count] }
    }

    /// Block `i`, which must be the next, moved by −2, −1, 0, 1 and 2 cells.
    #[inline(always)]
    pub fn step(&mut self, i: usize) -> [Lanes<T, AVX>; 5] {
        let (behind, here, next) = (self.behind, self.here, Lanes(self.rest[i]));
        let ahead = here.straddle(next);
        (self.behind, self.here) = (ahead, next);
        let left = [behind.shifted::<8>(here), behind.shifted::<12>(here)];
        [left[0], left[1], here, here.shifted::<4>(ahead), here.shifted::<8>(ahead)]
    }
}

#[cfg(test)]
mod tests {
    use std::array::from_fn;

    use super::*;

    struct Check<T>(T);

    impl<T: Sample> Kernel for Check<T> {
        fn run<const AVX: bool>(self) {
            let cell = |at: usize| T::of(at.saturating_sub(1) as f64);
            let row: [Block<T>; 3] = from_fn(|block| from_fn(|i| cell(LANES * block + i + 2)));
            let mut walk = Walk::<T, AVX>::new(&row, 2);
            for block in 0..2 {
                let moved = walk.step(block);
                for (shift, lanes) in moved.into_iter().enumerate() {
                    assert_eq!(lanes.0, from_fn(|i| cell(LANES * block + i + shift)));
                }
                let [a, b, c, ..] = moved;
                let found = (a * b + c - Lanes::splat(self.0)).less_product(b, c);
                let [a, b, c] = [a.0, b.0, c.0];
                assert_eq!(found.0, from_fn(|i| a[i] * b[i] + c[i] - self.0 - b[i] * c[i]));
            }
        }
    }

    #[test]
    fn both_kinds_of_lanes_match_scalar_arithmetic() {
        Check(3.0f32).run::<false>();
        Check(3.0f64).run::<false>();
        dispatched(Check(3.0f32));
        dispatched(Check(3.0f64));
    }
}
