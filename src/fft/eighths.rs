//! The last step of a transform whose length is a multiple of eight.
//!
//! Read as a slice of [`ComplexLanes`], a signal is its eight polyphase parts. The stages transform
//! those side by side. What is left is a twiddle and a transform of eight points across the lanes,
//! which goes through the registers for eight bins at a time.

use super::butterfly::butterfly;
use super::stages::Row;
use crate::sample::Sample;
use crate::simd::dispatch::unrolled;
use crate::simd::lanes::{ComplexLanes, LANES, Lanes};
use crate::simd::register::parts;
use crate::simd::{Isa, SHUFFLED};

pub type Tile<T, I> = [ComplexLanes<T, I>; LANES];

/// Lane `j` of point `i` becomes lane `i` of point `j`. Lanes hold their numbers in the order
/// [`SHUFFLED`], before and after.
#[inline(always)]
pub fn transposed<T: Sample, I: Isa>(point: impl Fn(usize) -> ComplexLanes<T, I>) -> Tile<T, I> {
    let [mut re, mut im] = [[Lanes::zero(); LANES]; 2];
    unrolled!(lane < LANES => {
        let point = point(SHUFFLED[lane]);
        (re[lane], im[lane]) = (point.re(), point.im());
    });
    Lanes::transpose(&mut re);
    Lanes::transpose(&mut im);
    let mut tile = [ComplexLanes::zero(); LANES];
    unrolled!(lane < LANES => tile[SHUFFLED[lane]] = ComplexLanes::new(re[lane], im[lane]));
    tile
}

/// Transforms the eight points in each lane.
#[inline(always)]
pub fn transform<T: Sample, I: Isa>(tile: &mut Tile<T, I>) {
    let block: &mut [ComplexLanes<T>; LANES] = bytemuck::cast_mut(tile);
    for part in 0..parts::<T, I>() {
        butterfly::<T, I, 4, 2>(&mut Row { block, part });
    }
}
