"""Putting observed traces on the times of predicted ones, and finding their faults."""

import math
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._arrays import Samples
from .joining import START_TOLERANCE, bridged, filled, gap, joined, resampled, runs
from .record import Record, Unfit, date, lateness, observed_interval

# Fewer equal samples in a row than this may be chance.
_FLAT_RUN = 10
# A step that is this share of a trace's largest is a jump.
_JUMP = 0.05
# Traces are worked on together up to this many samples, which stay in the cache.
_BATCH = 2**15

Span = tuple[float, float]
_Item = TypeVar("_Item")


@dataclass(slots=True)
class Placed:
    """Observed samples on the predicted times, which are zero outside `covered`."""

    data: Samples
    covered: tuple[int, int]
    doubts: list[str]
    # The level of a channel that never moves where it is measured.
    stuck_at: float | None = None


class Request(NamedTuple):
    """`spans` are what will be measured, in seconds from the first predicted sample."""

    pieces: list[Record]
    predicted: Record
    spans: tuple[Span, ...]


def batches(items: Iterable[tuple[_Item, Hashable, int]]) -> Iterator[list[_Item]]:
    """Groups items, each with its key and its samples, so that one call serves many traces."""
    groups: dict[tuple[Hashable, int], list[_Item]] = {}
    for item, key, samples in items:
        groups.setdefault((key, samples), []).append(item)
    for (_, samples), group in groups.items():
        size = max(_BATCH // max(samples, 1), 1)
        yield from (group[first : first + size] for first in range(0, len(group), size))


def place_all(requests: Sequence[Request]) -> list[Placed | Unfit]:
    found: dict[int, Placed | Unfit] = {}
    keyed = []
    for at, (pieces, predicted, spans) in enumerate(requests):
        try:
            observed = joined(pieces, predicted)
        except Unfit as fault:
            found[at] = fault
            continue
        times = observed_interval(predicted, observed), lateness(predicted, observed)
        key = (*times, predicted.dt, len(predicted.data), spans, observed.data.dtype)
        keyed.append(((at, observed), key, len(observed.data)))
    for batch in batches(keyed):
        places, records = zip(*batch, strict=True)
        found.update(zip(places, _place([requests[at] for at in places], records), strict=True))
    return [found[at] for at in range(len(requests))]


def place(request: Request) -> Placed:
    if isinstance(placed := place_all([request])[0], Unfit):
        raise placed
    return placed


def _place(requests: list[Request], records: Sequence[Record]) -> Sequence[Placed | Unfit]:
    """All of `requests` have the same times and spans."""
    (_, predicted, spans), observed = requests[0], records[0]
    count, dt = len(predicted.data), predicted.dt
    own_dt, late = observed_interval(predicted, observed), lateness(predicted, observed)
    # Each predicted time is `first + step·i` observed samples in, and may be one beyond an end.
    first, step, last = -late / own_dt, dt / own_dt, len(observed.data) - 1
    is_aligned = step == 1 and abs(first - round(first)) <= START_TOLERANCE
    first, slack = (round(first), 0.5) if is_aligned else (first, 0.999)
    begin = max(math.ceil((-slack - first) / step), 0)
    end = min(math.floor((last + slack - first) / step) + 1, count)

    def measured(start: float, stop: float) -> bool:
        return any(start <= high and low <= stop for low, high in spans)

    if last < 0 or end <= begin or not measured(begin * dt, (end - 1) * dt):
        return [_missed(record, it.predicted) for record, it in zip(records, requests, strict=True)]
    if step > last + 2:
        reason = (
            f"observed has {last + 1} samples of {own_dt:g} s, which last less than one predicted "
            f"sample of {dt:g} s; check the two headers"
        )
        return [Unfit(reason) for _ in records]
    doubts = [_turned(record) for record in records]
    if (begin > 0 and measured(0, (begin - 1) * dt)) or (
        end < count and measured(end * dt, count * dt)
    ):
        short = f"observed covers only {begin * dt:g} to {(end - 1) * dt:g} s, so the rest is muted"
        doubts = [[short, *others] for others in doubts]

    data, faults = np.array([filled(record) for record in records]), dict[int, Unfit]()
    for row in map(int, np.flatnonzero(~np.isfinite(data).all(axis=1))):
        for start, stop in late + own_dt * (runs(~np.isfinite(data[row])) - [0, 1]):
            where = f"from {start:g} to {stop:g} s"
            if measured(start, stop):
                faults.setdefault(row, gap(requests[row].pieces, where))
            elif stop >= 0 and start <= count * dt:
                doubts[row].append(f"a gap {where}, outside the windows, was bridged")
        data[row] = bridged(data[row])

    low = max(math.floor((min(low for low, _ in spans) - late) / own_dt), 0)
    seen = data[:, low : math.ceil((max(high for _, high in spans) - late) / own_dt) + 1]
    stuck: dict[int, float] = {}
    if seen.shape[1] >= _FLAT_RUN:
        steps = np.abs(np.diff(seen))
        largest = steps.max(axis=1, keepdims=True)
        stuck = {int(row): float(seen[row, 0]) for row in np.flatnonzero(largest == 0)}
        for row, stretches in _flat_stretches(steps == 0, steps > _JUMP * largest):
            flat = (it for it in late + own_dt * (low + stretches) if measured(*it))
            if (span := next(flat, None)) is not None:
                where = f"from {span[0]:g} to {span[1]:g} s"
                doubts[row].append(f"observed is flat {where}: a filled gap, or stuck")

    if is_aligned:
        placed = data[:, int(first) + begin : int(first) + end]
    else:
        placed = resampled(data, first + step * begin, step, end - begin)
    if placed.shape[1] != count or placed.size < data.size:
        placed = np.pad(placed, ((0, 0), (begin, count - end)))
    return [
        faults.get(row) or Placed(samples, (begin, end), doubts[row], stuck.get(row))
        for row, samples in enumerate(placed)
    ]


def _missed(observed: Record, predicted: Record) -> Unfit:
    return Unfit(
        f"observed, from {date(observed.start)} to {date(observed.end)}, misses what is measured "
        f"of predicted, from {date(predicted.start)} to {date(predicted.end)}"
    )


def _turned(observed: Record) -> list[str]:
    if (azimuth := observed.sac_azimuth) is None:
        return []
    nominal = {"N": 0, "E": 90}.get(observed.component, azimuth)
    if abs((azimuth - nominal + 180) % 360 - 180) <= 5:
        return []
    return [f"the header of observed {observed.channel} has an azimuth of {azimuth:g}°"]


def _flat_stretches(
    is_level: NDArray[np.bool_], is_jump: NDArray[np.bool_]
) -> Iterator[tuple[int, NDArray[np.intp]]]:
    """By row, the first and last index of each run of equal samples with a jump at one end.

    The arguments are of the steps between samples. Simulated data fall silent too, but smoothly.
    """
    thrice = is_level[:, :-2] & is_level[:, 1:-1] & is_level[:, 2:]
    is_likely = (thrice[:, 1:] & is_jump[:, :-3]) | (thrice[:, :-1] & is_jump[:, 3:])
    for row in np.flatnonzero(is_likely.any(axis=1)):
        found, jumps = runs(is_level[row]), np.pad(is_jump[row], 1)
        found = found[found[:, 1] - found[:, 0] >= _FLAT_RUN - 1]
        yield int(row), found[jumps[found[:, 0]] | jumps[found[:, 1] + 1]]
