//! Allocations whose size the caller's data decide, and which must not end the process.
//!
//! They are made deep inside kernels that cannot otherwise fail. So one that cannot be met unwinds,
//! with no panic message, to the [`or_out_of_memory`] around the public call, and becomes its error.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use bytemuck::Zeroable;
use ndarray::{Array, Dimension};

use crate::error::{Error, Result};

/// The name of what is only a means to a result.
pub const SCRATCH: &str = "a working buffer";

struct NoRoom(Error);

fn give_up<E>(what: &'static str, len: usize) -> ! {
    let bytes = (len as u64).saturating_mul(size_of::<E>() as u64);
    resume_unwind(Box::new(NoRoom(Error::OutOfMemory { what, bytes })))
}

/// Runs `work`, in which this module's other functions may be called.
pub fn or_out_of_memory<R>(work: impl FnOnce() -> Result<R>) -> Result<R> {
    // What unwinding can leave half written is scratch, and outputs, which an error makes void.
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|cause| match cause.downcast::<NoRoom>() {
        Ok(no_room) => Err(no_room.0),
        Err(panic) => resume_unwind(panic),
    })
}

/// `len` zeros.
pub fn zeroed<E: Zeroable>(what: &'static str, len: usize) -> Vec<E> {
    bytemuck::try_zeroed_vec(len).unwrap_or_else(|()| give_up::<E>(what, len))
}

/// An empty list with room for `len` items.
pub fn room<E>(what: &'static str, len: usize) -> Vec<E> {
    let mut room = Vec::new();
    room.try_reserve_exact(len).unwrap_or_else(|_| give_up::<E>(what, len));
    room
}

/// All of `items`, whose size hint must be exact.
pub fn collected<E>(what: &'static str, items: impl IntoIterator<Item = E>) -> Vec<E> {
    let items = items.into_iter();
    let mut all = room(what, items.size_hint().0);
    all.extend(items);
    all
}

/// Makes sure of room for `len` of `E`, just before other code allocates up to that much.
pub fn require<E>(what: &'static str, len: usize) {
    std::hint::black_box(room::<E>(what, len));
}

/// An array of zeros. It needs no [`or_out_of_memory`] around it.
pub fn zeros<E: Zeroable, D: Dimension>(what: &'static str, shape: D) -> Result<Array<E, D>> {
    let len = shape.slice().iter().fold(1usize, |len, &side| len.saturating_mul(side));
    let values = or_out_of_memory(|| Ok(zeroed(what, len)))?;
    Array::from_shape_vec(shape, values).map_err(|_| Error::OutOfMemory { what, bytes: u64::MAX })
}

#[cfg(test)]
mod tests {
    use std::hint::black_box;

    use super::*;

    const PETABYTE: usize = 1 << 50;

    #[test]
    fn each_kind_of_request_that_cannot_be_met_is_an_error_with_its_size() {
        let requests: [fn(); 3] = [
            || drop(black_box(zeroed::<u16>("it", PETABYTE))),
            || drop(black_box(collected("it", std::iter::repeat_n(0u16, PETABYTE)))),
            || require::<u16>("it", PETABYTE),
        ];
        for request in requests {
            let expected = Error::OutOfMemory { what: "it", bytes: 2 << 50 };
            assert_eq!(or_out_of_memory(|| Ok(request).map(|request| request())), Err(expected));
        }
    }

    #[test]
    #[should_panic(expected = "a bug")]
    fn a_panic_stays_a_panic() {
        let _ = or_out_of_memory::<()>(|| panic!("a bug"));
    }
}
