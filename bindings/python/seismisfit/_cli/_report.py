"""What a run tells: its tables, its pictures and its summary."""

import argparse
import heapq
from collections import Counter
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from .._files import Staging
from .._text import as_cell
from .._traces import pictures, tables
from .._traces.processing import Outcome
from .._traces.windows import fits
from ._progress import say

TABLE = "misfits.csv"
_COLUMNS = ("id", "value", "status", "reason")
_STATUSES = ("measured", "suspect", "unconverged", "skipped")
_PICTURES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")
_REASONS_SHOWN = 5


@dataclass
class _Tally:
    value: float = 0.0
    counts: Counter[str] = field(default_factory=Counter)
    unused: int = 0

    @property
    def measured(self) -> int:
        return self.counts.total() - self.counts["skipped"]

    def __str__(self) -> str:
        found = ", ".join(f"{count} {status}" for status, count in sorted(self.counts.items()))
        return found + (f"; {self.unused} observed had no synthetic" if self.unused else "")


class Report:
    """Takes the outcomes a shot at a time, and keeps only what its pictures need.

    `folder` is for the tables of all events. Leave `stack` before `staging`, to close them.
    """

    def __init__(
        self,
        given: argparse.Namespace,
        folder: Path | None,
        is_many: bool,
        staging: Staging,
        stack: ExitStack,
    ) -> None:
        for flag in ("plot", "section", "histograms"):
            if (path := getattr(given, flag)) and path.suffix.lower() not in _PICTURES:
                raise ValueError(
                    f"--{flag} is {path}, but must end in one of {', '.join(_PICTURES)}"
                )
        self._given, self._staging, self._stack = given, staging, stack
        self._plot, self._histograms = (
            it and staging.path(it) for it in (given.plot, given.histograms)
        )
        first = ("event",) * is_many
        self._all = self._table(folder, TABLE, first + _COLUMNS, stack)
        self._events = self._table(
            folder if is_many else None, "events.csv", ("event", "value", *_STATUSES), stack
        )
        # A table that was read may be `windows.csv` itself, with its owner's comments.
        is_held = given.windows not in (None, "auto")
        self._has_shifts = bool(given.windows or given.from_arrival)
        self._windows = self._table(
            folder if self._has_shifts else None,
            "shifts.csv" if is_held else "windows.csv",
            first + tables.WINDOW_COLUMNS + tables.FIT_COLUMNS,
            stack,
        )
        self.total, self._shown = _Tally(), 0
        self._worst: list[Outcome] = []
        self._figures: list[tuple[float, float, float]] = []

    def _table(
        self, folder: Path | None, name: str, columns: tuple[str, ...], stack: ExitStack
    ) -> Any:
        if folder is None:
            return None
        path = self._staging.path(folder / name, is_seal=name == TABLE)
        return stack.enter_context(tables.writing(path, columns))

    def begin(self, name: str, event: argparse.Namespace) -> None:
        self._name, self._event, self._tally = name, event, _Tally()
        self._own_stack = self._stack.enter_context(ExitStack())
        self._own = self._table(event.out if name else None, TABLE, _COLUMNS, self._own_stack)
        self._section: tuple[float, str, list[Outcome]] | None = None

    def add(self, outcomes: list[Outcome], shot: str = "") -> None:
        first, rows = [as_cell(self._name)] * bool(self._name), []
        for outcome in outcomes:
            is_suspect = outcome.is_doubtful and outcome.status == "measured"
            status, reason = "suspect" if is_suspect else outcome.status, "; ".join(outcome.reasons)
            rows.append(
                [as_cell(outcome.name), repr(outcome.value), status, reason and as_cell(reason)]
            )
            self._tally.value += outcome.value
            self._tally.counts[status] += 1
            if reason and self._shown < _REASONS_SHOWN:
                self._shown += 1
                say(f"{self._named(outcome)} is {status}: {reason}")
        if self._all:
            self._all.writerows(first + row for row in rows)
        if self._own:
            self._own.writerows(rows)
        for outcome in outcomes if self._has_shifts or self._histograms else ():
            found = fits(outcome, or_whole=outcome.status != "skipped")
            self._figures += pictures.figures_of(found)
            if self._windows:
                own = tables.window_rows(outcome.name, outcome.windows, found)
                self._windows.writerows(first + row for row in own)

        measured = [outcome for outcome in outcomes if outcome.status != "skipped"]
        if self._plot:
            largest = heapq.nlargest(pictures.ROWS_ON_A_PAGE, measured, key=_value)
            candidates = self._worst + [_detached(it, self._named(it)) for it in largest]
            self._worst = heapq.nlargest(pictures.ROWS_ON_A_PAGE, candidates, key=_value)
        if self._event.section and measured:
            value = sum(map(_value, measured))
            if self._section is None or value > self._section[0]:
                self._section = value, shot, outcomes

    def end(self, unused: int) -> None:
        tally, tally.unused = self._tally, unused
        self._own_stack.close()
        self.total.value += tally.value
        self.total.counts += tally.counts
        self.total.unused += unused
        if self._name:
            warning = "" if tally.measured else "warning: no trace could be measured in "
            say(f"{warning}{self._name}: {tally.value:.6g}, from traces: {tally}")
        if self._events:
            counts = [tally.counts[status] for status in _STATUSES]
            self._events.writerow([as_cell(self._name), repr(tally.value), *counts])
        if self._section:
            value, shot, outcomes = self._section
            title = ", ".join(
                filter(None, [self._name, shot, f"{self._given.misfit}: {value:.6g}"])
            )
            pictures.draw_section(outcomes, title).savefig(self._staging.path(self._event.section))

    def finish(self) -> None:
        if not self.total.measured:
            raise ValueError("no trace could be measured, so nothing was written")
        say(f"traces: {self.total}")
        if self._figures:
            shifts = np.array(self._figures)[:, 0]
            spread = f"a mean of {shifts.mean():+.4g} s and a deviation of {shifts.std():.4g} s"
            say(f"the shifts in {len(shifts)} windows have {spread}")
        title = f"{self._given.misfit}: {self.total.value:.6g}"
        if self._plot:
            pictures.draw_worst(self._worst, title, self.total.measured).savefig(self._plot)
        if self._histograms:
            pictures.draw_histograms(self._figures, title).savefig(self._histograms)

    def _named(self, outcome: Outcome) -> str:
        return f"{self._name}: {outcome.name}" if self._name else outcome.name


def _value(outcome: Outcome) -> float:
    return outcome.value


def _detached(outcome: Outcome, name: str) -> Outcome:
    """A copy whose arrays do not keep their whole shot's alive."""
    arrays = {key: np.array(getattr(outcome, key)) for key in ("source", "predicted", "observed")}
    return replace(outcome, name=name, **arrays)  # type: ignore[arg-type]
