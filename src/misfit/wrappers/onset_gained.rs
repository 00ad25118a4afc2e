//! A misfit measured on traces whose onsets are lifted above their codas.

use super::boilerplate::wrapper;
use super::screening::{self, screened};
use crate::error::Result;
use crate::memory::{collected, zeroed};
use crate::misfit::{Call, Describe, Misfit, Pair, Processed};
use crate::sample::Sample;
use crate::signal::Unit;
use crate::signal::onset::{Gained, OnsetGain};
use crate::workspace::Workspace;

/// A misfit `M` measured after a gain that lifts each trace's own onset, from
/// [`Wrap::onset_gained`](super::Wrap::onset_gained):
///
/// ```text
/// J = M(y(p), y(d))
///
/// u = x / rms(x)
/// e = u², smoothed by a Gaussian with a standard deviation of 0.7·period
/// ν = twice the 15th percentile of the observed trace's e        the noise, for both traces
/// g = u·e² / (e² + (6ν)²)                                        the gate
/// C = ∫₀ᵗ g² dt / T                                              the share of energy so far
/// y = g / (C + level + 0.3ν), scaled so that ∫y² dt = 1
/// ```
///
/// A smooth model predicts one arrival where the recording has a long coda, and a misfit that seeks
/// a centroid reads the coda as a delay. This gain does the work of a mute around the first arrival,
/// with nothing to pick. A `level` of 1e-4 keeps little but the onset, and one of 1 leaves the trace
/// much as it was. It helps [`Lawi`], [`Awi`], [`Wasserstein`] and [`Traveltime`], and does not
/// widen the basin of least squares. The manual's page on the recipe has a picture.
///
/// **A sixth of the record must be quiet**, before the first arrival or after the coda, because the
/// noise is read there. In a record that is loud throughout, the gate takes weak arrivals for noise.
///
/// The adjoint source is the derivative through every step. The Gaussian is computed on nodes a
/// quarter of its width apart. A pair with a silent trace is skipped.
///
/// ```
/// use seismisfit::signal::ricker;
/// use seismisfit::{Lawi, Wrap};
///
/// // A first arrival at 1 s, and one ten times as loud at 2 s.
/// let time = (0..1000).map(|i| 0.004 * f64::from(i));
/// let trace: Vec<f64> = time.map(|t| 0.1 * ricker(5.0, t - 1.0) + ricker(5.0, t - 2.0)).collect();
/// let misfit = Lawi::new(0.4)?.onset_gained(0.2, 1e-2)?;
/// let [gained, _] = misfit.gained(&trace, &trace, 0.004)?;
/// assert!(gained[250] > 2.0 * gained[500]);
/// # Ok::<(), seismisfit::Error>(())
/// ```
///
/// [`Awi`]: crate::Awi
/// [`Lawi`]: crate::Lawi
/// [`Traveltime`]: crate::Traveltime
/// [`Wasserstein`]: crate::Wasserstein
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(deny_unknown_fields))]
pub struct OnsetGained<M> {
    misfit: M,
    gain: OnsetGain,
    #[cfg_attr(feature = "serde", serde(default, deserialize_with = "screening::load"))]
    screening: Option<f64>,
}

impl<M> OnsetGained<M> {
    pub(super) fn new(misfit: M, gain: OnsetGain) -> Self {
        Self { misfit, gain, screening: None }
    }

    /// Screens each observed trace first, as [`Bandpassed::with_screening`](super::Bandpassed::with_screening)
    /// defines.
    ///
    /// # Errors
    /// Unless `max_floor` is from 0 to 1.
    pub fn with_screening(self, max_floor: f64) -> Result<Self> {
        Ok(Self { screening: Some(screening::checked(max_floor)?), ..self })
    }

    /// The highest noise floor that is measured, if traces are [screened](Self::with_screening).
    pub fn screening(&self) -> Option<f64> {
        self.screening
    }

    /// The misfit inside.
    pub fn misfit(&self) -> &M {
        &self.misfit
    }

    /// The data's dominant period, in seconds.
    pub fn period(&self) -> f64 {
        self.gain.period
    }

    /// The share of a trace's energy that counts as its onset.
    pub fn level(&self) -> f64 {
        self.gain.level
    }

    /// The predicted and the observed trace after the gain, with no screening. They are zero if one
    /// is silent.
    ///
    /// # Errors
    /// If [`Pair::new`] refuses the traces, or the period does not suit them.
    pub fn gained<T: Sample>(
        &self,
        predicted: &[T],
        observed: &[T],
        dt: f64,
    ) -> Result<[Vec<T>; 2]> {
        let (pair, what) = (Pair::new(predicted, observed, dt)?, "a gained trace");
        self.gain.check_sampling(pair.sampling())?;
        Workspace::local(|workspace| {
            Ok(match gain_pair(&self.gain, pair, workspace) {
                Some((gained, _)) => {
                    gained.map(|gained| collected(what, gained.samples.iter().copied()))
                }
                None => [(); 2].map(|()| zeroed(what, pair.samples())),
            })
        })
    }

    pub(crate) fn map<N>(self, convert: impl Fn(M) -> N) -> OnsetGained<N> {
        OnsetGained { misfit: convert(self.misfit), gain: self.gain, screening: self.screening }
    }
}

/// Both traces after the gain, and the noise. There are none if a trace is silent.
fn gain_pair<'w, T: Sample>(
    gain: &OnsetGain,
    pair: Pair<'_, T>,
    workspace: &'w Workspace,
) -> Option<([Gained<'w, T>; 2], f64)> {
    if pair.is_silent() {
        return None;
    }
    let energies = pair.units(workspace).map(|unit| gain.energy(unit, pair.dt(), workspace));
    let noise = energies[1].noise(workspace);
    Some((energies.map(|energy| gain.apply(energy, noise, pair.dt(), workspace)), noise))
}

wrapper!(OnsetGained, "onset_gained", |self, call| {
    screened(call, self.screening, &|call| gained(call, &self.gain, &self.misfit))
});

#[inline(never)]
fn gained<T: Sample>(call: Call<'_, T>, gain: &OnsetGain, misfit: &dyn Misfit<T>) -> Result<()> {
    let (dt, workspace) = (call.pairs.dt(), call.workspace);
    gain.check_sampling(call.pairs.sampling())?;
    let process = |pair: Pair<'_, T>| {
        let ([predicted, observed], noise) = gain_pair(gain, pair, workspace)?;
        let anchor = pair.anchor().map(|anchor| {
            let energy = gain.energy(Unit::of(anchor, workspace), dt, workspace);
            gain.apply(energy, noise, dt, workspace).samples
        });
        let gains = [predicted.least_gain(), observed.least_gain()];
        let traces = [workspace.copy(&predicted.samples), observed.samples];
        let adjoint = move |source: &mut [T]| predicted.adjoint(source, workspace);
        Some(Processed::new(traces, anchor, adjoint).with_gains(gains).with_equal_energies())
    };
    call.processed(process, &|call| call.measure(misfit))
}
