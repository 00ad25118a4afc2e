//! `f32` against `f64` on the same samples, where rounding is hardest to hold down.

use crate::common::{cast, events, relative_error};
use crate::harness::{for_each, parse};
use seismisfit::Misfit;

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
        "wasserstein water_level",
    ];
    let texts =
        levels.iter().flat_map(|level| (2..7).map(move |power| format!("{level}=1e-{power}")));
    assert_accurate(texts, 1000);
}
