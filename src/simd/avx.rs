//! Choosing vector instructions at run time, and naming them.
//!
//! Left to the compiler, the wave stencil and the lane FFT run at about two thirds of this speed, and
//! far slower under `opt-level = 2`. So on x86-64 each operation names its instruction, which takes
//! `unsafe`.

/// Inside a function under `#[multiversion(targets("x86_64+avx2+fma"))]`, whether this is the version
/// with those instructions. It is the one source of a true `AVX` for [`Lanes`](super::lanes::Lanes).
macro_rules! has_avx {
    () => {
        multiversion::target::target_cfg_f!(all(
            target_arch = "x86_64",
            target_feature = "avx2",
            target_feature = "fma"
        ))
    };
}

/// Work that a test can run with both kinds of [`Lanes`](super::lanes::Lanes).
#[cfg(any(test, feature = "wave"))]
pub trait Kernel {
    fn run<const AVX: bool>(self);
}

/// Runs `kernel` with the best instructions that this processor has.
#[cfg(any(test, feature = "wave"))]
#[multiversion::multiversion(targets("x86_64+avx2+fma"))]
pub fn dispatched<K: Kernel>(kernel: K) {
    const AVX: bool = has_avx!();
    kernel.run::<AVX>();
}

/// As `bytemuck::cast`, whose debug checks would keep every vector out of the registers.
#[cfg(target_arch = "x86_64")]
#[allow(unsafe_code)]
#[inline(always)]
pub fn cast<A: bytemuck::Pod, B: bytemuck::Pod>(from: A) -> B {
    #[repr(C)]
    union Bits<A: Copy, B: Copy> {
        from: A,
        to: B,
    }
    assert!(size_of::<A>() == size_of::<B>());
    // SAFETY: the sizes are equal, and any bits are a valid `Pod`.
    unsafe { Bits { from }.to }
}

/// Under `AVX`, returns `$single` of the operands as one vector of `f32`, or `$double` of each
/// half of them as a vector of `f64`.
macro_rules! with_avx {
    ($($operand:ident),+ => $single:expr, $double:expr) => {
        #[cfg(target_arch = "x86_64")]
        #[allow(unsafe_code)]
        if AVX {
            use std::arch::x86_64::*;

            use $crate::simd::avx::cast;

            // SAFETY: `AVX` means that the processor has these instructions, which touch no memory.
            return Self(unsafe {
                if size_of::<T>() == size_of::<f32>() {
                    $(let $operand: __m256 = cast($operand);)+
                    cast($single)
                } else {
                    $(let $operand: [__m256d; 2] = cast($operand);)+
                    cast([
                        { $(let $operand = $operand[0];)+ $double },
                        { $(let $operand = $operand[1];)+ $double },
                    ])
                }
            });
        }
    };
}

pub(crate) use {has_avx, with_avx};
