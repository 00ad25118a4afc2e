//! Normalised least squares that keeps the relative sizes of a receiver's components.

use crate::error::Result;
use crate::misfit::{Describe, Measurement, Misfit, Pair, Pairs, as_a_shot_of_one};
use crate::sample::Sample;
use crate::workspace::Workspace;

/// `Jᵢ = ½‖pᵢ/‖p‖ − dᵢ/‖d‖‖²` for each component `i`, with the norms taken over all of them. For one
/// component it is [`LeastSquares`](crate::LeastSquares), normalised.
pub struct ComponentFit;

impl Describe for ComponentFit {
    fn couples_traces(&self) -> bool {
        true
    }
}

impl<T: Sample> Misfit<T> for ComponentFit {
    fn compute(
        &self,
        pair: Pair<'_, T>,
        source: Option<&mut [T]>,
        workspace: &Workspace,
    ) -> Result<Measurement> {
        as_a_shot_of_one(self, pair, source, workspace)
    }

    fn compute_coupled(
        &self,
        pairs: Pairs<'_, T>,
        sources: Option<&mut [T]>,
        results: &mut [Measurement],
        workspace: &Workspace,
    ) -> Result<()> {
        let live = (0..pairs.traces()).filter_map(|i| Some((i, pairs.live(i)?.units(workspace))));
        let live = Vec::from_iter(live);
        let norms =
            [0, 1].map(|side| live.iter().fold(0.0, |norm, it| it.1[side].norm.hypot(norm)));

        // How much the value changes as the whole prediction grows, which normalising takes out.
        let mut along = 0.0;
        for (i, [p, d]) in &live {
            let (a, b) = (p.norm / norms[0], d.norm / norms[1]);
            let apart = squared_distance(&p.samples, &d.samples);
            results[*i] = Measurement::new(0.5 * ((a - b).powi(2) + a * b * apart));
            along += pairs.weights()[*i] * a * (a - b + 0.5 * b * apart);
        }

        let Some(sources) = sources else { return Ok(()) };
        for (i, [p, d]) in &live {
            let (a, b, weight) = (p.norm / norms[0], d.norm / norms[1], pairs.weights()[*i]);
            let source = &mut sources[i * pairs.samples()..][..pairs.samples()];
            let (of_p, of_d) = (T::of((weight - along) * a), T::of(weight * b));
            let gain = (norms[0] * pairs.dt()).recip();
            for ((source, &p), &d) in source.iter_mut().zip(&*p.samples).zip(&*d.samples) {
                *source = T::of(gain * (of_p * p - of_d * d).as_f64());
            }
        }
        Ok(())
    }
}

/// `Σ(a − b)²`, in eight sums that the processor can add side by side.
fn squared_distance<T: Sample>(a: &[T], b: &[T]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut sums = [0.0; 8];
    let mut add = |a: &[T], b: &[T]| {
        sums.iter_mut().zip(a).zip(b).for_each(|((sum, &a), &b)| *sum += (a - b).as_f64().powi(2));
    };
    a.iter().zip(b).for_each(|(a, b)| add(a, b));
    add(a_rest, b_rest);
    sums.iter().sum()
}
