"""A solver with no waves in it: pulses go straight down through layers, two columns wide."""

import numpy as np

import seismisfit as sm

DT, SPACING = 0.016, 200.0
TRUTH = np.linspace(2100.0, 2900.0, 12)[:, None] + np.zeros(2)
START = np.full_like(TRUTH, 1950.0)

_shot, _receiver, _layer = np.ogrid[:4, :13, :12]
_crossed = (np.minimum(_shot, _receiver) <= _layer) & (_layer < np.maximum(_shot, _receiver))
PLACES = {
    "spacing": SPACING,
    "sources": [(100.0, SPACING * shot) for shot in range(4)],
    "receivers": [(100.0, SPACING * receiver) for receiver in range(13)],
    "paths": np.repeat(_crossed, 2, axis=-1) * SPACING / 2,
}


def simulate(velocity, shot):
    """The gather, and the function that takes its adjoint source to a gradient."""
    paths = PLACES["paths"][shot]
    times = DT * np.arange(170) - 0.5 - (paths @ (1 / velocity.ravel().astype(float)))[:, None]

    def transpose(source):
        slopes = (sm.wave.ricker(5, times + 1e-6) - sm.wave.ricker(5, times - 1e-6)) / 2e-6
        return (np.sum(source * slopes, axis=1) * DT @ paths).reshape(velocity.shape) / velocity**2

    return sm.wave.ricker(5, times), transpose


OBSERVED = np.array([simulate(TRUTH, shot)[0] for shot in range(4)])


def inverter(start=START, observed=OBSERVED, **options):
    places = {name: PLACES[name] for name in ("spacing", "sources", "receivers")}
    return sm.Inverter(start, observed, DT, **places | options)


def answer(step, between_calls=lambda: None, factor=1.0):
    for shot in step.shots:
        between_calls()
        predicted, transpose = simulate(step.model, shot)
        source = step.measure(shot, predicted)
        between_calls()
        if step.needs_gradient:
            step.add_gradient(factor * transpose(source))


def finish(steps, factor=1.0):
    for step in steps:
        answer(step, factor=factor)
    return steps


def error(model):
    return np.abs(model / TRUTH - 1).mean()
