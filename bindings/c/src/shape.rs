//! The caller's dense arrays of one to three axes, in either order.

use seismisfit::ndarray::{ArrayViewD, IxDyn, ShapeBuilder};

use crate::error::{Failure, Result, SEISMISFIT_ERROR_SHAPE};
use crate::memory::{Array, Layout, reference};

/// The shape of an array with no gaps. A model's axes have depth first. A shot's are receiver and
/// time, or component, receiver and time. Its layout will never change.
#[derive(Debug, Clone, Copy)]
#[repr(C)]
pub struct Shape {
    /// The number of axes, from 1 to 3.
    pub axes: usize,
    /// The length of each.
    pub extents: [usize; 3],
    /// Whether neighbours along the first axis are neighbours in memory, as in a model `[x][z]` or a
    /// shot `[time][receiver]`. If not, those along the last are.
    pub is_column_major: bool,
}

impl Shape {
    /// # Safety
    /// As [`reference`].
    pub(crate) unsafe fn read(shape: *const Self) -> Result<Self> {
        let shape = *unsafe { reference("shape", shape) }?;
        if (1..=3).contains(&shape.axes) {
            return Ok(shape);
        }
        let message = format!("an array has {} axes, but must have from 1 to 3", shape.axes);
        Err(Failure(SEISMISFIT_ERROR_SHAPE, message))
    }

    pub(crate) fn extents(&self) -> &[usize] {
        &self.extents[..self.axes]
    }

    pub(crate) fn array<T>(&self, name: &'static str, pointer: *const T) -> Result<Array<T>> {
        let count = self.extents().iter().try_fold(1, |count, &it| it.checked_mul(count));
        let layout = count.and_then(|count| Layout::list(count).ok());
        Array::new(name, pointer, layout.ok_or_else(|| self.too_large(name))?)
    }

    /// # Safety
    /// `pointer` is null, or points to an array of this shape that nothing changes during `'a`.
    pub(crate) unsafe fn view<'a, T>(
        &self,
        name: &'static str,
        pointer: *const T,
    ) -> Result<ArrayViewD<'a, T>> {
        let elements = unsafe { self.array(name, pointer)?.as_slice().as_ref() };
        ArrayViewD::from_shape(IxDyn(self.extents()).set_f(self.is_column_major), elements)
            .map_err(|_| self.too_large(name))
    }

    /// The elements of `values`, in the order in which the caller's array holds them.
    pub(crate) fn in_order<'a, T: Copy>(
        &self,
        values: ArrayViewD<'a, T>,
    ) -> impl Iterator<Item = T> + use<'a, T> {
        (if self.is_column_major { values.reversed_axes() } else { values }).into_iter().copied()
    }

    fn too_large(&self, name: &str) -> Failure {
        let message =
            format!("{name} has shape {:?}, which does not fit in memory", self.extents());
        Failure(SEISMISFIT_ERROR_SHAPE, message)
    }
}
