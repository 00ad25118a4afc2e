//! What the registration minimises at one cut-off, with its derivatives.

use super::banded::Row;
use super::lowpass::{LowPass, Smooth};
use super::settings::Registration;
use super::spline::{SLOPE_PRODUCTS, Warp, blend, weights};
use crate::signal::Complex;
use crate::simd::dispatch::unrolled;
use crate::simd::elementary::exp;
use crate::simd::lanes::{Block, LANES, Lanes};
use crate::simd::{Isa, kernel, vector};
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

/// The entries of a symmetric matrix of four rows, in fours.
const PAIRS: [[(usize, usize); 4]; 3] = [
    [(0, 0), (0, 1), (0, 2), (0, 3)],
    [(1, 1), (1, 2), (1, 3), (2, 2)],
    [(2, 3), (3, 3), (2, 3), (3, 3)],
];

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
    /// The observed trace at each interval's nodes, in whole eights. It comes from the same interpolant
    /// as the predicted one, so equal traces leave no residual at all.
    observed: Scratch<'w, Block<f64>>,
    /// The spline weights at the nodes of an interval, in eights that are made up with zeros.
    basis: Scratch<'w, [Block<f64>; 4]>,
    /// For each of its nodes: the weights again, and then the products of the [`PAIRS`].
    products: Scratch<'w, [[f64; 4]; 4]>,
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
        let mut basis = workspace.zeros::<[Block<f64>; 4]>(per_interval.div_ceil(LANES));
        let mut products = workspace.dirty(per_interval);
        for (node, products) in products.iter_mut().enumerate() {
            let weights = weights((node as f64 + 0.5) / per_interval as f64);
            (0..4).for_each(|i| basis[node / LANES][i][node % LANES] = weights[i]);
            let [a, b, c] = PAIRS.map(|pairs| pairs.map(|(i, j)| weights[i] * weights[j]));
            *products = [weights, a, b, c];
        }
        let (step, cutoff_squared) =
            (1.0 / (per_interval * intervals) as f64, filter.cutoff.powi(2));
        let mut observed = workspace.dirty(basis.len() * intervals);
        sample(&smooth, per_interval, step, &mut observed);
        let energy = vector::dot(observed.as_flattened(), observed.as_flattened());
        let node_weights = [
            energy.max(1e-30).recip(),
            settings.shift_damping * cutoff_squared * step,
            settings.amplitude_damping / settings.augmentation.degree().powi(2) * step,
        ];
        let stiffness = settings.stiffness * cutoff_squared * intervals as f64 / 120.0;
        Self { filter, predicted, observed, basis, products, step, node_weights, stiffness }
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
        let factors = &mut workspace.dirty(self.basis.len())[..];
        for interval in 0..warp.intervals() {
            let piece = warp.piece(interval);
            let mut terms = sum_nodes(self, interval, piece, factors);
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
        spread_nodes(self, [warp, direction], &mut gradient);
        self.filter.adjoint(gradient, workspace)
    }

    /// One `eight` of the nodes of an `interval`, on which the warp is `piece`.
    #[inline(always)]
    fn nodes<I: Isa>(&self, interval: usize, eight: usize, piece: [[f64; 4]; 2]) -> Nodes<I> {
        let [shift, log_gain] = blended(&self.basis[eight], piece);
        let (times, is_node) = times(interval, eight, self.products.len(), self.step);
        let (time, gain) = (times + shift, log_gain.map(exp::<f64, I>) * is_node);
        let [value, slope, curvature] = self.predicted.at(time);
        let warped = [gain * value, gain * slope, gain * curvature];
        let residual = warped[0] - Lanes::new(self.observed[interval * self.basis.len() + eight]);
        Nodes { shift, log_gain, time, gain, warped, residual }
    }
}

/// The times of one `eight` of an interval's `nodes`, and 1 in each lane that holds one, or else 0.
#[inline(always)]
fn times<I: Isa>(
    interval: usize,
    eight: usize,
    nodes: usize,
    step: f64,
) -> (Lanes<f64, I>, Lanes<f64, I>) {
    let whole = |count: usize| f64::from(count as i32);
    let places = Lanes::new([0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]) + whole(LANES * eight);
    let is_node =
        (Lanes::splat(whole(nodes)) - places).larger(Lanes::zero()).smaller(Lanes::splat(1.0));
    ((places + (whole(interval * nodes) + 0.5)) * step, is_node)
}

/// The shift and the log gain at eight nodes.
#[inline(always)]
fn blended<I: Isa>(basis: &[Block<f64>; 4], piece: [[f64; 4]; 2]) -> [Lanes<f64, I>; 2] {
    let mut curves = [Lanes::zero(); 2];
    unrolled!(curve < 2 => unrolled!(i < 4 => {
        curves[curve] = curves[curve].plus_product(Lanes::new(basis[i]), Lanes::splat(piece[curve][i]));
    }));
    curves
}

kernel!(
    fn sample<'w, I: Isa>(smooth: &Smooth<'w>, nodes: usize, step: f64, values: &mut [Block<f64>]) {
        for (interval, values) in values.chunks_mut(nodes.div_ceil(LANES)).enumerate() {
            for (eight, values) in values.iter_mut().enumerate() {
                let (times, is_node) = times::<I>(interval, eight, nodes, step);
                *values = (smooth.at(times)[0] * is_node).0;
            }
        }
    }
);

/// The state of the fit at eight quadrature nodes. All but the time is zero in a spare lane.
struct Nodes<I> {
    shift: Lanes<f64, I>,
    log_gain: Lanes<f64, I>,
    /// `φ(t)`.
    time: Lanes<f64, I>,
    gain: Lanes<f64, I>,
    /// The gain times the predicted trace at `φ(t)`, and times its two derivatives.
    warped: [Lanes<f64, I>; 3],
    residual: Lanes<f64, I>,
}

kernel!(
    fn spread_nodes<'w, 'p, 'g, I: Isa>(
        objective: &Objective<'w>,
        warps: [&Warp<'p>; 2],
        gradient: &mut Smooth<'g>,
    ) {
        let [warp, direction] = warps;
        for interval in 0..warp.intervals() {
            for (eight, basis) in objective.basis.iter().enumerate() {
                let nodes = objective.nodes::<I>(interval, eight, warp.piece(interval));
                let [shift, log_gain] = blended(basis, direction.piece(interval));
                let ([value, slope, _], weight) =
                    (nodes.warped, nodes.gain * objective.node_weights[0]);
                let by_value = weight * (slope * shift + (value + nodes.residual) * log_gain);
                let by_slope = weight * nodes.residual * shift;
                for lane in 0..LANES {
                    gradient.spread(nodes.time.0[lane], by_value.0[lane], by_slope.0[lane]);
                }
            }
        }
    }
);

/// One interval's part of an [`Expansion`].
struct Terms {
    value: f64,
    /// By shift, and by log gain.
    gradient: [[f64; 4]; 2],
    /// By shift twice, by each once, and by log gain twice, at the [`PAIRS`].
    hessian: [[[f64; 4]; 3]; 3],
}

kernel!(
    /// Baek's eqs. 13 and 14, with the terms that couple the shift to the gain.
    fn sum_nodes<'w, I: Isa>(
        objective: &Objective<'w>,
        interval: usize,
        piece: [[f64; 4]; 2],
        factors: &mut [[Block<f64>; 5]],
    ) -> Terms {
        let [fit, shift_damping, gain_damping] = objective.node_weights;
        let mut twice = Lanes::<f64, I>::zero();
        for (eight, factors) in factors.iter_mut().enumerate() {
            let Nodes { shift, log_gain, residual, warped: [value, slope, curvature], .. } =
                objective.nodes::<I>(interval, eight, piece);
            let pulls = [residual * fit, shift * shift_damping, log_gain * gain_damping];
            twice += (pulls[0] * residual)
                .plus_product(pulls[1], shift)
                .plus_product(pulls[2], log_gain);
            let both = (value + residual) * fit;
            *factors = [
                pulls[1].plus_product(pulls[0], slope).0,
                pulls[2].plus_product(pulls[0], value).0,
                ((slope * slope).plus_product(residual, curvature) * fit + shift_damping).0,
                (slope * both).0,
                (value * both + gain_damping).0,
            ];
        }
        let (mut gradient, mut hessian) = ([[0.0; 4]; 2], [[[0.0; 4]; 3]; 3]);
        let add = |sums: &mut [f64; 4], x: f64, terms: &[f64; 4]| {
            unrolled!(j < 4 => sums[j] = I::fused(x, terms[j], sums[j]));
        };
        for (node, products) in objective.products.iter().enumerate() {
            let (factors, lane) = (&factors[node / LANES], node % LANES);
            unrolled!(k < 2 => add(&mut gradient[k], factors[k][lane], &products[0]));
            unrolled!(k < 3 => unrolled!(i < 3 => add(&mut hessian[k][i], factors[2 + k][lane], &products[1 + i])));
        }
        Terms { value: 0.5 * twice.total(), gradient, hessian }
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
        }
        for (entry, &(i, j)) in
            self.hessian[0].as_flattened_mut().iter_mut().zip(PAIRS.as_flattened())
        {
            *entry += weight * SLOPE_PRODUCTS[i][j];
        }
    }

    fn add_to(&self, total: &mut Expansion<'_>, interval: usize) {
        total.value += self.value;
        let gradient = &mut total.gradient[2 * interval..][..8];
        let hessian = &mut total.hessian[2 * interval..][..8];
        (0..8).for_each(|i| gradient[i] += self.gradient[i % 2][i / 2]);
        let [shifts, mixed, gains] = self.hessian.each_ref().map(|block| block.as_flattened());
        for (at, &(i, j)) in PAIRS.as_flattened()[..10].iter().enumerate() {
            hessian[2 * i][2 * (j - i)] += shifts[at];
            hessian[2 * i][2 * (j - i) + 1] += mixed[at];
            hessian[2 * i + 1][2 * (j - i)] += gains[at];
            if i < j {
                hessian[2 * i + 1][2 * (j - i) - 1] += mixed[at];
            }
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
