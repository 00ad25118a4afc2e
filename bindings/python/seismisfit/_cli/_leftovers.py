"""The results of earlier runs that a folder still holds."""

import os
from pathlib import Path

from .._files import Staging
from ..files._names import RESULTS, some_of
from ._progress import say

MIXED = "MIXED_RUNS.txt"
_NOTICE = "These files are from an earlier run than misfits.csv. --clean would have deleted them.\n"


def settle(folder: Path, staging: Staging, inputs: list[Path], is_cleaned: bool) -> None:
    """Deletes them, or else marks the folder. A solver would read them with this run's files."""
    written = staging.names_in(folder)
    with os.scandir(folder) as entries:
        names = [it.name for it in entries if it.name not in written and not it.is_dir()]
    read = {path.resolve() for path in inputs if RESULTS.fullmatch(path.name)}
    left = sorted(n for n in names if RESULTS.fullmatch(n) and (folder / n).resolve() not in read)
    if is_cleaned or not left:
        staging.remove(folder, [*left, MIXED])
        return
    say(
        f"warning: {folder} still holds {some_of(left)} of an earlier run, and {MIXED} says so; "
        "--clean deletes such files"
    )
    staging.write(folder, MIXED, "\n".join([_NOTICE, *left, ""]).encode(errors="replace"))
