//! Circular convolution with a fixed kernel.

use num_complex::Complex;

use super::lengths::length_with_factor;
use super::plans::ComplexFft;
use crate::memory::{SCRATCH, collected};
use crate::sample::Sample;
use crate::simd::vector;
use crate::workspace::Workspace;

pub struct Convolution<T> {
    fft: ComplexFft<T>,
    /// The kernel's spectrum over the length.
    response: Vec<Complex<T>>,
}

impl<T: Sample> Convolution<T> {
    /// The plan for at least `least` points. `kernel` has the tap at any lag, early ones negative, and
    /// the lags below `late` are the ones that count as late.
    pub fn new(least: usize, late: usize, kernel: &dyn Fn(isize) -> Complex<f64>) -> Self {
        let len = length_with_factor(least, &[64, 192, 320, 576, 864]);
        let tap =
            |i: usize| kernel(i as isize - if i < late { 0 } else { len as isize }) / len as f64;
        let mut bins = collected(SCRATCH, (0..len).map(tap));
        ComplexFft::new(len).forward(&mut bins, &Workspace::new());
        let response = bins.iter().map(|bin| Complex::new(T::of(bin.re), T::of(bin.im)));
        Self { fft: ComplexFft::new(len), response: collected(SCRATCH, response) }
    }

    /// The points in a period.
    pub fn len(&self) -> usize {
        self.response.len()
    }

    /// Convolves one period in place. With `is_adjoint`, it is the conjugate transpose of that.
    #[inline(never)]
    pub fn apply(&self, is_adjoint: bool, points: &mut [Complex<T>], workspace: &Workspace) {
        self.fft.forward(points, workspace);
        match is_adjoint {
            false => vector::multiply_complex(points, &self.response),
            true => vector::multiply_by_conjugate(points, &self.response),
        }
        self.fft.inverse(points, workspace);
    }
}

#[cfg(test)]
mod tests {
    use bytemuck::cast_slice;

    use super::*;
    use crate::fft::real::tests::jumble;

    #[test]
    fn it_and_its_adjoint_match_the_plain_sums() {
        let kernel = |lag: isize| Complex::new((lag as f64).sin(), 1.0 / (0.5 + lag as f64));
        for (inputs, outputs) in [(1, 1), (5, 60), (40, 25), (100, 93), (300, 277), (150, 151)] {
            let plan = Convolution::<f64>::new(inputs + outputs - 1, outputs, &kernel);
            for (is_adjoint, given, wanted) in [(false, inputs, outputs), (true, outputs, inputs)] {
                let (input, mut output) =
                    (jumble(2 * given, 1), vec![Complex::default(); plan.len()]);
                output[..given].copy_from_slice(cast_slice(&input));
                plan.apply(is_adjoint, &mut output, &Workspace::new());
                for (j, found) in (0isize..).zip(&output[..wanted]) {
                    let tap =
                        |i: isize| if is_adjoint { kernel(i - j).conj() } else { kernel(j - i) };
                    let numbers = (0..).zip(cast_slice::<_, Complex<f64>>(&input));
                    let sum: Complex<f64> = numbers.map(|(i, x)| x * tap(i)).sum();
                    assert!((found - sum).norm() < 1e-11, "{inputs}, {outputs}: {j}");
                }
            }
        }
    }
}
