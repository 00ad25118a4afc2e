//! The constraints on a potential, as a linear operator `A`, and the Poisson problem of `AᵀA`.

use std::sync::Arc;

use num_complex::Complex;

use crate::fft::{RealFft, padded_length};
use crate::signal::steps_covering;
use crate::simd::{kernel, vector};
use crate::workspace::{Scratch, Workspace};

/// Rows that are nearer than this are as good as one, and would spoil the Poisson problem.
const MIN_GAP: f64 = 1e-4;

/// A row of nodes for each trace. Nodes in a row are 1 apart.
///
/// A potential `φ` is feasible if no entry of `Aφ` is over 1 in size. For each row, `Aφ` has three
/// parts, one after the other: `φ` over its bound, its slope along the row, and its slope to the next row.
///
/// Rows are closed into rings, so that a Fourier transform diagonalizes them. They are padded until the
/// way round is no short cut.
pub struct Grid<'w> {
    columns: usize,
    bound: f64,
    /// The inverse of each row's distance from the next, or 0 if there is none.
    links: Scratch<'w, f64>,
    /// For each row and frequency, the inverse of the pivot in the elimination across rows.
    pivots: Scratch<'w, f64>,
    fft: Arc<RealFft<f64>>,
    pub workspace: &'w Workspace,
}

impl<'w> Grid<'w> {
    /// At least one of `rows`, with `gaps` between them, for potentials up to `bound` in size.
    pub fn new(
        rows: usize,
        nodes: usize,
        bound: f64,
        gaps: impl Iterator<Item = f64>,
        workspace: &'w Workspace,
    ) -> Self {
        let padding = steps_covering(2.0 * bound).clamp(1, nodes);
        let columns = padded_length((nodes + padding).div_ceil(2));
        let mut links = workspace.real::<f64>(rows);
        for (link, gap) in links.iter_mut().zip(gaps) {
            // The bound keeps the constraint across a wide gap by itself.
            *link = if gap < 2.0 * bound { gap.max(MIN_GAP).recip() } else { 0.0 };
        }

        let bins = columns / 2 + 1;
        let mut pivots = workspace.real::<f64>(rows * bins);
        for bin in 0..bins {
            let sine = (std::f64::consts::PI * bin as f64 / columns as f64).sin();
            // Each pivot is a sum of positive terms, so a large bound loses no digits.
            let (own, mut inherited) = (bound.powi(-2) + 4.0 * sine * sine, 0.0);
            for (row, link) in links.iter().enumerate() {
                let pivot = (own + inherited + link * link).recip();
                inherited = link * link * (own + inherited) * pivot;
                pivots[row * bins + bin] = pivot;
            }
        }
        let fft = RealFft::of_length(columns, workspace);
        Self { columns, bound, links, pivots, fft, workspace }
    }

    pub fn rows(&self) -> usize {
        self.links.len()
    }

    /// The nodes in a row, with at least one of padding.
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// The entries of `Aφ` for one row.
    pub fn constraints(&self) -> usize {
        3 * self.columns
    }

    /// A zero at each node.
    pub fn field(&self) -> Scratch<'w, f64> {
        self.workspace.real(self.rows() * self.columns)
    }

    /// Hands each row of `A·potential` to `change`, and adds `Aᵀ` of what that leaves to `sum`.
    pub fn sweep(
        &self,
        potential: &[f64],
        sum: &mut [f64],
        mut change: impl FnMut(usize, &mut [f64]),
    ) {
        let mut slopes = self.workspace.real(self.constraints());
        for (row, &link) in self.links.iter().enumerate() {
            let (start, gains) = (row * self.columns, [self.bound.recip(), link]);
            differences(&potential[start..], gains, &mut slopes);
            change(row, &mut slopes);
            add_transposed(&slopes, gains, &mut sum[start..]);
        }
    }

    /// Writes `(AᵀA)⁻¹·load`.
    pub fn solve(&self, load: &[f64], potential: &mut [f64]) {
        let bins = self.columns / 2 + 1;
        let of = |row: usize| row * bins..(row + 1) * bins;
        let mut spectra = self.workspace.dirty::<Complex<f64>>(self.rows() * bins);
        for (row, load) in load.chunks(self.columns).enumerate() {
            let mut spectrum = self.fft.forward(load, bins, self.workspace);
            if let Some(last) = row.checked_sub(1) {
                let before = bytemuck::cast_slice(&spectra[of(last)]);
                let gain = self.links[last].powi(2);
                vector::add_scaled(bytemuck::cast_slice_mut(&mut spectrum), gain, before);
            }
            spectra[of(row)].fill(Complex::ZERO);
            add_product(&mut spectra[of(row)], 1.0, &self.pivots[of(row)], &spectrum);
        }
        for (row, potential) in potential.chunks_mut(self.columns).enumerate().rev() {
            let (own, after) = spectra[row * bins..].split_at_mut(bins);
            add_product(own, self.links[row].powi(2), &self.pivots[of(row)], after);
            self.fft.inverse(own, potential, self.workspace);
            vector::scale(potential, (self.columns as f64).recip());
        }
    }

    /// A feasible potential near this one: the mean of the nearest above it and below it.
    pub fn feasible(&self, potential: &[f64]) -> Scratch<'w, f64> {
        let [mut below, above] = [1.0, -1.0].map(|sign| {
            let mut field = self.workspace.copy(potential);
            vector::scale(&mut field, sign);
            self.erode(&mut field);
            field
        });
        for (below, above) in below.iter_mut().zip(&*above) {
            *below = (0.5 * (*below - above)).clamp(-self.bound, self.bound);
        }
        below
    }

    /// Lowers `field` as little as leaves no slope over 1.
    fn erode(&self, field: &mut [f64]) {
        let lower = |before: f64, node: &mut f64| {
            *node = node.min(before + 1.0);
            *node
        };
        for row in field.chunks_mut(self.columns) {
            row.iter_mut().fold(f64::INFINITY, lower);
            row.iter_mut().rfold(f64::INFINITY, lower);
        }
        let pairs = 0..self.rows() - 1;
        for row in pairs.clone().chain(pairs.rev()) {
            let gap = self.links[row].recip();
            let (own, next) = field[row * self.columns..].split_at_mut(self.columns);
            for (a, b) in own.iter_mut().zip(next) {
                (*a, *b) = (a.min(*b + gap), b.min(*a + gap));
            }
        }
    }
}

kernel!(
    /// One row of `Aφ`, from the potential of that row and those after it.
    fn differences<I: Isa>(potential: &[f64], gains: [f64; 2], slopes: &mut [f64]) {
        let len = slopes.len() / 3;
        let ((own, next), (sizes, rest)) = (potential.split_at(len), slopes.split_at_mut(len));
        let (along, across) = rest.split_at_mut(len);
        sizes.iter_mut().zip(own).for_each(|(size, a)| *size = gains[0] * a);
        along.iter_mut().zip(own).zip(&own[1..]).for_each(|((slope, a), b)| *slope = b - a);
        along[len - 1] = own[0] - own[len - 1];
        let next = if next.is_empty() { own } else { next };
        across
            .iter_mut()
            .zip(own)
            .zip(next)
            .for_each(|((slope, a), b)| *slope = gains[1] * (b - a));
    }
);

kernel!(
    /// Adds the transpose of [`differences`].
    fn add_transposed<I: Isa>(slopes: &[f64], gains: [f64; 2], sum: &mut [f64]) {
        let len = slopes.len() / 3;
        let ((own, next), (sizes, rest)) = (sum.split_at_mut(len), slopes.split_at(len));
        let (along, across) = rest.split_at(len);
        for (((sum, size), along), across) in own.iter_mut().zip(sizes).zip(along).zip(across) {
            *sum += gains[0] * size - along - gains[1] * across;
        }
        own[1..].iter_mut().zip(along).for_each(|(sum, along)| *sum += along);
        own[0] += along[len - 1];
        next.iter_mut().zip(across).for_each(|(sum, across)| *sum += gains[1] * across);
    }
);

kernel!(
    /// `sum ← sum + gain·weights·bins`.
    fn add_product<I: Isa>(
        sum: &mut [Complex<f64>],
        gain: f64,
        weights: &[f64],
        bins: &[Complex<f64>],
    ) {
        for ((sum, weight), bin) in sum.iter_mut().zip(weights).zip(bins) {
            *sum += bin * (gain * weight);
        }
    }
);

#[cfg(test)]
mod tests {
    use super::*;

    fn jumble(grid: &Grid<'_>) -> Vec<f64> {
        Vec::from_iter((0..grid.field().len()).map(|i| 9.0 * (i as f64).powi(2).sin()))
    }

    #[test]
    fn solving_undoes_the_operator_and_its_transpose() {
        let workspace = Workspace::new();
        for (rows, nodes, bound) in [(1, 1, 0.5), (1, 30, 4.0), (4, 17, 2.0), (5, 40, 300.0)] {
            let gaps = [0.3, 7.0, 1.0, 2.5].into_iter().take(rows - 1);
            let grid = Grid::new(rows, nodes, bound, gaps, &workspace);
            let (potential, mut load, mut found) = (jumble(&grid), grid.field(), grid.field());
            grid.sweep(&potential, &mut load, |_, _| ());
            grid.solve(&load, &mut found);
            assert!(found.iter().zip(&potential).all(|(a, b)| (a - b).abs() < 1e-9), "{rows} rows");
        }
    }

    #[test]
    fn a_feasible_potential_meets_each_constraint_but_that_which_closes_the_ring() {
        let workspace = Workspace::new();
        let grid = Grid::new(4, 20, 3.0, [0.3, 7.0, 1.0].into_iter(), &workspace);
        grid.sweep(&grid.feasible(&jumble(&grid)), &mut grid.field(), |_, slopes| {
            slopes[2 * grid.columns() - 1] = 0.0;
            assert!(vector::peak(slopes) < 1.0 + 1e-12);
        });
    }
}
