//! Which property of the Earth an inversion changes.

use ndarray::{Array2, ArrayView2};

use super::models::GARDNER_EXPONENT;
use crate::error::{Result, same_shape};
use crate::sample::Sample;
use crate::wave::{Forward, Model};

/// What the parameters of an inversion are, and what is held as in its base model.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Parametrization {
    /// Velocity, at fixed density. Its gradient is the cheapest.
    #[default]
    Velocity,
    /// Velocity, with the base density following its fourth root, as in Gardner's relation.
    VelocityWithGardner,
    /// Velocity, at fixed impedance, so that a change reflects little at short offsets.
    VelocityAtFixedImpedance,
    /// Impedance, at fixed velocity, so that a change moves no arrival.
    Impedance,
    /// Velocity, at fixed `ρ·v²`. If the density is one over the shear modulus, the pressure is the
    /// displacement of SH waves, and this holds the ground's own density.
    VelocityAtFixedModulus,
}

impl Parametrization {
    /// The parameters that describe `model`.
    pub fn parameters(self, model: &Model) -> Array2<f64> {
        match self {
            Self::Impedance => model.impedance(),
            _ => model.velocity().to_owned(),
        }
    }

    /// The model with these `parameters`, and the rest from `base`.
    ///
    /// # Errors
    /// If the shapes differ, or a parameter is not positive and finite.
    pub fn model(self, base: &Model, parameters: ArrayView2<'_, f64>) -> Result<Model> {
        same_shape(("parameters", parameters.shape()), ("the model", base.velocity().shape()))?;
        let moved = || Model::new(parameters.to_owned(), base.spacing());
        match self {
            Self::Velocity => moved()?.with_density(base.density().to_owned()),
            Self::VelocityWithGardner | Self::VelocityAtFixedModulus => {
                let ratio = &parameters / &base.velocity();
                moved()?.with_density(ratio.powf(self.exponent()) * base.density())
            }
            Self::VelocityAtFixedImpedance => moved()?.with_impedance(base.impedance()),
            Self::Impedance => base.clone().with_impedance(parameters.to_owned()),
        }
    }

    /// The power of velocity that the density follows, where it does.
    fn exponent(self) -> f64 {
        if self == Self::VelocityWithGardner { GARDNER_EXPONENT } else { -2.0 }
    }

    /// The gradient in these parameters, from a forward pass in `model` and its adjoint source.
    pub(super) fn gradient<T: Sample>(
        self,
        model: &Model,
        forward: Forward<'_, T>,
        source: ArrayView2<'_, T>,
    ) -> Result<Array2<f64>> {
        match self {
            Self::Velocity => forward.velocity_gradient(source),
            Self::VelocityWithGardner | Self::VelocityAtFixedModulus => {
                let gradient = forward.gradient(source)?;
                let slope = self.exponent() * &model.density() / model.velocity();
                Ok(gradient.velocity + gradient.density * slope)
            }
            Self::VelocityAtFixedImpedance => {
                forward.gradient(source)?.velocity_at_fixed_impedance(model)
            }
            Self::Impedance => forward.gradient(source)?.impedance(model),
        }
    }
}
