//! Arithmetic on lanes and on slices, at the processor's full speed. It knows nothing of signals, and
//! has all of the library's `unsafe` code.

pub mod avx;
pub mod elementary;
pub mod float_mode;
pub mod lanes;
mod shuffle;
pub mod vector;
