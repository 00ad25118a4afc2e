//! Zhou 2015, section 5: RWI, JFWI and plain FWI from a one-dimensional start.

use std::f64::consts::TAU;
use std::ops::ControlFlow;

use common::experiment::Comparison;
use common::{Output, Result};
use seismisfit::inversion::{JointCycle, JointObjective, JointPhase, Survey, SurveyObjective};
use seismisfit::ndarray::Array2;
use seismisfit::{AnyMisfit, Lawi, LeastSquares, OffsetMute, Regularization, Wrap};

use crate::pictures;
use crate::valhall::Valhall;

const METHODS: [&str; 7] = ["rwi", "jfwi", "jfwi_fwi", "jfwi_lawi", "jfwi_gained", "fwi", "recipe"];

#[derive(clap::Args)]
#[command(next_help_heading = "Without --smooth-starts")]
pub struct Cycles {
    /// Rounds of impedance imaging and joint inversion
    #[arg(long, default_value_t = 10, conflicts_with = "smooth_starts")]
    rounds: usize,
    /// What to compare. jfwi_fwi goes on from the last joint inversion before it
    #[arg(long, value_delimiter = ',', value_parser = METHODS, default_values = METHODS, conflicts_with = "smooth_starts")]
    methods: Vec<String>,
    /// Mute the reflections after 2.6 s for this many rounds, and then let them in step by step
    #[arg(long, value_name = "ROUNDS", conflicts_with = "smooth_starts")]
    closed_rounds: Option<usize>,
    /// Make the start too fast by this fraction from 1 km down, so that reflections skip cycles
    #[arg(long, default_value_t = 0.0, conflicts_with = "smooth_starts")]
    bias: f64,
}

impl Cycles {
    pub fn run(&self, valhall: &Valhall, iterations: usize, output: &Output) -> Result {
        let (truth, start) = (valhall.smoothed(0.0)?, valhall.one_dimensional(self.bias)?);
        let (survey, period) = (valhall.survey(&truth, 4500.0)?, valhall.frequency().recip());
        let mut comparison = Comparison::new(&truth, &start, output)?;

        // The line follows the direct wave in water, as in the paper's eq. 12.
        let line =
            OffsetMute::linear(valhall.delay() + 1.2 * period, 1500.0)?.with_taper(0.6 * period)?;
        let imaging = valhall.optimizer(&start, 4, 0.0, 150.0)?.with_bounds(1e5, 1e8)?;
        let update = valhall.optimizer(&start, 3, 150.0, 400.0)?;
        let updates = self.rounds * update.iterations();
        let mut cycle = JointCycle::new(self.rounds, 500.0, imaging.with_max_change(0.3)?, update)?;
        if let Some(rounds) = self.closed_rounds {
            let late =
                OffsetMute::from_picks([(0.0, valhall.delay() + 2.3)])?.with_taper(period)?;
            cycle = cycle.with_opening_window(late, rounds);
        }

        // The paper's factor on the reflection residuals is 10, and 5 among multiples.
        let weight = if valhall.free_surface { 25.0 } else { 100.0 };
        let plain = AnyMisfit::from(LeastSquares::new());
        let lawi = Lawi::new(period)?
            .with_regularization(Regularization::Delta)
            .with_max_frequency(valhall.max_frequency())?
            .with_energy_level(0.1)?;
        let gained = AnyMisfit::from(lawi.clone().onset_gained(period, 1.6e-3)?);
        let lawi_weight = weight * least_squares_over_lawi(&survey, &line, period)?;
        let joint = |diving: &AnyMisfit, reflected: &AnyMisfit, weights: (f64, f64)| {
            JointObjective::new(&survey, diving.clone(), reflected.clone(), &start, &line)?
                .with_term_weights(weights.0, weights.1)?
                .with_offset_weights(spreading)
        };
        let fwi =
            || SurveyObjective::new(&survey, plain.clone(), &start).with_offset_weights(spreading);
        let first = [joint(&plain, &plain, (0.0, weight))?, joint(&plain, &plain, (1.0, weight))?];
        pictures::first_gradients(fwi()?, first, &cycle, &start, output)?;

        let mut smooth: Vec<(&str, Array2<f64>)> = vec![("start", start.velocity().to_owned())];
        for name in self.methods.iter().map(String::as_str) {
            let mut objective = match name {
                "rwi" => joint(&plain, &plain, (0.0, weight))?,
                "jfwi" => joint(&plain, &plain, (1.0, weight))?,
                "jfwi_lawi" => joint(&plain, &lawi.clone().into(), (1.0, lawi_weight))?,
                "jfwi_gained" => joint(&gained, &gained, (1.0, 1.0))?,
                "recipe" => {
                    let options = valhall.known().for_recipe(&start, survey.scheme())?;
                    comparison.follow_recipe(name, &survey, &options)?;
                    continue;
                }
                _ => {
                    let from = &smooth[if name == "fwi" { 0 } else { smooth.len() - 1 }];
                    let optimizer = valhall.optimizer(&start, iterations, 25.0, 100.0)?;
                    comparison.track(name, iterations, |callback| {
                        Ok(optimizer.minimize(&mut fwi()?, from.1.view(), callback)?.parameters)
                    })?;
                    continue;
                }
            };
            let velocity = comparison.track(name, updates, |callback| {
                let outcome =
                    cycle.run(&mut objective, start.velocity(), |phase, progress| match phase {
                        JointPhase::Velocity => callback(progress),
                        _ => ControlFlow::Continue(()),
                    });
                Ok(outcome?.velocity)
            })?;
            smooth.push((name, velocity));
        }
        comparison.show("models.png", 3)?;
        smooth.retain(|(name, _)| ["start", "rwi", "jfwi"].contains(name));
        pictures::image_gathers(valhall, &line, &smooth, output)
    }
}

/// In two dimensions, energy falls as one over the distance.
fn spreading(offset: f64) -> f64 {
    offset / 1000.0
}

/// What puts LAWI in the units of least squares. For a small delay `τ`, a trace of energy `E` has
/// `½·ω²·E·τ²` of the one, and about `½·τ²` of the other for each second of reflections.
fn least_squares_over_lawi(survey: &Survey<f32>, line: &OffsetMute, period: f64) -> Result<f64> {
    let (samples, dt) = (survey.scheme().samples(), survey.scheme().recording_dt());
    let (mut energy, mut length) = (0.0, 0.0);
    for (shot, observed) in survey.shots().iter().zip(survey.observed()) {
        let window = line.after::<f32>(&shot.offsets(), samples, dt)?;
        energy += f64::from((&window * observed).pow2().sum());
        length += f64::from(window.sum());
    }
    Ok((TAU / period).powi(2) * energy / length)
}
