//! Misfits and operators that are written in Python.

use std::cell::Cell;

use numpy::prelude::*;
use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::call::PyCallArgs;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyList, PyTuple};
use seismisfit::signal::Sampling;
use seismisfit::{
    Describe, Error, Linear, Measurement, Misfit, Operator, Pair, Pairs, Result, Sample, Workspace,
    as_a_shot_of_one,
};

thread_local!(static RAISED: Cell<Option<PyErr>> = const { Cell::new(None) });

/// What Python's code raised on this thread. The crate's error cannot carry it.
pub fn take_exception() -> Option<PyErr> {
    RAISED.take()
}

/// Why Python's code gave no result.
enum Failure {
    Raised(PyErr),
    /// What was wrong with the one that it gave. The crate adds the trace's index.
    Refused(Error),
}

impl From<PyErr> for Failure {
    fn from(exception: PyErr) -> Self {
        Self::Raised(exception)
    }
}

fn attached<R>(call: impl FnOnce(Python<'_>) -> Result<R, Failure>) -> Result<R> {
    Python::attach(call).map_err(|failure| match failure {
        Failure::Refused(error) => error,
        Failure::Raised(exception) => {
            RAISED.set(Some(exception));
            Error::Cancelled
        }
    })
}

/// What a method of a user's object returned.
struct Answer<'py> {
    owner: Bound<'py, PyAny>,
    method: &'static str,
    result: Bound<'py, PyAny>,
}

impl<'py> Answer<'py> {
    fn of(
        owner: &Bound<'py, PyAny>,
        method: &'static str,
        arguments: impl PyCallArgs<'py>,
    ) -> PyResult<Self> {
        Ok(Self { owner: owner.clone(), method, result: owner.call_method1(method, arguments)? })
    }

    fn refuse(&self, what: String) -> Result<(), Failure> {
        let message = format!("{}.{} gave {what}", self.owner.get_type().name()?, self.method);
        Err(Failure::Refused(Error::Custom(message)))
    }

    /// Copies a `part` of the result into `place`, if it is finite and has the `shape` that is due.
    fn copy<T: Sample>(
        &self,
        (name, part): (&str, &Bound<'py, PyAny>),
        shape: &[usize],
        place: &mut [T],
    ) -> Result<(), Failure> {
        // A plain `asarray` would drop a mask.
        let array = part.py().import("numpy.ma")?.call_method1("asarray", (part,))?;
        let (dtype, found) = (array.getattr("dtype")?, array.getattr("shape")?);
        if !"biuf".contains(dtype.getattr("kind")?.extract::<char>()?) {
            return self.refuse(format!("{name} of {dtype}, and not of real numbers"));
        }
        let due = PyTuple::new(part.py(), shape)?;
        if found.ne(&due)? {
            return self.refuse(format!("{name} of shape {found}, and not {due}"));
        }
        let filled =
            array.call_method1("astype", ("float64",))?.call_method1("filled", (f64::NAN,))?;
        let flat: PyReadonlyArray1<'_, f64> = filled.call_method0("ravel")?.extract()?;
        let flat = flat.as_array();
        if let Some(at) = flat.iter().position(|x| !x.is_finite()) {
            let sample = if shape.is_empty() { String::new() } else { format!(" at sample {at}") };
            return self.refuse(format!("{name} that is {}{sample}", flat[at]));
        }
        place.iter_mut().zip(flat).for_each(|(place, &x)| *place = T::of(x));
        Ok(())
    }

    /// Copies the values and the adjoint source of traces of this `shape`.
    fn measured<T: Sample>(
        &self,
        shape: &[usize],
        values: &mut [f64],
        source: &mut [T],
    ) -> Result<(), Failure> {
        let result = &self.result;
        let is_sequence = result.is_instance_of::<PyTuple>() || result.is_instance_of::<PyList>();
        if !is_sequence || result.len()? != 2 {
            let kind = result.get_type().name()?;
            return self.refuse(format!("a {kind}, and not (value, adjoint_source)"));
        }
        self.copy(("a value", &result.get_item(0)?), &shape[..shape.len() - 1], values)?;
        self.copy(("an adjoint source", &result.get_item(1)?), shape, source)
    }
}

fn widened<'py, T: Sample>(py: Python<'py>, samples: &[T]) -> Bound<'py, PyArray1<f64>> {
    PyArray1::from_iter(py, samples.iter().map(|x| x.as_f64()))
}

/// A misfit of one trace at a time or, if it is `COUPLED`, of a shot.
pub struct Foreign<const COUPLED: bool> {
    pub name: String,
    pub is_exact_gradient: bool,
    pub misfit: Py<PyAny>,
}

impl<const COUPLED: bool> Describe for Foreign<COUPLED> {
    fn name(&self) -> &str {
        &self.name
    }

    fn is_exact_gradient(&self) -> bool {
        self.is_exact_gradient
    }

    fn couples_traces(&self) -> bool {
        COUPLED
    }
}

impl<T: Sample> Misfit<T> for Foreign<false> {
    fn compute(
        &self,
        pair: Pair<'_, T>,
        source: Option<&mut [T]>,
        _: &Workspace,
    ) -> Result<Measurement> {
        let mut value = [0.0];
        attached(|py| {
            let arguments =
                (widened(py, pair.predicted()), widened(py, pair.observed()), pair.dt());
            let answer = Answer::of(self.misfit.bind(py), "compute", arguments)?;
            answer.measured(&[pair.samples()], &mut value, source.unwrap_or_default())
        })?;
        Ok(Measurement::new(value[0]))
    }
}

impl<T: Sample> Misfit<T> for Foreign<true> {
    fn compute(
        &self,
        pair: Pair<'_, T>,
        source: Option<&mut [T]>,
        workspace: &Workspace,
    ) -> Result<Measurement> {
        as_a_shot_of_one(self, pair, source, workspace)
    }

    fn compute_coupled(
        &self,
        pairs: Pairs<'_, T>,
        sources: Option<&mut [T]>,
        results: &mut [Measurement],
        workspace: &Workspace,
    ) -> Result<()> {
        let (shape, sources) = ([pairs.traces(), pairs.samples()], sources.unwrap_or_default());
        let mut values = workspace.real::<f64>(shape[0]);
        attached(|py| {
            // A trace that is left out is all zeros, with a weight of 0.
            let silence = workspace.real::<T>(shape[1]);
            let [predicted, observed] = [Pair::predicted, Pair::observed].map(|side| {
                let rows = (0..shape[0]).map(|at| pairs.get(at).map_or(&*silence, |it| side(&it)));
                PyArray1::from_iter(py, rows.flatten().map(|x| x.as_f64())).reshape(shape)
            });
            let weights =
                (0..shape[0]).map(|at| pairs.get(at).map_or(0.0, |_| pairs.weights()[at]));
            let places =
                pairs.places().map(|all| widened(py, all.as_flattened()).reshape([shape[0], 3]));
            let shot = py.import("types")?.call_method0("SimpleNamespace")?;
            shot.setattr("weights", PyArray1::from_iter(py, weights))?;
            shot.setattr("offsets", pairs.offsets().map(|offsets| widened(py, offsets)))?;
            shot.setattr("places", places.transpose()?)?;
            let arguments = (predicted?, observed?, pairs.dt(), shot);
            Answer::of(self.misfit.bind(py), "compute_coupled", arguments)?.measured(
                &shape,
                &mut values,
                sources,
            )
        })?;
        let mut rows = sources.chunks_mut(shape[1]);
        for (trace, (result, &value)) in results.iter_mut().zip(&*values).enumerate() {
            let row = rows.next().unwrap_or_default();
            match pairs.get(trace) {
                Some(_) => *result = Measurement::new(value),
                None => row.fill(T::zero()),
            }
        }
        Ok(())
    }
}

pub struct ForeignOperator {
    components: usize,
    operator: Py<PyAny>,
}

impl ForeignOperator {
    pub fn new(operator: Bound<'_, PyAny>) -> PyResult<Self> {
        if !(operator.hasattr("forward")? && operator.hasattr("transpose")?) {
            let name = operator.get_type().name()?;
            return Err(PyTypeError::new_err(format!(
                "{name} needs the methods forward and transpose"
            )));
        }
        let components =
            operator.getattr_opt("components")?.map_or(Ok(1), |it| it.extract::<i64>())?;
        match usize::try_from(components) {
            Ok(components @ 1..) => Ok(Self { components, operator: operator.unbind() }),
            _ => Err(PyValueError::new_err(format!(
                "components is {components}, but must be at least 1"
            ))),
        }
    }

    /// The shape in which Python has a group of so many `samples` in all: one trace has no rows.
    fn shape(&self, samples: usize) -> Vec<usize> {
        if self.components == 1 {
            vec![samples]
        } else {
            vec![self.components, samples / self.components]
        }
    }

    fn call<T: Sample>(
        &self,
        is_transposed: bool,
        from: &[T],
        to: &mut [T],
        input: Sampling,
    ) -> Result<()> {
        attached(|py| {
            let (operator, traces) =
                (self.operator.bind(py), widened(py, from).reshape(self.shape(from.len()))?);
            let answer = match is_transposed {
                true => Answer::of(operator, "transpose", (traces, input.dt(), input.samples())),
                false => Answer::of(operator, "forward", (traces, input.dt())),
            }?;
            answer.copy(("a trace", &answer.result), &self.shape(to.len()), to)
        })
    }
}

impl Linear for ForeignOperator {
    fn output(&self, input: Sampling) -> Result<Sampling> {
        attached(|py| {
            let Some(output) = self.operator.bind(py).getattr_opt("output")? else {
                return Ok(input);
            };
            let (samples, dt): (i64, f64) =
                output.call1((input.samples(), input.dt()))?.extract()?;
            Sampling::new(samples.try_into().unwrap_or(0), dt).map_err(Failure::Refused)
        })
    }

    fn components(&self) -> usize {
        self.components
    }
}

impl<T: Sample> Operator<T> for ForeignOperator {
    fn forward(&self, input: &[T], output: &mut [T], axis: Sampling, _: &Workspace) -> Result<()> {
        self.call(false, input, output, axis)
    }

    fn transpose(
        &self,
        output: &[T],
        input: &mut [T],
        axis: Sampling,
        _: &Workspace,
    ) -> Result<()> {
        self.call(true, output, input, axis)
    }
}
