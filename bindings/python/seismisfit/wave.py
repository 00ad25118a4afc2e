"""A small 2-D acoustic propagator with exact gradients, on which to try a misfit.

Arrays of a model are `[depth, distance]`, and places are `(x, z)` from its first node. Any
consistent units do. Shots run on all cores, and Ctrl-C stops any call here.
"""

import dataclasses
import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from . import _arrays, _native
from ._arrays import DOUBLE, Doubles, Samples, number, whole
from ._misfit import Misfit, handle_of
from ._recipe import Recipe, stage_fields
from ._step import Step

__all__ = ["Inversion", "Model", "Progress", "Shot", "Survey", "model_error", "ricker", "simulate"]


def ricker(frequency: float, times: ArrayLike) -> Doubles:
    """A Ricker wavelet of this peak `frequency`, which is 1 at time 0."""
    phase = (np.pi * number("frequency", frequency) * _arrays.samples("times", times, DOUBLE)) ** 2
    return np.asarray((1 - 2 * phase) * np.exp(-phase), np.float64)


def _frozen(name: str, data: ArrayLike, axes: int, dtype: np.dtype[Any] = DOUBLE) -> Any:
    array = np.array(_arrays.samples(name, data, dtype), order="C")
    if array.ndim != axes:
        raise ValueError(f"{name} must have {axes} axes, but has shape {array.shape}")
    array.flags.writeable = False
    return array


def _count(name: str, value: Any) -> int:
    if not 0 <= whole(name, value) < 2**32:
        raise ValueError(f"{name} is {value}, but must be from 0 to 2³² - 1")
    return int(value)


class Model:
    """Velocity, and density, at nodes `spacing` apart. The density is 1000 by default.

    Attributes
    ----------
    velocity, density
        Read-only copies.
    max_dt
        The longest time step that is stable.
    """

    def __init__(
        self, velocity: ArrayLike, spacing: float, density: ArrayLike | None = None
    ) -> None:
        self.velocity: Doubles = _frozen("velocity", velocity, 2)
        self.spacing = number("spacing", spacing)
        self.density: Doubles | None = None if density is None else _frozen("density", density, 2)
        self.max_dt = _native.max_dt(_fields(self))


def _fields(model: Model) -> "_native.ModelFields":
    if not isinstance(model, Model):
        raise TypeError(f"expected a seismisfit.wave.Model, not {type(model).__name__}")
    return model.velocity, model.spacing, model.density


def model_error(model: Model, truth: Model) -> float:
    """The mean relative error of the velocity, in per cent."""
    return _native.model_error(_fields(model)[0], _fields(truth)[0])


class Shot:
    """A source at `(x, z)`, the places of its receivers, and its `wavelet` at each time step."""

    def __init__(self, source: Sequence[float], receivers: ArrayLike, wavelet: ArrayLike) -> None:
        place = _frozen("source", source, 1)
        self.receivers: Doubles = _frozen("receivers", receivers, 2)
        if len(place) != 2 or self.receivers.shape[1] != 2:
            raise ValueError("the source and each receiver must be a pair (x, z)")
        self.source = (float(place[0]), float(place[1]))
        self.wavelet: Doubles = _frozen("wavelet", wavelet, 1)


@dataclass(frozen=True, eq=False, kw_only=True)
class Progress:
    """Where an inversion stands, at the start of each stage and after each iteration."""

    stage: int
    iteration: int
    value: float
    velocity: Doubles


@dataclass(frozen=True, eq=False, kw_only=True)
class Inversion:
    """The `model` at the end, and each stage's `values` at each iteration and why it ended.

    Its `stops` include `"iteration_limit"`, `"stationary"` and `"line_search_failed"`.
    """

    model: Model
    values: list[list[float]]
    stops: list[str]


@dataclass(frozen=True, eq=False, repr=False)
class Survey:
    """Shots with their observed data. `simulate` makes one from a model.

    Attributes
    ----------
    observed
        For each shot, its `[receiver, time]` traces. The work is done in float32 if they are that.
    dt, steps
        The time step, and how many are taken.
    stride
        The steps from one recorded sample to the next.
    free_surface
        Whether the top row reflects. Otherwise it absorbs, as the other sides do.
    pml_width
        The cells of each absorbing layer, which lies outside the model.
    """

    shots: Sequence[Shot]
    observed: Sequence[Samples]
    dt: float
    steps: int
    _: KW_ONLY
    stride: int = 1
    free_surface: bool = False
    pml_width: int = 13

    def __post_init__(self) -> None:
        shots, observed = tuple(self.shots), [_arrays.samples("observed", d) for d in self.observed]
        if not all(isinstance(shot, Shot) for shot in shots):
            raise TypeError("shots must each be a seismisfit.wave.Shot")
        fields = {
            "shots": shots,
            "observed": tuple(_frozen("a shot's data", d, 2, observed[0].dtype) for d in observed),
            "dt": number("dt", self.dt),
            "free_surface": bool(self.free_surface),
        }
        fields |= {k: _count(k, getattr(self, k)) for k in ("steps", "stride", "pml_width")}
        vars(self).update(fields)

    @property
    def recording_dt(self) -> float:
        """The time between the samples of a trace, which is a misfit's `dt`."""
        return self.dt * self.stride

    def predict(self, model: Model) -> list[Samples]:
        """Each shot's traces in `model`."""
        is_single = any(gather.dtype == np.float32 for gather in self.observed)
        return _native.simulate(self, _fields(model), is_single)

    def gradient(self, model: Model, misfit: Misfit) -> tuple[float, Doubles]:
        """The misfit of all shots, and its derivative in the velocity at each node."""
        return _native.gradient(self, _fields(model), handle_of(misfit))

    def estimate_wavelet(self, model: Model, water_level: float = 1e-5) -> Doubles:
        """The one wavelet with which `model` fits best. The first shot's must cover the band."""
        return _native.estimate_wavelet(self, _fields(model), number("water_level", water_level))

    def with_wavelet(self, wavelet: ArrayLike) -> "Survey":
        """The same data, with this wavelet for every shot."""
        shots = [Shot(shot.source, shot.receivers, wavelet) for shot in self.shots]
        return dataclasses.replace(self, shots=shots)

    def answer(
        self, step: Step, base: Model, *, held: Literal["density", "modulus"] = "density"
    ) -> None:
        """Simulates and measures the shots of an `Inverter`'s step, and adds their gradient.

        The step's model is the velocity. The spacing is that of `base`, and so is what is `held`:
        the density, or density times velocity squared, which serves for SH waves.
        """
        if held not in ("density", "modulus"):
            raise ValueError(f"held is {held!r}, but must be 'density' or 'modulus'")
        _native.answer(self, _fields(base), step._native, held == "modulus")

    def invert(
        self,
        start: Model,
        method: Misfit | Recipe,
        iterations: int | None = None,
        *,
        smoothing: float | tuple[float, float] | None = None,
        bounds: tuple[float, float] = (-np.inf, np.inf),
        known: ArrayLike = False,
        from_surface: bool = True,
        progress: bool | Callable[[Progress], object] = True,
    ) -> Inversion:
        """Inverts for velocity by L-BFGS, with the density held.

        Parameters
        ----------
        method
            Any misfit, or a recipe. A recipe's stages may have any misfits put in them.
        iterations, smoothing
            For a misfit: by default 20, and none. The smoothing of each update is a Gaussian's
            standard deviation in cells, or one down and one across.
        bounds
            The least and the greatest velocity.
        known
            Which nodes to hold, such as the water. It broadcasts against the model.
        from_surface
            For a recipe. Its preconditioners are for shots at the surface, so `False` drops them.
        progress
            Whether to show a line on a terminal, or a function to call.
        """
        stages: list[_native.InversionStage]
        if isinstance(method, Recipe):
            if iterations is not None or smoothing is not None:
                raise ValueError("a recipe has its own iterations and smoothing")
            frequency, stages = method.frequency, stage_fields(method, from_surface)
        else:
            count, frequency = 20 if iterations is None else _count("iterations", iterations), None
            down, across = np.broadcast_to(0.0 if smoothing is None else smoothing, 2).tolist()
            stages = [(handle_of(method), count, (down, across), (0.0, 0.0), "")]
        shown = progress is True and sys.stderr is not None and sys.stderr.isatty()

        def report(stage: int, iteration: int, value: float, velocity: Doubles) -> None:
            if callable(progress):
                progress(Progress(stage=stage, iteration=iteration, value=value, velocity=velocity))
            elif shown:
                where = f"stage {stage + 1} of {len(stages)}, {iteration} of {stages[stage][1]}"
                print(f"\r{where}: {value:<12.5g}", end="", file=sys.stderr, flush=True)

        fields, (lower, upper) = _fields(start), bounds
        held = np.broadcast_to(np.asarray(known, bool), start.velocity.shape)
        try:
            found = _native.invert(self, fields, (stages, frequency), (lower, upper), held, report)
        finally:
            if shown:
                print(file=sys.stderr)
        model = Model(found[0], start.spacing, start.density)
        values, stops = [values for values, _ in found[1]], [stop for _, stop in found[1]]
        return Inversion(model=model, values=values, stops=stops)


def simulate(
    model: Model,
    shots: Iterable[Shot],
    dt: float,
    steps: int,
    *,
    dtype: DTypeLike = np.float32,
    **options: Any,
) -> Survey:
    """The survey whose observed data `model` gives, in float32 or float64.

    The `options` are `Survey`'s: `stride`, `free_surface` and `pml_width`.
    """
    if np.dtype(dtype) not in (np.float32, np.float64):
        raise ValueError(f"dtype is {np.dtype(dtype)}, but must be float32 or float64")
    survey = Survey(tuple(shots), (), dt, steps, **options)
    observed = _native.simulate(survey, _fields(model), np.dtype(dtype) == np.float32)
    return dataclasses.replace(survey, observed=observed)
