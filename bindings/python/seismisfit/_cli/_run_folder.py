"""What the solver's own files say of the run that made the synthetics."""

import argparse
import re
from dataclasses import dataclass
from pathlib import Path

from .._specfem.par_file import ParFile
from .._specfem.stations import (
    Source,
    Stations,
    coordinates_of,
    place_at,
    read_source,
    read_stations,
)
from .._text import parse_number
from .._traces.record import Record
from ._progress import say


@dataclass
class RunFolder:
    """Each part is `None` if it was not found."""

    # Where the seismograms are, and where the run's inputs are.
    folder: Path
    data: Path | None = None
    stations: Stations | None = None
    par_file: ParFile | None = None

    @classmethod
    def find(
        cls, folder: Path, wanted: set[tuple[str, str]], given: argparse.Namespace
    ) -> "RunFolder":
        """By the flags, beside the seismograms, or in `../DATA`. It lists the `wanted` codes."""
        run = cls(folder := folder.absolute())
        places = [folder, folder.parent / "DATA"]
        if given.stations:
            run.data, run.stations = given.stations.parent, read_stations(given.stations)
        for place in [] if given.stations else [*places]:
            if run.stations is None and (place / "STATIONS").is_file():
                if missing := wanted - (found := read_stations(place / "STATIONS")).keys():
                    name = ".".join(min(missing))
                    say(f"{place / 'STATIONS'} lacks {name}, so its folder is not this run's")
                    places.remove(place)
                else:
                    say(f"the stations are those of {place / 'STATIONS'}")
                    run.data, run.stations = place, found
        # Simultaneous runs share one Par_file.
        if re.fullmatch(r"run\d{4}", folder.parent.name):
            places.append(folder.parent.parent / "DATA")
        paths = [place / "Par_file" for place in (run.data, *places) if place]
        path = Path(given.par_file) if given.par_file else next(filter(Path.is_file, paths), None)
        if path and given.par_file != "none":
            run.par_file = ParFile(path)
            say(f"the solver's settings are those of {path}")
        return run

    @property
    def interval(self) -> float | None:
        """The time between the seismograms' samples."""
        settings = self.par_file
        return settings.dt * settings.subsampling if settings and settings.dt else None

    def source(self) -> Source | None:
        if not (self.data and self.par_file):
            return None
        return read_source(self.data, self.par_file.solver)

    def is_geographic(self, solver: str | None) -> bool:
        """Without the settings, it is so if no coordinate is too large, except in 2-D."""
        if self.par_file and self.par_file.solver:
            return self.par_file.is_geographic
        places = map(coordinates_of, (self.stations or {}).values())
        return solver != "2d" and all(abs(lat) <= 90 and abs(lon) <= 360 for lat, lon in places)

    def locate(
        self, records: list[Record], solver: str | None, epicentre: list[float] | None
    ) -> None:
        """Gives the records their stations' places, and their distances from the source."""
        if not self.stations:
            return
        is_geographic = bool(epicentre) or self.is_geographic(solver)
        places = {k: place_at(coordinates_of(it), is_geographic) for k, it in self.stations.items()}
        source = self.source()
        where = (epicentre[0], epicentre[1]) if epicentre else source and source.coordinates
        origin = where and place_at(where, is_geographic)
        for record in records:
            if place := places.get((record.network, record.station)):
                record.place = place
                record.distance = place.distance(origin) if origin else record.distance


def first_time(folder: Path) -> float | None:
    """That of SPECFEM2D's first step, which its binary seismograms do not hold."""
    path = folder / "plot_source_time_function.txt"
    if not path.is_file():
        return None
    with path.open(errors="replace") as file:
        rows = (words for line in file if (words := line.partition("#")[0].split()))
        return parse_number(next(rows, [""])[0])
