"""What recorded data need before a solver's predictions can be held against them.

An `Inverter` does all of this itself. Here each part works on its own. Time is the last axis of
every array, and results are in float32 if the data are, and otherwise in float64.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arrays, _native
from ._arrays import DOUBLE, Doubles, Samples, from_host, number
from ._operator import Operator

__all__ = [
    "Attenuation",
    "BadChannel",
    "Channels",
    "Fit",
    "PointSource",
    "Shots",
    "WaveletFilter",
    "WaveletSums",
    "compare",
]


class Shots(Protocol):
    """Anything with `len` and `[shot]`: an array, a list, or a reader of files."""

    def __len__(self) -> int: ...
    def __getitem__(self, shot: int, /) -> Any: ...


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit:
    """How well each trace is predicted. The arrays have the data's shape without time.

    Attributes
    ----------
    shift
        The lag at which the traces correlate best, in seconds; positive if the prediction is late.
    correlation
        Their correlation coefficient as they stand. Both are NaN where nothing was `measured`.
    cycle_skipped
        Where the shift is over half a period, so that least squares would pull the wrong way.
    """

    shift: NDArray[np.float32]
    correlation: NDArray[np.float32]
    cycle_skipped: NDArray[np.bool_]

    @property
    def measured(self) -> NDArray[np.bool_]:
        """Where neither trace is silent or left out."""
        return np.asarray(~np.isnan(self.correlation))


def fit_fields(found: "_native.FitFields", shape: tuple[int, ...]) -> dict[str, Any]:
    names = ("shift", "correlation", "cycle_skipped")
    return {name: array.reshape(shape) for name, array in zip(names, found, strict=True)}


def compare(
    predicted: ArrayLike, observed: ArrayLike, dt: float, *, frequency: float | None = None
) -> Fit:
    """Each trace's shift and correlation, and whether it is cycle-skipped.

    `frequency` says how long half a period is. By default it is found as a recipe finds it.
    """
    first = from_host("predicted", predicted)
    second = from_host("observed", observed, first.dtype)
    frequency = None if frequency is None else number("frequency", frequency)
    found = _native.compare(first, second, number("dt", dt), frequency)
    return Fit(**fit_fields(found, first.shape[:-1]))


@dataclass(frozen=True, eq=False)
class WaveletFilter(Operator):
    """A filter on predicted traces, which gives them the observed wavelet.

    Attributes
    ----------
    taps, lags, dt
        Each tap and its lag in seconds, `dt` apart. Convolved with the wavelet that the solver
        fires, sampled at `dt`, the taps give the wavelet of the data.
    """

    taps: Doubles
    lags: Doubles
    dt: float

    @property
    def _steps(self) -> _native.Steps:
        return _native.Steps.wavelet(self.taps, self.lags[0], self.dt)


class WaveletSums:
    """The sums from which a wavelet is estimated. They add with `+`, and they pickle.

    Each pair of traces counts at unit energy, times its weight. Give most weight to short offsets,
    where a poor model is least wrong.

    Parameters
    ----------
    samples, dt
        The most samples in a trace, and the seconds between them.
    frequency
        The data's dominant one, in hertz. The filter is eight periods long.
    """

    def __init__(self, samples: int, dt: float, frequency: float) -> None:
        count = _arrays.count("samples", samples)
        self._native = _native.Sums(count, number("dt", dt), number("frequency", frequency))

    def add_shot(
        self, predicted: ArrayLike, observed: ArrayLike, weights: ArrayLike | None = None
    ) -> None:
        """Adds pairs of traces. One of weight 0 is not read."""
        first = from_host("predicted", predicted)
        second = from_host("observed", observed, first.dtype)
        self._native.add_shot(first, second, _weights(weights, first))

    def filter(self) -> WaveletFilter:
        """The filter that fits best."""
        return WaveletFilter(*self._native.filter().fields())

    def __add__(self, other: "WaveletSums") -> "WaveletSums":
        total = object.__new__(WaveletSums)
        total._native = self._native.plus(other._native)
        return total

    def __getstate__(self) -> bytes:
        return self._native.to_bytes()

    def __setstate__(self, saved: bytes) -> None:
        self._native = _native.Sums.from_bytes(saved)


@dataclass(frozen=True)
class PointSource(Operator):
    """Turns traces from a point source into those of the line source that a 2-D solver has.

    It convolves with `1/√t`, and multiplies by `speed·√(2·(t − delay))`. `delay` is the seconds
    from the first sample to the source's peak.
    """

    speed: float
    delay: float = 0.0

    @property
    def _steps(self) -> _native.Steps:
        return _native.Steps.point_source(number("speed", self.speed), number("delay", self.delay))


@dataclass(frozen=True)
class Attenuation(Operator):
    """Gives lossless traces the loss of ground that has one `quality` factor `Q` throughout.

    What arrives at time `t` is multiplied by `exp(−π·f·t/Q)` at frequency `f`, with no dispersion.
    """

    quality: float

    @property
    def _steps(self) -> _native.Steps:
        return _native.Steps.attenuation(number("quality", self.quality))


@dataclass(frozen=True)
class BadChannel:
    """One fault of one trace.

    Attributes
    ----------
    shot, component, receiver
        The trace's indices. The component is 0 if the data have none.
    fault
        `"dead"`, `"stuck"` or `"noise"`, for which it is left out; or `"spiked"`, `"offset"` or
        `"reversed"`, which are mended.
    """

    shot: int
    component: int
    receiver: int
    fault: str
    is_left_out: bool


class Channels:
    """Finds the bad channels of a survey, from the data and their neighbours.

    Parameters
    ----------
    observed
        Each shot's `[receiver, time]` or `[component, receiver, time]` gather, with the receivers
        in their order along the line. For one gather, pass `[gather]`. None is kept.
    receivers
        Their places, by which a geophone is followed from shot to shot though the spread moves.
    weights
        For each shot, one for each trace. A trace of weight 0 is not read.

    Attributes
    ----------
    bad
        A `BadChannel` for each fault.
    """

    def __init__(
        self, observed: Shots, receivers: Shots | None = None, weights: Shots | None = None
    ) -> None:
        screening = _native.Screening()
        for gather, places, weighted in each_shot(observed, receivers, weights):
            screening.add_shot(gather, places, weighted)
        self._native = screening.finish()
        self.bad = [BadChannel(*fields) for fields in self._native.bad()]

    def mended(self, shot: int, observed: ArrayLike) -> tuple[Samples, Doubles]:
        """A shot's gather, mended, and a weight for each trace: 0 if it is left out, or else 1."""
        if not (copy := np.array(from_host("observed", observed), order="C")).size:
            raise ValueError(f"observed has shape {copy.shape}, and so no samples")
        return copy, self._native.mend(shot, copy).reshape(copy.shape[:-1])


def each_shot(
    observed: Shots, receivers: Shots | None, weights: Shots | None
) -> Iterator[tuple[Samples, Samples | None, Doubles | None]]:
    """Reads each shot's gather, receivers and weights. One list of receivers may serve all."""
    is_shared = receivers is not None and len(receivers) > 0 and np.ndim(receivers[0]) == 1
    for name, given in (("receivers", None if is_shared else receivers), ("weights", weights)):
        if given is not None and len(given) != len(observed):
            raise ValueError(f"{name} is for {len(given)} shots, but observed has {len(observed)}")
    for shot in range(len(observed)):
        gather, places = from_host("observed", observed[shot]), None
        if receivers is not None:
            places = from_host("receivers", receivers if is_shared else receivers[shot], DOUBLE)
            if places.ndim != 2:
                raise ValueError("receivers needs a list of places, such as (x, z), for each shot")
        yield gather, places, _weights(None if weights is None else weights[shot], gather)


def _weights(weights: ArrayLike | None, data: Samples) -> Doubles | None:
    return None if weights is None else _arrays.per_trace("weights", weights, data.shape[:-1])
