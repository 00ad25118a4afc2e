"""The bytes of SPECFEM's files: text, Seismic Unix, ASDF and the list of stations."""

import functools
import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from obspy import Trace

from .._arrays import Doubles
from .._text import parse_number, read_text

SU_HEADER_BYTES = 240
# Where a Seismic Unix header has the delay in milliseconds, the samples and their interval.
SU_DELAY, SU_SAMPLES, SU_INTERVAL = 108, 114, 116

# Each line of a `STATIONS` file, by its network and station.
Stations = dict[tuple[str, str], str]


def station_name(network: str, station: str, owner: str) -> str:
    """`NET.STA`, if that is safe as the start of a file's name on any system."""
    name = f"{network}.{station}"
    if not (network and station) or re.search(r"[/\\:\x00-\x1f]", name):
        raise ValueError(
            f"{owner}: the file's name needs a network and a station, with no / \\ or :"
        )
    return name


@functools.lru_cache(maxsize=2)
def _template(time_offset: float, dt: float, count: int) -> str:
    return "".join(f"{time:.16e} %.16e\n" for time in time_offset + dt * np.arange(count))


def write_text(path: Path, time_offset: float, dt: float, samples: Doubles) -> None:
    # This is several times as fast as `savetxt`.
    text = _template(time_offset, dt, len(samples)) % tuple(samples.tolist())
    path.write_bytes(text.encode())


def single(name: str, samples: Doubles) -> np.typing.NDArray[np.float32]:
    """`samples` in float32, which binary files hold."""
    if np.abs(samples).max() > np.finfo(np.float32).max:
        raise ValueError(f"{name}: the adjoint source overflows float32; rescale the data")
    return samples.astype(np.float32)


def write_su(path: Path, rows: Iterable[tuple[Trace, Doubles]], dt: float | None) -> None:
    """Each trace keeps its `stats.su_header` and `stats.su_order`. The default order is native."""
    with path.open("wb") as file:
        for number, (trace, samples) in enumerate(rows, 1):
            order = trace.stats.get("su_order", "=")
            blank = np.int32(number).tobytes().ljust(SU_HEADER_BYTES, b"\0")
            header = bytearray(trace.stats.get("su_header", blank))
            interval = round(1e6 * (dt or trace.stats.delta))
            fields = [len(samples), interval if interval < 2**15 else round(interval / 1000)]
            # The solver counts by NSTEP, so a longer trace than the header can say does no harm.
            header[SU_SAMPLES : SU_INTERVAL + 2] = np.array(fields).astype(f"{order}u2").tobytes()
            file.write(header + single(trace.id, samples).astype(f"{order}f4").tobytes())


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


def read_stations(path: Path) -> Stations:
    stations = {}
    for number, line in enumerate(read_text(path).split("\n"), 1):
        words = line.partition("#")[0].split()
        if words and (len(words) < 6 or None in map(parse_number, words[2:6])):
            raise ValueError(
                f"{path}, line {number}: expected a station, its network and four coordinates"
            )
        if words:
            stations[words[1], words[0]] = " ".join(words)
    return stations


def write_stations(path: Path, stations: Stations, traces: list[Trace]) -> None:
    """The lines of the stations that `traces` are at, in the list's order."""
    wanted = {(trace.stats.network, trace.stats.station) for trace in traces}
    if missing := sorted(wanted - stations.keys()):
        raise ValueError(f"the list of stations lacks {'.'.join(missing[0])}")
    path.write_bytes(
        "".join(f"{line}\n" for key, line in stations.items() if key in wanted).encode()
    )
