//! A pair's Gabor frames, a batch at a time: their matching filters, and other ways to compare them.

mod cells;
mod estimator;
mod framed;
mod kernels;
mod observed;

pub(crate) use cells::{Cells, FrameBand, compare_frames};
pub(crate) use estimator::{LocalEstimator, LocalMatching};
pub use estimator::{LocalFilter, Weighting};
