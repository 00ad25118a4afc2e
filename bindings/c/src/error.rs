//! Error codes, their messages, and the guard that keeps panics out of C.

use std::cell::RefCell;
use std::ffi::{CString, c_char, c_int};
use std::panic::{AssertUnwindSafe, catch_unwind};

use seismisfit::{Error, in_standard_mode};

/// The call succeeded.
pub const SEISMISFIT_OK: c_int = 0;
/// A pointer is null or misaligned.
pub const SEISMISFIT_ERROR_POINTER: c_int = 1;
/// A length or a stride cannot be used, a size is over its limit at these settings, or an output
/// overlaps another array.
pub const SEISMISFIT_ERROR_SHAPE: c_int = 2;
/// A name, an option or a number such as `dt` is unknown, missing or out of range.
pub const SEISMISFIT_ERROR_ARGUMENT: c_int = 3;
/// An array holds NaN or infinity.
pub const SEISMISFIT_ERROR_NON_FINITE: c_int = 4;
/// A result does not fit its floating-point type.
pub const SEISMISFIT_ERROR_OVERFLOW: c_int = 5;
/// Threads could not be started, or the library has a bug.
pub const SEISMISFIT_ERROR_INTERNAL: c_int = 6;
/// The system has no room for the work or for a result.
pub const SEISMISFIT_ERROR_MEMORY: c_int = 7;
/// A call to an inverter came out of turn, or a step was not answered as it asked.
pub const SEISMISFIT_ERROR_STEP: c_int = 8;
/// A saved run cannot be written or read.
pub const SEISMISFIT_ERROR_FILE: c_int = 9;

thread_local! {
    static LAST_ERROR: RefCell<CString> = RefCell::default();
}

/// Why this thread's last failed call failed, in UTF-8; empty if none has. The text is valid until
/// the thread's next failure. Do not free it.
#[unsafe(no_mangle)]
pub extern "C" fn seismisfit_last_error() -> *const c_char {
    LAST_ERROR.try_with(|message| message.borrow().as_ptr()).unwrap_or(c"".as_ptr())
}

pub(crate) type Result<T = ()> = std::result::Result<T, Failure>;

/// A code and its message.
#[derive(Debug)]
pub(crate) struct Failure(pub c_int, pub String);

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self(code_of(&error), error.to_string())
    }
}

fn code_of(error: &Error) -> c_int {
    match error {
        Error::InTrace { cause, .. } | Error::InShot { cause, .. } => code_of(cause),
        Error::Step { .. } => SEISMISFIT_ERROR_STEP,
        Error::File { .. } => SEISMISFIT_ERROR_FILE,
        Error::NonFinite { .. } => SEISMISFIT_ERROR_NON_FINITE,
        Error::OutOfMemory { .. } => SEISMISFIT_ERROR_MEMORY,
        Error::Overflow { .. } => SEISMISFIT_ERROR_OVERFLOW,
        Error::ShapeMismatch { .. } | Error::TooShort { .. } | Error::TooLarge { .. } => {
            SEISMISFIT_ERROR_SHAPE
        }
        _ => SEISMISFIT_ERROR_ARGUMENT,
    }
}

/// `text` as C reads it, which is up to the first zero byte.
pub(crate) fn c_string(text: impl ToString) -> CString {
    CString::new(text.to_string().replace('\0', " ")).unwrap_or_default()
}

/// Runs the body of an exported function in standard arithmetic, and turns its failure or panic into
/// a code.
pub(crate) fn guard(body: impl FnOnce() -> Result) -> c_int {
    // Misfits are immutable and outputs are void after an error. An inverter that a panic
    // interrupts may be wrong, but is safe to use and to free.
    let body = || in_standard_mode(body);
    let outcome = catch_unwind(AssertUnwindSafe(body)).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("a panic");
        Err(Failure(SEISMISFIT_ERROR_INTERNAL, format!("a bug in seismisfit: {text}")))
    });
    let Err(Failure(code, message)) = outcome else { return SEISMISFIT_OK };
    let message = c_string(message);
    // While the thread is exiting there is nowhere to keep the message, and the code must do.
    let _ = LAST_ERROR.try_with(|last| last.replace(message));
    code
}

#[cfg(test)]
mod tests {
    use super::*;

    fn last_error() -> String {
        LAST_ERROR.with_borrow(|message| message.to_string_lossy().into())
    }

    #[test]
    fn a_panic_becomes_a_code_and_a_message_for_its_thread_alone() {
        assert_eq!(guard(|| panic!("index {}", 7)), SEISMISFIT_ERROR_INTERNAL);
        assert_eq!(last_error(), "a bug in seismisfit: index 7");
        assert_eq!(std::thread::spawn(last_error).join().unwrap(), "");
    }
}
