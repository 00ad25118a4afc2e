"""What makes a user's subclass of `Misfit`, with its own `compute`, a misfit like any other."""

import copyreg
from functools import partial
from typing import Any

import numpy as np

from . import _native
from ._arrays import Doubles


def is_foreign(kind: type) -> bool:
    """Whether it has a `compute`, and no base of ours but `Misfit` and `Settings`."""
    ours = [base for base in kind.__mro__ if base.__module__.partition(".")[0] == __package__]
    return hasattr(kind, "compute") and len(ours) == 2


def adopt(kind: type, base: type) -> None:
    """Gives `kind` the ways of a plain object, where it has inherited those of `base`."""
    members = {
        "__init__": _initialize,
        "__eq__": object.__eq__,
        "__hash__": object.__hash__,
        "__repr__": _describe,
        "__reduce__": lambda self: (copyreg.__newobj__, (type(self),), _state(self)),  # type: ignore[attr-defined]
        "__setstate__": _restore,
        "is_exact_gradient": True,
        "couples_traces": False,
        # It is made anew for each use, since one that was kept would never let its misfit go.
        "_handle": property(_handle),
    }
    for name, member in members.items():
        if getattr(kind, name) is getattr(base, name):
            setattr(kind, name, member)
    if "name" not in vars(kind):
        kind.name = kind.__name__  # type: ignore[attr-defined]


def _initialize(_: object) -> None:
    pass


def _state(misfit: Any) -> dict[str, Any]:
    slots = [name for kind in type(misfit).__mro__[:-3] for name in vars(kind).get("__slots__", ())]
    held = {name: getattr(misfit, name) for name in slots if hasattr(misfit, name)}
    return {**held, **getattr(misfit, "__dict__", {})}


def _restore(misfit: object, state: dict[str, Any]) -> None:
    for name, value in state.items():
        object.__setattr__(misfit, name, value)


def _describe(misfit: object) -> str:
    public = [f"{k}={v!r}" for k, v in _state(misfit).items() if not k.startswith("_")]
    return f"{type(misfit).__name__}({', '.join(public)})"


def _handle(misfit: Any) -> _native.Handle:
    if misfit.couples_traces:
        raise TypeError("a misfit that is written in Python measures one trace at a time")
    name, is_exact = str(misfit.name), bool(misfit.is_exact_gradient)
    return _native.Handle.foreign(name, is_exact, partial(_compute, misfit))


def _compute(misfit: Any, predicted: Doubles, observed: Doubles, dt: float) -> Any:
    """The value and the source, or what is wrong with them, for the crate to name the trace."""
    shape, gave = predicted.shape, f"{type(misfit).__name__}.compute gave"
    result = misfit.compute(predicted, observed, dt)
    if not (isinstance(result, tuple | list) and len(result) == 2):
        return f"{gave} a {type(result).__name__}, and not (value, adjoint_source)"
    for name, part, wanted in (("a value", result[0], ()), ("an adjoint source", result[1], shape)):
        array = np.ma.asarray(part)
        if array.dtype.kind not in "biuf":
            return f"{gave} {name} of {array.dtype}, and not of real numbers"
        if array.shape != wanted:
            return f"{gave} {name} of shape {array.shape}, and not {wanted}"
        filled = array.astype(np.float64).filled(np.nan)
        for sample in np.flatnonzero(~np.isfinite(filled))[:1]:
            where = f" at sample {sample}" if wanted else ""
            return f"{gave} {name} that is {filled.flat[sample]}{where}".replace("is nan", "is NaN")
    return float(result[0]), filled
