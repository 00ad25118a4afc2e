//! What a kernel may ask of an instruction set.

use std::array::from_fn;

use super::width::{Block, LANES};
use crate::sample::Sample;

/// An instruction set. A kernel is generic over it, and code that runs with one may use it: a set that
/// a processor may lack is a private type, which only the check of the processor hands to a [`Kernel`].
///
/// The arithmetic works on one register. The shuffles work on eight lanes, and their portable forms
/// serve unless the compiler makes a poor job of them.
pub trait Isa: Copy + 'static {
    /// From one sample to 64 bytes of them, and nothing else.
    type Register<T: Sample>: bytemuck::Pod;
    /// The set for lanes that would not fill a register.
    type Narrow: Isa;

    /// Whether a product and a sum can be one instruction.
    const FUSES: bool = false;

    /// `a·b + c` on samples, for plain loops that the compiler vectorises.
    #[inline(always)]
    fn fused<T: Sample>(a: T, b: T, c: T) -> T {
        if Self::FUSES { a.mul_add(b, c) } else { a * b + c }
    }

    fn splat<T: Sample>(value: T) -> Self::Register<T>;
    fn add<T: Sample>(operands: Operands<Self, T, 2>) -> Self::Register<T>;
    fn sub<T: Sample>(operands: Operands<Self, T, 2>) -> Self::Register<T>;
    fn mul<T: Sample>(operands: Operands<Self, T, 2>) -> Self::Register<T>;
    fn div<T: Sample>(operands: Operands<Self, T, 2>) -> Self::Register<T>;
    /// The larger, where neither is NaN.
    fn larger<T: Sample>(operands: Operands<Self, T, 2>) -> Self::Register<T>;
    /// The smaller, where neither is NaN.
    fn smaller<T: Sample>(operands: Operands<Self, T, 2>) -> Self::Register<T>;
    fn sqrt<T: Sample>(operands: Operands<Self, T, 1>) -> Self::Register<T>;
    /// The third where the first is above the second, and the fourth elsewhere.
    fn if_above<T: Sample>(operands: Operands<Self, T, 4>) -> Self::Register<T>;

    /// `c + a·b`, fused where the processor can.
    #[inline(always)]
    fn plus_product<T: Sample>([c, a, b]: Operands<Self, T, 3>) -> Self::Register<T> {
        Self::add::<T>([c, Self::mul::<T>([a, b])])
    }

    /// `c − a·b`, fused where the processor can.
    #[inline(always)]
    fn minus_product<T: Sample>([c, a, b]: Operands<Self, T, 3>) -> Self::Register<T> {
        Self::sub::<T>([c, Self::mul::<T>([a, b])])
    }

    /// Swaps the odd runs of `RUN` lanes in `a` with the even ones in `b`. `RUN` is 1, 2 or 4.
    #[inline(always)]
    fn exchange<T: Sample, const RUN: usize>(a: Block<T>, b: Block<T>) -> [Block<T>; 2] {
        let ([a0, a1, a2, a3, a4, a5, a6, a7], [b0, b1, b2, b3, b4, b5, b6, b7]) = (a, b);
        match RUN {
            1 => [[a0, b0, a2, b2, a4, b4, a6, b6], [a1, b1, a3, b3, a5, b5, a7, b7]],
            2 => [[a0, a1, b0, b1, a4, a5, b4, b5], [a2, a3, b2, b3, a6, a7, b6, b7]],
            _ => [[a0, a1, a2, a3, b0, b1, b2, b3], [a4, a5, a6, a7, b4, b5, b6, b7]],
        }
    }

    /// The second half of `a`, then the first half of `b`.
    #[inline(always)]
    fn straddle<T: Sample>(a: Block<T>, b: Block<T>) -> Block<T> {
        [a[4], a[5], a[6], a[7], b[0], b[1], b[2], b[3]]
    }

    /// The samples `BY` to the right of `a`, given those four to its right. `BY` is 1, 2 or 3.
    #[inline(always)]
    fn shifted<T: Sample, const BY: usize>(a: Block<T>, ahead: Block<T>) -> Block<T> {
        from_fn(|i| if i + BY < LANES { a[i + BY] } else { ahead[i + BY - LANES / 2] })
    }
}

pub type Operands<I, T, const N: usize> = [<I as Isa>::Register<T>; N];

/// Work that any set can do, compiled for each. [`kernel`](super::kernel) implements it.
#[allow(unsafe_code)]
pub trait Kernel<Arguments> {
    type Output;

    fn baseline<I: Isa>(arguments: Arguments) -> Self::Output;

    /// # Safety
    /// The processor must have AVX2 and FMA.
    #[cfg(target_arch = "x86_64")]
    unsafe fn avx2<I: Isa>(arguments: Arguments) -> Self::Output;

    /// # Safety
    /// It must have those, and AVX-512's F, BW, DQ and VL.
    #[cfg(target_arch = "x86_64")]
    unsafe fn avx512<I: Isa>(arguments: Arguments) -> Self::Output;
}

/// Implements operations of [`Isa`], each from its instruction for `f32` and the one for `f64`.
#[allow(unused_macros, reason = "some processors have no set of their own")]
macro_rules! instructions {
    ($($name:ident[$($operand:ident),+; $count:literal] = $single:expr, $double:expr;)+) => {$(
        #[inline(always)]
        fn $name<T: Sample>([$($operand),+]: Operands<Self, T, $count>) -> Self::Register<T> {
            // SAFETY: the processor has this set, whose instructions touch no memory.
            unsafe {
                if const { is_single::<T>() } {
                    $single
                } else {
                    $(let $operand = cast($operand);)+
                    cast($double)
                }
            }
        }
    )+};
}

#[allow(unused_imports)]
pub(super) use instructions;

/// As `bytemuck::cast`, whose debug checks would keep every vector out of the registers.
#[allow(unsafe_code)]
#[inline(always)]
pub fn cast<A: bytemuck::Pod, B: bytemuck::Pod>(from: A) -> B {
    #[repr(C)]
    union Bits<A: Copy, B: Copy> {
        from: A,
        to: B,
    }
    if const { size_of::<A>() != size_of::<B>() } {
        unreachable!();
    }
    // SAFETY: the sizes are equal, and any bits are a valid `Pod`.
    unsafe { Bits { from }.to }
}

/// Plain arithmetic, a sample at a time, for a processor that has no other set.
#[derive(Clone, Copy)]
#[allow(dead_code, reason = "where there is another set, only the tests use this")]
pub struct Portable;

macro_rules! scalar {
    ($($name:ident[$($operand:ident),+; $count:literal] = $result:expr;)+) => {$(
        #[inline(always)]
        fn $name<T: Sample>([$($operand),+]: Operands<Self, T, $count>) -> T {
            $result
        }
    )+};
}

impl Isa for Portable {
    type Register<T: Sample> = T;
    type Narrow = Self;

    #[inline(always)]
    fn splat<T: Sample>(value: T) -> T {
        value
    }

    scalar! {
        add[a, b; 2] = a + b;
        sub[a, b; 2] = a - b;
        mul[a, b; 2] = a * b;
        div[a, b; 2] = a / b;
        larger[a, b; 2] = if a > b { a } else { b };
        smaller[a, b; 2] = if a < b { a } else { b };
        sqrt[a; 1] = a.sqrt();
        if_above[a, b, c, d; 4] = if a > b { c } else { d };
    }
}
