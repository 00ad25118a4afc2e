//! The source's wavelet, as the filter that turns what a solver fires into what was fired.

use std::sync::Arc;

use std::f64::consts::TAU;

use ndarray::{ArrayView, Dimension};
use num_complex::Complex;

use super::traces::{check_weights, copied, sampling_of};
use crate::error::{Error, Range, Result, same_shape};
use crate::fft::{RealFft, padded_length};
use crate::misfit::Pair;
use crate::operator::{Linear, Operator};
use crate::sample::Sample;
use crate::signal::fir::Fir;
use crate::signal::{SLACK, Sampling, finite_peak, ramp};
use crate::simd::vector;
use crate::stored::{self, stored};
use crate::workspace::Workspace;

/// The top of the filter's band, in multiples of the data's frequency. Its last fifth is a ramp.
const TOP: f64 = 5.0;
/// The periods on each side of the filter's middle that are kept. The outer half is a ramp.
const REACH: f64 = 4.0;
/// The share of the predictions' highest power below which the filter gives up.
const WATER_LEVEL: f64 = 1e-3;

/// The sums from which a wavelet is estimated. They add, over traces, shots and batches.
///
/// Data are linear in the wavelet, so each frequency is a least-squares problem in one unknown
/// (Pratt 1999, <https://doi.org/10.1190/1.1444597>). With each trace at unit energy, so that loud
/// ones do not decide alone:
///
/// ```text
/// W = (Σ weight·conj(P)·D + ε·W₀) / (Σ weight·|P|² + ε)
/// ```
///
/// `ε` is a thousandth of the denominator's peak. `W₀` is the delay and turn of phase that fit best, so
/// the filter has no edges of its own, whose ringing would come before the first arrival. It keeps eight periods of lags around its
/// loudest part, since what comes long after a wavelet is the model's doing. Its gain is the geometric
/// mean of the traces' ratios. **Give most weight to short offsets**, where a poor model is least wrong.
///
/// ```
/// use seismisfit::Operator;
/// use seismisfit::field::WaveletSums;
/// use seismisfit::ndarray::Array2;
/// use seismisfit::signal::ricker;
///
/// let shot = |delay: f64| {
///     Array2::from_shape_fn((8, 500), |(r, i)| ricker(5.0, 0.004 * (i as f64 - 20.0 * r as f64) - delay))
/// };
/// let (predicted, observed) = (shot(0.4), -3.0 * shot(0.7));
/// let mut sums = WaveletSums::new(500, 0.004, 5.0)?;
/// sums.add_shot(predicted.view(), observed.view(), None)?;
/// let predicted = sums.filter()?.applied(predicted.view(), 0.004)?;
/// assert!((predicted - &observed).pow2().sum() < 1e-3 * observed.pow2().sum());
/// # Ok::<(), seismisfit::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct WaveletSums {
    /// The most samples in a trace.
    samples: usize,
    dt: f64,
    frequency: f64,
    cross: Vec<Complex<f64>>,
    power: Vec<f64>,
    weight: f64,
    /// `Σ weight·ln(‖d‖/‖p‖)`.
    log_gain: f64,
}

/// The [operator](crate::operator) that gives predicted traces the observed wavelet. [`WaveletSums`]
/// makes one.
#[derive(Debug, Clone, PartialEq)]
pub struct WaveletFilter {
    taps: Vec<f64>,
    first_lag: i64,
    dt: f64,
}

stored!(struct WaveletSums { samples, dt, frequency, cross, power, weight, log_gain });
stored!(struct WaveletFilter { taps, first_lag, dt });

impl WaveletSums {
    /// Empty sums, for traces of at most so many `samples`, whose dominant `frequency` is in hertz.
    ///
    /// # Errors
    /// If there are no samples, `dt` is not positive, or a period is shorter than two samples or
    /// longer than the record.
    pub fn new(samples: usize, dt: f64, frequency: f64) -> Result<Self> {
        Sampling::new(samples, dt)?.check_dominant(frequency)?;
        let len = padded_length(samples);
        let bins = ((TOP * frequency * dt * len as f64) as usize).min(len / 2) + 1;
        let (cross, power) = (vec![Complex::default(); bins], vec![0.0; bins]);
        Ok(Self { samples, dt, frequency, cross, power, weight: 0.0, log_gain: 0.0 })
    }

    /// Adds pairs of traces, with time last and optionally one of `weights` for each. A trace of
    /// weight 0 is not read, and a silent one is passed over.
    ///
    /// # Errors
    /// If the shapes differ, the traces are too long or not finite, or a weight is negative.
    pub fn add_shot<T: Sample, D: Dimension>(
        &mut self,
        predicted: ArrayView<'_, T, D>,
        observed: ArrayView<'_, T, D>,
        weights: Option<&[f64]>,
    ) -> Result<()> {
        same_shape(("predicted", predicted.shape()), ("observed", observed.shape()))?;
        let samples = sampling_of(predicted.shape(), self.dt)?.samples;
        Range::Between(1.0, self.samples as f64).check("the number of samples", samples as f64)?;
        check_weights(weights, predicted.len() / samples)?;
        let mut sums = self.clone();
        Workspace::local(|workspace| {
            for (index, (p, d)) in predicted.rows().into_iter().zip(observed.rows()).enumerate() {
                let weight = weights.map_or(1.0, |weights| weights[index]);
                if weight > 0.0 {
                    let p = copied("predicted", (index, p), workspace)?;
                    let d = copied("observed", (index, d), workspace)?;
                    sums.add_pair(Pair::new(&p, &d, self.dt)?, weight, workspace);
                }
            }
            Ok(())
        })?;
        *self = sums;
        Ok(())
    }

    pub(crate) fn add_pair<T: Sample>(
        &mut self,
        pair: Pair<'_, T>,
        weight: f64,
        workspace: &Workspace,
    ) {
        if pair.is_silent() {
            return;
        }
        let (units, fft) = (pair.units(workspace), RealFft::of_length(self.len(), workspace));
        let [p, d] =
            [0, 1].map(|side| fft.forward(&units[side].samples, self.power.len(), workspace));
        let wide = |bin: &Complex<T>| Complex::new(bin.re.as_f64(), bin.im.as_f64());
        for (bin, (p, d)) in p.iter().map(wide).zip(d.iter().map(wide)).enumerate() {
            self.cross[bin] += weight * p.conj() * d;
            self.power[bin] += weight * p.norm_sqr();
        }
        self.weight += weight;
        self.log_gain += weight * (units[1].norm.ln() - units[0].norm.ln());
    }

    /// Adds `other`, such as the sums of another batch or of another machine.
    ///
    /// # Errors
    /// Unless both were made with the same arguments.
    pub fn add(&mut self, other: &Self) -> Result<()> {
        if (self.samples, self.dt, self.frequency) != (other.samples, other.dt, other.frequency) {
            return Err(Error::option(
                "other",
                "sums add only if samples, dt and frequency are equal",
            ));
        }
        self.cross.iter_mut().zip(&other.cross).for_each(|(sum, term)| *sum += term);
        self.power.iter_mut().zip(&other.power).for_each(|(sum, term)| *sum += term);
        self.weight += other.weight;
        self.log_gain += other.log_gain;
        Ok(())
    }

    /// The sums as bytes, to send to another process.
    pub fn to_bytes(&self) -> Vec<u8> {
        stored::to_bytes("sum", self)
    }

    /// Reads what [`to_bytes`](Self::to_bytes) wrote.
    ///
    /// # Errors
    /// If the bytes are something else, or are damaged.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        stored::load("sum", bytes)
    }

    /// The filter that fits best.
    ///
    /// # Errors
    /// If no pair was added in which both traces hold something.
    pub fn filter(&self) -> Result<WaveletFilter> {
        let (floor, len) = (WATER_LEVEL * vector::peak(&self.power), self.len());
        if !floor.is_normal() {
            let reason =
                "there is nothing to estimate it from: the traces are silent, or have no weight";
            return Err(Error::option("wavelet", reason));
        }
        let period = (self.frequency * self.dt).recip();
        let gain = (self.log_gain / self.weight).exp() / len as f64;
        let in_band = |bin: usize| ramp(5.0 * (1.0 - bin as f64 * period / (TOP * len as f64)));
        let mut all = vec![0.0; len];
        let middle = Workspace::local(|workspace| {
            let middle = self.loudest_lag(workspace);
            let delay = |bin: usize| Complex::cis(-TAU * bin as f64 * middle as f64 / len as f64);
            let aligned = self.cross.iter().enumerate().map(|(bin, cross)| cross / delay(bin));
            let turn = aligned.sum::<Complex<f64>>() / vector::sum(&self.power);
            let divided = |bin: usize| {
                let found =
                    (self.cross[bin] + floor * turn * delay(bin)) / (self.power[bin] + floor);
                gain * in_band(bin) * found
            };
            let spectrum = Vec::from_iter((0..self.power.len()).map(divided));
            RealFft::of_length(len, workspace).inverse(&spectrum, &mut all, workspace);
            Ok(middle)
        })?;
        let reach = (REACH * period).min(0.5 * (len - 1) as f64);
        let lags = middle - reach as i64..=middle + reach as i64;
        let tap = |lag: i64| {
            let inside = 1.0 - (lag - middle).abs() as f64 / reach;
            all[lag.rem_euclid(len as i64) as usize] * ramp(2.0 * inside)
        };
        Ok(WaveletFilter { first_lag: *lags.start(), taps: lags.map(tap).collect(), dt: self.dt })
    }

    /// The sum of the weights, which is the observed traces' energy.
    pub(crate) fn weight(&self) -> f64 {
        self.weight
    }

    /// How much of that the best filter of any length would explain.
    pub(crate) fn explained(&self) -> f64 {
        let floor = (WATER_LEVEL * vector::peak(&self.power)).max(f64::MIN_POSITIVE);
        let bins = self.cross.iter().zip(&self.power);
        let energy: f64 = bins.map(|(cross, power)| cross.norm_sqr() / (power + floor)).sum();
        2.0 * energy / self.len() as f64
    }

    /// The lag at which the envelope of the summed correlation peaks.
    fn loudest_lag(&self, workspace: &Workspace) -> i64 {
        let (len, fft) = (self.len(), RealFft::of_length(self.len(), workspace));
        let [real, imaginary] = [Complex::ONE, Complex::I].map(|turn: Complex<f64>| {
            let mut part = vec![0.0; len];
            let turned = Vec::from_iter(self.cross.iter().map(|bin| bin * turn));
            fft.inverse(&turned, &mut part, workspace);
            part
        });
        let envelope = |&lag: &usize| f64::hypot(real[lag], imaginary[lag]);
        let lag = (0..len).max_by(|a, b| envelope(a).total_cmp(&envelope(b))).unwrap_or(0);
        lag as i64 - if 2 * lag > len { len as i64 } else { 0 }
    }

    fn len(&self) -> usize {
        padded_length(self.samples)
    }
}

impl WaveletFilter {
    /// The filter with these `taps`, `dt` seconds apart. The first is at the sample nearest to
    /// `first_lag` seconds.
    ///
    /// # Errors
    /// If there is no tap, `dt` is not positive, or anything is not finite.
    pub fn new(taps: &[f64], first_lag: f64, dt: f64) -> Result<Self> {
        Sampling::new(taps.len(), dt)?;
        finite_peak("taps", taps)?;
        let first_lag = Range::Between(-1e9, 1e9).check("first_lag over dt", first_lag / dt)?;
        Ok(Self { taps: taps.to_vec(), first_lag: first_lag.round() as i64, dt })
    }

    /// The seconds between taps, and between the samples that it filters.
    pub fn dt(&self) -> f64 {
        self.dt
    }

    /// The taps, `dt` apart. Convolved with the wavelet that the solver fires, sampled at `dt`, they
    /// give the wavelet of the data.
    pub fn taps(&self) -> &[f64] {
        &self.taps
    }

    /// The lag of each tap in seconds. A positive one delays the prediction.
    pub fn lags(&self) -> Vec<f64> {
        (self.first_lag..).take(self.taps.len()).map(|lag| lag as f64 * self.dt).collect()
    }

    /// The filter for traces of so many `samples`, which the workspace keeps from one to the next.
    fn fir<T: Sample>(&self, samples: usize, workspace: &Workspace) -> Arc<Fir<T>> {
        Fir::cached(&self.taps, self.first_lag, samples, workspace)
    }
}

impl Linear for WaveletFilter {
    fn output(&self, input: Sampling) -> Result<Sampling> {
        if (input.dt / self.dt - 1.0).abs() <= SLACK {
            return Ok(input);
        }
        Err(input.refuse("the filter's dt", self.dt, "the same".into()))
    }
}

impl<T: Sample> Operator<T> for WaveletFilter {
    fn forward(
        &self,
        input: &[T],
        output: &mut [T],
        _: Sampling,
        workspace: &Workspace,
    ) -> Result<()> {
        output.copy_from_slice(input);
        self.fir(input.len(), workspace).apply(output, workspace);
        Ok(())
    }

    fn transpose(
        &self,
        output: &[T],
        input: &mut [T],
        _: Sampling,
        workspace: &Workspace,
    ) -> Result<()> {
        input.copy_from_slice(output);
        self.fir(input.len(), workspace).transpose(input, workspace);
        Ok(())
    }
}
