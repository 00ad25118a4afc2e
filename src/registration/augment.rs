//! Low-frequency augmentation: Baek's eq. 10.

use crate::error::{Error, Result};
use crate::options::choices;
use crate::signal::unit::Unit;
use crate::simd::{kernel, vector};
use crate::workspace::{Scratch, Workspace};

/// The envelope's floor, as a fraction of the observed trace's peak. A lower one lets the slow
/// tails of an event that the record cuts steer the warp.
const ENVELOPE_FLOOR: f64 = 1e-2;

choices! {
    /// How a trace `u` is given the low frequencies that the sweep starts from.
    pub enum Augmentation {
        /// `u + |u + iHu|`, the trace plus its envelope. It alone keeps the polarity.
        Envelope,
        /// `u²`, which favours the loudest events.
        Squared,
        /// `|u|`. It has no derivative at zero, so the misfits with exact gradients refuse it.
        Abs,
    }
}

impl Augmentation {
    /// The option that a misfit with an exact gradient narrows, and the choices that are left.
    pub(crate) const SMOOTH: Option<(&str, usize)> = Some(("augmentation", 2));

    pub(crate) fn check_smooth(self, misfit: &str) -> Result<()> {
        if self != Self::Abs {
            return Ok(());
        }
        let reason =
            format!("abs has no derivative at zero, so {misfit} needs envelope or squared");
        Err(Error::option("augmentation", reason))
    }

    /// The power of a trace's amplitude by which its augmented copy grows.
    pub(super) fn degree(self) -> f64 {
        if self == Self::Squared { 2.0 } else { 1.0 }
    }
}

/// A trace of unit norm, with its Hilbert transform.
pub struct Analytic<'w> {
    pub unit: Unit<'w, f64>,
    quadrature: Scratch<'w, f64>,
}

impl<'w> Analytic<'w> {
    pub fn new(trace: &[f64], workspace: &'w Workspace) -> Self {
        let unit = Unit::new(trace, vector::peak(trace), workspace);
        Self { quadrature: workspace.hilbert(&unit.samples), unit }
    }

    /// The floor for both envelopes, if this is the observed trace.
    pub fn floor(&self) -> f64 {
        ENVELOPE_FLOOR * vector::peak(&self.unit.samples)
    }

    /// The squared envelope, sample by sample.
    pub fn power<'s>(&self, workspace: &'s Workspace) -> Scratch<'s, f64> {
        let mut power = workspace.copy(&self.quadrature);
        power.iter_mut().zip(self.unit.samples.iter()).for_each(|(h, u)| *h = u * u + *h * *h);
        power
    }

    /// The augmented copy. Under `floor` the envelope is rounded off, so that it has derivatives in
    /// silence; it is still zero there, as it is outside the record.
    pub fn augmented<'s>(
        &self,
        augmentation: Augmentation,
        floor: f64,
        workspace: &'s Workspace,
    ) -> Scratch<'s, f64> {
        let mut augmented = workspace.copy(&self.unit.samples);
        let samples = augmented.iter_mut();
        match augmentation {
            Augmentation::Envelope => add_envelope(samples.into_slice(), &self.quadrature, floor),
            Augmentation::Squared => samples.for_each(|u| *u *= *u),
            Augmentation::Abs => samples.for_each(|u| *u = u.abs()),
        }
        augmented
    }

    /// Turns a gradient with respect to the augmented copy into one with respect to the unit trace.
    pub fn augmented_adjoint(
        &self,
        augmentation: Augmentation,
        floor: f64,
        gradient: &mut [f64],
        workspace: &Workspace,
    ) {
        let samples = gradient.iter_mut().zip(self.unit.samples.iter());
        match augmentation {
            Augmentation::Envelope => {
                let mut by_quadrature = workspace.copy(&self.quadrature);
                through_envelope(gradient, &self.unit.samples, &mut by_quadrature, floor);
                vector::add_scaled(gradient, -1.0, &workspace.hilbert(&by_quadrature));
            }
            Augmentation::Squared => samples.for_each(|(g, u)| *g *= 2.0 * u),
            Augmentation::Abs => samples.for_each(|(g, u)| *g *= u.signum()),
        }
    }
}

kernel!(
    fn add_envelope<I: Isa>(trace: &mut [f64], quadrature: &[f64], floor: f64) {
        for (u, h) in trace.iter_mut().zip(quadrature) {
            *u += (*u * *u + h * h + floor * floor).sqrt() - floor;
        }
    }
);

kernel!(
    /// The transpose of [`add_envelope`]. It turns `quadrature` into the gradient with respect to that.
    fn through_envelope<I: Isa>(
        gradient: &mut [f64],
        trace: &[f64],
        quadrature: &mut [f64],
        floor: f64,
    ) {
        for ((g, u), h) in gradient.iter_mut().zip(trace).zip(quadrature) {
            let by_power = *g / (u * u + *h * *h + floor * floor).sqrt();
            (*g, *h) = (*g + by_power * u, *h * by_power);
        }
    }
);
