//! The misfits, and the trait that they share. `catalog` lists the files in the families' folders.

mod any;
mod call;
mod catalog;
mod few;
mod guide;
mod pair;
mod pairs;
mod precision;
mod reach;
mod shot_spectra;
mod time_frequency;
mod traits;
mod wrappers;

pub use any::AnyMisfit;
pub use call::{Call, Processed};
pub use catalog::*;
pub use pair::{Measurement, Pair, Status};
pub use pairs::Pairs;
pub(crate) use pairs::check_geometry;
pub use traits::{Describe, Misfit, as_a_shot_of_one};
pub(crate) use traits::{measure_pair, measure_pairs};
pub use wrappers::{Bandpassed, Normalized, OnsetGained, Through, WeightedSum, Windowed, Wrap};
