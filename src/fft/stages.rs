//! The complex Fourier transform of many signals at once, in place.
//!
//! With a signal in each lane there are no shuffles at all. Decimation in frequency leaves the bins in
//! digit-reversed order, and decimation in time takes its points in that order.

use num_complex::Complex;

use super::butterfly::{Points, butterfly};
use super::twiddles::root_of_unity;
use crate::memory::{SCRATCH, collected};
use crate::sample::Sample;
use crate::simd::dispatch::unrolled;
use crate::simd::lanes::{Full, WideComplex};
use crate::simd::register::{ComplexRegister, align_spills, parts};
use crate::simd::{Isa, kernel};

/// What stays in a first-level cache.
const CACHED_BYTES: usize = 24 << 10;

/// A plan for the forward transform of one length with no prime factor above 5.
pub struct Stages<T> {
    stages: Vec<Stage<T>>,
    /// The digit-reversed place of each index.
    pub places: Vec<u32>,
}

/// Splits each block of `radix·span` points into `radix` blocks of `span`.
struct Stage<T> {
    radix: usize,
    span: usize,
    /// For each point in a span, its `radix − 1` twiddle factors.
    twiddles: Vec<Complex<T>>,
}

/// The radices for `points`. A stage's stores take as long as its arithmetic, so stages are few. But
/// a radix over 8 fills the registers, which pays only in the last stage, where it has no twiddles.
fn radices(points: usize) -> Vec<usize> {
    let ending_with = |last: usize| {
        let (mut radices, mut rest) = (Vec::new(), points / last);
        while let Some(radix) =
            [8, 4, 6, 2, 5, 3].into_iter().find(|&radix| rest.is_multiple_of(radix))
        {
            radices.push(radix);
            rest /= radix;
        }
        radices.push(last);
        radices
    };
    let lasts = [6, 5, 4, 3, 2, 8, 10, 12].into_iter().filter(|&last| points.is_multiple_of(last));
    lasts.map(ending_with).min_by_key(Vec::len).unwrap_or_default()
}

impl<T: Sample> Stages<T> {
    pub fn new(len: usize) -> Self {
        let (mut stages, mut span) = (Vec::new(), len);
        for radix in radices(len) {
            span /= radix;
            let power = |at: usize| at / (radix - 1) * (at % (radix - 1) + 1);
            let twiddles = (0..span * (radix - 1)).map(|at| root_of_unity(power(at), radix * span));
            stages.push(Stage { radix, span, twiddles: collected(SCRATCH, twiddles) });
        }
        let place = |index: usize| {
            let next_digit = |(rest, place), stage: &Stage<T>| {
                (rest / stage.radix, place + rest % stage.radix * stage.span)
            };
            stages.iter().fold((index, 0), next_digit).1 as u32
        };
        Self { places: collected(SCRATCH, (0..len).map(place)), stages }
    }

    /// Takes the points in order, and leaves the bins at their places. They may be those of several
    /// transforms, one after another.
    pub fn in_frequency(&self, points: &mut [WideComplex<T>]) {
        transform::<T, false>(&self.stages, points);
    }

    /// Takes the points at their places, and leaves the bins in order.
    pub fn in_time(&self, points: &mut [WideComplex<T>]) {
        transform::<T, true>(&self.stages, points);
    }
}

/// It goes depth first, so that a block that fits the cache goes through all of its stages before the
/// next does.
fn transform<T: Sample, const IN_TIME: bool>(stages: &[Stage<T>], points: &mut [WideComplex<T>]) {
    if size_of_val(points) > CACHED_BYTES {
        let (stage, later) = stages.split_at(1);
        if !IN_TIME {
            stage[0].apply::<IN_TIME>(points);
        }
        points
            .chunks_exact_mut(stage[0].span)
            .for_each(|block| transform::<T, IN_TIME>(later, block));
        if IN_TIME {
            stage[0].apply::<IN_TIME>(points);
        }
    } else if IN_TIME {
        stages.iter().rev().for_each(|stage| stage.apply::<IN_TIME>(points));
    } else {
        stages.iter().for_each(|stage| stage.apply::<IN_TIME>(points));
    }
}

impl<T: Sample> Stage<T> {
    fn apply<const IN_TIME: bool>(&self, points: &mut [WideComplex<T>]) {
        match (self.radix, self.span) {
            (2, 1) => last_stage::<T, 2, 1>(points),
            (3, 1) => last_stage::<T, 3, 1>(points),
            (4, 1) => last_stage::<T, 4, 1>(points),
            (5, 1) => last_stage::<T, 5, 1>(points),
            (6, 1) => last_stage::<T, 3, 2>(points),
            (8, 1) => last_stage::<T, 4, 2>(points),
            (10, _) => last_stage::<T, 5, 2>(points),
            (12, _) => last_stage::<T, 4, 3>(points),
            (2, _) => twiddled_stage::<T, 2, 1, IN_TIME>(self, points),
            (3, _) => twiddled_stage::<T, 3, 1, IN_TIME>(self, points),
            (4, _) => twiddled_stage::<T, 4, 1, IN_TIME>(self, points),
            (5, _) => twiddled_stage::<T, 5, 1, IN_TIME>(self, points),
            (6, _) => twiddled_stage::<T, 3, 2, IN_TIME>(self, points),
            _ => twiddled_stage::<T, 4, 2, IN_TIME>(self, points),
        }
    }
}

// A butterfly takes one register of lanes at a time. More would not fit, and the code for narrow
// registers would be that many times as long.

kernel!(
    fn last_stage<I: Isa, T: Sample, const A: usize, const B: usize>(
        points: &mut [WideComplex<T>],
    ) {
        align_spills();
        for block in points.chunks_exact_mut(A * B) {
            for part in 0..parts::<T, I, Full>() {
                butterfly::<T, I, A, B>(&mut Row { block, part });
            }
        }
    }
);

kernel!(
    fn twiddled_stage<I: Isa, T: Sample, const A: usize, const B: usize, const IN_TIME: bool>(
        stage: &Stage<T>,
        points: &mut [WideComplex<T>],
    ) {
        align_spills();
        let (span, twiddles, mut rest) = (stage.span, &stage.twiddles[..], points);
        while !rest.is_empty() {
            let mut column =
                Column::<T, IN_TIME> { spans: Default::default(), j: 0, part: 0, twiddles };
            unrolled!(q < A * B => (column.spans[q], rest) = rest.split_at_mut(span));
            for (j, twiddles) in (0..span).zip(twiddles.chunks_exact(A * B - 1)) {
                for part in 0..parts::<T, I, Full>() {
                    (column.j, column.part, column.twiddles) = (j, part, twiddles);
                    butterfly::<T, I, A, B>(&mut column);
                }
            }
        }
    }
);

/// One register's part of consecutive points.
struct Row<'a, T: Sample> {
    block: &'a mut [WideComplex<T>],
    part: usize,
}

impl<T: Sample, I: Isa> Points<T, I> for Row<'_, T> {
    #[inline(always)]
    fn load(&self, i: usize) -> ComplexRegister<T, I> {
        ComplexRegister::load(&self.block[i].0, self.part)
    }

    #[inline(always)]
    fn store(&mut self, k: usize, value: ComplexRegister<T, I>) {
        value.store(&mut self.block[k].0, self.part);
    }
}

/// One register's part of point `j` in each span of a block. Decimation in time twiddles it first,
/// and in frequency last.
struct Column<'a, T: Sample, const IN_TIME: bool> {
    spans: [&'a mut [WideComplex<T>]; 8],
    j: usize,
    part: usize,
    twiddles: &'a [Complex<T>],
}

impl<T: Sample, I: Isa, const IN_TIME: bool> Points<T, I> for Column<'_, T, IN_TIME> {
    #[inline(always)]
    fn load(&self, i: usize) -> ComplexRegister<T, I> {
        let value = ComplexRegister::load(&self.spans[i][self.j].0, self.part);
        if IN_TIME && i > 0 { value * self.twiddles[i - 1] } else { value }
    }

    #[inline(always)]
    fn store(&mut self, k: usize, value: ComplexRegister<T, I>) {
        let value = if !IN_TIME && k > 0 { value * self.twiddles[k - 1] } else { value };
        value.store(&mut self.spans[k][self.j].0, self.part);
    }
}
