"""Faults in the inputs that end a run, since skipping the trace would hide them."""

import math
from typing import NamedTuple

import numpy as np

from .._traces.record import Record
from ..files._gather import Gather
from ..files._names import File
from ._progress import say
from ._run_folder import RunFolder
from ._sides import Side


class _Times(NamedTuple):
    file: File
    dt: float
    samples: int


def require_one_run(synthetic: Side) -> None:
    coded = synthetic.coded
    if coded and (twins := [gather for gather in synthetic.gathers if gather.file.solver]):
        paths = f"{twins[0].file.path} and {coded[0].file.path}"
        raise ValueError(f"{paths} may be one run twice; choose by a glob")
    owners: dict[str, File] = {}
    for contents in coded:
        require_finite(contents.file, contents.records, range(len(contents.records)))
        for record in contents.records:
            if (owner := owners.get(record.id)) and record.station:
                advice = "a synthetic must be one trace"
                if owner.path.parent != contents.file.path.parent:
                    advice = "for many events put {event} in the paths"
                paths = f"{owner.path} and {contents.file.path}"
                raise ValueError(f"{paths} both hold {record.id}; {advice}")
            owners[record.id] = contents.file


def require_full_length(synthetic: Side, solvers: list[Gather], run: RunFolder | None) -> None:
    """The synthetics for SPECFEM are as long as each other, and as the settings of `run` say."""
    every = [_Times(it.file, r.dt, len(r.data)) for it in synthetic.coded for r in it.records]
    every += [_Times(it.file, it.headers["dt"][0], it.headers["samples"].min()) for it in solvers]
    if not every:
        return
    shortest, longest = (end(every, key=lambda it: it.dt * it.samples) for end in (min, max))
    if shortest.dt * (shortest.samples + 0.5) < longest.dt * longest.samples:
        found = (
            f"{shortest.file.path} has {shortest.samples} samples, and {longest.file.path} has "
            f"{longest.samples}; was it cut short?"
        )
        if shortest.file.is_specfems:
            raise ValueError(found)
        say(f"warning: {found}")
    if run is None or (settings := run.par_file) is None:
        return
    for gather in solvers if run.stations and settings.solver == "2d" else ():
        if len(gather.headers) != (listed := len(run.stations or ())):
            found = f"{len(gather.headers)} traces, but the run has {listed} stations"
            raise ValueError(f"{gather.file.path} has {found}; was it cut short?")
    for file, dt, samples in every:
        wanted = settings.samples or samples, run.interval or dt
        if file.is_specfems and not (
            samples == wanted[0] and math.isclose(dt, wanted[1], rel_tol=1e-3)
        ):
            raise ValueError(
                f"{file.path} has {samples} samples of {dt:g} s, but {settings.path} gives "
                f"{wanted[0]} of {wanted[1]:g} s; if it is another run's, name the right one with "
                "--par-file, or say none"
            )


def require_finite(file: File, records: list[Record], rows: range | list[int]) -> None:
    if np.isfinite(np.concatenate([record.data for record in records])).all():
        return
    for record, row in zip(records, rows, strict=True):
        if not record.is_dead:
            for at in np.flatnonzero(~np.isfinite(record.data))[:1]:
                raise ValueError(f"{file.path}: sample {at} of trace {row} is {record.data[at]}")


def require_no_lost_sample(synthetic: Side, observed: Side) -> None:
    """In one column, an empty line is a lost sample unless the other side is as long without it."""
    for side, other in ((synthetic, observed), (observed, synthetic)):
        for contents in side.contents:
            if contents.series and (line := contents.series.doubtful_line):
                lengths = {len(it.records[0].data) for it in other.contents}
                lengths |= {int(gather.headers["samples"][0]) for gather in other.gathers}
                if len(contents.series.values) not in lengths:
                    raise ValueError(
                        f"{contents.file.path}, line {line}: it is no number, and if a sample is "
                        "missing there all later ones would be early; fill it in, or delete it"
                    )
