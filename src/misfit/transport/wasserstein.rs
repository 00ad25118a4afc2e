//! Quadratic optimal transport along time.

mod quantiles;

use quantiles::Density;

use crate::error::Result;
use crate::misfit::{Measurement, Misfit, Pair};
use crate::options::{choices, settings};
use crate::sample::Sample;
use crate::simd::elementary::{decay, larger, softplus};
use crate::simd::kernel;
use crate::simd::vector;
use crate::workspace::Workspace;

choices! {
    /// How [`Wasserstein`] makes a trace `u` positive. Here `x = gain·u/max|d|`.
    pub enum Encoding {
        /// `ln(1 + exp(x))`, with a default gain of 4. It keeps the polarity, and is nearer to convex
        /// in a shift the higher the gain (Engquist and Yang, arXiv:2002.00031).
        Softplus,
        /// `1 + x`, with a default gain of 0.9 (Yang et al. 2018). It is cut off at zero, so the misfit
        /// has a kink wherever a sample reaches `x = −1`.
        Linear,
        /// `exp(x)`, with a default gain of 2.
        Exponential,
        /// `x²`, on which the gain has no effect. A shift `Δ` gives `½Δ²` however large it is, but the
        /// polarity is lost.
        Squared,
    }
}

settings! {
    /// Half the squared Wasserstein distance between the traces, once each is made into a density.
    ///
    /// ```text
    /// J = ½∫₀¹(F⁻¹(q) − G⁻¹(q))² dq
    /// ```
    ///
    /// in seconds squared. `F` and `G` are the cumulative distributions of `p` and `d`. `p` is first
    /// scaled to the energy of `d`; then each is made positive by the [`Encoding`], scaled to unit mass,
    /// and has the share `water_level` of that mass spread evenly over the record. The density is
    /// constant over each sample, and the integral is exact.
    ///
    /// Use it for a wide basin on traces with one main arrival. Mass is conserved, so events whose
    /// relative amplitudes are wrong, or that one trace lacks, bias it. Its first derivative is
    /// continuous unless the water level is zero or the linear encoding is cut off. A pair with a
    /// silent trace is skipped, as is one whose encoding has no mass.
    ///
    /// ```
    /// use seismisfit::signal::ricker;
    /// use seismisfit::{Encoding, Misfit, Wasserstein};
    ///
    /// let at = |time: f64| -> Vec<f64> {
    ///     (0..1000).map(|i| ricker(5.0, 0.004 * f64::from(i) - time)).collect()
    /// };
    /// let transport = Wasserstein::new().with_encoding(Encoding::Squared).with_water_level(0.0)?;
    /// assert!((transport.evaluate(&at(2.5), &at(1.5), 0.004)? - 0.5).abs() < 1e-9);
    /// # Ok::<(), seismisfit::Error>(())
    /// ```
    ///
    /// Yang, Engquist, Sun and Hamfeldt (2018), <https://doi.org/10.1190/geo2016-0663.1>.
    pub struct Wasserstein {
        /// How a trace `u` is made positive. Each choice is a function of `x`, which is `gain` times
        /// `u` over the observed peak.
        encoding: Encoding = Encoding::Softplus,
        /// The value to which the observed peak is scaled before it is encoded. By default it is the
        /// encoding's own.
        #[option(range = Between(0.01, 100))]
        gain: Option<f64>,
        /// The share of each trace's mass that is spread evenly over the record.
        #[option(range = Between(0, 0.9))]
        water_level: f64 = 0.01,
    }

    pub fn new();
}

impl<T: Sample> Misfit<T> for Wasserstein {
    #[inline(never)]
    fn compute(
        &self,
        pair: Pair<'_, T>,
        mut source: Option<&mut [T]>,
        workspace: &Workspace,
    ) -> Result<Measurement> {
        if pair.is_silent() {
            return Ok(Measurement::SKIPPED);
        }
        let [predicted, observed] = pair.units(workspace);
        let gain = self.gain.unwrap_or(self.encoding.default_gain());
        let gain = T::of(gain * (observed.norm / pair.observed_peak().as_f64()));
        let from = encode(self.encoding, &predicted.samples, gain, workspace);
        let to = encode(self.encoding, &observed.samples, gain, workspace);
        // A mass that is under rounding has no shape to measure.
        if from.mass.min(to.mass) < 1e-9 {
            return Ok(Measurement::SKIPPED);
        }
        let potential = source.as_deref_mut().unwrap_or_default();
        let cost = quantiles::solve([&from, &to], self.water_level, potential, workspace);

        if let Some(source) = source {
            encode_adjoint(&from, source);
            let chain = (1.0 - self.water_level) * gain.as_f64() / from.mass;
            predicted.adjoint(source, chain * pair.dt());
        }
        Ok(Measurement::new(cost * pair.dt().powi(2)))
    }
}

impl Encoding {
    fn default_gain(self) -> f64 {
        match self {
            Self::Softplus => 4.0,
            Self::Linear => 0.9,
            Self::Exponential => 2.0,
            Self::Squared => 1.0,
        }
    }
}

kernel!(
    fn encode<'w, I: Isa, T: Sample>(
        encoding: Encoding,
        trace: &[T],
        gain: T,
        workspace: &'w Workspace,
    ) -> Density<'w, T> {
        let (mut values, mut slopes) = (workspace.dirty(trace.len()), workspace.dirty(trace.len()));
        if encoding == Encoding::Softplus {
            // Two short loops overlap their iterations better than one long one.
            for (tail, &u) in values.iter_mut().zip(trace) {
                *tail = decay::<T, I>(-(gain * u).abs());
            }
        }
        let samples = trace.iter().map(|&u| gain * u).zip(values.iter_mut().zip(slopes.iter_mut()));
        let (zero, one) = (T::zero(), T::one());
        match encoding {
            Encoding::Softplus => {
                for (x, (value, slope)) in samples {
                    (*value, *slope) = softplus::<T, I>(x, *value);
                }
            }
            Encoding::Linear => {
                for (x, (value, slope)) in samples {
                    (*value, *slope) = (larger(one + x, zero), if x > -one { one } else { zero });
                }
            }
            Encoding::Exponential => {
                // A common factor drops out with the mass, and this one prevents overflow.
                let top = gain * trace.iter().copied().fold(T::min_value(), larger);
                for (x, (value, slope)) in samples {
                    *value = decay::<T, I>(x - top);
                    *slope = *value;
                }
            }
            Encoding::Squared => {
                for (x, (value, slope)) in samples {
                    (*value, *slope) = (x * x, x + x);
                }
            }
        }
        let mass = vector::sum(&values);
        Density { values, slopes, mass }
    }
);

kernel!(
    /// Carries the `potential` back through the scaling to unit mass, but for the division by the mass,
    /// and through the encoding.
    fn encode_adjoint<I: Isa, T: Sample>(density: &Density<'_, T>, potential: &mut [T]) {
        let mean = T::of(vector::dot(potential, &density.values) / density.mass);
        for (potential, &slope) in potential.iter_mut().zip(&*density.slopes) {
            *potential = (*potential - mean) * slope;
        }
    }
);
