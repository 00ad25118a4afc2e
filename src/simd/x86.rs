//! The instruction sets of x86-64.
//!
//! Left to the compiler, the wave stencil and the FFT run at about two thirds of this speed, and far
//! slower under `opt-level = 2`. So each operation names its instruction, which takes `unsafe`.

#![allow(unsafe_code)]

use std::arch::x86_64::*;

use super::isa::{Block, Isa, Operands, cast, instructions};
use crate::sample::{Sample, is_single};

/// What every x86-64 processor has.
#[derive(Clone, Copy)]
pub struct Sse2;

impl Isa for Sse2 {
    type Register<T: Sample> = __m128;

    #[inline(always)]
    fn splat<T: Sample>(value: T) -> __m128 {
        if const { is_single::<T>() } { cast([value; 4]) } else { cast([value; 2]) }
    }

    instructions! {
        add[a, b; 2] = _mm_add_ps(a, b), _mm_add_pd(a, b);
        sub[a, b; 2] = _mm_sub_ps(a, b), _mm_sub_pd(a, b);
        mul[a, b; 2] = _mm_mul_ps(a, b), _mm_mul_pd(a, b);
        div[a, b; 2] = _mm_div_ps(a, b), _mm_div_pd(a, b);
        larger[a, b; 2] = _mm_max_ps(a, b), _mm_max_pd(a, b);
        smaller[a, b; 2] = _mm_min_ps(a, b), _mm_min_pd(a, b);
    }
}

/// AVX2 with FMA. Only [`kernel`](super::kernel) names it, once it has detected both.
#[derive(Clone, Copy)]
pub struct Avx2;

// SAFETY, for each block below: the token stands for these instructions, which touch no memory.
impl Isa for Avx2 {
    type Register<T: Sample> = __m256;
    const FUSES: bool = true;

    #[inline(always)]
    fn splat<T: Sample>(value: T) -> __m256 {
        unsafe {
            if const { is_single::<T>() } {
                _mm256_set1_ps(cast(value))
            } else {
                cast(_mm256_set1_pd(cast(value)))
            }
        }
    }

    instructions! {
        add[a, b; 2] = _mm256_add_ps(a, b), _mm256_add_pd(a, b);
        sub[a, b; 2] = _mm256_sub_ps(a, b), _mm256_sub_pd(a, b);
        mul[a, b; 2] = _mm256_mul_ps(a, b), _mm256_mul_pd(a, b);
        div[a, b; 2] = _mm256_div_ps(a, b), _mm256_div_pd(a, b);
        larger[a, b; 2] = _mm256_max_ps(a, b), _mm256_max_pd(a, b);
        smaller[a, b; 2] = _mm256_min_ps(a, b), _mm256_min_pd(a, b);
        plus_product[c, a, b; 3] = _mm256_fmadd_ps(a, b, c), _mm256_fmadd_pd(a, b, c);
        minus_product[c, a, b; 3] = _mm256_fnmadd_ps(a, b, c), _mm256_fnmadd_pd(a, b, c);
    }

    #[inline(always)]
    fn prefetch<T>(place: *const T) {
        unsafe { _mm_prefetch::<_MM_HINT_T1>(place.cast()) }
    }

    #[inline(always)]
    fn exchange<T: Sample, const RUN: usize>(a: Block<T>, b: Block<T>) -> [Block<T>; 2] {
        if const { is_single::<T>() } {
            return cast(exchange_bytes(RUN * 4, cast(a), cast(b)));
        }
        let ([a, c], [b, d]): ([__m256; 2], [__m256; 2]) = (cast(a), cast(b));
        if const { RUN == 4 } {
            return cast([a, b, c, d]);
        }
        let ([a, b], [c, d]) = (exchange_bytes(RUN * 8, a, b), exchange_bytes(RUN * 8, c, d));
        cast([a, c, b, d])
    }

    #[inline(always)]
    fn straddle<T: Sample>(a: Block<T>, b: Block<T>) -> Block<T> {
        if const { is_single::<T>() } {
            return cast(unsafe { _mm256_permute2f128_ps::<0x21>(cast(a), cast(b)) });
        }
        let ([_, a], [b, _]): ([__m256; 2], [__m256; 2]) = (cast(a), cast(b));
        cast([a, b])
    }

    #[inline(always)]
    fn shifted<T: Sample, const BY: usize>(a: Block<T>, ahead: Block<T>) -> Block<T> {
        if const { is_single::<T>() } {
            let (a, ahead) = (cast(a), cast(ahead));
            return cast(unsafe {
                match BY {
                    1 => _mm256_alignr_epi8::<4>(ahead, a),
                    2 => _mm256_alignr_epi8::<8>(ahead, a),
                    _ => _mm256_alignr_epi8::<12>(ahead, a),
                }
            });
        }
        let ([a, c], [b, d]): ([__m256d; 2], [__m256d; 2]) = (cast(a), cast(ahead));
        cast([shifted_doubles(BY, a, b), shifted_doubles(BY, c, d)])
    }
}

#[inline(always)]
fn exchange_bytes(run: usize, a: __m256, b: __m256) -> [__m256; 2] {
    // SAFETY: only `Avx2` calls this.
    unsafe {
        match run {
            4 => [
                _mm256_blend_ps::<0xaa>(a, _mm256_moveldup_ps(b)),
                _mm256_blend_ps::<0xaa>(_mm256_movehdup_ps(a), b),
            ],
            8 => [_mm256_shuffle_ps::<0x44>(a, b), _mm256_shuffle_ps::<0xee>(a, b)],
            _ => [_mm256_permute2f128_ps::<0x20>(a, b), _mm256_permute2f128_ps::<0x31>(a, b)],
        }
    }
}

#[inline(always)]
fn shifted_doubles(by: usize, a: __m256d, next: __m256d) -> __m256d {
    // SAFETY: only `Avx2` calls this.
    unsafe {
        let middle = _mm256_permute2f128_pd::<0x21>(a, next);
        match by {
            1 => _mm256_shuffle_pd::<0b0101>(a, middle),
            2 => middle,
            _ => _mm256_shuffle_pd::<0b0101>(middle, next),
        }
    }
}
