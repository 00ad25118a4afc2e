//! Misfits for codes that solve for one frequency at a time.
//!
//! Data are complex, by receiver and frequency. An adjoint source `r` is `∂J/∂Re p + i·∂J/∂Im p`, so
//!
//! ```text
//! δJ = Re Σ conj(r)·δp
//! ```
//!
//! and least squares gives `r = p − d`. If `A·u = s` and `p = R·u`, solve `Aᴴ·λ = Rᵀ·r`. The gradient in a
//! parameter `m` is then `−Re(λᴴ·∂A/∂m·u)`.
//!
//! Codes differ in the [`Sign`] of their transform, so that one's data are the conjugates of another's.
//! No value here depends on that, and the adjoint source comes in the convention of the data.
//!
//! ```
//! use seismisfit::frequency::{Phase, Spectra};
//! use seismisfit::ndarray::array;
//! use seismisfit::num_complex::Complex;
//!
//! let predicted = array![[Complex::from_polar(2.0, 0.3)]]; // [receiver, frequency]
//! let observed = array![[Complex::from_polar(1.0, 0.1)]];
//! let found = Spectra::new(predicted.view(), observed.view(), [5.0])?.measure(&Phase::new())?;
//! assert!((found.value - 0.5 * 0.2 * 0.2).abs() < 1e-12);
//! # Ok::<(), seismisfit::Error>(())
//! ```
//!
//! [`GradientCheck::check_complex`](crate::check::GradientCheck::check_complex) tests such a source,
//! and names a wrong conjugate.

mod awi;
mod catalog;
mod misfit;
mod pointwise;
mod source;
mod spectra;
mod transform;

pub use awi::Awi;
pub use catalog::{from_options, from_text};
pub use misfit::{SpectralMisfit, SpectralPair};
pub use pointwise::{Amplitude, LeastSquares, Logarithmic, Phase};
pub use spectra::{Spectra, SpectralMeasurement};
pub use transform::{Sign, transform};
