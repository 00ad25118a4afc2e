"""Inverting one survey with acoustic, lossless waves, and scoring the result."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

import seismisfit as sm

from .earths import Doubles
from .making import density

Fields = Mapping[str, Any]


def _solver(survey: Fields, wavelet: Doubles) -> Callable[[sm.Step, Doubles], None]:
    """What answers a step at a density, on the reference propagator."""
    places = zip(survey["sources"], survey["receivers"], strict=True)
    shots = [sm.wave.Shot(source, spread, wavelet) for source, spread in places]
    stride = round(float(survey["dt"] / survey["step"]))
    scheme = {"stride": stride, "free_surface": True, "pml_width": 8}
    solver = sm.wave.Survey(shots, survey["observed"], survey["step"], len(wavelet), **scheme)
    return lambda step, rho: solver.answer(step, sm.wave.Model(step.model, survey["spacing"], rho))


def error(survey: Fields, model: Doubles) -> float:
    """The mean relative error of the velocity, in per cent."""
    return float(100 * np.mean(np.abs(model / survey["true"] - 1)))


def invert(
    survey: Fields, start: Doubles, fired: Doubles, **options: Any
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
    answer, stage, least = _solver(survey, fired), None, np.inf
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
    return invert(survey, survey["true"], survey["wavelet"], method=fit, wavelet="known")[1]
