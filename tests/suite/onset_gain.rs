//! The onset gain, against its definition written out plainly.

use std::f64::consts::TAU;

use seismisfit::ndarray::{Array1, Array2};
use seismisfit::{Lawi, LeastSquares, Misfit, Wrap};

use crate::common::{DT, Signal, dot, events, load, norm, pair, relative_error, scaled};
use crate::harness::{assert_refused, measure};

fn plain_gain(traces: &[Vec<f64>; 2], period: f64, level: f64) -> [Vec<f64>; 2] {
    let (len, width) = (traces[0].len(), 0.7 * period / DT);
    let bell = |lag: usize| (-0.5 * (lag as f64 / width).powi(2)).exp() / (width * TAU.sqrt());
    let units = traces.each_ref().map(|x| scaled(x, (len as f64).sqrt() / norm(x)));
    let energies = units.each_ref().map(|u| {
        let at = |i: usize| (0..len).map(|j| u[j] * u[j] * bell(i.abs_diff(j))).sum();
        (0..len).map(at).collect::<Vec<f64>>()
    });
    let mut ranked = energies[1].clone();
    ranked.sort_by(f64::total_cmp);
    let noise = 2.0 * ranked[(0.15 * (len - 1) as f64).round() as usize];

    [0, 1].map(|side| {
        let mut share = 0.0;
        let gain = |(u, e): (&f64, &f64)| {
            let gated = if noise == 0.0 { *u } else { u / (1.0 + (6.0 * noise / e).powi(2)) };
            share += gated * gated / len as f64;
            gated / (share + level + 0.3 * noise)
        };
        let gained: Vec<f64> = units[side].iter().zip(&energies[side]).map(gain).collect();
        scaled(&gained, (dot(&gained, &gained) * DT).sqrt().recip())
    })
}

#[test]
fn the_gain_is_the_defined_one() {
    for (seed, signal) in (0..).zip([Signal::Events, Signal::NoisyEvents].repeat(3)) {
        let traces = pair(signal, 400 + 37 * seed as usize, seed);
        for (period, level) in [(0.05, 1e-4), (0.2, 1e-4), (0.2, 0.03), (0.3, 1.0)] {
            let misfit = LeastSquares::new().onset_gained(period, level).unwrap();
            let found = misfit.gained(&traces[0], &traces[1], DT).unwrap();
            for (found, plain) in found.iter().zip(plain_gain(&traces, period, level)) {
                let error = relative_error(found, &plain);
                assert!(error < 0.02, "seed {seed}, {period} s, level {level}: {error}");
            }
        }
    }
}

#[test]
fn the_misfit_inside_measures_the_gained_traces() {
    let ([p, d], lawi) = (pair(Signal::NoisyEvents, 300, 1), Lawi::new(0.2).unwrap());
    let misfit = lawi.clone().onset_gained(0.2, 1e-3).unwrap();
    let [gained_p, gained_d] = misfit.gained(&p, &d, DT).unwrap();
    assert_eq!(misfit.evaluate(&p, &d, DT), lawi.evaluate(&gained_p, &gained_d, DT));
}

#[test]
fn a_perfect_fit_stays_the_minimum_and_a_silent_trace_is_skipped() {
    let [_, d] = pair(Signal::NoisyEvents, 300, 2);
    let misfit = LeastSquares::new().onset_gained(0.2, 1e-4).unwrap();
    assert!(misfit.evaluate(&scaled(&d, 1e7), &d, DT).unwrap() < 1e-25);
    assert!(measure(&misfit, &[0.0; 300], &d, DT).unwrap().is_skipped());
    assert!(measure(&misfit, &d, &[0.0; 300], DT).unwrap().is_skipped());
}

#[test]
fn bad_settings_are_refused_by_name() {
    let gained = |period, level| LeastSquares::new().onset_gained(period, level);
    for bad in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        assert_refused(gained(bad, 1e-4), &["period"]);
        assert_refused(gained(0.2, bad), &["level"]);
    }
    let [p, d] = pair(Signal::Events, 200, 3);
    for period in [DT, 200.0] {
        assert_refused(gained(period, 1e-4).unwrap().evaluate(&p, &d, DT), &["period", "2·dt"]);
    }
}

/// Values around least squares, at two levels, from an independent implementation.
fn assert_values([p, d]: [Vec<f64>; 2], dt: f64, period: f64, expected: [f64; 2]) {
    for (level, expected) in [1e-4, 0.026].into_iter().zip(expected) {
        let misfit = LeastSquares::new().onset_gained(period, level).unwrap();
        let value = misfit.evaluate(&p, &d, dt).unwrap();
        assert!((value / expected - 1.0).abs() < 0.01, "level {level}: {value}, not {expected}");
    }
}

#[test]
fn reference_values_of_two_events() {
    let picks = [[(1.0, 1.0), (2.9, 0.7)], [(1.0, 1.0), (2.5, 0.5)]];
    let traces = picks.map(|picks| events(1024, 0.004, 5.0, &picks));
    assert_values(traces, 0.004, 0.2, [0.0013345, 0.011205]);
}

#[test]
#[ignore = "needs SEISMISFIT_DATA"]
fn reference_values_of_earthquakes() {
    let abkt = ["abkt_predicted.npy", "abkt_observed.npy"].map(load::<Array1<f64>>);
    assert_values(abkt.map(|trace| trace.to_vec()), 1.0, 80.0, [0.21064, 0.21750]);
    let mpm = ["mpm_predicted.npy", "mpm_observed.npy"].map(load::<Array2<f32>>);
    let vertical = mpm.map(|traces| traces.row(0).mapv(f64::from).to_vec());
    assert_values(vertical, 0.05, 10.0, [0.47963, 0.46600]);
}
