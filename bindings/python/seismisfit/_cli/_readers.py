"""Reading the traces of one file."""

import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import obspy
from numpy.typing import NDArray
from obspy import Stream, Trace, UTCDateTime

from .. import _arrays
from .._text import read_series
from ..obspy._formats import SU_DELAY, SU_HEADER_BYTES, SU_INTERVAL, SU_SAMPLES
from ..obspy._headers import sac, shot_delay
from ..obspy._solver import QUANTITIES
from ._names import File

EPOCH = UTCDateTime(0)

# A thousand years, in seconds.
_LONGEST = 3.2e10


@dataclass
class Hints:
    """What the user said that the files do not."""

    dt: float | None
    time_axis: int
    tag: str | None
    tag_flag: str
    # Whether no file lacks an interval, so that `dt` can only be meant to correct the headers.
    overrides: bool


@dataclass
class Contents:
    """A file's traces. Where it has no dates, their times count from `EPOCH`."""

    file: File
    traces: list[Trace]
    # The date of the source, if the file has it.
    origin: UTCDateTime | None = None
    # What it takes to write a file like this one: an array's shape, or a SEG-Y stream.
    template: Any = field(default=None, repr=False)
    # Whether the file gives its traces no codes.
    is_gather: bool = False


def read(file: File, hints: Hints) -> Contents:
    readers = {"sac": _coded, "mseed": _coded, "segy": _segy, "su": _su, "asdf": _asdf, "npy": _npy}
    try:
        contents = readers.get(file.kind, _text)(file, hints)
    except (ImportError, MemoryError):
        raise
    # The readers of other libraries raise errors of every type.
    except Exception as error:
        cause = " ".join(str(error).split()) or type(error).__name__
        if cause.startswith(" ".join(str(file.path).split())):
            raise ValueError(str(error)) from None
        raise ValueError(f"{file.path}: cannot be read as {file.kind}: {cause}") from None
    if not (contents.traces and all(trace.stats.npts for trace in contents.traces)):
        raise ValueError(f"{file.path}: it has no samples")
    for trace in contents.traces:
        if file.codes and len(contents.traces) == 1:
            for key, code in zip(
                ("network", "station", "location", "channel"), file.codes, strict=True
            ):
                trace.stats[key] = trace.stats[key] or code
        if file.quantity:
            trace.stats.quantity = file.quantity
    contents.is_gather = not any(trace.stats.station for trace in contents.traces)
    return contents


def _needed_dt(file: File, hints: Hints) -> float:
    if hints.dt is None:
        raise ValueError(f"{file.path}: it has no times; give its sampling interval with --dt")
    return hints.dt


def _interval(file: File, hints: Hints, microseconds: int) -> float:
    """That of a header, unless `--dt` corrects it or says it more precisely."""
    if hints.dt and (hints.overrides or file.solver or abs(1e6 * hints.dt - microseconds) < 1):
        return hints.dt
    return microseconds / 1e6 or _needed_dt(file, hints)


def _text(file: File, hints: Hints) -> Contents:
    values, first, dt = read_series(file.path)
    header = {"delta": dt or _needed_dt(file, hints), "starttime": EPOCH + (first or 0.0)}
    return Contents(file, [Trace(values, header)])


def _npy(file: File, hints: Hints) -> Contents:
    array = _arrays.samples("the array", np.load(file.path, allow_pickle=False))
    array = np.moveaxis(array, _arrays.time_axis("the array", array, hints.time_axis), -1)
    rows, header = array.reshape(-1, array.shape[-1]), {"delta": _needed_dt(file, hints)}
    return Contents(file, [Trace(row, header) for row in rows], template=array.shape)


def _with_obspy(file: File, **keywords: Any) -> Stream:
    # A name would be taken for a glob or a URL, and a guessed format may be a pickle.
    with file.path.open("rb") as opened, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        stream = obspy.read(opened, format=file.kind.upper(), **keywords)
    # Of a damaged miniSEED file, ObsPy returns what it can, with a warning.
    for warning in caught:
        if warning.category.__name__ == "InternalMSEEDWarning" or "corrupt" in str(warning.message):
            raise ValueError(str(warning.message))
    return stream


def _coded(file: File, hints: Hints) -> Contents:
    # An archive's log channels hold text.
    traces = [trace for trace in _with_obspy(file) if trace.data.dtype.kind in "iuf"]
    origin = None
    if traces and (time := sac(traces[0], "o")) is not None:
        origin = traces[0].stats.starttime - float(sac(traces[0], "b") or 0) + float(time)
    dates = [origin, *(trace.stats[end] for trace in traces for end in ("starttime", "endtime"))]
    if any(date is not None and abs(date - EPOCH) > _LONGEST for date in dates):
        raise ValueError("a time in its header is over a thousand years from 1970")
    return Contents(file, traces, origin)


def _segy(file: File, hints: Hints) -> Contents:
    stream, traces = _with_obspy(file), []
    usual = stream.stats.binary_file_header.sample_interval_in_microseconds
    for trace in stream:
        own = trace.stats.segy.trace_header.sample_interval_in_ms_for_this_trace
        dt = _interval(file, hints, (own or usual) % 2**16)
        traces.append(
            Trace(trace.data, {"delta": dt, "starttime": EPOCH + shot_delay(trace) / 1e3})
        )
    # ObsPy stops without a word at a header that is cut short.
    width = {3: 2, 8: 1}.get(stream.stats.data_encoding, 4)
    if file.path.stat().st_size != 3600 + sum(SU_HEADER_BYTES + width * len(t) for t in traces):
        raise ValueError("it ends in the middle of a trace")
    return Contents(file, traces, template=stream)


def _su(file: File, hints: Hints) -> Contents:
    """ObsPy guesses the byte order from dates and limits that a solver's headers do not meet."""
    data = np.fromfile(file.path, np.uint8)
    order, records = _su_records(data, may_wrap=file.solver is not None)
    headers = records[:, :SU_HEADER_BYTES].view(f"{order}u2")
    interval = int(headers[0, SU_INTERVAL // 2])
    if file.solver and hints.dt is None and 32 <= interval <= 100:
        raise ValueError(
            f"{file.path}: SPECFEM's interval of {interval} may be in microseconds or in "
            "milliseconds; give it in seconds with --dt"
        )
    dt = _interval(file, hints, interval)
    rows = records[:, SU_HEADER_BYTES:].view(f"{order}f4")
    traces = []
    for header, row in zip(headers, rows, strict=True):
        delay = int(header[SU_DELAY // 2].astype(np.int16)) / 1e3
        stats = {"delta": dt, "starttime": EPOCH + delay, "rank": file.rank}
        kept = {"su_header": header.tobytes(), "su_order": order}
        traces.append(Trace(row.astype(np.float32), stats | kept))
    return Contents(file, traces)


def _su_records(data: NDArray[np.uint8], *, may_wrap: bool) -> tuple[str, NDArray[np.uint8]]:
    """The byte order, and a row for each trace. A solver's count of samples may wrap at 2¹⁶."""
    for wraps in range(0, len(data) // 4 if may_wrap else 1, 2**16):
        for order in "<>":
            count = data[SU_SAMPLES : SU_SAMPLES + 2]
            size = SU_HEADER_BYTES + 4 * (wraps + int(count.view(f"{order}u2").sum()))
            if size > SU_HEADER_BYTES and len(data) % size == 0:
                records = data.reshape(-1, size)
                if (records[:, SU_SAMPLES : SU_SAMPLES + 2] == count).all():
                    return order, records
    raise ValueError("it is not a whole number of traces of the length in its first header")


def _asdf(file: File, hints: Hints) -> Contents:
    import pyasdf

    with pyasdf.ASDFDataSet(str(file.path), mode="r", mpi=False) as data:
        tags = sorted(data.waveform_tags)
        tag = hints.tag or (tags[0] if len(tags) == 1 else None)
        if tag not in tags:
            listed = ", ".join(tags) or "none"
            raise ValueError(
                f"{file.path}: its tags are {listed}; choose one with {hints.tag_flag}"
            )
        stations = (station for station in data.waveforms if tag in station.get_waveform_tags())
        traces = [trace for station in stations for trace in station[tag]]
        origins = [
            event.preferred_origin() or event.origins[0] for event in data.events if event.origins
        ]
    file.quantity = tag if tag in QUANTITIES else None
    return Contents(file, traces, origins[0].time if origins else None)
