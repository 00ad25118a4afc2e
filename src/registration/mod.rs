//! Finding the smooth time warp that carries one trace onto another.
//!
//! [`Registration`] is useful alone, for time-lapse shifts or well ties. The misfits
//! [`Rgls`](crate::Rgls) and [`Warping`](crate::Warping) are built on it.

mod augment;
mod banded;
mod lowpass;
mod mapping;
mod newton;
mod objective;
mod resample;
mod settings;
mod solution;
mod spline;
mod sweep;

pub(crate) use augment::Analytic;
pub use augment::Augmentation;
pub(crate) use mapping::Mapping;
pub use settings::Registration;
pub(crate) use solution::Solution;

use crate::error::{Error, Result, same_shape};
use crate::memory::collected;
use crate::sample::Sample;
use crate::signal::{Sampling, finite_peak};
use crate::simd::vector;
use crate::workspace::Workspace;

/// What [`Registration::register`] found. Each list has one entry for each sample.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Registered {
    /// `φ(t)`, in seconds from the first sample. It is over `t` where the predicted trace is late.
    pub warp: Vec<f64>,
    /// `A(t)`, which includes the ratio of the traces' norms.
    pub amplitude: Vec<f64>,
    /// `A(t)·p(φ(t))`.
    pub warped: Vec<f64>,
    /// `‖d − warped‖/‖d‖`: 0 for a perfect fit, and 1 or more for traces that do not match.
    pub mismatch: f64,
    /// Whether the search ended at a strict minimum. Unrelated traces have minima too, so it is
    /// [`mismatch`](Self::mismatch) that says whether the warp means anything.
    pub converged: bool,
}

impl Registration {
    /// Registers two traces whose samples are `dt` seconds apart.
    ///
    /// If either is all zeros, the result is `φ = t` and `A = 1`, unconverged, with a mismatch of 1.
    ///
    /// # Errors
    /// If the traces are empty, differ in length or are not finite, if `dt` is not positive, if
    /// `max_cutoff` is over 1.25 times Nyquist or has over 2¹⁸ periods in the record, or if
    /// the amplitude overflows.
    pub fn register<T: Sample>(
        &self,
        predicted: &[T],
        observed: &[T],
        dt: f64,
    ) -> Result<Registered> {
        same_shape(("predicted", &[predicted.len()]), ("observed", &[observed.len()]))?;
        let sampling = Sampling::new(predicted.len(), dt)?;
        finite_peak("predicted", predicted)?;
        finite_peak("observed", observed)?;
        let found = Workspace::local(|workspace| -> Result<_> {
            let solution = Solution::new(self, [predicted, observed], sampling, workspace)?;
            let each = |value: &dyn Fn(usize) -> f64| {
                collected("the registration", (0..predicted.len()).map(value))
            };
            let mut warp = each(&|i| i as f64 * dt);
            let Some(solution) = solution else {
                let (amplitude, warped) = (each(&|_| 1.0), each(&|i| predicted[i].as_f64()));
                return Ok(Registered { warp, amplitude, warped, mismatch: 1.0, converged: false });
            };
            vector::add_scaled(&mut warp, dt, &solution.mapping.shifts);
            let amplitude = each(&|i| (solution.mapping.log_gains[i] + solution.log_ratio()).exp());
            let warped = solution.mapping.carry(
                &workspace.widened(predicted, 1.0),
                solution.log_ratio(),
                1.0,
                workspace,
            );
            let warped = each(&|i| warped[i]);
            let (mismatch, converged) = (solution.mismatch(&warped), solution.converged());
            Ok(Registered { warp, amplitude, warped, mismatch, converged })
        })?;
        if !(found.mismatch.is_finite() && vector::peak(&found.amplitude).is_finite()) {
            return Err(Error::overflow::<f64>("the warped trace"));
        }
        Ok(found)
    }
}
