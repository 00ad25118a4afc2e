//! Inversions that run to their end in one call: of any objective, and with the feature `wave` on the
//! reference propagator. For a solver of your own, see [`inverter`](crate::inverter).
//!
//! A [`Survey`] holds the shots and their data. With a misfit it makes a [`SurveyObjective`],
//! which [`Lbfgs`] minimises. [`run_stages`] chains such runs, to change the misfit, the band or
//! the mute on the way. The optimiser and the stages take any [`Objective`]. [`run_recipe`] does it
//! all in one call, with the stages of a [`Recipe`](crate::Recipe).
//!
//! ```
//! use std::ops::ControlFlow;
//!
//! use seismisfit::LeastSquares;
//! use seismisfit::inversion::{Lbfgs, Survey, SurveyObjective, model_error};
//! use seismisfit::ndarray::Array2;
//! use seismisfit::signal::ricker;
//! use seismisfit::wave::{Model, Point, Scheme, Shot};
//!
//! let uniform = |velocity| Model::new(Array2::from_elem((21, 21), velocity), 10.0);
//! let (truth, start) = (uniform(2050.0)?, uniform(2000.0)?);
//! let wavelet = (0..80).map(|step| ricker(20.0, 0.002 * f64::from(step) - 0.07));
//! let receivers = (0..5).map(|i| Point::new(200.0, 50.0 * f64::from(i)));
//! let shot = Shot::new(Point::new(0.0, 100.0), receivers, wavelet);
//! let survey = Survey::<f32>::simulate(Scheme::new(0.002, 140)?, vec![shot], &truth)?;
//!
//! let mut objective = SurveyObjective::new(&survey, LeastSquares::new(), &start);
//! let outcome = Lbfgs::new(5).with_smoothing(6.0, 6.0)?.minimize(
//!     &mut objective,
//!     start.velocity(),
//!     |_| ControlFlow::Continue(()),
//! )?;
//! assert!(model_error(outcome.parameters.view(), truth.velocity())? < 1.0);
//! # Ok::<(), seismisfit::Error>(())
//! ```

mod lbfgs;
mod models;
mod objective;
mod stages;

pub use lbfgs::{Lbfgs, Outcome, Progress};
pub use models::{gardner_density, model_error, smooth};
pub use objective::{Evaluation, FnObjective, Objective};
pub use stages::{Stage, run_stages};

pub use crate::optimize::Stop;

/// Declares items that call the reference propagator.
macro_rules! with_wave {
    ($($item:item)+) => {$(#[cfg(feature = "wave")] $item)+};
}

with_wave! {
    mod answer;
    mod joint;
    mod joint_cycle;
    mod parametrization;
    mod recipe_run;
    mod selection;
    mod survey;
    mod survey_objective;
    mod tapes;
    mod wavelet;

    pub use answer::SurveySolver;
    pub use joint::JointObjective;
    pub use joint_cycle::{JointCycle, JointOutcome, JointPhase};
    pub use parametrization::Parametrization;
    pub use recipe_run::{RecipeOptions, run_recipe, run_recipe_with};
    pub use survey::Survey;
    pub use survey_objective::SurveyObjective;
}
