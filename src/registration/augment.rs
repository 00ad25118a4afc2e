//! Low-frequency augmentation: Baek's eq. 10.

use crate::options::choices;
use crate::signal::unit::Unit;
use crate::simd::vector;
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
        /// `|u|`. It has no derivative at zero, so [`Warping`](crate::Warping) refuses it.
        Abs,
    }
}

impl Augmentation {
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
    pub fn power(&self) -> impl Iterator<Item = f64> {
        self.unit.samples.iter().zip(self.quadrature.iter()).map(|(u, h)| u * u + h * h)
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
            Augmentation::Envelope => samples
                .zip(self.power())
                .for_each(|(u, power)| *u += (power + floor * floor).sqrt() - floor),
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
                for (((g, u), power), h) in samples.zip(self.power()).zip(by_quadrature.iter_mut())
                {
                    let by_power = *g / (power + floor * floor).sqrt();
                    *g += by_power * u;
                    *h *= by_power;
                }
                vector::add_scaled(gradient, -1.0, &workspace.hilbert(&by_quadrature));
            }
            Augmentation::Squared => samples.for_each(|(g, u)| *g *= 2.0 * u),
            Augmentation::Abs => {
                samples.for_each(|(g, &u)| *g *= f64::from(u > 0.0) - f64::from(u < 0.0));
            }
        }
    }
}
