//! The two kinds of misfit that our own stages minimise.

use super::data::Data;
use crate::error::Result;
use crate::matching::Regularization;
use crate::misfit::{AnyMisfit, Bandpassed, Lawi, LeastSquares, OnsetGained, Wrap};
use crate::signal::Bandpass;

/// The top of LAWI's band, in multiples of the data's frequency.
const MAX_FREQUENCY: f64 = 1.8;

/// A stage's misfit, with times in periods and frequencies in multiples of the data's. Its value has
/// no unit. Each setting is held within what the time axis allows.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Measure {
    /// Delta-type LAWI with this `sigma`, onset-gained with this `level`.
    Wide { sigma: f64, level: f64 },
    /// Normalised least squares, below `top`. A filter of high `order` keeps the loud middle of the
    /// band from leaking into a fit of its weak low end.
    Fit { top: f64, order: usize },
}

impl Measure {
    /// The misfit, for traces that nobody has screened.
    pub fn screened(self, data: &Data) -> Result<AnyMisfit> {
        Ok(match self {
            Self::Wide { sigma, level } => {
                wide(sigma, level, data)?.with_screening(data.screening)?.into()
            }
            Self::Fit { top, order } => {
                let fit = LeastSquares::new().normalized();
                Bandpassed::new(fit, low_pass(top, order, data)?)
                    .with_screening(data.screening)?
                    .into()
            }
        })
    }
}

pub fn wide(sigma: f64, level: f64, data: &Data) -> Result<OnsetGained<Lawi>> {
    let Data { frequency, sampling, .. } = *data;
    Lawi::new((sigma / frequency).min(sampling.duration()))?
        .with_max_frequency((MAX_FREQUENCY * frequency).min(sampling.nyquist()))?
        .with_regularization(Regularization::Delta)
        .with_time_unit(frequency.recip())?
        .onset_gained(frequency.recip(), level)
}

pub fn low_pass(top: f64, order: usize, data: &Data) -> Result<Bandpass> {
    Bandpass::new(None, (top * data.frequency).min(1.25 * data.sampling.nyquist()))?
        .with_order(order)
}
