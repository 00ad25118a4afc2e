"""Choosing a trace's windows, and what they find."""

from collections.abc import Iterable, Mapping

import numpy as np

from .._misfit import Bandpassed, Misfit, Window
from .._windows import WindowFit, select_windows, window_fit
from .processing import Outcome, in_band
from .record import Record

# The share of a station's peak that its first arrival exceeds.
_ONSET = 1e-3


def selection_for(misfit: Misfit, options: Mapping[str, float]) -> dict[str, float]:
    """The options of `select_windows`, with the band's shortest period unless they have one."""
    high = misfit.high if isinstance(misfit, Bandpassed) else None
    if not high and "min_period" not in options:
        raise ValueError("automatic windows need a band with an upper corner, or a min_period")
    return {"min_period": 1 / (high or 1), **options}


def select(outcome: Outcome, selection: Mapping[str, float], arrival: float | None) -> list[Window]:
    """With an `arrival`, the selection's times count from it, and by default start there."""
    options = dict(selection)
    if arrival is not None:
        options["start"] = arrival + (options.get("start") or 0.0)
        for name, least in (("end", -np.inf), ("noise_end", 0.0)):
            if options.get(name) is not None:
                options[name] = max(arrival + options[name], least)
    return select_windows(*in_band(outcome), outcome.dt, **options)


def first_arrivals(predicted: Iterable[Record]) -> dict[Record, float]:
    """Seconds from each trace's first sample to the first motion at its station, unfiltered."""
    stations: dict[object, list[Record]] = {}
    for record in predicted:
        # Pressure and motion are in different units.
        sensor = (record.network, record.station, record.location, len(record.component))
        stations.setdefault(record.name or sensor, []).append(record)
    arrivals: dict[Record, float] = {}
    for records in stations.values():
        sizes = [np.abs(record.data - record.data[:1].astype(float)) for record in records]
        level = _ONSET * max(size.max(initial=0) for size in sizes)
        onsets = [
            record.start + round(1e9 * record.dt * np.argmax(size > level))
            for record, size in zip(records, sizes, strict=True)
            if (size > level).any()
        ]
        arrivals |= {r: 1e-9 * (min(onsets, default=r.start) - r.start) for r in records}
    return arrivals


def fits(outcome: Outcome, *, or_whole: bool = False) -> list[WindowFit]:
    """The fit in each of the windows of a trace that was measured, or if so asked in all of it."""
    if outcome.predicted is None or not (outcome.windows or or_whole):
        return []
    pair = in_band(outcome)
    found = [window_fit(*pair, outcome.dt, window) for window in outcome.windows]
    return found or [window_fit(*pair, outcome.dt)]
