//! A small model in the manner of the Valhall field, and its surveys.

use std::f64::consts::{PI, TAU};

use common::Result;
use common::experiment::data::with_noise;
use common::experiment::marine::{Known, Spread, wavelet};
use seismisfit::inversion::{Lbfgs, Survey, gardner_density, smooth};
use seismisfit::ndarray::{Array2, s};
use seismisfit::signal::Bandpass;
use seismisfit::wave::Model;

const WIDTH: f64 = 6350.0;
const SEABED: f64 = 100.0;

// A doc comment here would replace the example's own in `--help`.
#[derive(Clone, clap::Args)]
pub struct Valhall {
    /// The wavelet's peak frequency. The grid follows it, so time goes as its cube
    #[arg(long, value_name = "HERTZ", default_value_t = 4, value_parser = clap::value_parser!(u8).range(2..=16))]
    frequency: u8,
    /// Take out the wavelet's energy below 0.4 of its peak frequency, as Yong does
    #[arg(long)]
    low_cut: bool,
    /// Put a free surface on top, which adds ghosts and multiples
    #[arg(long)]
    pub free_surface: bool,
    /// Add noise with this many times the rms amplitude of each trace
    #[arg(long, value_name = "RATIO", default_value_t = 0.0)]
    noise: f64,
    /// Shots across the model
    #[arg(long, default_value_t = 8, value_parser = clap::value_parser!(u8).range(1..))]
    pub shots: u8,
}

/// The velocity at distance `x` and depth `z`.
fn velocity(x: f64, z: f64) -> f64 {
    let bell = |distance: f64, power: i32| (-distance.powi(power)).exp();
    let across = x - 0.5 * WIDTH;
    // The beds arch over the reservoir, more so with depth.
    let bed = z * (1.0 + 0.07 * bell(across / 1800.0, 2));
    if bed >= 2100.0 {
        return 3200.0;
    }
    // A steady rise, which comes partly in steps 300 m apart.
    let sediment = 1700.0 + 0.45 * bed + 13.0 * (TAU * bed / 300.0).sin();
    let cloud = bell(across / 1700.0, 4) * bell((bed - 1350.0) / 470.0, 6);
    let layers = f64::from((PI * (bed - 900.0) / 180.0).sin() > 0.0);
    let gas = cloud * (0.12 + 0.12 * layers);
    // Within reach of the diving waves: a shallow pocket of gas, and a fast channel.
    let pocket = 0.1 * bell((x - 2000.0) / 900.0, 2) * bell((z - 450.0) / 250.0, 2);
    let channel = 0.08 * bell((x - 4500.0) / 900.0, 2) * bell((z - 400.0) / 250.0, 2);
    sediment * (1.0 - gas - pocket + channel)
}

impl Valhall {
    pub fn frequency(&self) -> f64 {
        self.frequency.into()
    }

    /// No wave carries energy above this frequency.
    pub fn max_frequency(&self) -> f64 {
        2.75 * self.frequency()
    }

    /// The time of the wavelet's peak. A low cut makes the wavelet longer.
    pub fn delay(&self) -> f64 {
        (if self.low_cut { 3.0 } else { 1.2 }) / self.frequency()
    }

    pub fn spacing(&self) -> f64 {
        200.0 / self.frequency()
    }

    pub fn known(&self) -> Known {
        Known { water: (SEABED / self.spacing()).round() as usize, bounds: (1400.0, 4000.0) }
    }

    fn under_water(&self, mut values: Array2<f64>, water: f64) -> Array2<f64> {
        values.slice_mut(s![..self.known().water, ..]).fill(water);
        values
    }

    /// Each node has the mean slowness over its cell's depth, so that a dipping bed is no staircase.
    fn rock(&self) -> Array2<f64> {
        let (spacing, hertz) = (self.spacing(), usize::from(self.frequency));
        Array2::from_shape_fn((25 * hertz / 2, 32 * hertz), |(row, column)| {
            let depths = [-0.4, -0.2, 0.0, 0.2, 0.4].map(|part| (row as f64 + part) * spacing);
            5.0 / depths.iter().map(|&z| velocity(column as f64 * spacing, z).recip()).sum::<f64>()
        })
    }

    /// The true model under a Gaussian of this standard deviation, which leaves the water alone,
    /// with Gardner's density.
    pub fn smoothed(&self, width: f64) -> Result<Model> {
        let cells = width / self.spacing();
        let velocity = self.under_water(smooth(self.rock().view(), cells, cells)?, 1500.0);
        let density = gardner_density(velocity.view())?;
        Ok(Model::new(velocity, self.spacing())?.with_density(density)?)
    }

    /// One density under the water.
    pub fn uniform_density(&self) -> Array2<f64> {
        self.under_water(Array2::from_elem(self.rock().dim(), 2000.0), 1000.0)
    }

    /// Zhou's start: one smoothed profile from beside the gas, with one density. It is too fast by
    /// the fraction `bias` from 1 km down, and by less and less above, up to 0.5 km.
    pub fn one_dimensional(&self, bias: f64) -> Result<Model> {
        let smoothed = self.smoothed(300.0)?;
        let velocity = Array2::from_shape_fn(smoothed.dim(), |(row, _)| {
            let share = (row as f64 * self.spacing() / 500.0 - 1.0).clamp(0.0, 1.0);
            smoothed.velocity()[[row, 0]] * (1.0 + bias * share)
        });
        Ok(Model::new(velocity, self.spacing())?.with_density(self.uniform_density())?)
    }

    /// Shots across the model, each recorded every 100 m out to `max_offset`.
    pub fn survey(&self, truth: &Model, max_offset: f64) -> Result<Survey<f32>> {
        let (frequency, depth) = (self.frequency(), self.spacing());
        let scheme = self.known().scheme(truth, 3.6 + self.delay(), 4)?;
        let low_cut = self.low_cut.then_some(0.4 * frequency);
        let wavelet = wavelet(&scheme, frequency, self.delay(), [low_cut, None])?;
        let spread =
            Spread { shots: self.shots.into(), receivers: 64, depths: (depth, depth), max_offset };
        let survey = spread.survey(truth, scheme.with_free_surface(self.free_surface), &wavelet)?;
        with_noise(&survey, Bandpass::new(0.2 * frequency, 2.0 * frequency)?, self.noise)
    }

    /// An optimiser of the velocity that smooths by so many metres.
    pub fn optimizer(
        &self,
        model: &Model,
        iterations: usize,
        down: f64,
        across: f64,
    ) -> Result<Lbfgs> {
        self.known().optimizer(model, iterations, (down / self.spacing(), across / self.spacing()))
    }
}
