//! A solver with no waves in it: pulses go down through layers, and are recorded below each.

use seismisfit::inverter::{Options, Parameter, Setup, Step};
use seismisfit::ndarray::{Array1, Array2, ArrayView1, ArrayViewD, Ix1};
use seismisfit::signal::ricker;
use seismisfit::{Inverter, Result};

pub const LAYERS: usize = 12;
pub const SHOTS: usize = 4;
pub const DT: f64 = 0.016;
const SAMPLES: usize = 170;
const SPACING: f64 = 200.0;

pub fn truth() -> Array1<f64> {
    Array1::linspace(2100.0, 2900.0, LAYERS)
}

/// Slow enough that the deepest traces are over a cycle late.
pub fn start() -> Array1<f64> {
    Array1::from_elem(LAYERS, 1950.0)
}

/// The mean relative error.
pub fn error(model: ArrayViewD<'_, f64>) -> f64 {
    (&model / &truth() - 1.0).abs().mean().unwrap()
}

/// A shot is fired at the top of the layer of its number. The time in each layer, to a receiver.
fn legs(
    velocity: ArrayView1<'_, f64>,
    shot: usize,
    receiver: usize,
) -> impl Iterator<Item = (usize, f64)> {
    (shot.min(receiver)..shot.max(receiver)).map(move |layer| (layer, SPACING / velocity[layer]))
}

fn delay(velocity: ArrayView1<'_, f64>, shot: usize, receiver: usize, sample: usize) -> f64 {
    sample as f64 * DT - 0.5 - legs(velocity, shot, receiver).map(|leg| leg.1).sum::<f64>()
}

pub fn simulate(velocity: ArrayView1<'_, f64>, shot: usize) -> Array2<f64> {
    Array2::from_shape_fn((LAYERS + 1, SAMPLES), |(r, i)| ricker(5.0, delay(velocity, shot, r, i)))
}

pub fn back_propagate(
    velocity: ArrayView1<'_, f64>,
    shot: usize,
    source: &Array2<f64>,
) -> Array1<f64> {
    let mut gradient = Array1::zeros(LAYERS);
    for (receiver, trace) in source.outer_iter().enumerate() {
        let slope = |(sample, source): (usize, &f64)| {
            let at = delay(velocity, shot, receiver, sample);
            source * (ricker(5.0, at + 1e-6) - ricker(5.0, at - 1e-6)) / 2e-6 * DT
        };
        let by_time: f64 = trace.iter().enumerate().map(slope).sum();
        legs(velocity, shot, receiver)
            .for_each(|(at, time)| gradient[at] += by_time * time / velocity[at]);
    }
    gradient
}

pub fn velocity(step: &Step) -> ArrayView1<'_, f64> {
    step.model().into_dimensionality::<Ix1>().unwrap()
}

pub struct Well {
    pub observed: Vec<Array2<f64>>,
}

impl Well {
    pub fn new() -> Self {
        Self { observed: (0..SHOTS).map(|shot| simulate(truth().view(), shot)).collect() }
    }

    pub fn setup(&self, options: &str) -> Result<Setup> {
        let start = Parameter::new("vp", start().view())?.with_bounds(1500.0, 3500.0)?;
        let options = <Options as seismisfit::options::Configure>::from_text(options)?;
        let mut setup = Setup::new([start], &[SPACING], DT, options)?;
        let receivers = Array2::from_shape_fn((LAYERS + 1, 1), |(r, _)| SPACING * r as f64);
        for (shot, observed) in self.observed.iter().enumerate() {
            setup.add_shot(&[SPACING * shot as f64], receivers.view(), observed.view(), None)?;
        }
        Ok(setup)
    }

    pub fn run(&self, options: &str) -> Inverter {
        self.setup(options).and_then(Setup::start).unwrap()
    }

    /// Answers one shot, with a `mistake` made in the adjoint source.
    pub fn answer_shot(
        &self,
        step: &Step,
        shot: usize,
        mistake: fn(Array2<f64>) -> Array2<f64>,
    ) -> Result<()> {
        let predicted = simulate(velocity(step), shot);
        let source = step.measure(shot, predicted.view(), self.observed[shot].view())?;
        let gradient = source.map(|source| back_propagate(velocity(step), shot, &mistake(source)));
        gradient.map_or(Ok(()), |gradient| step.add_gradient(gradient.view()))
    }

    pub fn answer(&self, step: &Step) {
        step.shots().iter().for_each(|&shot| self.answer_shot(step, shot, |it| it).unwrap());
    }

    /// Takes at most so many `steps`.
    pub fn advance(&self, mut run: Inverter, steps: usize) -> Inverter {
        for _ in 0..steps {
            let Some(step) = run.ask() else { break };
            self.answer(&step);
            run.tell(&step).unwrap();
        }
        run
    }

    pub fn finish(&self, run: Inverter) -> Inverter {
        self.advance(run, usize::MAX)
    }

    /// Goes on until the run asks for a step of which `is_wanted` holds.
    pub fn until(&self, mut run: Inverter, is_wanted: fn(&Step) -> bool) -> Inverter {
        while !is_wanted(&run.ask().unwrap()) {
            run = self.advance(run, 1);
        }
        run
    }
}
