//! Gaussian smoothing with mirrored edges, which passes constants and is its own transpose.

use ndarray::{ArrayViewMutD, Axis};

use crate::error::{Range, Result};
use crate::fft::RealFft;
use crate::stored::stored;
use crate::workspace::Workspace;

/// The widest Gaussian, in cells.
const MAX_WIDTH: f64 = 1e4;

/// A separable Gaussian filter.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct Gaussian {
    /// The standard deviation in cells along each axis.
    widths: Vec<f64>,
}

stored!(struct Gaussian { widths });

impl Gaussian {
    /// The filter of a section, from a caller's widths.
    pub fn new(down: f64, across: f64) -> Result<Self> {
        let range = Range::Between(0.0, MAX_WIDTH);
        Ok(Self { widths: vec![range.check("down", down)?, range.check("across", across)?] })
    }

    /// The filter with these `widths`, which are not negative, or the widest there is.
    pub fn of_widths(widths: impl IntoIterator<Item = f64>) -> Self {
        Self { widths: widths.into_iter().map(|width| width.min(MAX_WIDTH)).collect() }
    }

    /// Smooths by sums over each node's neighbours, so what is positive stays so.
    pub fn apply(&self, mut values: ArrayViewMutD<'_, f64>) {
        for (axis, weights) in self.kernels(1.0) {
            let reach = weights.len() as isize / 2;
            for mut line in values.lanes_mut(axis).into_iter().filter(|line| !line.is_empty()) {
                let len = line.len() as isize;
                let mirrored: Vec<f64> = (-reach..len + reach)
                    .map(|cell| cell.rem_euclid(2 * len))
                    .map(|cell| line[cell.min(2 * len - 1 - cell) as usize])
                    .collect();
                for (node, around) in line.iter_mut().zip(mirrored.windows(weights.len())) {
                    *node = around.iter().zip(&weights).map(|(value, weight)| value * weight).sum();
                }
            }
        }
    }

    /// Smooths twice by half the variance, which never turns a gradient uphill. A line and its
    /// mirror image are periodic, so this goes through their spectrum, at one cost for any width.
    pub fn apply_in_halves(&self, shape: &[usize], values: &mut [f64]) {
        let mut values = ArrayViewMutD::from_shape(shape, values).expect("they fill the shape");
        let workspace = Workspace::new();
        for (axis, weights) in self.kernels(std::f64::consts::FRAC_1_SQRT_2) {
            let len = values.len_of(axis);
            if len < 2 {
                continue;
            }
            let (fft, mut period) = (RealFft::of_length(2 * len, &workspace), vec![0.0; 2 * len]);
            for (cell, weight) in (-(weights.len() as isize / 2)..).zip(weights) {
                period[cell.rem_euclid(2 * len as isize) as usize] += weight;
            }
            let response = fft.forward(&period, len + 1, &workspace);
            for mut line in values.lanes_mut(axis) {
                let (own, mirror) = period.split_at_mut(len);
                for ((own, mirror), &value) in
                    own.iter_mut().zip(mirror.iter_mut().rev()).zip(&line)
                {
                    (*own, *mirror) = (value, value);
                }
                let mut spectrum = fft.forward(&period, len + 1, &workspace);
                for (bin, half) in spectrum.iter_mut().zip(response.iter()) {
                    *bin *= half.re * half.re / fft.len() as f64;
                }
                fft.inverse(&spectrum, &mut period[..len], &workspace);
                line.iter_mut().zip(&period).for_each(|(node, &value)| *node = value);
            }
        }
    }

    /// The weights along each axis that is smoothed, for widths that are `factor` times these.
    fn kernels(&self, factor: f64) -> impl Iterator<Item = (Axis, Vec<f64>)> {
        self.widths.iter().enumerate().filter(|(_, width)| **width > 0.0).map(
            move |(axis, width)| {
                let reach = (4.0 * factor * width).ceil() as isize;
                let bell = |cell: isize| (-0.5 * (cell as f64 / (factor * width)).powi(2)).exp();
                let total: f64 = (-reach..=reach).map(bell).sum();
                (Axis(axis), (-reach..=reach).map(|cell| bell(cell) / total).collect())
            },
        )
    }
}

#[cfg(test)]
mod tests {
    use ndarray::ArrayD;

    use super::*;
    use crate::fft::real::tests::jumble;

    #[test]
    fn the_way_through_the_spectrum_matches_the_plain_sums() {
        for (shape, widths) in [([7, 1, 12], [0.4, 2.0, 30.0]), ([11, 6, 2], [3.0, 0.0, 1.0])] {
            let rough = ArrayD::from_shape_vec(&shape[..], jumble(shape.iter().product(), 1));
            let mut fast = rough.unwrap();
            let mut plain = fast.clone();
            Gaussian::of_widths(widths).apply_in_halves(&shape, fast.as_slice_mut().unwrap());
            let half = Gaussian::of_widths(widths.map(|width| width / 2f64.sqrt()));
            half.apply(plain.view_mut());
            half.apply(plain.view_mut());
            assert!((fast - plain).abs().sum() < 1e-12);
        }
    }
}
