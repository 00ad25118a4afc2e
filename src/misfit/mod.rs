//! The misfits, and the trait that they share. `catalog` lists the files in the families' folders.

mod any;
mod call;
mod catalog;
mod differences;
mod few;
mod guide;
mod hessian;
mod kind;
mod pair;
mod pairs;
mod precision;
mod probe;
mod processed;
mod reach;
mod shot_spectra;
mod time_frequency;
mod traits;
mod wrappers;

pub use any::AnyMisfit;
pub use call::Call;
pub use catalog::*;
pub use hessian::HessianProduct;
pub(crate) use hessian::{PRODUCT, Products};
pub use kind::Hessian;
pub use pair::{Measurement, Pair, Status};
pub use pairs::Pairs;
pub(crate) use pairs::check_geometry;
pub use processed::Processed;
pub use traits::{Describe, Misfit, as_a_shot_of_one};
pub(crate) use traits::{measure_pair, measure_pairs};
pub use wrappers::{Bandpassed, Normalized, OnsetGained, Through, WeightedSum, Windowed, Wrap};
