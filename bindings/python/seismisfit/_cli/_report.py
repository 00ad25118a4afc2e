"""The table of misfits, and the page of pictures."""

import csv
from pathlib import Path

import numpy as np

from .. import _native
from .._arrays import Samples
from ..obspy._processing import Outcome

_ROWS_ON_A_PAGE = 10


def status_of(outcome: Outcome) -> str:
    return "suspect" if outcome.is_doubtful and outcome.status == "measured" else outcome.status


def write_table(path: Path, outcomes: list[Outcome]) -> None:
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(["id", "value", "status", "reason"])
        for outcome in outcomes:
            name, reason = _as_text(outcome.name), _as_text("; ".join(outcome.reasons))
            table.writerow([name, repr(outcome.value), status_of(outcome), reason])


def _as_text(cell: str) -> str:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first."""
    cell = "".join(letter if letter.isprintable() else " " for letter in cell)
    # Where the list separator is a semicolon, one starts a new cell.
    parts = [
        f"'{p}" if p.lstrip(' "').startswith(("=", "+", "-", "@")) else p for p in cell.split(";")
    ]
    return ";".join(parts)


def draw(
    path: Path,
    outcomes: list[Outcome],
    title: str,
    band: dict[str, float] | None,
    windows: list[list[float]],
) -> None:
    """The traces with the largest values, in the band, each beside its adjoint source."""
    from matplotlib.figure import Figure

    measured = [outcome for outcome in outcomes if outcome.status != "skipped"]
    worst = sorted(measured, key=lambda outcome: -outcome.value)[:_ROWS_ON_A_PAGE]
    figure = Figure(figsize=(12, 1.2 + 1.7 * len(worst)), layout="constrained")
    share = (
        f"; the {len(worst)} largest of {len(measured)} traces"
        if len(worst) < len(measured)
        else ""
    )
    figure.suptitle(title + share, parse_math=False)
    panels = figure.subplots(len(worst), 2, squeeze=False, sharex=True)

    def filtered(samples: Samples | None, dt: float) -> Samples:
        trace = np.array(samples, np.float64)
        return _native.filtered(band, trace, dt) if band else trace

    for (left, right), outcome in zip(panels, worst, strict=True):
        times = outcome.dt * np.arange(len(outcome.source))
        left.plot(times, filtered(outcome.observed, outcome.dt), "0.2", lw=1, label="observed")
        left.plot(times, filtered(outcome.predicted, outcome.dt), "C3", lw=1, label="synthetic")
        right.plot(times, outcome.source, "C2", lw=1)
        left.set_title(f"{outcome.name}: {outcome.value:.4g}", size=10, parse_math=False)
        right.set_title(
            ", ".join(["adjoint source", *outcome.reasons])[:80], size=10, parse_math=False
        )
        for panel in (left, right):
            panel.set_xlim(0, max(times[-1], outcome.dt))
            for start, end in windows:
                panel.axvspan(start, end, color="C0", alpha=0.1, linewidth=0)
    panels[0, 0].legend(loc="upper left", fontsize=8)
    for panel in panels[-1]:
        panel.set_xlabel("seconds from the synthetic's first sample")
    figure.savefig(path)
