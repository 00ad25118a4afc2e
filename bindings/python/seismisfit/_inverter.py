"""An inversion that runs on any solver: the user owns the loop, and we make every decision."""

import os
import sys
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import DOUBLE, from_host, number
from ._misfit import Misfit, handle_of
from ._native import Check, Run
from ._recipe import Recipe, stage_fields
from ._report import Report, report_of
from ._step import ONLY, Context, Model, Step
from .field import Shots, each_shot

Bounds: TypeAlias = tuple[float, float]
Path: TypeAlias = str | os.PathLike[str]
Penalty: TypeAlias = Callable[[Model], tuple[float, Model]]
_Self = TypeVar("_Self", bound="_Steps")


class _Steps:
    """Hands out steps, and takes each one's answers when the next is asked for."""

    _native: Run | Check
    _context: Context
    _open: Step | None = None
    # The calls that answered the last step that needed a gradient.
    _last_calls: list[str] | None = None

    def __iter__(self: _Self) -> _Self:
        # The last loop may have been left in the middle of a step, which is then handed out again.
        self._settle()
        self._open = None
        return self

    def __next__(self) -> Step:
        self._finish()
        native = self._native.ask()
        step = None if native is None else Step(native, self._context)
        self._hand_out(step)
        if step is None:
            raise StopIteration
        self._open = step
        return step

    def _hand_out(self, step: Step | None) -> None:
        raise NotImplementedError

    def _settle(self) -> None:
        if self._open is not None and self._open._is_whole(self._last_calls):
            self._finish()

    def _finish(self) -> None:
        step, self._open = self._open, None
        if step is None:
            return
        try:
            self._native.tell(step._native)
        except ValueError:
            self._open, step._calls = step, [*step._calls, "refused"]
            raise
        if step.needs_gradient:
            self._last_calls = step._calls


class Inverter(_Steps):
    """An inversion that asks your solver for predictions and gradients, and decides all else.

    ::

        run = Inverter(start, observed, dt, spacing=25.0, sources=sources, receivers=receivers)
        for step in run:
            for shot in step.shots:
                source = step.measure(shot, simulate(step.model, shot))
                if step.needs_gradient:
                    step.add_gradient(back_propagate(shot, source))
        run.model

    After an error or an interrupt, loop again: the unfinished step is handed out anew. A run
    pickles, with `observed`, and goes on to the same bits. `save` leaves the data out.

    Parameters
    ----------
    start
        An array of one to three axes, depth first; or a dict of such arrays, such as `vp` and `vs`.
    observed
        Anything with `len` and `[shot]` that gives `[receiver, time]` or
        `[component, receiver, time]`, with the receivers in their order along the line. It is read
        a shot at a time. Components must be in one unit, since their relative sizes are kept.
    dt
        Seconds between samples.
    spacing
        The distance between nodes, or one for each axis.
    sources, receivers
        A place for each shot, and a list of places for each shot or one for all. A place is
        `(x, z)` or `(x, y, z)`, with depth from the model's first node.
    bounds, known
        The least and the greatest value, and a mask of the nodes to hold, such as the water, which
        broadcasts against the model. Each may be a dict by parameter.
    weights
        For each shot, a factor on each trace's value. A trace of weight 0 is never read.
    wavelet
        With `"estimate"` the solver fires any wavelet that covers the band, and its predictions
        are filtered: for the survey, or for each shot if they differ. `"shared"` and `"each_shot"`
        choose between those. With `"known"` it fires the true one.
    point_source
        Whether the data are from point sources, and the solver is 2-D.
    quality
        The ground's quality factor, for a solver that has no attenuation. Its predictions are given
        the loss of that one Q throughout, which suits soil and not water.
    method
        A `Recipe` or a single misfit, in the place of our stages.
    gradients
        The most steps that need a gradient.
    batch
        The most shots in a step, for a survey too large to simulate whole.
    total_variation
        The weight on the total variation of the change from the start; 1 is moderate. By default
        our stages choose it, and it is 0 in yours.
    penalty
        A function of the model that returns a value, not negative, to add to the misfit, and its
        gradient. Our stages' values are about 1 for each trace that is not fitted at all.
    frequency
        The data's dominant one, in hertz. By default it is found as `recipe` finds it.
    speed
        The waves' typical speed, if the model is not a velocity in the units of `spacing` and `dt`.
    checkpoint
        A file to which the run saves itself after each step. If it holds this run already, the run
        goes on from there.
    progress
        Whether to show a line on a terminal.
    threads
        The most threads that measure a shot.
    """

    _native: Run

    def __init__(
        self,
        start: ArrayLike | Mapping[str, ArrayLike],
        observed: Shots,
        dt: float,
        *,
        spacing: float | Sequence[float],
        sources: ArrayLike,
        receivers: Shots,
        bounds: Bounds | Mapping[str, Bounds] | None = None,
        known: ArrayLike | Mapping[str, ArrayLike] | None = None,
        weights: Shots | None = None,
        wavelet: Literal["estimate", "known", "shared", "each_shot"] = "estimate",
        point_source: bool = False,
        quality: float | None = None,
        method: Misfit | Recipe | None = None,
        gradients: int = 400,
        batch: int | None = None,
        total_variation: float | None = None,
        penalty: Penalty | None = None,
        frequency: float | None = None,
        speed: float | None = None,
        checkpoint: Path | None = None,
        progress: bool = True,
        threads: int | None = None,
    ) -> None:
        # Python's code would take turns at the GIL, and may not be safe on other threads.
        if any(handle_of(misfit).is_foreign() for misfit in _misfits(method)):
            threads = 1
        options = {
            "gradients": gradients, "batch": batch, "wavelet": wavelet,
            "point_source": bool(point_source), "total_variation": total_variation,
            "frequency": frequency, "speed": speed, "quality": quality, "threads": threads,
        }  # fmt: skip
        steps = from_host("spacing", spacing, DOUBLE).ravel()
        setup = _native.Setup(_parameters(start, bounds, known), steps, number("dt", dt), options)
        places = from_host("sources", sources, DOUBLE)
        if places.ndim != 2 or len(places) != len(observed):
            raise ValueError(
                f"sources has shape {places.shape}, but needs a place, such as (x, z), for each of "
                f"the {len(observed)} shots in observed"
            )
        for place, (gather, spread, weighted) in zip(
            places, each_shot(observed, receivers, weights), strict=True
        ):
            setup.add_shot(place, np.asarray(spread), gather, weighted)
        stages = (stage_fields(method), method.frequency) if isinstance(method, Recipe) else None
        single = handle_of(method) if isinstance(method, Misfit) else None
        self._adopt(setup.start(stages or single, checkpoint), observed, method, penalty, progress)

    def _adopt(
        self,
        native: Run,
        observed: Shots,
        method: Misfit | Recipe | None,
        penalty: Penalty | None,
        progress: bool,
    ) -> None:
        if len(observed) != native.shots():
            raise ValueError(f"observed has {len(observed)} shots, but the run {native.shots()}")
        self._native, self._method, self._penalty, self._shown = native, method, penalty, progress
        self._context = Context(observed, native.dt(), native.parameters(), _misfits(method))

    @property
    def model(self) -> Model:
        """A copy of the last model that was accepted, with the start's form and precision."""
        return self._context.model(self._native)

    def report(self) -> Report:
        """What the run has done and found so far. Print it, or `plot` it."""
        return report_of(self._native, self.model)

    def check(self) -> "SolverCheck":
        """Steps that test your solver's gradient. Answer them as you do the run's, which stays."""
        return SolverCheck(self._native.check(), self._context)

    def save(self, path: Path) -> None:
        """Writes the run, atomically, without the observed data, `method` or `penalty`."""
        self._native.save(path)

    @classmethod
    def load(
        cls,
        path: Path,
        observed: Shots,
        *,
        method: Misfit | Recipe | None = None,
        penalty: Penalty | None = None,
        progress: bool = True,
    ) -> "Inverter":
        """The run that `save` or a checkpoint wrote, in this or any earlier version."""
        run = object.__new__(cls)
        given = {"observed": observed, "method": method, "penalty": penalty, "progress": progress}
        run.__setstate__({"run": os.fspath(path), **given})
        return run

    def __getstate__(self) -> dict[str, Any]:
        self._settle()
        given = {"method": self._method, "penalty": self._penalty, "progress": self._shown}
        return {"run": self._native.to_bytes(), "observed": self._context.observed, **given}

    def __setstate__(self, state: dict[str, Any]) -> None:
        given = dict(state)
        misfits = [handle_of(misfit) for misfit in _misfits(given["method"])]
        self._adopt(_native.Run.load(given.pop("run"), misfits), **given)

    def __repr__(self) -> str:
        return f"<Inverter: {self._native.progress()}>"

    def _hand_out(self, step: Step | None) -> None:
        if self._shown and sys.stderr is not None and sys.stderr.isatty():
            end = "\r" if step else "\n"
            print(f"{self._native.progress()}\x1b[K", end=end, file=sys.stderr, flush=True)
        if step is not None and step.needs_gradient and self._penalty is not None:
            step._add_penalty(*self._penalty(self._context.model(step._native)))


class SolverCheck(_Steps):
    """Steps that test a solver's gradient against finite differences of its predictions.

    One takes a gradient on a few shots, and six for each parameter need predictions alone. After
    the last, it prints as the verdict, and warns if the test failed.

    Attributes
    ----------
    passed
        Whether `error` is at most a tenth.
    error
        How far the gradient's slopes are from the measured ones, relative to the larger.
    diagnosis
        As in `GradientReport`: `"correct"`, `"wrong_sign"`, `"missing_dt"`, `"time_reversed"`, …
    parameter
        The one that these figures are for, which is the worst.
    """

    _native: Check

    def __init__(self, native: Check, context: Context) -> None:
        self._native, self._context = native, context

    passed = property(lambda self: self._verdict()[0])
    error = property(lambda self: self._verdict()[1])
    diagnosis = property(lambda self: self._verdict()[2])
    parameter = property(lambda self: self._verdict()[3])

    def _verdict(self) -> tuple[bool, float, str, str, str]:
        if (found := self._native.report()) is None:
            raise ValueError("there is no verdict until all of the check's steps are answered")
        return found

    def __repr__(self) -> str:
        found = self._native.report()
        return "<SolverCheck with steps still to answer>" if found is None else found[-1]

    def _hand_out(self, step: Step | None) -> None:
        if step is None and not self.passed:
            warnings.warn(repr(self), RuntimeWarning, stacklevel=3)


def _misfits(method: Misfit | Recipe | None) -> list[Misfit]:
    if isinstance(method, Recipe):
        return [stage.misfit for stage in method]
    return [] if method is None else [method]


def _parameters(start: Any, bounds: Any, known: Any) -> "list[_native.ParameterFields]":
    starts = dict(start) if isinstance(start, Mapping) else {ONLY: start}

    def own(what: str, given: Any, name: str) -> Any:
        if isinstance(given, Mapping) and (strays := [key for key in given if key not in starts]):
            raise ValueError(f"{what} names {strays[0]!r}, which is not a parameter of start")
        return given.get(name) if isinstance(given, Mapping) else given

    def fields(name: str) -> "_native.ParameterFields":
        values, limits = from_host("start", starts[name]), own("bounds", bounds, name)
        if limits is not None:
            if np.shape(limits) != (2,):
                raise ValueError(f"bounds must be a pair, (lower, upper), not {limits!r}")
            limits = (number("a bound", limits[0]), number("a bound", limits[1]))
        return name, values, limits, _mask(own("known", known, name), values.shape)

    return [fields(name) for name in starts]


def _mask(known: Any, shape: tuple[int, ...]) -> Any:
    if known is None:
        return None
    mask = np.asarray(known)
    if mask.dtype != bool and (mask.ndim == 0 or not np.isin(mask, (0, 1)).all()):
        raise ValueError("known must be a mask, true at each known node, not a count or an index")
    try:
        return np.broadcast_to(mask.astype(bool, copy=False), shape)
    except ValueError:
        raise ValueError(f"known has shape {mask.shape}, but start has shape {shape}") from None
