//! The soft dynamic time warping divergence.

mod alignment;

use alignment::{Aligner, Trace};

use crate::error::Result;
use crate::misfit::precision::{Formula, Halt, unless_single, with_fallback};
use crate::misfit::reach::{MaxShift, Reach};
use crate::misfit::{Hessian, Measurement, Pair};
use crate::options::settings;
use crate::sample::Sample;
use crate::simd::vector;
use crate::workspace::Workspace;

/// The most pairs of samples within reach of each other. The adjoint keeps two numbers for each.
const MAX_PAIRS: u64 = 1 << 27;
/// The highest cost of a cell that `f32` resolves well enough.
const MAX_SINGLE_COST: f64 = 64.0;
/// The lowest divergence for each sample that `f32` resolves: the three terms cancel near a fit.
const MIN_SINGLE_DIVERGENCE: f64 = 1e-4;

settings! {
    /// The soft dynamic time warping divergence, within a band.
    ///
    /// It is a smooth minimum, over all ways of stretching one trace onto the other, of what is left:
    ///
    /// ```text
    /// J = (S(p, d) − ½S(p, p) − ½S(d, d))·dt
    /// S(u, v) = −γ·ln Σ over paths of exp(−Σ over the path of c[i, j]/γ)
    /// c[i, j] = ½(u[i] − v[j])² + ½·shift_penalty·A²·((t[i] − t[j])/max_shift)²
    /// ```
    ///
    /// with `A = max|d|` and `γ = smoothing·A²`. A path runs from the first samples to the last, steps
    /// on in either trace or in both, and stays within `max_shift` of the diagonal. The two terms that
    /// are subtracted make the value and the adjoint source vanish at `p = d`. As `smoothing` grows, or
    /// `max_shift` shrinks, paths keep to the diagonal and it behaves like least squares.
    ///
    /// It is smooth, has a wide basin along a shift, and allows a delay that changes quickly along the
    /// trace. But it trusts amplitudes, and with little `smoothing` an inversion stalls. A pair whose
    /// observed trace is silent is skipped.
    ///
    /// Paths move by whole samples, so the value depends on `dt`. For two delayed 5 Hz wavelets at 1 and
    /// at 4 ms, it differs by about 1 % with a `smoothing` from 0.03 to 0.5, by 3 % with 0.003 or 1, and
    /// by 25 % with 3.
    ///
    /// Time and memory go as the length times the samples in `max_shift`: decimate first. Over 2²⁷
    /// pairs of samples within reach of each other are refused.
    ///
    /// ```
    /// use seismisfit::signal::ricker;
    /// use seismisfit::{Misfit, SoftDtw};
    ///
    /// let at = |time: f64| -> Vec<f64> {
    ///     (0..250).map(|i| ricker(5.0, 0.008 * f64::from(i) - time)).collect()
    /// };
    /// let warping = SoftDtw::new().with_max_shift(0.5)?;
    /// let at_delay = |delay: f64| warping.evaluate(&at(1.0 + delay), &at(1.0), 0.008);
    /// assert!(at_delay(0.0)? == 0.0 && at_delay(0.1)? < at_delay(0.2)?);
    /// # Ok::<(), seismisfit::Error>(())
    /// ```
    ///
    /// Chen, Peter and Ravasi (2022), <https://doi.org/10.1190/geo2021-0598.1>, who also penalise the
    /// path's delay, in another form. The divergence is from Blondel, Mensch and Vert (2021).
    pub struct SoftDtw {
        ..reach: MaxShift,
        /// How soft the minimum over paths is.
        #[option(unit = "units of the observed peak squared", range = Between(1e-6, 1000))]
        smoothing: f64 = 0.5,
        /// The cost of a delay of `max_shift`, against that of a residual as large as the observed
        /// peak. 0 gives the plain divergence, to which a delay costs little.
        #[option(range = Between(0, 1000))]
        shift_penalty: f64 = 0.1,
    }

    pub fn new();
}

with_fallback!(
    SoftDtw,
    /// It has a saddle at a fit. With its alignment held on the diagonal, it is least squares.
    fn compute_hessian(
        &self,
        pair: Pair<'_, T>,
        direction: &[T],
        kind: Hessian,
        product: &mut [T],
        workspace: &Workspace,
    ) -> Result<bool> {
        if kind == Hessian::Exact || !pair.observed_peak().is_normal() {
            return Ok(false);
        }
        Reach::new(self.reach.max_shift, pair, MAX_PAIRS, workspace)?;
        product.copy_from_slice(direction);
        Ok(true)
    }
);

impl Formula for SoftDtw {
    fn formula<T: Sample>(
        &self,
        pair: Pair<'_, T>,
        source: Option<&mut [T]>,
        workspace: &Workspace,
    ) -> Result<Measurement, Halt> {
        if !pair.observed_peak().is_normal() {
            return Ok(Measurement::SKIPPED);
        }
        let reach = Reach::new(self.reach.max_shift, pair, MAX_PAIRS, workspace)?;
        // In this unit, `c/γ` is the plain square of a difference.
        let unit = pair.observed_peak().as_f64() * (2.0 * self.smoothing).sqrt();
        let lag_cost = 0.5 * self.shift_penalty / self.smoothing / reach.shift.powi(2);
        let widest = (pair.predicted_peak().as_f64() + pair.observed_peak().as_f64()) / unit;
        let highest = widest * widest + 0.5 * self.shift_penalty / self.smoothing;
        // An exponent, too, must stay among the whole numbers of `f32`.
        unless_single::<T>(|| highest > MAX_SINGLE_COST || highest * pair.samples() as f64 > 4e6)?;

        let [predicted, observed] =
            [pair.predicted(), pair.observed()].map(|trace| Trace::new(trace, unit, workspace));
        let aligner = Aligner::new(pair.samples(), reach.lags, lag_cost, workspace);
        let pull = source.unwrap_or_default();
        let mut push = workspace.dirty(pull.len());
        // The same arithmetic in all three terms makes them cancel exactly at `p = d`.
        let other = Some(&observed).filter(|_| pair.predicted() != pair.observed());
        let across = aligner.align(&predicted, other, pull);
        // `S(p, p)` is symmetric, so half its derivative is that in its first argument.
        let within =
            [aligner.align(&predicted, None, &mut push), aligner.align(&observed, None, &mut [])];
        let divergence = 0.5 * (across.minus(within[0]) + across.minus(within[1]));
        unless_single::<T>(|| divergence < MIN_SINGLE_DIVERGENCE * pair.samples() as f64)?;
        vector::add_and_scale(pull, -T::one(), &push, unit);
        Ok(Measurement::new(0.5 * unit * divergence * unit * pair.dt()))
    }
}
