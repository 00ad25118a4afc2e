//! Localized adaptive waveform inversion.

use std::f64::consts::PI;

use crate::error::{Range, Result};
use crate::matching::{
    LocalEstimator, LocalFilter, LocalMatching, Matching, Regularization, Weighting, check_band,
};
use crate::misfit::precision::{Formula, Halt, unless_single, with_fallback};
use crate::misfit::{Measurement, Pair};
use crate::options::settings;
use crate::sample::Sample;
use crate::signal::unit::Unit;
use crate::signal::{Gabor, MAX_PICTURE};
use crate::simd::vector;
use crate::workspace::Workspace;

settings! {
    /// Localized adaptive waveform inversion (LAWI): the time shift, measured event by event.
    ///
    /// ```text
    /// W(t, f) = B·(conj(D)·P + κ·ε) / (|D|² + ε)             P, D: Gabor transforms
    /// T(t)    = ∫min(|τ|, max_lag)·w² dτ / (∫w² dτ + η)      w(t, τ): the filter of each frame
    /// J       = ½∫V(t)·T(t)² dt
    /// ```
    ///
    /// The predicted trace is first scaled to the observed one's energy, so amplitude does not matter.
    /// The integral over `τ` is exact for the band-limited filter, and the one over `t` is a sum over
    /// frames. A pair with a silent trace is skipped.
    ///
    /// Use it for traces with several events that are shifted by different amounts, where [`Awi`] has
    /// local minima. Two things surprise:
    ///
    /// - Events more than about `4σ` apart never share a frame. Beyond that shift the value falls
    ///   towards zero, below its value at `p = d`: a **false minimum**. Choose `sigma` with
    ///   [`recommended_sigma`](Self::recommended_sigma), for the largest shift that you expect.
    /// - At `p = d` neither the value nor the adjoint source is zero, because a band-limited filter has
    ///   a width. Finish an inversion with least squares.
    ///
    /// ```
    /// use seismisfit::Lawi;
    /// use seismisfit::signal::ricker;
    ///
    /// let event = |at: f64| (0..1250).map(|i| ricker(5.0, 0.004 * f64::from(i) - at)).collect::<Vec<_>>();
    /// let lawi = Lawi::new(Lawi::recommended_sigma(5.0, 0.5)?)?;
    /// let shifts = lawi.filter(&event(2.5), &event(2.0), 0.004)?.shifts;
    /// assert!((shifts.into_iter().fold(0.0, f64::max) - 0.5).abs() < 0.05);
    /// # Ok::<(), seismisfit::Error>(())
    /// ```
    ///
    /// Yong, Brossier, Métivier and Virieux (2023), <https://doi.org/10.1093/gji/ggac496>; for the
    /// delta regularization, Yong, Brossier and Métivier (2022),
    /// <https://doi.org/10.1190/image2022-3745694.1>.
    ///
    /// [`Awi`]: crate::Awi
    pub struct Lawi {
        ..gabor: Gabor,
        ..matching: Matching,
        ..local: LocalMatching,
        /// The unit in which the value measures time, such as the data's period. With one, the value
        /// is the same for a survey at any scale.
        #[option(unit = "seconds", range = Positive)]
        time_unit: Option<f64>,
    }

    pub fn new(sigma);

    impl Settings {
        fn check(&self) -> Result<()> {
            self.gabor.check_band(self.matching.max_frequency)
        }
    }
}

impl Lawi {
    /// The `sigma` whose window just covers two Ricker wavelets of `peak_frequency` hertz that are
    /// `shift` seconds apart: `(2√6/(π·f) + shift)/4`, Yong's eq. 31.
    ///
    /// # Errors
    /// Unless the frequency is positive and the shift is not negative.
    pub fn recommended_sigma(peak_frequency: f64, shift: f64) -> Result<f64> {
        let event =
            2.0 * 6f64.sqrt() / (PI * Range::Positive.check("peak_frequency", peak_frequency)?);
        Range::Positive.check("sigma", (event + Range::NonNegative.check("shift", shift)?) / 4.0)
    }

    /// The local filter `w(t, τ)` and the shifts `T(t)` that are measured on a pair. They are zero
    /// for a pair that is skipped.
    ///
    /// # Errors
    /// As [`Misfit::evaluate`](crate::Misfit::evaluate), or if the filter would have over 2²⁸ elements.
    pub fn filter<T: Sample>(
        &self,
        predicted: &[T],
        observed: &[T],
        dt: f64,
    ) -> Result<LocalFilter> {
        let pair = Pair::new(predicted, observed, dt)?;
        self.check_sampling(pair)?;
        Workspace::local(|workspace| {
            let estimator = self.estimator(pair, &pair.units(workspace), MAX_PICTURE, workspace)?;
            let measured = estimator.has_energy && !pair.is_silent();
            estimator.picture(measured)
        })
    }

    fn check_sampling<T: Sample>(&self, pair: Pair<'_, T>) -> Result<()> {
        let sampling = pair.sampling();
        let sensible = 1e-3 * sampling.dt..=1e3 * sampling.duration();
        if let Some(unit) = self.time_unit.filter(|unit| !sensible.contains(unit)) {
            let range = "from a thousandth of dt to a thousand times the record".into();
            return Err(sampling.refuse("time_unit", unit, range));
        }
        self.gabor.check_sampling(sampling)?;
        check_band(self.matching.max_frequency, sampling)
    }

    /// Both traces at unit norm, in a precision that suits them.
    fn energy_matched<'w, T: Sample>(
        &self,
        pair: Pair<'_, T>,
        workspace: &'w Workspace,
    ) -> Result<[Unit<'w, T>; 2], Halt> {
        let units = pair.units(workspace);
        unless_single::<T>(|| self.needs_f64(&units[1].samples, pair.dt())).map(|()| units)
    }

    /// Whether the levels are too low for `f32`. They are fractions of a mean over the frames, so
    /// they sink, against the loudest frame, as more of the `observed` unit trace is quiet.
    fn needs_f64<T: Sample>(&self, observed: &[T], dt: f64) -> bool {
        let frames = observed.chunks((2.0 * self.gabor.sigma / dt) as usize);
        let count = frames.len() as f64;
        let loudest = count * frames.map(|frame| vector::dot(frame, frame)).fold(0.0, f64::max);
        let level = self.matching.water_level * (100.0 * self.local.energy_level).min(1.0);
        // The spike of the delta type outweighs the rounding in quiet frames.
        level * (1.0 + 9.0 * self.matching.regularization.prior()) < 4e-4 * loudest
    }

    fn estimator<'w, T: Sample>(
        &self,
        pair: Pair<'_, T>,
        [predicted, observed]: &[Unit<'_, T>; 2],
        max_size: u64,
        workspace: &'w Workspace,
    ) -> Result<LocalEstimator<'w, T>> {
        let settings = (&self.gabor, &self.matching, &self.local);
        LocalEstimator::new(
            settings,
            [&predicted.samples, &observed.samples],
            pair.sampling(),
            max_size,
            workspace,
        )
    }
}

with_fallback!(Lawi);

impl Formula for Lawi {
    fn formula<T: Sample>(
        &self,
        pair: Pair<'_, T>,
        source: Option<&mut [T]>,
        workspace: &Workspace,
    ) -> Result<Measurement, Halt> {
        self.check_sampling(pair)?;
        if pair.is_silent() {
            return Ok(Measurement::SKIPPED);
        }
        let units = self.energy_matched(pair, workspace)?;
        let mut estimator = self.estimator(pair, &units, u64::MAX, workspace)?;
        if !estimator.has_energy {
            return Ok(Measurement::SKIPPED);
        }

        let mut mean_square = 0.0;
        for batch in 0..estimator.batches() {
            estimator.estimate(batch);
            let centroids = estimator.centroids();
            let slopes = estimator.weights(batch) * centroids.shifts;
            mean_square += (slopes * centroids.shifts).total();
            if source.is_some() {
                estimator.add_gradient(batch, centroids, slopes);
            }
        }

        let cube = self.time_unit.map_or(1.0, |unit| unit.powi(3));
        let scale = pair.sampling().duration() * estimator.unit().powi(2) / cube;
        if let Some(source) = source {
            estimator.write_gradient(source);
            units[0].adjoint(source, scale / pair.dt());
        }
        Ok(Measurement::new(0.5 * scale * mean_square))
    }
}
