"""Taking predicted traces through pairing, placing and rotation to their measurement."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from .. import _arrays
from .._arrays import Samples
from .._catalog import DoubleDifference
from .._misfit import Misfit, Window
from .._operator import Operator
from . import rotation
from .coupling import Shot, measure_shot
from .pairing import Given, Partners, Unpaired
from .placing import Placed, Request, Span, place, place_all
from .processing import Batch, Outcome, Pair, alike, looks_flipped, measure
from .record import Record, Unfit
from .spans import windows_on
from .weights import by_density, keys_of
from .windows import first_arrivals, select
from .wrappers import innermost, is_windowed, own_windows, windowed


@dataclass(frozen=True)
class Plan:
    """How traces are to be measured. The fields are the arguments of `obspy.measure`."""

    misfit: Misfit
    windows: Any = None
    # The options of `select_windows`, if the windows are to be chosen.
    selection: Mapping[str, float] | None = None
    from_arrival: bool = False
    weights: Mapping[str, float] | Literal["density"] = field(default_factory=dict)
    min_amplitude: float = 0.0
    rotate: bool | Mapping[str, float] = False
    pair_distance: float | None = None
    # The kinds of `Unfit` that skip a trace. Any other is an error.
    skipped: tuple[type[Unfit], ...] = ()

    def __post_init__(self) -> None:
        is_shared = self.windows is not None and not isinstance(self.windows, Mapping)
        if self.from_arrival and not (is_shared or self.selection is not None):
            raise ValueError(
                "times from the first arrival need automatic windows, or the same for all traces"
            )
        if self.pair_distance is not None:
            if not 0 < _arrays.number("pair_distance", self.pair_distance) <= math.inf:
                raise ValueError(f"the pairs' distance is {self.pair_distance}, and not positive")
            if not any(isinstance(it, DoubleDifference) for it in innermost(self.misfit)):
                raise ValueError("pairs by distance need the misfit double_difference")


class _Task(NamedTuple):
    """What is measured of a trace: the misfit with its windows, and what that sees."""

    windows: list[Window]
    misfit: Misfit
    spans: tuple[Span, ...]
    # The windows as they were given. Tasks are looked up by their `id`, which this keeps theirs.
    given: object


class Survey:
    """The measurement of `predicted` traces, by their codes or against the `partners` given."""

    def __init__(
        self,
        plan: Plan,
        predicted: list[Record],
        observed: list[Record],
        partners: Sequence[Record | None] | None = None,
    ) -> None:
        self._plan, self._predicted, self._observed = plan, predicted, observed
        self._partners = (
            Partners(predicted, observed) if partners is None else Given(predicted, partners)
        )
        self._given = plan.rotate if isinstance(plan.rotate, Mapping) else None
        self._is_rotated = plan.rotate is not False and partners is None
        self._horizontals = rotation.horizontal_pairs(predicted) if self._is_rotated else {}
        self._arrivals = first_arrivals(predicted) if plan.from_arrival else {}
        self._tasks: dict[object, _Task] = {}
        # The observed traces of each predicted one.
        self._met: dict[Record, list[Record]] = {}

    def ids(self) -> set[str]:
        """What a trace's windows may go by."""
        ids = {trace.name or trace.id for trace in self._predicted}
        ids |= {trace.id for trace in self._observed}
        stations = {pair[0].station for pair in self._horizontals.values()}
        for trace in self._predicted + self._observed:
            if trace.station in stations and trace.component in set("NE12RT"):
                ids.discard(trace.id)
                ids |= {trace.id[:-1] + letter for letter in "RT"}
        return ids

    def stations(self) -> set[str]:
        """What else a trace's weight may go by."""
        return {key for trace in self._predicted + self._observed for key in keys_of(trace)}

    def unused(self) -> list[Record]:
        """The observed traces that were nobody's partner."""
        used = {piece for pieces in self._met.values() for piece in pieces}
        return [trace for trace in self._observed if trace not in used]

    def back_azimuth(self, trace: Record) -> float | None:
        return rotation.back_azimuth([trace, *self._met.get(trace, [])], self._given)

    def parts(self, samples: int) -> Iterator[list[Record]]:
        """The predicted traces, so many samples at a time, with no pair of horizontals cut."""
        part, size, halves = list[Record](), 0, set[Record]()
        for trace in self._predicted:
            part.append(trace)
            size += len(trace.data)
            if trace in self._horizontals:
                halves ^= {self._horizontals[trace][0]}
            if size >= samples and not halves:
                yield part
                part, size = [], 0
        yield from [part] * bool(part)

    def run(self, part: list[Record] | None = None) -> tuple[list[Outcome], list[Samples]]:
        """Each predicted trace's outcome, and its adjoint source on its own component."""
        plan = self._plan
        self._pairs: list[Pair] = []
        outcomes = {trace: _blank(trace) for trace in part or self._predicted}
        self._place_singles({t: it for t, it in outcomes.items() if t not in self._horizontals})
        both = [pair for t in outcomes if (pair := self._horizontals.get(t)) and t is pair[0]]
        turns = [self._place_rotated(pair, [outcomes[half] for half in pair]) for pair in both]

        if plan.selection is not None:
            self._in_batches(self._select)
            self._pairs = [pair for pair in self._pairs if pair.outcome.windows]
        if plan.weights == "density" or plan.misfit.couples_traces:
            shots = self._shots(outcomes)
        for shot in shots if plan.weights == "density" else ():
            by_density(list(filter(None, shot)))
        if plan.misfit.couples_traces:
            for shot in shots:
                measure_shot(shot, plan.misfit, plan.min_amplitude, plan.pair_distance)
        else:
            self._in_batches(lambda batch: measure(batch, plan.min_amplitude))

        sources = {trace: outcome.source for trace, outcome in outcomes.items()}
        for pair, turn in zip(both, turns, strict=True):
            back = turn.transposed(np.array([sources[half] for half in pair]), 1.0)
            sources.update(zip(pair, back, strict=True))
        return list(outcomes.values()), list(sources.values())

    def _place_singles(self, outcomes: dict[Record, Outcome]) -> None:
        requests, weights = [], []
        for trace, outcome in outcomes.items():
            try:
                pieces = self._met[trace] = self._partners.of(trace)
                if trace.is_dead or pieces[0].is_dead:
                    side = "predicted" if trace.is_dead else "observed"
                    outcome.reasons = [f"the header of {side} marks it as dead, or as auxiliary"]
                elif task := self._task(outcome, trace, pieces[0], pieces[0].id):
                    requests.append(Request(pieces, trace, task[0]))
                    weights.append(task[1])
            except ValueError as error:
                self._report([outcome], error)
        for (pieces, trace, _), weight, placed in zip(
            requests, weights, place_all(requests), strict=True
        ):
            try:
                if isinstance(placed, Unfit):
                    raise placed
                if self._is_rotated and trace.component in set("NEXY12"):
                    placed.doubts.append("it was not rotated, which takes N and E, or 1 and 2")
                predicted = _arrays.samples("predicted", trace.data)
                self._admit(outcomes[trace], trace, pieces[0], predicted, placed, weight)
            except ValueError as error:
                self._report([outcomes[trace]], error)

    def _place_rotated(self, pair: list[Record], outcomes: list[Outcome]) -> Operator:
        """Returns what took the predicted pair to R and T."""
        rotation.require_same_times(pair)
        for outcome, letter in zip(outcomes, "RT", strict=True):
            outcome.name, outcome.component = pair[0].id[:-1] + letter, letter
        ours = rotation.UNTURNED
        with self._reporting(outcomes):
            halves = self._horizontal_partners(pair[0])
            partners = [pieces[0] for pieces in halves]
            self._met |= {half: [*partners, *halves[0], *halves[1]] for half in pair}
            baz = rotation.back_azimuth(pair + partners, self._given)
            ours, theirs = (rotation.to_radial(side, baz) for side in (pair, partners))
            predicted = np.array([_arrays.samples("predicted", trace.data) for trace in pair])
            for row, outcome in enumerate(outcomes):
                with self._reporting([outcome]):
                    name = partners[0].id[:-1] + outcome.component
                    if not (task := self._task(outcome, pair[0], partners[0], name)):
                        continue
                    radial = ours.applied(predicted, outcome.dt)
                    if partners[0].component == "R":
                        mixed = place(Request(halves[row], pair[0], task[0]))
                    else:
                        parts = [place(Request(half, pair[0], task[0])) for half in halves]
                        recorded = theirs.replace(inverse=True).applied(radial, outcome.dt)
                        _doubt_polarity(outcome, recorded, parts, partners)
                        mixed = _mixed(parts, theirs, row)
                    self._admit(outcome, pair[0], partners[0], radial[row], mixed, task[1])
        return ours

    def _horizontal_partners(self, trace: Record) -> list[list[Record]]:
        faults = {}
        for letters in rotation.HORIZONTALS:
            try:
                return [self._partners.of(trace, letter) for letter in letters]
            except Unpaired as fault:
                faults[letters] = fault
        raise faults["NE"]

    def _task(
        self, outcome: Outcome, trace: Record, partner: Record, partners_id: str
    ) -> tuple[tuple[Span, ...], float] | None:
        """Gives `outcome` its misfit. Returns what that sees and the weight, or none to skip."""
        ids, spans, weights = (outcome.name, partners_id), self._plan.windows, self._plan.weights
        weight = 1.0
        if weights and not isinstance(weights, str):
            keys = (*ids, *keys_of(trace), *keys_of(partner))
            weight = next((weights[key] for key in keys if key in weights), 1.0)
        if spans is not None and isinstance(spans, Mapping):
            spans = next((spans[i] for i in ids if i in spans), ())
        arrival = self._arrivals.get(trace)
        key = (id(spans), trace.start, trace.dt, len(trace.data), arrival)
        if key not in self._tasks:
            self._tasks[key] = self._new_task(trace, spans, arrival)
        task = self._tasks[key]
        if weight == 0 or (spans is not None and not task.windows):
            outcome.reasons = ["its weight is 0" if weight == 0 else "it has no window"]
            return None
        outcome.windows, outcome.misfit = [*task.windows], task.misfit
        return task.spans, weight

    def _new_task(self, trace: Record, spans: Any, arrival: float | None) -> _Task:
        windows = [] if spans is None else windows_on(trace, spans, arrival)
        misfit = windowed(self._plan.misfit, windows) if windows else self._plan.misfit
        seen = windows or (own_windows(misfit) if is_windowed(misfit) else [])
        end = trace.length
        inside = [(max(w.start, 0), min(w.end, end)) for w in seen if w.end > 0 and w.start < end]
        return _Task(windows, misfit, tuple(inside) or ((0.0, end),), spans)

    def _admit(
        self,
        outcome: Outcome,
        trace: Record,
        partner: Record,
        predicted: Samples,
        observed: Placed,
        weight: float,
    ) -> None:
        # Zeros may be meant, as the data of a sensitivity kernel are.
        if observed.stuck_at or (observed.stuck_at == 0 and Unfit in self._plan.skipped):
            outcome.reasons = [f"observed is stuck at {observed.stuck_at:g}: the channel is dead"]
            outcome.is_doubtful = Unfit not in self._plan.skipped
            return
        outcome.distance = partner.distance if trace.distance is None else trace.distance
        arrival, where = self._arrivals.get(trace, 0.0), trace.place or partner.place
        self._pairs.append(Pair(outcome, predicted, observed, weight, trace.start, arrival, where))

    def _select(self, batch: Batch) -> None:
        batch.condition(self._plan.misfit)
        for pair in batch.pairs:
            outcome, arrival = pair.outcome, pair.arrival if self._plan.from_arrival else None
            outcome.windows = select(outcome, self._plan.selection or {}, arrival)
            if outcome.windows:
                outcome.misfit = windowed(self._plan.misfit, outcome.windows)
            else:
                outcome.reasons = ["no window meets the limits"]

    def _shots(self, outcomes: dict[Record, Outcome]) -> list[Shot]:
        pairs = {id(pair.outcome): pair for pair in self._pairs}
        shots: dict[object, Shot] = {}
        for trace, outcome in outcomes.items():
            shots.setdefault((trace.shot, outcome.component), []).append(pairs.get(id(outcome)))
        return list(shots.values())

    def _in_batches(self, work: Callable[[Batch], None]) -> None:
        for pairs in alike(self._pairs):
            try:
                work(Batch(pairs))
            except ValueError:
                # One at a time, the error finds the name of its trace.
                for pair in pairs:
                    with self._reporting([pair.outcome]):
                        work(Batch([pair]))

    @contextmanager
    def _reporting(self, outcomes: list[Outcome]) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            self._report(outcomes, error)

    def _report(self, outcomes: list[Outcome], error: ValueError) -> None:
        """Makes a fault the reason for skipping these traces, or else an error that names them."""
        if isinstance(error, self._plan.skipped):
            for outcome in outcomes:
                outcome.reasons = [error.reason]
            return
        if str(error).startswith(tuple(outcome.name for outcome in outcomes)):
            raise error
        # Observed gaps are bridged, so what an operator finds not to be finite is predicted.
        reason = str(error).replace("traces is", "predicted is")
        raise ValueError(f"{outcomes[0].name}: {reason}") from None


def _blank(trace: Record) -> Outcome:
    is_single = trace.data.dtype.type is np.float32
    source = np.zeros(len(trace.data), _arrays.SINGLE if is_single else _arrays.DOUBLE)
    return Outcome(trace.name or trace.id, trace.dt, source, component=trace.component)


def _doubt_polarity(
    outcome: Outcome, predicted: Samples, parts: list[Placed], sensors: list[Record]
) -> None:
    """One reversed sensor need not make R or T look reversed."""
    for own, part, sensor in zip(predicted, parts, sensors, strict=True):
        if outcome.misfit and looks_flipped(
            outcome.misfit, own, part.data, part.covered, outcome.dt
        ):
            part.doubts.append(f"the polarity of {sensor.id} looks flipped")


def _mixed(parts: list[Placed], turn: Operator, row: int) -> Placed:
    """One rotated component, where both parts were recorded. One dead one spoils it."""
    begin, end = max(part.covered[0] for part in parts), min(part.covered[1] for part in parts)
    if end <= begin:
        raise Unfit("the observed horizontal components have no time in common")
    return Placed(
        turn.applied(np.array([part.data for part in parts], float), 1.0)[row],
        (begin, end),
        list(dict.fromkeys(doubt for part in parts for doubt in part.doubts)),
        max((part.stuck_at for part in parts if part.stuck_at is not None), key=abs, default=None),
    )
