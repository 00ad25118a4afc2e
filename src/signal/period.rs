//! A trace's dominant frequency.

use crate::fft::padded_length;
use crate::simd::vector;
use crate::workspace::Workspace;

/// The spectral peak of a trace of about `unit` size, in cycles a record and at least 1.
///
/// It is taken as the centroid of the squared power spectrum about the mean.
/// The largest bin of a reflection series jumps about, and the plain centroid follows white noise.
pub fn dominant_frequency(unit: &[f64], workspace: &Workspace) -> f64 {
    let mean = vector::sum(unit) / unit.len() as f64;
    let mut centred = workspace.copy(unit);
    centred.iter_mut().for_each(|x| *x -= mean);
    // The first term settles a constant trace, of which only rounding is left, at zero.
    let (mut total, mut moment) = (1e-20, 0.0);
    for (bin, value) in (0u32..).zip(workspace.spectrum(&centred).iter()) {
        let weight = value.norm_sqr().powi(2);
        total += weight;
        moment += weight * f64::from(bin);
    }
    (moment / total * unit.len() as f64 / padded_length(unit.len()) as f64).max(1.0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fft::real::tests::jumble;
    use crate::signal::ricker;

    #[test]
    fn the_dominant_frequency_ignores_an_offset_and_white_noise() {
        let noise = jumble(1000, 1);
        let sample = |i: usize| ricker(40.0, 0.001 * i as f64 - 0.5) + 0.5 + 0.03 * noise[i];
        let trace: Vec<f64> = (0..1000).map(sample).collect();
        assert!((dominant_frequency(&trace, &Workspace::new()) / 40.0 - 1.0).abs() < 0.1);
    }
}
