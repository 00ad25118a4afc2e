//! Penalized deconvolution.

use crate::error::Result;
use crate::matching::{
    Estimator, LagPenalty, Matching, MatchingFilter, Method, matching_setters, penalty_setters,
};
use crate::misfit::precision::{compute_in_f64, is_single, is_too_low};
use crate::misfit::{Measurement, Misfit, Pair};
use crate::options::{Field, Settings};
use crate::sample::Sample;
use crate::simd::vector;
use crate::workspace::Workspace;

/// The energy, away from zero lag, of the filter that turns the observed trace into the predicted:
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
/// | option | unit | default |
/// |---|---|---|
/// | [`penalty`](Self::with_penalty), with `width` | s | `abs` |
/// | [`max_lag`](Self::with_max_lag) | s | none |
/// | [`max_frequency`](Self::with_max_frequency) | Hz | from the observed trace; set it for noisy data |
/// | [`water_level`](Self::with_water_level) | | 0.01 |
/// | [`regularization`](Self::with_regularization) | | zero |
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
#[derive(Debug, Clone, Default, PartialEq)]
pub struct PenalizedDeconvolution {
    penalty: LagPenalty,
    matching: Matching,
}

impl PenalizedDeconvolution {
    /// Penalized deconvolution with its defaults.
    pub fn new() -> Self {
        Self::default()
    }

    penalty_setters!();
    matching_setters!();

    /// The matching filter `w(τ)` that is measured on a pair. It is zero for a pair that is skipped.
    ///
    /// # Errors
    /// As [`Misfit::evaluate`].
    pub fn filter<T: Sample>(
        &self,
        predicted: &[T],
        observed: &[T],
        dt: f64,
    ) -> Result<MatchingFilter> {
        let pair = Pair::new(predicted, observed, dt)?;
        self.matching.suits(pair.sampling())?;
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

impl Settings for PenalizedDeconvolution {
    const NAME: &str = "penalized_deconvolution";
    const SUMMARY: &str = "The energy of the matching filter away from zero lag.";

    fn blank() -> Self {
        Self::new()
    }

    fn fields(&mut self) -> Vec<Field<'_>> {
        self.penalty.fields().into_iter().chain(self.matching.fields()).collect()
    }

    fn check(&self) -> Result<()> {
        self.penalty.check()
    }
}

impl<T: Sample> Misfit<T> for PenalizedDeconvolution {
    fn compute(
        &self,
        pair: Pair<'_, T>,
        source: Option<&mut [T]>,
        workspace: &Workspace,
    ) -> Result<Measurement> {
        self.matching.suits(pair.sampling())?;
        if is_too_low::<T>(self.matching.water_level) {
            return compute_in_f64(self, pair, source, workspace);
        }
        let Some(Estimate { mut estimator, size, observed_norm }) = self.estimate(pair, workspace)
        else {
            return Ok(Measurement::SKIPPED);
        };
        let filter = estimator.filter(&self.penalty);
        if is_single::<T>() && filter.needs_f64() {
            return compute_in_f64(self, pair, source, workspace);
        }
        let energy = filter.penalized_energy();

        if let Some(source) = source {
            estimator.adjoint(filter.adjoint(energy), source);
            vector::scale(source, energy.gain * size / observed_norm / pair.dt());
        }
        Ok(Measurement::new(0.5 * energy.value * size * size))
    }
}
