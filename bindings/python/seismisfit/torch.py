"""Any misfit as a PyTorch loss, and a whole inversion on a solver in PyTorch."""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor
from torch.autograd import forward_ad

from . import _arrays
from ._misfit import Misfit, handle_of
from ._torch_graph import (
    CONSTANTS,
    HAS_OPERATORS,
    Job,
    Loss,
    refuse_derivatives,
    traceable_loss,
    widened,
)
from ._torch_inversion import answer, invert

__all__ = ["answer", "invert", "loss"]


def loss(
    misfit: Misfit,
    predicted: Tensor,
    observed: Tensor | ArrayLike,
    dt: float,
    *,
    axis: int = -1,
    window: Tensor | ArrayLike | None = None,
    weights: Tensor | ArrayLike | None = None,
    min_amplitude: float = 0.0,
    threads: int | None = None,
    offsets: Tensor | ArrayLike | None = None,
    places: Tensor | ArrayLike | None = None,
) -> Tensor:
    """The misfit's value, as a scalar that can be differentiated twice in `predicted`.

    The arguments are those of `Misfit.measure`, so `[shot, receiver, time]` tensors fit as they
    are. The gradient is the adjoint source times `dt`, and its own derivative is the exact
    `Misfit.hessian_product` times `dt`. Tensors on another device go by way of the CPU, and the
    result is on the device of `predicted`. Half precision is measured as float32.

    It works in reverse and forward mode, under `torch.func`, and from PyTorch 2.5 in one graph of
    `torch.compile`, for a misfit that was made outside it.

    Raises
    ------
    ValueError
        As `Misfit.measure`, or if anything but `predicted` is differentiated.
    RuntimeError
        If a third derivative is taken.

    Warns
    -----
    RuntimeWarning
        If the value is too small for the type of `predicted`, or is 0 because `predicted` is.
    """
    if not (isinstance(misfit, Misfit) and isinstance(predicted, Tensor)):
        handle_of(misfit)
        raise TypeError(f"predicted must be a tensor, not {type(predicted).__name__}")
    constants: tuple[Any, ...] = (observed, dt, window, weights, offsets, places)
    if torch.is_grad_enabled():
        refuse_derivatives([isinstance(c, Tensor) and c.requires_grad for c in constants])

    predicted = widened(predicted)
    if HAS_OPERATORS and torch.compiler.is_compiling():
        tensors = [predicted.clone(), *map(_traced, CONSTANTS, constants)]
        return traceable_loss(tensors, misfit._key, axis, min_amplitude, threads)
    return _untraced_loss(Job(misfit, axis, min_amplitude, threads), predicted, constants)


def _plain_loss(job: Job, predicted: Tensor, constants: tuple[Any, ...]) -> Tensor:
    if not (
        (predicted.requires_grad and torch.is_grad_enabled())
        or torch._C._are_functorch_transforms_active()
        or any(_is_dual(value) for value in (predicted, *constants))
    ):
        return job.value(predicted, *constants)
    found: Tensor = Loss.apply(job, predicted.clone(), *map(_copy, CONSTANTS, constants))[0]
    return found


def _is_dual(value: Any) -> bool:
    return isinstance(value, Tensor) and forward_ad.unpack_dual(value).tangent is not None


def _copy(name: str, value: Any) -> Tensor | None:
    """A second derivative needs the data again, and by then the caller may have changed them."""
    if value is None or isinstance(value, Tensor):
        return None if value is None else value.clone()
    value = _arrays.number(name, value) if name == "dt" else value
    return torch.from_numpy(np.array(_arrays.samples(name, value)))


def _traced(name: str, value: Any) -> Tensor | None:
    """As `_copy`, in a compiled function. What may hold a mask is checked outside the graph."""
    if value is None or isinstance(value, Tensor):
        return _copy(name, value)
    if _is_plain(value):
        return torch.tensor(value, dtype=torch.float64)
    return _untraced_copy(name, value)


def _is_plain(value: Any) -> bool:
    if isinstance(value, (list, tuple)):
        return all(_is_plain(part) for part in value)
    return not isinstance(value, np.ma.MaskedArray)


# A compiler that gives up on a caller would still try the functions that it calls.
_untraced_loss: Callable[..., Tensor] = torch.compiler.disable(_plain_loss)
_untraced_copy: Callable[..., Tensor | None] = torch.compiler.disable(_copy)
