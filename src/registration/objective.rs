//! What the registration minimises at one cut-off, with its derivatives.

use super::banded::Row;
use super::lowpass::{LowPass, Smooth};
use super::settings::Registration;
use super::spline::{SLOPE_PRODUCTS, Warp, blend, weights};
use crate::signal::Complex;
use crate::simd::kernel;
use crate::simd::vector;
use crate::workspace::{Scratch, Workspace};

/// Quadrature nodes to a period of the cut-off. The integrand's spectrum is `exp(−f²/2f_c²)`.
const NODES_PER_PERIOD: f64 = 6.0;
/// The fewest nodes in an interval: as many as a cubic has coefficients.
const LEAST_NODES: usize = 4;
/// The slope of `φ` under which a barrier rises, to infinity at a fold.
const BARRIER_SLOPE: f64 = 0.25;
/// The barrier's height at half that slope.
const BARRIER_HEIGHT: f64 = 0.01;
/// The least slope of `φ`: one that keeps neighbouring samples apart in spite of rounding.
const LEAST_SLOPE: f64 = 1e-3;
/// The largest values at a knot: a shift of one record, past which the padded trace repeats, and a
/// gain far beyond any use.
const LIMITS: [f64; 2] = [1.0, 50.0];

/// The objective's value, gradient and full Hessian at one warp.
pub struct Expansion<'w> {
    pub value: f64,
    pub gradient: Scratch<'w, f64>,
    pub hessian: Scratch<'w, Row>,
}

/// The objective of [`Registration`] for one cut-off and one number of intervals, by the midpoint
/// rule. The gain here scales the augmented trace, so with `squared` it is `A²`.
pub struct Objective<'w> {
    pub filter: LowPass<'w>,
    predicted: Smooth<'w>,
    /// The observed trace at each node. It comes from the same interpolant as the predicted one, so
    /// equal traces leave no residual at all.
    observed: Scratch<'w, f64>,
    /// The spline weights at the nodes of an interval.
    basis: Scratch<'w, [f64; 4]>,
    /// The time from node to node.
    step: f64,
    /// The weights of the squared residual, shift and log gain at a node.
    node_weights: [f64; 3],
    /// The weight of [`SLOPE_PRODUCTS`].
    stiffness: f64,
}

impl<'w> Objective<'w> {
    /// `spectra` are those of the augmented predicted and observed traces.
    pub fn new(
        settings: &Registration,
        filter: LowPass<'w>,
        spectra: [&[Complex<f64>]; 2],
        intervals: usize,
        workspace: &'w Workspace,
    ) -> Self {
        let [predicted, smooth] = spectra.map(|spectrum| filter.apply(spectrum, workspace));
        let per_interval = (NODES_PER_PERIOD * filter.cutoff / intervals as f64) as usize + 1;
        let per_interval = per_interval.max(LEAST_NODES);
        let mut basis = workspace.dirty(per_interval);
        for (node, basis) in basis.iter_mut().enumerate() {
            *basis = weights((node as f64 + 0.5) / per_interval as f64);
        }
        let mut observed = workspace.dirty(per_interval * intervals);
        let step = (observed.len() as f64).recip();
        for (node, observed) in observed.iter_mut().enumerate() {
            *observed = smooth.at((node as f64 + 0.5) * step)[0];
        }
        let cutoff_squared = filter.cutoff.powi(2);
        let node_weights = [
            vector::dot(&observed, &observed).max(1e-30).recip(),
            settings.shift_damping * cutoff_squared * step,
            settings.amplitude_damping / settings.augmentation.degree().powi(2) * step,
        ];
        let stiffness = settings.stiffness * cutoff_squared * intervals as f64 / 120.0;
        Self { filter, predicted, observed, basis, step, node_weights, stiffness }
    }

    /// Whether the objective is finite at `warp`, which then does not fold.
    pub fn admits(warp: &Warp<'_>) -> bool {
        warp.control_slopes().all(|slope| slope > LEAST_SLOPE)
            && warp.knot_values().zip(LIMITS.iter().cycle()).all(|(x, limit)| x.abs() <= *limit)
    }

    /// The expansion about a `warp` that the objective [`admits`](Self::admits).
    pub fn expand(&self, warp: &Warp<'_>, workspace: &'w Workspace) -> Expansion<'w> {
        let unknowns = warp.controls.len();
        let (gradient, hessian) = (workspace.zeros(unknowns), workspace.zeros(unknowns));
        let mut total = Expansion { value: 0.0, gradient, hessian };
        for interval in 0..warp.intervals() {
            let piece = warp.piece(interval);
            let mut terms = sum_nodes(self, interval, piece);
            terms.add_stiffness(self.stiffness, piece[0]);
            terms.add_to(&mut total, interval);
        }
        add_barrier(warp, &mut total);
        total
    }

    /// The gradient, with respect to the augmented predicted trace, of the objective's slope at
    /// `warp` along `direction`.
    pub fn mixed_derivative(
        &self,
        warp: &Warp<'_>,
        direction: &Warp<'_>,
        workspace: &'w Workspace,
    ) -> Scratch<'w, f64> {
        let mut gradient = self.filter.silence(workspace);
        for interval in 0..warp.intervals() {
            let (piece, along) = (warp.piece(interval), direction.piece(interval));
            for index in 0..self.basis.len() {
                let node = self.node(interval, index, piece);
                let [shift, log_gain] = along.map(|piece| blend(node.basis, piece));
                let [value, slope, _] = node.warped;
                let weight = self.node_weights[0] * node.gain;
                let by_value = slope * shift + (value + node.residual) * log_gain;
                gradient.spread(node.time, weight * by_value, weight * node.residual * shift);
            }
        }
        self.filter.adjoint(gradient, workspace)
    }

    /// Node `index` of an `interval`, on which the warp is `piece`.
    #[inline(always)]
    fn node(&self, interval: usize, index: usize, piece: [[f64; 4]; 2]) -> Node {
        let (node, basis) = (interval * self.basis.len() + index, self.basis[index]);
        let (shift, log_gain) = (blend(basis, piece[0]), blend(basis, piece[1]));
        let (time, gain) = ((node as f64 + 0.5) * self.step + shift, log_gain.exp());
        let [value, slope, curvature] = self.predicted.at(time);
        let warped = [gain * value, gain * slope, gain * curvature];
        let residual = warped[0] - self.observed[node];
        Node { basis, shift, log_gain, time, gain, warped, residual }
    }
}

/// The state of the fit at one quadrature node.
struct Node {
    basis: [f64; 4],
    shift: f64,
    log_gain: f64,
    /// `φ(t)`.
    time: f64,
    gain: f64,
    /// The gain times the predicted trace at `φ(t)`, and times its two derivatives.
    warped: [f64; 3],
    residual: f64,
}

/// One interval's part of an [`Expansion`].
#[derive(Default)]
struct Terms {
    value: f64,
    /// By shift, and by log gain.
    gradient: [[f64; 4]; 2],
    /// By shift twice, by each once, and by log gain twice.
    hessian: [[[f64; 4]; 4]; 3],
}

kernel!(
    /// Baek's eqs. 13 and 14, with the terms that couple the shift to the gain.
    fn sum_nodes<'w, I: Isa>(
        objective: &Objective<'w>,
        interval: usize,
        piece: [[f64; 4]; 2],
    ) -> Terms {
        let [fit, shift_damping, gain_damping] = objective.node_weights;
        let mut terms = Terms::default();
        for index in 0..objective.basis.len() {
            let node = objective.node(interval, index, piece);
            let Node {
                basis, shift, log_gain, residual, warped: [value, slope, curvature], ..
            } = node;
            let pulls = [fit * residual, shift_damping * shift, gain_damping * log_gain];
            terms.value += 0.5 * (pulls[0] * residual + pulls[1] * shift + pulls[2] * log_gain);
            let first = [pulls[0] * slope + pulls[1], pulls[0] * value + pulls[2]];
            let second = [
                fit * (slope * slope + residual * curvature) + shift_damping,
                fit * slope * (value + residual),
                fit * value * (value + residual) + gain_damping,
            ];
            let add = |sums: &mut [f64; 4], x: f64| (0..4).for_each(|j| sums[j] += x * basis[j]);
            terms.gradient.iter_mut().zip(first).for_each(|(sums, x)| add(sums, x));
            for (block, x) in terms.hessian.iter_mut().zip(second) {
                (0..4).for_each(|i| add(&mut block[i], x * basis[i]));
            }
        }
        terms
    }
);

impl Terms {
    fn add_stiffness(&mut self, weight: f64, shifts: [f64; 4]) {
        // A constant costs nothing, and taking it out keeps its rounding out of the value.
        let shifts = shifts.map(|shift| shift - shifts[1]);
        for (i, products) in SLOPE_PRODUCTS.into_iter().enumerate() {
            let pull = weight * blend(products, shifts);
            self.value += 0.5 * pull * shifts[i];
            self.gradient[0][i] += pull;
            (0..4).for_each(|j| self.hessian[0][i][j] += weight * products[j]);
        }
    }

    fn add_to(&self, total: &mut Expansion<'_>, interval: usize) {
        total.value += self.value;
        let gradient = &mut total.gradient[2 * interval..][..8];
        let hessian = &mut total.hessian[2 * interval..][..8];
        for i in 0..8 {
            gradient[i] += self.gradient[i % 2][i / 2];
            (i..8).for_each(|j| hessian[i][j - i] += self.hessian[i % 2 + j % 2][i / 2][j / 2]);
        }
    }
}

/// Adds `(BARRIER_SLOPE/slope − 1)³` for each control slope where that is positive. A warp that the
/// traces push towards a fold then still ends at a smooth minimum, which can be differentiated.
fn add_barrier(warp: &Warp<'_>, total: &mut Expansion<'_>) {
    let intervals = warp.intervals() as f64;
    for (i, slope) in warp.control_slopes().enumerate().filter(|(_, s)| *s < BARRIER_SLOPE) {
        let ratio = BARRIER_SLOPE / slope;
        let (excess, rate) = (ratio - 1.0, intervals / slope);
        let push = 3.0 * BARRIER_HEIGHT * excess * excess * ratio * rate;
        let curvature = 6.0 * BARRIER_HEIGHT * excess * ratio * (ratio + excess) * rate * rate;
        total.value += BARRIER_HEIGHT * excess.powi(3);
        total.gradient[2 * i] += push;
        total.gradient[2 * i + 2] -= push;
        total.hessian[2 * i][0] += curvature;
        total.hessian[2 * i][2] -= curvature;
        total.hessian[2 * i + 2][0] += curvature;
    }
}

#[cfg(test)]
mod tests {
    use super::super::banded::tests::entry;
    use super::super::lowpass::spectrum;
    use super::super::spline::tests::jumbled;
    use super::*;
    use crate::fft::real::tests::jumble;

    #[test]
    fn the_gradient_and_the_hessian_meet_central_differences_with_every_term_on() {
        let workspace = Workspace::new();
        let settings = Registration::new().with_shift_damping(0.3).unwrap();
        let spectra = [1, 2].map(|seed| spectrum(&jumble(200, seed), 7.0, &workspace));
        let filter = LowPass::new(7.0, 200, &workspace);
        let objective =
            Objective::new(&settings, filter, [&spectra[0], &spectra[1]], 5, &workspace);
        let expand = |unknown: usize, step: f64| {
            let mut warp = jumbled(5, 0.01, &workspace);
            warp.controls[6] = warp.controls[8] + 0.17;
            warp.controls[unknown] += step;
            assert!(Objective::admits(&warp) && warp.control_slopes().any(|s| s < BARRIER_SLOPE));
            objective.expand(&warp, &workspace)
        };
        let here = expand(0, 0.0);
        let close = |after: f64, before: f64, exact: f64| {
            ((after - before) / 2e-7 - exact).abs() < 1e-6 * (1.0 + exact.abs())
        };
        for i in 0..16 {
            let (after, before) = (expand(i, 1e-7), expand(i, -1e-7));
            assert!(close(after.value, before.value, here.gradient[i]), "{i}");
            for j in 0..16 {
                let exact = entry(&here.hessian, i, j);
                assert!(close(after.gradient[j], before.gradient[j], exact), "{i}, {j}");
            }
        }
    }
}
