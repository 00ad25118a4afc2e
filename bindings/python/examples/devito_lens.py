"""Inverts for Baek's Gaussian lens on Devito, with least squares, LAWI and the recipe.

The start is slow enough to skip cycles, so least squares ends further from the truth than it began.
All that seismisfit adds to a Devito code is in `shot_gradient` and `follow_recipe`.

    python devito_lens.py [--small] [--plot lens.png]
"""

import argparse
import functools
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import devito
import numpy as np
import scipy.optimize
from numpy.typing import NDArray

import seismisfit as sm

Array = NDArray[np.floating]
# A value, and its gradient with respect to the velocity.
Objective = Callable[[Array], tuple[float, Array]]

# Devito's examples work in metres, milliseconds, km/s and kHz, and so does this one.
WIDTH = 2500.0
SPONGE_CELLS = 20
START_VELOCITY = 5.1
STABLE_VELOCITIES = (3.5, 6.9)


@dataclass(frozen=True)
class Survey:
    """Shots along each side of a square, recorded on the other three."""

    nodes: int = 126
    dt: float = 1.6
    steps: int = 450
    peak_frequency: float = 0.025
    shots_a_side: int = 3
    receivers_a_side: int = 32

    @property
    def shots(self) -> range:
        return range(4 * self.shots_a_side)

    def positions(self, shot: int) -> tuple[Array, Array]:
        """The source's coordinates, and the receivers'."""

        def along(side: int, count: int) -> Array:
            line = (np.arange(count) + 0.5) / count * WIDTH
            points = np.column_stack([line, np.full(count, 0.98 if side % 2 else 0.02) * WIDTH])
            return points if side < 2 else points[:, ::-1]

        side, index = divmod(shot, self.shots_a_side)
        others = [along(other, self.receivers_a_side) for other in range(4) if other != side]
        return along(side, self.shots_a_side)[index], np.concatenate(others)

    def lens(self) -> Array:
        offset = np.linspace(-0.5, 0.5, self.nodes) * WIDTH
        return 5.2 + 0.9 * np.exp(-(offset[:, None] ** 2 + offset**2) / 1e6)

    def lawi(self) -> sm.Misfit:
        # One period of the wavelet, in seconds.
        return sm.Lawi(sigma=1e-3 / self.peak_frequency)


SMALL = Survey(nodes=81, dt=2.4, steps=300, peak_frequency=0.02, shots_a_side=1, receivers_a_side=8)


class Solver:
    """The acoustic wave equation inside a sponge, and its exact adjoint."""

    def __init__(self, survey: Survey) -> None:
        devito.configuration["log-level"] = "WARNING"
        self.survey = survey
        spacing, size = WIDTH / (survey.nodes - 1), survey.nodes + 2 * SPONGE_CELLS
        origin, extent = -SPONGE_CELLS * spacing, (size - 1) * spacing
        grid = devito.Grid(shape=(size, size), extent=(extent, extent), origin=(origin, origin))
        index = np.arange(size) - SPONGE_CELLS
        nearest = index.clip(0, survey.nodes - 1)
        # The model's edges are carried through the sponge, so they collect its gradient.
        self.first_copies = np.unique(nearest, return_index=True)[1]

        # The squared slowness, and the misfit's gradient with respect to it.
        self.m, self.m_gradient, damping = (
            devito.Function(name=name, grid=grid, space_order=8)
            for name in ("m", "grad", "damping")
        )
        depth = ((index - nearest) / SPONGE_CELLS) ** 2
        damping.data[:] = 75.0 / (SPONGE_CELLS * spacing) * (depth[:, None] + depth)

        nt, count = survey.steps + 1, 3 * survey.receivers_a_side
        u = self.u = devito.TimeFunction(name="u", grid=grid, time_order=2, space_order=8, save=nt)
        v = self.v = devito.TimeFunction(name="v", grid=grid, time_order=2, space_order=8)
        self.source = devito.SparseTimeFunction(name="src", grid=grid, npoint=1, nt=nt)
        self.receivers = devito.SparseTimeFunction(name="rec", grid=grid, npoint=count, nt=nt)
        phase = (np.pi * (survey.peak_frequency * survey.dt * np.arange(nt) - 1.2)) ** 2
        self.source.data[:, 0] = (1 - 2 * phase) * np.exp(-phase)

        inertia, gain = u.dt2 + damping * u.dtc, grid.stepping_dim.spacing**2 / self.m
        self.forward = devito.Operator(
            [
                devito.Eq(u.forward, devito.solve(self.m * inertia - u.laplace, u.forward)),
                self.source.inject(u.forward, self.source * gain),
                self.receivers.interpolate(u),
            ],
            subs=grid.spacing_map,
        )
        transposed = self.m * (v.dt2 - damping * v.dtc) - v.laplace
        self.adjoint = devito.Operator(
            [
                devito.Eq(v.backward, devito.solve(transposed, v.backward)),
                self.receivers.inject(v.backward, self.receivers * gain),
                devito.Inc(self.m_gradient, -v * inertia),
            ],
            subs=grid.spacing_map,
        )
        self.span = {"time_m": 1, "time_M": survey.steps - 1, "dt": survey.dt}

    def record(self, velocity: Array, shot: int) -> Array:
        """The shot's `[time, receiver]` data."""
        source, receivers = self.survey.positions(shot)
        self.source.coordinates.data[:], self.receivers.coordinates.data[:] = source, receivers
        self.velocity = velocity
        self.m.data[:] = np.pad(velocity**-2, SPONGE_CELLS, "edge")
        self.receivers.data[:] = 0
        self.forward.apply(**self.span)
        return np.array(self.receivers.data[:-1])

    def gradient(self, data_gradient: Array) -> Array:
        """Takes a gradient with respect to the last shot's data back to the velocity."""
        self.receivers.data[:-1] = data_gradient
        self.v.data[:] = self.m_gradient.data[:] = 0
        self.adjoint.apply(**self.span)
        gradient = np.array(self.m_gradient.data, dtype=np.float64)
        for axis in (0, 1):
            gradient = np.add.reduceat(gradient, self.first_copies, axis)
        return -2 * self.velocity**-3 * gradient


# Compiling takes seconds, so each process does it once.
solver_for = functools.cache(Solver)


def record(survey: Survey, velocity: Array, shot: int) -> Array:
    return solver_for(survey).record(velocity, shot)


def shot_gradient(
    survey: Survey, misfit: sm.Misfit, velocity: Array, shot: int, observed: Array
) -> tuple[float, Array]:
    predicted = record(survey, velocity, shot)
    # Devito's time is the first axis, and in milliseconds.
    dt = survey.dt / 1000
    # Until a wave arrives a trace holds only numerical noise, which LAWI would take as seriously.
    floor = 1e-3 * np.abs(observed).max()
    result = misfit.measure(predicted, observed, dt, axis=0, min_amplitude=floor, threads=1)
    return result.value, solver_for(survey).gradient(result.adjoint_source * dt)


def add_up(shots: Iterable[tuple[float, Array]]) -> tuple[float, Array]:
    values, gradients = zip(*shots, strict=True)
    return sum(values), np.sum(gradients, axis=0)


@functools.cache
def observed_data(survey: Survey) -> list[Array]:
    return [record(survey, survey.lens(), shot) for shot in survey.shots]


def serial_objective(survey: Survey, misfit: sm.Misfit) -> Objective:
    observed = observed_data(survey)
    return lambda velocity: add_up(
        shot_gradient(survey, misfit, velocity, shot, observed[shot]) for shot in survey.shots
    )


def start_model(survey: Survey) -> Array:
    return np.full((survey.nodes, survey.nodes), START_VELOCITY)


def gaussian(survey: Survey, cells: float) -> Array:
    """The matrix that smooths along one axis."""
    index = np.arange(survey.nodes)
    bell = np.exp(-0.5 * ((index[:, None] - index) / max(cells, 0.1)) ** 2)
    return bell / bell.sum(axis=1, keepdims=True)


def invert(
    survey: Survey,
    objective: Objective,
    iterations: int,
    start: Array | None = None,
    smoothing: Iterable[float] = (4.0, 4.0),
) -> Array:
    """L-BFGS on updates that pass through a Gaussian of so many cells, down and across."""
    start = start_model(survey) if start is None else start
    down, across = (gaussian(survey, cells) for cells in smoothing)
    # The first step has length 1, which this makes about 0.1 km/s at each node.
    down *= 0.1 * survey.nodes
    first_value = objective(start)[0]

    def model(update: Array) -> Array:
        return (start + across @ update.reshape(start.shape) @ down.T).clip(*STABLE_VELOCITIES)

    def scaled(update: Array) -> tuple[float, Array]:
        velocity = model(update)
        value, gradient = objective(velocity)
        gradient = np.where(np.isin(velocity, STABLE_VELOCITIES), 0, gradient)
        return value / first_value, (across.T @ gradient @ down).ravel() / first_value

    options = {"maxiter": iterations, "maxfun": 2 * iterations, "gtol": 0}
    zero = np.zeros(start.size)
    return model(
        scipy.optimize.minimize(scaled, zero, jac=True, method="L-BFGS-B", options=options).x
    )


def follow_recipe(survey: Survey, most_iterations: int) -> Array:
    """Shots on all four sides light the model evenly, so no preconditioner is used."""
    recipe = sm.recipe(observed_data(survey), survey.dt / 1000, axis=1)
    velocity = start_model(survey)
    for stage in recipe:
        wavelength = 1000 * velocity.mean() / recipe.frequency / WIDTH * (survey.nodes - 1)
        down, across = (gaussian(survey, width * wavelength) for width in stage.model_smoothing)
        # The gradient passes through the Gaussian too, so each pass does half of the smoothing.
        smoothing = (width * wavelength / np.sqrt(2) for width in stage.smoothing)
        objective = serial_objective(survey, stage.misfit)
        iterations = min(stage.iterations, most_iterations)
        velocity = invert(survey, objective, iterations, across @ velocity @ down.T, smoothing)
    return velocity


def model_error(survey: Survey, velocity: Array) -> float:
    """The mean relative error, in per cent."""
    return float(100 * np.mean(np.abs(velocity / survey.lens() - 1)))


def draw(survey: Survey, models: dict[str, Array], path: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(13, 3.2), layout="constrained")
    panels = figure.subplots(1, len(models), sharey=True)
    for panel, (name, velocity) in zip(panels, models.items(), strict=True):
        image = panel.imshow(velocity.T, vmin=4.5, vmax=6.2, extent=(0, WIDTH, WIDTH, 0))
        panel.set(title=f"{name}: error {model_error(survey, velocity):.2f} %", xlabel="x (m)")
    panels[0].set(title="true", ylabel="z (m)")
    figure.colorbar(image, ax=panels, label="velocity (km/s)")
    figure.savefig(path)


def argument_parser(description: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description.splitlines()[0])
    small = {"action": "store_const", "const": SMALL, "default": Survey(), "dest": "survey"}
    parser.add_argument("--small", **small, help="a coarse grid and four shots")
    iterations = "of L-BFGS; a stage of the recipe gets at most a quarter (default: 20)"
    parser.add_argument("--iterations", type=int, default=20, help=iterations)
    return parser


def main(argv: list[str] | None = None) -> dict[str, float]:
    parser = argument_parser(__doc__)
    parser.add_argument("--plot", metavar="PNG", help="draw the models to this file")
    arguments = parser.parse_args(argv)
    survey = arguments.survey

    models = {"true": survey.lens()}
    errors = {"start": model_error(survey, start_model(survey))}
    print(f"start: model error {errors['start']:.2f} %")
    for misfit in (sm.LeastSquares(), survey.lawi(), None):
        began, name = time.perf_counter(), misfit.name if misfit else "recipe"
        if misfit:
            models[name] = invert(survey, serial_objective(survey, misfit), arguments.iterations)
        else:
            models[name] = follow_recipe(survey, arguments.iterations // 4 or 1)
        errors[name] = model_error(survey, models[name])
        print(f"{name}: model error {errors[name]:.2f} % ({time.perf_counter() - began:.0f} s)")
    if arguments.plot:
        draw(survey, models, arguments.plot)
    return errors


if __name__ == "__main__":
    main()
