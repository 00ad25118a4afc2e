"""What a window costs as its record grows. A ratio near 1 means that it costs its own length.

python windows.py
"""

import time
from collections.abc import Callable
from functools import partial

import numpy as np

import seismisfit as sm

DT, SECONDS, LENGTHS = 0.004, 1.0, (5_000, 50_000)
MISFITS = [
    sm.LeastSquares(),
    sm.Huber().normalized(),
    sm.AmplitudeAnomaly(),
    sm.Traveltime(max_lag=0.1),
    sm.Multitaper(2.0, 10.0, max_lag=0.1),
    sm.Envelope(),
]


def least_time(work: Callable[[], object]) -> float:
    times = []
    for _ in range(5):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def cost_of_a_window(misfit: sm.Misfit, samples: int) -> float:
    """Seconds for each of the windows that tile a record."""
    times = DT * np.arange(samples)
    windows = [(at, at + SECONDS) for at in np.arange(0, times[-1] - SECONDS, SECONDS)]
    pair = np.sin(30 * times + 0.2), np.sin(30 * times)
    measure = partial(misfit.windowed(windows).measure, *pair, DT, threads=1)
    return least_time(measure) / len(windows)


if __name__ == "__main__":
    print(
        f"| misfit | µs in {LENGTHS[0]} samples | µs in {LENGTHS[1]} | ratio |\n|---|--:|--:|--:|"
    )
    for misfit in MISFITS:
        short, long = (cost_of_a_window(misfit, samples) for samples in LENGTHS)
        print(f"| `{misfit!r}` | {1e6 * short:.1f} | {1e6 * long:.1f} | {long / short:.1f} |")
