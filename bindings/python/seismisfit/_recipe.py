"""The stages of an inversion, chosen from the observed data alone."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays, _native
from ._misfit import Misfit, handle_of
from ._parse import rebuilt


# With slots, a frozen class would pickle by position, and could never gain a field.
@dataclass(frozen=True, kw_only=True)
class Stage:
    """One stage of a `Recipe`.

    Smoothing is by a Gaussian, whose standard deviations are `(down, across)` in wavelengths. A
    wavelength is the mean velocity of the model at the start of the stage, over `Recipe.frequency`.

    Attributes
    ----------
    misfit
        What to minimise, on whole traces, with no weights or mute.
    iterations
        Of the optimiser, which starts afresh in each stage.
    smoothing
        Of each update.
    model_smoothing
        Of the model, once, before the stage; `(0, 0)` for none.
    preconditioner
        The weight on each node's update: the square root of its depth, or `1/(h/h.max() + 0.001)`
        for the illumination `h`, the diagonal pseudo-Hessian. For a name that you do not know, use
        no weight.
    is_wide
        Whether the misfit has a wide basin, to cure cycle skipping. If not, it fits the waveforms.
    """

    misfit: Misfit
    iterations: int
    smoothing: tuple[float, float]
    model_smoothing: tuple[float, float]
    preconditioner: Literal["depth", "illumination"]
    is_wide: bool


@dataclass(frozen=True, repr=False)
class Recipe(Sequence[Stage]):
    """A sequence of `Stage`, which can be pickled. One from `recipe` prints as a table.

    Attributes
    ----------
    frequency
        The frequency that sets every scale, in hertz.
    stages
        The stages, in order.
    """

    frequency: float
    stages: tuple[Stage, ...]
    _table: str = field(default="", init=False, compare=False)

    @property
    def iterations(self) -> int:
        """The iterations of all stages together."""
        return sum(stage.iterations for stage in self)

    @overload
    def __getitem__(self, index: int) -> Stage: ...
    @overload
    def __getitem__(self, index: slice) -> tuple[Stage, ...]: ...
    def __getitem__(self, index: int | slice) -> Stage | tuple[Stage, ...]:
        return self.stages[index]

    def __iter__(self) -> Iterator[Stage]:
        return iter(self.stages)

    def __len__(self) -> int:
        return len(self.stages)

    def __repr__(self) -> str:
        return self._table or f"Recipe({self.frequency!r}, {self.stages!r})"


def recipe(
    observed: ArrayLike, dt: float, *, axis: int = -1, frequency: float | None = None
) -> Recipe:
    """A fixed plan of stages, for a code that keeps its own optimiser. See `Inverter` otherwise.

    Wide stages move the first arrivals into place with onset-gained `Lawi`, and take turns with
    stages that fit the waveforms by least squares. There are at most 300 iterations in all. A sixth
    of each record must be quiet: see `OnsetGained`.

    Later versions may choose better stages. To repeat a run exactly, pickle the recipe.

    Parameters
    ----------
    observed
        An array of traces, or a list of gathers, which may differ in size. A few shots that are
        like the rest will do. Traces that are dead, stuck or only noise are ignored, and spikes
        and offsets are taken out, here and in each stage's misfit.
    dt
        Seconds between samples.
    axis
        The time axis; in a list of gathers that differ in size, that of each gather.
    frequency
        The data's dominant frequency, in hertz. By default it is the centroid of the traces' mean
        power spectrum, which noise outside the signal's band moves: filter such data first.

    Raises
    ------
    ValueError
        If a sample is not finite, no trace is alive, or a period is shorter than two samples or
        longer than the record.

    Warns
    -----
    RuntimeWarning
        If another axis looks more like time.
    """
    traces, axis = _arrays.traces("observed", observed, axis)
    frequency = None if frequency is None else _arrays.number("frequency", frequency)
    found, stages, table = _native.recipe(traces, _arrays.number("dt", dt), axis, frequency)
    _doubt_axis(traces, axis, found * dt)
    made = Recipe(found, tuple(_stage(*stage) for stage in stages))
    object.__setattr__(made, "_table", table)
    return made


def _stage(handle: _native.Handle, *rest: Any) -> Stage:
    fields: list[Any] = [rebuilt(handle), *rest]
    return Stage(**dict(zip(Stage.__annotations__, fields, strict=True)))


def _doubt_axis(traces: _arrays.Samples, axis: int, cycles_a_sample: float) -> None:
    """A record holds many periods, and begins quietly. A line of receivers seldom does either."""
    longest = int(np.argmax(traces.shape))
    if traces.shape[longest] <= traces.shape[axis]:
        return
    firsts = [float(np.abs(traces.take(0, along)).mean()) for along in (axis, longest)]
    if traces.shape[axis] * cycles_a_sample < 8 or firsts[0] > 10 * firsts[1] > 0:
        message = f"is time really axis {axis} of {traces.shape}? If not, pass axis={longest}"
        warnings.warn(message, RuntimeWarning, stacklevel=3)


def stage_fields(recipe: Recipe, is_weighted: bool = True) -> "list[_native.InversionStage]":
    """The stages as the extension takes them."""
    return [
        (handle_of(s.misfit), s.iterations, s.smoothing, s.model_smoothing,
         s.preconditioner if is_weighted else "")
        for s in recipe
    ]  # fmt: skip
