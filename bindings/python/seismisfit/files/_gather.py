"""A file of traces without codes, whose headers are known and whose samples stay on disk."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._arrays import Samples
from ._names import File

Rows: TypeAlias = NDArray[np.intp]
Headers: TypeAlias = NDArray[np.void]

# What a header says of its trace, in any format. Zero stands for what it does not say.
HEADER = np.dtype(
    [
        ("samples", "i4"),
        # The interval and the time from the shot to the first sample, in seconds.
        ("dt", "f8"),
        ("delay", "f8"),
        # Whether the trace is dead, a dummy, or an auxiliary channel such as the time break.
        ("is_dead", "?"),
        # The numbers of the shot, of the trace within it, and of a sensor's component.
        ("record", "i4"),
        ("number", "i4"),
        ("component", "i1"),
        # Places are `(x, y, depth)`, rounded to a multiple of `precision`.
        ("source", "f8", 3),
        ("receiver", "f8", 3),
        ("precision", "f4"),
        ("offset", "f8"),
    ]
)


class Gather:
    """The base of each format's reader. It holds no open file."""

    def __init__(self, file: File, headers: Headers) -> None:
        if not (len(headers) and headers["samples"].all()):
            raise ValueError("it has no samples")
        self.file, self.headers = file, headers
        # The length of each shot, where the format itself says so.
        self.shot_length: int | None = None

    def read(self, rows: Rows) -> Sequence[Samples]:
        """The samples of these traces, in float32 if that holds them and else in float64."""
        with blaming(self.file):
            return self._read(rows)

    def _read(self, rows: Rows) -> Sequence[Samples]:
        raise NotImplementedError


@contextmanager
def blaming(file: File) -> Iterator[None]:
    """Makes any fault in reading a `ValueError` that names the file."""
    try:
        yield
    except (ImportError, MemoryError):
        raise
    # The readers of other libraries raise errors of every type.
    except Exception as error:
        if str(error).startswith(str(file.path)):
            raise ValueError(str(error)) from None
        cause = " ".join(str(error).split()) or type(error).__name__
        raise ValueError(f"{file.path}: cannot be read as {file.kind}: {cause}") from None


def runs_of(rows: Rows) -> list[slice]:
    """`rows` as runs of neighbours, which are read at once."""
    parts = np.split(rows, np.flatnonzero(np.diff(rows) != 1) + 1)
    return [slice(int(part[0]), int(part[-1]) + 1) for part in parts if len(part)]
