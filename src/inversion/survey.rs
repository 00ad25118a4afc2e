//! Shots with their observed data, and the loop over them.

use ndarray::{Array2, ArrayView2};
use rayon::prelude::*;

use crate::error::{Range, Result, same_shape};
use crate::sample::Sample;
use crate::signal::finite_peak;
use crate::wave::{Model, Propagator, Scheme, Shot};

/// The shots of an experiment, how they are simulated, and what was observed.
///
/// Shots run in parallel on the current `rayon` pool. Every result is the same, bit for bit, for
/// any number of threads and any memory budget.
#[derive(Debug, Clone, PartialEq)]
pub struct Survey<T> {
    scheme: Scheme,
    shots: Vec<Shot>,
    observed: Vec<Array2<T>>,
    memory_budget: usize,
}

impl<T: Sample> Survey<T> {
    /// A survey with one observed `[receiver, time]` gather for each shot, sampled as `scheme`
    /// records.
    ///
    /// # Errors
    /// If there is no shot, or a gather is missing, has the wrong shape or is not finite.
    pub fn new(scheme: Scheme, shots: Vec<Shot>, observed: Vec<Array2<T>>) -> Result<Self> {
        Range::Positive.check("the number of shots", shots.len() as f64)?;
        same_shape(("observed", &[observed.len()]), ("the list of shots", &[shots.len()]))?;
        let check = |shot: &Shot, gather: &Array2<T>| {
            let expected = [shot.receivers.len(), scheme.samples()];
            same_shape(("observed", gather.shape()), ("the recording", &expected))?;
            gather.outer_iter().enumerate().try_for_each(|(trace, samples)| {
                finite_peak("observed", &samples.to_vec()).map(drop).map_err(|e| e.in_trace(trace))
            })
        };
        for (index, (shot, gather)) in shots.iter().zip(&observed).enumerate() {
            check(shot, gather).map_err(|error| error.in_shot(index))?;
        }
        Ok(Self { scheme, shots, observed, memory_budget: 1 << 30 })
    }

    /// A survey whose data are simulated in `model`.
    ///
    /// # Errors
    /// If there is no shot, or the propagator refuses the model or a shot.
    pub fn simulate(scheme: Scheme, shots: Vec<Shot>, model: &Model) -> Result<Self> {
        let observed = record(&scheme, &shots, model)?;
        Self::new(scheme, shots, observed)
    }

    /// Sets the bytes that all threads together may keep for gradients. The default is 1 GiB.
    /// If that is too little for a shot on every thread, fewer run at once. See
    /// [`Tape`](crate::wave::Tape) for what a small budget costs.
    #[must_use]
    pub fn with_memory_budget(self, bytes: usize) -> Self {
        Self { memory_budget: bytes, ..self }
    }

    /// Gives every shot this wavelet, sampled at the time step. The observed data stay.
    #[must_use]
    pub fn with_wavelet(mut self, wavelet: &[f64]) -> Self {
        self.shots.iter_mut().for_each(|shot| shot.wavelet = wavelet.to_vec());
        self
    }

    /// How the shots are simulated.
    pub fn scheme(&self) -> &Scheme {
        &self.scheme
    }

    /// The shots.
    pub fn shots(&self) -> &[Shot] {
        &self.shots
    }

    /// The observed gather of each shot.
    pub fn observed(&self) -> &[Array2<T>] {
        &self.observed
    }

    /// The gather that `model` predicts for each shot.
    ///
    /// # Errors
    /// If the propagator refuses the model or a shot.
    pub fn predict(&self, model: &Model) -> Result<Vec<Array2<T>>> {
        record(&self.scheme, &self.shots, model)
    }

    /// The diagonal pseudo-Hessian in velocity: the sum of the shots'
    /// [illuminations](Propagator::illumination), over `(ρ·v³)²`, scaled to a mean of 1.
    ///
    /// Its damped inverse, `1/(h + 0.01)` say, is a [preconditioner](super::Lbfgs::with_preconditioner)
    /// that makes up for spreading.
    ///
    /// # Errors
    /// If the propagator refuses the model or a shot, or the shots light nothing.
    pub fn pseudo_hessian(&self, model: &Model) -> Result<Array2<f64>> {
        let propagator = Propagator::<T>::new(&self.scheme, model)?;
        let mut total = Array2::<f64>::zeros(model.dim());
        self.for_each_shot(|_, shot, _| propagator.illumination(shot), |light| total += &light)?;
        total /= &(model.velocity().powi(3) * model.density()).pow2();
        let mean = Range::Positive.check("the mean illumination", total.mean().unwrap_or(0.0))?;
        Ok(total / mean)
    }

    pub(super) fn memory_budget(&self) -> usize {
        self.memory_budget
    }

    /// Runs `work` on each shot's index, geometry and data in parallel, and hands the results to
    /// `gather` in the order of the shots.
    pub(super) fn for_each_shot<R: Send>(
        &self,
        work: impl Fn(usize, &Shot, ArrayView2<'_, T>) -> Result<R> + Sync,
        gather: impl FnMut(R),
    ) -> Result<()> {
        self.for_shots(&self.all_shots(), usize::MAX, work, gather)
    }

    pub(super) fn all_shots(&self) -> Vec<usize> {
        (0..self.shots.len()).collect()
    }

    /// As [`for_each_shot`](Self::for_each_shot), for some `shots`, with only so many `at_once`.
    pub(super) fn for_shots<R: Send>(
        &self,
        shots: &[usize],
        at_once: usize,
        work: impl Fn(usize, &Shot, ArrayView2<'_, T>) -> Result<R> + Sync,
        mut gather: impl FnMut(R),
    ) -> Result<()> {
        // Batches also bound the memory of the results that wait for their turn.
        let threads = rayon::current_num_threads();
        let batch = if at_once < threads { at_once } else { 8 * threads };
        for &shot in shots {
            Range::Between(0.0, self.shots.len() as f64 - 1.0)
                .check("a shot's index", shot as f64)?;
        }
        for batch in shots.chunks(batch) {
            let results: Vec<_> = batch
                .par_iter()
                .with_max_len(1)
                .map(|&index| work(index, &self.shots[index], self.observed[index].view()))
                .collect();
            for (&index, result) in batch.iter().zip(results) {
                gather(result.map_err(|error| error.in_shot(index))?);
            }
        }
        Ok(())
    }
}

fn record<T: Sample>(scheme: &Scheme, shots: &[Shot], model: &Model) -> Result<Vec<Array2<T>>> {
    let propagator = Propagator::new(scheme, model)?;
    let gathers: Vec<_> = shots.par_iter().map(|shot| propagator.record(shot)).collect();
    // Collected in order, so that the error is always the first shot's.
    gathers
        .into_iter()
        .enumerate()
        .map(|(shot, gather)| gather.map_err(|e| e.in_shot(shot)))
        .collect()
}
