"""Gathers without headers: NumPy's arrays, and samples that are in memory already."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _arrays
from .._arrays import Samples
from ._gather import HEADER, Gather, Headers, Rows
from ._names import File


class Npy(Gather):
    """The last axis that is not time runs along a shot, and any others count shots."""

    def __init__(self, file: File, time_axis: int) -> None:
        self.file = file
        array = self._mapped()
        self.time_axis = _arrays.time_axis("the array", array, time_axis)
        self.shape = _arrays.trace_shape(array, self.time_axis)
        self.dtype = _arrays.samples("the array", np.zeros(0, array.dtype)).dtype
        headers = np.zeros(math.prod(self.shape), HEADER)
        headers["samples"] = array.shape[self.time_axis]
        super().__init__(file, headers)
        self.shot_length = self.shape[-1] if self.shape else 1

    def _mapped(self) -> NDArray[Any]:
        return np.asarray(np.load(self.file.path, mmap_mode="r", allow_pickle=False))

    def _read(self, rows: Rows) -> Sequence[Samples]:
        traces, at = at_rows(self._mapped(), self.time_axis, rows)
        return list(traces[at].astype(self.dtype, copy=False))


def at_rows(array: NDArray[Any], time_axis: int, rows: Rows) -> tuple[NDArray[Any], Any]:
    """A view of `array` with time last, and the index of these traces in it."""
    traces = np.moveaxis(array, time_axis, -1)[None]
    return traces, np.unravel_index(rows, traces.shape[:-1])


class Held(Gather):
    """Traces that were read whole."""

    def __init__(self, file: File, traces: Sequence[Any], headers: Headers | None = None) -> None:
        self._traces = traces
        headers = np.zeros(len(traces), HEADER) if headers is None else headers
        headers["samples"] = [len(trace) for trace in traces]
        super().__init__(file, headers)

    def _read(self, rows: Rows) -> Sequence[Samples]:
        return [self._traces[row] for row in rows]
