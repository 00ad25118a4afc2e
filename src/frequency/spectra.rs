//! Measuring the spectra of a shot, or of many.

use ndarray::{Array, Array2, ArrayView, ArrayViewD, Dimension, RemoveAxis, s};
use num_complex::{Complex, Complex64};

use super::misfit::{SpectralMisfit, SpectralPair};
use super::source::Slice;
use super::transform::checked_frequencies;
use crate::error::{Error, Range, Result, same_shape};
use crate::memory::{SCRATCH, collected, or_out_of_memory, zeros};
use crate::misfit::Status;
use crate::sample::Sample;
use crate::workspace::Workspace;

/// Predicted and observed spectra, as `[receiver, frequency]` after any axes of shots, with any
/// strides. A single receiver may be `[frequency]`.
#[derive(Debug, Clone)]
#[must_use]
pub struct Spectra<'a, T, D: Dimension> {
    predicted: ArrayView<'a, Complex<T>, D>,
    observed: ArrayView<'a, Complex<T>, D>,
    frequencies: Vec<Complex64>,
    weights: Option<ArrayViewD<'a, f64>>,
    min_amplitude: f64,
    estimates_source: bool,
}

/// What [`Spectra::measure`] finds.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct SpectralMeasurement<T, D: Dimension> {
    /// The sum over all receivers.
    pub value: f64,
    /// `∂value/∂Re p + i·∂value/∂Im p`, in the shape of the data.
    pub adjoint_source: Array<Complex<T>, D>,
    /// Each receiver's value, in row-major order.
    pub trace_values: Vec<f64>,
    /// Whether each receiver was measured.
    pub statuses: Vec<Status>,
}

/// The data in double precision as `[trace, frequency]`, with zeros where they are left out.
struct Table {
    predicted: Array2<Complex64>,
    observed: Array2<Complex64>,
    weights: Array2<f64>,
    receivers: usize,
}

impl<'a, T: Sample, D: RemoveAxis> Spectra<'a, T, D> {
    /// The `frequencies` are in hertz, and real or complex. An imaginary part, of either sign, says
    /// that both sides are already damped by `exp(−2π·|Im f|·t)`.
    ///
    /// # Errors
    /// If the shapes differ, the last axis is not that of the frequencies, or one of those is not finite.
    pub fn new(
        predicted: ArrayView<'a, Complex<T>, D>,
        observed: ArrayView<'a, Complex<T>, D>,
        frequencies: impl IntoIterator<Item: Into<Complex64>>,
    ) -> Result<Self> {
        same_shape(("predicted", predicted.shape()), ("observed", observed.shape()))?;
        let frequencies = checked_frequencies(frequencies)?;
        let last = &predicted.shape()[predicted.ndim().saturating_sub(1)..];
        same_shape(("frequencies", &[frequencies.len()]), ("the data's last axis", last))?;
        let (weights, min_amplitude, estimates_source) = (None, 0.0, false);
        Ok(Self { predicted, observed, frequencies, weights, min_amplitude, estimates_source })
    }

    /// Multiplies each term of the value. The `weights` broadcast against the data, so one row weights
    /// frequencies and one column weights receivers. Data of weight 0 are never read.
    pub fn with_weights<E: Dimension>(self, weights: ArrayView<'a, f64, E>) -> Self {
        Self { weights: Some(weights.into_dyn()), ..self }
    }

    /// Leaves out the terms whose predicted or observed amplitude is below this.
    pub fn with_min_amplitude(self, min_amplitude: f64) -> Self {
        Self { min_amplitude, ..self }
    }

    /// Measures the predictions times [their source's estimate](Self::estimate_source), and takes the
    /// adjoint source back through that estimate too.
    pub fn with_estimated_source(self) -> Self {
        Self { estimates_source: true, ..self }
    }

    /// The factor on the source that fits each shot best, at each frequency:
    /// `Σ w·conj(p)·d / Σ w·|p|²` over its receivers (Pratt 1999). It has the data's shape without the
    /// receivers' axis, and is 0 where nothing is predicted. For one source in all shots, give them as
    /// one list of receivers.
    ///
    /// # Errors
    /// As [`measure`](Self::measure), or if the data have no axis of receivers.
    pub fn estimate_source(&self) -> Result<Array<Complex<T>, D::Smaller>> {
        let estimates = Workspace::local(|_| self.estimates(&self.table()?))?;
        let shape = self.predicted.raw_dim().remove_axis(ndarray::Axis(self.predicted.ndim() - 2));
        narrowed("the source's estimate", &estimates, shape)
    }

    /// The value of `misfit`, and its adjoint source.
    ///
    /// # Errors
    /// If a datum that is read is not finite, a weight is negative or does not broadcast, the misfit
    /// refuses the frequencies, or a result overflows.
    pub fn measure(&self, misfit: &dyn SpectralMisfit) -> Result<SpectralMeasurement<T, D>> {
        Workspace::local(|workspace| {
            let table = self.table()?;
            let estimates = self.estimates_source.then(|| self.estimates(&table)).transpose()?;
            let mut sources = zeros("the adjoint source", table.weights.raw_dim())?;
            let mut results = Vec::new();
            for (trace, mut source) in sources.rows_mut().into_iter().enumerate() {
                let mut predicted = table.predicted.row(trace).to_owned();
                if let Some(estimates) = &estimates {
                    predicted *= &estimates.row(trace / table.receivers);
                }
                let (observed, weights) = (table.observed.row(trace), table.weights.row(trace));
                let pair = SpectralPair {
                    predicted: predicted.as_slice().unwrap_or_default(),
                    observed: observed.as_slice().unwrap_or_default(),
                    weights: weights.as_slice().unwrap_or_default(),
                    frequencies: &self.frequencies,
                };
                let source = source.as_slice_mut().unwrap_or_default();
                results.push(misfit.compute(pair, source, workspace)?);
            }
            for ((shot, at), &estimate) in estimates.iter().flat_map(|all| all.indexed_iter()) {
                let source = sources.slice_mut(s![table.traces_of(shot), at]);
                table.slice(shot, at).adjoint(estimate, source);
            }

            let trace_values = Vec::from_iter(results.iter().map(|result| result.value));
            let value = Some(trace_values.iter().sum::<f64>()).filter(|value| value.is_finite());
            Ok(SpectralMeasurement {
                value: value.ok_or_else(|| Error::overflow::<f64>("the value"))?,
                adjoint_source: narrowed("the adjoint source", &sources, self.predicted.raw_dim())?,
                statuses: results.iter().map(|result| result.status).collect(),
                trace_values,
            })
        })
    }

    fn table(&self) -> Result<Table> {
        Range::NonNegative.check("min_amplitude", self.min_amplitude)?;
        let (shape, len) = (self.predicted.shape(), self.frequencies.len());
        let given = self.weights.clone().unwrap_or(ndarray::aview0(&1.0).into_dyn());
        let Some(given) = given.broadcast(shape) else {
            return Err(Error::ShapeMismatch {
                argument: "weights",
                found: given.shape().to_vec(),
                reference: "predicted",
                expected: shape.to_vec(),
            });
        };
        let size = ndarray::Ix2(self.predicted.len() / len, len);
        let mut table = Table {
            predicted: zeros(SCRATCH, size)?,
            observed: zeros(SCRATCH, size)?,
            weights: zeros(SCRATCH, size)?,
            receivers: shape.iter().rev().nth(1).copied().unwrap_or(1),
        };
        let terms = self.predicted.iter().zip(&self.observed).zip(given);
        for (index, ((p, d), &weight)) in terms.enumerate() {
            let (trace, at) = (index / len, index % len);
            let in_trace = |error: Error| error.in_trace(trace);
            if Range::NonNegative.check("a weight", weight).map_err(in_trace)? == 0.0 {
                continue;
            }
            let p = widened("predicted", at, p).map_err(in_trace)?;
            let d = widened("observed", at, d).map_err(in_trace)?;
            if self.min_amplitude == 0.0 || p.norm().min(d.norm()) >= self.min_amplitude {
                (table.predicted[[trace, at]], table.observed[[trace, at]]) = (p, d);
                table.weights[[trace, at]] = weight;
            }
        }
        Ok(table)
    }

    /// The estimates as `[shot, frequency]`.
    fn estimates(&self, table: &Table) -> Result<Array2<Complex64>> {
        let shape = self.predicted.shape();
        let [shots @ .., _, len] = shape else {
            let reason = "it is estimated from many receivers, but the data have only one axis";
            return Err(Error::option("the source", reason));
        };
        let mut estimates = zeros(SCRATCH, ndarray::Ix2(shots.iter().product(), *len))?;
        for ((shot, at), estimate) in estimates.indexed_iter_mut() {
            *estimate = table.slice(shot, at).estimate();
        }
        Ok(estimates)
    }
}

impl Table {
    fn traces_of(&self, shot: usize) -> std::ops::Range<usize> {
        shot * self.receivers..(shot + 1) * self.receivers
    }

    fn slice(&self, shot: usize, at: usize) -> Slice<'_> {
        let place = s![self.traces_of(shot), at];
        Slice {
            predicted: self.predicted.slice(place),
            observed: self.observed.slice(place),
            weights: self.weights.slice(place),
        }
    }
}

fn widened<T: Sample>(argument: &'static str, at: usize, bin: &Complex<T>) -> Result<Complex64> {
    let parts = [bin.re.as_f64(), bin.im.as_f64()];
    match parts.into_iter().find(|part| !part.is_finite()) {
        Some(value) => Err(Error::NonFinite { argument, value, sample: at, trace: None }),
        None => Ok(Complex::new(parts[0], parts[1])),
    }
}

fn narrowed<T: Sample, D: Dimension>(
    what: &'static str,
    wide: &Array2<Complex64>,
    shape: D,
) -> Result<Array<Complex<T>, D>> {
    let narrow = |bin: &Complex64| Complex::new(T::of(bin.re), T::of(bin.im));
    let bins = or_out_of_memory(|| Ok(collected(what, wide.iter().map(narrow))))?;
    if !bins.iter().all(|bin| bin.re.is_finite() && bin.im.is_finite()) {
        return Err(Error::overflow::<T>(what));
    }
    Ok(Array::from_shape_vec(shape, bins).expect("there is a bin for each place"))
}
