"""Inverts a slow lens with a Helmholtz solver, from a start that is cycle-skipped.

    python helmholtz.py

Waves cross the lens between two boreholes. The source's spectrum is known here. For one that is
not, pass `estimate_source=True`. Each misfit gets the same number of iterations.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, optimize, sparse
from scipy.sparse.linalg import splu

import seismisfit as sm

Array = NDArray[np.float64]

NODES, RIM, SPACING = 31, 7, 25.0
SIDE = NODES + 2 * RIM
# A step of 0.8 Hz resolves shifts of 0.6 s. Outgoing waves are exp(+ikr), so a damping is +i.
FREQUENCIES = 4.0 + 0.8 * np.arange(9) + 0.1j
DEPTHS = RIM + np.arange(1, NODES, 2)
SOURCES, RECEIVERS = SIDE * DEPTHS[::2] + RIM, SIDE * DEPTHS + RIM + NODES - 1

z, x = np.mgrid[-1 : 1 : NODES * 1j, -1 : 1 : NODES * 1j]
TRUE = 2000 - 300 * np.exp(-(z**2 + x**2) / 0.4)
START = np.full_like(TRUE, 2400.0)

# The rim repeats the model's edge, and absorbs.
NEAREST = np.pad(np.arange(NODES**2).reshape(NODES, NODES), RIM, "edge").ravel()
ABSORBING = 1 + 2j * np.pad(np.zeros_like(TRUE), RIM, "linear_ramp", end_values=1).ravel() ** 2
SECOND = sparse.diags_array([1.0, -2.0, 1.0], offsets=[-1, 0, 1], shape=(SIDE, SIDE)) / SPACING**2
LAPLACIAN = sparse.kronsum(SECOND, SECOND)


class Waves:
    """The solutions of `A·u = s`, with `A = ∇² + (2πf/v)²`, for each frequency and source."""

    def __init__(self, velocity: Array) -> None:
        self.speeds = velocity.ravel()[NEAREST]
        self.masses = (2 * np.pi * FREQUENCIES[:, None] / self.speeds) ** 2 * ABSORBING
        self.solvers = [splu((LAPLACIAN + sparse.diags_array(m)).tocsc()) for m in self.masses]
        forces = np.zeros((SIDE**2, len(SOURCES)), complex)
        forces[SOURCES, np.arange(len(SOURCES))] = 1
        self.fields = np.array([solver.solve(forces) for solver in self.solvers])
        self.predicted = self.fields[:, RECEIVERS].T  # [shot, receiver, frequency]

    def gradient(self, adjoint_source: NDArray[np.complexfloating]) -> Array:
        """`−Re(λᴴ·∂A/∂v·u)`, where `Aᴴ·λ` is the adjoint source at the receivers."""
        forces = np.zeros_like(self.fields)
        forces[:, RECEIVERS] = adjoint_source.T
        adjoint = np.array([s.solve(f, "H") for s, f in zip(self.solvers, forces, strict=True)])
        slopes = -2 * self.masses / self.speeds
        total = -np.einsum("fns,fn,fns->n", adjoint.conj(), slopes, self.fields).real
        return np.bincount(NEAREST, total).reshape(NODES, NODES)


OBSERVED = Waves(TRUE).predicted


def objective(misfit: sm.frequency.Misfit, velocity: Array, **options: bool) -> tuple[float, Array]:
    waves = Waves(velocity)
    result = misfit.measure(waves.predicted, OBSERVED, FREQUENCIES, **options)
    return result.value, waves.gradient(result.adjoint_source)


def invert(misfit: sm.frequency.Misfit, start: Array, gradients: int) -> Array:
    """L-BFGS on a change from the start that is smoothed, and in units of 1000 m/s."""

    def smoothed(values: Array) -> Array:
        return 1000 * ndimage.gaussian_filter(values.reshape(NODES, NODES), 3.0)

    def relative(change: Array) -> tuple[float, Array]:
        value, gradient = objective(misfit, start + smoothed(change))
        return np.log(value), smoothed(gradient).ravel() / value

    limits = {"bounds": [(-1.2, 1.2)] * NODES**2, "options": {"maxfun": gradients - 1}}
    return start + smoothed(optimize.minimize(relative, np.zeros(NODES**2), jac=True, **limits).x)


def error(velocity: Array) -> float:
    return float(100 * np.mean(np.abs(velocity / TRUE - 1)))


def main(gradients: int = 10) -> dict[str, float]:
    """The model's error after each misfit and then least squares."""
    errors, fit = {"start": error(START)}, sm.frequency.LeastSquares()
    print(f"{'start':<14}{errors['start']:5.1f} %")
    for misfit in (fit, sm.frequency.Logarithmic(), sm.frequency.Awi()):
        name, first = type(misfit).__name__, invert(misfit, START, gradients)
        errors[name] = error(invert(fit, first, gradients))
        print(f"{name:<14}{error(first):5.1f} %, and {errors[name]:.1f} % after least squares")
    return errors


if __name__ == "__main__":
    main()
