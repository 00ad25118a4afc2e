//! The Rust side of the benchmark of Python's overhead. It is here so that both sides run the same
//! machine code on the same arrays.

use std::hint::black_box;
use std::time::Instant;

use numpy::ndarray::Ix2;
use pyo3::prelude::*;
use seismisfit::{Gather, Misfit};

use crate::arrays::{self, Untyped};
use crate::misfit::Handle;
use crate::refused;

/// The mean time of the call that a Rust user makes for a gather or for one trace, on one thread.
#[pyfunction]
pub fn seconds_in_rust(
    misfit: &Handle,
    predicted: Untyped<'_>,
    observed: Untyped<'_>,
    dt: f64,
    rounds: u32,
) -> PyResult<f64> {
    let (predicted, observed) = (arrays::borrow::<f32>(&predicted)?, arrays::borrow(&observed)?);
    let (traces, arrays) = (
        [predicted.as_slice()?, observed.as_slice()?],
        [&predicted, &observed].map(|array| array.as_array().into_dimensionality::<Ix2>().ok()),
    );
    let call = || match arrays {
        [Some(predicted), Some(observed)] => Gather::new(predicted, observed, dt)
            .and_then(|gather| gather.with_threads(1).measure(&misfit.native))
            .map(|result| drop(black_box(result))),
        _ => misfit.native.adjoint_source(traces[0], traces[1], dt).map(|r| drop(black_box(r))),
    };
    let start = Instant::now();
    (0..rounds).try_for_each(|_| call()).map_err(refused)?;
    Ok(start.elapsed().as_secs_f64() / f64::from(rounds))
}
