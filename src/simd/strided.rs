//! Copying traces whose samples lie far apart into contiguous rows, and back.
//!
//! With time as the slow axis, eight neighbouring traces are one vector at each time, so eight times
//! make a tile that the registers can transpose. No slice can stand for such a vector, as it spans
//! eight views, so this takes `unsafe`. It is about three times as fast as copying sample by sample.

#![allow(unsafe_code)]

use std::ops::Range;

use ndarray::ArrayRef1;

use super::dispatch::{kernel, unrolled};
use super::lanes::{Block, LANES, Lanes};
use crate::sample::Sample;

/// How many times ahead memory is asked for. The processor does not follow so long a stride by itself.
const AHEAD: usize = 2 * LANES;

/// Where a trace starts, its samples and its stride.
type Layout<T> = (*const T, usize, isize);

fn layout<T>(trace: &ArrayRef1<T>) -> Layout<T> {
    (trace.as_ptr(), trace.len(), trace.strides()[0])
}

/// The number of `traces`, in whole eights, that start one sample apart and are otherwise as the `first`.
fn side_by_side<T>(first: Layout<T>, traces: impl Iterator<Item = Layout<T>>) -> usize {
    let is_next =
        |&(place, trace): &(usize, _)| trace == (first.0.wrapping_add(place), first.1, first.2);
    traces.enumerate().take_while(is_next).count() / LANES * LANES
}

/// Runs of times, each with the number of traces that the tiles have covered there. The others go a
/// run at a time too, since neighbours share their cache lines.
fn runs(tiled: usize, samples: usize) -> impl Iterator<Item = (Range<usize>, usize)> {
    let run = move |start| {
        (start..samples.min(start + LANES), if start + LANES <= samples { tiled } else { 0 })
    };
    (0..samples).step_by(LANES).map(run)
}

/// Fills `rows` with the traces of some `holders`, which have one length.
pub fn pack<T: Sample, H>(
    holders: &[H],
    trace: impl Fn(&H) -> Option<&ArrayRef1<T>>,
    rows: &mut [T],
) {
    let Some(first @ (start, samples, stride)) = holders.first().and_then(&trace).map(layout)
    else {
        return;
    };
    let tiled = side_by_side(first, holders.iter().map_while(&trace).map(layout));
    // It is only read through.
    transpose::<T, false>(start.cast_mut(), stride, [tiled, samples], rows);
    for (run, done) in runs(tiled, samples) {
        for (trace, row) in holders[done..].iter().map_while(&trace).zip(done..) {
            run.clone().for_each(|i| rows[row * samples + i] = trace[i]);
        }
    }
}

/// The reverse of [`pack`].
pub fn unpack<T: Sample, H>(
    rows: &mut [T],
    holders: &mut [H],
    trace: impl Fn(&mut H) -> Option<&mut ArrayRef1<T>>,
) {
    let Some(first) = holders.first_mut().and_then(&trace) else { return };
    let (start, first @ (_, samples, stride)) = (first.as_mut_ptr(), layout(first));
    let tiled =
        side_by_side(first, holders.iter_mut().map_while(&trace).map(|trace| layout(trace)));
    transpose::<T, true>(start, stride, [tiled, samples], rows);
    for (run, done) in runs(tiled, samples) {
        for (trace, row) in holders[done..].iter_mut().map_while(&trace).zip(done..) {
            run.clone().for_each(|i| trace[i] = rows[row * samples + i]);
        }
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
                pack(&Vec::from_iter(view.columns()), |trace| Some(trace), &mut rows);
                assert!(rows.iter().eq(view.t().iter()));
                unpack(&mut rows, &mut Vec::from_iter(written.columns_mut()), |trace| Some(trace));
                assert_eq!(back, expected);
            }
        }
    }
}
