"""Writing ObsPy's traces as SPECFEM's adjoint files."""

import os
from pathlib import Path
from typing import Literal

from obspy import Stream, Trace

from .._files import Staging
from .._specfem.layout import Layout
from .._specfem.par_file import ParFile
from .._specfem.stations import read_stations
from ._records import record_of, traces_of


def write_specfem(
    adjoint_source: Trace | Stream,
    directory: str | os.PathLike[str],
    *,
    time_offset: float = 0.0,
    components: str | None = None,
    solver: Literal["2d", "3d", "globe"] | None = None,
    quantity: str | None = None,
    dt: float | None = None,
    steps: int | None = None,
    stations: str | os.PathLike[str] | None = None,
    format: Literal["text", "su", "asdf"] = "text",
    par_file: str | os.PathLike[str] | None = None,
) -> list[Path]:
    """Writes SPECFEM's adjoint files, in forward time: all of them, or after an error none.

    The solver reads every component of a receiver, so those that `adjoint_source` lacks are written
    as zeros. R and T go back to N and E by `stats.back_azimuth`, which `measure` sets.

    Parameters
    ----------
    adjoint_source
        From `measure`. For SPECFEM2D it must have every receiver, unless `stations` is given.
    directory
        The run's `SEM` folder, which is made if need be.
    time_offset
        The time of the first sample, for the text files' first column. The solver ignores it.
    components
        The components that the solver reads, such as `"XYZ"` on a Cartesian mesh. By default they
        are the set that has the traces' own, or else `"ENZ"`; in 2D, `"XZ"` or `"Y"`.
    solver
        Names the channels as that solver does. By default they keep the traces' names.
    quantity
        What the synthetics are: `"displacement"`, `"velocity"`, `"acceleration"`, `"pressure"` or
        `"potential"`. The source is differentiated to match. The default is `stats.quantity`, or
        else displacement. A channel such as `PRE`, `HXP` or `POT` speaks for itself.
    dt, steps
        The solver's `DT` and `NSTEP`, if it wrote its seismograms at a longer interval.
    stations
        The run's `STATIONS` file. In 3D, its lines for the receivers that have a source are written
        to `STATIONS_ADJOINT`, which the solver wants in `DATA`. In 2D, each receiver in it that the
        traces lack gets zeros.
    format
        `NET.STA.CHA.adj` files of text; Seismic Unix files, of the traces in order, for the MPI
        process `stats.rank` in 3D; or ASDF's `adjoint.h5`, which needs pyasdf.
    par_file
        The run's `Par_file`, by default any beside `stations`. It gives the solver, its steps, the
        receivers' `anglerec` and the trick for pressure. An argument that contradicts it is an
        error.

    Returns
    -------
    The files written.
    """
    layout = Layout(solver, components, quantity, dt, steps, format)
    if par_file is None and stations is not None:
        beside = Path(stations).with_name("Par_file")
        par_file = beside if beside.is_file() else None
    if par_file is not None:
        layout.follow(ParFile(Path(par_file)), ("solver", "dt", "steps"))
    records = [record_of(trace) for trace in traces_of(adjoint_source)]
    with Staging() as staging:
        listed = None if stations is None else read_stations(Path(stations))
        layout.write(records, staging, Path(directory), time_offset, listed)
    return staging.targets
