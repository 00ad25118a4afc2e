//! Our own stages. `docs/recipe.md` has the reasons for them, and the evidence.
//!
//! Frequencies are in multiples of the data's, times in its periods, and lengths in its wavelengths.

use super::leg::{Aim, Leg};
use super::problem::Problem;
use crate::recipe::plan::MAX_NOISE;

type Widths = (f64, f64);

/// The gain in each iteration below which a stage ends.
const LEAST_GAIN: f64 = 3e-4;
/// The smoothing of the model that wipes fitted noise and skipped cycles.
const WIPE: Widths = (0.3, 0.9);

/// Two wide stages, whose updates are almost level layers.
pub fn opening(problem: &Problem) -> Vec<Leg> {
    let first = Leg { depth_power: 0.5, ..wide(problem, 6, (1.15, 9.0), 2.3, 1e-4) };
    vec![first, Leg { depth_power: 0.5, ..wide(problem, 8, (0.4, 3.5), 1.7, 1e-4) }]
}

/// A wide stage, and then fits of a rising band. Any but the first cycle wipes the model's detail.
pub fn cycle(problem: &Problem, number: usize) -> Vec<Leg> {
    let model_smoothing = if number == 0 { (0.0, 0.0) } else { WIPE };
    let mut legs = vec![Leg { model_smoothing, ..wide(problem, 6, (0.2, 1.4), 1.15, 1.6e-3) }];
    if number < 3 && !is_low_band_noise(problem) {
        legs.push(fit(problem, 10, (0.17, 1.4), if number == 0 { 0.56 } else { 0.48 }));
    }
    legs.extend([fit(problem, 10, (0.12, 0.9), 0.65), fit(problem, 14, (0.08, 0.6), 0.87)]);
    legs.extend((number > 0).then(|| fine(problem, 20, (0.06, 0.35), 1.2)));
    legs
}

/// Fits of the whole band that the solver can explain.
pub fn finish(problem: &Problem) -> Vec<Leg> {
    let smoothing = if problem.setting.is_from_surface { (0.035, 0.23) } else { (0.05, 0.12) };
    vec![fine(problem, 30, smoothing, 1.5); 3]
}

/// Fits alone, for a start that is near. Waves that cross the model once are mostly
/// one arrival, whose shape a wide stage may take for a delay.
pub fn direct(problem: &Problem) -> Vec<Leg> {
    let fits = [(8, (0.5, 4.0), 1.5), (10, (0.2, 1.4), 0.87), (12, (0.12, 0.5), 1.0)];
    let fits = fits.map(|(iterations, smoothing, top)| fit(problem, iterations, smoothing, top));
    [&fits[..], &[fine(problem, 20, (0.07, 0.25), 1.2)]].concat()
}

/// A rival to the first round, of fits alone. It begins with level layers, and ends with that round's
/// last stage, so that the two can be compared.
pub fn rival(problem: &Problem) -> Vec<Leg> {
    let level = |iterations, smoothing| Leg {
        depth_power: 0.5,
        ..fit(problem, iterations, smoothing, 0.65)
    };
    let first = [level(8, (1.15, 9.0)), level(10, (0.4, 3.5)), fit(problem, 10, (0.17, 1.4), 0.56)];
    first.into_iter().chain(cycle(problem, 0).pop()).collect()
}

/// Fits for ground that changes within a wavelength of the stations, as soil does. Surface waves
/// carry the energy there, and need a model far rougher than the other stages allow.
pub fn near_surface(problem: &Problem) -> Vec<Leg> {
    let rising = [(8, (0.18, 1.0), 0.5), (8, (0.12, 0.5), 0.7), (12, (0.07, 0.25), 1.0)];
    let fine = [(20, (0.024, 0.18), 1.5); 2];
    let finest = [(30, (0.024, 0.18), 2.0); 5];
    let leg = |(iterations, smoothing, top): (_, _, f64)| Leg {
        aim: Aim::Fit { top, order: 4, favours_late: false },
        depth_share: 1.0 / 3.0,
        is_broadened: false,
        depth_power: if top > 1.0 { 0.4 } else { 0.7 },
        takes_light: false,
        variation: if top > 1.5 { 0.006 } else { 0.02 },
        ..fit(problem, iterations, smoothing, top)
    };
    rising.into_iter().chain(fine).chain(finest).map(leg).collect()
}

fn is_low_band_noise(problem: &Problem) -> bool {
    problem.data.low_noise > MAX_NOISE
}

fn wide(problem: &Problem, iterations: usize, smoothing: Widths, sigma: f64, level: f64) -> Leg {
    let usual = fit(problem, iterations, smoothing, 0.0);
    if !is_low_band_noise(problem) {
        return Leg { aim: Aim::Onsets { sigma, level, top: 0.96 }, ..usual };
    }
    // With no low band to fit, these stages must find the trend alone, under a high floor of noise.
    let aim = Aim::Onsets { sigma, level, top: 1.8 };
    Leg { aim, iterations: 2 * iterations, depth_power: 1.25, variation: 0.2, ..usual }
}

fn fit(problem: &Problem, iterations: usize, smoothing: Widths, top: f64) -> Leg {
    // A steep filter keeps the loud middle of the band from leaking into a fit of its weak low end.
    let (order, is_low) = if top < 0.7 { (8, true) } else { (4, false) };
    Leg {
        aim: Aim::Fit { top, order, favours_late: problem.setting.is_from_surface },
        iterations,
        smoothing,
        model_smoothing: (0.0, 0.0),
        depth_share: 1.0,
        is_broadened: true,
        is_whitened: false,
        depth_power: if is_low { 1.0 } else { 2.0 },
        takes_light: !is_low,
        variation: 1.0,
        least_gain: LEAST_GAIN,
    }
}

fn fine(problem: &Problem, iterations: usize, smoothing: Widths, top: f64) -> Leg {
    let variation = if problem.setting.is_from_surface { 0.6 } else { 0.4 };
    Leg { is_whitened: true, variation, ..fit(problem, iterations, smoothing, top) }
}
