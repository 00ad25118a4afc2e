//! Many traces at once.

mod input;
mod mute;
mod run;
mod settings;

pub use mute::OffsetMute;
use ndarray::{Array, ArrayView, ArrayViewD, ArrayViewMut, Axis, Dimension, Ix2};
use run::{Job, Task};
pub(crate) use settings::{GatherSettings, gather_setters};

use crate::error::{Error, Result, same_shape};
use crate::memory::{collected, or_out_of_memory, zeroed, zeros};
use crate::misfit::{Hessian, Misfit, PRODUCT, Products, Status};
use crate::sample::Sample;

/// A predicted and an observed array of traces, ready to be measured with any misfit.
///
/// The arrays may have any rank and strides. Time is the last axis unless
/// [`with_time_axis`](Self::with_time_axis) says otherwise. Traces are counted in row-major order
/// of the other axes, in weights, results and errors alike.
///
/// A misfit that [couples traces](crate::Describe::couples_traces) does so along the last axis that is
/// not time. Other axes count separate shots, and each shot is measured on one thread.
///
/// Traces are shared among the threads of the current `rayon` pool. The result is the same, bit for
/// bit, for any layout and any number of threads.
///
/// ```
/// use seismisfit::ndarray::Array2;
/// use seismisfit::{Gather, LeastSquares};
///
/// let (predicted, observed) = (Array2::<f32>::ones((3, 100)), Array2::zeros((3, 100)));
/// let result = Gather::new(predicted.view(), observed.view(), 0.5)?
///     .with_weights(&[1.0, 0.0, 2.0])
///     .measure(&LeastSquares::new())?;
/// assert_eq!(result.trace_values, [25.0, 0.0, 50.0]);
/// assert_eq!(result.adjoint_source[[2, 0]], 2.0);
/// # Ok::<(), seismisfit::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Gather<'a, T, D: Dimension = Ix2> {
    predicted: ArrayView<'a, T, D>,
    observed: ArrayView<'a, T, D>,
    window: Option<ArrayViewD<'a, T>>,
    pub(crate) settings: GatherSettings<'a>,
}

/// What was measured on a [`Gather`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct GatherMeasurement<Source = ()> {
    /// The sum of the traces' values.
    pub value: f64,
    /// Each trace's value, times its weight.
    pub trace_values: Vec<f64>,
    /// Each trace's status.
    pub statuses: Vec<Status>,
    /// From [`Gather::measure`], the adjoint source of `value`, shaped like the data.
    pub adjoint_source: Source,
}

impl<'a, T: Sample> Gather<'a, T> {
    /// A gather of two plain slices, each holding `shape[0]` rows of `shape[1]` samples. A row is a
    /// trace; for `[time, receiver]` data, add [`with_time_axis(0)`](Self::with_time_axis).
    ///
    /// ```
    /// use seismisfit::{Gather, LeastSquares};
    ///
    /// let (predicted, observed, mut source) = ([1.0; 6], [0.0; 6], [0.0; 6]);
    /// let result = Gather::from_slices(&predicted, &observed, [2, 3], 1.0)?
    ///     .measure_into_slice(&LeastSquares::new(), &mut source)?;
    /// assert_eq!((result.value, source), (3.0, [1.0; 6]));
    /// # Ok::<(), seismisfit::Error>(())
    /// ```
    ///
    /// # Errors
    /// If a slice does not have exactly that many samples.
    pub fn from_slices(
        predicted: &'a [T],
        observed: &'a [T],
        shape: [usize; 2],
        dt: f64,
    ) -> Result<Self> {
        let dim = Ix2(shape[0], shape[1]);
        Self::new(view("predicted", predicted, dim)?, view("observed", observed, dim)?, dt)
    }
}

impl<'a, T: Sample, D: Dimension> Gather<'a, T, D> {
    /// A gather of two arrays whose samples are `dt` seconds apart. Everything but their shapes is
    /// checked when it is measured.
    ///
    /// # Errors
    /// If the shapes differ.
    pub fn new(
        predicted: ArrayView<'a, T, D>,
        observed: ArrayView<'a, T, D>,
        dt: f64,
    ) -> Result<Self> {
        same_shape(("predicted", predicted.shape()), ("observed", observed.shape()))?;
        let settings = GatherSettings::new(dt, predicted.ndim());
        Ok(Self { predicted, observed, window: None, settings })
    }

    gather_setters!();

    /// Mutes the data: `window` broadcasts against it, and multiplies both traces before any
    /// wrapper, and then the adjoint source. [`OffsetMute`] makes the usual ones.
    #[doc(alias = "mute")]
    pub fn with_window<E: Dimension>(self, window: ArrayView<'a, T, E>) -> Self {
        Self { window: Some(window.into_dyn()), ..self }
    }

    /// As [`with_window`](Self::with_window), from a plain slice of the data's shape in row-major
    /// order.
    ///
    /// # Errors
    /// If it does not have as many samples as the data.
    pub fn with_window_slice(self, window: &'a [T]) -> Result<Self> {
        let window = view("window", window, self.predicted.raw_dim())?;
        Ok(self.with_window(window))
    }

    /// The values and statuses alone, without the work of the adjoint source.
    ///
    /// # Errors
    /// As [`measure_into`](Self::measure_into).
    pub fn evaluate<M: Misfit<T> + ?Sized>(&self, misfit: &M) -> Result<GatherMeasurement> {
        self.run(&misfit, None, None)
    }

    /// The values, the statuses and the adjoint gather.
    ///
    /// # Errors
    /// As [`measure_into`](Self::measure_into), or if there is no memory for the adjoint gather.
    pub fn measure<M: Misfit<T> + ?Sized>(
        &self,
        misfit: &M,
    ) -> Result<GatherMeasurement<Array<T, D>>> {
        self.settings.validate(self.predicted.shape())?;
        let mut adjoint_source = zeros("the adjoint gather", self.predicted.raw_dim())?;
        let GatherMeasurement { value, trace_values, statuses, .. } =
            self.measure_into(misfit, adjoint_source.view_mut())?;
        Ok(GatherMeasurement { value, trace_values, statuses, adjoint_source })
    }

    /// The values and statuses, with the adjoint gather written into `source`, which has the
    /// data's shape and any strides.
    ///
    /// # Errors
    /// If a setting of the gather is out of range or has the wrong shape, if there are over 2²⁸
    /// traces, or if a trace cannot be measured. The error names the first such trace, and `source`
    /// then holds nothing of use.
    pub fn measure_into<M: Misfit<T> + ?Sized>(
        &self,
        misfit: &M,
        source: ArrayViewMut<'_, T, D>,
    ) -> Result<GatherMeasurement> {
        same_shape(("source", source.shape()), ("predicted", self.predicted.shape()))?;
        self.run(&misfit, None, Some(source))
    }

    /// As [`measure_into`](Self::measure_into), into a plain slice in row-major order.
    ///
    /// # Errors
    /// As that, or if the slice does not have as many samples as the data.
    pub fn measure_into_slice<M: Misfit<T> + ?Sized>(
        &self,
        misfit: &M,
        source: &mut [T],
    ) -> Result<GatherMeasurement> {
        self.measure_into(misfit, view_mut("source", source, self.predicted.raw_dim())?)
    }

    /// The change of the adjoint gather along `direction`, which has the data's shape: the
    /// [Hessian product](crate::HessianProduct) of the gather's value.
    ///
    /// ```
    /// use seismisfit::ndarray::Array2;
    /// use seismisfit::{Gather, Hessian, LeastSquares};
    ///
    /// let (data, direction) = (Array2::<f32>::zeros((2, 100)), Array2::ones((2, 100)));
    /// let product = Gather::new(data.view(), data.view(), 0.5)?
    ///     .with_weights(&[1.0, 3.0])
    ///     .hessian_product(&LeastSquares::new(), direction.view(), Hessian::Exact)?;
    /// assert_eq!(product[[1, 0]], 3.0);
    /// # Ok::<(), seismisfit::Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`hessian_product_into`](Self::hessian_product_into), or if there is no memory for it.
    pub fn hessian_product<M: Misfit<f64> + ?Sized>(
        &self,
        misfit: &M,
        direction: ArrayView<'_, T, D>,
        kind: Hessian,
    ) -> Result<Array<T, D>> {
        self.settings.validate(self.predicted.shape())?;
        let mut product = zeros(PRODUCT, self.predicted.raw_dim())?;
        self.hessian_product_into(misfit, direction, kind, product.view_mut()).map(|()| product)
    }

    /// As [`hessian_product`](Self::hessian_product), into `product`, which has the data's shape and
    /// any strides.
    ///
    /// # Errors
    /// As [`measure_into`](Self::measure_into), if `direction` has another shape or is not finite, or
    /// if the misfit is not an [exact gradient](crate::Describe::is_exact_gradient).
    pub fn hessian_product_into<M: Misfit<f64> + ?Sized>(
        &self,
        misfit: &M,
        direction: ArrayView<'_, T, D>,
        kind: Hessian,
        product: ArrayViewMut<'_, T, D>,
    ) -> Result<()> {
        same_shape(("direction", direction.shape()), ("predicted", self.predicted.shape()))?;
        same_shape(("product", product.shape()), ("predicted", self.predicted.shape()))?;
        let products = Products::new(&misfit, kind)?;
        self.run(&products, Some(direction), Some(product)).map(drop).map_err(Products::reworded)
    }

    /// As [`hessian_product_into`](Self::hessian_product_into), with plain slices in row-major order.
    ///
    /// # Errors
    /// As that, or if a slice does not have as many samples as the data.
    pub fn hessian_product_into_slice<M: Misfit<f64> + ?Sized>(
        &self,
        misfit: &M,
        direction: &[T],
        kind: Hessian,
        product: &mut [T],
    ) -> Result<()> {
        let direction = view("direction", direction, self.predicted.raw_dim())?;
        let product = view_mut("product", product, self.predicted.raw_dim())?;
        self.hessian_product_into(misfit, direction, kind, product)
    }

    fn run(
        &self,
        misfit: &dyn Misfit<T>,
        direction: Option<ArrayView<'_, T, D>>,
        mut source: Option<ArrayViewMut<'_, T, D>>,
    ) -> Result<GatherMeasurement> {
        let (sampling, traces) = self.settings.validate(self.predicted.shape())?;
        let GatherSettings { time_axis, weights, .. } = self.settings;
        let time = Axis(time_axis);
        let window = self.window.as_ref().map(|window| {
            window.broadcast(self.predicted.raw_dim()).ok_or_else(|| Error::ShapeMismatch {
                argument: "window",
                found: window.shape().to_vec(),
                reference: "predicted",
                expected: self.predicted.shape().to_vec(),
            })
        });
        let window = window.transpose()?;

        let (mut trace_values, mut statuses) = or_out_of_memory(|| {
            let statuses = std::iter::repeat_n(Status::Skipped, traces);
            Ok((zeroed("the traces' values", traces), collected("the traces' statuses", statuses)))
        })?;
        let mut directions = direction.as_ref().map(|direction| direction.lanes(time).into_iter());
        let mut windows = window.as_ref().map(|window| window.lanes(time).into_iter());
        let mut sources = source.as_mut().map(|source| source.lanes_mut(time).into_iter());
        let inputs = self.predicted.lanes(time).into_iter().zip(self.observed.lanes(time));
        let outputs = trace_values.iter_mut().zip(&mut statuses);
        let mut jobs = inputs.zip(outputs).enumerate().map(|(index, (input, output))| Job {
            index,
            weight: weights.map_or(1.0, |weights| weights[index]),
            predicted: input.0,
            observed: input.1,
            direction: directions.as_mut().and_then(Iterator::next),
            window: windows.as_mut().and_then(Iterator::next),
            source: sources.as_mut().and_then(Iterator::next),
            value: output.0,
            status: output.1,
        });

        let last_axis = (0..self.predicted.ndim()).rfind(|&axis| axis != time_axis);
        let shot = last_axis.map_or(1, |axis| self.predicted.len_of(Axis(axis)).max(1));
        let shot = misfit.couples_traces().then_some(shot);
        Task { misfit, sampling, settings: self.settings, shot }.run(&mut jobs)?;

        let value = trace_values.iter().fold(0.0, |total, value| total + value);
        if !f64::is_finite(value) {
            return Err(Error::overflow::<f64>("the gather's value"));
        }
        Ok(GatherMeasurement { value, trace_values, statuses, adjoint_source: () })
    }
}

/// `slice` as a row-major array of exactly this shape.
pub(crate) fn view<'a, T, D: Dimension>(
    name: &'static str,
    slice: &'a [T],
    dim: D,
) -> Result<ArrayView<'a, T, D>> {
    let view = ArrayView::from_shape(dim.clone(), slice).ok();
    view.filter(|view| view.len() == slice.len())
        .ok_or_else(|| slice_mismatch(name, slice.len(), &dim))
}

fn view_mut<'a, T, D: Dimension>(
    name: &'static str,
    slice: &'a mut [T],
    dim: D,
) -> Result<ArrayViewMut<'a, T, D>> {
    let len = slice.len();
    let view = ArrayViewMut::from_shape(dim.clone(), slice).ok();
    view.filter(|view| view.len() == len).ok_or_else(|| slice_mismatch(name, len, &dim))
}

fn slice_mismatch(argument: &'static str, len: usize, dim: &impl Dimension) -> Error {
    let expected = dim.as_array_view().to_vec();
    Error::ShapeMismatch { argument, found: vec![len], reference: "the gather", expected }
}
