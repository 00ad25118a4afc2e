"""Races truncated Newton against L-BFGS on a lens, with Deepwave.

Each gets the same number of gradients and Hessian products. The exact product comes from
differentiating the loss twice, and Gauss-Newton's from `hessian_product` between two passes of the
linearized solver.

    python deepwave_newton.py [--misfit NAME] [--budget 60]
"""

import argparse
import contextlib
import time
from collections.abc import Callable

import deepwave
import numpy as np
import torch
from numpy.typing import NDArray
from scipy.optimize import minimize
from torch.autograd import grad

import seismisfit as sm

Vector = NDArray[np.float64]
SPACING, DT, STEPS, SHAPE = 25.0, 0.004, 180, (32, 36)
# The unknowns are velocities in km/s on a coarser grid.
Z, X = np.meshgrid(*[np.linspace(-1, 1, 8)] * 2, indexing="ij")
START = np.full(Z.size, 2.0)
TRUTH = (2.0 + 0.25 * np.exp(-5 * ((X - 0.1) ** 2 + (Z + 0.1) ** 2))).ravel()
SOURCES = torch.tensor([[(z, 0)] for z in range(1, 32, 10)])
EDGES = [(z, 35) for z in range(0, 32, 2)] + [(z, x) for z in (0, 31) for x in range(11, 35, 3)]
RECEIVERS = torch.tensor(EDGES).repeat(len(SOURCES), 1, 1)
WAVELETS = deepwave.wavelets.ricker(9.0, STEPS, DT, 0.13).repeat(len(SOURCES), 1, 1)
MISFITS = {it.name: it for it in (sm.LeastSquares(), sm.Traveltime(), sm.Envelope())}


def simulate(nodes: torch.Tensor) -> torch.Tensor:
    grid = nodes.float().clamp(1.5, 2.55).reshape(1, 1, *Z.shape)
    velocity = 1000 * torch.nn.functional.interpolate(grid, SHAPE, mode="bilinear")[0, 0]
    return deepwave.scalar(
        velocity,
        SPACING,
        DT,
        source_amplitudes=WAVELETS,
        source_locations=SOURCES,
        receiver_locations=RECEIVERS,
        pml_width=8,
        pml_freq=9.0,
        max_vel=2600,
    ).receiver_amplitudes


class SpentError(Exception):
    """The budget is used up."""


class Objective:
    """A misfit of the model, as a share of its value at the start, with its derivatives."""

    def __init__(self, misfit: sm.Misfit, budget: int) -> None:
        self.misfit, self.left, self.observed = misfit, budget, simulate(torch.tensor(TRUTH))
        self.unit = misfit.evaluate(simulate(torch.tensor(START)), self.observed, DT)
        self.best, self.model = (np.inf, START), torch.empty(0)

    def _spend(self, model: Vector) -> None:
        """Counts one call, and simulates unless the wavefields of this model are still kept."""
        if self.left == 0:
            raise SpentError
        self.left -= 1
        if not np.array_equal(model, self.model.detach()):
            self.model = torch.tensor(model, requires_grad=True)
            self.predicted = simulate(self.model)
            self.value = sm.torch.loss(self.misfit, self.predicted, self.observed, DT) / self.unit
            self.best = min(self.best, (self.value.item(), model.copy()), key=lambda it: it[0])
            # The gradient is linear in the adjoint source, so its derivative in that is Born's.
            (self.source,) = grad(self.value, self.predicted, create_graph=True)
            (self.gradient,) = grad(self.predicted, self.model, self.source, create_graph=True)

    def value_and_gradient(self, model: Vector) -> tuple[float, Vector]:
        self._spend(model)
        return self.value.item(), self.gradient.detach().numpy()

    def exact(self, model: Vector, direction: Vector) -> Vector:
        self._spend(model)
        (product,) = grad(self.gradient, self.model, torch.tensor(direction), retain_graph=True)
        return product.numpy()

    def gauss_newton(self, model: Vector, direction: Vector) -> Vector:
        self._spend(model)
        (change,) = grad(self.gradient, self.source, torch.tensor(direction), retain_graph=True)
        data = self.predicted.detach(), self.observed, change
        source = self.misfit.hessian_product(*data, DT, "gauss_newton") * (DT / self.unit)
        (product,) = grad(self.predicted, self.model, torch.tensor(source), retain_graph=True)
        return product.numpy()


def newton(objective: Objective, product: Callable[[Vector, Vector], Vector]) -> None:
    radii = {"initial_trust_radius": 0.2, "max_trust_radius": 0.5, "gtol": 0}
    settings = {"method": "trust-ncg", "hessp": product, "options": radii}
    minimize(objective.value_and_gradient, START, jac=True, **settings)


def lbfgs(objective: Objective) -> None:
    settings = {"method": "L-BFGS-B", "options": {"ftol": 0, "gtol": 0}}
    minimize(objective.value_and_gradient, START, jac=True, **settings)


METHODS: dict[str, Callable[[Objective], None]] = {
    "L-BFGS": lbfgs,
    "truncated Newton": lambda objective: newton(objective, objective.exact),
    "truncated Gauss-Newton": lambda objective: newton(objective, objective.gauss_newton),
}


def main(argv: list[str] | None = None) -> dict[str, float]:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--misfit", choices=MISFITS, default="least_squares")
    parser.add_argument("--budget", type=int, default=60, help="gradients and products for each")
    arguments = parser.parse_args(argv)

    values = {}
    print(f"{'':22}  misfit left  error left  seconds")
    for name, method in METHODS.items():
        objective, began = (
            Objective(MISFITS[arguments.misfit], arguments.budget),
            time.process_time(),
        )
        with contextlib.suppress(SpentError):
            method(objective)
        values[name], model = objective.best
        error = np.linalg.norm(model - TRUTH) / np.linalg.norm(START - TRUTH)
        print(f"{name:22}  {values[name]:11.2e}  {error:10.0%}  {time.process_time() - began:7.1f}")
    print(f"{min(values, key=values.__getitem__)} reaches the lowest misfit.")
    return values


if __name__ == "__main__":
    main()
