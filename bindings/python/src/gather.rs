//! Measuring NumPy arrays as gathers.

use numpy::ndarray::{Axis, IxDyn, RemoveAxis};
use numpy::prelude::*;
use numpy::{Element, PyArrayDyn, PyReadonlyArray1};
use pyo3::prelude::*;
use seismisfit::{Gather, GatherMeasurement, Status, Workspace};

use crate::arrays::{self, Float, Untyped};
use crate::misfit::Handle;
use crate::{interrupt, refused};

/// The most samples in a trace that is measured without a [`Gather`]. It bounds the scratch memory
/// that `WORKSPACE` keeps.
const SHORT_TRACE: usize = 1 << 15;

thread_local!(static WORKSPACE: Workspace = Workspace::new());

/// A gather as the package prepares it, with all its samples of one type.
#[derive(FromPyObject)]
pub struct Request<'py>(
    /// The predicted data.
    Untyped<'py>,
    /// The observed data.
    Untyped<'py>,
    /// The window.
    Option<Untyped<'py>>,
    Settings<'py>,
);

/// `dt`, the time axis, the weights, `min_amplitude`, the number of threads, and where traces are.
pub type Settings<'py> = (f64, usize, List<'py>, f64, Option<usize>, Geometry<'py>);

type List<'py> = Option<PyReadonlyArray1<'py, f64>>;

/// The traces' offsets, and their places end to end.
#[derive(FromPyObject)]
pub struct Geometry<'py>(List<'py>, List<'py>);

impl Geometry<'_> {
    pub fn is_empty(&self) -> bool {
        self.0.is_none() && self.1.is_none()
    }

    pub fn offsets(&self) -> PyResult<Option<&[f64]>> {
        Ok(self.0.as_ref().map(|offsets| offsets.as_slice()).transpose()?)
    }

    pub fn places(&self) -> PyResult<Option<&[[f64; 3]]>> {
        let flat = self.1.as_ref().map(|places| places.as_slice()).transpose()?;
        Ok(flat.map(|flat| flat.as_chunks().0))
    }
}

/// Gives a gather or a joint one the `$settings`, but for their number of threads.
macro_rules! configured {
    ($gather:expr, $settings:expr) => {{
        let (_, axis, weights, min_amplitude, _, geometry) = $settings;
        let gather = $gather.with_time_axis(*axis).with_min_amplitude(*min_amplitude);
        let weights = weights.as_ref().map(|weights| weights.as_slice()).transpose()?;
        let gather = weights.into_iter().fold(gather, |gather, it| gather.with_weights(it));
        let gather =
            geometry.offsets()?.into_iter().fold(gather, |gather, it| gather.with_offsets(it));
        geometry.places()?.into_iter().fold(gather, |gather, it| gather.with_places(it))
    }};
}

pub(crate) use configured;

/// The gather's value, with its adjoint source written into `source` unless that is `None`.
#[pyfunction]
pub fn value(misfit: &Handle, gather: Request<'_>, source: Option<Untyped<'_>>) -> PyResult<f64> {
    Ok(gather.measure(misfit, source.as_ref())?.value)
}

/// As [`value`], with the results of each trace.
#[pyfunction]
pub fn measure<'py>(
    misfit: &Handle,
    gather: Request<'_>,
    source: Untyped<'py>,
) -> PyResult<Summary<'py>> {
    Ok(gather.measure(misfit, Some(&source))?.summary(&source, gather.3.1))
}

impl Request<'_> {
    /// Measures the gather, and writes its adjoint source if there is a place for it.
    fn measure(&self, misfit: &Handle, source: Option<&Untyped<'_>>) -> PyResult<Measured> {
        if arrays::is_single(&self.0) {
            self.measure_as::<f32>(misfit, source)
        } else {
            self.measure_as::<f64>(misfit, source)
        }
    }

    fn measure_as<T: Float>(
        &self,
        misfit: &Handle,
        source: Option<&Untyped<'_>>,
    ) -> PyResult<Measured> {
        let Self(predicted, observed, window, settings) = self;
        let (dt, axis, weights, min_amplitude, threads, geometry) = settings;
        let (py, traces) = (predicted.py(), count_traces(predicted, *axis)?);
        let (predicted, observed) = (arrays::borrow::<T>(predicted)?, arrays::borrow(observed)?);
        let window = window.as_ref().map(arrays::borrow).transpose()?;
        // NumPy gives an empty array strides of zero, which `ndarray` refuses in a mutable view.
        let source = source.filter(|source| !source.is_empty());
        let source = source.map(arrays::typed::<T>).transpose()?;
        let mut source = source.map(|source| source.try_readwrite()).transpose()?;

        // Laying out a gather takes longer than least squares takes to measure one trace.
        if (predicted.ndim() == 1 && observed.ndim() == 1 && predicted.len() <= SHORT_TRACE)
            && (window.is_none()
                && weights.is_none()
                && geometry.is_empty()
                && *min_amplitude == 0.0
                && !misfit.is_foreign())
            && let (Ok(predicted), Ok(observed)) = (predicted.as_slice(), observed.as_slice())
        {
            let source = source.as_mut().map(|source| source.as_slice_mut()).transpose()?;
            let measure = |w: &Workspace| {
                T::misfit(misfit.misfit()).measure_into(predicted, observed, *dt, source, w)
            };
            let one = py.detach(|| WORKSPACE.with(measure)).map_err(refused)?;
            return Ok(Measured {
                value: one.value,
                values: vec![one.value],
                statuses: vec![one.status],
            });
        }

        // Python's code would take turns at the GIL, and may not be safe on other threads.
        let threads = &if misfit.is_foreign() { Some(1) } else { *threads };
        let gather =
            Gather::new(predicted.as_array(), observed.as_array(), *dt).map_err(refused)?;
        let mut gather = configured!(gather, settings).with_threads(threads.unwrap_or(usize::MAX));
        if let Some(window) = &window {
            gather = gather.with_window(window.as_array());
        }
        let source = source.as_mut().map(|source| source.as_array_mut());
        interrupt::run(py, traces > 1 && *threads != Some(1), |watch| match source {
            Some(source) => gather.measure_into(&watch.over(misfit), source),
            None => gather.evaluate(&watch.over(misfit)),
        })
        .map(Measured::from)
    }
}

/// The number of traces, if their results fit in memory.
pub fn count_traces(data: &Untyped<'_>, axis: usize) -> PyResult<usize> {
    let samples = data.shape().get(axis).copied().unwrap_or_default();
    let traces = data.len().checked_div(samples).unwrap_or_default();
    arrays::room_for::<(f64, Status)>(traces, "traces")?;
    Ok(traces)
}

type PerTrace<'py, T> = Bound<'py, PyArrayDyn<T>>;

/// The fields that the package's `Measurement` and `JointTerm` share.
#[derive(IntoPyObject)]
pub struct Summary<'py> {
    value: f64,
    trace_values: PerTrace<'py, f64>,
    skipped: PerTrace<'py, bool>,
    unconverged: PerTrace<'py, bool>,
}

/// What was measured on a gather or on a single trace.
pub struct Measured {
    pub value: f64,
    values: Vec<f64>,
    statuses: Vec<Status>,
}

impl From<GatherMeasurement> for Measured {
    fn from(gather: GatherMeasurement) -> Self {
        Self { value: gather.value, values: gather.trace_values, statuses: gather.statuses }
    }
}

impl Measured {
    /// The results, each shaped like `data` without its `time_axis`.
    pub fn summary<'py>(&self, data: &Untyped<'py>, time_axis: usize) -> Summary<'py> {
        let shape = IxDyn(data.shape()).remove_axis(Axis(time_axis));
        let with = |status| shaped(data.py(), &shape, self.statuses.iter().map(|&s| s == status));
        let trace_values = shaped(data.py(), &shape, self.values.iter().copied());
        let (skipped, unconverged) = (with(Status::Skipped), with(Status::Unconverged));
        Summary { value: self.value, trace_values, skipped, unconverged }
    }
}

fn shaped<'py, T: Element>(
    py: Python<'py>,
    shape: &IxDyn,
    values: impl Iterator<Item = T>,
) -> PerTrace<'py, T> {
    let array = PyArrayDyn::zeros(py, shape.clone(), false);
    if let Ok(slots) = array.readwrite().as_slice_mut() {
        slots.iter_mut().zip(values).for_each(|(slot, value)| *slot = value);
    }
    array
}
