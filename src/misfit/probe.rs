//! Measuring a misfit a small step away from the predicted traces.

use super::few::Few;
use super::pair::{Measurement, Pair, Status};
use super::pairs::Pairs;
use super::traits::Misfit;
use crate::error::{Error, Result};
use crate::sample::Sample;
use crate::simd::{kernel, vector};
use crate::workspace::{Scratch, Workspace};

/// The largest move of a sample, as a share of its trace's peak. Across the catalogue, rounding
/// and the third derivative then each spoil about 1e-8 of a central difference.
pub const STEP: f64 = 1.0 / (1 << 21) as f64;
/// The most that one faint trace may shorten the step of a whole shot.
const FAINTEST: f64 = 1e-4;

/// The amplitude by which a step is judged: that of the predicted trace, unless it is silent.
fn amplitude<T: Sample>(pair: Pair<'_, T>) -> Option<f64> {
    [pair.predicted_peak(), pair.observed_peak()].into_iter().find(|x| x.is_normal()).map(T::as_f64)
}

/// The multiple of a pair's direction that peaks as high as its trace.
pub fn reach<T: Sample>(pair: Pair<'_, T>) -> f64 {
    let peak = pair.direction_peak();
    if peak.is_normal() { amplitude(pair).unwrap_or(1.0) / peak.as_f64() } else { 1.0 }
}

kernel!(
    /// `moved ← p + step·v`.
    pub fn advance<I: Isa, T: Sample>(pair: Pair<'_, T>, step: f64, moved: &mut [T]) {
        let (step, direction) = (T::of(step), pair.direction());
        if direction.is_empty() {
            moved.copy_from_slice(pair.predicted());
        }
        for ((moved, &p), &v) in moved.iter_mut().zip(pair.predicted()).zip(direction) {
            *moved = p + step * v;
        }
    }
);

kernel!(
    /// `slopes ← (ends[0] − ends[1])/distance`.
    pub fn slopes_between<I: Isa, T: Sample>(ends: [&[T]; 2], distance: f64, slopes: &mut [T]) {
        let gain = T::of(distance.recip());
        for (slope, (&a, &b)) in slopes.iter_mut().zip(ends[0].iter().zip(ends[1])) {
            *slope = (a - b) * gain;
        }
    }
);

/// A misfit and a shot whose traces it couples, or a shot of one.
#[derive(Clone, Copy)]
pub struct Probe<'a, T> {
    pub misfit: &'a dyn Misfit<T>,
    pub shot: Pairs<'a, T>,
    pub workspace: &'a Workspace,
}

/// What a [`Probe`] found at one step.
pub struct Reading<'w, T> {
    pub results: Few<Measurement>,
    /// The weighted sum of the values.
    pub value: f64,
    /// A row for each trace, or nothing if only values were wanted.
    pub sources: Scratch<'w, T>,
}

impl<T> Reading<'_, T> {
    pub fn is_skipped(&self) -> bool {
        self.results.iter().all(|result| result.status == Status::Skipped)
    }
}

impl<'a, T: Sample> Probe<'a, T> {
    /// Each pair that is not left out, with its row of `rows`.
    pub fn rows<'r>(&self, rows: &'r [T]) -> impl Iterator<Item = (Pair<'a, T>, &'r [T])> {
        let shot = self.shot;
        let rows = rows.chunks(shot.samples()).enumerate();
        rows.filter_map(move |(trace, row)| Some((shot.get(trace)?, row)))
    }

    /// The largest that `of` gives for any pair.
    pub fn most(&self, of: impl Fn(Pair<'a, T>) -> f64) -> f64 {
        (0..self.shot.traces()).filter_map(|trace| self.shot.get(trace)).map(of).fold(0.0, f64::max)
    }

    /// `Σ rows·along·dt`, over the whole shot.
    pub fn integral(&self, rows: &[T], along: fn(&Pair<'a, T>) -> &'a [T]) -> f64 {
        let moving = self.rows(rows).filter(|(pair, _)| !along(pair).is_empty());
        moving.map(|(pair, row)| vector::dot(row, along(&pair)) * pair.dt()).sum()
    }

    /// The step that suits data of this `amplitude`.
    pub fn step_for(&self, amplitude: f64) -> f64 {
        let peak = self.most(|pair| pair.direction_peak().as_f64());
        if peak.is_normal() && amplitude > 0.0 { STEP * amplitude / peak } else { STEP }
    }

    /// The step that is small for each trace, down to the [`FAINTEST`].
    pub fn step(&self) -> f64 {
        let whole = self.step_for(self.most(|pair| amplitude(pair).unwrap_or(0.0)));
        let pace =
            |it: Pair<'_, T>| amplitude(it).map_or(0.0, |a| it.direction_peak().as_f64() / a);
        let fastest = self.most(pace);
        let step = if fastest.is_normal() { (STEP / fastest).max(FAINTEST * whole) } else { whole };
        // A precursor may be barely more than denormal, and the step must have a reciprocal.
        step.max(1e-300)
    }

    /// The values where the traces are.
    pub fn values(&self) -> Result<Reading<'a, T>> {
        self.read(0.0, false)
    }

    /// The values and the adjoint sources, `step` times the direction away.
    pub fn at(&self, step: f64) -> Result<Reading<'a, T>> {
        self.read(step, true)
    }

    fn read(&self, step: f64, wants_sources: bool) -> Result<Reading<'a, T>> {
        let Self { misfit, shot, workspace } = *self;
        let (traces, samples) = (shot.traces(), shot.samples());
        let mut sources = workspace.dirty(if wants_sources { traces * samples } else { 0 });
        let mut moved = workspace.dirty(if step == 0.0 { 0 } else { traces * samples });
        for (trace, row) in moved.chunks_mut(samples).enumerate() {
            shot.get(trace).inspect(|&pair| advance(pair, step, row));
        }
        let pairs = Few::new(traces, |trace| {
            let pair = shot.get(trace).map(|pair| match moved.chunks(samples).nth(trace) {
                Some(row) => pair.moved_to(row).map_err(|error| shot.blame(trace, error)),
                None => Ok(pair.held()),
            });
            pair.transpose()
        })?;

        let mut results = Few::new(traces, |_| Ok(Measurement::SKIPPED))?;
        let mut wanted = wants_sources.then_some(&mut sources[..]);
        match (&*pairs, shot.weights()) {
            // This spares a cheap misfit two passes over the source.
            (&[Some(pair)], [1.0]) if !misfit.couples_traces() => {
                let result = misfit.compute(pair, wanted.as_deref_mut(), workspace);
                results[0] = result.map_err(|error| shot.blame(0, error))?;
                if results[0].status == Status::Skipped {
                    wanted.unwrap_or_default().fill(T::zero());
                }
            }
            _ => {
                wanted.as_deref_mut().unwrap_or_default().fill(T::zero());
                let moved = shot.replaced(&pairs, shot.sampling()).first_order();
                misfit.compute_coupled(moved, wanted, &mut results, workspace)?;
            }
        }
        let value = results.iter().zip(shot.weights()).map(|(it, weight)| weight * it.value).sum();
        if !f64::is_finite(value) {
            return Err(shot.blame(0, Error::overflow::<f64>("the misfit's value")));
        }
        Ok(Reading { results, value, sources })
    }
}
