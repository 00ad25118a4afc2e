"""Writing a gather like one that was read, some traces at a time."""

import itertools
import math
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays import Samples
from ._arrays import at_rows
from ._gather import Rows
from ._layout import FILE_HEADER, IEEE_FLOAT, TEXT_HEADER, TRACE_HEADER
from ._segy import ENDIANS, Segy, header_type

_MOST = 2**16 - 1


def single(name: object, samples: Samples) -> NDArray[np.float32]:
    """`samples` in float32, which binary files hold."""
    if samples.dtype != np.float32 and np.abs(samples).max() > np.finfo(np.float32).max:
        raise ValueError(f"{name}: the adjoint source overflows float32; rescale the data")
    return samples.astype(np.float32, copy=False)


class NpyWriter:
    """An array of traces of so many `samples`, whose `shape` does not count the time axis."""

    def __init__(
        self, path: Path, shape: tuple[int, ...], time_axis: int, samples: int, kind: np.dtype[Any]
    ) -> None:
        self._path, self._time_axis = path, time_axis
        whole = (*shape[:time_axis], samples, *shape[time_axis:])
        with path.open("wb") as file:
            header = {"descr": kind.str, "fortran_order": False, "shape": whole}
            np.lib.format.write_array_header_1_0(file, header)
            # A full disk is then an error here, and not a crash in the mapped file.
            file.writelines(itertools.repeat(bytes(samples * kind.itemsize), math.prod(shape)))

    def put(self, rows: Rows, traces: Samples) -> None:
        array, at = at_rows(np.load(self._path, mmap_mode="r+"), self._time_axis, rows)
        is_single = array.dtype == np.float32
        array[(*at, slice(traces.shape[1]))] = (
            single(self._path.name, traces) if is_single else traces
        )

    def close(self) -> None:
        pass


class SegyWriter:
    """A file with the headers and the byte order of `like`, and IEEE floats.

    All traces have `samples`, with zeros after the end of a shorter one. `dt` replaces their own.
    """

    def __init__(self, path: Path, like: Segy, samples: int, dt: float | None) -> None:
        self._path, self._like, self._samples = path, like, samples
        self._is_su = like.file.kind == "su"
        self._intervals = 1e6 * (
            like.headers["dt"] if dt is None else np.full(len(like.headers), dt)
        )
        # Radar's headers hold other units, which a user corrects, and which are then kept.
        self._fits = (self._intervals >= 0.5) & (self._intervals < _MOST + 0.5)
        is_overlong = self._is_su and samples > max(_MOST, like.headers["samples"].max())
        if is_overlong or (dt is not None and not self._fits.all()):
            found = f"{samples} samples of {self._intervals[0] / 1e6:g} s"
            raise ValueError(f"{like.file.path}: headers like its own cannot say {found}")
        if not self._is_su:
            self._create()

    def _create(self) -> None:
        import segyio

        spec = segyio.spec()
        spec.format, spec.endian = IEEE_FLOAT, ENDIANS[self._like.layout.order]
        spec.tracecount, spec.samples = len(self._like.headers), np.arange(self._samples)
        self._file = segyio.create(str(self._path), spec)

    def put(self, rows: Rows, traces: Samples) -> None:
        padded = np.zeros((len(rows), self._samples), np.float32)
        padded[:, : traces.shape[1]] = single(self._like.file.path, traces)
        if not self._is_su:
            writer = self._file.trace
            for row, trace in zip(rows.tolist(), padded, strict=True):
                writer[row] = trace
            return
        # segyio cannot create a Seismic Unix file.
        with self._path.open("r+b", buffering=0) as file:
            ordered = padded.astype(f"{self._like.layout.order}f4", copy=False)
            for row, trace in zip(rows.tolist(), ordered, strict=True):
                file.seek(self._start(row) + TRACE_HEADER)
                file.write(trace.data)

    def close(self) -> None:
        """Copies the headers as bytes, which keeps the fields that segyio has no name for."""
        if not self._is_su:
            self._file.close()
        with self._path.open("r+b", buffering=0) as file:
            if not self._is_su:
                file.write(self._file_header())
            for rows, raw in self._like.raw_headers():
                fields, fits = (
                    np.frombuffer(raw, header_type(self._like.layout.order)),
                    self._fits[rows],
                )
                fields["dt"][fits] = np.round(self._intervals[rows][fits])
                fields["ns"] = self._samples % 2**16 * (self._is_su or self._samples <= _MOST)
                fields["trwf"] = 0
                for at in range(len(fields)):
                    file.seek(self._start(rows.start + at))
                    file.write(raw[TRACE_HEADER * at : TRACE_HEADER * (at + 1)])

    def _start(self, row: int) -> int:
        return (0 if self._is_su else FILE_HEADER) + row * (TRACE_HEADER + 4 * self._samples)

    def _file_header(self) -> bytearray:
        layout = self._like.layout
        with self._like.file.path.open("rb") as file:
            head = bytearray(file.read(FILE_HEADER))

        def put(place: int, kind: str, value: float) -> None:
            np.frombuffer(head, layout.order + kind, 1, TEXT_HEADER + place)[:] = value

        is_long = self._samples > _MOST
        if self._fits[0]:
            put(16, "u2", round(self._intervals[0]))
        put(20, "u2", 0 if is_long else self._samples)
        put(24, "i2", IEEE_FLOAT)
        # No extended text, no further trace headers and no trailer follow.
        head[TEXT_HEADER + 304 : TEXT_HEADER + 332] = bytes(28)
        put(302, "i2", 1)
        if is_long or layout.revision >= 2:
            # Zero leaves the word to the older, shorter field.
            put(68, "i4", self._samples * is_long)
            put(72, "f8", self._intervals[0] * (abs(self._intervals[0] % 1 - 0.5) < 0.499))
        if is_long:
            put(300, "u2", 0x0200)
        return head
