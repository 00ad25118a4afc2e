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
/// A sea floor that is this many times as fast as the water guides most of the energy along above it.
/// Those waves can mislead the wide stages, so the first round gets a rival.
const HARD: f64 = 1.35;
/// Rivals fit about alike if their values are within this factor.
const ALIKE: f64 = 1.1;
/// Between boreholes, the first round is kept unless a later one beats it by this much.
const BENEFIT_OF_DOUBT: f64 = 0.05;
/// Cycles stop once one comes back to within this share of the last one's model.
const SAME: f64 = 0.0025;
/// On land, a correlation that cycles leave below this is put down to the near surface.
const POOR: f64 = 0.7;
/// Total variation has its full weight if this share of the residual is not noise, and never less
/// than this share of that weight. Noise raises the value, and so makes every gain look small.
const FOREIGN: (f64, f64) = (0.7, 0.3);

#[derive(Debug, Clone, Default)]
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
    contest: Option<Contest>,
    /// Whether the nodes under the known ones may part from the rest, to stand for a sea floor that
    /// lies between two rows.
    pub is_floor_free: bool,
    /// The mean relative difference between the models of a contest, if they fitted about alike.
    pub ambiguity: f64,
}

/// Two rounds from one start, of which the run keeps the one that fits better.
#[derive(Debug, Clone)]
enum Contest {
    First {
        start: Kept,
    },
    /// The first round ended with this `value`, after so many `stages`.
    Second {
        value: f64,
        stages: usize,
    },
}

/// Where a run stands after a stage.
#[derive(Clone, Copy)]
pub struct Standing<'a> {
    pub model: &'a Arc<Vec<f64>>,
    pub knowledge: &'a Knowledge,
    pub fit: Summary,
    /// The value that the stage ended with.
    pub value: f64,
}

/// What a review decides.
pub enum Turn {
    Onwards,
    /// The run undoes its last `stages`, and goes back `to` where it was before them.
    Back {
        to: Kept,
        stages: usize,
    },
    /// It sets its model aside, and begins again.
    Anew {
        start: Kept,
    },
    /// It drops the model that it set aside, which its first `stages` made.
    Forsake {
        stages: usize,
    },
}

/// A point to which a run can go back.
#[derive(Debug, Clone)]
pub struct Kept {
    pub model: Arc<Vec<f64>>,
    pub knowledge: Knowledge,
    correlation: f64,
}

stored!(struct Course { round, rounds, finish, kept, begun, signal_share, contest since 2, is_floor_free since 2, ambiguity since 2 });
stored!(enum Contest { 0: First { start }, 1: Second { value, stages } });
stored!(struct Kept { model, knowledge, correlation });

impl Course {
    pub fn given(legs: Vec<Leg>) -> Self {
        Self { round: legs.into(), signal_share: 1.0, ..Self::default() }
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

    /// Takes where the run stands, before the first stage and after each.
    pub fn review(&mut self, problem: &Problem, now: Standing<'_>) -> Turn {
        self.signal_share = now.fit.signal_share;
        if self.finish.is_empty() {
            return Turn::Onwards;
        }
        if self.kept.is_none() && self.begun == 0 {
            self.open(problem, now);
        }
        if !self.round.is_empty() {
            return Turn::Onwards;
        }
        let stages = std::mem::take(&mut self.begun);
        match self.contest.take() {
            Some(Contest::First { start }) => {
                self.contest = Some(Contest::Second { value: now.value, stages });
                self.is_floor_free = true;
                self.next_round(problem, now.kept());
                Turn::Anew { start }
            }
            Some(Contest::Second { value, stages: first }) => {
                let other = self.kept.take().expect("the first round was kept");
                if value.max(now.value) < ALIKE * value.min(now.value) {
                    self.ambiguity = problem.grid.distance(now.model, &other.model);
                }
                self.is_floor_free = now.value < value;
                if self.is_floor_free {
                    self.next_round(problem, now.kept());
                    return Turn::Forsake { stages: first };
                }
                self.next_round(problem, other.clone());
                Turn::Back { to: other, stages }
            }
            None => self.judge_round(problem, now, stages),
        }
    }

    /// Chooses the first round.
    fn open(&mut self, problem: &Problem, start: Standing<'_>) {
        let Problem { setting, .. } = problem;
        let is_under_water = setting.is_from_surface && !setting.is_in_unknown;
        // Shots differ on land because the ground at each does.
        if setting.is_on_land() && start.knowledge.own.is_some() {
            *self = Self::given([rows::opening(problem), rows::near_surface(problem)].concat());
        } else if setting.is_across() && start.fit.correlation > NEAR {
            self.round = rows::direct(problem).into();
        } else if is_under_water
            && problem.grid.contrast_at_floor(start.model) > HARD
            && problem.is_whole()
            && self.rounds.len() > 1
        {
            // The rival takes the last cycle's gradients.
            self.rounds.pop_back();
            self.rounds.push_front(rows::rival(problem));
            self.contest = Some(Contest::First { start: start.kept() });
        }
    }

    /// Undoes a round of so many `stages` if it did harm, and ends the cycles if they have done
    /// their work.
    fn judge_round(&mut self, problem: &Problem, now: Standing<'_>, stages: usize) -> Turn {
        let (last, mut here) = (self.kept.take(), now.kept());
        if last.is_none() && problem.setting.is_across() && !self.rounds.is_empty() {
            here.correlation += BENEFIT_OF_DOUBT;
        }
        let is_worse =
            |last: &Kept| problem.is_whole() && here.correlation < last.correlation - WORSE;
        let is_same = |last: &Kept| problem.grid.distance(now.model, &last.model) < SAME;
        if last.as_ref().is_some_and(|last| is_worse(last) || is_same(last)) {
            self.rounds.clear();
        }
        let back = last.filter(is_worse);
        self.next_round(problem, back.clone().unwrap_or(here));
        back.map_or(Turn::Onwards, |to| Turn::Back { to, stages })
    }

    /// Begins the next round or the last stages, with the `best` that the run has so far.
    fn next_round(&mut self, problem: &Problem, best: Kept) {
        if let Some(round) = self.rounds.pop_front() {
            (self.round, self.kept) = (round.into(), Some(best));
            return;
        }
        let finish = std::mem::take(&mut self.finish);
        let is_poor = problem.setting.is_on_land() && best.correlation < POOR;
        self.round = if is_poor { rows::near_surface(problem) } else { finish }.into();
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

impl Standing<'_> {
    fn kept(&self) -> Kept {
        let (model, knowledge) = (self.model.clone(), self.knowledge.clone());
        Kept { model, knowledge, correlation: self.fit.correlation }
    }
}
