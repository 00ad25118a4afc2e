"""Reading SEG-Y and Seismic Unix."""

import functools
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays import Samples
from . import _layout
from ._gather import HEADER, Gather, Headers, Rows, runs_of
from ._layout import FORMATS, TRACE_HEADER
from ._names import File

# The place and type of each field of a trace header that counts, by its name in Seismic Unix.
FIELDS = {
    "fldr": (8, "i4"), "tracf": (12, "i4"), "ep": (16, "i4"), "trid": (28, "i2"),
    "offset": (36, "i4"), "gelev": (40, "i4"), "selev": (44, "i4"), "sdepth": (48, "i4"),
    "scalel": (68, "i2"), "scalco": (70, "i2"), "sx": (72, "i4"), "sy": (76, "i4"),
    "gx": (80, "i4"), "gy": (84, "i4"), "counit": (88, "i2"), "delrt": (108, "i2"),
    "ns": (114, "u2"), "dt": (116, "u2"), "trwf": (168, "i2"), "sctrh": (214, "i2"),
}  # fmt: skip
ENDIANS = {">": "big", "<": "little"}
_HEADERS_AT_ONCE = 2048


@functools.cache
def header_type(order: str) -> np.dtype[np.void]:
    formats = [order + kind for _, kind in FIELDS.values()]
    offsets = [place for place, _ in FIELDS.values()]
    return np.dtype(
        {"names": list(FIELDS), "formats": formats, "offsets": offsets, "itemsize": TRACE_HEADER}
    )


class Segy(Gather):
    """A SEG-Y file, or a Seismic Unix one, which is the same without the file's own headers."""

    def __init__(self, file: File) -> None:
        self.file = file
        with file.path.open("rb", buffering=0) as opened:
            self.layout = (_layout.of_su if file.kind == "su" else _layout.of_segy)(opened)
        headers = np.zeros(len(self.layout.starts), HEADER)
        # Integer samples are in units of 2 to the minus this.
        self._weighting = np.zeros(len(headers), np.int8)
        # Whether the coordinates are said to be angles.
        self.is_geographic = False
        for rows, raw in self.raw_headers():
            fields = np.frombuffer(raw, header_type(self.layout.order))
            given = {name: fields[name] for name in FIELDS}
            given["sctrh"] = time_scalars(
                fields["sctrh"], file.kind == "segy", self.layout.revision
            )
            headers[rows] = understood(given)
            if FORMATS[self.layout.format][0] != "f":
                is_meant = np.abs(fields["trwf"].astype(int)) <= 64
                self._weighting[rows] = np.where(is_meant, fields["trwf"], 0)
            self.is_geographic |= bool(np.isin(fields["counit"], (2, 3, 4)).any())
        headers["samples"], headers["dt"] = self.layout.counts, self._intervals(headers["dt"])
        # The number of samples, if all traces have the same.
        self._count = None if np.ptp(headers["samples"]) else int(headers["samples"][0])
        if file.solver == "2d":
            # SPECFEM2D keeps the height where others keep y.
            for place in ("source", "receiver"):
                headers[place] = headers[place][:, [0, 2, 1]] * [1, 0, -1]
        super().__init__(file, headers)

    def raw_headers(self) -> Iterator[tuple[slice, bytearray]]:
        """The trace headers end to end, some at a time. segyio takes a pass for each field."""
        with self.file.path.open("rb", buffering=0) as file:
            for first in range(0, len(self.layout.starts), _HEADERS_AT_ONCE):
                rows, raw = slice(first, first + _HEADERS_AT_ONCE), bytearray()
                for start in self.layout.starts[rows].tolist():
                    file.seek(start)
                    raw += file.read(TRACE_HEADER)
                yield rows, raw

    def _intervals(self, own: NDArray[np.float64]) -> NDArray[np.float64]:
        """Each trace's own. The file's stands in for a blank, and says a rounded one exactly."""
        usual = self.layout.interval / 1e6 or own[np.argmax(own > 0)]
        if self.layout.interval and not own[0]:
            return np.full_like(own, usual)
        # segyio takes the field to be signed, and a negative interval to be none.
        is_negative = (own >= 2**15 / 1e6) & (0 < self.layout.interval < 2**15)
        return np.where((own == 0) | is_negative | (abs(own - usual) < 0.999e-6), usual, own)

    def _read(self, rows: Rows) -> Sequence[Samples]:
        stored = self._by_segyio(rows) or self._by_hand(rows)
        is_single = FORMATS[self.layout.format] in ("f4", "i2", "u2", "i1", "u1")
        kind = np.float32 if is_single and not self._weighting.any() else np.float64
        traces = [row for block in stored for row in block.astype(kind, copy=False)]
        for at in np.flatnonzero(self._weighting[rows]):
            traces[at] *= 2.0 ** -int(self._weighting[rows[at]])
        return traces

    def _by_segyio(self, rows: Rows) -> list[NDArray[Any]] | None:
        import segyio

        layout = self.layout
        # segyio misreads IBM floats that are not normalised, which some recorders write.
        is_ibm = layout.format == _layout.IBM_FLOAT
        if is_ibm or layout.width == 3 or layout.header_bytes != TRACE_HEADER:
            return None
        opener = segyio.su.open if self.file.kind == "su" else segyio.open
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                file = opener(
                    str(self.file.path), ignore_geometry=True, endian=ENDIANS[layout.order]
                )
        except (RuntimeError, OSError, ValueError, IndexError):
            return None
        with file:
            is_same = (file.tracecount, len(file.samples)) == (len(layout.starts), self._count)
            blocks = [file.trace.raw[run] for run in runs_of(rows)] if is_same else None
        # It refers to itself, so its array of times would wait for the collector.
        vars(file).clear()
        return blocks

    def _by_hand(self, rows: Rows) -> list[NDArray[Any]]:
        """For what segyio cannot address: uneven or overlong traces, 3-byte samples, revision 2."""
        layout, data, counts = self.layout, bytearray(), self.layout.counts[rows]
        with self.file.path.open("rb") as file:
            for start, count in zip(layout.starts[rows].tolist(), counts.tolist(), strict=True):
                file.seek(start + layout.header_bytes)
                data += file.read(count * layout.width)
        samples = _decoded(data, layout).reshape(1, counts.sum())
        return np.split(samples, np.cumsum(counts[:-1]), axis=1)


def _decoded(data: bytearray, layout: _layout.Layout) -> NDArray[Any]:
    kind, order = FORMATS[layout.format], layout.order
    if layout.format == _layout.IBM_FLOAT:
        words = np.frombuffer(data, f"{order}i4")
        with np.errstate(over="ignore", under="ignore"):
            sizes = np.ldexp((words & 0xFFFFFF).astype(np.float32), (words >> 22 & 0x1FC) - 280)
        return np.asarray(np.where(words < 0, -sizes, sizes))
    if layout.width != 3:
        return np.frombuffer(data, order + kind)
    padding = (0, 1) if order == ">" else (1, 0)
    padded = np.pad(np.frombuffer(data, np.uint8).reshape(-1, 3), ((0, 0), padding))
    return np.asarray(padded.view(f"{order}{kind[0]}4") >> 8)


def is_specfems_interval(said: float, dt: float) -> bool:
    """It writes whole microseconds, or if those do not fit, milliseconds or seconds for them."""
    units = [1e-6, *(unit for unit in (1e-3, 1.0) if dt > 32.767 * unit)]
    return any(abs(dt / unit - 1e6 * said) <= 1.001 for unit in units)


def time_scalars(scalars: NDArray[Any], is_segy: bool, revision: int) -> NDArray[Any]:
    """Before revision 1, and in Seismic Unix, those bytes were free for other uses."""
    is_scalar = revision > 0 or np.isin(abs(scalars), (10, 100, 1000, 10000))
    return np.where(is_scalar & is_segy, scalars, 0)


def understood(fields: Mapping[str, NDArray[Any]]) -> Headers:
    """What the `FIELDS` of some trace headers mean, with their scalars applied."""
    headers, trid = np.zeros(len(fields["trid"]), HEADER), fields["trid"]
    headers["samples"], headers["dt"] = fields["ns"], fields["dt"] / 1e6
    headers["delay"] = _scaled(fields["delrt"], fields["sctrh"]) / 1e3
    headers["is_dead"] = (trid >= 2) & (trid <= 8)
    headers["component"] = np.where((trid >= 11) & (trid <= 17), trid, 0)
    headers["record"] = np.where(fields["fldr"], fields["fldr"], fields["ep"])
    headers["number"], headers["offset"] = fields["tracf"], fields["offset"]
    depths = {"s": fields["sdepth"].astype(float) - fields["selev"], "g": 0.0 - fields["gelev"]}
    for place, letter in (("source", "s"), ("receiver", "g")):
        plan = [_scaled(fields[letter + axis], fields["scalco"]) for axis in "xy"]
        headers[place] = np.stack([*plan, _scaled(depths[letter], fields["scalel"])], axis=1)
    headers["precision"] = _scaled(np.ones(len(trid)), fields["scalco"])
    return headers


def _scaled(values: NDArray[Any], scalars: NDArray[Any]) -> NDArray[np.float64]:
    """A positive scalar multiplies, and a negative one divides."""
    signed = scalars.astype(float)
    return np.asarray(values * np.maximum(signed, 1) / np.maximum(-signed, 1))
