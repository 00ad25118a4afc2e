//! The factors that transforms multiply by.

use std::f64::consts::TAU;

use num_complex::Complex;

use crate::sample::Sample;

/// `exp(−2πik/len)`.
pub fn root_of_unity<T: Sample>(k: usize, len: usize) -> Complex<T> {
    let (sin, cos) = (TAU * k as f64 / len as f64).sin_cos();
    Complex::new(T::of(cos), T::of(-sin))
}

/// `(1 − i·exp(−2πik/len))/2`: the weight of bin `k` of the half-length complex transform in bin `k`
/// of the real one. The conjugate of its mirror bin supplies the rest.
pub fn unpacking_weight<T: Sample>(k: usize, len: usize) -> Complex<T> {
    let (sin, cos) = (TAU * k as f64 / len as f64).sin_cos();
    Complex::new(T::of(0.5 * (1.0 - sin)), T::of(-0.5 * cos))
}
