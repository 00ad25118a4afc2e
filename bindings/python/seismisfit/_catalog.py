"""The classes whose options the crate lists. Type checkers read `_catalog.pyi` instead."""

from . import _diagnostics, _native, _registration, _signal
from ._generate import Blueprint
from ._misfit import Misfit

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
_OTHER_BASES = {"registration": _registration.Registers, "gabor": _signal.Transforms}

BLUEPRINTS = [Blueprint(entry, _MISFIT_BASES.get(entry[0], Misfit)) for entry in _native.catalog()]
BLUEPRINTS += [Blueprint(_native.describe(name), base) for name, base in _OTHER_BASES.items()]

globals().update({blueprint.name: blueprint.build() for blueprint in BLUEPRINTS})
__all__ = [blueprint.name for blueprint in BLUEPRINTS]
