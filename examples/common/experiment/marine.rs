//! Surveys at the surface: their wavelets, their shots, and an optimiser that suits them.

use seismisfit::inversion::{Lbfgs, RecipeOptions, Survey};
use seismisfit::ndarray::Array2;
use seismisfit::signal::{Bandpass, ricker};
use seismisfit::wave::{Model, Point, Scheme, Shot};
use seismisfit::{OffsetMute, Workspace};

use crate::Result;

/// What an inversion knows of the ground.
#[derive(Debug, Clone, Copy)]
pub struct Known {
    /// The rows of water, which are held.
    pub water: usize,
    /// The lowest and the highest velocity.
    pub bounds: (f64, f64),
}

impl Known {
    /// The longest time step that is stable, with every `stride`-th recorded for `duration`.
    pub fn scheme(self, model: &Model, duration: f64, stride: usize) -> Result<Scheme> {
        let dt = 0.6 * model.spacing() / self.bounds.1;
        let scheme = Scheme::new(dt, (duration / dt) as usize)?;
        Ok(scheme.with_recording_stride(stride)?.with_pml_width(8)?)
    }

    /// An optimiser that makes up for spreading with depth, and smooths by so many cells.
    pub fn optimizer(
        self,
        model: &Model,
        iterations: usize,
        (down, across): (f64, f64),
    ) -> Result<Lbfgs> {
        let weight = |(row, _)| if row < self.water { 0.0 } else { row as f64 + 0.5 };
        Ok(Lbfgs::new(iterations)
            .with_bounds(self.bounds.0, self.bounds.1)?
            .with_max_change(0.05)?
            .with_preconditioner(Array2::from_shape_fn(model.dim(), weight))?
            .with_smoothing(down, across)?)
    }

    pub fn for_recipe(self, model: &Model, scheme: &Scheme) -> Result<RecipeOptions> {
        Ok(RecipeOptions::new()
            .with_bounds(self.bounds.0, self.bounds.1)?
            .with_known(Array2::from_shape_fn(model.dim(), |(row, _)| row < self.water))
            .with_window_before(record_end(scheme)?))
    }
}

/// The line that fades out the last tenth of a record.
pub fn record_end(scheme: &Scheme) -> Result<OffsetMute> {
    let duration = scheme.steps() as f64 * scheme.dt();
    Ok(OffsetMute::from_picks([(0.0, 0.95 * duration)])?.with_taper(0.1 * duration)?)
}

/// A Ricker wavelet that peaks at `delay`, and has passed a steep filter if `band` has a corner.
pub fn wavelet(
    scheme: &Scheme,
    frequency: f64,
    delay: f64,
    band: [Option<f64>; 2],
) -> Result<Vec<f64>> {
    let times = (0..scheme.steps()).map(|step| step as f64 * scheme.dt() - delay);
    let mut wavelet = Vec::from_iter(times.map(|time| ricker(frequency, time)));
    if band != [None; 2] {
        Bandpass::new(band[0], band[1])?.with_order(8)?.apply(&mut wavelet, scheme.dt())?;
    }
    Ok(wavelet)
}

/// `wavelet` with the phase of every frequency turned by 90°.
pub fn turned(wavelet: &[f64]) -> Vec<f64> {
    Workspace::new().hilbert(wavelet).iter().map(|sample| -sample).collect()
}

/// Shots and receivers, spread evenly across a model.
pub struct Spread {
    pub shots: usize,
    pub receivers: usize,
    /// The depths of the shots and of the receivers.
    pub depths: (f64, f64),
    pub max_offset: f64,
}

impl Spread {
    /// The shots, with their data in `truth`.
    pub fn survey(&self, truth: &Model, scheme: Scheme, wavelet: &[f64]) -> Result<Survey<f32>> {
        let width = truth.dim().1 as f64 * truth.spacing();
        let shots = (0..self.shots).map(|shot| {
            let source = Point::new(width * (shot as f64 + 0.5) / self.shots as f64, self.depths.0);
            let spread = (0..self.receivers).map(|index| {
                Point::new(width * index as f64 / self.receivers as f64, self.depths.1)
            });
            let in_range =
                spread.filter(|receiver| (receiver.x - source.x).abs() <= self.max_offset);
            Shot::new(source, in_range, wavelet.iter().copied())
        });
        Ok(Survey::simulate(scheme, shots.collect(), truth)?)
    }
}
