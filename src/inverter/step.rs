//! One request to the solver, and the answers that it collects.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use ndarray::{Array, ArrayView, ArrayViewD, Dimension};

use super::gathers::Record;
use super::leg::Misfits;
use super::look::Knowledge;
use super::meter::Meter;
use super::parameter::place_of;
use super::problem::Problem;
use super::tally::Tally;
use super::task::Task;
use crate::error::{Error, Range, Result, same_shape};
use crate::field::Attenuation;
use crate::sample::Sample;

/// A model, the shots to simulate in it, and a place for what comes of them.
///
/// Measure each shot once, in any order and from any thread. If the step
/// [needs a gradient](Self::needs_gradient), add it. Then hand the step to
/// [`Inverter::tell`](super::Inverter::tell). A step that is dropped instead changes nothing.
#[derive(Debug)]
pub struct Step {
    pub(super) request: Request,
    problem: Arc<Problem>,
    knowledge: Knowledge,
    answers: Mutex<Answers>,
}

/// What is asked.
#[derive(Debug)]
pub(super) struct Request {
    /// Counts the steps of a run, or of a check.
    pub serial: usize,
    pub stage: usize,
    pub model: Arc<Vec<f64>>,
    pub shots: Vec<usize>,
    pub task: Task,
    pub needs_gradient: bool,
    pub wants_illumination: bool,
    pub is_trial: bool,
    /// The stage's, if it is the user's.
    pub misfit: Misfits,
}

#[derive(Debug, Default)]
pub(super) struct Answers {
    pub tallies: BTreeMap<usize, Tally>,
    pub gradient: Vec<f64>,
    pub penalty: f64,
    pub light: Vec<f64>,
    pub has_failed: bool,
    /// The parameters that have been given a gradient.
    given: Vec<usize>,
    is_told: bool,
}

impl Step {
    pub(super) fn new(request: Request, problem: &Arc<Problem>, knowledge: &Knowledge) -> Self {
        let (problem, knowledge) = (problem.clone(), knowledge.clone());
        Self { request, problem, knowledge, answers: Mutex::default() }
    }

    /// The stage's number, from 0. A solver that ties another property to the model, such as the
    /// density, may renew it when this changes.
    pub fn stage(&self) -> usize {
        self.request.stage
    }

    /// The model to simulate, or its first parameter if it has several.
    pub fn model(&self) -> ArrayViewD<'_, f64> {
        self.problem.grid.view(&self.request.model, 0)
    }

    /// One parameter of the model to simulate.
    ///
    /// # Errors
    /// If there is none of that name.
    pub fn model_of(&self, name: &str) -> Result<ArrayViewD<'_, f64>> {
        Ok(self.problem.grid.view(&self.request.model, self.problem.grid.index_of(name)?))
    }

    /// The shots to simulate, in rising order.
    pub fn shots(&self) -> &[usize] {
        &self.request.shots
    }

    /// Whether the adjoint sources are to be sent back for a gradient.
    pub fn needs_gradient(&self) -> bool {
        self.request.needs_gradient
    }

    /// Whether an [illumination](Self::add_illumination) would be used.
    pub fn wants_illumination(&self) -> bool {
        self.request.wants_illumination
    }

    /// Measures one shot, and returns its adjoint source if the step needs a gradient.
    ///
    /// `observed` is the gather that the [`Setup`](super::Setup) was given, and `predicted` has its
    /// shape. The source is in forward time, and `δvalue = Σ source·δpredicted·dt`.
    ///
    /// # Errors
    /// As [`meter`](Self::meter), [`Meter::measure`] and [`add_tally`](Self::add_tally). The shot then
    /// counts as not measured.
    pub fn measure<T: Sample, D: Dimension>(
        &self,
        shot: usize,
        predicted: ArrayView<'_, T, D>,
        observed: ArrayView<'_, T, D>,
    ) -> Result<Option<Array<T, D>>> {
        let (tally, source) = self.meter(shot)?.measure(predicted, observed)?;
        self.add_tally(tally).map(|()| source)
    }

    /// What measures one `shot`, for use away from the run.
    ///
    /// # Errors
    /// If the step did not ask for that shot.
    pub fn meter(&self, shot: usize) -> Result<Meter> {
        let (problem, request) = (&self.problem, &self.request);
        if request.shots.binary_search(&shot).is_err() {
            return Err(Error::step(format!("shot {shot} is not one of this step's shots")));
        }
        let record = Record {
            shot: problem.shots[shot].clone(),
            faults: self.knowledge.channels.shots[shot].1.clone(),
            data: problem.data,
            point_source: problem.point_source,
            is_faded: !problem.is_literal,
            threads: problem.options.threads,
            attenuation: problem.options.quality.map(Attenuation::new).transpose()?,
        };
        Ok(Meter {
            token: self.token(),
            index: shot,
            record,
            wavelet: self.knowledge.filter(shot).cloned(),
            task: request.task.clone(),
            needs_source: request.needs_gradient,
            is_trial: request.is_trial,
            misfit: request.misfit.clone(),
        })
    }

    /// Takes what a [`Meter`] found.
    ///
    /// # Errors
    /// If it is another step's, or its shot has been measured already.
    pub fn add_tally(&self, tally: Tally) -> Result<()> {
        let (mut answers, shot) = (self.open()?, tally.shot);
        if tally.token != self.token() {
            return Err(Error::step(format!("this measurement of shot {shot} is of another step")));
        }
        if answers.tallies.contains_key(&shot) {
            return Err(Error::step(format!("shot {shot} was measured twice in one step")));
        }
        answers.has_failed |= tally.has_failed;
        answers.tallies.insert(shot, tally);
        Ok(())
    }

    /// Adds `∂value/∂model`, of one shot or of several. It is `Σ source·∂predicted/∂model·dt`.
    ///
    /// # Errors
    /// As [`add_gradient_of`](Self::add_gradient_of), or if the model has several parameters.
    pub fn add_gradient<T: Sample, D: Dimension>(
        &self,
        gradient: ArrayView<'_, T, D>,
    ) -> Result<()> {
        match &self.problem.grid.fields[..] {
            [only] => self.add_gradient_of(&only.name, gradient),
            _ => Err(Error::step(
                "the model has several parameters, so each gradient needs its name",
            )),
        }
    }

    /// Adds the gradient in one parameter. In a trial step, one that is not finite shortens the step.
    ///
    /// # Errors
    /// If the step needs no gradient, there is no such parameter, the shape is not the model's, or
    /// outside a trial step it is not finite at a node that is not known. Nothing is added then.
    pub fn add_gradient_of<T: Sample, D: Dimension>(
        &self,
        name: &str,
        gradient: ArrayView<'_, T, D>,
    ) -> Result<()> {
        let field = self.accumulate(name, gradient.into_dyn())?;
        let mut answers = self.open()?;
        if !answers.given.contains(&field) {
            answers.given.push(field);
        }
        Ok(())
    }

    /// Adds a penalty of yours on one parameter to the stage's value, with its `gradient`. Call it
    /// once in each step that needs a gradient. Our stages' values are about 1 for each trace that
    /// is not fitted at all.
    ///
    /// # Errors
    /// If `value` is negative or not finite, or as [`add_gradient_of`](Self::add_gradient_of).
    pub fn add_penalty<T: Sample, D: Dimension>(
        &self,
        name: &str,
        value: f64,
        gradient: ArrayView<'_, T, D>,
    ) -> Result<()> {
        Range::NonNegative.check("the penalty", value)?;
        self.accumulate(name, gradient.into_dyn())?;
        self.open().map(|mut answers| answers.penalty += value)
    }

    /// Adds the diagonal pseudo-Hessian of one shot or of several, at any scale. It is optional, and
    /// is ignored unless the step [wants it](Self::wants_illumination).
    ///
    /// # Errors
    /// If its shape is not the model's, or it is wanted and a value is negative or not finite.
    pub fn add_illumination<T: Sample, D: Dimension>(
        &self,
        light: ArrayView<'_, T, D>,
    ) -> Result<()> {
        same_shape(("the illumination", light.shape()), ("the model", &self.problem.grid.shape))?;
        let mut answers = self.open()?;
        if self.wants_illumination() {
            for value in &light {
                Range::NonNegative.check("the illumination", value.as_f64())?;
            }
            answers.light.resize(light.len(), 0.0);
            answers.light.iter_mut().zip(&light).for_each(|(sum, value)| *sum += value.as_f64());
        }
        Ok(())
    }

    /// Says that the solver cannot run this model, which may be unstable for its time step. The next
    /// step is shorter, and this one needs nothing more.
    ///
    /// # Errors
    /// Unless it is a trial step. There is no shorter one than the model that a stage starts from.
    pub fn reject(&self) -> Result<()> {
        if !self.request.is_trial {
            return Err(Error::step("the solver cannot run the model that this stage starts from"));
        }
        self.open().map(|mut answers| answers.has_failed = true)
    }

    fn accumulate<T: Sample>(&self, name: &str, gradient: ArrayViewD<'_, T>) -> Result<usize> {
        let grid = &self.problem.grid;
        let field = grid.index_of(name)?;
        if !self.needs_gradient() {
            return Err(Error::step("this step needs no gradient; look at needs_gradient"));
        }
        same_shape(("the gradient", gradient.shape()), ("the model", &grid.shape))?;
        let known = &grid.known[grid.span(field)];
        let slopes =
            gradient.iter().zip(known).map(|(x, &known)| if known { 0.0 } else { x.as_f64() });
        if let Some((node, slope)) =
            slopes.clone().enumerate().find(|(_, slope)| !slope.is_finite())
        {
            let place = place_of(node, &grid.shape);
            let refusal =
                |_| Error::step(format!("the gradient of {name} is {slope} at {place:?}"));
            return self.reject().map(|()| field).map_err(refusal);
        }
        let mut answers = self.open()?;
        answers.gradient.resize(grid.known.len(), 0.0);
        answers.gradient[grid.span(field)].iter_mut().zip(slopes).for_each(|(sum, x)| *sum += x);
        Ok(field)
    }

    fn token(&self) -> (u32, usize) {
        (self.problem.fingerprint, self.request.serial)
    }

    fn open(&self) -> Result<MutexGuard<'_, Answers>> {
        let answers = self.answers.lock().unwrap_or_else(PoisonError::into_inner);
        if answers.is_told { Err(Error::step("this step is over")) } else { Ok(answers) }
    }

    /// Ends the step and gives up its answers, if it is step `serial` of `problem` and they are all
    /// there. If not, it stays open.
    pub(super) fn close(&self, problem: &Problem, serial: usize) -> Result<Answers> {
        let mut answers = self.open()?;
        if self.token() != (problem.fingerprint, serial) {
            return Err(Error::step("this is not the step that was last handed out"));
        }
        if !answers.has_failed {
            if let Some(shot) = self.shots().iter().find(|shot| !answers.tallies.contains_key(shot))
            {
                return Err(Error::step(format!("shot {shot} was not measured in this step")));
            }
            let mut fields =
                problem.grid.fields.iter().enumerate().filter(|_| self.needs_gradient());
            if let Some((_, field)) = fields.find(|(index, _)| !answers.given.contains(index)) {
                let name = &field.name;
                return Err(Error::step(format!(
                    "this step needs a gradient of {name}, and got none"
                )));
            }
        }
        if !answers.has_failed && !answers.tallies.values().any(|tally| tally.is_live) {
            if !self.request.is_trial {
                let reason =
                    "no trace could be compared: the predictions are all zero, or all left out";
                return Err(Error::step(reason));
            }
            answers.has_failed = true;
        }
        Ok(std::mem::replace(&mut answers, Answers { is_told: true, ..Answers::default() }))
    }
}

impl Answers {
    /// The sum over the shots, in their order, and the penalty.
    pub fn value(&self) -> f64 {
        self.tallies.values().map(|tally| tally.value).sum::<f64>() + self.penalty
    }
}
