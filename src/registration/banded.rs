//! Symmetric banded systems, as two cubic splines with interleaved control points give.

use crate::workspace::Scratch;

/// The diagonal and the entries to its right that may be other than zero.
pub const WIDTH: usize = 8;

/// The least pivot of a matrix that counts as positive definite. The objective is of order 1.
const LEAST_PIVOT: f64 = 1e-13;

/// Row `i` of a symmetric matrix, from column `i` on.
pub type Row = [f64; WIDTH];

/// The factors `UᵀD⁻¹U` of a positive definite matrix, with `D` the diagonal of `U`.
pub struct Factors<'w>(Scratch<'w, Row>);

impl<'w> Factors<'w> {
    /// Factors the matrix in place, or returns `None` if it is not positive definite.
    pub fn new(mut matrix: Scratch<'w, Row>) -> Option<Self> {
        let mut rest = &mut matrix[..];
        while let Some((row, below)) = rest.split_first_mut() {
            if !(LEAST_PIVOT..f64::INFINITY).contains(&row[0]) {
                return None;
            }
            let inverse = row[0].recip();
            for (offset, lower) in (1..WIDTH).zip(below.iter_mut()) {
                let multiplier = row[offset] * inverse;
                lower
                    .iter_mut()
                    .zip(&row[offset..])
                    .for_each(|(x, above)| *x -= multiplier * above);
            }
            rest = below;
        }
        Some(Self(matrix))
    }

    /// Replaces a right-hand side by its solution.
    pub fn solve(&self, x: &mut [f64]) {
        for (i, row) in self.0.iter().enumerate() {
            let multiplier = x[i] / row[0];
            x[i + 1..].iter_mut().zip(&row[1..]).for_each(|(x, entry)| *x -= multiplier * entry);
        }
        for (i, row) in self.0.iter().enumerate().rev() {
            let known: f64 = x[i + 1..].iter().zip(&row[1..]).map(|(x, entry)| x * entry).sum();
            x[i] = (x[i] - known) / row[0];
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
