//! The plans of `rustfft` and `realfft`, which do every transform of a single signal.

use std::any::Any;
use std::sync::{Arc, OnceLock};

use bytemuck::cast_slice_mut;
use num_complex::Complex;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};
use rustfft::{Fft, FftDirection, FftPlanner};

use super::lengths::{is_smooth, pad};
use crate::memory::{SCRATCH, require};
use crate::sample::Sample;
use crate::workspace::{Scratch, Workspace};

trait Planner<T>: Sync {
    fn complex(&self, len: usize, direction: FftDirection) -> Arc<dyn Fft<T>>;
    fn to_bins(&self, len: usize) -> Arc<dyn RealToComplex<T>>;
    fn to_samples(&self, len: usize) -> Arc<dyn ComplexToReal<T>>;
}

/// Makes each plan with a new planner. One that is kept builds on the plans that it has made, so a
/// result's last bits would depend on what its thread had measured before.
struct Afresh;

impl<T: Sample> Planner<T> for Afresh {
    fn complex(&self, len: usize, direction: FftDirection) -> Arc<dyn Fft<T>> {
        FftPlanner::new().plan_fft(len, direction)
    }

    fn to_bins(&self, len: usize) -> Arc<dyn RealToComplex<T>> {
        RealFftPlanner::new().plan_fft_forward(len)
    }

    fn to_samples(&self, len: usize) -> Arc<dyn ComplexToReal<T>> {
        RealFftPlanner::new().plan_fft_inverse(len)
    }
}

// Through these, the transforms are compiled here, and not again in each crate that measures.
static SINGLE: &dyn Planner<f32> = &Afresh;
static DOUBLE: &dyn Planner<f64> = &Afresh;

/// The planner, once there is room for a plan of so many complex points.
fn planner<T: Sample>(points: usize) -> &'static dyn Planner<T> {
    // It would end the process if it found none. A large prime factor takes longer transforms.
    require::<Complex<T>>(SCRATCH, points.saturating_mul(if is_smooth(points) { 3 } else { 24 }));
    let planners: [&dyn Any; 2] = [&SINGLE, &DOUBLE];
    *planners
        .iter()
        .find_map(|it| it.downcast_ref::<&dyn Planner<T>>())
        .expect("a sample is either")
}

/// The complex transforms of one length, in place. Neither direction is normalised.
pub struct ComplexFft<T> {
    len: usize,
    directions: [OnceLock<Arc<dyn Fft<T>>>; 2],
}

impl<T: Sample> ComplexFft<T> {
    pub fn new(len: usize) -> Self {
        Self { len, directions: Default::default() }
    }

    /// `points[k] ← Σ points[j]·exp(−2πijk/len)`.
    pub fn forward(&self, points: &mut [Complex<T>], workspace: &Workspace) {
        self.transform(FftDirection::Forward, points, workspace);
    }

    /// `points[j] ← Σ points[k]·exp(2πijk/len)`.
    pub fn inverse(&self, points: &mut [Complex<T>], workspace: &Workspace) {
        self.transform(FftDirection::Inverse, points, workspace);
    }

    #[inline(never)]
    fn transform(&self, direction: FftDirection, points: &mut [Complex<T>], workspace: &Workspace) {
        let plan = self.directions[usize::from(direction == FftDirection::Inverse)]
            .get_or_init(|| planner(self.len).complex(self.len, direction));
        plan.process_with_scratch(points, &mut workspace.dirty(plan.get_inplace_scratch_len()));
    }
}

/// The real transforms of one even length, with all `len/2 + 1` bins. The contract is otherwise that
/// of [`RealFft`](super::RealFft).
pub struct RealPlans<T> {
    len: usize,
    to_bins: OnceLock<Arc<dyn RealToComplex<T>>>,
    to_samples: OnceLock<Arc<dyn ComplexToReal<T>>>,
}

impl<T: Sample> RealPlans<T> {
    pub fn new(len: usize) -> Self {
        Self { len, to_bins: OnceLock::new(), to_samples: OnceLock::new() }
    }

    pub fn forward<'w>(&self, signal: &[T], workspace: &'w Workspace) -> Scratch<'w, Complex<T>> {
        let plan = self.to_bins.get_or_init(|| planner(self.len / 2).to_bins(self.len));
        let (mut spectrum, mut padded) =
            (workspace.dirty(self.len / 2 + 1), workspace.dirty(self.len));
        pad(signal, &mut padded);
        let scratch = &mut workspace.dirty(plan.get_scratch_len());
        plan.process_with_scratch(&mut padded, &mut spectrum, scratch).expect("the lengths agree");
        spectrum
    }

    pub fn inverse(&self, spectrum: &[Complex<T>], signal: &mut [T], workspace: &Workspace) {
        let plan = self.to_samples.get_or_init(|| planner(self.len / 2).to_samples(self.len));
        let (mut bins, mut period) = (workspace.copy(spectrum), workspace.dirty(self.len));
        (bins[0].im, bins[self.len / 2].im) = (T::zero(), T::zero());
        let scratch = &mut workspace.dirty(plan.get_scratch_len());
        plan.process_with_scratch(&mut bins, &mut period, scratch).expect("the bins fit the plan");
        signal.copy_from_slice(&period[..signal.len()]);
    }
}

/// The same numbers as real and imaginary parts in turn.
pub fn flat<T: Sample>(numbers: &mut [Complex<T>]) -> &mut [T] {
    cast_slice_mut(numbers)
}
