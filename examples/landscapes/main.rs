//! The two-trace experiments of Yong, Brossier and Métivier (2022) and Yong and others (2023).
//!
//! ```text
//! cargo run --release --example landscapes
//! ```

mod one_event;
mod regularization;
mod signals;
mod two_events;

use std::process::ExitCode;

use clap::Parser;
use common::plot::Figure;
use common::{Output, Result};
use seismisfit::Lawi;

/// Shows how each misfit changes as a 5 Hz event slides, grows or goes missing, and prints the
/// figures that the pictures show.
#[derive(Debug, Parser)]
#[command(name = "landscapes", allow_negative_numbers = true)]
struct Arguments {
    /// The standard deviation of LAWI's window, except where the experiment varies it
    #[arg(long, value_name = "SECONDS", default_value_t = 0.2)]
    sigma: f64,

    #[command(flatten)]
    output: Output,
}

/// A file's name, a title, and what prints the figures and draws the picture.
type Experiment = (&'static str, &'static str, fn(Lawi) -> Result<Figure>);

const EXPERIMENTS: [Experiment; 7] = [
    ("window_width", "The window's width (Yong 2023, fig. 1)", |_| one_event::window_width()),
    (
        "shift_and_amplitude",
        "Shift and amplitude (Yong 2023, fig. 5)",
        one_event::shift_and_amplitude,
    ),
    (
        "different_shifts",
        "Two events, two shifts (Yong 2023, fig. 6)",
        two_events::different_shifts,
    ),
    ("missing_event", "An unpredicted event (Yong 2023, fig. 7)", two_events::missing_event),
    (
        "regularized_filters",
        "Two regularizations (Yong 2022, fig. 1)",
        one_event::regularized_filters,
    ),
    (
        "regularized_basins",
        "The basin under each regularization (Yong 2022, fig. 2)",
        one_event::regularized_basins,
    ),
    (
        "regularized_missing_event",
        "An unpredicted event under each regularization (Yong 2022, fig. 3)",
        two_events::regularized_missing_event,
    ),
];

fn main() -> ExitCode {
    common::run(|| {
        let Arguments { sigma, output } = Arguments::parse();
        let lawi = Lawi::new(sigma)?;
        output.create()?;
        let progress = common::progress_bar("experiments", EXPERIMENTS.len());
        for (name, title, experiment) in EXPERIMENTS {
            progress.suspend(|| {
                println!("\n{title}");
                output.figure(&format!("{name}.png"), &experiment(lawi.clone())?.title(title))
            })?;
            progress.inc(1);
        }
        Ok(())
    })
}
