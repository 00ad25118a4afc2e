"""Keeping windows in a file that people can edit."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path

from .._files import Staging
from .._misfit import Window, Windows
from .._traces import tables


def write_windows(path: str | PathLike[str], windows: Mapping[str, Windows]) -> None:
    """Saves windows by trace id, such as `StreamMeasurement.windows`, as a table to edit.

    It has a row for each window: `id`, `start`, `end`, `taper` and `weight`. Times are seconds from
    the first predicted sample, and an empty taper is the default.
    """
    with (
        Staging() as staging,
        tables.writing(staging.path(Path(path)), tables.WINDOW_COLUMNS) as table,
    ):
        for name, spans in windows.items():
            table.writerows(tables.window_rows(name, spans))


def read_windows(path: str | PathLike[str], event: str | None = None) -> dict[str, list[Window]]:
    """The windows by trace id, for `measure`, from a table such as `write_windows` saves.

    Its first row names the columns, in any order. Only `id`, `start` and `end` are needed, and
    others are ignored. Commas, semicolons or tabs part them, and a line that starts with `#` is a
    comment. If a column `event` names several, `event` chooses among them.
    """
    return tables.of_event(tables.read_windows(Path(path)), event, path)
