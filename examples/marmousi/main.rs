//! The Marmousi model from a one-dimensional start, after Warner and Guasch (2016).

mod setting;

use std::path::PathBuf;

use clap::Parser;
use common::experiment::Comparison;
use common::experiment::data::MARMOUSI_HELP;
use common::experiment::marine::turned;
use seismisfit::inversion::{Lbfgs, Stage, Survey, SurveyObjective};
use seismisfit::ndarray::{Array2, s};
use seismisfit::wave::Model;
use seismisfit::{AnyMisfit, LeastSquares, OffsetMute, Wrap};
use setting::{DURATION, SEABED, Setting, WAVELET_DELAY};

/// Inverts the Marmousi model from a start that depends on depth alone, with next to no energy
/// below 3 Hz. Every misfit goes through the same stages, and hands over to least squares.
#[derive(Parser)]
struct Arguments {
    #[arg(help = MARMOUSI_HELP)]
    path: PathBuf,
    /// The misfits to compare; lawi is of zero type
    #[arg(long, value_delimiter = ',', default_value = "least_squares,awi,lawi",
          value_parser = ["least_squares", "awi", "lawi", "lawi_delta"])]
    misfits: Vec<String>,
    /// Add noise with this many times the rms amplitude of each trace
    #[arg(long, value_name = "RATIO", default_value_t = 0.0)]
    noise: f64,
    /// Invert with a wavelet whose phase is 90° from the true one
    #[arg(long)]
    turn_wavelet: bool,
    /// Estimate the wavelet afresh before each of the finishing stages
    #[arg(long)]
    estimate_wavelet: bool,
    /// Use a 60 m grid, fewer shots and no energy above 7 Hz, which is several times quicker
    #[arg(long)]
    coarse: bool,
    #[command(flatten)]
    output: common::Output,
}

/// One stage, tuned on this model.
struct Leg {
    iterations: usize,
    data: Data,
    /// The smoothing of the updates in metres, down and across.
    smoothing: (f64, f64),
}

enum Data {
    /// The misfit under test sees what arrives up to `lag` after a line at 1700 m/s. That leaves
    /// out the waves guided by the water, which are the loudest and say the least about depth.
    Early { lag: f64, sigma: f64 },
    /// Least squares sees the whole record, up to this frequency.
    Whole { low_pass: f64 },
}

const LEGS: [Leg; 4] = [
    Leg { iterations: 30, data: Data::Early { lag: 0.0, sigma: 0.6 }, smoothing: (120.0, 420.0) },
    Leg { iterations: 20, data: Data::Early { lag: 0.4, sigma: 0.3 }, smoothing: (60.0, 180.0) },
    Leg { iterations: 40, data: Data::Whole { low_pass: 5.0 }, smoothing: (45.0, 120.0) },
    Leg { iterations: 30, data: Data::Whole { low_pass: 10.0 }, smoothing: (20.0, 45.0) },
];

/// What all the stages share.
struct Inversion {
    setting: Setting,
    survey: Survey<f32>,
    start: Model,
    estimate_wavelet: bool,
}

impl Inversion {
    fn misfit(&self, name: &str, sigma: f64) -> seismisfit::Result<AnyMisfit> {
        let filter = format!("water_level=0.3 max_frequency={}", self.setting.max_frequency);
        let local = format!("lawi {filter} sigma={sigma} hop={} energy_level=0.1", sigma / 2.0);
        match name {
            "awi" => format!("awi {filter}").parse(),
            "lawi" => local.parse(),
            "lawi_delta" => format!("{local} regularization=delta").parse(),
            _ => name.parse(),
        }
    }

    fn stage<'a>(&'a self, name: &'a str, leg: &'a Leg) -> Stage<'a> {
        Stage::deferred(move |velocity| {
            let spacing = self.start.spacing();
            let model = Model::new(velocity.to_owned(), spacing)?;
            let end = DURATION - 0.3;
            let (objective, mute, mut weights) = match leg.data {
                Data::Early { lag, sigma } => {
                    let first = WAVELET_DELAY + lag;
                    let mute =
                        OffsetMute::from_picks([(0.0, first), (1700.0 * (end - first), end)]);
                    let objective =
                        SurveyObjective::new(&self.survey, self.misfit(name, sigma)?, &model);
                    let by_depth =
                        Array2::from_shape_fn(model.dim(), |(row, _)| (row as f64).sqrt());
                    (objective, mute?, by_depth)
                }
                Data::Whole { low_pass } => {
                    let misfit = LeastSquares::new().bandpassed(None, low_pass)?.into();
                    let mut objective = SurveyObjective::new(&self.survey, misfit, &model)
                        .with_offset_weights(|offset| offset / 1000.0)?;
                    if self.estimate_wavelet {
                        objective =
                            objective.with_wavelet(&self.survey.estimate_wavelet(&model, 1e-4)?);
                    }
                    let by_light = (self.survey.pseudo_hessian(&model)? + 1e-3).recip();
                    (objective, OffsetMute::from_picks([(0.0, end)])?, by_light)
                }
            };
            weights.slice_mut(s![..(SEABED / spacing).ceil() as usize, ..]).fill(0.0);
            let optimizer = Lbfgs::new(leg.iterations)
                .with_bounds(1400.0, 4800.0)?
                .with_max_change(0.05)?
                .with_preconditioner(weights)?
                .with_smoothing(leg.smoothing.0 / spacing, leg.smoothing.1 / spacing)?;
            Ok((objective.with_window_before(&mute.with_taper(0.6)?)?, optimizer))
        })
    }
}

fn main() -> std::process::ExitCode {
    common::run(|| {
        let arguments = Arguments::parse();
        let setting = if arguments.coarse { Setting::COARSE } else { Setting::FINE };
        let truth = setting.true_model(&arguments.path)?;
        let start = setting::start_model(&truth)?;
        let mut survey = setting.with_noise(&setting.survey(&truth)?, arguments.noise)?;
        if arguments.turn_wavelet {
            let turned = turned(&survey.shots()[0].wavelet);
            survey = survey.with_wavelet(&turned);
        }

        let inversion =
            Inversion { setting, survey, start, estimate_wavelet: arguments.estimate_wavelet };
        let mut comparison = Comparison::new(&truth, &inversion.start, &arguments.output)?;
        for name in &arguments.misfits {
            let stages = LEGS.iter().map(|leg| inversion.stage(name, leg)).collect();
            comparison.invert(name, stages, LEGS.iter().map(|leg| leg.iterations).sum())?;
        }

        comparison.show("marmousi.png", 2)
    })
}
