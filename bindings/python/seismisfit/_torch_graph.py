"""A misfit's value and its two derivatives, as nodes of PyTorch's graphs.

Each node's derivative, in either mode, is the next node: `Loss`, `_Gradient`, `_Product`. The last
is linear in its direction, and refuses to be differentiated in the prediction.
"""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.autograd import forward_ad

from . import _arrays
from ._misfit import LIVE_MISFITS, Misfit

CONSTANTS = ("observed", "dt", "window", "weights", "offsets", "places")
HAS_OPERATORS = hasattr(torch.library, "register_vmap")
_NO_THIRD = "seismisfit's loss has no third derivative"


def refuse_derivatives(are_differentiated: Iterable[bool]) -> None:
    """Takes a flag for each of `CONSTANTS`."""
    for name, flag in zip(CONSTANTS, are_differentiated):  # noqa: B905 - older compilers lack it
        if flag:
            raise ValueError(f"{name} requires a gradient, but only predicted gets one; detach it")


def widened(tensor: Tensor) -> Tensor:
    if tensor.is_floating_point():
        return tensor.float() if tensor.element_size() < 4 else tensor
    return tensor if tensor.is_complex() else tensor.double()


class Job:
    """A measurement's settings, and its way from tensors to NumPy and back."""

    def __init__(
        self, misfit: Misfit, axis: int, min_amplitude: float, threads: int | None
    ) -> None:
        self._misfit = misfit
        self._settings = {"axis": axis, "min_amplitude": min_amplitude, "threads": threads}

    def _keywords(self, constants: Iterable[Any]) -> dict[str, Any]:
        arrays = (
            widened(c.cpu()).numpy(force=True) if isinstance(c, Tensor) else c for c in constants
        )
        return dict(zip(CONSTANTS, arrays, strict=True)) | self._settings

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

    def product(self, direction: Tensor, predicted: Tensor, *constants: Any) -> Tensor:
        if HAS_OPERATORS and torch._C._functorch.is_legacy_batchedtensor(direction):
            # The batches of `vectorize=True` can be taken apart only by an operator.
            operators = _Operators(self._misfit._key, *self._settings.values())
            found: Tensor = operators.product(direction, predicted, *constants)
            return found
        keywords = self._keywords(constants)
        keywords["direction"] = direction.numpy(force=True)
        product = self._misfit.hessian_product(predicted.numpy(force=True), **keywords)
        return torch.from_numpy(product).mul_(float(keywords["dt"])).to(predicted.device)


class _Operators:
    """A `Job` that a compiler can trace. It knows its misfit by the key in `settings`."""

    def __init__(self, *settings: Any) -> None:
        self._settings = settings
        # A derivative may be asked for after the caller has let go of the misfit.
        self._misfit = LIVE_MISFITS.get(settings[0]) if type(settings[0]) is int else None

    def value_and_gradient(self, *tensors: Tensor | None) -> Any:
        return torch.ops.seismisfit.measure(*tensors, *self._settings)

    def product(self, *tensors: Tensor | None) -> Any:
        return torch.ops.seismisfit.hessian_product(*tensors, *self._settings)


def _scalar(value: float, like: Tensor) -> Tensor:
    _arrays.check_fits(
        value, np.float32 if like.element_size() == 4 else np.float64, str(like.dtype)
    )
    return torch.tensor(value, dtype=like.dtype).to(like.device)


def _each(call: Callable[..., Any], size: int, axes: Any, arguments: tuple[Any, ...]) -> Any:
    """The rule for `vmap`: each member of the batch is measured by itself."""
    members = [
        [a.select(axis, i) if isinstance(axis, int) else a for a, axis in zip(arguments, axes)]  # noqa: B905
        for i in range(size)
    ]
    results = [call(*member) for member in members]
    if isinstance(results[0], Tensor):
        return torch.stack(results), 0
    return tuple(torch.stack(parts) for parts in zip(*results, strict=True)), (0, 0)


def _save(ctx: Any, job: Any, *tensors: Tensor | None) -> None:
    ctx.job = job
    ctx.set_materialize_grads(False)
    ctx.save_for_backward(*tensors)
    ctx.save_for_forward(*tensors)


_NOTHING = (None,) * len(CONSTANTS)


class Loss(torch.autograd.Function):
    """Gives the value, and as a constant the gradient."""

    @staticmethod
    def forward(job: Any, predicted: Tensor, *constants: Tensor | None) -> Any:
        return job.value_and_gradient(predicted, *constants)

    @staticmethod
    def setup_context(ctx: Any, inputs: tuple[Any, ...], output: tuple[Tensor, Tensor]) -> None:
        ctx.mark_non_differentiable(output[1])
        _save(ctx, inputs[0], output[1], *inputs[1:])

    @staticmethod
    def backward(ctx: Any, *outer: Tensor | None) -> tuple[Tensor | None, ...]:
        refuse_derivatives(ctx.needs_input_grad[2:])
        factor = outer[0]
        if factor is None:
            return None, None, *_NOTHING
        is_being_compiled = isinstance(ctx.job, _Operators) and type(factor) is not Tensor
        if is_being_compiled and not torch.is_grad_enabled():
            factor = torch.ops.seismisfit.once(factor)
        return None, _Gradient.apply(ctx.job, *ctx.saved_tensors) * factor, *_NOTHING

    @staticmethod
    def jvp(ctx: Any, *tangents: Tensor | None) -> tuple[Tensor, None]:
        refuse_derivatives(tangent is not None for tangent in tangents[2:])
        gradient = _Gradient.apply(ctx.job, *ctx.saved_tensors)
        # PyTorch turns forward mode off here, even for a transform outside this one.
        with forward_ad._set_fwd_grad_enabled(True):
            return (gradient * (0.0 if tangents[1] is None else tangents[1])).sum(), None

    @staticmethod
    def vmap(info: Any, in_dims: Any, *args: Any) -> Any:
        return _each(Loss.apply, info.batch_size, in_dims, args)


class _Gradient(torch.autograd.Function):
    """The gradient that `Loss` found, as the function of the prediction that it is."""

    generate_vmap_rule = True

    @staticmethod
    def forward(job: Any, gradient: Tensor, *tensors: Tensor | None) -> Tensor:
        return gradient.clone()

    @staticmethod
    def setup_context(ctx: Any, inputs: tuple[Any, ...], output: Tensor) -> None:
        _save(ctx, inputs[0], *inputs[2:])

    @staticmethod
    def backward(ctx: Any, *outer: Tensor | None) -> tuple[Tensor | None, ...]:
        refuse_derivatives(ctx.needs_input_grad[3:])
        return None, None, _product(ctx, outer[0]), *_NOTHING

    @staticmethod
    def jvp(ctx: Any, *tangents: Tensor | None) -> Tensor | None:
        refuse_derivatives(tangent is not None for tangent in tangents[3:])
        return _product(ctx, tangents[2])


def _product(ctx: Any, direction: Tensor | None) -> Tensor | None:
    predicted, *constants = ctx.saved_tensors
    if direction is None:
        return None
    found: Tensor = _Product.apply(ctx.job, direction, _Last.apply(predicted), *constants)
    return found


class _Product(torch.autograd.Function):
    """The Hessian times a direction. The matrix is symmetric, so this is its own transpose."""

    @staticmethod
    def forward(job: Any, *tensors: Tensor | None) -> Any:
        return job.product(*tensors)

    @staticmethod
    def setup_context(ctx: Any, inputs: tuple[Any, ...], output: Tensor) -> None:
        _save(ctx, inputs[0], *inputs[2:])

    @staticmethod
    def backward(ctx: Any, *outer: Tensor | None) -> tuple[Tensor | None, ...]:
        refuse_derivatives(ctx.needs_input_grad[3:])
        return None, _product(ctx, outer[0] if ctx.needs_input_grad[1] else None), None, *_NOTHING

    @staticmethod
    def jvp(ctx: Any, *tangents: Tensor | None) -> Tensor | None:
        refuse_derivatives(tangent is not None for tangent in tangents[3:])
        return _product(ctx, tangents[1])

    @staticmethod
    def vmap(info: Any, in_dims: Any, *args: Any) -> Any:
        return _each(_Product.apply, info.batch_size, in_dims, args)


class _Last(torch.autograd.Function):
    """The prediction at which a product is taken. As a node of its own, it is reached only if a
    third derivative is truly needed, and not for one along the product's direction."""

    generate_vmap_rule = True

    @staticmethod
    def forward(predicted: Tensor) -> Tensor:
        return predicted.clone()

    @staticmethod
    def setup_context(ctx: Any, inputs: tuple[Any, ...], output: Tensor) -> None:
        pass

    @staticmethod
    def backward(ctx: Any, *outer: Any) -> Any:
        raise RuntimeError(_NO_THIRD)

    @staticmethod
    def jvp(ctx: Any, *tangents: Any) -> Any:
        raise RuntimeError(_NO_THIRD)


def traceable_loss(tensors: list[Tensor | None], *settings: Any) -> Tensor:
    """`Loss`, from nothing but what a compiled graph can hold."""
    value: Tensor = Loss.apply(_Operators(*settings), *tensors)[0]
    return value


def _measure(*arguments: Any) -> tuple[Tensor, Tensor]:
    *tensors, key, axis, min_amplitude, threads = arguments
    job = Job(LIVE_MISFITS[key], axis, min_amplitude, threads)
    value, gradient = job.value_and_gradient(*tensors)
    return value, gradient.contiguous()


def _hessian_product(*arguments: Any) -> Tensor:
    *tensors, key, axis, min_amplitude, threads = arguments
    return Job(LIVE_MISFITS[key], axis, min_amplitude, threads).product(*tensors).contiguous()


def _once(factor: Tensor) -> Tensor:
    """Stands in a backward pass that was compiled ahead of time, which autograd would take for a
    constant."""
    # With `create_graph`, that pass may run inside a node of its own, which turns off both modes.
    is_in_a_node = not (forward_ad._is_fwd_grad_enabled() or torch.is_inference_mode_enabled())
    is_kept = torch._C._autograd._get_current_graph_task_keep_graph()
    if torch.is_grad_enabled() or (is_in_a_node and is_kept):
        raise RuntimeError(
            "a compiled backward pass has no second derivative; drop create_graph, compile with "
            "backend='eager', or take both derivatives with torch.func inside the compiled function"
        )
    return factor.clone()


if HAS_OPERATORS:
    _ARGUMENTS = (
        f"Tensor predicted, {', '.join(f'Tensor? {name}' for name in CONSTANTS)}, "
        "SymInt key, SymInt axis, float min_amplitude, SymInt? threads"
    )
    torch.library.custom_op(
        "seismisfit::measure",
        _measure,
        mutates_args=(),
        schema=f"({_ARGUMENTS}) -> (Tensor, Tensor)",
    ).register_fake(lambda p, *_: (p.new_empty(()), p.new_empty(p.shape)))
    torch.library.custom_op(
        "seismisfit::hessian_product",
        _hessian_product,
        mutates_args=(),
        schema=f"(Tensor direction, {_ARGUMENTS}) -> Tensor",
    ).register_fake(lambda _, p, *rest: p.new_empty(p.shape))
    torch.library.custom_op("seismisfit::once", _once, mutates_args=()).register_fake(
        torch.empty_like
    )
    # The compiler's front end cannot read a node that has a forward mode, but its back ends can.
    torch.compiler.allow_in_graph(traceable_loss)
