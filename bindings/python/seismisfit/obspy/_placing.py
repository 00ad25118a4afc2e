"""Putting an observed trace on the times of a predicted one."""

import math
from dataclasses import dataclass

import numpy as np
from obspy import Stream, Trace

from .. import _arrays
from .._arrays import Doubles, Samples
from .._catalog import Resample
from ._headers import Unfit, component, interval, intervals, lateness, sac

# Starts that differ by less than this share of a sample are the same.
_START_TOLERANCE = 0.01
# Fewer equal samples in a row than this may be chance.
_FLAT_RUN = 10

Span = tuple[float, float]


@dataclass(frozen=True)
class Placed:
    """Observed samples on the predicted times, which are zero outside `covered`."""

    data: Samples
    covered: slice
    doubts: list[str]
    # The level of a channel that never moves where it is measured.
    stuck_at: float | None = None


def place(pieces: list[Trace], predicted: Trace, spans: list[Span]) -> Placed:
    """`spans` are what will be measured, in seconds from the first predicted sample."""
    count, dt = predicted.stats.npts, interval(predicted)
    observed = _joined(pieces, predicted)
    own_dt, late = intervals(predicted, observed)[1], lateness(predicted, observed)
    # Each predicted time is `first + step·i` observed samples in, and may be one beyond an end.
    first, step, last = -late / own_dt, dt / own_dt, observed.stats.npts - 1
    is_aligned = step == 1 and abs(first - round(first)) <= _START_TOLERANCE
    first, slack = (round(first), 0.5) if is_aligned else (first, 0.999)
    begin = max(math.ceil((-slack - first) / step), 0)
    end = min(math.floor((last + slack - first) / step) + 1, count)

    def measured(start: float, stop: float) -> bool:
        return any(start <= high and low <= stop for low, high in spans)

    if last < 0 or end <= begin or not measured(begin * dt, (end - 1) * dt):
        raise Unfit(
            f"observed, from {observed.stats.starttime} to {observed.stats.endtime}, misses what "
            f"is measured of predicted, from {predicted.stats.starttime} "
            f"to {predicted.stats.endtime}"
        )
    if step > last + 2:
        raise Unfit(
            f"observed has {last + 1} samples of {own_dt:g} s, which last less than one predicted "
            f"sample of {dt:g} s; check the two headers"
        )
    doubts = []
    if (begin > 0 and measured(0, (begin - 1) * dt)) or (
        end < count and measured(end * dt, count * dt)
    ):
        doubts.append(
            f"observed covers only {begin * dt:g} to {(end - 1) * dt:g} s, so the rest is muted"
        )

    nominal, azimuth = {"N": 0, "E": 90}.get(component(observed)), sac(observed, "cmpaz")
    if None not in (nominal, azimuth) and abs((azimuth - nominal + 180) % 360 - 180) > 5:
        doubts.append(
            f"the header of observed {observed.stats.channel} has an azimuth of {azimuth:g}°"
        )

    data = _arrays.trace("observed", np.ma.getdata(observed.data))
    missing = np.ma.getmaskarray(observed.data) | ~np.isfinite(data)
    for start, stop in late + own_dt * (_runs(missing) - [0, 1]):
        if measured(start, stop):
            raise _gap(pieces, f"from {start:g} to {stop:g} s")
        if stop >= 0 and start <= count * dt:
            doubts.append(f"a gap from {start:g} to {stop:g} s, outside the windows, was bridged")
    data = _bridged(data, missing)

    low = max(math.floor((min(low for low, _ in spans) - late) / own_dt), 0)
    seen = data[low : math.ceil((max(high for _, high in spans) - late) / own_dt) + 1]
    for start, stop in late + own_dt * (low + _flat_stretches(seen)):
        if measured(start, stop):
            doubts.append(f"observed is flat from {start:g} to {stop:g} s: a filled gap, or stuck")
            break

    placed = np.zeros(count)
    if is_aligned:
        placed[begin:end] = data[int(first) + begin : int(first) + end]
    else:
        placed[begin:end] = _resampled(data, first + step * begin, step, end - begin)
    is_stuck = len(seen) >= _FLAT_RUN and seen.min() == seen.max()
    return Placed(placed, slice(begin, end), doubts, float(seen[0]) if is_stuck else None)


def _joined(pieces: list[Trace], predicted: Trace) -> Trace:
    """One trace, masked where there is no piece or where pieces disagree."""
    if len(pieces) == 1:
        return pieces[0]
    # A piece of another day would only make a huge gap.
    start, end = predicted.stats.starttime, predicted.stats.endtime
    near = [p for p in pieces if p.stats.endtime >= start and p.stats.starttime <= end]
    near = near or pieces[:1]
    if len({piece.stats.sampling_rate for piece in near}) > 1:
        raise _gap(pieces, "where the sampling rate changes")
    parts = [piece.slice(start - (end - start), end + (end - start)) for piece in near]
    for part in parts:
        part.data, part.id = part.data.astype(np.float64), near[0].id
        part.stats.calib = near[0].stats.calib
        # `merge` would move a piece to the nearest sample of the first.
        place = (part.stats.starttime.ns - parts[0].stats.starttime.ns) / 1e9 / part.stats.delta
        if abs(shift := round(place) - place) > _START_TOLERANCE and not np.ma.is_masked(part.data):
            if not (bad := ~np.isfinite(part.data)).all():
                part.data[~bad] = _resampled(_bridged(part.data, bad), shift, 1, len(part))[~bad]
            part.stats.starttime += shift * part.stats.delta
    return Stream(parts).merge()[0] if len(near) > 1 else near[0]


def _bridged(data: Doubles, missing: np.typing.NDArray[np.bool_]) -> Doubles:
    at = np.flatnonzero(~missing) if missing.any() else None
    return data if at is None else np.interp(np.arange(len(data)), at, data[at])


def _resampled(data: Doubles, first: float, step: float, count: int) -> Samples:
    # A day's record can be over the limit on a trace, so only what is read of it is passed on.
    low, high = max(int(first - 40 * (step + 1)), 0), int(first + step * (count + 40)) + 40
    times = Resample(step, start=first - low, samples=count, ends="reflected")
    return times.applied(data[low:high], 1.0)


def _gap(pieces: list[Trace], where: str) -> Unfit:
    if len(pieces) > 1:
        found = f"has {len(pieces)} traces of one station and component, with a gap or a clash"
    elif np.ma.is_masked(pieces[0].data):
        found = "is a masked array with a gap"
    else:
        found = "is NaN or infinite"
    return Unfit(
        f"observed {found} {where}",
        "choose windows that avoid it, merge() with a fill_value, or pass skip_unfit=True",
    )


def _runs(flags: np.typing.NDArray[np.bool_]) -> np.typing.NDArray[np.intp]:
    """The start and the end, one past the last, of each run of true flags."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def _flat_stretches(data: Doubles) -> np.typing.NDArray[np.intp]:
    """The first and last index of each run of equal samples that starts or ends with a jump.

    Simulated data fall silent too, but smoothly.
    """
    steps = np.abs(np.diff(data, prepend=data[:1], append=data[-1:]))
    runs = _runs(steps[1:-1] == 0)
    runs = runs[runs[:, 1] - runs[:, 0] >= _FLAT_RUN - 1]
    jumps = np.maximum(steps[runs[:, 0]], steps[runs[:, 1] + 1])
    return np.compress(jumps > 0.05 * steps.max(initial=0), runs, axis=0)
