//! The data side of the joint misfit.

use numpy::PyArrayDyn;
use pyo3::prelude::*;
use seismisfit::joint::{JointGather, Separation};

use crate::arrays::{self, Float, Untyped};
use crate::gather::{self, Settings, Summary, configured};
use crate::misfit::Handle;
use crate::tools::Mute;
use crate::{interrupt, refused};

/// The misfit and the weight of the diving waves or of the reflections.
type Term<'py> = (Bound<'py, Handle>, f64);

/// What tells the two apart.
#[derive(FromPyObject)]
pub enum Divide<'py> {
    #[pyo3(transparent)]
    Line(Bound<'py, Mute>),
    Windows(Untyped<'py>, Untyped<'py>),
}

/// The fields of the package's `JointMeasurement`.
#[derive(IntoPyObject)]
pub struct Measured<'py> {
    value: f64,
    full_source: Bound<'py, PyAny>,
    background_source: Bound<'py, PyAny>,
    diving: Summary<'py>,
    reflected: Summary<'py>,
}

/// Measures the background, full and observed `data`.
#[pyfunction]
pub fn measure_joint<'py>(
    terms: [Term<'py>; 2],
    divide: Divide<'py>,
    data: [Untyped<'py>; 3],
    settings: Settings<'py>,
) -> PyResult<Measured<'py>> {
    let measure = if arrays::is_single(&data[0]) { measure_as::<f32> } else { measure_as::<f64> };
    measure(&terms, &divide, &data, &settings)
}

fn measure_as<'py, T: Float>(
    [diving, reflected]: &[Term<'py>; 2],
    divide: &Divide<'py>,
    data: &[Untyped<'py>; 3],
    settings @ (dt, axis, _, _, threads, geometry): &Settings<'py>,
) -> PyResult<Measured<'py>> {
    let (py, traces) = (data[0].py(), gather::count_traces(&data[0], *axis)?);
    let [background, full, observed] = data.each_ref().map(arrays::borrow::<T>);
    let (background, full, observed) = (background?, full?, observed?);
    let windows;
    let separation = match divide {
        Divide::Line(line) => {
            Separation::by_offset(&line.get().0, geometry.offsets()?.unwrap_or_default())
        }
        Divide::Windows(early, late) => {
            windows = [arrays::borrow(early)?, arrays::borrow(late)?];
            Separation::by_windows(windows[0].as_array(), windows[1].as_array())
        }
    };
    let separation = separation.with_term_weights(diving.1, reflected.1).map_err(refused)?;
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

    let [diving, reflected] = [measured.diving, measured.reflected]
        .map(|term| gather::Measured::from(term).summary(&data[0], *axis));
    let [full_source, background_source] = [measured.full_source, measured.background_source]
        .map(|source| PyArrayDyn::from_owned_array(py, source).into_any());
    Ok(Measured { value: measured.value, full_source, background_source, diving, reflected })
}
