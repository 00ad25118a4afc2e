//! Impedance imaging and joint inversion, in turn.

use std::ops::ControlFlow;

use ndarray::{Array2, ArrayView2};

use super::joint::JointObjective;
use super::lbfgs::{Lbfgs, Outcome, Progress};
use crate::error::{Range, Result};
use crate::gather::OffsetMute;
use crate::misfit::Misfit;
use crate::optimize::Stop;
use crate::sample::Sample;

/// The cycle of Zhou 2015, algorithm 2. Each round images the impedance afresh from the smooth
/// one, and then moves the velocity under that image.
///
/// An image holds the reflectors at the depths that fit the short offsets, and so holds the
/// velocity back. Many short rounds therefore do more than a few long ones.
///
/// ```
/// use std::ops::ControlFlow;
///
/// use seismisfit::inversion::{JointCycle, JointObjective, Lbfgs, Survey};
/// use seismisfit::ndarray::Array2;
/// use seismisfit::signal::ricker;
/// use seismisfit::wave::{Model, Point, Scheme, Shot};
/// use seismisfit::{LeastSquares, OffsetMute};
///
/// // A reflector at 200 m, and a start that is too fast and has none.
/// let uniform = |velocity| Model::new(Array2::from_elem((31, 41), velocity), 10.0);
/// let density = Array2::from_shape_fn((31, 41), |(row, _)| if row < 20 { 1e3 } else { 1.4e3 });
/// let (truth, start) = (uniform(2000.0)?.with_density(density)?, uniform(2080.0)?);
/// let wavelet = (0..80).map(|step| ricker(20.0, 0.002 * f64::from(step) - 0.07));
/// let receivers = (1..10).map(|i| Point::new(40.0 * f64::from(i), 0.0));
/// let shot = Shot::new(Point::new(0.0, 0.0), receivers, wavelet);
/// let survey = Survey::<f32>::simulate(Scheme::new(0.002, 220)?, vec![shot], &truth)?;
///
/// let (misfit, line) = (LeastSquares::new(), OffsetMute::linear(0.13, 2000.0)?);
/// let mut objective =
///     JointObjective::new(&survey, &misfit, &misfit, &start, &line)?.with_term_weights(1.0, 10.0)?;
/// let cycle = JointCycle::new(2, 100.0, Lbfgs::new(3), Lbfgs::new(3).with_smoothing(8.0, 8.0)?)?;
/// let outcome = cycle.run(&mut objective, start.velocity(), |_, _| ControlFlow::Continue(()))?;
/// assert!((outcome.velocity[[3, 15]] - 2000.0).abs() < 40.0);
/// # Ok::<(), seismisfit::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct JointCycle {
    rounds: usize,
    max_offset: f64,
    imaging: Lbfgs,
    update: Lbfgs,
    /// The line after which reflections are muted, and for how many rounds wholly.
    opening: Option<(OffsetMute, usize)>,
}

/// The half of a round that a [`Progress`] belongs to, which says what its parameters are.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum JointPhase {
    /// The impedance is being imaged.
    Impedance,
    /// The velocity is being updated.
    Velocity,
}

/// The result of a [`JointCycle`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct JointOutcome {
    /// The background velocity.
    pub velocity: Array2<f64>,
    /// The last image, which was made before the last update of the velocity.
    pub impedance: Array2<f64>,
    /// How each half of each round went, in order.
    pub phases: Vec<(JointPhase, Outcome)>,
}

impl JointCycle {
    /// A cycle of this many rounds. In each, `imaging` minimises [IpWI](JointObjective::imaging)
    /// out to `max_offset`, and `update` the joint misfit. Give `update` a smoothing.
    ///
    /// # Errors
    /// If `max_offset` is negative or not finite.
    pub fn new(rounds: usize, max_offset: f64, imaging: Lbfgs, update: Lbfgs) -> Result<Self> {
        let max_offset = Range::NonNegative.check("max_offset", max_offset)?;
        Ok(Self { rounds, max_offset, imaging, update, opening: None })
    }

    /// Keeps the reflections that arrive after `line` out of the joint misfit for the first
    /// `closed_rounds`, and then lets them in by equal steps of amplitude, wholly in the last round.
    /// Late reflections hold multiples, which skip cycles while the velocity is poor (Zhou 2015,
    /// section 5). The imaging always sees them.
    #[must_use]
    pub fn with_opening_window(self, line: OffsetMute, closed_rounds: usize) -> Self {
        Self { opening: Some((line, closed_rounds)), ..self }
    }

    /// Runs the rounds from the velocity `start`, and leaves the last image in `objective`.
    ///
    /// `callback` sees each iteration, with the round as its [`stage`](Progress::stage), and ends
    /// the whole run by returning [`ControlFlow::Break`]. A failed line search ends only its phase.
    ///
    /// # Errors
    /// As [`JointObjective::imaging`] and [`Lbfgs::minimize`].
    pub fn run<T: Sample, D: Misfit<T>, R: Misfit<T>>(
        &self,
        objective: &mut JointObjective<'_, T, D, R>,
        start: ArrayView2<'_, f64>,
        mut callback: impl FnMut(JointPhase, Progress<'_>) -> ControlFlow<()>,
    ) -> Result<JointOutcome> {
        let impedance = objective.background(start)?.impedance();
        let mut outcome = JointOutcome { velocity: start.to_owned(), impedance, phases: vec![] };
        for stage in 0..self.rounds {
            let mut report =
                |phase, progress: Progress<'_>| callback(phase, Progress { stage, ..progress });

            let background = objective.background(outcome.velocity.view())?;
            let image = self.imaging.minimize(
                &mut objective.imaging(&background, self.max_offset)?,
                background.impedance().view(),
                |progress| report(JointPhase::Impedance, progress),
            )?;
            objective.rebase(background, image.parameters.view())?;
            if outcome.record(JointPhase::Impedance, image) == Stop::Cancelled {
                break;
            }

            let mut minimize = |objective: &mut JointObjective<'_, T, D, R>| {
                self.update.minimize(objective, outcome.velocity.view(), |progress| {
                    report(JointPhase::Velocity, progress)
                })
            };
            let update = match &self.opening {
                None => minimize(objective)?,
                Some((line, closed)) => {
                    let steps = self.rounds.saturating_sub(*closed).max(1);
                    let gain = (stage + 1).saturating_sub(*closed) as f64 / steps as f64;
                    objective.while_damped(line, gain, &mut minimize)?
                }
            };
            if outcome.record(JointPhase::Velocity, update) == Stop::Cancelled {
                break;
            }
        }
        Ok(outcome)
    }
}

impl JointOutcome {
    /// Takes in a phase's result, and returns why it ended.
    fn record(&mut self, phase: JointPhase, outcome: Outcome) -> Stop {
        let stop = outcome.stop;
        match phase {
            JointPhase::Impedance => self.impedance.clone_from(&outcome.parameters),
            JointPhase::Velocity => self.velocity.clone_from(&outcome.parameters),
        }
        self.phases.push((phase, outcome));
        stop
    }
}
