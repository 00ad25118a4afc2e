//! Small tools for models: their error, their density and their smoothing.

use ndarray::{Array2, ArrayView2};

use crate::error::{Range, Result, same_shape};
use crate::nodes::{check_nodes, check_positive};
use crate::optimize::Gaussian;

/// The power of velocity in Gardner's relation.
pub(super) const GARDNER_EXPONENT: f64 = 0.25;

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
    let mut smoothed = values.to_owned();
    Gaussian::new(down, across)?.apply(smoothed.view_mut().into_dyn());
    Ok(smoothed)
}
