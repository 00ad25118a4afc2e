//! Testing a solver's gradient against its own predictions.

use std::fmt;
use std::sync::Arc;

use super::grid::Weighting;
use super::leg::Misfits;
use super::look::Knowledge;
use super::problem::Problem;
use super::run::Inverter;
use super::step::{Answers, Request, Step};
use super::task::Task;
use crate::check::{Diagnosis, named_mistakes, relative_error};
use crate::error::Result;
use crate::simd::vector;

/// The largest error that passes. Solvers' gradients are often a few per cent off, which does no harm.
const TOLERANCE: f64 = 0.1;
const SHOTS: usize = 3;
/// The directions in which each parameter is moved.
const DIRECTIONS: usize = 3;
/// The most by which a move shifts the end of the record, in periods.
const SHIFT: f64 = 0.02;

/// Steps that test a solver's gradient, from [`Inverter::check`]. Answer them as you do a run's.
///
/// The first takes a gradient on a few shots. The others move each parameter both ways along three
/// smooth directions, and need only predictions. The adjoint source does not depend on the
/// prediction, so only the solver is tested.
#[derive(Debug, Clone)]
pub struct SolverCheck {
    problem: Arc<Problem>,
    knowledge: Knowledge,
    stage: usize,
    model: Arc<Vec<f64>>,
    gradient: Vec<f64>,
    /// The value of each step so far, and its value for the source reversed in time.
    values: Vec<[f64; 2]>,
}

/// The result of a [`SolverCheck`]. It prints as a verdict that names the mistake.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
#[must_use = "a wrong gradient is not an error: look at `passed`"]
pub struct SolverReport {
    /// Whether `error` is at most a tenth, and the predictions changed at all.
    pub passed: bool,
    /// The difference between the slopes that were measured and those that the gradient claims,
    /// relative to the larger.
    pub error: f64,
    /// The conclusion, with the likely mistake if there is one.
    pub diagnosis: Diagnosis,
    /// The parameter that these figures are for, which is the worst.
    pub parameter: String,
}

impl Inverter {
    /// Steps that test the solver's gradient at the present model. They leave the run as it is.
    pub fn check(&self) -> SolverCheck {
        SolverCheck {
            problem: self.problem.clone(),
            knowledge: self.state.knowledge.clone(),
            stage: self.progress().stage,
            model: self.accepted().clone(),
            gradient: Vec::new(),
            values: Vec::new(),
        }
    }
}

impl SolverCheck {
    /// The next step, or `None` once there is a [report](Self::report).
    pub fn ask(&self) -> Option<Step> {
        let model = match self.values.len().checked_sub(1) {
            None => self.model.clone(),
            Some(_) if self.is_finished() => return None,
            Some(done) => {
                let (field, sign) = (done / 2 / DIRECTIONS, if done % 2 == 0 { 1.0 } else { -1.0 });
                let (mut model, direction) =
                    (self.model.to_vec(), self.direction(field, done / 2 % DIRECTIONS));
                vector::add_scaled(&mut model[self.problem.grid.span(field)], sign, &direction);
                model.into()
            }
        };
        let (all, count) = (self.problem.shots.len(), self.problem.batch_size().min(SHOTS));
        let request = Request {
            serial: self.serial(),
            stage: self.stage,
            model,
            shots: (0..count).map(|member| (2 * member + 1) * all / (2 * count)).collect(),
            task: Task::Check,
            needs_gradient: self.values.is_empty(),
            wants_illumination: false,
            is_trial: false,
            misfit: Misfits::default(),
        };
        Some(Step::new(request, &self.problem, &self.knowledge))
    }

    /// Takes the answers to the `step` that was last handed out.
    ///
    /// # Errors
    /// As [`Inverter::tell`].
    pub fn tell(&mut self, step: &Step) -> Result<()> {
        let Answers { tallies, gradient, .. } = step.close(&self.problem, self.serial())?;
        let sums =
            tallies.values().fold([0.0; 2], |sums, it| [sums[0] + it.value, sums[1] + it.reversed]);
        if self.values.is_empty() {
            self.gradient = gradient;
        }
        self.values.push(sums);
        Ok(())
    }

    /// The verdict, once every step has been answered.
    pub fn report(&self) -> Option<SolverReport> {
        let fields = (0..self.problem.grid.fields.len()).filter(|_| self.is_finished());
        let badness = |report: &SolverReport| report.error + f64::from(!report.passed);
        fields.map(|field| self.judge(field)).max_by(|a, b| badness(a).total_cmp(&badness(b)))
    }

    /// Counts down, so that no step of the run is taken for one of these.
    fn serial(&self) -> usize {
        u32::MAX as usize - self.values.len()
    }

    fn is_finished(&self) -> bool {
        self.values.len() > 2 * DIRECTIONS * self.problem.grid.fields.len()
    }

    fn judge(&self, field: usize) -> SolverReport {
        let pairs = self.values[1 + 2 * DIRECTIONS * field..].chunks(2).take(DIRECTIONS);
        let [measured, reversed] = [0, 1].map(|kind| {
            Vec::from_iter(pairs.clone().map(|pair| 0.5 * (pair[0][kind] - pair[1][kind])))
        });
        let gradient = &self.gradient[self.problem.grid.span(field)];
        let claimed = Vec::from_iter(
            (0..DIRECTIONS).map(|it| vector::dot(gradient, &self.direction(field, it))),
        );
        let bend = pairs.map(|pair| (pair[0][0] + pair[1][0] - 2.0 * self.values[0][0]).abs());

        let (error, slope) = (relative_error(&measured, &claimed), vector::peak(&measured));
        let trials = [(&measured[..], &claimed[..]), (&reversed[..], &claimed[..])];
        let diagnosis = match error <= TOLERANCE {
            _ if slope == 0.0 => Diagnosis::Stationary,
            true => Diagnosis::Correct,
            false if vector::peak(&claimed) == 0.0 => Diagnosis::ZeroSource,
            false => match named_mistakes(trials, self.problem.data.sampling.dt, TOLERANCE) {
                Diagnosis::WrongShape if bend.fold(0.0, f64::max) > slope => {
                    Diagnosis::Inconclusive
                }
                // Three slopes fit a reversal and a free factor too easily.
                Diagnosis::Several(all)
                    if all[0] == Diagnosis::TimeReversed
                        && matches!(all.last(), Some(Diagnosis::ConstantFactor { .. })) =>
                {
                    Diagnosis::WrongShape
                }
                named => named,
            },
        };
        let parameter = self.problem.grid.fields[field].name.clone();
        SolverReport { passed: diagnosis == Diagnosis::Correct, error, diagnosis, parameter }
    }

    /// A small, smooth move of one parameter. It follows the gradient, along which the slope is
    /// large, under a ripple that tells the directions apart. It spares the edges, where few solvers
    /// differentiate their absorbing layers.
    fn direction(&self, field: usize, number: usize) -> Vec<f64> {
        let Problem { grid, data, .. } = &*self.problem;
        let (span, width) = (grid.span(field), 0.25 * self.problem.wavelength(&self.model));
        let mut smoothed = self.gradient.clone();
        grid.space((width, width), Weighting::Depth(0.0)).precondition(&mut smoothed);
        let scale = (vector::dot(&smoothed[span.clone()], &smoothed[span.clone()])
            / grid.nodes() as f64)
            .sqrt();

        let size = SHIFT / (data.frequency * data.sampling.duration()).max(2.0);
        let (lower, upper) = grid.fields[field].bounds;
        let moves = span.zip(ndarray::indices(&grid.shape[..])).map(|(at, place)| {
            let mut shape = if scale > 0.0 { (smoothed[at] / scale).tanh() } else { 1.0 };
            for (axis, &len) in grid.shape.iter().enumerate() {
                let along = std::f64::consts::PI * (place[axis] as f64 + 0.5) / len as f64;
                shape *=
                    f64::from(len < 8 || (1..len - 1).contains(&place[axis])) * along.sin().sqrt();
                shape *=
                    if number == 0 { 1.0 } else { (along * (number + axis) as f64 + 1.0).cos() };
            }
            let room = (self.model[at] - lower).min(upper - self.model[at]).max(0.0);
            if grid.known[at] { 0.0 } else { (size * grid.unit(at) * shape).clamp(-room, room) }
        });
        moves.collect()
    }
}

impl fmt::Display for SolverReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (verdict, error) = (if self.passed { "passed" } else { "FAILED" }, 100.0 * self.error);
        write!(
            f,
            "The solver's gradient of {} {verdict}: it is {error:.1} % off.",
            self.parameter
        )?;
        match &self.diagnosis {
            Diagnosis::Several(mistakes) => mistakes.iter().try_for_each(|it| explain(it, f)),
            only => explain(only, f),
        }
    }
}

fn explain(mistake: &Diagnosis, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    f.write_str(match mistake {
        Diagnosis::Correct => "",
        Diagnosis::Stationary => " The predictions do not change with it. Does the solver run the step's model?",
        Diagnosis::WrongSign => " It has the wrong sign.",
        Diagnosis::MissingDt => " It is missing a factor of dt: send back the adjoint source times dt.",
        Diagnosis::ExtraDt => " It has an extra factor of dt.",
        Diagnosis::ConstantFactor { factor } => return write!(f, " It is {factor:.3e} times what it should be."),
        Diagnosis::TimeReversed => " The adjoint source was reversed in time; it comes in forward time.",
        Diagnosis::ZeroSource => " It is zero, but the predictions change.",
        Diagnosis::WrongShape => {
            " No sign, factor or reversal explains it. Is it in this parameter and on this grid, and \
             is every shot's added once?"
        }
        _ => " The predictions are too rough or too noisy for a finite difference.",
    })
}
