"""Which files an argument means, and what their names say."""

import contextlib
import glob
import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

from ._layout import of_segy

# Takes a remark for the user.
Say: TypeAlias = Callable[[str], None]

# Channels that are one quantity, and not an instrument with a component.
PRESSURE, POTENTIAL = "PRE", "POT"
# The kinds of file that hold gathers with headers.
SHOT_KINDS = ("segy", "su", "seg2")
# What a measurement writes, in a folder of its own or beside its inputs.
RESULTS = re.compile(
    r"STATIONS_ADJOINT|(misfits|windows|shifts|events)\.csv|adjoint\.h5|.*\.adj(\.\w+)?", re.I
)

MSEED_RECORD = re.compile(rb"[\d \x00]{6}[DRQM][ \x00]")

_QUANTITIES = {
    "d": "displacement",
    "v": "velocity",
    "a": "acceleration",
    "p": "pressure",
    "x": "potential",
}
_SUFFIXES = {
    "sac": ("sac",),
    "mseed": ("mseed", "miniseed", "ms", "msd", "seed"),
    "segy": ("sgy", "segy"),
    "seg2": ("sg2", "seg2"),
    "su": ("su",),
    "asdf": ("h5", "hdf5", "asdf"),
    "npy": ("npy",),
    "text": ("txt", "csv", "tsv", "dat", "ascii", "asc", "xy", "sem"),
}
_KINDS = {suffix: kind for kind, suffixes in _SUFFIXES.items() for suffix in suffixes}
_KINDS |= {f"sem{letter}": "text" for letter in _QUANTITIES}
_CODES = re.compile(r"([^.]+)\.(.+?)\.(?:([^.]{2}|)\.)?([a-z][a-z][a-z12])(\.(?!\d).*)?", re.I)
_GATHER_2D = re.compile(r"U([xyzp])_file_(single|double)(?:_([dvapx]))?\.(su|bin)", re.I)
_GATHER_3D = re.compile(r"(\d+)_(?:([dva])([xyz])|d?p)_SU", re.I)
_CLUTTER = re.compile(
    r"STATIONS\w*|Par_file|(MIXED_RUNS|UNFINISHED)\.txt|\..*|.*(~|\.bak|\.orig)", re.I
)


@dataclass
class File:
    """A file, with what its name says. `kind` is empty if only its contents can tell."""

    path: Path
    kind: str = ""
    # The network, station, location and channel.
    codes: tuple[str, str, str, str] | None = None
    quantity: str | None = None
    solver: str | None = None
    # For a gather of SPECFEM's, its component and its MPI process.
    letter: str = ""
    rank: int = 0

    @property
    def is_specfems(self) -> bool:
        """Whether it has a name that SPECFEM gives."""
        return bool(self.solver or (self.codes and self.quantity))


def named(path: Path) -> File:
    name, parts = path.name, path.name.lower().split(".")[1:]
    if found := _GATHER_2D.fullmatch(name):
        letter = found[1].upper()
        quantity = _QUANTITIES[(found[3] or ("p" if letter == "P" else "d")).lower()]
        scalar = POTENTIAL if quantity == "potential" else PRESSURE
        kind = "su" if found[4].lower() == "su" else found[2].lower()
        if (kind, found[2].lower()) != ("su", "double"):
            return File(path, kind, None, quantity, "2d", scalar if letter == "P" else letter)
        # Beside Seismic Unix files, the solver leaves these empty.
        return File(path)
    if found := _GATHER_3D.fullmatch(name):
        quantity, letter = _QUANTITIES[(found[2] or "p").lower()], (found[3] or PRESSURE).upper()
        return File(path, "su", None, quantity, "3d", letter, int(found[1]))

    file = File(path, _KINDS.get(parts[-1], "") if parts else "")
    # Three words, as in `shot.1.txt`, are no codes.
    if (found := _CODES.fullmatch(name)) and (found[5] or not file.kind):
        file.codes = (found[1], found[2], found[3] or "", found[4].upper())
    for part in parts:
        if part == "sem":
            file.solver = "globe"
        elif part[:3] == "sem" and part[3:] in _QUANTITIES:
            file.quantity = _QUANTITIES[part[3:]]
    return file


def find(argument: str, say: Say) -> list[File]:
    """The files that a path or a glob names. Of a folder's, only those that look like waveforms."""
    path = Path(argument).expanduser()
    paths = [path] if path.exists() else list(map(Path, glob.glob(str(path), recursive=True)))
    files: list[File] = []
    for path in sorted(paths if argument else [], key=natural):
        files += in_folder(path, say) if path.is_dir() else [_alone(path)]
    if not files:
        raise ValueError(f"{argument}: no such file or folder, or no waveforms in it")
    return files if len(paths) == 1 else list({file.path: file for file in files}.values())


def in_folder(folder: Path, say: Say) -> list[File]:
    """Leaves out hidden files, backups, earlier results, and the logs of a solver."""
    with os.scandir(folder) as entries:
        names = [entry.name for entry in entries if not entry.is_dir()]
    names = [name for name in names if not (RESULTS.fullmatch(name) or _CLUTTER.fullmatch(name))]
    files = [_with_kind(named(folder / name)) for name in sorted(names, key=natural)]
    doubts = list(map(_doubt, files))
    best = min([*doubts, _NO_WAVEFORM - 1])
    if others := [f.path.name for f, doubt in zip(files, doubts, strict=True) if doubt > best]:
        say(f"{folder}: not read, as they do not look like waveforms: {some_of(sorted(others))}")
    return [file for file, doubt in zip(files, doubts, strict=True) if doubt == best]


def some_of(names: list[str]) -> str:
    return ", ".join(names[:3]) + (f" and {len(names) - 3} more" if names[3:] else "")


def natural(path: Path | str) -> list[tuple[str, int]]:
    """Sorts `shot9` before `shot10`."""
    return [(text, int(digits or -1)) for text, digits in re.findall(r"(\D*)(\d*)", str(path))]


_NO_WAVEFORM = 5


def _doubt(file: File) -> int:
    """Beside traces with codes, an array is more likely a model, and any other text a log."""
    if file.kind == "text":
        is_named = file.path.name.rpartition(".")[2].lower() in _KINDS
        return 0 if is_named and (file.codes or file.quantity) else 4
    if file.kind and (file.solver or file.kind in ("sac", "mseed")):
        # SPECFEM2D writes its binary seismograms beside the same ones as text.
        return {"double": 1, "single": 2}.get(file.kind, 0)
    return 3 if file.kind else _NO_WAVEFORM


def _alone(path: Path) -> File:
    """A file that was asked for by name is read as something."""
    file = _with_kind(named(path))
    if not file.kind:
        with path.open("rb") as opened:
            head = opened.read(240)
        # A header is mostly zeros, and no text has four in a row.
        file.kind = "su" if b"\0\0\0\0" in head else "text"
    return file


def _with_kind(file: File) -> File:
    """Looks at the first bytes of a file whose name does not tell its kind."""
    # Seismographs call their SEG-2 files `.dat`.
    if file.kind and file.path.suffix.lower() != ".dat":
        return file
    with file.path.open("rb") as opened:
        head = opened.read(632)
    if head[:4] in (b"\x55\x3a\1\0", b"\x3a\x55\0\1") or re.search(
        r"\.se?g2\.gz$", file.path.name, re.I
    ):
        file.kind = "seg2"
    elif MSEED_RECORD.match(head) or head.startswith(b"000001V "):
        file.kind = "mseed"
    elif head[304:308] in (b"\6\0\0\0", b"\0\0\0\6", b"\7\0\0\0", b"\0\0\0\7"):
        file.kind = "sac"
    elif magic := {b"\x93NUM": "npy", b"\x89HDF": "asdf"}.get(head[:4]):
        file.kind = magic
    elif file.codes and b"\0" not in head and re.search(rb"\d\s+[-+\d.]", head):
        file.kind = "text"
    else:
        with file.path.open("rb", buffering=0) as opened, contextlib.suppress(ValueError):
            of_segy(opened)
            file.kind = "segy"
    return file
