//! The adjoint pass, and the gradients that it gives.

use ndarray::{Array2, ArrayView2};

use super::imaging::{Image, image_density};
use super::kernel::Wavefield;
use super::medium::Medium;
use super::model::Model;
use super::plane::Plane;
use super::points::Shot;
use super::propagator::{Propagator, Run, peak_or_one};
use super::tape::Tape;
use crate::Sample;
use crate::error::{Error, Result, same_shape};
use crate::memory::{SCRATCH, require, zeroed};
use crate::workspace::guarded;

/// The derivatives of a misfit with respect to the value at each node, and to the wavelet.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Gradient {
    /// With respect to velocity, at fixed density.
    pub velocity: Array2<f64>,
    /// With respect to density, at fixed velocity.
    pub density: Array2<f64>,
    /// With respect to the wavelet at each time step.
    pub wavelet: Vec<f64>,
}

impl Gradient {
    /// With respect to velocity, at fixed impedance. `model` is the one that was simulated.
    ///
    /// # Errors
    /// If `model` has another shape.
    pub fn velocity_at_fixed_impedance(&self, model: &Model) -> Result<Array2<f64>> {
        Ok(&self.velocity - self.impedance(model)? * model.density())
    }

    /// With respect to impedance, at fixed velocity. `model` is the one that was simulated.
    ///
    /// # Errors
    /// If `model` has another shape.
    pub fn impedance(&self, model: &Model) -> Result<Array2<f64>> {
        same_shape(("model", model.velocity().shape()), ("the gradient", self.density.shape()))?;
        Ok(&self.density / &model.velocity())
    }
}

impl<T: Sample> Propagator<T> {
    /// Records a shot as [`record`](Self::record) does, and keeps the pass on `tape`, so that an
    /// adjoint source made from its traces can be turned into a gradient.
    ///
    /// # Errors
    /// As for [`record`](Self::record), and if the tape's budget is under one snapshot.
    pub fn forward<'a>(&'a self, shot: &Shot, tape: &'a mut Tape<T>) -> Result<Forward<'a, T>> {
        guarded(|| {
            let mut run = Run::new(self, shot)?;
            tape.clear(&self.medium.grid, self.scheme.steps())?;
            run.tape_until(self.scheme.steps(), &mut Wavefield::at_rest(&self.medium.grid), tape);
            Ok(Forward { traces: run.traces()?, run, tape })
        })
    }
}

/// A finished forward pass, waiting for its adjoint source.
///
/// An adjoint source `r` has the shape of the traces, is in forward time, and follows the
/// crate's convention: `δJ = Σ r·δp·dt`, with the `dt` of the recording.
pub struct Forward<'a, T> {
    traces: Array2<T>,
    run: Run<'a, T>,
    tape: &'a mut Tape<T>,
}

impl<T> std::fmt::Debug for Forward<'_, T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Forward").field("traces", &self.traces.dim()).finish_non_exhaustive()
    }
}

impl<T: Sample> Forward<'_, T> {
    /// The pressure at the receivers, as `[receiver, time]`.
    pub fn traces(&self) -> ArrayView2<'_, T> {
        self.traces.view()
    }

    /// The gradient with respect to velocity, density and the wavelet.
    ///
    /// # Errors
    /// If `adjoint_source` does not have the traces' shape, or is not finite.
    pub fn gradient(self, adjoint_source: ArrayView2<'_, T>) -> Result<Gradient> {
        guarded(|| self.adjoint_pass(adjoint_source, true))
    }

    /// The gradient with respect to velocity at fixed density, which is cheaper by itself.
    ///
    /// # Errors
    /// If `adjoint_source` does not have the traces' shape, or is not finite.
    pub fn velocity_gradient(self, adjoint_source: ArrayView2<'_, T>) -> Result<Array2<f64>> {
        guarded(|| Ok(self.adjoint_pass(adjoint_source, false)?.velocity))
    }

    fn adjoint_pass(self, source: ArrayView2<'_, T>, with_density: bool) -> Result<Gradient> {
        let Self { traces, mut run, tape } = self;
        same_shape(("adjoint_source", source.shape()), ("the recording", traces.shape()))?;
        if let Some(((trace, sample), value)) = source.indexed_iter().find(|(_, r)| !r.is_finite())
        {
            let (value, trace) = (value.as_f64(), Some(trace));
            return Err(Error::NonFinite { argument: "adjoint_source", value, sample, trace });
        }
        let peak = peak_or_one(source);
        require::<T>(SCRATCH, source.len());
        let injection = Array2::from_shape_fn(source.t().dim(), |(sample, trace)| {
            T::of(source[[trace, sample]].as_f64() / peak)
        });

        let Propagator { scheme, medium, model } = run.propagator;
        let mut pass = Pass {
            injection,
            field: Wavefield::at_rest(&medium.grid),
            modulus: Image::new(medium),
            density: with_density.then(|| [Image::new(medium), Image::new(medium)]),
            at_source: zeroed(SCRATCH, scheme.steps()),
        };
        let mut replay = Wavefield::at_rest(&medium.grid);
        for step in (0..scheme.steps()).rev() {
            if !tape.taped().contains(&step) {
                run.tape_until(step + 1, &mut replay, tape);
            }
            medium.grid.swept_rows().for_each(|row| pass.update(&run, tape, step, row));
        }

        let Pass { modulus, density, mut at_source, .. } = pass;
        let weight = peak * scheme.recording_dt();
        let mut gradient = fold(medium, model, &modulus, density.as_ref(), weight * run.unit);
        // The transpose of the wavelet's running sum.
        (1..at_source.len()).rev().for_each(|step| at_source[step - 1] += at_source[step]);
        gradient.wavelet = at_source.iter().map(|g| g * weight * medium.pressure_unit).collect();
        let finite = gradient
            .velocity
            .iter()
            .chain(&gradient.density)
            .chain(&gradient.wavelet)
            .all(|g| g.is_finite());
        if finite { Ok(gradient) } else { Err(Error::overflow::<f64>("the gradient")) }
    }
}

/// The state of an adjoint pass.
struct Pass<T> {
    /// The adjoint source as `[time, receiver]`, scaled to peak at 1.
    injection: Array2<T>,
    field: Wavefield<T>,
    modulus: Image<T>,
    density: Option<[Image<T>; 2]>,
    /// The adjoint pressure at the source, by forward step.
    at_source: Vec<f64>,
}

impl<T: Sample> Pass<T> {
    /// The transpose of [`Run`]'s update: the source records, and the receivers inject.
    fn update(&mut self, run: &Run<'_, T>, tape: &Tape<T>, step: usize, row: usize) {
        let Propagator { scheme, medium, .. } = run.propagator;
        let pressure = tape.row(step, row);
        for tap in &run.source[row] {
            self.at_source[step] += tap.read(self.field.pressure.row(row)).as_f64();
        }
        self.field.advance_row(medium, row, self.modulus.of_modulus(medium, row, pressure));
        if !run.receivers[row].is_empty() && step.is_multiple_of(scheme.recording_stride) {
            let samples = self.injection.row(step / scheme.recording_stride);
            for tap in &run.receivers[row] {
                let change = tap.spread(samples[tap.point], medium.modulus.row(row));
                tap.add(change, self.field.pressure.row_mut(row));
                tap.add(change * tap.cells(pressure), self.modulus.sum.row_mut(row));
            }
        }
        if let Some(images) = &mut self.density {
            image_density(medium, &self.field, tape, step, row + 1, images);
        }
    }
}

/// Takes the images back to the model's nodes: the transpose of [`Medium::new`].
fn fold<T: Sample>(
    medium: &Medium<T>,
    model: &Model,
    modulus: &Image<T>,
    faces: Option<&[Image<T>; 2]>,
    scale: f64,
) -> Gradient {
    let grid = &medium.grid;
    let (velocity, density) = (model.velocity(), model.density());
    let [mut by_velocity, mut by_density] = [(); 2].map(|()| Array2::zeros(model.dim()));
    for row in grid.swept_rows() {
        for column in 0..grid.x.len {
            let node = grid.node(row, column);
            let at = |sum: &Plane<T>| scale * sum.at(row, column).as_f64();
            if grid.live_rows().contains(&row) {
                let by_log = at(&modulus.sum) / medium.modulus.at(row, column).as_f64();
                by_velocity[node] += 2.0 * by_log / velocity[node];
                by_density[node] += by_log / density[node];
            }
            for (image, (down, right)) in faces.into_iter().flatten().zip([(0, 1), (1, 0)]) {
                let next = grid.node(row + down, column + right);
                let share = at(&image.sum) / (density[node] + density[next]);
                by_density[node] += share;
                by_density[next] += share;
            }
        }
    }
    Gradient { velocity: by_velocity, density: by_density, wavelet: Vec::new() }
}
