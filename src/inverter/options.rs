//! What a user may say about a run. Nothing has to be said.

use std::io::{self, Write};

use crate::options::{Configure, choices, serde_by_fields, settings};
use crate::stored::{Source, Stored};

choices! {
    /// Whether the solver fires the wavelet of the data.
    pub enum Wavelet {
        /// It fires any that covers the band, and its predictions are filtered. There is one filter
        /// for the survey, or one for each shot if the shots turn out to differ.
        Estimate,
        /// It does.
        Known,
        /// As estimate, always with one filter for the survey.
        Shared,
        /// As estimate, always with one filter for each shot.
        EachShot,
    }
}

settings! {
    /// The options of an inversion.
    #[derive(Copy)]
    pub struct Options {
        /// The most steps that need a gradient. A run may end sooner.
        #[option(range = Between(1, 1_000_000_000))]
        gradients: usize = 400,
        /// The most shots in a step, for a survey too large to simulate whole. By default it is all.
        #[option(range = Between(1, 1_000_000_000))]
        batch: Option<usize>,
        /// Whether the solver fires the wavelet of the data.
        wavelet: Wavelet = Wavelet::Estimate,
        /// Whether the data are from point sources, and are to be corrected for a two-dimensional
        /// solver.
        point_source: bool = false,
        /// The weight on the total variation of the change from the start. At 1, a change must lower
        /// the misfit by 1 % to be worth 1 % more variation in a wavelength. By default our own stages
        /// choose it, and it is 0 in yours.
        #[option(range = NonNegative)]
        total_variation: Option<f64>,
        /// The data's dominant frequency. By default it is found as a recipe finds it.
        #[option(unit = "hertz", range = Positive)]
        frequency: Option<f64>,
        /// The waves' typical speed, in the units of the spacing and of `dt`, which says how long a
        /// wavelength is. By default it is the mean of the parameter called vp, v, c, vs or
        /// velocity, or else of the first.
        #[option(range = Positive)]
        speed: Option<f64>,
        /// The most threads that measure a shot; by default, those of the current pool. The result does
        /// not depend on it.
        #[option(range = Between(1, 1_000_000))]
        threads: Option<usize>,
        /// The ground's quality factor, for a solver that has no attenuation. Its predictions are
        /// given the loss of that one Q throughout, which suits soil and not water.
        #[option(range = Between(1, 1_000_000_000))]
        quality: Option<f64>,
    }

    pub fn new();
}

serde_by_fields!(Options);

/// By name, so that a new option needs no new format.
impl Stored for Options {
    fn write(&self, to: &mut dyn Write) -> io::Result<()> {
        let words = self.options().into_iter().map(|(name, value)| format!("{name}={value} "));
        String::from_iter(words).write(to)
    }

    fn read(from: &mut Source<'_>) -> Option<Self> {
        Self::from_text(&String::read(from)?).ok()
    }
}
