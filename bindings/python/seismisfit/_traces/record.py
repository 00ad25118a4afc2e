"""A trace, with what its header means."""

import functools
import math
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from numpy.typing import NDArray

from ..files._names import POTENTIAL, PRESSURE

# The precision of a sampling interval that was kept in float32, with room to spare.
RATE_TOLERANCE = 1e-6
_EARTH_RADIUS = 6371.0


class Unfit(ValueError):
    """A pair of traces that cannot be measured. `reason` says why, and the rest what to do."""

    def __init__(self, reason: str, advice: str = "") -> None:
        super().__init__(f"{reason}; {advice}" if advice else reason)
        self.reason = reason


class Place(NamedTuple):
    """Cartesian coordinates. Those of a place on the globe are kilometres from its centre."""

    point: tuple[float, float, float]
    degrees: tuple[float, float] | None = None

    @classmethod
    def on_globe(cls, latitude: float, longitude: float) -> "Place":
        north, east = math.radians(latitude), math.radians(longitude)
        ring, height = _EARTH_RADIUS * math.cos(north), _EARTH_RADIUS * math.sin(north)
        return cls((ring * math.cos(east), ring * math.sin(east), height), (latitude, longitude))

    def distance(self, other: "Place") -> float:
        """On the globe, along its surface."""
        chord = math.dist(self.point, other.point)
        if self.degrees is None:
            return chord
        return 2 * _EARTH_RADIUS * math.asin(min(chord / (2 * _EARTH_RADIUS), 1))


@dataclass(eq=False, slots=True)
class Record:
    """`data` may be integers, or masked. `start` is nanoseconds from 1970 or the source."""

    data: NDArray[Any]
    dt: float
    start: int = 0
    network: str = ""
    station: str = ""
    location: str = ""
    channel: str = ""
    quantity: str | None = None
    # Degrees from north: to the source, of the sensor, and of the sensor as a SAC header has it.
    back_azimuth: Any = None
    azimuth: Any = None
    sac_azimuth: float | None = None
    place: Place | None = None
    # The latitude, longitude, elevation and depth of a SAC header, as `STATIONS` has them.
    site: str = ""
    # From the source, and in a gather perhaps with a sign.
    distance: float | None = None

    # The rest is for the traces of gathers.
    name: str = ""
    # The number of its shot, and the code of its component in the header.
    shot: tuple[int, int] = (0, 0)
    is_dead: bool = False
    # Whether `dt` was rounded to microseconds.
    is_rounded: bool = False
    # For one with dates, the nanoseconds from its shot to the header's start and to `start`.
    delays: tuple[int, int] | None = None
    # A Seismic Unix header with its byte order, and the MPI process that wrote it.
    su_header: tuple[bytes, str] | None = None
    rank: int = 0

    @property
    def id(self) -> str:
        return f"{self.network}.{self.station}.{self.location}.{self.channel}"

    @property
    def component(self) -> str:
        """The channel's last letter, or `PRESSURE` for a hydrophone too, or `POTENTIAL`."""
        return _component(self.channel)

    @property
    def length(self) -> float:
        """Seconds from the first sample to the last."""
        return (len(self.data) - 1) * self.dt

    @property
    def end(self) -> int:
        return self.start + round(1e9 * self.length)


@functools.lru_cache(maxsize=256)
def _component(channel: str) -> str:
    channel = channel.strip().upper()
    if channel in (PRESSURE, POTENTIAL):
        return channel
    return PRESSURE if channel[-1:] in ("P", "H") else channel[-1:]


def date(nanoseconds: int) -> str:
    moment = datetime(1970, 1, 1) + timedelta(microseconds=round(nanoseconds / 1000))
    return moment.isoformat(timespec="microseconds") + "Z"


def observed_interval(predicted: Record, observed: Record) -> float:
    """The predicted one, if the two differ only by how a file stored them."""
    slack = 0.999e-6 * (predicted.is_rounded or observed.is_rounded)
    is_same = math.isclose(predicted.dt, observed.dt, rel_tol=RATE_TOLERANCE, abs_tol=slack)
    return predicted.dt if is_same else observed.dt


def lateness(predicted: Record, observed: Record) -> float:
    """Seconds from the first predicted sample to the first observed one.

    Two traces of shot gathers count time from their shots, and not by the date.
    """
    ours, theirs = predicted.start, observed.start
    if predicted.delays and observed.delays:
        # Starts that are equal may have been made so, and then the headers' dates are stale.
        is_trimmed = abs(ours - theirs) > 1e7 * predicted.dt
        ours, theirs = predicted.delays[is_trimmed], observed.delays[is_trimmed]
    return 1e-9 * (theirs - ours)
