//! Choosing, rejecting and weighting windows and stations.

use std::f64::consts::PI;

use rand::Rng;
use seismisfit::options::Configure;
use seismisfit::signal::Bandpass;
use seismisfit::windows::{
    Limits, Rejection, Selection, reject_windows, select_windows, station_weights, weight_by_error,
    window_fit,
};
use seismisfit::{LeastSquares, Quantity, Status, Window, Wrap};

use crate::common::{cast, events, noise, relative_error, rng, scaled};
use crate::harness::{assert_refused, measure};
use crate::seismology::abkt;

fn window(start: f64, end: f64) -> Window {
    Window::new(start, end).unwrap()
}

/// Events of 20 s every 200 s, from 300 s. The second is late, the third loud, the fourth of another
/// shape, and the last is no louder than the noise.
fn record() -> [Vec<f64>; 2] {
    let trace = |picks: &[(f64, f64)]| events(1400, 1.0, 0.05, picks);
    let mut observed =
        trace(&[(300.0, 1.0), (500.0, 1.0), (700.0, 1.0), (900.0, 1.0), (1100.0, 0.02)]);
    observed[50] = 0.02;
    let predicted = trace(&[
        (302.0, 1.2),
        (509.0, 1.0),
        (700.0, 5.0),
        (900.0, 1.0),
        (875.0, 0.9),
        (930.0, -0.9),
        (1100.0, 0.02),
    ]);
    [predicted, observed]
}

#[test]
fn a_fit_has_the_shift_the_anomaly_and_their_errors() {
    let [p, d] = [(302.5, 1.2), (300.0, 1.0)]
        .map(|event| events(600, 0.5, 0.05, &[(event.0 / 2.0, event.1)]));
    let exact = window_fit(&p, &d, 0.5, None, None).unwrap();
    assert!(
        relative_error(
            &[exact.shift, exact.amplitude_anomaly, exact.correlation],
            &[1.25, 1.2f64.ln(), 1.0]
        ) < 1e-9
    );

    let noisy = Vec::from_iter(d.iter().zip(noise(600, 0)).map(|(d, n)| d + 0.05 * n));
    let fit = window_fit(&p, &noisy, 0.5, Some(&window(50.0, 250.0)), None).unwrap();
    let mismatch = (2.0 * (1.0 - fit.correlation)).sqrt();
    // A Ricker wavelet's rms frequency is √5/2 times its peak frequency.
    let expected =
        [mismatch / (5f64.sqrt() * PI * 0.05), mismatch * (-fit.amplitude_anomaly).exp()];
    assert!(
        mismatch > 0.1 && relative_error(&[fit.shift_error, fit.amplitude_error], &expected) < 1e-9
    );

    assert_eq!(window_fit(&p, &d, 0.5, None, Some(0.5)).unwrap().status, Status::Unconverged);
    let outside = window_fit(&p, &d, 0.5, Some(&window(400.0, 500.0)), None).unwrap();
    assert_eq!((outside.status, outside.shift_error), (Status::Skipped, 0.0));
}

#[test]
fn a_fit_in_a_short_window_is_that_of_the_tapered_record() {
    let [p, d] = record()
        .map(|trace| Vec::from_iter(trace.iter().zip(noise(1400, 3)).map(|(x, n)| x + 0.1 * n)));
    let (window, mut taper) = (window(470.0, 530.0).with_taper(0.0).unwrap(), vec![0.0; 1400]);
    window.fill(&mut taper, 1.0);
    let tapered = |trace: &[f64]| Vec::from_iter(trace.iter().zip(&taper).map(|(x, w)| x * w));
    let [cut, whole] = [
        window_fit(&p, &d, 1.0, Some(&window), None),
        window_fit(&tapered(&p), &tapered(&d), 1.0, None, None),
    ]
    .map(|fit| {
        fit.map(|it| [it.shift, it.amplitude_anomaly, it.correlation, it.shift_error]).unwrap()
    });
    assert!(relative_error(&cut, &whole) < 1e-11, "{cut:?} and {whole:?}");
}

#[test]
fn a_weight_scales_a_window_and_errors_scale_the_weights() {
    let [p, d] = record();
    let given = [
        window(250.0, 350.0).with_weight(3.0).unwrap(),
        window(850.0, 960.0),
        window(2000.0, 2100.0),
    ];
    let fit = window_fit(&p, &d, 1.0, Some(&given[1]), None).unwrap();
    for (quantity, error) in
        [(Quantity::Traveltime, fit.shift_error), (Quantity::Amplitude, fit.amplitude_error)]
    {
        let weighted = weight_by_error(&p, &d, 1.0, &given, 0.25, quantity).unwrap();
        assert_eq!(
            Vec::from_iter(weighted.iter().map(Window::weight)),
            [48.0, 1.0 / error.powi(2), 0.0]
        );
    }
    assert_refused(weight_by_error(&p, &d, 1.0, &[], 0.0, Quantity::Traveltime), &["min_error"]);

    let measured = |weight: f64| {
        measure(&LeastSquares::new().windowed(given[1].with_weight(weight).unwrap()), &p, &d, 1.0)
            .unwrap()
    };
    assert_eq!(
        (measured(4.0).value, measured(4.0).source),
        (4.0 * measured(1.0).value, scaled(&measured(1.0).source, 4.0))
    );
    assert!(measured(0.0).is_skipped());
}

#[test]
fn a_window_is_rejected_for_the_first_limit_that_it_fails() {
    let [p, d] = record();
    let windows =
        [300.0, 500.0, 700.0, 900.0, 1100.0, 1500.0].map(|at| window(at - 60.0, at + 60.0));
    let limits = Limits::new(8.0).unwrap().with_noise_end(200.0).unwrap();
    let names = |limits: &Limits| {
        Vec::from_iter(
            reject_windows(&p, &d, 1.0, &windows, limits)
                .unwrap()
                .into_iter()
                .map(|it| it.map_or("", Rejection::name)),
        )
    };
    assert_eq!(
        names(&limits),
        ["", "max_shift", "max_amplitude_anomaly", "min_correlation", "min_snr", "silent"]
    );
    assert_eq!(names(&Limits::new(9.0).unwrap())[..2], ["", ""]);
    let swapped = reject_windows(&d, &p, 1.0, &windows[1..3], &limits).unwrap();
    assert_eq!(swapped, [Some(Rejection::MaxShift), Some(Rejection::MaxAmplitudeAnomaly)]);
}

#[test]
fn windows_are_chosen_around_the_events_that_fit_at_any_scale_and_unit_of_time() {
    let [p, d] = record();
    let select = |p: &[f32], d: &[f32], dt: f64| {
        let options =
            [("min_period", 10.0), ("start", 100.0), ("end", 1300.0), ("noise_end", 200.0)];
        let selection =
            Selection::from_options(options.map(|(name, time)| (name, (time * dt).into())))
                .unwrap();
        let windows = select_windows(p, d, dt, &selection).unwrap();
        Vec::from_iter(
            windows.iter().map(|it| [it.start(), it.end()].map(|time| (time / dt).round())),
        )
    };
    let found = select(&cast(&p), &cast(&d), 1.0);
    let holds = |time: f64| found.iter().any(|[start, end]| (start..end).contains(&&time));
    assert_eq!([300.0, 500.0, 700.0, 1100.0].map(holds), [true, false, false, false], "{found:?}");
    assert!(found.windows(2).all(|two| two[0][1] <= two[1][0]));
    let tiny = |trace: &[f64]| cast(&scaled(trace, 2f64.powi(-60)));
    assert_eq!(select(&tiny(&p), &tiny(&d), 0.004).first(), found.first());
    assert!(select(&[0.0; 1400], &cast(&d), 1.0).is_empty());
}

#[test]
fn without_noise_each_arrival_gets_a_window_and_no_ringing_does() {
    let (dt, samples) = (0.004, 3000);
    for seed in 0..200 {
        let mut rng = rng(seed);
        let [low, high] = [rng.random_range(0.0..4.0), rng.random_range(6.0..15.0)];
        let picks = Vec::from_iter((0..rng.random_range(1..=3)).map(|k| {
            (0.5 + 3.5 * f64::from(k) + rng.random::<f64>(), 10f64.powf(-2.0 * rng.random::<f64>()))
        }));
        // Every other record ends within an arrival, which may get a window or not.
        let all = [&picks[..], &[(11.9, 0.5)][..seed as usize % 2]].concat();
        let [p, d] = [0.02, 0.0].map(|late| {
            let picks = Vec::from_iter(all.iter().map(|(time, gain)| (time + late, *gain)));
            let mut trace = cast::<_, f32>(&events(samples, dt, 5.0, &picks));
            Bandpass::new(low, high).unwrap().apply(&mut trace, dt).unwrap();
            trace
        });
        let found = select_windows(&p, &d, dt, &Selection::new(1.0 / high).unwrap()).unwrap();
        let holds = |window: &Window, time: f64| (window.start()..window.end()).contains(&time);
        let is_found = |pick: &(f64, f64)| found.iter().any(|window| holds(window, pick.0));
        let is_real = |window: &Window| all.iter().any(|pick| holds(window, pick.0));
        assert!(picks.iter().all(is_found), "seed {seed}: {picks:?} in {found:?}");
        assert!(found.iter().all(is_real), "seed {seed}: {picks:?} in {found:?}");
    }
}

#[test]
fn a_selection_that_cannot_be_made_is_refused() {
    let (hum, selection) = (noise(20_000, 1), Selection::new(2.0).unwrap());
    assert_refused(
        select_windows(&hum, &hum, 1.0, &selection.clone().with_level(0.0).unwrap()),
        &["candidate", "1048576"],
    );
    assert_refused(select_windows(&hum, &hum, 10.0, &selection), &["min_period", "in seconds"]);
    assert_refused(selection.with_start(5.0).unwrap().with_end(5.0), &["end", "after start"]);
}

#[test]
#[ignore = "needs SEISMISFIT_DATA"]
fn the_windows_on_abkt_are_those_of_pyflex() {
    let ([p, d], options) = (
        abkt(),
        [
            ("min_period", 50.0),
            ("level", 0.08),
            ("max_shift", 15.0),
            ("max_amplitude_anomaly", 1.0),
            ("min_correlation", 0.8),
            ("min_dip", 0.7),
            ("min_length", 4.0),
            ("max_rival", 1.0),
            ("rival_reach", 2.0),
            ("max_lead", 3.0),
            ("max_tail", 10.0),
        ],
    );
    let selection =
        Selection::from_options(options.map(|(name, value)| (name, value.into()))).unwrap();
    let found = select_windows(&p, &d, 1.0, &selection).unwrap();
    let expected = [
        [250, 685],
        [920, 1409],
        [1409, 1659],
        [1659, 1872],
        [2053, 2308],
        [2308, 2619],
        [2682, 3142],
        [3414, 3662],
        [3662, 3907],
    ];
    assert_eq!(found, expected.map(|[start, end]| window(start.into(), end.into())));
}

#[test]
fn stations_in_a_cluster_weigh_less() {
    let found = station_weights(&[0.0, 0.0, 0.0, 40.0], &[0.0, 1.0, 2.0, 60.0], None).unwrap();
    assert!(relative_error(&found, &[0.96328, 0.77794, 0.96328, 1.29550]) < 1e-5, "{found:?}");
    assert_eq!(station_weights(&[90.0, 90.0, 90.0], &[0.0, 360.0, 77.0], None).unwrap(), [1.0; 3]);
    assert_eq!(station_weights(&[], &[], None).unwrap(), [0.0; 0]);
    assert_refused(station_weights(&[91.0], &[0.0], None), &["latitude", "91"]);
    assert_refused(station_weights(&[0.0], &[0.0, 1.0], None), &["longitudes"]);
}
