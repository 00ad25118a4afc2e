//! From the waves of a point to those of a line.

use ndarray::{ArrayViewMut, Dimension};

use super::traces::{change_each, sampling_of};
use crate::error::{Range, Result};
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
/// samples. Until `delay` is passed by one sample, the gain stays at that sample's.
///
/// ```
/// use seismisfit::field::PointSource;
/// use seismisfit::ndarray::Array2;
///
/// let mut observed = Array2::<f32>::zeros((48, 1000));
/// PointSource::new(1500.0)?.with_delay(0.1)?.apply(observed.view_mut(), 0.004)?;
/// # Ok::<(), seismisfit::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct PointSource {
    speed: f64,
    delay: f64,
}

stored!(struct PointSource { speed, delay });

/// The correction for one time axis.
pub(crate) struct Correction<T> {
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

    /// Corrects `traces` in place. Time is their last axis.
    ///
    /// # Errors
    /// If there are no samples, `dt` is not positive, or a sample is not finite before or after.
    pub fn apply<T: Sample, D: Dimension>(
        &self,
        traces: ArrayViewMut<'_, T, D>,
        dt: f64,
    ) -> Result<()> {
        self.on_each(Correction::apply, traces, dt)
    }

    /// The exact transpose of [`apply`](Self::apply), which takes an adjoint source back through it.
    ///
    /// # Errors
    /// As that.
    pub fn transpose<T: Sample, D: Dimension>(
        &self,
        traces: ArrayViewMut<'_, T, D>,
        dt: f64,
    ) -> Result<()> {
        self.on_each(Correction::transpose, traces, dt)
    }

    fn on_each<T: Sample, D: Dimension>(
        &self,
        step: fn(&Correction<T>, &mut [T], &Workspace),
        traces: ArrayViewMut<'_, T, D>,
        dt: f64,
    ) -> Result<()> {
        let sampling = sampling_of(traces.shape(), dt)?;
        Workspace::local(|workspace| {
            let correction = self.correction(sampling, workspace);
            change_each(traces, workspace, &|_, trace| step(&correction, trace, workspace))
        })
    }

    pub(crate) fn correction<T: Sample>(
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

impl<T: Sample> Correction<T> {
    pub fn apply(&self, trace: &mut [T], workspace: &Workspace) {
        self.half_integral.apply(trace, workspace);
        vector::multiply(trace, &self.gains);
    }

    fn transpose(&self, trace: &mut [T], workspace: &Workspace) {
        vector::multiply(trace, &self.gains);
        self.half_integral.transpose(trace, workspace);
    }
}
