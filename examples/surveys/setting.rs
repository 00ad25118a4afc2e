//! The surveys: each one's true model, start and data.

use std::ops::Range;
use std::path::Path;

use seismisfit::inversion::Survey;
use seismisfit::ndarray::{Array1, Array2, Axis, s};
use seismisfit::signal::{Bandpass, ricker};
use seismisfit::wave::{Model, Point, Scheme, Shot};
use seismisfit::{OffsetMute, Result as Checked};

use crate::earth::{Earth, PUBLIC};
use common::Result;
use common::experiment::data::{coarsened, with_noise};

const SHOTS: usize = 8;
const RECEIVERS: usize = 32;
/// The longest offset, as a share of the model's width.
const MAX_OFFSET: f64 = 0.79;
/// The record's length in periods.
const PERIODS: f64 = 24.0;
const SAMPLES_IN_A_PERIOD: usize = 13;
pub const SLOWEST: f64 = 1400.0;

/// How a survey is made.
pub struct Setting {
    pub name: &'static str,
    earth: Earth,
    /// The rows and the columns that are cut from the earth.
    cut: (usize, Range<usize>),
    /// The earth's cells along the side of one of ours.
    block: usize,
    /// The rows of water, which are known.
    pub water: usize,
    /// What the start is multiplied by.
    factor: f64,
    free_surface: bool,
    /// The peak frequency of the wavelet.
    frequency: f64,
}

const MARMOUSI: Earth = Earth::File(&PUBLIC[0]);
const MARMOUSI2: Earth = Earth::File(&PUBLIC[1]);
const OVERTHRUST: Earth = Earth::File(&PUBLIC[2]);
const MARINE: Earth = Earth::File(&PUBLIC[3]);
const COMPASS: Earth = Earth::File(&PUBLIC[4]);
const FREE: bool = true;
const ABSORBING: bool = false;

/// The surveys on which the recipe was tuned.
pub const TUNED: [Setting; 6] = [
    setting("marmousi", MARMOUSI, (288, 280..1304), (8, 4), 0.9, FREE, 5.0),
    setting("marmousi2", MARMOUSI2, (132, 90..474), (3, 8), 0.9, FREE, 5.0),
    setting("overthrust_slow", OVERTHRUST, (128, 40..552), (4, 0), 0.85, FREE, 5.0),
    setting("overthrust_fast", OVERTHRUST, (128, 40..552), (4, 0), 1.15, FREE, 5.0),
    setting("overthrust_marine", MARINE, (99, 0..384), (3, 7), 0.85, ABSORBING, 4.5),
    setting("compass", COMPASS, (120, 0..324), (3, 7), 0.9, ABSORBING, 8.0),
];

/// Surveys that had no say in the recipe: other parts of those models under other starts, surfaces
/// and frequencies, and two models of our own.
pub const HELD_OUT: [Setting; 7] = [
    setting("marmousi_east", MARMOUSI, (288, 576..1600), (8, 4), 1.1, ABSORBING, 4.0),
    setting("marmousi2_west", MARMOUSI2, (132, 0..384), (3, 8), 1.1, ABSORBING, 4.5),
    setting("overthrust_east", OVERTHRUST, (144, 288..800), (4, 0), 0.88, ABSORBING, 6.0),
    setting("overthrust_ghosted", MARINE, (99, 17..401), (3, 7), 1.12, FREE, 4.0),
    setting("compass_fast", COMPASS, (135, 1..325), (3, 7), 1.1, FREE, 7.0),
    setting("folds_fast_lens", Earth::Folds(0), (108, 0..360), (3, 4), 0.88, FREE, 4.5),
    setting("folds_slow_lens", Earth::Folds(1), (108, 0..360), (3, 4), 1.12, ABSORBING, 5.0),
];

const fn setting(
    name: &'static str,
    earth: Earth,
    cut: (usize, Range<usize>),
    (block, water): (usize, usize),
    factor: f64,
    free_surface: bool,
    frequency: f64,
) -> Setting {
    Setting { name, earth, cut, block, water, factor, free_surface, frequency }
}

/// A survey that is ready to be inverted.
pub struct Case {
    pub truth: Model,
    pub start: Model,
    pub survey: Survey<f32>,
    /// The highest velocity that the inversion may use, a tenth above any in the two models.
    pub fastest: f64,
}

impl Setting {
    /// The true model, from the files in `folder`.
    pub fn truth(&self, folder: &Path) -> Result<Model> {
        let (velocity, spacing) = self.earth.velocity(folder)?;
        let cut = velocity.slice(s![..self.cut.0, self.cut.1.clone()]);
        Ok(Model::new(coarsened(cut, self.block), spacing * self.block as f64)?)
    }

    /// The survey of `truth`, with `noise` times the rms of each trace added to it: in the
    /// wavelet's band, or if it is `white`, at all frequencies up to 2.5 times the wavelet's.
    pub fn case(&self, truth: &Model, noise: f64, white: bool) -> Result<Case> {
        let start = self.start(truth)?;
        let velocities = truth.velocity().into_iter().chain(start.velocity());
        let fastest = 1.1 * velocities.copied().fold(0.0, f64::max);
        let band = Bandpass::new(0.66 * self.frequency, 1.4 * self.frequency)?.with_order(8)?;
        let noise_band = if white { Bandpass::new(None, 2.5 * self.frequency)? } else { band };
        let survey = with_noise(&self.survey(truth, fastest, band)?, noise_band, noise)?;
        Ok(Case { truth: truth.clone(), start, survey, fastest })
    }

    /// The line before which the record is kept: it fades out over its last three periods.
    pub fn record_end(&self) -> Checked<OffsetMute> {
        let period = self.frequency.recip();
        OffsetMute::from_picks([(0.0, (PERIODS - 1.5) * period)])?.with_taper(3.0 * period)
    }

    /// Below the water, `factor` times the straight line that best fits the mean at each depth.
    fn start(&self, truth: &Model) -> Checked<Model> {
        let means = truth.velocity().slice(s![self.water.., ..]).sum_axis(Axis(1));
        let means = means / truth.dim().1 as f64;
        let middle = (means.len() - 1) as f64 / 2.0;
        let rows = Array1::linspace(-middle, middle, means.len());
        let line = &rows * (rows.dot(&means) / rows.dot(&rows)) + means.sum() / means.len() as f64;
        let velocity =
            Array2::from_shape_fn(truth.dim(), |(row, column)| match row.checked_sub(self.water) {
                Some(below) => (self.factor * line[below]).max(1550.0),
                None => truth.velocity()[[row, column]],
            });
        Model::new(velocity, truth.spacing())
    }

    fn survey(&self, truth: &Model, fastest: f64, band: Bandpass) -> Checked<Survey<f32>> {
        let (period, spacing) = (self.frequency.recip(), truth.spacing());
        let dt = 0.6 * spacing / fastest;
        let stride = (period / SAMPLES_IN_A_PERIOD as f64 / dt).round().max(1.0);
        let scheme = Scheme::new(dt, (PERIODS * period / dt).round() as usize)?
            .with_recording_stride(stride as usize)?
            .with_free_surface(self.free_surface)
            .with_pml_width(5)?;
        let at_step = |step: usize| ricker(self.frequency, step as f64 * dt - 3.0 * period);
        let mut wavelet: Vec<f64> = (0..scheme.steps()).map(at_step).collect();
        band.apply(&mut wavelet, dt)?;

        let width = truth.dim().1 as f64 * spacing;
        let depth = if self.free_surface { 0.5 * spacing } else { spacing };
        let at = |fraction: f64| Point::new(fraction * width, depth);
        let shots = (0..SHOTS).map(|shot| {
            let source = at((shot as f64 + 0.5) / SHOTS as f64);
            let spread = (0..RECEIVERS).map(|index| at(index as f64 / RECEIVERS as f64));
            let in_range =
                spread.filter(|receiver| receiver.distance(source) <= MAX_OFFSET * width);
            Shot::new(source, in_range, wavelet.iter().copied())
        });
        Survey::simulate(scheme, shots.collect(), truth)
    }
}
