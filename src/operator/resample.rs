//! Band-limited interpolation, with a filter against aliasing.

use std::ops::Range;
use std::sync::Arc;

use super::interpolation::{Lanczos, REACH, WIDTH, low_pass, low_pass_reach};
use super::traits::{Linear, Operator};
use crate::error::Result;
use crate::options::{choices, settings};
use crate::sample::Sample;
use crate::signal::fir::Fir;
use crate::signal::{MAX_SAMPLES, Sampling, at_most, steps_covering, steps_within};
use crate::simd::vector;
use crate::workspace::Workspace;

/// The longest new interval, in old ones, that needs no filter. Rates differ so much by a clock's drift.
const DRIFT: f64 = 1.01;

choices! {
    /// What a trace is taken to be outside its record.
    pub enum Ends {
        /// Zero, as a simulation or an adjoint source is.
        Zero,
        /// Its reflection in the end point, which an offset and a trend pass through unchanged.
        Reflected,
    }
}

settings! {
    /// Interpolates a trace onto other times, with a filter against aliasing if they are farther apart.
    ///
    /// ```text
    /// y[i] = Σ x[j]·sinc(u − j)·sinc((u − j)/24)          u = (start + i·dt) / dt_in
    /// ```
    ///
    /// It is right to 0.3 % up to 0.8 of the lower of the two Nyquist frequencies, and the filter stops
    /// 100 dB from the new one on. The work is done in `f64`.
    #[derive(Copy)]
    pub struct Resample {
        /// The time between the new samples.
        #[option(unit = "seconds", range = Positive)]
        dt: f64,
        /// The time of the first new sample, from the first old one.
        #[option(unit = "seconds", range = Finite)]
        start: f64 = 0.0,
        /// How many new samples there are. By default they go on to the last old one.
        #[option(range = Positive)]
        samples: Option<usize>,
        /// What the trace is outside its record.
        ends: Ends = Ends::Zero,
    }

    pub fn new(dt);
}

/// The stretch of the extended input that the output reads. Times are in the input's samples.
struct Stretch {
    /// Its first sample's index in the record.
    low: i64,
    len: usize,
    /// The first new sample's time in it, and their interval.
    times: (f64, f64),
    /// The samples in the record.
    samples: usize,
    ends: Ends,
}

impl Resample {
    fn stretch(&self, input: Sampling, count: usize) -> Result<Stretch> {
        let (first, step) = (self.start / input.dt, self.dt / input.dt);
        let margin = REACH as f64 + 2.0 + if step > DRIFT { low_pass_reach(step) } else { 0.0 };
        let (low, high) = (first.floor() - margin, (first + step * count as f64).ceil() + margin);
        let reach = low.abs().max(high.abs());
        at_most("the number of old samples that resampling spans", reach, 4 * MAX_SAMPLES as u64)?;
        let (len, times) = ((high - low) as usize, (first - low, step));
        Ok(Stretch { low: low as i64, len, times, samples: input.samples, ends: self.ends })
    }
}

impl Stretch {
    /// Calls `add` for each term of the extended trace, with its place here, the sample of the record
    /// and the weight on that.
    fn terms(&self, mut add: impl FnMut(usize, usize, f64)) {
        let last = self.samples as i64 - 1;
        for (at, index) in (self.low..).take(self.len).enumerate() {
            if (0..=last).contains(&index) {
                add(at, index as usize, 1.0);
            } else if self.ends == Ends::Reflected {
                // Two reflections make a shift, which adds twice the rise from end to end.
                let period = (2 * last).max(1);
                let (shifts, rest) = (index.div_euclid(period) as f64, index.rem_euclid(period));
                let is_mirrored = rest > last;
                add(at, 0, -2.0 * shifts);
                add(at, last as usize, 2.0 * (shifts + f64::from(is_mirrored)));
                let (sample, sign) = if is_mirrored { (period - rest, -1.0) } else { (rest, 1.0) };
                add(at, sample as usize, sign);
            }
        }
    }

    /// The samples whose mean is taken out first and put back last. The interpolant's gain ripples by
    /// 1e-5, which a large offset would bring out.
    fn averaged(&self) -> Range<usize> {
        let inside = |index: i64| index.clamp(0, self.samples as i64) as usize;
        match self.ends {
            Ends::Zero => 0..0,
            Ends::Reflected => inside(self.low)..inside(self.low + self.len as i64),
        }
    }

    /// Filters against aliasing, if that is needed. The filter is its own transpose.
    fn filter(&self, stretch: &mut [f64], workspace: &Workspace) {
        let step = self.times.1;
        if step > DRIFT {
            let kept = workspace.cached([step.to_bits(), self.len as u64, 0, 0, 0], || {
                let first_lag = -low_pass_reach(step) as i64;
                AntiAlias(Fir::new(&low_pass(step), first_lag, self.len, workspace))
            });
            kept.0.apply(stretch, workspace);
        }
    }
}

struct AntiAlias(Fir<f64>);

fn lanczos(workspace: &Workspace) -> Arc<Lanczos> {
    workspace.cached([0; 5], Lanczos::new)
}

impl Linear for Resample {
    fn output(&self, input: Sampling) -> Result<Sampling> {
        let rest = (input.samples - 1) as f64 * input.dt - self.start;
        let count = match self.samples {
            Some(count) => count,
            None if rest >= 0.0 => steps_within(rest / self.dt).saturating_add(1),
            None => return Err(input.refuse("start", self.start, "before the last sample".into())),
        };
        let output = Sampling::new(count, self.dt)?;
        self.stretch(input, count).map(|_| output)
    }

    fn span(&self, span: Range<usize>, input: Sampling) -> Range<usize> {
        let Ok(output) = self.output(input) else { return span };
        if span == (0..input.samples) {
            return 0..output.samples;
        }
        let position = |sample: usize| (sample as f64 * input.dt - self.start) / self.dt;
        let end = match position(span.end.saturating_sub(1)) {
            last @ 0.0.. if !span.is_empty() => {
                steps_within(last).saturating_add(1).min(output.samples)
            }
            _ => 0,
        };
        steps_covering(position(span.start).max(0.0)).min(end)..end
    }
}

impl<T: Sample> Operator<T> for Resample {
    fn forward(
        &self,
        input: &[T],
        output: &mut [T],
        sampling: Sampling,
        workspace: &Workspace,
    ) -> Result<()> {
        let stretch = self.stretch(sampling, output.len())?;
        let averaged = &input[stretch.averaged()];
        let mean = averaged.iter().map(|x| x.as_f64()).sum::<f64>() / averaged.len().max(1) as f64;

        let mut extended = workspace.zeros::<f64>(stretch.len);
        stretch
            .terms(|at, sample, weight| extended[at] += weight * (input[sample].as_f64() - mean));
        stretch.filter(&mut extended, workspace);
        let extended = &extended[..];
        lanczos(workspace).sweep(stretch.times, output.len(), |i, at, weights| {
            output[i] = T::of(mean + vector::dot(weights, &extended[at..][..WIDTH]));
        });
        Ok(())
    }

    fn transpose(
        &self,
        output: &[T],
        input: &mut [T],
        sampling: Sampling,
        workspace: &Workspace,
    ) -> Result<()> {
        let stretch = self.stretch(sampling, output.len())?;
        let (mut extended, mut wide) = (workspace.zeros(stretch.len), workspace.zeros(input.len()));
        lanczos(workspace).sweep(stretch.times, output.len(), |i, at, weights| {
            vector::add_scaled(&mut extended[at..][..WIDTH], output[i].as_f64(), weights);
        });
        stretch.filter(&mut extended, workspace);
        stretch.terms(|at, sample, weight| wide[sample] += weight * extended[at]);

        let by_mean = output.iter().map(|y| y.as_f64()).sum::<f64>() - vector::sum::<f64>(&wide);
        let averaged = &mut wide[stretch.averaged()];
        let share = by_mean / averaged.len() as f64;
        averaged.iter_mut().for_each(|x| *x += share);
        // The transpose is that of integrals, so the ratio of the intervals comes in.
        input.iter_mut().zip(&*wide).for_each(|(x, wide)| *x = T::of(stretch.times.1 * wide));
        Ok(())
    }
}
