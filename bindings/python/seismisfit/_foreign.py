"""What makes a user's subclass of `Misfit`, with its own `compute`, a misfit like any other."""

import copyreg
from functools import cache
from typing import Any

from . import _native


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
        "__init__": lambda self: None,
        "__eq__": object.__eq__,
        "__hash__": object.__hash__,
        "__repr__": _describe,
        "__reduce__": lambda self: (copyreg.__newobj__, (type(self),), _state(self)),  # type: ignore[attr-defined]
        "__setstate__": _restore,
        "is_exact_gradient": True,
        "couples_traces": False,
        # It is made anew for each use, since one that was kept would never let its misfit go.
        "_handle": property(_native.Handle.foreign),
    }
    return type("_Plain", (base,), members)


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
