//! The misfits, and the trait that they share. `catalog` lists the files in the families' folders.

mod any;
mod catalog;
mod guide;
mod pair;
mod pairs;
mod precision;
mod reach;
mod shot_spectra;
mod traits;
mod wrappers;

pub use any::AnyMisfit;
pub use catalog::*;
pub use pair::{Measurement, Pair, Status};
pub use pairs::Pairs;
pub use traits::{Describe, Misfit};
pub(crate) use traits::{as_a_shot_of_one, compute_as_a_shot_of_one, measure_pair, measure_pairs};
pub use wrappers::{Bandpassed, Normalized, OnsetGained, WeightedSum, Windowed, Wrap};
