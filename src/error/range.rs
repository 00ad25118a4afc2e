//! Refusing a number that is out of range.

use super::figure::Figure;
use super::kinds::{Error, Result};
use super::shape::one_for_each_trace;

/// The values that a numeric parameter may take. None admits NaN or infinity.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Range {
    Finite,
    Positive,
    NonNegative,
    /// Both ends included.
    Between(f64, f64),
}

impl Range {
    /// Hands `value` back if it is in range.
    pub(crate) fn check(self, name: &'static str, value: f64) -> Result<f64> {
        let inside = match self {
            Self::Finite => true,
            Self::Positive => value > 0.0,
            Self::NonNegative => value >= 0.0,
            Self::Between(low, high) => (low..=high).contains(&value),
        };
        if inside && value.is_finite() {
            return Ok(value);
        }
        Err(Error::OutOfRange { name, value, range: self.in_words() })
    }

    /// Checks a list that has one value for each of so many `traces`. `names` are its own, and an
    /// entry's.
    pub(crate) fn check_per_trace(
        self,
        names: [&'static str; 2],
        values: &[f64],
        traces: usize,
    ) -> Result<()> {
        one_for_each_trace(names[0], values.len(), traces)?;
        values.iter().enumerate().try_for_each(|(trace, &value)| {
            self.check(names[1], value).map(drop).map_err(|error| error.in_trace(trace))
        })
    }

    pub(crate) fn in_words(self) -> String {
        match self {
            Self::Finite => "finite".into(),
            Self::Positive => "positive and finite".into(),
            Self::NonNegative => "finite and not negative".into(),
            Self::Between(low, high) => format!("from {} to {}", Figure(low), Figure(high)),
        }
    }
}
