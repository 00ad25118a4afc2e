//! Misfits that warp one trace onto the other.

pub mod rgls;
pub mod warping;
