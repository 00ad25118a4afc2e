//! Checks on the values at a model's nodes.

use ndarray::ArrayView2;

use crate::error::{Error, Result};

pub(crate) fn check_positive(property: &'static str, values: ArrayView2<'_, f64>) -> Result<()> {
    check_nodes(property, values, "positive and finite", |value| value > 0.0 && value.is_finite())
}

/// Refuses the first node whose value is not `allowed`, which `range` puts in words.
pub(crate) fn check_nodes(
    property: &'static str,
    values: ArrayView2<'_, f64>,
    range: &str,
    allowed: impl Fn(f64) -> bool,
) -> Result<()> {
    match values.indexed_iter().find(|&(_, &value)| !allowed(value)) {
        Some(((row, column), &value)) => {
            Err(Error::InvalidModel { property, value, row, column, range: range.into() })
        }
        None => Ok(()),
    }
}
