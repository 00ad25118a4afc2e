//! The data side of the joint misfit.

use numpy::PyArrayDyn;
use pyo3::prelude::*;
use seismisfit::joint::{JointGather, Separation};

use crate::arrays::{self, Float, Untyped};
use crate::gather::{self, Settings, Summary, configured};
use crate::misfit::Handle;
use crate::{interrupt, refused};

/// The misfit, window and weight of the diving waves or of the reflections.
type Term<'py> = (Bound<'py, Handle>, Untyped<'py>, f64);

/// The value, the full and the background source, and the results of the two terms.
type Measured<'py> = (f64, [Bound<'py, PyAny>; 2], [Summary<'py>; 2]);

/// Measures the background, full and observed `data`.
#[pyfunction]
pub fn measure_joint<'py>(
    terms: [Term<'py>; 2],
    data: [Untyped<'py>; 3],
    settings: Settings<'py>,
) -> PyResult<Measured<'py>> {
    let measure = if arrays::is_single(&data[0]) { measure_as::<f32> } else { measure_as::<f64> };
    measure(&terms, &data, &settings)
}

fn measure_as<'py, T: Float>(
    [diving, reflected]: &[Term<'py>; 2],
    data: &[Untyped<'py>; 3],
    settings @ (dt, axis, _, _, threads, _): &Settings<'py>,
) -> PyResult<Measured<'py>> {
    let (py, traces) = (data[0].py(), gather::count_traces(&data[0], *axis)?);
    let [background, full, observed] = data.each_ref().map(arrays::borrow::<T>);
    let (background, full, observed) = (background?, full?, observed?);
    let windows = [arrays::borrow(&diving.1)?, arrays::borrow(&reflected.1)?];

    let separation = Separation::by_windows(windows[0].as_array(), windows[1].as_array())
        .with_term_weights(diving.2, reflected.2)
        .map_err(refused)?;
    let gather = JointGather::new(
        background.as_array(),
        full.as_array(),
        observed.as_array(),
        *dt,
        separation,
    )
    .map_err(refused)?;
    let gather = configured!(gather, settings).with_threads(threads.unwrap_or(usize::MAX));
    let misfits = [diving.0.get(), reflected.0.get()];
    let measured = interrupt::run(py, traces > 1 && *threads != Some(1), |watch| {
        gather.measure(&watch.over(misfits[0]), &watch.over(misfits[1]))
    })?;

    let terms = [measured.diving, measured.reflected]
        .map(|term| gather::Measured::from(term).summary(&data[0], *axis));
    let sources = [measured.full_source, measured.background_source]
        .map(|source| PyArrayDyn::from_owned_array(py, source).into_any());
    Ok((measured.value, sources, terms))
}
