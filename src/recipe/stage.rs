//! What an FWI code needs to run one stage.

use crate::misfit::AnyMisfit;

/// One stage of a [`Recipe`](super::Recipe).
///
/// Smoothing is by a Gaussian, whose standard deviations are given as `(down, across)` in
/// wavelengths. A wavelength is the mean velocity of the model at the start of the stage, over the
/// recipe's [frequency](super::Recipe::frequency).
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Stage {
    /// What to minimise, on whole traces, with no weights or mute.
    pub misfit: AnyMisfit,
    /// The iterations of the optimiser.
    pub iterations: usize,
    /// The smoothing of each update.
    pub smoothing: (f64, f64),
    /// The smoothing of the model, once, before the stage. It is `(0, 0)` for none.
    pub model_smoothing: (f64, f64),
    /// The weight on each node's update.
    pub preconditioner: Preconditioner,
    /// Whether the misfit has a wide basin, to cure cycle skipping. If not, it fits the waveforms.
    pub is_wide: bool,
}

impl Stage {
    /// A stage that fits the waveforms, with no smoothing and the [`Depth`](Preconditioner::Depth)
    /// preconditioner. Set its other fields as you need.
    pub fn new(misfit: impl Into<AnyMisfit>, iterations: usize) -> Self {
        Self {
            misfit: misfit.into(),
            iterations,
            smoothing: (0.0, 0.0),
            model_smoothing: (0.0, 0.0),
            preconditioner: Preconditioner::Depth,
            is_wide: false,
        }
    }
}

/// How a [`Stage`] weights the update of each node. Only ratios between nodes matter.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Preconditioner {
    /// The square root of the node's depth.
    Depth,
    /// `1/(h/max(h) + 0.001)`, for the illumination `h` of the model at the start of the stage: the
    /// diagonal pseudo-Hessian, summed over the shots.
    Illumination,
}

impl std::fmt::Display for Preconditioner {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(match self {
            Self::Depth => "depth",
            Self::Illumination => "illumination",
        })
    }
}
