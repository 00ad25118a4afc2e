"""Pairing streams that have no station codes."""

from pathlib import Path

import numpy as np
from obspy import Trace

from .._traces.gathers import describe
from .._traces.record import Record
from ..files._arrays import Held
from ..files._gather import HEADER
from ..files._matching import NONE, paired
from ..files._names import File, Say
from ._records import shot_header


def partners_of(
    traces: tuple[list[Trace], list[Trace]],
    records: tuple[list[Record], list[Record]],
    by: str | None,
    say: Say,
) -> list[Record | None] | None:
    """The partner of each predicted trace, which also gets its name; or none, if codes tell."""
    ours, theirs = records
    has_codes = any(record.station.strip() for record in ours + theirs)
    if has_codes or len({record.id for record in ours}) == len(ours):
        return None
    mine, other = map(_gather, ("predicted", "observed"), traces)
    partners: list[Record | None] = [None] * len(ours)
    for number, (shot, _, rows) in enumerate(paired([mine], [other], by, say)):
        describe([ours[row] for row in shot.rows], shot.headers, number)
        for own, row in zip(shot.rows, rows, strict=True):
            ours[own].name, partners[own] = f"trace {own}", None if row == NONE else theirs[row]
    describe(theirs, other.headers, 0)
    return partners


def _gather(name: str, traces: list[Trace]) -> Held:
    if not traces or not all(map(len, traces)):
        raise ValueError(f"{name} is empty, or has a trace that is")
    found = [np.zeros(1, HEADER) if (h := shot_header(t)) is None else h for t in traces]
    return Held(File(Path(name)), [trace.data for trace in traces], np.concatenate(found))
