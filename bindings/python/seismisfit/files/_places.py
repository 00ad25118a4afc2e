"""A survey's places in a model's coordinates, and the order of its receivers."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import DOUBLE, Doubles, samples
from ._gather import Rows
from ._shots import Shot

# The share of its length by which a line may stray, and still be taken for straight.
_STRAIGHT = 0.01


def places_of(shot: Shot) -> Doubles:
    """The source and then each receiver. Offsets stand in for places that the headers lack."""
    headers, source = shot.headers, shot.first["source"]
    receivers = headers["receiver"].copy()
    if not receivers[:, :2].any() and np.ptp(headers["offset"]):
        receivers[:, 0], receivers[:, 1] = source[0] + headers["offset"], source[1]
    # A dummy's blank header must not bend the line.
    is_blank = headers["is_dead"] & ~receivers.any(axis=1) & ~headers["source"].any(axis=1)
    if not is_blank.all():
        kept = np.flatnonzero(~is_blank)
        for axis in receivers.T:
            axis[is_blank] = np.interp(np.flatnonzero(is_blank), kept, axis[kept])
    return np.vstack([source, receivers])


def in_model(
    places: Sequence[Doubles], origin: ArrayLike | None, dimensions: int | None
) -> list[Doubles]:
    if dimensions not in (None, 2, 3):
        raise ValueError(f"dimensions is {dimensions!r}, but must be 2 or 3")
    every = np.vstack(places)
    along, across = _along_and_across(every[:, :2])
    if dimensions == 2 or (dimensions is None and np.ptp(across) <= _STRAIGHT * np.ptp(along)):
        every = np.stack([along, every[:, 2]], axis=1)
    if origin is not None:
        if (corner := samples("origin", origin, DOUBLE)).shape != every.shape[1:]:
            form = "(x, z)" if every.shape[1] == 2 else "(x, y, z)"
            raise ValueError(f"origin has shape {corner.shape}, but a place here is {form}")
        every = every - corner
    return np.split(every, np.cumsum([len(each) for each in places[:-1]]))


def _along_and_across(plan: Doubles) -> tuple[Doubles, Doubles]:
    if not np.ptp(plan[:, 1]):
        return plan[:, 0], plan[:, 1]
    centred = plan - plan.mean(axis=0)
    across, along = np.linalg.eigh(centred.T @ centred)[1].T
    distances = centred @ along * np.sign(along[np.abs(along).argmax()])
    return distances - distances.min(), centred @ across


def arranged(shot: Shot, receivers: Doubles) -> Rows:
    """The shot's traces by receiver, or by component and receiver."""
    headers = shot.headers
    order = np.arange(len(shot))
    if receivers.shape[1] == 2:
        along = receivers[:, np.ptp(receivers, axis=0).argmax()]
        if (np.diff(along) > 0).any() and (np.diff(along) < 0).any():
            order = np.argsort(along, kind="stable")
    codes = headers["component"][order]
    parts = [order[codes == code] for code in np.unique(codes[codes > 0])]
    if len(parts) < 2:
        return order
    # A dead trace's code no longer says its component, but its place does.
    spread = max(parts, key=len)
    for at, part in enumerate(parts):
        if len(part) < len(spread):
            spare = {tuple(receivers[row]): row for row in [*order[codes == 0], *part]}
            parts[at] = np.array([spare.get(tuple(place), -1) for place in receivers[spread]])
        if (parts[at] < 0).any() or not np.array_equal(receivers[parts[at]], receivers[spread]):
            raise ValueError(f"{shot}: its components do not have the same receivers")
    return np.array(parts)
