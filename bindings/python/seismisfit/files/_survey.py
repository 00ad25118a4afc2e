"""A survey's files as gathers on common times, with their places."""

import functools
import math
import os
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._arrays import Doubles, number, whole
from .._catalog import Resample
from ._gather import Gather, Rows, blaming
from ._names import SHOT_KINDS, File, Say, find
from ._places import arranged, in_model, places_of
from ._seg2 import Seg2
from ._segy import Segy, is_specfems_interval
from ._shots import Shot, grouped, labelled, shots_of


def read_survey(
    files: str | os.PathLike[str] | Iterable[str | os.PathLike[str]],
    *,
    dt: float | None = None,
    start: float | None = None,
    samples: int | None = None,
    origin: ArrayLike | None = None,
    dimensions: Literal[2, 3] | None = None,
    descale: bool = False,
) -> "Recording":
    """The shots in SEG-Y, Seismic Unix or SEG-2 files. Only their headers are read now.

    ::

        data = read_survey("line7", dt=0.002)
        run = Inverter(start, data, data.dt, spacing=1.0, sources=data.sources,
                       receivers=data.receivers, weights=data.weights)

    Parameters
    ----------
    files
        A file, a folder or a glob, or a list of them. A file may hold many shots.
    dt, start, samples
        The times that you want: the interval, the time of the first sample after the shot, and
        their number. Traces on other times are resampled, behind a filter against aliasing, and
        are zero where nothing was recorded. By default the times are the files' own. Headers that
        have no interval are taken to have `dt`.
    origin
        The place of the model's first node, which is taken from all places.
    dimensions
        With 2 a place is `(x, z)`, and with 3 `(x, y, z)`. The default is 2 if the survey lies on a
        straight line. `z` is the depth below the headers' datum. The `x` of a line is that of the
        headers if their `y` is constant, and else the distance along it from its western end, or
        from its southern one if it runs more north than east.
    descale
        Whether SEG-2's counts are multiplied by their descaling factors.
    """
    given = [files] if isinstance(files, str | os.PathLike) else list(files)
    found = [file for each in given for file in find(os.fspath(each), lambda _: None)]
    found = [replace(file, path=file.path.absolute()) for file in found if file.kind in SHOT_KINDS]
    if not found:
        raise ValueError(f"{files}: no SEG-Y, Seismic Unix or SEG-2 file is there")
    if len({(file.letter, file.quantity, file.rank) for file in found}) > 1:
        raise ValueError(f"{files}: SPECFEM's files are parts of a shot; choose one kind by a glob")
    remarks: list[str] = []
    gathers = [open_gather(file, descale, remarks.append) for file in found]
    for gather in gathers:
        _settle(gather, dt and number("dt", dt), remarks.append)
    if remarks:
        warnings.warn(remarks[0].removeprefix("warning: "), stacklevel=2)
    shots = [part for gather in gathers for shot in shots_of(gather) for part in _by_source(shot)]
    times = {"dt": dt, "start": start, "samples": samples}
    return Recording(
        shots, times | {"origin": origin, "dimensions": dimensions, "descale": descale}
    )


def _settle(gather: Gather, dt: float | None, say: Say) -> None:
    """Gives `dt` to the headers that need it, and says what in them is in doubt."""
    path, own = gather.file.path, gather.headers["dt"]
    if isinstance(gather, Segy) and gather.is_geographic:
        say(f"{path}: its places are said to be angles, not lengths")
    if not (dt or own.all()):
        raise ValueError(f"{path}: its headers have no interval; give dt")
    own[own == 0] = dt or 0.0
    if gather.file.solver and dt and is_specfems_interval(own[0], dt):
        own[:] = dt
    elif gather.file.solver:
        say(f"{path}: SPECFEM's interval is taken for {own[0]:g} s, but may be in milliseconds")


def open_gather(file: File, descale: bool, say: Say) -> Gather:
    with blaming(file):
        return Seg2(file, descale, say) if file.kind == "seg2" else Segy(file)


class Recording:
    """What `read_survey` found. It is the `observed` of an `Inverter`, and pickles as its paths.

    `recording[shot]` reads that shot as float32: `[receiver, time]`, or
    `[component, receiver, time]` if SEG-Y's trace codes name several components, which then come in
    the order of those codes. The receivers of a line are in their order along it.

    Attributes
    ----------
    dt, start, samples
        The interval in seconds, the time of the first sample after the shot, and their number.
    weights
        For each shot, 0 for the traces that are marked as dead or auxiliary, and 1 for the others.
    paths
        The file of each shot.
    """

    def __init__(self, shots: list[Shot], options: dict[str, Any]) -> None:
        self._options, self._gathers = options, [shot.gather for shot in shots]
        times = options["dt"], options["start"], options["samples"]
        self.dt, self.start, self.samples = _common_times(shots, *times)
        self.paths = [gather.file.path for gather in self._gathers]
        places = in_model(list(map(places_of, shots)), options["origin"], options["dimensions"])
        self._has_places = any(np.ptp(each, axis=0).any() for each in places)
        self._sources = np.array([each[0] for each in places])
        self._rows: list[Rows] = []
        self._receivers: list[Doubles] = []
        self.weights: list[Doubles] = []
        for shot, each in zip(shots, places, strict=True):
            order = arranged(shot, each[1:])
            self._rows.append(shot.rows[order])
            self._receivers.append(each[1:][np.atleast_2d(order)[0]])
            self.weights.append(1.0 - shot.headers["is_dead"][order])

    @property
    def sources(self) -> Doubles:
        """The place of each shot, in the files' unit of length."""
        self._require_places()
        return self._sources

    @property
    def receivers(self) -> list[Doubles]:
        """For each shot, the places of its receivers."""
        self._require_places()
        return self._receivers

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator[NDArray[np.float32]]:
        return (self[shot] for shot in range(len(self)))

    def __getitem__(self, shot: int, /) -> NDArray[np.float32]:
        gather, rows = self._gathers[whole("shot", shot)], self._rows[shot]
        headers, traces = gather.headers[rows.ravel()], gather.read(rows.ravel())
        placed = np.zeros((rows.size, self.samples), np.float32)
        times = np.stack([headers[name] for name in ("dt", "delay", "samples")], axis=1)
        for group in grouped(labelled(times)):
            block, (dt, delay, _) = np.array([traces[at] for at in group]), times[group[0]]
            is_dead = headers["is_dead"][group, None]
            with blaming(gather.file):
                placed[group] = self._on_times(
                    np.where(is_dead & ~np.isfinite(block), 0, block), dt, delay
                )
        return placed.reshape(*rows.shape, self.samples)

    def __reduce__(self) -> tuple[Any, ...]:
        files = list(dict.fromkeys(map(str, self.paths)))
        return functools.partial(read_survey, **self._options), (files,)

    def __repr__(self) -> str:
        times = f"{self.samples} samples at {self.dt:g} s from {self.start:g} s"
        return f"<Recording: {len(self)} shots, {sum(r.size for r in self._rows)} traces, {times}>"

    def _on_times(self, block: NDArray[Any], dt: float, delay: float) -> NDArray[Any]:
        first = (self.start - delay) / dt
        if not (math.isclose(dt, self.dt, rel_tol=1e-9) and abs(first - round(first)) < 1e-6):
            return Resample(self.dt / dt, start=first, samples=self.samples).applied(block, 1.0)
        early = min(max(-round(first), 0), self.samples)
        kept = block[:, max(round(first), 0) :][:, : self.samples - early]
        return np.pad(kept, ((0, 0), (early, self.samples - early - kept.shape[1])))

    def _require_places(self) -> None:
        if not self._has_places:
            raise ValueError(f"{self.paths[0]}: its headers have no places; give your own")


def _by_source(shot: Shot) -> list[Shot]:
    """In a section of one trace for each source, every trace is a shot."""
    headers = shot.headers
    live = headers[~headers["is_dead"]]
    if (
        len(live) < 2
        or np.ptp(live["source"], axis=0).max() <= np.ptp(live["receiver"], axis=0).max() / 10
    ):
        return [shot]
    return [Shot(shot.gather, shot.rows[rows]) for rows in grouped(labelled(headers["source"]))]


def _common_times(
    shots: list[Shot], dt: float | None, start: float | None, count: int | None
) -> tuple[float, float, int]:
    """By default the coarsest interval, from the first sample of any live trace to the last."""
    headers = np.concatenate(
        [shot.headers[["dt", "delay", "samples", "is_dead"]] for shot in shots]
    )
    headers = headers if headers["is_dead"].all() else headers[~headers["is_dead"]]
    dt = float(headers["dt"].max()) if dt is None else number("dt", dt)
    start = float(headers["delay"].min()) if start is None else number("start", start)
    if not (0 < dt < math.inf and math.isfinite(start)):
        raise ValueError(
            f"dt is {dt} and start is {start}, but both must be finite and dt positive"
        )
    end = float((headers["delay"] + headers["dt"] * (headers["samples"] - 1)).max())
    count = math.floor((end - start) / dt + 1e-6) + 1 if count is None else whole("samples", count)
    if not 0 < count <= 2**26:
        raise ValueError(
            f"there would be {count} samples of {dt:g} s from {start:g} s, in a record that ends "
            f"at {end:g} s; are all times in seconds?"
        )
    return dt, start, count
