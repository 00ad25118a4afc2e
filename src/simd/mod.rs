//! Arithmetic on lanes and on slices, at the processor's full speed. It knows nothing of signals, and
//! has all of the library's `unsafe` code.

pub mod dispatch;
pub mod elementary;
pub mod float_mode;
mod isa;
pub mod lanes;
#[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
mod neon;
pub mod register;
mod shuffle;
pub mod strided;
pub mod vector;
mod width;
#[cfg(target_arch = "x86_64")]
mod x86;

pub(crate) use dispatch::kernel;
pub use isa::Isa;
pub use shuffle::SHUFFLED;
