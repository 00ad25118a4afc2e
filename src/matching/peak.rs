//! The highest point of a correlation, between its samples.

use std::f64::consts::TAU;

use num_complex::Complex;

use super::record::Difference;
use crate::fft::RealFft;
use crate::sample::Sample;
use crate::simd::lanes::{ComplexLanes, LANES, Lanes};
use crate::simd::{Isa, SHUFFLED, kernel, vector};
use crate::workspace::{Scratch, Workspace};

/// The most sampled maxima that are refined. Only a nearly periodic correlation has more that could
/// be the highest, and then the highest samples are the likeliest.
const MAX_CANDIDATES: usize = 32;
/// In samples. Newton's step after one this small is below rounding.
const TOLERANCE: f64 = 1e-7;

/// A maximum of the band-limited interpolant. Lags are in samples.
#[derive(Clone, Copy)]
pub(crate) struct Peak {
    pub lag: f64,
    pub height: f64,
    /// The second derivative, if the maximum is a proper one and not at the limit of the search.
    pub curvature: Option<f64>,
}

/// `c(τ) = Σ C[k]·exp(2πikτ/len)` over both signs of `k`, for any `τ`.
pub(crate) struct Interpolant<'w> {
    /// The bins, each times the number of copies that it stands for.
    bins: Scratch<'w, ComplexLanes<f64>>,
    band: usize,
    len: usize,
    /// A maximum is at most half a sample from a sample, so it rises at most this far above it.
    rise: f64,
    /// For a window that was cut from its record, with the correlation's samples.
    record: Option<(Difference, Scratch<'w, f64>)>,
}

impl<'w> Interpolant<'w> {
    /// From all `len/2 + 1` bins, of which it keeps the [`band`].
    pub fn new<T: Sample>(
        spectrum: &[Complex<T>],
        record: Option<Difference>,
        workspace: &'w Workspace,
    ) -> Self {
        let (len, band) = (2 * (spectrum.len() - 1), band(spectrum));
        let mut doubled = workspace.zeros::<Complex<T>>(band.next_multiple_of(LANES));
        doubled[..band].copy_from_slice(&spectrum[..band]);
        // 0 Hz and Nyquist stand for themselves alone.
        for k in [0, len / 2].into_iter().filter(|&k| k < band) {
            doubled[k] *= T::of(0.5);
        }
        let mut bins = workspace.dirty(band.div_ceil(LANES));
        let rise = widen::<T>(bytemuck::cast_slice(&doubled), &mut bins)
            * (TAU / len as f64).powi(2)
            / 8.0;
        let record = record.map(|it| (it, it.correlation(spectrum, workspace)));
        Self { bins, band, len, rise, record }
    }

    /// The highest point within `reach` samples of zero lag, and the lowest sample there. `spectrum`
    /// is the one that it was made from.
    pub fn peak<T: Sample>(
        &self,
        spectrum: &[Complex<T>],
        reach: f64,
        workspace: &Workspace,
    ) -> (Peak, f64) {
        // The samples from lag `−whole − 1` to `whole + 1`, with the outer two out of the running.
        let mut centred = workspace.copy(&spectrum[..self.band]);
        centred.iter_mut().skip(1).step_by(2).for_each(|bin| *bin = -*bin);
        let (mut all, whole) = (workspace.dirty::<T>(self.len + 1), reach as usize);
        RealFft::of_length(self.len, workspace).inverse(&centred, &mut all[..self.len], workspace);
        let samples = &mut all[self.len / 2 - whole - 1..][..2 * whole + 3];
        let trough = vector::lowest(&samples[1..2 * whole + 2]).as_f64();
        (samples[0], samples[2 * whole + 2]) = (T::neg_infinity(), T::neg_infinity());

        let rise = self.rise;
        let at_limit = |lag: f64| Peak { lag, height: self.at(lag)[0], curvature: None };
        let mut best = Peak { lag: 0.0, height: f64::NEG_INFINITY, curvature: None };
        let mut candidates = workspace.dirty::<u32>(samples.len());
        let count = high_maxima(samples, T::of(rise), &mut candidates);
        let candidates = &mut candidates[..count];
        let height = |i: u32| samples[i as usize].as_f64();
        candidates.sort_unstable_by(|&a, &b| height(b).total_cmp(&height(a)).then(a.cmp(&b)));

        for &i in candidates.iter().take(MAX_CANDIDATES) {
            if height(i) + rise >= best.height {
                let lag = f64::from(i) - (whole + 1) as f64;
                // The parabola through three samples starts Newton's method well.
                let (before, after) = (height(i) - height(i - 1), height(i) - height(i + 1));
                let offset =
                    Some(0.5 * (before - after) / (before + after)).filter(|x| x.is_finite());
                best = best.or_higher(self.climb(
                    lag + offset.unwrap_or(0.0),
                    [lag - 1.0, lag + 1.0],
                    reach,
                ));
            }
        }
        // Between the last sample and the limit, the correlation may rise above everything else.
        if reach > whole as f64 {
            best = best.or_higher(at_limit(-reach)).or_higher(at_limit(reach));
        }
        (best, trough)
    }

    /// Newton's method on `c′`, kept inside `bracket` and `±reach` by bisection.
    fn climb(&self, mut lag: f64, bracket: [f64; 2], reach: f64) -> Peak {
        let [mut low, mut high] = bracket.map(|end| end.clamp(-reach, reach));
        let mut height = f64::NEG_INFINITY;
        for _ in 0..60 {
            let [value, slope, curvature] = self.at(lag);
            let newton = lag - slope / curvature;
            if curvature < 0.0
                && (newton - lag).abs() < TOLERANCE
                && newton.abs() <= reach + TOLERANCE
            {
                return Peak { lag: newton, height: value, curvature: Some(curvature) };
            }
            height = value;
            *(if slope > 0.0 { &mut low } else { &mut high }) = lag;
            let next = if curvature < 0.0 && low < newton && newton < high {
                newton
            } else {
                0.5 * (low + high)
            };
            if next == lag {
                break;
            }
            lag = next;
        }
        Peak { lag, height, curvature: None }
    }

    /// `c`, `c′` and `c″`.
    fn at(&self, lag: f64) -> [f64; 3] {
        let step = TAU / self.len as f64;
        let [value, slope, curvature] = moments(&self.bins, step * lag);
        let more =
            self.record.as_ref().map_or([0.0; 3], |(it, samples)| it.interpolate(samples, lag));
        [value + more[0], more[1] - step * slope, more[2] - step * step * curvature]
    }
}

impl Peak {
    /// The higher of two, and `self` if they tie.
    fn or_higher(self, other: Self) -> Self {
        if other.height > self.height { other } else { self }
    }
}

/// Writes the gradient of `c′(lag)` with respect to the bins of `c`.
pub(crate) fn slope_gradient<T: Sample>(lag: f64, gradient: &mut [Complex<T>]) {
    let step = TAU / (2 * (gradient.len() - 1)) as f64;
    phases::<T, true>(step, lag, gradient);
}

/// Writes the factors that delay a signal by `lag` samples, for all of its bins.
pub(crate) fn delay_factors<T: Sample>(lag: f64, factors: &mut [Complex<T>]) {
    phases::<T, false>(TAU / (2 * (factors.len() - 1)) as f64, lag, factors);
}

/// The number of bins above which the rest adds no more to the slope of `c` than rounding does.
fn band<T: Sample>(spectrum: &[Complex<T>]) -> usize {
    const BLOCK: usize = 128;
    let slope_power = |block: usize| {
        let end = spectrum.len().min(BLOCK * (block + 1));
        let bins: &[T] = bytemuck::cast_slice(&spectrum[BLOCK * block..end]);
        vector::dot(bins, bins) * (end as f64).powi(2)
    };
    let blocks = spectrum.len().div_ceil(BLOCK);
    let negligible = (8.0 * T::epsilon().as_f64()).powi(2);
    let mut budget = negligible * (0..blocks.min(8)).map(slope_power).sum::<f64>();
    let last = (1..blocks).rfind(|&block| {
        budget -= slope_power(block);
        budget < 0.0
    });
    spectrum.len().min(BLOCK * (last.unwrap_or(0) + 1))
}

/// The number `k` of each of the first eight bins.
#[inline(always)]
fn first_bins<I: Isa>() -> Lanes<f64, I> {
    Lanes::new(SHUFFLED.map(|k| k as f64))
}

/// `exp(i·angle·k)` for eight consecutive `k`, and then for the next eight.
struct Phases<I> {
    current: ComplexLanes<f64, I>,
    k: Lanes<f64, I>,
    stride: Complex<f64>,
}

impl<I: Isa> Phases<I> {
    #[inline(always)]
    fn new(angle: f64) -> Self {
        let step = Complex::cis(angle);
        let current = ComplexLanes::from_fn(|lane| step.powu(SHUFFLED[lane] as u32));
        Self { current, k: first_bins(), stride: Complex::cis(angle * LANES as f64) }
    }

    #[inline(always)]
    fn advance(&mut self) {
        (self.current, self.k) = (self.current * self.stride, self.k + LANES as f64);
    }
}

kernel!(
    /// Doubles the bins of `spectrum` into `bins`, and returns at least `Σk²·|bins[k]|`.
    fn widen<I: Isa, T: Sample>(spectrum: &[T], bins: &mut [ComplexLanes<f64>]) -> f64 {
        let (mut k, mut bound) = (first_bins::<I>(), Lanes::zero());
        for (bins, numbers) in bins.iter_mut().zip(spectrum.as_chunks::<{ 2 * LANES }>().0) {
            let wide = ComplexLanes::<T, I>::from_interleaved(numbers).cast::<f64>() * 2.0;
            bound += (wide.re().larger(-wide.re()) + wide.im().larger(-wide.im())) * k * k;
            (bins.0, k) = (wide.0, k + LANES as f64);
        }
        bound.total()
    }
);

kernel!(
    /// `ΣRe z`, `Σk·Im z` and `Σk²·Re z`, where `z = bins[k]·exp(i·angle·k)`.
    fn moments<I: Isa>(bins: &[ComplexLanes<f64>], angle: f64) -> [f64; 3] {
        let (mut phases, mut sums) = (Phases::<I>::new(angle), [Lanes::zero(); 3]);
        for &bin in bytemuck::cast_slice::<_, ComplexLanes<f64, I>>(bins) {
            let rotated = bin * phases.current;
            sums[0] += rotated.re();
            sums[1] = sums[1].plus_product(rotated.im(), phases.k);
            sums[2] = sums[2].plus_product(rotated.re() * phases.k, phases.k);
            phases.advance();
        }
        [sums[0].total(), sums[1].total(), sums[2].total()]
    }
);

kernel!(
    /// `factors[k] ← exp(−i·step·k·lag)`, or its derivative in `lag`.
    fn phases<I: Isa, T: Sample, const DERIVATIVE: bool>(
        step: f64,
        lag: f64,
        factors: &mut [Complex<T>],
    ) {
        // A run's phases are those of the first run, times that of its own first bin.
        const RUN: usize = LANES * LANES;
        let (mut phases, mut first_run) =
            (Phases::<I>::new(-step * lag), [ComplexLanes::zero(); LANES]);
        for eight in &mut first_run {
            *eight = phases.current.cast::<T>();
            phases.advance();
        }
        let mut phase = if DERIVATIVE { Complex::new(0.0, -step) } else { Complex::ONE };
        let stride = Complex::cis(-step * lag * RUN as f64);
        let (runs, rest) = factors.as_chunks_mut::<RUN>();
        let (mut last, mut k) = ([Complex::default(); RUN], first_bins::<I>().cast::<T>());
        for run in runs.iter_mut().chain([&mut last]) {
            let turn = Complex::new(T::of(phase.re), T::of(phase.im));
            for (bins, &phases) in run.as_chunks_mut::<LANES>().0.iter_mut().zip(&first_run) {
                *bytemuck::cast_mut(bins) =
                    if DERIVATIVE { (phases * turn).scale(k) } else { phases * turn }.interleaved();
                k = k + T::of(LANES as f64);
            }
            phase *= stride;
        }
        rest.copy_from_slice(&last[..rest.len()]);
    }
);

kernel!(
    /// Lists the local maxima that are within `rise` of the highest sample, and returns their number.
    fn high_maxima<I: Isa, T: Sample>(samples: &[T], rise: T, indices: &mut [u32]) -> usize {
        let floor = vector::highest(samples) - rise;
        let mut count = 0;
        for (block, chunk) in samples.chunks(64).enumerate() {
            if chunk.iter().fold(false, |any, &x| any | (x >= floor)) {
                for i in (64 * block..).take(chunk.len()).filter(|&i| samples[i] >= floor) {
                    if samples[i] > samples[i - 1] && samples[i] >= samples[i + 1] {
                        indices[count] = i as u32;
                        count += 1;
                    }
                }
            }
        }
        count
    }
);
