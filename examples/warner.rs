//! Examples 1 and 3 of Warner and Guasch (2016), with their own model, start, wavelet and penalty.

use std::path::PathBuf;

use clap::Parser;
use common::Result;
use common::experiment::Comparison;
use common::experiment::data::{MARMOUSI_HELP, coarsened, read_marmousi};
use common::experiment::marine::{Known, Spread, record_end, turned, wavelet};
use common::experiment::rival::{HELP, rivals};
use seismisfit::inversion::{Parametrization, Stage, SurveyObjective, gardner_density, smooth};
use seismisfit::ndarray::{Array2, s};
use seismisfit::wave::Model;
use seismisfit::{AnyMisfit, Wrap};

const SPACING: f64 = 40.0;
const KNOWN: Known = Known { water: 3, bounds: (1400.0, 5000.0) };
/// The paper's penalty has a standard deviation of 5 % of the record.
const MISFITS: [(&str, &str); 2] = [
    ("awi", "awi penalty=gaussian width=0.32 water_level=0.1 max_frequency=15"),
    ("awi_gained", "gained awi penalty=gaussian width=0.32 water_level=0.1 max_frequency=15"),
];
/// The low-pass filters of example 3, in hertz.
const BANDS: [f64; 6] = [4.0, 5.0, 6.0, 8.0, 10.0, 12.0];

/// Inverts the Marmousi model with no mute, with Gardner's density, from a start that depends on
/// depth alone.
#[derive(Parser)]
struct Arguments {
    #[arg(help = MARMOUSI_HELP)]
    path: PathBuf,
    #[arg(long, help = HELP, value_delimiter = ',', default_value = "least_squares,awi,recipe")]
    misfits: Vec<String>,
    /// Start from the true model smoothed, and go through six bands
    #[arg(long)]
    smooth_start: bool,
    /// Invert with a wavelet whose phase is 90° from the true one
    #[arg(long)]
    turn_wavelet: bool,
    /// Take out the wavelet's energy below this frequency, which the paper does not
    #[arg(long, value_name = "HERTZ")]
    low_cut: Option<f64>,
    /// Shots across the model; the paper has 91
    #[arg(long, default_value_t = 24)]
    shots: usize,
    /// L-BFGS iterations for each misfit, in all
    #[arg(long, default_value_t = 120)]
    iterations: usize,
    #[command(flatten)]
    output: common::Output,
}

/// The model of this velocity under the water, with Gardner's density.
fn model(mut velocity: Array2<f64>) -> Result<Model> {
    velocity.slice_mut(s![..KNOWN.water, ..]).fill(1500.0);
    let density = gardner_density(velocity.view())?;
    Ok(Model::new(velocity, SPACING)?.with_density(density)?)
}

fn main() -> std::process::ExitCode {
    common::run(|| {
        let given = Arguments::parse();
        let rivals = rivals(&given.misfits, &MISFITS, 0.13)?;
        // The paper's model is the whole of the file, at two thirds of its size.
        let truth = model(coarsened(read_marmousi(&given.path)?.slice(s![..400, ..1536]), 8))?;
        let start = model(match given.smooth_start {
            true => smooth(truth.velocity().recip().view(), 3.0, 3.0)?.recip(),
            false => Array2::from_shape_fn(truth.dim(), |(row, _)| match row as f64 * SPACING {
                depth @ ..1000.0 => 1550.0 + 1000.0 * (depth - 120.0) / 880.0,
                depth => 2550.0 + 0.7 * (depth - 1000.0),
            }),
        })?;
        let mut comparison = Comparison::new(&truth, &start, &given.output)?;

        let scheme = KNOWN.scheme(&truth, 4.5, 5)?.with_free_surface(true);
        let top = if given.smooth_start { 12.0 } else { 10.0 };
        let wavelet = wavelet(&scheme, 10.0, 0.4, [given.low_cut, Some(top)])?;
        let spread =
            Spread { shots: given.shots, receivers: 96, depths: (37.5, 37.5), max_offset: 8000.0 };
        let mut survey = spread.survey(&truth, scheme, &wavelet)?;
        if given.turn_wavelet {
            survey = survey.with_wavelet(&turned(&wavelet));
        }

        let stage = |misfit: AnyMisfit, iterations, smoothing| -> Result<_> {
            let objective = SurveyObjective::new(&survey, misfit, &start)
                .with_parametrization(Parametrization::VelocityWithGardner)
                .with_window_before(&record_end(&scheme)?)?;
            Ok(Stage::new(objective, KNOWN.optimizer(&start, iterations, smoothing)?))
        };
        let options = KNOWN.for_recipe(&start, &scheme)?;
        comparison.race(&rivals, (&survey, &options), given.iterations, &|misfit| {
            let in_band = |&top: &f64| {
                let misfit = misfit.clone().bandpassed(None, top)?;
                stage(misfit.into(), given.iterations / BANDS.len(), (0.5, 1.5))
            };
            // With a quarter of the paper's shots, the first updates need smoothing.
            let smoothed = |&widths: &_| stage(misfit.clone(), given.iterations / 3, widths);
            match given.smooth_start {
                true => BANDS.iter().map(in_band).collect(),
                false => [(3.0, 12.0), (1.5, 5.0), (0.5, 1.5)].iter().map(smoothed).collect(),
            }
        })?;
        comparison.show("warner.png", 2)
    })
}
