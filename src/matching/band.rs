//! The band `B(f)` to which a matching filter is limited.

use std::f64::consts::PI;

use num_complex::Complex;

use crate::sample::Sample;
use crate::signal::{ramp, steps_covering};
use crate::simd::vector;
use crate::workspace::{Scratch, Workspace};

/// The band is flat up to this fraction of its top.
const FLAT: f64 = 0.8;
/// The fraction of the energy that the flat part of the default band leaves out.
const LEFT_OUT: f64 = 1e-4;

/// The default top of the band, from the whole `spectrum` of a signal of this `period`.
pub fn default_max_frequency<T: Sample>(spectrum: &[Complex<T>], period: f64) -> f64 {
    let energy = |bins: &[Complex<T>]| {
        vector::dot::<T>(bytemuck::cast_slice(bins), bytemuck::cast_slice(bins))
    };
    let nyquist = spectrum.len() - 1;
    // The bins at 0 Hz and at Nyquist are half as wide as the others.
    let beyond_nyquist = 0.5 * energy(&spectrum[nyquist..]);
    let total = energy(spectrum) - 0.5 * energy(&spectrum[..1]) - beyond_nyquist;

    // Walk down from the top until the energy to be left out is spent: by blocks, then by bins.
    let (mut budget, mut top) = (LEFT_OUT * total + beyond_nyquist, spectrum.len());
    for stride in [256, 32, 1] {
        while top > stride {
            let block = energy(&spectrum[top - stride..top]);
            if block >= budget {
                break;
            }
            (budget, top) = (budget - block, top - stride);
        }
    }
    let spent = budget / energy(&spectrum[top - 1..top]);
    (top as f64 - 0.5 - spent).max(0.25) / period / FLAT
}

/// How many bins lie below both `max_frequency` and Nyquist, for `len` samples over `period`.
pub fn bins_below(max_frequency: f64, period: f64, len: usize) -> usize {
    steps_covering(max_frequency * period).clamp(1, len / 2)
}

/// `B` at the first `bins` multiples of `1/period`.
pub fn weights<T: Sample>(
    max_frequency: f64,
    period: f64,
    bins: usize,
    workspace: &Workspace,
) -> Scratch<'_, T> {
    let mut weights = workspace.dirty(bins);
    let (corner, top) = (FLAT * max_frequency * period, max_frequency * period);
    let first = (corner.ceil() as usize).min(bins);
    weights[..first].fill(T::one());

    let step = 0.5 * PI / (top - corner);
    let (mut phase, rotation) = (Complex::cis(step * (first as f64 - corner)), Complex::cis(step));
    for weight in &mut weights[first..] {
        *weight = T::of(phase.re * phase.re);
        phase *= rotation;
    }
    weights
}

/// `B` at this `share` of the band's top.
pub fn band_at(share: f64) -> f64 {
    1.0 - ramp((share - FLAT) / (1.0 - FLAT))
}

/// `ΣB` over both signs of frequency.
pub fn width<T: Sample>(band: &[T]) -> f64 {
    2.0 * vector::sum(band) - band[0].as_f64()
}

/// The mean of `power` over the band.
pub fn mean<T: Sample>(power: &[T], band: &[T]) -> f64 {
    (2.0 * vector::dot(band, &power[..band.len()]) - power[0].as_f64()) / width(band)
}
