//! The largest product of masses `m` with a feasible potential, by Douglas–Rachford splitting.
//!
//! With `q = m/ρ` and `y` for `z` clipped to `±1`, each step is
//!
//! ```text
//! φ = (AᵀA)⁻¹·(q + Aᵀ(2y − z))          z ← z + α·(Aφ − y)
//! ```
//!
//! which is the simultaneous-direction method of multipliers, over-relaxed. The value is `ρ` times the
//! augmented Lagrangian `q·φ − (z − y)·(Aφ − y) − ½|Aφ − y|²` at the last `z`. It is stationary at the
//! solution, so its error is of second order, and its gradient is `φ` but for a small correction.

mod grid;

pub use grid::Grid;

use crate::simd::elementary::{larger, smaller};
use crate::simd::{kernel, vector};
use crate::workspace::Scratch;

/// `α`.
const RELAXATION: f64 = 1.7;
/// `ρ`, over the root mean square at each node of the first step's transport. Smooth events converge a
/// little sooner with less, and spikes and noise with more.
const PENALTY: f64 = 1.5;

/// What a number of steps found.
pub struct Solution<'w> {
    pub value: f64,
    /// The most by which that can miss the true maximum, as a fraction of itself.
    pub uncertainty: f64,
    /// Each row's part in the cost of the transport. They add up to 1, unless there are no masses.
    pub shares: Scratch<'w, f64>,
    /// The gradient of the value by the masses, if it was asked for and they are not all zero.
    pub gradient: Option<Scratch<'w, f64>>,
}

impl<'w> Solution<'w> {
    pub fn new(grid: &Grid<'w>, masses: &[f64], steps: usize, with_gradient: bool) -> Self {
        let (workspace, peak) = (grid.workspace, vector::peak(masses));
        let mut shares = workspace.real(grid.rows());
        if !peak.is_normal() {
            return Self { value: 0.0, uncertainty: 0.0, shares, gradient: None };
        }
        let (mut load, mut first) = (grid.field(), grid.field());
        vector::divide_by_peak(masses, peak, &mut load);
        grid.solve(&load, &mut first);
        let penalty = PENALTY * (vector::dot(&load, &first) / load.len() as f64).sqrt();
        vector::scale(&mut load, penalty.recip());
        vector::scale(&mut first, penalty.recip());

        let mut splitting = Splitting::new(grid, &load, &first, steps, with_gradient);
        (1..steps).for_each(|step| splitting.advance(step));
        let lower = vector::dot(&load, &grid.feasible(&splitting.potential));
        let (value, pull) = splitting.finish(&mut shares);
        let upper = vector::sum(&shares);
        vector::scale(&mut shares, upper.recip());

        let gradient = with_gradient.then(|| {
            let mut gradient = splitting.back(pull, steps);
            let by_penalty = value - vector::dot(&gradient, &load);
            vector::add_scaled(&mut gradient, by_penalty / vector::dot(&load, &first), &first);
            gradient
        });
        let uncertainty = (upper - value).max(value - lower) / value.abs();
        Self { value: value * penalty * peak, uncertainty, shares, gradient }
    }
}

struct Splitting<'a, 'w> {
    grid: &'a Grid<'w>,
    /// `q`.
    load: &'a [f64],
    /// `φ`.
    potential: Scratch<'w, f64>,
    /// `z`, and on the way back the gradient by it.
    state: Scratch<'w, f64>,
    /// For each step, 1 for each entry of `z` that was not clipped. Without a gradient, one step's.
    tape: Scratch<'w, u8>,
}

impl<'a, 'w> Splitting<'a, 'w> {
    fn new(grid: &'a Grid<'w>, load: &'a [f64], first: &[f64], steps: usize, keep: bool) -> Self {
        let (workspace, len) = (grid.workspace, grid.rows() * grid.constraints());
        let tape = workspace.dirty(len * if keep { steps } else { 1 });
        Self { grid, load, potential: workspace.copy(first), state: workspace.real(len), tape }
    }

    fn advance(&mut self, step: usize) {
        let grid = self.grid;
        let mut sum = grid.workspace.copy(self.load);
        let Self { potential, state, tape, .. } = self;
        let page = step * state.len() % tape.len();
        grid.sweep(potential, &mut sum, |row, slopes| {
            let start = row * slopes.len();
            reflect(slopes, &mut state[start..], &mut tape[page + start..]);
        });
        grid.solve(&sum, potential);
    }

    /// Writes what the transport `z − 2y + Aφ`, which carries `q` exactly, costs in each row. Returns
    /// the Lagrangian, and `Aᵀ` of its gradient by `z`.
    fn finish(&mut self, costs: &mut [f64]) -> (f64, Scratch<'w, f64>) {
        let Self { grid, load, potential, state, .. } = self;
        // The corrections are small, and each would be rounded if it went straight into the value.
        let (mut correction, mut pull) = (0.0, grid.field());
        grid.sweep(potential, &mut pull, |row, slopes| {
            let mut parts = [0.0; 3];
            let states = state[row * slopes.len()..].chunks_mut(grid.columns());
            for ((slopes, state), cost) in
                slopes.chunks_mut(grid.columns()).zip(states).zip(&mut parts)
            {
                for (slope, z) in slopes.iter_mut().zip(state) {
                    let (multiplier, excess) = (*z - clip(*z), *slope - clip(*z));
                    correction += (multiplier + 0.5 * excess) * excess;
                    *cost += (multiplier + excess).abs();
                    *z = if z.abs() < 1.0 { excess } else { -excess };
                    *slope = *z;
                }
            }
            // Two rows share what passes between them.
            costs[row] += parts[0] + parts[1] + 0.5 * parts[2];
            costs[(row + 1).min(grid.rows() - 1)] += 0.5 * parts[2];
        });
        (vector::dot(load, potential) - correction, pull)
    }

    /// The gradient of the Lagrangian by `q`: the steps transposed, in reverse order.
    fn back(self, mut pull: Scratch<'w, f64>, steps: usize) -> Scratch<'w, f64> {
        let Self { grid, potential: mut gradient, mut state, tape, .. } = self;
        let (mut by_load, len) = (grid.field(), state.len());
        for step in (1..steps).rev() {
            grid.solve(&pull, &mut by_load);
            vector::add_scaled(&mut gradient, RELAXATION, &by_load);
            pull.fill(0.0);
            grid.sweep(&by_load, &mut pull, |row, slopes| {
                let start = row * slopes.len();
                reflect_back(slopes, &mut state[start..], &tape[step * len + start..]);
            });
        }
        gradient
    }
}

#[inline(always)]
fn clip(z: f64) -> f64 {
    larger(smaller(z, 1.0), -1.0)
}

kernel!(
    /// Moves `z` on by `Aφ`, which is in `slopes`, and leaves `2y − z` there.
    fn reflect<I: Isa>(slopes: &mut [f64], state: &mut [f64], tape: &mut [u8]) {
        for ((slope, z), is_free) in slopes.iter_mut().zip(state).zip(tape) {
            *is_free = u8::from(z.abs() < 1.0);
            *z += RELAXATION * (*slope - clip(*z));
            *slope = 2.0 * clip(*z) - *z;
        }
    }
);

kernel!(
    /// Takes the gradient by `z` back over a step, and leaves it in `slopes` too.
    fn reflect_back<I: Isa>(slopes: &mut [f64], state: &mut [f64], tape: &[u8]) {
        for ((slope, by_z), &is_free) in slopes.iter_mut().zip(state).zip(tape) {
            *by_z += RELAXATION * (f64::from(is_free) * (2.0 * *slope - *by_z) - *slope);
            *slope = *by_z;
        }
    }
);
