//! The misfits, and the trait that they share.

mod catalog;
mod pair;
mod precision;
mod traits;
mod wrappers;

// The families.
mod attribute;
mod matching;
mod registration;
mod residual;
mod transport;

pub use catalog::*;
pub use pair::{Measurement, Pair, Status};
pub(crate) use traits::measure_pair;
pub use traits::{Describe, Misfit};
pub use wrappers::{Bandpassed, Normalized, OnsetGained, WeightedSum, Windowed, Wrap};
