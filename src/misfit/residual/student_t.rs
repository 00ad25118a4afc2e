//! The Student's t norm of the residual.

use super::huber::observed_rms;
use crate::error::Result;
use crate::misfit::{Measurement, Misfit, Pair};
use crate::options::settings;
use crate::sample::Sample;
use crate::simd::elementary::{ln_1p, smaller};
use crate::simd::kernel;
use crate::simd::vector;
use crate::workspace::Workspace;

settings! {
    /// A norm of the residual that ignores large outliers.
    ///
    /// It is the negative log-likelihood of residuals that follow Student's t distribution, scaled so
    /// that small ones count as in least squares:
    ///
    /// ```text
    /// J = ½νs²·∫ln(1 + (p − d)²/νs²) dt          r = (p − d)/(1 + (p − d)²/νs²)
    /// ```
    ///
    /// Where [`Huber`](crate::Huber) limits the pull of an outlier, this lets it fall to zero, so use
    /// it on data of which parts are plainly wrong. The price is that it is not convex in the residual,
    /// and it skips cycles as least squares does.
    ///
    /// ```
    /// use seismisfit::{Misfit, StudentT};
    ///
    /// let cauchy = StudentT::new().with_degrees_of_freedom(1.0)?.with_scale(1.0)?;
    /// let source: Vec<f64> = cauchy.adjoint_source(&[1.0, 1000.0], &[0.0, 0.0], 0.004)?;
    /// assert!(source[0] == 0.5 && source[1] < 0.001);
    /// # Ok::<(), seismisfit::Error>(())
    /// ```
    ///
    /// Aravkin, van Leeuwen and Herrmann (2011), <https://doi.org/10.1190/1.3627747>.
    pub struct StudentT {
        /// `ν`: the fewer, the sooner an outlier is ignored. 1 is the Cauchy norm, and the limit is
        /// least squares.
        #[option(range = Positive)]
        degrees_of_freedom: f64 = 2.0,
        /// `s`, the size of an ordinary residual. By default it is each observed trace's root mean
        /// square, and a silent one is skipped.
        #[option(unit = "the data's units", range = Positive)]
        scale: Option<f64>,
    }

    pub fn new();
}

/// Residuals this far below the knee `s·√ν` count as in least squares, to rounding. Up to this far
/// above it, `f32` holds their squares.
const SPAN: f64 = 1e9;

impl<T: Sample> Misfit<T> for StudentT {
    #[inline(never)]
    fn compute(
        &self,
        pair: Pair<'_, T>,
        source: Option<&mut [T]>,
        workspace: &Workspace,
    ) -> Result<Measurement> {
        let Some(scale) = self.scale.or_else(|| observed_rms(pair, workspace)) else {
            return Ok(Measurement::SKIPPED);
        };
        let peak = pair.predicted_peak().max(pair.observed_peak()).as_f64();
        let knee = (scale * self.degrees_of_freedom.sqrt()).min(SPAN * peak).max(f64::MIN_POSITIVE);
        let sum = if peak < SPAN * knee && T::of(knee.recip()).is_normal() {
            damped_residual::<T, T>(pair, knee, source, workspace)
        } else {
            damped_residual::<T, f64>(pair, knee, source, workspace)
        };
        Ok(Measurement::new(0.5 * knee * sum * knee * pair.dt()))
    }
}

kernel!(
    /// Returns `Σln(1 + (p − d)²/knee²)`, and writes the source if there is a place for it. The
    /// arithmetic is done in `U`.
    fn damped_residual<I: Isa, T: Sample, U: Sample>(
        pair: Pair<'_, T>,
        knee: f64,
        source: Option<&mut [T]>,
        workspace: &Workspace,
    ) -> f64 {
        let (predicted, observed, gain) = (pair.predicted(), pair.observed(), U::of(knee.recip()));
        let residuals = || predicted.iter().zip(observed).map(|(&p, &d)| U::of((p - d).as_f64()));
        let square = |residual: U| smaller((residual * gain) * (residual * gain), U::max_value());
        if let Some(source) = source {
            for (source, residual) in source.iter_mut().zip(residuals()) {
                *source = T::of((residual / (U::one() + square(residual))).as_f64());
            }
        }
        let mut terms = workspace.dirty::<U>(predicted.len());
        for (term, residual) in terms.iter_mut().zip(residuals()) {
            *term = ln_1p::<U, I>(square(residual));
        }
        vector::sum(&terms)
    }
);
