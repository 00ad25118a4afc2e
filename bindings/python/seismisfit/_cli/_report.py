"""The table of misfits."""

import csv
from pathlib import Path

from .._text import as_cell
from ..obspy._processing import Outcome


def status_of(outcome: Outcome) -> str:
    return "suspect" if outcome.is_doubtful and outcome.status == "measured" else outcome.status


def write_table(path: Path, outcomes: list[Outcome]) -> None:
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(["id", "value", "status", "reason"])
        for outcome in outcomes:
            name, reason = as_cell(outcome.name), as_cell("; ".join(outcome.reasons))
            table.writerow([name, repr(outcome.value), status_of(outcome), reason])
