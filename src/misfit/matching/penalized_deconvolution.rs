//! Penalized deconvolution.

use crate::error::Result;
use crate::matching::{
    Estimator, LagPenalty, Matching, MatchingFilter, Method, Regularization, check_band,
    penalty_setter,
};
use crate::misfit::precision::{Formula, Halt, MIN_WATER_LEVEL, resolved, with_fallback};
use crate::misfit::{Measurement, Pair};
use crate::options::settings;
use crate::sample::Sample;
use crate::simd::vector;
use crate::workspace::Workspace;

settings! {
    /// The energy, away from zero lag, of the filter that turns the observed trace into the predicted.
    ///
    /// ```text
    /// W(f) = B·(conj(D)·P + κ·ε) / (|D|² + ε)
    /// J    = ½∫g(τ)·w² dτ
    /// ```
    ///
    /// Both traces are padded as in [`Workspace::spectrum`], and the integral is exact for the
    /// band-limited filter. A pair with a silent observed trace is skipped.
    ///
    /// It is [`Awi`](crate::Awi) without the normalisation, so it can be lowered by weakening the
    /// predicted trace as well as by moving it. Prefer AWI unless you are comparing the two.
    ///
    /// ```
    /// use seismisfit::signal::ricker;
    /// use seismisfit::{Misfit, PenalizedDeconvolution};
    ///
    /// let event = |at: f64| (0..1000).map(|i| ricker(5.0, 0.004 * f64::from(i) - at)).collect::<Vec<_>>();
    /// let value = |at| PenalizedDeconvolution::new().evaluate(&event(at), &event(2.0), 0.004);
    /// assert!(value(2.1)? < value(2.2)?);
    /// # Ok::<(), seismisfit::Error>(())
    /// ```
    ///
    /// Luo and Sava (2011), as stated in section 3.3 of <https://doi.org/10.1093/gji/ggac496>.
    pub struct PenalizedDeconvolution {
        ..penalty: LagPenalty,
        ..matching: Matching,
    }

    pub fn new();
}

impl PenalizedDeconvolution {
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
        check_band(self.matching.max_frequency, pair.sampling())?;
        Workspace::local(|workspace| {
            let estimate = self.estimate(pair, workspace);
            let (estimator, size) =
                estimate.as_ref().map_or((None, 0.0), |e| (Some(&e.estimator), e.size));
            Estimator::picture(
                estimator,
                Method::new(self.matching),
                size,
                pair.sampling(),
                workspace,
            )
        })
    }

    fn estimate<'w, T: Sample>(
        &self,
        pair: Pair<'_, T>,
        workspace: &'w Workspace,
    ) -> Option<Estimate<'w, T>> {
        let [mut predicted, observed] = pair.units(workspace);
        let (method, ratio) = (Method::new(self.matching), predicted.norm / observed.norm);
        let size = ratio.max(method.prior).max(f64::MIN_POSITIVE);
        vector::scale(&mut predicted.samples, ratio / size);
        let method = Method { prior: method.prior / size, ..method };
        let estimator =
            Estimator::new(method, [&predicted.samples, &observed.samples], pair.dt(), workspace)?;
        Some(Estimate { estimator, size, observed_norm: observed.norm })
    }
}

/// The filter divided by its `size`, which may be far outside the range of `f32`.
struct Estimate<'w, T: Sample> {
    estimator: Estimator<'w, T>,
    size: f64,
    observed_norm: f64,
}

with_fallback!(PenalizedDeconvolution);

impl Formula for PenalizedDeconvolution {
    fn needs_double(&self) -> bool {
        self.matching.water_level < MIN_WATER_LEVEL
    }

    fn formula<T: Sample>(
        &self,
        pair: Pair<'_, T>,
        source: Option<&mut [T]>,
        workspace: &Workspace,
    ) -> Result<Measurement, Halt> {
        check_band(self.matching.max_frequency, pair.sampling())?;
        let Some(Estimate { mut estimator, size, observed_norm }) = self.estimate(pair, workspace)
        else {
            return Ok(Measurement::SKIPPED);
        };
        let filter = resolved(estimator.filter(&self.penalty))?;
        let energy = filter.penalized_energy();

        if let Some(source) = source {
            estimator.adjoint(filter.adjoint(energy), source);
            vector::scale(source, energy.gain * size / observed_norm / pair.dt());
        }
        Ok(Measurement::new(0.5 * energy.value * size * size))
    }
}
