//! The misfits, and the trait that they share.

mod catalog;
mod pair;
mod traits;
mod wrappers;

// Residuals, correlations and matching filters.
mod awi;
mod lawi;
mod least_squares;
mod penalized_correlation;
mod penalized_deconvolution;
mod traveltime;

// Registration.
mod rgls;
mod warping;

// Robust norms, instantaneous attributes, transport and alignment.
mod envelope;
mod exponentiated_phase;
mod global_correlation;
mod graph_space_transport;
mod huber;
mod precision;
mod reach;
mod soft_dtw;
mod student_t;
mod wasserstein;

pub use catalog::*;
pub use pair::{Measurement, Pair, Status};
pub(crate) use traits::measure_pair;
pub use traits::{Describe, Misfit};
pub use wrappers::{Bandpassed, Normalized, OnsetGained, WeightedSum, Windowed, Wrap};
