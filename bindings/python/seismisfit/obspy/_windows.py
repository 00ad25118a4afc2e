"""Choosing a trace's windows, and keeping them in a file that people can edit."""

import csv
import io
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path

from .._files import Staging
from .._misfit import Bandpassed, Misfit, Window, Windows, as_window, window_list
from .._text import as_cell, from_cell, parse_number, read_text
from .._windows import WindowFit, select_windows, window_fit
from ._processing import Outcome, in_band

_COLUMNS = ("id", "start", "end", "taper", "weight")
_FIGURES = ("shift", "amplitude_anomaly", "correlation")


def selection_for(misfit: Misfit, options: Mapping[str, float]) -> dict[str, float]:
    """The options of `select_windows`, with the band's shortest period unless they have one."""
    high = misfit.high if isinstance(misfit, Bandpassed) else None
    if not high and "min_period" not in options:
        raise ValueError("automatic windows need a band with an upper corner, or a min_period")
    return {"min_period": 1 / (high or 1), **options}


def select(outcome: Outcome, selection: Mapping[str, float]) -> list[Window]:
    return select_windows(*in_band(outcome), outcome.dt, **selection)


def fits(outcome: Outcome) -> list[WindowFit]:
    """The fit in each of the windows of a trace, if it was measured."""
    if outcome.predicted is None or not outcome.windows:
        return []
    pair = in_band(outcome)
    return [window_fit(*pair, outcome.dt, window) for window in outcome.windows]


def write_table(
    path: Path, windows: Mapping[str, Windows], found: Mapping[str, Sequence[WindowFit]]
) -> None:
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(_COLUMNS + _FIGURES * bool(found))
        for name, spans in windows.items():
            for at, window in enumerate(map(as_window, window_list(spans))):
                row = [window.start, window.end, window.taper, window.weight]
                for fit in found.get(name, [])[at : at + 1]:
                    row += [float(f"{getattr(fit, figure):.4g}") for figure in _FIGURES]
                table.writerow([as_cell(name), *row])


def write_windows(path: str | PathLike[str], windows: Mapping[str, Windows]) -> None:
    """Saves windows by trace id, such as `StreamMeasurement.windows`, as a table to edit.

    It has a row for each window: `id`, `start`, `end`, `taper` and `weight`. Times are seconds from
    the first predicted sample, and an empty taper is the default.
    """
    with Staging() as staging:
        write_table(staging.path(Path(path)), windows, {})


def read_windows(path: str | PathLike[str]) -> dict[str, list[Window]]:
    """The windows by trace id, for `measure`, from a table such as `write_windows` saves.

    Its first row names the columns, in any order. Only `id`, `start` and `end` are needed, and
    others are ignored. Commas, semicolons or tabs part them, and a line that starts with `#` is a
    comment.
    """
    lines = read_text(Path(path)).split("\n")
    kept = [(n, line) for n, line in enumerate(lines, 1) if line.strip(' \t,;"')[:1] not in "#"]
    if kept and kept[0][1].lower().startswith("sep="):
        del kept[0]
    delimiter = max(",;\t", key=kept[0][1].count if kept else len)
    windows: dict[str, list[Window]] = {}
    header: list[str] = []
    for number, line in kept:
        try:
            rows = csv.reader(io.StringIO(line), delimiter=delimiter, skipinitialspace=True)
            cells = [cell.strip() for cell in next(rows)]
            if header:
                name, window = _row(header, cells)
                windows.setdefault(name, []).append(window)
                continue
            header = [cell.lower() for cell in cells]
            for column in _COLUMNS:
                if header.count(column) not in ((1,) if column in _COLUMNS[:3] else (0, 1)):
                    raise ValueError(f"the first row must name the column {column}, once")
        except (ValueError, csv.Error) as error:
            raise ValueError(f"{path}, line {number}: {error}") from None
    if not header:
        raise ValueError(f"{path}: it is empty")
    return windows


def _row(header: list[str], cells: list[str]) -> tuple[str, Window]:
    if any(cells[len(header) :]):
        raise ValueError(f"{len(cells)} cells, where the first row names {len(header)}")
    given = {k: cell for k, cell in zip(header, cells, strict=False) if cell and k in _COLUMNS}
    for column in _COLUMNS[:3]:
        if column not in given:
            raise ValueError(f"{column} is missing")
    name, numbers = from_cell(given.pop("id")), {}
    for column, cell in given.items():
        if (found := parse_number(cell)) is None:
            raise ValueError(f"{column} is {cell[:40]!r}, which is not a number")
        numbers[column] = found
    return name, Window(**numbers)
