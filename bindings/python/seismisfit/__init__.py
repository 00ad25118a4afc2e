"""Misfit functions with exact adjoint sources for full-waveform inversion.

>>> import seismisfit as sm
>>> result = sm.LeastSquares().measure(predicted=[1.0, 2.0], observed=[1.0, 0.0], dt=0.5)
>>> result.value, result.adjoint_source
(1.0, array([0., 2.]))

Times are in seconds and frequencies in hertz. An adjoint source is in forward time, and satisfies
`δvalue = Σ adjoint_source·δpredicted·dt`. `catalog()` lists the misfits, and `recipe()` plans an
inversion.

`seismisfit.wave` has a propagator on which to try a misfit, ours or your own subclass of `Misfit`.
`seismisfit.torch`, `.jax`, `.obspy`, `.pyadjoint` and `.plot` are imported by name, and each needs
its host; the last needs matplotlib.
"""

from . import _catalog, _generate, _native
from ._catalog import *  # noqa: F403
from ._check import GradientReport, check_gradient
from ._diagnostics import LocalFilter, MatchingFilter, MultitaperSpectra
from ._joint import JointMeasurement, JointTerm, measure_joint
from ._misfit import (
    Bandpassed,
    Measurement,
    Misfit,
    Normalized,
    OnsetGained,
    WeightedSum,
    Window,
    Windowed,
)
from ._recipe import Recipe, Stage, recipe
from ._registration import Registered
from ._signal import OffsetMute, Spectrogram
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
    "GradientReport",
    "JointMeasurement",
    "JointTerm",
    "LocalFilter",
    "MatchingFilter",
    "Measurement",
    "Misfit",
    "MultitaperSpectra",
    "Normalized",
    "OffsetMute",
    "OnsetGained",
    "Recipe",
    "Registered",
    "Spectrogram",
    "Stage",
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


# Pickles then refer to public names, which will stay, and not to the modules behind them.
for _name in __all__:
    globals()[_name].__module__ = __name__
