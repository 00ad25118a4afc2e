"""Traces and misfits that the tests share."""

import inspect

import numpy as np

import seismisfit as sm

DT = 0.004
REQUIRED = {"min_frequency": 2.0, "max_frequency": 20.0}


def ricker(arrival, samples=512):
    phase = (np.pi * 5.0 * (DT * np.arange(samples) - np.asarray(arrival)[..., None])) ** 2
    return (1 - 2 * phase) * np.exp(-phase)


def gather(shape=(), dtype=np.float64):
    """Predicted and observed traces, each pair with its own shift."""
    shifts = np.linspace(0.03, 0.12, int(np.prod(shape))).reshape(shape)
    return ricker(0.9 + shifts).astype(dtype), (0.8 * ricker(0.9 - 0.1 * shifts)).astype(dtype)


def plain_misfits():
    """One of each misfit in the catalogue."""
    for kind in sm.catalog().values():
        parameters = inspect.signature(kind).parameters.values()
        yield kind(
            **{p.name: REQUIRED.get(p.name, 0.2) for p in parameters if p.default is p.empty}
        )


def wrapped_misfits():
    return [
        sm.Awi().windowed([(0.2, 1.4), sm.Window(0.5, 1.9, taper=0.1)]),
        sm.LeastSquares().bandpassed(low=3.0, high=8.0, order=2),
        sm.LeastSquares().normalized(),
        sm.Lawi(0.2).onset_gained(0.2, 1e-2),
        sm.WeightedSum([(1.0, sm.Traveltime()), (0.5, sm.LeastSquares().bandpassed(high=4.0))]),
    ]


MISFITS = [*plain_misfits(), *wrapped_misfits()]
NAMES = [misfit.name for misfit in MISFITS]
