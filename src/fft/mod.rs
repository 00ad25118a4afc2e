//! Fourier transforms: of one real signal, of its lowest band alone, and of eight side by side.

mod butterfly;
mod lane;
mod lengths;
mod narrow;
pub(crate) mod real;
mod twiddles;

pub use lane::LaneFft;
pub use lengths::{fast_length, fastest_length, length_with_factor, pad, padded_length};
pub use real::{RealFft, transform, transform_into};
