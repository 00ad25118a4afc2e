//! Fourier transforms of a few points, short enough to stay in the registers.

use crate::sample::Sample;
use crate::simd::lanes::ComplexLanes;

/// Repeats `$body` for each `$i` below `$count`, which is at most 6. A loop that the compiler chose
/// not to unroll would send all the points through memory.
macro_rules! unrolled {
    ($i:ident < $count:expr => $body:expr) => {
        unrolled!($i < $count => $body; 0 1 2 3 4 5)
    };
    ($i:ident < $count:expr => $body:expr; $($value:literal)+) => {
        $(if const { $value < $count } {
            // The call hides the constant from the lint that checks indices in dead code.
            let $i: usize = std::convert::identity($value);
            $body;
        })+
    };
}

pub(super) use unrolled;

/// Where a butterfly's points are. It loads each as late and stores each as early as it can, since
/// the registers hold only eight.
pub trait Points<T, const AVX: bool> {
    fn load(&self, i: usize) -> ComplexLanes<T, AVX>;
    fn store(&mut self, k: usize, value: ComplexLanes<T, AVX>);
}

impl<T: Sample, const AVX: bool> Points<T, AVX> for [ComplexLanes<T, AVX>] {
    #[inline(always)]
    fn load(&self, i: usize) -> ComplexLanes<T, AVX> {
        self[i]
    }

    #[inline(always)]
    fn store(&mut self, k: usize, value: ComplexLanes<T, AVX>) {
        self[k] = value;
    }
}

/// Transforms `A·B` points in place. The factors are from 1 to 5 and have no common one, so there
/// are no twiddles between them (Good and Thomas).
#[inline(always)]
pub fn butterfly<T: Sample, const AVX: bool, const A: usize, const B: usize>(
    points: &mut (impl Points<T, AVX> + ?Sized),
) {
    let mut columns = [[ComplexLanes::zero(); A]; B];
    unrolled!(b < B => {
        unrolled!(a < A => columns[b][a] = points.load((B * a + A * b) % (A * B)));
        columns[b] = transformed(columns[b]);
    });
    unrolled!(a < A => {
        let mut row = [ComplexLanes::zero(); B];
        unrolled!(b < B => row[b] = columns[b][a]);
        let row = transformed(row);
        unrolled!(b < B => points.store(a + A * b, row[(a + A * b) % B]));
    });
}

#[inline(always)]
fn transformed<T: Sample, const AVX: bool, const N: usize>(
    mut points: [ComplexLanes<T, AVX>; N],
) -> [ComplexLanes<T, AVX>; N] {
    match &mut points[..] {
        [a, b] if const { N == 2 } => [*a, *b] = [*a + *b, *a - *b],
        [a, b, c] if const { N == 3 } => {
            let (sum, difference) = (*b + *c, *b - *c);
            [*b, *c] = a.plus_scaled(-0.5, sum).with_turned_by(0.75f64.sqrt(), difference);
            *a = *a + sum;
        }
        [a, b, c, d] if const { N == 4 } => {
            let (even, odd) = (*a + *c, *b + *d);
            [*b, *d] = (*a - *c).with_turned(*b - *d);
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
                .with_turned_by(sine, outer_odd.plus_scaled(ratio, inner_odd));
            [*d, *c] = (middle.plus_scaled(-0.25 * root, spread))
                .with_turned_by(sine, inner_odd.plus_scaled(-ratio, outer_odd));
        }
        _ => {}
    }
    points
}
