"""Writing the adjoint sources as the synthetics' solver wants them."""

import argparse
from pathlib import Path

import numpy as np

from .._arrays import Samples
from .._files import Staging
from .._specfem import formats, sources
from .._specfem.layout import Layout
from .._specfem.media import doubt_of_media
from .._specfem.stations import Stations
from .._traces.placing import batches
from .._traces.record import Record
from ..files._arrays import Npy
from ..files._gather import Gather, Rows
from ..files._names import POTENTIAL, PRESSURE, named
from ..files._segy import Segy
from ..files._writing import NpyWriter, SegyWriter
from ._inputs import Inputs
from ._progress import say, tracked

_NAMES = {"2d": "SPECFEM2D", "3d": "SPECFEM3D", "globe": "SPECFEM3D_GLOBE"}


class Specfem:
    """The flavour and the settings for the synthetics that have codes or SPECFEM's names."""

    def __init__(self, given: argparse.Namespace, inputs: Inputs) -> None:
        self._inputs, settings = inputs, inputs.run.par_file
        files = [it.file for it in inputs.synthetic.coded] + [it.file for it in inputs.for_specfem]
        kinds = {file.kind for file in files}
        kind = given.format or (kinds.pop() if kinds in ({"su"}, {"asdf"}) else "text")
        if (kind == "su") != any(file.kind == "su" for file in files):
            raise ValueError(
                "Seismic Unix files have their receivers' order and no codes, so --format cannot "
                "turn them into another kind, or another kind into them"
            )
        # A glob may have left out the files that tell what the solver reads.
        is_whole = Path(given.synthetic).expanduser().is_dir()
        beside = files if is_whole else map(named, inputs.run.folder.iterdir())
        self._neighbours = [file.codes for file in beside if file.codes and file.quantity]
        channels = {codes[3] for codes in self._neighbours}
        channels |= {record.channel.upper() for record in inputs.synthetic.coded_records()}

        self.layout = layout = Layout(
            given.solver,
            given.components,
            given.quantity,
            given.solver_dt,
            given.solver_steps,
            kind,
        )
        if settings:
            layout.follow(settings, ("--solver", "--solver-dt", "--solver-steps"))
            is_told = any(record.quantity for record in inputs.synthetic.coded_records())
            if settings.quantity and not (is_told or any(file.quantity for file in files)):
                if given.quantity not in (None, settings.quantity):
                    found = f"has the seismotype of {settings.quantity}"
                    raise settings.contradiction("--quantity", given.quantity, found)
                layout.quantity = settings.quantity
        solvers = [file.solver for file in files if file.solver]
        motion = channels - {PRESSURE, POTENTIAL}
        is_3d = len(given.components or "") == 3 or files[0].kind in ("mseed", "asdf")
        # SPECFEM2D has these names whatever its step, and never all three components.
        is_2d = not is_3d and (motion <= {"BXX", "BXZ"} or motion == {"BXY"})
        self.solver = layout.solver = layout.solver or next(iter(solvers), "2d" if is_2d else "3d")
        letters = {channel[-1:] for channel in motion}
        if self.solver == "3d" and not layout.components:
            layout.components = next((it + "Z" for it in ("XY", "EN") if letters & set(it)), None)

    def write(self, found: list[Record], staging: Staging, folder: Path) -> None:
        """`found` are the adjoint sources, in the order of the synthetics."""
        inputs, layout = self._inputs, self.layout
        networks = {record.station: record.network for record in inputs.observed.coded_records()}
        for source in found:
            # SAC files often lack a network.
            source.network = source.network or networks.get(source.station, "")
        stations = inputs.run.stations or _from_headers(found)
        layout.write(
            found, staging, folder, 1e-9 * (found[0].start - inputs.origin), stations,
            lambda files: tracked(files, len(files), "writing source"),
        )  # fmt: skip

        quantities = [sources.quantity_of(source, layout.quantity) for source in found]
        listed = " and ".join(sorted(set(quantities)))
        say(f"the adjoint files are for {_NAMES[self.solver]}, from {listed}")
        for is_scalar in {quantity in ("pressure", "potential") for quantity in quantities}:
            loud = (
                source
                for source, quantity in zip(found, quantities, strict=True)
                if (quantity in ("pressure", "potential")) == is_scalar and source.data.any()
            )
            if doubt := doubt_of_media(loud, is_scalar, inputs.run.folder, inputs.run.par_file):
                say(f"warning: {doubt}")
        self._advise(found, stations)

    def _advise(self, found: list[Record], stations: Stations | None) -> None:
        first, receivers = found[0], {source.station for source in found}
        if self.solver == "2d":
            if stations is None and {codes[1] for codes in self._neighbours} - receivers:
                say("warning: SPECFEM2D wants a file for every receiver; give --stations")
        elif self.layout.format != "su":
            if stations is None:
                say("no STATIONS_ADJOINT was written; name the solver's list with --stations")
            band = sources.band_code(first.dt)
            if first.channel[1:2] == "X" and first.channel[:2] != band and not self.layout.dt:
                say(
                    f"warning: a solver that steps by {first.dt:g} s has channels {band}, and not "
                    f"{first.channel[:2]}; if it wrote only some steps, give its --solver-dt"
                )


def _from_headers(records: list[Record]) -> Stations | None:
    """The list of stations that SAC headers give."""
    if not all(record.site for record in records):
        return None
    return {(it.network, it.station): f"{it.station} {it.network} {it.site}" for it in records}


class LikeItsOwn:
    """A file without codes is for a solver of the user's own, and gets one like it."""

    def __init__(
        self, gather: Gather, given: argparse.Namespace, staging: Staging, origin: int
    ) -> None:
        path, kind = gather.file.path, gather.file.kind
        if given.solver or given.format not in (None, kind):
            raise ValueError(f"{path}: it has no station codes, by which SPECFEM's files are named")
        is_text = kind in ("text", "sac", "mseed", "asdf")
        if is_text and len(gather.headers) > 1:
            raise ValueError(
                f"{path}: its traces have no station codes to name their adjoint files by"
            )
        self._gather, self._given, self._origin = gather, given, origin
        self._writer: NpyWriter | SegyWriter | None = None
        suffix = "" if is_text else ".npy" if kind == "seg2" else path.suffix.lower()
        # The first part of a name such as `line.001` would not be its own.
        stem = path.name.removesuffix(path.suffix) if not path.suffix[1:].isdigit() else path.name
        if path.suffix[1:].isdigit() and kind in ("segy", "su"):
            suffix = f".{kind}"
        self._target = staging.path(Path(given.out, f"{stem}.adj{suffix}"))
        if is_text:
            return
        times = set(
            zip(*(gather.headers[name].tolist() for name in ("samples", "dt")), strict=True)
        )
        longest = max(len(self._for_solver(np.zeros(count), dt, None)) for count, dt in times)
        if isinstance(gather, Segy):
            self._writer = SegyWriter(self._target, gather, longest, given.solver_dt)
        elif isinstance(gather, Npy):
            self._writer = NpyWriter(
                self._target, gather.shape, gather.time_axis, longest, gather.dtype
            )
        else:
            self._writer = NpyWriter(
                self._target, gather.headers.shape, 1, longest, np.dtype(float)
            )

    def put(self, rows: Rows, records: list[Record], found: list[Samples]) -> None:
        for batch in batches((at, it.dt, len(it.data)) for at, it in enumerate(records)):
            first = records[batch[0]]
            traces = self._for_solver(np.array([found[at] for at in batch]), first.dt, first)
            if self._writer:
                self._writer.put(rows[batch], traces)
            else:
                times = 1e-9 * (first.start - self._origin), self._given.solver_dt or first.dt
                self._target.write_bytes(formats.as_text(*times, np.asarray(traces[0], float)))

    def close(self) -> None:
        if self._writer:
            self._writer.close()

    def _for_solver(self, traces: Samples, dt: float, record: Record | None) -> Samples:
        given = self._given
        quantity = sources.quantity_of(record, given.quantity) if record else "displacement"
        try:
            return sources.for_solver(traces, dt, quantity, given.solver_dt, given.solver_steps)
        except ValueError as error:
            raise ValueError(f"{self._gather.file.path}: {error}") from None
