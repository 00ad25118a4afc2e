//! The optimiser as a call that runs to its end, on an objective of a section.

use std::ops::ControlFlow;

use ndarray::{Array2, ArrayView2, Ix2};

use super::objective::Objective;
use crate::error::{Error, Figure, Range, Result, same_shape};
use crate::nodes::check_nodes;
use crate::optimize::{Descent, Event, Gaussian, Space, Stop};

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
        let (space, dim) = (self.space(start)?, start.raw_dim());
        let parameters = Vec::from_iter(start.iter().copied());
        let mut descent = Descent::new(parameters.into(), objective.is_exact_gradient());
        let (value, gradient) = evaluate(objective, start)?;
        descent.begin(Range::Finite.check("the objective's value", value)?, gradient);

        let (mut values, mut evaluations, mut event) = (Vec::new(), 1, Event::Accepted);
        let stop = loop {
            event = match event {
                Event::Accepted => {
                    let (iteration, value) = (values.len(), descent.value());
                    values.push(value);
                    let parameters = section(dim, &descent.parameters);
                    match callback(Progress { stage: 0, iteration, evaluations, value, parameters })
                    {
                        ControlFlow::Break(()) => break Stop::Cancelled,
                        _ if iteration == self.iterations => break Stop::IterationLimit,
                        _ => descent.aim(&space),
                    }
                }
                Event::Searching => {
                    let trial = descent.trial(&space);
                    let found = match evaluate(objective, section(dim, &trial)) {
                        Err(error) if error.is_about_the_model() => None,
                        found => Some(found?).filter(|(value, _)| value.is_finite()),
                    };
                    evaluations += 1;
                    descent.tell(&space, &trial, found)
                }
                Event::Stopped(stop) => break stop,
            };
        };
        let parameters = section(dim, &descent.parameters).to_owned();
        Ok(Outcome { parameters, values, evaluations, stop })
    }

    fn space(&self, start: ArrayView2<'_, f64>) -> Result<Space> {
        if let Some(scales) = &self.scales {
            same_shape(("preconditioner", scales.shape()), ("start", start.shape()))?;
        }
        let (lower, upper) = self.bounds;
        let range = format!("finite and from {} to {}", Figure(lower), Figure(upper));
        check_nodes("start", start, &range, |at| at.is_finite() && (lower..=upper).contains(&at))?;
        Ok(Space {
            shape: start.shape().to_vec(),
            bounds: vec![self.bounds],
            scales: self.scales.iter().flatten().copied().collect(),
            smoothing: self.smoothing.clone(),
            broad: None,
            floor: None,
            max_change: self.max_change,
            memory: self.memory,
        })
    }
}

fn section(dim: Ix2, values: &[f64]) -> ArrayView2<'_, f64> {
    ArrayView2::from_shape(dim, values).expect("a descent keeps the number of its parameters")
}

/// The objective's value and its gradient in row-major order, once they are checked.
fn evaluate(
    objective: &mut (impl Objective + ?Sized),
    parameters: ArrayView2<'_, f64>,
) -> Result<(f64, Vec<f64>)> {
    let evaluation = objective.value_and_gradient(parameters)?;
    same_shape(("gradient", evaluation.gradient.shape()), ("parameters", parameters.shape()))?;
    if evaluation.value.is_finite() {
        check_nodes("gradient", evaluation.gradient.view(), "finite", f64::is_finite)?;
    }
    Ok((evaluation.value, evaluation.gradient.into_iter().collect()))
}
