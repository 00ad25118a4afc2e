//! What the matching-filter misfits show of their work, against their definitions as plain sums.

use std::f64::consts::{FRAC_PI_2, TAU};

use seismisfit::signal::{Complex, Gabor};
use seismisfit::{
    AnyMisfit, Awi, Direction, Lawi, MatchingFilter, Misfit, PenalizedCorrelation,
    PenalizedDeconvolution, Penalty, Regularization, Result, Solver, Traveltime, Weighting,
};

use crate::common::{DT, FREQUENCY, Signal, dot, events, norm, pair, relative_error, scaled};
use crate::harness::{assert_refused, parse};

const SAMPLES: usize = 100;
/// The length of the padded trace, in seconds.
const PERIOD: f64 = 2.0 * SAMPLES as f64 * DT;
const MAX_FREQUENCY: f64 = 20.0;

fn fourier(trace: &[f64], frequency: f64) -> Complex<f64> {
    let term = |(i, x): (usize, &f64)| Complex::cis(-TAU * frequency * i as f64 * DT) * x * DT;
    trace.iter().enumerate().map(term).sum()
}

/// `w(τ)` that turns `from` into `to`, with the default water level of `observed`.
fn plain_filter(
    [from, to]: [&[f64]; 2],
    observed: &[f64],
    prior: f64,
) -> impl Fn(f64) -> f64 + use<> {
    let taper = |f: f64| (FRAC_PI_2 * (5.0 * f.abs() / MAX_FREQUENCY - 4.0).clamp(0.0, 1.0)).cos();
    let band = || (-40..=40).map(|k| f64::from(k) / PERIOD).map(|f| (f, taper(f).powi(2)));
    let power: f64 = band().map(|(f, weight)| weight * fourier(observed, f).norm_sqr()).sum();
    let level = 0.01 * power / band().map(|(_, weight)| weight).sum::<f64>();
    let bin = |(f, weight): (f64, f64)| {
        let (from, to) = (fourier(from, f), fourier(to, f));
        (f, weight * (from.conj() * to + prior * level) / (from.norm_sqr() + level))
    };
    let bins: Vec<_> = band().map(bin).collect();
    move |lag| bins.iter().map(|(f, w)| (w * Complex::cis(TAU * f * lag)).re / PERIOD).sum()
}

/// `∫|τ|·w² dτ` and `∫w² dτ`, on a fine grid.
fn moments(filter: impl Fn(f64) -> f64) -> (f64, f64) {
    let lags = (-1999..=2000).map(|j| f64::from(j) * PERIOD / 4000.0);
    let terms = lags.map(|lag| (lag.abs(), filter(lag).powi(2) * PERIOD / 4000.0));
    terms.fold((0.0, 0.0), |(first, zeroth), (lag, energy)| (first + lag * energy, zeroth + energy))
}

#[track_caller]
fn assert_filter(found: &MatchingFilter, expected: impl Fn(f64) -> f64) {
    let expected: Vec<_> = found.lags.iter().map(|&lag| expected(lag)).collect();
    assert!(relative_error(&found.values, &expected) < 1e-9);
    assert!(found.lags.windows(2).all(|lags| (lags[1] - lags[0] - DT).abs() < 1e-12));
    assert_eq!(found.lags.len(), 2 * SAMPLES);
}

#[test]
fn the_correlation_is_the_plain_sum() -> Result<()> {
    let [p, d] = pair(Signal::Noise, SAMPLES, 1);
    assert_filter(&PenalizedCorrelation::new().correlation(&p, &d, DT)?, |lag| {
        let shift = (lag.abs() / DT).round() as usize;
        let (late, early) = if lag > 0.0 { (&p, &d) } else { (&d, &p) };
        dot(&late[shift..], &early[..SAMPLES - shift]) * DT
    });
    Ok(())
}

#[test]
fn the_spectral_filters_and_their_values_are_the_plain_sums() -> Result<()> {
    for signal in Signal::ALL {
        let [p, d] = pair(signal, SAMPLES, 2);
        let matched = scaled(&p, norm(&d) / norm(&p));
        for (regularization, prior) in [(Regularization::Zero, 0.0), (Regularization::Delta, 1.0)] {
            let misfit = PenalizedDeconvolution::new().with_max_frequency(MAX_FREQUENCY)?;
            let misfit = misfit.with_regularization(regularization);
            let plain = plain_filter([&d, &p], &d, prior);
            assert_filter(&misfit.filter(&p, &d, DT)?, &plain);
            assert!((misfit.evaluate(&p, &d, DT)? / (0.5 * moments(plain).0) - 1.0).abs() < 1e-4);

            let awi = Awi::new().with_max_frequency(MAX_FREQUENCY)?;
            for (direction, traces) in
                [(Direction::Reverse, [&d[..], &matched]), (Direction::Forward, [&matched, &d])]
            {
                let awi = awi.clone().with_regularization(regularization).with_direction(direction);
                let plain = plain_filter(traces, &d, prior);
                assert_filter(&awi.filter(&p, &d, DT)?, &plain);
                let (first, zeroth) = moments(plain);
                assert!((awi.evaluate(&p, &d, DT)? / (0.5 * first / zeroth) - 1.0).abs() < 1e-4);
            }
        }
    }
    Ok(())
}

/// The lag at which a filter is largest.
fn peak_lag<'a>(lags: &[f64], values: impl IntoIterator<Item = &'a f64>) -> f64 {
    *lags.iter().zip(values).max_by(|a, b| a.1.total_cmp(b.1)).unwrap().0
}

#[test]
fn a_late_prediction_has_a_positive_lag() -> Result<()> {
    for delay in [0.2, -0.1234, 0.3 * DT] {
        let [p, d] = [1.0 + delay, 1.0].map(|time| events(250, DT, FREQUENCY, &[(time, 1.0)]));
        assert!((Traveltime::new().shift(&p, &d, DT)? - delay).abs() < 1e-9);
        for solver in [Solver::Spectral, Solver::Wiener] {
            let filter = Awi::new().with_solver(solver).filter(&p, &d, DT)?;
            assert!((peak_lag(&filter.lags, &filter.values) - delay).abs() <= DT);
        }
        let local = Lawi::new(0.2)?.filter(&p, &d, DT)?;
        let row = local.values.row(local.times.partition_point(|&time| time < 1.0 + 0.5 * delay));
        let spacing = local.lags[1] - local.lags[0];
        assert!((peak_lag(&local.lags, row) - delay).abs() <= spacing);
    }
    Ok(())
}

#[test]
fn the_local_shifts_tell_events_apart_and_add_up_to_the_value() -> Result<()> {
    let [p, d] = [[(1.1, 1.0), (3.7, 1.0)], [(1.0, 1.0), (4.0, 1.0)]]
        .map(|picks| events(625, DT, FREQUENCY, &picks));
    let lawi = Lawi::new(0.2)?;
    let local = lawi.filter(&p, &d, DT)?;
    assert_eq!(local.values.dim(), (local.shifts.len(), local.lags.len()));
    for (time, expected) in [(1.05, 0.1), (2.5, 0.0), (3.85, 0.3)] {
        let shift = local.shifts[local.times.partition_point(|&centre| centre < time)];
        // `η` in the denominator of `T` keeps it about a tenth short of the true shift.
        assert!((0.85 * expected..=expected + 0.01).contains(&shift), "{shift} s at {time} s");
    }
    let integral = dot(&local.shifts, &local.shifts) * (local.times[1] - local.times[0]);
    assert!((0.5 * integral / lawi.evaluate(&p, &d, DT)? - 1.0).abs() < 1e-6);
    Ok(())
}

#[test]
fn the_gabor_transform_is_the_plain_sum() -> Result<()> {
    let (sigma, [trace, _]) = (0.0403, pair(Signal::Noise, SAMPLES, 3));
    let found = Gabor::new(sigma)?.transform(&trace, DT)?;
    assert!(found.times.windows(2).all(|times| times[1] - times[0] <= 0.25 * sigma));
    for (row, time) in found.values.rows().into_iter().zip(&found.times) {
        let bell = |x: f64| if x.abs() <= 4.0 { (-0.5 * x * x).exp() } else { 0.0 };
        let weighted = |(i, x): (usize, &f64)| x * bell((i as f64 * DT - time) / sigma);
        let frame: Vec<_> = trace.iter().enumerate().map(weighted).collect();
        for (value, &frequency) in row.iter().zip(&found.frequencies) {
            assert!(
                (value - fourier(&frame, frequency)).norm() < 1e-12,
                "{time} s, {frequency} Hz"
            );
        }
    }
    Ok(())
}

#[test]
fn diagnostics_are_zero_for_a_silent_trace_and_refuse_a_bad_one() -> Result<()> {
    let ([live, _], lawi) = (pair(Signal::Events, SAMPLES, 4), Lawi::new(0.1)?);
    let shown = |p: &[f64], d: &[f64]| {
        [
            Traveltime::new().shift(p, d, DT).map(|shift| vec![shift]),
            PenalizedCorrelation::new().correlation(p, d, DT).map(|filter| filter.values),
            PenalizedDeconvolution::new().filter(p, d, DT).map(|filter| filter.values),
            Awi::new().filter(p, d, DT).map(|filter| filter.values),
            lawi.filter(p, d, DT)
                .map(|local| local.values.into_iter().chain(local.shifts).collect()),
        ]
    };
    for values in [shown(&live, &[0.0; SAMPLES]), shown(&[0.0; SAMPLES], &live)].concat() {
        assert_eq!(norm(&values?), 0.0);
    }
    for values in shown(&live, &[f64::NAN; SAMPLES]) {
        assert_refused(values, &["observed is NaN"]);
    }
    Ok(())
}

#[test]
fn setters_and_option_names_agree_and_validate() -> Result<()> {
    let awi = Awi::new().with_max_lag(0.5)?.with_penalty(Penalty::Gaussian { width: 0.3 })?;
    let awi = awi.with_solver(Solver::Wiener).with_amplitude_factor(true).with_water_level(0.1)?;
    let lawi = Lawi::new(0.2)?.with_hop(0.1)?.with_max_lag(0.4)?.with_energy_level(0.1)?;
    let correlation = PenalizedCorrelation::new().with_penalty(Penalty::Squared)?;
    let built: [(AnyMisfit, _); 4] = [
        (Traveltime::new().with_max_lag(0.5)?.into(), "traveltime max_lag=0.5"),
        (
            correlation.with_normalized(true).into(),
            "penalized_correlation penalty=squared normalized=true",
        ),
        (
            awi.clone().into(),
            "awi max_lag=0.5 penalty=gaussian width=0.3 solver=wiener amplitude_factor=true \
             water_level=0.1",
        ),
        (
            lawi.clone().with_weighting(Weighting::LogAmplitude).into(),
            "lawi sigma=0.2 hop=0.1 max_lag=0.4 energy_level=0.1 weighting=log_amplitude",
        ),
    ];
    built.into_iter().for_each(|(misfit, text)| assert_eq!(misfit, parse(text)));

    for bad in [f64::NAN, -1.0] {
        assert_refused(Traveltime::new().with_max_lag(bad), &["max_lag"]);
        assert_refused(awi.clone().with_max_lag(bad), &["max_lag"]);
        assert_refused(awi.clone().with_penalty(Penalty::Gaussian { width: bad }), &["width"]);
        assert_refused(awi.clone().with_water_level(bad), &["water_level"]);
        assert_refused(awi.clone().with_max_frequency(bad), &["max_frequency"]);
        assert_refused(Lawi::new(bad), &["sigma"]);
        assert_refused(lawi.clone().with_hop(bad), &["hop"]);
        assert_refused(lawi.clone().with_max_lag(bad), &["max_lag"]);
        assert_refused(lawi.clone().with_energy_level(bad), &["energy_level"]);
        assert_refused(Lawi::recommended_sigma(bad, 0.5), &["peak_frequency"]);
        assert_refused(Lawi::recommended_sigma(5.0, bad), &["shift"]);
    }
    Ok(())
}
