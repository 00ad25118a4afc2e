//! A misfit measured on traces of equal energy.

use super::boilerplate::wrapper;
use crate::error::Result;
use crate::misfit::{Call, Describe, Misfit, Pair, Processed};
use crate::sample::Sample;
use crate::signal::Unit;

/// A misfit `M` measured on traces scaled to unit energy, from
/// [`Wrap::normalized`](super::Wrap::normalized):
///
/// ```text
/// J = M(p/‖p‖, d/‖d‖)          ‖x‖² = ∫x² dt
/// ```
///
/// The adjoint source includes the derivative of `‖p‖`. A pair with a silent trace is skipped.
/// [`AmplitudeAnomaly`](crate::AmplitudeAnomaly) refuses to measure such traces.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(deny_unknown_fields))]
pub struct Normalized<M> {
    misfit: M,
}

impl<M> Normalized<M> {
    pub(super) fn new(misfit: M) -> Self {
        Self { misfit }
    }

    /// The misfit inside.
    pub fn misfit(&self) -> &M {
        &self.misfit
    }

    pub(crate) fn map<N>(self, convert: impl Fn(M) -> N) -> Normalized<N> {
        Normalized::new(convert(self.misfit))
    }
}

wrapper!(Normalized, "normalized", is_local = true, |self, call| normalized(call, &self.misfit));

#[inline(never)]
fn normalized<T: Sample>(call: Call<'_, T>, misfit: &dyn Misfit<T>) -> Result<()> {
    let (gain, workspace) = (call.pairs.dt().sqrt().recip(), call.workspace);
    let process = |pair: Pair<'_, T>| {
        let [predicted, observed] = (!pair.is_silent()).then(|| pair.units(workspace))?;
        let traces = [&predicted, &observed].map(|unit| unit.scaled(gain, workspace));
        let anchor = pair.anchor().map(|it| Unit::of(it, workspace).scaled(gain, workspace));
        let gains = [gain / predicted.norm, gain / observed.norm];
        let adjoint = move |source: &mut [T]| predicted.adjoint(source, gain);
        Some(Processed::new(traces, anchor, adjoint).with_gains(gains).with_equal_energies())
    };
    call.processed(process, &|call| call.measure(misfit))
}
