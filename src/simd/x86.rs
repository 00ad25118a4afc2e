//! The instruction sets of x86-64.
//!
//! Left to the compiler, the wave stencil and the FFT run at about two thirds of this speed, and far
//! slower under `opt-level = 2`. So each operation names its instruction, which takes `unsafe`.

#![allow(unsafe_code)]

use std::arch::x86_64::*;
use std::sync::LazyLock;

use super::isa::{Isa, Kernel, Operands, cast, instructions};
use super::width::Block;
use crate::sample::{Sample, is_single};

/// The sets, each of which has all before it.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(super) enum Set {
    Sse2,
    Avx2,
    Avx512,
}

pub(super) static BEST: LazyLock<Set> = LazyLock::new(|| {
    macro_rules! has {
        ($($feature:tt),+) => { $(is_x86_feature_detected!($feature))&&+ };
    }
    match (has!("avx2", "fma"), has!("f16c", "avx512f", "avx512bw", "avx512dq", "avx512vl")) {
        (true, true) => Set::Avx512,
        (true, false) => Set::Avx2,
        (false, _) => Set::Sse2,
    }
});

/// Runs a kernel with the best set that the processor has, or a test's choice of those. Nothing else
/// hands out [`Avx2`] or [`Avx512`].
#[inline(always)]
pub fn dispatch<K: Kernel<A>, A>(arguments: A) -> K::Output {
    let set = *BEST;
    #[cfg(test)]
    let set = tests::CHOSEN.get().filter(|&chosen| chosen < set).unwrap_or(set);
    // SAFETY: the processor has the set.
    match set {
        Set::Avx512 => unsafe { K::avx512::<Avx512>(arguments) },
        Set::Avx2 => unsafe { K::avx2::<Avx2>(arguments) },
        Set::Sse2 => K::baseline::<Sse2>(arguments),
    }
}

/// What every x86-64 processor has.
#[derive(Clone, Copy)]
pub struct Sse2;

impl Isa for Sse2 {
    type Register<T: Sample> = __m128;
    type Narrow = Self;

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
        sqrt[a; 1] = _mm_sqrt_ps(a), _mm_sqrt_pd(a);
        if_above[a, b, c, d; 4] =
            _mm_or_ps(_mm_and_ps(_mm_cmpgt_ps(a, b), c), _mm_andnot_ps(_mm_cmpgt_ps(a, b), d)),
            _mm_or_pd(_mm_and_pd(_mm_cmpgt_pd(a, b), c), _mm_andnot_pd(_mm_cmpgt_pd(a, b), d));
    }
}

/// AVX2 with FMA.
#[derive(Clone, Copy)]
struct Avx2;

// SAFETY, for each block below: the processor has this set, whose instructions touch no memory.
impl Isa for Avx2 {
    type Register<T: Sample> = __m256;
    type Narrow = Self;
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
        sqrt[a; 1] = _mm256_sqrt_ps(a), _mm256_sqrt_pd(a);
        if_above[a, b, c, d; 4] =
            _mm256_blendv_ps(d, c, _mm256_cmp_ps::<_CMP_GT_OQ>(a, b)),
            _mm256_blendv_pd(d, c, _mm256_cmp_pd::<_CMP_GT_OQ>(a, b));
        plus_product[c, a, b; 3] = _mm256_fmadd_ps(a, b, c), _mm256_fmadd_pd(a, b, c);
        minus_product[c, a, b; 3] = _mm256_fnmadd_ps(a, b, c), _mm256_fnmadd_pd(a, b, c);
    }

    #[inline(always)]
    fn exchange<T: Sample, const RUN: usize>(a: Block<T>, b: Block<T>) -> [Block<T>; 2] {
        if const { is_single::<T>() } {
            return cast(Self::exchange_bytes(RUN * 4, cast(a), cast(b)));
        }
        let ([a, c], [b, d]): ([__m256; 2], [__m256; 2]) = (cast(a), cast(b));
        if const { RUN == 4 } {
            return cast([a, b, c, d]);
        }
        let ([a, b], [c, d]) =
            (Self::exchange_bytes(RUN * 8, a, b), Self::exchange_bytes(RUN * 8, c, d));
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
        cast([Self::shifted_doubles(BY, a, b), Self::shifted_doubles(BY, c, d)])
    }
}

// SAFETY: as above.
impl Avx2 {
    #[inline(always)]
    fn exchange_bytes(run: usize, a: __m256, b: __m256) -> [__m256; 2] {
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
        unsafe {
            let middle = _mm256_permute2f128_pd::<0x21>(a, next);
            match by {
                1 => _mm256_shuffle_pd::<0b0101>(a, middle),
                2 => middle,
                _ => _mm256_shuffle_pd::<0b0101>(middle, next),
            }
        }
    }
}

/// AVX-512. Eight lanes of `f32` are half of its register, and are left to [`Avx2`].
#[derive(Clone, Copy)]
struct Avx512;

// SAFETY: as for `Avx2`.
impl Isa for Avx512 {
    type Register<T: Sample> = __m512;
    type Narrow = Avx2;
    const FUSES: bool = true;

    #[inline(always)]
    fn splat<T: Sample>(value: T) -> __m512 {
        unsafe {
            if const { is_single::<T>() } {
                _mm512_set1_ps(cast(value))
            } else {
                cast(_mm512_set1_pd(cast(value)))
            }
        }
    }

    instructions! {
        add[a, b; 2] = _mm512_add_ps(a, b), _mm512_add_pd(a, b);
        sub[a, b; 2] = _mm512_sub_ps(a, b), _mm512_sub_pd(a, b);
        mul[a, b; 2] = _mm512_mul_ps(a, b), _mm512_mul_pd(a, b);
        div[a, b; 2] = _mm512_div_ps(a, b), _mm512_div_pd(a, b);
        larger[a, b; 2] = _mm512_max_ps(a, b), _mm512_max_pd(a, b);
        smaller[a, b; 2] = _mm512_min_ps(a, b), _mm512_min_pd(a, b);
        sqrt[a; 1] = _mm512_sqrt_ps(a), _mm512_sqrt_pd(a);
        if_above[a, b, c, d; 4] =
            _mm512_mask_blend_ps(_mm512_cmp_ps_mask::<_CMP_GT_OQ>(a, b), d, c),
            _mm512_mask_blend_pd(_mm512_cmp_pd_mask::<_CMP_GT_OQ>(a, b), d, c);
        plus_product[c, a, b; 3] = _mm512_fmadd_ps(a, b, c), _mm512_fmadd_pd(a, b, c);
        minus_product[c, a, b; 3] = _mm512_fnmadd_ps(a, b, c), _mm512_fnmadd_pd(a, b, c);
    }

    #[inline(always)]
    fn exchange<T: Sample, const RUN: usize>(a: Block<T>, b: Block<T>) -> [Block<T>; 2] {
        if const { is_single::<T>() } {
            return Avx2::exchange::<T, RUN>(a, b);
        }
        let [even, odd] = match RUN {
            1 => [[0, 8, 2, 10, 4, 12, 6, 14], [1, 9, 3, 11, 5, 13, 7, 15]],
            2 => [[0, 1, 8, 9, 4, 5, 12, 13], [2, 3, 10, 11, 6, 7, 14, 15]],
            _ => [[0, 1, 2, 3, 8, 9, 10, 11], [4, 5, 6, 7, 12, 13, 14, 15]],
        };
        [Self::picked(a, b, even), Self::picked(a, b, odd)]
    }

    #[inline(always)]
    fn straddle<T: Sample>(a: Block<T>, b: Block<T>) -> Block<T> {
        if const { is_single::<T>() } {
            return Avx2::straddle(a, b);
        }
        Self::picked(a, b, [4, 5, 6, 7, 8, 9, 10, 11])
    }

    #[inline(always)]
    fn shifted<T: Sample, const BY: usize>(a: Block<T>, ahead: Block<T>) -> Block<T> {
        if const { is_single::<T>() } {
            return Avx2::shifted::<T, BY>(a, ahead);
        }
        let by = BY as u64;
        Self::picked(a, ahead, [by, by + 1, by + 2, by + 3, by + 8, by + 9, by + 10, by + 11])
    }
}

impl Avx512 {
    /// The lanes at `places` among the sixteen doubles of `a` and `b`.
    #[inline(always)]
    fn picked<T: Sample>(a: Block<T>, b: Block<T>, places: [u64; 8]) -> Block<T> {
        // SAFETY: as above.
        cast(unsafe { _mm512_permutex2var_pd(cast(a), cast(places), cast(b)) })
    }
}

#[cfg(test)]
pub(super) mod tests {
    use std::cell::Cell;

    use super::Set;

    thread_local!(pub(in crate::simd) static CHOSEN: Cell<Option<Set>> = const { Cell::new(None) });
}
