//! The true models: five public ones, and two that are made here.

use std::f64::consts::TAU;
use std::path::Path;

use rand::{Rng, SeedableRng};
use seismisfit::ndarray::{Array2, Ix2};

use common::experiment::data::read_marmousi;
use common::{Result, npy};

/// Where a velocity model comes from.
#[derive(Debug, Clone, Copy)]
pub enum Earth {
    File(&'static Public),
    /// Folded and faulted layers around a lens, drawn at random from this seed.
    Folds(u64),
}

/// A public model.
#[derive(Debug)]
pub struct Public {
    file: &'static str,
    shape: (usize, usize),
    spacing: f64,
    origin: &'static str,
}

pub const PUBLIC: [Public; 5] = [
    Public {
        file: "marmousi_vp.f32",
        shape: (401, 1601),
        spacing: 7.5,
        origin: "Marmousi: Simple2D/vp_marmousi_bi of https://github.com/devitocodes/data, renamed",
    },
    Public {
        file: "marmousi2_vp.npy",
        shape: (174, 500),
        spacing: 20.0,
        origin: "Marmousi 2, from https://github.com/daniel-koehn/DENISE-Benchmark",
    },
    Public {
        file: "overthrust_vp.npy",
        shape: (186, 800),
        spacing: 25.0,
        origin: "SEG/EAGE Overthrust, from https://github.com/daniel-koehn/DENISE-Benchmark",
    },
    Public {
        file: "overthrust_marine_vp.npy",
        shape: (121, 401),
        spacing: 25.0,
        origin: "Overthrust under water, from https://github.com/slimgroup/JUDI.jl",
    },
    Public {
        file: "compass_vp.npy",
        shape: (171, 325),
        spacing: 12.5,
        origin: "BG Group's Compass, from https://github.com/slimgroup/JUDI.jl",
    },
];

impl std::fmt::Display for Public {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { file, shape: (rows, columns), spacing, origin } = self;
        write!(f, "{file} ({rows} by {columns} at {spacing} m) is {origin}")
    }
}

impl Earth {
    /// The velocities as `[z, x]` in m/s, and the metres between them.
    pub fn velocity(self, folder: &Path) -> Result<(Array2<f64>, f64)> {
        match self {
            Self::File(public) => match public.read(&folder.join(public.file)) {
                Ok(velocity) => Ok((velocity, public.spacing)),
                Err(error) => Err(format!("{error}\n{public}").into()),
            },
            Self::Folds(seed) => Ok((folds(seed), 20.0)),
        }
    }
}

impl Public {
    fn read(&self, path: &Path) -> Result<Array2<f64>> {
        if self.file.ends_with(".f32") {
            return read_marmousi(path);
        }
        let fail = |reason: String| format!("cannot read {}: {reason}", path.display()).into();
        let velocity = npy::read(path)?.values;
        if velocity.shape() != [self.shape.0, self.shape.1] {
            return Err(fail(format!("its shape is {:?}", velocity.shape())));
        }
        if let Some(odd) = velocity.iter().find(|velocity| !(1e3..=7e3).contains(*velocity)) {
            return Err(fail(format!("{odd} is not a velocity in m/s")));
        }
        Ok(velocity.into_dimensionality::<Ix2>()?)
    }
}

/// 108 by 360 cells: 12 rows of water, then rock that gets faster with depth.
fn folds(seed: u64) -> Array2<f64> {
    let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(seed);
    let layers: Vec<f64> = (0..40).map(|_| rng.random_range(0.9..1.1)).collect();
    let [phase, fault, lens] = [(); 3].map(|()| rng.random_range(0.25..0.75));
    let contrast = if seed.is_multiple_of(2) { 0.25 } else { -0.2 };
    Array2::from_shape_fn((108, 360), |(row, column)| {
        let (z, x) = ((row as f64 - 12.0) / 96.0, column as f64 / 360.0);
        if z < 0.0 {
            return 1500.0;
        }
        let throw = if x > fault + 0.15 * z { 0.12 } else { 0.0 };
        let age = z * (1.0 + 0.2 * (TAU * (1.3 * x + phase)).sin()) + throw * z.sqrt();
        let inside = (-((x - lens) / 0.09).powi(2) - ((z - 0.35) / 0.14).powi(2)).exp();
        (1800.0 + 2100.0 * age) * layers[(12.0 * age) as usize] * (1.0 + contrast * inside)
    })
}
