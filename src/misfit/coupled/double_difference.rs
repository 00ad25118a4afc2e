//! Double differences of traveltime.

use crate::error::{Error, Result};
use crate::matching::LagSearch;
use crate::misfit::shot_spectra::{Gradients, ShotSpectra};
use crate::misfit::traits::compute_as_a_shot_of_one;
use crate::misfit::{Measurement, Misfit, Pairs, Status};
use crate::options::{IndexPairs, Settings, settings};
use crate::sample::Sample;
use crate::workspace::Workspace;

settings! {
    /// The error in the delay between pairs of traces of one shot.
    ///
    /// Each pair `(i, j)` adds to the values of both its traces
    ///
    /// ```text
    /// ¼(Δ(pᵢ, pⱼ) − Δ(dᵢ, dⱼ))²
    /// ```
    ///
    /// where `Δ` is the shift of [`Traveltime`](crate::Traveltime). No predicted trace is compared with
    /// an observed one, so the wavelet and the origin time drop out. Use it, in a window around one
    /// arrival, when those are uncertain, or to resolve the ground between stations.
    ///
    /// It couples the traces along the last axis that is not time. A silent trace, or one of weight 0,
    /// takes its pairs with it, and a trace in no pair is skipped. An unconverged search marks both of
    /// its traces. The time that it takes goes as the number of pairs.
    ///
    /// ```
    /// use seismisfit::ndarray::Array2;
    /// use seismisfit::{DoubleDifference, Gather, signal::ricker};
    ///
    /// let shot = |origin: f64, step: f64| {
    ///     Array2::from_shape_fn((2, 999), |(k, i)| ricker(5.0, 0.004 * i as f64 - origin - step * k as f64))
    /// };
    /// let (predicted, observed) = (shot(1.0, 0.3), shot(2.0, 0.1));
    /// let result = Gather::new(predicted.view(), observed.view(), 0.004)?.evaluate(&DoubleDifference::new())?;
    /// assert!((result.value - 0.5 * 0.2 * 0.2).abs() < 1e-9);
    /// # Ok::<(), seismisfit::Error>(())
    /// ```
    ///
    /// Yuan, Simons and Tromp (2016), <https://doi.org/10.1093/gji/ggw233>.
    pub struct DoubleDifference {
        ..search: LagSearch,
        /// The pairs, by their traces' indices from 0. By default each trace is paired with the next.
        #[option(setter = none)]
        pairs: Option<IndexPairs>,
        /// The correlation coefficient that a pair's observed traces must reach, or it is dropped.
        #[option(range = Between(0, 1))]
        min_correlation: f64 = 0.0,
    }

    pub fn new();

    impl Settings {
        const IS_LOCAL: bool = true;
        const COUPLES_TRACES: bool = true;

        fn check(&self) -> Result<()> {
            match self.pairs.iter().flatten().find(|(i, j)| i == j) {
                Some((i, _)) => Err(Error::option("pairs", format!("trace {i} is paired with itself"))),
                None => Ok(()),
            }
        }
    }
}

impl DoubleDifference {
    /// Sets the pairs, by their traces' indices from 0.
    ///
    /// # Errors
    /// If a trace is paired with itself.
    pub fn with_pairs(self, pairs: impl IntoIterator<Item = (usize, usize)>) -> Result<Self> {
        Self { pairs: Some(pairs.into_iter().collect()), ..self }.validated()
    }

    fn measure<T: Sample>(
        &self,
        shot: &ShotSpectra<'_, T>,
        record: usize,
        results: &mut [Measurement],
        gradients: &mut Gradients<'_, T>,
    ) -> Result<()> {
        let neighbours = (1..shot.traces()).map(|j| (j - 1, j)).filter(|_| self.pairs.is_none());
        let shift = |first, second| {
            self.search.shift([first, second], (shot.sampling, record), shot.workspace)
        };
        for (i, j) in self.pairs.iter().flatten().copied().chain(neighbours) {
            shot.check_index("an index in pairs", i.max(j))?;
            let (Some([p_i, d_i]), Some([p_j, d_j])) = (shot.get(i), shot.get(j)) else { continue };
            let observed = shift(d_i, d_j).filter(|it| it.correlation >= self.min_correlation);
            let Some((observed, predicted)) = observed.and_then(|it| Some((it, shift(p_i, p_j)?)))
            else {
                continue;
            };
            let difference = (predicted.lag - observed.lag) * shot.sampling.dt;
            let converged = predicted.converged && observed.converged;
            let status = if converged { Status::Measured } else { Status::Unconverged };
            for trace in [i, j] {
                results[trace].value += 0.25 * difference * difference;
                results[trace].status = results[trace].status.and(status);
            }

            if gradients.are_wanted() {
                let (by_cross, factor) = predicted.gradient::<T>(shot.bins, shot.workspace);
                let gain = 0.5
                    * (shot.weights[i] + shot.weights[j])
                    * difference
                    * shot.sampling.dt
                    * factor;
                gradients.add::<false>(i, gain, [p_j, &by_cross]);
                gradients.add::<true>(j, gain, [p_i, &by_cross]);
            }
        }
        Ok(())
    }
}

impl<T: Sample> Misfit<T> for DoubleDifference {
    compute_as_a_shot_of_one!();

    #[inline(never)]
    fn compute_coupled(
        &self,
        pairs: Pairs<'_, T>,
        sources: Option<&mut [T]>,
        results: &mut [Measurement],
        workspace: &Workspace,
    ) -> Result<()> {
        let shot = ShotSpectra::<T>::new(pairs, None, workspace);
        let first = (0..pairs.traces()).find_map(|trace| pairs.get(trace));
        let record = first.map_or(pairs.samples(), |pair| pair.record());
        shot.with_sources(pairs, sources, true, &mut |gradients| {
            self.measure(&shot, record, results, gradients)
        })
    }
}
