//! Optimal transport between the graphs of the traces.

mod assignment;

use assignment::Costs;

use crate::error::{Error, Result};
use crate::misfit::reach::{MaxShift, Reach};
use crate::misfit::{Measurement, Misfit, Pair};
use crate::options::settings;
use crate::sample::Sample;
use crate::simd::vector;
use crate::workspace::Workspace;

/// The most pairs of samples within reach of each other.
const MAX_PAIRS: u64 = 1 << 29;

settings! {
    /// Optimal transport between the traces as points in time and amplitude.
    ///
    /// It is the least cost of moving the points `(t, p(t))` one to one onto the points `(t, d(t))`:
    ///
    /// ```text
    /// J = min over σ of ½Σ((p[i] − d[σ(i)])² + (A/max_shift)²·(t[i] − t[σ(i)])²)·dt
    /// r[i] = p[i] − d[σ(i)]
    /// ```
    ///
    /// `σ` is a permutation that moves no sample by more than `max_shift`. `A` is the height of the
    /// observed trace from trough to crest, with zero included, so a move of `max_shift` costs as much
    /// as the largest change of amplitude. (The paper takes `A` from both traces, and leaves it out of
    /// the derivative.) As `max_shift` shrinks this becomes least squares.
    ///
    /// Use it against cycle skipping on traces with many events, with `max_shift` well above the
    /// largest delay. It needs no positive encoding, but it trusts amplitudes. A pair whose observed
    /// trace is silent is skipped.
    ///
    /// It is only piecewise smooth: the value is continuous, and the adjoint source jumps wherever the
    /// best permutation changes. The source is also rough in time.
    ///
    /// The permutation is exact, not an auction's approximation. Memory goes as the length, and time in
    /// practice as the length times the samples in `max_shift`: decimate first. Over 2²⁹ pairs of samples
    /// within reach of each other are refused.
    ///
    /// ```
    /// use seismisfit::{GraphSpaceTransport, Misfit};
    ///
    /// // Two points swap places, each moving a quarter of `max_shift`.
    /// let transport = GraphSpaceTransport::new().with_max_shift(4.0)?;
    /// assert_eq!(transport.evaluate(&[0.0, 1.0, 0.0], &[1.0, 0.0, 0.0], 1.0)?, 0.0625);
    /// # Ok::<(), seismisfit::Error>(())
    /// ```
    ///
    /// Métivier, Brossier, Mérigot and Oudet (2019), <https://doi.org/10.1088/1361-6420/ab206f>.
    pub struct GraphSpaceTransport {
        ..reach: MaxShift,
    }

    pub fn new();
}

impl<T: Sample> Misfit<T> for GraphSpaceTransport {
    #[inline(never)]
    fn compute(
        &self,
        pair: Pair<'_, T>,
        source: Option<&mut [T]>,
        workspace: &Workspace,
    ) -> Result<Measurement> {
        if !pair.observed_peak().is_normal() {
            return Ok(Measurement::SKIPPED);
        }
        let reach = Reach::new(self.reach.max_shift, pair, MAX_PAIRS, workspace)?;
        let height = height(pair.observed());
        // Choices between pairings hang on small differences of long sums, which `f32` would lose.
        let predicted = workspace.widened(pair.predicted(), height);
        let observed = workspace.widened(pair.observed(), height);
        if vector::peak(&predicted) > 1e100 {
            return Err(Error::overflow::<f64>("the ratio of predicted to observed energy"));
        }
        let costs = Costs::new(&predicted, &observed, reach, workspace);
        let partners = assignment::solve(&costs, workspace);
        let cost: f64 = partners.iter().enumerate().map(|(i, &j)| costs.between(i, j)).sum();

        if let Some(source) = source {
            for ((source, &p), &partner) in source.iter_mut().zip(pair.predicted()).zip(&*partners)
            {
                *source = p - pair.observed()[partner];
            }
        }
        Ok(Measurement::new(0.5 * height * cost * height * pair.dt()))
    }
}

/// The distance from trough to crest, counting the zeros outside the record.
fn height<T: Sample>(trace: &[T]) -> f64 {
    let extreme = |pick: fn(T, T) -> T| trace.iter().copied().fold(T::zero(), pick).as_f64();
    extreme(T::max) - extreme(T::min)
}
