//! Limited-memory BFGS with bounds (Nocedal and Wright, *Numerical Optimization*, chapter 7).

use std::collections::VecDeque;
use std::sync::Arc;

use super::line_search::LineSearch;
use super::space::Space;
use crate::simd::vector;
use crate::stored::stored;

/// Why a run, or a stage of one, ended.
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
    /// Its last iterations gained too little for their cost.
    Stalled,
    /// It used its share of the gradients.
    Budget,
    /// It was part of a round that fitted the data worse than another, so the run kept that one.
    Undone,
}

stored!(enum Stop {
    0: IterationLimit, 1: Stationary, 2: LineSearchFailed, 3: Cancelled, 4: Stalled, 5: Budget,
    6: Undone
});

impl Stop {
    /// The variant's name in `snake_case`, for logs and other languages.
    pub fn name(self) -> &'static str {
        match self {
            Self::IterationLimit => "iteration_limit",
            Self::Stationary => "stationary",
            Self::LineSearchFailed => "line_search_failed",
            Self::Cancelled => "stopped",
            Self::Stalled => "stalled",
            Self::Budget => "budget",
            Self::Undone => "undone",
        }
    }
}

impl std::fmt::Display for Stop {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(match self {
            Self::IterationLimit => "did all its iterations",
            Self::Stationary => "the gradient is zero",
            Self::LineSearchFailed => "no step lowered the objective",
            Self::Cancelled => "stopped by the caller",
            Self::Stalled => "stopped paying",
            Self::Budget => "used its gradients",
            Self::Undone => "undone",
        })
    }
}

/// What came of an evaluation.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Event {
    /// The line search wants another.
    Searching,
    /// A step was accepted. [`Descent::aim`] begins the next.
    Accepted,
    Stopped(Stop),
}

/// A descent that is told the objective at each [`trial`](Self::trial) that it asks for.
#[derive(Debug, Clone)]
pub struct Descent {
    /// The last parameters that were accepted.
    pub parameters: Arc<Vec<f64>>,
    here: Point,
    /// Whether the gradient is the value's derivative. If not, the slopes stand in for the value.
    is_exact: bool,
    /// The latest first.
    history: VecDeque<Secant>,
    search: Option<Search>,
}

/// The objective at a step from the accepted parameters.
#[derive(Debug, Clone, Default)]
struct Point {
    step: f64,
    value: f64,
    gradient: Vec<f64>,
}

#[derive(Debug, Clone)]
struct Search {
    direction: Vec<f64>,
    line: LineSearch,
    /// The lowest trial that went down at all.
    best: Option<Point>,
}

/// One past step and the change in gradient over it.
#[derive(Debug, Clone)]
struct Secant {
    step: Compact,
    change: Compact,
    curvature: f64,
}

/// A vector as its peak times single-precision shares of that. The history is most of a run's
/// memory, and it is only a guess at the curvature.
#[derive(Debug, Clone)]
struct Compact {
    peak: f64,
    shares: Vec<f32>,
}

stored!(struct Descent { parameters, here, is_exact, history, search });
stored!(struct Point { step, value, gradient });
stored!(struct Search { direction, line, best });
stored!(struct Secant { step, change, curvature });
stored!(struct Compact { peak, shares });

impl Descent {
    /// A descent that has yet to be told the objective at `parameters`.
    pub fn new(parameters: Arc<Vec<f64>>, is_exact: bool) -> Self {
        Self { parameters, here: Point::default(), is_exact, history: [].into(), search: None }
    }

    /// Sets the objective at the accepted parameters: at the start, or because it has changed a
    /// little. The curvature that was learnt is kept.
    pub fn begin(&mut self, value: f64, gradient: Vec<f64>) {
        (self.here, self.search) = (Point { step: 0.0, value, gradient }, None);
    }

    /// The objective's value at the accepted parameters.
    pub fn value(&self) -> f64 {
        self.here.value
    }

    /// Whether a trial step is under way.
    pub fn is_searching(&self) -> bool {
        self.search.is_some()
    }

    /// The parameters to evaluate next.
    pub fn trial(&self, space: &Space) -> Arc<Vec<f64>> {
        match &self.search {
            Some(search) => {
                space.moved(&self.parameters, search.line.step, &search.direction).into()
            }
            None => self.parameters.clone(),
        }
    }

    /// Begins an iteration, or says why there can be none.
    pub fn aim(&mut self, space: &Space) -> Event {
        let direction = self.direction(space);
        let slope = slope_along(&direction, space, &self.parameters, &self.here.gradient);
        if slope >= 0.0 || slope.is_nan() {
            return self.retry(space, Stop::Stationary);
        }
        let longest = space.longest_step(&self.parameters, &direction);
        let first = if self.history.is_empty() { 0.2 * longest } else { 1.0 };
        let line = LineSearch::new(slope, first, longest);
        self.search = Some(Search { direction, line, best: None });
        Event::Searching
    }

    /// Takes the value and the gradient at `trial`, or `None` if that is outside the domain.
    pub fn tell(&mut self, space: &Space, trial: &[f64], found: Option<(f64, Vec<f64>)>) -> Event {
        let mut search = self.search.take().expect("a search is under way");
        let (step, mut rise, mut slope) = (search.line.step, f64::NAN, f64::NAN);
        if let Some((value, gradient)) = found {
            slope = slope_along(&search.direction, space, trial, &gradient);
            rise = match self.is_exact {
                true => value - self.here.value,
                false => 0.5 * step * (search.line.slope + slope),
            };
            if search.line.is_lowest(rise) {
                search.best = Some(Point { step, value, gradient });
            }
        }
        if !search.line.tell(rise, slope) {
            self.search = Some(search);
            return Event::Searching;
        }
        let Search { direction, best, .. } = search;
        let Some(best) = best else {
            drop(direction);
            return self.retry(space, Stop::LineSearchFailed);
        };
        self.accept(space, direction, best);
        Event::Accepted
    }

    /// Ends the search where it stands, and accepts its best trial if one went down.
    pub fn conclude(&mut self, space: &Space) -> Event {
        let Some(Search { direction, best: Some(best), .. }) = self.search.take() else {
            return Event::Stopped(Stop::Budget);
        };
        self.accept(space, direction, best);
        Event::Accepted
    }

    /// The remembered curvature may be what misleads, so it is forgotten before the descent stops.
    fn retry(&mut self, space: &Space, stop: Stop) -> Event {
        if self.history.is_empty() {
            return Event::Stopped(stop);
        }
        self.history.clear();
        self.aim(space)
    }

    fn accept(&mut self, space: &Space, direction: Vec<f64>, there: Point) {
        let parameters = space.moved(&self.parameters, there.step, &direction);
        drop(direction);
        let step = Compact::difference(&parameters, &self.parameters);
        let change = Compact::difference(&there.gradient, &self.here.gradient);
        let curvature = step.dot(change.values());
        if curvature > 0.0 {
            self.history.push_front(Secant { step, change, curvature });
            self.history.truncate(space.memory);
        }
        self.parameters = parameters.into();
        self.begin(there.value, there.gradient);
    }

    /// The two-loop recursion, on the parameters that no bound holds.
    fn direction(&self, space: &Space) -> Vec<f64> {
        let scale = self.history.front().map_or(1.0, |last| {
            let mut change = Vec::from_iter(last.change.values());
            space.precondition(&mut change);
            last.curvature / last.change.dot(change)
        });
        let (at, gradient) = (&self.parameters[..], &self.here.gradient[..]);
        let mut direction = Vec::from_iter(gradient.iter().map(|slope| -slope));
        hold(&mut direction, space.blocked(at, -1.0, gradient));

        let mut shares = Vec::new();
        for past in &self.history {
            let share = past.step.dot(direction.iter().copied()) / past.curvature;
            past.change.add_to(&mut direction, -share);
            shares.push(share);
        }
        space.precondition(&mut direction);
        vector::scale(&mut direction, scale);
        for (past, share) in self.history.iter().zip(shares).rev() {
            let correction = share - past.change.dot(direction.iter().copied()) / past.curvature;
            past.step.add_to(&mut direction, correction);
        }

        hold(&mut direction, space.blocked(at, -1.0, gradient));
        let blocked = Vec::from_iter(space.blocked(at, 1.0, &direction));
        hold(&mut direction, blocked);
        direction
    }
}

fn hold(direction: &mut [f64], held: impl IntoIterator<Item = bool>) {
    direction.iter_mut().zip(held).filter(|(_, held)| *held).for_each(|(along, _)| *along = 0.0);
}

/// The slope along the projected path, which parameters leave when they meet a bound.
fn slope_along(direction: &[f64], space: &Space, at: &[f64], gradient: &[f64]) -> f64 {
    let terms = direction.iter().zip(gradient).zip(space.blocked(at, 1.0, direction));
    terms.filter(|(_, blocked)| !blocked).map(|((along, slope), _)| along * slope).sum()
}

impl Compact {
    fn difference(new: &[f64], old: &[f64]) -> Self {
        let changes = new.iter().zip(old).map(|(new, old)| new - old);
        let peak = changes.clone().fold(f64::MIN_POSITIVE, |peak, change| peak.max(change.abs()));
        Self { peak, shares: changes.map(|change| (change / peak) as f32).collect() }
    }

    fn values(&self) -> impl Iterator<Item = f64> {
        self.shares.iter().map(|&share| self.peak * f64::from(share))
    }

    fn dot(&self, other: impl IntoIterator<Item = f64>) -> f64 {
        self.values().zip(other).map(|(own, other)| own * other).sum()
    }

    fn add_to(&self, sum: &mut [f64], gain: f64) {
        sum.iter_mut().zip(self.values()).for_each(|(sum, value)| *sum += gain * value);
    }
}
