"""Times seismisfit beside its peers on one thread, and prints Markdown tables.

Every side gets the same traces in the same precision, and gives the value with its gradient. The
sides take turns, and each one's best time counts. Build the extension with --release first:

    maturin develop --release -m bindings/python/Cargo.toml
    python bindings/python/benchmarks/peers.py [--small] [misfits] [seismology] [overhead] ...
"""

import os

# The libraries read these as they load.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import argparse
import functools
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

import by_hand
import numpy as np
import obspy
import propagators
import pyadjoint
import seismology
import sweep_loss
import torch
from by_hand import Array

import seismisfit as sm
from seismisfit import _native

DT, SAMPLES = 0.002, 3000
AWI = sm.Awi(max_frequency=20.0)
LAWI = sm.Lawi(0.25, max_frequency=20.0)
MAX_SHIFT = 0.25

Work = Callable[[], object]
Pair = tuple[Array, Array]


def benchmark_gather(traces: int) -> Pair:
    """Twelve 5 Hz events a trace, each predicted up to 0.2 s off, under white noise of 1e-4."""
    random = np.random.default_rng(0)
    pair = 1e-4 * random.standard_normal((2, traces, SAMPLES))
    for _ in range(12):
        arrivals, amplitudes = (
            random.uniform(0.6, 5.4, (traces, 1)),
            random.normal(size=(traces, 1)),
        )
        arrivals = np.array([arrivals + random.uniform(-0.2, 0.2, (traces, 1)), arrivals])
        phase = (np.pi * 5.0 * (DT * np.arange(SAMPLES) - arrivals)) ** 2
        pair += amplitudes * (1 - 2 * phase) * np.exp(-phase.clip(max=100))
    return pair[0].astype(np.float32), pair[1].astype(np.float32)


def seconds(work: Work, rounds: int = 1) -> float:
    start = time.perf_counter()
    for _ in range(rounds):
        work()
    return (time.perf_counter() - start) / rounds


def best_of(timers: list[Callable[[], float]], budget: float) -> list[float]:
    """Runs the timers in turn for about `budget` seconds, and at least twice."""
    end, turns = time.perf_counter() + budget, []
    while len(turns) < 2 or time.perf_counter() < end:
        turns.append([timer() for timer in timers])
    return np.min(turns, axis=0).tolist()


class Race(NamedTuple):
    misfit: sm.Misfit
    peer: str
    work: Work
    pair: Pair
    dt: float = DT


def against_sweep_loss(misfit: sm.Misfit, name: str, pair: Pair, **options: float) -> Race:
    loss = getattr(sweep_loss, name)(reduction="sum", **options)
    # As [shot, time, receiver] with one receiver, time is contiguous and it copies nothing.
    predicted, observed = (torch.from_numpy(side)[:, :, None] for side in pair)
    predicted.requires_grad_()

    def work() -> object:
        return torch.autograd.grad(loss(predicted, observed), predicted)

    return Race(misfit, f"sweep-loss `{name}`", work, pair, options.get("dt", DT))


def against_pyadjoint(misfit: sm.Misfit, kind: str, pair: Pair, **options: bool) -> Race:
    # It works only in double precision.
    pair = pair[0].astype(np.float64), pair[1].astype(np.float64)
    config = pyadjoint.get_config(kind, 0.05, 1.0, taper_percentage=0.0, **options)
    header, whole = {"delta": DT, "channel": "BHZ"}, [(0.0, (SAMPLES - 0.5) * DT)]
    traces = [(obspy.Trace(d, header), obspy.Trace(p, header)) for p, d in zip(*pair, strict=True)]

    def work() -> object:
        return [pyadjoint.calculate_adjoint_source(d, p, config, whole) for d, p in traces]

    return Race(misfit, f"pyadjoint `{kind}`", work, pair)


def against_own(misfit: sm.Misfit, peer: str, code: Callable, pair: Pair, *options: float) -> Race:
    work = functools.partial(code, *pair, DT, *options)
    (value, source), ours = work(), misfit.measure(*pair, DT)
    # A race is fair only if both compute the same thing, give or take how they discretise it.
    likeness = np.corrcoef(source.ravel(), ours.adjoint_source.ravel())[0, 1]
    assert abs(value / ours.value - 1) < 0.05, (peer, value, ours.value)
    assert likeness > 0.95, (peer, likeness)
    return Race(misfit, peer, work, pair)


def races(pair: Pair) -> Iterator[Race]:
    def part(divisor: int) -> Pair:
        """The slowest peers get fewer traces, and so do we beside them."""
        traces = max(len(pair[0]) // divisor, 1)
        return pair[0][:traces], pair[1][:traces]

    sweep, few = against_sweep_loss, part(8)
    yield sweep(AWI, "AWILoss", pair, dt=DT)
    yield against_own(AWI, "NumPy", by_hand.numpy_awi, pair, 20.0)
    yield against_own(LAWI, "PyTorch", by_hand.torch_lawi, few, 0.25, 20.0)
    yield sweep(sm.PenalizedDeconvolution(penalty="squared"), "DeconvolutionLoss", pair, dt=DT)
    yield sweep(sm.LeastSquares(), "L2Loss", pair)
    yield against_pyadjoint(sm.LeastSquares(), "waveform", few)
    yield sweep(sm.LeastSquares().normalized(), "TraceNormalizedL2Loss", pair)
    yield sweep(sm.Traveltime(), "CrossCorrelationTraveltimeLoss", pair, dt=DT)
    yield against_pyadjoint(sm.Traveltime(), "cc_traveltime", few, use_cc_error=False)
    yield sweep(sm.Huber(threshold=1.0), "HuberLoss", pair)
    yield sweep(sm.StudentT(scale=1.0), "StudentTLoss", pair)
    yield sweep(sm.GlobalCorrelation(), "GlobalCorrelationLoss", pair)
    yield sweep(sm.Envelope(), "EnvelopeLoss", pair)
    yield sweep(sm.ExponentiatedPhase(), "ExponentiatedPhaseLoss", pair)
    yield against_pyadjoint(sm.ExponentiatedPhase(), "exponentiated_phase", few)
    yield sweep(sm.Wasserstein(encoding="linear"), "Wasserstein2Loss", pair, dt=DT)

    two = part(256)
    band = {"max_shift_samples": round(MAX_SHIFT / DT), "eta": (np.ptp(two[1]) / MAX_SHIFT) ** 2}
    yield sweep(sm.GraphSpaceTransport(max_shift=MAX_SHIFT), "GSOTLoss", two, dt=DT, **band)
    # Its recursion is a Python loop over all pairs of samples, so both get short traces, and our
    # band covers them whole.
    short = few[0][:, 1000:1384:8].copy(), few[1][:, 1000:1384:8].copy()
    yield sweep(sm.SoftDtw(max_shift=47 * 8 * DT), "SoftDTWLoss", short)._replace(dt=8 * DT)


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def table(title: str, words: list[str], figures: list[str]) -> None:
    print(f"\n### {title}\n")
    row(*words, *figures)
    row(*["---"] * len(words), *["--:"] * len(figures))


def misfits(pair: Pair, budget: float) -> None:
    figures = ["ours, µs a trace", "peer, µs a trace", "times faster"]
    table("Misfits", ["misfit", "peer", "data"], figures)
    for race in races(pair):
        work = functools.partial(race.misfit.measure, *race.pair, race.dt, threads=1)
        timers = [functools.partial(seconds, side) for side in (work, race.work)]
        traces, samples = race.pair[0].shape
        ours, peer = (1e6 * best / traces for best in best_of(timers, budget))
        data = f"{traces} × {samples} `f{8 * race.pair[0].itemsize}`"
        row(f"`{race.misfit}`", race.peer, data, f"{ours:.1f}", f"{peer:.1f}", f"{peer / ours:.1f}")


def earthquakes(budget: float) -> None:
    table("Seismology", ["work", "peer"], ["ours, µs", "peer, µs", "times faster"])
    for name, peer_name, sides in seismology.races():
        timers = [functools.partial(seconds, side) for side in sides]
        ours, peer = (1e6 * best for best in best_of(timers, budget))
        row(name, peer_name, f"{ours:.0f}", f"{peer:.0f}", f"{peer / ours:.0f}")

    table("`DoubleDifference`, each trace with the next", [], ["traces", "µs a pair"])
    for traces in (32, 128, 512):
        work = functools.partial(
            sm.DoubleDifference().measure, *benchmark_gather(traces), DT, threads=1
        )
        best = best_of([functools.partial(seconds, work)], budget / 3)[0]
        row(traces, f"{1e6 * best / (traces - 1):.0f}")


def overhead(pair: Pair, budget: float) -> None:
    figures = ["Rust, µs", "Python, µs", "µs more", "ratio"]
    table("Python's overhead", ["misfit", "call", "data"], figures)
    trace = pair[0][0], pair[1][0]
    for misfit in (sm.LeastSquares(), AWI, LAWI):
        calls = [(misfit.measure, pair), (misfit.measure, trace), (misfit.adjoint_source, trace)]
        for method, data in calls:
            rounds = 50 if data is trace else 1
            work = functools.partial(method, *data, DT, threads=1)
            timers = [
                functools.partial(_native.seconds_in_rust, misfit._handle, *data, DT, rounds),
                functools.partial(seconds, work, rounds),
            ]
            rust, python = (1e6 * best for best in best_of(timers, budget / 2))
            cells = f"{rust:.1f}", f"{python:.1f}", f"{python - rust:.1f}", f"{python / rust:.2f}"
            size = "one trace" if data is trace else f"{len(pair[0])} traces"
            row(f"`{misfit}`", f"`{method.__name__}`", size, *cells)


def propagator(budget: float) -> None:
    timers = {
        "seismisfit": functools.partial(propagators.ours, "dev" if _native.DEBUG else "bench"),
        "Devito, damping only the layers": propagators.devito_timer(strips=True),
        "Devito, damping every cell": propagators.devito_timer(strips=False),
    }
    # The first call may have to compile.
    timers["seismisfit"]()
    times = best_of(list(timers.values()), 40 * budget)
    cells = propagators.ROWS * propagators.COLUMNS * propagators.STEPS
    figures = ["ms a shot", "million cells a second", "times ours"]
    table(f"Propagator, `{propagators.BENCHMARK}`", ["code"], figures)
    for name, best in zip(timers, times, strict=True):
        row(name, f"{1e3 * best:.0f}", f"{1e-6 * cells / best:.0f}", f"{best / times[0]:.2f}")


def main(argv: list[str] | None = None) -> None:
    tables = {
        "misfits": lambda: misfits(pair, budget),
        "seismology": lambda: earthquakes(budget),
        "overhead": lambda: overhead(pair, budget),
        "propagator": lambda: propagator(budget),
    }
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(tables)}; by default all")
    parser.add_argument("--small", action="store_true", help="16 traces and two turns, as a trial")
    arguments = parser.parse_args(argv)
    if unknown := [name for name in arguments.tables if name not in tables]:
        parser.error(f"there is no table called {unknown[0]}")
    if _native.DEBUG:
        print("The extension was built without --release, so these times are not its best.")

    torch.set_num_threads(1)
    pair, budget = (benchmark_gather(16), 0.0) if arguments.small else (benchmark_gather(512), 3.0)
    for name in arguments.tables or tables:
        tables[name]()


if __name__ == "__main__":
    main()
