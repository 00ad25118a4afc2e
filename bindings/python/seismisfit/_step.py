"""One request to the solver, and the part of it that measures a shot."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from numpy.typing import ArrayLike

from . import _native
from ._arrays import Samples, from_host, number, whole
from ._misfit import Misfit, handle_of
from .field import Shots

# An array, or a dict of arrays by name, as the start was.
Model: TypeAlias = Any
# The name under which the extension holds a start that is one array.
ONLY = "the model"


@dataclass(frozen=True)
class Context:
    """What a run's steps need that the extension does not hold."""

    observed: Shots
    dt: float
    # Each parameter's name, and whether it is float32.
    parameters: list[tuple[str, bool]]
    # Those of the user's stages.
    misfits: list[Misfit]

    def model(self, holder: _native.Step | _native.Run) -> Model:
        arrays = {name: holder.model(name, is_single) for name, is_single in self.parameters}
        return arrays.get(ONLY, arrays)

    def by_name(self, what: str, given: Any) -> dict[str, Samples]:
        names = [name for name, _ in self.parameters]
        if not isinstance(given, Mapping) and len(names) == 1:
            given = {names[0]: given}
        if not isinstance(given, Mapping) or not given:
            raise ValueError(f"{what} must be a dict of arrays by name: {', '.join(names)}")
        return {name: from_host(what, array) for name, array in given.items()}


@dataclass(frozen=True)
class Tally:
    """What a `Meter` found in one `shot`, for `Step.add_tally`. It is small, and it pickles.

    Its `value` is the shot's part of the stage's value, whose derivative the adjoint source is.
    """

    shot: int
    value: float
    _bytes: bytes = field(repr=False)


class Meter:
    """The part of a step that measures one shot. It pickles, without the run or the data."""

    def __init__(self, native: _native.Meter, misfit: Misfit | None) -> None:
        self._native, self._misfit = native, misfit

    def measure(self, predicted: ArrayLike, observed: ArrayLike) -> tuple[Tally, Samples | None]:
        """What the step has to be given, and the adjoint source if it needs a gradient."""
        first = from_host("predicted", predicted)
        second = from_host("observed", observed, first.dtype)
        is_parallel = self._misfit is None or not handle_of(self._misfit).is_foreign()
        tally, source = self._native.measure(first, second, is_parallel)
        return Tally(*tally), source

    def __getstate__(self) -> tuple[bytes, Misfit | None]:
        return self._native.to_bytes(), self._misfit

    def __setstate__(self, state: tuple[bytes, Misfit | None]) -> None:
        saved, self._misfit = state
        self._native = _native.Meter(
            saved, None if self._misfit is None else handle_of(self._misfit)
        )


class Step:
    """A model, the shots to simulate in it, and a place for what comes of them.

    Measure each shot once, in any order and from any thread, and add the gradient if it is needed.

    Attributes
    ----------
    stage
        The stage's number, from 0. A solver that ties another property to the model, such as the
        density, may renew it when this changes.
    shots
        The shots to simulate.
    needs_gradient
        Whether the adjoint sources are to be sent back.
    wants_illumination
        Whether an illumination would be used.
    """

    def __init__(self, native: _native.Step, context: Context) -> None:
        self._native, self._context = native, context
        self.stage, self.shots, self.needs_gradient, self.wants_illumination = native.request()
        # A letter for each call, by which a loop that was left is known to have finished the step.
        self._calls: list[str] = []

    @functools.cached_property
    def model(self) -> Model:
        """The model to simulate: a copy, with the start's form and precision."""
        return self._context.model(self._native)

    def measure(self, shot: int, predicted: ArrayLike) -> Samples | None:
        """Measures one shot. Returns its adjoint source, or `None` if no gradient is needed.

        The source is shaped like `predicted`, and `δvalue = Σ source·δpredicted·dt`. In a trial
        step, a prediction that is not finite gives a source of zeros, and then a shorter step.

        Raises
        ------
        ValueError
            If the shot was not asked for or has been measured, the shape is not the observed
            one, or the prediction is not finite outside a trial step.
        """
        tally, source = self.meter(shot).measure(predicted, self._context.observed[int(shot)])
        self.add_tally(tally)
        return source

    def meter(self, shot: int) -> Meter:
        """What measures one shot, for a worker in another process or on another machine."""
        if whole("shot", shot) < 0:
            raise ValueError(f"shot {shot} is not one of this step's shots")
        misfits = self._context.misfits
        return Meter(self._native.meter(shot), misfits[self.stage] if misfits else None)

    def add_tally(self, tally: Tally) -> None:
        """Takes what a `Meter` found."""
        self._native.add_tally(tally._bytes)
        self._calls.append("m")

    def add_gradient(self, gradient: Model) -> None:
        """Adds `∂value/∂model`, of one shot or of several, in the model's form.

        It is `Σ source·∂predicted/∂model·dt`. In a trial step, one that is not finite shortens the
        step. Known nodes are not read.
        """
        arrays = self._context.by_name("the gradient", gradient)
        for name, array in arrays.items():
            self._native.add_gradient(name, array)
            self._calls.append("g")

    def add_illumination(self, light: ArrayLike) -> None:
        """Adds the diagonal pseudo-Hessian of one shot or of several. It is optional."""
        self._native.add_illumination(from_host("the illumination", light))
        self._calls.append("l")

    def reject(self) -> None:
        """Says that the solver cannot run this trial model. The next step is shorter."""
        self._native.reject()

    def _in_groups(self, size: int | None) -> list[list[int]]:
        if size is not None and whole("shots_at_once", size) < 1:
            raise ValueError(f"shots_at_once is {size}, but must be at least 1")
        size = size or len(self.shots)
        return [self.shots[first : first + size] for first in range(0, len(self.shots), size)]

    def _measure_all(self, shots: Any, predicted: Any) -> list[Samples]:
        """Measures some shots. Gives the value's plain gradient in each, if that is needed."""
        if len(predicted) != len(shots):
            raise ValueError(f"simulate gave {len(predicted)} gathers for {len(shots)} shots")
        sources = [self.measure(*pair) for pair in zip(shots, predicted, strict=True)]
        return [source * self._context.dt for source in sources if source is not None]

    def _add_penalty(self, value: float, gradient: Model) -> None:
        value = number("the penalty", value)
        for name, array in self._context.by_name("the penalty's gradient", gradient).items():
            self._native.add_penalty(name, value, array)
            value = 0.0

    def _is_whole(self, last_calls: list[str] | None) -> bool:
        """Whether it surely has all its answers, given the calls of the last such step, if any."""
        measured, gradients = self._calls.count("m"), self._calls.count("g")
        if last_calls is not None and self.needs_gradient:
            return sorted(self._calls) == sorted(last_calls)
        each = len(self._context.parameters) if self.needs_gradient else 0
        return (measured, gradients) == (len(self.shots), each * measured)

    def __reduce__(self) -> Any:
        raise TypeError("a step stays with its run; send step.meter(shot) to a worker instead")
