//! Correlations and matching filters.

pub mod awi;
pub mod lawi;
pub mod penalized_correlation;
pub mod penalized_deconvolution;
pub mod traveltime;
