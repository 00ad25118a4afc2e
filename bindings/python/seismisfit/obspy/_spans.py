"""Windows as users give them, in seconds or as dates, on the times of one trace."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Any, TypeAlias

import numpy as np
from obspy import Trace, UTCDateTime

from .._misfit import Window, window_list
from ._headers import Unfit, interval

Span: TypeAlias = Window | Sequence[float | UTCDateTime]
Spans: TypeAlias = Span | Iterable[Span]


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
        if fault := misses(window, length):
            raise Unfit(f"{fault} from {first}")
    return windows


def misses(window: Window, length: float) -> str | None:
    if window.end > 0 and window.start < length:
        return None
    span = f"from {window.start} to {window.end} s"
    return f"the window {span} misses the trace, which lasts {length:g} s"
