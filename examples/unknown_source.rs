//! A lens from data whose wavelet and origin times are not known, as an earthquake's are not.

use clap::Parser;
use common::experiment::rival::{HELP, rivals};
use common::experiment::{Comparison, lens, marine};
use seismisfit::inversion::{Stage, Survey, SurveyObjective};
use seismisfit::{AnyMisfit, LeastSquares};

/// How late each shot truly fires, in seconds. A period is 0.04.
const ORIGINS: [f64; 12] =
    [0.03, -0.02, 0.05, 0.01, 0.04, -0.01, 0.06, 0.02, 0.0, 0.045, -0.015, 0.035];

/// Inverts a mild lens with a wavelet of the wrong frequency and phase, and wrong origin times.
/// Least squares with the true sources is the control.
#[derive(Parser)]
struct Arguments {
    #[arg(long, help = HELP, value_delimiter = ',',
          default_value = "least_squares,traveltime,double_difference,source_independent")]
    misfits: Vec<String>,
    /// L-BFGS iterations for each misfit
    #[arg(long, default_value_t = lens::ITERATIONS)]
    iterations: usize,
    #[command(flatten)]
    output: common::Output,
}

fn main() -> std::process::ExitCode {
    common::run(|| {
        let Arguments { misfits, iterations, output } = Arguments::parse();
        let rivals = rivals(&misfits, &[], lens::PEAK_FREQUENCY.recip())?;
        let (truth, start) = (lens::lens(5000.0, 300.0)?, lens::lens(5000.0, 0.0)?);
        let mut comparison = Comparison::new(&truth, &start, &output)?;

        let assumed = lens::survey(&start)?;
        let (scheme, mut fired) = (*assumed.scheme(), assumed.shots().to_vec());
        for (shot, origin) in fired.iter_mut().zip(ORIGINS) {
            shot.wavelet =
                marine::turned(&marine::wavelet(&scheme, 20.0, 0.07 + origin, [None; 2])?);
        }
        let known = Survey::<f32>::simulate(scheme, fired, &truth)?;
        let unknown = Survey::new(scheme, assumed.shots().to_vec(), known.observed().to_vec())?;

        let optimizer = lens::optimizer(iterations, 2.0 * lens::SMOOTHING)?;
        let stages = |survey, misfit: AnyMisfit| {
            vec![Stage::new(SurveyObjective::new(survey, misfit, &start), optimizer.clone())]
        };
        comparison.invert(
            "known_source",
            stages(&known, LeastSquares::new().into()),
            iterations,
        )?;
        comparison.race(&rivals, (&unknown, &lens::recipe_options()?), iterations, &|misfit| {
            Ok(stages(&unknown, misfit.clone()))
        })?;
        comparison.show("unknown_source.png", 4)
    })
}
