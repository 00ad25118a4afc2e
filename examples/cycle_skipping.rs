//! A Gaussian lens that least squares cannot find, after Baek, Calandra and Demanet (2014).

use clap::Parser;
use common::experiment::rival::{HELP, rivals};
use common::experiment::{Comparison, lens};
use common::plot::{Figure, Markers};
use seismisfit::inversion::{Stage, SurveyObjective};
use seismisfit::{AnyMisfit, AugmentedLeastSquares, LeastSquares};

const KNOWN: [(&str, &str); 1] = [("lawi", "lawi sigma=0.04 regularization=delta")];
/// The cut-offs, in hertz, through which `augmented_least_squares` rises if it is given none.
const SWEEP: [f64; 2] = [4.0, 10.0];

/// Inverts a Gaussian lens with several misfits, from a start whose arrivals are more than half a
/// period off. It needs no data.
#[derive(Parser)]
struct Arguments {
    /// Invert the slow lens in place of the fast one
    #[arg(long)]
    slow: bool,
    /// Invert the noisy lens, and finish with half as many iterations of least squares
    #[arg(long, conflicts_with = "slow")]
    noisy: bool,
    #[arg(long, help = HELP, value_delimiter = ',', default_value = "least_squares,awi,lawi,rgls,warping",
          default_value_if("noisy", "true", "least_squares,rgls,interpolated_rgls,augmented_least_squares,recipe"))]
    misfits: Vec<String>,
    /// L-BFGS iterations for each misfit
    #[arg(long, default_value_t = lens::ITERATIONS)]
    iterations: usize,
    /// The standard deviation of the Gaussian that smooths each update
    #[arg(long, value_name = "CELLS", default_value_t = lens::SMOOTHING)]
    smoothing: f64,
    #[command(flatten)]
    output: common::Output,
}

fn main() -> std::process::ExitCode {
    common::run(|| {
        let Arguments { slow, noisy, misfits, iterations, smoothing, output } = Arguments::parse();
        let rivals = rivals(&misfits, &KNOWN, lens::PEAK_FREQUENCY.recip())?;
        let (truth, start) = if noisy { lens::noisy_models()? } else { lens::models(slow)? };
        let mut comparison = Comparison::new(&truth, &start, &output)?;
        let survey = lens::survey(&truth)?;

        let stage = |misfit: AnyMisfit, iterations| -> common::Result<_> {
            let objective = SurveyObjective::new(&survey, misfit, &start);
            Ok(Stage::new(objective, lens::optimizer(iterations, smoothing)?))
        };
        let finish = if noisy { iterations / 2 } else { 0 };
        let options = lens::recipe_options()?;
        comparison.race(&rivals, (&survey, &options), iterations + finish, &|misfit| {
            let (augmented, mut stages) = (AugmentedLeastSquares::new(), Vec::new());
            if misfit.downcast_ref() == Some(&augmented) {
                for cutoff in SWEEP {
                    let misfit = augmented.clone().with_cutoff(cutoff)?;
                    stages.push(stage(misfit.into(), iterations / SWEEP.len())?);
                }
            } else {
                stages.push(stage(misfit.clone(), iterations)?);
            }
            if noisy {
                stages.push(stage(LeastSquares::new().into(), finish)?);
            }
            Ok(stages)
        })?;

        let mut panels = comparison.panels();
        let sources = survey.shots().iter().map(|shot| (shot.source.x / 1e3, shot.source.z / 1e3));
        let truth = panels.remove(0).markers(Markers::sources(sources));
        panels.insert(0, truth);
        panels.push(comparison.history());
        output.figure("cycle_skipping.png", &Figure::new(1360).grid(4, 290, panels))?;
        comparison.print_table();
        Ok(())
    })
}
