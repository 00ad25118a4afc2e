//! What a recipe finds in the data, and that its stages can be run on them.

use std::f64::consts::TAU;

use seismisfit::ndarray::{Array1, Array2, s};
use seismisfit::signal::{Bandpass, ricker};
use seismisfit::{Gather, Recipe};

use crate::common::{DT, noise};
use crate::harness::assert_refused;

/// Six traces of 300 samples, each a Ricker wavelet of `frequency` that comes later than the last.
fn shot(frequency: f64, delay: f64) -> Array2<f64> {
    Array2::from_shape_fn((6, 300), |(trace, sample)| {
        ricker(frequency, sample as f64 * DT - 0.8 - delay - 0.1 * trace as f64)
    })
}

fn frequency_of(observed: &Array2<f64>) -> f64 {
    Recipe::new(observed.rows(), DT, None).unwrap().frequency()
}

#[test]
fn the_frequency_is_the_centroid_with_each_trace_counted_once() {
    // The centroid of a Ricker wavelet's power spectrum, over its peak frequency.
    let centroid = 8.0 / (3.0 * TAU.sqrt());
    let mut observed = shot(4.0, 0.0);
    observed.slice_mut(s![3.., ..]).assign(&(1e-20 * &shot(10.0, 0.0).slice(s![3.., ..])));
    assert!((frequency_of(&observed) / (7.0 * centroid) - 1.0).abs() < 1e-6);
}

#[test]
fn dead_traces_offsets_scales_layouts_and_precision_change_nothing() {
    let expected = frequency_of(&shot(5.0, 0.0));
    let mut observed = shot(5.0, 0.0) + 3.0;
    observed.row_mut(1).fill(0.0);
    observed.row_mut(4).fill(812.0);
    for scale in [1.0, 1e-30, 1e30] {
        let single = observed.t().as_standard_layout().mapv(|sample| (scale * sample) as f32);
        let found = Recipe::new(single.columns(), DT, None).unwrap().frequency();
        assert!((found / expected - 1.0).abs() < 1e-5, "scale {scale}: {found}");
    }
}

#[test]
fn every_stage_can_be_measured_at_any_frequency_that_is_accepted() {
    let (predicted, observed) = (shot(5.0, 0.1), shot(5.0, 0.0));
    let gather = Gather::new(predicted.view(), observed.view(), DT).unwrap();
    for frequency in Array1::geomspace(0.4167, 62.499, 12).unwrap() {
        let recipe = Recipe::new(observed.rows(), DT, frequency).unwrap();
        assert_eq!(recipe.frequency(), frequency);
        assert!(recipe.iterations() <= 300);
        for stage in &recipe {
            assert!(gather.measure(&stage.misfit).unwrap().value > 0.0, "{frequency} Hz");
        }
    }
}

#[test]
fn it_starts_wide_ends_with_a_fit_and_prints_a_row_for_each_stage() {
    let recipe = Recipe::new(shot(5.0, 0.0).rows(), DT, 5.0).unwrap();
    let stages = recipe.stages();
    assert!(stages[0].is_wide && !stages[stages.len() - 1].is_wide);
    let table = recipe.to_string();
    let rows: Vec<_> = table.lines().skip_while(|line| !line.starts_with("stage")).collect();
    assert!(table.contains("5 Hz") && rows.len() == 1 + stages.len(), "{table}");
    assert!(rows[1].contains("lawi sigma=") && rows[stages.len()].contains("below"), "{table}");
}

#[test]
fn a_low_band_that_is_mostly_noise_is_not_fitted() {
    let mut observed = shot(5.0, 0.0);
    let low_cut = Bandpass::new(4.0, None).unwrap().with_order(8).unwrap();
    observed
        .rows_mut()
        .into_iter()
        .for_each(|row| low_cut.apply(row.into_slice().unwrap(), DT).unwrap());
    let hiss = Array2::from_shape_vec(observed.dim(), noise(observed.len(), 2)).unwrap();
    let fits_low_band = |observed: Array2<f64>| {
        Recipe::new(observed.rows(), DT, 6.0).unwrap().to_string().contains("below 3 Hz")
    };
    assert!(fits_low_band(&observed + 1e-5 * &hiss));
    assert!(!fits_low_band(&observed + 0.1 * &hiss));
}

#[test]
fn unfit_data_are_refused_with_the_cause() {
    let recipe =
        |observed: &Array2<f64>, dt, frequency| Recipe::new(observed.rows(), dt, frequency);
    let mut observed = Array2::from_shape_vec((3, 100), noise(300, 1)).unwrap();
    assert_refused(recipe(&observed, 0.0, None), &["dt"]);
    for frequency in [f64::NAN, 0.0, 0.5, 70.0] {
        assert_refused(recipe(&observed, DT, Some(frequency)), &["frequency"]);
    }
    observed[[2, 7]] = f64::INFINITY;
    assert_refused(recipe(&observed, DT, Some(5.0)), &["observed is inf at sample 7 of trace 2"]);
    assert_refused(recipe(&Array2::ones((3, 100)), DT, None), &["dead"]);
    assert_refused(recipe(&Array2::ones((0, 100)), DT, None), &["no live trace"]);
    assert_refused(recipe(&Array2::ones((3, 0)), DT, None), &["0 samples"]);
}
