//! What a recipe reads in the observed traces.

use ndarray::ArrayView1;

use crate::error::{Error, Range, Result};
use crate::fft::padded_length;
use crate::memory::{SCRATCH, collected};
use crate::sample::Sample;
use crate::signal::faults::{mend, noise_floor, quantile};
use crate::signal::onset::OnsetGain;
use crate::signal::unit::Unit;
use crate::signal::{Bandpass, Sampling, finite_peak};
use crate::simd::vector;
use crate::stored::stored;
use crate::workspace::Workspace;

/// The most traces whose noise is looked at.
const MAX_KEPT: usize = 128;
/// A trace by itself counts as only noise if its floor is above this, and above this many times that
/// of the better traces.
const NOISY: (f64, f64) = (0.35, 5.0);
/// The top of the lowest band that is fitted, in multiples of the data's frequency, and its order.
pub const LOWEST: (f64, usize) = (0.5, 8);

/// The live traces so far, summed up.
#[derive(Debug, Clone)]
pub struct Reading {
    /// The time axis of the shortest.
    sampling: Sampling,
    /// The noise floor of each, and its spectral centroid in cycles a sample.
    traces: Vec<(f32, f32)>,
    /// Every `stride`th of them.
    kept: Vec<Vec<f64>>,
    stride: usize,
}

/// What the stages depend on.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Data {
    /// The mean of the good traces' spectral centroids, unless it was given.
    pub frequency: f64,
    /// The time axis of the shortest trace.
    pub sampling: Sampling,
    /// The noise floor above which a trace is only noise.
    pub screening: f64,
    /// The median of the onset gain's noise `ν` in the [`LOWEST`] band. It is near 0 for clean
    /// arrivals, and about 0.9 for noise alone.
    pub low_noise: f64,
}

stored!(struct Data { frequency, sampling, screening, low_noise });

impl Reading {
    pub fn new(dt: f64) -> Self {
        let sampling = Sampling { samples: usize::MAX, dt };
        Self { sampling, traces: Vec::new(), kept: Vec::new(), stride: 1 }
    }

    pub fn add<T: Sample>(
        &mut self,
        trace: ArrayView1<'_, T>,
        workspace: &Workspace,
    ) -> Result<()> {
        Sampling::new(trace.len(), self.sampling.dt)?;
        let mut samples = workspace.dirty::<f64>(trace.len());
        samples.iter_mut().zip(trace).for_each(|(copy, sample)| *copy = sample.as_f64());
        finite_peak("observed", &samples)?;
        if mend(&mut samples, workspace).is_left_out() {
            return Ok(());
        }
        let peak = vector::peak(&samples);
        let mean = samples.iter().map(|sample| sample / peak).sum::<f64>() / samples.len() as f64;
        let floor = noise_floor(&samples, workspace);
        samples.iter_mut().for_each(|sample| *sample = *sample / peak - mean);

        if self.traces.len().is_multiple_of(self.stride) {
            self.kept.push(collected(SCRATCH, samples.iter().copied()));
        }
        if self.kept.len() == MAX_KEPT {
            self.kept = self.kept.drain(..).step_by(2).collect();
            self.stride *= 2;
        }
        self.traces.push((floor as f32, cycles_a_sample(&samples, workspace) as f32));
        self.sampling.samples = self.sampling.samples.min(trace.len());
        Ok(())
    }

    pub fn finish(self, frequency: Option<f64>, workspace: &Workspace) -> Result<Data> {
        let Self { sampling, traces, kept, stride } = self;
        if traces.is_empty() {
            let reason =
                "there is no live trace to take a frequency from: all are dead, or constant";
            return Err(Error::option("observed", reason));
        }
        let mut floors = Vec::from_iter(traces.iter().map(|trace| f64::from(trace.0)));
        let screening = (NOISY.1 * quantile(&mut floors, 0.25)).clamp(NOISY.0, 1.0);
        let is_good = |trace: &(f32, f32)| f64::from(trace.0) <= screening;
        let centroids = traces.iter().copied().filter(is_good).map(|trace| f64::from(trace.1));
        let found = centroids.clone().sum::<f64>() / centroids.count() as f64 / sampling.dt;
        let frequency = Range::Positive.check("frequency", frequency.unwrap_or(found))?;
        sampling.check_dominant(frequency)?;

        let top = LOWEST.0 * frequency;
        let filter = Bandpass::new(None, top)?.with_order(LOWEST.1)?;
        let gain = OnsetGain { period: top.recip(), level: 1.0 };
        let noise = |(mut samples, _): (Vec<f64>, _)| {
            filter.filter(&mut samples, sampling.dt, workspace);
            let unit = Unit::new(&samples, vector::peak(&samples), workspace);
            gain.energy(unit, sampling.dt, workspace).noise(workspace)
        };
        let good = kept.into_iter().zip(traces.iter().step_by(stride)).filter(|it| is_good(it.1));
        let low_noise = quantile(&mut Vec::from_iter(good.map(noise)), 0.5);
        Ok(Data { frequency, sampling, screening, low_noise })
    }
}

/// The centroid of the power spectrum.
fn cycles_a_sample(samples: &[f64], workspace: &Workspace) -> f64 {
    let (mut total, mut moment) = (f64::MIN_POSITIVE, 0.0);
    for (bin, value) in workspace.spectrum(samples).iter().enumerate() {
        total += value.norm_sqr();
        moment += value.norm_sqr() * bin as f64;
    }
    moment / total / padded_length(samples.len()) as f64
}
