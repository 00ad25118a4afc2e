"""Python's misfits from Rust's, and so from text."""

from . import _catalog, _generate, _misfit, _native
from ._misfit import Misfit


def rebuilt(handle: _native.Handle) -> Misfit:
    """The Python misfit that equals a Rust one."""
    inner, options = handle.unwrapped()
    module, wrapped = (_catalog, ()) if inner is None else (_misfit, (rebuilt(inner),))
    misfit: Misfit = getattr(module, _generate.class_name(handle.name()))(*wrapped, **options)
    return misfit


def parsed(text: str) -> Misfit:
    """The misfit that text such as `"lawi sigma=30"` names."""
    return rebuilt(_native.Handle.parse(text))
