//! The options that the matching filters share.

use crate::error::{Figure, Result};
use crate::options::{choices, settings};
use crate::signal::{Sampling, steps_within};

choices! {
    /// What a matching filter tends to at frequencies where the data are below the water level.
    pub enum Regularization {
        /// Zero. Only events that are in both traces are measured.
        Zero,
        /// A spike at zero lag, which is what a perfect fit gives (Yong et al. 2022, eq. 11). It is
        /// steadier on noisy data, and it lets observed events that nothing predicts into the gradient.
        Delta,
    }
}

impl Regularization {
    /// The `κ` of `W = B·(conj(D)·P + κ·ε)/(|D|² + ε)`.
    pub(crate) fn prior(self) -> f64 {
        f64::from(self == Self::Delta)
    }
}

settings! {
    /// The options that every deconvolution has.
    #[derive(Copy)]
    pub(crate) struct Matching {
        /// The top of the band, which is flat up to 0.8 times this. By default it is 1.25 times the
        /// frequency below which 99.99 % of the observed trace's energy lies. Noise, or an event cut
        /// by the record's end, pushes that towards Nyquist, which is slow and lets the noise in, so
        /// set it for field data.
        #[option(unit = "hertz", range = Positive)]
        max_frequency: Option<f64>,
        /// `ε`, as a fraction of the observed trace's mean power in the band. Noisy data want up to
        /// 0.1.
        #[option(range = Between(1e-12, 1e12))]
        water_level: f64 = 0.01,
        /// What the filter tends to below the water level: `κ` is 0 for zero, and 1 for delta.
        regularization: Regularization = Regularization::Zero,
    }
}

/// Refuses a band that is beyond Nyquist, or too narrow for the record to resolve.
pub(crate) fn check_band(max_frequency: Option<f64>, sampling: Sampling) -> Result<()> {
    let Some(max_frequency) = max_frequency else { return Ok(()) };
    sampling.admits_frequency("max_frequency", max_frequency)?;
    let least = steps_within(sampling.nyquist() / max_frequency).saturating_add(1);
    if sampling.samples < least {
        let lowest = Figure(0.5 / sampling.duration());
        let range = format!("above {lowest} Hz (it needs at least {least} samples)");
        return Err(sampling.refuse("max_frequency", max_frequency, range));
    }
    Ok(())
}
