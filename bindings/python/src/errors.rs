//! The crate's errors as Python's exceptions.

use pyo3::exceptions::{PyMemoryError, PyOSError, PyValueError};
use pyo3::prelude::*;

/// Whatever the crate refuses is a bad value, unless it is about memory or a file.
pub fn refused(error: seismisfit::Error) -> PyErr {
    match error {
        seismisfit::Error::OutOfMemory { .. } => PyMemoryError::new_err(error.to_string()),
        seismisfit::Error::File { .. } => PyOSError::new_err(error.to_string()),
        _ => PyValueError::new_err(error.to_string()),
    }
}
