//! Bad, silent, extreme and tiny input, for every misfit.

use seismisfit::options::{Kind, OptionInfo};
use seismisfit::signal::MAX_SAMPLES;
use seismisfit::{
    AnyMisfit, Describe, Error, Gather, Misfit, Sample, Status, Window, Workspace, Wrap,
};

use crate::common::misfits::{Recipe, defaults, everything, variants};
use crate::common::{
    DT, FREQUENCY, Signal, cast, events, noise, norm, pair, relative_error, scaled,
};
use crate::harness::{assert_refused, for_each_misfit, for_each_recipe, measure};

const SAMPLES: usize = 160;

/// Two events a trace, with no symmetry that could leave a choice to rounding.
fn traces() -> [Vec<f64>; 2] {
    [[(0.451, 0.9), (0.873, -0.6)], [(0.42, 1.0), (0.83, -0.5)]]
        .map(|picks| events(SAMPLES, DT, FREQUENCY, &picks))
}

/// Each numeric option of a misfit, with a recipe in which it is set.
fn numeric_options(default: &Recipe) -> Vec<(&'static str, Recipe)> {
    let is_numeric = |name: &str| {
        let is_it = |o: &OptionInfo| o.name == name && matches!(o.kind, Kind::Number | Kind::Count);
        default.info.options.iter().any(is_it)
    };
    let changes = default.changes().into_iter().filter(|change| is_numeric(change.0));
    changes.map(|change| (change.0, default.admit(change).unwrap())).collect()
}

/// The recipes of the misfits that have an option called `name`.
fn having(name: &str) -> Vec<Recipe> {
    let mut recipes = Recipe::defaults();
    recipes.retain(|recipe| recipe.info.options.iter().any(|option| option.name == name));
    assert!(!recipes.is_empty(), "no misfit has {name}");
    recipes
}

#[test]
fn a_sample_that_is_not_finite_is_named_with_its_argument_and_trace() {
    for_each_misfit(everything(), |misfit| {
        for (side, argument) in ["predicted", "observed"].into_iter().enumerate() {
            for (bad, at) in [(f64::NAN, 0), (f64::INFINITY, 77), (f64::NEG_INFINITY, SAMPLES - 1)]
            {
                let mut pair = traces();
                pair[side][at] = bad;
                let ([p, d], words) = (&pair, format!("{argument} is {bad} at sample {at}"));
                assert_refused(misfit.evaluate(p, d, DT), &[&words]);
                assert_refused(misfit.adjoint_source(&cast::<_, f32>(p), &cast(d), DT), &[&words]);

                let [p, d] = pair.map(|trace| [vec![0.0; SAMPLES], trace].concat());
                let gather = Gather::from_slices(&p, &d, [2, SAMPLES], DT).unwrap();
                assert_refused(gather.with_threads(1).measure(misfit), &[&words, "trace 1"]);
            }
        }
    });
}

#[test]
fn bad_lengths_and_a_bad_dt_are_refused_with_their_figures() {
    let [p, d] = traces();
    let long = vec![0.0f32; MAX_SAMPLES + 1];
    for_each_misfit(everything(), |misfit| {
        assert_refused(misfit.evaluate(&p[..150], &d, DT), &["150", "160"]);
        assert_refused(misfit.adjoint_source(&p, &d[..150], DT), &["150", "160"]);
        let into_short = misfit.measure_into(&p, &d, DT, Some(&mut [0.0; 150]), &Workspace::new());
        assert_refused(into_short, &["source", "150", "160"]);
        assert_refused(misfit.evaluate(&p[..0], &[], DT), &["0 samples", "at least 1"]);
        assert_refused(misfit.adjoint_source(&long, &long, DT), &["16777217", "16777216"]);
        for dt in [0.0, -0.004, f64::NAN, f64::INFINITY] {
            assert_refused(misfit.evaluate(&p, &d, dt), &[&format!("dt is {dt}"), "positive"]);
        }
    });
}

#[test]
fn a_parameter_out_of_range_is_refused_on_construction() {
    for_each_recipe(Recipe::defaults(), |default| {
        for (name, recipe) in numeric_options(default) {
            for bad in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY, -1.0] {
                assert_refused(recipe.with(name, bad).build(), &[name, "must be"]);
            }
        }
    });
}

#[test]
fn a_time_or_frequency_that_does_not_suit_the_traces_asks_about_units() {
    let [p, d] = traces();
    let (length, nyquist) = (SAMPLES as f64 * DT, 0.5 / DT);
    for (name, limit, beyond) in [
        ("sigma", 2.0 * DT, 0.99),
        ("sigma", length, 1.01),
        ("max_frequency", 1.25 * nyquist, 1.01),
    ] {
        for_each_recipe(having(name), |recipe| {
            // It has no ramp at the top of its band, which may pass Nyquist in the others.
            let limit = if recipe.info.name == "multitaper" { nyquist } else { limit };
            let at = |value: f64| measure(&recipe.with(name, value).build().unwrap(), &p, &d, DT);
            at(limit).unwrap();
            assert_refused(at(limit * beyond), &[name, "in seconds"]);
        });
    }
}

#[test]
fn a_hop_under_dt_is_refused_with_the_limit() {
    let [p, d] = traces();
    for_each_recipe(having("hop"), |recipe| {
        let at = |hop: f64| measure(&recipe.with("hop", hop).build().unwrap(), &p, &d, DT);
        at(DT).unwrap();
        assert_refused(at(0.9 * DT), &["hop", "0.008"]);
    });
}

#[test]
fn an_absurd_setting_is_refused_by_name_or_gives_a_finite_result() {
    let [p, d] = traces().map(|trace| trace.repeat(4));
    fn measure<T: Sample>(misfit: &AnyMisfit, p: &[f64], d: &[f64]) -> Result<f64, Error> {
        let (p, d) = (cast::<_, T>(p), cast(d));
        let found =
            Gather::from_slices(&p, &d, [4, SAMPLES], DT)?.with_threads(1).measure(misfit)?;
        Ok(found.adjoint_source.iter().fold(found.value, |total, r| total.hypot(r.as_f64())))
    }
    for_each_recipe(Recipe::defaults(), |default| {
        for (name, recipe) in numeric_options(default) {
            let mut measured = 0;
            for value in
                [0.0, 5e-324, 1e-300, 1e-30, 1e-9, 0.3, 1.0, 3.0, 20.0, 1e9, 1e30, 1e300, f64::MAX]
            {
                let misfit = recipe.with(name, value).build();
                for measure in [measure::<f32>, measure::<f64>] {
                    match misfit.clone().and_then(|misfit| measure(&misfit, &p, &d)) {
                        Ok(total) if total.is_finite() => measured += 1,
                        Ok(total) => panic!("{name}={value:e} gives {total}"),
                        Err(error) => assert_refused(Err::<(), _>(error), &[name]),
                    }
                }
            }
            assert!(measured > 0, "no {name} is measured");
        }
    });
}

#[test]
fn a_silent_trace_is_skipped_by_a_misfit_that_divides_by_it() {
    let (pair, early) = (traces(), Window::new(0.0, 0.6).unwrap());
    for_each_misfit(variants(), |misfit| {
        let value = |[p, d]: &[Vec<f64>; 2]| misfit.evaluate(p, d, DT).unwrap();
        for side in 0..2 {
            let with_gain = |gain: f64| {
                let mut pair = pair.clone();
                pair[side] = scaled(&pair[side], gain);
                pair
            };
            // A misfit divides by a trace if it goes on seeing it however faint it gets.
            let [faint, fainter, silent] = [1e-9, 1e-12, 0.0].map(with_gain);
            let outcome = measure(misfit, &silent[0], &silent[1], DT).unwrap();
            let jump = |pair| (value(pair) - outcome.value).abs();
            let is_continuous = jump(&fainter) <= 0.1 * jump(&faint) + 1e-12 * outcome.value.abs();
            assert!(outcome.is_skipped() || is_continuous, "side {side}: {}", outcome.value);
            assert_eq!(outcome.is_skipped(), outcome.status == Status::Skipped);

            let mut late = pair.clone();
            late[side][..SAMPLES / 2].fill(0.0);
            let windowed = measure(&misfit.windowed(early), &late[0], &late[1], DT).unwrap();
            assert_eq!(windowed.is_skipped(), outcome.is_skipped(), "side {side}, in a window");
        }
        let nothing = measure(misfit, &[0.0f32; SAMPLES], &[0.0; SAMPLES], DT).unwrap();
        assert_eq!((nothing.value, norm(&nothing.source)), (0.0, 0.0));
    });
}

#[test]
fn a_trace_at_or_below_min_amplitude_is_skipped() {
    let [p, d] = traces();
    let faint = |trace: &[f64]| scaled(trace, 1e-12);
    let (all_p, all_d) = ([p.clone(), faint(&p), p].concat(), [d.clone(), d.clone(), faint(&d)]);
    let all_d = all_d.concat();
    for_each_misfit(defaults(), |misfit| {
        let gather = Gather::from_slices(&all_p, &all_d, [3, SAMPLES], DT).unwrap();
        assert!(!gather.evaluate(misfit).unwrap().statuses.contains(&Status::Skipped));
        let result = gather.with_min_amplitude(1e-9).measure(misfit).unwrap();
        assert_eq!(result.statuses, [Status::Measured, Status::Skipped, Status::Skipped]);
        assert_eq!(result.trace_values, [result.value, 0.0, 0.0]);
        assert!(result.adjoint_source.iter().skip(SAMPLES).all(|&r| r == 0.0));
    });
}

#[test]
fn f32_is_as_accurate_at_any_amplitude_and_only_overflow_is_an_error() {
    let [p, d] = traces();
    for_each_misfit(everything(), |misfit| {
        for gain in [1e-30, 1e-20, 1e-10, 1e10, 1e20, 1e30] {
            let [p, d] = [&p, &d].map(|trace| cast::<_, f32>(&scaled(trace, gain)));
            let double = measure::<f64>(misfit, &cast(&p), &cast(&d), DT).unwrap();
            let value = relative_error(&[misfit.evaluate(&p, &d, DT).unwrap()], &[double.value]);
            assert!(value <= 1e-3, "at {gain:e}, the value is off by {value:e}");

            let single = measure(misfit, &p, &d, DT);
            if double.source.iter().any(|r| r.abs() > f32::MAX.into()) {
                assert_refused(single, &["overflows f32"]);
                continue;
            }
            let single = single.unwrap_or_else(|error| panic!("at {gain:e}: {error}"));
            let error = relative_error(&single.source, &double.source);
            let underflow = f64::from(f32::MIN_POSITIVE) / norm(&double.source);
            assert!(error <= 1e-3 + underflow, "at {gain:e}, the source is off by {error:e}");
        }
    });
}

#[test]
fn the_unit_of_time_changes_only_the_units_of_the_result() {
    let [p, d] = traces();
    let mut recipes = Recipe::all();
    recipes.retain(|recipe| !recipe.build().unwrap().couples_traces());
    for_each_recipe(recipes, |recipe| {
        let at = |factor: f64| {
            let misfit = recipe.stretched(factor).build().unwrap();
            let single = measure::<f32>(&misfit, &cast(&p), &cast(&d), DT * factor);
            [measure(&misfit, &p, &d, DT * factor), single].map(Result::unwrap)
        };
        let [base, _] = at(1.0);
        let power = (at(2.0)[0].value / base.value).log2().round() as i32;
        for dt in [1e-9, 1e-4, 1.0, 1e3] {
            let factor = dt / DT;
            for (outcome, tolerance) in at(factor).into_iter().zip([1e-6, 1e-3]) {
                let value = relative_error(&[outcome.value / factor.powi(power)], &[base.value]);
                let source = scaled(&outcome.source, factor.powi(1 - power));
                let source = relative_error(&source, &base.source);
                assert!(value.max(source) <= tolerance, "dt {dt:e}: {value:e} and {source:e}");
            }
        }
    });
}

fn survives<T: Sample>(misfit: &AnyMisfit, p: &[f64], d: &[f64], dt: f64) {
    match measure::<T>(misfit, &cast(p), &cast(d), dt) {
        Ok(outcome) => assert!((outcome.value + norm(&outcome.source)).is_finite()),
        Err(Error::TooShort { samples, least, .. }) => {
            assert!(samples == p.len() && least > samples)
        }
        // A time among the options may be longer than so short a record.
        Err(Error::Sampling { value, .. }) if value > p.len() as f64 * dt => {}
        // Multitaper's band may pass Nyquist.
        Err(Error::Sampling { name: "max_frequency", value, .. })
            if value * dt > 0.5 && format!("{misfit:?}").contains("Multitaper") => {}
        Err(error) => panic!("{} samples: {error}", p.len()),
    }
}

#[test]
fn any_length_gives_a_finite_result_or_names_the_least() {
    for_each_misfit(everything(), |misfit| {
        for samples in (1..=17).chain([31, 64, 97, 127, 251]) {
            let [p, d] = pair(Signal::Noise, samples, 1);
            // The longer `dt` fits `sigma` into a few samples.
            for dt in [DT, 0.03] {
                survives::<f64>(misfit, &p, &d, dt);
                survives::<f32>(misfit, &p, &d, dt);
            }
        }
    });
}

#[test]
fn traces_with_degenerate_spectra_give_a_finite_result() {
    let shape = |at: fn(usize) -> f64| (0..64).map(at).collect::<Vec<_>>();
    let shapes = [
        shape(|_| 1.0),
        shape(|_| -1.0),
        shape(|i| f64::from(i == 0)),
        shape(|i| f64::from(i == 63)),
        shape(|i| if i % 2 == 0 { 1.0 } else { -1.0 }),
        noise(64, 2),
    ];
    for_each_misfit(variants(), |misfit| {
        for (i, p) in shapes.iter().enumerate() {
            for (j, d) in shapes.iter().enumerate() {
                let single = measure::<f32>(misfit, &cast(p), &cast(d), DT);
                let result = measure(misfit, p, d, DT).and(single);
                result.unwrap_or_else(|error| panic!("shapes {i} and {j}: {error}"));
            }
        }
    });
}
