"""Measuring one pair of traces that are on the same times."""

from dataclasses import dataclass, field
from typing import cast

import numpy as np

from .._arrays import Samples
from .._catalog import Detrend
from .._misfit import Misfit, WeightedSum, Window
from .._operator import Operator
from ._placing import Placed
from ._spans import misses
from ._wrappers import is_windowed, lowest_frequency, outer_band, own_windows, polarity_probe


@dataclass
class Outcome:
    """What became of one trace. The arrays are on the predicted times."""

    name: str
    dt: float
    source: Samples
    value: float = 0.0
    status: str = "skipped"
    reasons: list[str] = field(default_factory=list)
    # Whether the reasons point to a fault in the data or the windows that nobody asked to skip.
    is_doubtful: bool = False
    windows: list[Window] = field(default_factory=list)
    # The misfit, and the traces as it gets them, once they are on the same times.
    misfit: Misfit | None = None
    predicted: Samples | None = None
    observed: Samples | None = None


def conditioner(misfit: Misfit, observed: Placed, dt: float) -> Operator:
    """Mutes what was not observed, and removes a line if the misfit's band has a lower corner."""
    begin, end = observed.covered.start, observed.covered.stop
    if lowest := lowest_frequency(misfit):
        return Detrend(min(1 / lowest, end * dt), first=begin, samples=end - begin)
    return Window((begin - 0.5) * dt, (end - 0.5) * dt, taper=0.0)


def looks_flipped(misfit: Misfit, predicted: Samples, observed: Placed, dt: float) -> bool:
    step = conditioner(probe := polarity_probe(misfit), observed, dt)
    pair = step.applied(predicted, dt), step.applied(observed.data, dt)
    return len(predicted) >= 16 and bool(probe.measure(*pair, dt).unconverged)


def in_band(outcome: Outcome) -> tuple[Samples, Samples]:
    """The predicted and the observed trace as the windows get them."""
    pair, band = np.array([outcome.predicted, outcome.observed]), outer_band(outcome.misfit)
    predicted, observed = band.applied(pair, outcome.dt) if band else pair
    return predicted, observed


def condition(outcome: Outcome, misfit: Misfit, predicted: Samples, observed: Placed) -> Operator:
    """Gives `outcome` the traces as `misfit` is to get them, and returns the step that did so."""
    step = conditioner(misfit, observed, outcome.dt)
    outcome.predicted = step.applied(predicted, outcome.dt)
    outcome.observed = step.applied(observed.data, outcome.dt)
    return step


def measure_pair(
    outcome: Outcome, predicted: Samples, observed: Placed, weight: float, min_amplitude: float
) -> None:
    """Fills in `outcome`, which comes with its misfit, and otherwise as that of a skipped trace."""
    misfit, statuses = cast(Misfit, outcome.misfit), []
    # A sum of filtered and unfiltered terms needs the line removed for the first kind alone.
    terms = [it for it in misfit.terms if it[0]] if isinstance(misfit, WeightedSum) else []
    if len({bool(lowest_frequency(term)) for _, term in terms}) < 2:
        terms = [(1.0, misfit)]
    for share, term in terms:
        step = condition(outcome, term, predicted, observed)
        pair = (cast(Samples, outcome.predicted), cast(Samples, outcome.observed), outcome.dt)
        one = term.measure(*pair, weights=share * weight, min_amplitude=min_amplitude)
        outcome.value += one.value
        outcome.source += step.transposed(one.adjoint_source, outcome.dt)
        statuses.append(status_of(one.skipped, one.unconverged))
    outcome.status = next((s for s in ("unconverged", "measured") if s in statuses), "skipped")
    conclude(outcome, predicted, observed)


def status_of(skipped: object, unconverged: object) -> str:
    return "skipped" if skipped else "unconverged" if unconverged else "measured"


def conclude(outcome: Outcome, predicted: Samples, observed: Placed) -> None:
    """Gives the reasons for a status, and any to doubt the measurement."""
    misfit, dt = cast(Misfit, outcome.misfit), outcome.dt
    length = (len(predicted) - 1) * dt
    doubts = [fault for window in own_windows(misfit) if (fault := misses(window, length))]
    if is_windowed(misfit) and len(doubts) == len(list(own_windows(misfit))):
        outcome.status = "skipped"
    if outcome.status == "skipped":
        alone = ", or it has no partner" if misfit.couples_traces else ""
        outcome.reasons = doubts or [
            f"a trace is silent or too faint, or nothing in the two matches{alone}"
        ]
        outcome.is_doubtful = bool(doubts)
        return
    doubts += observed.doubts
    if observed.stuck_at is not None:
        doubts.append("observed is all zeros")
    if looks_flipped(misfit, predicted, observed, dt):
        doubts.append("the polarity looks flipped")
    outcome.reasons, outcome.is_doubtful = doubts, bool(doubts)
    if outcome.status == "unconverged" and not doubts:
        outcome.reasons = ["a search inside the misfit found no proper optimum"]
