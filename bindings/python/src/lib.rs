//! `seismisfit._native`: the crate as the Python package sees it.
//!
//! The package converts arguments and names results. This module borrows the arrays, releases the
//! GIL and calls the crate.

mod arrays;
mod check;
mod diagnostics;
mod field;
mod foreign;
mod gather;
mod interrupt;
mod inverter;
mod joint;
mod misfit;
mod options;
mod recipe;
mod report;
mod step;
mod timing;
mod tools;
mod wave;
mod windows;

use pyo3::exceptions::{PyMemoryError, PyOSError, PyValueError};
use pyo3::prelude::*;

/// Whatever the crate refuses is a bad value, unless it is about memory or a file.
fn refused(error: seismisfit::Error) -> PyErr {
    match error {
        seismisfit::Error::OutOfMemory { .. } => PyMemoryError::new_err(error.to_string()),
        seismisfit::Error::File { .. } => PyOSError::new_err(error.to_string()),
        _ => PyValueError::new_err(error.to_string()),
    }
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use crate::{
        check::{check_function, check_misfit},
        diagnostics::{
            gained, local_filter, matching_filter, multitaper_spectra, recommended_sigma, shift,
            target,
        },
        field::{Channels, Filter, Screening, Sums, compare, point_source},
        inverter::{Check, Run, Setup},
        joint::measure_joint,
        misfit::Handle,
        options::{catalog, describe, validated},
        recipe::recipe,
        step::{Meter, Step},
        timing::seconds_in_rust,
        tools::{Mute, filtered, register, spectrogram},
        wave::{answer, estimate_wavelet, gradient, invert, max_dt, model_error, simulate},
        windows::{reject_windows, select_windows, station_weights, weight_by_error, window_fit},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// Whether this is a build for testing, whose speed says little.
    #[pymodule_export]
    const DEBUG: bool = cfg!(debug_assertions);
}
