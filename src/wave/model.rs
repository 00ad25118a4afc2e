//! The Earth model.

use ndarray::{Array2, ArrayView2};

use crate::error::{Range, Result, same_shape};
use crate::nodes::check_positive;

/// The density of a model that was given none, in kg/m³.
const WATER_DENSITY: f64 = 1000.0;

/// Velocity and density at the nodes of a square grid.
///
/// Arrays are indexed `[row, column]`. That node lies at depth `z = row·spacing` and at
/// `x = column·spacing`. Any consistent units do; the docs speak of metres and seconds.
#[derive(Debug, Clone, PartialEq)]
pub struct Model {
    velocity: Array2<f64>,
    density: Array2<f64>,
    spacing: f64,
}

impl Model {
    /// A model with this velocity, nodes `spacing` apart, and a density of 1000 everywhere.
    ///
    /// # Errors
    /// If there are no nodes, or if the spacing or a velocity is not positive and finite.
    pub fn new(velocity: Array2<f64>, spacing: f64) -> Result<Self> {
        Range::Positive.check("spacing", spacing)?;
        Range::Positive.check("the number of nodes", velocity.len() as f64)?;
        check_positive("velocity", velocity.view())?;
        let density = Array2::from_elem(velocity.dim(), WATER_DENSITY);
        Ok(Self { velocity, density, spacing })
    }

    /// Replaces the density.
    ///
    /// # Errors
    /// If its shape is not the velocity's, or if a value is not positive and finite.
    pub fn with_density(self, density: Array2<f64>) -> Result<Self> {
        same_shape(("density", density.shape()), ("velocity", self.velocity.shape()))?;
        check_positive("density", density.view())?;
        Ok(Self { density, ..self })
    }

    /// Replaces the density with the one that gives this impedance, `ρ·v`.
    ///
    /// # Errors
    /// If its shape is not the velocity's, or if a value is not positive and finite.
    pub fn with_impedance(self, impedance: Array2<f64>) -> Result<Self> {
        same_shape(("impedance", impedance.shape()), ("velocity", self.velocity.shape()))?;
        check_positive("impedance", impedance.view())?;
        let density = impedance / &self.velocity;
        self.with_density(density)
    }

    /// The velocity at each node.
    pub fn velocity(&self) -> ArrayView2<'_, f64> {
        self.velocity.view()
    }

    /// The density at each node.
    pub fn density(&self) -> ArrayView2<'_, f64> {
        self.density.view()
    }

    /// The impedance `ρ·v` at each node.
    pub fn impedance(&self) -> Array2<f64> {
        &self.density * &self.velocity
    }

    /// The distance between neighbouring nodes.
    pub fn spacing(&self) -> f64 {
        self.spacing
    }

    /// The numbers of rows and of columns.
    pub fn dim(&self) -> (usize, usize) {
        self.velocity.dim()
    }

    /// The number of nodes in the shortest wavelength at `frequency`.
    ///
    /// Five at the highest frequency of the data keep the error in phase velocity near 1 %.
    ///
    /// # Errors
    /// If `frequency` is not positive and finite.
    pub fn points_per_wavelength(&self, frequency: f64) -> Result<f64> {
        let slowest = self.velocity.fold(f64::INFINITY, |least, &velocity| least.min(velocity));
        Ok(slowest / (Range::Positive.check("frequency", frequency)? * self.spacing))
    }
}
