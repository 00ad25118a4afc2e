//! A misfit measured in a frequency band.

use super::measure_through;
use crate::error::Result;
use crate::misfit::{Describe, Measurement, Misfit, Pair, measure_pair};
use crate::sample::Sample;
use crate::signal::Bandpass;
use crate::workspace::Workspace;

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

impl<M: Describe> Describe for Bandpassed<M> {
    fn name(&self) -> &str {
        "bandpassed"
    }

    fn is_exact_gradient(&self) -> bool {
        self.misfit.is_exact_gradient()
    }
}

impl<T: Sample, M: Misfit<T>> Misfit<T> for Bandpassed<M> {
    fn compute(
        &self,
        pair: Pair<'_, T>,
        source: Option<&mut [T]>,
        workspace: &Workspace,
    ) -> Result<Measurement> {
        self.bandpass.suits(pair.sampling())?;
        let filter = |trace: &mut [T]| self.bandpass.filter(trace, pair.dt(), workspace);
        let measure = |pair: Pair<'_, T>, source: Option<&mut [T]>| {
            measure_pair(&self.misfit, pair, source, workspace)
        };
        measure_through(filter, measure, pair, source, workspace)
    }
}
