//! Finding the smooth time warp that carries one trace onto another.
//!
//! [`Registration`] is useful alone, for time-lapse shifts or well ties. The misfits
//! [`Rgls`](crate::Rgls) and [`Warping`](crate::Warping) are built on it.

mod augment;
mod banded;
mod lowpass;
mod newton;
mod objective;
mod resample;
mod solution;
mod spline;
mod sweep;

pub use augment::Augmentation;
pub(crate) use solution::Solution;

use crate::error::{Error, Range, Result, same_shape};
use crate::memory::collected;
use crate::options::{Field, Settings, serde_by_fields};
use crate::sample::Sample;
use crate::signal::{Sampling, finite_peak};
use crate::simd::vector;
use crate::workspace::Workspace;

/// Finds a warp `φ(t)` and an amplitude `A(t)` with `d(t) ≈ A(t)·p(φ(t))`.
///
/// `φ` and `ln A` are cubic splines on equal intervals, and `φ` always increases. The predicted
/// trace is scaled to the observed one's energy, and both are given low frequencies by an
/// [`Augmentation`]. The copies `U` and `D` pass through `exp(−(f/f_c)²)` and are scaled alike so
/// that `∫D² dt = 1`. As `f_c` rises from `1/T`, with `T` the record's length, Newton steps minimise
///
/// ```text
/// ½∫(D − A·U(φ))² dt + ½μ·mean((ln A)²) + ½β·(f_c·T)²·mean((φ′ − 1)²) + ½λ·f_c²·mean((φ − t)²)
/// ```
///
/// The traces must hold the same events. The defaults follow the record's length and the observed
/// spectrum, so they do not depend on the unit of time or of amplitude.
///
/// | option | default | meaning |
/// |---|---|---|
/// | `augmentation` | `envelope` | how low frequencies are made |
/// | `intervals` | 4 | the pieces of each spline |
/// | `max_cutoff` | the dominant frequency of `d` | the last `f_c`, in hertz |
/// | `stiffness` | 0.0002 | `β`, which carries the warp across silence |
/// | `amplitude_damping` | 0.1 | `μ`, which holds `A` where there is nothing to fit |
/// | `shift_damping` | 0 | the paper's `λ`, which pulls the warp towards `φ = t` |
///
/// ```
/// use seismisfit::registration::Registration;
/// use seismisfit::signal::ricker;
///
/// let event = |at: f64| Vec::from_iter((0..1000).map(|i| ricker(15.0, 0.002 * i as f64 - at)));
/// let found = Registration::new().register(&event(1.3), &event(1.0), 0.002)?;
/// assert!(found.converged && found.mismatch < 0.01);
/// assert!((found.warp[500] - 1.3).abs() < 1e-4);
/// # Ok::<(), seismisfit::Error>(())
/// ```
///
/// Baek, Calandra and Demanet (2014), <https://doi.org/10.1190/geo2013-0146.1>.
#[derive(Debug, Clone, PartialEq)]
pub struct Registration {
    pub(crate) augmentation: Augmentation,
    intervals: usize,
    max_cutoff: Option<f64>,
    stiffness: f64,
    amplitude_damping: f64,
    shift_damping: f64,
}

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

impl Default for Registration {
    fn default() -> Self {
        Self {
            augmentation: Augmentation::Envelope,
            intervals: 4,
            max_cutoff: None,
            stiffness: 2e-4,
            amplitude_damping: 0.1,
            shift_damping: 0.0,
        }
    }
}

impl Registration {
    /// A registration with the default settings.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets how the traces are given low frequencies.
    #[must_use]
    pub fn with_augmentation(self, augmentation: Augmentation) -> Self {
        Self { augmentation, ..self }
    }

    /// Sets the number of equal pieces in each spline.
    ///
    /// # Errors
    /// Unless it is from 1 to 4096.
    pub fn with_intervals(self, intervals: usize) -> Result<Self> {
        Self { intervals, ..self }.validated()
    }

    /// Sets the sweep's last cut-off, in hertz. One under `1/T` counts as `1/T`.
    ///
    /// # Errors
    /// Unless it is positive and finite.
    pub fn with_max_cutoff(self, max_cutoff: f64) -> Result<Self> {
        Self { max_cutoff: Some(max_cutoff), ..self }.validated()
    }

    /// Sets `β`, the weight against stretching.
    ///
    /// # Errors
    /// Unless it is from 0 to 1e6.
    pub fn with_stiffness(self, stiffness: f64) -> Result<Self> {
        Self { stiffness, ..self }.validated()
    }

    /// Sets `μ`, the weight against changes of amplitude.
    ///
    /// # Errors
    /// Unless it is from 0 to 1e6.
    pub fn with_amplitude_damping(self, amplitude_damping: f64) -> Result<Self> {
        Self { amplitude_damping, ..self }.validated()
    }

    /// Sets `λ`, the weight against any shift.
    ///
    /// # Errors
    /// Unless it is from 0 to 1e6.
    pub fn with_shift_damping(self, shift_damping: f64) -> Result<Self> {
        Self { shift_damping, ..self }.validated()
    }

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
            vector::add_scaled(&mut warp, dt, &solution.shifts);
            let amplitude = each(&|i| solution.log_amplitudes[i].exp());
            let warped = solution.warped(1.0, workspace);
            let warped = each(&|i| warped[i]);
            let (mismatch, converged) = (solution.mismatch(&warped), solution.converged());
            Ok(Registered { warp, amplitude, warped, mismatch, converged })
        })?;
        if !found.mismatch.is_finite() {
            return Err(Error::overflow::<f64>("the warped trace"));
        }
        Ok(found)
    }
}

impl Settings for Registration {
    const NAME: &str = "registration";
    const SUMMARY: &str = "The smooth warp and amplitude that carry one trace onto another.";

    fn blank() -> Self {
        Self::new()
    }

    fn fields(&mut self) -> Vec<Field<'_>> {
        let weight = |name, slot, doc| Field::new(name, slot, doc).within(Range::Between(0.0, 1e6));
        vec![
            Field::new(
                "augmentation",
                &mut self.augmentation,
                "How the traces are given low frequencies.",
            ),
            Field::new("intervals", &mut self.intervals, "The equal pieces of each cubic spline.")
                .within(Range::Between(1.0, 4096.0)),
            Field::new(
                "max_cutoff",
                &mut self.max_cutoff,
                "The sweep's last cut-off in hertz; by default the observed dominant frequency.",
            )
            .within(Range::Positive),
            weight("stiffness", &mut self.stiffness, "The weight against stretching."),
            weight(
                "amplitude_damping",
                &mut self.amplitude_damping,
                "The weight against changes of amplitude.",
            ),
            weight("shift_damping", &mut self.shift_damping, "The weight against any shift."),
        ]
    }
}

serde_by_fields!(Registration);
