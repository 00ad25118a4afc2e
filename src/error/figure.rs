//! Numbers as messages show them.

use std::fmt;

/// A number in a message: plain where that is short, with an exponent where it is not.
pub(crate) struct Figure(pub f64);

impl Figure {
    /// To three significant digits.
    pub(crate) fn rounded(value: f64) -> Self {
        Self(format!("{value:.2e}").parse().unwrap_or(value))
    }
}

impl fmt::Display for Figure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // Twelve digits hide the rounding of a product such as 3 × 0.1.
        let value: f64 = format!("{:.11e}", self.0).parse().unwrap_or(self.0);
        if value == 0.0 || (1e-4..1e9).contains(&value.abs()) {
            write!(f, "{value}")
        } else {
            write!(f, "{value:e}")
        }
    }
}
