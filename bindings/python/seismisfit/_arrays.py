"""Turning what users pass into arrays that the extension can borrow."""

import operator
import warnings
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Samples: TypeAlias = NDArray[np.floating[Any]]
Doubles: TypeAlias = NDArray[np.float64]
# The traces' offsets, and their places end to end.
Geometry: TypeAlias = tuple[Doubles | None, Doubles | None]
# `dt`, the time axis, the weights, `min_amplitude`, the number of threads and the geometry.
GatherSettings: TypeAlias = tuple[float, int, Doubles | None, float, int | None, Geometry]
# The predicted data, the observed data and the window, all of one type.
Gather: TypeAlias = tuple[Samples, Samples, Samples | None, GatherSettings]
Traces: TypeAlias = tuple[Doubles, Doubles, float]

SINGLE = np.dtype(np.float32)
DOUBLE = np.dtype(np.float64)


def number(name: str, value: Any) -> float:
    """`value` as a float. Dates and durations convert too, but to a unit that was not meant."""
    if type(value) is float:
        return value
    if isinstance(value, np.datetime64 | np.timedelta64) or hasattr(value, "timestamp"):
        raise TypeError(f"{name} must be a number of seconds, not the date or duration {value}")
    try:
        if not isinstance(value, str | bytes) and not np.iscomplexobj(value):
            return float(value)
    except (TypeError, ValueError):
        pass
    raise TypeError(f"{name} must be a real number, not {value!r}")


def number_or_text(name: str, value: Any) -> float:
    """As `number`, but it also reads the digits of a table's cell."""
    try:
        return number(name, float(value) if isinstance(value, str | bytes) else value)
    except ValueError:
        raise ValueError(f"{name} must be a real number, not {value!r}") from None


def whole(name: str, value: Any) -> int:
    try:
        return operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be a whole number, not {value!r}") from None


def count(name: str, value: Any) -> int:
    """`value` as a size that the extension can take, and refuse if need be."""
    return min(max(whole(name, value), 0), 2**62)


def check_fits(value: float, kind: type[np.floating[Any]], name: str) -> None:
    """Refuses a value that is too large for a host's type, and warns of one that is too small."""
    if abs(value) > float(np.finfo(kind).max):
        raise ValueError(f"the value, {value:g}, overflows {name}; rescale the data")
    if 0 < abs(value) < float(np.finfo(kind).tiny):
        message = f"the value, {value:g}, underflows {name}; rescale the data"
        warnings.warn(message, RuntimeWarning, stacklevel=2)


def doubt_silence(value: float, predicted: NDArray[Any]) -> None:
    """Warns of a loss that is perfect only because most misfits skip a silent trace."""
    if value == 0 and predicted.size and not predicted.any():
        message = "the loss is 0 for a prediction that is all zeros; was anything measured?"
        warnings.warn(message, RuntimeWarning, stacklevel=2)


def samples(name: str, data: ArrayLike, dtype: np.dtype[Any] | None = None) -> Samples:
    """`data` as an aligned array of `dtype`: by default float32 if it is that, else float64."""
    if type(data) is np.ndarray and data.flags.aligned:
        found = data.dtype
        if found is dtype or (dtype is None and (found is SINGLE or found is DOUBLE)):
            return data

    array = unmasked(name, data)
    if array.dtype.kind not in "biuf":
        raise ValueError(f"{name} must hold real numbers, not {array.dtype}")
    if dtype is None:
        dtype = SINGLE if array.dtype.type is np.float32 else DOUBLE
    try:
        with np.errstate(over="raise"):
            return np.require(array, dtype, "A")
    except FloatingPointError:
        raise ValueError(f"{name} overflows {dtype}, in which the data are measured") from None


def unmasked(name: str, data: ArrayLike) -> NDArray[Any]:
    """`data` as an array, unless that would hide gaps."""
    if gaps := _count_masked(data):
        raise ValueError(
            f"{name} is a masked array with gaps ({gaps} samples); fill them, with .filled(0) or "
            "ObsPy's merge(fill_value=...), and leave them out with a window or a weight of 0"
        )
    return np.asarray(data)


def from_host(name: str, data: Any, dtype: np.dtype[Any] | None = None) -> Samples:
    """As `samples`, also for a tensor that is on another device or part of a graph."""
    return samples(name, data.detach().cpu() if hasattr(data, "detach") else data, dtype)


def _count_masked(data: object) -> int:
    # `np.asarray` drops masks, those of a list's rows too.
    if isinstance(data, list | tuple):
        return sum(_count_masked(row) for row in data if type(row) is not float)
    return int(np.count_nonzero(data.mask)) if isinstance(data, np.ma.MaskedArray) else 0


def trace(name: str, data: ArrayLike, dtype: np.dtype[Any] | None = DOUBLE) -> NDArray[Any]:
    """`data` as one contiguous trace."""
    array = samples(name, data, dtype)
    if array.ndim != 1:
        raise ValueError(f"{name} must be one trace, but has shape {array.shape}")
    return np.ascontiguousarray(array)


def pair(predicted: ArrayLike, observed: ArrayLike, dt: float) -> Traces:
    """The arguments of a diagnostic, which works in double precision."""
    return trace("predicted", predicted), trace("observed", observed), number("dt", dt)


def gather(
    predicted: ArrayLike,
    observed: ArrayLike,
    dt: float,
    axis: int,
    window: ArrayLike | None,
    weights: ArrayLike | None,
    min_amplitude: float,
    threads: int | None,
    where: tuple[ArrayLike | None, ArrayLike | None],
) -> Gather:
    """The arguments of `Misfit.measure`, as the extension takes them."""
    predicted = samples("predicted", predicted)
    observed = samples("observed", observed, predicted.dtype)
    axis = time_axis("predicted", predicted, axis)
    if window is not None:
        window = samples("window", window, predicted.dtype)
    if threads is not None and whole("threads", threads) < 1:
        raise ValueError(f"threads is {threads}, but must be at least 1, or None for all cores")
    shape, least = trace_shape(predicted, axis), number("min_amplitude", min_amplitude)
    flat = None if weights is None else per_trace("weights", weights, shape)
    settings = (number("dt", dt), axis, flat, least, threads, geometry(*where, shape))
    return predicted, observed, window, settings


def geometry(offsets: Any, places: Any, shape: tuple[int, ...]) -> Geometry:
    """The offsets and the places of traces whose array has this `shape` without time."""
    if places is not None:
        if (places := samples("places", places, DOUBLE)).shape[-1:] not in ((2,), (3,)):
            raise ValueError(f"places has shape {places.shape}, but a place is (x, z) or (x, y, z)")
        places = np.insert(places, 1, 0.0, axis=-1) if places.shape[-1] == 2 else places
        places = per_trace("places", places, (*shape, 3))
    return None if offsets is None else per_trace("offsets", offsets, shape), places


def time_axis(name: str, data: Samples, axis: int) -> int:
    """`axis`, counted from 0."""
    if not -data.ndim <= whole("axis", axis) < data.ndim:
        raise ValueError(f"axis is {axis}, but {name} has shape {data.shape}")
    return axis % data.ndim


def traces(name: str, data: Any, axis: int) -> tuple[Samples, int]:
    """An array of traces and its time axis. Gathers that differ in size are joined into one."""
    if isinstance(data, list | tuple) and len({np.shape(gather) for gather in data}) > 1:
        gathers = [samples(name, gather) for gather in data]
        gathers = [np.moveaxis(gather, time_axis(name, gather, axis), -1) for gather in gathers]
        if len(lengths := sorted({gather.shape[-1] for gather in gathers})) > 1:
            raise ValueError(f"{name} has traces of {lengths[0]} and {lengths[-1]} samples")
        return np.concatenate([gather.reshape(-1, lengths[0]) for gather in gathers]), 1
    array = samples(name, data)
    return array, time_axis(name, array, axis)


def trace_shape(data: Samples, axis: int) -> tuple[int, ...]:
    """The shape of `data` without its time axis, which is counted from 0."""
    shape: tuple[int, ...] = data.shape
    return shape[:axis] + shape[axis + 1 :]


def per_trace(name: str, data: Any, shape: tuple[int, ...]) -> NDArray[Any]:
    """`data`, broadcast to one number for each trace, in row-major order."""
    array = samples(name, data, DOUBLE)
    try:
        return np.broadcast_to(array, shape).ravel()
    except ValueError:
        raise ValueError(
            f"{name} has shape {array.shape}, but needs one entry per trace, {shape}"
        ) from None
