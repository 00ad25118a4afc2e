//! Matching filters, which turn one trace into the other, and the penalty on their lags.
//!
//! Everything here works on traces of unit norm, with transforms that are not normalised. Only the
//! bins from 0 Hz to the band's top are stored; a sum "over the band" counts both signs of
//! frequency. The gradient `Ḡ` of `J` with respect to a spectrum `G` is defined by
//! `δJ = Σ conj(Ḡ)·δG`, so the transpose of a forward transform is the inverse one.

pub(crate) mod band;
mod filter;
mod local;
mod peak;
mod penalty;
mod record;
mod settings;
mod shift;
mod spectra;
mod spectral;
mod transfer;
mod wiener;

pub(crate) use filter::Filter;
pub use filter::MatchingFilter;
pub(crate) use local::{Cells, FrameBand, LocalEstimator, LocalMatching, compare_frames};
pub use local::{LocalFilter, Weighting};
pub use penalty::Penalty;
pub(crate) use penalty::{LagPenalty, penalty_setter};
pub use settings::Regularization;
pub(crate) use settings::{Matching, check_band};
pub(crate) use shift::{LagSearch, Shift};
pub(crate) use spectra::Spectra;
pub use spectral::{Direction, Solver};
pub(crate) use spectral::{Estimator, Method};
pub(crate) use transfer::{Products, Transfer};
