"""Both sides of a measurement, read and made comparable."""

import argparse
import math
import re
from dataclasses import dataclass

import numpy as np
from obspy import Trace, UTCDateTime

from ..obspy._headers import POTENTIAL, PRESSURE, sac
from ._names import File, find
from ._progress import tracked
from ._readers import EPOCH, Contents, Hints, read

# A start within this many seconds of the epoch is a time from the source, and not a date.
_UNDATED = 30 * 86400
_SAC_QUANTITIES = {7: "velocity", 8: "acceleration"}


@dataclass
class Inputs:
    synthetic: list[Contents]
    observed: list[Contents]
    # The date of time 0.
    origin: UTCDateTime

    @classmethod
    def read(cls, given: argparse.Namespace) -> "Inputs":
        if given.dt is not None and not 0 < given.dt < math.inf:
            raise ValueError(f"--dt is {given.dt}, but must be positive and finite")
        found = {side: find(getattr(given, side)) for side in ("synthetic", "observed")}
        overrides = not any(f.kind in ("npy", "text") for files in found.values() for f in files)
        sides = []
        for side, files in found.items():
            hints = Hints(
                given.dt, given.time_axis, getattr(given, f"{side}_tag"), f"--{side}-tag", overrides
            )
            files = _of_one_quantity(files, given.quantity, is_strict=side == "synthetic")
            sides.append(
                [read(file, hints) for file in tracked(files, len(files), f"reading {side} file")]
            )
        synthetic, observed = sides
        _check_synthetics(synthetic)
        for trace in traces_in(synthetic):
            if quantity := _SAC_QUANTITIES.get(sac(trace, "idep")):
                trace.stats.setdefault("quantity", quantity)
        _label_gathers(synthetic, observed)
        return cls(synthetic, observed, _common_origin(synthetic, observed, given.origin))


def traces_in(side: list[Contents]) -> list[Trace]:
    return [trace for contents in side for trace in contents.traces]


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


def _check_synthetics(synthetic: list[Contents]) -> None:
    """A fault here is the solver's, and skipping the trace would hide it."""
    kinds = {c.is_gather: c.file.path for c in synthetic if c.file.solver or not c.is_gather}
    if len(kinds) > 1:
        raise ValueError(f"{kinds[True]} and {kinds[False]} may be one run twice; choose by a glob")
    owners: dict[str, File] = {}
    for contents in synthetic:
        for index, trace in enumerate(contents.traces):
            if not (finite := np.isfinite(trace.data)).all():
                place = f"sample {finite.argmin()} of trace {index}"
                raise ValueError(f"{contents.file.path}: {place} is {trace.data[finite.argmin()]}")
            if trace.stats.station and trace.id in owners:
                places = f"{owners[trace.id].path} and {contents.file.path}"
                raise ValueError(f"{places} both hold {trace.id}; a synthetic must be one trace")
            owners[trace.id] = contents.file


def _label_gathers(synthetic: list[Contents], observed: list[Contents]) -> None:
    """Gives traces without codes a station, `FILE[INDEX]`, which is the same on both sides."""
    if len(synthetic) == len(observed) == 1 and (synthetic[0].is_gather or observed[0].is_gather):
        pairs = [(synthetic[0], observed[0])]
        if len(synthetic[0].traces) > 1 and synthetic[0].is_gather != observed[0].is_gather:
            raise ValueError(_only_one_has_codes(*pairs[0]))
    else:
        ours, theirs = ([c for c in side if c.is_gather] for side in (synthetic, observed))
        if bool(ours) != bool(theirs) and len(ours or theirs) == len(
            synthetic if ours else observed
        ):
            raise ValueError(_only_one_has_codes(synthetic[0], observed[0]))
        pairs = _paired_files(ours, theirs)

    for contents in synthetic:
        for index, trace in enumerate(contents.traces if contents.is_gather else []):
            file = contents.file
            trace.stats.station = file.path.name + (f"[{index}]" if contents.traces[1:] else "")
            is_scalar = file.letter in (PRESSURE, POTENTIAL)
            trace.stats.channel = (
                file.letter if is_scalar or not file.letter else "BX" + file.letter
            )
    for contents, partner in pairs:
        if len(contents.traces) != len(partner.traces):
            raise ValueError(
                f"{contents.file.path} has {len(contents.traces)} traces and {partner.file.path} "
                f"has {len(partner.traces)}, but without codes they can only be paired in order"
            )
        shapes = [c.template[:-1] for c in (contents, partner) if c.file.kind == "npy"]
        if len({tuple(side for side in shape if side > 1) for shape in shapes}) > 1:
            raise ValueError(f"{contents.file.path} and {partner.file.path} differ in shape")
        if "" not in (letters := {contents.file.letter, partner.file.letter}) and len(letters) > 1:
            raise ValueError(f"{contents.file.path} and {partner.file.path} differ in component")
        for trace, other in zip(contents.traces, partner.traces, strict=True):
            for code in ("network", "station", "location", "channel"):
                other.stats[code] = trace.stats[code]


def _only_one_has_codes(*sides: Contents) -> str:
    without, coded = sorted(sides, key=lambda contents: not contents.is_gather)
    return (
        f"{without.file.path} has no station codes and {coded.file.path} has, so they cannot be "
        "paired; name text files NET.STA.CHA.SUFFIX, or give both sides as gathers"
    )


def _paired_files(ours: list[Contents], theirs: list[Contents]) -> list[tuple[Contents, Contents]]:
    """By SPECFEM's names, by equal names, or by their numbers: `obs_7.su` and `syn_007.su`."""

    def by_name(file: File) -> object:
        return (file.letter, file.rank, file.quantity) if file.solver else file.path.stem.lower()

    def by_number(file: File) -> object:
        return by_name(file) if file.solver else tuple(map(int, re.findall(r"\d+", file.path.stem)))

    best: list[tuple[Contents, Contents]] = []
    for key in (by_name, by_number):
        mine, partners = ({key(c.file): c for c in side} for side in (ours, theirs))
        if (len(mine), len(partners)) == (len(ours), len(theirs)):
            best = max(best, [(mine[k], partners[k]) for k in mine if k in partners], key=len)
    if ours and theirs and not best:
        raise ValueError(
            f"files without codes, such as {ours[0].file.path} and {theirs[0].file.path}, are "
            "paired by their names or the numbers in them, and these do not match one to one"
        )
    return best


def _common_origin(
    synthetic: list[Contents], observed: list[Contents], given: str | None
) -> UTCDateTime:
    """Gives dates to the traces that count from the source, if others have dates."""
    dated: list[Contents] = []
    undated: list[Contents] = []
    for contents in synthetic + observed:
        is_dated = abs(contents.traces[0].stats.starttime - EPOCH) > _UNDATED
        (dated if is_dated else undated).append(contents)
    try:
        origins = (
            [c.origin for c in dated if c.origin is not None]
            if given is None
            else [UTCDateTime(given)]
        )
    except (TypeError, ValueError):
        raise ValueError(
            f"--origin is {given!r}, and not a date like 2021-03-04T05:06:07.8"
        ) from None
    for contents in undated:
        for trace in contents.traces if contents.origin is not None else []:
            trace.stats.starttime -= contents.origin - EPOCH
    if not dated:
        return EPOCH
    if undated and not origins:
        raise ValueError(
            f"{dated[0].file.path} has dates and {undated[0].file.path} has only times from the "
            "source; give the source's date with --origin"
        )
    for trace in traces_in(undated):
        trace.stats.starttime = UTCDateTime(ns=origins[0].ns + trace.stats.starttime.ns)
    return origins[0] if origins else synthetic[0].traces[0].stats.starttime
