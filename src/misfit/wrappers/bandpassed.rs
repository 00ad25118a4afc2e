//! A misfit measured in a frequency band.

use super::through::{Call, Processed, wrapper};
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
}

impl<M> Bandpassed<M> {
    /// Wraps `misfit` in a filter of any order.
    pub fn new(misfit: M, bandpass: Bandpass) -> Self {
        Self { misfit, bandpass }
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
        Bandpassed::new(convert(self.misfit), self.bandpass)
    }
}

wrapper!(Bandpassed, "bandpassed", |self, call| filtered(call, &self.bandpass, &self.misfit));

#[inline(never)]
fn filtered<T: Sample>(
    call: Call<'_, T>,
    bandpass: &Bandpass,
    misfit: &dyn Misfit<T>,
) -> Result<()> {
    let (sampling, workspace) = (call.pairs.sampling, call.workspace);
    bandpass.check_sampling(sampling)?;
    let filter = |trace: &mut [T]| bandpass.filter(trace, sampling.dt, workspace);
    call.through(misfit, |pair| Some(Processed::by_symmetric(filter, pair, workspace)))
}
