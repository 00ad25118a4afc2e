//! The ratio of the traces' amplitudes.

use crate::error::{Error, Result};
use crate::misfit::{Measurement, Misfit, Pair};
use crate::options::settings;
use crate::sample::Sample;
use crate::simd::vector;
use crate::workspace::Workspace;

settings! {
    /// Half the squared logarithm of the ratio of the traces' norms.
    ///
    /// ```text
    /// A = ln(‖p‖/‖d‖)          J = ½A²          r = A·p/∫p² dt
    /// ```
    ///
    /// `A` is positive if the predicted trace is loud, so pyadjoint's `dlnA` is `−A`. Use it in windows,
    /// beside a misfit of time, to invert for attenuation. A pair with a silent trace is skipped.
    ///
    /// Traces that are normalized or onset-gained have one norm, so measuring them is an error, in a
    /// sum too. A window or a filter that acts after the scaling leaves something to measure.
    ///
    /// ```
    /// use seismisfit::{AmplitudeAnomaly, Misfit};
    ///
    /// let value = AmplitudeAnomaly::new().evaluate(&[0.0, 6.0], &[2.0, 0.0], 0.5)?;
    /// assert!((value - 0.5 * 3f64.ln().powi(2)).abs() < 1e-15);
    /// # Ok::<(), seismisfit::Error>(())
    /// ```
    ///
    /// Tape, Liu, Maggi and Tromp (2009), <https://doi.org/10.1126/science.1175298>.
    pub struct AmplitudeAnomaly {}

    pub fn new();

    impl Settings {
        const IS_LOCAL: bool = true;
    }
}

impl<T: Sample> Misfit<T> for AmplitudeAnomaly {
    #[inline(never)]
    fn compute(
        &self,
        pair: Pair<'_, T>,
        source: Option<&mut [T]>,
        workspace: &Workspace,
    ) -> Result<Measurement> {
        if pair.is_normalized() {
            let reason = "a normalized or onset-gained pair has equal norms, so their ratio is only \
                          rounding; take this misfit out of that wrapper, or window it inside";
            return Err(Error::option("amplitude_anomaly", reason));
        }
        if pair.is_silent() {
            return Ok(Measurement::SKIPPED);
        }
        // Near a fit, `A` is a small difference, which `f32` would lose.
        Ok(pair.in_f64(source, workspace, |pair, source| {
            let [predicted, observed] = pair.units(workspace);
            let anomaly = predicted.norm.ln() - observed.norm.ln();
            if let Some(source) = source {
                vector::add_scaled(
                    source,
                    anomaly / pair.dt() / predicted.norm,
                    &predicted.samples,
                );
            }
            Measurement::new(0.5 * anomaly * anomaly)
        }))
    }
}
