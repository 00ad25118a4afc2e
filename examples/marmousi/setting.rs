//! The Marmousi experiment's models, wavelet and data.

use std::path::Path;

use seismisfit::inversion::Survey;
use seismisfit::ndarray::{Array2, s};
use seismisfit::signal::Bandpass;
use seismisfit::wave::{Model, Scheme};

use common::Result;
use common::experiment::data::{coarsened, read_marmousi, with_noise};
use common::experiment::marine::{Spread, wavelet};

/// The metres between the file's cells.
const FILE_SPACING: f64 = 7.5;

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

    /// Reads the middle of the model, and averages its slowness onto our grid.
    pub fn true_model(&self, path: &Path) -> Result<Model> {
        let velocity = coarsened(read_marmousi(path)?.slice(s![..288, 280..1304]), self.coarsening);
        Ok(Model::new(velocity, FILE_SPACING * self.coarsening as f64)?)
    }

    /// Shots under a free surface, with their data in `truth`.
    pub fn survey(&self, truth: &Model) -> Result<Survey<f32>> {
        let dt = truth.spacing() / 8000.0;
        let scheme = Scheme::new(dt, (DURATION / dt).round() as usize)?
            .with_recording_stride(16 / self.coarsening)?
            .with_free_surface(true)
            .with_pml_width(self.pml_width)?;
        let wavelet = wavelet(&scheme, 5.0, WAVELET_DELAY, [Some(3.3), self.low_pass])?;
        let Self { shots, receivers, .. } = *self;
        Spread { shots, receivers, depths: (TOW_DEPTH, TOW_DEPTH), max_offset: MAX_OFFSET }
            .survey(truth, scheme, &wavelet)
    }

    /// Adds Gaussian noise in the wavelet's band, `ratio` times as strong in rms as each trace.
    pub fn with_noise(&self, survey: &Survey<f32>, ratio: f64) -> Result<Survey<f32>> {
        with_noise(survey, Bandpass::new(3.3, self.low_pass.unwrap_or(10.0))?, ratio)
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
