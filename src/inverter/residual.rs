//! What is left unexplained: its spectrum, and how much of it is noise.

use std::f64::consts::TAU;

use crate::error::Result;
use crate::fft::padded_length;
use crate::field::WaveletFilter;
use crate::misfit::Pair;
use crate::recipe::data::Data;
use crate::sample::Sample;
use crate::signal::ramp;
use crate::simd::vector;
use crate::stored::stored;
use crate::workspace::Workspace;

/// The spectrum is kept at so many frequencies, this far apart in multiples of the data's.
const NODES: (usize, f64) = (48, 1.0 / 16.0);
/// The standard deviation over which it is smoothed, in the same unit.
const SMOOTHING: f64 = 0.07;
/// The share of its peak below which a frequency gains no more weight.
const FLOOR: f64 = 0.03;
/// The periods on each side of zero lag that the filter keeps.
const REACH: f64 = 6.0;

/// The difference between traces at unit energy, summed over them.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct Residual {
    power: Vec<f64>,
    /// Its mean square over the record, and where the prediction is quiet.
    levels: (f64, f64),
}

stored!(struct Residual { power, levels });

impl Residual {
    pub fn of<'a, T: Sample>(
        pairs: impl Iterator<Item = Pair<'a, T>>,
        data: &Data,
        workspace: &Workspace,
    ) -> Self {
        let (mut bins, mut len, mut levels) = (Vec::new(), 1, (0.0, 0.0));
        for pair in pairs.filter(|pair| !pair.is_silent()) {
            let [mut predicted, observed] = pair.units(workspace);
            let (all, quiet) = mean_squares(&predicted.samples, &observed.samples, data);
            levels = (levels.0 + all, levels.1 + quiet);
            vector::add_scaled(&mut predicted.samples, -T::one(), &observed.samples);
            let spectrum = workspace.spectrum(&predicted.samples);
            len = padded_length(pair.samples());
            bins.resize(spectrum.len(), 0.0);
            bins.iter_mut().zip(&*spectrum).for_each(|(sum, bin)| *sum += bin.norm_sqr().as_f64());
        }
        let step = (len as f64 * data.sampling.dt * data.frequency).recip();
        let at_node = |node: usize| {
            let apart =
                |bin: usize| (bin as f64 * step - node as f64 * NODES.1) / SMOOTHING.max(step);
            let near = (0..bins.len()).filter(|&bin| apart(bin).abs() < 4.0);
            let weights = near.map(|bin| (bin, (-0.5 * apart(bin).powi(2)).exp()));
            let total: f64 = weights.clone().map(|(_, weight)| weight).sum();
            weights.map(|(bin, weight)| bins[bin] * weight / total).sum()
        };
        Self { power: (0..NODES.0).map(at_node).collect(), levels }
    }

    pub fn add(mut self, other: &Self) -> Self {
        self.power.resize(NODES.0, 0.0);
        vector::add_scaled(&mut self.power, 1.0, &other.power);
        Self { levels: (self.levels.0 + other.levels.0, self.levels.1 + other.levels.1), ..self }
    }

    /// The share of it that is not noise, which is as loud where nothing arrives as elsewhere.
    pub fn signal_share(&self) -> f64 {
        (1.0 - self.levels.1 / self.levels.0.max(f64::MIN_POSITIVE)).max(0.0)
    }

    /// The zero-phase filter that makes this residual white. Least squares after it is the likeliest
    /// fit if the residual is noise, and it draws least on the band that the solver explains worst.
    pub fn whitening(&self, data: &Data) -> Result<WaveletFilter> {
        let (dt, peak) = (data.sampling.dt, vector::peak(&self.power).max(f64::MIN_POSITIVE));
        let period = (dt * data.frequency).recip();
        let nodes = (0..).map(|node| f64::from(node) * NODES.1).zip(&self.power);
        let gains = nodes.take_while(|(frequency, _)| *frequency < 0.5 * period).map(
            |(frequency, power)| {
                (
                    frequency,
                    if frequency == 0.0 { 0.5 } else { 1.0 } / (power / peak + FLOOR).sqrt(),
                )
            },
        );
        let reach = (REACH * period) as i64;
        let tap = |lag: i64| {
            let periods = lag as f64 / period;
            let waves =
                gains.clone().map(|(frequency, gain)| gain * (TAU * frequency * periods).cos());
            waves.sum::<f64>() / period * NODES.1 * ramp(3.0 * (1.0 - periods.abs() / REACH))
        };
        WaveletFilter::new(&Vec::from_iter((-reach..=reach).map(tap)), -reach as f64 * dt, dt)
    }
}

/// The mean square of what a multiple of `predicted` leaves of `observed`: before the record's fade,
/// and in the fifth of those periods in which the prediction is quietest. Both have unit norm.
fn mean_squares<T: Sample>(predicted: &[T], observed: &[T], data: &Data) -> (f64, f64) {
    let (gain, end) = (T::of(vector::dot(predicted, observed)), (4 * predicted.len()).div_ceil(5));
    let period = ((data.frequency * data.sampling.dt).recip() as usize).clamp(1, end);
    let energies = |(p, d): (&[T], &[T])| {
        (vector::dot(p, p), vector::sum_of(p, d, |p, d| (gain * p - d).powi(2)) / period as f64)
    };
    let periods = predicted[..end].chunks_exact(period).zip(observed.chunks_exact(period));
    let mut periods = Vec::from_iter(periods.map(energies));
    periods.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mean = |some: &[(f64, f64)]| some.iter().map(|it| it.1).sum::<f64>() / some.len() as f64;
    (mean(&periods), mean(&periods[..periods.len().div_ceil(5)]))
}
