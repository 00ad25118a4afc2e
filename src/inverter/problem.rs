//! All that a run was told, none of which changes.

use super::grid::Grid;
use super::options::Options;
use crate::field::{Channels, PointSource};
use crate::recipe::data::Data;
use crate::signal::faults::Faults;
use crate::signal::ramp;
use crate::stored::stored;

#[derive(Debug, Clone)]
pub struct Problem {
    pub grid: Grid,
    pub shots: Vec<Shot>,
    pub data: Data,
    pub options: Options,
    pub point_source: Option<PointSource>,
    pub setting: Setting,
    /// Whether the data are taken as they are and the stages as they stand, with no judgement.
    pub is_literal: bool,
    /// A checksum of the user's inputs, by which a saved run is known.
    pub fingerprint: u32,
}

/// How the sources and receivers stand to the model.
#[derive(Debug, Clone, Copy)]
pub struct Setting {
    /// Whether they lie above most of what is sought.
    pub is_from_surface: bool,
    /// Whether the sources stand in ground that is not known, as they do on land.
    pub is_in_unknown: bool,
    /// Whether even the nearest traces have crossed over a wavelength of such ground.
    pub is_far: bool,
}

stored!(struct Setting { is_from_surface, is_in_unknown, is_far });

impl Setting {
    pub fn is_on_land(&self) -> bool {
        self.is_from_surface && self.is_in_unknown
    }

    /// Whether the waves cross the model, as they do between boreholes.
    pub fn is_across(&self) -> bool {
        self.is_far && !self.is_from_surface
    }
}

/// What is kept of a shot.
#[derive(Debug, Clone)]
pub struct Shot {
    pub components: usize,
    pub samples: usize,
    /// Each receiver's distance from the source, negative where its first coordinate is the lesser.
    pub offsets: Vec<f32>,
    /// The user's weight on each trace. It is empty if there are none.
    pub weights: Vec<f64>,
}

stored!(struct Problem {
    grid, shots, data, options, point_source, setting, is_literal, fingerprint
});
stored!(struct Shot { components, samples, offsets, weights });

impl Problem {
    /// The wavelength in `model`, in the units of the spacing.
    pub fn wavelength(&self, model: &[f64]) -> f64 {
        self.wavelength_within(model, 1.0)
    }

    /// The wavelength in this `share` of the model, from the top.
    pub fn wavelength_within(&self, model: &[f64], share: f64) -> f64 {
        let speed = self.options.speed.unwrap_or_else(|| self.grid.mean_velocity(model, share));
        speed / self.data.frequency
    }

    /// The channels, if none is taken for bad.
    pub fn sound_channels(&self) -> Channels {
        let sound = |shot: &Shot| (shot.offsets.len(), vec![Faults::default(); shot.traces()]);
        Channels { shots: self.shots.iter().map(sound).collect() }
    }

    /// The most shots in a step.
    pub fn batch_size(&self) -> usize {
        self.options.batch.map_or(self.shots.len(), |batch| batch.min(self.shots.len()))
    }

    /// Whether each step has every shot. Two batches do not fit alike, whatever the model.
    pub fn is_whole(&self) -> bool {
        self.batch_size() == self.shots.len()
    }

    /// The shots of a batch, evenly spread. The golden ratio puts each batch in the widest gap that
    /// the earlier ones left.
    pub fn batch(&self, number: usize) -> Vec<usize> {
        let (all, size) = (self.shots.len(), self.batch_size());
        let phase = ((0.5 + 0.618_033_988_749_895 * number as f64).fract() * all as f64) as usize;
        (0..size).map(|member| (member * all + phase) / size).collect()
    }
}

impl Shot {
    pub fn shape(&self) -> [usize; 3] {
        [self.components, self.offsets.len(), self.samples]
    }

    pub fn traces(&self) -> usize {
        self.components * self.offsets.len()
    }

    pub fn weight(&self, trace: usize) -> f64 {
        self.weights.get(trace).copied().unwrap_or(1.0)
    }

    /// A weight that falls from 1 to 0 between a half and one and a half times `reach`.
    pub fn nearness(&self, trace: usize, reach: f64) -> f64 {
        1.0 - ramp(self.distance(trace) / reach - 0.5)
    }

    /// A trace's distance from the source.
    pub fn distance(&self, trace: usize) -> f64 {
        f64::from(self.offsets[trace % self.offsets.len()].abs())
    }
}
