//! Values from an independent implementation of the definitions.

use seismisfit::Misfit;
use seismisfit::ndarray::Array1;

use crate::common::{events, load};
use crate::harness::{for_each, parse};

/// A misfit in text form, its value, and the relative tolerance that discretisation leaves.
type Row = (&'static str, f64, f64);

/// The definition leaves nothing open, and the values have ten digits.
const DIGITS: f64 = 1e-9;
/// With a smooth penalty, a sum over lags is the integral but for the filter's tail at the last lag.
const SMOOTH: f64 = 1e-7;
/// The reference sums `|τ|` over samples and we integrate it, which differ at its kink.
const KINK: f64 = 2e-4;
/// That difference, when the whole filter sits on the kink. LAWI squares it, and so doubles it.
const ON_THE_KINK: f64 = 1e-2;
/// An edge falls between samples: the top of the default band, or the end of Wiener's filter.
const EDGE: f64 = 2e-3;
/// The frames' hop and padding are left to the implementation.
const FRAMES: f64 = 5e-3;
/// The same on field data, whose filters ring past any padding.
const RINGING_FRAMES: f64 = 2e-2;

fn assert_rows(rows: &[Row], predicted: &[f64], observed: &[f64], dt: f64) {
    for_each(rows.iter().map(|row| (row.0.to_owned(), row)), |&&(text, expected, tolerance)| {
        let value = parse(text).evaluate(predicted, observed, dt).unwrap();
        let error = (value / expected - 1.0).abs();
        assert!(error <= tolerance, "{value} is {error:e} from {expected}, over {tolerance:e}");
    });
}

/// For 5 Hz Ricker wavelets, each given as `(time, amplitude)`, on 1024 samples at 4 ms.
fn assert_ricker_rows(rows: &[Row], predicted: &[(f64, f64)], observed: &[(f64, f64)]) {
    let [p, d] = [predicted, observed].map(|picks| events(1024, 0.004, 5.0, picks));
    assert_rows(rows, &p, &d, 0.004);
}

#[test]
fn one_event() {
    assert_ricker_rows(ONE_EVENT, &[(2.25, 1.0)], &[(1.75, 1.0)]);
}

#[test]
fn identical() {
    assert_ricker_rows(IDENTICAL, &[(1.75, 1.0)], &[(1.75, 1.0)]);
}

#[test]
fn two_events() {
    assert_ricker_rows(TWO_EVENTS, &[(1.0, 1.0), (2.9, 0.7)], &[(1.0, 1.0), (2.5, 0.5)]);
}

#[test]
#[ignore = "needs SEISMISFIT_DATA"]
fn abkt() {
    let [p, d] = ["abkt_predicted.npy", "abkt_observed.npy"].map(load::<Array1<f64>>);
    assert_rows(ABKT, &p.to_vec(), &d.to_vec(), 1.0);
}

#[rustfmt::skip]
const ONE_EVENT: &[Row] = &[
    ("least_squares", 0.05984134206, DIGITS),
    ("traveltime", 0.125, DIGITS),
    ("penalized_correlation", 7.365878056e-5, KINK),
    ("penalized_correlation penalty=squared normalized=true", 0.1271711682, SMOOTH),
    ("penalized_correlation max_lag=0.3", 4.418979375e-5, KINK),
    ("penalized_deconvolution max_frequency=20", 5.149353822, KINK),
    ("penalized_deconvolution max_frequency=20 regularization=delta water_level=0.1", 4.026049075, KINK),
    ("awi", 0.2500614059, EDGE),
    ("awi max_frequency=20", 0.2500727388, KINK),
    ("awi max_frequency=20 regularization=delta", 0.1754455769, KINK),
    ("awi max_frequency=20 direction=forward", 0.2500727388, KINK),
    ("awi max_frequency=20 penalty=squared amplitude_factor=true", 0.126559757, SMOOTH),
    ("awi max_frequency=20 penalty=gaussian width=0.3 water_level=0.1", 0.4652270256, SMOOTH),
    ("awi max_frequency=20 solver=wiener", 0.2500727385, EDGE),
    ("awi max_frequency=20 solver=wiener max_lag=0.9", 0.2488275091, EDGE),
    ("awi max_frequency=20 solver=wiener max_lag=0.9 direction=forward", 0.2488275091, EDGE),
    ("lawi sigma=0.2", 0.08350997079, FRAMES),
    ("lawi sigma=0.2 max_frequency=20", 0.08418895201, FRAMES),
    ("lawi sigma=0.2 max_frequency=20 regularization=delta energy_level=0.1", 0.05002417926, FRAMES),
    ("lawi sigma=0.2 max_frequency=20 weighting=log_amplitude max_lag=0.4 water_level=0.1", 0.05867677334, FRAMES),
];

#[rustfmt::skip]
const IDENTICAL: &[Row] = &[
    ("awi", 0.01222493017, ON_THE_KINK),
    ("awi max_frequency=20", 0.01206640789, ON_THE_KINK),
    ("awi max_frequency=20 regularization=delta", 0.005704280093, ON_THE_KINK),
    ("awi max_frequency=20 direction=forward", 0.01206640789, ON_THE_KINK),
    ("awi max_frequency=20 penalty=squared amplitude_factor=true", 0.001559756998, SMOOTH),
    ("awi max_frequency=20 penalty=gaussian width=0.3 water_level=0.1", 0.01142883017, SMOOTH),
    ("lawi sigma=0.2", 0.0002450691909, 2.0 * ON_THE_KINK),
    ("lawi sigma=0.2 max_frequency=20", 0.0002347811847, 2.0 * ON_THE_KINK),
    ("lawi sigma=0.2 max_frequency=20 regularization=delta energy_level=0.1", 0.0002207361096, 2.0 * ON_THE_KINK),
    ("lawi sigma=0.2 max_frequency=20 weighting=log_amplitude max_lag=0.4 water_level=0.1", 0.0003012044067, 2.0 * ON_THE_KINK),
];

#[rustfmt::skip]
const TWO_EVENTS: &[Row] = &[
    ("least_squares", 0.02214127182, DIGITS),
    ("penalized_correlation", 0.0002069697545, KINK),
    ("penalized_correlation penalty=squared normalized=true", 0.6321648375, SMOOTH),
    ("penalized_correlation max_lag=0.3", 4.544753224e-5, KINK),
    ("penalized_deconvolution max_frequency=20", 19.28430518, KINK),
    ("penalized_deconvolution max_frequency=20 regularization=delta water_level=0.1", 12.48683538, KINK),
    ("awi", 0.5150747049, EDGE),
    ("awi max_frequency=20", 0.5169928338, KINK),
    ("awi max_frequency=20 regularization=delta", 0.3603225652, KINK),
    ("awi max_frequency=20 direction=forward", 0.6487378735, KINK),
    ("awi max_frequency=20 penalty=squared amplitude_factor=true", 1.231575436, SMOOTH),
    ("awi max_frequency=20 penalty=gaussian width=0.3 water_level=0.1", 0.2384497996, SMOOTH),
    ("awi max_frequency=20 solver=wiener", 0.435064755, EDGE),
    ("awi max_frequency=20 solver=wiener max_lag=0.9", 0.04324513224, EDGE),
    ("awi max_frequency=20 solver=wiener max_lag=0.9 direction=forward", 0.03142685968, EDGE),
    ("lawi sigma=0.2", 0.05305762429, FRAMES),
    ("lawi sigma=0.2 max_frequency=20", 0.05345630255, FRAMES),
    ("lawi sigma=0.2 max_frequency=20 regularization=delta energy_level=0.1", 0.03030543682, FRAMES),
    ("lawi sigma=0.2 max_frequency=20 weighting=log_amplitude max_lag=0.4 water_level=0.1", 0.03060887413, FRAMES),
];

#[rustfmt::skip]
const ABKT: &[Row] = &[
    ("least_squares", 2.110687163e-8, DIGITS),
    ("traveltime", 21.75395233, DIGITS),
    ("penalized_correlation", 2.808072738e-11, KINK),
    ("penalized_correlation penalty=squared normalized=true", 209313.9705, SMOOTH),
    ("penalized_correlation max_lag=100", 4.571106121e-12, KINK),
    ("penalized_deconvolution max_frequency=0.04", 66.02369281, KINK),
    ("penalized_deconvolution max_frequency=0.04 regularization=delta water_level=0.1", 23.54392145, KINK),
    ("awi", 390.6096993, EDGE),
    ("awi max_frequency=0.04", 407.1544871, KINK),
    ("awi max_frequency=0.04 regularization=delta", 279.9080736, KINK),
    ("awi max_frequency=0.04 direction=forward", 322.8925797, KINK),
    ("awi max_frequency=0.04 penalty=squared amplitude_factor=true", 1048956.292, SMOOTH),
    ("awi max_frequency=0.04 penalty=gaussian width=100 water_level=0.1", 0.2682794228, SMOOTH),
    ("awi max_frequency=0.04 solver=wiener", 284.2344037, EDGE),
    ("awi max_frequency=0.04 solver=wiener max_lag=300", 48.20090091, EDGE),
    ("awi max_frequency=0.04 solver=wiener max_lag=300 direction=forward", 48.41823584, EDGE),
    ("lawi sigma=80", 8981622.55, RINGING_FRAMES),
    ("lawi sigma=80 max_frequency=0.04", 9370580.779, RINGING_FRAMES),
    ("lawi sigma=80 max_frequency=0.04 regularization=delta energy_level=0.1", 2416307.798, RINGING_FRAMES),
    ("lawi sigma=80 max_frequency=0.04 weighting=log_amplitude max_lag=160 water_level=0.1", 2806347.432, RINGING_FRAMES),
];
