//! Damped Newton steps on the objective of one cut-off.

use super::banded::Factors;
use super::objective::{Expansion, Objective};
use super::spline::Warp;
use crate::simd::vector;
use crate::workspace::Workspace;

/// The range of the damping when there is any. At 1 it is about as large as the Hessian.
const LEAST_DAMPING: f64 = 1e-4;
const MOST_DAMPING: f64 = 1e12;
/// The longest step, by [`Descent::scales`]. Longer ones leap between basins, and which basin they
/// land in then changes with the least change in the traces.
const LONGEST_STEP: f64 = 1.0;
/// The share of the fall promised by the quadratic model that a step must deliver.
const LEAST_SHARE: f64 = 0.25;
/// A fall in the objective that is too small to tell from its rounding.
const UNSEEN_FALL: f64 = 1e-12;

/// When to stop.
#[derive(Clone, Copy)]
pub struct Effort {
    /// The Newton decrement `gᵀH⁻¹g` after which one more step ends the search.
    decrement: f64,
    trials: usize,
}

impl Effort {
    /// Enough to start the next cut-off in the right basin.
    pub const ROUGH: Self = Self { decrement: 1e-5, trials: 50 };
    /// Down to rounding, as differentiating the solution needs.
    pub const TIGHT: Self = Self { decrement: 1e-16, trials: 150 };
}

/// Where a search ended.
pub struct Descent<'w> {
    pub warp: Warp<'w>,
    expansion: Expansion<'w>,
    /// Whether the gradient vanishes there and the Hessian is positive definite.
    pub converged: bool,
}

impl<'w> Descent<'w> {
    /// A search that stands at `warp`, which the objective must admit.
    pub fn new(warp: Warp<'w>, objective: &Objective<'w>, workspace: &'w Workspace) -> Self {
        Self { expansion: objective.expand(&warp, workspace), warp, converged: false }
    }

    /// Whether this stands lower than `other` by more than rounding.
    pub fn improves_on(&self, other: &Self) -> bool {
        self.expansion.value + UNSEEN_FALL < other.expansion.value
    }

    /// Goes downhill, with Levenberg's damping wherever the plain Newton step fails.
    pub fn run(
        mut self,
        objective: &Objective<'w>,
        effort: Effort,
        workspace: &'w Workspace,
    ) -> Self {
        let mut damping = 0.0;
        for _ in 0..effort.trials {
            let mut step = workspace.copy(&self.expansion.gradient);
            let Some(needed) = self.solve(objective, damping, &mut step, workspace) else { break };
            let decrement = vector::dot(&step, &self.expansion.gradient);
            let weighted = step.iter().zip(self.scales(objective)).map(|(x, scale)| scale * x * x);
            let part = (LONGEST_STEP / weighted.sum::<f64>().sqrt()).min(1.0);
            let mut warp = Warp { controls: workspace.copy(&self.warp.controls) };
            vector::add_scaled(&mut warp.controls, -part, &step);

            let promised = decrement * part * (1.0 - 0.5 * part);
            let ceiling = self.expansion.value - LEAST_SHARE * promised + UNSEEN_FALL;
            let trial = Objective::admits(&warp).then(|| Self::new(warp, objective, workspace));
            let Some(trial) = trial.filter(|trial| trial.expansion.value <= ceiling) else {
                damping = raised(needed);
                continue;
            };
            self = trial;
            if needed == 0.0 && decrement < effort.decrement {
                self.converged = true;
                break;
            }
            damping = if needed > 5.0 * LEAST_DAMPING { 0.1 * needed } else { 0.0 };
        }
        self
    }

    /// Divides `x` by the Hessian, with at least `damping` and as much more as makes it positive
    /// definite. Returns the damping used.
    pub fn solve(
        &self,
        objective: &Objective<'_>,
        mut damping: f64,
        x: &mut [f64],
        workspace: &Workspace,
    ) -> Option<f64> {
        while damping <= MOST_DAMPING {
            let mut matrix = workspace.copy(&self.expansion.hessian);
            matrix
                .iter_mut()
                .zip(self.scales(objective))
                .for_each(|(row, s)| row[0] += damping * s);
            if let Some(factors) = Factors::new(matrix) {
                factors.solve(x);
                return Some(damping);
            }
            damping = raised(damping);
        }
        None
    }

    /// The weight of each unknown in a step's mean square, in which a shift of a quarter of the
    /// cut-off's period counts as much as a log gain of 1.
    fn scales(&self, objective: &Objective<'_>) -> impl Iterator<Item = f64> {
        let share = (self.warp.intervals() as f64).recip();
        [(4.0 * objective.filter.cutoff).powi(2) * share, share].into_iter().cycle()
    }
}

fn raised(damping: f64) -> f64 {
    (4.0 * damping).max(LEAST_DAMPING)
}
