//! Circular convolution with a fixed kernel.
//!
//! The bins are never put in order, nor leave the lanes: each eight are finished, multiplied and
//! started on their way back while they are in the registers.

use bytemuck::{cast_slice, cast_slice_mut};
use num_complex::Complex;

use super::complex::{ComplexFft, flat, read, write};
use super::eighths::{Tile, transform, transposed};
use super::lengths::length_with_factor;
use super::stages::Stages;
use super::twiddles::root_of_unity;
use crate::memory::{SCRATCH, collected, zeroed};
use crate::sample::Sample;
use crate::simd::dispatch::unrolled;
use crate::simd::lanes::{ComplexLanes, LANES};
use crate::simd::{SHUFFLED, kernel};
use crate::workspace::Workspace;

pub struct Convolution<T> {
    parts: Stages<T>,
    /// The factors of each place's bin.
    twiddles: Vec<ComplexLanes<T>>,
    /// The kernel's spectrum over the length, in the order in which the tiles hold the bins.
    response: Vec<ComplexLanes<T>>,
}

impl<T: Sample> Convolution<T> {
    /// The plan for at least `least` points. `kernel` has the tap at any lag, early ones negative, and
    /// the lags below `late` are the ones that count as late.
    pub fn new(least: usize, late: usize, kernel: &dyn Fn(isize) -> Complex<f64>) -> Self {
        let len = length_with_factor(least, &[64, 192, 320, 576]);
        let (rows, own) = (len / LANES, Workspace::new());
        let tap =
            |i: usize| kernel(i as isize - if i < late { 0 } else { len as isize }) / len as f64;
        let (taps, mut bins) = (collected(SCRATCH, (0..len).map(tap)), zeroed(SCRATCH, len));
        ComplexFft::<f64>::of_length(len, &own).forward(cast_slice(&taps), flat(&mut bins), &own);

        let (parts, mut bin_at) = (Stages::new(rows), zeroed::<usize>(SCRATCH, rows));
        parts.places.iter().enumerate().for_each(|(k, &place)| bin_at[place as usize] = k);
        let twiddle =
            |k: &usize| ComplexLanes::from_fn(|lane| root_of_unity(k * SHUFFLED[lane], len));
        let response = |place: usize| {
            let (first, eighth) = (place - place % LANES, place % LANES);
            ComplexLanes::<f64>::from_fn(|lane| {
                bins[bin_at[first + SHUFFLED[lane]] + rows * eighth]
            })
            .cast()
        };
        Self {
            parts,
            twiddles: collected(SCRATCH, bin_at.iter().map(twiddle)),
            response: collected(SCRATCH, (0..rows).map(response)),
        }
    }

    /// Convolves `input`, padded with zeros, and writes the first values. With `is_adjoint`, it is
    /// the conjugate transpose of that.
    #[inline(never)]
    pub fn apply(&self, is_adjoint: bool, input: &[T], output: &mut [T], workspace: &Workspace) {
        // The way back is the forward transform, between two swaps of real and imaginary parts.
        let points = &mut workspace.dirty(self.twiddles.len())[..];
        read(input, 2 * LANES, false, points);
        self.parts.in_frequency(points);
        multiply(self, is_adjoint, points);
        self.parts.in_time(points);
        write(points, None, 2 * LANES, true, output);
    }
}

kernel!(
    fn multiply<I: Isa, T: Sample>(
        plan: &Convolution<T>,
        conjugate: bool,
        points: &mut [ComplexLanes<T>],
    ) {
        let [twiddles, response]: [&[Tile<T, I>]; 2] =
            [cast_slice(&plan.twiddles), cast_slice(&plan.response)];
        let sign = if conjugate { -T::one() } else { T::one() };
        for (points, (twiddles, response)) in
            cast_slice_mut::<_, Tile<T, I>>(points).iter_mut().zip(twiddles.iter().zip(response))
        {
            let mut tile = transposed(
                #[inline(always)]
                |i| points[i] * twiddles[i],
            );
            transform(&mut tile);
            unrolled!(i < LANES => {
                let gain = ComplexLanes::new(response[i].re(), response[i].im() * sign);
                tile[i] = (tile[i] * gain).swapped_if(true);
            });
            transform(&mut tile);
            let tile = transposed(
                #[inline(always)]
                |i| tile[i],
            );
            unrolled!(i < LANES => points[i] = tile[i] * twiddles[i]);
        }
    }
);

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fft::real::tests::jumble;

    #[test]
    fn it_and_its_adjoint_match_the_plain_sums() {
        let kernel = |lag: isize| Complex::new((lag as f64).sin(), 1.0 / (0.5 + lag as f64));
        for (inputs, outputs) in [(1, 1), (5, 60), (40, 25), (100, 93), (300, 277), (150, 151)] {
            let plan = Convolution::<f64>::new(inputs + outputs - 1, outputs, &kernel);
            for (is_adjoint, given, wanted) in [(false, inputs, outputs), (true, outputs, inputs)] {
                let (input, mut output) = (jumble(2 * given, 1), vec![Complex::default(); wanted]);
                plan.apply(is_adjoint, &input, flat(&mut output), &Workspace::new());
                for (j, found) in (0isize..).zip(output) {
                    let tap =
                        |i: isize| if is_adjoint { kernel(i - j).conj() } else { kernel(j - i) };
                    let numbers = (0..).zip(cast_slice::<_, Complex<f64>>(&input));
                    let sum: Complex<f64> = numbers.map(|(i, x)| x * tap(i)).sum();
                    assert!((found - sum).norm() < 1e-11, "{inputs}, {outputs}: {j}");
                }
            }
        }
    }
}
