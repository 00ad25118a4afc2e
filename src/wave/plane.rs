//! Rows of samples, stored for SIMD.

use super::lanes::{Block, LANES};
use crate::Sample;
use crate::memory::zeroed;

const CACHE_LINE: usize = 64;

/// A zeroed array whose rows are aligned blocks. Each row ends with one more block, which stays
/// zero, for the stencil to reach into.
#[derive(Debug)]
pub(super) struct Plane<T> {
    samples: Vec<T>,
    start: usize,
    /// The blocks of a row, with the extra one.
    stride: usize,
}

impl<T: Sample> Plane<T> {
    pub fn zeros(rows: usize, columns: usize) -> Self {
        let samples = zeroed::<T>("a wavefield", Self::bytes(rows, columns) / size_of::<T>());
        let address = samples.as_ptr().addr();
        let start = (address.next_multiple_of(CACHE_LINE) - address) / size_of::<T>();
        Self { samples, start, stride: columns.div_ceil(LANES) + 1 }
    }

    pub fn from_fn(rows: usize, columns: usize, value: impl Fn(usize, usize) -> f64) -> Self {
        let mut plane = Self::zeros(rows, columns);
        for row in 0..rows {
            let cells = &mut plane.row_mut(row).as_flattened_mut()[..columns];
            cells.iter_mut().enumerate().for_each(|(i, cell)| *cell = T::of(value(row, i)));
        }
        plane
    }

    /// The memory that [`Plane::zeros`] takes.
    pub fn bytes(rows: usize, columns: usize) -> usize {
        rows * (columns.div_ceil(LANES) + 1) * size_of::<Block<T>>() + CACHE_LINE
    }

    #[inline(always)]
    pub fn at(&self, row: usize, column: usize) -> T {
        self.row(row).as_flattened()[column]
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> &[Block<T>] {
        self.span(row, 1)
    }

    #[inline(always)]
    pub fn row_mut(&mut self, row: usize) -> &mut [Block<T>] {
        self.span_mut(row, 1)
    }

    /// `count` rows, end to end.
    #[inline(always)]
    pub fn span(&self, first: usize, count: usize) -> &[Block<T>] {
        &self.samples[self.start..].as_chunks().0[first * self.stride..][..count * self.stride]
    }

    #[inline(always)]
    pub fn span_mut(&mut self, first: usize, count: usize) -> &mut [Block<T>] {
        let blocks = self.samples[self.start..].as_chunks_mut().0;
        &mut blocks[first * self.stride..][..count * self.stride]
    }

    /// `N` rows, each borrowed by itself.
    #[inline(always)]
    pub fn rows_mut<const N: usize>(&mut self, first: usize) -> [&mut [Block<T>]; N] {
        let stride = self.stride;
        let mut rest = self.span_mut(first, N);
        let mut rows = [(); N].map(|()| <&mut [Block<T>]>::default());
        for row in &mut rows {
            (*row, rest) = rest.split_at_mut(stride);
        }
        rows
    }
}
