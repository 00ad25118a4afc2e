//! What the C and Fortran examples and tests do, in Rust: `measure`, `recipe`, `windows`, `checks`
//! or `layout`. `test.sh` compares their figures with these.

use seismisfit::check::{GradientCheck, check_gradient};
use seismisfit::inverter::{Options, Parameter, Setup};
use seismisfit::joint::{JointGather, Separation};
use seismisfit::ndarray::{Array2, Array3, ArrayViewD, Axis};
use seismisfit::options::Configure;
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
        Some("checks") => checks().and_then(|()| joint()),
        Some("layout") => layout(),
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

/// Two short traces of a wave that is `phase` radians on.
fn waves(phase: f64) -> Array2<f64> {
    Array2::from_shape_fn((2, 12), |(trace, sample)| {
        (0.5 * (12 * trace + sample) as f64 + phase).sin()
    })
}

fn checks() -> Result<()> {
    let [p, d] = [1.0, 0.0].map(|phase| waves(phase).row(0).to_vec());
    let misfit: AnyMisfit = "least_squares".parse()?;
    let report = check_gradient(&misfit, &p, &d, DT)?;
    println!("{} {} {}", report.diagnosis.name(), u8::from(report.passed), report.tolerance);

    let value = |p: &[f64]| p.iter().map(|p| 0.5 * p * p * DT).sum();
    let tripled = |p: &[f64]| p.iter().map(|p| 3.0 * p).collect();
    let report =
        GradientCheck::new().with_tolerance(1e-4)?.check_closures(value, tripled, &p, DT)?;
    println!("{} {} {}", report.diagnosis.name(), report.error, report.tolerance);
    Ok(())
}

fn joint() -> Result<()> {
    let [background, full, observed, early, late] = [1.0, 2.0, 0.0, 3.0, 4.0].map(waves);
    let [early, late] = [early, late].map(|window| window.abs());
    let separation =
        Separation::by_windows(early.view(), late.view()).with_term_weights(0.5, 8.0)?;
    let misfit: AnyMisfit = "least_squares".parse()?;
    let found = JointGather::new(background.view(), full.view(), observed.view(), DT, separation)?
        .with_weights(&[1.0, 3.0])
        .measure(&misfit, &misfit.clone().normalized())?;
    print("background", found.value, found.background_source);
    print("full", found.value, found.full_source);
    println!("terms {} {}", found.diving.trace_values[1], found.reflected.trace_values[0]);
    Ok(())
}

/// A few steps on a model that has two parameters and unequal axes, from data with two components.
/// Each component goes down the columns of one parameter, and is recorded below each.
fn layout() -> Result<()> {
    const NAMES: [&str; 2] = ["vp", "vs"];
    let (grid, spacing, dt) = ((4, 3), [100.0, 150.0], 0.02);
    let arrival =
        |v: &ArrayViewD<'_, f64>, x| (0..grid.0).map(|z| spacing[0] / v[[z, x]]).sum::<f64>();
    let simulate = |model: [ArrayViewD<'_, f64>; 2], delay: f64| {
        Array3::from_shape_fn((2, grid.1, 64), |(component, x, sample)| {
            ricker(5.0, sample as f64 * dt - 0.3 - delay - arrival(&model[component], x))
        })
    };
    let layers =
        |top: f64| Array2::from_shape_fn(grid, |(z, x)| top + (50 * z + 20 * x) as f64).into_dyn();
    let observed = simulate([layers(2200.0).view(), layers(1300.0).view()], 0.0);
    let known = Array2::from_shape_fn(grid, |node| node == (0, 1));
    let parameters = [
        Parameter::new("vp", layers(2000.0).view())?.with_known(known.view())?,
        Parameter::new("vs", layers(1200.0).view())?.with_bounds(1000.0, 1400.0)?,
    ];
    let options = Options::from_text("wavelet=known gradients=3")?;
    let mut setup = Setup::new(parameters, &spacing, dt, options)?;
    let receivers = Array2::from_shape_fn((grid.1, 2), |(x, axis)| [150.0 * x as f64, 300.0][axis]);
    setup.add_shot(
        &[0.0, 0.0],
        receivers.view(),
        observed.view(),
        Some(&[1.0, 2.0, 1.0, 0.5, 1.0, 3.0]),
    )?;
    let mut run = setup.start()?;
    while let Some(step) = run.ask() {
        let model = [step.model_of("vp")?, step.model_of("vs")?];
        if let Some(source) =
            step.measure(0, simulate(model.clone(), 0.0).view(), observed.view())?
        {
            let slope = (simulate(model.clone(), -1e-3) - simulate(model.clone(), 1e-3)) / 2e-3;
            let pull = (slope * source).sum_axis(Axis(2)) * dt;
            for (component, (name, v)) in NAMES.into_iter().zip(&model).enumerate() {
                let gradient = Array2::from_shape_fn(grid, |(z, x)| {
                    pull[[component, x]] * spacing[0] / v[[z, x]].powi(2)
                });
                step.add_gradient_of(name, gradient.view())?;
            }
        }
        run.tell(&step)?;
    }
    for (vp, vs) in run.model_of("vp")?.iter().zip(run.model_of("vs")?) {
        println!("node {vp} {vs}");
    }
    let report = run.report();
    for fit in report.shots[0].fits.iter().flatten() {
        println!("trace {} {}", 1.0 + f64::from(fit.shift), 1.0 + f64::from(fit.correlation));
    }
    for stage in &report.stages {
        println!("stage {} {}", stage.first_value, stage.last_value);
    }
    Ok(())
}
