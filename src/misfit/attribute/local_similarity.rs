//! The correlation coefficient in a sliding window.

use std::f64::consts::TAU;
use std::sync::Arc;

use crate::error::Result;
use crate::memory::{SCRATCH, collected};
use crate::misfit::{Measurement, Misfit, Pair};
use crate::options::settings;
use crate::sample::Sample;
use crate::signal::Gabor;
use crate::simd::vector;
use crate::workspace::{Scratch, Workspace};

settings! {
    /// One minus the traces' correlation coefficient about each time.
    ///
    /// ```text
    /// γ(t) = (⟨p̂·d̂⟩ + ε)/√((⟨p̂²⟩ + ε)·(⟨d̂²⟩ + ε))          J = ∫1 − γ dt
    /// ```
    ///
    /// `p̂` and `d̂` have unit energy, and `⟨·⟩` is the mean under a Gaussian about `t`. So `γ²` is the
    /// product of the local least-squares ratios of each trace to the other, as in the paper, which
    /// localizes them by shaping where this uses a window. `γ` keeps its sign, and is 1 where both traces
    /// are quiet.
    ///
    /// Every arrival above the water level counts alike, whatever its amplitude in either trace. Use it in
    /// place of [`GlobalCorrelation`](crate::GlobalCorrelation) when amplitudes cannot be trusted within
    /// a trace, or when weak arrivals matter. It skips cycles as least squares does. A pair with a silent
    /// trace is skipped, and the work is done in `f64`.
    ///
    /// ```
    /// use seismisfit::signal::ricker;
    /// use seismisfit::{LocalSimilarity, Misfit};
    ///
    /// let trace = |second: f64| {
    ///     let events = |t: f64| ricker(5.0, t - 1.0) + second * ricker(5.0, t - 3.0);
    ///     Vec::from_iter((0..1000).map(|i| events(0.004 * f64::from(i))))
    /// };
    /// let misfit = LocalSimilarity::new(0.1)?;
    /// let [louder, reversed] = [2.0, -1.0].map(|gain| misfit.evaluate(&trace(gain), &trace(1.0), 0.004));
    /// assert!(louder? < 0.03 * reversed?);
    /// # Ok::<(), seismisfit::Error>(())
    /// ```
    ///
    /// Fomel (2007), <https://doi.org/10.1190/1.2437573>.
    pub struct LocalSimilarity {
        /// The Gaussian's standard deviation. About one period suits.
        #[option(unit = "seconds", range = Positive, setter = none)]
        sigma: f64,
        /// `ε`, as a fraction of a trace's mean power. Keep it above the noise's share.
        #[option(range = Between(1e-6, 1e6))]
        water_level: f64 = 0.01,
    }

    pub fn new(sigma);
}

impl LocalSimilarity {
    fn measure(
        &self,
        pair: Pair<'_, f64>,
        source: Option<&mut [f64]>,
        workspace: &Workspace,
    ) -> Result<Measurement> {
        let bell = Bell::new(self.sigma / pair.dt(), pair.samples(), workspace);
        let level = self.water_level / pair.samples() as f64;
        let [predicted, observed] = pair.units(workspace);
        let (p, d) = (&predicted.samples[..], &observed.samples[..]);
        let mut cross = bell.mean_product(p, d, workspace)?;
        let mut power = bell.mean_product(p, p, workspace)?;
        let observed_power = bell.mean_product(d, d, workspace)?;

        // The first two means give way to the derivatives of the value by them.
        let mut sum = 0.0;
        for ((cross, power), other) in cross.iter_mut().zip(&mut *power).zip(&*observed_power) {
            let own = *power + level;
            let gain = (own * (other + level)).sqrt().recip();
            let similarity = (*cross + level) * gain;
            sum += 1.0 - similarity;
            (*cross, *power) = (-gain, 0.5 * similarity / own);
        }

        if let Some(source) = source {
            bell.smooth(&mut cross, workspace)?;
            bell.smooth(&mut power, workspace)?;
            vector::multiply_into(source, &cross, d);
            vector::multiply(&mut power, p);
            vector::add_scaled(source, 2.0, &power);
            predicted.adjoint(source, 1.0);
        }
        Ok(Measurement::new(sum.max(0.0) * pair.dt()))
    }
}

impl<T: Sample> Misfit<T> for LocalSimilarity {
    #[inline(never)]
    fn compute(
        &self,
        pair: Pair<'_, T>,
        source: Option<&mut [T]>,
        workspace: &Workspace,
    ) -> Result<Measurement> {
        Gabor::check_window(self.sigma, pair.sampling())?;
        if pair.is_silent() {
            return Ok(Measurement::SKIPPED);
        }
        pair.in_f64(source, workspace, |pair, source| self.measure(pair, source, workspace))
    }
}

/// The spectrum of a Gaussian of unit area. Smoothing by it is its own transpose.
struct Bell(Vec<f64>);

impl Bell {
    /// For a standard deviation of `width` samples, and traces of so many `samples`.
    fn new(width: f64, samples: usize, workspace: &Workspace) -> Arc<Self> {
        workspace.cached([width.to_bits(), samples as u64, 0, 0, 0], || {
            let height = |lag: usize| (-0.5 * (lag as f64 / width).powi(2)).exp();
            let mut half = collected(SCRATCH, (0..samples).map(height));
            half[0] *= 0.5;
            let gain = 2.0 / (width * TAU.sqrt());
            Self(collected(SCRATCH, workspace.spectrum(&half).iter().map(|bin| gain * bin.re)))
        })
    }

    fn smooth(&self, signal: &mut [f64], workspace: &Workspace) -> Result<()> {
        let mut spectrum = workspace.spectrum(signal);
        spectrum.iter_mut().zip(&self.0).for_each(|(bin, gain)| *bin *= gain);
        workspace.synthesize(&spectrum, signal)
    }

    /// `⟨a·b⟩`.
    fn mean_product<'w>(
        &self,
        a: &[f64],
        b: &[f64],
        workspace: &'w Workspace,
    ) -> Result<Scratch<'w, f64>> {
        let mut product = workspace.copy(a);
        vector::multiply(&mut product, b);
        self.smooth(&mut product, workspace).map(|()| product)
    }
}
