//! The model's grid and parameters, and what a run does on the model's side.

use std::ops::Range;

use ndarray::ArrayViewD;

use super::parameter::Parameter;
use crate::error::{self, Error, Result, same_shape};
use crate::optimize::{Gaussian, Space, total_variation};
use crate::simd::vector;
use crate::stored::stored;

/// The longest step, as a share of a parameter's highest value.
const MAX_CHANGE: f64 = 0.05;
/// The past steps that L-BFGS remembers: fewer in a model of over so many values, to save memory.
const MEMORY: (usize, usize, usize) = (10, 3, 1 << 22);
/// Below this change in a wavelength, total variation costs its square.
const ROUNDING: f64 = 0.05;
/// The names under which a velocity is looked for, in order.
const VELOCITIES: [&str; 5] = ["vp", "v", "c", "velocity", "vs"];

/// A model is a flat list: its parameters one after another, each in row-major order.
#[derive(Debug, Clone)]
pub struct Grid {
    pub shape: Vec<usize>,
    pub spacing: Vec<f64>,
    pub fields: Vec<Field>,
    pub known: Vec<bool>,
    /// What changes are measured from, for which single precision does.
    start: Vec<f32>,
}

/// What is kept of a [`Parameter`] beside its nodes.
#[derive(Debug, Clone)]
pub struct Field {
    pub name: String,
    pub bounds: (f64, f64),
    pub is_single: bool,
    /// Its typical magnitude, in multiples of which it is updated and its start is kept.
    pub size: f64,
}

stored!(struct Grid { shape, spacing, fields, known, start });
stored!(struct Field { name, bounds, is_single, size });

/// The weight on each node's update.
#[derive(Clone, Copy)]
pub enum Weighting<'a> {
    /// This power of its depth.
    Depth(f64),
    /// `1/(h/max(h) + 0.001)`, for this illumination `h`.
    Light(&'a [f64]),
}

impl Grid {
    /// The grid, and the model at the start.
    pub fn new(parameters: Vec<Parameter>, spacing: &[f64]) -> Result<(Self, Vec<f64>)> {
        let first =
            parameters.first().ok_or_else(|| Error::option("start", "it has no parameter"))?;
        let shape = first.shape.clone();
        let spacing = if let [all] = *spacing { vec![all; shape.len()] } else { spacing.to_vec() };
        same_shape(("spacing", &[spacing.len()]), ("the list of axes", &[shape.len()]))?;
        for &step in &spacing {
            error::Range::Positive.check("spacing", step)?;
        }
        let mut grid = Self { shape, spacing, fields: vec![], known: vec![], start: vec![] };
        let mut model = Vec::with_capacity(parameters.len() * grid.nodes());
        for mut parameter in parameters {
            same_shape(("a parameter", &parameter.shape), ("the first", &grid.shape))?;
            if grid.fields.iter().any(|field| field.name == parameter.name) {
                return Err(Error::option(parameter.name, "two parameters have this name"));
            }
            let bounds = parameter.settled_bounds()?;
            let mean =
                parameter.free().map(f64::abs).sum::<f64>() / parameter.free().count() as f64;
            let size = [mean, bounds.1 - bounds.0].into_iter().find(|size| size.is_normal());
            let (Parameter { name, start, known, is_single, .. }, size) =
                (parameter, size.unwrap_or(1.0));
            grid.fields.push(Field { name, bounds, is_single, size });
            grid.known.extend(known);
            grid.start.extend(start.iter().map(|value| (value / size) as f32));
            model.extend(start);
        }
        Ok((grid, model))
    }

    pub fn nodes(&self) -> usize {
        self.shape.iter().product()
    }

    /// Where a parameter lies in a model.
    pub fn span(&self, field: usize) -> Range<usize> {
        field * self.nodes()..(field + 1) * self.nodes()
    }

    pub fn view<'a>(&self, model: &'a [f64], field: usize) -> ArrayViewD<'a, f64> {
        ArrayViewD::from_shape(&self.shape[..], &model[self.span(field)]).expect("a span is a grid")
    }

    pub fn index_of(&self, name: &str) -> Result<usize> {
        self.fields.iter().position(|field| field.name == name).ok_or_else(|| {
            let names = Vec::from_iter(self.fields.iter().map(|field| field.name.as_str()));
            Error::option(
                name,
                format!("not a parameter of the model, which has {}", names.join(", ")),
            )
        })
    }

    /// The parameter that is taken for the waves' speed.
    pub fn velocity(&self) -> usize {
        let named =
            |name| self.fields.iter().position(|field| field.name.eq_ignore_ascii_case(name));
        VELOCITIES.into_iter().find_map(named).unwrap_or(0)
    }

    /// The mean velocity in this `share` of the rows, from the top.
    pub fn mean_velocity(&self, model: &[f64], share: f64) -> f64 {
        let count = (share * self.shape[0] as f64).ceil() as usize * (self.nodes() / self.shape[0]);
        vector::sum(&model[self.span(self.velocity())][..count]) / count as f64
    }

    /// The share of the nodes that are not known which lie at or below `depth`.
    pub fn share_below(&self, depth: f64) -> f64 {
        self.mean_over_free(|at| f64::from(self.row(at) as f64 * self.spacing[0] >= depth))
    }

    /// Whether the velocity is known at the node nearest to a `place`, whose depth comes last.
    pub fn is_known_at(&self, place: &[f64]) -> bool {
        let axes = self.shape.iter().zip(&self.spacing).zip(place.iter().rev().chain([&0.0; 2]));
        let node = axes.fold(0, |node, ((&len, spacing), at)| {
            node * len + ((at / spacing).round() as usize).min(len - 1)
        });
        self.known[self.span(self.velocity())][node]
    }

    fn row(&self, at: usize) -> usize {
        at % self.nodes() / (self.nodes() / self.shape[0])
    }

    /// Lengths `down` and `across` as cells along each axis.
    fn cells(&self, (down, across): (f64, f64)) -> impl Iterator<Item = f64> {
        let lengths = [down, across, across].into_iter();
        lengths.zip(&self.spacing).map(|(length, spacing)| length / spacing)
    }

    /// The filter that smooths over these `lengths`.
    pub fn gaussian(&self, lengths: (f64, f64)) -> Gaussian {
        Gaussian::of_widths(self.cells(lengths))
    }

    /// The known node just above a free one, which is then part of the floor: the sea's, as a rule.
    fn above_floor(&self, at: usize) -> Option<usize> {
        let above = (self.row(at) > 0).then(|| at - self.nodes() / self.shape[0]);
        above.filter(|&above| self.known[above] && !self.known[at])
    }

    /// The mean ratio of the floor's velocity to that above it, or 0 if there is no floor.
    pub fn contrast_at_floor(&self, model: &[f64]) -> f64 {
        let ratio = |at: usize| Some(model[at] / model[self.above_floor(at)?]);
        let ratios = self.span(self.velocity()).filter_map(ratio);
        ratios.clone().sum::<f64>() / ratios.count().max(1) as f64
    }

    /// Replaces each node that is not known by a Gaussian mean of such nodes. A floor that is free
    /// takes no part.
    pub fn smooth(&self, model: &mut [f64], lengths: (f64, f64), is_floor_free: bool) {
        let gaussian = self.gaussian(lengths);
        let smoothed = |mut values: Vec<f64>| {
            gaussian.apply_in_halves(&self.shape, &mut values);
            values
        };
        for (index, &Field { bounds: (lower, upper), .. }) in self.fields.iter().enumerate() {
            let is_held = |at| self.known[at] || is_floor_free && self.above_floor(at).is_some();
            let (values, known) =
                (&mut model[self.span(index)], Vec::from_iter(self.span(index).map(is_held)));
            let free = known.iter().map(|&known| f64::from(!known));
            let sums =
                smoothed(free.clone().zip(&*values).map(|(free, value)| free * value).collect());
            let counts = smoothed(free.collect());
            for node in (0..values.len()).filter(|&node| !known[node]) {
                values[node] = (sums[node] / counts[node]).clamp(lower, upper);
            }
        }
    }

    /// Where a stage may go, with updates that are smoothed over these `lengths`.
    pub fn space(&self, lengths: (f64, f64), weighting: Weighting<'_>) -> Space {
        let weight: &dyn Fn(usize) -> f64 = &match weighting {
            Weighting::Depth(power) => {
                // The half keeps the top row free to move.
                let rows =
                    Vec::from_iter((0..self.shape[0]).map(|row| (row as f64 + 0.5).powf(power)));
                Box::new(move |at| rows[self.row(at)]) as Box<dyn Fn(usize) -> f64>
            }
            Weighting::Light(light) => {
                let brightest = vector::peak(light).max(f64::MIN_POSITIVE);
                Box::new(move |at: usize| (light[at % light.len()] / brightest + 1e-3).recip())
            }
        };
        let size = |at: usize| self.fields[at / self.nodes()].size / self.fields[0].size;
        let scale = |at: usize| if self.known[at] { 0.0 } else { size(at) * weight(at).sqrt() };
        Space {
            shape: self.shape.clone(),
            bounds: self.fields.iter().map(|field| field.bounds).collect(),
            scales: (0..self.known.len()).map(scale).collect(),
            smoothing: self.gaussian(lengths),
            broad: None,
            floor: None,
            max_change: MAX_CHANGE,
            memory: if self.known.len() > MEMORY.2 { MEMORY.1 } else { MEMORY.0 },
        }
    }

    /// The magnitude that a change at a node is held against: the start's, unless that is near zero.
    pub fn unit(&self, at: usize) -> f64 {
        f64::from(self.start[at].abs()).max(0.1) * self.fields[at / self.nodes()].size
    }

    /// The relative change from the start at a node.
    pub fn change(&self, model: &[f64], at: usize) -> f64 {
        (model[at] - f64::from(self.start[at]) * self.fields[at / self.nodes()].size)
            / self.unit(at)
    }

    /// The mean relative difference between two models.
    pub fn distance(&self, first: &[f64], second: &[f64]) -> f64 {
        self.mean_over_free(|at| (first[at] - second[at]).abs() / self.unit(at))
    }

    pub fn share_at_bounds(&self, model: &[f64]) -> f64 {
        self.mean_over_free(|at| {
            let (lower, upper) = self.fields[at / self.nodes()].bounds;
            f64::from(model[at] <= lower || model[at] >= upper)
        })
    }

    fn mean_over_free(&self, figure: impl Fn(usize) -> f64) -> f64 {
        let free = (0..self.known.len()).filter(|&at| !self.known[at]);
        free.clone().map(figure).sum::<f64>() / free.count() as f64
    }

    /// `weight` times the mean total variation of the relative change, over these `lengths`. Its
    /// derivative is added to `gradient`, unless that is empty. A floor that is free may go towards
    /// the value above it at no cost, as the mixture that it stands for would.
    pub fn roughness(
        &self,
        model: &[f64],
        lengths: (f64, f64),
        (weight, is_floor_free): (f64, bool),
        gradient: &mut [f64],
    ) -> f64 {
        let (per_cell, mut total) = (Vec::from_iter(self.cells(lengths)), 0.0);
        let weight = weight / self.known.iter().filter(|&&known| !known).count().max(1) as f64;
        for span in (0..self.fields.len()).map(|field| self.span(field)) {
            let changes = Vec::from_iter(span.clone().map(|at| self.change(model, at)));
            let (grid, known) = ((&self.shape[..], &per_cell[..]), &self.known[span.clone()]);
            let mut add = |node: usize, slope: f64| {
                if let Some(sum) = gradient.get_mut(span.start + node) {
                    *sum += slope / self.unit(span.start + node);
                }
            };
            let is_spared = |node: usize, rise: f64| {
                let at = span.start + node;
                let contrast = |above: usize| f64::from(self.start[at] - self.start[above]);
                is_floor_free && self.above_floor(at).is_some_and(|it| rise * contrast(it) > 0.0)
            };
            total +=
                total_variation(&changes, grid, (known, is_spared), (weight, ROUNDING), &mut add);
        }
        total
    }
}
