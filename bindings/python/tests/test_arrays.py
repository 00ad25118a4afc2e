"""What `measure` accepts, and what it gives back."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from signals import DT, gather

import seismisfit as sm

AWI = sm.Awi()
L2 = sm.LeastSquares()


def assert_same(found, expected):
    assert found.value == expected.value
    for name in ("adjoint_source", "trace_values", "skipped", "unconverged"):
        assert_array_equal(getattr(found, name), getattr(expected, name), strict=True)


@pytest.mark.parametrize("shape", [(), (3,), (2, 3), (2, 1, 2), (0,), (2, 0)])
def test_a_gather_of_any_rank_is_its_traces(shape):
    predicted, observed = gather(shape)
    result = AWI.measure(predicted, observed, DT)
    assert result.trace_values.shape == result.skipped.shape == result.unconverged.shape == shape
    assert result.adjoint_source.shape == predicted.shape
    assert result.value == pytest.approx(result.trace_values.sum(), rel=1e-14)
    for at in np.ndindex(shape):
        assert result.trace_values[at] == AWI.evaluate(predicted[at], observed[at], DT)
        source = AWI.adjoint_source(predicted[at], observed[at], DT)
        assert_array_equal(result.adjoint_source[at], source)


@pytest.mark.parametrize("axis", [0, 1, 2, -1, -2, -3])
def test_any_axis_can_be_time(axis):
    predicted, observed = gather((2, 3))
    moved = [np.moveaxis(data, -1, axis).copy() for data in (predicted, observed)]
    result = AWI.measure(*moved, DT, axis=axis, weights=[[1, 2, 3], [4, 5, 6]])
    result.adjoint_source = np.moveaxis(result.adjoint_source, axis, -1)
    assert_same(result, AWI.measure(predicted, observed, DT, weights=[[1, 2, 3], [4, 5, 6]]))


def unaligned(data):
    view = np.ndarray(data.shape, data.dtype, bytearray(data.nbytes + 1), offset=1)
    view[...] = data
    assert not view.flags.aligned
    return view


def record_field(data):
    records = np.zeros(data.shape, [("sample", data.dtype), ("flag", "u1")])
    records["sample"] = data
    return records["sample"]


def read_only(data):
    return np.frombuffer(data.tobytes(), data.dtype).reshape(data.shape)


LAYOUTS = {
    "fortran": np.asfortranarray,
    "every_other": lambda data: np.repeat(data, 2, axis=-1)[:, ::2],
    "reversed": lambda data: data[::-1, ::-1].copy()[::-1, ::-1],
    "big_endian": lambda data: data.astype(data.dtype.newbyteorder(">")),
    "unaligned": unaligned,
    "record_field": record_field,
    "read_only": read_only,
    "masked_without_gaps": lambda data: np.ma.array(data, mask=False),
    "list_of_rows": list,
}


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)
def test_the_layout_changes_no_bit(layout, dtype):
    predicted, observed = gather((3,), dtype)
    window = np.linspace(0, 1, predicted.size, dtype=dtype).reshape(predicted.shape)
    expected = AWI.measure(predicted, observed, DT, window=window)
    assert expected.adjoint_source.dtype == dtype
    found = AWI.measure(layout(predicted), layout(observed), DT, window=layout(window))
    assert_same(found, expected)


@pytest.mark.parametrize("keywords", [{}, {"weights": 2}, {"window": 0.5}, {"min_amplitude": 9}])
@pytest.mark.parametrize("step", [1, -1, 2])
def test_a_single_trace_is_a_gather_of_one(step, keywords):
    predicted, observed = (data[:, ::step] for data in gather((1,)))
    one = L2.measure(predicted[0], observed[0], DT, **keywords)
    whole = L2.measure(predicted, observed, DT, **keywords)
    assert (one.value, one.skipped) == (whole.value, whole.skipped[0])
    assert_array_equal(one.adjoint_source, whole.adjoint_source[0])


def test_zero_strides_and_shared_memory():
    trace = gather()[0]
    repeated, constant = np.broadcast_to(trace, (3, 512)), np.broadcast_to(0.5, (3, 512))
    assert_array_equal(L2.adjoint_source(repeated, constant, DT), repeated - 0.5)
    assert L2.evaluate(constant, constant, DT, window=constant) == 0.0


@pytest.mark.parametrize(
    ("predicted", "observed", "dtype"),
    [
        ([3, 1], [1, 1], np.float64),
        (np.int32([3, 1]), np.uint8([1, 1]), np.float64),
        (np.float16([3, 1]), [True, True], np.float64),
        (np.float32([3, 1]), np.float64([1, 1]), np.float32),
        (np.float64([3, 1]), np.float32([1, 1]), np.float64),
    ],
)
def test_other_types_are_converted(predicted, observed, dtype):
    source = L2.adjoint_source(predicted, observed, 1)
    assert_array_equal(source, np.array([2, 0], dtype), strict=True)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_native_arrays_are_not_copied(dtype):
    data = np.ones((200, 2000), dtype)
    strided = data.T[::-2]
    tracemalloc.start()
    L2.evaluate(data, data, DT, window=data)
    L2.evaluate(strided, strided, DT)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < data.nbytes / 100


def test_the_window_mutes_both_traces_and_the_source():
    predicted, observed = gather((3,))
    window = np.linspace(0, 1, 512)
    source = L2.adjoint_source(predicted, observed, DT, window=window)
    assert_allclose(source, window**2 * (predicted - observed), atol=1e-15)


def test_weights_scale_traces_and_a_zero_hides_nan():
    predicted, observed = gather((2, 2))
    plain = AWI.measure(predicted, observed, DT)
    observed[:, 1] = np.nan
    result = AWI.measure(predicted, observed, DT, weights=[2, 0])
    assert_array_equal(result.trace_values, plain.trace_values * [2, 0])
    assert_array_equal(result.adjoint_source, plain.adjoint_source * [[2], [0]])
    assert result.skipped.tolist() == [[False, True]] * 2


def test_faint_and_dead_traces_are_skipped():
    predicted, observed = gather((3,))
    predicted *= [[1], [1e-9], [0]]
    assert AWI.measure(predicted, observed, DT).skipped.tolist() == [False, False, True]
    result = AWI.measure(predicted, observed, DT, min_amplitude=1e-6)
    assert result.skipped.tolist() == [False, True, True]
    assert not result.adjoint_source[1:].any()


GAPPED = np.ma.masked_greater([0.0, 1.0, 2.0], 0.5)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"observed": GAPPED}, r"observed is a masked array with gaps \(2 samples\)"),
        ({"observed": [GAPPED, GAPPED]}, "observed is a masked array with gaps"),
        ({"observed": np.ones((2, 4))}, r"\[2, 3\].*\[2, 4\]"),
        ({"observed": [[1, 1, 1], [1, 1, np.nan]]}, "observed is NaN at sample 2 of trace 1"),
        ({"observed": np.ones((2, 3), complex)}, "observed must hold real numbers, not complex128"),
        ({"observed": None}, "observed must hold real numbers"),
        ({"observed": np.full((2, 3), 1e300)}, "observed overflows float32"),
        ({"predicted": 1.0, "observed": 1.0}, r"axis is -1, but predicted has shape \(\)"),
        ({"predicted": [], "observed": []}, "0 samples"),
        ({"predicted": np.ones((2, 0))[::-1], "observed": np.ones((2, 0))}, "0 samples"),
        ({"predicted": np.ones(6)}, r"\[6\].*\[2, 3\]"),
        ({"dt": 0}, "dt is 0"),
        ({"dt": np.nan}, "dt is NaN"),
        ({"axis": 2}, "axis is 2"),
        ({"window": np.ones(2)}, r"window has shape \[2\]"),
        ({"weights": np.ones(3)}, r"weights has shape \(3,\).*\(2,\)"),
        ({"weights": [1, -1]}, "trace 1: weight is -1"),
        ({"min_amplitude": -1}, "min_amplitude is -1"),
        ({"threads": 0}, "threads is 0"),
        ({"threads": -1}, "threads is -1"),
    ],
)
def test_bad_values_are_named(changes, message):
    arguments = {"predicted": np.ones((2, 3), np.float32), "observed": np.ones((2, 3)), "dt": DT}
    for method in (L2.measure, L2.evaluate, L2.adjoint_source):
        with pytest.raises(ValueError, match=message):
            method(**arguments | changes)


def test_absurd_shapes_raise_and_do_not_end_the_process():
    endless = np.broadcast_to(1.0, (10**17, 2))
    with pytest.raises(MemoryError, match="traces"):
        L2.evaluate(endless, endless, DT)
    with pytest.raises(ValueError, match="samples in a mute"):
        sm.OffsetMute(0.4, 1500.0).after(np.zeros(257), 2**24, DT)
    with pytest.raises(ValueError, match="32"):
        L2.evaluate(np.ones([1] * 33), np.ones([1] * 33), DT)
