//! Copying traces whose samples lie far apart into contiguous rows, and back.
//!
//! With time as the slow axis, eight neighbouring traces are one vector at each time, so eight times
//! make a tile that the registers can transpose. It is about three times as fast as copying sample by
//! sample. Such a vector spans eight views, and joining them into one takes `unsafe`.

#![allow(unsafe_code)]

use std::ops::Range;

use ndarray::{ArrayRef1, ArrayView2, ArrayViewMut2, Ix2, ShapeBuilder, StrideShape, aview1};

use super::dispatch::{kernel, unrolled};
use super::lanes::{LANES, Lanes};
use crate::sample::Sample;

/// How many times ahead memory is asked for. The processor does not follow so long a stride by itself.
#[cfg_attr(not(target_arch = "x86_64"), expect(dead_code, reason = "only x86-64 prefetches"))]
const AHEAD: usize = 2 * LANES;

/// The shape `[time, trace]` of the whole tiles of `first` and of the `others` that lie side by side
/// with it, if there are any. Each element is a sample of one of them, and no two are the same. The
/// last time is left out, so that all lie between the first trace's ends.
fn tiles<'a, T: 'a>(
    first: &ArrayRef1<T>,
    others: impl Iterator<Item = &'a ArrayRef1<T>>,
) -> Option<StrideShape<Ix2>> {
    let stride = usize::try_from(first.strides()[0]).ok()?;
    let is_next = |(trace, place): &(&ArrayRef1<T>, usize)| {
        (trace.as_ptr(), trace.len(), trace.strides())
            == (first.as_ptr().wrapping_add(*place), first.len(), first.strides())
    };
    let traces = 1 + others.zip(1..stride).take_while(is_next).count();
    let [times, traces] = [first.len().saturating_sub(1), traces].map(|len| len / LANES * LANES);
    (times > 0 && traces > 0).then(|| (times, traces).strides((stride, 1)))
}

fn joined<'a, T>(mut traces: impl Iterator<Item = &'a ArrayRef1<T>>) -> Option<ArrayView2<'a, T>> {
    let first = traces.next()?;
    let shape = tiles(first, traces)?;
    // SAFETY: each element is a sample of a trace that is lent for `'a`.
    Some(unsafe { ArrayView2::from_shape_ptr(shape, first.as_ptr()) })
}

fn joined_mut<'a, T>(
    mut traces: impl Iterator<Item = &'a mut ArrayRef1<T>>,
) -> Option<ArrayViewMut2<'a, T>> {
    let first = traces.next()?;
    let shape = tiles(first, traces.map(|trace| &*trace))?;
    // SAFETY: each element is a different sample of a trace that is lent to this alone for `'a`.
    Some(unsafe { ArrayViewMut2::from_shape_ptr(shape, first.as_mut_ptr()) })
}

/// Runs of times, each with the number of traces that the tiles have covered there. The others go a
/// run at a time too, since neighbours share their cache lines.
fn runs(tiled: (usize, usize), samples: usize) -> impl Iterator<Item = (Range<usize>, usize)> {
    let run =
        move |start| (start..samples.min(start + LANES), if start < tiled.0 { tiled.1 } else { 0 });
    (0..samples).step_by(LANES).map(run)
}

/// Fills `rows` with the traces of some `holders`, which have one length.
pub fn pack<T: Sample, H>(
    holders: &[H],
    trace: impl Fn(&H) -> Option<&ArrayRef1<T>>,
    rows: &mut [T],
) {
    let samples = holders.first().and_then(&trace).map_or(0, |first| first.len());
    let tiles = joined(holders.iter().map_while(&trace));
    let tiled = tiles.map_or((0, 0), |tiles| {
        read_tiles(tiles, rows, samples);
        tiles.dim()
    });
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
    let samples = holders.first_mut().and_then(&trace).map_or(0, |first| first.len());
    if holders.first_mut().and_then(&trace).is_some_and(|first| first.is_standard_layout()) {
        let traces = holders.iter_mut().map_while(&trace);
        return traces
            .zip(rows.chunks(samples.max(1)))
            .for_each(|(to, row)| to.assign(&aview1(row)));
    }
    let tiles = joined_mut(holders.iter_mut().map_while(&trace));
    let tiled = tiles.map_or((0, 0), |mut tiles| {
        write_tiles(rows, samples, tiles.view_mut());
        tiles.dim()
    });
    for (run, done) in runs(tiled, samples) {
        for (trace, row) in holders[done..].iter_mut().map_while(&trace).zip(done..) {
            run.clone().for_each(|i| trace[i] = rows[row * samples + i]);
        }
    }
}

/// Asks for the memory that lies [`AHEAD`] times on from the end of `samples`, valid or not.
#[inline(always)]
fn prefetch<T>(_samples: &[T], _stride: isize) {
    #[cfg(target_arch = "x86_64")]
    {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        let place = _samples.as_ptr_range().end.wrapping_offset(AHEAD as isize * _stride);
        // SAFETY: every x86-64 processor has this hint, which reads nothing and cannot fault.
        unsafe { _mm_prefetch::<_MM_HINT_T1>(place.cast()) };
    }
}

kernel!(
    fn read_tiles<I: Isa, T: Sample>(tiles: ArrayView2<'_, T>, rows: &mut [T], samples: usize) {
        let (stride, mut times) = (tiles.strides()[0], tiles.outer_iter());
        for start in (0..tiles.nrows()).step_by(LANES) {
            let mut eight: [&[T]; LANES] = Default::default();
            unrolled!(i < LANES => {
                eight[i] = times.next().and_then(|time| time.to_slice()).unwrap_or_default();
            });
            for trace in (0..tiles.ncols()).step_by(LANES) {
                let mut tile = [Lanes::<T, I>::zero(); LANES];
                unrolled!(i < LANES => {
                    tile[i] = Lanes::at(eight[i], trace);
                    prefetch(&eight[i][trace..trace + LANES], stride);
                });
                Lanes::transpose(&mut tile);
                let rows = &mut rows[trace * samples + start..];
                unrolled!(i < LANES => rows[i * samples..][..LANES].copy_from_slice(&tile[i].0));
            }
        }
    }
);

kernel!(
    fn write_tiles<I: Isa, T: Sample>(rows: &[T], samples: usize, tiles: ArrayViewMut2<'_, T>) {
        let (stride, (len, traces)) = (tiles.strides()[0], tiles.dim());
        let mut times = tiles.into_outer_iter_mut();
        for start in (0..len).step_by(LANES) {
            let mut eight: [&mut [T]; LANES] = Default::default();
            unrolled!(i < LANES => {
                eight[i] = times.next().and_then(|time| time.into_slice()).unwrap_or_default();
            });
            for trace in (0..traces).step_by(LANES) {
                let (rows, mut tile) =
                    (&rows[trace * samples + start..], [Lanes::<T, I>::zero(); LANES]);
                unrolled!(i < LANES => tile[i] = Lanes::at(rows, i * samples));
                Lanes::transpose(&mut tile);
                unrolled!(i < LANES => {
                    eight[i][trace..trace + LANES].copy_from_slice(&tile[i].0);
                    prefetch(&eight[i][trace..trace + LANES], stride);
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
        for (times, traces) in [(0, 8), (1, 8), (9, 7), (9, 8), (16, 16), (21, 19)] {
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
