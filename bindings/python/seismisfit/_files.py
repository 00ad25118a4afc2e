"""Writing a set of files whole, or not at all."""

import contextlib
import os
import shutil
import tempfile
from pathlib import Path
from types import TracebackType


class Staging:
    """Gives each file a place to be written, and moves them all into theirs when it is left.

    After an error or an interrupt, also one in the middle of the moves, every folder is as it was.
    """

    def __init__(self) -> None:
        self.targets: dict[Path, Path] = {}
        self._areas: dict[Path, Path] = {}
        self._made: list[Path] = []

    def __enter__(self) -> "Staging":
        return self

    def prepare(self, folder: Path) -> Path:
        """Makes `folder` if need be, and a hidden one in it. Call it early, to fail early."""
        if folder not in self._areas:
            self._made += reversed(
                [path for path in (folder, *folder.parents) if not path.exists()]
            )
            folder.mkdir(parents=True, exist_ok=True)
            self._areas[folder] = Path(tempfile.mkdtemp(prefix=".seismisfit-", dir=folder))
            for side in ("new", "old"):
                (self._areas[folder] / side).mkdir()
        return self._areas[folder]

    def path(self, target: Path) -> Path:
        """Where to write what is to become `target`."""
        if target in self.targets:
            raise ValueError(f"two results would be written to {target}")
        if target.is_dir():
            raise ValueError(f"{target} is a folder, so no file can take its name")
        self.targets[target] = self.prepare(target.parent) / "new" / target.name
        # Two names are one on a file system that ignores case.
        self.targets[target].touch(exist_ok=False)
        return self.targets[target]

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

    def _commit(self) -> None:
        for target, new in self.targets.items():
            if os.path.lexists(target):
                os.replace(target, _old(new))
            os.replace(new, target)

    def _roll_back(self) -> None:
        for target, new in self.targets.items():
            if os.path.lexists(_old(new)):
                os.replace(_old(new), target)
            elif not new.exists():
                target.unlink(missing_ok=True)

    def _clean_up(self, folders: list[Path]) -> None:
        for area in self._areas.values():
            shutil.rmtree(area, ignore_errors=True)
        for folder in reversed(folders):
            with contextlib.suppress(OSError):
                folder.rmdir()


def _old(new: Path) -> Path:
    return new.parent.with_name("old") / new.name
