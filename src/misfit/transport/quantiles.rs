//! Optimal transport in one dimension, between densities that are constant over each sample.
//!
//! The optimal map pairs equal quantiles. It is a straight line wherever a sample of `from` shares
//! quantiles with one of `to`, so a sum over those overlaps integrates everything exactly. Eight
//! neighbouring samples meet their partners at nearly the same few lags, and so go side by side.

use crate::sample::Sample;
use crate::simd::lanes::{LANES, Lanes};
use crate::simd::{Isa, kernel};
use crate::workspace::{Scratch, Workspace};

/// Samples of no mass before and after each density, for lanes that are not at an overlap.
const MARGIN: usize = 2 * LANES - 1;
/// The mass that a sample of none is given, so that it can be divided by. Edges lie from 1 to 2, so
/// this is less than the difference between any two that differ.
const LEAST_MASS: f64 = 1e-17;

/// A trace made positive.
pub struct Density<'w, T> {
    pub values: Scratch<'w, T>,
    /// The derivative of each value with respect to `x`.
    pub slopes: Scratch<'w, T>,
    /// The sum of the values.
    pub mass: f64,
}

kernel!(
    /// Returns half the squared distance, in samples squared. If `potential` is not empty, writes the
    /// derivative with respect to the mass of each sample of the first density, up to a constant: the
    /// mean of Kantorovich's potential there.
    pub(super) fn solve<I: Isa, T: Sample>(
        densities: [&Density<'_, T>; 2],
        water_level: f64,
        potential: &mut [T],
        workspace: &Workspace,
    ) -> f64 {
        let end = MARGIN + densities[0].values.len();
        let [mut from, mut to] = densities.map(|density| edges(density, water_level, workspace));
        let (from, to) = (&mut from[..], &mut to[..]);
        // Both must end together, whatever their rounding.
        let total = from[end].max(to[end]);
        from[end..].fill(total);
        to[end..].fill(total);

        let mut integrals = workspace.dirty::<[Lanes<T, I>; 3]>((end - MARGIN).div_ceil(LANES));
        let mut partner = MARGIN;
        for (first, integrals) in (MARGIN..).step_by(LANES).zip(integrals.iter_mut()) {
            let [starts, ends] = [first, first + 1].map(|edge| Lanes::<f64, I>::at(from, edge));
            while Lanes::at(to, partner).any_above(starts) {
                partner -= 1;
            }
            let masses = (ends - starts).cast();
            let mut samples = Samples::<T, I>::new(masses, first as isize - partner as isize);
            let mut start = (Lanes::at(to, partner) - starts).cast();
            loop {
                let edges = Lanes::at(to, partner + 1);
                let (more, end) = (ends.any_above(edges), (edges - starts).cast());
                samples.add_overlaps([start, end]);
                if !more {
                    break;
                }
                (start, partner) = (end, partner + 1);
            }
            // The last lane's partner is at most this far on, and the next eight start from there.
            partner = (partner + LANES - 1).min(end);
            *integrals = [samples.cost * masses, samples.rise, samples.moment];
        }

        let (mut cost, mut earlier) = (Lanes::zero(), 0.0);
        let mut means = potential.chunks_mut(LANES);
        for &[costs, rises, moments] in integrals.iter() {
            cost += costs.cast::<f64>();
            let Some(means) = means.next() else { continue };
            let rises = (rises * T::of(0.5)).running_sums();
            let found = (rises - moments * T::of(1.0 / 6.0) + T::of(earlier)).0;
            earlier += rises.0[LANES - 1].as_f64();
            match means.first_chunk_mut() {
                Some(means) => *means = found,
                None => means.copy_from_slice(&found[..means.len()]),
            }
        }
        cost.total() / 6.0
    }
);

/// Eight samples of `from`, and the integrals over what has been covered of each. The delay is how
/// much later a quantile falls in `from` than in `to`.
struct Samples<T: Sample, I: Isa> {
    masses: Lanes<T, I>,
    /// How many samples before each lies the one of `to` that it meets next.
    lag: Lanes<T, I>,
    /// The mass that has been covered, and the same as a fraction of the sample.
    covered: [Lanes<T, I>; 2],
    /// Three times the integral of the squared delay.
    cost: Lanes<T, I>,
    /// Twice the integral of the delay, by which the potential rises.
    rise: Lanes<T, I>,
    /// Six times the integral of the delay times the place in the sample.
    moment: Lanes<T, I>,
}

impl<T: Sample, I: Isa> Samples<T, I> {
    #[inline(always)]
    fn new(masses: Lanes<T, I>, lag: isize) -> Self {
        let (lag, zero) = (Lanes::splat(T::of((lag as i32).into())), Lanes::zero());
        Self {
            masses: divisor(masses),
            lag,
            covered: [zero; 2],
            cost: zero,
            rise: zero,
            moment: zero,
        }
    }

    /// Covers what each sample shares with its next one of `to`, which lies between these edges.
    #[inline(always)]
    fn add_overlaps(&mut self, [start, end]: [Lanes<T, I>; 2]) {
        let density = Lanes::splat(T::one()) / divisor(end - start);
        let [first_mass, first_place] = self.covered;
        let last_mass = end.larger(Lanes::zero()).smaller(self.masses);
        let last_place = last_mass / self.masses;

        let first = (first_place + self.lag).minus_product(first_mass - start, density);
        let last = (last_place + self.lag).minus_product(last_mass - start, density);
        let (length, both) = (last_place - first_place, first + last);
        let places = first_place + last_place;
        let moment = (first * (places + first_place)).plus_product(last, places + last_place);
        self.cost = self.cost.plus_product(length, (last * last).plus_product(first, both));
        self.rise = self.rise.plus_product(length, both);
        self.moment = self.moment.plus_product(length, moment);
        (self.covered, self.lag) = ([last_mass, last_place], self.lag - T::one());
    }
}

#[inline(always)]
fn divisor<T: Sample, I: Isa>(masses: Lanes<T, I>) -> Lanes<T, I> {
    masses.larger(Lanes::splat(T::of(LEAST_MASS)))
}

kernel!(
    /// 1 plus the share of the mass that lies before each sample, with a margin on either side.
    fn edges<'w, I: Isa, T: Sample>(
        density: &Density<'_, T>,
        water_level: f64,
        workspace: &'w Workspace,
    ) -> Scratch<'w, f64> {
        let values = &density.values[..];
        let gain = Lanes::<f64, I>::splat((1.0 - water_level) / density.mass);
        let floor = Lanes::splat(1.0 + water_level / values.len() as f64);
        let mut edges = workspace.dirty(values.len() + 2 * MARGIN + 1);
        let (before, ends) = edges.split_at_mut(MARGIN + 1);
        before.fill(1.0);

        let (chunks, rest) = values.as_chunks::<LANES>();
        let last = std::array::from_fn(|lane| rest.get(lane).copied().unwrap_or_default());
        let mut total = 1.0;
        for (ends, &values) in ends.as_chunks_mut().0.iter_mut().zip(chunks.iter().chain([&last])) {
            // Adding the 1 in `floor` and taking it away rounds each mass to a multiple of 2⁻⁵², so the
            // sums are exact and never fall.
            let sums =
                (floor.plus_product(gain, Lanes::<T, I>::new(values).cast()) - 1.0).running_sums();
            *ends = (sums + total).0;
            total += sums.0[LANES - 1];
        }
        edges
    }
);
