"""Which files an argument means, and what their names say."""

import glob
import re
from dataclasses import dataclass
from pathlib import Path

from ..obspy._headers import POTENTIAL, PRESSURE
from ._progress import say

_QUANTITIES = {
    "d": "displacement",
    "v": "velocity",
    "a": "acceleration",
    "p": "pressure",
    "x": "potential",
}
_KINDS = {
    "sac": ("sac",),
    "mseed": ("mseed", "miniseed", "ms", "msd", "seed"),
    "segy": ("sgy", "segy"),
    "su": ("su",),
    "asdf": ("h5", "hdf5", "asdf"),
    "npy": ("npy",),
}
_TEXT_SUFFIXES = ("txt", "csv", "tsv", "dat", "ascii", "asc", "xy")
_CODES = re.compile(r"([^.]+)\.(.+?)\.(?:([^.]{2}|)\.)?([a-z][a-z][a-z12])(\.(?!\d).*)?", re.I)
_SU_2D = re.compile(r"U([xyzp])_file_single(?:_([dvapx]))?\.su", re.I)
_SU_3D = re.compile(r"(\d+)_(?:([dva])([xyz])|d?p)_SU", re.I)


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


def named(path: Path) -> File:
    name, parts = path.name, path.name.lower().split(".")[1:]
    if found := _SU_2D.fullmatch(name):
        letter = found[1].upper()
        quantity = _QUANTITIES[(found[2] or ("p" if letter == "P" else "d")).lower()]
        scalar = POTENTIAL if quantity == "potential" else PRESSURE
        return File(path, "su", None, quantity, "2d", scalar if letter == "P" else letter)
    if found := _SU_3D.fullmatch(name):
        quantity, letter = _QUANTITIES[(found[2] or "p").lower()], (found[3] or PRESSURE).upper()
        return File(path, "su", None, quantity, "3d", letter, int(found[1]))

    file = File(
        path, next((kind for kind, ends in _KINDS.items() if set(parts[-1:]) & set(ends)), "")
    )
    # Three words, as in `shot.1.txt`, are no codes.
    found = _CODES.fullmatch(name)
    if found and (found[5] or not (file.kind or parts[-1] in _TEXT_SUFFIXES)):
        file.codes = (found[1], found[2], found[3] or "", found[4].upper())
    for part in parts:
        if part == "sem":
            file.solver = "globe"
        elif part[:3] == "sem" and part[3:] in _QUANTITIES:
            file.quantity = _QUANTITIES[part[3:]]
    if parts and (parts[-1] in _TEXT_SUFFIXES or re.fullmatch("sem[dvapx]?", parts[-1])):
        file.kind = "text"
    return file


def find(argument: str) -> list[File]:
    """The files that a path or a glob names. Of a folder's, only those that look like waveforms."""
    path = Path(argument).expanduser()
    paths = (
        [path] if argument and path.exists() else map(Path, glob.glob(str(path), recursive=True))
    )
    files = []
    for path in sorted(paths if argument else [], key=_natural):
        files += _in_folder(path) if path.is_dir() else [_with_kind(named(path), "text")]
    if not files:
        raise ValueError(f"{argument}: no such file or folder, or no waveforms in it")
    return list({file.path: file for file in files}.values())


def _in_folder(folder: Path) -> list[File]:
    """Leaves out hidden files, backups, earlier results, and the logs of a solver."""
    paths = sorted((p for p in folder.iterdir() if not p.name.startswith(".")), key=_natural)
    ours = re.compile(
        r"STATIONS\w*|misfits\.csv|adjoint\.h5|.*(\.adj(\.\w+)?|~|\.bak|\.orig)", re.I
    )
    files = [_with_kind(named(p), "") for p in paths if not (p.is_dir() or ours.fullmatch(p.name))]
    best = min(map(_doubt, files), default=0)
    kept = [file for file in files if file.kind and _doubt(file) == best]
    if others := sorted({file.path.name for file in files} - {file.path.name for file in kept}):
        listed = ", ".join(others[:3]) + (f" and {len(others) - 3} more" if others[3:] else "")
        say(f"{folder}: not read, as they do not look like waveforms: {listed}")
    return kept


def _doubt(file: File) -> int:
    """Beside traces with codes, an array is more likely a model, and any other text a log."""
    if file.kind == "text":
        return 0 if named(file.path).kind and (file.codes or file.quantity) else 2
    return 3 if not file.kind else 0 if file.solver or file.kind in ("sac", "mseed") else 1


def _with_kind(file: File, otherwise: str) -> File:
    """Looks at the first bytes of a file whose name does not tell its kind."""
    if not file.kind:
        with file.path.open("rb") as opened:
            head = opened.read(632)
        if re.match(rb"[\d \x00]{6}[DRQM][ \x00]", head):
            file.kind = "mseed"
        elif head[304:308] in (b"\6\0\0\0", b"\0\0\0\6", b"\7\0\0\0", b"\0\0\0\7"):
            file.kind = "sac"
        else:
            magic = {b"\x93NUM": "npy", b"\x89HDF": "asdf"}
            is_text = file.codes and b"\0" not in head and re.search(rb"\d\s+[-+\d.]", head)
            file.kind = magic.get(head[:4], "text" if is_text else otherwise)
    return file


def _natural(path: Path) -> list[tuple[str, int]]:
    return [(text, int(digits or -1)) for text, digits in re.findall(r"(\D*)(\d*)", str(path))]
