//! AWI with filters that neighbouring traces share.

use num_complex::Complex;

use crate::error::Result;
use crate::fft::padded_length;
use crate::matching::{
    Filter, LagPenalty, Matching, Regularization, band, check_band, penalty_setter,
};
use crate::misfit::shot_spectra::{Gradients, ShotSpectra};
use crate::misfit::traits::compute_as_a_shot_of_one;
use crate::misfit::{Measurement, Misfit, Pairs};
use crate::options::{choices, settings};
use crate::sample::Sample;
use crate::simd::vector;
use crate::workspace::{Scratch, Workspace};

choices! {
    /// How neighbouring traces make one filter.
    pub enum Stacking {
        /// The filter that fits all of them best.
        LeastSquares,
        /// The mean of their own filters.
        Mean,
    }
}

settings! {
    /// AWI on one filter for each trace and its neighbours, which is steadier under noise.
    ///
    /// ```text
    /// Wᵢ(f) = B·(Σconj(Dⱼ)·Pⱼ + κ·ε) / (Σ|Dⱼ|² + ε)          over |j − i| ≤ neighbors
    /// Jᵢ    = ½∫g(τ)·wᵢ² dτ / ∫wᵢ² dτ
    /// ```
    ///
    /// Every trace is first scaled to unit energy. With no neighbours this is [`Awi`](crate::Awi). Use
    /// it where receivers are dense, so that the delay changes by well under a period across those
    /// that share a filter. `max_frequency` is required, since they must share a band too.
    ///
    /// It couples the traces along the last axis that is not time. A pair with a silent trace is
    /// skipped, and left out of its neighbours' filters.
    ///
    /// ```
    /// use seismisfit::ndarray::Array2;
    /// use seismisfit::{Gather, SharedAwi, signal::ricker};
    ///
    /// let shot = |at: f64| Array2::from_shape_fn((4, 999), |(k, i)| ricker(5.0, 0.004 * i as f64 - at - 0.1 * k as f64));
    /// let (predicted, observed) = (shot(2.0), shot(1.5));
    /// let result = Gather::new(predicted.view(), observed.view(), 0.004)?.evaluate(&SharedAwi::new(20.0)?)?;
    /// assert!((result.trace_values[0] - 0.25).abs() < 1e-3);
    /// # Ok::<(), seismisfit::Error>(())
    /// ```
    ///
    /// It extends Warner and Guasch (2016), <https://doi.org/10.1190/geo2015-0387.1>, and what is said of
    /// AWI's trademark and patent holds for it too.
    pub struct SharedAwi {
        ..penalty: LagPenalty,
        ..matching: Matching,
        /// The traces on each side that share a filter.
        #[option(range = NonNegative)]
        neighbors: usize = 3,
        /// How they make one filter.
        stacking: Stacking = Stacking::LeastSquares,
    }

    pub fn new(max_frequency);

    impl Settings {
        const COUPLES_TRACES: bool = true;
    }
}

/// The filter that fits some traces best, and `B/(Σ|D|² + ε)`.
type Fit<'w> = (Scratch<'w, Complex<f64>>, Scratch<'w, f64>);

impl SharedAwi {
    penalty_setter!();

    /// There is none if the traces have no energy in the band.
    fn fit<'w>(
        &self,
        shot: &ShotSpectra<'w, f64>,
        traces: std::ops::Range<usize>,
        band: &[f64],
    ) -> Option<Fit<'w>> {
        let (mut filter, mut gains) =
            (shot.workspace.zeros::<Complex<f64>>(shot.bins), shot.workspace.zeros(shot.bins));
        for [p, d] in traces.filter_map(|trace| shot.get(trace)) {
            for (((cross, power), p), d) in filter.iter_mut().zip(gains.iter_mut()).zip(p).zip(d) {
                (*cross, *power) = (*cross + p * d.conj(), *power + d.norm_sqr());
            }
        }
        let level = self.matching.water_level * band::mean(&gains, band);
        for ((cross, gain), weight) in filter.iter_mut().zip(gains.iter_mut()).zip(band) {
            *gain = weight / (*gain + level);
            *cross = (*cross + self.matching.regularization.prior() * level) * *gain;
        }
        level.is_normal().then_some((filter, gains))
    }

    fn measure(
        &self,
        shot: &ShotSpectra<'_, f64>,
        band: &[f64],
        results: &mut [Measurement],
        gradients: &mut Gradients<'_, f64>,
    ) {
        let (workspace, period) = (shot.workspace, shot.fft.len() as f64 * shot.sampling.dt);
        for (i, result) in results.iter_mut().enumerate().filter(|(i, _)| shot.get(*i).is_some()) {
            let near = i.saturating_sub(self.neighbors)
                ..i.saturating_add(self.neighbors).min(shot.traces() - 1) + 1;
            // The value ignores the filter's scale, so a sum of the groups' filters serves as their mean.
            let size = if self.stacking == Stacking::Mean { 1 } else { near.len() };
            let groups = || near.clone().step_by(size).map(|first| first..first + size);
            let mut sum = workspace.zeros::<Complex<f64>>(shot.bins);
            for (filter, _) in groups().filter_map(|group| self.fit(shot, group, band)) {
                vector::add_scaled::<f64>(
                    bytemuck::cast_slice_mut(&mut sum),
                    1.0,
                    bytemuck::cast_slice(&filter),
                );
            }
            let filter = Filter::new(&sum, period, &self.penalty, workspace);
            let Some(centroid) = filter.centroid() else { continue };
            *result = Measurement::new(0.5 * centroid.value);

            if gradients.are_wanted() {
                let (by_filter, gain) = (filter.adjoint(centroid), shot.weights[i] * centroid.gain);
                for (group, (_, gains)) in
                    groups().filter_map(|it| Some((it.clone(), self.fit(shot, it, band)?)))
                {
                    let mut by_cross = workspace.copy(&by_filter);
                    by_cross.iter_mut().zip(&*gains).for_each(|(bin, gain)| *bin *= gain);
                    for (j, [_, d]) in group.filter_map(|j| Some((j, shot.get(j)?))) {
                        gradients.add::<false>(j, gain, [&by_cross, d]);
                    }
                }
            }
        }
    }
}

impl<T: Sample> Misfit<T> for SharedAwi {
    compute_as_a_shot_of_one!();

    #[inline(never)]
    fn compute_coupled(
        &self,
        pairs: Pairs<'_, T>,
        sources: Option<&mut [T]>,
        results: &mut [Measurement],
        workspace: &Workspace,
    ) -> Result<()> {
        check_band(self.matching.max_frequency, pairs.sampling())?;
        let (len, top) =
            (padded_length(pairs.samples()), self.matching.max_frequency.unwrap_or_default());
        let period = len as f64 * pairs.dt();
        let band = band::weights(top, period, band::bins_below(top, period, len), workspace);
        let shot = ShotSpectra::new(pairs, Some(band.len()), workspace);
        shot.with_sources(pairs, sources, true, &mut |gradients| {
            self.measure(&shot, &band, results, gradients);
            Ok(())
        })
    }
}
