"""The events of one call, each with its own paths."""

import argparse
import glob
import os
import re
from pathlib import Path

from ..files._names import in_folder, natural, some_of
from ._progress import say

MARK = "{event}"
# The flags whose paths may have the mark.
_PATHS = ("observed", "synthetic", "out", "windows", "weights", "stations", "par_file", "section")


def events_of(given: argparse.Namespace) -> dict[str, argparse.Namespace]:
    """The arguments for each event by its name, which is empty if there is just one."""
    if MARK in f"{given.plot} {given.histograms}":
        raise ValueError(f"--plot and --histograms draw all events, so they take no {MARK}")
    if MARK in given.synthetic:
        events = {name: _filled(given, name) for name in _matches(given.synthetic)}
        if not events:
            raise ValueError(f"{given.synthetic}: no such file or folder, for any event")
    else:
        events = _in_subfolders(given)
    if not events:
        for flag in (flag for flag in _PATHS if MARK in str(getattr(given, flag))):
            raise ValueError(f"{getattr(given, flag)} has {MARK}, but {given.synthetic} has not")
        return {"": given}

    if lacking := [name for name, event in events.items() if not _exists(event.observed)]:
        if len(lacking) == len(events):
            raise ValueError(f"{given.observed}: nothing is there for {some_of(lacking)}")
        say(f"warning: {given.observed} has nothing for {some_of(lacking)}, so they are left out")
    events = {name: event for name, event in events.items() if name not in lacking}
    if len({event.observed for event in events.values()}) < len(events):
        raise ValueError(f"{given.synthetic} has {MARK}, but {given.observed} has not")
    if len(events) > 1 and (given.source or given.origin):
        raise ValueError(
            "--source and --origin are for one event; with many, they come from the headers or "
            "from each run's CMTSOLUTION"
        )
    for name, event in events.items():
        if given.out and MARK not in str(given.out):
            event.out = given.out / name
        if given.section and MARK not in str(given.section):
            event.section = given.section.with_stem(f"{given.section.stem}-{name}")
    return events


def common_folder(out: Path) -> Path:
    """Where the tables of all events go."""
    return next(folder for folder in (out, *out.parents) if MARK not in str(folder))


def _filled(given: argparse.Namespace, name: str) -> argparse.Namespace:
    event = argparse.Namespace(**vars(given))
    for flag in _PATHS:
        if (value := getattr(given, flag)) is not None:
            setattr(event, flag, type(value)(str(value).replace(MARK, name)))
    return event


def _exists(argument: str) -> bool:
    path = os.path.expanduser(argument)
    return os.path.exists(path) or bool(glob.glob(path, recursive=True))


def _matches(argument: str) -> list[str]:
    parts = Path(argument).expanduser().parts
    last = next(at for at, part in enumerate(parts) if MARK in part)
    pattern = re.escape(parts[last]).replace(re.escape(MARK), "(.+)")
    pattern = pattern.replace(r"\*", ".*?").replace(r"\?", ".")
    paths = glob.glob(str(Path(*parts[: last + 1])).replace(MARK, "*"))
    names = {found[1] for path in paths if (found := re.fullmatch(pattern, Path(path).name))}
    return sorted((name for name in names if _exists(argument.replace(MARK, name))), key=natural)


def _in_subfolders(given: argparse.Namespace) -> dict[str, argparse.Namespace]:
    """Those of two folders that have no waveforms of their own, but subfolders of one name."""
    sides = [Path(side).expanduser() for side in (given.synthetic, given.observed)]
    if not (given.synthetic and all(side.is_dir() for side in sides)):
        return {}
    with os.scandir(sides[0]) as entries:
        names = [e.name for e in entries if e.is_dir() and not e.name.startswith(".")]
    if not any((sides[1] / name).is_dir() for name in names):
        return {}
    # Text without codes may be a list of the events.
    if any(file.codes or file.kind != "text" for file in in_folder(sides[0], lambda _: None)):
        return {}
    events = {}
    for name in sorted(names, key=natural):
        event = _filled(given, name)
        folders = [side / name for side in sides]
        runs = [it / "OUTPUT_FILES" if (it / "OUTPUT_FILES").is_dir() else it for it in folders]
        event.synthetic, event.observed = map(str, runs)
        if in_folder(runs[0], lambda _: None):
            events[name] = event
    return events
