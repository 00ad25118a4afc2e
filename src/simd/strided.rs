//! Copying traces whose samples lie far apart into contiguous rows, and back.
//!
//! With time as the slow axis, eight neighbouring traces are one vector at each time, so eight times
//! make a tile that the registers can transpose. No slice can stand for such a vector, as it spans
//! eight views, so this takes `unsafe`. It is about three times as fast as copying sample by sample.

#![allow(unsafe_code)]

use ndarray::{ArrayRef1, ArrayView1, ArrayViewMut1};

use super::dispatch::{kernel, unrolled};
use super::lanes::{Block, LANES, Lanes};
use crate::sample::Sample;

/// How many times ahead memory is asked for. The processor does not follow so long a stride by itself.
const AHEAD: usize = 2 * LANES;

/// The number of `traces`, in whole eights, that start one sample apart and have one length and stride.
fn side_by_side<'a, T: 'a>(traces: impl Iterator<Item = &'a ArrayRef1<T>> + Clone) -> usize {
    let Some(first) = traces.clone().next() else { return 0 };
    let is_next = |(place, trace): &(usize, &ArrayRef1<T>)| {
        trace.as_ptr() == first.as_ptr().wrapping_add(*place)
            && (trace.len(), trace.strides()) == (first.len(), first.strides())
    };
    traces.enumerate().take_while(is_next).count() / LANES * LANES
}

/// What the tiles leave of some traces: each one's number, and the first sample that they missed.
fn left_over(traces: usize, tiled: usize, samples: usize) -> impl Iterator<Item = (usize, usize)> {
    // A few samples of each trace in turn, since neighbours share their cache lines.
    let starts = (0..samples).step_by(LANES);
    starts.flat_map(move |start| {
        (if start + LANES <= samples { tiled } else { 0 }..traces).map(move |trace| (trace, start))
    })
}

/// Fills `rows` with `traces` of one length, one after another.
pub fn pack<T: Sample>(traces: &[ArrayView1<'_, T>], rows: &mut [T]) {
    let Some(first) = traces.first() else { return };
    let (samples, tiled) = (first.len(), side_by_side(traces.iter().map(|trace| &**trace)));
    // It is only read through.
    transpose::<T, false>(first.as_ptr().cast_mut(), first.strides()[0], [tiled, samples], rows);
    for (trace, start) in left_over(traces.len(), tiled, samples) {
        (start..samples.min(start + LANES))
            .for_each(|i| rows[trace * samples + i] = traces[trace][i]);
    }
}

/// The reverse of [`pack`].
pub fn unpack<T: Sample>(rows: &mut [T], traces: &mut [ArrayViewMut1<'_, T>]) {
    let tiled = side_by_side(traces.iter().map(|trace| &**trace));
    let Some(first) = traces.first_mut() else { return };
    let samples = first.len();
    transpose::<T, true>(first.as_mut_ptr(), first.strides()[0], [tiled, samples], rows);
    for (trace, start) in left_over(traces.len(), tiled, samples) {
        (start..samples.min(start + LANES))
            .for_each(|i| traces[trace][i] = rows[trace * samples + i]);
    }
}

kernel!(
    /// Copies the whole tiles of so many traces and samples, which are [`side_by_side`] from `first`.
    fn transpose<I: Isa, T: Sample, const BACK: bool>(
        first: *mut T,
        stride: isize,
        shape: [usize; 2],
        rows: &mut [T],
    ) {
        let [traces, samples] = shape;
        for start in (0..samples / LANES * LANES).step_by(LANES) {
            for trace in (0..traces).step_by(LANES) {
                let at = |time: usize| {
                    first
                        .wrapping_offset((start + time) as isize * stride)
                        .wrapping_add(trace)
                        .cast::<Block<T>>()
                };
                let (rows, mut tile) =
                    (&mut rows[trace * samples + start..], [Lanes::<T, I>::zero(); LANES]);
                // SAFETY, both times: the eight samples are those of eight views that the caller holds.
                unrolled!(i < LANES => {
                    tile[i] = if BACK { Lanes::at(rows, i * samples) } else { Lanes::new(unsafe { *at(i) }) };
                });
                unrolled!(i < LANES => I::prefetch(at(i + AHEAD).wrapping_add(1)));
                Lanes::transpose(&mut tile);
                unrolled!(i < LANES => match BACK {
                    true => unsafe { *at(i) = tile[i].0 },
                    false => rows[i * samples..][..LANES].copy_from_slice(&tile[i].0),
                });
            }
        }
    }
);

#[cfg(test)]
mod tests {
    use ndarray::{Array2, s};

    use super::*;

    #[test]
    fn any_layout_goes_there_and_back_and_its_neighbours_stay() {
        for (times, traces) in [(0, 8), (1, 8), (8, 7), (16, 16), (21, 19)] {
            for (down, across) in [(1, 1), (-1, 1), (2, 1), (1, -1), (1, 2)] {
                let all = Array2::from_shape_fn((2 * times, 2 * traces + 2), |(i, j)| {
                    (100 * i + j) as f32
                });
                let part = s![..times; down, 1..=traces; across];
                let (mut back, mut expected) = (-&all, -&all);
                expected.slice_mut(part).assign(&all.slice(part));

                let (view, mut written) = (all.slice(part), back.slice_mut(part));
                let mut rows = vec![f32::NAN; view.len()];
                pack(&Vec::from_iter(view.columns()), &mut rows);
                assert!(rows.iter().eq(view.t().iter()));
                unpack(&mut rows, &mut Vec::from_iter(written.columns_mut()));
                assert_eq!(back, expected);
            }
        }
    }
}
