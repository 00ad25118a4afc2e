//! `seismisfit._native`: the crate as the Python package sees it.
//!
//! The package converts arguments and names results. This module borrows the arrays, releases the
//! GIL and calls the crate.

mod arrays;
mod check;
mod diagnostics;
mod errors;
mod field;
mod foreign;
mod frequency;
mod gather;
mod interrupt;
mod inverter;
mod joint;
mod misfit;
mod operator;
mod options;
mod recipe;
mod report;
mod step;
mod text;
mod timing;
mod tools;
mod wave;
mod windows;

use errors::refused;
use pyo3::prelude::*;

#[pymodule]
mod _native {
    #[pymodule_export]
    use crate::{
        check::{check_complex, check_function, check_misfit},
        diagnostics::{
            gained, local_filter, matching_filter, multitaper_spectra, recommended_sigma, shift,
            target,
        },
        field::{Channels, Filter, Screening, Sums, compare},
        frequency::{Spectral, estimate_source, transform},
        gather::{hessian_product, measure, value},
        inverter::{Check, Run, Setup},
        joint::measure_joint,
        misfit::Handle,
        operator::Steps,
        options::{catalog, describe, validated},
        recipe::recipe,
        step::{Meter, Step},
        text::{lines_of, plain_rows},
        timing::seconds_in_rust,
        tools::{Mute, register, spectrogram},
        wave::{answer, estimate_wavelet, gradient, invert, max_dt, model_error, simulate},
        windows::{reject_windows, select_windows, station_weights, weight_by_error, window_fit},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// Whether this is a build for testing, whose speed says little.
    #[pymodule_export]
    const DEBUG: bool = cfg!(debug_assertions);
}
