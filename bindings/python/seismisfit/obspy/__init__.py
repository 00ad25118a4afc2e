"""Measuring ObsPy traces and streams, and handing the result to SPECFEM or to pyadjoint's users."""

from obspy import Trace

from .. import _arrays
from ._specfem import write_specfem
from ._streams import DataWarning, StreamMeasurement, measure
from ._tables import read_windows, write_windows

__all__ = [
    "DataWarning",
    "StreamMeasurement",
    "measure",
    "read_windows",
    "to_pyadjoint",
    "write_specfem",
    "write_windows",
]


def to_pyadjoint(adjoint_source: Trace) -> _arrays.Doubles:
    """The samples as `pyadjoint.AdjointSource` holds them: reversed in time, and float64."""
    if not isinstance(adjoint_source, Trace):
        raise TypeError(f"expected one ObsPy Trace, not {type(adjoint_source).__name__}")
    return _arrays.trace("adjoint_source", adjoint_source.data)[::-1].copy()


# Pickles then refer to public names.
for _name in __all__:
    globals()[_name].__module__ = __name__
