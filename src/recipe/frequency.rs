//! The frequency of a survey's data.

use ndarray::ArrayView1;

use crate::error::{Error, Result};
use crate::sample::Sample;
use crate::signal::fft::padded_length;
use crate::signal::{Sampling, Workspace, finite_peak};

/// The mean of the live traces' spectral centroids, and the time axis of the shortest of them.
pub fn centroid<T: Sample>(
    traces: &mut dyn Iterator<Item = ArrayView1<'_, T>>,
    dt: f64,
) -> Result<(f64, Sampling)> {
    let workspace = Workspace::new();
    let (mut sum, mut live, mut shortest) = (0.0, 0.0, usize::MAX);
    for (index, trace) in traces.enumerate() {
        Sampling::new(trace.len(), dt)?;
        let mut samples = workspace.dirty::<f64>(trace.len());
        samples.iter_mut().zip(trace).for_each(|(copy, sample)| *copy = sample.as_f64());
        let peak = finite_peak("observed", &samples).map_err(|error| error.in_trace(index))?;
        if peak.is_normal() && samples.iter().any(|&sample| sample != samples[0]) {
            samples.iter_mut().for_each(|sample| *sample /= peak);
            sum += cycles_a_sample(&mut samples, &workspace);
            live += 1.0;
            shortest = shortest.min(trace.len());
        }
    }
    if live == 0.0 {
        let reason = "there is no live trace to take a frequency from: all are dead, or constant";
        return Err(Error::option("observed", reason));
    }
    Ok((sum / live / dt, Sampling::new(shortest, dt)?))
}

/// The centroid of the power spectrum about the mean.
fn cycles_a_sample(samples: &mut [f64], workspace: &Workspace) -> f64 {
    let mean = samples.iter().sum::<f64>() / samples.len() as f64;
    samples.iter_mut().for_each(|sample| *sample -= mean);
    let (mut total, mut moment) = (f64::MIN_POSITIVE, 0.0);
    for (bin, value) in workspace.spectrum(samples).iter().enumerate() {
        total += value.norm_sqr();
        moment += value.norm_sqr() * bin as f64;
    }
    moment / total / padded_length(samples.len()) as f64
}
