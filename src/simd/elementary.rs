//! Exponentials, logarithms and phases with no branch and no call, so that loops over them vectorise.
//!
//! Each reduces its argument to a small range, on which a short series is accurate to rounding.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_PI_2, FRAC_PI_4, LN_2, LOG2_E, PI, SQRT_2};

use super::isa::Isa;
use super::lanes::{Wide, WideComplex};
use crate::sample::{Sample, is_single};

/// A whole number added to one of these lands in the lowest bits of the sum.
const SINGLE_SHIFT: f32 = (1u32 << 23) as f32;
const DOUBLE_SHIFT: f64 = (1u64 << 52) as f64;

/// `(ln 2)^k/k!`, the series of `2^x`.
const EXP_SERIES: [f64; 14] = {
    let (mut terms, mut k) = ([1.0; 14], 1);
    while k < terms.len() {
        terms[k] = terms[k - 1] * LN_2 / k as f64;
        k += 1;
    }
    terms
};

/// `2/(2k + 1)`, the series of `2·atanh(s)/s` in `s²`.
const LN_SERIES: [f64; 16] = {
    let (mut terms, mut k) = ([0.0; 16], 0);
    while k < terms.len() {
        terms[k] = 2.0 / (2 * k + 1) as f64;
        k += 1;
    }
    terms
};

/// The larger of two numbers that are not NaN, in one instruction.
#[inline(always)]
pub fn larger<T: PartialOrd>(a: T, b: T) -> T {
    if a > b { a } else { b }
}

/// The smaller of two numbers that are not NaN, in one instruction.
#[inline(always)]
pub fn smaller<T: PartialOrd>(a: T, b: T) -> T {
    if a < b { a } else { b }
}

/// A polynomial with an even number of `terms`, as two chains that run side by side.
#[inline(always)]
fn polynomial<T: Sample, I: Isa>(terms: &[f64], x: T) -> T {
    let (square, last) = (x * x, terms.len() / 2 - 1);
    let (mut even, mut odd) = (T::of(terms[2 * last]), T::of(terms[2 * last + 1]));
    for pair in (0..last).rev() {
        even = I::fused(even, square, T::of(terms[2 * pair]));
        odd = I::fused(odd, square, T::of(terms[2 * pair + 1]));
    }
    I::fused(odd, x, even)
}

/// `2^exponent`, for a whole `exponent` that leaves it a normal number.
#[inline(always)]
pub fn power_of_two<T: Sample>(exponent: T) -> T {
    if is_single::<T>() {
        let biased = exponent.as_f64() as f32 + (SINGLE_SHIFT + 127.0);
        T::of(f32::from_bits(biased.to_bits() << 23).into())
    } else {
        T::of(f64::from_bits((exponent.as_f64() + (DOUBLE_SHIFT + 1023.0)).to_bits() << 52))
    }
}

/// The mantissa, from `√½` to `√2`, and the binary exponent of a positive normal number.
#[inline(always)]
pub fn split<T: Sample>(x: T) -> (T, T) {
    if is_single::<T>() {
        let low = (FRAC_1_SQRT_2 as f32).to_bits();
        let bits = (x.as_f64() as f32).to_bits().wrapping_add(1f32.to_bits() - low);
        let mantissa = f32::from_bits((bits & ((1 << 23) - 1)).wrapping_add(low));
        let exponent = f32::from_bits(bits >> 23 | SINGLE_SHIFT.to_bits()) - (SINGLE_SHIFT + 127.0);
        (T::of(mantissa.into()), T::of(exponent.into()))
    } else {
        let low = FRAC_1_SQRT_2.to_bits();
        let bits = x.as_f64().to_bits().wrapping_add(1f64.to_bits() - low);
        let mantissa = f64::from_bits((bits & ((1 << 52) - 1)).wrapping_add(low));
        let biased = f64::from_bits(bits >> 52 | DOUBLE_SHIFT.to_bits());
        (T::of(mantissa), T::of(biased - (DOUBLE_SHIFT + 1023.0)))
    }
}

/// `2^octaves` as a mantissa near 1 and a binary exponent, which neither overflows nor underflows.
#[inline(always)]
pub fn split_exp2<T: Sample, I: Isa>(octaves: T) -> (T, T) {
    let exponent = (octaves + T::of(0.5)).floor();
    let terms = if is_single::<T>() { &EXP_SERIES[..8] } else { &EXP_SERIES[..] };
    (polynomial::<T, I>(terms, octaves - exponent), exponent)
}

/// `exp(x)`, for an `x` that leaves it a normal number.
#[inline(always)]
pub fn exp<T: Sample, I: Isa>(x: T) -> T {
    let (mantissa, exponent) = split_exp2::<T, I>(x * T::of(LOG2_E));
    mantissa * power_of_two(exponent)
}

/// `exp(x)` for `x ≤ 0`. It stops falling far below rounding, before products turn denormal.
#[inline(always)]
pub fn decay<T: Sample, I: Isa>(x: T) -> T {
    exp::<T, I>(larger(x, T::of(if is_single::<T>() { -40.0 } else { -300.0 })))
}

/// `ln((1 + excess)·2^exponent)` for a small `excess`.
#[inline(always)]
fn ln_of_parts<T: Sample, I: Isa>(excess: T, exponent: T) -> T {
    let ratio = excess / (excess + T::of(2.0));
    // Any smaller ratio has the same series, and its powers would be denormal.
    let size = larger(ratio.abs(), T::epsilon());
    let terms = if is_single::<T>() { &LN_SERIES[..6] } else { &LN_SERIES[..10] };
    exponent * T::of(LN_2) + ratio * polynomial::<T, I>(terms, size * size)
}

/// `ln(x)` for a positive normal `x`.
#[inline(always)]
pub fn ln<T: Sample, I: Isa>(x: T) -> T {
    let (mantissa, exponent) = split(x);
    ln_of_parts::<T, I>(mantissa - T::one(), exponent)
}

/// `ln(1 + x)` for a finite `x ≥ 0`, accurate however small that is.
#[inline(always)]
pub fn ln_1p<T: Sample, I: Isa>(x: T) -> T {
    let (mantissa, exponent) = split(T::one() + x);
    ln_of_parts::<T, I>(if exponent == T::zero() { x } else { mantissa - T::one() }, exponent)
}

/// `ln(1 + exp(x))` and its derivative, given the [`decay`] of `−|x|`, with one division between them.
#[inline(always)]
pub fn softplus<T: Sample, I: Isa>(x: T, tail: T) -> (T, T) {
    let one = T::one();
    let (plus_one, plus_two) = (tail + one, tail + T::of(2.0));
    let both = (plus_one * plus_two).recip();
    // This is at most a third, so the series of the logarithm needs no split.
    let ratio = tail * plus_one * both;
    let size = larger(ratio, T::epsilon());
    let terms = if is_single::<T>() { &LN_SERIES[..8] } else { &LN_SERIES[..] };
    let value = I::fused(ratio, polynomial::<T, I>(terms, size * size), larger(x, T::zero()));
    (value, if x > T::zero() { one } else { tail } * plus_two * both)
}

/// The phase in each lane, from `−π` to `π`. That of zero is zero.
#[inline(always)]
pub fn phase<T: Sample, I: Isa>(z: WideComplex<T, I>) -> Wide<T, I> {
    let (x, y, zero) = (z.re().abs(), z.im().abs(), Wide::zero());
    let (low, high) = (x.smaller(y), x.larger(y).larger(Wide::splat(T::min_positive_value())));
    // Beyond a sixteenth of a turn, the angle is measured back from an eighth.
    let limit = high * T::of(SQRT_2 - 1.0);
    let tangent = low.if_above(limit, low - high, low) / low.if_above(limit, low + high, high);
    // Any smaller tangent has the same series, and its powers would be denormal.
    let size = tangent.abs().larger(Wide::splat(T::epsilon()));
    let (square, mut even, mut odd) = (size * size, zero, zero);
    for pair in (0..if is_single::<T>() { 4 } else { 10 }).rev() {
        let term = T::of(1.0 / f64::from(4 * pair + 1));
        even = Wide::splat(term).plus_product(even, square * square);
        let term = T::of(1.0 / f64::from(4 * pair + 3));
        odd = Wide::splat(term).plus_product(odd, square * square);
    }
    let start = low.if_above(limit, Wide::splat(T::of(FRAC_PI_4)), zero);
    let eighth = start.plus_product(tangent, even.minus_product(odd, square));
    let quarter = y.if_above(x, Wide::splat(T::of(FRAC_PI_2)) - eighth, eighth);
    zero.if_above(z.re(), Wide::splat(T::of(PI)) - quarter, quarter).times_sign(z.im())
}

#[cfg(test)]
mod tests {
    use num_complex::Complex;

    use super::*;
    use crate::simd::dispatch::tests::on_every_set;
    use crate::simd::kernel;

    fn matches_the_standard_library<T: Sample, I: Isa>() {
        let close = |found: T, expected: f64, roundings: f64| {
            let tolerance = roundings * T::epsilon().as_f64() * expected.abs();
            assert!((found.as_f64() - expected).abs() <= tolerance, "{found} is not {expected}");
        };
        for step in -3000..=3000 {
            let x = T::of(10f64.powf(0.01 * f64::from(step)));
            close(ln::<T, I>(x), x.as_f64().ln(), 3.0);
            close(ln_1p::<T, I>(x), x.as_f64().ln_1p(), 3.0);
            let (sin, cos) = (0.00107 * f64::from(step)).sin_cos();
            let z = Complex::new(x * T::of(cos), x * T::of(sin));
            let found = phase::<T, I>(WideComplex::splat(z)).samples()[1];
            close(found, z.im.as_f64().atan2(z.re.as_f64()), 3.0);
            let x = T::of(0.013 * f64::from(step).abs());
            close(decay::<T, I>(-x), (-x.as_f64()).exp(), 2.0 + x.as_f64());
            for x in [x, -x] {
                let ((value, slope), power) =
                    (softplus::<T, I>(x, decay::<T, I>(-x.abs())), x.as_f64().exp());
                close(value, power.ln_1p(), 5.0 + x.as_f64().abs());
                close(slope, power / (1.0 + power), 5.0 + x.as_f64().abs());
            }
        }
        assert_eq!(phase::<T, I>(WideComplex::zero()).total(), 0.0);
        assert!(decay::<T, I>(T::min_value()) < T::epsilon() * T::epsilon());
    }

    kernel!(
        fn in_both_precisions<I: Isa>() {
            matches_the_standard_library::<f32, I>();
            matches_the_standard_library::<f64, I>();
        }
    );

    #[test]
    fn both_precisions_match_the_standard_library() {
        matches_the_standard_library::<f32, crate::simd::isa::Portable>();
        matches_the_standard_library::<f64, crate::simd::isa::Portable>();
        on_every_set(in_both_precisions);
    }
}
