//! Penalized cross-correlation.

use crate::error::Result;
use crate::fft::padded_length;
use crate::matching::{Filter, LagPenalty, MatchingFilter, Spectra, penalty_setter};
use crate::misfit::precision::{Formula, Halt, unless_single, with_fallback};
use crate::misfit::{Measurement, Pair};
use crate::options::settings;
use crate::sample::Sample;
use crate::simd::vector;
use crate::workspace::Workspace;

settings! {
    /// The energy of the cross-correlation away from zero lag.
    ///
    /// ```text
    /// c(τ) = ∫p(t + τ)·d(t) dt
    /// J    = ½∫g(τ)·c² dτ              divided by ∫c² dτ if normalized
    /// ```
    ///
    /// The integral over `τ` is exact for the band-limited interpolant of `c`. If normalized, a pair
    /// with a silent trace is skipped.
    ///
    /// It divides by no spectrum, so it has nothing to tune and noise does little to it. But the
    /// correlation is as wide as the wavelet, so it resolves less than [`Awi`](crate::Awi), and unless
    /// normalized it can be lowered by weakening the predicted trace.
    ///
    /// ```
    /// use seismisfit::signal::ricker;
    /// use seismisfit::{Misfit, PenalizedCorrelation};
    ///
    /// let event = |at: f64| (0..1000).map(|i| ricker(5.0, 0.004 * f64::from(i) - at)).collect::<Vec<_>>();
    /// let misfit = PenalizedCorrelation::new().with_normalized(true);
    /// assert!((misfit.evaluate(&event(2.25), &event(1.75), 0.004)? - 0.25).abs() < 1e-3);
    /// # Ok::<(), seismisfit::Error>(())
    /// ```
    ///
    /// Van Leeuwen and Mulder (2010), as stated in section 3.2 of <https://doi.org/10.1093/gji/ggac496>.
    pub struct PenalizedCorrelation {
        ..penalty: LagPenalty,
        /// Whether to divide by the correlation's energy, so that amplitude does not matter.
        normalized: bool = false,
    }

    pub fn new();
}

impl PenalizedCorrelation {
    penalty_setter!();

    /// The correlation `c(τ)` of a pair.
    ///
    /// # Errors
    /// As [`Misfit::evaluate`](crate::Misfit::evaluate).
    pub fn correlation<T: Sample>(
        &self,
        predicted: &[T],
        observed: &[T],
        dt: f64,
    ) -> Result<MatchingFilter> {
        let pair = Pair::new(predicted, observed, dt)?;
        let len = padded_length(pair.samples());
        Workspace::local(|workspace| {
            let [predicted, observed] = pair.units(workspace);
            let spectra = Spectra::whole([&predicted.samples, &observed.samples], workspace);
            let size = (predicted.norm * dt) * (observed.norm * dt);
            MatchingFilter::from_spectrum(&spectra.cross(), size, (len, dt), usize::MAX, workspace)
        })
    }
}

with_fallback!(PenalizedCorrelation);

impl Formula for PenalizedCorrelation {
    fn formula<T: Sample>(
        &self,
        pair: Pair<'_, T>,
        source: Option<&mut [T]>,
        workspace: &Workspace,
    ) -> Result<Measurement, Halt> {
        let (len, dt) = (padded_length(pair.samples()), pair.dt());
        let [predicted, observed] = pair.units(workspace);
        let spectra =
            Spectra::new([&predicted.samples, &observed.samples], len, len / 2, workspace);
        let correlation = Filter::new(&spectra.cross(), len as f64 * dt, &self.penalty, workspace);
        unless_single::<T>(|| !pair.is_silent() && correlation.needs_f64())?;

        // The true correlation is `size` times that of the unit traces; `slope` is `size²/‖p‖`.
        let (moment, size, slope) = if self.normalized {
            let Some(centroid) = correlation.centroid() else { return Ok(Measurement::SKIPPED) };
            (centroid, 1.0, predicted.norm.recip())
        } else {
            let size = (predicted.norm * dt) * (observed.norm * dt);
            (correlation.penalized_energy(), size, size * dt * (observed.norm * dt))
        };

        if let Some(source) = source {
            spectra.cross_adjoint(&mut correlation.adjoint(moment), source);
            vector::scale(source, moment.gain * slope / dt);
        }
        Ok(Measurement::new(0.5 * moment.value * size * size))
    }
}
