"""What the flags ask to be measured."""

import argparse
import functools
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from .. import _native
from .._misfit import Misfit, Window
from .._parse import parsed
from .._text import parse_number
from .._traces import tables
from .._traces.record import Unfit
from .._traces.survey import Plan, Survey
from .._traces.windows import selection_for
from ..files._names import some_of
from ._progress import say


class Planner:
    """Gives each event its plan, and keeps count of the tables' ids that no trace has."""

    def __init__(self, given: argparse.Namespace) -> None:
        if given.window and given.windows:
            raise ValueError("give --window or --windows, and not both")
        if given.select is not None and given.windows != "auto":
            raise ValueError("--select needs --windows auto")
        if given.from_arrival and not (given.window or given.windows == "auto"):
            raise ValueError("--from-arrival needs --window or --windows auto")
        misfit = _misfit(given)
        self._plan = Plan(
            misfit,
            given.window and [Window(*window) for window in given.window],
            _selection(given.select or "", misfit) if given.windows == "auto" else None,
            given.from_arrival,
            "density" if given.weights == "density" else {},
            given.min_amplitude,
            given.rotate,
            given.pair_distance,
            skipped=(Unfit,),
        )
        self._windows = functools.cache(tables.read_windows)
        self._weights = functools.cache(tables.read_weights)
        # By flag and table, the ids in it that are in use, and whether a trace has each.
        self._ids: dict[tuple[str, Path], dict[str, bool]] = {}

    @property
    def tables(self) -> list[Path]:
        return [path for _, path in self._ids]

    def plan_for(self, name: str, event: argparse.Namespace) -> Plan:
        plan = self._plan
        for flag, word, read in (
            ("windows", "auto", self._windows),
            ("weights", "density", self._weights),
        ):
            if getattr(event, flag) not in (None, word):
                path = Path(getattr(event, flag))
                entries: Any = tables.of_event(read(path), name or None, path)
                plan = replace(plan, **{flag: entries})
                self._ids[flag, path] = dict.fromkeys(entries, False) | self._ids.get(
                    (flag, path), {}
                )
        return plan

    def meet(self, survey: Survey) -> None:
        for (flag, _), ids in self._ids.items():
            known = survey.ids() | (survey.stations() if flag == "weights" else set())
            ids.update(dict.fromkeys(known & ids.keys(), True))

    def check_ids(self) -> None:
        """A network's table of weights may well have stations that no event reached."""
        for (flag, path), ids in self._ids.items():
            unknown = [key for key, is_known in ids.items() if not is_known]
            if unknown and (flag == "windows" or len(unknown) == len(ids)):
                raise ValueError(
                    f"{path} has the key {unknown[0]!r}, which is the id of no trace as measured"
                )
            if unknown:
                say(f"warning: {path} has weights for {some_of(unknown)}, which match no trace")


def _misfit(given: argparse.Namespace) -> Misfit:
    try:
        misfit = parsed(given.misfit)
    except ValueError as error:
        raise ValueError(f"--misfit: {error}") from None
    if given.onset_gain:
        misfit = misfit.onset_gained(*given.onset_gain)
    if given.normalize:
        misfit = misfit.normalized()
    try:
        return misfit.bandpassed(*(f or None for f in given.band)) if given.band else misfit
    except ValueError as error:
        raise ValueError(f"--band: {error}") from None


def _selection(text: str, misfit: Misfit) -> Mapping[str, float]:
    options: dict[str, Any] = {}
    for word in text.replace(",", " ").split():
        name, _, value = word.partition("=")
        if name in options or (number := parse_number(value)) is None:
            raise ValueError(f"--select: expected each option once, as option=number, not {word!r}")
        options[name] = number
    # Counted from a first arrival, the end of the noise may be negative.
    early = {"noise_end": options["noise_end"]} if "noise_end" in options else {}
    try:
        checked = selection_for(misfit, options | {name: abs(x) for name, x in early.items()})
        return _native.validated("selection", checked) | early
    except ValueError as error:
        raise ValueError(f"--select: {error}") from None
