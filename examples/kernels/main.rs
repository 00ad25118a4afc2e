//! Adjoint sources and sensitivity kernels of five misfits: figures 2 and 3 of Yong et al. (2023).

mod transmission;

use clap::Parser;
use common::experiment::{section, title};
use common::plot::{BLACK, BLUE, Figure, HeatMap, Line, Markers, Panel, RED, Range};
use transmission::{DT, MISFITS, RECEIVER, SOURCE, SPACING, START, Sensitivity, TARGETS, trace};

/// Draws which way each misfit would move a uniform model, towards a slower and a faster target
/// that are both a period or more away. It needs no data.
#[derive(Parser)]
struct Arguments {
    #[command(flatten)]
    output: common::Output,
}

/// A trace scaled to peak at 1.
fn wiggle(label: &str, samples: &[f32]) -> Line {
    let peak = samples.iter().fold(0.0, |peak, sample| sample.abs().max(peak));
    Line::sampled(label, 0.0, DT, &samples.iter().map(|sample| sample / peak).collect::<Vec<_>>())
}

fn against_time(title: String, lines: impl IntoIterator<Item = Line>) -> Panel {
    Panel::new(title, "time (s)", "scaled amplitude").lines(lines).x_range(Range::new(0.6, 2.2))
}

fn kernel(title: String, sensitivity: &Sensitivity) -> Panel {
    let map = HeatMap::new(sensitivity.kernel.view(), "scaled gradient").diverging();
    section(title)
        .heat_map(map.spacing(SPACING / 1e3, SPACING / 1e3).range(Range::new(-1.0, 1.0)))
        .markers(Markers::sources([(SOURCE.x / 1e3, SOURCE.z / 1e3)]))
        .markers(Markers::receivers([(RECEIVER.x / 1e3, RECEIVER.z / 1e3)]))
}

fn main() -> std::process::ExitCode {
    common::run(|| {
        let Arguments { output } = Arguments::parse();
        output.create()?;
        let traces = [
            wiggle("slow target", &trace(TARGETS[0])?).color(RED),
            wiggle("fast target", &trace(TARGETS[1])?).color(BLUE),
            wiggle("start", &trace(START)?).color(BLACK),
        ];
        let mut sources = vec![against_time("Traces".into(), traces)];
        let (mut kernels, mut table) = (Vec::new(), String::new());

        let bar = common::progress_bar("kernels", MISFITS.len());
        for misfit @ (name, _) in MISFITS {
            let [slow, fast] = TARGETS.map(|target| Sensitivity::new(misfit, target));
            let (slow, fast) = (slow?, fast?);
            let lines = [(&slow, RED), (&fast, BLUE)]
                .map(|(found, color)| wiggle("", &found.adjoint_source).color(color));
            sources.push(against_time(format!("{}: adjoint source", title(name)), lines));
            let short = title(name.trim_start_matches("penalized_"));
            kernels.push(
                [("slow", &slow), ("fast", &fast)]
                    .map(|(target, found)| kernel(format!("{short}, {target} target"), found)),
            );
            let [slow, fast] = [slow, fast].map(|found| found.mean_in_first_fresnel_zone());
            let verdict = if slow > 0.0 && fast < 0.0 { "yes" } else { "no" };
            table += &format!("{name:<24} {slow:>+12.3} {fast:>+12.3} {verdict:>11}\n");
            bar.inc(1);
        }
        drop(bar);

        let (slow, fast): (Vec<_>, Vec<_>) = kernels.into_iter().map(<(_, _)>::from).unzip();
        output.figure("adjoint_sources.png", &Figure::new(1200).grid(3, 230, sources))?;
        output.figure("kernels.png", &Figure::new(1500).row(260, slow).row(260, fast))?;
        println!("\nThe mean gradient in the first Fresnel zone; descent goes against its sign.");
        println!(
            "{:<24} {:>12} {:>12} {:>11}",
            "misfit", "slow target", "fast target", "both right"
        );
        print!("{table}");
        Ok(())
    })
}
