//! The cross-correlation traveltime misfit.

use crate::error::{Range, Result};
use crate::fft::padded_length;
use crate::matching::{Interpolant, Spectra, slope_gradient};
use crate::misfit::{Measurement, Misfit, Pair, Status};
use crate::options::{Field, Settings};
use crate::sample::Sample;
use crate::simd::vector;
use crate::workspace::Workspace;

/// Half the squared lag at which the traces correlate best:
///
/// ```text
/// c(τ) = ∫p(t + τ)·d(t) dt          Δ = argmax c          J = ½Δ²
/// ```
///
/// `Δ` is found between samples, on the band-limited interpolant of `c`, and the adjoint source
/// comes from differentiating `c′(Δ) = 0`. So it is exact for any pair, where the classical formula
/// holds only if `p` is a shifted `d`.
///
/// Use it, in a window, for one arrival whose shape is predicted well. The value jumps when another
/// peak of `c` becomes the highest.
///
/// | case | status | adjoint source |
/// |---|---|---|
/// | a silent trace, or nothing but rounding in `c` within the search | skipped | zero |
/// | `c` is highest at the limit of the search | unconverged | zero |
/// | the polarity looks flipped: a trough of `c` is deeper than the peak is high, and than a correlation coefficient of −0.5 | unconverged | that of the peak, which is a side lobe |
///
/// | option | unit | default |
/// |---|---|---|
/// | [`max_lag`](Self::with_max_lag) | s | the record's length |
///
/// ```
/// use seismisfit::Traveltime;
/// use seismisfit::signal::ricker;
///
/// let event = |at: f64| (0..1000).map(|i| ricker(5.0, 0.004 * f64::from(i) - at)).collect::<Vec<_>>();
/// let shift = Traveltime::new().shift(&event(2.0123), &event(2.0), 0.004)?;
/// assert!((shift - 0.0123).abs() < 1e-9);
/// # Ok::<(), seismisfit::Error>(())
/// ```
///
/// Luo and Schuster (1991), as stated in section 3.1 of <https://doi.org/10.1093/gji/ggac496>.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Traveltime {
    max_lag: Option<f64>,
}

impl Traveltime {
    /// The traveltime misfit, searching all lags.
    pub fn new() -> Self {
        Self::default()
    }

    /// Searches only this many seconds either side of zero lag.
    ///
    /// # Errors
    /// Unless it is positive and finite.
    pub fn with_max_lag(self, max_lag: f64) -> Result<Self> {
        Self { max_lag: Some(max_lag) }.validated()
    }

    /// `Δ` in seconds: positive if the predicted trace is late, and zero for a pair that is skipped.
    ///
    /// # Errors
    /// As [`Misfit::evaluate`].
    pub fn shift<T: Sample>(&self, predicted: &[T], observed: &[T], dt: f64) -> Result<f64> {
        let pair = Pair::new(predicted, observed, dt)?;
        Workspace::local(|workspace| {
            Ok(self.search(pair, None, workspace).map_or(0.0, |(lag, _)| lag * dt))
        })
    }

    /// The lag in samples and its status, unless the pair is skipped.
    fn search<T: Sample>(
        &self,
        pair: Pair<'_, T>,
        source: Option<&mut [T]>,
        workspace: &Workspace,
    ) -> Option<(f64, Status)> {
        if pair.is_silent() {
            return None;
        }
        let len = padded_length(pair.samples());
        let reach = (pair.samples() - 1) as f64;
        let reach = self.max_lag.map_or(reach, |max_lag| reach.min(max_lag / pair.dt()));

        let [predicted, observed] = pair.units(workspace);
        let spectra =
            Spectra::new([&predicted.samples, &observed.samples], len, len / 2 + 1, workspace);
        let mut cross = spectra.cross();
        let (peak, trough) = Interpolant::new(&cross, workspace).peak(&cross, reach, workspace);
        let [height, depth] = [peak.height, -trough].map(|c| c / len as f64);
        if height.max(depth) < vector::rounding_floor::<T>() {
            return None;
        }

        match (source, peak.curvature) {
            // `c′(Δ) = 0` gives `δΔ = −δc′(Δ)/c″(Δ)`.
            (Some(source), Some(curvature)) => {
                slope_gradient(peak.lag, &mut cross);
                spectra.cross_adjoint(&mut cross, source);
                vector::scale(source, -peak.lag * pair.dt() / curvature / predicted.norm);
            }
            (Some(source), None) => source.fill(T::zero()),
            (None, _) => {}
        }
        let flipped = depth > (1.01 * height).max(0.5);
        Some((peak.lag, Status::of_search(peak.curvature.is_some() && !flipped)))
    }
}

impl Settings for Traveltime {
    const NAME: &str = "traveltime";
    const SUMMARY: &str = "Half the squared lag at which the traces correlate best.";

    fn blank() -> Self {
        Self::new()
    }

    fn fields(&mut self) -> Vec<Field<'_>> {
        let doc = "Longest lag searched, in seconds; the record's length if unset.";
        vec![Field::new("max_lag", &mut self.max_lag, doc).within(Range::Positive)]
    }
}

impl<T: Sample> Misfit<T> for Traveltime {
    fn compute(
        &self,
        pair: Pair<'_, T>,
        source: Option<&mut [T]>,
        workspace: &Workspace,
    ) -> Result<Measurement> {
        Ok(self.search(pair, source, workspace).map_or(Measurement::SKIPPED, |(lag, status)| {
            Measurement::new(0.5 * (lag * pair.dt()).powi(2)).with_status(status)
        }))
    }
}
