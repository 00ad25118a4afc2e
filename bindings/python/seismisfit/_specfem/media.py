"""Receivers that lie in another medium than their adjoint source acts in."""

import re
from collections.abc import Iterable
from pathlib import Path

from .._text import parse_number, read_text
from .._traces.record import Record
from ..files._names import some_of
from .par_file import ParFile

# The solver's log has a paragraph for each receiver.
_RECEIVER = re.compile(
    r"station #\s*(\d+)\s+(\S+)\s+(\S+)(?:(?!station #).)*?in (\w+) domain",
    re.I | re.S,
)
_LOGS = ("output_solver.txt", "output_specfem2D.txt")


def doubt_of_media(
    traces: Iterable[Record], is_scalar: bool, folder: Path, run: ParFile | None
) -> str | None:
    """Pressure and potential drive a fluid, and the rest a solid. `folder` may have the log."""
    what, wrong = ("pressure or potential", "solid") if is_scalar else ("motion", "fluid")
    fault = f"where the adjoint source of {what} gives a meaningless kernel"
    for log in (folder / name for name in _LOGS):
        if log.is_file() and (found := _RECEIVER.findall(read_text(log))):
            codes = {(trace.network, trace.station) for trace in traces}
            strays = [
                f"{network}.{station}"
                for _, network, station, domain in found
                if (domain.lower() == "acoustic") != is_scalar
                and ((network, station) in codes or ("", "") in codes)
            ]
            if strays:
                return f"by {log}, {some_of(strays)} lie in a {wrong}, {fault}"
            # With many receivers, the log names only the first and the last.
            if len(found) == int(found[-1][0]):
                return None
    media = _media(run) if run else set()
    if run is None or wrong not in media:
        return None
    if len(media) == 1:
        return f"by {run.path}, the receivers lie in a {wrong}, {fault}"
    return (
        f"{run.path} has fluid and solid; give a weight of 0 to receivers in the {wrong}, {fault}"
    )


def _media(run: ParFile) -> set[str]:
    """Of SPECFEM2D's materials, which follow `nbmodels`. Their fifth number is the shear speed."""
    starts = [at for at, line in enumerate(run.lines) if line.lower().startswith("nbmodels")]
    rows = [line.split() for line in run.lines[starts[0] + 1 :] if line] if starts else []
    return {
        "fluid" if row[1] in ("1", "-1") and parse_number(row[4]) == 0 else "solid"
        for row in rows[: int(run.number("nbmodels") or 0)]
        if len(row) > 4 and row[0].isdigit()
    }
