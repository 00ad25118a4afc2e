"""Misfits for codes that solve for one frequency at a time.

>>> import seismisfit as sm
>>> result = sm.frequency.LeastSquares().measure([[1 + 2j]], [[1 + 0j]], frequencies=[5.0])
>>> result.value, result.adjoint_source
(2.0, array([[0.+2.j]]))

Data are complex, as `[receiver, frequency]` after any axes of shots. An adjoint source `r`
satisfies `δvalue = Re Σ conj(r)·δpredicted`. That is PyTorch's gradient, and the conjugate of
JAX's. No value depends on the sign of your transform, and `r` comes in the convention of your data.
"""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arrays, _native
from ._arrays import DOUBLE, Doubles, number
from ._check import GradientReport, check_settings, value_and_source

__all__ = [
    "Amplitude",
    "Awi",
    "LeastSquares",
    "Logarithmic",
    "Measurement",
    "Misfit",
    "Phase",
    "check_gradient",
    "estimate_source",
    "transform",
]

Spectra: TypeAlias = NDArray[np.complexfloating[Any, Any]]


@dataclass(eq=False, kw_only=True, slots=True)
class Measurement:
    """What `Misfit.measure` found.

    Attributes
    ----------
    value
        The sum of `trace_values`.
    adjoint_source
        Shaped like the data, and complex64 if the prediction is that or float32.
    trace_values, skipped
        Each receiver's value, and whether it had nothing to measure.
    """

    value: float
    adjoint_source: Spectra
    trace_values: Doubles
    skipped: NDArray[np.bool_]


@dataclass(frozen=True, kw_only=True)
class Misfit:
    """A misfit between spectra. `w` in the formulas is the weight of a receiver and frequency."""

    _name: ClassVar[str] = ""

    def __post_init__(self) -> None:
        self._built()

    def _built(self) -> _native.Spectral:
        return _native.Spectral(self._name, dataclasses.asdict(self))

    def measure(
        self,
        predicted: ArrayLike,
        observed: ArrayLike,
        frequencies: ArrayLike,
        *,
        axis: int = -1,
        weights: ArrayLike | None = None,
        min_amplitude: float = 0.0,
        estimate_source: bool = False,
    ) -> Measurement:
        """The value and its adjoint source.

        Parameters
        ----------
        frequencies
            In hertz. An imaginary part, of either sign, says that both sides are already damped by
            `exp(−2π·|Im f|·t)`.
        axis
            The axis of frequency. The last of the others is that of the receivers.
        weights
            Factors on the terms of the value, which broadcast against the data. Data of weight 0
            are never read.
        min_amplitude
            Terms whose predicted or observed amplitude is below this are left out.
        estimate_source
            Whether to multiply each shot by `estimate_source` first. The adjoint source is taken
            back through that estimate too.
        """
        request = _request(predicted, observed, frequencies, axis, weights, min_amplitude)
        value, source, values, skipped = self._built().measure(request, bool(estimate_source))
        shape = source.shape[:-1]
        return Measurement(
            value=value,
            adjoint_source=_like(predicted, np.moveaxis(source, -1, axis)),
            trace_values=values.reshape(shape),
            skipped=skipped.reshape(shape),
        )

    def evaluate(
        self, predicted: ArrayLike, observed: ArrayLike, frequencies: ArrayLike, **options: Any
    ) -> float:
        """The value, with the options of `measure`."""
        return self.measure(predicted, observed, frequencies, **options).value

    def adjoint_source(
        self, predicted: ArrayLike, observed: ArrayLike, frequencies: ArrayLike, **options: Any
    ) -> Spectra:
        """The adjoint source, with the options of `measure`."""
        return self.measure(predicted, observed, frequencies, **options).adjoint_source


@dataclass(frozen=True, kw_only=True)
class LeastSquares(Misfit):
    """`½Σ w·|p − d|²`, whose adjoint source is `w·(p − d)`."""

    _name = "least_squares"


@dataclass(frozen=True, kw_only=True)
class Phase(Misfit):
    """`½Σ w·arg(p/d)²`, for a solver whose amplitudes are wrong. It has a kink at half a cycle."""

    _name = "phase"


@dataclass(frozen=True, kw_only=True)
class Amplitude(Misfit):
    """`½Σ w·(|p| − |d|)²` or, if `logarithmic`, `½Σ w·ln(|p|/|d|)²`."""

    _name = "amplitude"
    logarithmic: bool = False


@dataclass(frozen=True, kw_only=True)
class Logarithmic(Misfit):
    """`½Σ w·(amplitude_weight·ln(|p|/|d|)² + arg(p/d)²)`, in which faint data count as loud do."""

    _name = "logarithmic"
    amplitude_weight: float = 1.0


@dataclass(frozen=True, kw_only=True)
class Awi(Misfit):
    """`seismisfit.Awi`, with the same options, on frequencies that rise evenly.

    A step of `Δf` resolves shifts up to `1/(2·Δf)`. The frequencies must share one damping. By
    default `max_frequency` is one step above the highest. A receiver's weights shape its band, and
    the largest multiplies its value.
    """

    _name = "awi"
    penalty: Literal["abs", "squared", "gaussian"] = "abs"
    width: float | None = None
    max_lag: float | None = None
    max_frequency: float | None = None
    water_level: float = 0.01
    regularization: Literal["zero", "delta"] = "zero"


def estimate_source(
    predicted: ArrayLike, observed: ArrayLike, *, axis: int = -1, weights: ArrayLike | None = None
) -> Spectra:
    """The factor on the source that fits each shot best: `Σ w·conj(p)·d / Σ w·|p|²`.

    The sums are over its receivers, so the result is `[..., frequency]` without their axis. It is
    0 where nothing is predicted. For one source in all shots, give them as one list of receivers.
    """
    data = _complex("predicted", predicted)
    unread = np.zeros(data.shape[_arrays.time_axis("predicted", data.real, axis)])
    request = _request(data, observed, unread, axis, weights, 0.0)
    return _like(predicted, _native.estimate_source(request))


def transform(
    traces: ArrayLike, dt: float, frequencies: ArrayLike, *, sign: int = -1, axis: int = -1
) -> Spectra:
    """The spectra `Σ p[j]·exp(sign·2πi·f·j·dt)·dt`, with frequency in the place of time.

    `sign` is −1 in NumPy, and +1 in codes whose outgoing wave is `exp(+ikr)`. A damped frequency
    has an imaginary part of that same sign.
    """
    if sign not in (-1, 1):
        raise ValueError(f"sign is {sign!r}, but must be -1 or 1")
    samples = _arrays.samples("traces", traces, DOUBLE)
    samples = np.moveaxis(samples, _arrays.time_axis("traces", samples, axis), -1)
    spectra = _native.transform(samples, number("dt", dt), _listed(frequencies), sign == 1)
    return _like(traces, np.moveaxis(spectra, -1, axis))


def check_gradient(
    misfit: Misfit | Callable[[Any, Any, Any], tuple[float, ArrayLike]],
    predicted: ArrayLike,
    observed: ArrayLike,
    frequencies: ArrayLike,
    *,
    tolerance: float | None = None,
    seed: int = 0,
    directions: int = 8,
    **options: Any,
) -> GradientReport:
    """Tests by central differences whether `δvalue = Re Σ conj(adjoint_source)·δpredicted`.

    `misfit` is one of these, with the `options` of its `measure`, or a function of yours:
    `(predicted, observed, frequencies, **options) -> (value, adjoint_source)`. It is called in
    double precision. The rest is as in `seismisfit.check_gradient`, with the diagnosis
    `"conjugated"` besides.
    """
    point, data = _complex("predicted", predicted), _complex("observed", observed)

    def call(moved: Spectra) -> tuple[float, ArrayLike]:
        given = (moved.reshape(point.shape), data.copy(), frequencies)
        if not isinstance(misfit, Misfit):
            return value_and_source(misfit(*given, **options), point.shape)
        result = misfit.measure(*given, **options)
        return result.value, result.adjoint_source

    source = _complex("the adjoint source", call(point.copy())[1])
    flat, settings = (point.ravel(), source.ravel()), check_settings(tolerance, seed, directions)
    return GradientReport(**_native.check_complex(lambda it: float(call(it)[0]), flat, settings))


def _complex(name: str, data: ArrayLike) -> NDArray[np.complex128]:
    array = _arrays.unmasked(name, data)
    if array.dtype.kind not in "biufc":
        raise ValueError(f"{name} must hold numbers, not {array.dtype}")
    return np.require(array, np.complex128, "A")


def _listed(frequencies: ArrayLike) -> NDArray[np.complex128]:
    array = _complex("frequencies", frequencies)
    if array.ndim > 1:
        raise ValueError(f"frequencies must be a list, but has shape {array.shape}")
    return array.ravel()


def _request(
    predicted: ArrayLike,
    observed: ArrayLike,
    frequencies: ArrayLike,
    axis: int,
    weights: ArrayLike | None,
    min_amplitude: float,
) -> "_native.SpectralRequest":
    predicted, observed = _complex("predicted", predicted), _complex("observed", observed)
    axis = _arrays.time_axis("predicted", predicted.real, axis)
    if observed.shape != predicted.shape:
        shapes = f"{predicted.shape}, but observed has shape {observed.shape}"
        raise ValueError(f"predicted has shape {shapes}")
    if weights is not None:
        weights = _arrays.samples("weights", weights, DOUBLE)
        weights = np.array(weights, ndmin=predicted.ndim)
        weights = np.moveaxis(weights, axis - predicted.ndim, -1)
    predicted, observed = (np.moveaxis(side, axis, -1) for side in (predicted, observed))
    least = number("min_amplitude", min_amplitude)
    return predicted, observed, _listed(frequencies), weights, least


def _like(data: ArrayLike, result: Spectra) -> Spectra:
    """`result` in single precision, if `data` are."""
    if np.asarray(data).dtype.type not in (np.complex64, np.float32):
        return result
    try:
        with np.errstate(over="raise"):
            return result.astype(np.complex64)
    except FloatingPointError:
        raise ValueError("the result overflows complex64; rescale the data") from None
