//! The penalty `g(τ)` on a filter's lags.
//!
//! A filter `w` with no frequency above `F` has a square with none above `2F`, so `∫g·w² dτ` sees
//! only the part of `g` below `2F`. Sampling that part at `4F` makes the sum equal to the integral,
//! where plain samples of `|τ|` would miss its kink. Hence `g` is built from its Fourier series.

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use Shape::Abs;
use num_complex::Complex;

use crate::error::{Error, Result};
use crate::fft::{Moment, RealFft};
use crate::memory::{SCRATCH, collected, zeroed};
use crate::options::{choices, settings};
use crate::sample::Sample;
use crate::signal::sinc;
use crate::workspace::Workspace;

/// The penalty `g(τ)` on a filter's energy at lag `τ`.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub enum Penalty {
    /// `|τ|` (Yong et al. 2023).
    #[default]
    Abs,
    /// `τ²` (Warner and Guasch 2016). Weak energy at long lags counts for a lot.
    Squared,
    /// `1 − exp(−τ²/width²)` (Warner and Guasch 2016, appendix C). It is level beyond about twice
    /// its width, so long lags neither pull nor disturb.
    Gaussian {
        /// In seconds.
        width: f64,
    },
}

choices! {
    /// A [`Penalty`] without its width.
    pub(crate) enum Shape {
        /// `|τ|`.
        Abs,
        /// `τ²`. Weak energy at long lags counts for a lot.
        Squared,
        /// `1 − exp(−τ²/width²)`. Long lags neither pull nor disturb.
        Gaussian,
    }
}

settings! {
    /// A [`Penalty`] whose lag may be capped.
    #[derive(Copy)]
    pub(crate) struct LagPenalty {
        /// `g(τ)`, the penalty on energy away from zero lag.
        #[option(setter = none)]
        penalty: Shape = Abs,
        /// The width of the gaussian penalty, which needs it.
        #[option(unit = "seconds", range = Positive, setter = none)]
        width: Option<f64>,
        /// The lag beyond which the penalty is level. By default there is none.
        #[option(unit = "seconds", range = Positive)]
        max_lag: Option<f64>,
    }

    impl Settings {
        fn check(&self) -> Result<()> {
            let reason = match (self.penalty == Shape::Gaussian, self.width.is_some()) {
                (true, false) => "the gaussian penalty needs this option",
                (false, true) => "only the gaussian penalty has this option",
                _ => return Ok(()),
            };
            Err(Error::option("width", reason))
        }
    }
}

/// `g`, as `unit` times `weights` that reach about 1.
pub(crate) struct PenaltyTable<W> {
    pub weights: W,
    pub unit: f64,
}

impl LagPenalty {
    pub fn new(penalty: &Penalty, max_lag: Option<f64>) -> Self {
        let (shape, width) = match *penalty {
            Penalty::Abs => (Shape::Abs, None),
            Penalty::Squared => (Shape::Squared, None),
            Penalty::Gaussian { width } => (Shape::Gaussian, Some(width)),
        };
        Self { penalty: shape, width, max_lag }
    }

    /// The band-limited penalty on `len` lags that span `period` seconds, from lag 0 and wrapping.
    pub fn table<T: Sample>(
        &self,
        len: usize,
        period: f64,
        workspace: &Workspace,
    ) -> Arc<PenaltyTable<Vec<T>>> {
        self.made_from_series(len / 2, period, workspace, |series| {
            let (mut weights, own) = (zeroed(SCRATCH, len), Workspace::new());
            RealFft::of_length(len, &own).inverse(series, &mut weights, &own);
            collected(SCRATCH, weights.into_iter().map(T::of))
        })
    }

    /// The plan that penalizes a batch of filters of this `period` on so many `points`.
    pub fn moment<T: Sample>(
        &self,
        points: usize,
        period: f64,
        workspace: &Workspace,
    ) -> Arc<PenaltyTable<Moment<T>>> {
        self.made_from_series(points, period, workspace, Moment::new)
    }

    /// What `make` makes of the first `len` Fourier coefficients.
    fn made_from_series<W: Send + Sync + 'static>(
        &self,
        len: usize,
        period: f64,
        workspace: &Workspace,
        make: impl FnOnce(&[Complex<f64>]) -> W,
    ) -> Arc<PenaltyTable<W>> {
        let [shape, cap, width] = self.key(period);
        workspace.cached([len as u64, period.to_bits(), shape, cap, width], || {
            let (top, scale) = self.top(period);
            // `g` is its top minus a dip around zero lag.
            let term = |k: usize| (f64::from(k == 0) - self.dip(period, k as f64) / top).into();
            let series: Vec<Complex<f64>> = collected(SCRATCH, (0..len).map(term));
            PenaltyTable { weights: make(&series), unit: top * scale }
        })
    }

    /// The mean of `g(τ)·cos(2π·cycles·τ/period)` over a period around zero lag, for any `cycles`.
    pub fn coefficient(&self, period: f64, cycles: f64) -> f64 {
        let (top, scale) = self.top(period);
        scale * (top * sinc(cycles) - self.dip(period, cycles))
    }

    /// What tells apart two penalties on one `period`.
    pub fn key(&self, period: f64) -> [u64; 3] {
        let (cap, width) = self.shares(period);
        [self.penalty as u64, cap.to_bits(), width.to_bits()]
    }

    /// The cap and the width. From here on, lags are fractions of the period.
    fn shares(&self, period: f64) -> (f64, f64) {
        let cap = self.max_lag.map_or(0.5, |max_lag| (max_lag / period).clamp(1e-30, 0.5));
        (cap, self.width.map_or(0.0, |width| (width / period).clamp(1e-30, 1e30)))
    }

    /// `g` at the cap, and the factor that takes it back to seconds.
    fn top(&self, period: f64) -> (f64, f64) {
        let (cap, width) = self.shares(period);
        match self.penalty {
            Shape::Abs => (cap, period),
            Shape::Squared => (cap * cap, period * period),
            Shape::Gaussian => (-(-(cap / width).powi(2)).exp_m1(), 1.0),
        }
    }

    /// Fourier coefficient `k` of what `g` lacks of its top.
    fn dip(&self, period: f64, k: f64) -> f64 {
        let (cap, width) = self.shares(period);
        match self.penalty {
            Shape::Abs => (cap * sinc(k * cap)).powi(2),
            Shape::Squared => parabola(cap, k),
            Shape::Gaussian => bell(width, cap, k),
        }
    }
}

/// Fourier coefficient `k` of `max(cap² − τ², 0)`.
fn parabola(cap: f64, k: f64) -> f64 {
    let x = TAU * k * cap;
    let shape = match x {
        // The closed form cancels here.
        ..0.02 => 1.0 / 3.0 - x * x / 30.0 + x.powi(4) / 840.0,
        _ => (x.sin() - x * x.cos()) / x.powi(3),
    };
    4.0 * cap.powi(3) * shape
}

/// Fourier coefficient `k` of `max(exp(−τ²/width²) − exp(−cap²/width²), 0)`.
fn bell(width: f64, cap: f64, k: f64) -> f64 {
    if cap >= 4.0 * width {
        return PI.sqrt() * width * (-(PI * k * width).powi(2)).exp();
    }
    // A cut bell has no closed form, but it is a sum of cut parabolas. These ones interpolate it
    // linearly in `τ²`, to 2e-4.
    const PIECES: usize = 128;
    let lag = |piece: usize| cap * piece as f64 / PIECES as f64;
    let fall = |piece: usize| {
        let [from, to] = [piece - 1, piece].map(|piece| (lag(piece) / width).powi(2));
        if piece > PIECES { 0.0 } else { -(-from).exp() * (from - to).exp_m1() / (to - from) }
    };
    let sum: f64 = (1..=PIECES).map(|j| (fall(j) - fall(j + 1)) * parabola(lag(j), k)).sum();
    sum / (width * width)
}

/// The fewest lags on which a filter of `bins` bins is penalized exactly.
pub(crate) fn least_lags(bins: usize) -> usize {
    4 * bins - 2
}

/// The setter of a misfit with a field `penalty: LagPenalty`.
macro_rules! penalty_setter {
    () => {
        /// Sets the penalty `g(τ)`. The default is `|τ|`.
        ///
        /// # Errors
        /// If a Gaussian's width is not positive and finite.
        pub fn with_penalty(mut self, penalty: $crate::Penalty) -> $crate::Result<Self> {
            self.penalty = $crate::matching::LagPenalty::new(&penalty, self.penalty.max_lag);
            $crate::options::Settings::validated(self)
        }
    };
}

pub(crate) use penalty_setter;

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sum_on_the_coarse_grid_is_the_integral() {
        let (period, bins) = (3.0, 9);
        let filter = |lag: f64| -> f64 {
            (0..bins).map(|k| (TAU * k as f64 * lag / period + 0.3 * (k * k) as f64).cos()).sum()
        };
        let bells = [0.05, 0.5, 1e4].map(|width| Penalty::Gaussian { width });
        for penalty in [Penalty::Abs, Penalty::Squared].into_iter().chain(bells) {
            for max_lag in [None, Some(0.004), Some(0.7)] {
                let plain = |lag: f64| {
                    let lag = lag.min(period - lag).min(max_lag.unwrap_or(period));
                    match penalty {
                        Penalty::Abs => lag,
                        Penalty::Squared => lag * lag,
                        Penalty::Gaussian { width } => -(-(lag / width).powi(2)).exp_m1(),
                    }
                };
                let mean = |len: usize, g: &dyn Fn(usize, f64) -> f64| {
                    let lags = (0..len).map(|j| (j, period * j as f64 / len as f64));
                    lags.map(|(j, lag)| g(j, lag) * filter(lag).powi(2)).sum::<f64>() / len as f64
                };
                let len = least_lags(bins);
                let table =
                    LagPenalty::new(&penalty, max_lag).table::<f64>(len, period, &Workspace::new());
                let ratio = mean(len, &|j, _| table.unit * table.weights[j])
                    / mean(30_000, &|_, lag| plain(lag));
                let tolerance =
                    if matches!(penalty, Penalty::Gaussian { .. }) { 2e-4 } else { 1e-6 };
                assert!((ratio - 1.0).abs() < tolerance, "{penalty:?} {max_lag:?}: {ratio}");
            }
        }
    }
}
