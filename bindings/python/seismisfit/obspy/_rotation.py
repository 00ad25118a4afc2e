"""Horizontal components: from north and east to radial and transverse, and back."""

from collections.abc import Iterable, Mapping

import numpy as np
from obspy import Trace

from .._arrays import number
from .._catalog import Rotation
from ._headers import Unfit, component, sac

# The pairs of horizontal components, each in the order of its rotation's rows.
HORIZONTALS = ("RT", "NE", "12")
# With the source to the south, the first component is already the radial one.
UNTURNED = Rotation(180.0)


def back_azimuth(traces: Iterable[Trace], given: Mapping[str, float] | None = None) -> float | None:
    """Degrees from north to the source: by `NET.STA` or `STA` in `given`, or from a header."""
    traces = list(traces)
    names = [(f"{t.stats.network}.{t.stats.station}", t.stats.station) for t in traces]
    found = [(given or {}).get(name) for both in names for name in both]
    found += [angle for t in traces for angle in (t.stats.get("back_azimuth"), sac(t, "baz"))]
    angles = (number("back_azimuth", angle) for angle in found if angle is not None)
    return next((angle for angle in angles if np.isfinite(angle)), None)


def to_radial(pair: list[Trace], baz: float | None) -> Rotation:
    """What takes a pair of horizontal traces to R and T."""
    letters = "".join(map(component, pair))
    if letters == "RT":
        return UNTURNED
    if baz is None:
        advice = "set stats.back_azimuth, or pass rotate={station: degrees}"
        raise Unfit("there is no back azimuth to rotate by", advice)
    if letters == "NE":
        return Rotation(baz)
    try:
        first, second = (float(trace.stats.get("azimuth", sac(trace, "cmpaz"))) for trace in pair)
        return Rotation(baz, first_azimuth=first, second_azimuth=second)
    except (TypeError, ValueError):
        advice = "set stats.azimuth on each"
        raise Unfit(f"components {letters} lack azimuths that differ", advice) from None


def horizontal_pairs(traces: list[Trace]) -> dict[int, list[Trace]]:
    """Each horizontal trace that has its other half, by Python's `id`, with the two in order."""
    sensors = {(trace.id[:-1], component(trace)): trace for trace in traces}
    pairs: dict[int, list[Trace]] = {}
    for sensor, letter in sensors:
        for letters in HORIZONTALS:
            if letter == letters[0] and (sensor, letters[1]) in sensors:
                pair = [sensors[sensor, each] for each in letters]
                pairs |= {id(trace): pair for trace in pair}
    return pairs


def require_same_times(pair: list[Trace]) -> None:
    first, second = ((t.stats.starttime, t.stats.delta, t.stats.npts) for t in pair)
    if first != second:
        raise ValueError(
            f"{pair[0].id} and {pair[1].id} differ in their times, so cannot be rotated"
        )
