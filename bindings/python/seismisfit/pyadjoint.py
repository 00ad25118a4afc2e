"""Our misfits as types of adjoint source in pyadjoint, and so in Pyatoa."""

import inspect
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyadjoint
from obspy import Trace

from . import catalog
from ._misfit import Misfit, Window, handle_of
from .obspy import measure, to_pyadjoint

__all__ = ["register"]

_TYPES: dict[str, Misfit | type[Misfit]] = {}
_their_config, _their_function = pyadjoint.get_config, pyadjoint.get_function


def register(**misfits: Misfit) -> list[str]:
    """Adds a type `seismisfit_NAME` for each misfit of the catalogue, and returns all our types.

    Their options go to `pyadjoint.get_config`, or in Pyatoa's `pyadjoint_parameters`. `sigma`
    defaults to `max_period`, and the band of `Multitaper` to the config's. Each window is measured
    by itself, with Hann ramps that take `taper_percentage` of it. Misfits that couple traces are
    left out. Call this in each process, before `from pyadjoint import get_config`.

    Parameters
    ----------
    misfits
        More types, each a misfit as it stands, under a name in lower case.
    """
    for name, misfit in misfits.items():
        if handle_of(misfit).couples_traces():
            raise ValueError(f"{name}: it couples traces, and pyadjoint hands over one at a time")
        if name != name.lower() or (name in pyadjoint.ADJSRC_TYPES and name not in _TYPES):
            raise ValueError(
                f"{name}: a type's name must be in lower case, and not pyadjoint's own"
            )
    ours = {f"seismisfit_{name}": kind for name, kind in catalog().items()}
    _TYPES.update({name: kind for name, kind in ours.items() if not _couples(kind)}, **misfits)
    pyadjoint.ADJSRC_TYPES.extend([name for name in _TYPES if name not in pyadjoint.ADJSRC_TYPES])

    # pyadjoint has no registry, so its two functions are replaced wherever they were imported.
    for module in (
        pyadjoint,
        pyadjoint.config,
        pyadjoint.main,
        sys.modules.get("pyatoa.core.config"),
    ):
        for name, value in list(vars(module).items()) if module else []:
            if value is _their_config or value is _their_function:
                setattr(module, name, _get_config if value is _their_config else _get_function)
    return list(_TYPES)


def _required(kind: Misfit | type[Misfit], shortest: float, longest: float) -> dict[str, float]:
    """Values for the options that have no default, from a band's periods."""
    known = {"sigma": longest, "min_frequency": 1 / longest, "max_frequency": 1 / shortest}
    parameters = inspect.signature(kind).parameters.values() if isinstance(kind, type) else ()
    return {
        it.name: known[it.name] for it in parameters if it.default is it.empty and it.name in known
    }


def _couples(kind: type[Misfit]) -> bool:
    return kind(**_required(kind, 1.0, 2.0)).couples_traces


def _option_names(kind: Misfit | type[Misfit]) -> list[str]:
    return list(inspect.signature(kind).parameters) if isinstance(kind, type) else []


def _get_config(adjsrc_type: str, min_period: float, max_period: float, **keywords: Any) -> Any:
    if (kind := _TYPES.get(adjsrc_type.lower())) is None:
        return _their_config(adjsrc_type, min_period, max_period, **keywords)
    options = {name: keywords.pop(name) for name in _option_names(kind) if name in keywords}
    if unknown := keywords.keys() - {"taper_type", "taper_percentage"}:
        known = ", ".join([*_option_names(kind), "taper_percentage"])
        raise TypeError(f"{adjsrc_type} has no option {min(unknown)}; it has {known}")
    config = _their_config("waveform", min_period, max_period, **keywords)
    vars(config).update(options, adjsrc_type=adjsrc_type.lower())
    _misfit_of(config)
    return config


def _get_function(adjsrc_type: str) -> Any:
    return _calculate if adjsrc_type in _TYPES else _their_function(adjsrc_type)


def _misfit_of(config: Any) -> Misfit:
    if config.taper_type != "hann":
        raise ValueError(f"taper_type is {config.taper_type!r}, but our windows are 'hann'")
    kind = _TYPES[config.adjsrc_type]
    given = _required(kind, config.min_period, config.max_period) | vars(config)
    options = {name: given[name] for name in _option_names(kind) if name in given}
    return kind(**options) if isinstance(kind, type) else kind


def _calculate(
    observed: Trace, synthetic: Trace, config: Any, windows: Sequence[Sequence[float]], **_: Any
) -> dict[str, Any]:
    misfit, source, stats = _misfit_of(config), np.zeros(synthetic.stats.npts), []
    for start, end in windows:
        window = Window(start, end, 0.5 * config.taper_percentage * (end - start))
        result = measure(misfit, synthetic, observed, windows=window)
        source += to_pyadjoint(result.adjoint_source)
        stats.append(
            {"type": config.adjsrc_type, "left": start, "right": end, "misfit": result.value}
        )
    value = sum(window["misfit"] for window in stats)
    return {"misfit": value, "adjoint_source": source, "window_stats": stats}
