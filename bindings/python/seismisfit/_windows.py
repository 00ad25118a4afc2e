"""Choosing, rejecting and weighting windows and stations."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from numpy.typing import ArrayLike

from . import _native
from ._arrays import Doubles, number, pair, trace
from ._generate import with_options_of
from ._misfit import Window, Windows, as_window, window_list


@dataclass(frozen=True, kw_only=True)
class WindowFit:
    """What `window_fit` found. The figures of a pair that is `skipped` are zero.

    Attributes
    ----------
    shift
        `Δ` in seconds, which is positive if the predicted trace is late. pyadjoint's `dT` is `−Δ`.
    amplitude_anomaly
        `A = ln(‖p‖/‖d‖)`. pyadjoint's `dlnA` is `−A`.
    correlation
        `γ`, the correlation coefficient at that shift.
    shift_error, amplitude_error
        `√(2(1 − γ))` times `‖p‖/‖p′‖`, in seconds, and times `exp(−A)`.
    skipped, unconverged
        What `Traveltime` says of the pair.
    """

    shift: float
    amplitude_anomaly: float
    correlation: float
    shift_error: float
    amplitude_error: float
    skipped: bool
    unconverged: bool


def window_fit(
    predicted: ArrayLike,
    observed: ArrayLike,
    dt: float,
    window: Window | Sequence[float] | None = None,
    max_lag: float | None = None,
) -> WindowFit:
    """The shift, the amplitude anomaly and their errors, of one pair that `window` tapers.

    The shift is sought up to `max_lag` seconds, or over the whole record.
    """
    options = None if window is None else as_window(window).options
    max_lag = None if max_lag is None else number("max_lag", max_lag)
    return WindowFit(**_native.window_fit(pair(predicted, observed, dt), options, max_lag))


def weight_by_error(
    predicted: ArrayLike,
    observed: ArrayLike,
    dt: float,
    windows: Windows,
    min_error: float,
    quantity: Literal["traveltime", "amplitude"] = "traveltime",
) -> list[Window]:
    """The windows, each with its weight times `1/max(error, min_error)²`, or 0 if it is silent.

    The error is that of `window_fit`. pyadjoint's floors are 1 s and 0.5. Renew the weights only
    between line searches: inside the value, an error would reward a worse fit.
    """
    if quantity not in ("traveltime", "amplitude"):
        raise ValueError(f"quantity must be one of traveltime, amplitude, not {quantity!r}")
    given = [as_window(window) for window in window_list(windows)]
    weights = _native.weight_by_error(
        pair(predicted, observed, dt),
        [window.options for window in given],
        number("min_error", min_error),
        quantity == "amplitude",
    )
    return [window.replace(weight=weight) for window, weight in zip(given, weights, strict=True)]


@with_options_of("limits")
def reject_windows(
    predicted: ArrayLike,
    observed: ArrayLike,
    dt: float,
    windows: Windows,
    max_shift: float,
    noise_end: float | None = None,
    **limits: float,
) -> list[str | None]:
    """For each window `None`, `"silent"`, or the name of the first limit that it fails.

    The order is `min_snr`, `max_shift`, `max_amplitude_anomaly`, `min_correlation`. As in FLEXWIN,
    the span is not tapered and shifts are whole samples.
    """
    given = [as_window(window).options for window in window_list(windows)]
    options = {"max_shift": max_shift, "noise_end": noise_end, **limits}
    return _native.reject_windows(pair(predicted, observed, dt), given, options)


@with_options_of("selection")
def select_windows(
    predicted: ArrayLike,
    observed: ArrayLike,
    dt: float,
    min_period: float,
    start: float | None = None,
    end: float | None = None,
    **options: float | None,
) -> list[Window]:
    """The windows in which one pair of traces is alike enough to be compared, in order.

    There may be none. The method is FLEXWIN's. Hold the windows fixed through a line search.
    """
    given = {"min_period": min_period, "start": start, "end": end, **options}
    return [Window(*span) for span in _native.select_windows(pair(predicted, observed, dt), given)]


def station_weights(
    latitudes: ArrayLike, longitudes: ArrayLike, reference_distance: float | None = None
) -> Doubles:
    """A weight for each station, with a mean of 1, that is lower where stations are dense.

    It is `1/Σexp(−(δ/δ₀)²)` over its arcs `δ` to all stations, in degrees. By default `δ₀`, the
    `reference_distance`, takes the ratio of the largest weight to the smallest a third of the way
    to its highest (Ruan and others 2019, https://doi.org/10.1093/gji/ggz356).
    """
    if reference_distance is not None:
        reference_distance = number("reference_distance", reference_distance)
    places = trace("latitudes", latitudes), trace("longitudes", longitudes)
    return _native.station_weights(*places, reference_distance)
