"""`seismisfit measure`, from its arguments to its files."""

import argparse
import itertools
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np

from .._arrays import Samples
from .._files import Staging
from .._specfem.stations import coordinates_of
from .._traces.gathers import describe
from .._traces.record import Record
from .._traces.survey import Plan, Survey
from ..files._arrays import Npy
from ..files._matching import NONE, Paired, paired
from ..files._segy import Segy
from ..files._shots import Shot
from . import _leftovers
from ._adjoint import LikeItsOwn, Specfem
from ._checks import require_finite
from ._events import common_folder, events_of
from ._inputs import Inputs
from ._plan import Planner
from ._progress import limited, say, tracked
from ._report import TABLE, Report
from ._sides import su_headers

# Traces that do not depend on each other are measured so many samples at a time.
_SAMPLES_AT_ONCE = 2**17


def run(given: argparse.Namespace, before_commit: Callable[[], None]) -> None:
    given.out = given.out or (None if given.value_only else Path("SEM"))
    planner, events = Planner(given), events_of(given)
    folder = given.out and common_folder(given.out)
    with Staging() as staging, ExitStack() as stack:
        report, read = Report(given, folder, "" not in events, staging, stack), []
        for name, event in events.items():
            plan = planner.plan_for(name, event)
            report.begin(name, event)
            inputs = Inputs.read(event)
            report.end(_Event(event, inputs, plan, planner, report, staging).measure())
            read += [file.path for file in inputs.synthetic.files + inputs.observed.files]
            del inputs
        planner.check_ids()
        report.finish()
        for each in {folder, *(event.out for event in events.values())} if folder else ():
            _leftovers.settle(each, staging, read + planner.tables, given.clean)
        before_commit()
    if folder:
        say(f"wrote {len(staging)} files; the table is {folder / TABLE}")
    print(repr(report.total.value))


class _Event:
    """Measures the traces with codes together, and the gathers a shot at a time."""

    def __init__(
        self,
        given: argparse.Namespace,
        inputs: Inputs,
        plan: Plan,
        planner: Planner,
        report: Report,
        staging: Staging,
    ) -> None:
        self._given, self._inputs, self._plan = given, inputs, plan
        self._planner, self._report, self._staging = planner, report, staging
        # Whether a trace's neighbours and their places matter.
        self._is_whole = plan.misfit.couples_traces or plan.weights == "density" or given.section

    def measure(self) -> int:
        """Returns the number of observed traces that had no synthetic."""
        inputs, given = self._inputs, self._given
        ours, theirs = inputs.synthetic.gathers, inputs.observed.gathers
        shots = paired(ours, theirs, given.pair_by, limited()) if ours else []
        for shot in shots:
            _require_same_shape(shot)
        unused = sum(len(gather.headers) for gather in theirs)
        unused -= sum(int(np.count_nonzero(shot.rows != NONE)) for shot in shots)

        found, strays = list[Record](), len(inputs.observed.coded_records())
        if inputs.synthetic.coded or inputs.for_specfem:
            specfem = Specfem(given, inputs)
            if inputs.synthetic.coded:
                found, strays = self._coded(specfem.solver)
            found += self._of_specfem(
                [it for it in shots if it.synthetic.gather in inputs.for_specfem]
            )
            if not given.value_only:
                specfem.write(found, self._staging, given.out)
        self._gathers([it for it in shots if it.synthetic.gather not in inputs.for_specfem])
        return unused + strays

    def _run(self, survey: Survey, shot: str = "") -> list[Samples]:
        self._planner.meet(survey)
        outcomes, sources = survey.run()
        self._report.add(outcomes, shot)
        return sources

    def _coded(self, solver: str) -> tuple[list[Record], int]:
        inputs, plan = self._inputs, self._plan
        predicted, observed = inputs.synthetic.coded_records(), inputs.observed.coded_records()
        inputs.run.locate(predicted, solver, self._given.source)
        if azimuths := self._back_azimuths(predicted + observed, solver):
            plan = replace(plan, rotate=azimuths)
        survey = Survey(plan, predicted, observed)
        self._planner.meet(survey)
        parts = [predicted] if self._is_whole else list(survey.parts(_SAMPLES_AT_ONCE))
        for part in tracked(parts, len(parts), "measuring part"):
            outcomes, sources = survey.run(part)
            self._report.add(outcomes)
            # The synthetics are done with, so their records and their memory take the sources.
            for record, source in zip(part, sources, strict=True):
                record.data = record.data.astype(source.dtype, copy=not record.data.flags.writeable)
                record.data[:], record.back_azimuth = source, survey.back_azimuth(record)
        return predicted, len(survey.unused())

    def _back_azimuths(self, records: list[Record], solver: str) -> dict[str, float]:
        run, epicentre = self._inputs.run, self._given.source
        is_lacking = self._given.rotate and all(it.back_azimuth is None for it in records)
        if not epicentre and is_lacking and run.is_geographic(solver) and (source := run.source()):
            say(f"the epicentre is that of {source.path}")
            epicentre = source.coordinates
        if not epicentre:
            return {}
        from obspy.geodetics import gps2dist_azimuth

        places = {(it.network, it.station): it.place.degrees for it in records if it.place}
        places |= {codes: coordinates_of(line) for codes, line in (run.stations or {}).items()}
        if not places:
            raise ValueError(
                "--source needs the stations' latitudes and longitudes; give --stations"
            )
        return {".".join(k): gps2dist_azimuth(*epicentre, *at)[2] for k, at in places.items() if at}

    def _records(self, shot: Paired) -> tuple[list[Record], list[Record | None]]:
        (gather, rows), inputs = (shot.synthetic.gather, shot.synthetic.rows), self._inputs
        predicted = inputs.synthetic.records(gather, rows)
        require_finite(gather.file, predicted, rows.tolist())
        is_met, headers = shot.rows != NONE, shot.synthetic.headers
        partners: list[Record | None] = [None] * len(rows)
        if shot.observed and is_met.any():
            observed = inputs.observed.records(shot.observed, shot.rows[is_met])
            for at, record in zip(np.flatnonzero(is_met).tolist(), observed, strict=True):
                partners[at] = record
            if is_met.all() and not (headers["receiver"].any() or headers["offset"].any()):
                headers = shot.observed.headers[shot.rows]
        if self._is_whole:
            describe(predicted, headers, 0)
        return predicted, partners

    def _of_specfem(self, shots: list[Paired]) -> list[Record]:
        """The solver's files are the components of one shot, and its processes' parts of them."""
        predicted, partners, places = list[Record](), list[Record | None](), []
        for order, (gather, own) in enumerate(
            itertools.groupby(shots, lambda it: it.synthetic.gather)
        ):
            headers = su_headers(gather) if isinstance(gather, Segy) else []
            for shot in own:
                ours, theirs = self._records(shot)
                for record, row in zip(ours, shot.synthetic.rows.tolist(), strict=True):
                    record.su_header = headers[row]
                    places.append((order, row))
                predicted, partners = predicted + ours, partners + theirs
        sources = self._run(Survey(self._plan, predicted, [], partners)) if shots else []
        for record, source in zip(predicted, sources, strict=True):
            record.data = source
        return [predicted[at] for at in sorted(range(len(places)), key=places.__getitem__)]

    def _gathers(self, shots: list[Paired]) -> None:
        given, plan = self._given, self._plan
        parts = shots if self._is_whole else [part for shot in shots for part in _in_parts(shot)]
        progress = tracked(parts, len(parts), "measuring shot")
        for gather, own in itertools.groupby(progress, lambda it: it.synthetic.gather):
            with ExitStack() as stack:
                writer = None
                if not given.value_only:
                    writer = LikeItsOwn(gather, given, self._staging, self._inputs.origin)
                    stack.callback(writer.close)
                for shot in own:
                    predicted, partners = self._records(shot)
                    sources = self._run(Survey(plan, predicted, [], partners), str(shot.synthetic))
                    if writer:
                        writer.put(shot.synthetic.rows, predicted, sources)


def _require_same_shape(shot: Paired) -> None:
    arrays = [it for it in (shot.synthetic.gather, shot.observed) if isinstance(it, Npy)]
    shapes = {tuple(side for side in array.shape if side > 1) for array in arrays}
    if len(shapes) > 1 and len({len(array.headers) for array in arrays}) == 1:
        raise ValueError(f"{arrays[0].file.path} and {arrays[1].file.path} differ in shape")


def _in_parts(shot: Paired) -> list[Paired]:
    gather, rows = shot.synthetic.gather, shot.synthetic.rows
    size = max(_SAMPLES_AT_ONCE // int(gather.headers["samples"][rows[0]]), 1)
    parts = (slice(first, first + size) for first in range(0, len(rows), size))
    return [Paired(Shot(gather, rows[part]), shot.observed, shot.rows[part]) for part in parts]
