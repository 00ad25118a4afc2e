"""Measuring pairs of traces that are on the same times."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import cast

import numpy as np
from numpy.typing import NDArray

from .._arrays import Samples
from .._catalog import Detrend
from .._misfit import Misfit, WeightedSum, Window
from .._operator import Operator
from .placing import Placed, batches
from .record import Place
from .spans import misses
from .wrappers import is_windowed, lowest_frequency, outer_band, own_windows, polarity_probe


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
    # The component as it was measured, and the distance from the source if that is known.
    component: str = ""
    distance: float | None = None


@dataclass(eq=False, slots=True)
class Pair:
    """A trace that is ready to be measured. Its outcome has the misfit, with its windows."""

    outcome: Outcome
    predicted: Samples
    observed: Placed
    weight: float
    # The nanoseconds of the first sample, and the seconds from that to the first arrival.
    start: int
    arrival: float
    place: Place | None


class Batch:
    """Pairs with the same misfit and times, as the rows of two arrays."""

    def __init__(self, pairs: list[Pair]) -> None:
        self.pairs, self.outcomes = pairs, [pair.outcome for pair in pairs]
        self.misfit, self.dt = cast(Misfit, pairs[0].outcome.misfit), pairs[0].outcome.dt
        self.predicted = np.array([pair.predicted for pair in pairs])
        self.observed = np.array([pair.observed.data for pair in pairs])
        self.covered = pairs[0].observed.covered

    def conditioned(self, misfit: Misfit) -> tuple[Operator | None, Samples, Samples]:
        return _conditioned(misfit, self.predicted, self.observed, self.covered, self.dt)

    def condition(self, misfit: Misfit) -> tuple[Operator | None, Samples, Samples]:
        """As `conditioned`, and it gives each outcome its two traces."""
        step, predicted, observed = self.conditioned(misfit)
        for outcome, ours, theirs in zip(self.outcomes, predicted, observed, strict=True):
            outcome.predicted, outcome.observed = ours, theirs
        return step, predicted, observed


def alike(pairs: Iterable[Pair]) -> Iterator[list[Pair]]:
    def key(pair: Pair) -> tuple[object, ...]:
        types = pair.predicted.dtype, pair.observed.data.dtype
        return id(pair.outcome.misfit), pair.outcome.dt, pair.observed.covered, types

    return batches((pair, key(pair), len(pair.predicted)) for pair in pairs)


def _conditioned(
    misfit: Misfit, predicted: Samples, observed: Samples, covered: tuple[int, int], dt: float
) -> tuple[Operator | None, Samples, Samples]:
    """Mutes what was not observed, and removes a line if the misfit's band has a lower corner."""
    (begin, end), step = covered, cast(Operator | None, None)
    if lowest := lowest_frequency(misfit):
        step = Detrend(min(1 / lowest, end * dt), first=begin, samples=end - begin)
    elif end - begin < predicted.shape[-1]:
        step = Window((begin - 0.5) * dt, (end - 0.5) * dt, taper=0.0)
    if step is None:
        return None, predicted, observed
    return step, step.applied(predicted, dt), step.applied(observed, dt)


def looks_flipped(
    misfit: Misfit, predicted: Samples, observed: Samples, covered: tuple[int, int], dt: float
) -> NDArray[np.bool_]:
    if predicted.shape[-1] < 16:
        return np.zeros(predicted.shape[:-1], bool)
    probe = polarity_probe(misfit)
    pair = [_as_single(it) for it in _conditioned(probe, predicted, observed, covered, dt)[1:]]
    return probe.measure(pair[0], pair[1], dt).unconverged


def _as_single(traces: Samples) -> Samples:
    """In float32, which is twice as fast, and at a size that it holds."""
    if traces.dtype == np.float32:
        return traces
    peaks = np.maximum(traces.max(axis=-1, keepdims=True), -traces.min(axis=-1, keepdims=True))
    return np.asarray(traces / np.where(peaks, peaks, 1), np.float32)


def in_band(outcome: Outcome) -> tuple[Samples, Samples]:
    """The predicted and the observed trace as the windows get them."""
    pair, band = np.array([outcome.predicted, outcome.observed]), outer_band(outcome.misfit)
    predicted, observed = band.applied(pair, outcome.dt) if band else pair
    return predicted, observed


def measure(batch: Batch, min_amplitude: float) -> None:
    """Fills in the outcomes, which come as those of skipped traces."""
    misfit, weights = batch.misfit, np.array([pair.weight for pair in batch.pairs], float)
    # A sum of filtered and unfiltered terms needs the line removed for the first kind alone.
    terms = [it for it in misfit.terms if it[0]] if isinstance(misfit, WeightedSum) else []
    if len({bool(lowest_frequency(term)) for _, term in terms}) < 2:
        terms = [(1.0, misfit)]
    values, sources = np.zeros(len(weights)), np.zeros_like(batch.predicted)
    skipped, unconverged = np.ones(len(weights), bool), np.zeros(len(weights), bool)
    for share, term in terms:
        step, *traces = batch.condition(term)
        one = term.measure(
            traces[0], traces[1], batch.dt, weights=share * weights, min_amplitude=min_amplitude
        )
        values += one.trace_values
        sources += step.transposed(one.adjoint_source, batch.dt) if step else one.adjoint_source
        skipped &= one.skipped
        unconverged |= one.unconverged
    statuses = map(status_of, skipped.tolist(), unconverged.tolist())
    found = zip(batch.outcomes, values.tolist(), sources, statuses, strict=True)
    for outcome, value, source, status in found:
        outcome.value, outcome.source, outcome.status = value, source, status
    conclude(batch)


def status_of(skipped: object, unconverged: object) -> str:
    return "skipped" if skipped else "unconverged" if unconverged else "measured"


def conclude(batch: Batch) -> None:
    """Gives the reasons for each status, and any to doubt the measurement."""
    misfit, length = batch.misfit, (batch.predicted.shape[1] - 1) * batch.dt
    missed = [fault for window in own_windows(misfit) if (fault := misses(window, length))]
    is_unseen = is_windowed(misfit) and len(missed) == len(list(own_windows(misfit)))
    alone = ", or it has no partner" if misfit.couples_traces else ""
    flipped = looks_flipped(misfit, batch.predicted, batch.observed, batch.covered, batch.dt)
    for pair, is_flipped in zip(batch.pairs, flipped.tolist(), strict=True):
        outcome = pair.outcome
        if is_unseen or outcome.status == "skipped":
            silent = f"a trace is silent or too faint, or nothing in the two matches{alone}"
            outcome.status, outcome.reasons = "skipped", [*missed] or [silent]
            outcome.is_doubtful = bool(missed)
            continue
        doubts = missed + pair.observed.doubts
        if pair.observed.stuck_at is not None:
            doubts.append("observed is all zeros")
        if is_flipped:
            doubts.append("the polarity looks flipped")
        outcome.reasons, outcome.is_doubtful = doubts, bool(doubts)
        if outcome.status == "unconverged" and not doubts:
            outcome.reasons = ["a search inside the misfit found no proper optimum"]
