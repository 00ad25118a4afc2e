//! Normalised least squares that keeps the relative sizes of a receiver's components.

use crate::error::Result;
use crate::misfit::{Describe, Measurement, Misfit, Pairs, compute_as_a_shot_of_one};
use crate::sample::Sample;
use crate::simd::vector;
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
    compute_as_a_shot_of_one!();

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
            let apart = vector::sum_of(&p.samples, &d.samples, |p, d| (p - d) * (p - d));
            results[*i] = Measurement::new(0.5 * ((a - b).powi(2) + a * b * apart));
            along += pairs.weights()[*i] * a * (a - b + 0.5 * b * apart);
        }

        let Some(sources) = sources else { return Ok(()) };
        for (i, [p, d]) in &live {
            let (a, b, weight) = (p.norm / norms[0], d.norm / norms[1], pairs.weights()[*i]);
            let source = &mut sources[i * pairs.samples()..][..pairs.samples()];
            vector::add_scaled(source, T::of((weight - along) * a), &p.samples);
            let gain = (norms[0] * pairs.dt()).recip();
            vector::add_and_scale(source, T::of(-weight * b), &d.samples, gain);
        }
        Ok(())
    }
}
