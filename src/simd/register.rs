//! As many lanes as one register holds, for kernels that need every register that there is.

use std::ops::{Add, Mul, Sub};

use num_complex::Complex;

use super::isa::Isa;
use super::width::{Full, Width};
use crate::sample::Sample;

type Samples<T, W> = <W as Width>::Samples<T>;

/// How many registers hold all the lanes. It is 0 if they would not fill one.
pub const fn parts<T: Sample, I: Isa, W: Width>() -> usize {
    size_of::<Samples<T, W>>() / size_of::<I::Register<T>>()
}

/// The `lanes` that register number `part` holds.
#[allow(unsafe_code)]
#[inline(always)]
pub(super) fn load<T: Sample, I: Isa, W: Width>(
    lanes: &Samples<T, W>,
    part: usize,
) -> I::Register<T> {
    let registers = (&raw const *lanes).cast::<Unaligned<I::Register<T>>>();
    // SAFETY: the remainder keeps this inside the lanes, and any bits are a valid register.
    unsafe { (*registers.wrapping_add(part % const { parts::<T, I, W>() })).0 }
}

#[allow(unsafe_code)]
#[inline(always)]
pub(super) fn store<T: Sample, I: Isa, W: Width>(
    lanes: &mut Samples<T, W>,
    part: usize,
    value: I::Register<T>,
) {
    let registers = (&raw mut *lanes).cast::<Unaligned<I::Register<T>>>();
    // SAFETY: the remainder keeps this inside the lanes, and any bits are valid samples.
    unsafe { (*registers.wrapping_add(part % const { parts::<T, I, W>() })).0 = value }
}

/// Casts of slices, and `read_unaligned`, have debug checks that would stay in a test build's loops.
#[repr(C, packed)]
struct Unaligned<R>(R);

/// Has the compiler align the kernel's stack. The registers that it spills would otherwise straddle
/// cache lines.
#[inline(always)]
pub fn align_spills() {
    #[repr(align(64))]
    struct Aligned(#[allow(dead_code)] u8);
    std::hint::black_box(&mut Aligned(0));
}

/// One register of real parts and one of imaginary ones, out of [`Full`] lanes.
#[derive(Clone, Copy)]
pub struct ComplexRegister<T: Sample, I: Isa> {
    re: I::Register<T>,
    im: I::Register<T>,
}

impl<T: Sample, I: Isa> ComplexRegister<T, I> {
    #[inline(always)]
    pub fn zero() -> Self {
        Self { re: I::splat(T::zero()), im: I::splat(T::zero()) }
    }

    #[inline(always)]
    pub fn load([re, im]: &[Samples<T, Full>; 2], part: usize) -> Self {
        Self { re: load::<T, I, Full>(re, part), im: load::<T, I, Full>(im, part) }
    }

    #[inline(always)]
    pub fn store(self, [re, im]: &mut [Samples<T, Full>; 2], part: usize) {
        store::<T, I, Full>(re, part, self.re);
        store::<T, I, Full>(im, part, self.im);
    }

    /// `self + gain·other`.
    #[inline(always)]
    pub fn plus_scaled(self, gain: f64, other: Self) -> Self {
        let gain = I::splat(T::of(gain));
        Self {
            re: I::plus_product::<T>([self.re, gain, other.re]),
            im: I::plus_product::<T>([self.im, gain, other.im]),
        }
    }

    /// `self − i·other` and `self + i·other`.
    #[inline(always)]
    pub fn minus_and_plus_i(self, other: Self) -> [Self; 2] {
        let (re, im) = ([self.re, other.im], [self.im, other.re]);
        [
            Self { re: I::add::<T>(re), im: I::sub::<T>(im) },
            Self { re: I::sub::<T>(re), im: I::add::<T>(im) },
        ]
    }

    /// `self − i·gain·other` and `self + i·gain·other`.
    #[inline(always)]
    pub fn minus_and_plus_i_scaled(self, gain: f64, other: Self) -> [Self; 2] {
        let gain = I::splat(T::of(gain));
        let (re, im) = ([self.re, gain, other.im], [self.im, gain, other.re]);
        [
            Self { re: I::plus_product::<T>(re), im: I::minus_product::<T>(im) },
            Self { re: I::minus_product::<T>(re), im: I::plus_product::<T>(im) },
        ]
    }
}

impl<T: Sample, I: Isa> Add for ComplexRegister<T, I> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { re: I::add::<T>([self.re, other.re]), im: I::add::<T>([self.im, other.im]) }
    }
}

impl<T: Sample, I: Isa> Sub for ComplexRegister<T, I> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { re: I::sub::<T>([self.re, other.re]), im: I::sub::<T>([self.im, other.im]) }
    }
}

impl<T: Sample, I: Isa> Mul<Complex<T>> for ComplexRegister<T, I> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Complex<T>) -> Self {
        let (re, im) = (I::splat(other.re), I::splat(other.im));
        Self {
            re: I::minus_product::<T>([I::mul::<T>([self.re, re]), self.im, im]),
            im: I::plus_product::<T>([I::mul::<T>([self.re, im]), self.im, re]),
        }
    }
}
