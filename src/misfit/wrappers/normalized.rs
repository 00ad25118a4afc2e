//! A misfit measured on traces of equal energy.

use super::through::{Call, Processed, wrapper};
use crate::error::Result;
use crate::misfit::{Describe, Misfit};
use crate::sample::Sample;
use crate::signal::unit::Unit;
use crate::simd::vector;

/// A misfit `M` measured on traces scaled to unit energy, from
/// [`Wrap::normalized`](super::Wrap::normalized):
///
/// ```text
/// J = M(p/‖p‖, d/‖d‖)          ‖x‖² = ∫x² dt
/// ```
///
/// The adjoint source includes the derivative of `‖p‖`. A pair with a silent trace is skipped.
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

wrapper!(Normalized, "normalized", |self, call| normalized(call, &self.misfit));

#[inline(never)]
fn normalized<T: Sample>(call: Call<'_, T>, misfit: &dyn Misfit<T>) -> Result<()> {
    let (gain, workspace) = (call.pairs.dt().sqrt().recip(), call.workspace);
    let with_unit_energy = |unit: &Unit<'_, T>| {
        let mut samples = workspace.copy(&unit.samples);
        vector::scale(&mut samples, gain);
        samples
    };
    call.through(misfit, |pair| {
        let [predicted, observed] = (!pair.is_silent()).then(|| pair.units(workspace))?;
        let anchor = pair.anchor().map(|anchor| Unit::new(anchor, vector::peak(anchor), workspace));
        Some(Processed {
            traces: [with_unit_energy(&predicted), with_unit_energy(&observed)],
            anchor: anchor.as_ref().map(with_unit_energy),
            gains: [gain / predicted.norm, gain / observed.norm],
            span: None,
            adjoint: move |source: &mut [T]| predicted.adjoint(source, gain),
        })
    })
}
