//! The propagator against theory, and its gradients against the forward pass.

use std::f64::consts::PI;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use seismisfit::ndarray::{Array1, Array2, ArrayView1, s};
use seismisfit::wave::{Gradient, Model, Point, Propagator, Scheme, Shot, Tape};
use seismisfit::{Error, Sample};

const FREQUENCY: f64 = 12.0;

fn ricker(time: f64) -> f64 {
    seismisfit::signal::ricker(FREQUENCY, time - 1.5 / FREQUENCY)
}

fn shot(scheme: &Scheme, source: Point, receivers: &[Point]) -> Shot {
    let wavelet = (0..scheme.steps()).map(|step| ricker(step as f64 * scheme.dt()));
    Shot::new(source, receivers.iter().copied(), wavelet)
}

fn uniform(dim: (usize, usize)) -> Model {
    Model::new(Array2::from_elem(dim, 2000.0), 10.0).unwrap()
}

fn record<T: Sample>(scheme: &Scheme, model: &Model, shot: &Shot) -> Array2<f64> {
    Propagator::<T>::new(scheme, model).unwrap().record(shot).unwrap().mapv(T::as_f64)
}

/// The wavelet convolved with the Green's function of [`uniform`]. Substituting
/// `t = arrival·cosh(u)` removes the singularity.
fn analytic(scheme: &Scheme, distance: f64) -> Array1<f64> {
    Array1::from_shape_fn(scheme.samples(), |sample| {
        let time = sample as f64 * scheme.recording_dt();
        let at = |u: f64| ricker(time - distance / 2000.0 * u.cosh());
        let integral: f64 = (0..2000).map(|i| 0.002 * at(0.002 * (f64::from(i) + 0.5))).sum();
        1000.0 * integral / (2.0 * PI)
    })
}

fn relative_error(found: ArrayView1<f64>, expected: ArrayView1<f64>) -> f64 {
    ((&found - &expected).pow2().sum() / expected.pow2().sum()).sqrt()
}

fn peak<'a>(values: impl IntoIterator<Item = &'a f64>) -> f64 {
    values.into_iter().fold(0.0, |peak, value| value.abs().max(peak))
}

fn random(rng: &mut ChaCha8Rng, dim: (usize, usize), low: f64, high: f64) -> Array2<f64> {
    Array2::from_shape_simple_fn(dim, || rng.random_range(low..high))
}

/// A rough model small enough for the waves to cross every boundary, with points on its edges,
/// in its corners and just under its top.
fn rough(free_surface: bool) -> (Scheme, Model, Shot, ChaCha8Rng) {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let model = Model::new(random(&mut rng, (19, 30), 1500.0, 3000.0), 10.0).unwrap();
    let model = model.with_density(random(&mut rng, (19, 30), 1000.0, 2500.0)).unwrap();
    let scheme = Scheme::new(0.0015, 260).unwrap().with_recording_stride(3).unwrap();
    let scheme = scheme.with_free_surface(free_surface).with_pml_width(6).unwrap();
    let receivers = [(0.0, 180.0), (287.0, 176.5), (290.0, 4.0), (150.0, 90.0), (3.3, 12.1)];
    let shot = shot(&scheme, Point::new(42.5, 17.0), &receivers.map(|(x, z)| Point::new(x, z)));
    (scheme, model, shot, rng)
}

fn gradient<T: Sample>(
    (scheme, model, shot): (&Scheme, &Model, &Shot),
    adjoint_source: &Array2<f64>,
    snapshots: usize,
) -> Gradient {
    let propagator = Propagator::<T>::new(scheme, model).unwrap();
    let mut tape = Tape::new(snapshots * propagator.snapshot_bytes());
    let forward = propagator.forward(shot, &mut tape).unwrap();
    assert_eq!(forward.traces(), propagator.record(shot).unwrap());
    forward.gradient(adjoint_source.mapv(T::of).view()).unwrap()
}

#[test]
fn matches_the_analytic_solution_between_nodes() {
    let scheme = Scheme::new(0.001, 600).unwrap().with_recording_stride(4).unwrap();
    let receivers = [Point::new(700.0, 200.0), Point::new(555.0, 575.0), Point::new(0.0, 3.7)];
    let shot = shot(&scheme, Point::new(203.0, 195.5), &receivers);
    let model = uniform((61, 81));
    for traces in [record::<f32>(&scheme, &model, &shot), record::<f64>(&scheme, &model, &shot)] {
        for (trace, distance) in traces.outer_iter().zip(shot.offsets()) {
            let error = relative_error(trace, analytic(&scheme, distance).view());
            assert!(error < 0.02, "{error} at {distance} m");
        }
    }
}

#[test]
fn a_free_surface_adds_a_ghost_of_opposite_sign() {
    let scheme = Scheme::new(0.001, 550).unwrap().with_free_surface(true);
    let receivers = [Point::new(400.0, 300.0), Point::new(333.0, 7.5)];
    let shot = shot(&scheme, Point::new(105.0, 23.0), &receivers);
    let traces = record::<f32>(&scheme, &uniform((41, 51)), &shot);
    for (trace, receiver) in traces.outer_iter().zip(receivers) {
        let direct = analytic(&scheme, receiver.distance(shot.source));
        let ghost = analytic(&scheme, receiver.distance(Point::new(105.0, -23.0)));
        let error = relative_error(trace, (direct - ghost).view());
        assert!(error < 0.02, "{error} at {receiver:?}");
    }
}

/// With one velocity, the coefficient is the same at every angle, so the echo is an image source.
#[test]
fn a_density_contrast_reflects_by_its_coefficient() {
    let scheme = Scheme::new(0.0005, 1100).unwrap();
    let above = Model::new(Array2::from_elem((81, 81), 2000.0), 5.0).unwrap();
    let mut density = above.density().to_owned();
    density.slice_mut(s![60.., ..]).fill(2500.0);
    let shot = shot(&scheme, Point::new(150.0, 100.0), &[Point::new(250.0, 80.0)]);
    let layered = above.clone().with_density(density).unwrap();
    let echo = record::<f32>(&scheme, &layered, &shot) - record::<f32>(&scheme, &above, &shot);
    let image = Point::new(150.0, 2.0 * 297.5 - 100.0);
    let expected = analytic(&scheme, image.distance(shot.receivers[0])) * (1500.0 / 3500.0);
    let error = relative_error(echo.row(0), expected.view());
    assert!(error < 0.02, "{error}");
}

#[test]
fn source_and_receiver_can_change_places() {
    for free_surface in [false, true] {
        let (scheme, model, there, _) = rough(free_surface);
        let traces = record::<f64>(&scheme, &model, &there);
        for (trace, &receiver) in traces.outer_iter().zip(&there.receivers) {
            let back = record::<f64>(&scheme, &model, &shot(&scheme, receiver, &[there.source]));
            assert!(relative_error(back.row(0), trace) < 1e-11);
        }
    }
}

#[test]
fn the_pml_sends_back_under_one_per_cent() {
    // Head on, into a corner, and grazing along the top; near the stable limit and far below it.
    let points = [(50.0, 0.0), (50.0, 400.0), (1200.0, 400.0), (0.0, 0.0), (1200.0, 0.0)];
    for (dt, steps) in [(0.003, 300), (0.0006, 1500)] {
        let scheme = Scheme::new(dt, steps).unwrap();
        let traces = |border: usize| {
            let shift = 10.0 * border as f64;
            let [source, receivers @ ..] = points.map(|(x, z)| Point::new(x + shift, z + shift));
            let model = uniform((41 + 2 * border, 121 + 2 * border));
            record::<f32>(&scheme, &model, &shot(&scheme, source, &receivers))
        };
        let (near, far) = (traces(0), traces(90));
        for (near, far) in near.outer_iter().zip(far.outer_iter()) {
            let echo = peak(&(&near - &far)) / peak(far);
            assert!(echo < 0.01, "{echo} with dt = {dt}");
        }
    }
}

#[test]
fn the_longest_permitted_step_is_stable_at_harsh_contrasts() {
    let mut rng = ChaCha8Rng::seed_from_u64(2);
    let mut density = random(&mut rng, (30, 30), 1000.0, 3000.0);
    density.slice_mut(s![10..13, 5..25]).fill(1.2);
    for model in [uniform((30, 30)), uniform((30, 30)).with_density(density).unwrap()] {
        let scheme = Scheme::new(model.max_dt(), 20_000).unwrap().with_free_surface(true);
        let shot = shot(&scheme, Point::new(100.0, 55.0), &[Point::new(200.0, 200.0)]);
        let trace = record::<f32>(&scheme, &model, &shot);
        assert!(peak(trace.slice(s![0, 19_000..])) < 0.1 * peak(trace.slice(s![0, ..2000])));
    }
}

#[test]
fn the_adjoint_passes_the_dot_product_test() {
    for free_surface in [false, true] {
        let (scheme, model, mut shot, mut rng) = rough(free_surface);
        shot.wavelet.fill_with(|| rng.random_range(-1.0..1.0));
        let traces = record::<f64>(&scheme, &model, &shot);
        let adjoint_source = random(&mut rng, traces.dim(), -1.0, 1.0);
        let back = gradient::<f64>((&scheme, &model, &shot), &adjoint_source, 300).wavelet;
        let in_data = (traces * adjoint_source).sum() * scheme.recording_dt();
        let in_source: f64 = back.iter().zip(&shot.wavelet).map(|(a, b)| a * b).sum();
        assert!((in_source / in_data - 1.0).abs() < 1e-10, "{in_source} against {in_data}");
    }
}

/// The dot-product test of the model's Jacobian, which sixth-order differences stand in for.
#[test]
fn model_gradients_meet_finite_differences_at_every_node() {
    for free_surface in [false, true] {
        let (scheme, model, shot, mut rng) = rough(free_surface);
        let adjoint_source = random(&mut rng, (shot.receivers.len(), scheme.samples()), -1.0, 1.0);
        let gradient = gradient::<f64>((&scheme, &model, &shot), &adjoint_source, 300);
        let direction = random(&mut rng, model.dim(), -1.0, 1.0);
        let check = |name: &str, gradient: &Array2<f64>, moved: &dyn Fn(Array2<f64>) -> Model| {
            let value = |step: f64| {
                let traces = record::<f64>(&scheme, &moved(step * &direction), &shot);
                (traces * &adjoint_source).sum() * scheme.recording_dt()
            };
            let rise = |step: f64| value(step) - value(-step);
            let expected = (45.0 * rise(4.0) - 9.0 * rise(8.0) + rise(12.0)) / 240.0;
            let found = (gradient * &direction).sum();
            assert!((found / expected - 1.0).abs() < 1e-10, "{name}: {found} against {expected}");
        };

        let (velocity, density) = (model.velocity(), model.density());
        let faster = |change| Model::new(change + velocity, 10.0).unwrap();
        check("velocity", &gradient.velocity, &|change| {
            faster(change).with_density(density.to_owned()).unwrap()
        });
        check("density", &gradient.density, &|change| {
            model.clone().with_density(change + density).unwrap()
        });
        let at_fixed_impedance = gradient.velocity_at_fixed_impedance(&model).unwrap();
        check("velocity at fixed impedance", &at_fixed_impedance, &|change| {
            faster(change).with_impedance(model.impedance()).unwrap()
        });
        check("impedance", &(2000.0 * gradient.impedance(&model).unwrap()), &|change| {
            model.clone().with_impedance(2000.0 * change + model.impedance()).unwrap()
        });
    }
}

#[test]
fn every_budget_gives_the_same_bits() {
    for free_surface in [false, true] {
        let (scheme, model, shot, mut rng) = rough(free_surface);
        let adjoint_source = random(&mut rng, (shot.receivers.len(), scheme.samples()), -1.0, 1.0);
        let with =
            |snapshots| gradient::<f32>((&scheme, &model, &shot), &adjoint_source, snapshots);
        let all_taped = with(260);
        for snapshots in [1, 4, 5, 6, 13, 46, 130, 259, 100_000] {
            assert!(with(snapshots) == all_taped, "{snapshots} snapshots");
        }
    }
}

#[test]
fn a_used_tape_and_the_cheaper_gradient_change_nothing() {
    let mut tape = Tape::new(300_000);
    for free_surface in [false, false, true] {
        let (scheme, model, shot, mut rng) = rough(free_surface);
        let adjoint_source = random(&mut rng, (shot.receivers.len(), scheme.samples()), -1.0, 1.0);
        let propagator = Propagator::<f64>::new(&scheme, &model).unwrap();
        let forward = propagator.forward(&shot, &mut tape).unwrap();
        let expected = gradient::<f64>((&scheme, &model, &shot), &adjoint_source, 260).velocity;
        assert_eq!(forward.velocity_gradient(adjoint_source.view()).unwrap(), expected);
    }
}

#[test]
fn single_precision_holds_at_any_amplitude() {
    let (scheme, model, mut shot, _) = rough(true);
    let adjoint_source = record::<f64>(&scheme, &model, &shot);
    let expected = gradient::<f64>((&scheme, &model, &shot), &adjoint_source, 260).velocity;
    let wavelet = shot.wavelet.clone();
    for scale in [1e-30, 1.0, 1e30] {
        shot.wavelet = wavelet.iter().map(|sample| sample * scale).collect();
        let found = gradient::<f32>((&scheme, &model, &shot), &(scale * &adjoint_source), 260);
        let error = peak(&(found.velocity / (scale * scale) - &expected)) / peak(&expected);
        assert!(error < 1e-4, "{error} at {scale}");
    }
}

#[test]
fn illumination_is_the_energy_of_the_rate_of_pressure() {
    let scheme = Scheme::new(0.002, 300).unwrap();
    let (model, receiver) = (uniform((31, 41)), Point::new(300.0, 200.0));
    let shot = shot(&scheme, Point::new(50.0, 50.0), &[receiver]);
    let trace = record::<f64>(&scheme, &model, &shot);
    let expected = (&trace.slice(s![0, 1..]) - &trace.slice(s![0, ..-1])).pow2().sum() / 0.002;
    let found = Propagator::<f64>::new(&scheme, &model).unwrap().illumination(&shot).unwrap();
    assert!((found[[20, 30]] / expected - 1.0).abs() < 1e-6);
}

#[test]
fn the_smallest_simulations_run() {
    for (free_surface, steps) in [(false, 1), (true, 1), (false, 9), (true, 9)] {
        let scheme = Scheme::new(0.001, steps).unwrap().with_free_surface(free_surface);
        let scheme = scheme.with_pml_width(2).unwrap();
        for receivers in [&[][..], &[Point::new(0.0, 0.0)]] {
            let shot = shot(&scheme, Point::new(0.0, 0.0), receivers);
            let source = Array2::ones((receivers.len(), steps));
            let found = gradient::<f32>((&scheme, &uniform((1, 1)), &shot), &source, 1);
            let silent = free_surface || steps == 1 || receivers.is_empty();
            assert_eq!(found.velocity[[0, 0]] == 0.0, silent);
        }
    }
}

#[test]
fn bad_input_is_refused_with_the_permitted_value() {
    fn message<T: std::fmt::Debug>(result: Result<T, Error>) -> String {
        result.unwrap_err().to_string()
    }
    let model = uniform((11, 21));
    assert_eq!(model.points_per_wavelength(40.0), Ok(5.0));
    assert_eq!(
        message(Propagator::<f32>::new(&Scheme::new(0.004, 10).unwrap(), &model)),
        "dt is 0.004, but this model is stable only up to 0.00303045763366"
    );
    let scheme = Scheme::new(0.00303045763366, 10).unwrap();
    let propagator = Propagator::<f32>::new(&scheme, &model).unwrap();

    let inside = Point::new(200.0, 100.0);
    assert_eq!(
        message(propagator.record(&shot(&scheme, inside, &[inside, Point::new(5.0, 100.5)]))),
        "receiver 1 is at x = 5, z = 100.5, outside 0 ≤ x ≤ 200, 0 ≤ z ≤ 100"
    );
    let lost = shot(&scheme, Point::new(f64::NAN, 0.0), &[]);
    assert!(message(propagator.record(&lost)).starts_with("source 0 is at x = NaN"));
    let wild = Shot::new(inside, [inside], [0.0, f64::INFINITY]);
    assert_eq!(message(propagator.record(&wild)), "wavelet is inf at sample 1");
    let loud = Shot::new(inside, [inside], [1e40]);
    assert!(message(propagator.record(&loud)).contains("overflows f32"));

    let mut velocity = model.velocity().to_owned();
    velocity[[3, 4]] = 0.0;
    assert_eq!(
        message(Model::new(velocity, 10.0)),
        "velocity is 0 at row 3, column 4, but must be positive and finite"
    );
    assert!(message(model.clone().with_density(Array2::ones((2, 2)))).contains("[11, 21]"));
    assert!(Model::new(Array2::ones((0, 3)), 10.0).is_err());
    assert!(Scheme::new(0.001, 0).is_err() && scheme.with_recording_stride(0).is_err());

    let shot = shot(&scheme, inside, &[inside]);
    let least = format!("at least {} bytes", propagator.snapshot_bytes());
    assert!(message(propagator.forward(&shot, &mut Tape::new(100))).contains(&least));
    let mut tape = Tape::new(usize::MAX);
    let mut refusal = |source: Array2<f32>| {
        message(propagator.forward(&shot, &mut tape).unwrap().gradient(source.view()))
    };
    assert!(refusal(Array2::zeros((1, 9))).contains("[1, 10]"));
    assert!(refusal(Array2::from_elem((1, 10), f32::NAN)).contains("sample 0 of trace 0"));
}
