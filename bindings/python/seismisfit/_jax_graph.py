"""A misfit's value and its two derivatives, as functions that JAX can transform.

JAX keeps each callback that it compiles. So a callback holds only settings, by which it is
compared, and all data reach it as arguments.
"""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.custom_derivatives import SymbolicZero
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir

from . import _arrays
from ._misfit import Misfit

# These are float64 whatever the data are. JAX might round them, so they travel as their bits.
_DOUBLES = ("dt", "weights", "offsets", "places")
_BITS = "bits of "


@dataclass(frozen=True, eq=False)
class Job:
    """A measurement's settings, and what is done with them on the host."""

    misfit: Misfit
    axis: int
    min_amplitude: float
    threads: int | None

    def __post_init__(self) -> None:
        least = _arrays.number("min_amplitude", self.min_amplitude)
        object.__setattr__(self, "min_amplitude", least)

    def _identity(self) -> Hashable:
        # A user's own misfit may change, or have no hash.
        misfit = id(self.misfit) if self.misfit._handle.is_foreign() else self.misfit
        return misfit, self.axis, self.min_amplitude, self.threads

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Job) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def _keywords(self, rest: dict[str, Any]) -> dict[str, Any]:
        keywords = {"axis": self.axis, "min_amplitude": self.min_amplitude, "threads": self.threads}
        return keywords | {name.removeprefix(_BITS): _unpacked(name, rest[name]) for name in rest}

    def value(self, samples: Any, rest: dict[str, Any]) -> Any:
        return _scalar(self.misfit.evaluate(np.asarray(samples), **self._keywords(rest)), samples)

    def value_and_gradient(self, samples: Any, rest: dict[str, Any]) -> Any:
        keywords = self._keywords(rest)
        result = self.misfit.measure(np.asarray(samples), **keywords)
        return _scalar(result.value, samples), result.adjoint_source * float(keywords["dt"])

    def product(self, samples: Any, rest: dict[str, Any], direction: Any) -> Any:
        keywords = self._keywords(rest)
        keywords["direction"] = np.asarray(direction)
        return self.misfit.hessian_product(np.asarray(samples), **keywords) * float(keywords["dt"])


def constants(given: dict[str, Any], dtype: Any) -> dict[str, Any]:
    """The `given` arguments that are not `None`, as arrays for data of this `dtype`."""
    packed: dict[str, Any] = {}
    for name, value in given.items():
        if isinstance(value, jax.Array):
            packed[name] = value
        elif value is not None and name in _DOUBLES:
            value = _arrays.number(name, value) if name == "dt" else _real(value)
            doubles = np.array(_arrays.samples(name, value, _arrays.DOUBLE), order="C")
            packed[_BITS + name] = doubles[..., None].view(np.uint32)
        elif value is not None:
            packed[name] = _arrays.samples(name, _real(value), np.dtype(dtype))
    return packed


def _unpacked(name: str, array: Any) -> Any:
    if name.startswith(_BITS):
        return np.array(array, order="C").view(np.float64)[..., 0]
    return np.asarray(_real(array))


def _real(array: Any) -> Any:
    # NumPy does not know bfloat16 for a real number.
    is_half = getattr(array, "dtype", None) == jnp.bfloat16
    return np.asarray(array, np.float32) if is_half else array


def _scalar(value: float, samples: Any) -> Any:
    _arrays.doubt_silence(value, np.asarray(samples))
    _arrays.check_fits(value, samples.dtype.type, str(samples.dtype))
    return samples.dtype.type(value)


@dataclass(frozen=True)
class _Callback:
    method: Callable[..., Any]
    job: Job

    def __call__(self, *arguments: Any) -> Any:
        return self.method(self.job, *arguments)

    def on_host(self, shapes: Any, *arguments: Any) -> Any:
        if any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(arguments)):
            return _compiled(self, shapes, *arguments)
        return jax.tree.map(jnp.asarray, self(*arguments))


@partial(jax.jit, static_argnums=(0, 1))
def _compiled(callback: _Callback, shapes: Any, *arguments: Any) -> Any:
    return jax.pure_callback(callback, shapes, *arguments, vmap_method="sequential")


def _like(samples: Any, shape: tuple[int, ...] | None = None) -> jax.ShapeDtypeStruct:
    return jax.ShapeDtypeStruct(samples.shape if shape is None else shape, samples.dtype)


def _refuse_derivatives(tangents: Iterable[tuple[str, Any]]) -> None:
    for name, tangent in tangents:
        if not isinstance(tangent, SymbolicZero | ad.Zero):
            raise ValueError(
                f"{name} is differentiated, but only predicted can be; use stop_gradient"
            )


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def value(job: Job, samples: jax.Array, rest: dict[str, Any]) -> jax.Array:
    found: jax.Array = _Callback(Job.value, job).on_host(_like(samples, ()), samples, rest)
    return found


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _value_and_gradient(job: Job, samples: jax.Array, rest: dict[str, Any]) -> Any:
    shapes = _like(samples, ()), _like(samples)
    return _Callback(Job.value_and_gradient, job).on_host(shapes, samples, rest)


def _first_derivative(job: Job, primals: Any, tangents: Any) -> Any:
    _refuse_derivatives(tangents[1].items())
    found, gradient = _value_and_gradient(job, *primals)
    return found, jnp.sum(gradient * tangents[0])


def _second_derivative(job: Job, primals: Any, tangents: Any) -> Any:
    _refuse_derivatives(tangents[1].items())
    (samples, rest), direction = primals, tangents[0]
    found, gradient = _value_and_gradient(job, samples, rest)
    product = _PRODUCT.bind(direction, samples, *rest.values(), job=job, names=tuple(rest))
    return (found, gradient), (jnp.sum(gradient * direction), product)


value.defjvp(_first_derivative, symbolic_zeros=True)
_value_and_gradient.defjvp(_second_derivative, symbolic_zeros=True)

# Reverse mode transposes the product, and only a primitive can say that it is its own transpose.
_PRODUCT = Primitive("seismisfit_hessian_product")


def _product(direction: Any, samples: Any, *rest: Any, job: Job, names: tuple[str, ...]) -> Any:
    named = dict(zip(names, rest, strict=True))
    return _Callback(Job.product, job).on_host(_like(samples), samples, named, direction)


def _along_the_direction(primals: Any, tangents: Any, **settings: Any) -> Any:
    if not isinstance(tangents[1], ad.Zero):
        raise ValueError("seismisfit's loss has no third derivative")
    _refuse_derivatives(zip(settings["names"], tangents[2:], strict=True))
    change = _PRODUCT.bind(tangents[0], *primals[1:], **settings)
    return _PRODUCT.bind(*primals, **settings), change


def _transposed(outer: Any, _: Any, *others: Any, **settings: Any) -> list[Any]:
    return [_PRODUCT.bind(ad.instantiate_zeros(outer), *others, **settings), *[None] * len(others)]


def _each(arguments: Any, axes: Any, **settings: Any) -> Any:
    batched = {
        at: jnp.moveaxis(arguments[at], axis, 0) for at, axis in enumerate(axes) if axis is not None
    }
    return _in_turn(batched, dict(enumerate(arguments)), **settings), 0


@partial(jax.jit, static_argnames=("job", "names"))
def _in_turn(batched: dict[int, Any], whole: dict[int, Any], **settings: Any) -> Any:
    return jax.lax.map(lambda one: _PRODUCT.bind(*(whole | one).values(), **settings), batched)


_PRODUCT.def_impl(_product)
_PRODUCT.def_abstract_eval(lambda _, p, *rest, **settings: jax.core.ShapedArray(p.shape, p.dtype))
mlir.register_lowering(_PRODUCT, mlir.lower_fun(_product, multiple_results=False))
ad.primitive_jvps[_PRODUCT] = _along_the_direction
ad.primitive_transposes[_PRODUCT] = _transposed
batching.primitive_batchers[_PRODUCT] = _each
