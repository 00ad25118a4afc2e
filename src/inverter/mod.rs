//! An inversion that runs on any solver: you own the loop, and it makes every decision.
//!
//! A [`Setup`] takes the start and looks at each shot once. The [`Inverter`] then hands out
//! [`Step`]s. Each has a model and the shots to simulate in it, gives back their adjoint sources, and
//! collects the gradient. The run keeps none of the observed data, so you pass a shot's again with
//! each prediction.
//!
//! ```
//! use seismisfit::inverter::{Options, Parameter, Setup, Wavelet};
//! use seismisfit::ndarray::{Array1, Array2, ArrayViewD, array};
//! use seismisfit::signal::ricker;
//!
//! // A solver for a well: a pulse goes down through ten layers, and is recorded below each.
//! let (dt, spacing) = (0.004, 200.0);
//! let simulate = |velocity: ArrayViewD<'_, f64>| {
//!     let arrival = |layer: usize| velocity.iter().take(layer + 1).map(|v| spacing / v).sum::<f64>();
//!     Array2::from_shape_fn((10, 600), |(r, i)| ricker(5.0, i as f64 * dt - 0.4 - arrival(r)))
//! };
//! let back_propagate = |velocity: ArrayViewD<'_, f64>, source: &Array2<f64>| {
//!     Array1::from_shape_fn(10, |layer| {
//!         let mut faster = velocity.to_owned();
//!         faster[layer] += 1e-3;
//!         ((simulate(faster.view()) - simulate(velocity.view())) * source).sum() * dt / 1e-3
//!     })
//! };
//! let truth = Array1::linspace(2000.0, 2900.0, 10).into_dyn();
//! let observed = simulate(truth.view());
//! let receivers = Array2::from_shape_fn((10, 1), |(r, _)| spacing * (r + 1) as f64);
//!
//! let start = Parameter::new("vp", Array1::from_elem(10, 1900.0).view())?;
//! let options = Options::new().with_wavelet(Wavelet::Known);
//! let mut setup = Setup::new([start], &[spacing], dt, options)?;
//! setup.add_shot(&[0.0], receivers.view(), observed.view(), None)?;
//! let mut run = setup.start()?;
//!
//! while let Some(step) = run.ask() {
//!     for &shot in step.shots() {
//!         let predicted = simulate(step.model());
//!         if let Some(source) = step.measure(shot, predicted.view(), observed.view())? {
//!             step.add_gradient(back_propagate(step.model(), &source).view())?;
//!         }
//!     }
//!     run.tell(&step)?;
//! }
//! assert!((&run.model() / &truth - 1.0).abs().sum() / 10.0 < 0.01);
//! println!("{}", run.report());
//! # Ok::<(), seismisfit::Error>(())
//! ```

mod check;
mod component_fit;
mod course;
mod doubts;
mod gathers;
mod grid;
mod leg;
mod look;
mod meter;
mod options;
mod parameter;
mod problem;
mod report;
mod residual;
mod reversals;
mod rows;
mod run;
mod saving;
mod scan;
mod setup;
mod stage;
mod step;
mod tally;
mod task;

pub use check::{SolverCheck, SolverReport};
pub use meter::Meter;
pub use options::{Options, Wavelet};
pub use parameter::Parameter;
pub use report::{Report, ShotReport, StageReport};
#[cfg(feature = "wave")]
pub(crate) use run::Accepted;
pub use run::{Inverter, Progress};
pub use setup::Setup;
pub use step::Step;
pub use tally::Tally;

pub use crate::optimize::Stop;
