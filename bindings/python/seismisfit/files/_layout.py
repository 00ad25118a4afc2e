"""Where the traces of a SEG-Y or Seismic Unix file lie, and in which byte order.

segyio has to be told the order, and trusts counts that may be stale, so both are found here first.
"""

import os
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

FILE_HEADER, TEXT_HEADER, TRACE_HEADER = 3600, 3200, 240
IBM_FLOAT, IEEE_FLOAT = 1, 5
# The type of each of SEG-Y's sample formats, whose digit is its size.
FORMATS = {
    1: "f4", 2: "i4", 3: "i2", 5: "f4", 6: "f8", 7: "i3", 8: "i1",
    9: "i8", 10: "u4", 11: "u2", 12: "u8", 15: "u3", 16: "u1",
}  # fmt: skip
# Where a trace header has its number of samples, and after that their interval.
_COUNT = 114
# What SPECFEM writes for a count over 32767.
_TOO_MANY = -9999 % 2**16
_CUT_SHORT = "it ends in the middle of a trace, or its headers have the wrong number of samples"


@dataclass(frozen=True)
class Layout:
    """`starts` are the bytes at which the trace headers begin."""

    order: str
    format: int
    starts: NDArray[np.int64]
    counts: NDArray[np.int64]
    header_bytes: int = TRACE_HEADER
    # What SEG-Y's binary header says: the interval in microseconds, and the major revision.
    interval: float = 0
    revision: int = 0

    @property
    def width(self) -> int:
        return int(FORMATS[self.format][1])


def of_segy(file: BinaryIO) -> Layout:
    head, size = file.read(FILE_HEADER), os.fstat(file.fileno()).st_size
    if size <= FILE_HEADER:
        raise ValueError("it has no traces")
    codes = {order: struct.unpack_from(f"{order}h", head, 3224)[0] for order in "><"}
    order = next((order for order, code in codes.items() if code in FORMATS), "")
    if not order:
        code = min(codes.values(), key=abs)
        raise ValueError(f"its sample format is {code}, and not one of {sorted(FORMATS)}")

    def field(kind: str, place: int) -> int:
        return int(struct.unpack_from(order + kind, head, place)[0])

    # A little-endian file may have the two bytes of its revision either way round.
    revision = head[3500] if order == ">" else max(head[3500:3502])
    interval, count, extensions = float(field("H", 3216)), field("H", 3220), 0
    if revision == 2:
        exact = struct.unpack_from(f"{order}d", head, 3272)[0]
        interval = exact if 1e-9 < exact < 1e9 else interval
        extensions = field("H", 3506) or field("H", 3508)
    count = max(field("i", 3268), 0) * (revision >= 2) or count
    width = int(FORMATS[codes[order]][1])
    for start in _ends_of_text(file, field("h", 3504), size):
        for header in dict.fromkeys([TRACE_HEADER * (1 + extensions), TRACE_HEADER]):
            even = _even(start, size, header, width, count)
            if even and _is_said(file, order, even):
                return Layout(order, codes[order], *even, header, interval, revision)
            walked, intervals = _walk(file, order, start, size, header, width)
            # Stale counts can lead to the file's end by chance, but not through true headers.
            if found := (walked if len(intervals) == 1 else even or walked):
                return Layout(order, codes[order], *found, header, interval, revision)
    raise ValueError(_CUT_SHORT)


def of_su(file: BinaryIO) -> Layout:
    size = os.fstat(file.fileno()).st_size
    if size <= TRACE_HEADER:
        raise ValueError("it has no traces")
    walks = {order: _walk(file, order, 0, size, TRACE_HEADER, 4)[0] for order in "<>"}
    if not any(walks.values()):
        walks = {order: _overlong(file, order, size) for order in "<>"}
    layouts = [Layout(order, IEEE_FLOAT, *found) for order, found in walks.items() if found]
    if not layouts:
        raise ValueError(_CUT_SHORT)
    return min(layouts, key=lambda layout: _oddness(file, layout) if layouts[1:] else 0)


_Traces = tuple[NDArray[np.int64], NDArray[np.int64]]


def _ends_of_text(file: BinaryIO, declared: int, size: int) -> Iterator[int]:
    """Where the traces may start. Files of revision 0 have anything in the count of text blocks."""
    if declared > 0:
        yield FILE_HEADER + TEXT_HEADER * declared
    for start in range(FILE_HEADER, min(size, 2**22), TEXT_HEADER) if declared == -1 else ():
        file.seek(start)
        block = file.read(TEXT_HEADER)
        if any("endtext" in block.decode(code).lower() for code in ("latin-1", "cp500")):
            yield start + TEXT_HEADER
    yield FILE_HEADER


def _even(start: int, size: int, header: int, width: int, count: int) -> _Traces | None:
    """Traces of `count` samples, if they fill the file."""
    if not count or size <= start or (size - start) % (header + width * count):
        return None
    starts = np.arange(start, size, header + width * count, dtype=np.int64)
    return starts, np.broadcast_to(np.int64(count), len(starts))


def _is_said(file: BinaryIO, order: str, traces: _Traces) -> bool:
    """Whether the first trace and the last have their counts in their headers."""
    for row in (0, -1):
        file.seek(int(traces[0][row]) + _COUNT)
        if struct.unpack(f"{order}H", file.read(2))[0] != traces[1][row]:
            return False
    return True


def _walk(
    file: BinaryIO, order: str, start: int, size: int, header: int, width: int
) -> tuple[_Traces | None, set[int]]:
    """The traces by their own headers' counts, if those fill the file; and their intervals."""
    unpack, counts, intervals, place = struct.Struct(f"{order}HH").unpack, [], set(), start
    while place + header < size:
        file.seek(place + _COUNT)
        count, interval = unpack(file.read(4))
        if not count:
            break
        counts.append(count)
        intervals.add(interval)
        place += header + width * count
    if place != size or not counts:
        return None, set()
    if len(set(counts)) == 1:
        return _even(start, size, header, width, counts[0]), intervals
    sizes = header + width * np.array(counts, np.int64)
    return (start + np.cumsum(sizes) - sizes, np.array(counts, np.int64)), intervals


def _overlong(file: BinaryIO, order: str, size: int) -> _Traces | None:
    """Traces with more samples than a header can say. The second starts as the first does."""
    file.seek(_COUNT)
    mark = file.read(4)
    said = struct.unpack_from(f"{order}H", mark)[0]
    most = (size - TRACE_HEADER) // 4
    counts = range(2**15, most + 1) if said == _TOO_MANY else range(said + 2**16, most + 1, 2**16)
    for count in counts:
        file.seek(TRACE_HEADER + 4 * count + _COUNT)
        if file.read(4) == mark:
            return _even(0, size, TRACE_HEADER, 4, count)
    return _even(0, size, TRACE_HEADER, 4, most) if most in counts else None


def _oddness(file: BinaryIO, layout: Layout) -> tuple[float, int]:
    """In the wrong order the exponents of samples jump about, and small numbers are huge."""
    jumps = 0.0
    for row in np.unique(np.linspace(0, len(layout.starts) - 1, 16).astype(int)):
        file.seek(int(layout.starts[row]) + TRACE_HEADER)
        words = np.frombuffer(file.read(4 * int(layout.counts[row])), f"{layout.order}u4")
        exponents = (words >> 23 & 0xFF).astype(int)
        # Whole numbers turn into denormal ones, whose exponents are all alike.
        denormal = (exponents == 0) & (words << 1 != 0)
        jumps += (np.abs(np.diff(exponents)).sum() + 16 * denormal.sum()) / len(words)
    file.seek(0)
    return jumps, int(np.frombuffer(file.read(16), f"{layout.order}u4").sum())
