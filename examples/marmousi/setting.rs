//! The Marmousi experiment's models, wavelet and data.

use std::path::Path;

use rand::SeedableRng;
use rand_distr::{Distribution, StandardNormal};
use seismisfit::Workspace;
use seismisfit::inversion::Survey;
use seismisfit::ndarray::{Array1, Array2, s};
use seismisfit::signal::{Bandpass, Complex, ricker};
use seismisfit::wave::{Model, Point, Scheme, Shot};

use crate::common::Result;

/// The file's columns and depths, and the metres between them.
const FILE_SHAPE: (usize, usize) = (1601, 401);
const FILE_SPACING: f64 = 7.5;

/// The part of the file that is used: its first column, its columns and its depths.
const WINDOW: (usize, usize, usize) = (280, 1024, 288);

pub const SEABED: f64 = 210.0;
pub const DURATION: f64 = 4.8;
pub const WAVELET_DELAY: f64 = 0.6;
const MAX_OFFSET: f64 = 6000.0;

/// The depth of the sources and the receivers.
const TOW_DEPTH: f64 = 30.0;

/// How finely the experiment is done.
pub struct Setting {
    /// The file's cells along the side of one of ours.
    coarsening: usize,
    shots: usize,
    receivers: usize,
    pml_width: usize,
    /// The upper corner of the wavelet's band.
    low_pass: Option<f64>,
    /// The highest frequency that the matching filters use.
    pub max_frequency: f64,
}

impl Setting {
    pub const FINE: Self = Self {
        coarsening: 4,
        shots: 12,
        receivers: 64,
        pml_width: 9,
        low_pass: None,
        max_frequency: 12.0,
    };
    pub const COARSE: Self = Self {
        coarsening: 8,
        shots: 8,
        receivers: 32,
        pml_width: 5,
        low_pass: Some(7.0),
        max_frequency: 9.0,
    };

    /// Reads the model, and averages its slowness onto our grid.
    pub fn true_model(&self, path: &Path) -> Result<Model> {
        let fail = |reason: String| format!("cannot read {}: {reason}", path.display());
        let expected = 4 * FILE_SHAPE.0 * FILE_SHAPE.1;
        let found = std::fs::metadata(path).map_err(|error| fail(error.to_string()))?.len();
        if found != expected as u64 {
            let reason = format!("it has {found} bytes, and the Marmousi model has {expected}");
            return Err(fail(reason).into());
        }
        let bytes = std::fs::read(path).map_err(|error| fail(error.to_string()))?;
        let samples = bytes.as_chunks().0.iter().map(|bytes| f64::from(f32::from_le_bytes(*bytes)));
        let file = Array2::from_shape_vec(FILE_SHAPE, samples.collect())?;
        if let Some(odd) = file.iter().find(|velocity| !(1.0..=6.0).contains(*velocity)) {
            return Err(fail(format!("{odd:e} is not a velocity in km/s")).into());
        }

        let ((first, columns, depths), side) = (WINDOW, self.coarsening);
        let velocity = Array2::from_shape_fn((depths / side, columns / side), |(row, column)| {
            let (left, top) = (first + side * column, side * row);
            let cell = file.slice(s![left..left + side, top..top + side]);
            1000.0 * cell.len() as f64 / cell.recip().sum()
        });
        Ok(Model::new(velocity, FILE_SPACING * side as f64)?)
    }

    /// Shots under a free surface, with their data in `truth`.
    pub fn survey(&self, truth: &Model) -> Result<Survey<f32>> {
        let dt = truth.spacing() / 8000.0;
        let scheme = Scheme::new(dt, (DURATION / dt).round() as usize)?
            .with_recording_stride(16 / self.coarsening)?
            .with_free_surface(true)
            .with_pml_width(self.pml_width)?;
        let mut wavelet: Vec<f64> =
            (0..scheme.steps()).map(|step| ricker(5.0, step as f64 * dt - WAVELET_DELAY)).collect();
        Bandpass::new(3.3, self.low_pass)?.with_order(8)?.apply(&mut wavelet, dt)?;

        let width = truth.dim().1 as f64 * truth.spacing();
        let at = |fraction: f64| Point::new(fraction * width, TOW_DEPTH);
        let shots = (0..self.shots).map(|shot| {
            let source = at((shot as f64 + 0.5) / self.shots as f64);
            let spread = (0..self.receivers).map(|index| at(index as f64 / self.receivers as f64));
            let in_range = spread.filter(|receiver| receiver.distance(source) <= MAX_OFFSET);
            Shot::new(source, in_range, wavelet.iter().copied())
        });
        Ok(Survey::simulate(scheme, shots.collect(), truth)?)
    }

    /// Adds Gaussian noise in the wavelet's band, `ratio` times as strong in rms as each trace.
    pub fn with_noise(&self, survey: &Survey<f32>, ratio: f64) -> Result<Survey<f32>> {
        let band = Bandpass::new(3.3, self.low_pass.unwrap_or(10.0))?;
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(0);
        let mut observed = survey.observed().to_vec();
        for mut trace in observed.iter_mut().flat_map(|gather| gather.rows_mut()) {
            let mut noise: Vec<f32> =
                StandardNormal.sample_iter(&mut rng).take(trace.len()).collect();
            band.apply(&mut noise, survey.scheme().recording_dt())?;
            let noise = Array1::from(noise);
            let scale = ratio as f32 * (trace.pow2().sum() / noise.pow2().sum()).sqrt();
            trace.scaled_add(scale, &noise);
        }
        Ok(Survey::new(*survey.scheme(), survey.shots().to_vec(), observed)?)
    }
}

/// The true water over a velocity that depends on depth alone.
pub fn start_model(truth: &Model) -> Result<Model> {
    let velocity =
        Array2::from_shape_fn(truth.dim(), |(row, column)| match row as f64 * truth.spacing() {
            ..SEABED => truth.velocity()[[row, column]],
            depth @ ..1000.0 => 1550.0 + 450.0 * (depth - SEABED) / (1000.0 - SEABED),
            depth => 2000.0 + 1100.0 * (depth - 1000.0) / 1130.0,
        });
    Ok(Model::new(velocity, truth.spacing())?)
}

/// `wavelet` with the phase of every frequency turned by 90°.
pub fn turned(wavelet: &[f64]) -> Result<Vec<f64>> {
    let workspace = Workspace::new();
    let mut spectrum = workspace.spectrum(wavelet);
    spectrum.iter_mut().for_each(|bin| *bin *= Complex::I);
    let mut turned = vec![0.0; wavelet.len()];
    workspace.synthesize(&spectrum, &mut turned)?;
    Ok(turned)
}
