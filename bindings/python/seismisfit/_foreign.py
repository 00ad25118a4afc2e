"""What makes a user's subclass of `Misfit` or of `Operator` one like any other."""

import copyreg
from functools import cache, partial
from types import SimpleNamespace
from typing import Any, TypeAlias

import numpy as np

from . import _native
from ._arrays import Doubles

# The arrays that a method gave, or what is wrong with them, for the crate to name the trace.
Answer: TypeAlias = list[Doubles] | str


def _is_ours(kind: type) -> bool:
    return kind.__module__.partition(".")[0] == __package__


def adopt(kind: type, base: type) -> None:
    """Gives `kind` the ways of a plain object, if it has a `compute` and is no misfit of ours.

    They go in a class between it and `base`, so that a decorator such as `dataclass` can add its
    own.
    """
    plain = _plain(base) if hasattr(kind, "compute") or hasattr(kind, "compute_coupled") else None
    if plain is None or any(_is_ours(it) and it not in plain.__mro__ for it in kind.__mro__):
        return
    if not issubclass(kind, plain):
        kind.__bases__ = (*(it for it in kind.__bases__ if it is not base), plain)
    if "name" not in vars(kind):
        kind.name = kind.__name__  # type: ignore[attr-defined]
    if "compute_coupled" in vars(kind):
        kind.couples_traces = True  # type: ignore[attr-defined]


@cache
def _plain(base: type) -> type:
    members = {
        "__slots__": (),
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
    return type("_Plain", (base,), members)


def _initialize(_: object) -> None:
    pass


def _state(misfit: Any) -> dict[str, Any]:
    kinds = [kind for kind in type(misfit).__mro__ if not _is_ours(kind)]
    slots = [name for kind in kinds for name in vars(kind).get("__slots__", ())]
    held = {name: getattr(misfit, name) for name in slots if hasattr(misfit, name)}
    return {**held, **getattr(misfit, "__dict__", {})}


def _restore(misfit: object, state: dict[str, Any]) -> None:
    for name, value in state.items():
        object.__setattr__(misfit, name, value)


def _describe(misfit: object) -> str:
    public = [f"{k}={v!r}" for k, v in _state(misfit).items() if not k.startswith("_")]
    return f"{type(misfit).__name__}({', '.join(public)})"


def _handle(misfit: Any) -> _native.Handle:
    if misfit.couples_traces and not hasattr(misfit, "compute_coupled"):
        raise TypeError(
            "compute measures one trace at a time; to couple them, write compute_coupled"
        )
    flags = bool(misfit.is_exact_gradient), bool(misfit.couples_traces)
    return _native.Handle.foreign(str(misfit.name), *flags, partial(_compute, misfit))


def _compute(misfit: Any, predicted: Doubles, observed: Doubles, dt: float, *shot: Any) -> Answer:
    method, shape = "compute_coupled" if shot else "compute", predicted.shape
    known = [SimpleNamespace(weights=w, offsets=x, places=at) for w, x, at in shot]
    result = getattr(misfit, method)(predicted, observed, dt, *known)
    gave = f"{type(misfit).__name__}.{method} gave"
    if not (isinstance(result, tuple | list) and len(result) == 2):
        return f"{gave} a {type(result).__name__}, and not (value, adjoint_source)"
    return _answer(
        gave, ("a value", result[0], shape[:-1]), ("an adjoint source", result[1], shape)
    )


def step(operator: Any, rows: int, is_back: bool, flat: Doubles, dt: float, samples: int) -> Answer:
    """What `operator` or its transpose makes of `rows` traces, which are to get `samples` each."""
    traces = flat.reshape(rows, -1) if rows > 1 else flat
    result = operator.transpose(traces, dt, samples) if is_back else operator.forward(traces, dt)
    gave = f"{type(operator).__name__}.{'transpose' if is_back else 'forward'} gave"
    return _answer(gave, ("a trace", result, (*traces.shape[:-1], samples)))


def _answer(gave: str, *parts: tuple[str, Any, tuple[int, ...]]) -> Answer:
    arrays = []
    for name, part, wanted in parts:
        array = np.ma.asarray(part)
        if array.dtype.kind not in "biuf":
            return f"{gave} {name} of {array.dtype}, and not of real numbers"
        if array.shape != wanted:
            return f"{gave} {name} of shape {array.shape}, and not {wanted}"
        arrays.append(np.array(np.ma.filled(array.astype(np.float64), np.nan), ndmin=1))
        for at in np.flatnonzero(~np.isfinite(arrays[-1]))[:1]:
            where = f" at sample {at}" if wanted else ""
            return f"{gave} {name} that is {arrays[-1].flat[at]}{where}".replace("is nan", "is NaN")
    return arrays
