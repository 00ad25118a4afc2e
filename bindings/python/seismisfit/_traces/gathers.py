"""The traces of a gather as records."""

from collections.abc import Sequence

import numpy as np

from ..files._gather import Headers
from .record import Place, Record


def describe(records: Sequence[Record], headers: Headers, shot: int) -> None:
    """Gives the traces of a shot their places, and their distances from its source."""
    apart = headers["receiver"] - headers["source"]
    has_places = bool(headers["receiver"].any())
    distances = np.linalg.norm(apart, axis=1) if has_places else headers["offset"]
    if has_places:
        # The sign keeps the two sides of a split spread apart.
        distances = np.copysign(distances, apart[:, np.ptp(apart, axis=0).argmax()])
    points = headers["receiver"] if has_places else np.outer(distances, [1, 0, 0])
    is_known = bool(distances.any())
    columns = (distances.tolist(), points.tolist(), headers["component"].tolist())
    for record, distance, point, component in zip(records, *columns, strict=True):
        record.shot = shot, component
        if is_known:
            record.distance, record.place = distance, Place(tuple(point))
