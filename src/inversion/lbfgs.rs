//! Limited-memory BFGS, with bounds and a preconditioner.

use std::collections::VecDeque;
use std::ops::ControlFlow;

use ndarray::{Array2, ArrayView2, Zip};

use super::line_search::{Trial, search};
use super::models::Gaussian;
use super::objective::{Evaluation, Objective};
use crate::error::{Error, Figure, Range, Result, same_shape};
use crate::simd::vector::peak_of;
use crate::wave::check_nodes;

/// The L-BFGS optimiser (Nocedal and Wright, *Numerical Optimization*, chapter 7).
///
/// Steps are projected onto the bounds, and chosen by a Wolfe line search. If the objective's
/// gradient is not [exact](Objective::is_exact_gradient), as with `Rgls`, its value says nothing
/// about progress. The search then integrates the slopes along the step instead, and so looks for
/// the point where the gradient stops pulling.
///
/// | option | default | meaning |
/// |---|---|---|
/// | `memory` | 10 | past steps that shape the next; 0 is steepest descent |
/// | `bounds` | none | the least and greatest value of any parameter |
/// | `preconditioner` | 1 | a weight for each node's update; 0 holds the node fixed |
/// | `smoothing` | none | a Gaussian on the updates |
/// | `max_change` | 0.1 | the most that one step moves a parameter, over the largest of them |
#[derive(Debug, Clone, PartialEq)]
pub struct Lbfgs {
    iterations: usize,
    memory: usize,
    bounds: (f64, f64),
    /// The square root of the preconditioner.
    scales: Option<Array2<f64>>,
    smoothing: Gaussian,
    max_change: f64,
}

/// Where a run stands, at its start and after each iteration.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Progress<'a> {
    /// The index of the [stage](super::run_stages), or 0 if there are none.
    pub stage: usize,
    /// The iterations done in this stage.
    pub iteration: usize,
    /// The evaluations of the objective in this stage.
    pub evaluations: usize,
    /// The objective's value.
    pub value: f64,
    /// The parameters.
    pub parameters: ArrayView2<'a, f64>,
}

/// Why a run ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stop {
    /// It did all its iterations.
    IterationLimit,
    /// The gradient is zero wherever a parameter is free to move.
    Stationary,
    /// No step down the preconditioned gradient lowered the objective.
    LineSearchFailed,
    /// The callback asked it to.
    Cancelled,
}

impl std::fmt::Display for Stop {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(match self {
            Self::IterationLimit => "did all its iterations",
            Self::Stationary => "the gradient is zero",
            Self::LineSearchFailed => "no step lowered the objective",
            Self::Cancelled => "stopped by the caller",
        })
    }
}

/// The result of a run.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Outcome {
    /// The last parameters that were accepted. With an exact gradient, they are the best seen.
    pub parameters: Array2<f64>,
    /// The objective's value at the start and after each iteration.
    pub values: Vec<f64>,
    /// The number of evaluations of the objective.
    pub evaluations: usize,
    /// Why it ended.
    pub stop: Stop,
}

/// A point that was visited.
struct Iterate {
    parameters: Array2<f64>,
    evaluation: Evaluation,
}

/// One past step and the change in gradient over it.
struct Secant {
    step: Array2<f64>,
    change: Array2<f64>,
    curvature: f64,
}

impl Lbfgs {
    /// An optimiser that does at most this many iterations.
    pub fn new(iterations: usize) -> Self {
        Self {
            iterations,
            memory: 10,
            bounds: (f64::NEG_INFINITY, f64::INFINITY),
            scales: None,
            smoothing: Gaussian::default(),
            max_change: 0.1,
        }
    }

    /// Sets how many past steps are remembered.
    #[must_use]
    pub fn with_memory(self, memory: usize) -> Self {
        Self { memory, ..self }
    }

    /// Keeps every parameter from `lower` to `upper`. Either may be infinite.
    ///
    /// # Errors
    /// Unless `lower` is below `upper`.
    pub fn with_bounds(self, lower: f64, upper: f64) -> Result<Self> {
        if lower < upper {
            return Ok(Self { bounds: (lower, upper), ..self });
        }
        let range = format!("above lower, which is {}", Figure(lower));
        Err(Error::OutOfRange { name: "upper", value: upper, range })
    }

    /// Weights the update of each node: a diagonal guess at the inverse Hessian, of any scale.
    ///
    /// # Errors
    /// If a weight is negative or not finite.
    pub fn with_preconditioner(self, weights: Array2<f64>) -> Result<Self> {
        let allowed = |weight: f64| weight >= 0.0 && weight.is_finite();
        check_nodes("preconditioner", weights.view(), "finite and not negative", allowed)?;
        Ok(Self { scales: Some(weights.sqrt()), ..self })
    }

    /// Smooths updates by a Gaussian whose standard deviations are `down` and `across` cells.
    ///
    /// This is part of the preconditioner, so it changes the path and not the minimum.
    ///
    /// # Errors
    /// Unless each width is from 0 to 10,000.
    pub fn with_smoothing(self, down: f64, across: f64) -> Result<Self> {
        Ok(Self { smoothing: Gaussian::new(down, across)?, ..self })
    }

    /// Limits a step to this fraction of the largest parameter (or of 1, if all are zero). The
    /// first step tries a fifth of that.
    ///
    /// # Errors
    /// Unless it is positive and finite.
    pub fn with_max_change(self, fraction: f64) -> Result<Self> {
        Ok(Self { max_change: Range::Positive.check("max_change", fraction)?, ..self })
    }

    /// The most iterations that a run does.
    pub fn iterations(&self) -> usize {
        self.iterations
    }

    /// Minimises `objective` from `start`. `callback` sees the start and each iteration, and
    /// stops the run by returning [`ControlFlow::Break`].
    ///
    /// # Errors
    /// If `start` is outside the bounds, shapes differ, or the objective fails or is not finite
    /// at the start. A failed line search is no error: see [`Outcome::stop`].
    pub fn minimize(
        &self,
        objective: &mut (impl Objective + ?Sized),
        start: ArrayView2<'_, f64>,
        mut callback: impl FnMut(Progress<'_>) -> ControlFlow<()>,
    ) -> Result<Outcome> {
        let mut here = self.begin(objective, start)?;
        let (mut values, mut evaluations) = (Vec::new(), 1);
        let mut history = VecDeque::new();
        let stop = loop {
            let (iteration, value) = (values.len(), here.evaluation.value);
            values.push(value);
            let parameters = here.parameters.view();
            if callback(Progress { stage: 0, iteration, evaluations, value, parameters }).is_break()
            {
                break Stop::Cancelled;
            }
            if iteration == self.iterations {
                break Stop::IterationLimit;
            }

            let mut next = self.step(objective, &here, &history, &mut evaluations)?;
            if next.is_err() && !history.is_empty() {
                // The remembered curvature may be what misleads.
                history.clear();
                next = self.step(objective, &here, &history, &mut evaluations)?;
            }
            let next = match next {
                Ok(next) => next,
                Err(stop) => break stop,
            };

            let step = &next.parameters - &here.parameters;
            let change = &next.evaluation.gradient - &here.evaluation.gradient;
            let curvature = dot(&step, &change);
            if curvature > 0.0 {
                history.push_front(Secant { step, change, curvature });
                history.truncate(self.memory);
            }
            here = next;
        };
        Ok(Outcome { parameters: here.parameters, values, evaluations, stop })
    }

    fn begin(
        &self,
        objective: &mut (impl Objective + ?Sized),
        start: ArrayView2<'_, f64>,
    ) -> Result<Iterate> {
        if let Some(scales) = &self.scales {
            same_shape(("preconditioner", scales.shape()), ("start", start.shape()))?;
        }
        let (lower, upper) = self.bounds;
        let range = format!("finite and from {} to {}", Figure(lower), Figure(upper));
        check_nodes("start", start, &range, |at| at.is_finite() && (lower..=upper).contains(&at))?;
        let here = visit(objective, start.to_owned())?;
        Range::Finite.check("the objective's value", here.evaluation.value)?;
        Ok(here)
    }

    /// One iteration, or why there is none.
    fn step(
        &self,
        objective: &mut (impl Objective + ?Sized),
        here: &Iterate,
        history: &VecDeque<Secant>,
        evaluations: &mut usize,
    ) -> Result<Result<Iterate, Stop>> {
        let direction = self.direction(here, history);
        // The slope along the projected path, which parameters leave when they meet a bound.
        let slope_at = |at: &Iterate| {
            dot(&self.unblocked(&at.parameters, direction.clone()), &at.evaluation.gradient)
        };
        let slope = slope_at(here);
        if slope >= 0.0 || slope.is_nan() {
            return Ok(Err(Stop::Stationary));
        }
        let size = Some(peak_of(&here.parameters)).filter(|&size| size > 0.0).unwrap_or(1.0);
        let longest = self.max_change * size / peak_of(&direction);
        let first = if history.is_empty() { 0.2 * longest } else { 1.0 };

        let found = search(slope, first, longest, |step| {
            let (lower, upper) = self.bounds;
            let parameters = (step * &direction + &here.parameters).clamp(lower, upper);
            *evaluations += 1;
            let there = match visit(objective, parameters) {
                Err(Error::UnstableTimeStep { .. } | Error::InvalidModel { .. }) => {
                    return Ok(None);
                }
                Ok(there) if !there.evaluation.value.is_finite() => return Ok(None),
                there => there?,
            };
            let end_slope = slope_at(&there);
            let rise = match objective.is_exact_gradient() {
                true => there.evaluation.value - here.evaluation.value,
                false => 0.5 * step * (slope + end_slope),
            };
            Ok(Some((Trial { step, rise, slope: end_slope }, there)))
        })?;
        Ok(found.ok_or(Stop::LineSearchFailed))
    }

    /// The two-loop recursion, on the parameters that no bound holds.
    fn direction(&self, here: &Iterate, history: &VecDeque<Secant>) -> Array2<f64> {
        let downhill = -&here.evaluation.gradient;
        let mut direction = self.unblocked(&here.parameters, downhill.clone());
        let held = Zip::from(&direction).and(&downhill).map_collect(|free, all| free != all);

        let mut shares = Vec::new();
        for past in history {
            let share = dot(&past.step, &direction) / past.curvature;
            direction.scaled_add(-share, &past.change);
            shares.push(share);
        }
        direction = self.precondition(direction);
        if let Some(last) = history.front() {
            direction *=
                last.curvature / dot(&last.change, &self.precondition(last.change.clone()));
        }
        for (past, share) in history.iter().zip(shares).rev() {
            let correction = share - dot(&past.change, &direction) / past.curvature;
            direction.scaled_add(correction, &past.step);
        }

        direction.zip_mut_with(&held, |along, &held| *along = if held { 0.0 } else { *along });
        self.unblocked(&here.parameters, direction)
    }

    /// `√W·S·S·√W`, which is symmetric and never turns a gradient uphill.
    fn precondition(&self, vector: Array2<f64>) -> Array2<f64> {
        let scaled = |vector: Array2<f64>| match &self.scales {
            Some(scales) => vector * scales,
            None => vector,
        };
        let half = self.smoothing.root();
        scaled(half.apply(half.apply(scaled(vector))))
    }

    /// `direction` without the parts that push against a bound.
    fn unblocked(&self, parameters: &Array2<f64>, mut direction: Array2<f64>) -> Array2<f64> {
        let (lower, upper) = self.bounds;
        direction.zip_mut_with(parameters, |along, &at| {
            if (at <= lower && *along < 0.0) || (at >= upper && *along > 0.0) {
                *along = 0.0;
            }
        });
        direction
    }
}

/// Evaluates the objective, and checks what it returns.
fn visit(objective: &mut (impl Objective + ?Sized), parameters: Array2<f64>) -> Result<Iterate> {
    let evaluation = objective.value_and_gradient(parameters.view())?;
    same_shape(("gradient", evaluation.gradient.shape()), ("parameters", parameters.shape()))?;
    if evaluation.value.is_finite() {
        check_nodes("gradient", evaluation.gradient.view(), "finite", f64::is_finite)?;
    }
    Ok(Iterate { parameters, evaluation })
}

fn dot(left: &Array2<f64>, right: &Array2<f64>) -> f64 {
    left.iter().zip(right).map(|(left, right)| left * right).sum()
}
