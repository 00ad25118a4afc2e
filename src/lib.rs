#![doc = include_str!("../README.md")]

pub mod check;
mod error;
mod fft;
pub mod field;
pub mod frequency;
mod gather;
pub mod inversion;
pub mod inverter;
pub mod joint;
mod matching;
mod memory;
mod misfit;
mod nodes;
pub mod operator;
mod optimize;
pub mod options;
pub mod recipe;
pub mod registration;
mod sample;
pub mod signal;
mod simd;
mod stored;
pub mod windows;
mod workspace;

#[cfg(feature = "wave")]
pub mod wave;

pub use error::{Error, Result};
pub use gather::{Gather, GatherMeasurement, OffsetMute};
pub use inverter::Inverter;
pub use matching::{
    Direction, LocalFilter, MatchingFilter, Penalty, Regularization, Solver, Weighting,
};
pub use misfit::*;
pub use ndarray;
pub use num_complex;
pub use num_traits;
pub use operator::{Linear, Operator};
pub use recipe::Recipe;
pub use sample::Sample;
pub use signal::{Window, Workspace};
// For the bindings, whose hosts may change the floating-point mode.
#[doc(hidden)]
pub use simd::float_mode::in_standard_mode;

/// Runs the manual's Rust code as tests.
#[cfg(doctest)]
#[doc = include_str!("../docs/hosts.md")]
#[doc = include_str!("../docs/joint.md")]
#[doc = include_str!("../docs/registration.md")]
#[doc = include_str!("../docs/writing-a-misfit.md")]
struct Manual;
