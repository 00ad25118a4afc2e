//! Measures two traces or two gathers with any misfit, and draws what it saw.
//!
//! ```text
//! cargo run --release --example measure
//! cargo run --release --example measure -- predicted.npy observed.npy --dt 0.004 --sigma 0.2
//! cargo run --release --example measure -- --help
//! ```

mod arguments;
mod data;
mod panels;

use std::io::{self, Write};
use std::process::ExitCode;

use common::diagnostics::{against_time, traces};
use common::plot::{BLUE, Figure, HeatMap, Line, Markers, Panel, Range, Shape};
use common::{Output, Result};
use data::{Data, Trace};
use ndarray::{ArrayD, ArrayView1};
use seismisfit::{AnyMisfit, Describe, Gather, GatherMeasurement, Status};

type Measured = GatherMeasurement<ArrayD<f64>>;

const SOURCE_LABEL: &str = "r (value/(amplitude·s))";
/// A gather of more traces than this is drawn as sections, and not as a row for each trace.
const MOST_ROWS: usize = 6;

fn main() -> ExitCode {
    common::run(|| {
        let (arguments, misfit) = arguments::parse()?;
        let data = Data::load(&arguments)?;
        let measured = Gather::new(data.predicted.view(), data.observed.view(), data.dt)?
            .with_time_axis(data.time_axis)
            .with_min_amplitude(arguments.min_amplitude)
            .measure(&misfit)?;

        let drawn = arguments.trace.unwrap_or_else(|| largest(&measured.trace_values));
        let figure = trace_figure(&misfit, &data, &measured, drawn)?;
        let output = &arguments.output;
        save_source(output, &measured.adjoint_source, data.single_precision)?;
        output.figure("trace.png", &figure)?;
        if measured.trace_values.len() > 1 {
            output.array("trace_values.npy", &ArrayView1::from(&measured.trace_values))?;
            output.figure("gather.png", &gather_figure(&misfit, &data, &measured)?)?;
        }
        match report(&mut io::stdout().lock(), &misfit, &data, &measured) {
            // A reader such as `head` may leave before the table ends.
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
            printed => Ok(printed?),
        }
    })
}

fn largest(values: &[f64]) -> usize {
    (0..values.len()).max_by(|&a, &b| values[a].total_cmp(&values[b])).unwrap_or(0)
}

fn save_source(output: &Output, source: &ArrayD<f64>, single_precision: bool) -> Result {
    if !single_precision {
        return output.array("adjoint.npy", source);
    }
    let source = source.mapv(|sample| sample as f32);
    if source.iter().any(|sample| sample.is_infinite()) {
        return Err("the adjoint source overflows float32; save the traces as float64".into());
    }
    output.array("adjoint.npy", &source)
}

fn report(
    to: &mut dyn Write,
    misfit: &AnyMisfit,
    data: &Data,
    measured: &Measured,
) -> io::Result<()> {
    let options = misfit.options().into_iter().map(|(name, value)| format!(" {name}={value}"));
    writeln!(to, "misfit   {}{}", misfit.name(), options.collect::<String>())?;
    writeln!(to, "samples  {}, {} s apart", data.predicted.shape()[data.time_axis], data.dt)?;
    if let [status] = measured.statuses[..] {
        writeln!(to, "status   {}", in_words(status))?;
    } else {
        writeln!(to, "\n{:>7}  {:<15}  status", "trace", "value")?;
        for (trace, value) in measured.trace_values.iter().enumerate() {
            writeln!(to, "{trace:>7}  {value:<15.8e}  {}", in_words(measured.statuses[trace]))?;
        }
        writeln!(to)?;
    }
    writeln!(to, "value    {:.8e}", measured.value)
}

fn in_words(status: Status) -> String {
    format!("{status:?}").to_lowercase()
}

fn trace_figure(
    misfit: &AnyMisfit,
    data: &Data,
    measured: &Measured,
    index: usize,
) -> Result<Figure> {
    let trace = data.trace(index)?;
    let (value, status) = (measured.trace_values[index], measured.statuses[index]);
    let mut title = format!("{} = {value:.4e}", misfit.name());
    if measured.trace_values.len() > 1 {
        title += &format!(" on trace {index}");
    }
    if status != Status::Measured {
        title += &format!(" ({})", in_words(status));
    }

    let mut panels = vec![traces("Traces", &trace.predicted, &trace.observed, data.dt)];
    if status != Status::Skipped {
        panels.extend(panels::of_misfit(misfit, &trace)?);
    }
    panels.push(source_panel(data, measured, index)?);
    Ok(Figure::new(900).title(title).grid(1, 210, panels))
}

fn source_panel(data: &Data, measured: &Measured, index: usize) -> Result<Panel> {
    let source = Line::sampled("", 0.0, data.dt, data.rows(&measured.adjoint_source)?.row(index));
    Ok(against_time("Adjoint source", SOURCE_LABEL).line(source))
}

fn gather_figure(misfit: &AnyMisfit, data: &Data, measured: &Measured) -> Result<Figure> {
    let mut figure = Figure::new(1000).title(format!("{} = {:.4e}", misfit.name(), measured.value));
    if measured.trace_values.len() > MOST_ROWS {
        return Ok(figure.grid(2, 380, sections(data, measured)?));
    }
    for (index, value) in measured.trace_values.iter().enumerate() {
        let Trace { predicted, observed, dt } = data.trace(index)?;
        let pair = traces(format!("Trace {index}: {value:.4e}"), &predicted, &observed, dt);
        figure = figure.row(210, [pair, source_panel(data, measured, index)?]);
    }
    Ok(figure)
}

fn sections(data: &Data, measured: &Measured) -> Result<[Panel; 4]> {
    let section = |title: &str, label: &str, gather: &ArrayD<f64>, range: Range| -> Result<Panel> {
        let map = HeatMap::new(data.rows(gather)?.t(), label).spacing(1.0, data.dt).range(range);
        Ok(Panel::new(title, "trace", "time (s)").heat_map(map.diverging()).downwards())
    };
    let amplitudes = Range::of(&data.predicted).union(Range::of(&data.observed));
    let source = &measured.adjoint_source;
    let values = measured.trace_values.iter().enumerate().map(|(at, &value)| (at as f64, value));
    let values = Markers::new(Shape::Circle, BLUE, values).radius(2.5);
    Ok([
        section("Predicted", "amplitude", &data.predicted, amplitudes)?,
        section("Observed", "amplitude", &data.observed, amplitudes)?,
        section("Adjoint source", SOURCE_LABEL, source, Range::of(source))?,
        Panel::new("Value of each trace", "trace", "value").markers(values),
    ])
}
