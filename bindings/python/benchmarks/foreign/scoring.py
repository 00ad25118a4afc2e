"""Inverting one survey with acoustic, lossless waves, and scoring the result."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

import seismisfit as sm

from .earths import Doubles
from .making import density

Fields = Mapping[str, Any]
# Takes a survey and the wavelet to fire, and gives what answers a step at a density.
Solver = Callable[[Fields, Doubles], Callable[[sm.Step, Doubles], None]]


def _stride(survey: Fields) -> int:
    return round(float(survey["dt"] / survey["step"]))


def ours(survey: Fields, wavelet: Doubles) -> Callable[[sm.Step, Doubles], None]:
    """The reference propagator."""
    places = zip(survey["sources"], survey["receivers"], strict=True)
    shots = [sm.wave.Shot(source, spread, wavelet) for source, spread in places]
    scheme = {"stride": _stride(survey), "free_surface": True, "pml_width": 8}
    solver = sm.wave.Survey(shots, survey["observed"], survey["step"], len(wavelet), **scheme)
    return lambda step, rho: solver.answer(step, sm.wave.Model(step.model, survey["spacing"], rho))


def deepwave(survey: Fields, wavelet: Doubles) -> Callable[[sm.Step, Doubles], None]:
    """Deepwave's acoustic propagator."""
    import torch
    from deepwave import acoustic

    def nodes(places: Doubles) -> torch.Tensor:
        return torch.tensor(places[..., ::-1] / survey["spacing"], dtype=torch.float32)

    sources, receivers = nodes(survey["sources"][:, None]), nodes(survey["receivers"])
    rate = torch.tensor(np.cumsum(wavelet), dtype=torch.float32).repeat(len(sources), 1, 1)

    def simulate(velocity: torch.Tensor, rho: Doubles, shots: list[int]) -> torch.Tensor:
        result = acoustic(
            velocity,
            torch.tensor(rho, dtype=torch.float32),
            float(survey["spacing"]),
            float(survey["step"]),
            sources={"volume_rate": (rate[shots], sources[shots])},
            receivers={"p": receivers[shots]},
            pml_width=[0, 10, 10, 10],
            boundary=["free", "pml", "pml", "pml"],
            pml_freq=float(survey["frequency"]),
            max_vel=float(survey["bounds"][1]),
        )
        return result.receiver_amplitudes_p[..., :: _stride(survey)]

    return lambda step, rho: sm.torch.answer(step, lambda at, shots: simulate(at, rho, shots))


def error(survey: Fields, model: Doubles) -> float:
    """The mean relative error of the velocity, in per cent."""
    return float(100 * np.mean(np.abs(model / survey["true"] - 1)))


def invert(
    survey: Fields, solver: Solver, start: Doubles, fired: Doubles, **options: Any
) -> tuple[sm.Report, float]:
    """The run's report, and the least error that it passed. Each stage renews Gardner's density."""
    water = int(survey["water"])
    run = sm.Inverter(
        start,
        survey["observed"],
        survey["dt"],
        spacing=survey["spacing"],
        sources=survey["sources"],
        receivers=survey["receivers"],
        bounds=survey["bounds"],
        known=np.arange(len(start))[:, None] < water,
        **options,
    )
    answer, stage, least = solver(survey, fired), None, np.inf
    for step in run:
        if step.stage != stage:
            stage, rho = step.stage, density(step.model, water, survey.get("water_share", 0.0))
        answer(step, rho)
        least = min(least, error(survey, run.model)) if step.needs_gradient else least
    return run.report(), least


def best_error(survey: Fields) -> float:
    """The least error that least squares passes from the true model smoothed, with the true
    wavelet. It does not depend on our stages, so scores can be compared between versions."""
    frequency = float(survey["frequency"])
    legs = [(25, 1.0, (0.09, 0.22), (0.25, 0.5)), (20, 2.0, (0.04, 0.09), (0.0, 0.0))]
    stages = [
        sm.Stage(
            misfit=sm.LeastSquares().normalized().bandpassed(high=top * frequency),
            iterations=iterations,
            smoothing=update,
            model_smoothing=model,
            preconditioner="depth",
            is_wide=False,
        )
        for iterations, top, update, model in legs
    ]
    fit = sm.Recipe(frequency, tuple(stages))
    return invert(survey, ours, survey["true"], survey["wavelet"], method=fit, wavelet="known")[1]
