"""Telling a shot from its neighbours in one file."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._gather import Gather, Headers, Rows


@dataclass(frozen=True, eq=False)
class Shot:
    """Some of the traces of one file, in the file's order."""

    gather: Gather
    rows: Rows

    def __len__(self) -> int:
        return len(self.rows)

    def __str__(self) -> str:
        is_whole = len(self) == len(self.gather.headers)
        return f"{self.gather.file.path}" + ("" if is_whole else f"[{self.rows[0]}:]")

    @property
    def headers(self) -> Headers:
        return self.gather.headers[self.rows]

    @property
    def first(self) -> np.void:
        """The header that speaks for the shot: the first of a live trace."""
        row = self.rows[np.argmin(self.gather.headers["is_dead"][self.rows])]
        header: np.void = self.gather.headers[row]
        return header


def shots_of(gather: Gather) -> list[Shot]:
    """In the order of their first traces. A shot's traces need not be neighbours."""
    headers, count = gather.headers, len(gather.headers)
    if length := count if gather.file.solver else gather.shot_length:
        return [Shot(gather, rows) for rows in np.arange(count).reshape(-1, length)]
    keys = [_filled(headers[name], headers["is_dead"]) for name in ("record", "source")]
    labels = [label for label in map(labelled, keys) if _tells_shots(label)]
    if len(labels) == 2:
        both = labelled(np.stack(labels, axis=1))
        # A source whose place wavers from trace to trace is still one shot.
        labels = [both if _tells_shots(both) else labels[0]]
    return [Shot(gather, rows) for rows in grouped(labels[0] if labels else _restarts(headers))]


def labelled(keys: NDArray[Any]) -> Rows:
    """A number for each distinct key, or row of keys, in the order in which they come."""
    keys = keys.reshape(len(keys), -1)
    # Only the first of a run of equal keys has to be looked up.
    starts = np.flatnonzero(np.r_[True, (keys[1:] != keys[:-1]).any(axis=1)])
    seen: dict[tuple[Any, ...], int] = {}
    labels = [seen.setdefault(tuple(key), len(seen)) for key in keys[starts].tolist()]
    return np.repeat(labels, np.diff(starts, append=len(keys)))


def grouped(labels: Rows) -> list[Rows]:
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)


def _filled(keys: NDArray[Any], is_dead: NDArray[np.bool_]) -> NDArray[Any]:
    """A dummy trace may have a blank header, and then belongs with the trace before it."""
    is_blank = is_dead & ~keys.reshape(len(keys), -1).any(axis=1)
    if not is_blank.any():
        return keys
    return keys[np.maximum.accumulate(np.where(is_blank, is_blank.argmin(), np.arange(len(keys))))]


def _tells_shots(labels: Rows) -> bool:
    """A key that is new for most traces only counts them."""
    return bool(1 < labels.max() + 1 <= len(labels) / 2)


def _restarts(headers: Headers) -> Rows:
    """Without shots' numbers or places, a shot starts where the first receiver comes round."""
    for name in ("receiver", "number"):
        labels = labelled(headers[name])
        if labels.any() and not np.ptp(headers["component"]):
            return np.cumsum(np.r_[False, (labels[1:] == 0) & (labels[:-1] != 0)])
    return np.zeros(len(headers), np.intp)
