//! The wavelet, the point source, bad channels and fits, each on its own.

use std::f64::consts::{PI, TAU};

use seismisfit::check::dot_test;
use seismisfit::field::{Attenuation, Fault, PointSource, Screening, WaveletSums, compare};
use seismisfit::ndarray::{Array1, Array2, s};
use seismisfit::signal::ricker;
use seismisfit::{Gather, Operator, Recipe};

use crate::common::{DT, noise, relative_error};
use crate::harness::assert_refused;

/// Two arrivals whose waveform is `wavelet`, with moveouts of their own.
fn shot(wavelet: impl Fn(f64) -> f64) -> Array2<f64> {
    Array2::from_shape_fn((16, 500), |(trace, sample)| {
        let (time, trace) = (sample as f64 * DT, trace as f64);
        wavelet(time - 0.9 - 0.04 * trace) - 0.4 * wavelet(time - 1.8 - 0.02 * trace)
    })
}

fn plain() -> Array2<f64> {
    shot(|time| ricker(5.0, time))
}

fn hiss(level: f64, seed: u64) -> Array2<f64> {
    level * Array2::from_shape_vec((16, 500), noise(8000, seed)).unwrap()
}

fn apart(found: &Array2<f64>, expected: &Array2<f64>) -> f64 {
    relative_error(found.as_slice().unwrap(), expected.as_slice().unwrap())
}

#[test]
fn the_filter_gives_predictions_the_observed_wavelet_and_its_sums_add() {
    let observed = shot(|time| 3e-9 * (ricker(4.5, time - 0.9) - 0.5 * ricker(4.5, time - 1.15)));
    let sums_of = |rows: std::ops::Range<usize>| {
        let mut sums = WaveletSums::new(500, DT, 5.0).unwrap();
        sums.add_shot(plain().slice(s![rows.clone(), ..]), observed.slice(s![rows, ..]), None)
            .unwrap();
        sums
    };
    let whole = sums_of(0..16).filter().unwrap();
    assert!(apart(&whole.applied(plain().view(), DT).unwrap(), &observed) < 0.03);

    let mut added = WaveletSums::from_bytes(&sums_of(0..5).to_bytes()).unwrap();
    added.add(&sums_of(5..16)).unwrap();
    assert!(relative_error(added.filter().unwrap().taps(), whole.taps()) < 1e-12);
    let other = WaveletSums::new(400, DT, 5.0).unwrap();
    assert_refused(added.add(&other), &["samples"]);
    assert_refused(other.filter(), &["nothing to estimate"]);
}

#[test]
fn each_arrival_is_attenuated_for_as_long_as_it_has_travelled() {
    for (quality, arrival) in
        [(5.0, 120), (20.0, 0), (20.0, 37), (20.0, 211), (300.0, 250), (1e9, 99)]
    {
        let attenuation = Attenuation::new(quality).unwrap();
        assert!(dot_test::<f64>(&attenuation, 83, DT).unwrap().passed);
        let spike = Array1::from_shape_fn(500, |at| f64::from(at == arrival));
        let lossy = attenuation.applied(spike.view(), DT).unwrap();
        for cycles in [0.04, 0.1, 0.25, 0.45] {
            let wave = |at: usize| (TAU * cycles * (at as f64 - arrival as f64)).cos();
            let gain: f64 = lossy.iter().enumerate().map(|(at, x)| x * wave(at)).sum();
            let expected = (-PI * cycles * arrival as f64 / quality).exp();
            assert!((gain - expected).abs() < 0.01, "{quality} {arrival} {cycles}: {gain}");
        }
    }
    assert_refused(Attenuation::new(0.0), &["quality"]);
}

/// A line source's wave is the sum of those of all its points.
#[test]
fn a_point_sources_wave_becomes_that_of_a_line() {
    let (speed, offset, dt) = (2000.0, 4000.0, 0.002);
    let point = |distance: f64, sample: usize| {
        ricker(5.0, sample as f64 * dt - 0.3 - distance / speed) / (4.0 * PI * distance)
    };
    let recorded = Array2::from_shape_fn((1, 1500), |(_, sample)| point(offset, sample));
    let line = Array2::from_shape_fn((1, 1500), |(_, sample)| {
        (-400..=400).map(|along| 10.0 * point(offset.hypot(10.0 * f64::from(along)), sample)).sum()
    });
    let correction = PointSource::new(speed).and_then(|it| it.with_delay(0.3)).unwrap();
    assert!(apart(&correction.applied(recorded.view(), dt).unwrap(), &line) < 0.03);
}

fn spoiled(clean: &Array2<f64>) -> Array2<f64> {
    let mut gather = clean.clone();
    gather.row_mut(1).fill(0.0);
    gather.slice_mut(s![3, 140..]).fill(0.7);
    gather.row_mut(5).assign(&hiss(1e-6, 9).row(0));
    (gather[[7, 60]], gather[[7, 300]], gather[[7, 301]]) = (4.0, -30.0, -25.0);
    gather.row_mut(9).mapv_inplace(|sample| sample + 0.2);
    gather.row_mut(11).mapv_inplace(|sample| -sample);
    gather
}

#[test]
fn each_fault_is_found_and_mended_and_no_sound_trace_is_blamed() {
    use Fault::{Dead, Noise, Offset, Reversed, Spiked, Stuck};
    for seed in 0..12 {
        let clean = plain() + hiss(0.004 * (seed % 4) as f64, seed);
        let (mut gather, mut screening) = (spoiled(&clean), Screening::new());
        screening.add_shot(gather.view(), None, None).unwrap();
        screening.add_shot(clean.view(), None, None).unwrap();
        let channels = screening.finish();
        let found =
            Vec::from_iter(channels.bad().iter().map(|it| (it.shot, it.receiver, it.fault)));
        let faults = [Dead, Stuck, Noise, Spiked, Offset, Reversed];
        assert_eq!(found, Vec::from_iter((1..).step_by(2).zip(faults).map(|(at, it)| (0, at, it))));

        let kept = Array1::from(channels.mend(0, gather.view_mut()).unwrap());
        assert_eq!(kept.sum(), 13.0);
        assert!(apart(&gather, &(clean * kept.insert_axis(seismisfit::ndarray::Axis(1)))) < 0.01);
    }
}

#[test]
fn coarse_sampling_a_one_sided_pulse_and_a_steady_tone_are_no_faults() {
    let sharp = shot(|time| ricker(24.0, time));
    let pulse = shot(|time| (-(5.0 * time).powi(2)).exp()).abs();
    for gather in [sharp, pulse, shot(|time| (TAU * 5.0 * time).sin())] {
        let mut screening = Screening::new();
        screening.add_shot(gather.view(), None, None).unwrap();
        assert_eq!(screening.finish().bad(), []);
    }
}

#[test]
fn bad_channels_set_neither_a_recipes_frequency_nor_its_values_which_have_no_unit() {
    let (predicted, mut observed) = (shot(|time| ricker(5.0, time - 0.05)), spoiled(&plain()));
    observed.row_mut(11).mapv_inplace(|sample| -sample);
    let values = |observed: &Array2<f64>, dt: f64, weights: &[f64]| {
        let recipe = Recipe::new(observed.rows(), dt, None).unwrap();
        let gather =
            Gather::new(predicted.view(), observed.view(), dt).unwrap().with_weights(weights);
        let values =
            recipe.stages().iter().map(|stage| gather.evaluate(&stage.misfit).unwrap().value);
        Vec::from_iter(values.chain([recipe.frequency() * dt]))
    };
    let sound = Vec::from_iter((0..16).map(|trace| f64::from(![1, 3, 5].contains(&trace))));
    for (found, expected) in
        values(&observed, 4e-8, &[1.0; 16]).iter().zip(values(&plain(), DT, &sound))
    {
        assert!((found / expected - 1.0).abs() < 1e-3, "{found}, {expected}");
    }
}

#[test]
fn a_trace_is_cycle_skipped_from_half_a_period_on() {
    for (shift, is_skipped) in [(-0.12, true), (0.0, false), (0.08, false), (0.3, true)] {
        let mut predicted = shot(|time| ricker(5.0, time - shift));
        predicted.row_mut(2).fill(0.0);
        let fits = compare(predicted.view(), plain().view(), DT, None).unwrap();
        let fit = fits[0].unwrap();
        assert!(fits[2].is_none() && (f64::from(fit.shift) - shift).abs() < 1e-6);
        assert_eq!((fit.is_cycle_skipped, fit.correlation > 0.999), (is_skipped, shift == 0.0));
    }
    assert_refused(compare(plain().view(), plain().t(), DT, None), &["[500, 16]"]);
}
