//! The smoothed Marmousi model in transmission, after Baek, Calandra and Demanet (2014).

use std::path::PathBuf;

use clap::Parser;
use common::experiment::Comparison;
use common::experiment::data::{MARMOUSI_HELP, coarsened, read_marmousi};
use common::experiment::marine::{Known, wavelet};
use common::experiment::rival::{HELP, rivals};
use common::plot::{Figure, Line, Panel};
use common::{Output, Result};
use seismisfit::inversion::{Lbfgs, RecipeOptions, Stage, Survey, SurveyObjective, smooth};
use seismisfit::ndarray::{Array2, s};
use seismisfit::registration::Registration;
use seismisfit::wave::{Model, Point, Shot};
use seismisfit::{AnyMisfit, LeastSquares};

const SPACING: f64 = 37.5;
const FREQUENCY: f64 = 7.0;
const KNOWN: Known = Known { water: 0, bounds: (1400.0, 5000.0) };
const SHOTS: usize = 7;

/// Inverts the smoothed Marmousi model from shots on top and receivers below and at the sides. Each
/// misfit hands over to least squares. It also registers two traces of the sharp model.
#[derive(Parser)]
struct Arguments {
    #[arg(help = MARMOUSI_HELP)]
    path: PathBuf,
    #[arg(long, help = HELP, value_delimiter = ',',
          default_value = "least_squares,rgls,interpolated_rgls,recipe")]
    misfits: Vec<String>,
    /// L-BFGS iterations for each misfit, and then for least squares
    #[arg(long, default_value_t = 45)]
    iterations: usize,
    #[command(flatten)]
    output: Output,
}

fn main() -> std::process::ExitCode {
    common::run(|| {
        let Arguments { path, misfits, iterations, output } = Arguments::parse();
        let rivals = rivals(&misfits, &[], FREQUENCY.recip())?;
        let sharp = coarsened(read_marmousi(&path)?.slice(s![..400, 500..1300]), 5);
        register_traces(&sharp, &output)?;

        let truth = Model::new(smooth(sharp.recip().view(), 4.0, 4.0)?.recip(), SPACING)?;
        let by_depth = |(row, _)| 1500.0 + 0.5 * SPACING * row as f64;
        let start = Model::new(Array2::from_shape_fn(truth.dim(), by_depth), SPACING)?;
        let mut comparison = Comparison::new(&truth, &start, &output)?;
        let survey = survey(&truth)?;

        let (lowest, highest) = KNOWN.bounds;
        let stage = |misfit: AnyMisfit, smoothing| -> Result<_> {
            let optimizer = Lbfgs::new(iterations).with_bounds(lowest, highest)?;
            let objective = SurveyObjective::new(&survey, misfit, &start);
            Ok(Stage::new(objective, optimizer.with_smoothing(smoothing, smoothing)?))
        };
        let options = RecipeOptions::new().with_bounds(lowest, highest)?.without_preconditioner();
        comparison.race(&rivals, (&survey, &options), 2 * iterations, &|misfit| {
            Ok(vec![stage(misfit.clone(), 8.0)?, stage(LeastSquares::new().into(), 4.0)?])
        })?;
        comparison.show("transmission.png", 3)
    })
}

/// The receivers run down the left side, along the bottom and up the right side.
fn survey(truth: &Model) -> Result<Survey<f32>> {
    let (bottom, right) = (truth.dim().0 - 2, truth.dim().1 - 2);
    let node =
        |row: usize, column: usize| Point::new(column as f64 * SPACING, row as f64 * SPACING);
    let edge = ((1..bottom).map(|row| node(row, 1)))
        .chain((1..right).map(|column| node(bottom, column)))
        .chain((1..=bottom).rev().map(|row| node(row, right)));
    let scheme = KNOWN.scheme(truth, 4.0, 4)?;
    let wavelet = wavelet(&scheme, FREQUENCY, 0.2, [None; 2])?;
    let sources = (0..SHOTS).map(|shot| node(1, right * (2 * shot + 1) / (2 * SHOTS)));
    let shots = sources.map(|source| Shot::new(source, edge.clone().step_by(4), wavelet.clone()));
    Ok(Survey::simulate(scheme, shots.collect(), truth)?)
}

/// The paper's third registration: a trace of the model, and one of the model less `0.15·z`.
fn register_traces(sharp: &Array2<f64>, output: &Output) -> Result {
    let trace = |slope: f64| -> Result<_> {
        let slower = |(row, column)| sharp[[row, column]] - slope * SPACING * row as f64;
        let model = Model::new(Array2::from_shape_fn(sharp.dim(), slower), SPACING)?;
        let scheme = KNOWN.scheme(&model, 3.0, 1)?;
        let wavelet = wavelet(&scheme, FREQUENCY, 0.2, [None; 2])?;
        let shot = Shot::new(Point::new(2000.0, SPACING), [Point::new(4000.0, 2900.0)], wavelet);
        let survey = Survey::<f32>::simulate(scheme, vec![shot], &model)?;
        Ok((survey.observed()[0].row(0).to_vec(), scheme.dt()))
    };
    let ((predicted, dt), (observed, _)) = (trace(0.15)?, trace(0.0)?);
    let found = Registration::new().register(&predicted, &observed, dt)?;
    let norm = |trace: &mut dyn Iterator<Item = f32>| trace.map(|x| x * x).sum::<f32>().sqrt();
    let before = norm(&mut predicted.iter().zip(&observed).map(|(p, d)| p - d))
        / norm(&mut observed.iter().copied());
    println!("mismatch: {before:.2} as simulated, {:.2} once registered", found.mismatch);

    let panel = |title| {
        Panel::new(title, "time (s)", "pressure")
            .line(Line::sampled("observed", 0.0, dt, &observed))
    };
    let panels = [
        panel("As simulated").line(Line::sampled("predicted", 0.0, dt, &predicted)),
        panel("Registered").line(Line::sampled("predicted, warped", 0.0, dt, &found.warped)),
    ];
    output.figure("registration.png", &Figure::new(900).grid(1, 230, panels))
}
