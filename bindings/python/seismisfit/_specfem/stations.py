"""The places of a run's receivers and of its source."""

import re
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from .._text import parse_number, read_text
from .._traces.record import Place, Record
from .par_file import Settings

# Each line of a `STATIONS` file, by its network and station.
Stations = dict[tuple[str, str], str]


class Source(NamedTuple):
    """`time` is in nanoseconds from 1970."""

    path: Path
    coordinates: tuple[float, float]
    time: int | None = None


def read_stations(path: Path) -> Stations:
    stations = {}
    for number, line in enumerate(read_text(path).split("\n"), 1):
        content = line.partition("#")[0]
        words = content.split()
        if len(words) < 6 or any(word.endswith((",", ";")) for word in words):
            # Fortran reads commas as spaces.
            words = re.findall(r"[^\s;]+" if ";" in content else r"[^\s,]+", content)
        words = [word.strip("\"'") for word in words]
        if words and (len(words) < 6 or None in map(parse_number, words[2:6])):
            raise ValueError(
                f"{path}, line {number}: expected a station, its network and four coordinates"
            )
        if words:
            numbers = [word.replace(",", ".") for word in words[2:]]
            stations[words[1], words[0]] = " ".join([*words[:2], *numbers])
    return stations


def listed(stations: Stations, traces: list[Record]) -> bytes:
    """The lines of the stations that `traces` are at, in the list's order."""
    wanted = {(trace.network, trace.station) for trace in traces}
    if missing := sorted(wanted - stations.keys()):
        raise ValueError(f"the list of stations lacks {'.'.join(missing[0])}")
    return "".join(f"{line}\n" for key, line in stations.items() if key in wanted).encode()


def coordinates_of(line: str) -> tuple[float, float]:
    first, second = (parse_number(word) or 0.0 for word in line.split()[2:4])
    return first, second


def place_at(coordinates: tuple[float, float], is_geographic: bool) -> Place:
    return Place.on_globe(*coordinates) if is_geographic else Place((*coordinates, 0.0))


def read_source(folder: Path, solver: str | None) -> Source | None:
    """The first source of the run whose `DATA` is `folder`, if that can be made out."""
    names = ("SOURCE",) if solver == "2d" else ("CMTSOLUTION", "FORCESOLUTION")
    # With both files there, only the Par_file tells which was used.
    if len(paths := [folder / name for name in names if (folder / name).is_file()]) != 1:
        return None
    given = Settings(paths[0], "=" if solver == "2d" else ":")
    for keys in (("xs", "zs"), ("latitude", "longitude"), ("latorUTM", "longorUTM")):
        first, second = (parse_number(given.text(key)) for key in keys)
        if first is not None and second is not None:
            return Source(paths[0], (first, second), _centroid_time(given))
    return None


def _centroid_time(given: Settings) -> int | None:
    """Time 0 of the seismograms, which is the hypocentre's date and then the `time shift`."""
    found = re.match(r"\D*(\d{4})" + r"\s+(\d+)" * 4 + r"\s+([\d.]+)", given.lines[0])
    seconds = found and parse_number(found[6])
    shift = parse_number(given.text("time shift"))
    if not found or seconds is None or shift is None:
        return None
    try:
        year, month, day, hour, minute = map(int, found.groups()[:5])
        since = datetime(year, month, day, hour, minute) - datetime(1970, 1, 1)
    except ValueError:
        return None
    return round(since.total_seconds()) * 10**9 + round(1e9 * (seconds + shift))
