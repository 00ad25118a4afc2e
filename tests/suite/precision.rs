//! `f32` against `f64` on the same samples, where rounding is hardest to hold down.

use crate::common::{cast, events, relative_error};
use crate::harness::{for_each, parse};
use seismisfit::ndarray::Array2;
use seismisfit::signal::ricker;
use seismisfit::{Gather, Misfit};

/// Requires the adjoint sources of clean wavelets, near a fit and far from one, to agree to 0.1 %.
fn assert_accurate(texts: impl Iterator<Item = String>, samples: usize) {
    for_each(texts.map(|text| (text.clone(), parse(&text))), |misfit| {
        for late in [0.004, 0.1] {
            let single = [2.0 + late, 2.0]
                .map(|at| cast::<_, f32>(&events(samples, 0.004, 5.0, &[(at, 1.0)])));
            let double = single.each_ref().map(|trace| cast::<_, f64>(trace));
            let found = misfit.adjoint_source(&single[0], &single[1], 0.004).unwrap();
            let expected = misfit.adjoint_source(&double[0], &double[1], 0.004).unwrap();
            let error = relative_error(&cast(&found), &expected);
            assert!(error < 1e-3, "{samples} samples, {late} s late: {error:e}");
        }
    });
}

#[test]
fn a_long_record_is_as_accurate_as_a_short_one() {
    let wide =
        ["awi", "awi regularization=delta", "penalized_deconvolution", "penalized_correlation"];
    let penalties = ["", "penalty=squared", "penalty=gaussian width=30"];
    let texts = wide.iter().flat_map(|name| penalties.map(|penalty| format!("{name} {penalty}")));
    let local = ["lawi sigma=0.25", "lawi sigma=0.25 regularization=delta"].map(String::from);
    for samples in [1000, 3000, 10_000, 100_000] {
        assert_accurate(texts.clone().chain(local.clone()), samples);
    }
}

#[test]
fn a_low_level_is_as_accurate_as_the_default() {
    let levels = [
        "awi water_level",
        "awi direction=forward regularization=delta water_level",
        "penalized_deconvolution water_level",
        "lawi sigma=0.25 water_level",
        "lawi sigma=0.25 regularization=delta water_level",
        "lawi sigma=0.25 energy_level",
        "envelope water_level",
        "envelope comparison=log_ratio water_level",
        "exponentiated_phase water_level",
        "instantaneous_phase water_level",
        "wasserstein water_level",
    ];
    let texts =
        levels.iter().flat_map(|level| (2..7).map(move |power| format!("{level}=1e-{power}")));
    assert_accurate(texts, 1000);
}

/// Each shot is six traces of `(frequency, delay, gain)`, predicted and observed.
#[test]
fn a_coupled_misfit_is_accurate_near_a_fit_in_other_bands_and_among_uneven_traces() {
    type Trace = fn(f64) -> [(f64, f64, f64); 2];
    let shots: [(&str, Trace); 3] = [
        ("near a fit", |k| [(5.0, 0.101 * k, 1.0), (5.0, 0.1 * k, 1.0)]),
        ("other bands", |k| [(40.0, 0.12 * k, 1.0), (2.0, 0.1 * k, 1.0)]),
        ("uneven", |k| [(5.0, 0.12 * k, 10f64.powf(2.0 * k - 5.0)), (6.0, 0.1 * k, 2.0 - 0.1 * k)]),
    ];
    let texts = ["double_difference", "source_independent", "source_independent truncated=true"];
    for_each(texts.map(|text| (text.to_owned(), parse(text))), |misfit| {
        for (name, trace) in shots {
            let single = [0, 1].map(|side| {
                Array2::from_shape_fn((6, 1000), |(k, i)| {
                    let (frequency, delay, gain) = trace(k as f64)[side];
                    (gain * ricker(frequency, 0.004 * i as f64 - 1.0 - delay)) as f32
                })
            });
            let double = single.each_ref().map(|gather| gather.mapv(f64::from));
            let found = Gather::new(single[0].view(), single[1].view(), 0.004).unwrap();
            let expected = Gather::new(double[0].view(), double[1].view(), 0.004).unwrap();
            let found = found.measure(misfit).unwrap().adjoint_source.mapv(f64::from);
            let expected = expected.measure(misfit).unwrap().adjoint_source;
            let error = relative_error(found.as_slice().unwrap(), expected.as_slice().unwrap());
            assert!(error < 1e-3, "{name}: {error:e}");
        }
    });
}
