"""The gradient checker."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays, _native
from ._misfit import Misfit, handle_of


@dataclass(kw_only=True, slots=True)
class GradientReport:
    """The result of `check_gradient`. Print it for the verdict and the table behind it.

    Attributes
    ----------
    passed
        Whether `error` is within `tolerance`. It is also the report's truth value. A pair that
        the misfit skips does not pass.
    error
        The relative difference between the slopes measured and those the adjoint source claims.
    diagnosis
        The conclusion, such as `"correct"`, `"wrong_sign"`, `"missing_dt"` or `"time_reversed"`.
    taylor_order
        2 for a right adjoint source, 1 for a wrong one, and `None` if rounding hides it.
    status
        What the misfit said of the pair: `"measured"`, `"skipped"` or `"unconverged"`.
    frozen_target
        Whether the misfit is not an exact gradient, and so was checked with its target held fixed.
    step
        The one of `steps` from which `error` comes, if any could be used.
    steps, errors
        Each step that was tried, relative to the predicted trace's rms, and the error there.
    text
        What printing the report shows.
    """

    passed: bool
    error: float
    tolerance: float
    diagnosis: str
    taylor_order: float | None
    status: str
    frozen_target: bool
    step: float | None = field(repr=False)
    steps: list[float] = field(repr=False)
    errors: list[float] = field(repr=False)
    text: str = field(repr=False)

    def __bool__(self) -> bool:
        return self.passed

    def __str__(self) -> str:
        return self.text


def check_gradient(
    misfit: Misfit | Callable[[Any, Any, float], tuple[float, ArrayLike]],
    predicted: ArrayLike,
    observed: ArrayLike,
    dt: float,
    *,
    tolerance: float | None = None,
    seed: int = 0,
    directions: int = 8,
    offsets: ArrayLike | None = None,
    places: ArrayLike | None = None,
) -> GradientReport:
    """Tests by central differences whether `δvalue = Σ adjoint_source·δpredicted·dt`.

    A wrong adjoint source raises nothing: look at the report's `passed`.

    Parameters
    ----------
    misfit
        A misfit, or a function of yours: `(predicted, observed, dt) -> (value, adjoint_source)`.
        It is called 100 to 250 times.
    predicted, observed
        One trace each, or the `[trace, time]` gathers of one shot; for a function, arrays of
        any shape.
    tolerance
        The largest relative error that passes: by default 1e-6, or 2e-3 if `predicted` is float32.
    seed
        Picks the random directions.
    directions
        How many there are, from 2 to 1000.
    offsets, places
        As in `Misfit.measure`, for the gathers of a shot.
    """
    dt, settings = _arrays.number("dt", dt), check_settings(tolerance, seed, directions)
    if isinstance(misfit, type) or not callable(misfit):
        read = _arrays.samples if np.ndim(predicted) == np.ndim(observed) == 2 else _arrays.trace
        trace = read("predicted", predicted, None)
        traces = (trace, read("observed", observed, trace.dtype))
        where = _arrays.geometry(offsets, places, trace.shape[:-1])
        fields = _native.check_misfit(handle_of(misfit), traces, dt, settings, where)
        return GradientReport(**fields)

    point = _arrays.samples("predicted", predicted)
    data = _arrays.samples("observed", observed, point.dtype)

    def call(moved: _arrays.Samples) -> tuple[float, ArrayLike]:
        return value_and_source(misfit(moved.reshape(point.shape), data.copy(), dt), point.shape)

    source = _arrays.samples("the adjoint source", call(point.copy())[1], point.dtype)
    flat = (point.ravel(), source.ravel())
    fields = _native.check_function(lambda moved: float(call(moved)[0]), flat, dt, settings)
    return GradientReport(**fields)


def check_settings(tolerance: float | None, seed: int, directions: int) -> "_native.CheckSettings":
    for name, count in (("seed", seed), ("directions", directions)):
        if not 0 <= _arrays.whole(name, count) < 2**64:
            raise ValueError(f"{name} is {count}, but must be from 0 to 2⁶⁴ - 1")
    return None if tolerance is None else _arrays.number("tolerance", tolerance), seed, directions


def value_and_source(result: Any, shape: tuple[int, ...]) -> tuple[float, ArrayLike]:
    """What a user's function returned for a prediction of this `shape`."""
    if not (isinstance(result, tuple | list) and len(result) == 2):
        found = type(result).__name__
        raise TypeError(f"the function must return (value, adjoint_source), not {found}")
    if (found_shape := tuple(np.shape(result[1]))) != shape:
        raise ValueError(
            f"the adjoint source has shape {found_shape}, but predicted has shape {shape}"
        )
    return result[0], result[1]
