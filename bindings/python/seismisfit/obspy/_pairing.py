"""Which observed trace belongs with which predicted one."""

from collections import defaultdict
from collections.abc import Callable

from obspy import Trace

from ._headers import Unfit, component


class Unpaired(Unfit):
    """A predicted trace that has no partner, or several."""


def _station(trace: Trace) -> str:
    return str(trace.stats.station).strip().upper()


def _network(trace: Trace) -> str:
    return str(trace.stats.network).strip().upper()


def _location(trace: Trace) -> str:
    return str(trace.stats.location).strip(" -")


def _by_station(traces: list[Trace]) -> dict[str, list[Trace]]:
    stations = defaultdict(list)
    for trace in traces:
        stations[_station(trace)].append(trace)
    return stations


def is_gather(traces: list[Trace]) -> bool:
    """Whether only their order tells these traces apart."""
    return len(traces) > len({trace.id for trace in traces}) and not any(map(_station, traces))


class Partners:
    """Finds the partners of `predicted` traces among the `observed` ones."""

    def __init__(self, predicted: list[Trace], observed: list[Trace], *, in_order: bool) -> None:
        if in_order and len(predicted) != len(observed):
            raise ValueError(
                "the traces have no station codes, so they are paired in order, but predicted has "
                f"{len(predicted)} and observed has {len(observed)}"
            )
        self._in_order = dict(zip(map(id, predicted), observed, strict=True)) if in_order else None
        self._predicted, self._observed = _by_station(predicted), _by_station(observed)
        self._shared_networks = set(map(_network, predicted)) & set(map(_network, observed))

    def of(self, trace: Trace, wanted: str | None = None) -> list[Trace]:
        """The observed pieces from the sensor of `trace`, of its component or `wanted`."""
        if self._in_order is not None:
            return [self._in_order[id(trace)]]
        station, wanted = _station(trace), wanted or component(trace)
        ours, theirs = self._predicted[station], self._observed.get(station, [])
        if not theirs:
            raise _no_partner(f"it has no station {trace.stats.station}")

        # A namesake with no component in common is no rival.
        letters = {wanted, *map(component, ours)}
        rivals = {_network(trace)} | {_network(t) for t in theirs if component(t) in letters}
        theirs = [other for other in theirs if _network(other) in rivals] or theirs
        # Solvers make up their network, so it counts only where that cannot be the difference.
        networks = [set(map(_network, side)) for side in (ours, theirs)]
        if max(map(len, networks)) > 1 or networks[0] | networks[1] <= self._shared_networks:
            ours, theirs = (_like(trace, _network, side) for side in (ours, theirs))
            if not theirs:
                raise _no_partner(f"its {station} is in network {_listed(networks[1])}")

        components = set(map(component, theirs))
        ours = [other for other in ours if component(other) == component(trace)]
        theirs = [other for other in theirs if component(other) == wanted]
        if not theirs:
            raise _no_partner(f"it has {_listed(components)} there")
        return _choose(trace, ours, theirs)


def _choose(trace: Trace, ours: list[Trace], theirs: list[Trace]) -> list[Trace]:
    """Tells apart the sensors at one station, by as few of their codes as it takes."""
    if quantity := trace.stats.get("quantity"):
        found = {other.stats.get("quantity") or quantity for other in theirs}
        theirs = [t for t in theirs if (t.stats.get("quantity") or quantity) == quantity]
        if not theirs:
            raise _no_partner(f"it has {_listed(found)} there, and predicted has {quantity}")

    codes: dict[str, Callable[[Trace], str]] = {
        "location": _location,
        "channel": lambda other: str(other.stats.channel[:-1]).upper(),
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


def _like(trace: Trace, code: Callable[[Trace], str], traces: list[Trace]) -> list[Trace]:
    return [other for other in traces if code(other) == code(trace)]


def _listed(codes: set[str]) -> str:
    return ", ".join(code or "(none)" for code in sorted(codes))


def _no_partner(detail: str) -> Unpaired:
    reason = f"observed has no trace of this station and component: {detail}"
    return Unpaired(reason, "pass rotate=True for R and T, or skip_unpaired=True")
