//! The gain that lifts a trace's own onset, and its transpose.

use std::sync::Arc;

use super::smoother::Smoother;
use super::unit::Unit;
use super::{SLACK, Sampling};
use crate::error::{Figure, Result};
use crate::options::{serde_by_fields, settings};
use crate::sample::Sample;
use crate::simd::kernel;
use crate::simd::lanes::{LANES, Lanes};
use crate::simd::vector;
use crate::workspace::{Scratch, Workspace};

/// The standard deviation over which energy is smoothed, in periods.
const SMOOTHING: f64 = 0.7;
/// The share of a record that is taken to hold only noise.
const QUIET: f64 = 0.15;
/// The energy at which the gate is half open, in multiples of the noise.
const GATE: f64 = 6.0;
/// The share of the noise that is added to `level`.
const NOISE_IN_LEVEL: f64 = 0.3;

settings! {
    /// A gain that lifts each trace's own onset. `OnsetGained` has the formula.
    #[derive(Copy)]
    pub(crate) struct OnsetGain {
        /// The data's dominant period.
        #[option(unit = "seconds", range = Positive, setter = none)]
        period: f64,
        /// The share of energy that counts as the onset.
        #[option(range = Between(1e-12, 1e12), setter = none)]
        level: f64,
    }

    pub fn new(period, level);
}

/// A trace of unit norm, and its smoothed energy as a multiple of the mean.
pub(crate) struct Energy<'w, T: Sample> {
    unit: Unit<'w, T>,
    smoothed: Scratch<'w, T>,
    smoother: Arc<Smoother<T>>,
}

/// A gained trace, with what its adjoint needs.
pub(crate) struct Gained<'w, T: Sample> {
    /// The trace `y`, for which `∫y² dt = 1`.
    pub samples: Scratch<'w, T>,
    energy: Energy<'w, T>,
    gated: Scratch<'w, T>,
    /// The gain, which falls from 1.
    gain: Scratch<'w, T>,
    levels: Levels<T>,
    /// What `gated·gain` was multiplied by, to give `samples`.
    scale: f64,
    dt: f64,
}

#[derive(Clone, Copy)]
struct Levels<T> {
    /// The square of the energy at which the gate is half open.
    threshold: T,
    /// `1/(level + 0.3ν)`.
    steepness: T,
}

impl OnsetGain {
    /// Refuses a period that the record cannot hold or its samples cannot resolve.
    pub fn check_sampling(&self, sampling: Sampling) -> Result<()> {
        let (least, most) = (2.0 * sampling.dt, sampling.duration());
        if (least * (1.0 - SLACK)..=most * (1.0 + SLACK)).contains(&self.period) {
            return Ok(());
        }
        let range =
            format!("from 2·dt, {}, to the record's length, {},", Figure(least), Figure(most));
        Err(sampling.refuse("period", self.period, range))
    }

    /// The first step of the gain.
    pub fn energy<'w, T: Sample>(
        &self,
        unit: Unit<'w, T>,
        dt: f64,
        workspace: &'w Workspace,
    ) -> Energy<'w, T> {
        let smoother = Smoother::of_width(SMOOTHING * self.period / dt, workspace);
        let (samples, count) = (&unit.samples[..], T::of(unit.samples.len() as f64));
        let smoothed = smoother.smoothed_product(count, [samples, samples], workspace);
        Energy { unit, smoothed, smoother }
    }

    /// The rest of the gain, for a trace that is not silent and a [`noise`](Energy::noise).
    pub fn apply<'w, T: Sample>(
        &self,
        energy: Energy<'w, T>,
        noise: f64,
        dt: f64,
        workspace: &'w Workspace,
    ) -> Gained<'w, T> {
        let levels = Levels {
            threshold: T::of((GATE * noise).powi(2) + T::min_positive_value().as_f64()),
            steepness: T::of((self.level + NOISE_IN_LEVEL * noise).recip()),
        };
        let len = energy.smoothed.len();
        let [mut gated, mut gain] = [(); 2].map(|()| workspace.dirty(len.next_multiple_of(LANES)));
        let mut samples = workspace.dirty(len);
        gate(&energy.unit.samples, &energy.smoothed, levels.threshold, &mut gated);
        let scale = (lift(&gated, levels.steepness, &mut gain, &mut samples) * dt).sqrt().recip();
        vector::scale(&mut samples, scale);
        Gained { samples, energy, gated, gain, levels, scale, dt }
    }
}

impl<T: Sample> Energy<'_, T> {
    /// The noise `ν`, as a share of the trace's mean energy: twice the percentile [`QUIET`] of the
    /// smoothed energy. That is a straight line between the smoother's nodes, so they alone are
    /// ranked.
    pub fn noise(&self, workspace: &Workspace) -> f64 {
        let step = self.smoother.step();
        let mut nodes = workspace.dirty::<T>(self.smoothed.len().div_ceil(step));
        let energies = self.smoothed.iter().step_by(step);
        nodes.iter_mut().zip(energies).for_each(|(node, &energy)| *node = energy);
        let rank = QUIET * (self.smoothed.len() - 1) as f64 / step as f64;
        let (_, &mut below, above) =
            nodes.select_nth_unstable_by_key(rank as usize, |x| x.magnitude());
        let above = above.iter().map(|x| x.magnitude()).min().map_or(below, T::from_magnitude);
        2.0 * (below.as_f64() + rank.fract() * (above - below).as_f64())
    }
}

impl<T: Sample> Gained<'_, T> {
    /// The least factor by which a sample of the original was multiplied, the gate aside.
    pub fn least_gain(&self) -> f64 {
        self.gain[self.samples.len() - 1].as_f64() * self.scale / self.energy.unit.norm
    }

    /// Turns an adjoint source for the gained trace into the one for the original.
    pub fn adjoint(&self, source: &mut [T], workspace: &Workspace) {
        let peak = vector::peak(source);
        if !peak.is_normal() {
            return source.fill(T::zero());
        }
        // At a peak of 1, nothing below can overflow.
        vector::scale(source, peak.as_f64().recip());
        let along = vector::dot(source, &self.samples) * self.dt;
        let mut by_gated = workspace.dirty(self.gated.len());
        lift_adjoint(self, T::of(along), source, &mut by_gated);

        let Energy { unit, smoothed, smoother } = &self.energy;
        let by_energy = &mut by_gated[..source.len()];
        gate_adjoint(smoothed, self.levels.threshold, by_energy, source);
        let twice_count = T::of(2.0 * source.len() as f64);
        let mut by_unit =
            smoother.smoothed_product(twice_count, [by_energy, &unit.samples], workspace);
        vector::multiply(&mut by_unit, &unit.samples);
        vector::add_scaled(source, T::one(), &by_unit);
        unit.adjoint(source, peak.as_f64() * self.scale);
    }
}

/// An energy raised clear of zero, and the reciprocal of `energy² + threshold`. The floor keeps the
/// products of these from being denormal in `f32`, which is slow. `f64` has it too, so that both
/// open the gate in the same places.
#[inline(always)]
fn gate_terms<T: Sample>(energy: T, threshold: T) -> (T, T) {
    let energy = energy + T::of(4e-11);
    (energy, (energy * energy + threshold).recip())
}

kernel!(
    /// `gated ← unit·e²/(e² + threshold)`, and then zeros.
    fn gate<I: Isa, T: Sample>(unit: &[T], energy: &[T], threshold: T, gated: &mut [T]) {
        for ((gated, &unit), &energy) in gated.iter_mut().zip(unit).zip(energy) {
            let (energy, inverse) = gate_terms(energy, threshold);
            let passed = unit * (energy * energy * inverse);
            *gated = if passed.abs() > T::epsilon() * T::epsilon() { passed } else { T::zero() };
        }
        gated[unit.len()..].fill(T::zero());
    }
);

kernel!(
    /// Takes the gradient in the gated trace from `gradient`. Leaves its part through the samples in
    /// `direct`, and in `gradient` the part through the energy, which has yet to be multiplied by the
    /// samples.
    fn gate_adjoint<I: Isa, T: Sample>(
        energy: &[T],
        threshold: T,
        gradient: &mut [T],
        direct: &mut [T],
    ) {
        for ((gradient, direct), &energy) in gradient.iter_mut().zip(direct).zip(energy) {
            let (energy, inverse) = gate_terms(energy, threshold);
            *direct = *gradient * (energy * energy * inverse);
            *gradient *= (energy + energy) * inverse * (threshold * inverse);
        }
    }
);

kernel!(
    /// `gain ← 1/(1 + steepness·Σ gated² so far)` and `lifted ← gated·gain`. Returns `Σ lifted²`.
    fn lift<I: Isa, T: Sample>(gated: &[T], steepness: T, gain: &mut [T], lifted: &mut [T]) -> f64 {
        let one = Lanes::<T, I>::splat(T::one());
        let mut so_far = Lanes::zero();
        for (&gated, gain) in gated.as_chunks().0.iter().zip(gain.as_chunks_mut().0) {
            let sums = (Lanes::<T, I>::new(gated) * Lanes::new(gated)).running_sums();
            *gain = (one / one.plus_product(so_far + sums, Lanes::splat(steepness))).0;
            so_far += Lanes::splat(sums.0[LANES - 1]);
        }
        lifted.iter_mut().zip(gated).zip(gain).for_each(|((y, &gated), gain)| *y = gated * *gain);
        vector::sum_of(lifted, lifted, |y, _| y * y)
    }
);

kernel!(
    /// The transpose of [`lift`] and of the scaling after it, less the factor `scale`. `along` is the
    /// part of `source` that only rescales the trace.
    fn lift_adjoint<I: Isa, T: Sample>(
        gained: &Gained<'_, T>,
        along: T,
        source: &[T],
        by_gated: &mut [T],
    ) {
        for ((by_lifted, &source), &y) in by_gated.iter_mut().zip(source).zip(&gained.samples[..]) {
            *by_lifted = source - along * y;
        }
        by_gated[source.len()..].fill(T::zero());

        let twice = Lanes::splat(gained.levels.steepness + gained.levels.steepness);
        let mut to_come = Lanes::<T, I>::zero();
        let forward = gained.gated.as_chunks().0.iter().zip(gained.gain.as_chunks().0);
        for (gradient, (&gated, &gain)) in by_gated.as_chunks_mut().0.iter_mut().zip(forward).rev()
        {
            let (gated, direct) =
                (Lanes::<T, I>::new(gated), Lanes::<T, I>::new(*gradient) * Lanes::new(gain));
            let sums = (direct * (gated * Lanes::new(gain))).reversed().running_sums().reversed();
            *gradient = direct.minus_product(twice * gated, to_come + sums).0;
            to_come += Lanes::splat(sums.0[0]);
        }
    }
);

serde_by_fields!(OnsetGain);
