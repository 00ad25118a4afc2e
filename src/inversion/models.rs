//! Small tools for models: their error, their density and their smoothing.

use ndarray::{Array2, ArrayView2, Axis};

use crate::error::{Range, Result, same_shape};
use crate::wave::{check_nodes, check_positive};

/// The power of velocity in Gardner's relation.
pub(super) const GARDNER_EXPONENT: f64 = 0.25;

/// The widest Gaussian, in cells.
const MAX_WIDTH: f64 = 1e4;

/// The mean relative error in per cent, `100·mean(|model − truth| / truth)` (Yong 2023, eq. 34).
///
/// # Errors
/// If the shapes differ, there are no nodes, or a value is not positive and finite.
pub fn model_error(model: ArrayView2<'_, f64>, truth: ArrayView2<'_, f64>) -> Result<f64> {
    same_shape(("model", model.shape()), ("truth", truth.shape()))?;
    let nodes = Range::Positive.check("the number of nodes", truth.len() as f64)?;
    check_positive("model", model)?;
    check_positive("truth", truth)?;
    Ok(100.0 * ((&model - &truth) / truth).abs().sum() / nodes)
}

/// Gardner's density `310·v^¼` in kg/m³, from velocity in m/s. At 1500 m/s or less and with no
/// faster node above it, a node is sea water, and gets 1000.
///
/// # Errors
/// If a velocity is not positive and finite.
pub fn gardner_density(velocity: ArrayView2<'_, f64>) -> Result<Array2<f64>> {
    check_positive("velocity", velocity)?;
    let mut density = velocity.to_owned();
    for column in density.columns_mut() {
        let mut in_water = true;
        for node in column {
            // The slack forgives the rounding of a model that was resampled.
            in_water &= *node <= 1500.0 * (1.0 + 1e-6);
            *node = if in_water { 1000.0 } else { 310.0 * node.powf(GARDNER_EXPONENT) };
        }
    }
    Ok(density)
}

/// Smooths by a Gaussian whose standard deviations are `down` and `across` cells.
///
/// The edges are mirrors, so constants pass unchanged and the operator is its own transpose.
///
/// # Errors
/// Unless the values are finite, and each width is from 0 to 10,000.
pub fn smooth(values: ArrayView2<'_, f64>, down: f64, across: f64) -> Result<Array2<f64>> {
    check_nodes("values", values, "finite", f64::is_finite)?;
    Ok(Gaussian::new(down, across)?.apply(values.to_owned()))
}

/// A separable Gaussian filter.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub(super) struct Gaussian {
    widths: [f64; 2],
}

impl Gaussian {
    pub fn new(down: f64, across: f64) -> Result<Self> {
        let range = Range::Between(0.0, MAX_WIDTH);
        Ok(Self { widths: [range.check("down", down)?, range.check("across", across)?] })
    }

    /// The filter that gives this one when it is applied twice.
    pub fn root(self) -> Self {
        Self { widths: self.widths.map(|width| width * std::f64::consts::FRAC_1_SQRT_2) }
    }

    pub fn apply(self, mut values: Array2<f64>) -> Array2<f64> {
        for (axis, width) in self.widths.into_iter().enumerate() {
            if width == 0.0 || values.is_empty() {
                continue;
            }
            let reach = (4.0 * width).ceil() as isize;
            let bell = |cell: isize| (-0.5 * (cell as f64 / width).powi(2)).exp();
            let total: f64 = (-reach..=reach).map(bell).sum();
            let weights: Vec<f64> = (-reach..=reach).map(|cell| bell(cell) / total).collect();
            for mut line in values.lanes_mut(Axis(axis)) {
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
        values
    }
}
