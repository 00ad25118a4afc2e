"""Which observed trace belongs with which predicted one."""

from collections import defaultdict
from collections.abc import Callable, Sequence

from .record import Record, Unfit

# A SAC header holds so many letters of a station's name.
_SAC_LETTERS = 8


class Unpaired(Unfit):
    """A predicted trace that has no partner, or several."""


def _station(trace: Record) -> str:
    return trace.station.strip().upper()


def _network(trace: Record) -> str:
    return trace.network.strip().upper()


def _location(trace: Record) -> str:
    return trace.location.strip(" -")


def _by_station(traces: list[Record]) -> dict[str, list[Record]]:
    stations = defaultdict(list)
    for trace in traces:
        stations[_station(trace)].append(trace)
    return stations


class Given:
    """Partners that were found by other means than codes."""

    def __init__(self, predicted: list[Record], partners: Sequence[Record | None]) -> None:
        self._partners = dict(zip(predicted, partners, strict=True))

    def of(self, trace: Record, wanted: str | None = None) -> list[Record]:
        if (partner := self._partners[trace]) is None:
            reason = "observed has no live trace of this shot and receiver"
            raise Unpaired(reason, "pass skip_unpaired=True")
        return [partner]


class Partners:
    """Finds the partners of `predicted` traces among the `observed` ones, by their codes."""

    def __init__(self, predicted: list[Record], observed: list[Record]) -> None:
        self._predicted, self._observed = _by_station(predicted), _by_station(observed)
        self._shared_networks = set(map(_network, predicted)) & set(map(_network, observed))

    def of(self, trace: Record, wanted: str | None = None) -> list[Record]:
        """The observed pieces from the sensor of `trace`, of its component or `wanted`."""
        station, wanted = _station(trace), wanted or trace.component
        ours, theirs = self._predicted[station], self._observed.get(station, [])
        if not theirs and self._is_alone_if_cut(station):
            theirs = self._observed.get(station[:_SAC_LETTERS], [])
        if not theirs:
            raise _no_partner(f"it has no station {trace.station}")

        # A namesake with no component in common is no rival.
        letters = {wanted, *(other.component for other in ours)}
        rivals = {_network(trace)} | {_network(t) for t in theirs if t.component in letters}
        theirs = [other for other in theirs if _network(other) in rivals] or theirs
        # Solvers make up their network, so it counts only where that cannot be the difference.
        networks = [set(map(_network, side)) for side in (ours, theirs)]
        if max(map(len, networks)) > 1 or networks[0] | networks[1] <= self._shared_networks:
            ours, theirs = (_like(trace, _network, side) for side in (ours, theirs))
            if not theirs:
                raise _no_partner(f"its {station} is in network {_listed(networks[1])}")

        components = {other.component for other in theirs}
        ours = [other for other in ours if other.component == trace.component]
        theirs = [other for other in theirs if other.component == wanted]
        if not theirs:
            raise _no_partner(f"it has {_listed(components)} there")
        return _choose(trace, ours, theirs)

    def _is_alone_if_cut(self, station: str) -> bool:
        cut = station[:_SAC_LETTERS]
        return cut in self._observed and sum(s.startswith(cut) for s in self._predicted) == 1


def _choose(trace: Record, ours: list[Record], theirs: list[Record]) -> list[Record]:
    """Tells apart the sensors at one station, by as few of their codes as it takes."""
    if quantity := trace.quantity:
        found = {other.quantity or quantity for other in theirs}
        theirs = [t for t in theirs if (t.quantity or quantity) == quantity]
        if not theirs:
            raise _no_partner(f"it has {_listed(found)} there, and predicted has {quantity}")

    codes: dict[str, Callable[[Record], str]] = {
        "location": _location,
        "channel": lambda other: other.channel[:-1].upper(),
    }
    for name, code in codes.items():
        found = set(map(code, theirs))
        if len(found) > 1 or len(set(map(code, ours))) > 1:
            ours, theirs = (_like(trace, code, side) for side in (ours, theirs))
            if not theirs and len(found) > 1:
                reason = f"observed has {len(found)} sensors here, by {name}: {_listed(found)}"
                raise Unpaired(reason, f"select() one {name}")
            if not theirs:
                raise _no_partner(f"its only {name} there is {_listed(found)}")
    if len(ours) > 1:
        raise ValueError(
            f"predicted has {len(ours)} traces of one station and component, "
            f"{', '.join(other.id for other in ours)}; merge() the pieces or select() one"
        )
    return theirs


def _like(trace: Record, code: Callable[[Record], str], traces: list[Record]) -> list[Record]:
    return [other for other in traces if code(other) == code(trace)]


def _listed(codes: set[str]) -> str:
    return ", ".join(code or "(none)" for code in sorted(codes))


def _no_partner(detail: str) -> Unpaired:
    reason = f"observed has no trace of this station and component: {detail}"
    return Unpaired(reason, "pass rotate=True for R and T, or skip_unpaired=True")
