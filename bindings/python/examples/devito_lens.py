"""Inverts for Baek's Gaussian lens on Devito, with least squares, LAWI and our own stages.

The start is slow enough to skip cycles, so least squares ends further from the truth than it began.
All that seismisfit adds to a Devito code is in `inverter` and `answer`.

    python devito_lens.py [--small] [--plot lens.png]
"""

import argparse
import functools
import time
from dataclasses import dataclass

import devito
import numpy as np
from numpy.typing import NDArray

import seismisfit as sm

Array = NDArray[np.floating]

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
    """Devito's model is `[x, z]` and its data are `[time, receiver]`: ours, transposed."""
    return solver_for(survey).record(velocity.T, shot).T


@functools.cache
def observed_data(survey: Survey, shot: int) -> Array:
    return record(survey, survey.lens(), shot)


def start_model(survey: Survey) -> Array:
    return np.full((survey.nodes, survey.nodes), START_VELOCITY)


def inverter(survey: Survey, method: sm.Misfit | None, gradients: int) -> sm.Inverter:
    """Lengths are given in kilometres, to agree with km/s and seconds."""
    sources, receivers = zip(*map(survey.positions, survey.shots), strict=True)
    return sm.Inverter(
        start_model(survey),
        [observed_data(survey, shot) for shot in survey.shots],
        survey.dt / 1000,
        spacing=WIDTH / (survey.nodes - 1) / 1000,
        sources=np.array(sources) / 1000,
        receivers=np.array(receivers) / 1000,
        bounds=STABLE_VELOCITIES,
        wavelet="known",
        method=method,
        gradients=gradients,
    )


def answer(
    survey: Survey, meter: sm.Meter, velocity: Array, shot: int
) -> tuple[sm.Tally, Array | None]:
    """One shot's part of a step. It needs nothing of the run, so any process can do it."""
    # Making the data overwrites the wavefield, so that comes first.
    observed = observed_data(survey, shot)
    tally, source = meter.measure(record(survey, velocity, shot), observed)
    if source is None:
        return tally, None
    return tally, solver_for(survey).gradient(source.T * survey.dt / 1000).T


def add(step: sm.Step, tally: sm.Tally, gradient: Array | None) -> None:
    step.add_tally(tally)
    if gradient is not None:
        step.add_gradient(gradient)


def serve(survey: Survey, steps: sm.Inverter | sm.SolverCheck) -> None:
    for step in steps:
        for shot in step.shots:
            add(step, *answer(survey, step.meter(shot), step.model, shot))


def model_error(survey: Survey, velocity: Array) -> float:
    """The mean relative error, in per cent."""
    return float(100 * np.mean(np.abs(velocity / survey.lens() - 1)))


def draw(survey: Survey, models: dict[str, Array], path: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(13, 3.2), layout="constrained")
    panels = figure.subplots(1, len(models), sharey=True)
    for panel, (name, velocity) in zip(panels, models.items(), strict=True):
        image = panel.imshow(velocity, vmin=4.5, vmax=6.2, extent=(0, WIDTH, WIDTH, 0))
        panel.set(title=f"{name}: error {model_error(survey, velocity):.2f} %", xlabel="x (m)")
    panels[0].set(title="true", ylabel="z (m)")
    figure.colorbar(image, ax=panels, label="velocity (km/s)")
    figure.savefig(path)


def argument_parser(description: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description.splitlines()[0])
    small = {"action": "store_const", "const": SMALL, "default": Survey(), "dest": "survey"}
    parser.add_argument("--small", **small, help="a coarse grid and four shots")
    parser.add_argument("--gradients", type=int, default=40, help="for each run (default: 40)")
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
        began, name = time.perf_counter(), misfit.name if misfit else "our stages"
        run = inverter(survey, misfit, arguments.gradients)
        serve(survey, run)
        models[name] = run.model
        errors[name] = model_error(survey, models[name])
        print(f"{name}: model error {errors[name]:.2f} % ({time.perf_counter() - began:.0f} s)")
    if arguments.plot:
        draw(survey, models, arguments.plot)
    return errors


if __name__ == "__main__":
    main()
