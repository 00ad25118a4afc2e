"""What particular misfits measured. `_catalog` gives each of them its class here as a base."""

from collections.abc import Sequence
from dataclasses import dataclass

from numpy.typing import ArrayLike

from . import _native
from ._arrays import Doubles, pair
from ._misfit import Misfit, Window, as_window


@dataclass(eq=False, kw_only=True, slots=True)
class MatchingFilter:
    """A filter or a correlation: its `values` at `lags`, in seconds.

    A positive lag means that the predicted trace is late.
    """

    lags: Doubles
    values: Doubles


@dataclass(eq=False, kw_only=True, slots=True)
class LocalFilter:
    """LAWI's filter `w(t, τ)`, as `values[time, lag]`, and `T(t)`, its size of shift at each time.

    `times`, `lags` and `shifts` are in seconds.
    """

    times: Doubles
    lags: Doubles
    values: Doubles
    shifts: Doubles


@dataclass(eq=False, kw_only=True, slots=True)
class MultitaperSpectra:
    """What `Multitaper` measures at each of `frequencies`: `W`, `τ` in seconds, `a` and `g`."""

    frequencies: Doubles
    weights: Doubles
    shifts: Doubles
    amplitude_anomalies: Doubles
    trust: Doubles


class HasSpectra(Misfit):
    __slots__ = ()

    def spectra(
        self,
        predicted: ArrayLike,
        observed: ArrayLike,
        dt: float,
        window: Window | Sequence[float] | None = None,
    ) -> MultitaperSpectra:
        """The measurements of one pair of traces at each frequency, in `window` if there is one."""
        options = None if window is None else as_window(window).options
        found = _native.multitaper_spectra(self._handle, pair(predicted, observed, dt), options)
        return MultitaperSpectra(**dict(zip(MultitaperSpectra.__annotations__, found, strict=True)))


class HasShift(Misfit):
    __slots__ = ()

    def shift(self, predicted: ArrayLike, observed: ArrayLike, dt: float) -> float:
        """The seconds by which one predicted trace is later than the observed one."""
        return _native.shift(self._handle, pair(predicted, observed, dt))


class HasCorrelation(Misfit):
    __slots__ = ()

    def correlation(self, predicted: ArrayLike, observed: ArrayLike, dt: float) -> MatchingFilter:
        """The cross-correlation of one pair of traces."""
        lags, values = _native.matching_filter(self._handle, pair(predicted, observed, dt))
        return MatchingFilter(lags=lags, values=values)


class HasFilter(Misfit):
    __slots__ = ()

    def filter(self, predicted: ArrayLike, observed: ArrayLike, dt: float) -> MatchingFilter:
        """The matching filter of one pair of traces."""
        lags, values = _native.matching_filter(self._handle, pair(predicted, observed, dt))
        return MatchingFilter(lags=lags, values=values)


class HasLocalFilter(Misfit):
    __slots__ = ()

    def filter(self, predicted: ArrayLike, observed: ArrayLike, dt: float) -> LocalFilter:
        """The matching filter of one pair of traces at each time, and the shift that it shows."""
        axes, values = _native.local_filter(self._handle, pair(predicted, observed, dt))
        times, lags, shifts = axes
        return LocalFilter(times=times, lags=lags, values=values, shifts=shifts)

    @staticmethod
    def recommended_sigma(peak_frequency: float, shift: float) -> float:
        """The `sigma` whose window holds a Ricker wavelet and a shift of up to `shift` seconds."""
        return _native.recommended_sigma(peak_frequency, shift)
