//! `Registration`, and the two misfits that are built on it.

use crate::common::{
    DT, Signal, cast, events, load, noise, norm, pair, relative_error, rng, scaled,
};
use ndarray::{Array1, Array2};
use rand::Rng;
use seismisfit::check::GradientCheck;
use seismisfit::options::Configure;
use seismisfit::registration::{Augmentation, Registered, Registration};
use seismisfit::signal::ricker;
use seismisfit::{
    Describe, LeastSquares, Measurement, Misfit, Rgls, Status, Warping, Window, Workspace, Wrap,
};

/// The sampling of Baek's synthetic test: 4 s at 2 ms.
const SAMPLES: usize = 2000;
const STEP: f64 = 0.002;

fn true_warp(time: f64) -> f64 {
    time + 0.15 * (-8.0 * (time / 2.0 - 1.0).powi(2)).exp()
}

/// Sixty reflectors under a 15 Hz Ricker wavelet and the same under [`true_warp`], each with white
/// noise of `share` times its rms.
fn reflections(seed: u64, share: f64) -> [Vec<f64>; 2] {
    let mut rng = rng(seed);
    let gains = noise(60, rng.random());
    let picks: Vec<_> = gains.iter().map(|&gain| (rng.random_range(0.3..3.7), gain)).collect();
    let at = |t: f64| {
        let near = picks.iter().filter(|(time, _)| (t - time).abs() < 0.2);
        near.map(|(time, gain)| gain * ricker(15.0, t - time)).sum()
    };
    [|time| time, true_warp].map(|warp| {
        let clean: Vec<f64> = (0..SAMPLES).map(|i| at(warp(i as f64 * STEP))).collect();
        let level = share * norm(&clean) / (SAMPLES as f64).sqrt();
        clean.iter().zip(noise(SAMPLES, rng.random())).map(|(x, n)| x + level * n).collect()
    })
}

/// The rms error of a warp of [`reflections`] from 0.4 to 3.6 s, in milliseconds.
fn warp_error(found: &Registered) -> f64 {
    let gaps: Vec<_> = (200..1800).map(|i| found.warp[i] - true_warp(i as f64 * STEP)).collect();
    1e3 * norm(&gaps) / (gaps.len() as f64).sqrt()
}

/// A 15 Hz Ricker wavelet in a silent record.
fn event(time: f64) -> Vec<f64> {
    events(SAMPLES, STEP, 15.0, &[(time, 1.0)])
}

fn measure(misfit: &impl Misfit<f64>, p: &[f64], d: &[f64], dt: f64) -> Measurement {
    misfit.measure_into(p, d, dt, None, &Workspace::new()).unwrap()
}

#[track_caller]
fn assert_exact_gradient(misfit: &impl Misfit<f64>, p: &[f64], d: &[f64], dt: f64) {
    let check = GradientCheck::new().with_tolerance(1e-5).unwrap().with_directions(2).unwrap();
    let report = check.check(misfit, p, d, dt).unwrap();
    assert!(report.passed && report.status == Status::Measured, "{report}");
}

#[track_caller]
fn assert_sound(found: &Registered) {
    assert!(found.warp.is_sorted_by(|a, b| a < b), "the warp folds");
    assert!((norm(&found.warp) + norm(&found.warped) + found.mismatch).is_finite());
    assert!(found.amplitude.iter().all(|a| a.is_finite() && *a > 0.0));
}

#[test]
fn a_smooth_warp_is_found_on_every_seed_with_and_without_noise() {
    for (share, limit) in [(0.0, 6.0), (0.35, 10.0)] {
        let error = |seed| {
            let [p, d] = reflections(seed, share);
            let found = Registration::new().register(&p, &d, STEP).unwrap();
            assert!(found.converged && warp_error(&found) <= limit, "seed {seed}, noise {share}");
            warp_error(&found)
        };
        let mut errors: Vec<f64> = (0..200).map(error).collect();
        errors.sort_by(f64::total_cmp);
        println!("noise {share}: median {:.1} ms, worst {:.1} ms", errors[100], errors[199]);
    }
}

#[test]
fn more_intervals_find_the_warp_whether_or_not_they_split_evenly() {
    for (seed, intervals) in (0..10).flat_map(|seed| [7, 8, 13].map(|count| (seed, count))) {
        let [p, d] = reflections(seed, 0.0);
        let settings = Registration::new().with_intervals(intervals).unwrap();
        let found = settings.register(&p, &d, STEP).unwrap();
        assert!(found.converged && warp_error(&found) <= 6.0, "seed {seed}, {intervals} intervals");
    }
}

#[test]
fn every_augmentation_finds_a_delay_and_an_amplitude_that_changes() {
    let [p, _] = reflections(0, 0.0);
    let gain = |sample: usize| 50.0 * (0.15 * sample as f64 * STEP).exp();
    let d: Vec<f64> = (0..SAMPLES).map(|i| gain(i) * p.get(i + 100).unwrap_or(&0.0)).collect();
    for augmentation in [Augmentation::Envelope, Augmentation::Squared, Augmentation::Abs] {
        let loose = Registration::new().with_amplitude_damping(1e-3).unwrap();
        let found = loose.with_augmentation(augmentation).register(&p, &d, STEP).unwrap();
        assert!(found.converged && found.mismatch < 0.02, "{augmentation:?}: {}", found.mismatch);
        assert!((found.mismatch - relative_error(&found.warped, &d)).abs() < 1e-12);
        for sample in [350, 1000, 1650] {
            let late = found.warp[sample] - sample as f64 * STEP - 0.2;
            let loud = found.amplitude[sample] / gain(sample) - 1.0;
            assert!(late.abs() < 2e-4 && loud.abs() < 0.02, "{augmentation:?}: {late} s, {loud}");
        }
    }
}

#[test]
fn each_weight_holds_back_what_it_names() {
    let ([p, d], new) = (reflections(0, 0.0), Registration::new());
    let run = |settings: seismisfit::Result<Registration>| {
        let found = settings.unwrap().register(&p, &d, STEP).unwrap();
        let shifts: Vec<f64> = (0..SAMPLES).map(|i| found.warp[i] - i as f64 * STEP).collect();
        let spread = |x: &[f64]| x.iter().map(|y| (y - x[0]).abs()).fold(0.0, f64::max);
        [norm(&shifts), spread(&shifts), spread(&found.amplitude)]
    };
    let free = run(Ok(new.clone()));
    let held = [
        new.clone().with_shift_damping(1e6),
        new.clone().with_stiffness(1e6),
        new.with_amplitude_damping(1e6),
    ];
    for (what, settings) in held.into_iter().enumerate() {
        assert!(run(settings)[what] < 1e-3 * free[what], "{what}");
    }
}

#[test]
fn a_low_cut_off_aligns_envelopes_whatever_the_polarity() {
    let settings = Registration::new().with_max_cutoff(2.0).unwrap();
    let found = settings.register(&scaled(&event(2.3), -1.0), &event(2.0), STEP).unwrap();
    assert!(found.converged && (found.warp[1000] - 2.3).abs() < 1e-3);
}

#[test]
fn the_defaults_give_one_warp_from_seismograms_to_ultrasound() {
    let [p, d] = reflections(1, 0.35);
    let base = Registration::new().register(&p, &d, STEP).unwrap();
    for (dt, gain) in [(1.0, 1e-30), (1e-8, 1e30)] {
        let (p, d) = (cast::<_, f32>(&scaled(&p, gain)), cast(&scaled(&d, 1.0 / gain)));
        let found = Registration::new().register(&p, &d, dt).unwrap();
        assert!(relative_error(&scaled(&found.warp, STEP / dt), &base.warp) < 1e-7);
        assert!(relative_error(&scaled(&found.warped, gain), &base.warped) < 1e-5);
    }
}

#[test]
fn warping_is_half_the_squared_delay_from_one_sample_to_a_second() {
    let (observed, mut worst) = (event(2.0), 0.0f64);
    for samples in [1.0, 1.5, 2.0, 3.0, 5.0].into_iter().chain((1..=50).map(|i| f64::from(10 * i)))
    {
        for delay in [samples * STEP, -samples * STEP] {
            let measured = measure(&Warping::new(), &event(2.0 + delay), &observed, STEP);
            worst = worst.max((measured.value / (0.5 * delay * delay) - 1.0).abs());
            assert!(measured.status == Status::Measured && worst <= 0.02, "{delay} s: {worst}");
        }
    }
    println!("the largest relative error is {worst:.1e}");
}

#[test]
fn a_delay_may_span_most_of_the_record() {
    for (p, d) in [(3.7, 0.3), (0.3, 3.7)] {
        let value = Warping::new().evaluate(&event(p), &event(d), STEP).unwrap();
        assert!((value / (0.5 * 3.4 * 3.4) - 1.0).abs() <= 0.02, "{value}");
    }
}

#[test]
fn equal_traces_leave_nothing() {
    let [trace, _] = reflections(2, 0.35);
    for misfit in [&Warping::new() as &dyn Misfit<f64>, &Rgls::new()] {
        assert_eq!(measure(&misfit, &trace, &trace, STEP), Measurement::new(0.0));
        assert_eq!(norm(&misfit.adjoint_source(&trace, &trace, STEP).unwrap()), 0.0);
    }
}

#[test]
fn warping_has_an_exact_gradient_on_reflections() {
    for (seed, share) in (0..20).flat_map(|seed| [(seed, 0.0), (seed, 0.35)]) {
        let [p, d] = reflections(seed, share);
        assert_exact_gradient(&Warping::new(), &p, &d, STEP);
    }
}

#[test]
fn warping_has_an_exact_gradient_on_an_event_in_silence() {
    for delay in [STEP, -STEP, 0.033, 0.25, -0.6, 1.0, -1.0] {
        assert_exact_gradient(&Warping::new(), &event(2.0 + delay), &event(2.0), STEP);
    }
}

#[test]
fn warping_has_an_exact_gradient_with_other_settings() {
    let (new, [p, d]) = (Registration::new(), reflections(3, 0.1));
    for settings in [
        Ok(new.clone().with_augmentation(Augmentation::Squared)),
        new.clone().with_intervals(1),
        new.clone().with_intervals(11),
        new.clone().with_max_cutoff(5.0),
        new.with_shift_damping(0.01),
    ] {
        let misfit = Warping::new().with_registration(settings.unwrap()).unwrap();
        assert_exact_gradient(&misfit, &p, &d, STEP);
    }
}

/// As behind a lens: short records, delays of up to three periods, and a second arrival that may
/// be in one trace only.
#[test]
fn transmitted_arrivals_converge_on_their_delay() {
    let (dt, mut rng) = (0.0016, rng(0));
    for case in 0..300 {
        let (time, delay) = (rng.random_range(0.17..0.55), rng.random_range(-0.12..0.12));
        let (gap, gain) = (rng.random_range(0.04..0.12), rng.random_range(-0.6..0.6));
        let trace = |at: f64, is_double: bool| {
            events(450, dt, 25.0, &[(at, 1.0), (at + gap, gain)][..=usize::from(is_double)])
        };
        let (p, d) = (trace(time + delay, case % 3 != 1), trace(time, case % 3 != 2));
        let found = Registration::new().register(&p, &d, dt).unwrap();
        let sample = (time / dt) as usize;
        let error = found.warp[sample] - sample as f64 * dt - delay;
        assert!(found.converged && error.abs() < 0.01, "case {case}: {error} s");
    }
}

#[test]
fn traces_that_do_not_match_end_soundly_and_convergence_means_an_exact_gradient() {
    let one = events(300, DT, 5.0, &[(1.2, 1.0)]);
    let two = events(300, DT, 5.0, &[(0.7, 1.0), (1.7, 1.0)]);
    let three = events(300, DT, 5.0, &[(0.4, 1.0), (1.1, -0.8), (2.0, 0.9)]);
    let unequal = [[&one, &three], [&three, &one], [&two, &one], [&one, &two]];
    let noises = (0..12).map(|seed| pair(Signal::Noise, 300, seed));
    let mut checked = 0;
    for [p, d] in unequal.into_iter().map(|pair| pair.map(Vec::clone)).chain(noises) {
        for intervals in [4, 7, 40] {
            let settings = Registration::new().with_intervals(intervals).unwrap();
            let found = settings.register(&p, &d, DT).unwrap();
            assert_sound(&found);
            let misfit = Warping::new().with_registration(settings.clone()).unwrap();
            let status = if found.converged { Status::Measured } else { Status::Unconverged };
            assert_eq!(measure(&misfit, &p, &d, DT).status, status);
            assert_eq!(
                measure(&Rgls::new().with_registration(settings), &p, &d, DT).status,
                status
            );
            assert!(norm(&misfit.adjoint_source(&p, &d, DT).unwrap()).is_finite());
            if found.converged {
                assert_exact_gradient(&misfit, &p, &d, DT);
                checked += 1;
            }
        }
    }
    assert!(checked >= 20, "{checked}");
}

#[test]
fn noise_has_a_mismatch_that_gives_it_away() {
    for seed in 0..10 {
        let [p, d] = pair(Signal::Noise, 1000, seed);
        assert!(Registration::new().register(&p, &d, DT).unwrap().mismatch > 1.0);
    }
}

#[test]
fn the_warp_never_folds_at_any_length_even_with_no_stiffness() {
    for (samples, seed) in (1..60).chain([211, 500]).zip(0..) {
        for (signal, intervals) in Signal::ALL.into_iter().zip([1, 5, 23, 100]) {
            let [p, d] = pair(signal, samples, seed);
            let limp = Registration::new().with_stiffness(0.0).unwrap().with_intervals(intervals);
            assert_sound(&limp.unwrap().register(&p, &d, DT).unwrap());
        }
    }
}

#[test]
fn a_warp_that_nothing_holds_is_unconverged() {
    let limp = Registration::new().with_stiffness(0.0).unwrap().with_intervals(16).unwrap();
    let misfit = Warping::new().with_registration(limp.with_amplitude_damping(0.0).unwrap());
    assert_eq!(
        measure(&misfit.unwrap(), &event(1.1), &event(1.0), STEP).status,
        Status::Unconverged
    );
}

#[test]
fn a_silent_trace_is_left_as_it_is() {
    let (loud, silent) = (event(1.0), vec![0.0; SAMPLES]);
    for (p, d) in [(&loud, &silent), (&silent, &loud)] {
        let found = Registration::new().register(p, d, STEP).unwrap();
        assert!(!found.converged && found.mismatch == 1.0 && found.warped == *p);
        assert!(found.warp[500] == 1.0 && found.amplitude[500] == 1.0);
        assert_eq!(Rgls::new().target(p, d, STEP).unwrap(), *p);
    }
}

#[test]
fn augmented_least_squares_is_baeks_eq_15_on_traces_of_unit_energy() {
    let [p, d] = [0.0, 1.0]
        .map(|phase: f64| Vec::from_iter((0..99).map(|i| (f64::from(i * i) + phase).sin())));
    let squared = |x: &[f64]| {
        let energy: f64 = x.iter().map(|x| x * x).sum();
        Vec::from_iter(x.iter().map(|x| x * x / energy))
    };
    let mut residual = Vec::from_iter(squared(&p).iter().zip(squared(&d)).map(|(p, d)| p - d));
    let misfit =
        seismisfit::AugmentedLeastSquares::new().with_augmentation(Augmentation::Squared).unwrap();
    let size: f64 = squared(&d).iter().map(|x| x * x).sum();
    for misfit in [misfit.clone(), misfit.with_cutoff(9.0).unwrap()] {
        let expected = 0.5 * residual.iter().map(|x| x * x).sum::<f64>() / size;
        assert!((misfit.evaluate(&p, &d, 0.01).unwrap() / expected - 1.0).abs() < 1e-12);
        seismisfit::signal::Bandpass::new(None, 9.0).unwrap().apply(&mut residual, 0.01).unwrap();
    }
}

#[test]
fn bad_input_is_named() {
    let refused = |settings: Registration, p: &[f64], d: &[f64], dt: f64, words: &str| {
        let message = settings.register(p, d, dt).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    };
    let new = Registration::new();
    refused(new.clone(), &[1.0], &[1.0, 2.0], DT, "shape [2]");
    refused(new.clone(), &[], &[], DT, "0 samples");
    refused(new.clone(), &[1.0], &[1.0], 0.0, "dt is 0");
    refused(new.clone(), &[1.0, 2.0], &[1.0, f64::NAN], DT, "observed is NaN at sample 1");
    refused(new.clone().with_max_cutoff(100.0).unwrap(), &[1.0], &[1.0], DT, "in seconds");
    refused(new.clone(), &[1e-300; 9], &[1e300; 9], DT, "overflows");
    assert!(new.clone().with_intervals(0).is_err() && new.with_stiffness(f64::NAN).is_err());
    assert!(Rgls::new().with_alpha(1.5).is_err());
    let abs = Warping::from_options([("augmentation", "abs".into())]).unwrap_err();
    assert!(abs.to_string().contains("envelope or squared"));
}

#[test]
fn the_target_moves_by_alpha_and_by_default_a_quarter_period_at_most() {
    let (p, rgls) = (event(2.0), Rgls::new());
    let target = |rgls: Rgls, d: &[f64]| rgls.target(&p, d, STEP).unwrap();
    let halfway = target(rgls.clone().with_alpha(0.5).unwrap(), &scaled(&event(1.4), 9.0));
    assert!(relative_error(&halfway, &scaled(&event(1.7), 3.0)) < 1e-3);
    assert!(relative_error(&target(rgls.clone(), &event(2.01)), &event(2.01)) < 1e-3);
    for delay in [0.03, -0.2, 1.0f64] {
        let moved = event(2.0 + delay.signum() * 0.25 / 15.0);
        assert!(
            relative_error(&target(rgls.clone(), &event(2.0 + delay)), &moved) < 0.1,
            "{delay}"
        );
    }
}

#[test]
fn rgls_is_least_squares_against_its_target() {
    let [p, d] = reflections(4, 0.35);
    let (rgls, plain) = (Rgls::new(), LeastSquares::new());
    let target = rgls.target(&p, &d, STEP).unwrap();
    assert_eq!(rgls.adjoint_source(&p, &d, STEP), plain.adjoint_source(&p, &target, STEP));
    let values =
        [rgls.evaluate(&p, &d, STEP), plain.evaluate(&p, &target, STEP)].map(Result::unwrap);
    assert!(relative_error(&values[..1], &values[1..]) < 1e-14);
}

#[test]
fn the_checker_freezes_the_target_of_rgls_and_says_so() {
    let (rgls, check, [p, d]) = (Rgls::new(), GradientCheck::new(), reflections(5, 0.1));
    assert!(!rgls.is_exact_gradient());
    let wrapped =
        rgls.clone().windowed(Window::new(0.5, 3.5).unwrap()).bandpassed(3.0, 30.0).unwrap();
    for misfit in [&rgls as &dyn Misfit<f64>, &wrapped] {
        let report = check.check(misfit, &p, &d, STEP).unwrap();
        assert!(report.passed && report.to_string().contains("target frozen"), "{report}");
    }
    let value = |p: &[f64]| rgls.evaluate(p, &d, STEP).unwrap();
    let source = |p: &[f64]| rgls.adjoint_source(p, &d, STEP).unwrap();
    assert!(!check.check_closures(value, source, &p, STEP).unwrap().passed);
}

#[test]
#[ignore = "needs SEISMISFIT_DATA"]
fn earthquake_records_fit_better_once_warped() {
    let abkt = ["abkt_predicted.npy", "abkt_observed.npy"].map(load::<Array1<f64>>);
    let dbo = ["dbo_predicted.npy", "dbo_observed.npy"].map(load::<Array2<f32>>);
    let dbo = |row| dbo.each_ref().map(|gather| cast(&gather.row(row).to_vec()));
    let abkt = abkt.map(|trace| trace.to_vec());
    for (name, [p, d]) in [("abkt", abkt), ("dbo Z", dbo(0)), ("dbo R", dbo(1)), ("dbo T", dbo(2))]
    {
        let before = relative_error(&p, &d);
        for intervals in [8, 12, 16, 24, 32] {
            let settings = Registration::new().with_intervals(intervals).unwrap();
            let found = settings.register(&p, &d, 1.0).unwrap();
            println!("{name}, {intervals} intervals: from {before:.2} to {:.2}", found.mismatch);
            assert_sound(&found);
            assert!(found.converged && found.mismatch < before);
            assert_exact_gradient(
                &Warping::new().with_registration(settings).unwrap(),
                &p,
                &d,
                1.0,
            );
        }
    }
}
