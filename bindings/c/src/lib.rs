//! The C interface of `seismisfit`. `include/seismisfit.h` is generated from this crate, so the
//! comments on its public items are written for C programmers.

// This crate is the C boundary. Every pointer is checked, as far as one can be, in `memory`.
#![allow(unsafe_code)]

mod check;
mod error;
mod frequency;
mod hessian;
mod inverter;
mod joint;
mod measure;
mod memory;
mod meter;
mod misfit;
mod recipe;
mod report;
mod run;
mod setup;
mod shape;
mod step;
mod windows;

use std::ffi::c_char;

pub use check::*;
pub use error::*;
pub use frequency::*;
pub use hessian::*;
pub use inverter::*;
pub use joint::*;
pub use measure::*;
pub use meter::*;
pub use misfit::*;
pub use recipe::*;
pub use report::*;
pub use run::*;
pub use setup::*;
pub use shape::*;
pub use step::*;
pub use windows::*;

/// The library's version, such as "0.1.0". Do not free it.
#[unsafe(no_mangle)]
pub extern "C" fn seismisfit_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}
