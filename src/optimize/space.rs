//! Where an optimiser may go, and what it takes for a short step.

use super::smoothing::Gaussian;
use crate::simd::vector;
use crate::stored::stored;

/// The parameters of a model lie one after another in a flat list, each in row-major order.
#[derive(Debug, Clone)]
pub struct Space {
    /// The shape of each parameter.
    pub shape: Vec<usize>,
    /// The least and the greatest value of each parameter.
    pub bounds: Vec<(f64, f64)>,
    /// The square root of the weight on each value's update. It is empty if all are 1.
    pub scales: Vec<f64>,
    pub smoothing: Gaussian,
    /// A second smoothing, which is added to the first with this weight.
    pub broad: Option<(f64, Gaussian)>,
    /// The most that one step moves a parameter, over its largest value.
    pub max_change: f64,
    /// The past steps that shape the next.
    pub memory: usize,
    /// A smoothing along the floor, which is the free nodes just under held ones. With this weight,
    /// they also move by themselves.
    pub floor: Option<(f64, Gaussian)>,
}

stored!(struct Space { shape, bounds, scales, smoothing, broad, max_change, memory, floor since 2 });

impl Space {
    fn nodes(&self) -> usize {
        self.shape.iter().product::<usize>().max(1)
    }

    /// `√W·S·S·√W`, which is symmetric and never turns a gradient uphill.
    pub fn precondition(&self, vector: &mut [f64]) {
        let scale = |vector: &mut [f64]| {
            vector.iter_mut().zip(&self.scales).for_each(|(value, scale)| *value *= scale);
        };
        scale(vector);
        for (index, parameter) in vector.chunks_mut(self.nodes()).enumerate() {
            let smoothed = |(weight, gaussian): &(f64, Gaussian), keep: &dyn Fn(&mut [f64])| {
                let mut copy = parameter.to_vec();
                keep(&mut copy);
                gaussian.apply_in_halves(&self.shape, &mut copy);
                keep(&mut copy);
                (*weight, copy)
            };
            let parts = [
                self.broad.as_ref().map(|broad| smoothed(broad, &|_| {})),
                self.floor.as_ref().map(|floor| smoothed(floor, &|it| self.keep_floor(index, it))),
            ];
            self.smoothing.apply_in_halves(&self.shape, parameter);
            for (weight, part) in parts.iter().flatten() {
                vector::add_scaled(parameter, *weight, part);
            }
        }
        scale(vector);
    }

    /// Zeroes the `values` of one `parameter`, but for those of its floor.
    fn keep_floor(&self, parameter: usize, values: &mut [f64]) {
        let (scales, row) =
            (&self.scales[parameter * self.nodes()..], self.nodes() / self.shape[0]);
        for (node, value) in values.iter_mut().enumerate() {
            *value *= f64::from(node >= row && scales[node - row] == 0.0 && scales[node] > 0.0);
        }
    }

    /// Whether each of the `values` is at a bound that `sign·direction` pushes it against.
    pub fn blocked<'a>(
        &'a self,
        values: &'a [f64],
        sign: f64,
        direction: &'a [f64],
    ) -> impl Iterator<Item = bool> + 'a {
        let pushes = values.iter().zip(direction).zip(self.bounds_of_values());
        pushes.map(move |((&at, &along), (lower, upper))| {
            (at <= lower && sign * along < 0.0) || (at >= upper && sign * along > 0.0)
        })
    }

    /// `values + step·direction`, held within the bounds. A value that does not move is left alone.
    pub fn moved(&self, values: &[f64], step: f64, direction: &[f64]) -> Vec<f64> {
        let mut moved = values.to_vec();
        for ((at, &along), (lower, upper)) in
            moved.iter_mut().zip(direction).zip(self.bounds_of_values())
        {
            if along != 0.0 {
                *at = (step * along + *at).clamp(lower, upper);
            }
        }
        moved
    }

    /// The longest step along `direction` that is allowed.
    pub fn longest_step(&self, values: &[f64], direction: &[f64]) -> f64 {
        let parameters = values.chunks(self.nodes()).zip(direction.chunks(self.nodes()));
        let limits = parameters.map(|(values, direction)| {
            let size = Some(vector::peak(values)).filter(|&size| size > 0.0).unwrap_or(1.0);
            self.max_change * size / vector::peak(direction)
        });
        limits.fold(f64::INFINITY, f64::min)
    }

    fn bounds_of_values(&self) -> impl Iterator<Item = (f64, f64)> + '_ {
        self.bounds.iter().flat_map(|&bounds| std::iter::repeat_n(bounds, self.nodes()))
    }
}
