//! The forward pass.

use std::ops::Range;

use ndarray::{Array2, Ix2};

use super::kernel::{BlockUpdate, RowObserver, Wavefield};
use super::lanes::{Block, Isa, Lanes};
use super::medium::Medium;
use super::model::Model;
use super::plane::Plane;
use super::points::{Shot, Tap, taps};
use super::scheme::Scheme;
use super::tape::Tape;
use crate::Sample;
use crate::error::{Error, Result};
use crate::memory::{SCRATCH, collected, zeros};
use crate::signal::{at_most, finite_peak};
use crate::simd::vector;
use crate::workspace::guarded;

/// A model made ready for simulation in the precision `T`.
///
/// One simulation runs on one thread. Share the propagator to fire shots in parallel.
pub struct Propagator<T> {
    pub(super) scheme: Scheme,
    pub(super) model: Model,
    pub(super) medium: Medium<T>,
}

impl<T> std::fmt::Debug for Propagator<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut fields = f.debug_struct("Propagator");
        fields.field("scheme", &self.scheme).field("dim", &self.model.dim()).finish_non_exhaustive()
    }
}

impl<T: Sample> Propagator<T> {
    /// Prepares `model` for `scheme`.
    ///
    /// # Errors
    /// If the time step is over [`Model::max_dt`].
    pub fn new(scheme: &Scheme, model: &Model) -> Result<Self> {
        let (dt, max_dt) = (scheme.dt(), model.max_dt());
        // The slack admits the limit as the error's message rounds it.
        if dt > max_dt * (1.0 + 1e-10) {
            return Err(Error::UnstableTimeStep { dt, max_dt });
        }
        let medium = guarded(|| Ok(Medium::new(scheme, model)))?;
        Ok(Self { scheme: *scheme, model: model.clone(), medium })
    }

    /// The pressure at the receivers, as `[receiver, time]`.
    ///
    /// # Errors
    /// If a point is outside the model, the wavelet is not finite, or the traces overflow `T` or
    /// have over 2³² samples.
    pub fn record(&self, shot: &Shot) -> Result<Array2<T>> {
        guarded(|| {
            let mut run = Run::new(self, shot)?;
            run.advance(&mut Wavefield::at_rest(&self.medium.grid), 0..self.scheme.steps());
            run.traces()
        })
    }

    /// `∫(∂p/∂t)² dt` at each node: how brightly a shot lights it.
    ///
    /// Summed over shots, this is the diagonal pseudo-Hessian that preconditions an inversion.
    ///
    /// # Errors
    /// If a point is outside the model, the wavelet is not finite, or the result overflows.
    pub fn illumination(&self, shot: &Shot) -> Result<Array2<f64>> {
        guarded(|| {
            let grid = &self.medium.grid;
            let mut run = Run::new(self, shot)?;
            let (mut field, mut energy) = (Wavefield::at_rest(grid), grid.plane());
            for step in 0..self.scheme.steps() {
                for row in grid.swept_rows() {
                    run.update(&mut field, step, row, Energy(energy.row_mut(row)));
                }
            }
            let scale = run.unit.powi(2) / self.scheme.dt();
            let light = Array2::from_shape_fn(self.model.dim(), |(row, column)| {
                scale * energy.at(grid.z.origin + row, grid.x.origin + column).as_f64()
            });
            let finite = light.iter().all(|energy| energy.is_finite());
            if finite { Ok(light) } else { Err(Error::overflow::<f64>("the illumination")) }
        })
    }

    /// The bytes that the pressure of one time step takes on a [`Tape`].
    pub fn snapshot_bytes(&self) -> usize {
        Plane::<T>::bytes(self.medium.grid.z.len, self.medium.grid.x.len)
    }
}

/// Sums the square of the change in pressure.
struct Energy<'a, T>(&'a mut [Block<T>]);

impl<T: Sample> RowObserver<T> for Energy<'_, T> {
    #[inline(always)]
    fn visit<I: Isa>(&mut self, block: usize, BlockUpdate { fall, .. }: BlockUpdate<T, I>) {
        self.0[block] = (Lanes::new(self.0[block]) + fall * fall).0;
    }
}

/// One shot in one model.
pub(super) struct Run<'a, T> {
    pub propagator: &'a Propagator<T>,
    pub source: Vec<Vec<Tap<T>>>,
    pub receivers: Vec<Vec<Tap<T>>>,
    /// The wavelet's running sum, which is what a first-order system injects, scaled to peak at 1.
    injection: Vec<T>,
    /// The pressure that a field of 1 stands for.
    pub unit: f64,
    /// `[time, receiver]`, until the traces are taken.
    recording: Option<Array2<T>>,
}

impl<'a, T: Sample> Run<'a, T> {
    pub fn new(propagator: &'a Propagator<T>, shot: &Shot) -> Result<Self> {
        let Propagator { scheme, medium, .. } = propagator;
        let source = taps(&medium.grid, "source", &[shot.source])?;
        let receivers = taps(&medium.grid, "receiver", &shot.receivers)?;
        finite_peak("wavelet", &shot.wavelet)?;
        let recorded = Ix2(scheme.samples(), shot.receivers.len());
        let count = recorded[0] as f64 * recorded[1] as f64;
        at_most("the number of recorded samples in a shot", count, 1 << 32)?;

        let at_step = |step: usize| shot.wavelet.get(step).copied().unwrap_or(0.0);
        let mut sums = collected(SCRATCH, (0..scheme.steps()).map(at_step));
        (1..sums.len()).for_each(|step| sums[step] += sums[step - 1]);
        let peak = peak_or_one(&sums);
        let injection = collected(SCRATCH, sums.iter().map(|sum| T::of(sum / peak)));
        let recording = Some(zeros("the recording", recorded)?);
        let unit = peak * medium.pressure_unit;
        Ok(Self { propagator, source, receivers, injection, unit, recording })
    }

    /// Records a row, and then takes it from `step` to the next.
    #[inline]
    fn update(
        &mut self,
        field: &mut Wavefield<T>,
        step: usize,
        row: usize,
        observer: impl RowObserver<T>,
    ) {
        let Propagator { scheme, medium, .. } = self.propagator;
        if !self.receivers[row].is_empty()
            && step.is_multiple_of(scheme.recording_stride)
            && let Some(recording) = &mut self.recording
        {
            let mut samples = recording.row_mut(step / scheme.recording_stride);
            for tap in &self.receivers[row] {
                samples[tap.point] += tap.read(field.pressure.row(row));
            }
        }
        field.advance_row(medium, row, observer);
        for tap in &self.source[row] {
            let change = tap.spread(self.injection[step], medium.modulus.row(row));
            tap.add(change, field.pressure.row_mut(row));
        }
    }

    fn advance(&mut self, field: &mut Wavefield<T>, steps: Range<usize>) {
        let grid = &self.propagator.medium.grid;
        for step in steps {
            grid.swept_rows().for_each(|row| self.update(field, step, row, ()));
        }
    }

    /// Leaves on `tape` as many of the steps just before `end` as its schedule allows.
    pub fn tape_until(&mut self, end: usize, field: &mut Wavefield<T>, tape: &mut Tape<T>) {
        let grid = &self.propagator.medium.grid;
        for step in tape.approach(end, field, |field, steps| self.advance(field, steps)) {
            grid.swept_rows()
                .for_each(|row| self.update(field, step, row, tape.row_mut(step, row)));
        }
    }

    /// Ends the recording, so that steps which are repeated add nothing to it.
    pub fn traces(&mut self) -> Result<Array2<T>> {
        let recording = self.recording.take().unwrap_or_default();
        let (samples, receivers) = recording.dim();
        let mut traces: Array2<T> = zeros("the recording", Ix2(receivers, samples))?;
        traces
            .zip_mut_with(&recording.t(), |trace, unit| *trace = T::of(self.unit * unit.as_f64()));
        let finite = traces.iter().all(|sample| sample.is_finite());
        if finite { Ok(traces) } else { Err(Error::overflow::<T>("the pressure")) }
    }
}

/// What to divide a source by, so that the field neither overflows nor is flushed to zero.
pub(super) fn peak_or_one<'a, T: Sample>(values: impl IntoIterator<Item = &'a T>) -> f64 {
    Some(vector::peak_of(values)).filter(|&peak| peak > 0.0).unwrap_or(1.0)
}
