"""Horizontal components: from north and east to radial and transverse, and back."""

from collections.abc import Iterable, Mapping

import numpy as np

from .._arrays import number
from .._catalog import Rotation
from .record import Record, Unfit

# The pairs of horizontal components, each in the order of its rotation's rows.
HORIZONTALS = ("RT", "NE", "12")
# With the source to the south, the first component is already the radial one.
UNTURNED = Rotation(180.0)


def back_azimuth(
    traces: Iterable[Record], given: Mapping[str, float] | None = None
) -> float | None:
    """Degrees from north to the source: by `NET.STA` or `STA` in `given`, or from a header."""
    traces = list(traces)
    names = [(f"{t.network}.{t.station}", t.station) for t in traces]
    found = [(given or {}).get(name) for both in names for name in both]
    found += [trace.back_azimuth for trace in traces]
    angles = (number("back_azimuth", angle) for angle in found if angle is not None)
    return next((angle for angle in angles if np.isfinite(angle)), None)


def to_radial(pair: list[Record], baz: float | None) -> Rotation:
    """What takes a pair of horizontal traces to R and T."""
    letters = "".join(trace.component for trace in pair)
    if letters == "RT":
        return UNTURNED
    if baz is None:
        advice = "set stats.back_azimuth, or pass rotate={station: degrees}"
        raise Unfit("there is no back azimuth to rotate by", advice)
    if letters == "NE":
        return Rotation(baz)
    try:
        first, second = (float(trace.azimuth) for trace in pair)
        return Rotation(baz, first_azimuth=first, second_azimuth=second)
    except (TypeError, ValueError):
        advice = "set stats.azimuth on each"
        raise Unfit(f"components {letters} lack azimuths that differ", advice) from None


def horizontal_pairs(traces: list[Record]) -> dict[Record, list[Record]]:
    """Each horizontal trace that has its other half, with the two in order."""
    sensors = {(trace.id[:-1], trace.component): trace for trace in traces}
    pairs: dict[Record, list[Record]] = {}
    for sensor, letter in sensors:
        for letters in HORIZONTALS:
            if letter == letters[0] and (sensor, letters[1]) in sensors:
                pair = [sensors[sensor, each] for each in letters]
                pairs |= dict.fromkeys(pair, pair)
    return pairs


def require_same_times(pair: list[Record]) -> None:
    first, second = ((t.start, t.dt, len(t.data)) for t in pair)
    if first != second:
        raise ValueError(
            f"{pair[0].id} and {pair[1].id} differ in their times, so cannot be rotated"
        )
