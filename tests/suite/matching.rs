//! The fast filters and transforms against their definitions, written out as plain sums.

use std::f64::consts::{PI, TAU};

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use seismisfit::signal::{Complex, Gabor, ricker};
use seismisfit::{
    Awi, Direction, Lawi, Misfit, PenalizedCorrelation, PenalizedDeconvolution, Regularization,
    Solver, Traveltime, Weighting,
};

const DT: f64 = 0.004;
const SAMPLES: usize = 250;

/// Events anywhere in the record, its ends included, under white noise.
fn trace(seed: u64, noise: f64) -> Vec<f64> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let events: Vec<(f64, f64)> =
        (0..4).map(|_| (random.random(), random.random_range(-1.0..1.0))).collect();
    let signal =
        |time: f64| events.iter().map(|(at, size)| size * ricker(12.0, time - at)).sum::<f64>();
    (0..SAMPLES).map(|i| signal(i as f64 * DT) + noise * random.random_range(-1.0..1.0)).collect()
}

/// The Fourier transform at one frequency, under the Gaussian at `frame = (time, sigma)` if any.
fn fourier(trace: &[f64], frequency: f64, frame: Option<(f64, f64)>) -> Complex<f64> {
    let term = |(i, x): (usize, &f64)| {
        let time = i as f64 * DT;
        let away = frame.map_or(0.0, |(centre, sigma)| (time - centre).abs() / sigma);
        let window = if away <= 4.0 + 1e-9 { (-0.5 * away * away).exp() } else { 0.0 };
        Complex::from_polar(x * window * DT, -TAU * frequency * time)
    };
    trace.iter().enumerate().map(term).sum()
}

fn with_energy_of(observed: &[f64], predicted: &[f64]) -> Vec<f64> {
    let norm = |trace: &[f64]| trace.iter().map(|x| x * x).sum::<f64>().sqrt();
    predicted.iter().map(|x| x * norm(observed) / norm(predicted)).collect()
}

/// Both signs of the multiples of `1/period` in a band, each with its weight `B`.
struct Band {
    bins: Vec<(f64, f64)>,
    period: f64,
}

impl Band {
    fn new(top: f64, period: f64) -> Self {
        let weight =
            |f: f64| (0.5 * PI * ((f.abs() / top - 0.8) / 0.2).clamp(0.0, 1.0)).cos().powi(2);
        let last = (top * period) as i32;
        Self {
            bins: (-last..=last).map(|k| f64::from(k) / period).map(|f| (f, weight(f))).collect(),
            period,
        }
    }

    fn spectrum(&self, trace: &[f64], frame: Option<(f64, f64)>) -> Vec<Complex<f64>> {
        self.bins.iter().map(|&(f, _)| fourier(trace, f, frame)).collect()
    }

    /// `∫B·|D|ⁿ df / ∫B df`.
    fn mean(&self, spectrum: &[Complex<f64>], power: i32) -> f64 {
        let sum: f64 =
            self.bins.iter().zip(spectrum).map(|((_, b), d)| b * d.norm().powi(power)).sum();
        sum / self.bins.iter().map(|(_, b)| b).sum::<f64>()
    }

    /// The filter from one spectrum to another, as a function of lag.
    fn filter(
        &self,
        from: &[Complex<f64>],
        to: &[Complex<f64>],
        level: f64,
        prior: f64,
    ) -> impl Fn(f64) -> f64 + use<> {
        let bin = |k: usize| {
            self.bins[k].1 * (from[k].conj() * to[k] + prior * level) / (from[k].norm_sqr() + level)
        };
        let bins: Vec<_> =
            (0..from.len()).map(|k| (self.bins[k].0, bin(k) / self.period)).collect();
        move |lag| bins.iter().map(|(f, w)| (w * Complex::cis(TAU * f * lag)).re).sum()
    }

    /// `∫min(|τ|, cap)·w² dτ` and `∫w² dτ`, by the midpoint rule on a fine grid.
    fn integrals(&self, filter: impl Fn(f64) -> f64, cap: f64) -> (f64, f64) {
        let steps = 16 * self.bins.len();
        let step = self.period / steps as f64;
        let lags = (0..steps).map(|j| (j as f64 + 0.5) * step - 0.5 * self.period);
        let terms = lags.map(|lag| (lag.abs().min(cap), filter(lag).powi(2) * step));
        terms.fold((0.0, 0.0), |sums, (penalty, energy)| {
            (sums.0 + penalty * energy, sums.1 + energy)
        })
    }
}

fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    let peak = expected.iter().fold(0.0, |peak: f64, x| peak.max(x.abs()));
    for (i, (found, expected)) in found.iter().zip(expected).enumerate() {
        assert!((found - expected).abs() <= tolerance * peak, "{found} is not {expected} at {i}");
    }
}

#[test]
fn the_gabor_transform_is_its_definition() {
    let (trace, sigma) = (trace(1, 0.3), 0.031);
    let spectrogram = Gabor::new(sigma).unwrap().transform(&trace, DT).unwrap();
    assert!(spectrogram.times[1] - spectrogram.times[0] <= sigma / 4.0);
    assert!(1.0 / spectrogram.frequencies[1] >= 16.0 * sigma);
    for ((frame, bin), value) in spectrogram.values.indexed_iter() {
        let expected =
            fourier(&trace, spectrogram.frequencies[bin], Some((spectrogram.times[frame], sigma)));
        assert!((value - expected).norm() < 1e-13);
    }
}

#[test]
fn whole_trace_filters_are_their_definitions() {
    let (p, d, band) = (trace(2, 0.05), trace(3, 0.05), Band::new(31.0, 500.0 * DT));
    let [plain, matched, observed] =
        [&p, &with_energy_of(&d, &p), &d].map(|x| band.spectrum(x, None));
    let level = 0.01 * band.mean(&observed, 2);
    for (regularization, prior) in [(Regularization::Zero, 0.0), (Regularization::Delta, 1.0)] {
        let awi = Awi::new().with_max_frequency(31.0).unwrap().with_regularization(regularization);
        for (direction, from, to) in
            [(Direction::Reverse, &observed, &matched), (Direction::Forward, &matched, &observed)]
        {
            let (awi, expected) =
                (awi.clone().with_direction(direction), band.filter(from, to, level, prior));
            let filter = awi.filter(&p, &d, DT).unwrap();
            assert_close(
                &filter.values,
                &filter.lags.iter().map(|&lag| expected(lag)).collect::<Vec<_>>(),
                1e-11,
            );
            let (moment, energy) = band.integrals(expected, f64::INFINITY);
            assert_close(&[awi.evaluate(&p, &d, DT).unwrap()], &[0.5 * moment / energy], 1e-4);
        }

        let deconvolution = PenalizedDeconvolution::new().with_max_frequency(31.0).unwrap();
        let filter = deconvolution.with_regularization(regularization).filter(&p, &d, DT).unwrap();
        let expected = band.filter(&observed, &plain, level, prior);
        assert_close(
            &filter.values,
            &filter.lags.iter().map(|&lag| expected(lag)).collect::<Vec<_>>(),
            1e-11,
        );
    }
}

#[test]
fn the_wiener_filter_spans_max_lag_and_peaks_at_the_shift() {
    let event =
        |at: f64| (0..SAMPLES).map(|i| ricker(12.0, i as f64 * DT - at)).collect::<Vec<_>>();
    let awi = Awi::new().with_solver(Solver::Wiener).with_max_lag(0.2).unwrap();
    let filter = awi.filter(&event(0.6), &event(0.5), DT).unwrap();
    let top = (0..filter.lags.len())
        .max_by(|&a, &b| filter.values[a].total_cmp(&filter.values[b]))
        .unwrap();
    assert_close(
        &[filter.lags[0], filter.lags[top], filter.lags[filter.lags.len() - 1]],
        &[-0.2, 0.1, 0.2],
        1e-12,
    );
}

#[test]
fn the_correlation_is_its_definition() {
    let (p, d) = (trace(4, 0.3), trace(5, 0.3));
    let correlation = PenalizedCorrelation::new().correlation(&p, &d, DT).unwrap();
    let at = |lag: &f64| -> f64 {
        let later = |i: usize| p.get(i.checked_add_signed((lag / DT).round() as isize)?);
        (0..SAMPLES).filter_map(|i| Some(later(i)? * d[i] * DT)).sum()
    };
    assert_close(&correlation.values, &correlation.lags.iter().map(at).collect::<Vec<_>>(), 1e-12);
}

#[test]
fn traveltime_finds_the_highest_point_between_samples() {
    // In white noise, the highest sample is often not next to the highest point.
    for seed in 0..20 {
        let (p, d) = (&trace(seed, 5.0)[..40], &trace(100 + seed, 5.0)[..40]);
        let bins =
            (0..=40).map(|k| (f64::from(k) / (80.0 * DT), if k % 40 == 0 { 1.0 } else { 2.0 }));
        let cross: Vec<_> =
            bins.map(|(f, n)| (f, n * fourier(d, f, None).conj() * fourier(p, f, None))).collect();
        let height = |lag: f64| -> f64 {
            cross.iter().map(|(f, c)| (c * Complex::cis(TAU * f * lag)).re).sum()
        };
        for max_lag in [0.3 * DT, 7.5 * DT, 39.0 * DT] {
            let shift = Traveltime::new().with_max_lag(max_lag).unwrap().shift(p, d, DT).unwrap();
            let best = (-1000..=1000)
                .map(|j| height(max_lag * f64::from(j) / 1000.0))
                .fold(f64::MIN, f64::max);
            assert!(shift.abs() <= max_lag * (1.0 + 1e-6), "seed {seed}");
            assert!(height(shift) >= best - 1e-9 * best.abs(), "seed {seed}, max_lag {max_lag}");
        }
    }
}

#[test]
fn lawi_is_its_definition_with_and_without_resampling() {
    let (p, d, sigma) = (trace(6, 0.05), trace(7, 0.05), 0.05);
    let cases = [
        (30.0, Regularization::Zero, Weighting::Uniform),
        (120.0, Regularization::Delta, Weighting::LogAmplitude),
    ];
    for (top, regularization, weighting) in cases {
        let lawi = Lawi::new(sigma).unwrap().with_max_frequency(top).unwrap();
        let lawi = lawi.with_regularization(regularization).with_weighting(weighting);
        let found = lawi.filter(&p, &d, DT).unwrap();
        let (times, last) = (&found.times, found.times.len() - 1);
        let (band, prior) = (
            Band::new(top, 2.0 * found.lags[found.lags.len() - 1]),
            f64::from(regularization == Regularization::Delta),
        );

        let border = |j: usize| {
            if j == 0 {
                0.0
            } else if j > last {
                1.0
            } else {
                0.5 * (times[j - 1] + times[j])
            }
        };
        let over_record = |term: &dyn Fn(usize) -> f64| {
            (0..=last).map(|j| term(j) * (border(j + 1) - border(j))).sum::<f64>()
        };
        let frames = |x: &[f64]| {
            times.iter().map(|&time| band.spectrum(x, Some((time, sigma)))).collect::<Vec<_>>()
        };
        let (predicted, observed) = (frames(&with_energy_of(&d, &p)), frames(&d));
        let level = 0.01 * over_record(&|j| band.mean(&observed[j], 2));
        let filter =
            |j: usize, to: &[Vec<Complex<f64>>]| band.filter(&observed[j], &to[j], level, prior);
        let floor = 0.01 * over_record(&|j| band.integrals(filter(j, &observed), 0.0).1);
        let integrals = (0..=last).map(|j| band.integrals(filter(j, &predicted), 4.0 * sigma));
        let shifts: Vec<f64> =
            integrals.map(|(moment, energy)| moment / (energy + floor)).collect();
        let mean_amplitude = over_record(&|j| band.mean(&observed[j], 1));
        let weight = |j: usize| match weighting {
            Weighting::LogAmplitude => (band.mean(&observed[j], 1) / mean_amplitude).ln_1p(),
            _ => 1.0,
        };

        // The window is cut where it is 3e-4 high, and resampling moves the cut.
        let picture =
            found.values.indexed_iter().map(|((j, lag), _)| filter(j, &predicted)(found.lags[lag]));
        assert_close(found.values.as_slice().unwrap(), &picture.collect::<Vec<_>>(), 3e-3);
        assert_close(&found.shifts, &shifts, 3e-3);
        assert_close(
            &[lawi.evaluate(&p, &d, DT).unwrap()],
            &[over_record(&|j| 0.5 * weight(j) * shifts[j].powi(2))],
            1e-3,
        );
    }
}
