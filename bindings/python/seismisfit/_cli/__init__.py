"""The command line: its arguments, and how it ends."""

import argparse
import os
import signal
import sys
import textwrap
from pathlib import Path
from typing import NoReturn

from .. import _native
from .._generate import Option

_INPUT = """a file, a folder or a quoted glob, of SAC, miniSEED, SEG-Y, Seismic Unix, ASDF, \
SPECFEM's text or .npy"""
_EXTRAS = {"obspy": "cli", "scipy": "cli", "matplotlib": "cli", "pyasdf": "asdf"}
_FORMS = {"bool": "true|false", "pairs": "0:1/1:2"}


def _parser() -> argparse.ArgumentParser:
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
        description="Measures synthetics against data. It writes the solver's adjoint files and "
        "misfits.csv, and prints the total last. Times are seconds, and frequencies hertz.",
    )
    add = measure.add_argument
    add("observed", metavar="OBSERVED", help=_INPUT)
    add("synthetic", metavar="SYNTHETIC", help="the same; each of its traces is measured")
    add(
        "--out",
        type=Path,
        default=Path("SEM"),
        metavar="DIR",
        help="for the results (default: SEM)",
    )
    add("--plot", type=Path, metavar="FILE", help="draw the traces that fit worst, as .png or .pdf")

    add = measure.add_argument_group("the measurement, in the order of its steps").add_argument
    add("--rotate", action="store_true", help="measure the horizontal components as R and T")
    add("--source", nargs=2, type=float, metavar=("LAT", "LON"),
        help="the epicentre, for --rotate, if no header has the back azimuth")  # fmt: skip
    add(
        "--min-amplitude",
        type=float,
        default=0.0,
        metavar="PEAK",
        help="skip traces that stay below",
    )
    add(
        "--band",
        nargs=2,
        type=float,
        metavar=("LOW", "HIGH"),
        help="band-pass; 0 leaves a side open",
    )
    add("--window", nargs=2, type=float, metavar=("START", "END"), action="append",
        help="in seconds from the synthetic's first sample; repeat it for several")  # fmt: skip
    add("--windows", metavar="auto|FILE",
        help="choose each trace's own, or read them from a table like windows.csv")  # fmt: skip
    add("--select", metavar="TEXT",
        help='options for --windows auto, such as "start=300 min_correlation=0.8"')  # fmt: skip
    add("--normalize", action="store_true", help="scale each trace to unit energy")
    add("--onset-gain", nargs=2, type=float, metavar=("PERIOD", "LEVEL"), help="lift each onset")
    add("--misfit", default="least_squares", metavar="TEXT",
        help='a name and options, such as "lawi sigma=30" (default: least_squares)')  # fmt: skip

    add = measure.add_argument_group("what the files do not say").add_argument
    add(
        "--dt", type=float, help="the sampling interval of .npy, Seismic Unix, SEG-Y and one column"
    )
    add(
        "--time-axis",
        type=int,
        default=-1,
        metavar="AXIS",
        help="of .npy arrays (default: the last)",
    )
    add("--origin", metavar="DATE", help="the date of time 0, if only one side has dates")
    add("--observed-tag", metavar="TAG", help="which waveforms of an ASDF file")
    add("--synthetic-tag", metavar="TAG", help="the same")

    add = measure.add_argument_group("the solver; by default, as the synthetics show").add_argument
    add("--solver", type=str.lower, choices=("2d", "3d", "globe"), help="which SPECFEM")
    add("--quantity", choices=("displacement", "velocity", "acceleration", "pressure", "potential"),
        help="what the synthetics are; it also chooses among .semd, .semv and so on")  # fmt: skip
    add("--components", type=str.upper, metavar="LETTERS", help="that it reads, such as XYZ")
    add("--solver-dt", type=float, metavar="DT", help="if it wrote only some of its steps")
    add("--solver-steps", type=int, metavar="NSTEP", help="how many it took then")
    add("--stations", type=Path, metavar="FILE",
        help="its STATIONS file (default: beside the synthetics, or in ../DATA)")  # fmt: skip
    add("--format", choices=("text", "su", "asdf"), help="of the adjoint files")
    return parser


def _list_misfits() -> None:
    for name, summary, _, rows in _native.catalog():
        print(f"{name}\n    {summary}")
        for option in (Option(*row) for row in rows):
            shown = str(option.typed(option.default)).lower()
            default = "" if option.default is None else f" Default: {shown}."
            value = "|".join(option.choices) or _FORMS.get(option.kind, "NUMBER")
            doc = option.doc + (" Required." if option.required else default)
            print(f"    {option.name}={value}\n{textwrap.indent(textwrap.fill(doc, 88), ' ' * 8)}")


def _stop(number: int, _: object) -> NoReturn:
    raise SystemExit(128 + number)


def main(arguments: list[str] | None = None) -> int:
    given = _parser().parse_args(arguments)
    # A batch queue's signal must unwind as Ctrl-C does, so that the output is put back.
    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    numbers = [number for number in numbers if signal.getsignal(number) == signal.SIG_DFL]
    try:
        for number in numbers:
            signal.signal(number, _stop)
        if given.command == "list":
            _list_misfits()
        else:
            from ._measure import run

            run(given)
        sys.stdout.flush()
        return 0
    except KeyboardInterrupt:
        message, status = "interrupted", 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except ModuleNotFoundError as error:
        if error.name not in _EXTRAS:
            raise
        extra = f"the extra [{_EXTRAS[error.name]}] of seismisfit"
        message, status = f"this needs {error.name}: pip install {error.name}, or {extra}", 1
    except (OSError, ValueError, MemoryError) as error:
        message, status = str(error) or "out of memory", 1
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)
    print(f"seismisfit: {message}", file=sys.stderr)
    return status
