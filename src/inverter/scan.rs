//! Scaling the start, where no trace is near enough to its source to show the wavelet.
//!
//! The wavelet's delay then trades against the speed, and an estimate in a start that is far off
//! would lock the error in. Only the change of the arrivals with offset tells the two apart. So the
//! start is tried at a range of scales, each with the wavelet that suits it best.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::look::total;
use super::problem::Problem;
use super::tally::Tally;
use crate::stored::stored;

/// The ratio of one scale to the next, and the number of scales on each side of 1.
const SCALES: (f64, usize) = (1.08, 9);

#[derive(Debug, Clone, Default)]
pub struct Scan {
    /// The share of the data that each scale has explained. They go outwards from 1, up and down.
    explained: Vec<f64>,
}

stored!(struct Scan { explained });

impl Scan {
    /// The model to try next, and whether it is another than the `start`.
    pub fn trial(&self, problem: &Problem, start: &[f64]) -> (Arc<Vec<f64>>, bool) {
        (scaled(problem, start, self.explained.len()), !self.explained.is_empty())
    }

    /// Takes the look at that model. After the last, it returns the best.
    pub fn tell(
        &mut self,
        problem: &Problem,
        start: &[f64],
        tallies: &BTreeMap<usize, Tally>,
        has_failed: bool,
    ) -> Option<Arc<Vec<f64>>> {
        let sums = total(tallies).filter(|sums| !has_failed && sums.weight() > 0.0);
        self.explained.push(sums.map_or(0.0, |sums| sums.explained() / sums.weight()));
        // Of scales that the bounds make equal, the first is kept.
        let best = (0..self.explained.len())
            .rev()
            .max_by(|&a, &b| self.explained[a].total_cmp(&self.explained[b]));
        best.filter(|_| self.explained.len() > 2 * SCALES.1)
            .map(|best| scaled(problem, start, best))
    }
}

fn scaled(problem: &Problem, start: &[f64], number: usize) -> Arc<Vec<f64>> {
    let (grid, mut model) = (&problem.grid, start.to_vec());
    let power = number.div_ceil(2) as i32 * if number.is_multiple_of(2) { -1 } else { 1 };
    let (factor, (lower, upper)) = (SCALES.0.powi(power), grid.fields[grid.velocity()].bounds);
    for at in grid.span(grid.velocity()).filter(|&at| !grid.known[at]) {
        model[at] = (factor * start[at]).clamp(lower, upper);
    }
    model.into()
}
