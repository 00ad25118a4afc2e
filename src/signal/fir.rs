//! Convolution with a short list of taps, and its transpose.

use std::sync::Arc;

use num_complex::Complex;

use crate::fft::{RealFft, fast_length};
use crate::sample::Sample;
use crate::simd::vector;
use crate::workspace::Workspace;

/// `y[i] = Σ taps[j]·x[i − first_lag − j]`, cut to the record, for traces of one length.
pub(crate) struct Fir<T> {
    len: usize,
    /// The spectrum of the taps, in multiples of `gain`.
    response: Vec<Complex<T>>,
    gain: f64,
}

impl<T: Sample> Fir<T> {
    pub fn new(taps: &[f64], first_lag: i64, samples: usize, workspace: &Workspace) -> Self {
        let reaching =
            (first_lag..).zip(taps).filter(|(lag, _)| lag.unsigned_abs() < samples as u64);
        let reach = reaching.clone().map(|(lag, _)| lag.unsigned_abs()).max().unwrap_or(0);
        let len = fast_length(samples + reach as usize);
        let peak = vector::peak(taps).max(f64::MIN_POSITIVE);
        let mut period = workspace.zeros::<T>(len);
        reaching
            .for_each(|(lag, tap)| period[lag.rem_euclid(len as i64) as usize] = T::of(tap / peak));
        let response = RealFft::of_length(len, workspace).forward(&period, len / 2 + 1, workspace);
        Self { len, response: response.to_vec(), gain: peak / len as f64 }
    }

    /// As [`new`](Self::new), but kept in the workspace for the next trace.
    pub fn cached(
        taps: &[f64],
        first_lag: i64,
        samples: usize,
        workspace: &Workspace,
    ) -> Arc<Self> {
        let build = || Arc::new(Self::new(taps, first_lag, samples, workspace));
        let sums = [vector::sum(taps), vector::dot(taps, taps)].map(f64::to_bits);
        let key = [samples as u64, first_lag as u64, taps.len() as u64, sums[0], sums[1]];
        let kept = workspace.cached(key, || (taps.to_vec(), build()));
        // Other taps can have the same sums.
        if kept.0 == taps { Arc::clone(&kept.1) } else { build() }
    }

    pub fn apply(&self, trace: &mut [T], workspace: &Workspace) {
        self.filter(vector::multiply_complex, trace, workspace);
    }

    pub fn transpose(&self, trace: &mut [T], workspace: &Workspace) {
        self.filter(vector::multiply_by_conjugate, trace, workspace);
    }

    fn filter(
        &self,
        multiply: fn(&mut [Complex<T>], &[Complex<T>]),
        trace: &mut [T],
        workspace: &Workspace,
    ) {
        let peak = vector::peak(trace);
        if !peak.is_normal() {
            return trace.fill(T::zero());
        }
        let (fft, mut scaled) =
            (RealFft::of_length(self.len, workspace), workspace.dirty(trace.len()));
        vector::divide_by_peak(trace, peak, &mut scaled);
        let mut spectrum = fft.forward(&scaled, self.response.len(), workspace);
        multiply(&mut spectrum, &self.response);
        fft.inverse(&spectrum, trace, workspace);
        vector::scale(trace, peak.as_f64() * self.gain);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fft::real::tests::jumble;

    #[test]
    fn it_and_its_transpose_match_the_plain_sums() {
        let (workspace, trace) = (Workspace::new(), jumble(20, 1));
        for (first_lag, count) in [(0, 1), (-3, 8), (5, 30), (-25, 60), (-30, 4)] {
            let taps = jumble(count, 2);
            let fir = Fir::new(&taps, first_lag, trace.len(), &workspace);
            let tap = |lag: i64| usize::try_from(lag - first_lag).ok().and_then(|at| taps.get(at));
            for (apply, sign) in [(Fir::apply as fn(&_, &mut _, &_), 1), (Fir::transpose, -1)] {
                let mut found = trace.clone();
                apply(&fir, &mut found[..], &workspace);
                for (i, found) in (0..).zip(found) {
                    let terms =
                        (0..).zip(&trace).filter_map(|(j, x)| Some(tap(sign * (i - j))? * x));
                    assert!((found - terms.sum::<f64>()).abs() < 1e-12, "{first_lag}, {count}");
                }
            }
        }
    }
}
