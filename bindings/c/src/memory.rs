//! Checking the caller's pointers and strides, and turning them into references.

use std::borrow::Cow;
use std::ffi::{CStr, c_char, c_int};
use std::ops::Range;
use std::ptr::NonNull;

use seismisfit::ndarray::{Axis, Ix2, RawArrayViewMut, ShapeBuilder};

use crate::error::{
    Failure, Result, SEISMISFIT_ERROR_ARGUMENT, SEISMISFIT_ERROR_POINTER, SEISMISFIT_ERROR_SHAPE,
    guard,
};

/// Refuses a pointer that is null or misaligned.
pub(crate) fn checked<T>(name: &str, pointer: *const T) -> Result<NonNull<T>> {
    let fault = match NonNull::new(pointer.cast_mut()) {
        Some(pointer) if pointer.is_aligned() => return Ok(pointer),
        Some(_) => "is not aligned for its type",
        None => "is a null pointer",
    };
    Err(Failure(SEISMISFIT_ERROR_POINTER, format!("{name} {fault}")))
}

/// # Safety
/// `pointer` is null, or points to a `T` that nothing changes during `'a`.
pub(crate) unsafe fn reference<'a, T>(name: &str, pointer: *const T) -> Result<&'a T> {
    Ok(unsafe { checked(name, pointer)?.as_ref() })
}

/// # Safety
/// `pointer` is null, or points to a terminated string that nothing changes during `'a`.
pub(crate) unsafe fn text<'a>(name: &str, pointer: *const c_char) -> Result<Cow<'a, str>> {
    Ok(unsafe { CStr::from_ptr(checked(name, pointer)?.as_ptr()) }.to_string_lossy())
}

/// As [`text`], but a null pointer or an empty string is no text. Nothing is replaced, because a
/// file's name would then be another's.
///
/// # Safety
/// As [`text`].
pub(crate) unsafe fn optional_text<'a>(
    name: &str,
    pointer: *const c_char,
) -> Result<Option<&'a str>> {
    let text = if pointer.is_null() { c"" } else { unsafe { CStr::from_ptr(pointer) } };
    let refuse = |_| Failure(SEISMISFIT_ERROR_ARGUMENT, format!("{name} is not UTF-8"));
    Ok(Some(text.to_str().map_err(refuse)?).filter(|text| !text.is_empty()))
}

/// As [`optional_text`], but there must be some.
///
/// # Safety
/// As [`text`].
pub(crate) unsafe fn required_text<'a>(name: &str, pointer: *const c_char) -> Result<&'a str> {
    unsafe { optional_text(name, checked(name, pointer)?.as_ptr()) }?
        .ok_or_else(|| Failure(SEISMISFIT_ERROR_ARGUMENT, format!("{name} is empty")))
}

/// As [`reference`], but a null pointer is no value.
///
/// # Safety
/// As [`reference`].
pub(crate) unsafe fn optional<'a, T>(name: &str, pointer: *const T) -> Result<Option<&'a T>> {
    (!pointer.is_null()).then(|| unsafe { reference(name, pointer) }).transpose()
}

/// # Safety
/// `pointer` is null, or points to a `T` that nothing else uses during `'a`.
pub(crate) unsafe fn exclusive<'a, T>(name: &str, pointer: *mut T) -> Result<&'a mut T> {
    Ok(unsafe { checked(name, pointer)?.as_mut() })
}

/// # Safety
/// `pointer` is null, or points to `length` elements that nothing changes during `'a`.
pub(crate) unsafe fn slice<'a, T>(
    name: &'static str,
    pointer: *const T,
    length: usize,
) -> Result<&'a [T]> {
    Ok(unsafe { Array::new(name, pointer, Layout::list(length)?)?.as_slice().as_ref() })
}

/// Gives the caller what `make` makes, or null.
///
/// # Safety
/// `result` is null or can be written.
pub(crate) unsafe fn hand_over<T>(result: *mut *mut T, make: impl FnOnce() -> Result<T>) -> c_int {
    let mut made = std::ptr::null_mut();
    let code = guard(|| {
        checked("result", result)?;
        made = Box::into_raw(Box::new(make()?));
        Ok(())
    });
    // Written last, because `result` may be one of the terms of a sum.
    if let Ok(result) = checked("result", result) {
        unsafe { result.write(made) };
    }
    code
}

/// Frees what [`hand_over`] gave, or nothing if that is null.
///
/// # Safety
/// It is not in use, and has not been freed.
pub(crate) unsafe fn take_back<T>(handle: *mut T) {
    if !handle.is_null() {
        drop(unsafe { Box::from_raw(handle) });
    }
}

/// Where the elements of a two-dimensional array lie. No two lie in one place.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Layout {
    shape: [usize; 2],
    strides: [isize; 2],
    /// Elements from the lowest address up to element `[0, 0]`.
    before: usize,
    /// Elements from the lowest address to just past the highest.
    span: usize,
}

impl Layout {
    /// `length` neighbouring elements.
    pub fn list(length: usize) -> Result<Self> {
        Self::new([1, length], [0, 1])
    }

    /// The layout of `[traces, samples]`.
    pub fn new(shape: [usize; 2], strides: [isize; 2]) -> Result<Self> {
        let refuse = |fault: &str| {
            let ([traces, samples], [trace_stride, sample_stride]) = (shape, strides);
            let message = format!(
                "{traces} traces of {samples} samples, with trace_stride {trace_stride} and \
                 sample_stride {sample_stride}, {fault}"
            );
            Failure(SEISMISFIT_ERROR_SHAPE, message)
        };
        // A stride that is never taken may be anything.
        let empty = shape.contains(&0);
        let strides = [0, 1].map(|axis| if empty || shape[axis] == 1 { 0 } else { strides[axis] });
        let steps = strides.map(isize::unsigned_abs);
        let reach = [0, 1].map(|axis| steps[axis].saturating_mul(shape[axis].saturating_sub(1)));
        let span = reach[0].saturating_add(reach[1]).saturating_add(usize::from(!empty));
        if isize::try_from(span.max(shape[0]).max(shape[1])).is_err() {
            return Err(refuse("do not fit in memory"));
        }
        let nested = |inner: usize, outer: usize| {
            (shape[inner] == 1 || steps[inner] > 0)
                && (shape[outer] == 1 || steps[outer] > reach[inner])
        };
        if !(empty || nested(0, 1) || nested(1, 0)) {
            return Err(refuse("overlap; one stride must step over the whole of the other axis"));
        }
        let before = (0..2).filter(|&axis| strides[axis] < 0).map(|axis| reach[axis]).sum();
        Ok(Self { shape, strides, before, span })
    }
}

/// One of the caller's arrays, which is aligned and lies within the address space.
#[derive(Debug)]
pub(crate) struct Array<T> {
    lowest: NonNull<T>,
    layout: Layout,
    region: Region,
}

/// The addresses that an array spans.
#[derive(Debug)]
pub(crate) struct Region {
    name: &'static str,
    bytes: Range<usize>,
}

impl<T> Array<T> {
    pub fn new(name: &'static str, pointer: *const T, layout: Layout) -> Result<Self> {
        let pointer = checked(name, pointer)?;
        let bytes = || {
            let length = isize::try_from(layout.span.checked_mul(size_of::<T>())?).ok()?;
            let start = pointer.addr().get().checked_sub(layout.before * size_of::<T>())?;
            let lowest = pointer.with_addr(start.try_into().ok()?);
            Some((lowest, start..start.checked_add_signed(length)?))
        };
        let (lowest, bytes) = bytes().ok_or_else(|| {
            let message =
                format!("{name} spans {} elements, which do not fit in memory", layout.span);
            Failure(SEISMISFIT_ERROR_SHAPE, message)
        })?;
        Ok(Self { lowest, layout, region: Region { name, bytes } })
    }

    /// As [`new`](Self::new), but a null pointer is no array.
    pub fn optional(name: &'static str, pointer: *const T, layout: Layout) -> Result<Option<Self>> {
        (!pointer.is_null()).then(|| Self::new(name, pointer, layout)).transpose()
    }

    pub fn region(&self) -> &Region {
        &self.region
    }

    /// Everything that the array spans. For a [list](Layout::list), that is its elements.
    pub fn as_slice(&self) -> NonNull<[T]> {
        NonNull::slice_from_raw_parts(self.lowest, self.layout.span)
    }

    /// Writes `values` from the start of a [list](Layout::list), which may be uninitialised.
    ///
    /// # Safety
    /// The array exists and may be written, and no reference to it is in use.
    pub unsafe fn write(&self, values: impl IntoIterator<Item = T>) {
        for (at, value) in values.into_iter().take(self.layout.span).enumerate() {
            unsafe { self.lowest.add(at).write(value) };
        }
    }

    /// # Safety
    /// The array exists: all that it spans lies in one allocation.
    pub unsafe fn raw_view(&self) -> RawArrayViewMut<T, Ix2> {
        let Layout { shape, strides, .. } = self.layout;
        // ndarray takes only strides that are not negative, from the lowest address.
        let shape = shape.strides(strides.map(isize::unsigned_abs));
        let mut view = unsafe { RawArrayViewMut::from_shape_ptr(shape, self.lowest.as_ptr()) };
        (0..2).filter(|&axis| strides[axis] < 0).for_each(|axis| view.invert_axis(Axis(axis)));
        view
    }
}

/// Refuses an output that shares addresses with an input or with another output.
pub(crate) fn apart(outputs: &[Option<&Region>], inputs: &[Option<&Region>]) -> Result {
    for (at, output) in outputs.iter().enumerate() {
        let Some(Region { name, bytes }) = output else { continue };
        let mut others = inputs.iter().chain(&outputs[at + 1..]).flatten();
        let overlaps =
            |other: &Range<usize>| bytes.start.max(other.start) < bytes.end.min(other.end);
        if let Some(other) = others.find(|other| overlaps(&other.bytes)) {
            let message = format!("{name} overlaps {}; give it memory of its own", other.name);
            return Err(Failure(SEISMISFIT_ERROR_SHAPE, message));
        }
    }
    Ok(())
}
