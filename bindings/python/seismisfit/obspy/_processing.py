"""Measuring one pair of traces that are on the same times."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, TypeAlias, cast

import numpy as np
from obspy import Trace, UTCDateTime

from .. import _native
from .._arrays import Doubles, Samples
from .._catalog import Traveltime
from .._misfit import Bandpassed, Misfit, WeightedSum, Window, Windowed, window_list
from ._headers import Unfit, interval
from ._placing import Placed

Span: TypeAlias = Window | Sequence[float | UTCDateTime]
Spans: TypeAlias = Span | Iterable[Span]


@dataclass
class Outcome:
    """What became of one trace. The arrays are on the predicted times."""

    name: str
    dt: float
    source: Samples
    value: float = 0.0
    status: str = "skipped"
    reasons: list[str] = field(default_factory=list)
    # Whether the reasons point to a fault in the data or the windows that nobody asked to skip.
    is_doubtful: bool = False
    windows: list[Window] = field(default_factory=list)
    # The misfit, and the traces as it gets them, once they are on the same times.
    misfit: Misfit | None = None
    predicted: Samples | None = None
    observed: Doubles | None = None


def windows_on(trace: Trace, spans: Any) -> list[Window]:
    """`spans` in seconds from the first sample of `trace`."""
    first, length = trace.stats.starttime, (trace.stats.npts - 1) * interval(trace)

    def seconds(time: Any) -> Any:
        if isinstance(time, np.datetime64):
            time = UTCDateTime(ns=int(time.astype("datetime64[ns]").astype(np.int64)))
        if isinstance(time, datetime):
            time = UTCDateTime(time)
        # Subtracting dates would round to microseconds.
        return (time.ns - first.ns) / 1e9 if isinstance(time, UTCDateTime) else time

    windows = [s if isinstance(s, Window) else Window(*map(seconds, s)) for s in window_list(spans)]
    for window in windows:
        if fault := _misses(window, length):
            raise Unfit(f"{fault} from {first}")
    return windows


def _misses(window: Window, length: float) -> str | None:
    if window.end > 0 and window.start < length:
        return None
    span = f"from {window.start} to {window.end} s"
    return f"the window {span} misses the trace, which lasts {length:g} s"


def _inner(misfit: Misfit) -> list[Misfit]:
    if isinstance(misfit, WeightedSum):
        return [term for weight, term in misfit.terms if weight]
    return [misfit.options["misfit"]] if "misfit" in misfit.options else []


def own_windows(misfit: Misfit) -> Iterator[Window]:
    """The windows of every `Windowed` wrapper in `misfit`."""
    yield from misfit.windows if isinstance(misfit, Windowed) else ()
    for inner in _inner(misfit):
        yield from own_windows(inner)


def is_windowed(misfit: Misfit) -> bool:
    """Whether nothing outside the misfit's own windows is measured."""
    inner = _inner(misfit)
    return isinstance(misfit, Windowed) or (bool(inner) and all(map(is_windowed, inner)))


def windowed(misfit: Misfit, windows: list[Window]) -> Misfit:
    # Cutting before filtering would ring at the window's ends.
    if isinstance(misfit, Bandpassed):
        return misfit.replace(misfit=windowed(misfit.misfit, windows))
    if isinstance(misfit, WeightedSum):
        return WeightedSum((weight, windowed(term, windows)) for weight, term in misfit.terms)
    return misfit.windowed(windows)


def lowest_frequency(misfit: Misfit) -> float:
    """The lower corner of all that `misfit` measures, or 0 if an offset reaches some of it."""
    own = misfit.low or 0.0 if isinstance(misfit, Bandpassed) else 0.0
    return max(own, min(map(lowest_frequency, _inner(misfit)), default=0.0))


def _polarity_probe(misfit: Misfit) -> Misfit:
    """A traveltime in the same band and windows, which a flipped polarity leaves unconverged."""
    inner = _inner(misfit)
    probe = _polarity_probe(inner[0]) if inner else Traveltime()
    return misfit.replace(misfit=probe) if isinstance(misfit, Bandpassed | Windowed) else probe


class Conditioner:
    """Mutes what was not observed, and removes a line if the band starts at `lowest` hertz.

    The line is fitted to one longest period at each end. That leaves no step there for the filter
    to ring on, and leaves alone a trace whose ends are quiet.
    """

    def __init__(self, covered: slice, lowest: float, dt: float) -> None:
        self._covered, count = covered, covered.stop - covered.start
        self._fit = None
        if lowest and count >= 2:
            inward = np.minimum(np.arange(count), np.arange(count)[::-1])
            weights = np.maximum(1 - inward / max(min(1 / (lowest * dt), count / 2), 1), 0) ** 2
            self._line = np.array([np.ones(count), np.linspace(-1, 1, count)])
            # The weights are symmetric, so the offset and the slope are fitted apart.
            self._fit = weights * self._line / (weights * self._line**2).sum(axis=1, keepdims=True)

    def apply(self, data: Samples, *, transposed: bool = False) -> Samples:
        result, part = np.zeros_like(data), data[self._covered]
        if self._fit is not None:
            first, second = (self._line, self._fit) if transposed else (self._fit, self._line)
            line = first @ part @ second
            if np.abs(line).max() > np.finfo(np.float64).eps * np.abs(part).max():
                part = part - line
        result[self._covered] = part
        return result


def looks_flipped(misfit: Misfit, predicted: Samples, observed: Placed, dt: float) -> bool:
    probe = _polarity_probe(misfit)
    conditioner = Conditioner(observed.covered, lowest_frequency(probe), dt)
    pair = conditioner.apply(predicted), conditioner.apply(observed.data)
    return len(predicted) >= 16 and bool(probe.measure(*pair, dt).unconverged)


def filtered(misfit: Misfit | None, samples: Samples | None, dt: float) -> Doubles:
    """The samples after the misfit's band-pass, if that is its outermost wrapper."""
    trace = np.array(samples, np.float64)
    if not isinstance(misfit, Bandpassed):
        return trace
    return _native.filtered(
        {"low": misfit.low, "high": misfit.high, "order": misfit.order}, trace, dt
    )


def in_band(outcome: Outcome) -> tuple[Doubles, Doubles]:
    """The predicted and the observed trace as the windows get them."""
    misfit, dt = outcome.misfit, outcome.dt
    return filtered(misfit, outcome.predicted, dt), filtered(misfit, outcome.observed, dt)


def condition(
    outcome: Outcome, misfit: Misfit, predicted: Samples, observed: Placed
) -> Conditioner:
    """Gives `outcome` the traces as `misfit` is to get them."""
    conditioner = Conditioner(observed.covered, lowest_frequency(misfit), outcome.dt)
    outcome.predicted = conditioner.apply(predicted)
    outcome.observed = np.asarray(conditioner.apply(observed.data), np.float64)
    return conditioner


def measure_pair(
    outcome: Outcome, predicted: Samples, observed: Placed, weight: float, min_amplitude: float
) -> None:
    """Fills in `outcome`, which comes with its misfit, and otherwise as that of a skipped trace."""
    misfit, statuses = cast(Misfit, outcome.misfit), []
    # A sum of filtered and unfiltered terms needs the line removed for the first kind alone.
    terms = [(1.0, misfit)]
    if (
        isinstance(misfit, WeightedSum)
        and len(set(map(bool, map(lowest_frequency, _inner(misfit))))) > 1
    ):
        terms = [(share, term) for share, term in misfit.terms if share]
    for share, term in terms:
        conditioner = condition(outcome, term, predicted, observed)
        pair = (cast(Samples, outcome.predicted), cast(Doubles, outcome.observed), outcome.dt)
        one = term.measure(*pair, weights=share * weight, min_amplitude=min_amplitude)
        outcome.value += one.value
        outcome.source += conditioner.apply(one.adjoint_source, transposed=True)
        statuses.append(
            "skipped" if one.skipped else "unconverged" if one.unconverged else "measured"
        )
    outcome.status = next((s for s in ("unconverged", "measured") if s in statuses), "skipped")
    conclude(outcome, predicted, observed)


def conclude(outcome: Outcome, predicted: Samples, observed: Placed) -> None:
    """Gives the reasons for a status, and any to doubt the measurement."""
    misfit, dt = cast(Misfit, outcome.misfit), outcome.dt
    length = (len(predicted) - 1) * dt
    doubts = [fault for window in own_windows(misfit) if (fault := _misses(window, length))]
    if is_windowed(misfit) and len(doubts) == len(list(own_windows(misfit))):
        outcome.status = "skipped"
    if outcome.status == "skipped":
        alone = ", or it has no partner" if misfit.couples_traces else ""
        outcome.reasons = doubts or [
            f"a trace is silent or too faint, or nothing in the two matches{alone}"
        ]
        outcome.is_doubtful = bool(doubts)
        return
    doubts += observed.doubts
    if observed.stuck_at is not None:
        doubts.append("observed is all zeros")
    if looks_flipped(misfit, predicted, observed, dt):
        doubts.append("the polarity looks flipped")
    outcome.reasons, outcome.is_doubtful = doubts, bool(doubts)
    if outcome.status == "unconverged" and not doubts:
        outcome.reasons = ["a search inside the misfit found no proper optimum"]
