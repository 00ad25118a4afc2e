//! Misfits between envelopes.

use crate::error::Result;
use crate::misfit::precision::{Formula, Halt, MIN_ENVELOPE_LEVEL, with_fallback};
use crate::misfit::{Measurement, Pair};
use crate::options::{choices, settings};
use crate::sample::Sample;
use crate::simd::elementary::ln;
use crate::simd::kernel;
use crate::simd::vector;
use crate::workspace::{Scratch, Workspace};

choices! {
    /// How [`Envelope`] compares the two envelopes.
    pub enum Comparison {
        /// `E(p) − E(d)`, in which the loudest events count most (Wu et al. 2014).
        Difference,
        /// `ln(E(p)/E(d))`, in which all events above the water level count alike (Bozdağ et al. 2011).
        /// A pair with a silent trace is skipped.
        LogRatio,
    }
}

settings! {
    /// Least squares between the envelopes of the traces, or between their logarithms.
    ///
    /// ```text
    /// J = ½∫(E(p) − E(d))² dt    or    ½∫ln²(E(p)/E(d)) dt
    /// E(u) = √(u² + (Hu)² + ε²)          ε = water_level · max|d + iHd|
    /// ```
    ///
    /// `H` is the Hilbert transform, and `ε` keeps `E` smooth where a trace is silent. The envelope has
    /// no cycles to skip and is blind to a constant turn of phase, so use it to start when the data lack
    /// low frequencies or the wavelet's phase is unknown. It needs the events to overlap, and it
    /// trusts their amplitudes.
    ///
    /// ```
    /// use seismisfit::signal::ricker;
    /// use seismisfit::{Comparison, Envelope, Misfit};
    ///
    /// let observed: Vec<f64> = (0..500).map(|i| ricker(5.0, 0.004 * f64::from(i) - 1.0)).collect();
    /// let reversed: Vec<f64> = observed.iter().map(|d| -d).collect();
    /// let envelope = Envelope::new().with_comparison(Comparison::LogRatio);
    /// assert!(envelope.evaluate(&reversed, &observed, 0.004)? < 1e-20);
    /// # Ok::<(), seismisfit::Error>(())
    /// ```
    ///
    /// Wu, Luo and Wu (2014), <https://doi.org/10.1190/geo2013-0294.1>; Bozdağ, Trampert and Tromp
    /// (2011), <https://doi.org/10.1111/j.1365-246X.2011.04970.x>.
    pub struct Envelope {
        /// Whether to subtract the envelopes or their logarithms.
        comparison: Comparison = Comparison::Difference,
        /// The floor of both envelopes, as a fraction of the observed one's peak.
        #[option(range = Between(1e-9, 1))]
        water_level: f64 = 0.01,
    }

    pub fn new();
}

with_fallback!(Envelope);

impl Formula for Envelope {
    fn needs_double(&self) -> bool {
        self.water_level < MIN_ENVELOPE_LEVEL
    }

    fn formula<T: Sample>(
        &self,
        pair: Pair<'_, T>,
        source: Option<&mut [T]>,
        workspace: &Workspace,
    ) -> Result<Measurement, Halt> {
        if self.comparison == Comparison::LogRatio && pair.is_silent() {
            return Ok(Measurement::SKIPPED);
        }
        // Each trace has a unit of its own, so that neither is lost beside the other.
        let in_unit = |trace: &[T], unit: T| {
            let (mut scaled, unit) =
                (workspace.dirty(trace.len()), unit.max(T::min_positive_value()));
            vector::divide_by_peak(trace, unit, &mut scaled);
            (scaled, unit.as_f64())
        };
        let (observed, observed_unit) = in_unit(pair.observed(), pair.observed_peak());
        let mut residuals = power(&observed, &workspace.hilbert(&observed), workspace);
        let floor = self.water_level * vector::peak(&residuals).as_f64().sqrt() * observed_unit;
        let (predicted, unit) = in_unit(pair.predicted(), pair.predicted_peak().max(T::of(floor)));
        let mut quadrature = workspace.hilbert(&predicted);
        let mut weights = power(&predicted, &quadrature, workspace);

        let least = T::epsilon() * T::epsilon();
        let floors = [unit, observed_unit].map(|unit| T::of(floor / unit).max(least).powi(2));
        let (residual_unit, source_unit) = match self.comparison {
            Comparison::Difference => {
                let common = unit.max(observed_unit);
                let gains = [unit, observed_unit].map(|unit| T::of(unit / common));
                difference(&mut weights, &mut residuals, floors, gains);
                (common, common)
            }
            Comparison::LogRatio => {
                log_ratio(
                    &mut weights,
                    &mut residuals,
                    floors,
                    T::of(unit.ln() - observed_unit.ln()),
                );
                (1.0, unit.recip())
            }
        };
        let sum = vector::dot(&residuals, &residuals);

        if let Some(source) = source {
            source.copy_from_slice(&predicted);
            vector::multiply(source, &weights);
            vector::multiply(&mut quadrature, &weights);
            vector::add_and_scale(source, -T::one(), &workspace.hilbert(&quadrature), source_unit);
        }
        Ok(Measurement::new(0.5 * residual_unit * sum * residual_unit * pair.dt()))
    }
}

kernel!(
    /// The squared envelope of a `trace` whose Hilbert transform is `quadrature`.
    pub(super) fn power<'w, I: Isa, T: Sample>(
        trace: &[T],
        quadrature: &[T],
        workspace: &'w Workspace,
    ) -> Scratch<'w, T> {
        let mut power = workspace.dirty(trace.len());
        for (power, (&real, &imaginary)) in power.iter_mut().zip(trace.iter().zip(quadrature)) {
            *power = real * real + imaginary * imaginary;
        }
        power
    }
);

kernel!(
    /// Turns the `observed` power into the residual, and the `predicted` one into the weight by which
    /// the analytic signal gives the gradient.
    fn difference<I: Isa, T: Sample>(
        predicted: &mut [T],
        observed: &mut [T],
        floors: [T; 2],
        gains: [T; 2],
    ) {
        for (predicted, observed) in predicted.iter_mut().zip(observed) {
            let envelope = (*predicted + floors[0]).sqrt();
            let residual = gains[0] * envelope - gains[1] * (*observed + floors[1]).sqrt();
            (*predicted, *observed) = (residual / envelope, residual);
        }
    }
);

kernel!(
    /// As [`difference`]. `offset` is the logarithm of the ratio of the traces' units.
    fn log_ratio<I: Isa, T: Sample>(
        predicted: &mut [T],
        observed: &mut [T],
        floors: [T; 2],
        offset: T,
    ) {
        for (predicted, observed) in predicted.iter_mut().zip(observed) {
            let power = *predicted + floors[0];
            let residual = T::of(0.5) * ln::<T, I>(power / (*observed + floors[1])) + offset;
            (*predicted, *observed) = (residual / power, residual);
        }
    }
);
