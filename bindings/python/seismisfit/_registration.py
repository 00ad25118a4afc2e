"""The methods of `Registration`, and of the misfits that are built on it."""

from dataclasses import dataclass
from typing import cast

from numpy.typing import ArrayLike

from . import _native
from ._arrays import Doubles, pair
from ._generate import Blueprint
from ._misfit import Misfit
from ._settings import Settings


@dataclass(eq=False, kw_only=True, slots=True)
class Registered:
    """What `Registration.register` found: `observed(t) ≈ A(t)·predicted(φ(t))`.

    Attributes
    ----------
    warp
        `φ(t)`, in seconds from the first sample. It is over `t` where the predicted trace is late.
    amplitude
        `A(t)`, which includes the ratio of the traces' norms.
    warped
        `A(t)·predicted(φ(t))`.
    mismatch
        `‖observed − warped‖/‖observed‖`: 0 for a perfect fit, 1 or more for unrelated traces.
    converged
        Whether the search ended at a strict minimum.
    """

    warp: Doubles
    amplitude: Doubles
    warped: Doubles
    mismatch: float
    converged: bool


class Registers(Settings):
    __slots__ = ()

    def register(self, predicted: ArrayLike, observed: ArrayLike, dt: float) -> Registered:
        """Finds the warp and the amplitude that carry one predicted trace onto the observed one."""
        return Registered(**_native.register(self._options, pair(predicted, observed, dt)))


BLUEPRINT = Blueprint(_native.describe("registration"), Registers)


class HasRegistration(Misfit):
    __slots__ = ()

    @property
    def registration(self) -> Registers:
        """How the warp is found: a `Registration`. Its `register` shows the warp itself."""
        shared = {option.name: self._options.get(option.name) for option in BLUEPRINT.options}
        return cast(Registers, BLUEPRINT.built(**shared))


class HasTarget(HasRegistration):
    __slots__ = ()

    def target(self, predicted: ArrayLike, observed: ArrayLike, dt: float) -> Doubles:
        """One predicted trace, warped part of the way to the observed one."""
        return _native.target(self._handle, pair(predicted, observed, dt))
