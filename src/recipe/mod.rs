//! The stages of an inversion, chosen from the observed data alone.
//!
//! An [`Inverter`](crate::Inverter) runs stages like these, and adapts them as it goes. A [`Recipe`]
//! is a fixed plan in plain data, for a code that keeps its own optimiser:
//!
//! ```
//! use seismisfit::Recipe;
//! use seismisfit::ndarray::Array2;
//! use seismisfit::signal::ricker;
//!
//! let observed = Array2::from_shape_fn((8, 1000), |(trace, sample)| {
//!     ricker(5.0, 0.004 * sample as f64 - 1.0 - 0.1 * trace as f64)
//! });
//! let recipe = Recipe::new(observed.rows(), 0.004, None)?;
//! assert!((recipe.frequency() - 5.3).abs() < 0.1);
//! println!("{recipe}");
//! for stage in &recipe {
//!     // Smooth the model by `stage.model_smoothing`. Then minimise `stage.misfit` for
//!     // `stage.iterations`, with `stage.preconditioner` and `stage.smoothing` on the update.
//! }
//! # Ok::<(), seismisfit::Error>(())
//! ```

pub(crate) mod data;
pub(crate) mod measure;
pub(crate) mod plan;
mod stage;
mod table;

use ndarray::ArrayView1;
pub use stage::{Preconditioner, Stage};

use crate::error::{Error, Range, Result};
use crate::sample::Sample;
use crate::workspace::Workspace;

/// The stages of an inversion that needs no mute, no picks and no good start.
///
/// Wide stages move the first arrivals into place with onset-gained [`Lawi`](crate::Lawi), and take
/// turns with stages that fit the waveforms by least squares, from the lowest band that is not
/// mostly noise. There are at most 300 iterations in all. It prints as a table.
///
/// **Later versions may choose better stages.** To repeat a run exactly, keep the version, or store
/// each stage's misfit and figures.
///
/// The stages were chosen with L-BFGS in velocity, started afresh in each stage, with no step above
/// 5 % of the highest velocity. A sixth of each record must be quiet: see
/// [`OnsetGained`](crate::OnsetGained).
#[derive(Debug, Clone, PartialEq)]
pub struct Recipe {
    frequency: f64,
    stages: Vec<Stage>,
}

impl Recipe {
    /// The recipe for the `observed` traces, such as `gather.rows()`, which are sampled every `dt`
    /// seconds. A few shots that are like the rest will do.
    ///
    /// `frequency` is the data's dominant one in hertz, or `None` to [find it](Self::frequency).
    ///
    /// # Errors
    /// If a sample is not finite, no trace is alive, or a period is shorter than two samples or
    /// longer than the record.
    pub fn new<'a, T: Sample>(
        observed: impl IntoIterator<Item = ArrayView1<'a, T>>,
        dt: f64,
        frequency: impl Into<Option<f64>>,
    ) -> Result<Self> {
        Workspace::local(|workspace| {
            let mut reading = data::Reading::new(dt);
            for (index, trace) in observed.into_iter().enumerate() {
                reading.add(trace, workspace).map_err(|error| match error {
                    Error::NonFinite { .. } => error.in_trace(index),
                    _ => error,
                })?;
            }
            let data = reading.finish(frequency.into(), workspace)?;
            Ok(Self { frequency: data.frequency, stages: plan::stages(&data)? })
        })
    }

    /// A recipe of your own `stages`, for data of this dominant `frequency` in hertz.
    ///
    /// # Errors
    /// Unless the frequency is positive and finite.
    pub fn from_stages(frequency: f64, stages: impl IntoIterator<Item = Stage>) -> Result<Self> {
        let frequency = Range::Positive.check("frequency", frequency)?;
        Ok(Self { frequency, stages: stages.into_iter().collect() })
    }

    /// The frequency that sets every scale, in hertz.
    ///
    /// Unless it was given, it is the centroid of the mean power spectrum of the traces, each less
    /// its mean and scaled to unit energy. Traces that are dead, stuck or only noise are ignored, and
    /// spikes are taken out; the stages' misfits do the same. Noise in all traces that is outside the
    /// signal's band moves the centroid, so filter such data first.
    pub fn frequency(&self) -> f64 {
        self.frequency
    }

    /// The stages, in order.
    pub fn stages(&self) -> &[Stage] {
        &self.stages
    }

    /// The stages, to try another misfit in some of them, or to drop or repeat some.
    pub fn stages_mut(&mut self) -> &mut Vec<Stage> {
        &mut self.stages
    }

    /// The iterations of all stages together.
    pub fn iterations(&self) -> usize {
        self.stages.iter().fold(0, |sum, stage| sum.saturating_add(stage.iterations))
    }
}

impl<'a> IntoIterator for &'a Recipe {
    type Item = &'a Stage;
    type IntoIter = std::slice::Iter<'a, Stage>;

    fn into_iter(self) -> Self::IntoIter {
        self.stages.iter()
    }
}

impl std::fmt::Display for Recipe {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        table::write(f, self.frequency, self.iterations(), &self.stages)
    }
}
