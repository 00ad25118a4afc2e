"""The command line's flags."""

import argparse
from collections.abc import Callable
from pathlib import Path

from .. import _native
from .._specfem.layout import FORMATS
from .._specfem.sources import QUANTITIES, SOLVERS
from ..files._matching import KEYS

_INPUT = """a file, a folder or a quoted glob, of SAC, miniSEED, SEG-Y, Seismic Unix, SEG-2, ASDF, \
SPECFEM's seismograms or .npy"""
_DESCRIPTION = """Measures synthetics against data. It writes the solver's adjoint files and \
misfits.csv, and prints the total last. Times are seconds, and frequencies hertz. For many events, \
give two folders with a subfolder for each, or put {event} in the paths."""
_Add = Callable[..., object]


def parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "seismisfit",
        # An abbreviation that works today would stop a later flag from being added.
        allow_abbrev=False,
        description="Misfits and adjoint sources for full-waveform inversion.",
    )
    parser.add_argument("--version", action="version", version=f"seismisfit {_native.VERSION}")
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("list", help="list the misfits and their options")
    measure = commands.add_parser(
        "measure",
        allow_abbrev=False,
        help="measure synthetics against data, and write the adjoint files",
        description=_DESCRIPTION,
    )
    measure.add_argument("observed", metavar="OBSERVED", help=_INPUT)
    measure.add_argument(
        "synthetic", metavar="SYNTHETIC", help="the same; each of its traces is measured"
    )
    for title, fill in (
        ("the results", _results),
        ("the measurement, in the order of its steps", _measurement),
        ("what the files do not say", _files),
        ("the solver; by default, as its Par_file and the synthetics show", _solver),
    ):
        fill(measure.add_argument_group(title).add_argument)
    return parser


# fmt: off
def _results(add: _Add) -> None:
    add("--out", type=Path, metavar="DIR", help="for the results (default: SEM)")
    add("--clean", action="store_true", help="delete the results that earlier runs left there")
    add("--value-only", action="store_true",
        help="for a line search: no adjoint files, and tables only with --out")
    add("--plot", type=Path, metavar="FILE", help="draw the traces that fit worst, as .png or .pdf")
    add("--section", type=Path, metavar="FILE", help="draw a record section of each event")
    add("--histograms", type=Path, metavar="FILE", help="draw the shifts and fits of all windows")


def _measurement(add: _Add) -> None:
    add("--rotate", action="store_true", help="measure the horizontal components as R and T")
    add("--source", nargs=2, type=float, metavar=("LAT", "LON"),
        help="the epicentre, for --rotate, if no header has the back azimuth")
    add("--min-amplitude", type=float, default=0.0, metavar="PEAK",
        help="skip traces that stay below")
    add("--band", nargs=2, type=float, metavar=("LOW", "HIGH"),
        help="band-pass; 0 leaves a side open")
    add("--window", nargs=2, type=float, metavar=("START", "END"), action="append",
        help="in seconds from the synthetic's first sample; repeat it for several")
    add("--windows", metavar="auto|FILE",
        help="choose each trace's own, or read them from a table like windows.csv")
    add("--select", metavar="TEXT",
        help='options for --windows auto, such as "start=300 min_correlation=0.8"')
    add("--from-arrival", action="store_true",
        help="count the times of --window or --select from each station's first arrival")
    add("--normalize", action="store_true", help="scale each trace to unit energy")
    add("--onset-gain", nargs=2, type=float, metavar=("PERIOD", "LEVEL"), help="lift each onset")
    add("--misfit", default="least_squares", metavar="TEXT",
        help='a name and options, such as "lawi sigma=30" (default: least_squares)')
    add("--pair-distance", type=float, metavar="MAX",
        help="for double_difference, pair all receivers this near; on the globe in kilometres")
    add("--weights", metavar="density|FILE",
        help="weight stations less where they are dense, or by a table of id and weight")


def _files(add: _Add) -> None:
    add("--dt", type=float,
        help="the sampling interval of .npy, Seismic Unix, SEG-Y and one column")
    add("--time-axis", type=int, default=-1, metavar="AXIS",
        help="of .npy arrays (default: the last)")
    add("--origin", metavar="DATE", help="the date of time 0, if only one side has dates")
    add("--pair-by", choices=KEYS, help="what pairs shots and traces, if their headers disagree")
    add("--descale", action="store_true", help="apply the descaling factors of SEG-2")
    add("--observed-tag", metavar="TAG", help="which waveforms of an ASDF file")
    add("--synthetic-tag", metavar="TAG", help="the same")


def _solver(add: _Add) -> None:
    add("--solver", type=str.lower, choices=SOLVERS, help="which SPECFEM")
    add("--quantity", choices=QUANTITIES,
        help="what the synthetics are; it also chooses among .semd, .semv and so on")
    add("--components", type=str.upper, metavar="LETTERS", help="that it reads, such as XYZ")
    add("--solver-dt", type=float, metavar="DT", help="if it wrote only some of its steps")
    add("--solver-steps", type=int, metavar="NSTEP", help="how many it took then")
    add("--stations", type=Path, metavar="FILE",
        help="its STATIONS file (default: beside the synthetics, or in ../DATA)")
    add("--par-file", metavar="FILE|none", help="its Par_file (default: beside STATIONS)")
    add("--format", choices=FORMATS, help="of the adjoint files")
# fmt: on
