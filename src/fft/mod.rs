//! Fourier transforms: of one signal, of its lowest band alone, and of eight side by side.
//!
//! All rest on the one transform in `stages`. `rustfft` did the whole-band ones no faster, and its
//! kernels for every length took nearly half of a user's build.

mod butterfly;
mod chirp;
mod complex;
mod convolution;
mod eighths;
mod lane;
mod lengths;
mod moment;
mod narrow;
pub(crate) mod real;
mod stages;
mod twiddles;
mod whole;

pub use chirp::ChirpZ;
pub use convolution::Convolution;
pub use lane::LaneFft;
pub use lengths::{fast_length, fastest_length, length_with_factor, padded_length};
pub use moment::Moment;
pub use real::RealFft;
