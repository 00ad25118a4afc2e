"""Any misfit as a JAX function, and a whole inversion on a solver in JAX."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.custom_derivatives import SymbolicZero
from jax.typing import ArrayLike

from . import _arrays
from ._inverter import Inverter
from ._misfit import Misfit, handle_of
from ._step import Model, Step
from .field import Shots

__all__ = ["answer", "invert", "loss"]


def loss(
    misfit: Misfit,
    predicted: ArrayLike,
    observed: ArrayLike,
    dt: float,
    *,
    axis: int = -1,
    window: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    min_amplitude: float = 0.0,
    threads: int | None = None,
) -> jax.Array:
    """The misfit's value, as a scalar that can be differentiated once with respect to `predicted`.

    The arguments are those of `Misfit.measure`. The gradient is the adjoint source times `dt`. It
    works under `jit`, `grad`, `jvp` and `vmap`, by a callback to the CPU. Half precision is
    measured as float32.

    Raises
    ------
    ValueError
        As `Misfit.measure`, or if anything but `predicted` is differentiated. Under a transform,
        JAX passes on what depends on the samples as an error of its own, with the same message.
    """
    handle_of(misfit)
    predicted = jnp.asarray(predicted)
    predicted = predicted.astype(jnp.promote_types(jnp.result_type(predicted, float), jnp.float32))
    given: dict[str, Any] = {"observed": observed, "dt": dt, "window": window, "weights": weights}
    # What JAX need not see keeps its precision.
    traced = {name: value for name, value in given.items() if isinstance(value, jax.core.Tracer)}
    fixed = {name: value for name, value in given.items() if name not in traced}
    fixed |= {"axis": axis, "min_amplitude": min_amplitude, "threads": threads}
    dtype = predicted.dtype

    def scalar(value: float, samples: Any) -> Any:
        _arrays.doubt_silence(value, np.asarray(samples))
        _arrays.check_fits(value, dtype.type, str(dtype))
        return dtype.type(value)

    def keywords(rest: dict[str, Any]) -> dict[str, Any]:
        # NumPy does not know bfloat16 for a real number.
        return {
            name: np.asarray(array, np.float32)
            if getattr(array, "dtype", None) == jnp.bfloat16
            else array
            for name, array in (rest | fixed).items()
        }

    def value_on_host(samples: Any, rest: dict[str, Any]) -> Any:
        return scalar(misfit.evaluate(np.asarray(samples), **keywords(rest)), samples)

    def both_on_host(samples: Any, rest: dict[str, Any]) -> Any:
        result = misfit.measure(np.asarray(samples), **keywords(rest))
        gradient = result.adjoint_source * float((rest | fixed)["dt"])
        return scalar(result.value, samples), gradient

    if not (traced or isinstance(predicted, jax.core.Tracer)):
        return jnp.asarray(value_on_host(predicted, {}))
    shapes = jax.ShapeDtypeStruct((), dtype), jax.ShapeDtypeStruct(predicted.shape, dtype)

    @jax.custom_jvp
    def value(samples: jax.Array, rest: dict[str, Any]) -> Any:
        return jax.pure_callback(value_on_host, shapes[0], samples, rest, vmap_method="sequential")

    def with_slope(primals: Any, tangents: Any) -> Any:
        for name, tangent in tangents[1].items():
            if not isinstance(tangent, SymbolicZero):
                raise ValueError(
                    f"{name} is differentiated, but only predicted can be; use stop_gradient"
                )
        found, gradient = jax.pure_callback(
            both_on_host, shapes, *primals, vmap_method="sequential"
        )
        return found, jnp.sum(gradient * tangents[0])

    value.defjvp(with_slope, symbolic_zeros=True)
    result: jax.Array = value(predicted, traced)
    return result


def invert(
    simulate: Callable[[Model, Any], Any],
    start: Model,
    observed: Shots,
    dt: float,
    *,
    shots_at_once: int | None = None,
    **options: Any,
) -> Inverter:
    """Runs an `Inverter` to its end, and returns it. Its `model` is in NumPy.

    Parameters
    ----------
    simulate
        Takes the model, as an array or a dict of arrays, and an array of shots. It returns their
        gathers, stacked or in a list, and JAX must be able to differentiate it.
    shots_at_once
        The most shots in one call of `simulate`, to bound its memory.
    start, observed, dt, options
        As for `seismisfit.Inverter`.
    """
    run = Inverter(start, observed, dt, **options)
    for step in run:
        answer(step, simulate, shots_at_once=shots_at_once)
    return run


def answer(
    step: Step, simulate: Callable[[Model, Any], Any], *, shots_at_once: int | None = None
) -> None:
    """Answers one step of a run or of its `check`, as `invert` does."""
    model = jax.tree.map(jnp.asarray, step.model)
    for shots in map(np.array, step._in_groups(shots_at_once)):
        if not step.needs_gradient:
            step._measure_all(shots, simulate(model, shots))
            continue
        predicted, pull_back = jax.vjp(lambda at, shots=shots: simulate(at, shots), model)
        slopes = step._measure_all(shots, predicted)
        is_listed = isinstance(predicted, list | tuple)
        step.add_gradient(*pull_back(type(predicted)(slopes) if is_listed else jnp.stack(slopes)))
