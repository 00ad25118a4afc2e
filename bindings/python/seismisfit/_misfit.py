"""The misfits' common class, and the wrappers that make one misfit from others."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, TypeVar
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arrays, _foreign, _native
from ._arrays import Doubles, Samples
from ._operator import NamedOperator, Operator, steps_of
from ._settings import Settings, option_property

# A compiled graph can hold a number, and not an object. This finds the misfit by its `_key`.
LIVE_MISFITS: WeakValueDictionary[int, Misfit] = WeakValueDictionary()
_KEYS = itertools.count()
_Self = TypeVar("_Self", bound="Misfit")


@dataclass(eq=False, kw_only=True, slots=True)
class Measurement:
    """What `Misfit.measure` found.

    The last three arrays have the data's shape without its time axis.

    Attributes
    ----------
    value
        The sum of `trace_values`.
    adjoint_source
        Shaped like the data, in forward time: `δvalue = Σ adjoint_source·δpredicted·dt`.
    trace_values
        Each trace's value, times its weight.
    skipped
        The traces with nothing to measure, whose value and adjoint source are zero.
    unconverged
        The traces whose adjoint source may not be the derivative of their value, because a search
        inside the misfit did not end at a proper optimum.
    """

    value: float
    adjoint_source: Samples
    trace_values: Doubles
    skipped: NDArray[np.bool_]
    unconverged: NDArray[np.bool_]


class Misfit(Settings):
    """A measure of how far predicted traces are from observed ones: the base of every misfit.

    A misfit is immutable, and can be compared, hashed, pickled and shared between threads.
    Times are in seconds and frequencies in hertz.

    To write your own, give a subclass the method `compute(self, predicted, observed, dt)`. It gets
    one trace of each, as float64 copies, and returns `(value, adjoint_source)` such that
    `δvalue = Σ adjoint_source·δpredicted·dt`. It then has every method here, and works wherever a
    misfit does. Set `is_exact_gradient = False` in the class if that does not hold.

    To couple traces, write `compute_coupled(self, predicted, observed, dt, shot)` instead. It gets
    a shot's `[trace, time]` gathers, with `shot.weights`, `shot.offsets` and `shot.places`, and
    returns each trace's value and the adjoint source of their weighted sum. A trace that is left
    out is all zeros with a weight of 0, and offsets or places that were not given are `None`.
    """

    __slots__ = ("__weakref__", "_handle", "_key")

    _handle: _native.Handle
    _key: int

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        _foreign.adopt(cls, Misfit)

    def __new__(cls: type[_Self], *_: Any, **__: Any) -> _Self:
        # A subclass's `__init__` need not call ours, and may forbid assignment.
        self = super().__new__(cls)
        object.__setattr__(self, "_options", {})
        object.__setattr__(self, "_key", next(_KEYS))
        LIVE_MISFITS[self._key] = self
        return self

    def __init__(self) -> None:
        raise TypeError(
            "Misfit is only a base class; use one such as Lawi, or give yours a compute"
        )

    def _configure(self, name: str, options: dict[str, Any]) -> dict[str, Any]:
        self._handle = _native.Handle(name, options)
        return self._handle.options()

    @property
    def name(self) -> str:
        """The misfit's name in Rust, in C and on command lines."""
        return self._handle.name()

    @property
    def is_exact_gradient(self) -> bool:
        """Whether the adjoint source is the derivative of the value, as a line search needs."""
        return self._handle.is_exact_gradient()

    @property
    def couples_traces(self) -> bool:
        """Whether a trace's value depends on its neighbours along the last axis but time."""
        return self._handle.couples_traces()

    def measure(
        self,
        predicted: ArrayLike,
        observed: ArrayLike,
        dt: float,
        *,
        axis: int = -1,
        window: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        min_amplitude: float = 0.0,
        threads: int | None = None,
        offsets: ArrayLike | None = None,
        places: ArrayLike | None = None,
    ) -> Measurement:
        """The value and the adjoint source together, with each trace's value and status.

        Parameters
        ----------
        predicted, observed
            A trace each, or arrays of traces with one shape and any strides. The work is done in
            float32 if `predicted` is that, and otherwise in float64. Arrays of that type are read
            in place, without the GIL, so no other thread may write to them meanwhile.
        dt
            Seconds between samples.
        axis
            The time axis.
        window
            A mute. It broadcasts against the data, and multiplies both before any wrapper acts.
        weights
            A factor on each trace's value, which broadcasts against the data's shape without its
            time axis. A trace of weight 0 is not read, so it may hold NaN.
        min_amplitude
            Skips each trace whose predicted or observed samples peak at or below this.
        threads
            The most threads to use; by default one for each core, or `RAYON_NUM_THREADS`. The
            result does not depend on it.
        offsets, places
            For a misfit that couples traces: each one's signed distance from its source, and its
            receiver's `(x, z)` or `(x, y, z)`. They broadcast as `weights` does.

        Raises
        ------
        ValueError
            If the data are not finite, the shapes differ, or the settings do not suit `dt`.
        """
        gather = _arrays.gather(
            predicted,
            observed,
            dt,
            axis,
            window,
            weights,
            min_amplitude,
            threads,
            (offsets, places),
        )
        source = np.empty_like(gather[0])
        return Measurement(adjoint_source=source, **_native.measure(self._handle, gather, source))

    def evaluate(
        self,
        predicted: ArrayLike,
        observed: ArrayLike,
        dt: float,
        *,
        axis: int = -1,
        window: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        min_amplitude: float = 0.0,
        threads: int | None = None,
        offsets: ArrayLike | None = None,
        places: ArrayLike | None = None,
    ) -> float:
        """The value alone, without the work of the adjoint source. See `measure`."""
        gather = _arrays.gather(
            predicted,
            observed,
            dt,
            axis,
            window,
            weights,
            min_amplitude,
            threads,
            (offsets, places),
        )
        return _native.value(self._handle, gather, None)

    def adjoint_source(
        self,
        predicted: ArrayLike,
        observed: ArrayLike,
        dt: float,
        *,
        axis: int = -1,
        window: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        min_amplitude: float = 0.0,
        threads: int | None = None,
        offsets: ArrayLike | None = None,
        places: ArrayLike | None = None,
    ) -> Samples:
        """What to inject where least squares injects `predicted - observed`. See `measure`."""
        gather = _arrays.gather(
            predicted,
            observed,
            dt,
            axis,
            window,
            weights,
            min_amplitude,
            threads,
            (offsets, places),
        )
        source = np.empty_like(gather[0])
        _native.value(self._handle, gather, source)
        return source

    def hessian_product(
        self,
        predicted: ArrayLike,
        observed: ArrayLike,
        direction: ArrayLike,
        dt: float,
        kind: Literal["exact", "gauss_newton"] = "exact",
        *,
        axis: int = -1,
        window: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        min_amplitude: float = 0.0,
        threads: int | None = None,
        offsets: ArrayLike | None = None,
        places: ArrayLike | None = None,
    ) -> Samples:
        """The change of the adjoint source along `direction`. See `measure` for the keywords.

        It has the type of the adjoint source, but the work is always done in float64. The value's
        own second derivative along `direction` is `Σ direction·product·dt`.

        Parameters
        ----------
        direction
            A change of `predicted`, with its shape and of any size.
        kind
            `"gauss_newton"` leaves out the residual's curvature, so that the product is never
            negative. The manual's page on second derivatives says what it is for each misfit.

        Raises
        ------
        ValueError
            As `measure`, or if the misfit is not an exact gradient, as `Rgls` is not.
        """
        if kind not in ("exact", "gauss_newton"):
            raise ValueError(f"kind is {kind!r}, but must be 'exact' or 'gauss_newton'")
        where = offsets, places
        gather = _arrays.gather(
            predicted, observed, dt, axis, window, weights, min_amplitude, threads, where
        )
        direction = _arrays.samples("direction", direction, gather[0].dtype)
        product = np.empty_like(gather[0])
        _native.hessian_product(self._handle, gather, (direction, product), kind == "exact")
        return product

    def windowed(self, windows: Windows) -> Windowed:
        """This misfit, measured in each window by itself and added up.

        The outer wrapper acts first: `m.windowed(w).bandpassed(3, 8)` filters, then windows.
        """
        return Windowed(self, windows)

    def bandpassed(
        self, low: float | None = None, high: float | None = None, *, order: int = 4
    ) -> Bandpassed:
        """This misfit, measured between `low` and `high` hertz. `None` leaves a side open."""
        return Bandpassed(self, low, high, order=order)

    def through(self, operator: Operator) -> Through:
        """This misfit, measured after a linear step whose transpose acts on the adjoint source."""
        return Through(self, operator)

    def normalized(self) -> Normalized:
        """This misfit, measured on traces that are each scaled to unit energy."""
        return Normalized(self)

    def onset_gained(self, period: float, level: float) -> OnsetGained:
        """This misfit, measured after a gain that lifts each trace's onset. See `OnsetGained`."""
        return OnsetGained(self, period, level)


def handle_of(misfit: object) -> _native.Handle:
    """The Rust misfit inside an argument that has to be a `Misfit`."""
    if not isinstance(misfit, Misfit):
        raise TypeError(f"expected a misfit, such as seismisfit.Awi(), not {misfit!r}")
    return misfit._handle


class Window(NamedOperator):
    """A span of time with a Hann ramp inside each end, for `Misfit.windowed`.

    As an `Operator`, it multiplies a trace by its taper, and its weight plays no part.

    Parameters
    ----------
    start, end
        Seconds from the first sample. Dates go to `seismisfit.obspy.measure`'s `windows`.
    taper
        Seconds in each ramp: a tenth of the window by default, and 0 for a boxcar.
    weight
        A factor on the value and the adjoint source that are measured in it. 0 skips the window.
    """

    __slots__ = ()
    _rust_name = "window"
    start: float = option_property("start", "Seconds from the first sample.")
    end: float = option_property("end", "Seconds from the first sample.")
    taper: float | None = option_property("taper", "Seconds in each ramp; `None` for a tenth.")
    weight: float = option_property("weight", "The factor on what is measured in it.")

    def __init__(
        self, start: float, end: float, taper: float | None = None, weight: float | None = 1.0
    ) -> None:
        optional = {"taper": taper, "weight": weight}
        times = {"start": start, "end": end} | {k: v for k, v in optional.items() if v is not None}
        times = {name: _arrays.number(name, time) for name, time in times.items()}
        self._options = _native.validated("window", times)


Windows: TypeAlias = Window | Sequence[float] | Iterable[Window | Sequence[float]]


def as_window(window: Window | Sequence[float]) -> Window:
    return window if isinstance(window, Window) else Window(*window)


def window_list(windows: Any) -> list[Any]:
    """One window or several, as a list. A window is a `Window` or a sequence of times."""
    listed = [windows] if isinstance(windows, Window) else list(windows)
    is_one = bool(listed) and not (isinstance(listed[0], Window) or np.iterable(listed[0]))
    return [listed] if is_one else listed


class Windowed(Misfit):
    """A misfit measured in each of several windows, which may overlap; the results add.

    Parameters
    ----------
    misfit
        The misfit inside.
    windows
        One or several, each a `Window` or its `(start, end)`.
    """

    __slots__ = ()
    misfit: Misfit = option_property("misfit", "The misfit inside.")
    windows: tuple[Window, ...] = option_property("windows", "The windows.")

    def __init__(self, misfit: Misfit, windows: Windows) -> None:
        spans = tuple(map(as_window, window_list(windows)))
        self._handle = handle_of(misfit).windowed([span.options for span in spans])
        self._options = {"misfit": misfit, "windows": spans}


class Bandpassed(Misfit):
    """A misfit measured after a zero-phase Butterworth filter.

    Parameters
    ----------
    misfit
        The misfit inside.
    low, high
        The corners in hertz, where the amplitude is halved. `None` leaves a side open.
    order
        The order of each of the filter's two passes.
    screening
        If it is set, each observed trace is first rid of spikes and of an offset. It is skipped if
        it is dead or stuck, or if its quietest eighth has over this share of the mean energy, as
        noise alone has. A recipe's stages set it.
    """

    __slots__ = ()
    misfit: Misfit = option_property("misfit", "The misfit inside.")
    low: float | None = option_property("low", "The lower corner, in hertz.")
    high: float | None = option_property("high", "The upper corner, in hertz.")
    order: int = option_property("order", "The order of each pass.")
    screening: float | None = option_property("screening", "The highest noise floor measured.")

    def __init__(
        self,
        misfit: Misfit,
        low: float | None = None,
        high: float | None = None,
        *,
        order: int = 4,
        screening: float | None = None,
    ) -> None:
        band = _native.validated("bandpass", {"low": low, "high": high, "order": order})
        self._handle = handle_of(misfit).bandpassed(band, screening)
        self._options = {"misfit": misfit, **band, "order": int(band["order"])} | _set(screening)


def _set(screening: float | None) -> dict[str, Any]:
    return {} if screening is None else {"screening": float(screening)}


class Through(Misfit):
    """A misfit measured after an `Operator`. Components that it mixes must be neighbours."""

    __slots__ = ()
    misfit: Misfit = option_property("misfit", "The misfit inside.")
    operator: Operator = option_property("operator", "The operator.")

    def __init__(self, misfit: Misfit, operator: Operator) -> None:
        self._handle = handle_of(misfit).through(steps_of(operator))
        self._options = {"misfit": misfit, "operator": operator}


class Normalized(Misfit):
    """A misfit measured on traces that are each scaled so that `∫x² dt = 1`."""

    __slots__ = ()
    misfit: Misfit = option_property("misfit", "The misfit inside.")

    def __init__(self, misfit: Misfit) -> None:
        self._handle = handle_of(misfit).normalized()
        self._options = {"misfit": misfit}


class OnsetGained(Misfit):
    """A misfit measured after a gain that lifts each trace's own onset above its coda.

    It does the work of a mute around the first arrival, with nothing to pick. It helps `Lawi`,
    `Awi`, `Wasserstein` and `Traveltime`, and does not widen the basin of least squares.

    A sixth of the record must be quiet, before the first arrival or after the coda, because the
    noise is read there. A pair with a silent trace is skipped.

    Parameters
    ----------
    misfit
        The misfit inside.
    period
        The data's dominant period, in seconds.
    level
        The share of a trace's energy that counts as its onset: 1e-4 keeps little else, and 1 leaves
        the trace much as it was.
    screening
        As in `Bandpassed`.
    """

    __slots__ = ()
    misfit: Misfit = option_property("misfit", "The misfit inside.")
    period: float = option_property("period", "The data's dominant period, in seconds.")
    level: float = option_property("level", "The share of energy that counts as the onset.")
    screening: float | None = option_property("screening", "The highest noise floor measured.")

    def __init__(
        self, misfit: Misfit, period: float, level: float, *, screening: float | None = None
    ) -> None:
        period, level = _arrays.number("period", period), _arrays.number("level", level)
        self._handle = handle_of(misfit).onset_gained(period, level, screening)
        self._options = {"misfit": misfit, "period": period, "level": level} | _set(screening)

    def gained(
        self, predicted: ArrayLike, observed: ArrayLike, dt: float
    ) -> tuple[Doubles, Doubles]:
        """One pair of traces after the gain, with no screening; zeros if one is silent."""
        first, second = _native.gained(self._handle, _arrays.pair(predicted, observed, dt))
        return first, second


class WeightedSum(Misfit):
    """A sum of `(weight, misfit)` terms. A term of weight 0 is not computed."""

    __slots__ = ()
    terms: tuple[tuple[float, Misfit], ...] = option_property(
        "terms", "The `(weight, misfit)` terms."
    )

    def __init__(self, terms: Iterable[tuple[float, Misfit]]) -> None:
        terms = tuple(
            (_arrays.number_or_text("a weight", weight), misfit) for weight, misfit in terms
        )
        self._handle = _native.Handle.weighted_sum([(w, handle_of(m)) for w, m in terms])
        self._options = {"terms": terms}
