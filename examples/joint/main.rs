//! Joint inversion of diving and reflected waves (Zhou 2015), on a model in Valhall's manner.

mod inversions;
mod reflector;
mod valhall;

use std::process::ExitCode;

use common::experiment::section;
use common::plot::{Figure, HeatMap, Markers, Range};
use common::{Output, Result};
use seismisfit::wave::Point;

/// Draws the gradients of FWI, RWI and JFWI over one reflector, then inverts a model with gas
/// layers that diving waves do not reach
#[derive(clap::Parser)]
struct Arguments {
    /// Compare least squares, AWI and LAWI from three ever smoother starts instead (Yong 2023)
    #[arg(long)]
    smooth_starts: bool,
    /// Rounds of impedance imaging and joint inversion
    #[arg(long, default_value_t = 10, conflicts_with = "smooth_starts")]
    rounds: usize,
    /// Iterations of each plain inversion
    #[arg(long, default_value_t = 40)]
    iterations: usize,
    /// Shots across the model
    #[arg(long, default_value_t = 8, value_parser = clap::value_parser!(u8).range(1..))]
    shots: u8,
    #[command(flatten)]
    output: Output,
}

fn main() -> ExitCode {
    common::run(|| {
        let Arguments { smooth_starts, rounds, iterations, shots, output } = clap::Parser::parse();
        output.create()?;
        if smooth_starts {
            return inversions::from_smooth_starts(shots.into(), iterations, &output);
        }
        draw_gradients(&output)?;
        inversions::joint(shots.into(), rounds, iterations, &output)
    })
}

fn draw_gradients(output: &Output) -> Result {
    let kilometres = |point: Point| [(point.x / 1000.0, point.z / 1000.0)];
    let spacing = reflector::SPACING / 1000.0;
    let gradients = reflector::gradients()?;
    // One scale for all, on which the peaks at the source and the receiver are clipped.
    let unit = 4.0 * gradients[3].1.pow2().mean().unwrap_or(1.0).sqrt();
    let panels = gradients.map(|(name, gradient)| {
        let map = HeatMap::new((gradient / unit).view(), "gradient (scaled)");
        section(name)
            .heat_map(map.spacing(spacing, spacing).range(Range::new(-1.0, 1.0)).diverging())
            .markers(Markers::sources(kilometres(reflector::SOURCE)))
            .markers(Markers::receivers(kilometres(reflector::RECEIVER)))
    });
    output.figure("gradients.png", &Figure::new(960).grid(2, 220, panels))
}
