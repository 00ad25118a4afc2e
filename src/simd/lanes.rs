//! Eight signals side by side, so that scalar formulas become vector instructions.

use std::array::from_fn;
use std::marker::PhantomData;
use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub};

use bytemuck::{Pod, Zeroable};
use num_complex::Complex;

use super::dispatch::{Baseline, unrolled};
use super::isa::Isa;
pub use super::isa::{Block, LANES};
use super::register::{load, parts, store};
use crate::sample::Sample;

/// One sample from each of [`LANES`] signals, or that many neighbouring cells of a grid.
///
/// Buffers hold the lanes of the baseline set, and a kernel casts them to those of its own.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Lanes<T, I = Baseline>(pub Block<T>, PhantomData<I>);

/// One complex number from each of [`LANES`] signals: the real parts, then the imaginary ones.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct ComplexLanes<T, I = Baseline>(pub [Block<T>; 2], PhantomData<I>);

/// One cache line. Buffers are made of these, so that no vector load straddles two.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub struct Line([u8; 64]);

// SAFETY: each is a plain array with no padding. Deriving this would add `syn` to every user's build.
#[allow(unsafe_code)]
const _: () = {
    unsafe impl<T: Pod, I: Isa> Zeroable for Lanes<T, I> {}
    unsafe impl<T: Pod, I: Isa> Pod for Lanes<T, I> {}
    unsafe impl<T: Pod, I: Isa> Zeroable for ComplexLanes<T, I> {}
    unsafe impl<T: Pod, I: Isa> Pod for ComplexLanes<T, I> {}
    unsafe impl Zeroable for Line {}
    unsafe impl Pod for Line {}
};

/// Applies an operation of the [`Isa`] to each register's worth of the operands.
macro_rules! by_register {
    ($operation:ident($($operand:ident),+)) => {{
        let mut result = [T::zero(); LANES];
        unrolled!(part < parts::<T, I>() => {
            let operands = [$(load::<T, I>(&$operand.0, part)),+];
            store::<T, I>(&mut result, part, I::$operation::<T>(operands));
        });
        Self::new(result)
    }};
}

impl<T: Sample, I: Isa> Lanes<T, I> {
    #[inline(always)]
    pub fn new(samples: Block<T>) -> Self {
        Self(samples, PhantomData)
    }

    #[inline(always)]
    pub fn splat(value: T) -> Self {
        Self::new([value; LANES])
    }

    #[inline(always)]
    pub fn zero() -> Self {
        Self::splat(T::zero())
    }

    /// The samples of `slice` from `first` on.
    #[inline(always)]
    pub fn at(slice: &[T], first: usize) -> Self {
        Self::new(slice[first..first + LANES].as_chunks().0[0])
    }

    #[inline(always)]
    pub fn map(self, function: impl Fn(T) -> T) -> Self {
        let mut mapped = self;
        unrolled!(lane < LANES => mapped.0[lane] = function(self.0[lane]));
        mapped
    }

    /// `self − a·b`, fused where the processor can.
    #[inline(always)]
    pub fn minus_product(self, a: Self, b: Self) -> Self {
        by_register!(minus_product(self, a, b))
    }

    /// `self + a·b`, fused where the processor can.
    #[inline(always)]
    pub fn plus_product(self, a: Self, b: Self) -> Self {
        by_register!(plus_product(self, a, b))
    }

    /// The larger in each lane, where neither is NaN.
    #[inline(always)]
    pub fn larger(self, other: Self) -> Self {
        by_register!(larger(self, other))
    }

    /// The smaller in each lane, where neither is NaN.
    #[inline(always)]
    pub fn smaller(self, other: Self) -> Self {
        by_register!(smaller(self, other))
    }

    /// Whether any lane is above that of `other`.
    #[inline(always)]
    pub fn any_above(self, other: Self) -> bool {
        (0..LANES).fold(false, |any, lane| any | (self.0[lane] > other.0[lane]))
    }

    /// The same lanes in another precision.
    #[inline(always)]
    pub fn cast<U: Sample>(self) -> Lanes<U, I> {
        let mut cast = [U::zero(); LANES];
        unrolled!(lane < LANES => cast[lane] = U::of(self.0[lane].as_f64()));
        Lanes::new(cast)
    }

    /// The sum over lanes.
    pub fn total(self) -> f64 {
        self.0.iter().map(|x| x.as_f64()).sum()
    }
}

macro_rules! operator {
    ($name:ident, $method:ident) => {
        impl<T: Sample, I: Isa> $name for Lanes<T, I> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                by_register!($method(self, other))
            }
        }

        impl<T: Sample, I: Isa> $name<T> for Lanes<T, I> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: T) -> Self {
                self.$method(Self::splat(other))
            }
        }
    };
}

operator!(Add, add);
operator!(Sub, sub);
operator!(Mul, mul);
operator!(Div, div);

impl<T: Sample, I: Isa> AddAssign for Lanes<T, I> {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl<T: Sample, I: Isa> Neg for Lanes<T, I> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self::zero() - self
    }
}

impl<T: Sample, I: Isa> ComplexLanes<T, I> {
    #[inline(always)]
    pub fn new(re: Lanes<T, I>, im: Lanes<T, I>) -> Self {
        Self([re.0, im.0], PhantomData)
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
    pub fn re(self) -> Lanes<T, I> {
        Lanes::new(self.0[0])
    }

    #[inline(always)]
    pub fn im(self) -> Lanes<T, I> {
        Lanes::new(self.0[1])
    }

    /// The lanes that hold `value(lane)`.
    #[inline(always)]
    pub fn from_fn(value: impl FnMut(usize) -> Complex<T>) -> Self {
        let values: [_; LANES] = from_fn(value);
        Self([from_fn(|lane| values[lane].re), from_fn(|lane| values[lane].im)], PhantomData)
    }

    #[inline(always)]
    pub fn cast<U: Sample>(self) -> ComplexLanes<U, I> {
        ComplexLanes::new(self.re().cast(), self.im().cast())
    }

    pub fn lane(self, lane: usize) -> Complex<T> {
        Complex::new(self.re().0[lane], self.im().0[lane])
    }

    #[inline(always)]
    pub fn norm_sqr(self) -> Lanes<T, I> {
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
        Self::new(re, (self.im() * other.re()).minus_product(self.re(), other.im()))
    }

    #[inline(always)]
    pub fn scale(self, gain: Lanes<T, I>) -> Self {
        Self::new(self.re() * gain, self.im() * gain)
    }
}

impl<T: Sample, I: Isa> Add for ComplexLanes<T, I> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self::new(self.re() + other.re(), self.im() + other.im())
    }
}

impl<T: Sample, I: Isa> Mul for ComplexLanes<T, I> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        let re = (self.re() * other.re()).minus_product(self.im(), other.im());
        Self::new(re, (self.re() * other.im()).plus_product(self.im(), other.re()))
    }
}

impl<T: Sample, I: Isa> Mul<Complex<T>> for ComplexLanes<T, I> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Complex<T>) -> Self {
        self * Self::splat(other)
    }
}

impl<T: Sample, I: Isa> Mul<T> for ComplexLanes<T, I> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, gain: T) -> Self {
        self.scale(Lanes::splat(gain))
    }
}
