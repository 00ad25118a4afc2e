//! What a recipe reads in the observed traces.

use ndarray::ArrayView1;

use crate::error::{Error, Result};
use crate::fft::padded_length;
use crate::sample::Sample;
use crate::signal::onset::OnsetGain;
use crate::signal::unit::Unit;
use crate::signal::{Bandpass, Sampling, finite_peak};
use crate::simd::vector;
use crate::workspace::{Scratch, Workspace};

/// The most traces whose noise is looked at.
const MAX_KEPT: usize = 512;

/// The live traces, summed up.
pub struct Data<'a, T> {
    /// The mean of their spectral centroids.
    pub frequency: f64,
    /// The time axis of the shortest.
    pub sampling: Sampling,
    /// Some of them, evenly spread.
    kept: Vec<ArrayView1<'a, T>>,
}

impl<'a, T: Sample> Data<'a, T> {
    pub fn read(
        traces: &mut dyn Iterator<Item = ArrayView1<'a, T>>,
        dt: f64,
        workspace: &Workspace,
    ) -> Result<Self> {
        let (mut sum, mut live, mut shortest) = (0.0, 0, usize::MAX);
        let (mut kept, mut stride) = (Vec::new(), 1);
        for (index, trace) in traces.enumerate() {
            Sampling::new(trace.len(), dt)?;
            let centred = centred(trace, workspace).map_err(|error| error.in_trace(index))?;
            let Some(centred) = centred else { continue };
            if live % stride == 0 {
                kept.push(trace);
            }
            if kept.len() == MAX_KEPT {
                (kept, stride) = (kept.into_iter().step_by(2).collect(), 2 * stride);
            }
            sum += cycles_a_sample(&centred, workspace);
            (live, shortest) = (live + 1, shortest.min(trace.len()));
        }
        if live == 0 {
            let reason =
                "there is no live trace to take a frequency from: all are dead, or constant";
            return Err(Error::option("observed", reason));
        }
        Ok(Self { frequency: sum / live as f64 / dt, sampling: Sampling::new(shortest, dt)?, kept })
    }

    /// The median of the onset gain's noise `ν`, in the traces after `filter`, whose upper corner is
    /// `top`. It is near 0 for clean arrivals, and about 0.9 for noise alone.
    pub fn noise(&self, filter: &Bandpass, top: f64, workspace: &Workspace) -> Result<f64> {
        let (gain, dt) = (OnsetGain { period: top.recip(), level: 1.0 }, self.sampling.dt);
        let mut noises = Vec::new();
        for &trace in &self.kept {
            let Some(mut samples) = centred(trace, workspace)? else { continue };
            filter.filter(&mut samples, dt, workspace);
            let unit = Unit::new(&samples, vector::peak(&samples), workspace);
            noises.push(gain.energy(unit, dt, workspace).noise(workspace));
        }
        let middle = noises.len() / 2;
        Ok(*noises.select_nth_unstable_by(middle, f64::total_cmp).1)
    }
}

/// A trace over its peak and less its mean, unless it is dead.
fn centred<'w, T: Sample>(
    trace: ArrayView1<'_, T>,
    workspace: &'w Workspace,
) -> Result<Option<Scratch<'w, f64>>> {
    let mut samples = workspace.dirty::<f64>(trace.len());
    samples.iter_mut().zip(trace).for_each(|(copy, sample)| *copy = sample.as_f64());
    let peak = finite_peak("observed", &samples)?;
    if !peak.is_normal() || samples.iter().all(|&sample| sample == samples[0]) {
        return Ok(None);
    }
    let mean = samples.iter().map(|sample| sample / peak).sum::<f64>() / samples.len() as f64;
    samples.iter_mut().for_each(|sample| *sample = *sample / peak - mean);
    Ok(Some(samples))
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
