"""Windows and weights in tables that people can edit."""

import csv
import io
import math
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from .._misfit import Window, Windows, as_window, window_list
from .._text import as_cell, from_cell, parse_number, read_text, require_plain_decimals
from .._windows import WindowFit
from ..files._names import some_of

WINDOW_COLUMNS = ("id", "start", "end", "taper", "weight")
FIT_COLUMNS = ("shift", "amplitude_anomaly", "correlation")
# What else a column may be called.
_SYNONYMS = {"station": "id", "trace": "id"}
_DELIMITERS = ",;\t|"
_Entry = TypeVar("_Entry")


@contextmanager
def writing(path: Path, columns: Sequence[str]) -> Iterator[Any]:
    """A `csv.writer`, which has written the first row."""
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(columns)
        yield table


def window_rows(name: str, windows: Windows, found: Sequence[WindowFit] = ()) -> list[list[Any]]:
    rows = []
    for at, window in enumerate(map(as_window, window_list(windows))):
        rows.append([as_cell(name), window.start, window.end, window.taper, window.weight])
        for fit in found[at : at + 1]:
            rows[-1] += [float(f"{getattr(fit, figure):.4g}") for figure in FIT_COLUMNS]
    return rows


def read_windows(path: Path) -> dict[str, dict[str, list[Window]]]:
    """By event, which is empty in a table without that column, and then by id."""
    events: dict[str, dict[str, list[Window]]] = {}
    for event, name, window in _read(path, ("start", "end"), ("taper", "weight"), Window):
        events.setdefault(event, {}).setdefault(name, []).append(window)
    return events


def read_weights(path: Path) -> dict[str, dict[str, float]]:
    """As `read_windows`."""

    def checked(weight: float) -> float:
        if not 0 <= weight < math.inf:
            raise ValueError(f"weight is {weight}, but must be finite and not negative")
        return weight

    events: dict[str, dict[str, float]] = {}
    for event, name, weight in _read(path, ("weight",), (), checked):
        if events.setdefault(event, {}).setdefault(name, weight) != weight:
            raise ValueError(f"{path}: it has two weights for {name}")
    if not events:
        raise ValueError(f"{path}: it has no weights")
    return events


def _read(
    path: Path, needed: Sequence[str], optional: Sequence[str], make: Callable[..., _Entry]
) -> Iterator[tuple[str, str, _Entry]]:
    """Each row's event, its id, and what `make` makes of its numbers."""
    lines = enumerate(read_text(path).split("\n"), 1)
    kept = [(n, line) for n, line in lines if line.strip(f' "{_DELIMITERS}')[:1] not in "#"]
    kept = [(n, line) for n, line in kept if not line.lower().strip('"').startswith("sep=")]
    if not kept:
        raise ValueError(f"{path}: it is empty")
    # A title may stand above the row that names the columns.
    names = (at for at, (_, line) in enumerate(kept) if re.search(rf"(?i)\b{needed[0]}\b", line))
    first = next((at for at in names if {"id", needed[0]} <= set(_header(kept[at][1]))), 0)
    header, delimiter = _header(kept[first][1]), _delimiter(kept[first][1])
    number, numeric = kept[first][0], []
    try:
        for column in ("id", *needed, *optional):
            if header.count(column) not in ((0, 1) if column in optional else (1,)):
                raise ValueError(f"the first row must name the column {column}, once")
        for number, line in kept[first + 1 :]:
            cells = _cells(line, delimiter)
            # Tables that were joined have their first row again.
            if _header(line) != header:
                yield _entry(header, cells, needed, optional, make)
                named = zip(header, cells, strict=False)
                numeric += [(number, cell) for name, cell in named if name in (*needed, *optional)]
    except (ValueError, csv.Error) as error:
        raise ValueError(f"{path}, line {number}: {error}") from None
    try:
        require_plain_decimals(numeric)
    except ValueError as error:
        raise ValueError(f"{path}, {error}") from None


def _delimiter(line: str) -> str:
    return max(_DELIMITERS, key=line.count) if set(line) & set(_DELIMITERS) else " "


def _cells(line: str, delimiter: str) -> list[str]:
    text = io.StringIO(line.strip() if delimiter == " " else line)
    return [
        cell.strip() for cell in next(csv.reader(text, delimiter=delimiter, skipinitialspace=True))
    ]


def _header(line: str) -> list[str]:
    names = [cell.lower().removesuffix("(s)").strip() for cell in _cells(line, _delimiter(line))]
    return names if "id" in names else [_SYNONYMS.get(name, name) for name in names]


def _entry(
    header: list[str],
    cells: list[str],
    needed: Sequence[str],
    optional: Sequence[str],
    make: Callable[..., _Entry],
) -> tuple[str, str, _Entry]:
    if any(cells[len(header) :]):
        raise ValueError(f"{len(cells)} cells, where the first row names {len(header)}")
    given = {column: cell for column, cell in zip(header, cells, strict=False) if cell}
    for column in ("id", *needed):
        if column not in given:
            raise ValueError(f"{column} is missing")
    numbers = {}
    for column in (*needed, *optional):
        if column in given:
            if (found := parse_number(given[column])) is None:
                raise ValueError(f"{column} is {given[column][:40]!r}, which is not a number")
            numbers[column] = found
    return from_cell(given.get("event", "")), from_cell(given["id"]), make(**numbers)


def of_event(
    events: dict[str, dict[str, _Entry]], event: str | None, path: object
) -> dict[str, _Entry]:
    """The entries of one event, and those that name none. Without `event`, it has to be plain."""
    named = [name for name in events if name]
    if event is None and len(named) > 1:
        raise ValueError(f"{path}: it is for the events {some_of(named)}, and not for one")
    return events.get("", {}) | events.get(event or "".join(named), {})
