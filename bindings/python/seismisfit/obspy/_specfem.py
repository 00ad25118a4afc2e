"""SPECFEM's adjoint files: which there are, and what they are called."""

import math
import os
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
from obspy import Stream, Trace

from .._arrays import Doubles, number, whole
from .._files import Staging
from . import _formats, _solver
from ._headers import POTENTIAL, PRESSURE, component, traces_of

FORMATS = ("text", "su", "asdf")


def write_specfem(
    adjoint_source: Trace | Stream,
    directory: str | os.PathLike[str],
    *,
    time_offset: float = 0.0,
    components: str | None = None,
    solver: Literal["2d", "3d", "globe"] | None = None,
    quantity: str | None = None,
    dt: float | None = None,
    steps: int | None = None,
    stations: str | os.PathLike[str] | None = None,
    format: Literal["text", "su", "asdf"] = "text",
) -> list[Path]:
    """Writes SPECFEM's adjoint files, in forward time: all of them, or after an error none.

    The solver reads every component of a receiver, so those that `adjoint_source` lacks are written
    as zeros. R and T go back to N and E by `stats.back_azimuth`, which `measure` sets.

    Parameters
    ----------
    adjoint_source
        From `measure`. For SPECFEM2D it must have every receiver, unless `stations` is given.
    directory
        The run's `SEM` folder, which is made if need be.
    time_offset
        The time of the first sample, for the text files' first column. The solver ignores it.
    components
        The components that the solver reads, such as `"XYZ"` on a Cartesian mesh. By default they
        are the set that has the traces' own, or else `"ENZ"`; in 2D, `"XZ"` or `"Y"`.
    solver
        Names the channels as that solver does. By default they keep the traces' names.
    quantity
        What the synthetics are: `"displacement"`, `"velocity"`, `"acceleration"`, `"pressure"` or
        `"potential"`. The source is differentiated to match. The default is `stats.quantity`, or
        else displacement. A channel such as `PRE`, `HXP` or `POT` speaks for itself.
    dt, steps
        The solver's `DT` and `NSTEP`, if it wrote its seismograms at a longer interval.
    stations
        The run's `STATIONS` file. In 3D, its lines for the receivers that have a source are written
        to `STATIONS_ADJOINT`, which the solver wants in `DATA`. In 2D, each receiver in it that the
        traces lack gets zeros.
    format
        `NET.STA.CHA.adj` files of text; Seismic Unix files, of the traces in order, for the MPI
        process `stats.rank` in 3D; or ASDF's `adjoint.h5`, which needs pyasdf.

    Returns
    -------
    The files written.
    """
    layout = Layout(solver, components, quantity, dt, steps, format)
    with Staging() as staging:
        listed = None if stations is None else _formats.read_stations(Path(stations))
        layout.write(traces_of(adjoint_source), staging, Path(directory), time_offset, listed)
    return list(staging.targets)


@dataclass
class Layout:
    """The settings of `write_specfem` that say what the solver reads."""

    solver: str | None = None
    components: str | None = None
    quantity: str | None = None
    dt: float | None = None
    steps: int | None = None
    format: str = "text"

    def __post_init__(self) -> None:
        self.solver = self.solver and self.solver.lower()
        for name, allowed in (("solver", (None, *_solver.SOLVERS)), ("format", FORMATS)):
            if getattr(self, name) not in allowed:
                choices = ", ".join(filter(None, allowed))
                raise ValueError(f"{name} is {getattr(self, name)!r}, but must be one of {choices}")
        if self.components is not None and not re.fullmatch(r"\w+", "".join(self.components)):
            raise ValueError(f"components is {self.components!r}, but must be letters, such as XYZ")
        if self.dt is not None and not 0 < number("dt", self.dt) < math.inf:
            raise ValueError(f"the solver's step is {self.dt}, but must be positive and finite")
        self.steps = None if self.steps is None else whole("steps", self.steps)

    def write(
        self,
        traces: list[Trace],
        staging: Staging,
        folder: Path,
        time_offset: float,
        stations: _formats.Stations | None,
        track: Callable[[list[Trace]], Iterable[Trace]] = iter,
    ) -> None:
        if not math.isfinite(number("time_offset", time_offset)):
            raise ValueError(f"time_offset is {time_offset}, but must be finite")
        staging.prepare(folder)
        if not set(self.components or "") & {"R", "T"}:
            traces = _solver.rotated_back(traces)
        if self.format == "su":
            for name, gather in self._gathers(traces).items():
                rows = ((trace, self._samples(trace, silent)) for trace, silent in gather)
                _formats.write_su(staging.path(folder / name), rows, self.dt)
            return

        files = self._files(traces, stations)
        names = iter(files)
        sources: Iterator[tuple[str, float, Doubles]] = (
            (name, self.dt or trace.stats.delta, self._samples(*files[name]))
            for trace, name in zip(
                track([trace for trace, _ in files.values()]), names, strict=True
            )
        )
        if self.format == "asdf":
            _formats.write_asdf(staging.path(folder / "adjoint.h5"), sources, time_offset)
        else:
            for name, dt, samples in sources:
                _formats.write_text(staging.path(folder / f"{name}.adj"), time_offset, dt, samples)
        if stations is not None and not self._is_2d(traces):
            active = [trace for trace in traces if trace.data.any()] or traces
            _formats.write_stations(staging.path(folder / "STATIONS_ADJOINT"), stations, active)

    def _samples(self, trace: Trace, is_silent: bool) -> Doubles:
        quantity = _solver.quantity_of(trace, self.quantity)
        samples = _solver.for_solver(trace, quantity, self.dt, self.steps)
        return np.zeros_like(samples) if is_silent else samples

    def _is_2d(self, traces: list[Trace]) -> bool:
        if self.solver:
            return self.solver == "2d"
        return any(trace.stats.channel.upper() in (PRESSURE, POTENTIAL) for trace in traces)

    def _letter(self, trace: Trace) -> str:
        """The component, or which scalar it is."""
        quantity = _solver.quantity_of(trace, self.quantity)
        only = self.components if self.components and len(self.components) == 1 else ""
        return {"pressure": PRESSURE, "potential": POTENTIAL}.get(
            quantity, component(trace) or only
        )

    def _components(self, traces: list[Trace]) -> str:
        letters = set(map(self._letter, traces))
        if self.components:
            return "".join(self.components)
        if self._is_2d(traces):
            return "Y" if "Y" in letters and not letters & {"X", "Z"} else "XZ"
        is_cartesian = letters & {"X", "Y"} or letters == {PRESSURE} or self.format == "su"
        return "XYZ" if is_cartesian and self.solver != "globe" else "ENZ"

    def _channels(self, trace: Trace, components: str, is_2d: bool) -> tuple[str, list[str]]:
        """The channel under which the solver reads `trace`, and all that it reads with it."""
        letter, band = self._letter(trace), trace.stats.channel[:-1]
        last, is_named = (
            trace.stats.channel[-1:],
            trace.stats.channel.upper() in (PRESSURE, POTENTIAL),
        )
        if (
            last
            and last in components
            and not (self.solver or self.dt or self.quantity or is_named)
        ):
            return band + last, [band + other for other in components]
        if letter in (PRESSURE, POTENTIAL):
            if is_2d:
                return letter, [letter]
            letter, band = components[0], band if band[1:] == "X" else ""
        if not letter or letter not in components:
            raise ValueError(
                f"{trace.id}: the component is not one of {components!r}; rotate the adjoint "
                "source back to the solver's components, by its stats.back_azimuth for R and T, "
                "or name the solver's in components"
            )
        if self.solver == "2d":
            band = "BX"
        elif not is_2d and (self.dt or not band or (self.solver and band[1:].upper() != "X")):
            band = _solver.band_code(self.dt or trace.stats.delta)
        band = band.upper() if self.solver else band
        return band + letter, [band + other for other in components]

    def _files(
        self, traces: list[Trace], stations: _formats.Stations | None
    ) -> dict[str, tuple[Trace, bool]]:
        """Each `NET.STA.CHA`, with its trace; or with one like it, and true for silence."""
        components, is_2d = self._components(traces), self._is_2d(traces)
        given: dict[str, tuple[Trace, bool]] = {}
        silent: dict[str, tuple[Trace, bool]] = {}
        examples: dict[str, Trace] = {}
        for trace in traces:
            station = _formats.station_name(trace.stats.network, trace.stats.station, trace.id)
            channel, others = self._channels(trace, components, is_2d)
            if not re.fullmatch(r"\w+", channel):
                raise ValueError(f"{trace.id}: the channel cannot be part of a file's name")
            if f"{station}.{channel}" in given:
                raise ValueError(
                    f"{trace.id}: two traces would be written to {station}.{channel}.adj"
                )
            given[f"{station}.{channel}"] = (trace, False)
            silent |= {f"{station}.{other}": (trace, True) for other in others}
            examples |= dict.fromkeys(others, trace)
        for network, station in stations if stations and is_2d else ():
            name = _formats.station_name(network, station, "STATIONS")
            silent |= {f"{name}.{channel}": (trace, True) for channel, trace in examples.items()}
        return silent | given

    def _gathers(self, traces: list[Trace]) -> dict[str, list[tuple[Trace, bool]]]:
        """Each Seismic Unix file, with its traces as in `_files`."""
        if self.solver not in ("2d", "3d"):
            raise ValueError("Seismic Unix files are for the solver 2d or 3d; name one")
        components = self._components(traces)
        given: dict[str, list[tuple[Trace, bool]]] = {}
        silent: dict[str, str] = {}

        def name(trace: Trace, letter: str) -> str:
            letter = "p" if letter in (PRESSURE, POTENTIAL) else letter.lower()
            if self.solver == "2d":
                return f"U{letter}_file_single.su.adj"
            rank = whole("stats.rank", trace.stats.get("rank", 0))
            return f"{rank}_{'p' if letter == 'p' else 'd' + letter}_SU.adj"

        for trace in traces:
            self._channels(trace, components, is_2d=True)
            own = name(trace, letter := self._letter(trace))
            given.setdefault(own, []).append((trace, False))
            if letter not in (PRESSURE, POTENTIAL):
                silent |= {name(trace, other): own for other in components}
        for other, own in silent.items():
            if len(given.setdefault(other, [(t, True) for t, _ in given[own]])) != len(given[own]):
                raise ValueError(f"{own} and {other} would differ in their number of traces")
        return given
