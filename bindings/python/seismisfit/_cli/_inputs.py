"""Both sides of one event's measurement, read and made comparable."""

import argparse
import math
from dataclasses import dataclass

import numpy as np

from ..files._arrays import Npy
from ..files._gather import Gather, blaming
from ..files._names import SHOT_KINDS, File, find
from ..files._survey import open_gather
from . import _checks, _intervals
from ._progress import limited, say, tracked
from ._readers import BINARY, Contents, read, read_binary
from ._run_folder import RunFolder, first_time
from ._sides import Side

# A start within this many nanoseconds of 1970 is a time from the source, and not a date.
_UNDATED = 30 * 86400 * 10**9


@dataclass
class Inputs:
    synthetic: Side
    observed: Side
    run: RunFolder
    # The synthetic gathers whose adjoint sources are for SPECFEM.
    for_specfem: list[Gather]
    # The nanoseconds of time 0.
    origin: int = 0

    @classmethod
    def read(cls, given: argparse.Namespace) -> "Inputs":
        if given.dt is not None and not 0 < given.dt < math.inf:
            raise ValueError(f"--dt is {given.dt}, but must be positive and finite")
        synthetic, observed = _side("synthetic", given), _side("observed", given)
        solvers = [
            g for g in synthetic.gathers if g.file.kind == "su" and (g.file.solver or given.solver)
        ]
        run = RunFolder(synthetic.files[0].path.parent)
        if solvers or synthetic.coded or any(file.kind in BINARY for file in synthetic.files):
            codes = {(record.network, record.station) for record in synthetic.coded_records()}
            run = RunFolder.find(run.folder, codes, given)
        _read_binaries(synthetic, observed, run, given)
        _intervals.settle(synthetic, observed, given.dt, run, solvers)
        _checks.require_one_run(synthetic)
        # Whoever gives the solver's step may have resampled its seismograms.
        _checks.require_full_length(synthetic, solvers, None if given.solver_dt else run)
        _checks.require_no_lost_sample(synthetic, observed)
        for contents in synthetic.contents:
            contents.records[0].quantity = contents.records[0].quantity or contents.quantity
        inputs = cls(synthetic, observed, run, solvers)
        inputs._find_origin(given.origin)
        inputs._match_kinds()
        return inputs

    def _find_origin(self, given: str | None) -> None:
        """Gives dates to the traces that count from the source, if others have dates."""
        sides = (self.synthetic, self.observed)
        contents = [it for side in sides for it in side.contents]
        dated = [it for it in contents if abs(it.records[0].start) > _UNDATED]
        undated = [it for it in contents if abs(it.records[0].start) <= _UNDATED]
        origins = [_parsed_date(given)] if given else [it.origin for it in dated if it.origin]
        lacking = [it.file for it in undated] + [g.file for side in sides for g in side.on_disk]
        if dated and lacking and not origins:
            if not ((source := self.run.source()) and source.time):
                raise ValueError(
                    f"{dated[0].file.path} has dates and {lacking[0].path} has only times from the "
                    "source; give the source's date with --origin"
                )
            say(f"time 0 is that of {source.path}")
            origins = [source.time]
        if dated:
            first = self.synthetic.contents[0].records[0].start if not origins else origins[0]
            self.origin = self.synthetic.origin = self.observed.origin = first
        for it in undated:
            for record in it.records:
                record.start += self.origin - (it.origin or 0)

    def _match_kinds(self) -> None:
        """One trace may meet one with codes, but otherwise both sides need them or neither."""
        synthetic, observed = self.synthetic, self.observed
        if (synthetic.gathers and observed.gathers) or (synthetic.coded and observed.coded):
            return
        without, coded = (synthetic, observed) if synthetic.gathers else (observed, synthetic)
        gather, records = without.gathers[0], coded.coded_records()
        if len(records) > 1 or len(without.gathers) > 1 or len(gather.headers) > 1:
            raise ValueError(
                f"{gather.file.path} has no station codes and {coded.coded[0].file.path} has, so "
                "they cannot be paired; name text files NET.STA.CHA.SUFFIX, or give both sides as "
                "gathers"
            )
        if without is synthetic:
            observed.hold(observed.coded[0])
            return
        (record,) = observed.records(gather, np.arange(1))
        for code in ("network", "station", "location", "channel"):
            setattr(record, code, getattr(records[0], code))
        self.observed = Side(observed.files, [Contents(gather.file, [record])])


def _side(name: str, given: argparse.Namespace) -> Side:
    files = find(getattr(given, name), say)
    files = _of_one_quantity(files, given.quantity, is_strict=name == "synthetic")
    side, remark, empty = Side(files), limited(), []
    for file in tracked(files, len(files), f"reading {name} file"):
        if file.kind in SHOT_KINDS:
            side.gathers.append(open_gather(file, given.descale, remark))
        elif file.kind == "npy":
            with blaming(file):
                side.gathers.append(Npy(file, given.time_axis))
        elif file.kind not in BINARY:
            contents = read(file, getattr(given, f"{name}_tag"), f"--{name}-tag")
            if not contents.records:
                empty.append(file)
                continue
            side.contents.append(contents)
            if not contents.has_codes:
                side.hold(contents)
    # An archive has files for channels that recorded nothing.
    if empty and (name == "synthetic" or len(empty) == len(files)):
        raise ValueError(f"{empty[0].path}: it has no samples")
    for file in empty:
        remark(f"{file.path}: not used, as it has no samples")
    return side


def _of_one_quantity(files: list[File], wanted: str | None, *, is_strict: bool) -> list[File]:
    """A solver can write displacement and velocity side by side, and only one may be measured."""
    if wanted and any(file.quantity == wanted for file in files):
        return [file for file in files if file.quantity in (wanted, None)]
    seen: dict[object, File] = {}
    for file in files if is_strict else []:
        if file.quantity and wanted:
            raise ValueError(
                f"{file.path}: its name says {file.quantity}, but --quantity is {wanted}"
            )
        other = seen.setdefault(file.codes or (file.letter, file.rank), file)
        if file.quantity and other.quantity not in (None, file.quantity):
            raise ValueError(
                f"{other.path} is {other.quantity} and {file.path} is {file.quantity}; choose one "
                "with --quantity"
            )
    return files


def _read_binaries(
    synthetic: Side, observed: Side, run: RunFolder, given: argparse.Namespace
) -> None:
    """Observed ones are of the synthetics' run, unless another's settings are beside them."""
    untimed: list[tuple[Contents, Side]] = []
    for side, other in ((synthetic, observed), (observed, synthetic)):
        files = [file for file in side.files if file.kind in BINARY]
        own = run
        if files and side is observed:
            flags = argparse.Namespace(stations=None, par_file=given.par_file and "none")
            own = RunFolder.find(files[0].path.parent, set(), flags)
            own = own if own.stations and own.par_file else run
        for file in files:
            side.contents.append(contents := read_binary(file, own))
            if (first := first_time(file.path.parent)) is None:
                untimed.append((contents, other))
            for record in contents.records:
                record.start = round(1e9 * (first or 0))
    for contents, other in untimed:
        like = next((it.records[0] for it in other.contents if it.file.is_specfems), None)
        if like is None or len(like.data) != len(contents.records[0].data):
            say(f"warning: {contents.file.path} has no times, and is taken to start at 0")
            continue
        for record in contents.records:
            record.start = like.start


def _parsed_date(text: str) -> int:
    from obspy import UTCDateTime

    try:
        return int(UTCDateTime(text).ns)
    except (TypeError, ValueError):
        raise ValueError(
            f"--origin is {text!r}, and not a date like 2021-03-04T05:06:07.8"
        ) from None
