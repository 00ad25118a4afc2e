//! Quadratic optimal transport along time.

mod transport;

use multiversion::multiversion;

use crate::error::{Range, Result};
use crate::misfit::{Measurement, Misfit, Pair};
use crate::options::{Field, Settings, choices};
use crate::sample::Sample;
use crate::simd::elementary::{decay, larger, ln_1p};
use crate::simd::vector;
use crate::workspace::{Scratch, Workspace};

/// How [`Wasserstein`] makes a trace `u` positive. Here `x = gain·u/max|d|`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Encoding {
    /// `ln(1 + exp(x))`, with a default gain of 4. It keeps the polarity, and is nearer to convex
    /// in a shift the higher the gain (Engquist and Yang, arXiv:2002.00031).
    #[default]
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

choices!(Encoding {
    Softplus = "softplus",
    Linear = "linear",
    Exponential = "exponential",
    Squared = "squared",
});

/// Half the squared Wasserstein distance between the traces, once each is made into a density:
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
/// | option | unit | default |
/// |---|---|---|
/// | `encoding` | | [`Encoding::Softplus`] |
/// | `gain` | 1 over the observed peak | the encoding's own |
/// | `water_level` | the whole mass | 0.01 |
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
#[derive(Debug, Clone, PartialEq)]
pub struct Wasserstein {
    encoding: Encoding,
    gain: Option<f64>,
    water_level: f64,
}

impl Default for Wasserstein {
    fn default() -> Self {
        Self { encoding: Encoding::default(), gain: None, water_level: 0.01 }
    }
}

impl Wasserstein {
    /// The Wasserstein misfit with the softplus encoding.
    pub fn new() -> Self {
        Self::default()
    }

    /// Chooses how the traces are made positive.
    #[must_use]
    pub fn with_encoding(self, encoding: Encoding) -> Self {
        Self { encoding, ..self }
    }

    /// Sets the value to which the observed peak is scaled before it is encoded.
    ///
    /// # Errors
    /// Unless it is from 0.01 to 100.
    pub fn with_gain(self, gain: f64) -> Result<Self> {
        Self { gain: Some(gain), ..self }.validated()
    }

    /// Sets the share of each trace's mass that is spread evenly over the record.
    ///
    /// # Errors
    /// Unless it is from 0 to 0.9.
    pub fn with_water_level(self, water_level: f64) -> Result<Self> {
        Self { water_level, ..self }.validated()
    }
}

impl Settings for Wasserstein {
    const NAME: &str = "wasserstein";
    const SUMMARY: &str = "Quadratic optimal transport between positive encodings of the traces.";

    fn blank() -> Self {
        Self::new()
    }

    fn fields(&mut self) -> Vec<Field<'_>> {
        let gain = "The value to which the observed peak is scaled before it is encoded. \
                    By default 4 for softplus, 0.9 for linear and 2 for exponential.";
        let level = "The share of each trace's mass that is spread evenly over the record.";
        vec![
            Field::new("encoding", &mut self.encoding, "How the traces are made positive."),
            Field::new("gain", &mut self.gain, gain).within(Range::Between(0.01, 100.0)),
            Field::new("water_level", &mut self.water_level, level)
                .within(Range::Between(0.0, 0.9)),
        ]
    }
}

impl<T: Sample> Misfit<T> for Wasserstein {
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
        let cost = transport::solve([&from, &to], self.water_level, potential, workspace);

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

/// A trace made positive.
struct Density<'w, T> {
    values: Scratch<'w, T>,
    /// The derivative of each value with respect to `x`.
    slopes: Scratch<'w, T>,
    /// The sum of the values.
    mass: f64,
}

#[multiversion(targets("x86_64+avx2"))]
fn encode<'w, T: Sample>(
    encoding: Encoding,
    trace: &[T],
    gain: T,
    workspace: &'w Workspace,
) -> Density<'w, T> {
    let (mut values, mut slopes) = (workspace.dirty(trace.len()), workspace.dirty(trace.len()));
    let samples = trace.iter().map(|&u| gain * u).zip(values.iter_mut().zip(slopes.iter_mut()));
    let (zero, one) = (T::zero(), T::one());
    match encoding {
        Encoding::Softplus => {
            for (x, (value, slope)) in samples {
                let tail = decay(-x.abs());
                *value = larger(x, zero) + ln_1p(tail);
                *slope = if x > zero { one } else { tail } / (one + tail);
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
                *value = decay(x - top);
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

/// Carries the `potential` back through the scaling to unit mass, but for the division by the mass,
/// and through the encoding.
#[multiversion(targets("x86_64+avx2"))]
fn encode_adjoint<T: Sample>(density: &Density<'_, T>, potential: &mut [T]) {
    let mean = T::of(vector::dot(potential, &density.values) / density.mass);
    for (potential, &slope) in potential.iter_mut().zip(&*density.slopes) {
        *potential = (*potential - mean) * slope;
    }
}
