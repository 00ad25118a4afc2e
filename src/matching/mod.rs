//! Matching filters, which turn one trace into the other, and the penalty on their lags.
//!
//! Everything here works on traces of unit norm, with transforms that are not normalised. Only the
//! bins from 0 Hz to the band's top are stored; a sum "over the band" counts both signs of
//! frequency. The gradient `Ḡ` of `J` with respect to a spectrum `G` is defined by
//! `δJ = Σ conj(Ḡ)·δG`, so the transpose of a forward transform is the inverse one.

mod band;
mod filter;
mod local;
mod peak;
mod penalty;
mod spectra;
mod spectral;
mod wiener;

pub(crate) use filter::Filter;
pub use filter::MatchingFilter;
pub(crate) use local::{LocalEstimator, LocalMatching};
pub use local::{LocalFilter, Weighting};
pub(crate) use peak::{Interpolant, slope_gradient};
pub use penalty::Penalty;
pub(crate) use penalty::{LagPenalty, penalty_setters};
pub(crate) use spectra::Spectra;
pub use spectral::{Direction, Solver};
pub(crate) use spectral::{Estimator, Method};

use crate::error::{Figure, Range, Result};
use crate::options::{Field, choices};
use crate::signal::{Sampling, steps_within};

/// What a matching filter tends to at frequencies where the data are below the water level.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Regularization {
    /// Zero. Only events that are in both traces are measured.
    #[default]
    Zero,
    /// A spike at zero lag, which is what a perfect fit gives (Yong et al. 2022, eq. 11). It is
    /// steadier on noisy data, and it lets observed events that nothing predicts into the gradient.
    Delta,
}

choices!(Regularization { Zero = "zero", Delta = "delta" });

impl Regularization {
    /// The `κ` of `W = B·(conj(D)·P + κ·ε)/(|D|² + ε)`.
    pub(crate) fn prior(self) -> f64 {
        f64::from(self == Self::Delta)
    }
}

/// The levels for which `f32` can still hold every intermediate result.
pub(crate) const LEVELS: Range = Range::Between(1e-12, 1e12);

/// The settings that every deconvolution has.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Matching {
    pub max_frequency: Option<f64>,
    pub water_level: f64,
    pub regularization: Regularization,
}

impl Default for Matching {
    fn default() -> Self {
        Self { max_frequency: None, water_level: 0.01, regularization: Regularization::Zero }
    }
}

impl Matching {
    pub fn fields(&mut self) -> Vec<Field<'_>> {
        let band = "Top of the band, in hertz; from the observed spectrum if unset. Set it for noisy data.";
        let level = "Water level, as a fraction of the observed trace's mean power in the band.";
        let prior = "What the filter tends to below the water level.";
        vec![
            Field::new("max_frequency", &mut self.max_frequency, band).within(Range::Positive),
            Field::new("water_level", &mut self.water_level, level).within(LEVELS),
            Field::new("regularization", &mut self.regularization, prior),
        ]
    }

    /// Refuses a band that is beyond Nyquist, or too narrow for the record to resolve.
    pub fn suits(&self, sampling: Sampling) -> Result<()> {
        let Some(max_frequency) = self.max_frequency else { return Ok(()) };
        sampling.admits_frequency("max_frequency", max_frequency)?;
        let least = steps_within(sampling.nyquist() / max_frequency).saturating_add(1);
        if sampling.samples < least {
            let lowest = Figure(0.5 / sampling.duration());
            let range = format!("above {lowest} Hz (it needs at least {least} samples)");
            return Err(sampling.refuse("max_frequency", max_frequency, range));
        }
        Ok(())
    }
}

/// The setters of a misfit with a field `matching: Matching`.
macro_rules! matching_setters {
    () => {
        /// Sets the top of the band, in hertz. The band is flat up to 0.8 times this.
        ///
        /// The default is 1.25 times the frequency below which 99.99 % of the observed trace's
        /// energy lies. Noise, or an event cut by the record's end, pushes that towards Nyquist,
        /// which is slow and lets the noise in, so set it for field data.
        ///
        /// # Errors
        /// Unless it is positive and finite.
        pub fn with_max_frequency(mut self, max_frequency: f64) -> $crate::Result<Self> {
            self.matching.max_frequency = Some(max_frequency);
            self.validated()
        }

        /// Sets the water level, as a fraction of the observed trace's mean power in the band. The
        /// default is 0.01; noisy data want up to 0.1.
        ///
        /// # Errors
        /// Unless it is from 1e-12 to 1e12.
        pub fn with_water_level(mut self, water_level: f64) -> $crate::Result<Self> {
            self.matching.water_level = water_level;
            self.validated()
        }

        /// Sets what the filter tends to below the water level. The default is zero.
        #[must_use]
        pub fn with_regularization(mut self, regularization: $crate::Regularization) -> Self {
            self.matching.regularization = regularization;
            self
        }
    };
}

pub(crate) use matching_setters;
