//! A misfit measured in a frequency band.

use super::boilerplate::wrapper;
use super::screening::{self, screened};
use crate::error::Result;
use crate::misfit::{Describe, Misfit};
use crate::sample::Sample;
use crate::signal::Bandpass;

/// A misfit `M` measured after a zero-phase filter `F`, from
/// [`Wrap::bandpassed`](super::Wrap::bandpassed):
///
/// ```text
/// J = M(F·p, F·d)          r = F·r_M
/// ```
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(deny_unknown_fields))]
pub struct Bandpassed<M> {
    misfit: M,
    bandpass: Bandpass,
    #[cfg_attr(feature = "serde", serde(default, deserialize_with = "screening::load"))]
    screening: Option<f64>,
}

impl<M> Bandpassed<M> {
    /// Wraps `misfit` in a filter of any order.
    pub fn new(misfit: M, bandpass: Bandpass) -> Self {
        Self { misfit, bandpass, screening: None }
    }

    /// Screens each observed trace first, as the stages of a [`Recipe`](crate::Recipe) do.
    ///
    /// Spikes and an offset are taken out. The trace is skipped if it is dead or stuck, or if its
    /// quietest eighth has over `max_floor` times the mean energy, as noise alone has.
    ///
    /// # Errors
    /// Unless `max_floor` is from 0 to 1.
    pub fn with_screening(self, max_floor: f64) -> Result<Self> {
        Ok(Self { screening: Some(screening::checked(max_floor)?), ..self })
    }

    /// The highest noise floor that is measured, if traces are [screened](Self::with_screening).
    pub fn screening(&self) -> Option<f64> {
        self.screening
    }

    /// The misfit inside.
    pub fn misfit(&self) -> &M {
        &self.misfit
    }

    /// The filter.
    pub fn bandpass(&self) -> &Bandpass {
        &self.bandpass
    }

    pub(crate) fn map<N>(self, convert: impl Fn(M) -> N) -> Bandpassed<N> {
        Bandpassed {
            misfit: convert(self.misfit),
            bandpass: self.bandpass,
            screening: self.screening,
        }
    }
}

wrapper!(Bandpassed, "bandpassed", |self, call| {
    screened(call, self.screening, &|call| {
        call.through(&self.bandpass, &|call| call.measure(&self.misfit))
    })
});
