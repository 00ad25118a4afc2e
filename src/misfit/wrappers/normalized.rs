//! A misfit measured on traces of equal energy.

use crate::error::Result;
use crate::misfit::{Describe, Measurement, Misfit, Pair, measure_pair};
use crate::sample::Sample;
use crate::signal::unit::Unit;
use crate::simd::vector;
use crate::workspace::Workspace;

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

impl<M: Describe> Describe for Normalized<M> {
    fn name(&self) -> &str {
        "normalized"
    }

    fn is_exact_gradient(&self) -> bool {
        self.misfit.is_exact_gradient()
    }
}

impl<T: Sample, M: Misfit<T>> Misfit<T> for Normalized<M> {
    fn compute(
        &self,
        pair: Pair<'_, T>,
        mut source: Option<&mut [T]>,
        workspace: &Workspace,
    ) -> Result<Measurement> {
        if pair.is_silent() {
            return Ok(Measurement::SKIPPED);
        }
        let gain = pair.dt().sqrt().recip();
        let with_unit_energy = |unit: &Unit<'_, T>| {
            let mut samples = workspace.copy(&unit.samples);
            vector::scale(&mut samples, gain);
            samples
        };
        let units = pair.units(workspace);
        let [predicted, observed] = units.each_ref().map(with_unit_energy);
        let anchor =
            pair.anchor().map(|a| with_unit_energy(&Unit::new(a, vector::peak(a), workspace)));
        let least = [0, 1].map(|side| pair.min_amplitudes()[side] / units[side].norm * gain);
        let pair = Pair::new(&predicted, &observed, pair.dt())?
            .anchored(anchor.as_deref())
            .with_min_amplitudes(least);

        let measurement = measure_pair(&self.misfit, pair, source.as_deref_mut(), workspace)?;
        if let Some(source) = source {
            units[0].adjoint(source, gain);
        }
        Ok(measurement)
    }
}
