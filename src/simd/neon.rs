//! The instruction set of 64-bit ARM. Each operation names its instruction, which takes `unsafe`.

#![allow(unsafe_code)]

use std::arch::aarch64::*;

use super::isa::{Isa, Operands, cast, instructions};
use crate::sample::{Sample, is_single};

/// This module is compiled only for targets that always have it.
#[derive(Clone, Copy)]
pub struct Neon;

impl Isa for Neon {
    type Register<T: Sample> = float32x4_t;
    type Narrow = Self;
    const FUSES: bool = true;

    #[inline(always)]
    fn splat<T: Sample>(value: T) -> float32x4_t {
        if const { is_single::<T>() } { cast([value; 4]) } else { cast([value; 2]) }
    }

    instructions! {
        add[a, b; 2] = vaddq_f32(a, b), vaddq_f64(a, b);
        sub[a, b; 2] = vsubq_f32(a, b), vsubq_f64(a, b);
        mul[a, b; 2] = vmulq_f32(a, b), vmulq_f64(a, b);
        div[a, b; 2] = vdivq_f32(a, b), vdivq_f64(a, b);
        larger[a, b; 2] = vmaxq_f32(a, b), vmaxq_f64(a, b);
        smaller[a, b; 2] = vminq_f32(a, b), vminq_f64(a, b);
        sqrt[a; 1] = vsqrtq_f32(a), vsqrtq_f64(a);
        if_above[a, b, c, d; 4] = vbslq_f32(vcgtq_f32(a, b), c, d), vbslq_f64(vcgtq_f64(a, b), c, d);
        plus_product[c, a, b; 3] = vfmaq_f32(c, a, b), vfmaq_f64(c, a, b);
        minus_product[c, a, b; 3] = vfmsq_f32(c, a, b), vfmsq_f64(c, a, b);
    }
}
