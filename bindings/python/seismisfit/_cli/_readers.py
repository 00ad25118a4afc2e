"""Reading the files that are read whole: those with station codes, and text."""

import io
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._series import Series, read_series
from .._specfem.sources import QUANTITIES
from .._traces.record import Record
from ..files._gather import blaming
from ..files._names import MSEED_RECORD, POTENTIAL, PRESSURE, File
from ._run_folder import RunFolder

# The kinds of SPECFEM2D's binary seismograms.
BINARY = {"single": np.float32, "double": np.float64}
# A thousand years, in nanoseconds.
_LONGEST = 3.2e19
_SHORTEST_RECORD = 128


@dataclass
class Contents:
    """A file's traces. Their `dt` is 0 if it does not say, and their time 0 may be 1970."""

    file: File
    records: list[Record]
    # The nanoseconds of the source, if the file has them.
    origin: int | None = None
    series: Series | None = None
    # What a SAC header says that they are.
    quantity: str | None = None

    @property
    def has_codes(self) -> bool:
        return any(record.station for record in self.records)


def read(file: File, tag: str | None, tag_flag: str) -> Contents:
    with blaming(file):
        if file.kind == "text":
            series = read_series(file.path)
            record = Record(series.values, series.dt or 0.0, round(1e9 * (series.first or 0)))
            contents = Contents(file, [record], series=series)
        else:
            contents = _asdf(file, tag, tag_flag) if file.kind == "asdf" else _by_obspy(file)
    if file.codes and len(contents.records) == 1:
        record, (network, station, location, channel) = contents.records[0], file.codes
        # A SAC header cuts a long name short.
        record.network = record.network or network
        record.station = station if _is_cut(record.station, station) else record.station
        record.location, record.channel = record.location or location, record.channel or channel
    for record in contents.records if file.quantity else ():
        record.quantity = file.quantity
    return contents


def _is_cut(header: str, name: str) -> bool:
    return not header or (len(header) == 8 and name.upper().startswith(header.upper()))


def read_binary(file: File, run: RunFolder) -> Contents:
    """The receivers of `STATIONS`, one after another, with no header."""
    if not run.stations:
        raise ValueError(f"{file.path}: it has no codes; name the run's list with --stations")
    size, rest = divmod(file.path.stat().st_size, np.dtype(BINARY[file.kind]).itemsize)
    settings, receivers = run.par_file, len(run.stations)
    steps = settings and settings.samples
    if rest or not size or size % receivers or size != (steps or size // receivers) * receivers:
        each = f"the {steps} samples of {settings.path}" if steps and settings else "one length"
        raise ValueError(f"{file.path}: it does not hold {receivers} receivers with {each}")
    channel = file.letter if file.letter in (PRESSURE, POTENTIAL) else f"BX{file.letter}"
    rows = np.fromfile(file.path, BINARY[file.kind]).reshape(receivers, -1)
    records = [
        Record(row, run.interval or 0.0, 0, network, station, "", channel, file.quantity)
        for row, (network, station) in zip(rows, run.stations, strict=True)
    ]
    return Contents(file, records)


def _records(traces: list[Any]) -> list[Record]:
    from ..obspy._records import record_of

    # An archive's log channels hold text, and a recorder may write a record with no samples.
    return [record_of(trace) for trace in traces if trace.data.dtype.kind in "iuf" and len(trace)]


def _by_obspy(file: File) -> Contents:
    import obspy

    from ..obspy._records import quantity_in_sac, sac

    # A name would be taken for a glob or a URL, and a guessed format may be a pickle.
    with file.path.open("rb") as opened, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        traces = list(obspy.read(opened, format=file.kind.upper()))
    # Of a damaged miniSEED file, ObsPy returns what it can, with a warning.
    for warning in caught:
        said = str(warning.message)
        is_damage = warning.category.__name__ == "InternalMSEEDWarning" or "corrupt" in said
        # A clock may say 10000 ten-thousandths, which is simply the next second.
        if is_damage and "fractional second" not in said:
            raise ValueError(said)
    if file.kind == "mseed" and traces:
        _require_whole_records(file, min(trace.stats.mseed.record_length for trace in traces))
    contents = Contents(file, _records(traces))
    if file.kind == "sac" and contents.records:
        record, trace = contents.records[0], traces[0]
        contents.quantity = quantity_in_sac(trace)
        if (time := sac(trace, "o")) is not None:
            contents.origin = record.start + round(
                1e9 * (float(time) - float(sac(trace, "b") or 0))
            )
    dates = [contents.origin or 0, *(end for it in contents.records for end in (it.start, it.end))]
    if max(map(abs, dates)) > _LONGEST:
        raise ValueError("a time in its header is over a thousand years from 1970")
    return contents


def _require_whole_records(file: File, length: int) -> None:
    """ObsPy may drop a last record that was cut short, without a word."""
    from obspy.io.mseed.util import get_record_information

    if not file.path.stat().st_size % length:
        return
    # The records may differ in length.
    data, place = file.path.read_bytes(), 0
    while len(data) - place >= _SHORTEST_RECORD:
        head = data[place : place + _SHORTEST_RECORD]
        # Blocks of noise may lie between the records.
        is_record = MSEED_RECORD.match(head)
        place += (
            get_record_information(io.BytesIO(head))["record_length"] if is_record else len(head)
        )
    if place != len(data):
        raise ValueError("it ends in the middle of a record")


def _asdf(file: File, tag: str | None, tag_flag: str) -> Contents:
    import pyasdf

    with pyasdf.ASDFDataSet(str(file.path), mode="r", mpi=False) as data:
        tags = sorted(data.waveform_tags)
        tag = tag or (tags[0] if len(tags) == 1 else None)
        if tag not in tags:
            listed = ", ".join(tags) or "none"
            raise ValueError(f"{file.path}: its tags are {listed}; choose one with {tag_flag}")
        stations = (station for station in data.waveforms if tag in station.get_waveform_tags())
        traces = [trace for station in stations for trace in station[tag]]
        origins = [
            event.preferred_origin() or event.origins[0] for event in data.events if event.origins
        ]
    file.quantity = tag if tag in QUANTITIES else None
    return Contents(file, _records(traces), origins[0].time.ns if origins else None)
