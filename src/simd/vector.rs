//! Loops over whole traces, compiled for the processor that runs them.
//!
//! Sums keep a fixed number of partial sums in a fixed order, so they do not depend on alignment.

use num_complex::Complex;

use super::dispatch::kernel;
use super::elementary::{larger, smaller};
use super::lanes::{LANES, Lanes};
use crate::sample::Sample;

/// Partial sums kept side by side: enough to hide the latency of an addition.
const WAYS: usize = 32;
/// Samples summed in their own precision before the sum moves to `f64`.
const BLOCK: usize = 64 * WAYS;

kernel!(
    /// The largest magnitude. It is not finite if any sample is not.
    pub fn peak<I: Isa, T: Sample>(trace: &[T]) -> T {
        T::from_magnitude(
            trace.iter().fold(T::Magnitude::default(), |top, x| top.max(x.magnitude())),
        )
    }
);

/// The largest magnitude among finite `values` that need not lie in a slice.
pub fn peak_of<'a, T: Sample>(values: impl IntoIterator<Item = &'a T>) -> f64 {
    values.into_iter().fold(0.0, |peak, value| value.as_f64().abs().max(peak))
}

kernel!(
    /// The [`peak`] of each of two traces. Memory gives two streams faster than one after the other.
    pub fn peaks<I: Isa, T: Sample>(a: &[T], b: &[T]) -> [T; 2] {
        let (mut first, mut second) = (T::Magnitude::default(), T::Magnitude::default());
        for (a, b) in a.iter().zip(b) {
            first = first.max(a.magnitude());
            second = second.max(b.magnitude());
        }
        [T::from_magnitude(first), T::from_magnitude(second)]
    }
);

/// The one of `values` that `choose` prefers to every other, and to `none`.
#[inline(always)]
fn extreme<T: Sample>(values: &[T], none: T, choose: impl Fn(T, T) -> T) -> T {
    let (chunks, rest) = values.as_chunks::<WAYS>();
    let mut best = [none; WAYS];
    for chunk in chunks {
        for way in 0..WAYS {
            best[way] = choose(best[way], chunk[way]);
        }
    }
    best.iter().chain(rest).fold(none, |a, &b| choose(a, b))
}

kernel!(
    pub fn lowest<I: Isa, T: Sample>(values: &[T]) -> T {
        extreme(values, T::infinity(), smaller)
    }
);

kernel!(
    pub fn highest<I: Isa, T: Sample>(values: &[T]) -> T {
        extreme(values, T::neg_infinity(), larger)
    }
);

/// `Σ term(a[i], b[i])`. The terms must neither overflow nor underflow `U`.
#[inline(always)]
pub fn sum_of<T: Copy, U: Sample>(a: &[T], b: &[T], term: impl Fn(T, T) -> U) -> f64 {
    let mut total = 0.0;
    for (a, b) in a.chunks(BLOCK).zip(b.chunks(BLOCK)) {
        let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<WAYS>(), b.as_chunks::<WAYS>());
        let mut partial = [U::zero(); WAYS];
        for (a, b) in a.iter().zip(b) {
            for way in 0..WAYS {
                partial[way] += term(a[way], b[way]);
            }
        }
        total += fold(&partial);
        total += a_rest.iter().zip(b_rest).map(|(&a, &b)| term(a, b)).sum::<U>().as_f64();
    }
    total
}

/// Adds up the partial sums. Inlining it would have the compiler split their vectors.
#[inline(never)]
fn fold<U: Sample>(partial: &[U; WAYS]) -> f64 {
    let quarter = |i: usize| (partial[i] + partial[i + 8]) + (partial[i + 16] + partial[i + 24]);
    (0..8).map(|i| quarter(i).as_f64()).sum()
}

kernel!(
    /// `Σ values[i]`, with every addition in `f64`.
    pub fn sum<I: Isa, T: Sample>(values: &[T]) -> f64 {
        let (pairs, rest) = values.as_chunks::<{ 2 * LANES }>();
        let [mut even, mut odd] = [Lanes::<f64, I>::zero(); 2];
        for pair in pairs {
            even += Lanes::<T, I>::at(pair, 0).cast();
            odd += Lanes::<T, I>::at(pair, LANES).cast();
        }
        (even + odd).total() + rest.iter().map(|x| x.as_f64()).sum::<f64>()
    }
);

kernel!(
    /// `Σ a[i]·b[i]`.
    pub fn dot<I: Isa, T: Sample>(a: &[T], b: &[T]) -> f64 {
        sum_of(a, b, |a, b| a * b)
    }
);

kernel!(
    /// `trace ← gain·trace`, even for a `gain` that `T` cannot hold.
    pub fn scale<I: Isa, T: Sample>(trace: &mut [T], gain: f64) {
        let narrow = T::of(gain);
        if narrow.is_normal() {
            trace.iter_mut().for_each(|x| *x *= narrow);
        } else {
            trace.iter_mut().for_each(|x| *x = T::of(x.as_f64() * gain));
        }
    }
);

kernel!(
    /// `scaled ← trace/peak`, with zero for what is far below rounding: wavefronts and Gaussian tails
    /// are full of such samples, and their products are denormal, which is slow. Returns `Σ scaled²`.
    pub fn divide_by_peak<I: Isa, T: Sample>(trace: &[T], peak: T, scaled: &mut [T]) -> f64 {
        let (gain, floor) = (peak.recip(), peak * T::epsilon() * T::epsilon());
        let divided = |x: T| if x.abs() > floor { x } else { T::zero() } * gain;
        let mut total = 0.0;
        for (trace, scaled) in trace.chunks(BLOCK).zip(scaled.chunks_mut(BLOCK)) {
            let (traces, scaled) = (trace.as_chunks::<WAYS>(), scaled.as_chunks_mut::<WAYS>());
            let mut partial = [Lanes::<T, I>::zero(); WAYS / LANES];
            for (trace, scaled) in traces.0.iter().zip(scaled.0) {
                for (way, scaled) in scaled.as_chunks_mut::<LANES>().0.iter_mut().enumerate() {
                    let lanes = Lanes::at(trace, way * LANES).map(divided);
                    (*scaled, partial[way]) = (lanes.0, partial[way].plus_product(lanes, lanes));
                }
            }
            total += ((partial[0] + partial[1]) + (partial[2] + partial[3])).total();
            for (&x, scaled) in traces.1.iter().zip(scaled.1) {
                *scaled = divided(x);
                total += scaled.as_f64().powi(2);
            }
        }
        total
    }
);

kernel!(
    /// `sum ← (sum + gain·term)·by`, even for a factor that `T` cannot hold.
    pub fn add_and_scale<I: Isa, T: Sample>(sum: &mut [T], gain: T, term: &[T], by: f64) {
        let narrow = Some(T::of(by)).filter(|narrow| narrow.is_normal());
        let factor = narrow.unwrap_or(T::one());
        sum.iter_mut().zip(term).for_each(|(sum, &term)| *sum = (*sum + gain * term) * factor);
        if narrow.is_none() {
            scale(sum, by);
        }
    }
);

kernel!(
    /// `sum ← sum + gain·term`.
    pub fn add_scaled<I: Isa, T: Sample>(sum: &mut [T], gain: T, term: &[T]) {
        sum.iter_mut().zip(term).for_each(|(sum, &term)| *sum += gain * term);
    }
);

kernel!(
    /// `trace ← trace·weights`, sample by sample.
    pub fn multiply<I: Isa, T: Sample>(trace: &mut [T], weights: &[T]) {
        trace.iter_mut().zip(weights).for_each(|(x, &weight)| *x *= weight);
    }
);

kernel!(
    /// `product ← trace·weights`, sample by sample.
    pub fn multiply_into<I: Isa, T: Sample>(product: &mut [T], trace: &[T], weights: &[T]) {
        product.iter_mut().zip(trace).zip(weights).for_each(|((y, &x), &weight)| *y = x * weight);
    }
);

/// `spectrum ← spectrum·other`, bin by bin.
pub fn multiply_complex<T: Sample>(spectrum: &mut [Complex<T>], other: &[Complex<T>]) {
    multiply_bins::<T, false>(spectrum, other);
}

/// `spectrum ← spectrum·conj(other)`, bin by bin.
pub fn multiply_by_conjugate<T: Sample>(spectrum: &mut [Complex<T>], other: &[Complex<T>]) {
    multiply_bins::<T, true>(spectrum, other);
}

kernel!(
    fn multiply_bins<I: Isa, T: Sample, const CONJUGATE: bool>(
        spectrum: &mut [Complex<T>],
        other: &[Complex<T>],
    ) {
        let len = spectrum.len().min(other.len());
        let ((fours, rest), others) = (spectrum[..len].as_chunks_mut(), other[..len].as_chunks());
        for (four, other) in fours.iter_mut().zip(others.0) {
            let (a, b) = (Lanes::<T, I>::read(four), Lanes::read(other));
            if CONJUGATE { a.conjugate_product(b) } else { a.complex_product(b) }.write(four);
        }
        for (bin, &other) in rest.iter_mut().zip(others.1) {
            *bin *= if CONJUGATE { other.conj() } else { other };
        }
    }
);

kernel!(
    /// `sum ← sum + gain·a·b`, bin by bin, or the same with `conj(b)`.
    pub fn add_product<I: Isa, T: Sample, const CONJUGATE: bool>(
        sum: &mut [Complex<T>],
        gain: T,
        a: &[Complex<T>],
        b: &[Complex<T>],
    ) {
        let (a, b) = (a[..sum.len()].as_chunks(), b[..sum.len()].as_chunks());
        let (fours, rest) = sum.as_chunks_mut();
        for ((four, a), b) in fours.iter_mut().zip(a.0).zip(b.0) {
            let (a, b) = (Lanes::<T, I>::read(a), Lanes::read(b));
            let product = if CONJUGATE { a.conjugate_product(b) } else { a.complex_product(b) };
            Lanes::read(four).plus_product(product, Lanes::splat(gain)).write(four);
        }
        for ((bin, &a), &b) in rest.iter_mut().zip(a.1).zip(b.1) {
            *bin += a * if CONJUGATE { b.conj() } else { b } * gain;
        }
    }
);

kernel!(
    /// `copy ← trace`, in another precision.
    pub fn convert<I: Isa, T: Sample, U: Sample>(trace: &[T], copy: &mut [U]) {
        copy.iter_mut().zip(trace).for_each(|(copy, x)| *copy = U::of(x.as_f64()));
    }
);

kernel!(
    /// `spectrum ← spectrum/power`.
    pub fn divide<I: Isa, T: Sample>(spectrum: &mut [Complex<T>], power: &[T]) {
        spectrum.iter_mut().zip(power).for_each(|(bin, &power)| *bin /= power);
    }
);

/// A result of traces of unit norm that is below this is not measured: rounding is a noticeable part
/// of it, or all of it. It is 2.4e-5 in `f32`.
pub fn rounding_floor<T: Sample>() -> f64 {
    T::epsilon().as_f64().cbrt().powi(2)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dot_matches_a_plain_sum_at_every_remainder() {
        for len in (0..70).chain([BLOCK - 1, BLOCK, 2 * BLOCK + 5]) {
            let a: Vec<f64> = (0..len).map(|i| (i % 7) as f64 - 2.0).collect();
            let b: Vec<f64> = (0..len).map(|i| (i % 5) as f64 + 1.0).collect();
            assert_eq!(dot(&a, &b), a.iter().zip(&b).map(|(a, b)| a * b).sum::<f64>());
        }
    }

    #[test]
    fn the_other_loops_match_plain_ones_at_every_remainder() {
        for len in (0..70).chain([BLOCK - 1, BLOCK, 2 * BLOCK + 5]) {
            let a: Vec<f32> = (0..len).map(|i| (i % 7) as f32 - 2.0).collect();
            let mut halved = vec![f32::NAN; len];
            let energy = divide_by_peak(&a, 2.0, &mut halved);
            assert!(a.iter().zip(&halved).all(|(a, half)| *a == 2.0 * half));
            assert_eq!(4.0 * energy, dot(&a, &a));
            assert_eq!(sum(&a), a.iter().sum::<f32>().into());
            assert_eq!(peaks(&a, &halved), [peak(&a), peak(&halved)]);

            let x: Vec<_> = a.iter().map(|&re| Complex::new(re, 3.0 - re)).collect();
            let y: Vec<_> = x.iter().rev().copied().collect();
            let (mut product, mut cross) = (x.clone(), x.clone());
            multiply_complex(&mut product, &y);
            multiply_by_conjugate(&mut cross, &y);
            assert!((0..len).all(|k| product[k] == x[k] * y[k] && cross[k] == x[k] * y[k].conj()));
            add_product::<_, false>(&mut product, 2.0, &x, &y);
            add_product::<_, true>(&mut cross, -1.0, &x, &y);
            assert!((0..len).all(|k| product[k] == x[k] * y[k] * 3.0 && cross[k].norm() == 0.0));
        }
    }

    #[test]
    fn peak_sees_sign_infinity_and_nan() {
        assert_eq!(peak(&[1.0f32, -3.0, 2.0]), 3.0);
        assert_eq!(peak(&[1.0, f64::NEG_INFINITY]), f64::INFINITY);
        assert!(peak(&[1.0, -f32::NAN, 2.0]).is_nan());
    }

    #[test]
    fn scale_takes_a_gain_beyond_the_type() {
        let mut trace = [1e-30f32];
        scale(&mut trace, 1e50);
        assert!((trace[0] / 1e20 - 1.0).abs() < 1e-6);
    }
}
