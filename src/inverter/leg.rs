//! One stage of a run, in plain figures.

use std::sync::Arc;

use crate::misfit::Misfit;
use crate::stored::stored;

/// A misfit of both precisions.
pub trait Both: Misfit<f32> + Misfit<f64> {}
impl<M: Misfit<f32> + Misfit<f64>> Both for M {}

/// The misfits of a user's stages. They are code, so a saved run does not hold them.
#[derive(Clone, Default)]
pub struct Misfits(pub Vec<Arc<dyn Both>>);

impl std::fmt::Debug for Misfits {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_list().entries(self.0.iter().map(|misfit| misfit.name())).finish()
    }
}

/// Lengths are `(down, across)`, in wavelengths.
#[derive(Debug, Clone, PartialEq)]
pub struct Leg {
    pub aim: Aim,
    pub iterations: usize,
    pub smoothing: (f64, f64),
    pub model_smoothing: (f64, f64),
    /// The share of the model, from the top, whose mean velocity gives the wavelength.
    pub depth_share: f64,
    /// Whether each update also has a broad part, which carries the trend to where few waves go.
    pub is_broadened: bool,
    /// Whether the traces are filtered so that the residual at the start is white.
    pub is_whitened: bool,
    /// The power of depth that weights the updates of a survey from the surface.
    pub depth_power: f64,
    /// Whether an illumination, if the solver gives one, takes the place of that.
    pub takes_light: bool,
    /// The weight on total variation.
    pub variation: f64,
    /// The share of the value that an iteration must gain, on average, for the stage to go on.
    pub least_gain: f64,
}

/// What a stage minimises.
#[derive(Debug, Clone, PartialEq)]
pub enum Aim {
    /// Onset-gained LAWI, with this `sigma` in periods and this `level`, below `top` times the data's
    /// frequency.
    Onsets { sigma: f64, level: f64, top: f64 },
    /// Normalised least squares below `top`, by a filter of this `order`. If it `favours_late` arrivals,
    /// traces are first multiplied by time.
    Fit { top: f64, order: usize, favours_late: bool },
    /// One of the user's [`Misfits`].
    Given {
        index: usize,
        name: String,
        is_exact: bool,
        /// Whether it is a recipe's, and so takes each trace at unit energy.
        is_normalized: bool,
    },
}

stored!(struct Leg {
    aim, iterations, smoothing, model_smoothing, depth_share, is_broadened, is_whitened, depth_power, takes_light,
    variation, least_gain
});
stored!(enum Aim { 0: Onsets { sigma, level, top },
    1: Fit { top, order, favours_late },
    2: Given { index, name, is_exact, is_normalized } });

impl Aim {
    pub fn is_exact(&self) -> bool {
        !matches!(self, Self::Given { is_exact: false, .. })
    }
}
