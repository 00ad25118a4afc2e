//! Columns of numbers in text, which Python takes several times as long to read and to write.

use numpy::ndarray::Array2;
use numpy::{IntoPyArray, PyArray2, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::types::PyBytes;

/// The rows of a text whose every line is whole and has as many finite numbers, parted by blanks.
#[pyfunction]
pub fn plain_rows<'py>(py: Python<'py>, text: &[u8]) -> Option<Bound<'py, PyArray2<f64>>> {
    let (mut numbers, mut width) = (Vec::new(), None);
    for line in str::from_utf8(text).ok()?.strip_suffix('\n')?.split('\n') {
        let before = numbers.len();
        for word in line.split_ascii_whitespace() {
            numbers.push(word.parse().ok().filter(|number: &f64| number.is_finite())?);
        }
        let count = numbers.len() - before;
        if count == 0 || count != *width.get_or_insert(count) {
            return None;
        }
    }
    let shape = (numbers.len() / width?, width?);
    Some(Array2::from_shape_vec(shape, numbers).ok()?.into_pyarray(py))
}

/// Each line of `starts`, and after it one of `values` in the fewest digits that lose nothing.
#[pyfunction]
pub fn lines_of<'py>(
    py: Python<'py>,
    starts: &[u8],
    values: PyReadonlyArray1<'py, f64>,
) -> Bound<'py, PyBytes> {
    let (mut text, mut digits) = (Vec::with_capacity(4 * starts.len()), zmij::Buffer::new());
    for (start, &value) in starts.split(|&byte| byte == b'\n').zip(values.as_array()) {
        text.extend_from_slice(start);
        text.extend_from_slice(digits.format(value).as_bytes());
        text.push(b'\n');
    }
    PyBytes::new(py, &text)
}
