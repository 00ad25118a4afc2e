"""Misfit functions with exact adjoint sources for full-waveform inversion.

>>> import seismisfit as sm
>>> result = sm.LeastSquares().measure(predicted=[1.0, 2.0], observed=[1.0, 0.0], dt=0.5)
>>> result.value, result.adjoint_source
(1.0, array([0., 2.]))

Times are in seconds and frequencies in hertz. An adjoint source is in forward time, and satisfies
`δvalue = Σ adjoint_source·δpredicted·dt`. `catalog()` lists the misfits, and an `Inverter` runs a
whole inversion on your solver. `seismisfit.field` has its steps for recorded data, each on its own,
and `seismisfit.frequency` has misfits for complex spectra.

`seismisfit.wave` has a propagator on which to try a misfit, ours or your own subclass of `Misfit`.
`seismisfit.torch`, `.jax`, `.obspy`, `.pyadjoint`, `.files` and `.plot` are imported when they are
first used. Each needs its host; the last two need segyio and matplotlib.
"""

import importlib
from types import ModuleType

from . import _catalog, _generate, _native
from . import field as field
from . import frequency as frequency
from ._catalog import *  # noqa: F403
from ._check import GradientReport, check_gradient
from ._diagnostics import LocalFilter, MatchingFilter, MultitaperSpectra
from ._inverter import Inverter, SolverCheck
from ._joint import JointMeasurement, JointTerm, measure_joint
from ._misfit import (
    Bandpassed,
    Measurement,
    Misfit,
    Normalized,
    OnsetGained,
    Through,
    WeightedSum,
    Window,
    Windowed,
)
from ._operator import Chain, DotReport, Mute, Operator
from ._recipe import Recipe, Stage, recipe
from ._registration import Registered
from ._report import Report, StageReport
from ._signal import OffsetMute, Spectrogram
from ._step import Meter, Step, Tally
from ._windows import (
    WindowFit,
    reject_windows,
    select_windows,
    station_weights,
    weight_by_error,
    window_fit,
)

__version__: str = _native.VERSION
__all__ = [
    "Bandpassed",
    "Chain",
    "DotReport",
    "GradientReport",
    "Inverter",
    "JointMeasurement",
    "JointTerm",
    "LocalFilter",
    "MatchingFilter",
    "Measurement",
    "Meter",
    "Misfit",
    "MultitaperSpectra",
    "Mute",
    "Normalized",
    "OffsetMute",
    "OnsetGained",
    "Operator",
    "Recipe",
    "Registered",
    "Report",
    "SolverCheck",
    "Spectrogram",
    "Stage",
    "StageReport",
    "Step",
    "Tally",
    "Through",
    "WeightedSum",
    "Window",
    "WindowFit",
    "Windowed",
    "catalog",
    "check_gradient",
    "measure_joint",
    "recipe",
    "reject_windows",
    "select_windows",
    "station_weights",
    "weight_by_error",
    "window_fit",
]
__all__ += _catalog.__all__


def catalog() -> dict[str, type[Misfit]]:
    """Every misfit's class but the wrappers', by its name in Rust, in C and on command lines."""
    return {name: globals()[_generate.class_name(name)] for name, *_ in _native.catalog()}


def __getattr__(name: str) -> ModuleType:
    if name in ("files", "jax", "obspy", "plot", "pyadjoint", "torch", "wave"):
        return importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


# Pickles then refer to public names, which will stay, and not to the modules behind them.
for _name in __all__:
    globals()[_name].__module__ = __name__
