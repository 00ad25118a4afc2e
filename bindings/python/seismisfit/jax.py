"""Any misfit as a JAX function, and a whole inversion on a solver in JAX."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from ._inverter import Inverter
from ._jax_graph import Job, constants, value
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
    offsets: ArrayLike | None = None,
    places: ArrayLike | None = None,
) -> jax.Array:
    """The misfit's value, as a scalar that can be differentiated twice in `predicted`.

    The arguments are those of `Misfit.measure`. The gradient is the adjoint source times `dt`, and
    its own derivative is the exact `Misfit.hessian_product` times `dt`. It works under `jit`,
    `grad`, `jvp` and `vmap`, by a callback to the CPU. Half precision is measured as float32.

    Raises
    ------
    ValueError
        As `Misfit.measure`, if anything but `predicted` is differentiated, or for a third
        derivative. Under `jit` or `vmap`, JAX passes on what depends on the samples as an error of
        its own, with the same message.
    """
    handle_of(misfit)
    predicted = jnp.asarray(predicted)
    predicted = predicted.astype(jnp.promote_types(jnp.result_type(predicted, float), jnp.float32))
    given: dict[str, Any] = {"observed": observed, "dt": dt, "window": window, "weights": weights}
    given |= {"offsets": offsets, "places": places}
    job = Job(misfit, axis, min_amplitude, threads)
    return value(job, predicted, constants(given, predicted.dtype))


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
