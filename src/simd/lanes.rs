//! Signals side by side, so that scalar formulas become vector instructions.

use std::marker::PhantomData;
use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub};

use bytemuck::{Pod, Zeroable};
use num_complex::Complex;

use super::dispatch::{Baseline, unrolled};
use super::isa::Isa;
use super::register::{load, parts, store};
pub use super::width::{Block, Eight, Full, LANES, Width};
use crate::sample::Sample;

/// One sample from each of several signals, or that many neighbouring cells of a grid.
///
/// Buffers hold the lanes of the baseline set, and a kernel casts them to those of its own.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Lanes<T: Sample, I = Baseline, W: Width = Eight>(pub W::Samples<T>, PhantomData<I>);

/// One complex number from each of several signals: the real parts, then the imaginary ones.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct ComplexLanes<T: Sample, I = Baseline, W: Width = Eight>(
    pub [W::Samples<T>; 2],
    PhantomData<I>,
);

pub type Wide<T, I = Baseline> = Lanes<T, I, Full>;
pub type WideComplex<T, I = Baseline> = ComplexLanes<T, I, Full>;

/// One cache line. Buffers are made of these, so that no vector load straddles two.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub struct Line([u8; 64]);

// SAFETY: each is a plain array with no padding. Deriving this would add `syn` to every user's build.
#[allow(unsafe_code)]
const _: () = {
    unsafe impl<T: Sample, I: Isa, W: Width> Zeroable for Lanes<T, I, W> {}
    unsafe impl<T: Sample, I: Isa, W: Width> Pod for Lanes<T, I, W> {}
    unsafe impl<T: Sample, I: Isa, W: Width> Zeroable for ComplexLanes<T, I, W> {}
    unsafe impl<T: Sample, I: Isa, W: Width> Pod for ComplexLanes<T, I, W> {}
    unsafe impl Zeroable for Line {}
    unsafe impl Pod for Line {}
};

/// Applies an operation of the [`Isa`] to each register's worth of the operands.
macro_rules! by_register {
    ($operation:ident($($operand:ident),+)) => {{
        let mut result = W::splat(T::zero());
        if const { parts::<T, I, W>() == 0 } {
            by_register!(I::Narrow, result = $operation($($operand),+));
        } else {
            by_register!(I, result = $operation($($operand),+));
        }
        Self::new(result)
    }};
    ($set:ty, $result:ident = $operation:ident($($operand:ident),+)) => {
        unrolled!(part < parts::<T, $set, W>() => {
            let operands = [$(load::<T, $set, W>(&$operand.0, part)),+];
            store::<T, $set, W>(&mut $result, part, <$set>::$operation::<T>(operands));
        }; 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15)
    };
}

impl<T: Sample, I: Isa, W: Width> Lanes<T, I, W> {
    /// The number of lanes.
    pub const COUNT: usize = size_of::<Self>() / size_of::<T>();

    #[inline(always)]
    pub fn new(samples: W::Samples<T>) -> Self {
        Self(samples, PhantomData)
    }

    #[inline(always)]
    pub fn splat(value: T) -> Self {
        Self::new(W::splat(value))
    }

    #[inline(always)]
    pub fn zero() -> Self {
        Self::splat(T::zero())
    }

    #[inline(always)]
    pub fn samples(&self) -> &[T] {
        self.0.as_ref()
    }

    #[inline(always)]
    pub fn samples_mut(&mut self) -> &mut [T] {
        self.0.as_mut()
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

    #[inline(always)]
    pub fn abs(self) -> Self {
        self.larger(-self)
    }

    #[inline(always)]
    pub fn sqrt(self) -> Self {
        by_register!(sqrt(self))
    }

    /// `then` in the lanes that are above those of `other`, and `otherwise` in the rest.
    #[inline(always)]
    pub fn if_above(self, other: Self, then: Self, otherwise: Self) -> Self {
        by_register!(if_above(self, other, then, otherwise))
    }

    /// The opposite, in the lanes where `other` is negative.
    #[inline(always)]
    pub fn times_sign(self, other: Self) -> Self {
        Self::zero().if_above(other, -self, self)
    }

    /// The sum over lanes.
    pub fn total(self) -> f64 {
        self.samples().iter().map(|x| x.as_f64()).sum()
    }
}

impl<T: Sample, I: Isa> Lanes<T, I> {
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
}

impl<T: Sample, I: Isa> ComplexLanes<T, I> {
    #[inline(always)]
    pub fn cast<U: Sample>(self) -> ComplexLanes<U, I> {
        ComplexLanes::new(self.re().cast(), self.im().cast())
    }
}

macro_rules! operator {
    ($name:ident, $method:ident) => {
        impl<T: Sample, I: Isa, W: Width> $name for Lanes<T, I, W> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                by_register!($method(self, other))
            }
        }

        impl<T: Sample, I: Isa, W: Width> $name<T> for Lanes<T, I, W> {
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

impl<T: Sample, I: Isa, W: Width> AddAssign for Lanes<T, I, W> {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl<T: Sample, I: Isa, W: Width> Neg for Lanes<T, I, W> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self::zero() - self
    }
}

impl<T: Sample, I: Isa, W: Width> ComplexLanes<T, I, W> {
    #[inline(always)]
    pub fn new(re: Lanes<T, I, W>, im: Lanes<T, I, W>) -> Self {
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
    pub fn re(self) -> Lanes<T, I, W> {
        Lanes::new(self.0[0])
    }

    #[inline(always)]
    pub fn im(self) -> Lanes<T, I, W> {
        Lanes::new(self.0[1])
    }

    /// The lanes that hold `value(lane)`.
    #[inline(always)]
    pub fn from_fn(mut value: impl FnMut(usize) -> Complex<T>) -> Self {
        let (mut re, mut im) = (Lanes::zero(), Lanes::zero());
        for lane in 0..Lanes::<T, I, W>::COUNT {
            let value = value(lane);
            (re.samples_mut()[lane], im.samples_mut()[lane]) = (value.re, value.im);
        }
        Self::new(re, im)
    }

    pub fn lane(self, lane: usize) -> Complex<T> {
        Complex::new(self.re().samples()[lane], self.im().samples()[lane])
    }

    #[inline(always)]
    pub fn norm_sqr(self) -> Lanes<T, I, W> {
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
    pub fn scale(self, gain: Lanes<T, I, W>) -> Self {
        Self::new(self.re() * gain, self.im() * gain)
    }
}

impl<T: Sample, I: Isa, W: Width> Add for ComplexLanes<T, I, W> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self::new(self.re() + other.re(), self.im() + other.im())
    }
}

impl<T: Sample, I: Isa, W: Width> Mul for ComplexLanes<T, I, W> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        let re = (self.re() * other.re()).minus_product(self.im(), other.im());
        Self::new(re, (self.re() * other.im()).plus_product(self.im(), other.re()))
    }
}

impl<T: Sample, I: Isa, W: Width> Mul<Complex<T>> for ComplexLanes<T, I, W> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Complex<T>) -> Self {
        self * Self::splat(other)
    }
}

impl<T: Sample, I: Isa, W: Width> Mul<T> for ComplexLanes<T, I, W> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, gain: T) -> Self {
        self.scale(Lanes::splat(gain))
    }
}
