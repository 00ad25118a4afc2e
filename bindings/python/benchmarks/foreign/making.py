"""Making a survey with Deepwave, on a finer grid than the inversion's and under a free surface."""

import os
import warnings
import zlib
from pathlib import Path
from typing import Any

import deepwave
import numpy as np
import torch
from scipy import ndimage, signal

from .earths import Doubles, read_rock
from .settings import REFINEMENT, Setting

SHOTS = 8
RECEIVERS = 48
WATER_VELOCITY = 1500.0
WATER_DENSITY = 1000.0
PERIODS = 22.0
"""The length of a record."""
SAMPLES_IN_A_PERIOD = 7.5
FINE_CELL = 24.0
"""A model's cells are merged for as long as they stay within this many metres."""


def make(setting: Setting, folder: Path) -> dict[str, Any]:
    """The fields of a survey, from the models in `folder`.

    `observed` is `[shot, receiver, time]`, sampled at `dt`, with `taper` already on it. `sources`
    and `receivers` are `(x, z)`. The inversion has `start`, on nodes `spacing` apart, of which
    `water` rows are known, and `bounds`. It fires `guess`, which is sampled at its time `step`.
    `true`, `wavelet` and `frequency` are for scoring alone.
    """
    fine, cell = _fine_model(setting, folder)
    true = 1 / ndimage.uniform_filter(1 / fine, REFINEMENT)[::REFINEMENT, ::REFINEMENT]
    start = _start(setting, true)
    bounds = np.array([0.93 * WATER_VELOCITY, 1.03 * max(true.max(), start.max())])

    spacing, frequency = REFINEMENT * cell, setting.frequency
    step = 0.58 * spacing / bounds[1]
    stride = round(1 / (SAMPLES_IN_A_PERIOD * frequency * step))
    periods = np.arange(0, PERIODS, step * frequency)
    wavelet = _wavelet(periods, setting.bubble)

    sources, receivers = _columns(setting)
    traces = _record(setting, fine, cell, step, wavelet, sources, receivers)[..., ::stride]
    taper = np.sin(np.pi / 2 * np.clip((PERIODS - periods[::stride]) / 3, 0, 1)) ** 2
    observed = taper * (traces + _noise(setting, traces, stride * step))

    told = sources[:, None] + setting.stretch * (receivers - sources[:, None])
    told = told[:, ::-1] if setting.is_reversed else told
    return {
        "observed": observed.astype(np.float32),
        "dt": stride * step,
        "taper": taper.astype(np.float32),
        "sources": cell * np.stack([sources, np.ones_like(sources)], axis=-1),
        "receivers": cell * np.stack([told, np.ones_like(told)], axis=-1),
        "spacing": spacing,
        "true": true.astype(np.float32),
        "start": start.astype(np.float32),
        "water": setting.water,
        "bounds": bounds,
        "step": step,
        "guess": _ricker(periods - 1.2),
        "wavelet": wavelet,
        "frequency": frequency,
    }


def save(fields: dict[str, Any], path: Path) -> None:
    """Writes a survey as `.npz`. A reader of `path` finds all of it, or none."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        with partial.open("wb") as file:
            np.savez_compressed(file, **fields)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def density(velocity: Doubles, water: int, water_share: float = 0.0) -> Doubles:
    """Gardner's density under `water` rows, and with `water_share` of water in the next row."""
    share = np.clip(water + water_share - np.arange(len(velocity)), 0, 1)[:, None]
    return share * WATER_DENSITY + (1 - share) * np.maximum(310 * velocity**0.25, 1800)


def _fine_model(setting: Setting, folder: Path) -> tuple[Doubles, float]:
    """The velocities that make the data, and the metres between them."""
    block = max(1, int(FINE_CELL / setting.earth.spacing))
    rock = read_rock(setting.earth, folder)
    rock = 1 / ndimage.uniform_filter(1 / rock, block)[block // 2 :: block, block // 2 :: block]
    rows, columns = (REFINEMENT * nodes for nodes in setting.shape)
    rock = rock[: rows - setting.sea, setting.left : setting.left + columns]
    sea = np.full((setting.sea, columns), WATER_VELOCITY)
    return np.vstack([sea, rock]), block * setting.earth.spacing


def _start(setting: Setting, true: Doubles) -> Doubles:
    """The rock's linear trend in depth, made too slow or too fast."""
    rows = np.arange(setting.water, len(true))
    trend = np.polyval(np.polyfit(rows, true[rows].mean(axis=1), 1), rows)
    start = true.copy()
    start[rows] = np.maximum(setting.factor * trend, WATER_VELOCITY)[:, None]
    return start


def _ricker(periods: Doubles) -> Doubles:
    phase = (np.pi * periods) ** 2
    return (1 - 2 * phase) * np.exp(-phase)


def _in_band(samples: Doubles, samples_in_a_period: float) -> Doubles:
    """A causal filter, from 0.6 to 1.4 times the frequency."""
    band = signal.butter(2, (0.6, 1.4), "bandpass", fs=samples_in_a_period, output="sos")
    return np.asarray(signal.sosfilt(band, samples))


def _wavelet(periods: Doubles, bubble: tuple[float, float]) -> Doubles:
    """A pulse and two bubbles, with a peak of 1."""
    delay, strength = bubble
    pulses = [strength**k * _ricker(0.9 * (periods - 1.3 - k * delay)) for k in range(3)]
    wavelet = _in_band(-np.sum(pulses, axis=0), 1 / periods[1])
    return np.asarray(wavelet / np.abs(wavelet).max())


def _noise(setting: Setting, traces: Doubles, dt: float) -> Doubles:
    random = np.random.default_rng(zlib.crc32(setting.name.encode()))
    noise = _in_band(random.standard_normal(traces.shape), 1 / (setting.frequency * dt))
    scale = setting.noise * traces.std(axis=-1) / noise.std(axis=-1)
    return np.asarray(scale[..., None] * noise)


def _columns(setting: Setting) -> tuple[Doubles, Doubles]:
    """The fine columns of each source, and of its receivers."""
    last = REFINEMENT * (setting.shape[1] - 1)
    if setting.spread == "fixed":
        sources = last * (np.arange(SHOTS) + 0.5) / SHOTS
        return sources.round(), np.tile(np.linspace(2, last - 6, RECEIVERS).round(), (SHOTS, 1))
    # Half of the shots sail each way, so that every streamer lies within the model.
    outward = np.linspace(3, 0.37 * last, SHOTS // 2).round()
    sources = np.concatenate([outward, last - outward])
    offsets = (np.linspace(8, 0.6 * last, RECEIVERS) / setting.stretch).round()
    return sources, sources[:, None] + np.repeat([1, -1], SHOTS // 2)[:, None] * offsets


def _record(
    setting: Setting,
    velocity: Doubles,
    cell: float,
    step: float,
    wavelet: Doubles,
    sources: Doubles,
    receivers: Doubles,
) -> Doubles:
    """The pressure one cell deep, as `[shot, receiver, time step]`."""

    def tensor(values: Doubles) -> torch.Tensor:
        return torch.tensor(values, dtype=torch.float32)

    def places(columns: Doubles) -> torch.Tensor:
        return torch.tensor(np.stack([np.ones_like(columns), columns], axis=-1), dtype=torch.long)

    # Deepwave's source is a rate of pressure, so it takes the integral of the wavelet.
    rate = tensor(np.cumsum(wavelet) * step).repeat(SHOTS, 1, 1)
    options: dict[str, Any] = {
        "grid_spacing": cell,
        "dt": step,
        "sources": {"pressure_rate": (rate, places(sources[:, None]))},
        "receivers": {"p": places(receivers)},
        "pml_width": [0, 20, 20, 20],
        "pml_freq": setting.frequency,
    }
    vp, rho = tensor(velocity), tensor(density(velocity, setting.sea))
    if setting.physics == "elastic":
        slowest = 6 * cell * 1.4 * setting.frequency
        vs = np.minimum(np.maximum(0.862 * velocity - 1172, slowest), velocity / 1.75)
        vs[: setting.sea] = 0
        lamb, mu, buoyancy = deepwave.vpvsrho_to_lambmubuoyancy(vp, tensor(vs), rho)
        # A top row with next to no stiffness bears no pressure, and so is the free surface.
        lamb[0] *= 1e-6
        with warnings.catch_warnings():
            # Deepwave takes that row for a slow layer, under a wall.
            warnings.filterwarnings("ignore", "At least six grid cells")
            warnings.filterwarnings("ignore", category=deepwave.ZeroWidthFaceWarning)
            result = deepwave.elastic(lamb, mu, buoyancy, **options)
    else:
        quality = np.full_like(velocity, np.inf)
        if setting.physics == "lossy":
            quality[setting.sea :] = np.clip(14 * (velocity[setting.sea :] / 1000) ** 2.2, 50, 300)
        options |= {"boundary": ["free", "pml", "pml", "pml"], "q_freq": setting.frequency}
        result = deepwave.viscoacoustic(vp, rho, tensor(quality), **options)
    return np.asarray(result.receiver_amplitudes_p, np.float64)
