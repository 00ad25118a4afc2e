//! What can be wrong with a recorded trace, and what one trace alone shows of that.

use crate::sample::Sample;
use crate::simd::vector;
use crate::stored::stored;
use crate::workspace::Workspace;

/// Shorter traces have too few samples to show any fault but being constant.
const LEAST_SAMPLES: usize = 32;
/// The most spikes that are taken out of a trace, and the most samples in one.
const SPIKES: (usize, usize) = (16, 3);
/// The samples on each side of a spike that say how rough the trace is without it.
const AROUND: usize = 8;

/// Why a channel is bad.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Fault {
    /// It is all zeros, and is left out.
    Dead,
    /// It holds one value, throughout or from some time on, and is left out.
    Stuck,
    /// It is never quiet and is unlike its neighbours, and is left out.
    Noise,
    /// It has lone samples far off the curve, which are interpolated.
    Spiked,
    /// It rests away from zero, which is subtracted.
    Offset,
    /// It is its neighbours upside down, and is turned back.
    Reversed,
}

impl Fault {
    const ALL: [Self; 6] =
        [Self::Dead, Self::Stuck, Self::Noise, Self::Spiked, Self::Offset, Self::Reversed];

    /// Whether a channel with this fault is left out. If not, it is mended.
    pub fn is_left_out(self) -> bool {
        matches!(self, Self::Dead | Self::Stuck | Self::Noise)
    }

    /// The variant's name in lower case, for logs and other languages.
    pub fn name(self) -> &'static str {
        ["dead", "stuck", "noise", "spiked", "offset", "reversed"][self as usize]
    }
}

impl std::fmt::Display for Fault {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(self.name())
    }
}

/// The faults of one trace.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub(crate) struct Faults {
    bits: u8,
}

stored!(struct Faults { bits });

impl Faults {
    pub fn only(fault: Fault) -> Self {
        Self { bits: 1 << fault as u8 }
    }

    pub fn has(self, fault: Fault) -> bool {
        self.bits & Self::only(fault).bits != 0
    }

    pub fn set(&mut self, fault: Fault, is_present: bool) {
        self.bits ^= Self::only(fault).bits * u8::from(self.has(fault) != is_present);
    }

    pub fn iter(self) -> impl Iterator<Item = Fault> {
        Fault::ALL.into_iter().filter(move |&fault| self.has(fault))
    }

    pub fn is_left_out(self) -> bool {
        self.iter().any(Fault::is_left_out)
    }
}

/// Takes the spikes and the offset out of a finite trace, and says what was wrong with it.
pub(crate) fn mend<T: Sample>(trace: &mut [T], workspace: &Workspace) -> Faults {
    let peak = vector::peak(trace);
    if !peak.is_normal() {
        return Faults::only(Fault::Dead);
    }
    let mut unit = workspace.widened(trace, peak.as_f64());
    let mut faults = Faults::default();
    if unit.len() >= LEAST_SAMPLES {
        let spikes = (0..SPIKES.0).take_while(|_| remove_spike(&mut unit)).count();
        faults.set(Fault::Spiked, spikes > 0);
    }
    if is_stuck(&unit) {
        return Faults::only(if vector::peak(&unit) == 0.0 { Fault::Dead } else { Fault::Stuck });
    }
    if let Some(offset) = offset(&unit, workspace) {
        unit.iter_mut().for_each(|sample| *sample -= offset);
        faults.set(Fault::Offset, true);
    }
    if faults != Faults::default() {
        trace.iter_mut().zip(&*unit).for_each(|(sample, &unit)| *sample = T::of(unit) * peak);
    }
    faults
}

/// The energy of a trace's quietest eighth, as a multiple of the mean. It is near 0 for clean arrivals,
/// about 0.3 for noise in a narrow band, and near 1 for white noise.
pub(crate) fn noise_floor<T: Sample>(trace: &[T], workspace: &Workspace) -> f64 {
    if trace.len() < LEAST_SAMPLES {
        return 0.0;
    }
    let unit = workspace.widened(trace, vector::peak(trace).as_f64());
    let eighths = unit.chunks_exact(unit.len() / 8).map(|eighth| vector::dot(eighth, eighth));
    let mean = eighths.clone().sum::<f64>() / eighths.len() as f64;
    (eighths.fold(mean, f64::min) / mean.max(f64::MIN_POSITIVE)).min(1.0)
}

/// A trace that has gone quiet is constant too, but it is back where it began, or at zero.
fn is_stuck(unit: &[f64]) -> bool {
    let last = unit[unit.len() - 1];
    let frozen = unit.iter().rev().take_while(|&&sample| sample == last).count();
    let is_astray = last.abs().min((last - unit[0]).abs()) > 0.01;
    frozen == unit.len() || (is_astray && frozen >= (unit.len() / 4).max(LEAST_SAMPLES / 2))
}

/// The level at which the trace rests, if its mean and its median agree that this is not zero. The
/// mean alone would take a one-sided pulse for an offset.
fn offset(unit: &[f64], workspace: &Workspace) -> Option<f64> {
    let count = unit.len() as f64;
    let mean = vector::sum(unit) / count;
    let spread = (unit.iter().map(|sample| (sample - mean).powi(2)).sum::<f64>() / count).sqrt();
    if unit.len() < LEAST_SAMPLES || mean.abs() <= 0.02 * spread {
        return None;
    }
    let mut sorted = workspace.copy(unit);
    let rest = quantile(&mut sorted, 0.5);
    sorted.iter_mut().for_each(|sample| *sample = (*sample - rest).abs());
    let is_clear = rest.abs() > quantile(&mut sorted, 0.5).max(0.02 * spread);
    let is_large = rest.abs() > 0.25 * spread;
    ((is_clear || is_large) && (0.5..2.0).contains(&(mean / rest))).then_some(rest)
}

/// The value below which this `share` of `values` lies, or 0 if there are none. It reorders them.
pub(crate) fn quantile(values: &mut [f64], share: f64) -> f64 {
    match ((share * values.len() as f64) as usize).min(values.len().saturating_sub(1)) {
        _ if values.is_empty() => 0.0,
        rank => *values.select_nth_unstable_by(rank, f64::total_cmp).1,
    }
}

/// Bridges the roughest place in the trace, if a few samples there explain nearly all the roughness
/// around them. In a wave, however sharp, or in noise, they do not.
fn remove_spike(unit: &mut [f64]) -> bool {
    let roughest = (0..unit.len()).map(|at| (roughness(unit, at).abs(), at));
    let (height, centre) =
        roughest.fold((0.0, 0), |best, it| if it.0 > best.0 { it } else { best });
    let rms = (vector::dot(unit, unit) / unit.len() as f64).sqrt();
    // Filters leave small marks on the first and the last samples.
    let is_at_an_end = centre < 2 || centre + 2 >= unit.len();
    if height <= rms || (is_at_an_end && height < 0.9 * vector::peak(unit)) {
        return false;
    }
    let start = centre.saturating_sub(AROUND + 2).min(unit.len() - (2 * AROUND + 5));
    let place = &mut unit[start..][..2 * AROUND + 5];
    let energy =
        |place: &[f64]| (0..place.len()).map(|at| roughness(place, at).powi(2)).sum::<f64>();
    let (centre, before) = (centre - start, energy(place));
    for width in 1..=SPIKES.1 {
        for first in centre.saturating_sub(width)..=(centre + 1).min(place.len() - width) {
            let bridged = bridged(place, first..first + width);
            if energy(&bridged) < before / 40.0f64.powf(0.5 + 0.5 * width as f64) {
                place.copy_from_slice(&bridged);
                return true;
            }
        }
    }
    false
}

/// How far a sample is from the cubic through the two on each side. The ends are mirrors.
fn roughness(samples: &[f64], at: usize) -> f64 {
    let last = samples.len() - 1;
    let both = |by: usize| samples[at.abs_diff(by)] + samples[last - last.abs_diff(at + by)];
    samples[at] - (4.0 * both(1) - both(2)) / 6.0
}

/// `samples` with those in `gap` on the polynomial through up to two neighbours on each side.
fn bridged(samples: &[f64], gap: std::ops::Range<usize>) -> Vec<f64> {
    let sides =
        (gap.start.saturating_sub(2)..gap.start).chain(gap.end..samples.len().min(gap.end + 2));
    let mut bridged = samples.to_vec();
    for at in gap {
        let term = |node: usize| {
            let others = sides.clone().filter(|&other| other != node).map(|other| other as f64);
            others.fold(samples[node], |term, other| {
                term * (at as f64 - other) / (node as f64 - other)
            })
        };
        bridged[at] = sides.clone().map(term).sum();
    }
    bridged
}
