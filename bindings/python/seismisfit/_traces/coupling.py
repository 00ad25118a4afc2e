"""Measuring with a misfit that couples traces. Those of one component, in order, are a shot."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arrays import Samples
from .._catalog import DoubleDifference
from .._misfit import Bandpassed, Misfit, WeightedSum, Window
from .processing import Batch, Pair, alike, conclude, status_of
from .wrappers import innermost, outer_band, windowed, with_pairs

# The traces of a shot. One that is left out keeps its index.
Shot = list[Pair | None]
Links = list[tuple[int, int]]


@dataclass
class _Row:
    """A trace in the windows that mute it. A double difference has a row for each window."""

    trace: int
    windows: list[Window]


def measure_shot(shot: Shot, misfit: Misfit, min_amplitude: float, reach: float | None) -> None:
    """With `reach`, a double difference pairs all the receivers that are so near each other."""
    members = {at: pair for at, pair in enumerate(shot) if pair}
    if not members:
        return
    first = _require_same_times(list(members.values()))
    dt, parts = first.outcome.dt, [Batch(pairs) for pairs in alike(members.values())]
    steps = {
        pair: step for part in parts for step in part.condition(misfit)[:1] for pair in part.pairs
    }
    traces: Samples = np.zeros((2, len(shot), len(first.predicted)))
    weights: Samples = np.zeros(len(shot))
    for at, pair in members.items():
        traces[:, at], weights[at] = (pair.outcome.predicted, pair.outcome.observed), pair.weight

    links = None if reach is None else _within(members, reach)
    rows, band, mutes = [_Row(at, []) for at in range(len(shot))], None, None
    if any(pair.outcome.windows != first.outcome.windows for pair in members.values()):
        # Each trace's own windows are then mutes, which have to come after the band-pass.
        if isinstance(misfit, Bandpassed) and (band := outer_band(misfit)):
            misfit, traces = misfit.misfit, band.applied(traces, dt)
        rows, links = _in_own_windows(shot, misfit, links)
        owners = [row.trace for row in rows]
        traces, weights = traces[:, owners], np.take(weights, owners)
        weights *= [row.windows[0].weight if row.windows else 1 for row in rows]
        mutes = np.array([_mute(row.windows, traces.shape[-1], dt) for row in rows])
    elif first.outcome.windows:
        misfit = windowed(misfit, first.outcome.windows)

    if links != []:
        misfit = misfit if links is None else with_pairs(misfit, links)
        options: Any = {"window": mutes, "weights": weights, "min_amplitude": min_amplitude}
        found = misfit.measure(traces[0], traces[1], dt, **options)
        sources = band.transposed(found.adjoint_source, dt) if band else found.adjoint_source
        for at, row in enumerate(rows):
            if row.trace in members and not found.skipped[at]:
                outcome, step = members[row.trace].outcome, steps[members[row.trace]]
                outcome.source += step.transposed(sources[at], dt) if step else sources[at]
                outcome.value += float(found.trace_values[at])
                is_unconverged = found.unconverged[at] or outcome.status == "unconverged"
                outcome.status = status_of(False, is_unconverged)
    for part in parts:
        conclude(part)


def _require_same_times(pairs: list[Pair]) -> Pair:
    first = pairs[0]
    for pair in pairs:
        same = pair.outcome.dt == first.outcome.dt and len(pair.predicted) == len(first.predicted)
        if not same or abs(pair.start - first.start) > 1e7 * first.outcome.dt:
            raise ValueError(
                f"{pair.outcome.name}: a misfit that couples traces needs the times of "
                f"{first.outcome.name}"
            )
    return first


def _within(members: dict[int, Pair], reach: float) -> Links:
    places = {}
    for at, pair in members.items():
        if pair.place is None:
            raise ValueError(f"{pair.outcome.name}: pairs by distance need its receiver's place")
        places[at] = pair.place
    order, points = list(places), np.array([place.point for place in places.values()])
    # A chord is never longer than its arc, so no pair is lost by this first sieve.
    near = (
        (one, order[at + 1 + later])
        for at, one in enumerate(order)
        for later in np.flatnonzero(np.linalg.norm(points[at + 1 :] - points[at], axis=1) <= reach)
    )
    return [(one, other) for one, other in near if places[one].distance(places[other]) <= reach]


def _in_own_windows(
    shot: Shot, misfit: Misfit, links: Links | None
) -> tuple[list[_Row], Links | None]:
    spans = [pair.outcome.windows if pair else [] for pair in shot]
    inner = innermost(misfit)
    if len(inner) == 1 and isinstance(inner[0], DoubleDifference) and max(map(len, spans)) > 1:
        if links is None:
            links = list(
                inner[0].options.get("pairs") or ((i, i + 1) for i in range(len(shot) - 1))
            )
        return _by_arrival(spans, links)
    for pair in filter(None, shot):
        if isinstance(misfit, WeightedSum) or len({w.weight for w in pair.outcome.windows}) > 1:
            needs = "the same windows, or else no sum and one weight for all of a trace's"
            raise ValueError(f"{pair.outcome.name}: coupled traces need {needs}")
    return [_Row(at, windows) for at, windows in enumerate(spans)], links


def _by_arrival(spans: list[list[Window]], links: Links) -> tuple[list[_Row], Links]:
    """Two traces' windows hold the same arrival if their middles are each other's nearest."""
    rows = [_Row(at, [window]) for at, windows in enumerate(spans) for window in windows]
    firsts = np.cumsum([0, *map(len, spans)])
    middles = [np.array([(w.start + w.end) / 2 for w in windows]) for windows in spans]
    joined = []
    for one, other in links:
        if max(one, other) >= len(spans):
            raise ValueError(f"pairs has the index {max(one, other)}, for {len(spans)} traces")
        if (apart := np.abs(middles[one][:, None] - middles[other])).size:
            for ours, theirs in enumerate(apart.argmin(axis=1)):
                if apart[:, theirs].argmin() == ours:
                    joined.append((int(firsts[one] + ours), int(firsts[other] + theirs)))
    return rows, joined


def _mute(windows: list[Window], samples: int, dt: float) -> Samples:
    tapers = [window.applied(np.ones(samples), dt) for window in windows]
    return np.asarray(np.max(tapers, axis=0)) if tapers else np.ones(samples)
