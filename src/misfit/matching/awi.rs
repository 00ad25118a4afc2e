//! Adaptive waveform inversion.

use crate::error::Result;
use crate::matching::{
    Direction, Estimator, LagPenalty, Matching, MatchingFilter, Method, Regularization, Solver,
    check_band, penalty_setter,
};
use crate::misfit::precision::{Formula, Halt, MIN_WATER_LEVEL, resolved, with_fallback};
use crate::misfit::{Measurement, Pair, Status};
use crate::options::settings;
use crate::sample::Sample;
use crate::workspace::Workspace;

settings! {
    /// Adaptive waveform inversion (AWI): how far from zero lag the filter that matches the traces is.
    ///
    /// ```text
    /// W(f) = B·(conj(D)·P + κ·ε) / (|D|² + ε)
    /// J    = ½∫g(τ)·w² dτ / ∫w² dτ
    /// ```
    ///
    /// The predicted trace is first scaled to the observed one's energy, so amplitude does not matter.
    /// Both traces are padded as in [`Workspace::spectrum`], and the integrals are exact for the
    /// band-limited filter. A pair with a silent trace is skipped, and so is one whose filter is mere
    /// rounding, as when the traces share no band.
    ///
    /// Use it when one shift describes most of a trace: it is cheap, and its basin is as wide as the
    /// record. Events with different shifts give it local minima, which [`Lawi`](crate::Lawi) avoids.
    ///
    /// At `p = d` neither the value nor the adjoint source is zero, because a band-limited filter has a
    /// width. With zero regularization, the source there can be nearly as large as at half a cycle's
    /// shift. Finish an inversion with least squares.
    ///
    /// ```
    /// use seismisfit::signal::ricker;
    /// use seismisfit::{Awi, Misfit};
    ///
    /// let event = |at: f64| (0..1000).map(|i| ricker(5.0, 0.004 * f64::from(i) - at)).collect::<Vec<_>>();
    /// let half_the_shift = Awi::new().evaluate(&event(2.25), &event(1.75), 0.004)?;
    /// assert!((half_the_shift - 0.25).abs() < 1e-3);
    /// # Ok::<(), seismisfit::Error>(())
    /// ```
    ///
    /// Warner and Guasch (2016), <https://doi.org/10.1190/geo2015-0387.1>. AWI is a registered
    /// trademark and the subject of a patent; this crate's licence grants no rights under either.
    pub struct Awi {
        ..penalty: LagPenalty,
        ..matching: Matching,
        /// Which trace the filter acts on.
        direction: Direction = Direction::Reverse,
        /// How the filter is found.
        solver: Solver = Solver::Spectral,
        /// Whether to multiply the value by 2 over 1 plus the ratio of the smaller norm to the larger,
        /// so that amplitude counts too. That has a kink at equal energies, where the adjoint source
        /// takes the mean of the two slopes.
        amplitude_factor: bool = false,
    }

    pub fn new();
}

impl Awi {
    penalty_setter!();

    /// The matching filter `w(τ)` that is measured on a pair. It is zero for a pair that is skipped.
    ///
    /// # Errors
    /// As [`Misfit::evaluate`](crate::Misfit::evaluate).
    pub fn filter<T: Sample>(
        &self,
        predicted: &[T],
        observed: &[T],
        dt: f64,
    ) -> Result<MatchingFilter> {
        let pair = Pair::new(predicted, observed, dt)?;
        let method = self.method(pair)?;
        Workspace::local(|workspace| {
            pair.in_f64(None, workspace, |pair, _| {
                let [predicted, observed] = pair.units(workspace);
                let estimator =
                    Estimator::new(method, [&predicted.samples, &observed.samples], dt, workspace);
                let estimator = estimator.filter(|_| !pair.is_silent());
                Estimator::picture(estimator.as_ref(), method, 1.0, pair.sampling(), workspace)
            })
        })
    }

    fn method<T: Sample>(&self, pair: Pair<'_, T>) -> Result<Method> {
        check_band(self.matching.max_frequency, pair.sampling())?;
        let method = Method { direction: self.direction, ..Method::new(self.matching) };
        match self.solver {
            Solver::Spectral => Ok(method),
            Solver::Wiener => method.wiener(self.penalty.max_lag, pair.sampling()),
        }
    }

    /// The amplitude factor, and its derivative with respect to `ln ratio`, for `ratio = ‖p‖/‖d‖`.
    fn factor<T: Sample>(&self, ratio: f64) -> (f64, f64) {
        // Energies that differ only by rounding are at the kink.
        if !self.amplitude_factor || (ratio - 1.0).abs() < 16.0 * T::epsilon().as_f64() {
            return (1.0, 0.0);
        }
        let lesser = ratio.min(ratio.recip());
        (2.0 / (1.0 + lesser), (2.0 * lesser / (1.0 + lesser).powi(2)).copysign(ratio - 1.0))
    }
}

with_fallback!(Awi);

impl Formula for Awi {
    fn needs_double(&self) -> bool {
        self.solver == Solver::Wiener || self.matching.water_level < MIN_WATER_LEVEL
    }

    fn formula<T: Sample>(
        &self,
        pair: Pair<'_, T>,
        source: Option<&mut [T]>,
        workspace: &Workspace,
    ) -> Result<Measurement, Halt> {
        let method = self.method(pair)?;
        if pair.is_silent() {
            return Ok(Measurement::SKIPPED);
        }

        let [predicted, observed] = pair.units(workspace);
        let traces = [&predicted.samples[..], &observed.samples];
        let Some(mut estimator) = Estimator::new(method, traces, pair.dt(), workspace) else {
            return Ok(Measurement::SKIPPED);
        };
        let filter = resolved(estimator.filter(&self.penalty))?;
        let Some(centroid) = filter.centroid() else { return Ok(Measurement::SKIPPED) };
        let (factor, factor_slope) = self.factor::<T>(predicted.norm / observed.norm);

        if let Some(source) = source {
            estimator.adjoint(filter.adjoint(centroid), source);
            let by_log_norm = 0.5 * centroid.value / centroid.gain * factor_slope / factor;
            predicted.adjoint_with_norm(source, by_log_norm, factor * centroid.gain / pair.dt());
        }
        let status = Status::of_search(estimator.converged);
        Ok(Measurement::new(0.5 * factor * centroid.value).with_status(status))
    }
}
