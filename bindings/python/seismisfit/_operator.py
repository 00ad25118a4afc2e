"""Linear steps on traces, each with its exact transpose."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

from numpy.typing import ArrayLike

from . import _native
from ._arrays import Samples, count, from_host, number, trace
from ._settings import Settings


@dataclass(frozen=True)
class DotReport:
    """What `Operator.dot_test` found. `error` estimates the transpose's relative error."""

    passed: bool
    error: float
    tolerance: float

    def __bool__(self) -> bool:
        return self.passed


class Operator:
    """A linear step on traces, with its transpose. `Misfit.through` wraps any misfit in one.

    The transpose is that of integrals, `Σ (A·x)·y·dt_out = Σ x·(Aᵀ·y)·dt`, so it takes an adjoint
    source back through the step. Unless `dt` changes, it is the matrix's transpose.

    To write your own, give a subclass `forward(self, trace, dt)` and
    `transpose(self, trace, dt, samples)`. Each gets a float64 copy of one trace, with the `dt` and
    `samples` of the step's input, and returns the new trace. If the times change, also give it
    `output(self, samples, dt)`, which returns the new two. If it mixes neighbouring traces, set
    `components` to their number, and it gets them as the rows of one array.
    """

    __slots__ = ()

    @property
    def _steps(self) -> _native.Steps:
        return _native.Steps.foreign(self)

    def applied(self, traces: ArrayLike, dt: float) -> Samples:
        """The `traces` after the step. Time is their last axis, and components the one before."""
        return self._steps.applied(from_host("traces", traces), number("dt", dt), None)

    def transposed(self, traces: ArrayLike, dt: float, samples: int | None = None) -> Samples:
        """The `traces` after the transpose. `dt` and, if they change, `samples` are the input's."""
        array = from_host("traces", traces)
        length = sum(array.shape[-1:]) if samples is None else count("samples", samples)
        return self._steps.applied(array, number("dt", dt), length)

    def then(self, other: Operator) -> Chain:
        """The operator that does this and then `other`."""
        steps_of(other)
        return Chain(self, other)

    def dot_test(self, samples: int, dt: float) -> DotReport:
        """Tests the transpose on random traces of so many `samples`."""
        return DotReport(*self._steps.dot_test(count("samples", samples), number("dt", dt)))


def steps_of(operator: object) -> _native.Steps:
    """The Rust operator inside an argument that has to be an `Operator`."""
    if not isinstance(operator, Operator):
        raise TypeError(f"expected an operator, such as seismisfit.Derivative(), not {operator!r}")
    return operator._steps


class NamedOperator(Settings, Operator):
    __slots__ = ()
    _rust_name: ClassVar[str]

    @property
    def _steps(self) -> _native.Steps:
        return _native.Steps(self._rust_name, self._options)


@dataclass(frozen=True)
class Chain(Operator):
    """One operator and then another, from `Operator.then`."""

    first: Operator
    second: Operator

    @property
    def _steps(self) -> _native.Steps:
        return steps_of(self.first).then(steps_of(self.second))


@dataclass(frozen=True, eq=False)
class Mute(Operator):
    """Multiplies each trace by the same `weights`, one for each sample."""

    weights: ArrayLike

    @property
    def _steps(self) -> _native.Steps:
        return _native.Steps.mute(trace("weights", self.weights))
