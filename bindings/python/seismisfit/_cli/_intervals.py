"""Each file's sampling interval, from its headers, `--dt` and the solver's settings."""

import math

import numpy as np

from ..files._gather import Gather
from ..files._segy import Segy, is_specfems_interval
from ._progress import say
from ._readers import Contents
from ._run_folder import RunFolder
from ._sides import Side

# Headers hold whole microseconds.
_ROUNDING = 0.999e-6
# Times in text are rounded too.
_TEXT_TOLERANCE = 1e-3


def settle(
    synthetic: Side, observed: Side, dt: float | None, run: RunFolder, solvers: list[Gather]
) -> None:
    """`solvers` are the synthetic gathers that SPECFEM wrote.

    `dt` is for the files that need it. Only if there are none does it correct the others.
    """
    contents, gathers = synthetic.contents + observed.contents, synthetic.on_disk + observed.on_disk
    solvers = [*solvers, *(gather for gather in observed.on_disk if gather.file.solver)]
    is_needed = any(not it.records[0].dt for it in contents) or bool(solvers)
    is_needed |= any(not gather.headers["dt"].all() for gather in gathers)
    if dt and run.interval and run.par_file and any(f.is_specfems for f in synthetic.files):
        is_the_solvers = bool(solvers) or not is_needed
        if is_the_solvers and not math.isclose(dt, run.interval, rel_tol=_TEXT_TOLERANCE):
            raise run.par_file.contradiction("--dt", dt, f"has samples {run.interval:g} s apart")
    _of_specfem(solvers, synthetic, observed, run.interval or dt, run)
    for it in contents:
        is_needed |= _of_numbered_samples(it, dt, is_needed)
        for record in it.records:
            record.dt = record.dt or _needed(it.file.path, dt)
    headed = [gather for gather in gathers if gather not in solvers]
    for gather in headed:
        own = gather.headers["dt"]
        if not own.all():
            own[own == 0] = _needed(gather.file.path, dt)
        if dt and isinstance(gather, Segy):
            own[np.abs(own - dt) < _ROUNDING] = dt
    if dt and not is_needed:
        _correct(headed, contents, dt)


def _needed(path: object, dt: float | None) -> float:
    if dt is None:
        raise ValueError(f"{path}: it has no times; give its sampling interval with --dt")
    return dt


def _of_numbered_samples(contents: Contents, dt: float | None, is_needed: bool) -> bool:
    """Times of 0, 1, 2 and so on count the samples, if `dt` can be meant for them."""
    style = contents.series and contents.series.count_style
    if not dt or dt == 1 or not (style == "whole" or (style and not is_needed)):
        return False
    say(f"{contents.file.path}: its first column numbers the samples, which are --dt apart")
    contents.records[0].dt, contents.records[0].start = dt, 0
    return style == "whole"


def _of_specfem(
    solvers: list[Gather], synthetic: Side, observed: Side, known: float | None, run: RunFolder
) -> None:
    """Its header is rounded, and does not say in which unit."""
    written = {(it.headers["dt"][0], it.headers["samples"][0]) for it in solvers}
    # Data that are a renamed copy of another run's have the same header.
    copies = [
        gather
        for gather in observed.on_disk
        if gather.file.kind == "su" and gather not in solvers and known
        if (gather.headers["dt"][0], gather.headers["samples"][0]) in written
    ]
    solvers += copies
    for gather in solvers:
        path, said = gather.file.path, round(1e6 * gather.headers["dt"][0])
        if known and (not said or is_specfems_interval(said / 1e6, known)):
            gather.headers["dt"] = known
        elif known and gather in synthetic.gathers:
            origin = run.par_file.path if run.par_file and run.interval else "--dt"
            raise ValueError(f"{origin} gives {known:g} s, but {path} has an interval of {said}")
        elif not said or 32 <= said <= 100:
            raise ValueError(
                f"{path}: SPECFEM's interval of {said} may be in microseconds or in "
                "milliseconds; give it in seconds with --dt, or the run's --par-file"
            )
        elif gather is solvers[0]:
            say(f"{path}: its interval of {said} is taken for microseconds; if not, give --dt")


def _correct(gathers: list[Gather], contents: list[Contents], dt: float) -> None:
    """`dt` replaces the headers' interval, unless they can be right beside it."""
    others = [gather for gather in gathers if (gather.headers["dt"] != dt).any()]
    times = [it for it in contents if math.isclose(it.records[0].dt, dt, rel_tol=_TEXT_TOLERANCE)]
    if not (gathers or times):
        found = f"{contents[0].file.path} has samples {contents[0].records[0].dt:g} s apart"
        raise ValueError(f"--dt is {dt:g}, but {found}")
    if not others or any(it.series for it in contents):
        return
    counts = {int(gather.headers["samples"].max()) for gather in gathers}
    lengths = [(gather.headers["samples"] * gather.headers["dt"]).max() for gather in gathers]
    if len(others) < len(gathers) and np.ptp(lengths) < 0.01 * max(lengths):
        return
    said = {float(interval) for it in others for interval in np.unique(it.headers["dt"])} - {dt}
    found = f"{others[0].file.path} has an interval of {others[0].headers['dt'].max():g} s"
    if len(counts) > 1 and (len(said) > 1 or len(others) < len(gathers)):
        raise ValueError(f"--dt is {dt:g}, but {found}, and other files have another")
    say(f"warning: {found}, in whose place --dt {dt:g} is taken")
    for gather in others:
        gather.headers["dt"] = dt
