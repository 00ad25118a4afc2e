"""Taking each predicted trace through pairing, placing and rotation to its measurement."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from obspy import Trace

from .. import _arrays
from .._arrays import Samples
from .._misfit import Misfit
from .._operator import Operator
from . import _rotation
from ._headers import Unfit, component, interval
from ._pairing import Partners, Unpaired, is_gather
from ._placing import Placed, Span, place
from ._processing import Outcome, condition, looks_flipped, measure_pair
from ._shots import Shots
from ._spans import windows_on
from ._windows import select
from ._wrappers import is_windowed, own_windows, windowed

_HEADER = ("network", "station", "location", "channel", "starttime", "delta", "quantity")


@dataclass
class Survey:
    """The arguments of `measure`. Iterating gives each predicted trace's outcome and source."""

    misfit: Misfit
    predicted: list[Trace]
    observed: list[Trace]
    windows: Any = None
    weights: Mapping[str, float] = field(default_factory=dict)
    min_amplitude: float = 0.0
    rotate: bool | Mapping[str, float] = False
    # The kinds of `Unfit` that skip a trace. Any other is an error.
    skipped: tuple[type[Unfit], ...] = ()
    in_order: bool = False
    # The options of `select_windows`, if the windows are to be chosen.
    selection: Mapping[str, float] | None = None

    def __post_init__(self) -> None:
        self.in_order |= is_gather(self.predicted) and not any(
            t.stats.station for t in self.observed
        )
        self._partners = Partners(self.predicted, self.observed, in_order=self.in_order)
        self._used: set[int] = set()
        self._given = self.rotate if isinstance(self.rotate, Mapping) else None
        self._is_rotated = self.rotate is not False and not self.in_order
        self._pairs = _rotation.horizontal_pairs(self.predicted) if self._is_rotated else {}
        is_numbered = self.in_order and len(self.predicted) > 1
        self.names = {
            id(t): f"trace {i}" if is_numbered else t.id for i, t in enumerate(self.predicted)
        }

    def ids(self) -> set[str]:
        """What a trace's windows or weight may go by."""
        ids = {*self.names.values(), *(trace.id for trace in self.observed)}
        stations = {pair[0].stats.station for pair in self._pairs.values()}
        for trace in self.predicted + self.observed:
            if trace.stats.station in stations and component(trace) in set("NE12RT"):
                ids.discard(trace.id)
                ids |= {trace.id[:-1] + letter for letter in "RT"}
        return ids

    def unused(self) -> list[Trace]:
        """The observed traces that have been nobody's partner so far."""
        return [trace for trace in self.observed if id(trace) not in self._used]

    def check_ids(self, name: str, by_id: object) -> None:
        """Refuses a mapping with a key that is no trace's."""
        known = self.ids()
        for key in by_id if isinstance(by_id, Mapping) else ():
            if key not in known:
                raise ValueError(
                    f"{name} has the key {key!r}, which is the id of no trace as measured"
                )

    def __iter__(self) -> Iterator[tuple[Outcome, Trace]]:
        self._measure_pair: Callable[[Outcome, Samples, Placed, float], None]
        if self.misfit.couples_traces:
            shots = Shots(self.misfit, self.min_amplitude)
            self._measure_pair = shots.collect
            shots.measure(list(self._each()))
            self._measure_pair = shots.deliver
        else:
            self._measure_pair = partial(measure_pair, min_amplitude=self.min_amplitude)
        return self._each()

    def _each(self) -> Iterator[tuple[Outcome, Trace]]:
        pairs = self._pairs
        waiting: dict[int, tuple[Outcome, Trace]] = {}
        for trace in self.predicted:
            if id(trace) not in pairs:
                yield self._single(trace)
                continue
            if id(trace) not in waiting:
                pair = pairs[id(trace)]
                waiting |= zip(map(id, pair), self._rotated(pair), strict=True)
            yield waiting.pop(id(trace))

    def _single(self, trace: Trace) -> tuple[Outcome, Trace]:
        outcome, pieces = self._blank(self.names[id(trace)], trace), []
        with self._reporting([outcome]):
            pieces = self._partners.of(trace)
            self._used |= set(map(id, pieces))
            if plan := self._plan(outcome, trace, pieces[0].id):
                misfit, spans, weight = plan
                predicted = _arrays.samples("predicted", trace.data)
                placed = place(pieces, trace, spans)
                if self._is_rotated and component(trace) in set("NEXY12"):
                    placed.doubts.append("it was not rotated, which takes N and E, or 1 and 2")
                self._measure(outcome, misfit, predicted, placed, weight)
        return outcome, self._source(trace, outcome.source, pieces)

    def _rotated(self, pair: list[Trace]) -> list[tuple[Outcome, Trace]]:
        _rotation.require_same_times(pair)
        outcomes = [self._blank(pair[0].id[:-1] + letter, pair[0]) for letter in "RT"]
        ours, partners = _rotation.UNTURNED, []
        with self._reporting(outcomes):
            halves = self._horizontal_partners(pair[0])
            partners = [pieces[0] for pieces in halves]
            self._used |= {id(piece) for pieces in halves for piece in pieces}
            baz = _rotation.back_azimuth(pair + partners, self._given)
            ours, theirs = (_rotation.to_radial(side, baz) for side in (pair, partners))
            predicted = np.array([_arrays.samples("predicted", trace.data) for trace in pair])
            for row, outcome in enumerate(outcomes):
                with self._reporting([outcome]):
                    if plan := self._plan(outcome, pair[0], partners[0].id[:-1] + outcome.name[-1]):
                        misfit, spans, weight = plan
                        radial = ours.applied(predicted, outcome.dt)
                        if component(partners[0]) == "R":
                            mixed = place(halves[row], pair[0], spans)
                        else:
                            parts = [place(half, pair[0], spans) for half in halves]
                            recorded = theirs.replace(inverse=True).applied(radial, outcome.dt)
                            # One reversed sensor need not make R or T look reversed.
                            for own, part, it in zip(recorded, parts, partners, strict=True):
                                if looks_flipped(misfit, own, part, outcome.dt):
                                    part.doubts.append(f"the polarity of {it.id} looks flipped")
                            mixed = _mixed(parts, theirs, row)
                        self._measure(outcome, misfit, radial[row], mixed, weight)
        sources = ours.transposed(np.array([outcome.source for outcome in outcomes]), 1.0)
        rows = zip(outcomes, pair, sources, strict=True)
        return [(outcome, self._source(trace, source, partners)) for outcome, trace, source in rows]

    def _horizontal_partners(self, trace: Trace) -> list[list[Trace]]:
        faults = {}
        for letters in _rotation.HORIZONTALS:
            try:
                return [self._partners.of(trace, letter) for letter in letters]
            except Unpaired as fault:
                faults[letters] = fault
        raise faults["NE"]

    def _plan(
        self, outcome: Outcome, trace: Trace, partner: str
    ) -> tuple[Misfit, list[Span], float] | None:
        """The misfit with its windows, what it sees, and the weight; or none, for a skip."""
        ids, spans = (outcome.name, partner), self.windows
        weight = next((self.weights[i] for i in ids if i in self.weights), 1.0)
        if isinstance(spans, Mapping):
            spans = next((spans[i] for i in ids if i in spans), [])
        windows = None if spans is None else windows_on(trace, spans)
        if weight == 0 or windows == []:
            outcome.reasons = ["its weight is 0" if weight == 0 else "it has no window"]
            return None
        outcome.windows = windows or []
        misfit = self.misfit if windows is None else windowed(self.misfit, windows)
        length = (trace.stats.npts - 1) * outcome.dt
        seen = windows or (own_windows(misfit) if is_windowed(misfit) else [])
        inside = [
            (max(w.start, 0), min(w.end, length)) for w in seen if w.end > 0 and w.start < length
        ]
        return misfit, inside or [(0.0, length)], weight

    def _measure(
        self, outcome: Outcome, misfit: Misfit, predicted: Samples, observed: Placed, weight: float
    ) -> None:
        # Zeros may be meant, as the data of a sensitivity kernel are.
        if observed.stuck_at or (observed.stuck_at == 0 and Unfit in self.skipped):
            outcome.reasons = [f"observed is stuck at {observed.stuck_at:g}: the channel is dead"]
            outcome.is_doubtful = Unfit not in self.skipped
            return
        outcome.misfit = misfit
        if self.selection is not None or misfit.couples_traces:
            condition(outcome, misfit, predicted, observed)
        if self.selection is not None:
            outcome.windows = select(outcome, self.selection)
            outcome.misfit = windowed(misfit, outcome.windows)
            if not outcome.windows:
                outcome.reasons = ["no window meets the limits"]
                return
        self._measure_pair(outcome, predicted, observed, weight)

    @staticmethod
    def _blank(name: str, trace: Trace) -> Outcome:
        dtype = np.float32 if trace.data.dtype.type is np.float32 else np.float64
        return Outcome(name, interval(trace), np.zeros(trace.stats.npts, dtype))

    def _source(self, trace: Trace, samples: Samples, partners: list[Trace]) -> Trace:
        header = {key: trace.stats[key] for key in _HEADER if key in trace.stats}
        if (dt := interval(trace)) != trace.stats.delta:
            header["delta"] = dt
        if (baz := _rotation.back_azimuth([trace, *partners], self._given)) is not None:
            header["back_azimuth"] = baz
        return Trace(samples, header)

    @contextmanager
    def _reporting(self, outcomes: list[Outcome]) -> Iterator[None]:
        """Makes a fault the reason for skipping these traces, or else an error that names them."""
        try:
            yield
        except self.skipped as fault:
            for outcome in outcomes:
                outcome.reasons = [fault.reason]
        except ValueError as error:
            if str(error).startswith(tuple(outcome.name for outcome in outcomes)):
                raise
            # Observed gaps are bridged, so what an operator finds not to be finite is predicted.
            reason = str(error).replace("traces is", "predicted is")
            raise ValueError(f"{outcomes[0].name}: {reason}") from None


def _mixed(parts: list[Placed], rotation: Operator, row: int) -> Placed:
    """One rotated component, where both parts were recorded. One dead one spoils it."""
    begin, end = max(part.covered.start for part in parts), min(part.covered.stop for part in parts)
    if end <= begin:
        raise Unfit("the observed horizontal components have no time in common")
    return Placed(
        rotation.applied(np.array([part.data for part in parts]), 1.0)[row],
        slice(begin, end),
        list(dict.fromkeys(doubt for part in parts for doubt in part.doubts)),
        max((part.stuck_at for part in parts if part.stuck_at is not None), key=abs, default=None),
    )
