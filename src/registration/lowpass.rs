//! Low-passed traces, held as splines on a grid that is only as fine as their cut-off needs.
//!
//! Frequencies are in cycles per record, and times are fractions of the record.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::spline::{slopes, weights};
use crate::fft::{RealFft, padded_length};
use crate::signal::Complex;
use crate::simd::dispatch::unrolled;
use crate::simd::elementary::exp;
use crate::simd::lanes::{LANES, Lanes};
use crate::simd::{Isa, kernel};
use crate::workspace::{Scratch, Workspace};

/// The multiple of the cut-off at which the filter ends. It has fallen to 1e-7 there.
const REACH: f64 = 4.0;
/// The least number of grid points to a period of the cut-off.
const POINTS_PER_PERIOD: f64 = 12.0;

/// The lowest bins of a padded trace's spectrum: all that cut-offs up to `cutoff` pass.
pub fn spectrum<'w>(
    trace: &[f64],
    cutoff: f64,
    workspace: &'w Workspace,
) -> Scratch<'w, Complex<f64>> {
    let fft = RealFft::of_length(padded_length(trace.len()), workspace);
    fft.forward(trace, bins_passed(cutoff, trace.len()), workspace)
}

fn bins_passed(cutoff: f64, samples: usize) -> usize {
    let padded = padded_length(samples);
    ((REACH * cutoff * padded as f64 / samples as f64) as usize + 1).min(padded / 2)
}

/// The filter `exp(−(f/cutoff)²)`, from a [`spectrum`] to the control points of a spline that spans
/// the padded record and repeats.
pub struct LowPass<'w> {
    pub cutoff: f64,
    samples: usize,
    gains: Scratch<'w, f64>,
    /// Its length is a power of two, so that a few plans serve every trace of a gather.
    coarse: Arc<RealFft<f64>>,
    /// Grid points to a record.
    density: f64,
    /// Where the record starts on the grid, plus one repeat to keep positions positive.
    origin: f64,
}

impl<'w> LowPass<'w> {
    pub fn new(cutoff: f64, samples: usize, workspace: &'w Workspace) -> Self {
        let padded = padded_length(samples) as f64;
        let cutoff_bin = cutoff * padded / samples as f64;
        let points = ((POINTS_PER_PERIOD * cutoff_bin) as usize).next_power_of_two();
        let mut gains = workspace.dirty(bins_passed(cutoff, samples));
        fill_gains(&mut gains, cutoff_bin, points);
        let per_sample = points as f64 / padded;
        Self {
            cutoff,
            samples,
            gains,
            coarse: RealFft::of_length(points, workspace),
            density: per_sample * samples as f64,
            origin: points as f64 - 0.5 * per_sample,
        }
    }

    /// The low-passed trace, up to a constant factor.
    pub fn apply(&self, spectrum: &[Complex<f64>], workspace: &'w Workspace) -> Smooth<'w> {
        let mut bins = workspace.copy(&spectrum[..self.gains.len()]);
        self.weigh(&mut bins);
        let mut smooth = self.silence(workspace);
        let points = self.coarse.len();
        self.coarse.inverse(&bins, &mut smooth.controls[1..=points], workspace);
        for (copy, original) in repeats(points) {
            smooth.controls[copy] = smooth.controls[original];
        }
        smooth
    }

    /// A low-passed trace that is all zero, to gather a gradient in.
    pub fn silence(&self, workspace: &'w Workspace) -> Smooth<'w> {
        let controls = workspace.zeros(self.coarse.len() + 3);
        Smooth { controls, density: self.density, origin: self.origin }
    }

    /// The transpose of [`spectrum`] and [`apply`](Self::apply) together.
    pub fn adjoint(&self, mut gradient: Smooth<'_>, workspace: &'w Workspace) -> Scratch<'w, f64> {
        let points = self.coarse.len();
        for (copy, original) in repeats(points) {
            gradient.controls[original] += gradient.controls[copy];
        }
        let controls = &gradient.controls[1..=points];
        let mut bins = self.coarse.forward(controls, self.gains.len(), workspace);
        self.weigh(&mut bins);
        let mut trace = workspace.dirty(self.samples);
        RealFft::of_length(padded_length(self.samples), workspace)
            .inverse(&bins, &mut trace, workspace);
        trace
    }

    /// The delay at which the two low-passed traces correlate best, to the nearest grid point.
    /// It is less than a record.
    pub fn best_delay(
        &self,
        [predicted, observed]: [&[Complex<f64>]; 2],
        workspace: &Workspace,
    ) -> f64 {
        let mut bins = workspace.copy(&predicted[..self.gains.len()]);
        for ((bin, observed), gain) in bins.iter_mut().zip(observed).zip(self.gains.iter()) {
            *bin *= observed.conj() * (gain * gain);
        }
        let points = self.coarse.len();
        let mut correlation = workspace.dirty(points);
        self.coarse.inverse(&bins, &mut correlation, workspace);
        let best = correlation.iter().enumerate().max_by(|a, b| a.1.total_cmp(b.1));
        let lag = best.map_or(0, |(lag, _)| lag);
        let signed = lag as f64 - if 2 * lag > points { points as f64 } else { 0.0 };
        let longest = 1.0 - (self.samples as f64).recip();
        (signed / self.density).clamp(-longest, longest)
    }

    fn weigh(&self, bins: &mut [Complex<f64>]) {
        bins.iter_mut().zip(self.gains.iter()).for_each(|(bin, gain)| *bin *= gain);
    }
}

kernel!(
    fn fill_gains<I: Isa>(gains: &mut [f64], cutoff_bin: f64, points: usize) {
        // Dividing by the B-spline's own response makes the spline pass through the samples.
        let (mut phase, step) = (Complex::<f64>::ONE, Complex::cis(TAU / points as f64));
        for gain in gains.iter_mut() {
            (*gain, phase) = ((2.0 + phase.re) / 3.0, phase * step);
        }
        for (gain, bin) in gains.iter_mut().zip(0i32..) {
            *gain = exp::<f64, I>(-(f64::from(bin) / cutoff_bin).powi(2)) / *gain;
        }
    }
);

/// The control points that are stored twice, so that any interval's four lie side by side.
fn repeats(points: usize) -> [(usize, usize); 3] {
    [(0, points), (points + 1, 1), (points + 2, 2)]
}

/// A low-passed trace, twice differentiable at any time from a record before its start.
pub struct Smooth<'w> {
    controls: Scratch<'w, f64>,
    density: f64,
    origin: f64,
}

impl Smooth<'_> {
    /// The value and its first two derivatives, at eight times.
    #[inline(always)]
    pub fn at<I: Isa>(&self, times: Lanes<f64, I>) -> [Lanes<f64, I>; 3] {
        let positions = times * self.density + self.origin;
        let wholes = positions.map(f64::floor);
        let mut controls = [[0.0; LANES]; 4];
        unrolled!(lane < LANES => {
            let piece = &self.controls[self.first_control(wholes.0[lane])..][..4];
            unrolled!(i < 4 => controls[i][lane] = piece[i]);
        });
        let ([a, b, c, d], u) = (controls, positions - wholes);
        let [a, b, c, d] = [Lanes::new(a), Lanes::new(b), Lanes::new(c), Lanes::new(d)];
        // The derivatives at the start of the interval.
        let (slope, curvature) = ((c - a) * 0.5, (a - b) + (c - b));
        let (value, rise) = (b + curvature * (1.0 / 6.0), ((d - a) + (b - c) * 3.0) * u);
        [
            value.plus_product(u, slope.plus_product(u * 0.5, curvature + rise * (1.0 / 3.0))),
            slope.plus_product(u, curvature + rise * 0.5) * self.density,
            (curvature + rise) * (self.density * self.density),
        ]
    }

    /// The transpose of taking the value and the slope from [`at`](Self::at).
    #[inline(always)]
    pub fn spread(&mut self, time: f64, value: f64, slope: f64) {
        let position = self.origin + time * self.density;
        let (first, u) = (self.first_control(position.floor()), position - position.floor());
        let slope = slope * self.density;
        for ((control, a), b) in self.controls[first..].iter_mut().zip(weights(u)).zip(slopes(u)) {
            *control += a * value + b * slope;
        }
    }

    #[inline(always)]
    fn first_control(&self, whole: f64) -> usize {
        // A whole number added to 2⁵² lands in the lowest bits.
        (whole + (1u64 << 52) as f64).to_bits() as usize & (self.controls.len() - 4)
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;
    use crate::fft::real::tests::jumble;
    use crate::simd::vector::dot;

    fn at(smooth: &Smooth<'_>, time: f64) -> [f64; 3] {
        smooth.at(Lanes::<f64>::splat(time)).map(|lanes| lanes.0[0])
    }

    #[test]
    fn the_coarse_spline_matches_a_gaussian_convolution_at_full_rate() {
        let (workspace, trace, cutoff) = (Workspace::new(), jumble(301, 1), 9.0);
        let bins = spectrum(&trace, cutoff, &workspace);
        let smooth = LowPass::new(cutoff, 301, &workspace).apply(&bins, &workspace);
        let factor = PI.sqrt() * cutoff * padded_length(301) as f64 / 301.0;
        for time in (-20..120).map(|step| 0.01 * f64::from(step)) {
            let kernel = |i| (-(PI * cutoff * (time - (i as f64 + 0.5) / 301.0)).powi(2)).exp();
            let plain: f64 = (0..301).map(|i| trace[i] * kernel(i)).sum();
            assert!((at(&smooth, time)[0] / factor - plain).abs() < 2e-3, "{time}");
        }
    }

    #[test]
    fn the_adjoint_is_the_transpose() {
        let workspace = Workspace::new();
        for (samples, cutoff) in [(1, 1.0), (7, 4.0), (200, 1.0), (200, 11.3)] {
            let (trace, filter) = (jumble(samples, 2), LowPass::new(cutoff, samples, &workspace));
            let smooth = filter.apply(&spectrum(&trace, cutoff, &workspace), &workspace);
            let (mut gradient, mut forward) = (filter.silence(&workspace), 0.0);
            for &[time, value, slope] in jumble(300, 4).as_chunks().0 {
                forward += value * at(&smooth, time)[0] + slope * at(&smooth, time)[1];
                gradient.spread(time, value, slope);
            }
            let back = dot(&filter.adjoint(gradient, &workspace), &trace);
            assert!((back / forward - 1.0).abs() < 1e-10);
        }
    }
}
