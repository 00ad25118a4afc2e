//! A checkerboard from reflections, after example 2 of Warner and Guasch (2016).

use clap::Parser;
use common::experiment::Comparison;
use common::experiment::marine::{Known, Spread, record_end, wavelet};
use common::experiment::rival::{HELP, rivals};
use seismisfit::inversion::{Stage, SurveyObjective};
use seismisfit::ndarray::{Array2, s};
use seismisfit::wave::Model;

const DIM: (usize, usize) = (80, 144);
const SPACING: f64 = 62.5;
/// The cells along the side of a checker, and down to the sea bed.
const CHECKER: usize = 8;
const KNOWN: Known = Known { water: CHECKER, bounds: (1400.0, 2600.0) };
/// The depth of the turning rays, in cells.
const TURNING: usize = 3 * CHECKER;
/// The paper's penalty has a standard deviation of 5 % of the record.
const MISFITS: [(&str, &str); 1] =
    [("awi", "awi penalty=gaussian width=0.53 water_level=0.1 max_frequency=7")];

/// Inverts a checkerboard of ±10 % whose lower part no turning ray reaches, from a start that is
/// 7 % slow. It needs no data.
#[derive(Parser)]
struct Arguments {
    #[arg(long, help = HELP, value_delimiter = ',', default_value = "least_squares,awi,recipe")]
    misfits: Vec<String>,
    /// L-BFGS iterations for each misfit
    #[arg(long, default_value_t = 50)]
    iterations: usize,
    #[command(flatten)]
    output: common::Output,
}

/// A linear rise under the water, times `factor` of the checker's colour.
fn model(factor: impl Fn(bool) -> f64) -> seismisfit::Result<Model> {
    let velocity = Array2::from_shape_fn(DIM, |(row, column)| {
        let Some(below) = row.checked_sub(KNOWN.water) else { return 1500.0 };
        let trend = 1550.0 + 450.0 * below as f64 / (DIM.0 - KNOWN.water) as f64;
        (trend * factor((row / CHECKER + column / CHECKER).is_multiple_of(2))).max(1550.0)
    });
    Model::new(velocity, SPACING)
}

fn main() -> std::process::ExitCode {
    common::run(|| {
        let Arguments { misfits, iterations, output } = Arguments::parse();
        let rivals = rivals(&misfits, &MISFITS, 0.25)?;
        let (truth, start) = (model(|fast| if fast { 1.1 } else { 0.9 } / 0.93)?, model(|_| 1.0)?);
        let mut comparison = Comparison::new(&truth, &start, &output)?;

        let scheme = KNOWN.scheme(&truth, 7.5, 3)?.with_free_surface(true);
        let spread =
            Spread { shots: 18, receivers: 72, depths: (SPACING, 450.0), max_offset: 5000.0 };
        let survey =
            spread.survey(&truth, scheme, &wavelet(&scheme, 4.0, 0.6, [None, Some(5.0)])?)?;
        comparison.race(
            &rivals,
            (&survey, &KNOWN.for_recipe(&start, &scheme)?),
            iterations,
            &|misfit| {
                let objective = SurveyObjective::new(&survey, misfit.clone(), &start)
                    .with_window_before(&record_end(&scheme)?)?;
                Ok(vec![Stage::new(objective, KNOWN.optimizer(&start, iterations, (1.0, 2.0))?)])
            },
        )?;
        comparison.show("reflections.png", 3)?;
        comparison.print_part("below 1.5 km", s![TURNING.., ..])
    })
}
