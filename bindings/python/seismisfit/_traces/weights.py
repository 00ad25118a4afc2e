"""The weights of stations."""

import numpy as np

from .._windows import station_weights
from .processing import Pair
from .record import Record

# Degrees within which the globe is flat.
_FLAT = 0.1


def keys_of(trace: Record) -> tuple[str, ...]:
    """The names of its station."""
    return (f"{trace.network}.{trace.station}", trace.station) if trace.station else ()


def by_density(pairs: list[Pair]) -> None:
    """Weights the traces of one shot and component, less where their receivers are dense."""
    places = []
    for pair in pairs:
        if pair.place is None:
            raise ValueError(f"{pair.outcome.name}: weights by density need its receiver's place")
        places.append(pair.place)
    if len(places) < 2:
        return
    if all(place.degrees for place in places):
        degrees = np.array([place.degrees for place in places])
    else:
        # The weights depend on ratios of distances alone, so any small patch of the globe serves.
        points = np.array([place.point for place in places])
        points -= points.mean(axis=0)
        plane = points @ np.linalg.eigh(points.T @ points)[1][:, 1:]
        degrees = plane * _FLAT / (np.ptp(plane) or 1.0)
    for pair, weight in zip(pairs, station_weights(*degrees.T).tolist(), strict=True):
        pair.weight *= weight
