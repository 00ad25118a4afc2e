//! The C functions give what the crate gives, bit for bit.

// The functions under test take raw pointers.
#![allow(unsafe_code)]

use std::ffi::CString;
use std::ptr::{null, null_mut};

use seismisfit::ndarray::{Array2, ArrayViewMut2, s};
use seismisfit::signal::ricker;
use seismisfit::{AnyMisfit, Describe, Gather, Misfit, Status};
use seismisfit_c::*;

const DT: f64 = 0.004;
const SHAPE: (usize, usize) = (5, 300);

fn events(delay: f64) -> Array2<f64> {
    Array2::from_shape_fn(SHAPE, |(trace, sample)| {
        ricker(8.0, sample as f64 * DT - 0.5 - delay * (trace + 1) as f64)
    })
}

/// The same misfit from C and from Rust.
fn create(name: &str, options: &str) -> (*mut Handle, AnyMisfit) {
    let texts = [name, options].map(|text| CString::new(text).unwrap());
    let mut handle = null_mut();
    let code = unsafe { seismisfit_create(texts[0].as_ptr(), texts[1].as_ptr(), &mut handle) };
    assert_eq!(code, SEISMISFIT_OK, "{name} {options}");
    (handle, format!("{name} {options}").parse().unwrap())
}

#[test]
fn every_misfit_measures_a_trace_in_both_precisions() {
    for info in AnyMisfit::catalog() {
        let required = info.options.iter().filter(|option| option.required);
        let value = |name| if name == "max_frequency" { 20.0 } else { 0.1 };
        let options: String =
            required.map(|it| format!("{}={} ", it.name, value(it.name))).collect();
        let (handle, misfit) = create(info.name, &options);
        macro_rules! compare {
            ($measure:ident, $type:ty) => {
                let [p, d] =
                    [0.03, 0.0].map(|delay| events(delay).row(2).mapv(|x| x as $type).to_vec());
                let (mut value, mut source) = (f64::NAN, vec![<$type>::NAN; p.len()]);
                let (n, r) = (p.len(), source.as_mut_ptr());
                let code = unsafe {
                    $measure(handle, p.as_ptr(), d.as_ptr(), n, DT, &mut value, r, null_mut())
                };
                assert_eq!(code, SEISMISFIT_OK, "{}", info.name);
                assert_eq!(value, misfit.evaluate(&p, &d, DT).unwrap(), "{}", info.name);
                assert_eq!(source, misfit.adjoint_source(&p, &d, DT).unwrap(), "{}", info.name);
            };
        }
        compare!(seismisfit_measure_f32, f32);
        compare!(seismisfit_measure_f64, f64);

        let mut exact = !misfit.is_exact_gradient();
        assert_eq!(unsafe { seismisfit_is_exact_gradient(handle, &mut exact) }, SEISMISFIT_OK);
        assert_eq!(exact, misfit.is_exact_gradient());
        unsafe { seismisfit_free(handle) };
    }
}

/// A gather inside a larger square, with these steps along its axes.
fn within(
    square: &mut Array2<f64>,
    (a, b): (isize, isize),
    turned: bool,
) -> ArrayViewMut2<'_, f64> {
    let view = if turned { square.view_mut().reversed_axes() } else { square.view_mut() };
    view.slice_move(s![..;a, ..;b]).slice_move(s![..SHAPE.0, ..SHAPE.1])
}

#[test]
fn a_gather_is_the_same_in_any_layout_and_its_gaps_are_left_alone() {
    let (handle, misfit) = create("least_squares", "");
    let (mut predicted, observed) = (events(0.03), events(0.0));
    predicted.row_mut(1).fill(f64::NAN);
    predicted.row_mut(3).fill(1e-9);
    let window = Array2::from_shape_fn(SHAPE, |(trace, sample)| (trace + sample) as f64 / 300.0);
    let weights = [1.0, 0.0, 2.0, 1.0, 0.5];
    let gather = Gather::new(predicted.view(), observed.view(), DT).unwrap();
    let gather = gather.with_window(window.view()).with_weights(&weights).with_min_amplitude(1e-6);
    let expected = gather.measure(&misfit).unwrap();
    assert_eq!([expected.statuses[1], expected.statuses[3]], [Status::Skipped; 2]);

    let steps = [(1, 1), (3, 2), (-1, 1), (2, -2), (-1, -1)];
    for (threads, (steps, turned)) in
        steps.iter().flat_map(|&s| [(s, false), (s, true)]).enumerate()
    {
        let mut squares = [(); 4].map(|()| Array2::from_elem((600, 600), f64::NAN));
        let [mut p, mut d, mut w, mut r] = squares.each_mut().map(|s| within(s, steps, turned));
        p.assign(&predicted);
        d.assign(&observed);
        w.assign(&window);
        let settings = GatherSettings {
            traces: SHAPE.0,
            samples: SHAPE.1,
            trace_stride: p.strides()[0],
            sample_stride: p.strides()[1],
            dt: DT,
            min_amplitude: 1e-6,
            threads: threads % 3,
        };
        let (mut value, mut values, mut statuses) = (0.0, [f64::NAN; 5], [-1; 5]);
        let mut measure = |source, values, statuses| {
            let (p, d, w, weights) = (p.as_ptr(), d.as_ptr(), w.as_ptr(), weights.as_ptr());
            let code = unsafe {
                seismisfit_measure_gather_f64(
                    handle, &settings, p, d, w, weights, &mut value, source, values, statuses,
                )
            };
            assert_eq!((code, value), (SEISMISFIT_OK, expected.value));
        };
        measure(r.as_mut_ptr(), values.as_mut_ptr(), statuses.as_mut_ptr());
        measure(null_mut(), null_mut(), null_mut());
        assert_eq!((&values[..], statuses), (&expected.trace_values[..], [0, 1, 0, 1, 0]));
        assert_eq!(r, expected.adjoint_source);
        assert_eq!(squares[3].iter().filter(|x| !x.is_nan()).count(), SHAPE.0 * SHAPE.1);
    }
    unsafe { seismisfit_free(handle) };
}

#[test]
fn a_gather_of_no_traces_has_the_value_zero() {
    let (handle, _) = create("least_squares", "");
    let settings = GatherSettings { samples: 10, dt: DT, ..GatherSettings::default() };
    let (data, mut source, mut value) = (&0.0f32, 0.0, f64::NAN);
    let (values, statuses) = (null_mut(), null_mut());
    let code = unsafe {
        seismisfit_measure_gather_f32(
            handle,
            &settings,
            data,
            data,
            null(),
            null(),
            &mut value,
            &mut source,
            values,
            statuses,
        )
    };
    assert_eq!((code, value), (SEISMISFIT_OK, 0.0));
    unsafe { seismisfit_free(handle) };
}
