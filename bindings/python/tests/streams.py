"""ObsPy traces that the tests share."""

import numpy as np
from obspy import Stream, Trace, UTCDateTime
from signals import DT

START = UTCDateTime(2020, 1, 1)


def wavelet(times, arrival, frequency=5.0):
    phase = (np.pi * frequency * (times - arrival)) ** 2
    return (1 - 2 * phase) * np.exp(-phase)


def recording(code, arrival=2.0, *, dt=DT, first=0.0, seconds=4.0, gain=1.0, frequency=5.0):
    """A wavelet that comes `arrival` seconds after `START`, recorded from `first` on."""
    times = first + dt * np.arange(round(seconds / dt))
    trace = Trace(
        gain * wavelet(times, arrival, frequency), {"delta": dt, "starttime": START + first}
    )
    trace.id = code
    return trace


def recordings(arrivals):
    return Stream([recording(code, arrival) for code, arrival in arrivals.items()])


def shifts(result):
    """The size of each measured trace's shift, from the values of `Traveltime`."""
    values = result.trace_values.items()
    return {
        name: round(np.sqrt(2 * value), 4) for name, value in values if name not in result.skipped
    }
