//! Misfits between envelopes.

use multiversion::multiversion;

use crate::error::{Range, Result};
use crate::misfit::precision::{compute_in_f64, is_too_low_for_envelopes};
use crate::misfit::{Measurement, Misfit, Pair};
use crate::options::{Field, Settings, choices};
use crate::sample::Sample;
use crate::simd::elementary::ln;
use crate::simd::vector;
use crate::workspace::{Scratch, Workspace};

/// How [`Envelope`] compares the two envelopes.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Comparison {
    /// `E(p) − E(d)`, in which the loudest events count most (Wu et al. 2014).
    #[default]
    Difference,
    /// `ln(E(p)/E(d))`, in which all events above the water level count alike (Bozdağ et al. 2011).
    /// A pair with a silent trace is skipped.
    LogRatio,
}

choices!(Comparison { Difference = "difference", LogRatio = "log_ratio" });

/// Least squares between the envelopes of the traces, or between their logarithms:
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
/// | option | unit | default |
/// |---|---|---|
/// | `comparison` | | [`Comparison::Difference`] |
/// | `water_level` | the observed envelope's peak | 0.01 |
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
#[derive(Debug, Clone, PartialEq)]
pub struct Envelope {
    comparison: Comparison,
    water_level: f64,
}

impl Default for Envelope {
    fn default() -> Self {
        Self { comparison: Comparison::default(), water_level: 0.01 }
    }
}

impl Envelope {
    /// The difference of envelopes.
    pub fn new() -> Self {
        Self::default()
    }

    /// Chooses between the difference and the logarithm of the ratio.
    #[must_use]
    pub fn with_comparison(self, comparison: Comparison) -> Self {
        Self { comparison, ..self }
    }

    /// Sets the floor of both envelopes, as a fraction of the observed one's peak.
    ///
    /// # Errors
    /// Unless it is from 1e-9 to 1.
    pub fn with_water_level(self, water_level: f64) -> Result<Self> {
        Self { water_level, ..self }.validated()
    }
}

impl Settings for Envelope {
    const NAME: &str = "envelope";
    const SUMMARY: &str = "Least squares between envelopes, or between their logarithms.";

    fn blank() -> Self {
        Self::new()
    }

    fn fields(&mut self) -> Vec<Field<'_>> {
        let comparison = "Whether to subtract the envelopes or their logarithms.";
        let level = "The floor of both envelopes, as a fraction of the observed one's peak.";
        vec![
            Field::new("comparison", &mut self.comparison, comparison),
            Field::new("water_level", &mut self.water_level, level)
                .within(Range::Between(1e-9, 1.0)),
        ]
    }
}

impl<T: Sample> Misfit<T> for Envelope {
    fn compute(
        &self,
        pair: Pair<'_, T>,
        source: Option<&mut [T]>,
        workspace: &Workspace,
    ) -> Result<Measurement> {
        if is_too_low_for_envelopes::<T>(self.water_level) {
            return compute_in_f64(self, pair, source, workspace);
        }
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

/// The squared envelope of a `trace` whose Hilbert transform is `quadrature`.
#[multiversion(targets("x86_64+avx2"))]
pub(super) fn power<'w, T: Sample>(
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

/// Turns the `observed` power into the residual, and the `predicted` one into the weight by which
/// the analytic signal gives the gradient.
#[multiversion(targets("x86_64+avx2"))]
fn difference<T: Sample>(predicted: &mut [T], observed: &mut [T], floors: [T; 2], gains: [T; 2]) {
    for (predicted, observed) in predicted.iter_mut().zip(observed) {
        let envelope = (*predicted + floors[0]).sqrt();
        let residual = gains[0] * envelope - gains[1] * (*observed + floors[1]).sqrt();
        (*predicted, *observed) = (residual / envelope, residual);
    }
}

/// As [`difference`]. `offset` is the logarithm of the ratio of the traces' units.
#[multiversion(targets("x86_64+avx2"))]
fn log_ratio<T: Sample>(predicted: &mut [T], observed: &mut [T], floors: [T; 2], offset: T) {
    for (predicted, observed) in predicted.iter_mut().zip(observed) {
        let power = *predicted + floors[0];
        let residual = T::of(0.5) * ln(power / (*observed + floors[1])) + offset;
        (*predicted, *observed) = (residual / power, residual);
    }
}
