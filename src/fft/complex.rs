//! The complex Fourier transform of one signal, in four steps.
//!
//! The signal is read as a matrix, row by row. Its columns are transformed eight at a time, then
//! multiplied by twiddle factors and transposed, and then its rows are transformed likewise. So the
//! lanes are shuffled only on the way in, across and out, and each transform stays in the cache.

use std::sync::Arc;

use bytemuck::cast_slice_mut;
use num_complex::Complex;

use super::eighths::{self, Tile, transposed};
use super::stages::{CACHED_BYTES, Stages, radices};
use super::twiddles::root_of_unity;
use crate::memory::{SCRATCH, collected};
use crate::sample::Sample;
use crate::simd::dispatch::unrolled;
use crate::simd::lanes::{Block, ComplexLanes, LANES};
use crate::simd::{Isa, SHUFFLED, kernel};
use crate::workspace::Workspace;

/// A plan for one length with no prime factor above 5. Neither direction is normalised.
///
/// Signals are real and imaginary parts in turn. An input that is short is padded with zeros, and an
/// output that is short gets the first values.
pub struct ComplexFft<T> {
    down: Stages<T>,
    across: Stages<T>,
    /// For each group of columns, the factor of each row, with the rows made up to whole groups.
    twiddles: Vec<ComplexLanes<T>>,
}

impl<T: Sample> ComplexFft<T> {
    pub fn of_length(len: usize, workspace: &Workspace) -> Arc<Self> {
        workspace.cached([len as u64, 0, 0, 0, 0], || {
            let (rows, columns) = shape::<T>(len);
            let padded_rows = rows.next_multiple_of(LANES);
            let twiddle = |at: usize| {
                let (first_column, row) = (at / padded_rows * LANES, at % padded_rows);
                ComplexLanes::from_fn(|lane| {
                    root_of_unity((first_column + SHUFFLED[lane]) * row, len)
                })
            };
            Self {
                down: Stages::new(rows),
                across: Stages::new(columns),
                twiddles: collected(
                    SCRATCH,
                    (0..padded_rows * columns.div_ceil(LANES)).map(twiddle),
                ),
            }
        })
    }

    /// `output[k] = Σ input[j]·exp(−2πijk/len)`.
    pub fn forward(&self, input: &[T], output: &mut [T], workspace: &Workspace) {
        self.transform(false, input, output, workspace);
    }

    /// `output[j] = Σ input[k]·exp(2πijk/len)`.
    pub fn inverse(&self, input: &[T], output: &mut [T], workspace: &Workspace) {
        self.transform(true, input, output, workspace);
    }

    /// Swapping real and imaginary parts, before and after, makes the transform the inverse one.
    #[inline(never)]
    fn transform(&self, swap: bool, input: &[T], output: &mut [T], workspace: &Workspace) {
        let (rows, columns) = (self.down.places.len(), self.across.places.len());
        let column = &mut workspace.dirty::<ComplexLanes<T>>(rows)[..];
        if columns == LANES && rows >= LANES {
            read(input, 2 * LANES, swap, column);
            self.down.in_frequency(column);
            return finish(self, column, swap, output);
        }
        let turned = &mut workspace.dirty::<ComplexLanes<T>>(self.twiddles.len())[..];
        let width = columns.next_multiple_of(LANES);
        for (group, twiddles) in self.twiddles.chunks(rows.next_multiple_of(LANES)).enumerate() {
            let first = LANES * group;
            read(input.get(2 * first..).unwrap_or_default(), 2 * columns, swap, column);
            self.down.in_frequency(column);
            turn_over(column, &self.down.places, twiddles, &mut turned[first..], width);
        }
        // The last group's spare lanes land on values that the first then overwrites.
        for (group, row) in turned.chunks_mut(width).enumerate().rev() {
            self.across.in_frequency(&mut row[..columns]);
            let output = output.get_mut(2 * LANES * group..).unwrap_or_default();
            write(row, Some(&self.across.places), 2 * rows, swap, output);
        }
    }
}

/// The rows and columns that take the fewest passes over the lanes, spare ones included.
fn shape<T>(len: usize) -> (usize, usize) {
    if len.is_multiple_of(LANES) && len * size_of::<Complex<T>>() <= 8 * CACHED_BYTES {
        return (len / LANES, LANES);
    }
    let passes = |points: usize, signals: usize| {
        let is_spilled = points * size_of::<ComplexLanes<T>>() > CACHED_BYTES;
        let spills = usize::from(is_spilled) * points.ilog2() as usize / 4;
        signals.div_ceil(LANES) * (radices(points).len() + 2 + spills) * (points + LANES)
    };
    let factors = (1..=len.isqrt()).filter(|&factor| len.is_multiple_of(factor));
    let shapes = factors.map(|factor| (len / factor, factor));
    let cost = |&(rows, columns): &(usize, usize)| passes(rows, columns) + passes(columns, rows);
    shapes.min_by_key(cost).unwrap_or((1, 1))
}

kernel!(
    /// Fills each point of `column` with eight numbers of `input`, each `stride` on from the last.
    pub(super) fn read<I: Isa, T: Sample>(
        input: &[T],
        stride: usize,
        swap: bool,
        column: &mut [ComplexLanes<T>],
    ) {
        let (mut start, mut points) = (0, column.iter_mut());
        while let Some(numbers) = input.get(start..start + 2 * LANES)
            && let Some(point) = points.next()
        {
            point.0 = ComplexLanes::<T, I>::from_interleaved(numbers).swapped_if(swap).0;
            start += stride;
        }
        while start < input.len()
            && let Some(point) = points.next()
        {
            let mut numbers = [T::zero(); 2 * LANES];
            numbers[..input.len() - start].copy_from_slice(&input[start..]);
            point.0 = ComplexLanes::<T, I>::from_interleaved(&numbers).swapped_if(swap).0;
            start += stride;
        }
        bytemuck::fill_zeroes(points.into_slice());
    }
);

/// The bins of one `group` of eight rows, twiddled and transposed.
#[inline(always)]
fn twiddled<T: Sample, I: Isa>(
    column: &[ComplexLanes<T, I>],
    places: &[u32],
    group: usize,
    twiddles: &Tile<T, I>,
) -> Tile<T, I> {
    transposed(
        #[inline(always)]
        |i| column[places.get(LANES * group + i).map_or(0, |&at| at as usize)] * twiddles[i],
    )
}

kernel!(
    /// All that follows the transform of the columns, if there are just eight.
    fn finish<I: Isa, T: Sample>(
        plan: &ComplexFft<T>,
        column: &[ComplexLanes<T>],
        swap: bool,
        output: &mut [T],
    ) {
        let (places, twiddles) = (&plan.down.places[..], bytemuck::cast_slice(&plan.twiddles));
        // The last group's spare lanes land on values that the first then overwrites.
        for (group, twiddles) in twiddles.iter().enumerate().rev() {
            let mut tile = twiddled::<T, I>(bytemuck::cast_slice(column), places, group, twiddles);
            eighths::transform(&mut tile);
            unrolled!(i < LANES => {
                put(tile[i].swapped_if(swap), output, 2 * (LANES * group + i * places.len()));
            });
        }
    }
);

/// Writes as many of eight numbers as `output` has room for from `start`.
#[inline(always)]
fn put<T: Sample, I: Isa>(numbers: ComplexLanes<T, I>, output: &mut [T], start: usize) {
    if let Some(whole) = output.get_mut(start..start + 2 * LANES) {
        whole.as_chunks_mut().0.copy_from_slice(&numbers.interleaved());
    } else if start < output.len() {
        put_last(numbers.interleaved(), &mut output[start..]);
    }
}

#[cold]
fn put_last<T: Sample>(numbers: [Block<T>; 2], output: &mut [T]) {
    output.copy_from_slice(&numbers.as_flattened()[..output.len()]);
}

kernel!(
    /// Twiddles the bins of eight columns, and writes them into each group of rows, `width` apart.
    fn turn_over<I: Isa, T: Sample>(
        column: &[ComplexLanes<T>],
        places: &[u32],
        twiddles: &[ComplexLanes<T>],
        turned: &mut [ComplexLanes<T>],
        width: usize,
    ) {
        let column: &[ComplexLanes<T, I>] = bytemuck::cast_slice(column);
        let twiddles: &[ComplexLanes<T, I>] = bytemuck::cast_slice(twiddles);
        let turned: &mut [ComplexLanes<T, I>] = cast_slice_mut(turned);
        for (group, twiddles) in twiddles.as_chunks::<LANES>().0.iter().enumerate() {
            turned[group * width..][..LANES]
                .copy_from_slice(&twiddled(column, places, group, twiddles));
        }
    }
);

kernel!(
    /// The reverse of [`read`], from points that lie at `places`, or in order.
    pub(super) fn write<I: Isa, T: Sample>(
        row: &[ComplexLanes<T>],
        places: Option<&[u32]>,
        stride: usize,
        swap: bool,
        output: &mut [T],
    ) {
        let row: &[ComplexLanes<T, I>] = bytemuck::cast_slice(row);
        for i in 0..places.map_or(row.len(), <[u32]>::len).min(output.len().div_ceil(stride)) {
            put(
                row[places.map_or(i, |places| places[i] as usize)].swapped_if(swap),
                output,
                i * stride,
            );
        }
    }
);

/// The same numbers as real and imaginary parts in turn.
pub fn flat<T: Sample>(numbers: &mut [Complex<T>]) -> &mut [T] {
    cast_slice_mut(numbers)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fft::lengths::is_smooth;
    use crate::fft::real::tests::jumble;

    #[test]
    fn both_directions_match_the_plain_sums_for_short_inputs_and_outputs_too() {
        let workspace = Workspace::new();
        for len in (1..=130).filter(|&len| is_smooth(len)).chain([375, 512, 729, 1250, 3000]) {
            let fft = ComplexFft::of_length(len, &workspace);
            for (given, wanted) in [(2 * len, 2 * len), (len, 2 * len), (2 * len - 1, len), (0, 1)]
            {
                let mut input = jumble(given, len);
                let [mut forward, mut inverse] = [(); 2].map(|()| vec![f64::NAN; wanted]);
                fft.forward(&input, &mut forward, &workspace);
                fft.inverse(&input, &mut inverse, &workspace);

                input.resize(2 * len, 0.0);
                let roots = Vec::from_iter((0..len).map(|k| root_of_unity::<f64>(k, len)));
                let sum = |k: usize| -> Complex<f64> {
                    let numbers = bytemuck::cast_slice::<_, Complex<f64>>(&input).iter();
                    numbers.enumerate().map(|(j, x)| x * roots[j * k % len]).sum()
                };
                for i in 0..wanted {
                    for (found, sum) in [(forward[i], sum(i / 2)), (inverse[i], sum(len - i / 2))] {
                        assert!((found - [sum.re, sum.im][i % 2]).abs() < 1e-12, "{len}: {i}");
                    }
                }
            }
        }
    }
}
