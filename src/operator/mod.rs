//! Linear steps on traces, each with its exact transpose.
//!
//! An operator works on arrays by itself, [composes](Linear::then) with others, and
//! [wraps any misfit](crate::Wrap::through). [`dot_test`](crate::check::dot_test) tests its transpose.
//!
//! | operator | what it does |
//! |---|---|
//! | [`Mute`], [`Window`](crate::Window) | multiplies by weights, or by a taper |
//! | [`Bandpass`](crate::signal::Bandpass) | filters with zero phase |
//! | [`Resample`] | interpolates onto other times |
//! | [`Detrend`] | removes a line |
//! | [`Rotation`] | turns two horizontal components to radial and transverse |
//! | [`Derivative`] | takes central differences |
//! | [`WaveletFilter`](crate::field::WaveletFilter) | gives a prediction the observed wavelet |
//! | [`PointSource`](crate::field::PointSource) | turns a point source's waves into a line's |
//!
//! ```
//! use seismisfit::check::dot_test;
//! use seismisfit::operator::{Derivative, Resample};
//! use seismisfit::{LeastSquares, Linear, Misfit, Wrap};
//!
//! // Compare velocities, at half the rate.
//! let steps = Derivative::new().then(Resample::new(0.008)?);
//! assert!(dot_test::<f64>(&steps, 500, 0.004)?.passed);
//! let source = LeastSquares::new().through(steps).adjoint_source(&[1.0; 500], &[0.0; 500], 0.004)?;
//! assert_eq!(source.len(), 500);
//! # Ok::<(), seismisfit::Error>(())
//! ```

mod bandpass;
mod derivative;
mod detrend;
mod interpolation;
mod mute;
mod resample;
mod rotation;
mod traits;

pub use derivative::Derivative;
pub use detrend::Detrend;
pub use mute::Mute;
pub use resample::{Ends, Resample};
pub use rotation::Rotation;
pub use traits::{Chain, Linear, Operator};
pub(crate) use traits::{Way, group_size};
