//! Misfits and operators that are written in Python.

use std::cell::Cell;

use numpy::prelude::*;
use numpy::{PyArray1, PyReadonlyArrayDyn};
use pyo3::prelude::*;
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

fn attached<R>(call: impl FnOnce(Python<'_>) -> PyResult<Result<R>>) -> Result<R> {
    Python::attach(call).unwrap_or_else(|exception| {
        RAISED.set(Some(exception));
        Err(Error::Cancelled)
    })
}

#[derive(FromPyObject)]
enum Answer<'py> {
    /// What was wrong with the result.
    #[pyo3(transparent)]
    Refused(String),
    /// Arrays of the shapes that were due.
    #[pyo3(transparent)]
    Given(Vec<PyReadonlyArrayDyn<'py, f64>>),
}

/// Copies the arrays of an [`Answer`] into `values`, unless that is empty, and into `samples`.
fn deliver<T: Sample>(
    answer: &Bound<'_, PyAny>,
    values: &mut [f64],
    samples: &mut [T],
) -> PyResult<Result<()>> {
    fn copy<T: Sample>(from: Option<&PyReadonlyArrayDyn<'_, f64>>, to: &mut [T]) {
        let from = from.into_iter().flat_map(|array| array.as_array());
        to.iter_mut().zip(from).for_each(|(to, &from)| *to = T::of(from));
    }
    Ok(match answer.extract()? {
        Answer::Refused(fault) => Err(Error::Custom(fault)),
        Answer::Given(arrays) => {
            copy(arrays.first(), values);
            copy(arrays.last(), samples);
            Ok(())
        }
    })
}

fn widened<'py, T: Sample>(py: Python<'py>, samples: &[T]) -> Bound<'py, PyArray1<f64>> {
    PyArray1::from_iter(py, samples.iter().map(|x| x.as_f64()))
}

/// A misfit of one trace at a time or, if it is `COUPLED`, of a shot.
pub struct Foreign<const COUPLED: bool> {
    pub name: String,
    pub is_exact_gradient: bool,
    /// Takes both sides and `dt`, and for a shot its weights, offsets and places. It gives an [`Answer`].
    pub compute: Py<PyAny>,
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
            deliver(
                &self.compute.bind(py).call1(arguments)?,
                &mut value,
                source.unwrap_or_default(),
            )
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
            let offsets = pairs.offsets().map(|offsets| widened(py, offsets));
            let shot = (PyArray1::from_iter(py, weights), offsets, places.transpose()?);
            let answer = self.compute.bind(py).call1((predicted?, observed?, pairs.dt(), shot))?;
            deliver(&answer, &mut values, sources)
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
    pub components: usize,
    /// Takes the samples and `dt` of the input, and gives those of the output.
    pub output: Py<PyAny>,
    /// Takes whether to transpose, the traces, the input's `dt` and the samples in a trace of the
    /// result. It gives an [`Answer`].
    pub step: Py<PyAny>,
}

impl ForeignOperator {
    fn call<T: Sample>(
        &self,
        is_transposed: bool,
        from: &[T],
        to: &mut [T],
        dt: f64,
    ) -> Result<()> {
        attached(|py| {
            let arguments = (is_transposed, widened(py, from), dt, to.len() / self.components);
            deliver(&self.step.bind(py).call1(arguments)?, &mut [], to)
        })
    }
}

impl Linear for ForeignOperator {
    fn output(&self, input: Sampling) -> Result<Sampling> {
        attached(|py| {
            let found = self.output.bind(py).call1((input.samples(), input.dt()))?;
            let (samples, dt): (i64, f64) = found.extract()?;
            Ok(Sampling::new(samples.try_into().unwrap_or(0), dt))
        })
    }

    fn components(&self) -> usize {
        self.components
    }
}

impl<T: Sample> Operator<T> for ForeignOperator {
    fn forward(&self, input: &[T], output: &mut [T], axis: Sampling, _: &Workspace) -> Result<()> {
        self.call(false, input, output, axis.dt())
    }

    fn transpose(
        &self,
        output: &[T],
        input: &mut [T],
        axis: Sampling,
        _: &Workspace,
    ) -> Result<()> {
        self.call(true, output, input, axis.dt())
    }
}
