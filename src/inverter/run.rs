//! The state machine: what to ask for next, and what to make of the answer.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use ndarray::ArrayViewD;

use super::course::{Course, Standing, Turn};
use super::leg::{Aim, Misfits};
use super::look::{Knowledge, Summary};
use super::options::Wavelet;
use super::problem::Problem;
use super::report::{History, Report};
use super::residual::Residual;
use super::reversals;
use super::scan::Scan;
use super::stage::{Next, Stage};
use super::step::{Answers, Request, Step};
use super::tally::Tally;
use super::task::Task;
use crate::error::Result;
use crate::field::Channels;
use crate::stored::stored;

/// An inversion as a state machine, which [asks](Self::ask) for predictions and gradients and is
/// [told](Self::tell) them. The [module](super) has an example.
///
/// It changes only in a `tell` that succeeds. So after any error, and after a step that was dropped,
/// it asks for the same again.
#[derive(Debug, Clone)]
pub struct Inverter {
    pub(super) problem: Arc<Problem>,
    pub(super) state: State,
    pub(super) misfits: Misfits,
    pub(super) checkpoint: Option<PathBuf>,
}

#[derive(Debug, Clone)]
pub(super) struct State {
    phase: Phase,
    /// The steps that have been told, and those of them that took a gradient.
    serial: usize,
    gradients: usize,
    batch: usize,
    pub knowledge: Knowledge,
    course: Course,
    history: History,
}

#[derive(Debug, Clone)]
enum Phase {
    /// Looks at multiples of the start.
    Scan {
        model: Model,
        scan: Scan,
    },
    /// The first look at the start, for a wavelet with which to judge it.
    Wavelet {
        model: Model,
    },
    /// A look at the start or at what a stage has made.
    Judge {
        model: Model,
    },
    Descend {
        stage: Box<Stage>,
    },
    /// A look at a new batch, whose shots need wavelets of their own.
    Renew {
        stage: Box<Stage>,
    },
    /// A last look at the shots from `first` on, which did not fit into one batch.
    Review {
        model: Model,
        first: usize,
    },
    Done {
        model: Model,
    },
}

type Model = Arc<Vec<f64>>;

stored!(struct State { phase, serial, gradients, batch, knowledge, course, history });
stored!(enum Phase {
    0: Wavelet { model },
    1: Judge { model },
    2: Descend { stage },
    3: Renew { stage },
    4: Review { model, first },
    5: Done { model },
    6: Scan { model, scan },
});

/// Where a run stands. It prints as one line.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// The stage's number, from 0.
    pub stage: usize,
    /// The stages that are done or planned. The plan may change.
    pub stages: usize,
    /// The iterations done in this stage.
    pub iteration: usize,
    /// The gradients that the run has taken.
    pub gradients: usize,
    /// The mean correlation of predicted and observed traces, when that was last measured.
    pub correlation: Option<f64>,
    /// Whether the run has ended.
    pub is_finished: bool,
}

/// A model that a stage has accepted, which may be the one that it starts from.
#[cfg_attr(not(feature = "wave"), expect(dead_code, reason = "only `run_recipe` reads it"))]
pub(crate) struct Accepted {
    pub iteration: usize,
    pub evaluations: usize,
    pub value: f64,
    pub model: Model,
}

impl Inverter {
    pub(super) fn begin(
        problem: Problem,
        model: Vec<f64>,
        channels: Channels,
        course: Course,
        misfits: Misfits,
    ) -> Self {
        let model = Arc::new(model);
        let mut state = State {
            phase: Phase::Done { model: Model::default() },
            serial: 0,
            gradients: 0,
            batch: 0,
            knowledge: Knowledge::new(&problem, channels),
            course,
            history: History::new(&problem),
        };
        state.phase = match problem.options.wavelet {
            _ if problem.is_literal => state.next_stage(&problem, model),
            Wavelet::Known => Phase::Judge { model },
            _ if problem.setting.is_far && problem.options.speed.is_none() => {
                Phase::Scan { model, scan: Scan::default() }
            }
            _ => Phase::Wavelet { model },
        };
        Self { problem: problem.into(), state, misfits, checkpoint: None }
    }

    /// The next step, or `None` once the run has ended.
    pub fn ask(&self) -> Option<Step> {
        let (problem, state) = (&self.problem, &self.state);
        let shots = match state.phase {
            Phase::Done { .. } => return None,
            Phase::Review { first, .. } => {
                (first..problem.shots.len()).take(problem.batch_size()).collect()
            }
            _ => problem.batch(state.batch),
        };
        let mut request = Request {
            serial: state.serial,
            stage: self.progress().stage,
            model: self.accepted().clone(),
            task: Task::Check,
            shots,
            needs_gradient: false,
            wants_illumination: false,
            is_trial: false,
            misfit: Misfits::default(),
        };
        if let Phase::Descend { stage } = &state.phase {
            let scale = problem.shots.len() as f64 / problem.batch_size() as f64;
            let whitening =
                stage.leg.is_whitened.then(|| state.knowledge.residual.whitening(&problem.data));
            request.task = Task::Descend {
                aim: stage.leg.aim.clone(),
                scale,
                whitening: whitening.and_then(Result::ok),
            };
            (request.model, request.is_trial) = (stage.trial(), stage.descent.is_searching());
            (request.needs_gradient, request.wants_illumination) =
                (true, stage.wants_illumination());
            if let Aim::Given { index, .. } = stage.leg.aim {
                request.misfit.0.extend(self.misfits.0.get(index).cloned());
            }
        } else {
            request.task = state.knowledge.task(problem, &request.shots);
        }
        if let Phase::Scan { model, scan } = &state.phase {
            (request.model, request.is_trial) = scan.trial(problem, model);
        }
        Some(Step::new(request, problem, &state.knowledge))
    }

    /// Takes the answers to the `step` that was last handed out, and decides what comes next. With a
    /// [checkpoint](Self::with_checkpoint), it then saves the run.
    ///
    /// # Errors
    /// If a shot was not measured, a gradient is missing, nothing was predicted, or the step is not
    /// the current one. The step then stays open. Or if the run cannot be saved, though it has gone on.
    pub fn tell(&mut self, step: &Step) -> Result<()> {
        self.advance(step)?;
        self.checkpoint.as_ref().map_or(Ok(()), |path| self.save(path))
    }

    pub(crate) fn advance(&mut self, step: &Step) -> Result<Option<Accepted>> {
        let (problem, state) = (&*self.problem, &mut self.state);
        let answers = step.close(problem, state.serial)?;
        let mut accepted = None;
        state.serial += 1;
        state.phase =
            match std::mem::replace(&mut state.phase, Phase::Done { model: Model::default() }) {
                Phase::Scan { model, mut scan } => {
                    match scan.tell(problem, &model, &answers.tallies, answers.has_failed) {
                        Some(model) => Phase::Wavelet { model },
                        None => Phase::Scan { model, scan },
                    }
                }
                Phase::Wavelet { model } => {
                    state.knowledge.learn_wavelets(problem, &answers.tallies, true);
                    Phase::Judge { model }
                }
                Phase::Judge { model } => state.judge(problem, model, answers.tallies),
                Phase::Descend { stage } => {
                    let (phase, found) =
                        state.descend(problem, stage, &step.request.model, answers);
                    accepted = found;
                    phase
                }
                Phase::Renew { stage } => {
                    state.knowledge.learn_wavelets(problem, &answers.tallies, false);
                    Phase::Descend { stage }
                }
                Phase::Review { model, first } => {
                    state.history.keep_fits(answers.tallies);
                    match first + problem.batch_size() {
                        first if first < problem.shots.len() => Phase::Review { model, first },
                        _ => Phase::Done { model },
                    }
                }
                done @ Phase::Done { .. } => done,
            };
        Ok(accepted)
    }

    /// The last model that was accepted, or its first parameter if it has several.
    pub fn model(&self) -> ArrayViewD<'_, f64> {
        self.problem.grid.view(self.accepted(), 0)
    }

    /// One parameter of the last model that was accepted.
    ///
    /// # Errors
    /// If there is none of that name.
    pub fn model_of(&self, name: &str) -> Result<ArrayViewD<'_, f64>> {
        Ok(self.problem.grid.view(self.accepted(), self.problem.grid.index_of(name)?))
    }

    /// The name of each parameter, and whether its start was in single precision.
    pub fn parameters(&self) -> impl Iterator<Item = (&str, bool)> {
        self.problem.grid.fields.iter().map(|field| (field.name.as_str(), field.is_single))
    }

    /// The distance between nodes along each axis.
    pub fn spacing(&self) -> &[f64] {
        &self.problem.grid.spacing
    }

    /// The seconds between the samples of a trace.
    pub fn dt(&self) -> f64 {
        self.problem.data.sampling.dt
    }

    /// The number of shots.
    pub fn shots(&self) -> usize {
        self.problem.shots.len()
    }

    /// Where the run stands.
    pub fn progress(&self) -> Progress {
        let State { phase, gradients, course, history, .. } = &self.state;
        let (done, is_finished) = (history.stages.len(), matches!(phase, Phase::Done { .. }));
        let (stage, iteration) = match phase {
            Phase::Descend { stage } | Phase::Renew { stage } => (done, stage.gains.len()),
            _ => (done.saturating_sub(1), history.stages.last().map_or(0, |last| last.iterations)),
        };
        let begun = done.max(stage + usize::from(*gradients > 0));
        let stages = begun + if is_finished { 0 } else { course.len() };
        let correlation = history.latest.map(|fit| fit.correlation);
        Progress { stage, stages, iteration, gradients: *gradients, correlation, is_finished }
    }

    /// What the run has done and found so far. The fits are those at the end of the last stage.
    pub fn report(&self) -> Report {
        let State { history, knowledge, course, .. } = &self.state;
        history.report(&self.problem, knowledge, self.accepted(), course.ambiguity)
    }

    pub(super) fn accepted(&self) -> &Model {
        match &self.state.phase {
            Phase::Descend { stage } | Phase::Renew { stage } => &stage.descent.parameters,
            Phase::Scan { model, .. }
            | Phase::Wavelet { model }
            | Phase::Judge { model }
            | Phase::Review { model, .. }
            | Phase::Done { model } => model,
        }
    }
}

impl State {
    fn descend(
        &mut self,
        problem: &Problem,
        mut stage: Box<Stage>,
        trial: &[f64],
        answers: Answers,
    ) -> (Phase, Option<Accepted>) {
        self.gradients += 1;
        let (is_accepted, next) = stage.tell(problem, trial, answers);
        let model = stage.descent.parameters.clone();
        let accepted = is_accepted.then(|| Accepted {
            iteration: stage.gains.len(),
            evaluations: stage.gradients,
            value: stage.values.1,
            model: model.clone(),
        });
        self.batch += usize::from(next != Next::Evaluate);
        let phase = match next {
            Next::ChangeBatch if self.knowledge.own.is_some() => Phase::Renew { stage },
            Next::ChangeBatch | Next::Evaluate => Phase::Descend { stage },
            Next::End(stop) => {
                self.history.close_stage(problem, &stage, stop);
                drop(stage);
                if problem.is_literal {
                    self.next_stage(problem, model)
                } else {
                    Phase::Judge { model }
                }
            }
        };
        (phase, accepted)
    }

    fn judge(&mut self, problem: &Problem, model: Model, tallies: BTreeMap<usize, Tally>) -> Phase {
        let residuals = tallies.values().map(|tally| &tally.residual);
        self.knowledge.residual = residuals.fold(Residual::default(), Residual::add);
        let fits = tallies.values().flat_map(|tally| tally.fits.iter().flatten());
        let fit = Summary::of(fits, &self.knowledge.residual);
        self.history.keep_summary(fit);
        let (done, knowledge) = (self.history.stages.len(), &self.knowledge);
        let value = self.history.stages.last().map_or(0.0, |stage| stage.last_value);
        match self.course.review(problem, Standing { model: &model, knowledge, fit, value }) {
            Turn::Onwards => {}
            Turn::Forsake { stages } => self.history.undo(0..stages),
            Turn::Back { to, stages } => {
                self.history.undo(done - stages..done);
                self.knowledge = to.knowledge;
                return Phase::Judge { model: to.model };
            }
            Turn::Anew { start } => {
                let channels = self.knowledge.channels.clone();
                self.knowledge = Knowledge { channels, ..start.knowledge };
                self.history.keep_fits(tallies);
                return self.next_stage(problem, start.model);
            }
        }
        let phase = match self.next_stage(problem, model) {
            Phase::Done { model } if !problem.is_whole() => Phase::Review { model, first: 0 },
            phase => phase,
        };
        // What is learnt after the last stage would not be what the fits were measured with.
        if matches!(phase, Phase::Descend { .. }) {
            reversals::correct(Arc::make_mut(&mut self.knowledge.channels), &tallies);
        }
        if matches!(phase, Phase::Descend { .. }) || self.knowledge.own.is_some() {
            self.knowledge.learn_wavelets(problem, &tallies, false);
        }
        self.history.keep_fits(tallies);
        phase
    }

    fn next_stage(&mut self, problem: &Problem, model: Model) -> Phase {
        match self.course.next(problem, problem.options.gradients - self.gradients) {
            Some((leg, allowance)) => {
                let stage = Stage::new(problem, leg, model, allowance, self.course.is_floor_free);
                Phase::Descend { stage: stage.into() }
            }
            None => Phase::Done { model },
        }
    }
}

impl std::fmt::Display for Progress {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { stage, stages, iteration, gradients, .. } = self;
        match self.is_finished {
            true => write!(f, "finished after {stages} stages and {gradients} gradients")?,
            false => write!(
                f,
                "stage {} of {stages}, iteration {iteration}, {gradients} gradients",
                stage + 1
            )?,
        }
        self.correlation.map_or(Ok(()), |correlation| write!(f, ", correlation {correlation:.3}"))
    }
}
