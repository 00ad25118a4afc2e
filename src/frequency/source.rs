//! The source that fits one shot best at one frequency, and the derivative through it.

use ndarray::{ArrayView1, ArrayViewMut1, Zip};
use num_complex::Complex64;

/// One frequency of one shot, by receiver.
#[derive(Clone, Copy)]
pub struct Slice<'a> {
    pub predicted: ArrayView1<'a, Complex64>,
    pub observed: ArrayView1<'a, Complex64>,
    pub weights: ArrayView1<'a, f64>,
}

impl Slice<'_> {
    /// `Σ w·conj(p)·d / Σ w·|p|²`, or 0 if nothing is predicted.
    pub fn estimate(&self) -> Complex64 {
        let Some(norm) = self.norm() else { return Complex64::ZERO };
        let terms = Zip::from(self.predicted).and(self.observed).and(self.weights);
        terms.fold(Complex64::ZERO, |sum, p, d, w| sum + w * (p / norm).conj() * d) / norm
    }

    /// Turns the adjoint `source` for the prediction times its `estimate` into that for the prediction.
    pub fn adjoint(&self, estimate: Complex64, mut source: ArrayViewMut1<'_, Complex64>) {
        let Some(norm) = self.norm() else { return source.fill(Complex64::ZERO) };
        let terms = Zip::from(self.predicted).and(&source);
        let pull = terms.fold(Complex64::ZERO, |sum, p, r| sum + p / norm * r.conj());
        let along = 2.0 * (pull * estimate).re;
        let terms = Zip::from(source).and(self.predicted).and(self.observed).and(self.weights);
        terms.for_each(|r, p, d, w| {
            *r = estimate.conj() * *r + w * (pull * (d / norm) - along * (p / norm));
        });
    }

    /// `√Σ w·|p|²`, without a square that could underflow.
    fn norm(&self) -> Option<f64> {
        let terms = Zip::from(self.predicted).and(self.weights);
        Some(terms.fold(0.0, |norm, p, w| (w.sqrt() * p.norm()).hypot(norm)))
            .filter(|it| it.is_normal())
    }
}
