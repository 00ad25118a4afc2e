"""Measuring with a misfit that couples traces. Those of one component, in order, are a shot."""

from typing import Any, NamedTuple

import numpy as np
from obspy import Trace

from .._arrays import Samples
from .._misfit import Bandpassed, Misfit, WeightedSum
from .._operator import Operator
from ._placing import Placed
from ._processing import Outcome, conclude, conditioner, status_of
from ._wrappers import outer_band, windowed


class _Member(NamedTuple):
    outcome: Outcome
    conditioner: Operator
    weight: float


class Shots:
    """Collects every pair in a first pass, measures them, and hands out the results in a second."""

    def __init__(self, misfit: Misfit, min_amplitude: float) -> None:
        self._misfit, self._min_amplitude = misfit, min_amplitude
        self._members: dict[int, _Member] = {}

    def collect(self, outcome: Outcome, _: Samples, observed: Placed, weight: float) -> None:
        step = conditioner(self._misfit, observed, outcome.dt)
        self._members[id(outcome)] = _Member(outcome, step, weight)

    def measure(self, results: list[tuple[Outcome, Trace]]) -> None:
        shots: dict[str, list[tuple[Outcome, Trace]]] = {}
        for outcome, trace in results:
            code = outcome.name if outcome.name.count(".") == 3 else trace.stats.channel
            shots.setdefault(code[-1:], []).append((outcome, trace))
        for shot in shots.values():
            self._measure(shot)
        self._found = {outcome.name: outcome for outcome, _ in results}

    def deliver(self, outcome: Outcome, predicted: Samples, observed: Placed, _: float) -> None:
        found = self._found[outcome.name]
        outcome.value, outcome.source, outcome.status = found.value, found.source, found.status
        conclude(outcome, predicted, observed)

    def _measure(self, shot: list[tuple[Outcome, Trace]]) -> None:
        rows = {i: self._members[id(o)] for i, (o, _) in enumerate(shot) if id(o) in self._members}
        if not rows:
            return
        first, start = (both := shot[min(rows)])[0], both[1].stats.starttime
        for outcome, trace in (shot[i] for i in rows):
            same = outcome.dt == first.dt and len(outcome.source) == len(first.source)
            if not same or abs(trace.stats.starttime - start) > 0.01 * first.dt:
                raise ValueError(
                    f"{outcome.name}: a misfit that couples traces needs the times of {first.name}"
                )

        # A trace that is left out keeps its index.
        pair: Samples = np.zeros((2, len(shot), len(first.source)))
        weights = np.zeros(len(shot))
        for i, member in rows.items():
            pair[0, i], pair[1, i] = member.outcome.predicted, member.outcome.observed
            weights[i] = member.weight
        misfit, band, mutes = self._misfit, None, None
        if any(member.outcome.windows != first.windows for member in rows.values()):
            # Each trace's own window is then a mute, which has to come after the band-pass.
            if isinstance(misfit, Bandpassed) and (band := outer_band(misfit)):
                misfit, pair = misfit.misfit, band.applied(pair, first.dt)
            mutes = np.ones_like(pair[0])
            for i, member in rows.items():
                if len(windows := member.outcome.windows) != 1 or isinstance(misfit, WeightedSum):
                    needs = "the same windows, or one each and no sum"
                    raise ValueError(f"{member.outcome.name}: coupled traces need {needs}")
                mutes[i] = windows[0].applied(mutes[i], first.dt)
                weights[i] *= windows[0].weight
        elif first.windows:
            misfit = windowed(misfit, first.windows)
        options: Any = {"window": mutes, "weights": weights, "min_amplitude": self._min_amplitude}
        found = misfit.measure(pair[0], pair[1], first.dt, **options)

        for i, member in rows.items():
            steps = member.conditioner.then(band) if band else member.conditioner
            member.outcome.source += steps.transposed(found.adjoint_source[i], first.dt)
            member.outcome.value = float(found.trace_values[i])
            member.outcome.status = status_of(found.skipped[i], found.unconverged[i])
