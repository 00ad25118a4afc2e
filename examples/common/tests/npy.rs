//! The examples' `.npy` reader, on bytes laid out as NumPy lays them out.

use std::path::Path;

use common::npy;
use ndarray::array;

/// A file of format `version` with this header dictionary and data.
fn file_with_header(version: u8, dictionary: &str, data: &[u8]) -> Vec<u8> {
    let length_bytes = if version == 1 { 2 } else { 4 };
    let start = 8 + length_bytes;
    let length = (start + dictionary.len() + 1).next_multiple_of(64) - start;
    let header = format!("{dictionary:width$}\n", width = length - 1);
    let length = &length.to_le_bytes()[..length_bytes];
    [b"\x93NUMPY", &[version, 0][..], length, header.as_bytes(), data].concat()
}

fn file(descriptor: &str, fortran_order: &str, shape: &str, data: &[u8]) -> Vec<u8> {
    let dictionary =
        format!("{{'descr': {descriptor}, 'fortran_order': {fortran_order}, 'shape': {shape}, }}");
    file_with_header(1, &dictionary, data)
}

#[test]
fn every_real_type_is_read_in_either_byte_order() {
    macro_rules! check {
        ($($type:ty: $code:literal),+) => {$({
            let stored = [<$type>::MIN, 3 as $type, <$type>::MAX];
            let orders = if size_of::<$type>() == 1 { ['|', '|'] } else { ['<', '>'] };
            let bytes = [stored.map(<$type>::to_le_bytes), stored.map(<$type>::to_be_bytes)];
            for (order, bytes) in orders.into_iter().zip(bytes) {
                let descriptor = format!("'{order}{}'", $code);
                let read = npy::parse(&file(&descriptor, "False", "(3,)", &bytes.concat())).unwrap();
                assert_eq!(read.values.as_slice().unwrap(), stored.map(|x| x as f64), "{descriptor}");
                assert_eq!(read.single_precision, $code == "f4");
            }
        })+};
    }
    check!(f32: "f4", f64: "f8", i8: "i1", i16: "i2", i32: "i4", i64: "i8");
    check!(u8: "u1", u16: "u2", u32: "u4", u64: "u8");
}

#[test]
fn c_and_fortran_order_give_the_same_array() {
    let expected = array![[1.0, 2.0, 3.0], [4.0, 5.0, 6.0]].into_dyn();
    for (fortran_order, data) in [("False", [1, 2, 3, 4, 5, 6]), ("True", [1, 4, 2, 5, 3, 6])] {
        let read = npy::parse(&file("'|u1'", fortran_order, "(2, 3)", &data)).unwrap();
        assert_eq!(read.values, expected);
    }
}

#[test]
fn every_version_of_the_format_is_read() {
    let dictionary = "{'descr': '|i1', 'fortran_order': False, 'shape': (1,), }";
    for version in 1..=3 {
        let read = npy::parse(&file_with_header(version, dictionary, &[7])).unwrap();
        assert_eq!(read.values, array![7.0].into_dyn());
    }
}

#[test]
fn a_refusal_names_its_cause() {
    let pair = |descriptor: &str, data: &[u8]| file(descriptor, "False", "(2,)", data);
    let cases = [
        (Vec::new(), "empty"),
        (b"1.0 2.0\n".to_vec(), "not a .npy file"),
        (b"PK\x03\x04".to_vec(), ".npz archive"),
        (pair("'<f4'", &[0; 8])[..40].to_vec(), "ends inside its header"),
        (file_with_header(1, "{'descr': ", &[]), "header is damaged"),
        (pair("'<f4'", &[0; 7]), "cut short: shape [2] takes 8 bytes, and there are 7"),
        (pair("'<f4'", &[0; 9]), "more than one array"),
        (pair("'<f2'", &[0; 4]), "half-precision"),
        (pair("'<c8'", &[0; 16]), "complex"),
        (pair("'|b1'", &[0; 2]), "booleans"),
        (pair("'|O'", &[0; 16]), "Python objects"),
        (pair("'<U1'", &[0; 8]), "text"),
        (pair("[('time', '<f4')]", &[0; 8]), "named fields"),
        (file("'<f8'", "False", "(1000000000000,)", &[0; 8]), "cut short"),
        (file("'<f8'", "False", "(4294967295, 4294967295)", &[]), "impossibly large"),
    ];
    for (bytes, cause) in cases {
        let error = npy::parse(&bytes).unwrap_err().to_string();
        assert!(error.contains(cause), "`{error}` does not say `{cause}`");
    }
}

#[test]
fn what_is_written_is_read_back_and_a_missing_file_is_named() {
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join("written.npy");
    let written = array![[1.5f32, -2.0, 0.25], [4.0, 5.0, 6.0]];
    npy::write(&path, &written.t()).unwrap();
    let read = npy::read(&path).unwrap();
    assert_eq!(
        (read.values, read.single_precision),
        (written.t().mapv(f64::from).into_dyn(), true)
    );

    std::fs::remove_file(&path).unwrap();
    let error = npy::read(&path).unwrap_err().to_string();
    assert!(error.starts_with(&format!("cannot read {}", path.display())), "{error}");
}
