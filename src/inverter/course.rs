//! Which stage comes next, in the light of what the last ones did.

use std::collections::VecDeque;
use std::sync::Arc;

use super::leg::{Aim, Leg};
use super::look::{Knowledge, Summary};
use super::problem::Problem;
use super::rows;
use crate::stored::stored;

/// However short the budget, a stage gets so many gradients if it wants them. The early stages matter
/// most, and the last may go without.
const LEAST: usize = 10;
/// The fewest that rebuild what smoothing the model wipes.
const TO_REBUILD: usize = 30;
/// The most cycles, the gradients that each takes, and those that the rest of a run takes.
const CYCLES: (usize, usize, usize) = (4, 70, 100);
/// A cycle is undone if it ends with this much less correlation than the last.
const WORSE: f64 = 0.01;
/// Between boreholes, a start that correlates by this much is near enough for fits alone.
const NEAR: f64 = 0.3;
/// There the first round is kept unless a later one beats it by this much.
const BENEFIT_OF_DOUBT: f64 = 0.05;
/// Cycles stop once one comes back to within this share of the last one's model.
const SAME: f64 = 0.0025;
/// On land, a correlation that cycles leave below this is put down to the near surface.
const POOR: f64 = 0.7;
/// Total variation has its full weight if this share of the residual is not noise, and never less
/// than this share of that weight. Noise raises the value, and so makes every gain look small.
const FOREIGN: (f64, f64) = (0.7, 0.3);

#[derive(Debug, Clone)]
pub struct Course {
    /// The stages of the round that is under way. A user's are all one round.
    round: VecDeque<Leg>,
    /// The rounds to come after it, and then the last stages.
    rounds: VecDeque<Vec<Leg>>,
    finish: Vec<Leg>,
    /// What the last round ended with.
    kept: Option<Kept>,
    /// The stages of this round that have begun.
    begun: usize,
    signal_share: f64,
}

/// A point to which a run can go back.
#[derive(Debug, Clone)]
pub struct Kept {
    pub model: Arc<Vec<f64>>,
    pub knowledge: Knowledge,
    correlation: f64,
}

stored!(struct Course { round, rounds, finish, kept, begun, signal_share });
stored!(struct Kept { model, knowledge, correlation });

impl Course {
    pub fn given(legs: Vec<Leg>) -> Self {
        let (rounds, finish) = (VecDeque::new(), Vec::new());
        Self { round: legs.into(), rounds, finish, kept: None, begun: 0, signal_share: 1.0 }
    }

    pub fn own(problem: &Problem) -> Self {
        let afforded = 1 + problem.options.gradients.saturating_sub(CYCLES.2) / CYCLES.1;
        let cycles = (1..afforded.min(CYCLES.0)).map(|number| rows::cycle(problem, number));
        let first = [rows::opening(problem), rows::cycle(problem, 0)].concat();
        Self { rounds: cycles.collect(), finish: rows::finish(problem), ..Self::given(first) }
    }

    fn planned(&self) -> impl Iterator<Item = &Leg> {
        self.round.iter().chain(self.rounds.iter().flatten()).chain(&self.finish)
    }

    /// The stages that are planned.
    pub fn len(&self) -> usize {
        self.planned().count()
    }

    /// Takes the `fit` of `model`, before the first stage and after each. If the round that has just
    /// ended did harm, it returns where to go back to, and the number of stages that this undoes.
    pub fn review(
        &mut self,
        problem: &Problem,
        fit: Summary,
        (model, knowledge): (&Arc<Vec<f64>>, &Knowledge),
    ) -> Option<(Kept, usize)> {
        self.signal_share = fit.signal_share;
        if self.finish.is_empty() {
            return None;
        }
        let is_on_land = problem.setting.is_from_surface && problem.setting.is_in_unknown;
        let is_across = problem.setting.is_far && !problem.setting.is_from_surface;
        let is_start = self.kept.is_none() && self.begun == 0;
        // Shots differ on land because the ground at each does.
        if is_start && is_on_land && knowledge.own.is_some() {
            *self = Self::given([rows::opening(problem), rows::near_surface(problem)].concat());
        } else if is_start && is_across && fit.correlation > NEAR {
            self.round = rows::direct(problem).into();
        }
        if !self.round.is_empty() {
            return None;
        }

        let (last, stages) = (self.kept.take(), std::mem::take(&mut self.begun));
        // Two batches do not fit alike, whatever the model.
        let is_whole = problem.batch_size() == problem.shots.len();
        let is_worse = |last: &Kept| is_whole && fit.correlation < last.correlation - WORSE;
        let is_same = |last: &Kept| problem.grid.distance(model, &last.model) < SAME;
        if last.as_ref().is_some_and(|last| is_worse(last) || is_same(last)) {
            self.rounds.clear();
        }
        let is_favoured = last.is_none() && is_across;
        let back = last.filter(is_worse);
        if let Some(round) = self.rounds.pop_front() {
            let (model, knowledge) = (model.clone(), knowledge.clone());
            let correlation = fit.correlation + if is_favoured { BENEFIT_OF_DOUBT } else { 0.0 };
            self.kept = Some(Kept { model, knowledge, correlation });
            self.round = round.into();
        } else {
            let is_poor = back.as_ref().map_or(fit.correlation, |back| back.correlation) < POOR;
            let finish = std::mem::take(&mut self.finish);
            self.round =
                if is_on_land && is_poor { rows::near_surface(problem) } else { finish }.into();
        }
        back.map(|back| (back, stages))
    }

    /// The next stage, and its share of the gradients that are `left`.
    pub fn next(&mut self, problem: &Problem, left: usize) -> Option<(Leg, usize)> {
        let wanted = |leg: &Leg| leg.iterations as f64 + 1.0;
        let all: f64 = self.planned().map(wanted).sum();
        // One gradient alone moves nothing.
        let mut leg =
            self.round.pop_front().filter(|_| left >= problem.options.gradients.min(2))?;
        if left < TO_REBUILD && (left as f64) < all {
            leg.model_smoothing = (0.0, 0.0);
        }
        if matches!(leg.aim, Aim::Fit { .. }) {
            leg.variation *= (self.signal_share / FOREIGN.0).clamp(FOREIGN.1, 1.0);
        }
        leg.variation = problem.options.total_variation.unwrap_or(leg.variation);
        self.begun += 1;
        let share = (left as f64 * (wanted(&leg) / all)).ceil() as usize;
        let least = LEAST.min(leg.iterations.saturating_add(3));
        Some((leg, share.max(least).min(left)))
    }
}
