//! The steps for recorded data, each on its own.

use numpy::prelude::*;
use numpy::{PyArray1, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;
use seismisfit::field::{self, BadChannel, TraceFit, WaveletFilter, WaveletSums};
use seismisfit::ndarray::ArrayViewMutD;

use crate::arrays::{Float, Untyped, borrow, in_precision_of, typed};
use crate::diagnostics::Vector;
use crate::refused;

pub type Weights<'py> = Option<PyReadonlyArray1<'py, f64>>;

/// Each trace's shift and correlation, which are NaN if it was not measured, and whether it is
/// cycle-skipped.
pub type Fits<'py> =
    (Bound<'py, PyArray1<f32>>, Bound<'py, PyArray1<f32>>, Bound<'py, PyArray1<bool>>);

/// The shot, the component, the receiver, the fault, and whether the trace is left out.
pub type ChannelFields = (usize, usize, usize, &'static str, bool);

pub fn slice<'a>(weights: &'a Weights<'_>) -> PyResult<Option<&'a [f64]>> {
    Ok(weights.as_ref().map(|weights| weights.as_slice()).transpose()?)
}

pub fn fits<'py>(py: Python<'py>, fits: &[Option<TraceFit>]) -> Fits<'py> {
    let each = |of: fn(TraceFit) -> f32| {
        PyArray1::from_iter(py, fits.iter().map(|it| it.map_or(f32::NAN, of)))
    };
    let skipped = fits.iter().map(|fit| fit.is_some_and(|fit| fit.is_cycle_skipped));
    (each(|fit| fit.shift), each(|fit| fit.correlation), PyArray1::from_iter(py, skipped))
}

pub fn channels(bad: &[BadChannel]) -> Vec<ChannelFields> {
    let fields = |it: &BadChannel| {
        (it.shot, it.component, it.receiver, it.fault.name(), it.fault.is_left_out())
    };
    bad.iter().map(fields).collect()
}

/// Changes `traces` in place, without the GIL.
fn change<T: Float, R: Send>(
    traces: &Untyped<'_>,
    work: impl FnOnce(ArrayViewMutD<'_, T>) -> seismisfit::Result<R> + Send,
) -> PyResult<R> {
    let mut borrowed = typed::<T>(traces)?.try_readwrite()?;
    let view = borrowed.as_array_mut();
    traces.py().detach(|| work(view)).map_err(refused)
}

#[derive(Debug)]
#[pyclass(module = "seismisfit._native")]
pub struct Sums(WaveletSums);

#[pymethods]
impl Sums {
    #[new]
    fn new(samples: usize, dt: f64, frequency: f64) -> PyResult<Self> {
        WaveletSums::new(samples, dt, frequency).map(Self).map_err(refused)
    }

    #[staticmethod]
    fn from_bytes(saved: &[u8]) -> PyResult<Self> {
        WaveletSums::from_bytes(saved).map(Self).map_err(refused)
    }

    fn to_bytes(&self) -> Vec<u8> {
        self.0.to_bytes()
    }

    fn add_shot(
        &mut self,
        predicted: Untyped<'_>,
        observed: Untyped<'_>,
        weights: Weights<'_>,
    ) -> PyResult<()> {
        in_precision_of!(&predicted, T => {
            let (predicted, observed) = (borrow::<T>(&predicted)?, borrow(&observed)?);
            self.0.add_shot(predicted.as_array(), observed.as_array(), slice(&weights)?).map_err(refused)
        })
    }

    fn plus(&self, other: &Self) -> PyResult<Self> {
        let mut sum = self.0.clone();
        sum.add(&other.0).map(|()| Self(sum)).map_err(refused)
    }

    fn filter(&self) -> PyResult<Filter> {
        self.0.filter().map(Filter).map_err(refused)
    }
}

#[derive(Debug)]
#[pyclass(frozen, module = "seismisfit._native")]
pub struct Filter(pub WaveletFilter);

#[pymethods]
impl Filter {
    /// The taps, their lags and `dt`.
    fn fields<'py>(&self, py: Python<'py>) -> (Vector<'py>, Vector<'py>, f64) {
        (
            PyArray1::from_slice(py, self.0.taps()),
            PyArray1::from_vec(py, self.0.lags()),
            self.0.dt(),
        )
    }
}

#[derive(Debug)]
#[pyclass(module = "seismisfit._native")]
pub struct Screening(field::Screening);

#[pymethods]
impl Screening {
    #[new]
    fn new() -> Self {
        Self(field::Screening::new())
    }

    fn add_shot(
        &mut self,
        observed: Untyped<'_>,
        receivers: Option<PyReadonlyArray2<'_, f64>>,
        weights: Weights<'_>,
    ) -> PyResult<()> {
        let receivers = receivers.as_ref().map(|places| places.as_array());
        in_precision_of!(&observed, T => {
            self.0.add_shot(borrow::<T>(&observed)?.as_array(), receivers, slice(&weights)?).map_err(refused)
        })
    }

    fn finish(&mut self) -> Channels {
        Channels(std::mem::take(&mut self.0).finish())
    }
}

#[derive(Debug)]
#[pyclass(frozen, module = "seismisfit._native")]
pub struct Channels(field::Channels);

#[pymethods]
impl Channels {
    fn bad(&self) -> Vec<ChannelFields> {
        channels(&self.0.bad())
    }

    fn mend<'py>(&self, shot: usize, observed: Untyped<'py>) -> PyResult<Vector<'py>> {
        let weights =
            in_precision_of!(&observed, T => change::<T, _>(&observed, |it| self.0.mend(shot, it)));
        Ok(PyArray1::from_vec(observed.py(), weights?))
    }
}

#[pyfunction]
pub fn compare<'py>(
    predicted: Untyped<'py>,
    observed: Untyped<'_>,
    dt: f64,
    frequency: Option<f64>,
) -> PyResult<Fits<'py>> {
    let py = predicted.py();
    let found = in_precision_of!(&predicted, T => {
        let (predicted, observed) = (borrow::<T>(&predicted)?, borrow(&observed)?);
        let (predicted, observed) = (predicted.as_array(), observed.as_array());
        py.detach(|| field::compare(predicted, observed, dt, frequency))
    });
    Ok(fits(py, &found.map_err(refused)?))
}
