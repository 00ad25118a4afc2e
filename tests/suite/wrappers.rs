//! The wrappers and the band-pass filter, against plain versions of what they do.

use std::f64::consts::{PI, TAU};

use seismisfit::signal::Bandpass;
use seismisfit::{
    AnyMisfit, Awi, Bandpassed, Describe, Gather, LeastSquares, Measurement, Misfit, Pair, Pairs,
    Result, Sample, Status, WeightedSum, Window, Workspace, Wrap,
};

use crate::common::misfits::{Subject, coupled, defaults, everything};
use crate::common::{DT, Signal, cast, dot, events, noise, norm, pair, relative_error, scaled};
use crate::harness::{Outcome, assert_refused, for_each_misfit, measure, parse};

const SAMPLES: usize = 150;

fn traces() -> [Vec<f64>; 2] {
    pair(Signal::NoisyEvents, SAMPLES, 11)
}

fn hann(trace: &[f64], start: f64, end: f64, taper: f64) -> Vec<f64> {
    let rise = |time: f64| 0.5 - 0.5 * (PI * (time / taper).clamp(0.0, 1.0)).cos();
    let weight = |time: f64| rise(time - start) * rise(end - time);
    trace.iter().enumerate().map(|(i, x)| x * weight(i as f64 * DT)).collect()
}

/// The band-pass of [`SAMPLES`] samples, as a convolution with the cosine sum of its response.
fn butterworth(trace: &[f64], low: f64, high: f64, order: i32) -> Vec<f64> {
    let padded = 2 * SAMPLES;
    let kernel = |lag: usize| {
        let term = |k: usize| {
            let f = k.min(padded - k) as f64 / (padded as f64 * DT);
            let below = if low > 0.0 { (low / f).powi(2 * order) } else { 0.0 };
            let gain = 1.0 / ((1.0 + below) * (1.0 + (f / high).powi(2 * order)));
            gain * (TAU * (k * lag) as f64 / padded as f64).cos()
        };
        (0..padded).map(term).sum::<f64>() / padded as f64
    };
    let kernel: Vec<_> = (0..SAMPLES).map(kernel).collect();
    let at = |i: usize| trace.iter().enumerate().map(|(j, x)| x * kernel[i.abs_diff(j)]).sum();
    (0..SAMPLES).map(at).collect()
}

/// `misfit` of the traces after a symmetric `operator`, which then acts on the adjoint source.
fn through(misfit: &AnyMisfit, operator: impl Fn(&[f64]) -> Vec<f64>) -> Outcome {
    let [p, d] = traces().map(|trace| operator(&trace));
    let inner = measure(misfit, &p, &d, DT).unwrap();
    Outcome { source: operator(&inner.source), ..inner }
}

fn combined(terms: [(f64, Outcome); 2]) -> Outcome {
    let [(a, first), (b, second)] = terms;
    let source = first.source.iter().zip(second.source).map(|(x, y)| a * x + b * y).collect();
    Outcome { value: a * first.value + b * second.value, source, ..first }
}

#[track_caller]
fn assert_gives(misfit: &dyn Misfit<f64>, expected: Outcome) {
    let [p, d] = traces();
    let found = measure(misfit, &p, &d, DT).unwrap();
    let value = relative_error(&[found.value], &[expected.value]);
    let source = relative_error(&found.source, &expected.source);
    assert!(value < 1e-7 && source < 1e-7, "value {value:e}, source {source:e}");
}

fn all_but(name: &str) -> Vec<Subject> {
    defaults().into_iter().filter(|subject| !subject.label.starts_with(name)).collect()
}

#[test]
fn overlapping_windows_are_measured_separately_and_added() {
    let tapered = Window::new(0.1, 0.8).unwrap().with_taper(0.2).unwrap();
    let windows = [tapered, Window::new(0.35, 1.35).unwrap()];
    // Multitaper reads a window's span too, which a taper alone does not give it.
    for_each_misfit(all_but("multitaper"), |misfit| {
        let first = through(misfit, |trace| hann(trace, 0.1, 0.8, 0.2));
        let second = through(misfit, |trace| hann(trace, 0.35, 1.35, 0.1));
        assert_gives(&misfit.windowed(windows), combined([(1.0, first), (1.0, second)]));
    });
}

/// A misfit that does not say that it is local, so that each window gives it the whole record.
struct Whole(AnyMisfit);

impl Describe for Whole {
    fn couples_traces(&self) -> bool {
        self.0.couples_traces()
    }
}

impl<T: Sample> Misfit<T> for Whole {
    fn compute(
        &self,
        pair: Pair<'_, T>,
        source: Option<&mut [T]>,
        workspace: &Workspace,
    ) -> Result<Measurement> {
        self.0.compute(pair, source, workspace)
    }

    fn compute_coupled(
        &self,
        pairs: Pairs<'_, T>,
        sources: Option<&mut [T]>,
        results: &mut [Measurement],
        workspace: &Workspace,
    ) -> Result<()> {
        self.0.compute_coupled(pairs, sources, results, workspace)
    }
}

#[test]
fn a_local_misfit_gives_from_a_windows_own_samples_what_it_gives_from_the_record() {
    // White noise in a boxcar has the most at Nyquist, where the record's length tells.
    let (samples, traces) = (1500, 4);
    let [p, d] = [(0.013, 1), (0.0, 2)].map(|(late, seed)| {
        let rows = (0..traces).flat_map(|k| {
            let picks =
                [0.2, 3.0, 3.4, 11.8].map(|time| (time + (late + 0.01) * k as f64 + late, 1.0));
            events(samples, DT, 5.0, &picks)
        });
        Vec::from_iter(rows.zip(noise(traces * samples, seed)).map(|(x, n)| x + 0.1 * n))
    });
    let spans = [(-1.0, 0.6), (2.7, 3.6), (2.951, 3.303), (11.5, 13.0), (20.0, 21.0), (1.0, 9.0)];
    let windows = Vec::from_iter(spans.into_iter().flat_map(|(start, end)| {
        let window = Window::new(start, end).unwrap();
        [window, window.with_taper(0.0).and_then(|it| it.with_weight(0.6)).unwrap()]
    }));
    let mut local = [everything(), coupled()].concat();
    local.retain(|subject| subject.misfit.is_local());
    for label in ["traveltime", "huber, normalized", "double_difference, summed"] {
        assert!(local.iter().any(|subject| subject.label == label), "{label}");
    }
    for_each_misfit(local, |misfit| {
        let gather = Gather::from_slices(&p, &d, [traces, samples], DT).unwrap();
        let cut = gather.measure(&misfit.windowed(&windows)).unwrap();
        let whole = gather.measure(&Whole(misfit.clone()).windowed(&windows)).unwrap();
        assert_eq!(cut.statuses, whole.statuses);
        let values = relative_error(&cut.trace_values, &whole.trace_values);
        let whole = Vec::from_iter(whole.adjoint_source);
        let source = relative_error(&Vec::from_iter(cut.adjoint_source), &whole);
        assert!(values < 1e-11 && source < 1e-10, "{values:e} and {source:e}");

        let [p, d] = [&p, &d].map(|all| cast::<_, f32>(all));
        let gather = Gather::from_slices(&p, &d, [traces, samples], DT).unwrap();
        let single = gather.measure(&misfit.windowed(&windows)).unwrap().adjoint_source;
        assert!(relative_error(&cast(&Vec::from_iter(single)), &whole) < 1e-3);
    });
}

/// A local misfit whose value is the number of samples that it is given.
struct Counter;

impl Describe for Counter {
    fn is_local(&self) -> bool {
        true
    }
}

impl Misfit<f64> for Counter {
    fn compute(
        &self,
        pair: Pair<'_, f64>,
        _: Option<&mut [f64]>,
        _: &Workspace,
    ) -> Result<Measurement> {
        assert_eq!((pair.record(), pair.span()), (5000, 2..103));
        Ok(Measurement::new(pair.samples() as f64))
    }
}

#[test]
fn a_local_misfit_is_given_only_its_window() {
    let (trace, window) = (noise(5000, 0), Window::new(300.0, 400.0).unwrap());
    assert_eq!(Counter.normalized().windowed(window).evaluate(&trace, &trace, 1.0).unwrap(), 105.0);
}

#[test]
fn a_boxcar_includes_both_its_ends() {
    let boxcar = Window::new(0.3, 0.7).unwrap().with_taper(0.0).unwrap();
    let source = LeastSquares::new().windowed(boxcar).adjoint_source(&[1.0; 9], &[0.0; 9], 0.1);
    assert_eq!(source.unwrap(), [0.0, 0.0, 0.0, 1.0, 1.0, 1.0, 1.0, 1.0, 0.0]);
}

#[test]
fn a_trace_is_skipped_only_if_all_its_windows_or_terms_are() {
    let [p, d] = traces();
    let [inside, outside] = [0.0, 5.0].map(|start| Window::new(start, start + 1.0).unwrap());
    let of = |windows: &[Window]| LeastSquares::new().normalized().windowed(windows);
    let outcome = |misfit: &dyn Misfit<f64>| measure(misfit, &p, &d, DT).unwrap();
    assert!(outcome(&of(&[])).is_skipped() && outcome(&of(&[outside, outside])).is_skipped());
    assert_eq!(outcome(&of(&[outside, inside, outside])), outcome(&of(&[inside])));

    let sum = |last| WeightedSum::new([(1.0, of(&[outside])), (1.0, of(&[last]))]).unwrap();
    assert!(outcome(&sum(outside)).is_skipped());
    assert_eq!(outcome(&sum(inside)).status, Status::Measured);
}

#[test]
fn the_outer_wrapper_acts_first() {
    let (window, [p, d]) = (Window::new(0.4, 0.7).unwrap(), traces());
    let filter = |trace: &[f64]| butterworth(trace, 3.0, 8.0, 4);
    let taper = |trace: &[f64]| hann(trace, 0.4, 0.7, 0.03);
    let residual: Vec<_> = p.iter().zip(&d).map(|(p, d)| p - d).collect();
    let expect = |seen: Vec<f64>, source: &dyn Fn(&[f64]) -> Vec<f64>| Outcome {
        value: 0.5 * dot(&seen, &seen) * DT,
        status: Status::Measured,
        source: source(&seen),
    };
    let filter_first = LeastSquares::new().windowed(window).bandpassed(3.0, 8.0).unwrap();
    assert_gives(&filter_first, expect(taper(&filter(&residual)), &|r| filter(&taper(r))));
    let window_first = LeastSquares::new().bandpassed(3.0, 8.0).unwrap().windowed(window);
    assert_gives(&window_first, expect(filter(&taper(&residual)), &|r| taper(&filter(r))));
}

#[test]
fn a_band_pass_filters_both_traces_and_the_adjoint_source() {
    let filter = Bandpass::new(2.0, 15.0).unwrap().with_order(2).unwrap();
    for_each_misfit(defaults(), |misfit| {
        let expected = through(misfit, |trace| butterworth(trace, 2.0, 15.0, 2));
        assert_gives(&Bandpassed::new(misfit, filter), expected);
    });
}

#[test]
fn normalisation_gives_unit_energy_and_a_source_orthogonal_to_the_trace() {
    let [p, d] = traces();
    let gain = |trace: &[f64]| 1.0 / (norm(trace) * DT.sqrt());
    let [unit_p, unit_d] = [&p, &d].map(|trace| scaled(trace, gain(trace)));
    for_each_misfit(all_but("amplitude_anomaly"), |misfit| {
        let inner = measure(misfit, &unit_p, &unit_d, DT).unwrap();
        let along = dot(&inner.source, &unit_p) * DT;
        let across = inner.source.iter().zip(&unit_p).map(|(r, u)| (r - along * u) * gain(&p));
        assert_gives(&misfit.normalized(), Outcome { source: across.collect(), ..inner });
    });
}

#[test]
fn a_weighted_sum_adds_values_and_sources_and_leaves_out_weight_zero() {
    let plain = AnyMisfit::from(LeastSquares::new());
    let failing = AnyMisfit::from(LeastSquares::new().bandpassed(1e6, None).unwrap());
    for_each_misfit(defaults(), |misfit| {
        let sum = WeightedSum::new([(3.0, misfit), (0.0, &failing), (0.25, &plain)]).unwrap();
        let [first, second] = [misfit, &plain].map(|term| through(term, <[f64]>::to_vec));
        assert_gives(&sum, combined([(3.0, first), (0.25, second)]));
    });
}

#[test]
fn the_filter_is_the_stated_one_with_either_side_open() {
    let trace = noise(SAMPLES, 1);
    for (low, high, order) in
        [(Some(3.0), Some(8.0), 4), (None, Some(8.0), 1), (Some(3.0), None, 8)]
    {
        let mut found = trace.clone();
        let filter = Bandpass::new(low, high).unwrap().with_order(order as usize).unwrap();
        filter.apply(&mut found, DT).unwrap();
        let expected =
            butterworth(&trace, low.unwrap_or(0.0), high.unwrap_or(f64::INFINITY), order);
        assert!(relative_error(&found, &expected) < 1e-12, "{filter:?}");
    }
}

#[test]
fn the_filter_halves_a_tone_at_a_corner_and_does_not_shift_it() {
    for (frequency, gain) in [(0.2, 0.0), (2.0, 0.5), (8.0, 1.0), (30.0, 0.5)] {
        let tone: Vec<_> = (0..4000).map(|i| (TAU * frequency * f64::from(i) * DT).sin()).collect();
        let mut found = tone.clone();
        Bandpass::new(2.0, 30.0).unwrap().apply(&mut found, DT).unwrap();
        assert!((1500..2500).all(|i| (found[i] - gain * tone[i]).abs() < 1e-3), "{frequency} Hz");
    }
}

#[test]
fn the_filter_is_its_own_transpose_at_any_length() {
    for samples in [1, 2, 3, 17, 100, 257] {
        let [a, b] = [1, 2].map(|seed| noise(samples, seed));
        let [mut filtered_a, mut filtered_b] = [a.clone(), b.clone()];
        for trace in [&mut filtered_a, &mut filtered_b] {
            Bandpass::new(3.0, 40.0).unwrap().apply(trace, DT).unwrap();
        }
        assert!((dot(&filtered_a, &b) - dot(&a, &filtered_b)).abs() < 1e-12);
    }
}

#[test]
fn bad_settings_are_refused_by_name() {
    assert_refused(Window::new(1.0, 1.0), &["end", "after start"]);
    assert_refused(Window::new(f64::NAN, 1.0), &["start", "NaN"]);
    assert_refused(Window::new(0.0, f64::INFINITY), &["end", "inf"]);
    for taper in [-0.1, 0.51, f64::NAN] {
        assert_refused(Window::new(0.0, 1.0).unwrap().with_taper(taper), &["taper"]);
    }

    assert_refused(Bandpass::new(None, None), &["corner"]);
    assert_refused(Bandpass::new(8.0, 3.0), &["high", "above low"]);
    assert_refused(Bandpass::new(f64::NAN, 3.0), &["low", "NaN"]);
    assert_refused(Bandpass::new(-1.0, 3.0), &["low", "-1"]);
    let filter = Bandpass::new(3.0, 8.0).unwrap();
    for order in [0, 33] {
        assert_refused(filter.with_order(order), &["order", "from 1 to 32"]);
    }
    assert_refused(filter.apply(&mut [1.0, f64::NAN], DT), &["NaN at sample 1"]);
    assert_refused(filter.apply::<f32>(&mut [], DT), &["0 samples"]);
    assert_refused(filter.apply(&mut [1.0; 9], 4.0), &["low", "in seconds"]);
    let misfit = Bandpassed::new(LeastSquares::new(), filter);
    assert_refused(misfit.evaluate(&[1.0; 9], &[0.0; 9], 0.1), &["high", "in seconds"]);

    assert_refused(WeightedSum::<AnyMisfit>::new([]), &["at least one"]);
    for weight in [-1.0, f64::NAN, f64::INFINITY] {
        assert_refused(WeightedSum::new([(weight, LeastSquares::new())]), &["weight"]);
    }
}

#[test]
fn min_amplitude_skips_a_window_that_holds_only_a_precursor() {
    let trace = |delay: f64| events(500, 0.004, 10.0, &[(0.4 + delay, 1e-12), (1.5 + delay, 1.0)]);
    let (p, d) = (trace(0.05), trace(0.0));
    let windows = [(0.1, 0.8), (1.2, 1.9)].map(|(start, end)| Window::new(start, end).unwrap());
    let measure = |windows: &[Window], min_amplitude: f64| {
        let gather = Gather::from_slices(&p, &d, [1, 500], 0.004).unwrap();
        gather.with_min_amplitude(min_amplitude).measure(&Awi::new().windowed(windows)).unwrap()
    };
    assert_eq!(measure(&windows, 1e-6), measure(&windows[1..], 0.0));
    assert!(measure(&windows, 0.0).value > 1.5 * measure(&windows, 1e-6).value);

    // The threshold stays in the data's units when a wrapper rescales the traces.
    let [loud_p, loud_d] = [&p, &d].map(|trace| Vec::from_iter(trace.iter().map(|x| 1e8 * x)));
    let gather = Gather::from_slices(&loud_p, &loud_d, [1, 500], 0.004).unwrap();
    let normalized = Awi::new().windowed(windows).normalized();
    let found = gather.with_min_amplitude(1e2).evaluate(&normalized).unwrap();
    assert!((found.value / measure(&windows, 1e-6).value - 1.0).abs() < 1e-9);
}

#[test]
fn an_amplitude_anomaly_refuses_every_wrapping_that_leaves_it_only_rounding() {
    let ([p, d], anomaly) = (traces(), || parse("amplitude_anomaly"));
    let sum = |weight: f64| WeightedSum::new([(weight, anomaly()), (1.0, parse("awi"))]).unwrap();
    let part = Window::new(0.1, 0.6).unwrap();
    let whole = Window::new(-1.0, 9.0).unwrap().with_taper(0.0).unwrap();
    let void: [AnyMisfit; 5] = [
        anomaly().normalized().into(),
        anomaly().onset_gained(0.2, 0.03).unwrap().into(),
        anomaly().normalized().windowed(part).bandpassed(2.0, 12.0).unwrap().into(),
        sum(0.5).normalized().into(),
        anomaly().windowed(whole).normalized().into(),
    ];
    for misfit in void {
        assert_refused(misfit.evaluate(&p, &d, DT), &["amplitude_anomaly", "only rounding"]);
    }
    let sound: [AnyMisfit; 3] = [
        anomaly().windowed(part).normalized().into(),
        anomaly().bandpassed(2.0, 4.0).unwrap().normalized().into(),
        sum(0.0).normalized().into(),
    ];
    for misfit in sound {
        // Rounding alone would give 1e-30.
        assert!(misfit.evaluate(&p, &d, DT).unwrap() > 1e-12, "{misfit:?}");
    }
}
