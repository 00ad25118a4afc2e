"""An `Inverter` on a solver in PyTorch, whose gradient autograd gives."""

from collections.abc import Callable, Mapping
from typing import Any

import torch

from ._inverter import Inverter
from ._step import Model, Step
from .field import Shots


def invert(
    simulate: Callable[[Model, list[int]], Any],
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
        Takes the model, as a tensor or a dict of tensors on the device of `start`, and a list of
        shots. It returns their gathers, stacked or in a list, and autograd must reach the model.
    shots_at_once
        The most shots in one call of `simulate`, to bound its memory.
    start, observed, dt, options
        As for `seismisfit.Inverter`.
    """
    first = next(iter(start.values()), None) if isinstance(start, Mapping) else start
    device = first.device if isinstance(first, torch.Tensor) else None
    run = Inverter(start, observed, dt, **options)
    for step in run:
        answer(step, simulate, shots_at_once=shots_at_once, device=device)
    return run


def answer(
    step: Step,
    simulate: Callable[[Model, list[int]], Any],
    *,
    shots_at_once: int | None = None,
    device: torch.device | str | None = None,
) -> None:
    """Answers one step of a run or of its `check`, as `invert` does."""
    is_named = isinstance(step.model, dict)
    leaves = {
        name: torch.tensor(values, device=device, requires_grad=step.needs_gradient)
        for name, values in (step.model if is_named else {"": step.model}).items()
    }
    for shots in step._in_groups(shots_at_once):
        with torch.set_grad_enabled(step.needs_gradient):
            predicted = list(simulate(leaves if is_named else leaves[""], shots))
        slopes = step._measure_all(shots, predicted)
        if not step.needs_gradient:
            continue
        if not all(getattr(gather, "requires_grad", False) for gather in predicted):
            raise ValueError("autograd cannot reach the model from what simulate returned")
        outer = [torch.from_numpy(s).to(p) for s, p in zip(slopes, predicted, strict=True)]
        found = torch.autograd.grad(predicted, list(leaves.values()), outer)
        step.add_gradient(dict(zip(leaves, found, strict=True)) if is_named else found[0])
