//! The coefficients of the discrete scheme, and its stability.
//!
//! Particle velocity is scaled so that the buoyancies are near 1. The time step, the spacing and
//! the stencil's leading weight all go into the modulus, which is then near 1 too.

use std::f64::consts::SQRT_2;

use ndarray::{Array2, ArrayView1, Axis, Zip};

use super::grid::Grid;
use super::model::Model;
use super::plane::Plane;
use super::scheme::Scheme;
use crate::Sample;

/// The weights of the fourth-order staggered derivative, at ±½ and at ±1½ cells.
pub(super) const NEAR: f64 = 9.0 / 8.0;
pub(super) const FAR: f64 = -1.0 / 24.0;

/// The largest stable `v·dt/spacing` in a uniform model.
const MAX_COURANT: f64 = 1.0 / (SQRT_2 * (NEAR - FAR));

/// What a continuous PML with our damping would send back at normal incidence.
/// It is this small for grazing waves, which come back as its power by the angle's cosine.
const PML_REFLECTION: f64 = 1e-11;

/// The PML's damping along one axis, as planes of one row.
#[derive(Debug)]
pub(super) struct Damping<T> {
    /// The damping rate at the nodes, times the time step.
    pub rate: Plane<T>,
    /// `1/(1 + rate/2)` at the nodes.
    pub node_gain: Plane<T>,
    /// The same half a cell further on.
    pub face_gain: Plane<T>,
}

/// A model on the padded grid.
#[derive(Debug)]
pub(super) struct Medium<T> {
    pub grid: Grid,
    pub modulus: Plane<T>,
    pub buoyancy_x: Plane<T>,
    pub buoyancy_z: Plane<T>,
    pub damping_x: Damping<T>,
    pub damping_z: Damping<T>,
    /// The pressure that a field of 1 stands for, when the source is not scaled.
    pub pressure_unit: f64,
}

impl<T: Sample> Medium<T> {
    pub fn new(scheme: &Scheme, model: &Model) -> Self {
        let grid = Grid::new(scheme, model);
        let (rows, columns) = (grid.z.len, grid.x.len);
        let (velocity, density) = (model.velocity(), model.density());
        let reference = density.fold(0.0, |most: f64, &density| most.max(density));
        let courant = |velocity: f64| velocity * scheme.dt() / grid.spacing;

        let live = grid.live_rows();
        let modulus = Plane::from_fn(rows, columns, |row, column| {
            let node = grid.node(row, column);
            let modulus = (NEAR * courant(velocity[node])).powi(2) * density[node] / reference;
            if live.contains(&row) { modulus } else { 0.0 }
        });
        let buoyancy = |down: usize, right: usize| {
            Plane::from_fn(rows, columns, |row, column| {
                let (here, next) = (grid.node(row, column), grid.node(row + down, column + right));
                if row < live.end { 2.0 * reference / (density[here] + density[next]) } else { 0.0 }
            })
        };

        let width = scheme.pml_width as f64;
        let tuned_to = scheme.pml_velocity.map_or(MAX_COURANT, courant).min(MAX_COURANT);
        let peak_rate = -2.0 * tuned_to * PML_REFLECTION.ln() / width;
        let [damping_x, damping_z] = [grid.x, grid.z].map(|axis| {
            let rate = |at: f64| peak_rate * (axis.penetration(at) / width).min(1.0).powi(3);
            let gain = |at: f64| 1.0 / (1.0 + 0.5 * rate(at));
            Damping {
                rate: Plane::from_fn(1, axis.len, |_, cell| rate(cell as f64)),
                node_gain: Plane::from_fn(1, axis.len, |_, cell| gain(cell as f64)),
                face_gain: Plane::from_fn(1, axis.len, |_, cell| gain(cell as f64 + 0.5)),
            }
        });

        let (buoyancy_x, buoyancy_z) = (buoyancy(0, 1), buoyancy(1, 0));
        let pressure_unit = reference / (NEAR * NEAR);
        Self { grid, modulus, buoyancy_x, buoyancy_z, damping_x, damping_z, pressure_unit }
    }
}

impl Model {
    /// The longest time step that is sure to be stable.
    ///
    /// That is `0.606·spacing` over the highest velocity, or less beside a sharp contrast in
    /// density.
    pub fn max_dt(&self) -> f64 {
        // A density contrast can raise the grid's highest frequency above that of its fastest rock, so
        // this also takes Gershgorin's bound on the eigenvalues of `√K·∇ᵀ·b·∇·√K`.
        let (velocity, density) = (self.velocity(), self.density());
        let root_modulus = &velocity * &density.mapv(f64::sqrt);
        let mut row_sums = Array2::<f64>::zeros(self.dim());
        for axis in [Axis(0), Axis(1)] {
            Zip::from(row_sums.lanes_mut(axis))
                .and(root_modulus.lanes(axis))
                .and(density.lanes(axis))
                .for_each(|mut row_sums, root_modulus, density| {
                    let (root_modulus, density) = (extended(root_modulus), extended(density));
                    let faces: Vec<f64> =
                        std::iter::zip(root_modulus.windows(4), density.windows(4))
                            .map(|(nodes, density)| {
                                unsigned_slope(nodes) * 2.0 / (density[1] + density[2])
                            })
                            .collect();
                    for ((sum, faces), own) in
                        row_sums.iter_mut().zip(faces.windows(4)).zip(&root_modulus[3..])
                    {
                        *sum += own * unsigned_slope(faces);
                    }
                });
        }
        let largest = |most: f64, value: &f64| most.max(*value);
        let by_velocity = MAX_COURANT / velocity.fold(0.0, largest);
        self.spacing() * by_velocity.min(2.0 / row_sums.fold(0.0, largest).sqrt())
    }
}

/// A line with its end values carried three cells outwards.
fn extended(line: ArrayView1<'_, f64>) -> Vec<f64> {
    let (first, last) = ([line[0]; 3], [line[line.len() - 1]; 3]);
    first.iter().chain(line).chain(&last).copied().collect()
}

fn unsigned_slope(cells: &[f64]) -> f64 {
    NEAR * (cells[1] + cells[2]) - FAR * (cells[0] + cells[3])
}
