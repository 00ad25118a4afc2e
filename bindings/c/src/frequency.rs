//! Misfits of complex spectra, for codes that solve for one frequency at a time.

use std::ffi::{c_char, c_int};

use seismisfit::Sample;
use seismisfit::frequency::{Spectra, from_text};
use seismisfit::num_complex::{Complex, Complex64};

use crate::error::{Result, guard};
use crate::memory::{Array, Layout, checked, required_text, slice};
use crate::shape::Shape;

/// Measures complex spectra, and sets `*value`. `misfit` is "least_squares", "phase", "amplitude",
/// "logarithmic" or "awi", with any options, as in "awi water_level=0.1".
///
/// `shape` is `[shot, receiver, frequency]`, or its last one or two axes. A complex number is its real
/// and then its imaginary part, as in C99 and Fortran. The `frequencies` are complex too, in hertz, and
/// an imaginary part says that both sides are damped. These are optional:
///
/// - `weights` are real, in the shape of the data, and multiply each term. Data of weight 0 are not used.
/// - `source` receives the adjoint source r, for which `dJ = Re sum(conj(r) * dp)`.
/// - `estimate` receives the factor on the source that fits each shot best, as `[shot, frequency]`. If
///   it is given, the predictions are measured times that factor.
///
/// Terms whose amplitude is below `min_amplitude` are left out.
///
/// # Safety
/// `misfit` is a terminated string, the arrays lie as `shape` says, and the outputs can be written.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_measure_spectra_f32(
    misfit: *const c_char,
    shape: *const Shape,
    predicted: *const f32,
    observed: *const f32,
    frequencies: *const f64,
    weights: *const f64,
    min_amplitude: f64,
    value: *mut f64,
    source: *mut f32,
    estimate: *mut f32,
) -> c_int {
    let (data, settings) = ([predicted, observed], (frequencies, weights, min_amplitude));
    guard(|| unsafe { measure(misfit, shape, data, settings, value, [source, estimate]) })
}

/// As `seismisfit_measure_spectra_f32`, in double precision.
///
/// # Safety
/// As there.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_measure_spectra_f64(
    misfit: *const c_char,
    shape: *const Shape,
    predicted: *const f64,
    observed: *const f64,
    frequencies: *const f64,
    weights: *const f64,
    min_amplitude: f64,
    value: *mut f64,
    source: *mut f64,
    estimate: *mut f64,
) -> c_int {
    let (data, settings) = ([predicted, observed], (frequencies, weights, min_amplitude));
    guard(|| unsafe { measure(misfit, shape, data, settings, value, [source, estimate]) })
}

/// # Safety
/// As [`seismisfit_measure_spectra_f32`].
unsafe fn measure<T: Sample>(
    misfit: *const c_char,
    shape: *const Shape,
    [predicted, observed]: [*const T; 2],
    (frequencies, weights, min_amplitude): (*const f64, *const f64, f64),
    value: *mut f64,
    [source, estimate]: [*mut T; 2],
) -> Result {
    let misfit = from_text(unsafe { required_text("misfit", misfit) }?)?;
    let (shape, value) = (unsafe { Shape::read(shape) }?, checked("value", value)?);
    let view = |name, data: *const T| unsafe { shape.view(name, data.cast::<Complex<T>>()) };
    let count = shape.extents()[shape.axes - 1];
    let frequencies = unsafe { slice("frequencies", frequencies.cast::<Complex64>(), count) }?;
    let (predicted, observed) = (view("predicted", predicted)?, view("observed", observed)?);
    let mut spectra = Spectra::new(predicted, observed, frequencies.iter().copied())?
        .with_min_amplitude(min_amplitude);
    if !weights.is_null() {
        spectra = spectra.with_weights(unsafe { shape.view("weights", weights) }?);
    }
    let factors = (!estimate.is_null()).then(|| spectra.estimate_source()).transpose()?;
    let found = if factors.is_some() { spectra.with_estimated_source() } else { spectra }
        .measure(&*misfit)?;

    let outputs = [("source", source, Some(found.adjoint_source)), ("estimate", estimate, factors)];
    for (name, pointer, values) in outputs {
        let Some(values) = values.filter(|_| !pointer.is_null()) else { continue };
        let array = Array::new(name, pointer.cast::<Complex<T>>(), Layout::list(values.len())?)?;
        // SAFETY: the caller vouches that it can be written, and no input is read from here on.
        unsafe { array.write(shape.in_order(values.view())) };
    }
    unsafe { value.write(found.value) };
    Ok(())
}
