//! Fourier transforms: of one signal, of its lowest band alone, and of many side by side.
//!
//! `rustfft` and `realfft` transform a single signal. The stages here do what they cannot: a signal
//! in each lane, whose bins need not be put in order.

mod butterfly;
mod chirp;
mod convolution;
mod lane;
mod lengths;
mod moment;
mod narrow;
mod plans;
pub(crate) mod real;
mod stages;
mod thinning;
mod twiddles;
mod whole;
mod zoom;

pub use chirp::ChirpZ;
pub use convolution::Convolution;
pub use lane::LaneFft;
pub use lengths::{fast_length, fastest_length, length_with_factor, pad, padded_length};
pub use moment::Moment;
pub use real::RealFft;
pub use zoom::Zoom;
