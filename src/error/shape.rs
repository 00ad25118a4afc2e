//! Refusing arrays that do not fit each other.

use super::kinds::{Error, Result};

/// Refuses an `argument` whose shape is not that of `reference`.
pub(crate) fn same_shape(
    (argument, found): (&'static str, &[usize]),
    (reference, expected): (&'static str, &[usize]),
) -> Result<()> {
    if found == expected {
        return Ok(());
    }
    let (found, expected) = (found.to_vec(), expected.to_vec());
    Err(Error::ShapeMismatch { argument, found, reference, expected })
}

/// Refuses a list that has not one entry for each of so many `traces`.
pub(crate) fn one_for_each_trace(argument: &'static str, len: usize, traces: usize) -> Result<()> {
    same_shape((argument, &[len]), ("the list of traces", &[traces]))
}
