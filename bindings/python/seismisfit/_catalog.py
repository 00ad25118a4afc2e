"""The classes whose options the crate lists. Type checkers read `_catalog.pyi` instead."""

from . import _diagnostics, _native, _registration, _signal
from ._generate import Blueprint
from ._misfit import Misfit
from ._operator import NamedOperator

# The misfits that have diagnostics. Any other needs no entry anywhere in this package.
_MISFIT_BASES = {
    "traveltime": _diagnostics.HasShift,
    "penalized_correlation": _diagnostics.HasCorrelation,
    "penalized_deconvolution": _diagnostics.HasFilter,
    "awi": _diagnostics.HasFilter,
    "lawi": _diagnostics.HasLocalFilter,
    "multitaper": _diagnostics.HasSpectra,
    "rgls": _registration.HasTarget,
    "warping": _registration.HasRegistration,
}
_OPERATORS = ("bandpass", "derivative", "detrend", "resample", "rotation")
_OTHER_BASES = {"gabor": _signal.Transforms} | dict.fromkeys(_OPERATORS, NamedOperator)

BLUEPRINTS = [Blueprint(entry, _MISFIT_BASES.get(entry[0], Misfit)) for entry in _native.catalog()]
BLUEPRINTS += [_registration.BLUEPRINT]
BLUEPRINTS += [Blueprint(_native.describe(name), base) for name, base in _OTHER_BASES.items()]

globals().update({blueprint.name: blueprint.built for blueprint in BLUEPRINTS})
__all__ = [blueprint.name for blueprint in BLUEPRINTS]
