//! Borrowing NumPy's arrays.

use numpy::prelude::*;
use numpy::{Element, PyArrayDyn, PyReadonlyArrayDyn, PyUntypedArray};
use pyo3::exceptions::{PyMemoryError, PyValueError};
use pyo3::prelude::*;
use seismisfit::{Misfit, Sample};

/// An array whose precision is not yet known.
pub type Untyped<'py> = Bound<'py, PyUntypedArray>;

/// A misfit of both precisions.
pub trait Both: Misfit<f32> + Misfit<f64> {}
impl<M: Misfit<f32> + Misfit<f64>> Both for M {}

/// A sample that NumPy has too.
pub trait Float: Sample + Element {
    fn misfit(both: &dyn Both) -> &dyn Misfit<Self>;
}

impl Float for f32 {
    fn misfit(both: &dyn Both) -> &dyn Misfit<Self> {
        both
    }
}

impl Float for f64 {
    fn misfit(both: &dyn Both) -> &dyn Misfit<Self> {
        both
    }
}

/// The most axes that the `numpy` crate can view.
const MAX_RANK: usize = 32;

pub fn is_single(array: &Untyped<'_>) -> bool {
    array.is_instance_of::<PyArrayDyn<f32>>()
}

/// Evaluates `$body` with `$type` as the precision of `$array`.
macro_rules! in_precision_of {
    ($array:expr, $type:ident => $body:expr) => {
        if $crate::arrays::is_single($array) {
            type $type = f32;
            $body
        } else {
            type $type = f64;
            $body
        }
    };
}

pub(crate) use in_precision_of;

/// `array` with its type, if it can be viewed in place. The `numpy` crate would view a misaligned
/// array too, and round its strides down to whole samples.
pub fn typed<'a, 'py, T: Element>(
    array: &'a Untyped<'py>,
) -> PyResult<&'a Bound<'py, PyArrayDyn<T>>> {
    let rank = array.ndim();
    if rank > MAX_RANK {
        let message = format!("an array has {rank} axes, over the limit of {MAX_RANK}");
        return Err(PyValueError::new_err(message));
    }
    let mut axes = array.shape().iter().zip(array.strides());
    let whole = axes.all(|(&len, stride)| len < 2 || stride.unsigned_abs() % size_of::<T>() == 0);
    if !(whole && array.is_aligned()) {
        return Err(PyValueError::new_err("an array is not aligned in memory; pass a copy of it"));
    }
    Ok(array.cast()?)
}

pub fn borrow<'py, T: Element>(array: &Untyped<'py>) -> PyResult<PyReadonlyArrayDyn<'py, T>> {
    Ok(typed(array)?.try_readonly()?)
}

/// Refuses a `count` of results that would not fit in memory. A broadcast array can have any size
/// at no cost, and an allocation that fails inside the crate would end the process.
pub fn room_for<Each>(count: usize, what: &str) -> PyResult<()> {
    let room = Vec::<Each>::new().try_reserve_exact(count);
    room.map_err(|_| PyMemoryError::new_err(format!("no room for the results of {count} {what}")))
}
