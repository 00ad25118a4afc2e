//! The exponentiated phase.

use super::envelope::power;
use crate::error::Result;
use crate::misfit::precision::{Formula, Halt, MIN_ENVELOPE_LEVEL, with_fallback};
use crate::misfit::{Measurement, Pair};
use crate::options::settings;
use crate::sample::Sample;
use crate::simd::kernel;
use crate::simd::vector;
use crate::workspace::Workspace;

settings! {
    /// Least squares between analytic signals divided by their envelopes.
    ///
    /// Each instantaneous phase is a point `exp(iφ)` on the unit circle, so nothing is unwrapped:
    ///
    /// ```text
    /// J = ½∫|Φ(p) − Φ(d)|² dt          Φ(u) = (u + iHu)/(|u + iHu| + ε)
    /// ε = water_level · max|d + iHd|
    /// ```
    ///
    /// `H` is the Hilbert transform, and `p` is first scaled to the energy of `d`, so neither trace's
    /// amplitude matters. Use it to give weak arrivals the weight of strong ones. It skips cycles as
    /// least squares does. A pair with a silent trace is skipped.
    ///
    /// With `own_peak` the value is pyadjoint's, except that pyadjoint's Hilbert transform wraps around
    /// the window. It is off by default because the derivative of a peak is a spike in the adjoint
    /// source, and the value has a kink wherever the peak moves to another sample. pyadjoint's adjoint
    /// source is reversed in time, and differs besides: it is the formula for `ε = 0` with `ε` added to
    /// the denominators, which is not the derivative of its value.
    ///
    /// ```
    /// use seismisfit::signal::ricker;
    /// use seismisfit::{ExponentiatedPhase, Misfit};
    ///
    /// let observed: Vec<f64> = (0..500).map(|i| ricker(5.0, 0.004 * f64::from(i) - 1.0)).collect();
    /// let louder: Vec<f64> = observed.iter().map(|d| 30.0 * d).collect();
    /// assert!(ExponentiatedPhase::new().evaluate(&louder, &observed, 0.004)? < 1e-20);
    /// # Ok::<(), seismisfit::Error>(())
    /// ```
    ///
    /// Yuan, Bozdağ, Ciardelli, Gao and Simons (2020), <https://doi.org/10.1093/gji/ggaa063>.
    pub struct ExponentiatedPhase {
        /// The amplitude below which phase fades out, as a fraction of the observed envelope's peak.
        /// It is pyadjoint's `wtr_env`.
        #[option(range = Between(1e-9, 1))]
        water_level: f64 = 0.2,
        /// Whether the predicted trace's water level comes from its own peak, as in pyadjoint.
        own_peak: bool = false,
    }

    pub fn new();
}

with_fallback!(ExponentiatedPhase);

impl Formula for ExponentiatedPhase {
    fn needs_double(&self) -> bool {
        self.water_level < MIN_ENVELOPE_LEVEL
    }

    fn formula<T: Sample>(
        &self,
        pair: Pair<'_, T>,
        source: Option<&mut [T]>,
        workspace: &Workspace,
    ) -> Result<Measurement, Halt> {
        if pair.is_silent() {
            return Ok(Measurement::SKIPPED);
        }
        let [predicted, observed] = pair.units(workspace);
        let quadrature = workspace.hilbert(&predicted.samples);
        let mut imaginary = workspace.hilbert(&observed.samples);
        let mut real = observed.samples;
        let mut squares = power(&real, &imaginary, workspace);
        let observed_peak = vector::peak(&squares);
        let own_peak =
            self.own_peak.then(|| summit(&power(&predicted.samples, &quadrature, workspace)));
        let peaks = [own_peak.map_or(observed_peak, |(_, peak)| peak), observed_peak];
        let floors = peaks.map(|peak| T::of(self.water_level) * peak.sqrt());
        compare(&predicted.samples, &quadrature, floors, &mut real, &mut imaginary, &mut squares);
        let value = 0.5 * pair.dt() * vector::sum(&squares);

        if let Some(source) = source {
            if let Some((at, peak)) = own_peak {
                // Scaling the signal and its peak alike changes nothing, so their terms cancel.
                let along =
                    vector::dot(&predicted.samples, &real) + vector::dot(&quadrature, &imaginary);
                real[at] -= T::of(along) * predicted.samples[at] / peak;
                imaginary[at] -= T::of(along) * quadrature[at] / peak;
            }
            source.copy_from_slice(&real);
            vector::add_scaled(source, -T::one(), &workspace.hilbert(&imaginary));
            predicted.adjoint(source, 1.0);
        }
        Ok(Measurement::new(value))
    }
}

/// The place and the value of the largest of `squares`.
fn summit<T: Sample>(squares: &[T]) -> (usize, T) {
    let peak = vector::peak(squares);
    (squares.iter().take_while(|&&square| square < peak).count(), peak)
}

kernel!(
    /// Takes the observed analytic signal in `real` and `imaginary`, and its squared envelope in
    /// `squares`. Leaves `|Φ(p) − Φ(d)|²` in `squares`, and in the other two the gradient of half that
    /// with respect to `predicted` and its `quadrature`.
    fn compare<I: Isa, T: Sample>(
        predicted: &[T],
        quadrature: &[T],
        floors: [T; 2],
        real: &mut [T],
        imaginary: &mut [T],
        squares: &mut [T],
    ) {
        let observed = real.iter_mut().zip(imaginary).zip(squares);
        for ((&x, &y), ((real, imaginary), square)) in
            predicted.iter().zip(quadrature).zip(observed)
        {
            let envelope = (x * x + y * y + T::min_positive_value()).sqrt();
            let (gain, observed_gain) =
                ((envelope + floors[0]).recip(), (square.sqrt() + floors[1]).recip());
            let error = (x * gain - *real * observed_gain, y * gain - *imaginary * observed_gain);
            *square = error.0 * error.0 + error.1 * error.1;
            // The division by the envelope takes back most of any change along the radius.
            let radial = (x * error.0 + y * error.1) / envelope * gain;
            (*real, *imaginary) = (gain * (error.0 - radial * x), gain * (error.1 - radial * y));
        }
    }
);
