//! Operations that move samples between lanes.

use std::array::from_fn;

use num_complex::Complex;

use super::avx::with_avx;
use super::lanes::{LANES, Lanes};
use crate::sample::Sample;

impl<T: Sample, const AVX: bool> Lanes<T, AVX> {
    /// The second half of `self`, then the first half of `next`.
    #[inline(always)]
    pub fn straddle(self, next: Self) -> Self {
        let (a, b) = (self.0, next.0);
        if size_of::<T>() == size_of::<f32>() {
            with_avx!(a, b => _mm256_permute2f128_ps::<0x21>(a, b), [a, b][0]);
        }
        Self([a[4], a[5], a[6], a[7], b[0], b[1], b[2], b[3]])
    }

    /// The samples `BYTES / 4` to the right of `self`, given those four to its right.
    #[inline(always)]
    pub fn shifted<const BYTES: i32>(self, ahead: Self) -> Self {
        let (a, b, by) = (self.0, ahead.0, BYTES as usize / 4);
        with_avx!(a, b => _mm256_alignr_epi8::<BYTES>(cast(b), cast(a)), {
            let middle = _mm256_permute2f128_pd::<0x21>(a, b);
            match by {
                1 => _mm256_shuffle_pd::<0b0101>(a, middle),
                2 => middle,
                _ => _mm256_shuffle_pd::<0b0101>(middle, b),
            }
        });
        Self(from_fn(|i| if i + by < LANES { a[i + by] } else { b[i + by - LANES / 2] }))
    }

    /// The lanes, last first.
    #[inline(always)]
    pub fn reversed(self) -> Self {
        Self(from_fn(|lane| self.0[LANES - 1 - lane]))
    }

    /// The sum of each lane and all before it.
    #[inline(always)]
    pub fn running_sums(self) -> Self {
        let twos = self + Self::zero().straddle(self).shifted::<12>(self);
        let fours = twos + Self::zero().straddle(twos).shifted::<8>(twos);
        fours + Self::zero().straddle(fours)
    }

    /// The sum over lanes of each of eight.
    #[inline(always)]
    pub fn sums([a, b, c, d, e, f, g, h]: [Self; LANES]) -> Self {
        let first = a.add_neighbours(b).add_neighbouring_pairs(c.add_neighbours(d));
        let second = e.add_neighbours(f).add_neighbouring_pairs(g.add_neighbours(h));
        first.then(second) + first.straddle(second)
    }

    /// `[a₀ + a₁, b₀ + b₁, a₂ + a₃, b₂ + b₃, …]`.
    #[inline(always)]
    fn add_neighbours(self, Self(b): Self) -> Self {
        let a = self.0;
        with_avx!(a, b => {
            let crossed = _mm256_permute_ps::<0xb1>(_mm256_blend_ps::<0x55>(a, b));
            _mm256_add_ps(_mm256_blend_ps::<0xaa>(a, b), crossed)
        }, _mm256_add_pd(_mm256_unpacklo_pd(a, b), _mm256_unpackhi_pd(a, b)));
        Self(from_fn(|i| [a, b][i % 2][i] + [a, b][i % 2][i ^ 1]))
    }

    /// `[a₀ + a₂, a₁ + a₃, b₀ + b₂, b₁ + b₃, …]`.
    #[inline(always)]
    fn add_neighbouring_pairs(self, Self(b): Self) -> Self {
        let a = self.0;
        with_avx!(a, b =>
            _mm256_add_ps(_mm256_blend_ps::<0xcc>(a, b), _mm256_shuffle_ps::<0x4e>(a, b)),
            _mm256_add_pd(_mm256_blend_pd::<0xc>(a, b), _mm256_permute2f128_pd::<0x21>(a, b)));
        Self(from_fn(|i| [a, b][i / 2 % 2][i] + [a, b][i / 2 % 2][i ^ 2]))
    }

    /// The first half of `self`, then the second half of `next`.
    #[inline(always)]
    fn then(self, next: Self) -> Self {
        let (a, b) = (self.0, next.0);
        if size_of::<T>() == size_of::<f32>() {
            with_avx!(a, b => _mm256_blend_ps::<0xf0>(a, b), [a, b][0]);
        }
        Self([a[0], a[1], a[2], a[3], b[4], b[5], b[6], b[7]])
    }
}

/// These read the lanes as four complex numbers, as they lie in a slice of `Complex`.
impl<T: Sample, const AVX: bool> Lanes<T, AVX> {
    #[inline(always)]
    pub fn read(four: &[Complex<T>; 4]) -> Self {
        *bytemuck::cast_ref(four)
    }

    #[inline(always)]
    pub fn write(self, four: &mut [Complex<T>; 4]) {
        *bytemuck::cast_mut(four) = self;
    }

    #[inline(always)]
    pub fn complex_product(self, other: Self) -> Self {
        (self * other.real_parts())
            .less_product(self.swapped(), other.imaginary_parts().conjugates())
    }

    /// `self·conj(other)`.
    #[inline(always)]
    pub fn conjugate_product(self, other: Self) -> Self {
        (self * other.real_parts())
            .plus_product(self.swapped(), other.imaginary_parts().conjugates())
    }

    #[inline(always)]
    pub fn conjugates(self) -> Self {
        let (plus, minus) = (T::one(), -T::one());
        self * Self([plus, minus, plus, minus, plus, minus, plus, minus])
    }

    /// The conjugates, last first: the bins at the opposite frequencies.
    #[inline(always)]
    pub fn mirrored(self) -> Self {
        self.straddle(self).swapped_pairs().conjugates()
    }

    #[inline(always)]
    fn real_parts(self) -> Self {
        let a = self.0;
        with_avx!(a => _mm256_moveldup_ps(a), _mm256_movedup_pd(a));
        Self(from_fn(|i| a[i & !1]))
    }

    #[inline(always)]
    fn imaginary_parts(self) -> Self {
        let a = self.0;
        with_avx!(a => _mm256_movehdup_ps(a), _mm256_permute_pd::<0xf>(a));
        Self(from_fn(|i| a[i | 1]))
    }

    #[inline(always)]
    fn swapped(self) -> Self {
        let a = self.0;
        with_avx!(a => _mm256_permute_ps::<0xb1>(a), _mm256_permute_pd::<0x5>(a));
        Self(from_fn(|i| a[i ^ 1]))
    }

    #[inline(always)]
    fn swapped_pairs(self) -> Self {
        let a = self.0;
        with_avx!(a => _mm256_permute_ps::<0x4e>(a), _mm256_permute2f128_pd::<0x01>(a, a));
        Self(from_fn(|i| a[i ^ 2]))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::avx::{Kernel, dispatched};

    struct Check<T>(T);

    impl<T: Sample> Kernel for Check<T> {
        fn run<const AVX: bool>(self) {
            let row = |row: usize| from_fn(|i| T::of(((row + 3) * (i + 1).pow(2) % 23) as f64));
            let rows: [Lanes<T, AVX>; LANES] = from_fn(|i| Lanes(row(i)) - self.0);
            assert_eq!(Lanes::sums(rows).0, rows.map(|row| T::of(row.total())));

            let complex = bytemuck::cast::<Lanes<T, AVX>, [Complex<T>; 4]>;
            let ([a, b, ..], [x, y, ..]) = (rows, rows.map(complex));
            assert_eq!(complex(a.complex_product(b)), from_fn(|i| x[i] * y[i]));
            assert_eq!(complex(a.conjugate_product(b)), from_fn(|i| x[i] * y[i].conj()));
            assert_eq!(complex(a.mirrored()), from_fn(|i| x[3 - i].conj()));
            assert_eq!(a.running_sums().0, from_fn(|i| a.0[..=i].iter().copied().sum()));
            assert_eq!(a.larger(b).0, from_fn(|i| a.0[i].max(b.0[i])));
            assert_eq!(a.smaller(b).0, from_fn(|i| a.0[i].min(b.0[i])));
        }
    }

    #[test]
    fn both_kinds_of_lanes_match_scalar_arithmetic() {
        Check(9.0f32).run::<false>();
        Check(9.0f64).run::<false>();
        dispatched(Check(9.0f32));
        dispatched(Check(9.0f64));
    }
}
