"""Writing the adjoint sources as the synthetics' solver wants them."""

import argparse
import warnings
from pathlib import Path

import numpy as np
from obspy import Trace

from .._files import Staging
from ..obspy import _formats, _solver
from ..obspy._headers import POTENTIAL, PRESSURE, sac
from ..obspy._specfem import Layout
from ._inputs import Inputs, traces_in
from ._names import named
from ._progress import say, tracked
from ._readers import Contents


def find_stations(given: argparse.Namespace, inputs: Inputs) -> _formats.Stations | None:
    """The solver's list of stations: as given, where the solver keeps it, or from SAC headers."""
    if given.stations:
        return _formats.read_stations(given.stations)
    traces = traces_in([contents for contents in inputs.synthetic if not contents.is_gather])
    wanted = {(trace.stats.network, trace.stats.station): trace for trace in traces}
    folder = inputs.synthetic[0].file.path.absolute().parent
    for path in (folder / "STATIONS", folder.parent / "DATA" / "STATIONS") if wanted else ():
        if path.is_file() and wanted.keys() <= (found := _formats.read_stations(path)).keys():
            say(f"the stations are those of {path}")
            return found
    places = {
        key: [sac(t, field) for field in ("stla", "stlo", "stel", "stdp")]
        for key, t in wanted.items()
    }
    if not places or any(None in place[:2] for place in places.values()):
        return None
    return {
        (network, station): " ".join([station, network, *(str(each or 0.0) for each in place)])
        for (network, station), place in places.items()
    }


def write(
    given: argparse.Namespace,
    inputs: Inputs,
    sources: list[Trace],
    stations: _formats.Stations | None,
    staging: Staging,
) -> None:
    """`sources` are in the order of the synthetics."""
    remaining, for_specfem, kinds = iter(sources), [], set()
    networks = {trace.stats.station: trace.stats.network for trace in traces_in(inputs.observed)}
    for source in sources:
        # SAC files often lack a network.
        source.stats.network = source.stats.network or networks.get(source.stats.station, "")
    time_offset = 1e-9 * (sources[0].stats.starttime.ns - inputs.origin.ns)
    for contents in inputs.synthetic:
        own = [next(remaining) for _ in contents.traces]
        for source, trace in zip(own, contents.traces, strict=True):
            source.stats.update(
                {k: trace.stats[k] for k in ("rank", "su_header", "su_order") if k in trace.stats}
            )
        if contents.is_gather and not (
            contents.file.kind == "su" and (contents.file.solver or given.solver)
        ):
            _write_like(
                contents, own, 1e-9 * (own[0].stats.starttime.ns - inputs.origin.ns), given, staging
            )
        else:
            for_specfem += own
            kinds.add(contents.file.kind)
    if not for_specfem:
        return

    kind = given.format or (kinds.pop() if kinds in ({"su"}, {"asdf"}) else "text")
    if (kind == "su") != ("su" in {c.file.kind for c in inputs.synthetic}):
        raise ValueError(
            "Seismic Unix files have their receivers' order and no codes, so --format cannot turn "
            "them into another kind, or another kind into them"
        )
    beside = [named(path) for path in inputs.synthetic[0].file.path.parent.iterdir()]
    # A glob may have left out the files that tell what the solver reads.
    neighbours = [file.codes for file in beside if file.codes and file.quantity]
    channels = {codes[3] for codes in neighbours} | {s.stats.channel.upper() for s in for_specfem}
    solver = given.solver or _inferred_solver(inputs, channels, given.components)
    letters = {channel[-1:] for channel in channels - {PRESSURE, POTENTIAL}}
    shown = next((both + "Z" for both in ("XY", "EN") if letters & set(both)), None)
    components = given.components or (shown if solver == "3d" else None)
    layout = Layout(solver, components, given.quantity, given.solver_dt, given.solver_steps, kind)
    layout.write(
        for_specfem, staging, given.out, time_offset, stations,
        lambda files: tracked(files, len(files), "writing source"),
    )  # fmt: skip

    quantities = sorted({_solver.quantity_of(source, given.quantity) for source in for_specfem})
    name = {"2d": "SPECFEM2D", "3d": "SPECFEM3D", "globe": "SPECFEM3D_GLOBE"}[solver]
    say(f"the adjoint files are for {name}, from {' and '.join(quantities)}")
    first, receivers = for_specfem[0].stats, {source.stats.station for source in for_specfem}
    if solver == "2d" and stations is None and {codes[1] for codes in neighbours} - receivers:
        say("warning: SPECFEM2D wants a file for every receiver; name its list with --stations")
    if solver != "2d" and kind != "su":
        if stations is None:
            say("no STATIONS_ADJOINT was written; name the solver's list with --stations")
        band = _solver.band_code(first.delta)
        if first.channel[1:2] == "X" and first.channel[:2] != band and not given.solver_dt:
            say(
                f"warning: a solver that steps by {first.delta:g} s has channels {band}, and not "
                f"{first.channel[:2]}; if it wrote only some steps, give its own with --solver-dt"
            )


def _inferred_solver(inputs: Inputs, channels: set[str], components: str | None) -> str:
    if solvers := [contents.file.solver for contents in inputs.synthetic if contents.file.solver]:
        return solvers[0]
    if len(components or "") == 3 or inputs.synthetic[0].file.kind in ("mseed", "asdf"):
        return "3d"
    # SPECFEM2D has these names whatever its step, and never all three components.
    motion = channels - {PRESSURE, POTENTIAL}
    return "2d" if motion <= {"BXX", "BXZ"} or motion == {"BXY"} else "3d"


def _write_like(
    contents: Contents,
    sources: list[Trace],
    time_offset: float,
    given: argparse.Namespace,
    staging: Staging,
) -> None:
    """A file without codes is for a solver of the user's own, and gets one like it."""
    path, kind = contents.file.path, contents.file.kind
    if given.solver or given.format not in (None, kind):
        raise ValueError(f"{path}: it has no station codes, by which SPECFEM's files are named")
    rows = [
        _solver.for_solver(
            source, _solver.quantity_of(source, given.quantity), given.solver_dt, given.solver_steps
        )
        for source in sources
    ]
    dt = given.solver_dt or sources[0].stats.delta
    suffix = "" if kind in ("text", "sac", "mseed") else path.suffix.lower()
    target = staging.path(Path(given.out, f"{path.stem}.adj{suffix}"))
    if kind == "npy":
        array = np.reshape(rows, (*contents.template[:-1], -1))
        if sources[0].data.dtype == np.float32:
            array = _formats.single(path.name, array)
        with target.open("wb") as file:
            np.save(file, np.ascontiguousarray(np.moveaxis(array, -1, given.time_axis)))
    elif kind == "su":
        _formats.write_su(target, zip(sources, rows, strict=True), dt)
    elif kind == "segy":
        for trace, row in zip(contents.template, rows, strict=True):
            # ObsPy rounds the interval down to microseconds.
            trace.data, trace.stats.delta = _formats.single(path.name, row), dt + 1e-10
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                contents.template.write(str(target), "SEGY", data_encoding=5)
        except OSError:
            raise
        except Exception as error:
            raise ValueError(f"{path}: its adjoint source does not fit SEG-Y: {error}") from None
    elif len(rows) == 1:
        _formats.write_text(target, time_offset, dt, rows[0])
    else:
        raise ValueError(f"{path}: its traces have no station codes to name their adjoint files by")
