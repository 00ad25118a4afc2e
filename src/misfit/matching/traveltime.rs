//! The cross-correlation traveltime misfit.

use crate::error::Result;
use crate::matching::{LagSearch, Spectra};
use crate::misfit::{Measurement, Misfit, Pair, Status};
use crate::options::settings;
use crate::sample::Sample;
use crate::workspace::Workspace;

settings! {
    /// Half the squared lag at which the traces correlate best.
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
    pub struct Traveltime {
        ..search: LagSearch,
    }

    pub fn new();

    impl Settings {
        const IS_LOCAL: bool = true;
    }
}

impl Traveltime {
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
        let [predicted, observed] = pair.units(workspace);
        let spectra = Spectra::whole([&predicted.samples, &observed.samples], workspace);
        let shift = spectra.shift(&self.search, (pair.sampling(), pair.record()))?;
        if let Some(source) = source {
            spectra.shift_adjoint(&shift, shift.lag * pair.dt() / predicted.norm, source);
        }
        Some((shift.lag, Status::of_search(shift.converged)))
    }
}

impl<T: Sample> Misfit<T> for Traveltime {
    #[inline(never)]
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
