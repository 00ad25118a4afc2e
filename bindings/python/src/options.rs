//! Options by name, to and from Python's values.

use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};
use seismisfit::operator::{Derivative, Detrend, Resample, Rotation};
use seismisfit::options::{Configure, Info, Kind, OptionInfo, Value};
use seismisfit::registration::Registration;
use seismisfit::signal::{Bandpass, Gabor};
use seismisfit::windows::{Limits, Selection};
use seismisfit::{AnyMisfit, Window};

use crate::refused;

/// The entries of a `dict` of options that are not `None`.
pub struct Options(Vec<(String, Value)>);

impl Options {
    pub fn iter(&self) -> impl Iterator<Item = (&str, Value)> {
        self.0.iter().map(|(name, value)| (name.as_str(), value.clone()))
    }

    pub fn build<C: Configure>(&self) -> PyResult<C> {
        C::from_options(self.iter()).map_err(refused)
    }
}

pub fn built(windows: &[Options]) -> PyResult<Vec<Window>> {
    windows.iter().map(Options::build).collect()
}

impl<'py> FromPyObject<'_, 'py> for Options {
    type Error = PyErr;

    fn extract(options: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        let given = options.cast::<PyDict>()?.iter().filter(|(_, value)| !value.is_none());
        let read = |(name, value): (Bound<'py, PyAny>, Bound<'py, PyAny>)| {
            let parsed = (value.extract().map(Value::Flag))
                .or_else(|_| value.extract().map(Value::Choice))
                .or_else(|_| value.extract().map(Value::Number))
                .or_else(|_| value.extract().map(Value::Pairs))
                .map_err(|_| {
                    let message = format!("{name}: {value:?} is not a number, a bool or a string");
                    PyValueError::new_err(message)
                })?;
            Ok((name.extract()?, parsed))
        };
        given.map(read).collect::<PyResult<_>>().map(Self)
    }
}

fn to_python<'py>(py: Python<'py>, value: &Value) -> PyResult<Bound<'py, PyAny>> {
    match value {
        Value::Number(number) => number.into_bound_py_any(py),
        Value::Flag(flag) => flag.into_bound_py_any(py),
        Value::Pairs(pairs) => PyTuple::new(py, pairs)?.into_bound_py_any(py),
        other => other.to_string().into_bound_py_any(py),
    }
}

pub fn to_dict<'py>(py: Python<'py>, options: &[(&str, Value)]) -> PyResult<Bound<'py, PyDict>> {
    let dict = PyDict::new(py);
    for (name, value) in options {
        dict.set_item(name, to_python(py, value)?)?;
    }
    Ok(dict)
}

/// An option's name, doc, Python type, choices with their meanings, range and default, and whether it
/// is required.
type OptionRow<'py> =
    (Text, Text, Text, Vec<(Text, Text)>, Option<String>, Option<Bound<'py, PyAny>>, bool);
/// A type's name, summary, documentation and options.
pub type Description<'py> = (Text, Text, Text, Vec<OptionRow<'py>>);
type Text = &'static str;

fn description<'py>(py: Python<'py>, info: &Info) -> PyResult<Description<'py>> {
    let row = |option: &OptionInfo| {
        let (kind, choices) = match option.kind {
            Kind::Count => ("int", &[][..]),
            Kind::Flag => ("bool", &[][..]),
            Kind::Choice(choices) => ("str", choices),
            Kind::Pairs => ("pairs", &[][..]),
            _ => ("float", &[][..]),
        };
        let default = option.default.as_ref().map(|value| to_python(py, value)).transpose()?;
        let choices = choices.iter().copied().zip(option.meanings.iter().copied()).collect();
        Ok((option.name, option.doc, kind, choices, option.range.clone(), default, option.required))
    };
    Ok((info.name, info.summary, info.doc, info.options.iter().map(row).collect::<PyResult<_>>()?))
}

/// Describes every misfit.
#[pyfunction]
pub fn catalog(py: Python<'_>) -> PyResult<Vec<Description<'_>>> {
    AnyMisfit::catalog().iter().map(|info| description(py, info)).collect()
}

/// Evaluates `$body` with `$type` as the type called `$name`, of those that are not misfits.
macro_rules! with_type {
    ($name:expr, $type:ident => $body:expr) => {
        with_type!($name, $type => $body;
            Bandpass, Derivative, Detrend, Gabor, Limits, Registration, Resample, Rotation, Selection,
            Window
        )
    };
    ($name:expr, $type:ident => $body:expr; $($candidate:ty),+) => {
        $(if $name == <$candidate>::info().name {
            type $type = $candidate;
            $body
        } else)+ {
            Err(PyValueError::new_err(format!("no type is called {}", $name)))
        }
    };
}

/// Describes a type that has options and is not a misfit.
#[pyfunction]
pub fn describe<'py>(py: Python<'py>, name: &str) -> PyResult<Description<'py>> {
    with_type!(name, Type => description(py, &Type::info()))
}

/// Validates the options of such a type, and returns all that have a value.
#[pyfunction]
pub fn validated<'py>(
    py: Python<'py>,
    name: &str,
    options: Options,
) -> PyResult<Bound<'py, PyDict>> {
    with_type!(name, Type => to_dict(py, &options.build::<Type>()?.options()))
}
