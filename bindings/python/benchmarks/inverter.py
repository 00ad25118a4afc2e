"""What an inverter costs beside its solver, in time and in memory.

python inverter.py [--small]
"""

import argparse
import multiprocessing
import resource
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import seismisfit as sm

Array = NDArray[np.floating]


def own_share(scale: float) -> float:
    """The run's work over the solver's, on the grid, record and spread of the 2-D Valhall model.

    Two shots stand for all, which overstates the share of the work that is done once in a step.
    """
    shape, steps = (int(281 * scale), int(704 * scale)), int(4000 * scale)
    depth = np.linspace(0, 1, shape[0])[:, None] + np.zeros(shape[1])
    start, truth = (sm.wave.Model(1500 + rise * depth, 12.5) for rise in (1700, 2000))
    receivers = [(25.0 * i, 62.5) for i in range(shape[1] // 2)]
    sources = [(12.5 * shape[1] * share, 25.0) for share in (0.3, 0.7)]
    wavelet = sm.wave.ricker(5.0, 0.002 * np.arange(300) - 0.3)
    shots = [sm.wave.Shot(source, receivers, wavelet) for source in sources]
    survey = sm.wave.simulate(truth, shots, 0.002, steps, stride=4)

    # The solver's costs do not depend on the model, so its answers for one can be given again.
    predicted, forward = timed(lambda: survey.predict(start))
    (_, gradient), both = timed(lambda: survey.gradient(start, sm.LeastSquares()))
    began, solver = time.process_time(), 0.0
    places = {"spacing": 12.5, "sources": sources, "receivers": receivers}
    run = sm.Inverter(start.velocity, survey.observed, survey.recording_dt, **places, threads=1)
    for step in run:
        solver += both if step.needs_gradient else forward
        for shot in step.shots:
            step.measure(shot, predicted[shot])
        if step.needs_gradient:
            step.add_gradient(gradient)
    return (time.process_time() - began) / solver


def timed(work: Callable[[], object]) -> tuple:
    began = time.process_time()
    return work(), time.process_time() - began


@dataclass
class Files:
    folder: Path
    shots: int

    def __len__(self) -> int:
        return self.shots

    def __getitem__(self, shot: int) -> Array:
        return np.load(self.folder / f"{shot}.npy")


def gather(delay: float, receivers: int) -> Array:
    times = 0.004 * (np.arange(1000) - 3 * np.arange(receivers)[:, None]) - 0.6 - delay
    return sm.wave.ricker(5.0, times).astype(np.float32)


def peak_bytes(shape: tuple[int, ...], shots: int, receivers: int, gradients: int) -> list[int]:
    """The process's peak before and after a run whose solver takes next to no memory.

    An arrival's delay is a weighted mean of the model, so every step has something to gain.
    """
    before = 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    start = np.full(shape, 2000, np.float32)
    weights = np.linspace(0.5, 1.5, shape[0]) / shape[0]
    with tempfile.TemporaryDirectory() as folder:
        for shot in range(shots):
            np.save(Path(folder) / f"{shot}.npy", gather(0.0, receivers))
        places = {
            "sources": [(0, 0)] * shots,
            "receivers": [(12.0 * i, 0) for i in range(receivers)],
        }
        observed = Files(Path(folder), shots)
        run = sm.Inverter(start, observed, 0.004, spacing=20, gradients=gradients, **places)
        for step in run:
            speed = weights @ step.model.reshape(len(weights), -1).mean(axis=1, dtype=float)
            late = np.linspace(0, 1, receivers)[:, None] * (2400 - speed) / 4000
            predicted, slope = gather(late, receivers), 0.0
            change = (gather(late - 1e-4, receivers) - predicted) * late / (2400 - speed) / 1e-4
            for shot in step.shots:
                if (source := step.measure(shot, predicted)) is not None:
                    slope += 0.004 * np.sum(source * change)
            if step.needs_gradient:
                column = (slope * weights * len(weights) / start.size).astype(np.float32)
                step.add_gradient(np.broadcast_to(column, shape[::-1]).T.copy())
    return [before, 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss]


def in_a_new_process(*arguments: object) -> list[int]:
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(peak_bytes, arguments)


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--small", action="store_true", help="only to see that it runs")
    scale = 0.1 if parser.parse_args(argv).small else 1.0
    shots = int(20 * scale)
    few, many = (in_a_new_process((100, 300), count, 120, 4)[1] for count in (shots, 10 * shots))
    print(f"peak memory with ten times the shots: {many / few:.2f} times {few >> 20} MiB")
    shape = (int(200 * scale), 200, 250)
    before, after = in_a_new_process(shape, 1, 20, 40)
    print(f"peak memory in copies of the model: {(after - before) / 4 / np.prod(shape):.1f}")
    # This comes last, because a new process inherits its parent's peak.
    print(f"own work over the solver's: {100 * own_share(max(scale, 0.2)):.1f} %")


if __name__ == "__main__":
    main()
