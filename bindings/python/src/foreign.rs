//! A misfit that is written in Python.

use std::cell::Cell;

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use seismisfit::{Describe, Error, Measurement, Misfit, Pair, Sample, Workspace};

thread_local!(static RAISED: Cell<Option<PyErr>> = const { Cell::new(None) });

/// What a misfit raised on this thread. The crate's error cannot carry it.
pub fn take_exception() -> Option<PyErr> {
    RAISED.take()
}

pub struct Foreign {
    pub name: String,
    pub is_exact_gradient: bool,
    /// Takes two traces and `dt`, and gives an [`Answer`].
    pub compute: Py<PyAny>,
}

#[derive(FromPyObject)]
enum Answer<'py> {
    /// The value, and a source that is as long as the traces.
    Measured(f64, PyReadonlyArray1<'py, f64>),
    /// What was wrong with the result.
    #[pyo3(transparent)]
    Refused(String),
}

impl Describe for Foreign {
    fn name(&self) -> &str {
        &self.name
    }

    fn is_exact_gradient(&self) -> bool {
        self.is_exact_gradient
    }
}

impl<T: Sample> Misfit<T> for Foreign {
    fn compute(
        &self,
        pair: Pair<'_, T>,
        source: Option<&mut [T]>,
        _: &Workspace,
    ) -> seismisfit::Result<Measurement> {
        let call = |py: Python<'_>| -> PyResult<_> {
            let copy = |trace: &[T]| PyArray1::from_iter(py, trace.iter().map(|x| x.as_f64()));
            let arguments = (copy(pair.predicted()), copy(pair.observed()), pair.dt());
            Ok(match self.compute.bind(py).call1(arguments)?.extract()? {
                Answer::Measured(value, found) => {
                    let samples = source.unwrap_or_default().iter_mut().zip(found.as_array());
                    samples.for_each(|(sample, &found)| *sample = T::of(found));
                    Ok(Measurement::new(value))
                }
                Answer::Refused(fault) => Err(Error::Custom(fault)),
            })
        };
        Python::attach(call).unwrap_or_else(|exception| {
            RAISED.set(Some(exception));
            Err(Error::Cancelled)
        })
    }
}
