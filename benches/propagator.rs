//! The propagator's speed on one core, in cell updates a second.
//!
//! Only the model's own cells are counted, so the absorbing layers are overhead.

mod timing;

use seismisfit::ndarray::Array2;
use seismisfit::signal::ricker;
use seismisfit::wave::{Model, Point, Propagator, Scheme, Shot, Tape};
use seismisfit::{AnyMisfit, Gather, Sample};
use timing::Timer;

const SPACING: f64 = 12.5;
const DT: f64 = 0.0015;

/// A layered model with variable density, and a shot over it.
fn setting(dim: (usize, usize), steps: usize, receivers: usize) -> (Scheme, Model, Shot) {
    let velocity = Array2::from_shape_fn(dim, |(row, column)| {
        1500.0 + 2500.0 * row as f64 / dim.0 as f64 + 50.0 * ((row + column / 9) % 7) as f64
    });
    let density = velocity.mapv(|velocity| 310.0 * velocity.powf(0.25));
    let model = Model::new(velocity, SPACING).unwrap().with_density(density).unwrap();
    let scheme = Scheme::new(DT, steps).unwrap().with_recording_stride(4).unwrap();
    let width = (dim.1 - 1) as f64 * SPACING;
    let line = (0..receivers).map(|i| Point::new(width * i as f64 / receivers as f64, 25.0));
    let wavelet = (0..steps).map(|step| ricker(5.0, step as f64 * DT - 0.3));
    (scheme, model, Shot::new(Point::new(0.5 * width, 25.0), line, wavelet))
}

/// Adds the row of `work`, which updates so many `cells`.
fn time<R>(
    timer: &mut Timer,
    name: &str,
    cells: usize,
    mut work: impl FnMut() -> seismisfit::Result<R>,
) {
    if let Some(seconds) = timer.fastest(name, || move || drop(work().unwrap()), || ()) {
        let rate = 1e-6 * cells as f64 / seconds;
        timer.table.push(format!("| {name} | {:.0} | {rate:.0} |", 1e3 * seconds));
    }
}

fn passes<T: Sample>(timer: &mut Timer) {
    let (dim, steps) = ((321, 744), 1000);
    let (scheme, model, shot) = setting(dim, steps, 372);
    let propagator = Propagator::<T>::new(&scheme, &model).unwrap();
    let (label, cells) = (format!("744x321/{}", std::any::type_name::<T>()), dim.0 * dim.1 * steps);

    time(timer, &format!("{label}/forward"), cells, || propagator.record(&shot));
    let source = propagator.record(&shot).unwrap();
    for (name, snapshots) in [("all_taped", steps), ("checkpointed", 90)] {
        let mut tape = Tape::new(snapshots * propagator.snapshot_bytes());
        time(timer, &format!("{label}/velocity_gradient/{name}"), cells, || {
            propagator.forward(&shot, &mut tape)?.velocity_gradient(source.view())
        });
        time(timer, &format!("{label}/full_gradient/{name}"), cells, || {
            propagator.forward(&shot, &mut tape)?.gradient(source.view())
        });
    }
}

/// What LAWI adds to a shot's gradient on a survey of Valhall's size, with 6 s of data.
fn lawi_share(timer: &mut Timer) {
    let (scheme, truth, shot) = setting((281, 704), 4000, 352);
    let start = Model::new(0.97 * &truth.velocity(), SPACING).unwrap();
    let observed = Propagator::<f32>::new(&scheme, &truth).unwrap().record(&shot).unwrap();
    let propagator = Propagator::<f32>::new(&scheme, &start).unwrap();
    let predicted = propagator.record(&shot).unwrap();
    let gather = Gather::new(predicted.view(), observed.view(), scheme.recording_dt()).unwrap();
    let gather = gather.with_threads(1);
    let lawi: AnyMisfit = "lawi sigma=0.25 max_frequency=20".parse().unwrap();
    let source = gather.measure(&lawi).unwrap().adjoint_source;

    let mut tape = Tape::new(512 << 20);
    time(timer, "valhall/lawi", 0, || gather.measure(&lawi));
    time(timer, "valhall/velocity_gradient", 281 * 704 * 4000, || {
        propagator.forward(&shot, &mut tape)?.velocity_gradient(source.view())
    });
}

fn main() {
    let timer = &mut Timer::new("| pass | ms | million cells a second |\n|---|--:|--:|");
    passes::<f32>(timer);
    passes::<f64>(timer);
    lawi_share(timer);
}
