//! Measuring `f32` traces in `f64`, where `f32` would lose over a thousandth of the adjoint source.
//!
//! Each misfit says when that is, from limits that `tests/suite/precision.rs` holds it to.

use super::{Measurement, Misfit, Pair};
use crate::error::Result;
use crate::sample::{Sample, is_single};
use crate::workspace::Workspace;

/// The least water level by which `f32` can divide, as a fraction of a trace's mean power.
const MIN_WATER_LEVEL: f64 = 1e-4;

/// Whether a division with this water level lifts the rounding of `T` too far.
pub fn is_too_low<T: Sample>(water_level: f64) -> bool {
    is_single::<T>() && water_level < MIN_WATER_LEVEL
}

/// The same for a level that is a fraction of the envelope's peak.
pub fn is_too_low_for_envelopes<T: Sample>(water_level: f64) -> bool {
    is_single::<T>() && water_level < 0.01
}

/// A misfit of the catalogue. The method is not generic, so a user of `f32` need not compile the
/// code for `f64` too.
pub trait InDouble {
    fn in_double(&self) -> &dyn Misfit<f64>;
}

#[inline(never)]
pub fn compute_in_f64<T: Sample>(
    misfit: &dyn InDouble,
    pair: Pair<'_, T>,
    source: Option<&mut [T]>,
    workspace: &Workspace,
) -> Result<Measurement> {
    pair.in_f64(source, workspace, |pair, source| {
        misfit.in_double().compute(pair, source, workspace)
    })
}
