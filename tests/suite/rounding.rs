//! Rounding is not measured as a signal, and does not decide a tie.

use seismisfit::ndarray::Array1;
use seismisfit::{Lawi, LeastSquares, Misfit, OffsetMute, Status, Traveltime, Window, Wrap};

use crate::common::{cast, events, scaled};
use crate::harness::{measure, parse};

const DT: f64 = 0.004;

fn event(at: f64) -> Vec<f64> {
    events(1500, DT, 10.0, &[(at, 1.0)])
}

#[test]
fn events_that_are_out_of_reach_of_each_other_are_skipped() {
    let misfit = Traveltime::new().with_max_lag(0.5).unwrap();
    for at in (0..50).map(|step| 4.0 + 0.013 * f64::from(step)) {
        let (p, d) = (event(at), event(1.0));
        assert!(measure(&misfit, &p, &d, DT).unwrap().is_skipped());
        assert!(measure::<f32>(&misfit, &cast(&p), &cast(&d), DT).unwrap().is_skipped());
    }
}

#[test]
fn traces_that_share_no_band_are_skipped() {
    let tone = |hertz: f64| {
        let time = (0..1500).map(|i| DT * f64::from(i) - 3.0);
        Vec::from_iter(
            time.map(|t| (-8.0 * t * t).exp() * (std::f64::consts::TAU * hertz * t).cos()),
        )
    };
    for text in ["traveltime", "awi", "penalized_correlation normalized=true"] {
        assert!(
            measure(&parse(text), &tone(80.0), &tone(10.0), DT).unwrap().is_skipped(),
            "{text}"
        );
    }
}

#[test]
fn a_flipped_polarity_leaves_the_traveltime_unconverged() {
    let status = |gain| measure(&Traveltime::new(), &event(2.01), &scaled(&event(2.0), gain), DT);
    assert_eq!(status(3.0).unwrap().status, Status::Measured);
    assert_eq!(status(-3.0).unwrap().status, Status::Unconverged);
}

#[test]
fn a_dt_that_was_rounded_to_f32_changes_nothing() {
    for dt in [0.004, 0.001, 0.0125, 0.3] {
        let (rounded, p, d) = (f64::from(dt as f32), event(2.1), event(2.0));
        let boxcar = Window::new(500.0 * dt, 520.0 * dt).unwrap().with_taper(0.0).unwrap();
        let misfits: [&dyn Misfit<f64>; 3] = [
            &Lawi::new(2.0 * dt).unwrap().with_hop(dt).unwrap(),
            &LeastSquares::new().windowed(boxcar).bandpassed(None, 0.625 / dt).unwrap(),
            &parse(&format!("graph_space_transport max_shift={dt}")),
        ];
        for misfit in misfits {
            let [exact, found] = [dt, rounded].map(|dt| misfit.evaluate(&p, &d, dt).unwrap());
            assert!((found / exact - 1.0).abs() < 1e-5, "{} at {dt}", misfit.name());
        }
    }
}

#[test]
fn a_sample_on_the_line_of_a_mute_is_after_it_in_any_unit() {
    let offsets = Array1::range(0.0, 3000.0, 30.0).to_vec();
    for (unit, dt) in [(1.0, 0.004), (1e3, 4.0), (1.0, f64::from(0.004f32))] {
        let mute = OffsetMute::linear(0.1 * unit, 1500.0 / unit).unwrap();
        let before = mute.before::<f64>(&offsets, 1000, dt).unwrap();
        for (trace, row) in before.rows().into_iter().enumerate() {
            assert_eq!(row.sum(), (25 + 5 * trace) as f64, "trace {trace}, dt {dt}");
        }
    }
}
