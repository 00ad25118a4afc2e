//! Misfits of one attribute of a trace: its shape, its envelope or its phase.

pub mod envelope;
pub mod exponentiated_phase;
pub mod global_correlation;
