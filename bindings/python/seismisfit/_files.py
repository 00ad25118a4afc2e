"""Writing a set of files whole, or not at all."""

import contextlib
import os
import shutil
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from types import TracebackType

# In a folder for as long as files are being moved into it.
UNFINISHED = "UNFINISHED.txt"
_NOTICE = "A run of seismisfit was killed here, so this folder may mix two runs. Run it again.\n"


@dataclass
class _Area:
    """A hidden folder within the one that gets `names` and loses `removed`."""

    path: str
    # Each name, and whether it is a seal.
    names: dict[str, bool] = field(default_factory=dict)
    removed: list[str] = field(default_factory=list)
    was_unfinished: bool = False


class Staging:
    """Gives each file a place to be written, and moves them all into theirs when it is left.

    After an error or an interrupt, also one in the middle of the moves, every folder is as it was.
    A process that is killed there leaves `UNFINISHED`, and no seal: the file that vouches for a
    folder is the first to go, and the last to come.
    """

    def __init__(self) -> None:
        self._areas: dict[Path, _Area] = {}
        self._made: list[Path] = []

    def __enter__(self) -> "Staging":
        return self

    @property
    def targets(self) -> list[Path]:
        return [folder / name for folder, area in self._areas.items() for name in area.names]

    def __len__(self) -> int:
        return sum(len(area.names) for area in self._areas.values())

    def names_in(self, folder: Path) -> set[str]:
        return set(self._area(folder).names)

    def prepare(self, folder: Path) -> None:
        """Makes `folder` if need be, and a hidden one in it. Call it early, to fail early."""
        self._area(folder)

    def path(self, target: Path, *, is_seal: bool = False) -> Path:
        """Where to write what is to become `target`."""
        return Path(self.write(target.parent, target.name, b"", is_seal=is_seal))

    def write(self, folder: Path, name: str, data: bytes, *, is_seal: bool = False) -> str:
        area = self._area(folder)
        if name in area.names:
            raise ValueError(f"two results would be written to {folder / name}")
        if os.path.isdir(f"{folder}/{name}"):
            raise ValueError(f"{folder / name} is a folder, so no file can take its name")
        area.names[name] = is_seal
        # Two names are one on a file system that ignores case, and this then fails.
        with open(new := f"{area.path}/new/{name}", "xb") as file:
            file.write(data)
        return new

    def remove(self, folder: Path, names: list[str]) -> None:
        self._area(folder).removed += names

    def _area(self, folder: Path) -> _Area:
        if (area := self._areas.get(folder)) is None:
            self._made += reversed([it for it in (folder, *folder.parents) if not it.exists()])
            folder.mkdir(parents=True, exist_ok=True)
            area = self._areas[folder] = _Area(tempfile.mkdtemp(prefix=".seismisfit-", dir=folder))
            area.was_unfinished = (folder / UNFINISHED).exists()
            for side in ("new", "old"):
                os.mkdir(f"{area.path}/{side}")
        return area

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None
    ) -> None:
        if kind is None:
            try:
                self._commit()
            except BaseException:
                # If this fails too, the hidden folder stays, with the old files in it.
                self._roll_back()
                self._clean_up(self._made)
                raise
        self._clean_up(self._made if kind else [])

    def _moves(self, *, of_seals: bool) -> list[tuple[str, str, str]]:
        """Each file's place, the new file, and where the old one is kept."""
        return [
            (f"{folder}/{name}", f"{area.path}/new/{name}", f"{area.path}/old/{name}")
            for folder, area in self._areas.items()
            for name, is_seal in area.names.items()
            if is_seal == of_seals
        ]

    def _removals(self) -> list[tuple[str, str]]:
        areas = self._areas.items()
        return [
            (f"{to}/{name}", f"{it.path}/old/{name}") for to, it in areas for name in it.removed
        ]

    def _commit(self) -> None:
        seals = self._moves(of_seals=True)
        for target, _, old in seals:
            _move_if_there(target, old)
        marks = [folder / UNFINISHED for folder, area in self._areas.items() if len(area.names) > 1]
        for mark in marks:
            mark.write_text(_NOTICE)
        for target, old in self._removals():
            _move_if_there(target, old)
        for target, new, old in self._moves(of_seals=False):
            _move_if_there(target, old)
            os.replace(new, target)
        for mark in marks:
            mark.unlink(missing_ok=True)
        for target, new, _ in seals:
            os.replace(new, target)

    def _roll_back(self) -> None:
        for target, old in self._removals():
            _move_if_there(old, target)
        for target, new, old in self._moves(of_seals=False) + self._moves(of_seals=True):
            if os.path.lexists(old):
                os.replace(old, target)
            elif not os.path.exists(new):
                Path(target).unlink(missing_ok=True)
        for folder, area in self._areas.items():
            if area.was_unfinished:
                (folder / UNFINISHED).write_text(_NOTICE)
            else:
                (folder / UNFINISHED).unlink(missing_ok=True)

    def _clean_up(self, folders: list[Path]) -> None:
        for area in self._areas.values():
            shutil.rmtree(area.path, ignore_errors=True)
        for folder in reversed(folders):
            with contextlib.suppress(OSError):
                folder.rmdir()


def _move_if_there(source: str, target: str) -> None:
    with contextlib.suppress(FileNotFoundError):
        os.replace(source, target)
