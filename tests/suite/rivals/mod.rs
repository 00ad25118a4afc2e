//! What is particular to each of the robust, instantaneous, transport and alignment misfits. What
//! all misfits share is tested in `suite`.

mod alignment;
mod gather_transport;
mod instantaneous;
mod residuals;
mod transport;

use crate::common::{DT, Signal, cast, pair, relative_error};
use seismisfit::check::check_gradient;
use seismisfit::{AnyMisfit, Misfit};

fn misfit(text: &str) -> AnyMisfit {
    text.parse().unwrap()
}

/// The value and the adjoint source, for traces that are [`DT`] apart.
fn measure(misfit: &dyn Misfit<f64>, predicted: &[f64], observed: &[f64]) -> (f64, Vec<f64>) {
    let value = misfit.evaluate(predicted, observed, DT).unwrap();
    (value, misfit.adjoint_source(predicted, observed, DT).unwrap())
}

/// Settings away from the defaults. Noise keeps the piecewise smooth ones off their kinks.
const SETTINGS: [&str; 21] = [
    "huber threshold=0.05",
    "student_t degrees_of_freedom=0.5 scale=0.1",
    "student_t scale=1e-12",
    "l1",
    "l1 smoothing=0.01",
    "cauchy scale=0.02",
    "tukey threshold=0.1",
    "geman_mc_clure scale=0.05",
    "local_similarity sigma=0.02 water_level=1e-6",
    "envelope comparison=log_ratio water_level=1e-4",
    "envelope water_level=1",
    "exponentiated_phase water_level=1e-3",
    "exponentiated_phase own_peak=true",
    "wasserstein gain=30",
    "wasserstein encoding=linear gain=2",
    "wasserstein encoding=exponential gain=6",
    "wasserstein encoding=squared water_level=0",
    "graph_space_transport max_shift=0.03",
    "graph_space_transport max_shift=10",
    "soft_dtw max_shift=0.1 shift_penalty=0 smoothing=1",
    "soft_dtw max_shift=0.2 smoothing=1e-4",
];

#[test]
fn other_settings_have_exact_gradients_and_agree_between_precisions() {
    for text in SETTINGS {
        for (signal, seed) in
            [(Signal::NoisyEvents, 1), (Signal::NoisyEvents, 2), (Signal::Noise, 3)]
        {
            let (misfit, [predicted, observed]) = (misfit(text), pair(signal, 151, seed));
            let report = check_gradient(&misfit, &predicted, &observed, DT).unwrap();
            assert!(report.passed, "{text}, seed {seed}: {report}");

            let [predicted, observed]: [Vec<f32>; 2] = [cast(&predicted), cast(&observed)];
            let (value, source) = measure(&misfit, &cast(&predicted), &cast(&observed));
            let narrow = misfit.evaluate(&predicted, &observed, DT).unwrap();
            assert!((narrow / value - 1.0).abs() < 1e-3, "{text}, seed {seed}");
            let narrow = misfit.adjoint_source(&predicted, &observed, DT).unwrap();
            assert!(relative_error(&cast(&narrow), &source) < 1e-3, "{text}, seed {seed}");
        }
    }
}

const NAMES: [&str; 13] = [
    "huber",
    "student_t",
    "l1",
    "cauchy",
    "tukey",
    "geman_mc_clure",
    "local_similarity sigma=0.1",
    "global_correlation",
    "envelope",
    "exponentiated_phase",
    "wasserstein",
    "graph_space_transport",
    "soft_dtw",
];

#[test]
fn identical_traces_give_nothing() {
    let [other, trace] = pair(Signal::Events, 200, 4);
    for text in NAMES.into_iter().chain(SETTINGS) {
        let (value, source) = measure(&misfit(text), &trace, &trace);
        let (scale, usual) = measure(&misfit(text), &other, &trace);
        assert!(value.abs() < 1e-12 * scale, "{text}: {value}");
        assert!(crate::common::norm(&source) < 1e-9 * crate::common::norm(&usual), "{text}");
    }
}

#[test]
fn one_trace_may_dwarf_the_other() {
    let [predicted, observed] = pair(Signal::NoisyEvents, 100, 5);
    for text in NAMES.into_iter().chain(["envelope comparison=log_ratio"]) {
        for gain in [1e-15, 1e15] {
            let predicted: Vec<f32> = cast(&crate::common::scaled(&predicted, gain));
            let observed: Vec<f32> = cast(&crate::common::scaled(&observed, 1.0 / gain));
            let (value, _) = measure(&misfit(text), &cast(&predicted), &cast(&observed));
            let narrow = misfit(text).evaluate(&predicted, &observed, DT).unwrap();
            assert!((narrow / value - 1.0).abs() < 1e-3, "{text} at {gain}: {narrow}, {value}");
            misfit(text).adjoint_source(&predicted, &observed, DT).unwrap();
        }
    }
}
