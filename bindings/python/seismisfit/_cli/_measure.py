"""`seismisfit measure`, from its arguments to its files."""

import argparse
from collections import Counter
from typing import Any

from obspy.geodetics import gps2dist_azimuth

from .. import _native
from .._files import Staging
from .._misfit import Misfit, Window
from .._parse import parsed
from .._text import parse_number
from ..obspy._formats import Stations
from ..obspy._headers import Unfit
from ..obspy._picture import draw
from ..obspy._processing import Outcome
from ..obspy._survey import Survey
from ..obspy._windows import fits, read_windows, selection_for, write_table
from . import _adjoint, _report
from ._inputs import Inputs, traces_in
from ._progress import say, tracked

_PICTURES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")


def run(given: argparse.Namespace) -> None:
    band = given.band and {k: f for k, f in zip(("low", "high"), given.band, strict=True) if f}
    misfit = _misfit(given, band)
    windows, selection = _windows(given, misfit)
    if given.plot and given.plot.suffix.lower() not in _PICTURES:
        raise ValueError(f"--plot is {given.plot}, but must end in one of {', '.join(_PICTURES)}")

    with Staging() as staging:
        table = staging.path(given.out / "misfits.csv")
        picture = given.plot and staging.path(given.plot)
        inputs = Inputs.read(given)
        stations = _adjoint.find_stations(given, inputs)
        survey = Survey(
            misfit,
            traces_in(inputs.synthetic),
            traces_in(inputs.observed),
            windows,
            min_amplitude=given.min_amplitude,
            rotate=_back_azimuths(given.source, stations) if given.source else given.rotate,
            skipped=(Unfit,),
            selection=selection,
        )
        for trace in traces_in([contents for contents in inputs.synthetic if contents.is_gather]):
            survey.names[id(trace)] = trace.stats.station
        survey.check_ids(given.windows, windows)
        results = list(tracked(survey, len(survey.predicted), "measuring trace"))
        outcomes = [outcome for outcome, _ in results]
        _summarize(outcomes, len(survey.unused()))

        total = sum(outcome.value for outcome in outcomes)
        _adjoint.write(given, inputs, [source for _, source in results], stations, staging)
        _report.write_table(table, outcomes)
        # A table that was read may be this very file, with its owner's comments.
        if selection is not None:
            chosen = {outcome.name: outcome.windows for outcome in outcomes}
            found = {outcome.name: fits(outcome) for outcome in outcomes}
            write_table(staging.path(given.out / "windows.csv"), chosen, found)
        if picture:
            draw(outcomes, f"{given.misfit}: {total:.6g}").savefig(picture)
    say(f"wrote {len(staging.targets)} files; the table is {given.out / 'misfits.csv'}")
    print(repr(total))


def _misfit(given: argparse.Namespace, band: dict[str, float] | None) -> Misfit:
    try:
        misfit = parsed(given.misfit)
    except ValueError as error:
        raise ValueError(f"--misfit: {error}") from None
    if given.onset_gain:
        misfit = misfit.onset_gained(*given.onset_gain)
    if given.normalize:
        misfit = misfit.normalized()
    try:
        return misfit if band is None else misfit.bandpassed(band.get("low"), band.get("high"))
    except ValueError as error:
        raise ValueError(f"--band: {error}") from None


def _windows(given: argparse.Namespace, misfit: Misfit) -> tuple[Any, dict[str, float] | None]:
    """The windows, or else the options by which to choose them."""
    if given.window and given.windows:
        raise ValueError("give --window or --windows, and not both")
    if given.windows != "auto":
        if given.select is not None:
            raise ValueError("--select needs --windows auto")
        listed = given.window and [Window(*window) for window in given.window]
        return listed if given.windows is None else read_windows(given.windows), None
    options: dict[str, Any] = {}
    for word in (given.select or "").replace(",", " ").split():
        name, _, text = word.partition("=")
        if name in options or (number := parse_number(text)) is None:
            raise ValueError(f"--select: expected each option once, as option=number, not {word!r}")
        options[name] = number
    try:
        return None, _native.validated("selection", selection_for(misfit, options))
    except ValueError as error:
        raise ValueError(f"--select: {error}") from None


def _back_azimuths(source: list[float], stations: Stations | None) -> dict[str, float]:
    if stations is None:
        raise ValueError("--source needs the stations' latitudes and longitudes; give --stations")
    return {
        ".".join(codes): gps2dist_azimuth(*source, *map(parse_number, line.split()[2:4]))[2]
        for codes, line in stations.items()
    }


def _summarize(outcomes: list[Outcome], unused: int) -> None:
    counts = Counter(map(_report.status_of, outcomes))
    notable = [outcome for outcome in outcomes if outcome.reasons]
    for outcome in notable[:5]:
        say(f"{outcome.name} is {_report.status_of(outcome)}: {'; '.join(outcome.reasons)}")
    if counts["skipped"] == len(outcomes):
        raise ValueError("no trace could be measured, so nothing was written")
    found = ", ".join(f"{count} {status}" for status, count in sorted(counts.items()))
    say(f"traces: {found}" + (f"; {unused} observed had no synthetic" if unused else ""))
