//! Joint inversion of diving and reflected waves (Zhou 2015), on a model in Valhall's manner.

mod cycles;
mod pictures;
mod reflector;
mod smooth_starts;
mod valhall;

use std::process::ExitCode;

/// Draws the gradients of FWI, RWI and JFWI over reflectors, then inverts a model with gas layers
/// that diving waves do not reach
#[derive(clap::Parser)]
struct Arguments {
    /// Compare misfits from ever smoother starts instead (Yong 2022 and 2023)
    #[arg(long)]
    smooth_starts: bool,
    /// Iterations of each plain inversion
    #[arg(long, default_value_t = 40)]
    iterations: usize,
    #[command(flatten)]
    output: common::Output,
    #[command(flatten)]
    valhall: valhall::Valhall,
    #[command(flatten)]
    cycles: cycles::Cycles,
    #[command(flatten)]
    starts: smooth_starts::Starts,
}

fn main() -> ExitCode {
    common::run(|| {
        let Arguments { smooth_starts, iterations, output, valhall, cycles, starts } =
            clap::Parser::parse();
        output.create()?;
        if smooth_starts {
            return starts.run(&valhall, iterations, &output);
        }
        pictures::one_trace(&output)?;
        cycles.run(&valhall, iterations, &output)
    })
}
