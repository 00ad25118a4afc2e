//! Yong 2023, section 5.1, and Yong 2022, fig. 7: misfits from ever smoother starts.

use common::experiment::Comparison;
use common::experiment::marine::record_end;
use common::experiment::rival::{HELP, rivals};
use common::plot::Figure;
use common::{Output, Result};
use seismisfit::OffsetMute;
use seismisfit::inversion::{Stage, SurveyObjective};

use crate::valhall::Valhall;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Density {
    True,
    Smooth,
    Uniform,
}

#[derive(clap::Args)]
#[command(next_help_heading = "With --smooth-starts")]
pub struct Starts {
    /// The standard deviation of each start's smoothing
    #[arg(
        long,
        value_name = "METRES",
        value_delimiter = ',',
        default_value = "125,400,500",
        requires = "smooth_starts"
    )]
    starts: Vec<f64>,
    #[arg(long, help = HELP, value_delimiter = ',', default_value = "least_squares,awi,lawi,lawi_delta", requires = "smooth_starts")]
    misfits: Vec<String>,
    /// The density in which the inversions run
    #[arg(long, value_enum, default_value = "true", requires = "smooth_starts")]
    density: Density,
    /// Iterations on the direct and diving waves alone, before those on all data
    #[arg(long, default_value_t = 0, requires = "smooth_starts")]
    early_iterations: usize,
    /// The standard deviation, downwards, of the Gaussian that smooths each update. Across, it is
    /// four times that
    #[arg(long, value_name = "METRES", default_value_t = 25.0, requires = "smooth_starts")]
    smoothing: f64,
}

impl Starts {
    pub fn run(&self, valhall: &Valhall, iterations: usize, output: &Output) -> Result {
        // The paper's settings, with its `sigma` of 1.75 periods.
        let (period, top) = (valhall.frequency().recip(), valhall.max_frequency());
        let awi = format!("awi water_level=1e-3 max_frequency={top}");
        let lawi = format!("l{awi} sigma={} energy_level=0.01", 1.75 * period);
        let delta = format!("{lawi} regularization=delta");
        let gained =
            format!("gained lawi sigma={} max_frequency={top} regularization=delta", 1.75 * period);
        let known =
            [("awi", &*awi), ("lawi", &lawi), ("lawi_delta", &delta), ("lawi_gained", &gained)];
        let rivals = rivals(&self.misfits, &known, period)?;

        let truth = valhall.smoothed(0.0)?;
        let survey = valhall.survey(&truth, f64::INFINITY)?;
        let early =
            OffsetMute::linear(valhall.delay() + 1.5 * period, 1700.0)?.with_taper(period)?;
        let legs = [(self.early_iterations, early), (iterations, record_end(survey.scheme())?)];
        let mut columns = Vec::new();
        for &width in &self.starts {
            let start = valhall.smoothed(width)?;
            let start = match self.density {
                Density::True => start.with_density(truth.density().to_owned())?,
                Density::Smooth => start,
                Density::Uniform => start.with_density(valhall.uniform_density())?,
            };
            let output = Output { out: output.out.join(format!("start_{width}")) };
            let mut comparison = Comparison::new(&truth, &start, &output)?;
            let options = valhall.known().for_recipe(&start, survey.scheme())?;
            comparison.race(&rivals, (&survey, &options), legs[0].0 + legs[1].0, &|misfit| {
                let stage = |(iterations, line): &(usize, OffsetMute)| {
                    let objective = SurveyObjective::new(&survey, misfit.clone(), &start);
                    let optimizer = valhall.optimizer(
                        &start,
                        *iterations,
                        self.smoothing,
                        4.0 * self.smoothing,
                    )?;
                    Ok(Stage::new(objective.with_window_before(line)?, optimizer))
                };
                legs.iter().filter(|leg| leg.0 > 0).map(stage).collect()
            })?;
            println!("\nFrom the model smoothed over {width} m:");
            comparison.print_table();
            columns.push(comparison.panels());
        }
        let rows = 1..rivals.len() + 2;
        let panels = rows.flat_map(|row| columns.iter().map(move |column| column[row].clone()));
        let figure = Figure::new(400 * columns.len() as u32).grid(columns.len(), 175, panels);
        output.figure("smooth_starts.png", &figure)
    }
}
