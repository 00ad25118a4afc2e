//! What goes wrong, and the checks that find it.

mod figure;
mod kinds;
mod range;
mod shape;

pub(crate) use figure::Figure;
pub use kinds::{Error, Result};
pub(crate) use range::Range;
pub(crate) use shape::{one_for_each_trace, same_shape};
