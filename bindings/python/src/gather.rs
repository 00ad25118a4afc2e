//! Measuring NumPy arrays as gathers.

use numpy::ndarray::{Axis, IxDyn, RemoveAxis};
use numpy::prelude::*;
use numpy::{Element, PyArrayDyn, PyReadonlyArray1, PyReadwriteArrayDyn};
use pyo3::prelude::*;
use seismisfit::{Gather, GatherMeasurement, Hessian, Status, Workspace};

use crate::arrays::{self, Float, Untyped};
use crate::interrupt::Watched;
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

/// Writes the gather's Hessian product along the first of `arrays` into the second.
#[pyfunction]
pub fn hessian_product(
    misfit: &Handle,
    gather: Request<'_>,
    arrays: [Untyped<'_>; 2],
    is_exact: bool,
) -> PyResult<()> {
    let kind = if is_exact { Hessian::Exact } else { Hessian::GaussNewton };
    arrays::in_precision_of!(&gather.0, T => gather.multiply::<T>(misfit, &arrays, kind))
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
        let (dt, _, weights, min_amplitude, _, geometry) = settings;
        let py = predicted.py();
        let (predicted, observed) = (arrays::borrow::<T>(predicted)?, arrays::borrow(observed)?);
        let mut source = source.map(writable::<T>).transpose()?.flatten();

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

        let source = source.as_mut().map(|source| source.as_array_mut());
        self.run(misfit, |gather, misfit| match source {
            Some(source) => gather.measure_into(misfit, source),
            None => gather.evaluate(misfit),
        })
        .map(Measured::from)
    }

    fn multiply<T: Float>(
        &self,
        misfit: &Handle,
        [direction, product]: &[Untyped<'_>; 2],
        kind: Hessian,
    ) -> PyResult<()> {
        let (direction, mut product) = (arrays::borrow::<T>(direction)?, writable(product)?);
        let (direction, product) =
            (direction.as_array(), product.as_mut().map(|it| it.as_array_mut()));
        self.run(misfit, |gather, misfit| match product {
            Some(product) => gather.hessian_product_into(misfit, direction, kind, product),
            None => gather.hessian_product(misfit, direction, kind).map(drop),
        })
    }

    /// Runs `work` on the gather, without the GIL.
    fn run<T: Float, R: Send>(
        &self,
        misfit: &Handle,
        work: impl FnOnce(&Gather<'_, T, IxDyn>, &Watched<'_>) -> seismisfit::Result<R> + Send,
    ) -> PyResult<R> {
        let Self(predicted, observed, window, settings) = self;
        let (dt, axis, _, _, threads, _) = settings;
        let (py, traces) = (predicted.py(), count_traces(predicted, *axis)?);
        let (predicted, observed) = (arrays::borrow::<T>(predicted)?, arrays::borrow(observed)?);
        let window = window.as_ref().map(arrays::borrow).transpose()?;
        // Python's code would take turns at the GIL, and may not be safe on other threads.
        let threads = &if misfit.is_foreign() { Some(1) } else { *threads };
        let gather =
            Gather::new(predicted.as_array(), observed.as_array(), *dt).map_err(refused)?;
        let mut gather = configured!(gather, settings).with_threads(threads.unwrap_or(usize::MAX));
        if let Some(window) = &window {
            gather = gather.with_window(window.as_array());
        }
        let is_parallel = traces > 1 && *threads != Some(1);
        interrupt::run(py, is_parallel, |watch| work(&gather, &watch.over(misfit)))
    }
}

/// A place for results, unless it is empty. NumPy gives an empty array strides of zero, which
/// `ndarray` refuses in a mutable view.
fn writable<'py, T: Float>(array: &Untyped<'py>) -> PyResult<Option<PyReadwriteArrayDyn<'py, T>>> {
    (!array.is_empty()).then(|| Ok(arrays::typed::<T>(array)?.try_readwrite()?)).transpose()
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
