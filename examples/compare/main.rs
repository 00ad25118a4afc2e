//! Every misfit through the same trials: the table and the picture of `docs/choosing.md`.
//!
//! ```text
//! cargo run --release --example compare -- --lens
//! ```

mod contenders;
mod inversion;
mod traces;

use std::process::ExitCode;

use clap::Parser;
use clap::builder::PossibleValuesParser;
use common::plot::{BLACK, Figure, Line, ORANGE, Panel, Range};
use common::{Output, Result};
use contenders::Contender;
use inversion::Lens;
use seismisfit::LeastSquares;

/// Puts misfits through the same trials, prints a table of the results and draws their basins.
#[derive(Debug, Parser)]
#[command(name = "compare")]
struct Arguments {
    /// The misfits to try [default: all]
    #[arg(long, value_delimiter = ',')]
    #[arg(value_parser = PossibleValuesParser::new(Contender::all().iter().map(Contender::label)))]
    misfits: Vec<String>,

    /// Also invert for the Gaussian lens with each, which takes minutes
    #[arg(long)]
    lens: bool,

    #[command(flatten)]
    output: Output,
}

const COLUMNS: [&str; 8] = [
    "basin, one event (ms)",
    "basin, two (ms)",
    "amplitude (ms)",
    "phase (ms)",
    "noise (ms)",
    "missing event (ms)",
    "lens error (%)",
    "cost",
];

fn main() -> ExitCode {
    common::run(|| compare(&Arguments::parse()))
}

fn compare(Arguments { misfits, lens, output }: &Arguments) -> Result {
    output.create()?;
    let mut contenders = Contender::all();
    contenders.retain(|contender| misfits.is_empty() || misfits.contains(&contender.label()));
    let lens = lens.then(Lens::new).transpose()?;

    println!("| {:<25} | {} |", "misfit", COLUMNS.join(" | "));
    println!("|{:-<27}|{}", "", COLUMNS.map(|name| "-".repeat(name.len() + 1) + ":|").concat());
    let progress = common::progress_bar("misfits", contenders.len());
    let mut panels = Vec::new();
    for contender in &contenders {
        let (label, misfit) = (contender.label(), contender.misfit(traces::FREQUENCY)?);
        progress.set_message(label.clone());
        let basins = traces::basins(&misfit)?;
        let widths = basins.iter().map(|basin| traces::half_width(basin));
        let mut cells: Vec<_> = widths.chain(traces::biases(&misfit)?).map(milliseconds).collect();
        cells.push(match &lens {
            Some(lens) => format!("{:.2}", lens.error(contender)?),
            None => String::new(),
        });
        cells.push(two_digits(traces::cost(&misfit)? / traces::cost(&LeastSquares::new().into())?));

        let cells =
            cells.iter().zip(COLUMNS).map(|(cell, name)| format!(" {cell:>0$} |", name.len()));
        progress.suspend(|| println!("| {label:<25} |{}", cells.collect::<String>()));
        panels.push(basin_panel(label, &basins));
        progress.inc(1);
    }
    drop(progress);
    let figure = Figure::new(1000)
        .title("One event slides: alone (orange), or beside a second that stays (black)");
    output.figure("basins.png", &figure.grid(4, 170, panels))
}

/// A time in the table. One at the end of the scan may lie beyond it.
fn milliseconds(seconds: f64) -> String {
    let sign = if seconds > traces::REACH - 0.1 * traces::STEP { "≥" } else { "" };
    format!("{sign}{:.0}", 1e3 * seconds)
}

/// A ratio of times, with no more digits than it can be trusted to.
fn two_digits(ratio: f64) -> String {
    let unit = 10f64.powf((ratio.log10().floor() - 1.0).max(0.0));
    format!("{:.0}", (ratio / unit).round() * unit)
}

fn basin_panel(title: String, basins: &[Vec<f64>; 2]) -> Panel {
    let styles = [(ORANGE, 4.0), (BLACK, 1.2)];
    let lines = basins.iter().zip(styles).map(|(values, (color, width))| {
        let Range { low, high } = Range::of(values);
        let scaled: Vec<_> = values.iter().map(|value| (value - low) / (high - low)).collect();
        Line::sampled("", -traces::REACH, traces::STEP, &scaled).color(color).width(width)
    });
    Panel::new(title, "shift (s)", "scaled value").lines(lines)
}
