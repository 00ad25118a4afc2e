//! The target of registration-guided least squares, and the misfit against it.

use super::pair::{Measurement, Pair, Status};
use crate::error::Result;
use crate::options::settings;
use crate::registration::{Mapping, Registration, Solution};
use crate::sample::Sample;
use crate::signal::unit::Unit;
use crate::simd::vector;
use crate::workspace::{Scratch, Workspace};

settings! {
    /// How far the target goes.
    pub(crate) struct Guide {
        /// `α`, the fraction of the way that the target goes. By default it is the largest, up to 1,
        /// that moves no sample by more than a quarter of the observed trace's dominant period.
        #[option(range = Between(0, 1))]
        alpha: Option<f64>,
    }
}

/// The traces between which the target lies.
fn ends<T: Sample>(pair: Pair<'_, T>) -> [&[T]; 2] {
    [pair.anchor().unwrap_or(pair.predicted()), pair.observed()]
}

/// The mapping between a pair's traces and the status of its search, unless one is silent.
pub fn register<'w, T: Sample>(
    registration: &Registration,
    pair: Pair<'_, T>,
    workspace: &'w Workspace,
) -> Result<Option<(Mapping<'w>, Status)>> {
    let solution = Solution::new(registration, ends(pair), pair.sampling(), workspace)?;
    Ok(solution.map(|solution| {
        let status = if solution.converged() { Status::Measured } else { Status::Unconverged };
        (solution.mapping, status)
    }))
}

impl Guide {
    pub fn target<'w, T: Sample>(
        &self,
        mapping: &Mapping<'_>,
        pair: Pair<'_, T>,
        workspace: &'w Workspace,
    ) -> Scratch<'w, f64> {
        let [from, to] = ends(pair);
        let log_norm = |trace: &[f64]| Unit::new(trace, vector::peak(trace), workspace).norm.ln();
        let from = workspace.widened(from, 1.0);
        let log_ratio = log_norm(&workspace.widened(to, 1.0)) - log_norm(&from);
        let largest = || (0.25 * mapping.period / vector::peak(&mapping.shifts)).min(1.0);
        mapping.carry(&from, log_ratio, self.alpha.unwrap_or_else(largest), workspace)
    }

    /// Least squares against the target. The source is multiplied by `weight`.
    pub fn measure<T: Sample>(
        &self,
        mapping: &Mapping<'_>,
        pair: Pair<'_, T>,
        (source, weight): (Option<&mut [T]>, f64),
        workspace: &Workspace,
    ) -> Measurement {
        let mut residual = self.target(mapping, pair, workspace);
        residual.iter_mut().zip(pair.predicted()).for_each(|(x, p)| *x = p.as_f64() - *x);
        let source = source.unwrap_or_default();
        source.iter_mut().zip(residual.iter()).for_each(|(r, &x)| *r = T::of(weight * x));
        Measurement::new(0.5 * pair.dt() * vector::dot(&residual, &residual))
    }
}
