//! Eight signals side by side, so that scalar formulas become vector instructions.

use std::array::from_fn;
use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub};

use bytemuck::{Pod, Zeroable};
use num_complex::Complex;

use super::avx::with_avx;
use super::elementary::{larger, smaller};
use crate::sample::Sample;

pub const LANES: usize = 8;

/// One sample from each of [`LANES`] signals, or that many neighbouring cells of a grid.
///
/// `AVX` may be true only in code that runs after AVX2 and FMA were detected.
/// [`has_avx`](super::avx::has_avx) is the one place that sets it.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(transparent)]
pub struct Lanes<T, const AVX: bool = false>(pub [T; LANES]);

impl<T: Sample, const AVX: bool> Lanes<T, AVX> {
    #[inline(always)]
    pub fn splat(value: T) -> Self {
        Self([value; LANES])
    }

    #[inline(always)]
    pub fn zero() -> Self {
        Self::splat(T::zero())
    }

    /// The samples of `slice` from `first` on.
    #[inline(always)]
    pub fn at(slice: &[T], first: usize) -> Self {
        Self(slice[first..first + LANES].as_chunks().0[0])
    }

    #[inline(always)]
    pub fn map(self, function: impl Fn(T) -> T) -> Self {
        Self(from_fn(|lane| function(self.0[lane])))
    }

    /// `self − a·b`, fused where the processor can.
    #[inline(always)]
    pub fn less_product(self, Self(a): Self, Self(b): Self) -> Self {
        let c = self.0;
        with_avx!(a, b, c => _mm256_fnmadd_ps(a, b, c), _mm256_fnmadd_pd(a, b, c));
        Self(from_fn(|i| c[i] - a[i] * b[i]))
    }

    /// `self + a·b`, fused where the processor can.
    #[inline(always)]
    pub fn plus_product(self, Self(a): Self, Self(b): Self) -> Self {
        let c = self.0;
        with_avx!(a, b, c => _mm256_fmadd_ps(a, b, c), _mm256_fmadd_pd(a, b, c));
        Self(from_fn(|i| c[i] + a[i] * b[i]))
    }

    /// The larger in each lane, where neither is NaN.
    #[inline(always)]
    pub fn larger(self, Self(b): Self) -> Self {
        let a = self.0;
        with_avx!(a, b => _mm256_max_ps(a, b), _mm256_max_pd(a, b));
        Self(from_fn(|i| larger(a[i], b[i])))
    }

    /// The smaller in each lane, where neither is NaN.
    #[inline(always)]
    pub fn smaller(self, Self(b): Self) -> Self {
        let a = self.0;
        with_avx!(a, b => _mm256_min_ps(a, b), _mm256_min_pd(a, b));
        Self(from_fn(|i| smaller(a[i], b[i])))
    }

    /// Whether any lane is above that of `other`.
    #[inline(always)]
    pub fn any_above(self, other: Self) -> bool {
        (0..LANES).fold(false, |any, lane| any | (self.0[lane] > other.0[lane]))
    }

    /// The same lanes in another precision.
    #[inline(always)]
    pub fn cast<U: Sample>(self) -> Lanes<U, AVX> {
        Lanes(from_fn(|lane| U::of(self.0[lane].as_f64())))
    }

    /// The sum over lanes.
    pub fn total(self) -> f64 {
        self.0.iter().map(|x| x.as_f64()).sum()
    }
}

macro_rules! operator {
    ($name:ident, $method:ident, $single:ident, $double:ident) => {
        impl<T: Sample, const AVX: bool> $name for Lanes<T, AVX> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                let (a, b) = (self.0, other.0);
                with_avx!(a, b => $single(a, b), $double(a, b));
                let mut result = a;
                for lane in 0..LANES {
                    result[lane] = a[lane].$method(b[lane]);
                }
                Self(result)
            }
        }

        impl<T: Sample, const AVX: bool> $name<T> for Lanes<T, AVX> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: T) -> Self {
                self.$method(Self::splat(other))
            }
        }
    };
}

operator!(Add, add, _mm256_add_ps, _mm256_add_pd);
operator!(Sub, sub, _mm256_sub_ps, _mm256_sub_pd);
operator!(Mul, mul, _mm256_mul_ps, _mm256_mul_pd);
operator!(Div, div, _mm256_div_ps, _mm256_div_pd);

impl<T: Sample, const AVX: bool> AddAssign for Lanes<T, AVX> {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl<T: Sample, const AVX: bool> Neg for Lanes<T, AVX> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self::zero() - self
    }
}

/// One complex number from each of [`LANES`] signals: the real parts, then the imaginary ones.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(transparent)]
pub struct ComplexLanes<T, const AVX: bool = false>([Lanes<T, AVX>; 2]);

impl<T: Sample, const AVX: bool> ComplexLanes<T, AVX> {
    #[inline(always)]
    pub fn new(re: Lanes<T, AVX>, im: Lanes<T, AVX>) -> Self {
        Self([re, im])
    }

    #[inline(always)]
    pub fn zero() -> Self {
        Self::new(Lanes::zero(), Lanes::zero())
    }

    #[inline(always)]
    pub fn splat(value: Complex<T>) -> Self {
        Self::new(Lanes::splat(value.re), Lanes::splat(value.im))
    }

    #[inline(always)]
    pub fn re(self) -> Lanes<T, AVX> {
        self.0[0]
    }

    #[inline(always)]
    pub fn im(self) -> Lanes<T, AVX> {
        self.0[1]
    }

    pub fn lane(self, lane: usize) -> Complex<T> {
        Complex::new(self.re().0[lane], self.im().0[lane])
    }

    #[inline(always)]
    pub fn norm_sqr(self) -> Lanes<T, AVX> {
        (self.re() * self.re()).plus_product(self.im(), self.im())
    }

    /// `self + conj(other)`.
    #[inline(always)]
    pub fn plus_conj(self, other: Self) -> Self {
        Self::new(self.re() + other.re(), self.im() - other.im())
    }

    /// `self − conj(other)`.
    #[inline(always)]
    pub fn minus_conj(self, other: Self) -> Self {
        Self::new(self.re() - other.re(), self.im() + other.im())
    }

    /// `conj(self − other)`.
    #[inline(always)]
    pub fn conj_of_difference(self, other: Self) -> Self {
        Self::new(self.re() - other.re(), other.im() - self.im())
    }

    /// `self·conj(other)`.
    #[inline(always)]
    pub fn times_conj(self, other: Self) -> Self {
        let re = (self.re() * other.re()).plus_product(self.im(), other.im());
        Self::new(re, (self.im() * other.re()).less_product(self.re(), other.im()))
    }

    #[inline(always)]
    pub fn scale(self, gain: Lanes<T, AVX>) -> Self {
        Self::new(self.re() * gain, self.im() * gain)
    }

    /// `self + gain·other`.
    #[inline(always)]
    pub fn plus_scaled(self, gain: f64, other: Self) -> Self {
        let gain = Lanes::splat(T::of(gain));
        Self::new(
            self.re().plus_product(gain, other.re()),
            self.im().plus_product(gain, other.im()),
        )
    }

    /// `self − i·other` and `self + i·other`.
    #[inline(always)]
    pub fn with_turned(self, other: Self) -> [Self; 2] {
        [
            Self::new(self.re() + other.im(), self.im() - other.re()),
            Self::new(self.re() - other.im(), self.im() + other.re()),
        ]
    }

    /// `self − i·gain·other` and `self + i·gain·other`.
    #[inline(always)]
    pub fn with_turned_by(self, gain: f64, other: Self) -> [Self; 2] {
        let (re, im, gain) = (self.re(), self.im(), Lanes::splat(T::of(gain)));
        [
            Self::new(re.plus_product(gain, other.im()), im.less_product(gain, other.re())),
            Self::new(re.less_product(gain, other.im()), im.plus_product(gain, other.re())),
        ]
    }
}

impl<T: Sample, const AVX: bool> Add for ComplexLanes<T, AVX> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self::new(self.re() + other.re(), self.im() + other.im())
    }
}

impl<T: Sample, const AVX: bool> Sub for ComplexLanes<T, AVX> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self::new(self.re() - other.re(), self.im() - other.im())
    }
}

impl<T: Sample, const AVX: bool> Mul for ComplexLanes<T, AVX> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        let re = (self.re() * other.re()).less_product(self.im(), other.im());
        Self::new(re, (self.re() * other.im()).plus_product(self.im(), other.re()))
    }
}

impl<T: Sample, const AVX: bool> Mul<Complex<T>> for ComplexLanes<T, AVX> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Complex<T>) -> Self {
        self * Self::splat(other)
    }
}

impl<T: Sample, const AVX: bool> Mul<T> for ComplexLanes<T, AVX> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, gain: T) -> Self {
        self.scale(Lanes::splat(gain))
    }
}
