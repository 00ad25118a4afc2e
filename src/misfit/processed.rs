//! A step of processing that need not be linear, and its share in a Hessian product.

use std::fmt;

use super::few::Few;
use super::kind::Hessian;
use super::pair::Pair;
use super::pairs::{Pairs, Request};
use super::probe::{STEP, advance, reach, slopes_between};
use crate::error::{Result, same_shape};
use crate::memory::{SCRATCH, zeroed};
use crate::sample::Sample;
use crate::workspace::{Scratch, Workspace};

/// For a Gauss-Newton product, what is added to the trace first, as a share of its peak. A gate is
/// shut on silence and open a step away from it, so there the step and its adjoint would not be
/// each other's transpose, and their product could be negative.
const LIFT: f64 = STEP / 8.0;

/// A pair after a step of processing that need not be linear, for [`Call::processed`](crate::Call::processed).
pub struct Processed<'w, T, Adjoint> {
    traces: [Scratch<'w, T>; 2],
    anchor: Option<Scratch<'w, T>>,
    gains: [f64; 2],
    is_normalized: bool,
    pub(super) keeps_predicted: bool,
    pub(super) adjoint: Adjoint,
}

impl<'w, T: Sample, Adjoint: Fn(&mut [T])> Processed<'w, T, Adjoint> {
    /// The new predicted and observed `traces`, which are as long as the old ones.
    ///
    /// `anchor` is the pair's [own](Pair::anchor), processed as the predicted trace was. `adjoint`
    /// turns a gradient with respect to the new predicted trace into one with respect to the old.
    pub fn new(
        traces: [Scratch<'w, T>; 2],
        anchor: Option<Scratch<'w, T>>,
        adjoint: Adjoint,
    ) -> Self {
        Self {
            traces,
            anchor,
            gains: [1.0; 2],
            is_normalized: false,
            keeps_predicted: false,
            adjoint,
        }
    }

    /// Says by what factor each trace was scaled, so that what is [faint](Pair::is_faint) stays so.
    #[must_use]
    pub fn with_gains(self, gains: [f64; 2]) -> Self {
        Self { gains, ..self }
    }

    /// Says that the two traces now have [one energy](Pair::is_normalized).
    #[must_use]
    pub fn with_equal_energies(self) -> Self {
        Self { is_normalized: true, ..self }
    }

    /// Says that the step leaves any predicted trace as it is, so that a Hessian product need not
    /// take differences of it.
    #[must_use]
    pub fn with_predicted_unchanged(self) -> Self {
        Self { keeps_predicted: true, ..self }
    }

    pub(super) fn pair(&self, outer: Pair<'_, T>) -> Result<Pair<'_, T>> {
        let traces = [&self.traces[0][..], &self.traces[1]];
        same_shape(("a processed trace", &[traces[0].len()]), ("predicted", &[outer.samples()]))?;
        outer.succeeded_by(
            (traces, self.anchor.as_deref()),
            outer.dt(),
            self.gains,
            self.is_normalized,
        )
    }
}

impl<T: Sample, Adjoint> fmt::Debug for Processed<'_, T, Adjoint> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Processed").field("traces", &self.traces).finish_non_exhaustive()
    }
}

/// The multiple of the direction by which a pair is moved each way.
fn step<T: Sample>(pair: Pair<'_, T>, kind: Hessian) -> f64 {
    reach(pair) * if kind == Hessian::Exact { STEP } else { LIFT / 8.0 }
}

/// Two rows for each trace: its prediction a step ahead, and a step behind.
fn moved<T: Sample>(pairs: Pairs<'_, T>, kind: Hessian) -> Vec<T> {
    let mut moved = zeroed(SCRATCH, 2 * pairs.traces() * pairs.samples());
    for (at, row) in moved.chunks_mut(pairs.samples()).enumerate() {
        let Some(pair) = pairs.get(at / 2) else { continue };
        advance(pair, [1.0, -1.0][at % 2] * step(pair, kind), row);
        if kind == Hessian::GaussNewton {
            let lift = T::of(LIFT) * pair.predicted_peak();
            row.iter_mut().for_each(|x| *x += lift);
        }
    }
    moved
}

/// How one pair's processing changes along its direction.
pub(super) struct Bend<'w, 's, T, Adjoint> {
    /// The processing a `step` ahead and behind.
    ends: [Processed<'w, T, Adjoint>; 2],
    step: f64,
    /// The direction of the processed trace.
    pub direction: Scratch<'s, T>,
}

impl<'w, 's, T: Sample, Adjoint: Fn(&mut [T])> Bend<'w, 's, T, Adjoint> {
    /// That of each pair whose prediction the `steps` change, and go on changing a step away.
    pub fn each<'a>(
        (pairs, request): (Pairs<'a, T>, Request<'a, T>),
        steps: &[Option<Processed<'w, T, Adjoint>>],
        process: &dyn Fn(Pair<'a, T>) -> Option<Processed<'w, T, Adjoint>>,
        workspace: &'s Workspace,
    ) -> Result<Few<Option<Self>>> {
        let samples = pairs.samples();
        Few::new(pairs.traces(), |trace| {
            let is_changed = steps[trace].as_ref().is_some_and(|step| !step.keeps_predicted);
            let Some(pair) = pairs.get(trace).filter(|_| is_changed) else { return Ok(None) };
            let rows =
                &request.moved.get_or_init(|| moved(pairs, request.kind))[2 * trace * samples..];
            let end = |at: usize| {
                let moved = pair.moved_to(&rows[at * samples..][..samples]);
                moved.map(process).map_err(|error| pairs.blame(trace, error))
            };
            let (Some(ahead), Some(behind)) = (end(0)?, end(1)?) else { return Ok(None) };
            let (step, mut direction) = (step(pair, request.kind), workspace.dirty(samples));
            slopes_between([&ahead.traces[0], &behind.traces[0]], 2.0 * step, &mut direction);
            Ok(Some(Self { ends: [ahead, behind], step, direction }))
        })
    }

    /// Takes a Gauss-Newton `product` back through the step.
    pub fn transpose(&self, product: &mut [T], workspace: &Workspace) {
        // The mean of the two adjoints is that in the middle.
        let (mut behind, half) = (workspace.copy(product), T::of(0.5));
        (self.ends[0].adjoint)(product);
        (self.ends[1].adjoint)(&mut behind);
        product.iter_mut().zip(behind.iter()).for_each(|(a, &b)| *a = (*a + b) * half);
    }

    /// Takes an exact `product` and the adjoint `source` back through the step.
    pub fn adjoint(&self, product: &mut [T], source: &mut [T]) {
        let (step, gain, half) = (T::of(self.step), T::of(0.5 / self.step), T::of(0.5));
        for (a, b) in product.iter_mut().zip(source.iter_mut()) {
            (*a, *b) = (*b + step * *a, *b - step * *a);
        }
        (self.ends[0].adjoint)(product);
        (self.ends[1].adjoint)(source);
        for (a, b) in product.iter_mut().zip(source) {
            (*a, *b) = ((*a - *b) * gain, (*a + *b) * half);
        }
    }
}
