//! What the C and Fortran examples do, in Rust: `measure`, `recipe` or `windows`. `test.sh`
//! compares their figures with these.

use seismisfit::ndarray::Array2;
use seismisfit::recipe::Preconditioner;
use seismisfit::signal::ricker;
use seismisfit::windows::{
    Selection, select_windows, station_weights, weight_by_error, window_fit,
};
use seismisfit::{
    AnyMisfit, Gather, Misfit, Multitaper, Quantity, Recipe, Result, Status, WeightedSum, Window,
    Wrap,
};

const SHAPE: (usize, usize) = (4, 600);
const DT: f64 = 0.004;

/// A 5 Hz event at 1 s, which comes `delay` seconds later on each trace, the first included.
fn events(delay: f64) -> Array2<f64> {
    Array2::from_shape_fn(SHAPE, |(trace, sample)| {
        ricker(5.0, sample as f64 * DT - 1.0 - delay * (trace + 1) as f64)
    })
}

/// Prints a value, and the first moment of its adjoint source's energy, which tells where it lies.
fn print(label: &str, value: f64, source: impl IntoIterator<Item = f64>) {
    let moment: f64 = source.into_iter().zip(1..).map(|(r, at)| f64::from(at) * r * r).sum();
    println!("{label} {value:.15e} {moment:.15e}");
}

fn main() -> Result<()> {
    match std::env::args().nth(1).as_deref() {
        Some("recipe") => recipe(events(0.1), events(0.0)),
        Some("windows") => windows(),
        _ => measure(events(0.1), events(0.0)),
    }
}

fn windows() -> Result<()> {
    let trace = |at: fn(f64) -> f64| Vec::from_iter((0..SHAPE.1).map(|i| at(i as f64 * DT)));
    let p = trace(|t| 1.5 * ricker(5.0, t - 1.02) + 0.3 * ricker(5.0, t - 1.2));
    let d = trace(|t| ricker(5.0, t - 1.0));
    let found = select_windows(&p, &d, DT, &Selection::new(0.1)?.with_start(0.5)?.with_end(2.0)?)?;
    println!("window {} {}", found[0].start(), found[0].end());
    let fit = window_fit(&p, &d, DT, Some(&found[0]), None)?;
    println!("fit {} {}\nverdict 1 1", fit.shift, fit.amplitude_error);
    let weighted = weight_by_error(&p, &d, DT, &found, 1e-3, Quantity::Traveltime)?;
    let value = Multitaper::new(2.0, 10.0)?.windowed(&weighted).evaluate(&p, &d, DT)?;
    println!("multitaper {value} {}", weighted[0].weight());
    let weights = station_weights(&[0.0, 0.0, 40.0], &[0.0, 1.0, 60.0], None)?;
    println!("stations {} {}", weights[0], weights[2]);
    Ok(())
}

fn recipe(predicted: Array2<f64>, observed: Array2<f64>) -> Result<()> {
    let recipe = Recipe::new(observed.rows(), DT, None)?;
    println!("recipe {:.15e} {}", recipe.frequency(), recipe.stages().len());
    for stage in &recipe {
        let measured =
            Gather::new(predicted.view(), observed.view(), DT)?.evaluate(&stage.misfit)?;
        println!("stage {:.15e} {}", measured.value, stage.iterations);
        println!("smoothing {} {}", stage.smoothing.0, stage.smoothing.1);
        println!("model {} {}", stage.model_smoothing.0, stage.model_smoothing.1);
        let by_depth = stage.preconditioner == Preconditioner::Depth;
        println!("kind {} {}", u8::from(by_depth), u8::from(stage.is_wide));
    }
    Ok(())
}

fn measure(predicted: Array2<f64>, observed: Array2<f64>) -> Result<()> {
    let (p, d) = (predicted.row(2).to_vec(), observed.row(2).to_vec());
    let lawi: AnyMisfit = "lawi sigma=0.2 max_frequency=20".parse()?;
    print("trace", lawi.evaluate(&p, &d, DT)?, lawi.adjoint_source(&p, &d, DT)?);

    let window = Window::new(0.4, 2.0)?;
    let terms: [(_, AnyMisfit); 2] = [
        (1.0, lawi.clone().windowed(window).bandpassed(2.0, 10.0)?.into()),
        (0.01, "least_squares".parse::<AnyMisfit>()?.normalized().onset_gained(0.2, 0.01)?.into()),
    ];
    let sum = WeightedSum::new(terms)?;
    print("wrapped", sum.evaluate(&p, &d, DT)?, sum.adjoint_source(&p, &d, DT)?);

    let [predicted, observed] = [predicted, observed].map(|gather| gather.mapv(|x| x as f32));
    let mute = Array2::from_shape_fn(SHAPE, |(_, sample)| (sample as f32 / 256.0).min(1.0));
    let measured = Gather::new(predicted.view(), observed.view(), DT)?
        .with_window(mute.view())
        .with_weights(&[1.0, 0.0, 2.0, 0.5])
        .with_min_amplitude(1e-6)
        .measure(&lawi)?;
    print("gather", measured.value, measured.adjoint_source.iter().copied().map(f64::from));
    for (value, &status) in measured.trace_values.iter().zip(&measured.statuses) {
        println!("receiver {value:.15e} {}", u8::from(status == Status::Skipped));
    }
    Ok(())
}
