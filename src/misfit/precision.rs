//! Measuring `f32` traces in `f64`, where `f32` would lose over a thousandth of the adjoint source.
//!
//! Each misfit says when that is, from limits that `tests/suite/precision.rs` holds it to.

use super::pair::{Measurement, Pair};
use super::traits::Misfit;
use crate::error::{Error, Result};
use crate::matching::Filter;
use crate::sample::{Sample, is_single};
use crate::workspace::Workspace;

/// The least water level by which `f32` can divide, as a fraction of a trace's mean power.
pub const MIN_WATER_LEVEL: f64 = 1e-4;
/// The same for a level that is a fraction of the envelope's peak.
pub const MIN_ENVELOPE_LEVEL: f64 = 0.01;

/// Why a [`Formula`] stopped.
pub enum Halt {
    Refused(Error),
    NeedsDouble,
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Refused(error)
    }
}

/// A misfit that `f32` does not always suit. [`with_fallback`] makes it a [`Misfit`].
pub trait Formula {
    /// Whether the settings alone rule `f32` out.
    fn needs_double(&self) -> bool {
        false
    }

    /// As [`Misfit::compute`]. A step that `f32` cannot carry halts it, and it starts again in `f64`.
    fn formula<T: Sample>(
        &self,
        pair: Pair<'_, T>,
        source: Option<&mut [T]>,
        workspace: &Workspace,
    ) -> Result<Measurement, Halt>;
}

/// Halts a formula in `f32` if that `is_too_coarse`.
pub fn unless_single<T: Sample>(is_too_coarse: impl FnOnce() -> bool) -> Result<(), Halt> {
    if is_single::<T>() && is_too_coarse() { Err(Halt::NeedsDouble) } else { Ok(()) }
}

/// Hands back a `filter` whose gradient stands clear of rounding.
pub fn resolved<T: Sample>(filter: Filter<'_, T>) -> Result<Filter<'_, T>, Halt> {
    unless_single::<T>(|| filter.needs_f64()).map(|()| filter)
}

/// A misfit of the catalogue. The method is not generic, so a user of `f32` need not compile the
/// code for `f64` too.
pub trait InDouble {
    fn in_double(&self) -> &dyn Misfit<f64>;
}

pub fn compute<T: Sample>(
    misfit: &(impl Formula + InDouble),
    pair: Pair<'_, T>,
    mut source: Option<&mut [T]>,
    workspace: &Workspace,
) -> Result<Measurement> {
    let attempt = unless_single::<T>(|| misfit.needs_double())
        .and_then(|()| misfit.formula(pair, source.as_deref_mut(), workspace));
    match attempt {
        Ok(measurement) => Ok(measurement),
        Err(Halt::Refused(error)) => Err(error),
        Err(Halt::NeedsDouble) => compute_in_f64(misfit, pair, source, workspace),
    }
}

#[inline(never)]
fn compute_in_f64<T: Sample>(
    misfit: &dyn InDouble,
    pair: Pair<'_, T>,
    source: Option<&mut [T]>,
    workspace: &Workspace,
) -> Result<Measurement> {
    pair.in_f64(source, workspace, |pair, source| {
        misfit.in_double().compute(pair, source, workspace)
    })
}

/// Makes a [`Formula`] a misfit.
macro_rules! with_fallback {
    ($misfit:ty $(, $method:item)*) => {
        impl<T: Sample> $crate::misfit::Misfit<T> for $misfit {
            $($method)*

            #[inline(never)]
            fn compute(
                &self,
                pair: Pair<'_, T>,
                source: Option<&mut [T]>,
                workspace: &Workspace,
            ) -> Result<Measurement> {
                $crate::misfit::precision::compute(self, pair, source, workspace)
            }
        }
    };
}

pub(super) use with_fallback;
