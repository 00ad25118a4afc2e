"""Any misfit as a PyTorch loss, and a whole inversion on a solver in PyTorch."""

from typing import Any

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor
from torch.autograd import forward_ad

from . import _arrays
from ._misfit import LIVE_MISFITS, Misfit, handle_of
from ._torch_inversion import answer, invert

__all__ = ["answer", "invert", "loss"]

_CONSTANTS = ("observed", "dt", "window", "weights")
_NO_SECOND = "seismisfit's loss has no second derivative"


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
) -> Tensor:
    """The misfit's value, as a scalar that can be differentiated once with respect to `predicted`.

    The arguments are those of `Misfit.measure`, so `[shot, receiver, time]` tensors fit as they
    are. The gradient is the adjoint source times `dt`. Tensors on another device go by way of the
    CPU, and the result is on the device of `predicted`. Half precision is measured as float32.

    It works in reverse and forward mode, under `torch.func`, and from PyTorch 2.5 in one graph of
    `torch.compile`, for a misfit that was made outside it.

    Raises
    ------
    ValueError
        As `Misfit.measure`, or if anything but `predicted` is differentiated.

    Warns
    -----
    RuntimeWarning
        If the value is too small for the type of `predicted`, or is 0 because `predicted` is.
    """
    if not (isinstance(misfit, Misfit) and isinstance(predicted, Tensor)):
        handle_of(misfit)
        raise TypeError(f"predicted must be a tensor, not {type(predicted).__name__}")
    constants: tuple[Any, ...] = (observed, dt, window, weights)
    for name, value in zip(_CONSTANTS, constants):  # noqa: B905 - older compilers lack `strict`
        if isinstance(value, Tensor) and value.requires_grad and torch.is_grad_enabled():
            raise _not_constant(name)

    predicted = _widened(predicted)
    if _is_compiling():
        return _compiled_loss(misfit, predicted, constants, (axis, min_amplitude, threads))
    is_transformed = torch._C._are_functorch_transforms_active()
    is_dual = any(
        isinstance(value, Tensor) and forward_ad.unpack_dual(value).tangent is not None
        for value in (() if is_transformed else (predicted, *constants))
    )
    job = _Job(misfit, axis, min_amplitude, threads)
    job.is_transformed = is_transformed
    if is_transformed or is_dual or (predicted.requires_grad and torch.is_grad_enabled()):
        found: Tensor = _Loss.apply(job, predicted, *constants)[0]
        return found
    return job.value(predicted, *constants)


def _not_constant(name: str) -> ValueError:
    return ValueError(f"{name} requires a gradient, but only predicted gets one; detach it")


def _widened(tensor: Tensor) -> Tensor:
    if tensor.is_floating_point():
        return tensor.float() if tensor.element_size() < 4 else tensor
    return tensor if tensor.is_complex() else tensor.double()


class _Job:
    """A measurement's settings, and its way from tensors to NumPy and back."""

    is_transformed = False

    def __init__(
        self, misfit: Misfit, axis: int, min_amplitude: float, threads: int | None
    ) -> None:
        self._misfit = misfit
        self._settings = {"axis": axis, "min_amplitude": min_amplitude, "threads": threads}

    def _keywords(self, constants: tuple[Any, ...]) -> dict[str, Any]:
        arrays = (
            _widened(c.cpu()).numpy(force=True) if isinstance(c, Tensor) else c for c in constants
        )
        return dict(zip(_CONSTANTS, arrays, strict=True)) | self._settings

    def value(self, predicted: Tensor, *constants: Any) -> Tensor:
        samples = predicted.numpy(force=True)
        value = self._misfit.evaluate(samples, **self._keywords(constants))
        _arrays.doubt_silence(value, samples)
        return _scalar(value, predicted)

    def value_and_gradient(self, predicted: Tensor, *constants: Any) -> tuple[Tensor, Tensor]:
        keywords, samples = self._keywords(constants), predicted.numpy(force=True)
        result = self._misfit.measure(samples, **keywords)
        _arrays.doubt_silence(result.value, samples)
        gradient = torch.from_numpy(result.adjoint_source).mul_(float(keywords["dt"]))
        return _scalar(result.value, predicted), gradient.to(predicted.device)


def _scalar(value: float, like: Tensor) -> Tensor:
    _arrays.check_fits(
        value, np.float32 if like.element_size() == 4 else np.float64, str(like.dtype)
    )
    return torch.tensor(value, dtype=like.dtype).to(like.device)


def _each(
    size: int, axes: Any, arguments: tuple[Any, ...], call: Any
) -> tuple[Any, tuple[int, int]]:
    """The rule for `vmap`: each member of the batch has a value of its own."""
    results = [
        call(
            *(
                a.select(axis, i) if isinstance(axis, int) else a
                for a, axis in zip(arguments, axes, strict=True)
            )
        )
        for i in range(size)
    ]
    return tuple(torch.stack(parts) for parts in zip(*results, strict=True)), (0, 0)


class _Loss(torch.autograd.Function):
    """Gives the value, and as a constant the gradient."""

    @staticmethod
    def forward(job: _Job, predicted: Tensor, *constants: Any) -> tuple[Tensor, Tensor]:
        return job.value_and_gradient(predicted, *constants)

    @staticmethod
    def setup_context(ctx: Any, inputs: tuple[Any, ...], output: tuple[Tensor, Tensor]) -> None:
        ctx.is_transformed = inputs[0].is_transformed
        ctx.mark_non_differentiable(output[1])
        ctx.set_materialize_grads(False)
        # Only a transform needs `predicted` again, and others may change it in place meanwhile.
        saved = (output[1], inputs[1]) if ctx.is_transformed else (output[1],)
        ctx.save_for_backward(*saved)
        ctx.save_for_forward(*saved)

    @staticmethod
    def _gradient(ctx: Any, differentiated: Any) -> Tensor:
        for name, flag in zip(_CONSTANTS, differentiated, strict=True):
            if flag:
                raise _not_constant(name)
        found: Tensor = (
            _Final.apply(*ctx.saved_tensors) if ctx.is_transformed else ctx.saved_tensors[0]
        )
        return found

    @staticmethod
    def backward(ctx: Any, *outer: Tensor | None) -> tuple[Tensor | None, ...]:
        # `torch.func.grad` always builds a graph, so there the refusal waits until that is used.
        if torch.is_grad_enabled() and not ctx.is_transformed:
            raise RuntimeError(f"{_NO_SECOND}; drop create_graph")
        gradient = _Loss._gradient(ctx, ctx.needs_input_grad[2:])
        return None, None if outer[0] is None else gradient * outer[0], *[None] * len(_CONSTANTS)

    @staticmethod
    def jvp(ctx: Any, *tangents: Tensor | None) -> tuple[Tensor, None]:
        gradient = _Loss._gradient(ctx, [tangent is not None for tangent in tangents[2:]])
        return (gradient * (0.0 if tangents[1] is None else tangents[1])).sum(), None

    @staticmethod
    def vmap(info: Any, in_dims: Any, *args: Any) -> Any:
        return _each(info.batch_size, in_dims, args, _Loss.apply)


class _Final(torch.autograd.Function):
    """The gradient, which refuses to be differentiated. Autograd would take it for a constant."""

    generate_vmap_rule = True

    @staticmethod
    def forward(gradient: Tensor, predicted: Tensor) -> Tensor:
        return gradient.clone()

    @staticmethod
    def setup_context(ctx: Any, inputs: tuple[Any, ...], output: Tensor) -> None:
        pass

    @staticmethod
    def backward(ctx: Any, *outer: Any) -> Any:
        raise RuntimeError(_NO_SECOND)

    @staticmethod
    def jvp(ctx: Any, *tangents: Any) -> Any:
        raise RuntimeError(_NO_SECOND)


def _is_compiling() -> bool:
    return _HAS_OPERATORS and torch.compiler.is_compiling()


def _compiled_loss(
    misfit: Misfit,
    predicted: Tensor,
    constants: tuple[Any, ...],
    settings: tuple[int, float, int | None],
) -> Tensor:
    """A compiler cannot trace `_Loss`, and an operator's own derivative has no forward mode. So the
    operator gets none, and its value is carried on a plane that has its gradient."""
    tensors = [
        c.detach()
        if isinstance(c, Tensor)
        else c
        if c is None
        else torch.tensor(c, dtype=torch.float64)
        for c in constants
    ]
    value, gradient = torch.ops.seismisfit.measure(
        misfit._key, predicted.detach(), *tensors, *settings
    )
    # A trace of weight 0 may hold NaN.
    change = torch.where(gradient == 0, 0.0, predicted - predicted.detach())
    total: Tensor = value + (gradient * change).sum()
    return total


def _measure(
    key: int,
    predicted: Tensor,
    observed: Tensor,
    dt: Tensor,
    window: Tensor | None,
    weights: Tensor | None,
    axis: int,
    min_amplitude: float,
    threads: int | None,
) -> tuple[Tensor, Tensor]:
    job = _Job(LIVE_MISFITS[key], axis, min_amplitude, threads)
    value, gradient = job.value_and_gradient(predicted, observed, dt, window, weights)
    return value, gradient.contiguous()


_HAS_OPERATORS = hasattr(torch.library, "register_vmap")
if _HAS_OPERATORS:
    _operator = torch.library.custom_op("seismisfit::measure", _measure, mutates_args=())
    _operator.register_fake(lambda _, p, *rest: (p.new_empty(()), p.new_empty(p.shape)))
    _operator.register_vmap(lambda info, axes, *args: _each(info.batch_size, axes, args, _operator))
