//! How well a pair fits in a window, and how uncertain that is.

use std::f64::consts::TAU;

use crate::error::{Range, Result};
use crate::matching::{LagSearch, Spectra};
use crate::misfit::{Pair, Quantity, Status};
use crate::options::Settings;
use crate::sample::Sample;
use crate::signal::Window;
use crate::workspace::Workspace;

/// What [`window_fit`] found. The figures of a pair that is skipped are zero.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct WindowFit {
    /// `Δ` in seconds, which is positive if the predicted trace is late. pyadjoint's `dT` is `−Δ`.
    pub shift: f64,
    /// `A = ln(‖p‖/‖d‖)`. pyadjoint's `dlnA` is `−A`.
    pub amplitude_anomaly: f64,
    /// `γ`, the correlation coefficient at that shift.
    pub correlation: f64,
    /// `√(2(1 − γ))·‖p‖/‖p′‖`, in seconds.
    pub shift_error: f64,
    /// `√(2(1 − γ))·exp(−A)`.
    pub amplitude_error: f64,
    /// What [`Traveltime`](crate::Traveltime) says of the pair.
    pub status: Status,
}

/// The shift, the amplitude anomaly and their errors, of a pair that is tapered by `window` if there
/// is one. The shift is sought up to `max_lag` seconds, or over the whole record.
///
/// Tape, Liu, Maggi and Tromp (2009), <https://doi.org/10.1126/science.1175298>.
///
/// # Errors
/// If [`Pair::new`] refuses the traces, or `max_lag` is not positive and finite.
pub fn window_fit<T: Sample>(
    predicted: &[T],
    observed: &[T],
    dt: f64,
    window: Option<&Window>,
    max_lag: Option<f64>,
) -> Result<WindowFit> {
    let search = LagSearch { max_lag }.validated()?;
    let found = Pair::new(predicted, observed, dt)?
        .inspect(window, &|pair, workspace| fit(pair, &search, workspace))?;
    Ok(found.unwrap_or(WindowFit {
        shift: 0.0,
        amplitude_anomaly: 0.0,
        correlation: 0.0,
        shift_error: 0.0,
        amplitude_error: 0.0,
        status: Status::Skipped,
    }))
}

fn fit(pair: Pair<'_, f64>, search: &LagSearch, workspace: &Workspace) -> Option<WindowFit> {
    let [predicted, observed] = (!pair.is_silent()).then(|| pair.units(workspace))?;
    let spectra = Spectra::whole([&predicted.samples, &observed.samples], workspace);
    let shift = spectra.shift(search, (pair.sampling(), pair.record()))?;
    let len = spectra.fft.len() as f64;
    let slope_power = spectra.predicted.iter().enumerate().map(|(k, bin)| {
        bin.norm_sqr()
            * (TAU * k as f64 / len).powi(2)
            * if 2 * k == len as usize { 1.0 } else { 2.0 }
    });
    let slope_power = (slope_power.sum::<f64>() - spectra.bend_of_the_record(&shift)) / len;
    let correlation = shift.correlation.min(1.0);
    let mismatch = (2.0 * (1.0 - correlation)).sqrt();
    Some(WindowFit {
        shift: shift.lag * pair.dt(),
        amplitude_anomaly: predicted.norm.ln() - observed.norm.ln(),
        correlation,
        shift_error: mismatch * pair.dt() / slope_power.sqrt(),
        amplitude_error: (mismatch * observed.norm / predicted.norm).min(f64::MAX),
        status: Status::of_search(shift.converged),
    })
}

/// The windows, each with its weight times `1/max(error, min_error)²`, or 0 if the pair is silent
/// there. The error is that of [`window_fit`] in `quantity`. pyadjoint's floors are 1 s and 0.5.
///
/// # Errors
/// If [`Pair::new`] refuses the traces, or `min_error` is not from 1e-100 to 1e100.
pub fn weight_by_error<T: Sample>(
    predicted: &[T],
    observed: &[T],
    dt: f64,
    windows: &[Window],
    min_error: f64,
    quantity: Quantity,
) -> Result<Vec<Window>> {
    let pair = Pair::new(predicted, observed, dt)?;
    let search = LagSearch { max_lag: None };
    Range::Between(1e-100, 1e100).check("min_error", min_error)?;
    let weighted = |window: &Window| {
        let found = pair.inspect(Some(window), &|pair, workspace| fit(pair, &search, workspace))?;
        let error = found.map_or(f64::INFINITY, |fit| match quantity {
            Quantity::Traveltime => fit.shift_error,
            Quantity::Amplitude => fit.amplitude_error,
        });
        window.with_weight(window.weight() / error.max(min_error).powi(2))
    };
    windows.iter().map(weighted).collect()
}
