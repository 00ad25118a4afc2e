//! Sources and receivers, anywhere between the nodes.

use std::f64::consts::PI;

use super::grid::{Axis, Grid, MARGIN};
use super::lanes::{Block, LANES, Lanes};
use crate::Sample;
use crate::error::{Error, Result};

/// The shape of the Kaiser window on a sinc of eight nodes, for four or more nodes a wavelength
/// (Hicks 2002, <https://doi.org/10.1190/1.1451454>).
const KAISER_SHAPE: f64 = 6.31;

/// A point this close to a node, in cells, is on it. It forgives the rounding of a coordinate.
const SNAP: f64 = 1e-9;

/// A position, measured from the model's first node.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Point {
    /// The horizontal distance.
    pub x: f64,
    /// The depth.
    pub z: f64,
}

impl Point {
    /// The point at distance `x` and depth `z`.
    pub const fn new(x: f64, z: f64) -> Self {
        Self { x, z }
    }

    /// The straight distance to `other`.
    pub fn distance(self, other: Self) -> f64 {
        (self.x - other.x).hypot(self.z - other.z)
    }
}

/// One source and the receivers that record its pressure.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Shot {
    /// Where the source is.
    pub source: Point,
    /// Where the receivers are, in the order of the traces.
    pub receivers: Vec<Point>,
    /// The source's signal at each *time step*, from time zero. It is zero after its end.
    pub wavelet: Vec<f64>,
}

impl Shot {
    /// A shot. It is checked when it is fired, against the model in use.
    pub fn new(
        source: Point,
        receivers: impl IntoIterator<Item = Point>,
        wavelet: impl IntoIterator<Item = f64>,
    ) -> Self {
        let (receivers, wavelet) = (Vec::from_iter(receivers), Vec::from_iter(wavelet));
        Self { source, receivers, wavelet }
    }

    /// The distance from the source to each receiver.
    pub fn offsets(&self) -> Vec<f64> {
        self.receivers.iter().map(|receiver| receiver.distance(self.source)).collect()
    }

    /// The same, negative for a receiver to the left of the source.
    pub(crate) fn signed_offsets(&self) -> Vec<f64> {
        let signed = |at: &Point| at.distance(self.source).copysign(at.x - self.source.x);
        self.receivers.iter().map(signed).collect()
    }
}

/// The part of one point's sinc that lies in one row.
#[derive(Debug)]
pub(super) struct Tap<T> {
    pub point: usize,
    /// The column of the first weight.
    start: usize,
    weights: Block<T>,
}

impl<T: Sample> Tap<T> {
    pub fn cells(&self, row: &[Block<T>]) -> Lanes<T> {
        Lanes::new(row.as_flattened()[self.start..].as_chunks().0[0])
    }

    pub fn read(&self, row: &[Block<T>]) -> T {
        (self.cells(row) * Lanes::new(self.weights)).0.into_iter().sum()
    }

    /// The change in pressure where this tap injects `amount`.
    pub fn spread(&self, amount: T, modulus: &[Block<T>]) -> Lanes<T> {
        Lanes::splat(amount) * Lanes::new(self.weights) * self.cells(modulus)
    }

    pub fn add(&self, change: Lanes<T>, row: &mut [Block<T>]) {
        let sum = self.cells(row) + change;
        row.as_flattened_mut()[self.start..][..LANES].copy_from_slice(&sum.0);
    }
}

/// The taps of `points`, by row. Injection and recording share them, and so are transposes.
pub(super) fn taps<T: Sample>(
    grid: &Grid,
    what: &'static str,
    points: &[Point],
) -> Result<Vec<Vec<Tap<T>>>> {
    let mut rows: Vec<_> = (0..grid.z.len).map(|_| Vec::new()).collect();
    for (point, &Point { x, z }) in points.iter().enumerate() {
        let (Some((left, across)), Some((top, down))) =
            (sinc(grid.x, x / grid.spacing), sinc(grid.z, z / grid.spacing))
        else {
            let [max_x, max_z] = [grid.x, grid.z].map(|a| (a.nodes - 1) as f64 * grid.spacing);
            return Err(Error::OutsideGrid { what, index: point, x, z, max_x, max_z });
        };
        for (row, weight) in (top..).zip(down) {
            // Above a free surface the pressure is the negative of its image below.
            let (row, weight) = match row.cmp(&grid.z.origin) {
                std::cmp::Ordering::Less if grid.z.free => (2 * grid.z.origin - row, -weight),
                std::cmp::Ordering::Equal if grid.z.free => continue,
                _ => (row, weight),
            };
            if weight != 0.0 {
                let weights = across.map(|across| T::of(across * weight));
                rows[row].push(Tap { point, start: left, weights });
            }
        }
    }
    Ok(rows)
}

/// The first cell and the weights of a windowed sinc, `position` cells into the model.
fn sinc(axis: Axis, position: f64) -> Option<(usize, Block<f64>)> {
    let on_node = (position - position.round()).abs() < SNAP;
    let position = if on_node { position.round() } else { position };
    if !(0.0..=(axis.nodes - 1) as f64).contains(&position) {
        return None;
    }
    let weights = std::array::from_fn(|cell| {
        if on_node {
            return f64::from(cell == MARGIN);
        }
        let distance = cell as f64 - MARGIN as f64 - position.fract();
        let height = (1.0 - (2.0 * distance / LANES as f64).powi(2)).sqrt();
        let window = bessel_i0(KAISER_SHAPE * height) / bessel_i0(KAISER_SHAPE);
        window * (PI * distance).sin() / (PI * distance)
    });
    Some((axis.origin + position as usize - MARGIN, weights))
}

/// The modified Bessel function I₀ by its series, which has converged for `x` up to 7.
fn bessel_i0(x: f64) -> f64 {
    (1..20).rev().fold(1.0, |tail, k| 1.0 + tail * (0.5 * x / f64::from(k)).powi(2))
}
