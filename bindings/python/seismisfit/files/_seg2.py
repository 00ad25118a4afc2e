"""Reading SEG-2, the format of near-surface seismographs."""

import gzip
import io
import struct
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._arrays import Samples
from .._text import parse_number
from ._gather import HEADER, Gather, Headers, Rows
from ._names import File, Say

# The bytes in a sample of each format.
_WIDTHS = {1: 2, 2: 4, 3: 2.5, 4: 4, 5: 8}


class Seg2(Gather):
    """The samples are the recorder's counts, or if `descale` is set, millivolts."""

    def __init__(self, file: File, descale: bool, say: Say) -> None:
        self.file = file
        traces = self._traces()
        headers = _understood([trace.stats.seg2 for trace in traces])
        headers["samples"] = [len(trace) for trace in traces]
        factors = np.array([trace.stats.calib for trace in traces])
        self._factors = factors if descale else np.ones(len(traces))
        if not descale and np.ptp(factors[~headers["is_dead"]].tolist() or [0]):
            say(
                f"warning: {file.path}: its traces have descaling factors from {factors.min():g} "
                f"to {factors.max():g}, which are applied only if you ask to descale"
            )
        super().__init__(file, headers)

    def _read(self, rows: Rows) -> Sequence[Samples]:
        traces = self._traces()
        return [traces[row].data * np.float64(1) * self._factors[row] for row in rows]

    def _traces(self) -> list[Any]:
        import obspy

        data = self.file.path.read_bytes()
        data = gzip.decompress(data) if data[:2] == b"\x1f\x8b" else data
        _require_whole(data)
        # ObsPy warns that it leaves the delay to us.
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return list(obspy.read(io.BytesIO(data), format="SEG2"))


def _require_whole(data: bytes) -> None:
    """ObsPy returns what there is of a last trace that was cut short."""
    order = {b"\x55\x3a": "<", b"\x3a\x55": ">"}.get(data[:2])
    if order is None:
        raise ValueError("it does not start as that format does")
    try:
        count = struct.unpack_from(f"{order}H", data, 6)[0]
        last = max(struct.unpack_from(f"{order}{count}I", data, 32), default=0)
        header, _, samples, code = struct.unpack_from(f"{order}HIIB", data, last + 2)
        if last + header + samples * _WIDTHS.get(code, 0) <= len(data):
            return
    except struct.error:
        pass
    raise ValueError("it ends in the middle of a trace")


def _understood(strings: Sequence[Mapping[str, str]]) -> Headers:
    """What the keywords of some traces mean."""
    headers = np.zeros(len(strings), HEADER)
    for header, given in zip(headers, strings, strict=True):
        for name, key in (
            ("dt", "SAMPLE_INTERVAL"),
            ("delay", "DELAY"),
            ("record", "SHOT_SEQUENCE_NUMBER"),
            ("number", "CHANNEL_NUMBER"),
        ):
            header[name] = _numbers(given.get(key, ""))[0]
        for name in ("source", "receiver"):
            x, y, height = _numbers(given.get(f"{name.upper()}_LOCATION", ""))
            header[name] = x, y, 0.0 - height
        header["is_dead"] = given.get("TRACE_TYPE", "").upper() in ("DEAD", "TEST_DATA", "UPHOLE")
    headers["precision"] = 0.01
    return headers


def _numbers(text: str) -> list[float]:
    """The first three, with zeros for those that it lacks."""
    return [*(parse_number(word) or 0.0 for word in text.split()), 0.0, 0.0, 0.0][:3]
