//! Which stage comes next.

use std::collections::VecDeque;

use super::leg::{Aim, Leg};
use super::look::Summary;
use super::problem::Problem;
use crate::recipe::measure::Measure::{self, Fit, Wide};
use crate::stored::stored;

pub fn tune(name: &str, default: f64) -> f64 {
    std::env::var(format!("T_{name}")).map_or(default, |it| it.parse().unwrap())
}

/// The fewest gradients that are worth a stage.
const LEAST: usize = 6;
/// The fewest that rebuild what smoothing the model wipes.
const TO_REBUILD: usize = 30;

#[derive(Debug, Clone)]
pub struct Course {
    legs: VecDeque<Leg>,
}

stored!(struct Course { legs });

impl Course {
    pub fn given(legs: Vec<Leg>) -> Self {
        Self { legs: legs.into() }
    }

    pub fn own(problem: &Problem) -> Self {
        let cycle = |ms: &str| {
            format!(
                "w 6 .2 1.4 {ms} 1 1 1.15 1.6e-3;f 10 .17 1.4 0 0 1 1 .48 8;f 10 .12 .9 0 0 1 1 .65 8;f 14 .08 .6 0 0 2 1 .87 4"
            )
        };
        let text = std::env::var("T_PLAN").unwrap_or(format!("w 6 1.15 9 0 0 .5 1 2.3 1e-4;w 8 .4 3.5 0 0 .5 1 1.7 1e-4;{};{};{};h 30 .06 .35 0 0 2 .6 1.2 4;h 30 .06 .35 0 0 2 .6 1.2 4", cycle("0 0"), cycle(".3 .9"), cycle(".3 .9")));
        let leg = |row: &str| {
            let n =
                Vec::from_iter(row.split_whitespace().skip(1).map(|x| x.parse::<f64>().unwrap()));
            let measure: Measure = if row.trim().starts_with('w') {
                Wide { sigma: n[7], level: n[8] }
            } else {
                Fit { top: n[7], order: n[8] as usize }
            };
            Leg {
                aim: Aim::Own { measure },
                iterations: n[0] as usize,
                smoothing: (n[1], n[2]),
                model_smoothing: (n[3], n[4]),
                is_broadened: true,
                is_whitened: row.trim().starts_with('h'),
                depth_power: n[5],
                takes_light: false,
                variation: problem.options.total_variation.unwrap_or(n[6]),
                least_gain: tune("GAIN", 0.001),
            }
        };
        Self::given(text.split(';').map(leg).collect())
    }

    pub fn len(&self) -> usize {
        self.legs.len()
    }

    /// The user's stages, as the index and the name of each misfit.
    pub fn review(&mut self, _fit: Summary) {}

    /// The next stage, and its share of the gradients that are `left`.
    pub fn next(&mut self, left: usize, is_first: bool) -> Option<(Leg, usize)> {
        let wanted = |leg: &Leg| leg.iterations as f64 + 1.0;
        let all: f64 = self.legs.iter().map(wanted).sum();
        let mut leg = self.legs.pop_front().filter(|_| left >= if is_first { 1 } else { 2 })?;
        if left < TO_REBUILD && (left as f64) < all {
            leg.model_smoothing = (0.0, 0.0);
        }
        let share = (left as f64 * (wanted(&leg) / all)) as usize;
        Some((leg, share.max(LEAST).min(left)))
    }
}
