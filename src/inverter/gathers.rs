//! A shot's two gathers, made ready to be compared.

use ndarray::{Array3, ArrayView3};
use rayon::prelude::*;

use super::problem::Shot;
use crate::error::Result;
use crate::field::{Attenuation, PointSource, WaveletFilter, repair};
use crate::memory::zeros;
use crate::misfit::Pair;
use crate::operator::{Operator, Way};
use crate::recipe::data::Data;
use crate::sample::Sample;
use crate::signal::faults::Faults;
use crate::signal::{Sampling, finite_peak, ramp};
use crate::simd::vector;
use crate::stored::stored;
use crate::workspace::Workspace;

/// The periods over which the end of a record fades out.
pub const FADE: f64 = 2.3;
/// A trace this far below its shot's peak holds only the noise ahead of a wavefront.
pub const FAINT: f64 = 1e-5;

type Change<'a, T> = &'a (dyn Fn(&mut [T], &Workspace) -> Result<()> + Sync);

/// What is known of one shot.
#[derive(Debug, Clone)]
pub struct Record {
    pub shot: Shot,
    pub faults: Vec<Faults>,
    pub data: Data,
    pub point_source: Option<PointSource>,
    pub is_faded: bool,
    pub threads: Option<usize>,
    pub attenuation: Option<Attenuation>,
}

stored!(struct Record { shot, faults, data, point_source, is_faded, threads, attenuation since 2 });

/// Traces as `[component, receiver, time]`, with zeros for those that are left out.
pub struct Gathers<'a, T> {
    pub record: &'a Record,
    pub predicted: Array3<T>,
    pub observed: Array3<T>,
    pub weights: Vec<f64>,
}

impl Record {
    /// A copy of the observed traces, mended and corrected.
    pub fn mended<T: Sample>(
        &self,
        observed: ArrayView3<'_, T>,
        workspace: &Workspace,
    ) -> Result<Array3<T>> {
        let mut observed = self.copied("observed", observed)?;
        for (trace, &faults) in rows_mut(&mut observed).zip(&self.faults) {
            repair(faults, trace, workspace);
        }
        if let Some(point_source) = self.point_source {
            self.pass(&mut observed, &point_source, Way::Forth)?;
        }
        Ok(observed)
    }

    /// Pairs a prediction with what [`mended`](Self::mended) gave.
    pub fn gathers<T: Sample>(
        &self,
        predicted: ArrayView3<'_, T>,
        observed: Array3<T>,
    ) -> Result<Gathers<'_, T>> {
        let predicted = self.copied("predicted", predicted)?;
        let mut weights =
            Vec::from_iter((0..self.shot.traces()).map(|trace| self.shot.weight(trace)));
        for gather in [&predicted, &observed] {
            let peaks = Vec::from_iter(rows(gather).map(|trace| vector::peak(trace).as_f64()));
            let faint = FAINT * vector::peak(&peaks);
            weights
                .iter_mut()
                .zip(peaks)
                .for_each(|(weight, peak)| *weight *= f64::from(peak > faint));
        }
        Ok(Gathers { record: self, predicted, observed, weights })
    }

    /// A copy of the traces that are used, which must be finite.
    fn copied<T: Sample>(
        &self,
        name: &'static str,
        gather: ArrayView3<'_, T>,
    ) -> Result<Array3<T>> {
        let mut copy = zeros(name, gather.raw_dim())?;
        for (index, (copy, trace)) in rows_mut(&mut copy).zip(gather.rows()).enumerate() {
            if self.shot.weight(index) > 0.0 && !self.faults[index].is_left_out() {
                trace.assign_to(&mut *copy);
                finite_peak(name, copy).map_err(|error| error.in_trace(index))?;
            }
        }
        Ok(copy)
    }

    /// The window that fades so many `samples` out over their last `periods`, or their last quarter.
    pub fn fade<T: Sample>(&self, samples: usize, periods: f64) -> Vec<T> {
        let (count, period) =
            (samples as f64, (self.data.frequency * self.data.sampling.dt).recip());
        let length = (periods * period).min(0.25 * count);
        let weight = |at: f64| if self.is_faded { ramp((count - 1.0 - at) / length) } else { 1.0 };
        (0..samples).map(|at| T::of(weight(at as f64))).collect()
    }

    /// Passes each trace through `filter`, if there is one, or through its transpose.
    pub fn filter<T: Sample>(
        &self,
        gather: &mut Array3<T>,
        filter: Option<&WaveletFilter>,
        is_transposed: bool,
    ) -> Result<()> {
        let Some(filter) = filter else { return Ok(()) };
        self.pass(gather, filter, if is_transposed { Way::Back } else { Way::Forth })
    }

    /// Passes each trace one `way` through the ground's loss, if that was given.
    pub fn attenuate<T: Sample>(&self, gather: &mut Array3<T>, way: Way) -> Result<()> {
        self.attenuation.map_or(Ok(()), |attenuation| self.pass(gather, &attenuation, way))
    }

    /// Passes each trace one `way` through an `operator` that keeps its length.
    pub fn pass<T: Sample>(
        &self,
        gather: &mut Array3<T>,
        operator: &dyn Operator<T>,
        way: Way,
    ) -> Result<()> {
        let sampling = Sampling { samples: self.shot.samples, ..self.data.sampling };
        self.change(gather, &|trace, workspace| way.in_place(operator, trace, sampling, workspace))
    }

    /// Changes each trace, on the run's threads.
    pub fn change<T: Sample>(&self, gather: &mut Array3<T>, change: Change<'_, T>) -> Result<()> {
        let (all, samples) = (gather.as_slice_mut().unwrap_or_default(), self.shot.samples);
        let work = |block: &mut [T]| {
            Workspace::local(|workspace| {
                block.chunks_mut(samples).try_for_each(|trace| change(trace, workspace))
            })
        };
        let threads = self.threads.unwrap_or_else(rayon::current_num_threads);
        let block = self.shot.traces().div_ceil(threads).max(1) * samples;
        if threads == 1 { work(all) } else { all.par_chunks_mut(block).try_for_each(work) }
    }
}

impl<T: Sample> Gathers<'_, T> {
    /// Each trace's pair, unless its weight is 0.
    pub fn pairs(&self) -> Result<Vec<Option<Pair<'_, T>>>> {
        let traces = rows(&self.predicted).zip(rows(&self.observed)).zip(&self.weights);
        let dt = self.record.data.sampling.dt;
        traces
            .map(|((p, d), &weight)| (weight > 0.0).then(|| Pair::new(p, d, dt)).transpose())
            .collect()
    }

    /// Each trace's share of the observed energy at its receiver.
    pub fn shares(&self) -> Vec<f64> {
        let [components, receivers, _] = self.record.shot.shape();
        if components == 1 {
            return vec![1.0; receivers];
        }
        let norm =
            |trace: &[T]| trace.iter().fold(0.0, |sum, sample| sum + sample.as_f64().powi(2));
        let energies = Vec::from_iter(rows(&self.observed).map(norm));
        let total =
            |trace: usize| energies.iter().skip(trace % receivers).step_by(receivers).sum::<f64>();
        (0..energies.len())
            .map(|trace| energies[trace] / total(trace).max(f64::MIN_POSITIVE))
            .collect()
    }
}

pub fn rows<T>(gather: &Array3<T>) -> std::slice::Chunks<'_, T> {
    gather.as_slice().unwrap_or_default().chunks(gather.dim().2)
}

pub fn rows_mut<T>(gather: &mut Array3<T>) -> std::slice::ChunksMut<'_, T> {
    let samples = gather.dim().2;
    gather.as_slice_mut().unwrap_or_default().chunks_mut(samples)
}
