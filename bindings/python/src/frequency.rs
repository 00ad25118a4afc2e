//! Misfits of complex spectra, which come here in double precision.

use std::fmt;

use numpy::{Complex64, PyArray1, PyArrayDyn, PyReadonlyArray1};
use pyo3::prelude::*;
use seismisfit::Status;
use seismisfit::frequency::{self, Sign, Spectra, SpectralMisfit};
use seismisfit::ndarray::IxDyn;

use crate::arrays::{Untyped, borrow};
use crate::diagnostics::Vector;
use crate::options::Options;
use crate::refused;

type Complexes<'py> = Bound<'py, PyArrayDyn<Complex64>>;
type List<'py> = PyReadonlyArray1<'py, Complex64>;

/// The predicted and the observed spectra, their frequencies, the weights and `min_amplitude`.
#[derive(FromPyObject)]
pub struct Request<'py>(Untyped<'py>, Untyped<'py>, List<'py>, Option<Untyped<'py>>, f64);

impl Request<'_> {
    /// Does `work` without the GIL.
    fn run<R: Send>(
        self,
        work: impl FnOnce(Spectra<'_, f64, IxDyn>) -> seismisfit::Result<R> + Send,
    ) -> PyResult<R> {
        let Self(predicted, observed, frequencies, weights, min_amplitude) = self;
        let (predicted, observed) = (borrow(&predicted)?, borrow(&observed)?);
        let weights = weights.as_ref().map(borrow::<f64>).transpose()?;
        let frequencies = frequencies.as_array().to_vec();
        let spectra = Spectra::new(predicted.as_array(), observed.as_array(), frequencies);
        let spectra = spectra.map_err(refused)?.with_min_amplitude(min_amplitude);
        let spectra = weights.iter().fold(spectra, |all, it| all.with_weights(it.as_array()));
        predicted.py().detach(|| work(spectra)).map_err(refused)
    }
}

#[pyclass(frozen, module = "seismisfit._native")]
pub struct Spectral(Box<dyn SpectralMisfit>);

impl fmt::Debug for Spectral {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a misfit of spectra")
    }
}

#[pymethods]
impl Spectral {
    #[new]
    fn new(name: &str, options: Options) -> PyResult<Self> {
        frequency::from_options(name, options.iter()).map(Self).map_err(refused)
    }

    /// The value, the adjoint source, and each receiver's value and whether it was skipped.
    fn measure<'py>(
        &self,
        request: Request<'py>,
        estimates_source: bool,
    ) -> PyResult<(f64, Complexes<'py>, Vector<'py>, Bound<'py, PyArray1<bool>>)> {
        let py = request.0.py();
        let found = request.run(|spectra| {
            if estimates_source { spectra.with_estimated_source() } else { spectra }
                .measure(&*self.0)
        })?;
        Ok((
            found.value,
            PyArrayDyn::from_owned_array(py, found.adjoint_source),
            PyArray1::from_vec(py, found.trace_values),
            PyArray1::from_iter(py, found.statuses.iter().map(|&it| it == Status::Skipped)),
        ))
    }
}

#[pyfunction]
pub fn estimate_source(request: Request<'_>) -> PyResult<Complexes<'_>> {
    let py = request.0.py();
    Ok(PyArrayDyn::from_owned_array(py, request.run(|spectra| spectra.estimate_source())?))
}

#[pyfunction]
pub fn transform<'py>(
    traces: Untyped<'py>,
    dt: f64,
    frequencies: List<'_>,
    is_plus: bool,
) -> PyResult<Complexes<'py>> {
    let (py, borrowed) = (traces.py(), borrow::<f64>(&traces)?);
    let (traces, sign) = (borrowed.as_array(), if is_plus { Sign::Plus } else { Sign::Minus });
    let frequencies = frequencies.as_array().to_vec();
    let spectra = py.detach(|| frequency::transform(traces, dt, frequencies, sign));
    Ok(PyArrayDyn::from_owned_array(py, spectra.map_err(refused)?))
}
