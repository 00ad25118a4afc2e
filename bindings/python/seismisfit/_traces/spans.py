"""Windows as users give them, in seconds or as dates, on the times of one trace."""

from datetime import datetime, timezone
from typing import Any

import numpy as np

from .._misfit import Window, window_list
from .record import Record, Unfit, date


def windows_on(trace: Record, spans: Any, arrival: float | None = None) -> list[Window]:
    """`spans` in seconds from the first sample of `trace`. Theirs may count from an `arrival`."""

    def seconds(time: Any) -> Any:
        if isinstance(time, datetime):
            naive = time.astimezone(timezone.utc).replace(tzinfo=None) if time.tzinfo else time
            time = np.datetime64(naive)
        # Subtracting dates would round to microseconds. ObsPy's have their nanoseconds as `ns`.
        is_numpys = isinstance(time, np.datetime64)
        ns = int(time.astype("datetime64[ns]").astype(np.int64)) if is_numpys else None
        if (ns := getattr(time, "ns", ns)) is None:
            return time
        if arrival is not None:
            raise ValueError("a window that counts from the first arrival cannot have dates")
        return (ns - trace.start) / 1e9

    windows = [s if isinstance(s, Window) else Window(*map(seconds, s)) for s in window_list(spans)]
    if arrival:
        windows = [w.replace(start=w.start + arrival, end=w.end + arrival) for w in windows]
    for window in windows:
        if fault := misses(window, trace.length):
            raise Unfit(f"{fault} from {date(trace.start)}")
    return windows


def misses(window: Window, length: float) -> str | None:
    if window.end > 0 and window.start < length:
        return None
    span = f"from {window.start} to {window.end} s"
    return f"the window {span} misses the trace, which lasts {length:g} s"
