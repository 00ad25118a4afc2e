//! A reference propagator for two-dimensional acoustic waves, with exact gradients.
//!
//! It solves, for the pressure `p` from a wavelet `w` at the point `s`,
//!
//! ```text
//! ∂²p/∂t² / (ρ·v²) − ∇·(∇p / ρ) = w(t)·δ(x − s)
//! ```
//!
//! as particle velocity and pressure on a staggered grid, to second order in time and fourth
//! order in space. Perfectly matched layers (PML) surround the model, and its top may be a free
//! surface instead. The module knows nothing of misfits: it turns any adjoint source into a
//! gradient.
//!
//! ```
//! use seismisfit::ndarray::Array2;
//! use seismisfit::wave::{Model, Point, Propagator, Scheme, Shot, Tape};
//!
//! let model = Model::new(Array2::from_elem((41, 61), 2000.0), 10.0)?;
//! let scheme = Scheme::new(0.002, 200)?.with_recording_stride(2)?;
//! let wavelet = (0..100).map(|step| (f64::from(step) - 50.0) / 12.0).map(|t| t * (-t * t).exp());
//! let shot = Shot::new(Point::new(100.0, 200.0), [Point::new(503.0, 185.5)], wavelet);
//!
//! let propagator = Propagator::<f32>::new(&scheme, &model)?;
//! let mut tape = Tape::new(1 << 20);
//! let forward = propagator.forward(&shot, &mut tape)?;
//!
//! // The traces are the adjoint source of their own energy, ½∫p² dt.
//! let adjoint_source = forward.traces().to_owned();
//! let gradient = forward.velocity_gradient(adjoint_source.view())?;
//! assert_eq!(gradient.dim(), (41, 61));
//! # Ok::<(), seismisfit::Error>(())
//! ```

mod adjoint;
mod grid;
mod imaging;
mod kernel;
mod lanes;
mod medium;
mod model;
mod plane;
mod points;
mod propagator;
mod scheme;
mod tape;

pub use adjoint::{Forward, Gradient};
pub use model::Model;
pub use points::{Point, Shot};
pub use propagator::Propagator;
pub use scheme::Scheme;
pub use tape::Tape;
