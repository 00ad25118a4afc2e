//! The inverter on field data: radar between two boreholes, from the instrument's own files.

mod arrivals;
mod files;
mod pictures;
mod setting;

use std::path::PathBuf;

use clap::Parser;
use common::Result;
use common::experiment::contender::{Contender, adapt, reached};
use common::plot::Figure;
use files::{Recording, fault, read_picks};
use seismisfit::inverter::Parameter;
use seismisfit::ndarray::Zip;
use seismisfit::wave::Model;
use seismisfit::{Operator, Recipe};
use setting::{Data, SPEEDS, uniform};

/// The uniform speeds that are started from, in m/ns.
const STARTS: [f64; 3] = [0.06, 0.085, 0.13];

/// Inverts half of the shots of a radar survey from three uniform starts, and scores each model on
/// the other half. Lengths are metres and times are nanoseconds.
#[derive(Parser)]
struct Arguments {
    /// The samples, with their .rad and .tlf files beside them: panel t0102 in the test data of
    /// https://github.com/groupeLIAMG/BhTomoPy
    path: PathBuf,
    /// Picked first arrivals, which are only drawn [default: NAME_picks.txt beside NAME.rd3, if it
    /// is there]
    #[arg(long, value_name = "FILE")]
    picks: Option<PathBuf>,
    /// "inverter" for its own stages. Or what the fixed recipe's wide stages minimise: "recipe" or any
    /// misfit. Repeat it to compare several
    #[arg(long = "misfit", value_name = "MISFIT", default_value = "inverter")]
    misfits: Vec<Contender>,
    #[command(flatten)]
    output: common::Output,
}

impl Arguments {
    fn picks(&self) -> Result<Vec<files::Pick>> {
        let stem = self.path.file_stem().unwrap_or_default().to_string_lossy();
        let beside = self.path.with_file_name(format!("{stem}_picks.txt"));
        match &self.picks {
            Some(path) => read_picks(path),
            None if beside.exists() => read_picks(&beside),
            None => {
                eprintln!("there is no {}, so no picks are drawn", beside.display());
                Ok(Vec::new())
            }
        }
    }
}

/// The range of three models at each node over their mean, in per cent, averaged over the grid.
fn spread([a, b, c]: [&Model; 3]) -> f64 {
    let nodes = Zip::from(a.velocity()).and(b.velocity()).and(c.velocity());
    let range = |&a: &f64, &b: &f64, &c: &f64| (a.max(b).max(c) - a.min(b).min(c)) / (a + b + c);
    300.0 * nodes.map_collect(range).mean().unwrap_or(0.0)
}

fn main() -> std::process::ExitCode {
    common::run(|| {
        let given = Arguments::parse();
        let (recording, picks) = (Recording::read(&given.path)?, given.picks()?);
        let in_file = |error| fault(&given.path, error);
        let data = Data::new(&recording).map_err(in_file)?;
        let [inverted, unused] = data.halves().map_err(in_file)?;
        given.output.create()?;
        eprintln!("{} traces are fit for use", data.len());

        let traces = inverted.observed().iter().flat_map(|gather| gather.rows());
        let dt = inverted.scheme().recording_dt();
        let recipe = Recipe::new(traces, dt, None)?;
        eprintln!("the data's frequency is {:.0} MHz", 1000.0 * recipe.frequency());

        let mut table = format!("\n{:<16}", "stages");
        table.extend(STARTS.map(|speed| format!("  {:>10}", format!("from {speed}"))));
        table += "  models apart";
        let (mut sections, mut first) = (Vec::new(), None);
        for contender in &given.misfits {
            let recipe = (!contender.is_inverter())
                .then(|| contender.in_wide_stages(&recipe))
                .transpose()?;
            table += &format!("\n{contender:<16}");
            let mut models = Vec::new();
            for speed in STARTS {
                let label = format!("from {speed}");
                let start = uniform(speed)?;
                let velocity =
                    Parameter::new("speed", start.velocity())?.with_bounds(SPEEDS.0, SPEEDS.1)?;
                let run = adapt(&label, &inverted, &start, velocity, recipe.as_ref())?;
                let (model, wavelet) =
                    (reached(&run)?, run.report().wavelet.ok_or("no wavelet was found")?);
                let filtered = unused
                    .predict(&model)?
                    .into_iter()
                    .map(|gather| wavelet.applied(gather.view(), dt));
                let predicted = filtered.collect::<seismisfit::Result<Vec<_>>>()?;
                let correlation = data.correlation(&unused, &predicted)?;
                first.get_or_insert((model.clone(), predicted));
                eprintln!("{contender} {label}: correlation {correlation:.2} on the unused shots");
                let file = format!("{}_{speed}.npy", contender.file_stem());
                given.output.array(&file, &model.velocity())?;
                table += &format!("  {correlation:>10.2}");
                sections.push(pictures::model(contender, speed, correlation, &model));
                models.push(model);
            }
            table += &format!("  {:>10.1} %", spread([0, 1, 2].map(|start| &models[start])));
        }

        let title =
            "Radar between boreholes: the start in m/ns, and the correlation on unused shots";
        let figure = Figure::new(if sections.len() > 3 { 1560 } else { 900 }).title(title).grid(
            sections.len().min(6),
            620,
            sections,
        );
        given.output.figure("radar_models.png", &figure)?;
        let (name, (model, predicted)) = (&given.misfits[0], first.ok_or("nothing was run")?);
        let title =
            format!("What {name} from {} m/ns predicts of data that it never saw", STARTS[0]);
        let mut figure =
            Figure::new(1300).title(title).row(400, pictures::gather(&unused, &predicted));
        if !picks.is_empty() {
            figure = figure.row(400, pictures::arrivals(&picks, &model));
        }
        given.output.figure("radar_fit.png", &figure)?;
        println!("\nThe mean correlation on the unused shots, by the start in m/ns:{table}");
        Ok(())
    })
}
