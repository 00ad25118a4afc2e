//! From the waves of a point to those of a line.

use std::sync::Arc;

use crate::error::{Range, Result};
use crate::operator::{Linear, Operator};
use crate::sample::Sample;
use crate::signal::Sampling;
use crate::signal::fir::Fir;
use crate::simd::vector;
use crate::stored::stored;
use crate::workspace::Workspace;

/// Turns traces from a point source into those of the line source that a two-dimensional solver has.
///
/// ```text
/// u₂(t) = speed·√(2·(t − delay)) · ∫ u₃(t − τ)/√τ dτ
/// ```
///
/// In uniform ground this is exact far from the source. In layered ground the phase is still
/// right, and the amplitude is near. The integral is exact for a trace that is straight between its
/// samples. Until `delay` is passed by one sample, the gain stays at that sample's. It is an
/// [operator](crate::operator).
///
/// ```
/// use seismisfit::Operator;
/// use seismisfit::field::PointSource;
/// use seismisfit::ndarray::Array2;
///
/// let observed = Array2::<f32>::zeros((48, 1000));
/// let corrected = PointSource::new(1500.0)?.with_delay(0.1)?.applied(observed.view(), 0.004)?;
/// # Ok::<(), seismisfit::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct PointSource {
    speed: f64,
    delay: f64,
}

stored!(struct PointSource { speed, delay });

/// The correction for one time axis.
struct Correction<T> {
    half_integral: Fir<T>,
    gains: Vec<T>,
}

impl PointSource {
    /// The correction for waves of this `speed`, from a source that fires at the first sample.
    ///
    /// # Errors
    /// Unless it is positive and finite.
    pub fn new(speed: f64) -> Result<Self> {
        Ok(Self { speed: Range::Positive.check("speed", speed)?, delay: 0.0 })
    }

    /// Sets the seconds from the first sample to the source's peak.
    ///
    /// # Errors
    /// Unless they are finite.
    pub fn with_delay(self, delay: f64) -> Result<Self> {
        Ok(Self { delay: Range::Finite.check("delay", delay)?, ..self })
    }

    fn correction<T: Sample>(
        &self,
        sampling: Sampling,
        workspace: &Workspace,
    ) -> Arc<Correction<T>> {
        let [dt, speed, delay] = [sampling.dt, self.speed, self.delay].map(f64::to_bits);
        let key = [sampling.samples as u64, dt, speed, delay, 0];
        workspace.cached(key, || self.build(sampling, workspace))
    }

    fn build<T: Sample>(
        &self,
        Sampling { samples, dt }: Sampling,
        workspace: &Workspace,
    ) -> Correction<T> {
        // A tap is the second difference of 1/√τ's second integral.
        let twice_integrated = |lag: f64| lag.max(0.0).powf(1.5) * 4.0 / 3.0;
        let tap = |lag: f64| {
            twice_integrated(lag + 1.0) - 2.0 * twice_integrated(lag) + twice_integrated(lag - 1.0)
        };
        let taps = Vec::from_iter((0..samples).map(|lag| self.speed * dt * tap(lag as f64)));
        let gain = |sample: usize| T::of((2.0 * (sample as f64 - self.delay / dt).max(1.0)).sqrt());
        let half_integral = Fir::new(&taps, 0, samples, workspace);
        Correction { half_integral, gains: (0..samples).map(gain).collect() }
    }
}

impl Linear for PointSource {}

impl<T: Sample> Operator<T> for PointSource {
    fn forward(
        &self,
        input: &[T],
        output: &mut [T],
        sampling: Sampling,
        workspace: &Workspace,
    ) -> Result<()> {
        let correction = self.correction(sampling, workspace);
        output.copy_from_slice(input);
        correction.half_integral.apply(output, workspace);
        vector::multiply(output, &correction.gains);
        Ok(())
    }

    fn transpose(
        &self,
        output: &[T],
        input: &mut [T],
        sampling: Sampling,
        workspace: &Workspace,
    ) -> Result<()> {
        let correction = self.correction(sampling, workspace);
        vector::multiply_into(input, output, &correction.gains);
        correction.half_integral.transpose(input, workspace);
        Ok(())
    }
}
