//! Weights that keep a dense cluster of stations from outweighing the rest.

use crate::error::{Range, Result, same_shape};
use crate::memory::{SCRATCH, or_out_of_memory, zeroed};

/// The arc, in degrees, up to which only rounding sets two stations apart.
const SAME_PLACE: f64 = 1e-12;

/// A weight for each station, `1/Σexp(−(δ/δ₀)²)` over its arcs `δ` to all stations, scaled to a mean
/// of 1. Everything is in degrees.
///
/// `δ₀` is `reference_distance`. By default it is the shortest, of 81 from a ten-thousandth of the
/// longest arc to the whole of it, at which the ratio of the largest weight to the smallest has gone a
/// third of the way to its highest. The time goes as the square of the number of stations.
///
/// ```
/// let weights = seismisfit::windows::station_weights(&[0.0, 0.0, 40.0], &[0.0, 0.0, 60.0], Some(1.0))?;
/// assert_eq!(weights, [0.75, 0.75, 1.5]);
/// # Ok::<(), seismisfit::Error>(())
/// ```
///
/// Ruan and others (2019), <https://doi.org/10.1093/gji/ggz356>.
///
/// # Errors
/// If the lists differ in length, a latitude is beyond ±90, a longitude is not finite, or the distance
/// is not positive and finite.
pub fn station_weights(
    latitudes: &[f64],
    longitudes: &[f64],
    reference_distance: Option<f64>,
) -> Result<Vec<f64>> {
    same_shape(("longitudes", &[longitudes.len()]), ("latitudes", &[latitudes.len()]))?;
    let place = |(&latitude, &longitude): (&f64, &f64)| {
        let (z, radius) =
            Range::Between(-90.0, 90.0).check("a latitude", latitude)?.to_radians().sin_cos();
        let (y, x) = Range::Finite.check("a longitude", longitude)?.to_radians().sin_cos();
        Ok([radius * x, radius * y, z])
    };
    let places = latitudes.iter().zip(longitudes).map(place).collect::<Result<Vec<_>>>()?;
    let arcs = || {
        (0..places.len())
            .flat_map(|i| (0..i).map(move |j| (i, j)))
            .map(|(i, j)| (i, j, arc(places[i], places[j])))
    };

    let distances = match reference_distance {
        Some(distance) => vec![Range::Positive.check("reference_distance", distance)?],
        None => {
            let longest = arcs().map(|(.., arc)| arc).fold(SAME_PLACE, f64::max);
            Vec::from_iter((-80..=0).map(|k| longest * 10f64.powf(f64::from(k) / 20.0)))
        }
    };
    let mut others =
        or_out_of_memory(|| Ok(zeroed::<f64>(SCRATCH, places.len() * distances.len())))?;
    for (i, j, arc) in arcs() {
        for (k, distance) in
            distances.iter().enumerate().rev().take_while(|(_, it)| arc < 7.0 * **it)
        {
            let nearness = (-(arc / distance).powi(2)).exp();
            others[i * distances.len() + k] += nearness;
            others[j * distances.len() + k] += nearness;
        }
    }

    let weights =
        |k: usize| others.chunks(distances.len()).map(move |others| (1.0 + others[k]).recip());
    let ratios = Vec::from_iter(
        (0..distances.len())
            .map(|k| weights(k).fold(0.0, f64::max) / weights(k).fold(1.0, f64::min)),
    );
    let goal = ratios[0] + (ratios.iter().copied().fold(0.0, f64::max) - ratios[0]) / 3.0;
    let chosen = ratios.iter().position(|&ratio| ratio >= goal).unwrap_or_default();
    let mean = weights(chosen).sum::<f64>() / places.len() as f64;
    Ok(weights(chosen).map(|weight| weight / mean).collect())
}

/// The angle between two unit vectors, in degrees. It is as accurate near 0 and 180 as between.
fn arc(a: [f64; 3], b: [f64; 3]) -> f64 {
    let length =
        |sign: f64| (0..3).map(|axis| (a[axis] + sign * b[axis]).powi(2)).sum::<f64>().sqrt();
    Some(2.0 * length(-1.0).atan2(length(1.0)).to_degrees())
        .filter(|&arc| arc > SAME_PLACE)
        .unwrap_or(0.0)
}
