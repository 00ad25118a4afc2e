"""SPECFEM's adjoint files: which there are, and what they are called."""

import math
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .._arrays import Doubles, number, whole
from .._files import Staging
from .._traces.record import Record
from ..files._names import POTENTIAL, PRESSURE
from . import formats, sources
from .par_file import ParFile
from .stations import Stations, listed

_WORD = re.compile(r"\w+")
FORMATS = ("text", "su", "asdf")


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
        self._run: ParFile | None = None
        self.solver = self.solver and self.solver.lower()
        for name, allowed in (("solver", (None, *sources.SOLVERS)), ("format", FORMATS)):
            if getattr(self, name) not in allowed:
                choices = ", ".join(filter(None, allowed))
                raise ValueError(f"{name} is {getattr(self, name)!r}, but must be one of {choices}")
        if self.components is not None and not _WORD.fullmatch("".join(self.components)):
            raise ValueError(f"components is {self.components!r}, but must be letters, such as XYZ")
        if self.dt is not None and not 0 < number("dt", self.dt) < math.inf:
            raise ValueError(f"the solver's step is {self.dt}, but must be positive and finite")
        self.steps = None if self.steps is None else whole("steps", self.steps)

    def follow(self, run: ParFile, names: tuple[str, str, str]) -> None:
        """Takes the run's settings. `names` are the user's for `solver`, `dt` and `steps`."""
        run.check(self.solver, self.dt, self.steps, names)
        self.solver, self.dt = self.solver or run.solver, run.dt or self.dt
        self.steps, self._run = run.steps or self.steps, run

    def write(
        self,
        traces: list[Record],
        staging: Staging,
        folder: Path,
        time_offset: float,
        stations: Stations | None,
        track: Callable[[list[str]], Iterable[str]] = iter,
    ) -> None:
        if not math.isfinite(number("time_offset", time_offset)):
            raise ValueError(f"time_offset is {time_offset}, but must be finite")
        staging.prepare(folder)
        traces = self._on_the_solvers_axes(traces)
        if self._run and self._run.subsampling > 1 and traces:
            self.dt = self.dt or traces[0].dt / self._run.subsampling
        if self.format == "su":
            for name, gather in self._gathers(traces).items():
                rows = ((trace, self._samples(trace, silent)) for trace, silent in gather)
                formats.write_su(staging.path(folder / name), rows, self.dt)
            return

        files = self._files(traces, stations)
        found: Iterator[tuple[str, float, Doubles]] = (
            (name, self.dt or files[name][0].dt, self._samples(*files[name]))
            for name in track(list(files))
        )
        if self.format == "asdf":
            formats.write_asdf(staging.path(folder / "adjoint.h5"), found, time_offset)
        else:
            for name, dt, samples in found:
                staging.write(folder, f"{name}.adj", formats.as_text(time_offset, dt, samples))
        if stations is not None and not self._is_2d(traces):
            active = [trace for trace in traces if trace.data.any()] or traces
            staging.write(folder, "STATIONS_ADJOINT", listed(stations, active))

    def _on_the_solvers_axes(self, traces: list[Record]) -> list[Record]:
        if not set(self.components or "") & {"R", "T"}:
            traces = sources.rotated_back(traces)
        if self._run is None:
            return traces
        self._run.check_adjoint(self.format, any(t.component in ("X", "Z") for t in traces))
        return sources.turned_back(traces, self._run.angle) if self._run.angle else traces

    def _samples(self, trace: Record, is_silent: bool) -> Doubles:
        quantity, samples = sources.quantity_of(trace, self.quantity), sources.samples_of(trace)
        if quantity == "pressure" and self._run and self._run.has_trick:
            # The solver then fires a second derivative, and records minus the potential.
            quantity, samples = "potential", -samples
        try:
            found = sources.for_solver(samples, trace.dt, quantity, self.dt, self.steps)
        except ValueError as error:
            origin = f" in {self._run.path}" if self._run else ""
            raise ValueError(f"{trace.name or trace.id}: {error}{origin}") from None
        return np.zeros(len(found)) if is_silent else np.asarray(found, float)

    def _is_2d(self, traces: list[Record]) -> bool:
        if self.solver:
            return self.solver == "2d"
        return any(trace.channel.upper() in (PRESSURE, POTENTIAL) for trace in traces)

    def _letter(self, trace: Record) -> str:
        """The component, or which scalar it is."""
        quantity = sources.quantity_of(trace, self.quantity)
        only = self.components if self.components and len(self.components) == 1 else ""
        return {"pressure": PRESSURE, "potential": POTENTIAL}.get(quantity, trace.component or only)

    def _components(self, traces: list[Record]) -> str:
        letters = set(map(self._letter, traces))
        if self.components:
            return "".join(self.components)
        if self._is_2d(traces):
            return "Y" if "Y" in letters and not letters & {"X", "Z"} else "XZ"
        is_cartesian = letters & {"X", "Y"} or letters == {PRESSURE} or self.format == "su"
        return "XYZ" if is_cartesian and self.solver != "globe" else "ENZ"

    def _channels(self, trace: Record, components: str, is_2d: bool) -> tuple[str, list[str]]:
        """The channel under which the solver reads `trace`, and all that it reads with it."""
        letter, band = self._letter(trace), trace.channel[:-1]
        last, is_named = (
            trace.channel[-1:],
            trace.channel.upper() in (PRESSURE, POTENTIAL),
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
            band = sources.band_code(self.dt or trace.dt)
        band = band.upper() if self.solver else band
        return band + letter, [band + other for other in components]

    def _files(
        self, traces: list[Record], stations: Stations | None
    ) -> dict[str, tuple[Record, bool]]:
        """Each `NET.STA.CHA`, with its trace; or with one like it, and true for silence."""
        components, is_2d = self._components(traces), self._is_2d(traces)
        given: dict[str, tuple[Record, bool]] = {}
        silent: dict[str, tuple[Record, bool]] = {}
        examples: dict[str, Record] = {}
        for trace in traces:
            station = formats.station_name(trace.network, trace.station, trace.id)
            channel, others = self._channels(trace, components, is_2d)
            if not _WORD.fullmatch(channel):
                raise ValueError(f"{trace.id}: the channel cannot be part of a file's name")
            if f"{station}.{channel}" in given:
                raise ValueError(
                    f"{trace.id}: two traces would be written to {station}.{channel}.adj"
                )
            given[f"{station}.{channel}"] = (trace, False)
            silent |= {f"{station}.{other}": (trace, True) for other in others}
            examples |= dict.fromkeys(others, trace)
        for network, station in stations if stations and is_2d else ():
            name = formats.station_name(network, station, "STATIONS")
            silent |= {f"{name}.{channel}": (trace, True) for channel, trace in examples.items()}
        return silent | given

    def _gathers(self, traces: list[Record]) -> dict[str, list[tuple[Record, bool]]]:
        """Each Seismic Unix file, with its traces as in `_files`."""
        if self.solver not in ("2d", "3d"):
            raise ValueError("Seismic Unix files are for the solver 2d or 3d; name one")
        components = self._components(traces)
        given: dict[str, list[tuple[Record, bool]]] = {}
        silent: dict[str, str] = {}

        def name(trace: Record, letter: str) -> str:
            letter = "p" if letter in (PRESSURE, POTENTIAL) else letter.lower()
            if self.solver == "2d":
                return f"U{letter}_file_single.su.adj"
            rank = whole("stats.rank", trace.rank)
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
