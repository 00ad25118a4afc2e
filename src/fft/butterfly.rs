//! Fourier transforms of a few points, short enough to stay in the registers.

use std::f64::consts::FRAC_1_SQRT_2;

use num_complex::Complex;

use crate::sample::Sample;
use crate::simd::Isa;
use crate::simd::dispatch::unrolled;
use crate::simd::register::ComplexRegister;

/// Where a butterfly's points are. It loads each as late and stores each as early as it can, since
/// the registers may hold only eight.
pub trait Points<T: Sample, I: Isa> {
    fn load(&self, i: usize) -> ComplexRegister<T, I>;
    fn store(&mut self, k: usize, value: ComplexRegister<T, I>);
}

/// Transforms `A·B` points in place. The factors are from 1 to 5. Unless they are 4 and 2 they have no
/// common one, and then there are no twiddles between them (Good and Thomas).
#[inline(always)]
pub fn butterfly<T: Sample, I: Isa, const A: usize, const B: usize>(
    points: &mut impl Points<T, I>,
) {
    let mut columns = [[ComplexRegister::zero(); A]; B];
    if const { A.is_multiple_of(2) && B.is_multiple_of(2) } {
        unrolled!(b < B => {
            unrolled!(a < A => columns[b][a] = points.load(B * a + b));
            columns[b] = transformed(columns[b]);
        });
        unrolled!(a < A => {
            let mut row = [ComplexRegister::zero(); B];
            unrolled!(b < B => row[b] = rotated(columns[b][a], 8 * a * b / (A * B)));
            let row = transformed(row);
            unrolled!(b < B => points.store(a + A * b, row[b]));
        });
    } else {
        unrolled!(b < B => {
            unrolled!(a < A => columns[b][a] = points.load((B * a + A * b) % (A * B)));
            columns[b] = transformed(columns[b]);
        });
        unrolled!(a < A => {
            let mut row = [ComplexRegister::zero(); B];
            unrolled!(b < B => row[b] = columns[b][a]);
            let row = transformed(row);
            unrolled!(b < B => points.store(a + A * b, row[(a + A * b) % B]));
        });
    }
}

/// `point·exp(−2πi·eighths/8)`, for up to three eighths.
#[inline(always)]
fn rotated<T: Sample, I: Isa>(
    point: ComplexRegister<T, I>,
    eighths: usize,
) -> ComplexRegister<T, I> {
    let part = T::of(FRAC_1_SQRT_2);
    match eighths {
        0 => point,
        1 => point * Complex::new(part, -part),
        2 => ComplexRegister::zero().minus_and_plus_i(point)[0],
        _ => point * Complex::new(-part, -part),
    }
}

#[inline(always)]
fn transformed<T: Sample, I: Isa, const N: usize>(
    mut points: [ComplexRegister<T, I>; N],
) -> [ComplexRegister<T, I>; N] {
    match &mut points[..] {
        [a, b] if const { N == 2 } => [*a, *b] = [*a + *b, *a - *b],
        [a, b, c] if const { N == 3 } => {
            let (sum, difference) = (*b + *c, *b - *c);
            [*b, *c] = a.plus_scaled(-0.5, sum).minus_and_plus_i_scaled(0.75f64.sqrt(), difference);
            *a = *a + sum;
        }
        [a, b, c, d] if const { N == 4 } => {
            let (even, odd) = (*a + *c, *b + *d);
            [*b, *d] = (*a - *c).minus_and_plus_i(*b - *d);
            [*a, *c] = [even + odd, even - odd];
        }
        [a, b, c, d, e] if const { N == 5 } => {
            // sin 72°, and sin 144° over that.
            let root = 5f64.sqrt();
            let (sine, ratio) = (((5.0 + root) / 8.0).sqrt(), 0.5 * (root - 1.0));
            let (outer, inner) = (*b + *e, *c + *d);
            let (outer_odd, inner_odd) = (*b - *e, *c - *d);
            let (middle, spread) = (a.plus_scaled(-0.25, outer + inner), outer - inner);
            *a = *a + (outer + inner);
            [*b, *e] = (middle.plus_scaled(0.25 * root, spread))
                .minus_and_plus_i_scaled(sine, outer_odd.plus_scaled(ratio, inner_odd));
            [*d, *c] = (middle.plus_scaled(-0.25 * root, spread))
                .minus_and_plus_i_scaled(sine, inner_odd.plus_scaled(-ratio, outer_odd));
        }
        _ => {}
    }
    points
}
