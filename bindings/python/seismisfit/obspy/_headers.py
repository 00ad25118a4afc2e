"""What a trace's header means."""

import math
from typing import Any

from obspy import Stream, Trace, UTCDateTime

# Channels that are one quantity, and not an instrument with a component.
PRESSURE, POTENTIAL = "PRE", "POT"
# The precision of a sampling interval that was kept in float32, with room to spare.
RATE_TOLERANCE = 1e-6


class Unfit(ValueError):
    """A pair of traces that cannot be measured. `reason` says why, and the rest what to do."""

    def __init__(self, reason: str, advice: str = "") -> None:
        super().__init__(f"{reason}; {advice}" if advice else reason)
        self.reason = reason


def traces_of(data: Trace | Stream) -> list[Trace]:
    if isinstance(data, Trace):
        return [data]
    if isinstance(data, Stream):
        return list(data)
    raise TypeError(f"expected an ObsPy Trace or Stream, not {type(data).__name__}")


def component(trace: Trace) -> str:
    """The channel's last letter, or `PRESSURE` for a hydrophone too, or `POTENTIAL`."""
    channel: str = trace.stats.channel.strip().upper()
    if channel in (PRESSURE, POTENTIAL):
        return channel
    return PRESSURE if channel[-1:] in ("P", "H") else channel[-1:]


def sac(trace: Trace, key: str) -> Any:
    """A field of the SAC header, if there is one and it is set."""
    value = trace.stats.get("sac", {}).get(key)
    return None if value is None or value == -12345 else value


def shot_header(trace: Trace) -> Any:
    """The trace header of SEG-Y or of Seismic Unix, if there is one."""
    return (trace.stats.get("segy") or trace.stats.get("su") or {}).get("trace_header")


def interval(trace: Trace) -> float:
    """The sampling interval. ObsPy rounds a SAC file's to microseconds, and this undoes that."""
    rounded: float = trace.stats.delta
    stored = float(sac(trace, "delta") or rounded)
    if abs(stored - rounded) > 0.51e-6 or math.isclose(stored, rounded, rel_tol=1.2e-7):
        return rounded
    rate = round(1 / stored)
    return 1 / rate if math.isclose(rate * stored, 1, rel_tol=1.2e-7) else stored


def intervals(predicted: Trace, observed: Trace) -> tuple[float, float]:
    """Both sampling intervals, as one if they differ only by how a file stored them."""
    ours, theirs = interval(predicted), interval(observed)
    # SEG-Y and Seismic Unix hold whole microseconds.
    is_whole = any(shot_header(trace) is not None for trace in (predicted, observed))
    is_same = math.isclose(ours, theirs, rel_tol=RATE_TOLERANCE, abs_tol=0.999e-6 * is_whole)
    return ours, ours if is_same else theirs


def lateness(predicted: Trace, observed: Trace) -> float:
    """Seconds from the first predicted sample to the first observed one.

    Two traces of shot gathers count time from their shots, and not by the date.
    """
    pair = (predicted, observed)
    ours, theirs = (trace.stats.starttime.ns for trace in pair)
    if all(shot_header(trace) is not None for trace in pair):
        # Starts that are equal may have been made so, and then the headers' dates are stale.
        is_set = abs(ours - theirs) <= 1e7 * predicted.stats.delta
        ours, theirs = (1_000_000 * shot_delay(t) if is_set else _after_shot(t) for t in pair)
    return float(1e-9 * (theirs - ours))


def _after_shot(trace: Trace) -> int:
    """Nanoseconds from the shot to the first sample: the header's delay, and what was trimmed."""
    header, date = shot_header(trace), UTCDateTime(0)
    if (year := getattr(header, "year_data_recorded", 0)) > 0:
        year += 0 if year > 99 else 2000 if year < 30 else 1900
        clock = [
            getattr(header, f, 0) for f in ("hour_of_day", "minute_of_hour", "second_of_minute")
        ]
        days = max(getattr(header, "day_of_year", 0) - 1, 0)
        date = UTCDateTime(year, 1, 1) + 86400 * days + 3600 * clock[0] + 60 * clock[1] + clock[2]
    return int(trace.stats.starttime.ns - date.ns + 1_000_000 * shot_delay(trace))


def shot_delay(trace: Trace) -> int:
    """Milliseconds from the shot to the start of the recording."""
    return int(getattr(shot_header(trace), "delay_recording_time", 0))
