//! Symmetric banded systems, as two cubic splines with interleaved control points give.

use crate::simd::dispatch::unrolled;
use crate::workspace::Scratch;

/// The diagonal and the entries to its right that may be other than zero.
pub const WIDTH: usize = 8;

/// The least pivot of a matrix that counts as positive definite. The objective is of order 1.
const LEAST_PIVOT: f64 = 1e-13;

/// Row `i` of a symmetric matrix, from column `i` on.
pub type Row = [f64; WIDTH];

/// The factors `UᵀD⁻¹U` of a positive definite matrix, with `D` the diagonal of `U`, in whose place
/// `D⁻¹` is kept.
pub struct Factors<'w>(Scratch<'w, Row>);

impl<'w> Factors<'w> {
    /// Factors the matrix in place, or returns `None` if it is not positive definite.
    pub fn new(mut matrix: Scratch<'w, Row>) -> Option<Self> {
        let mut rest = &mut matrix[..];
        while let Some((row, below)) = rest.split_first_mut() {
            if !(LEAST_PIVOT..f64::INFINITY).contains(&row[0]) {
                return None;
            }
            row[0] = row[0].recip();
            let row = *row;
            unrolled!(offset < WIDTH => if let Some(lower) = below.get_mut(offset.wrapping_sub(1)) {
                let multiplier = row[offset] * row[0];
                (offset..WIDTH).for_each(|j| lower[j - offset] -= multiplier * row[j]);
            });
            rest = below;
        }
        Some(Self(matrix))
    }

    /// Replaces a right-hand side by its solution.
    pub fn solve(&self, x: &mut [f64]) {
        // What the rows so far add to the next ones, which stays in the registers.
        let mut carried = [0.0; WIDTH];
        for (x, row) in x.iter_mut().zip(self.0.iter()) {
            *x = (*x - carried[0]) * row[0];
            (1..WIDTH).for_each(|j| carried[j - 1] = carried[j] + *x * row[j]);
        }
        let mut known = [0.0; WIDTH - 1];
        for (x, row) in x.iter_mut().zip(self.0.iter()).rev() {
            *x -= row[0] * (1..WIDTH).rev().map(|j| row[j] * known[j - 1]).sum::<f64>();
            known = std::array::from_fn(|j| if j == 0 { *x } else { known[j - 1] });
        }
    }
}

#[cfg(test)]
pub(super) mod tests {
    use super::*;
    use crate::fft::real::tests::jumble;
    use crate::workspace::Workspace;

    /// The entry of the full matrix at row `i` and column `j`.
    pub fn entry(matrix: &[Row], i: usize, j: usize) -> f64 {
        matrix[i.min(j)].get(i.abs_diff(j)).copied().unwrap_or(0.0)
    }

    #[test]
    fn solves_what_a_dense_product_made() {
        let workspace = Workspace::new();
        for size in [1, 5, 8, 9, 30] {
            let mut matrix = workspace.copy::<Row>(jumble(size * WIDTH, 1).as_chunks().0);
            matrix.iter_mut().for_each(|row| row[0] += 15.0);
            let truth = jumble(size, 2);
            let product = |i| (0..size).map(|j| entry(&matrix, i, j) * truth[j]).sum();
            let mut x: Vec<f64> = (0..size).map(product).collect();
            Factors::new(matrix).unwrap().solve(&mut x);
            assert!(x.iter().zip(&truth).all(|(x, truth)| (x - truth).abs() < 1e-13));
        }
    }

    #[test]
    fn refuses_what_is_not_positive_definite() {
        let workspace = Workspace::new();
        for coupling in [1.0, 2.0, f64::NAN] {
            let mut matrix = workspace.zeros::<Row>(2);
            (matrix[0][0], matrix[0][1], matrix[1][0]) = (1.0, coupling, 1.0);
            assert!(Factors::new(matrix).is_none());
        }
    }
}
