//! A Gaussian lens that least squares cannot find, after Baek, Calandra and Demanet (2014).

use clap::Parser;
use common::experiment::{Comparison, lens};
use common::plot::{Figure, Markers};
use seismisfit::AnyMisfit;
use seismisfit::inversion::{Stage, SurveyObjective};

/// Each misfit's name and options.
const MISFITS: [(&str, &str); 5] = [
    ("least_squares", ""),
    ("awi", ""),
    ("lawi", "sigma=0.04 regularization=delta"),
    ("rgls", ""),
    ("warping", ""),
];

/// Inverts a Gaussian lens with five misfits, from a start whose arrivals are more than half a
/// period off. It needs no data.
#[derive(Parser)]
struct Arguments {
    /// Invert the slow lens in place of the fast one
    #[arg(long)]
    slow: bool,
    /// The misfits to compare
    #[arg(long, value_delimiter = ',', value_parser = MISFITS.map(|misfit| misfit.0),
          default_values = MISFITS.map(|misfit| misfit.0))]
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
        let Arguments { slow, misfits, iterations, smoothing, output } = Arguments::parse();
        let (truth, start) = lens::models(slow)?;
        let mut comparison = Comparison::new(&truth, &start, &output)?;
        let survey = lens::survey(&truth)?;
        let optimizer = lens::optimizer(iterations, smoothing)?;

        for (name, options) in
            MISFITS.into_iter().filter(|(name, _)| misfits.iter().any(|m| m == name))
        {
            let misfit: AnyMisfit = format!("{name} {options}").parse()?;
            let stage =
                Stage::new(SurveyObjective::new(&survey, misfit, &start), optimizer.clone());
            comparison.invert(name, vec![stage], iterations)?;
        }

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
