"""The bytes of SPECFEM's adjoint files: text, Seismic Unix and ASDF."""

import functools
import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from .. import _native
from .._arrays import Doubles
from .._traces.record import Record
from ..files._layout import TRACE_HEADER
from ..files._segy import header_type
from ..files._writing import single

_UNSAFE = re.compile(r"[/\\:\x00-\x1f]")


def station_name(network: str, station: str, owner: str) -> str:
    """`NET.STA`, if that is safe as the start of a file's name on any system."""
    name = f"{network}.{station}"
    if not (network and station) or _UNSAFE.search(name):
        raise ValueError(
            f"{owner}: the file's name needs a network and a station, with no / \\ or :"
        )
    return name


@functools.lru_cache(maxsize=2)
def _times(time_offset: float, dt: float, count: int) -> bytes:
    times = time_offset + dt * np.arange(count)
    return "".join(f"{time:.15g} \n" for time in times).encode()


def as_text(time_offset: float, dt: float, samples: Doubles) -> bytes:
    return _native.lines_of(_times(time_offset, dt, len(samples)), samples)


def write_su(path: Path, rows: Iterable[tuple[Record, Doubles]], dt: float | None) -> None:
    """Each trace keeps its `su_header`, with the count and interval as the solver writes them."""
    with path.open("wb") as file:
        for number, (trace, samples) in enumerate(rows, 1):
            blank = np.int32(number).tobytes().ljust(TRACE_HEADER, b"\0")
            kept, order = trace.su_header or (blank, "=")
            fields = np.frombuffer(header := bytearray(kept), header_type(order))
            interval = round(1e6 * (dt or trace.dt))
            while interval >= 2**15:
                interval = round(interval / 1000)
            # The solver counts by NSTEP, so a longer trace than the header can say does no harm.
            fields["ns"], fields["dt"] = len(samples) % 2**16, interval
            data = single(trace.name or trace.id, samples).astype(f"{order}f4")
            file.write(header + data.tobytes())


def write_asdf(
    path: Path, sources: Iterable[tuple[str, float, Doubles]], time_offset: float
) -> None:
    import pyasdf

    path.unlink()
    with pyasdf.ASDFDataSet(str(path), mode="w", compression=None, mpi=False) as data:
        for name, dt, samples in sources:
            parameters = {"dt": dt, "time_offset": time_offset}
            key = name.replace(".", "_")
            data.add_auxiliary_data(single(name, samples), "AdjointSources", key, parameters)
