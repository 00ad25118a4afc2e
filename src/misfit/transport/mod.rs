//! Optimal transport and alignment.

pub mod graph_space_transport;
mod reach;
pub mod soft_dtw;
pub mod wasserstein;
