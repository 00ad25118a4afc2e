//! Hessian products of a trace or a gather.

use std::ffi::c_int;

use seismisfit::{Hessian, Sample};

use crate::error::{Failure, Result, SEISMISFIT_ERROR_ARGUMENT, guard};
use crate::measure::{GatherSettings, Inputs, on_threads};
use crate::memory::{Array, apart, reference};
use crate::misfit::Handle;

/// The derivative of the adjoint source.
pub const SEISMISFIT_HESSIAN_EXACT: c_int = 0;
/// Its Gauss-Newton part, which is never negative.
pub const SEISMISFIT_HESSIAN_GAUSS_NEWTON: c_int = 1;

/// Writes into `product` the change of one pair's adjoint source along `direction`. `kind` is
/// SEISMISFIT_HESSIAN_EXACT or SEISMISFIT_HESSIAN_GAUSS_NEWTON. The work is done in `double`. A misfit
/// that is not an exact gradient is refused.
///
/// # Safety
/// `misfit` has not been freed, each array has `samples` elements, and `product` can be written.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_hessian_product_f32(
    misfit: *const Handle,
    predicted: *const f32,
    observed: *const f32,
    direction: *const f32,
    samples: usize,
    dt: f64,
    kind: c_int,
    product: *mut f32,
) -> c_int {
    guard(|| unsafe {
        of_trace(misfit, [predicted, observed, direction], (samples, dt), kind, product)
    })
}

/// As `seismisfit_hessian_product_f32`, for traces of `double`.
///
/// # Safety
/// As there.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_hessian_product_f64(
    misfit: *const Handle,
    predicted: *const f64,
    observed: *const f64,
    direction: *const f64,
    samples: usize,
    dt: f64,
    kind: c_int,
    product: *mut f64,
) -> c_int {
    guard(|| unsafe {
        of_trace(misfit, [predicted, observed, direction], (samples, dt), kind, product)
    })
}

/// As `seismisfit_hessian_product_f32`, for a gather. The optional `window` and `weights` are those
/// of `seismisfit_measure_gather_f32`. `product` may not lie within the addresses that another array
/// spans, and what lies between its samples is left alone.
///
/// # Safety
/// `misfit` has not been freed. `weights` has one element for each trace, and the other arrays all
/// lie as `gather` says.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_hessian_product_gather_f32(
    misfit: *const Handle,
    gather: *const GatherSettings,
    predicted: *const f32,
    observed: *const f32,
    direction: *const f32,
    window: *const f32,
    weights: *const f64,
    kind: c_int,
    product: *mut f32,
) -> c_int {
    guard(|| unsafe {
        let inputs =
            Inputs::new(*reference("gather", gather)?, [predicted, observed, window], weights)?;
        of_gather(misfit, inputs, direction, kind, product)
    })
}

/// As `seismisfit_hessian_product_gather_f32`, for traces of `double`.
///
/// # Safety
/// As there.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_hessian_product_gather_f64(
    misfit: *const Handle,
    gather: *const GatherSettings,
    predicted: *const f64,
    observed: *const f64,
    direction: *const f64,
    window: *const f64,
    weights: *const f64,
    kind: c_int,
    product: *mut f64,
) -> c_int {
    guard(|| unsafe {
        let inputs =
            Inputs::new(*reference("gather", gather)?, [predicted, observed, window], weights)?;
        of_gather(misfit, inputs, direction, kind, product)
    })
}

/// # Safety
/// As [`seismisfit_hessian_product_f32`].
unsafe fn of_trace<T: Sample>(
    misfit: *const Handle,
    [predicted, observed, direction]: [*const T; 3],
    (samples, dt): (usize, f64),
    kind: c_int,
    product: *mut T,
) -> Result {
    let one = GatherSettings { traces: 1, samples, sample_stride: 1, dt, ..Default::default() };
    let inputs = Inputs::new(one, [predicted, observed, std::ptr::null()], std::ptr::null())?;
    unsafe { of_gather(misfit, inputs, direction, kind, product) }
}

/// # Safety
/// As [`seismisfit_hessian_product_gather_f32`].
unsafe fn of_gather<T: Sample>(
    misfit: *const Handle,
    inputs: Inputs<T>,
    direction: *const T,
    kind: c_int,
    product: *mut T,
) -> Result {
    let misfit = &unsafe { reference("misfit", misfit) }?.misfit;
    let kind = match kind {
        SEISMISFIT_HESSIAN_EXACT => Hessian::Exact,
        SEISMISFIT_HESSIAN_GAUSS_NEWTON => Hessian::GaussNewton,
        _ => {
            let message = format!(
                "kind is {kind}, but must be SEISMISFIT_HESSIAN_EXACT or SEISMISFIT_HESSIAN_GAUSS_NEWTON"
            );
            return Err(Failure(SEISMISFIT_ERROR_ARGUMENT, message));
        }
    };
    let direction = Array::new("direction", direction, inputs.layout)?;
    let product = Array::new("product", product, inputs.layout)?;
    let others = [&inputs.regions()[..], &[Some(direction.region())]].concat();
    apart(&[Some(product.region())], &others)?;

    // SAFETY: the caller vouches that the arrays exist, and the one that is written lies apart.
    let (gather, threads) = unsafe { inputs.gather() }?;
    let direction = unsafe { direction.raw_view().deref_into_view() };
    let product = unsafe { product.raw_view().deref_into_view_mut() };
    Ok(on_threads(threads, || gather.hessian_product_into(misfit, direction, kind, product))??)
}
