//! From recorded traces to the frequencies that a solver works at.

use std::f64::consts::TAU;

use ndarray::{Array, ArrayView, Dimension};
use num_complex::{Complex, Complex64};

use crate::error::{Error, Range, Result};
use crate::field::traces::{copied, sampling_of};
use crate::memory::zeros;
use crate::sample::Sample;
use crate::workspace::Workspace;

/// The sign in the exponent of a forward transform, `P(f) = ∫p(t)·exp(±2πift) dt`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Sign {
    /// As in NumPy and FFTW. A delay lowers the phase, and a damped frequency has `Im f < 0`.
    Minus,
    /// As in codes whose outgoing wave is `exp(+ikr)`. A damped frequency has `Im f > 0`.
    Plus,
}

/// The spectra `Σ p[j]·exp(±2πi·f·j·dt)·dt` of traces, at any `frequencies` in hertz. Time is the last
/// axis, and frequency takes its place.
///
/// # Errors
/// If a sample is not finite, `dt` is not positive, a frequency is above Nyquist, or its imaginary
/// part would make the traces grow, which means that it is for the other `sign`.
pub fn transform<T: Sample, D: Dimension>(
    traces: ArrayView<'_, T, D>,
    dt: f64,
    frequencies: impl IntoIterator<Item: Into<Complex64>>,
    sign: Sign,
) -> Result<Array<Complex<T>, D>> {
    let sampling = sampling_of(traces.shape(), dt)?;
    let turn = Complex::new(0.0, if sign == Sign::Plus { TAU } else { -TAU } * dt);
    let step = |frequency: Complex64| {
        if frequency.re.abs() > sampling.nyquist() * (1.0 + 1e-6) {
            return Err(sampling.refuse("a frequency", frequency.re, "at most Nyquist".into()));
        }
        if (turn * frequency).re > 0.0 {
            let reason = format!(
                "{frequency} makes the traces grow; with this sign, its conjugate damps them"
            );
            return Err(Error::option("frequencies", reason));
        }
        Ok((turn * frequency).exp())
    };
    let steps = checked_frequencies(frequencies)?.into_iter().map(step);
    let steps = steps.collect::<Result<Vec<_>>>()?;

    let mut shape = traces.raw_dim();
    shape[traces.ndim() - 1] = steps.len();
    let mut spectra: Array<Complex<T>, D> = zeros("the spectra", shape)?;
    Workspace::local(|workspace| {
        for (trace, mut spectrum) in traces.rows().into_iter().enumerate().zip(spectra.rows_mut()) {
            // Horner's rule, for all frequencies side by side.
            let mut sums = workspace.complex::<f64>(steps.len());
            for sample in copied("traces", trace, workspace)?.iter().rev() {
                let terms = sums.iter_mut().zip(&steps);
                terms.for_each(|(sum, step)| *sum = *sum * step + sample.as_f64() * dt);
            }
            for (bin, sum) in spectrum.iter_mut().zip(&*sums) {
                *bin = Complex::new(T::of(sum.re), T::of(sum.im));
            }
        }
        Ok(())
    })?;
    let is_finite = spectra.iter().all(|bin| bin.re.is_finite() && bin.im.is_finite());
    if is_finite { Ok(spectra) } else { Err(Error::overflow::<T>("a spectrum")) }
}

pub(super) fn checked_frequencies(
    frequencies: impl IntoIterator<Item: Into<Complex64>>,
) -> Result<Vec<Complex64>> {
    let frequencies = Vec::from_iter(frequencies.into_iter().map(Into::into));
    Range::Positive.check("the number of frequencies", frequencies.len() as f64)?;
    let mut parts = frequencies.iter().flat_map(|it: &Complex64| [it.re, it.im]);
    parts.try_for_each(|part| Range::Finite.check("a frequency", part).map(drop))?;
    Ok(frequencies)
}
