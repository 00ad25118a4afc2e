//! Central differences over a ladder of steps, and how far each can be trusted.
//!
//! A list of slopes has one entry for each direction, and is per unit of relative step.

use crate::sample::Sample;

/// The largest step, relative to the trace's amplitude.
const FIRST_STEP: f64 = 0.1;
/// Each step is this many times smaller than the one before.
const RATIO: f64 = 4.0;

/// The trace at which the gradient is checked, and what is claimed there.
#[derive(Clone, Copy)]
pub(super) struct Point<'a, T> {
    pub predicted: &'a [T],
    pub dt: f64,
    pub amplitude: f64,
    pub value: f64,
    pub source: &'a [T],
}

/// What the value does at one step.
pub(super) struct Rung {
    pub step: f64,
    /// Central differences, with the `h²` term removed by Richardson's extrapolation.
    pub slopes: Vec<f64>,
    /// The likely error of `slopes`, judged from a neighbouring step and from rounding.
    pub uncertainty: f64,
    /// The rms of `J(p + h·v) − J(p) − h·Σ r·v·dt`.
    pub remainder: f64,
    /// The rms of the second differences.
    curvature: f64,
}

/// The evidence on which an adjoint source is judged.
pub(super) struct Differences {
    /// By decreasing step, without the steps at which the value was not finite.
    pub rungs: Vec<Rung>,
    /// The slopes that the adjoint source claims.
    pub claimed: Vec<f64>,
    /// The slopes that it would claim if it were reversed in time.
    pub reversed: Vec<f64>,
    pub dt: f64,
    /// The machine epsilon of the samples.
    pub epsilon: f64,
    value: f64,
}

impl Differences {
    pub fn take<T: Sample, E>(
        point: Point<'_, T>,
        seed: u64,
        directions: usize,
        tolerance: f64,
        value: &mut dyn FnMut(&[T]) -> Result<f64, E>,
    ) -> Result<Self, E> {
        let Point { predicted, dt, amplitude, source, .. } = point;
        let direction = |index: usize| noise(seed, index).map(move |x| x * amplitude);
        let slope = |source: &mut dyn Iterator<Item = &T>, index| {
            source.zip(direction(index)).map(|(r, v)| r.as_f64() * v * dt).sum()
        };
        let mut this = Self {
            rungs: Vec::new(),
            claimed: (0..directions).map(|index| slope(&mut source.iter(), index)).collect(),
            reversed: (0..directions).map(|index| slope(&mut source.iter().rev(), index)).collect(),
            dt,
            epsilon: T::epsilon().as_f64(),
            value: point.value,
        };

        let mut moved = predicted.to_vec();
        let mut change = |step: f64, index: usize| {
            for ((moved, p), v) in moved.iter_mut().zip(predicted).zip(direction(index)) {
                *moved = T::of(p.as_f64() + step * v);
            }
            value(&moved).map(|value| value - point.value)
        };
        let mut coarser: Option<Vec<f64>> = None;
        let mut step = FIRST_STEP;
        // Below this, rounding leaves less than a third of the digits.
        while step > this.epsilon.powf(2.0 / 3.0) && !this.has_settled_within(tolerance) {
            let changes: Vec<_> = (0..directions)
                .map(|index| Ok([change(step, index)?, change(-step, index)?]))
                .collect::<Result<_, E>>()?;
            let is_finite = changes.as_flattened().iter().all(|change| change.is_finite());
            coarser = is_finite.then(|| this.add(step, &changes, coarser.as_deref()));
            step /= RATIO;
        }
        Ok(this)
    }

    /// Adds a rung from the changes of the value, forwards and backwards along each direction.
    /// Takes the plain central differences of the step before, and returns those of this one.
    fn add(&mut self, step: f64, changes: &[[f64; 2]], coarser: Option<&[f64]>) -> Vec<f64> {
        let central: Vec<_> = changes.iter().map(|[up, down]| (up - down) / (2.0 * step)).collect();
        let extrapolate =
            |(fine, coarse): (&f64, &f64)| fine + (fine - coarse) / (RATIO * RATIO - 1.0);
        let slopes: Vec<_> =
            central.iter().zip(coarser.unwrap_or(&central)).map(extrapolate).collect();

        // A rung is judged by the next finer one, and until there is one, by the coarser.
        let rounding = |step: f64| self.epsilon * self.value.abs() / (4.0 * step);
        let mut uncertainty = f64::INFINITY;
        if let Some(last) = self.rungs.last_mut() {
            let gap = distance(&last.slopes, &slopes);
            last.uncertainty = gap.max(rounding(last.step));
            uncertainty = gap.max(rounding(step));
        }
        let remainders =
            changes.iter().zip(&self.claimed).map(|([up, _], slope)| up - step * slope);
        let remainder = rms(remainders);
        let curvature = rms(changes.iter().map(|[up, down]| up + down)) / (step * step);
        self.rungs.push(Rung { step, slopes, uncertainty, remainder, curvature });
        central
    }

    /// Whether smaller steps have nothing to add: they have stopped helping, and the best step
    /// already bears the adjoint source out.
    fn has_settled_within(&self, tolerance: f64) -> bool {
        self.trusted().is_some_and(|best| {
            let doubt = best.uncertainty.max(distance(&best.slopes, &self.claimed));
            let finer = self.rungs.iter().filter(|rung| rung.step < best.step).count();
            finer >= 3 && doubt <= 0.1 * tolerance * size(&best.slopes)
        })
    }

    /// The rung whose differences are surest. The adjoint source has no say in it.
    pub fn trusted(&self) -> Option<&Rung> {
        let judged = self.rungs.iter().filter(|rung| rung.uncertainty.is_finite());
        judged.min_by(|a, b| a.uncertainty.total_cmp(&b.uncertainty))
    }

    /// The size of slope to expect far from any stationary point.
    pub fn natural_slope(&self) -> f64 {
        self.rungs.first().map_or(0.0, |rung| rung.curvature).max(self.value.abs())
    }

    /// The power of the step with which the Taylor remainder falls, at the smallest steps at which
    /// it stands clear of rounding.
    pub fn taylor_order(&self) -> Option<f64> {
        let last = self.rungs.last()?;
        let rounding = last.uncertainty * last.step;
        let clear = self.rungs.iter().take_while(|rung| rung.remainder > 100.0 * rounding).count();
        self.rungs[..clear].last_chunk().and_then(|[coarse, fine]| fine.order_since(coarse))
    }
}

impl Rung {
    /// The power of the step with which the Taylor remainder fell from `coarser` to here.
    pub fn order_since(&self, coarser: &Self) -> Option<f64> {
        let order = (coarser.remainder / self.remainder).log(coarser.step / self.step);
        order.is_finite().then_some(order)
    }
}

/// The rms of a list of slopes.
pub(super) fn size(slopes: &[f64]) -> f64 {
    rms(slopes.iter().copied())
}

/// The rms difference between two lists of slopes.
pub(super) fn distance(a: &[f64], b: &[f64]) -> f64 {
    rms(a.iter().zip(b).map(|(a, b)| a - b))
}

fn rms(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    values.fold(0.0, f64::hypot) / count.sqrt()
}

/// Uniform white noise of unit variance, from the SplitMix64 generator. A direction is drawn
/// again for each use, so that a long trace is not stored many times over.
pub(super) fn noise(seed: u64, stream: usize) -> impl Iterator<Item = f64> {
    fn mix(state: u64) -> u64 {
        let state = (state ^ (state >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let state = (state ^ (state >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        state ^ (state >> 31)
    }
    let mut state = mix(mix(seed).wrapping_add(stream as u64));
    std::iter::repeat_with(move || {
        state = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
        mix(state) as i64 as f64 * (3f64.sqrt() / i64::MAX as f64)
    })
}
