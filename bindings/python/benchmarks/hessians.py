"""What a Hessian product costs, in adjoint sources of float64, for every misfit and wrapper.

python hessians.py [--small]
"""

import argparse
import inspect
import time
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

import seismisfit as sm

DT = 0.004
REQUIRED = {"min_frequency": 2.0, "max_frequency": 20.0}


def misfits() -> Iterator[tuple[str, sm.Misfit]]:
    for name, kind in sm.catalog().items():
        options = inspect.signature(kind).parameters.values()
        required = [option.name for option in options if option.default is option.empty]
        yield name, kind(**{option: REQUIRED.get(option, 0.25) for option in required})
    for inner in (sm.LeastSquares(), sm.Lawi(0.25)):
        yield f"{inner.name}, windowed", inner.windowed((0.2, 1.6))
        yield f"{inner.name}, bandpassed", inner.bandpassed(2.0, 9.0)
        yield f"{inner.name}, normalized", inner.normalized()
        yield f"{inner.name}, onset-gained", inner.onset_gained(0.2, 1e-2)


def gathers(traces: int, samples: int) -> list[np.ndarray]:
    """A predicted and an observed gather of two noisy events, and a direction that shifts one."""
    noise = 0.01 * np.random.default_rng(0).standard_normal((2, traces, samples))
    times = DT * np.arange(samples) - np.linspace(0.0, 0.1, traces)[:, None]
    phases = (np.pi * 5.0 * (times - np.reshape([0.6, 1.3, 0.55, 1.33], (2, 2, 1, 1)))) ** 2
    predicted, observed = ((1 - 2 * phases) * np.exp(-phases)).sum(axis=1) + noise
    return [predicted, observed, np.gradient(predicted, axis=1)]


def least_times(calls: list[Callable[[], object]], seconds: float) -> list[float]:
    """The least processor time of each call, when they take turns for so many seconds."""
    times, end = [np.inf] * len(calls), time.process_time() + seconds
    while times[-1] == np.inf or time.process_time() < end:
        for turn, call in enumerate(calls):
            began = time.process_time()
            call()
            times[turn] = min(times[turn], time.process_time() - began)
    return times


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--small", action="store_true", help="only shows that this runs")
    traces, samples, seconds = (2, 400, 0.0) if parser.parse_args(argv).small else (64, 2000, 0.5)
    predicted, observed, direction = gathers(traces, samples)

    print("| misfit | adjoint source, µs a trace | exact | Gauss-Newton |\n|---|--:|--:|--:|")
    for label, misfit in misfits():
        if misfit.is_exact_gradient:
            product = partial(misfit.hessian_product, predicted, observed, direction, DT, threads=1)
            calls = [partial(misfit.adjoint_source, predicted, observed, DT, threads=1)]
            calls += [partial(product, kind) for kind in ("exact", "gauss_newton")]
            source, *products = least_times([*calls], seconds)
            ratios = " | ".join(f"{product / source:.1f}" for product in products)
            print(f"| {label} | {1e6 * source / traces:.1f} | {ratios} |")


if __name__ == "__main__":
    main()
