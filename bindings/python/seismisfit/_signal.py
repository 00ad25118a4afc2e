"""The Gabor transform, and mutes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arrays, _native
from ._arrays import Doubles, number, number_or_text, whole
from ._settings import Settings, option_property


@dataclass(eq=False, kw_only=True, slots=True)
class Spectrogram:
    """A trace's Gabor transform, as `values[time, frequency]`, in seconds and hertz."""

    times: Doubles
    frequencies: Doubles
    values: NDArray[np.complex128]


class Transforms(Settings):
    __slots__ = ()

    def transform(self, trace: ArrayLike, dt: float) -> Spectrogram:
        """The spectra of one trace under a sliding Gaussian window, as LAWI sees them."""
        samples, dt = _arrays.trace("trace", trace), number("dt", dt)
        times, frequencies, values = _native.spectrogram(self._options, samples, dt)
        return Spectrogram(times=times, frequencies=frequencies, values=values)


class OffsetMute(Settings):
    """A line across a gather, in time against absolute offset, that makes windows for `measure`.

    Give either `intercept` and `velocity`, or `picks`.

    Parameters
    ----------
    intercept, velocity
        The line `t = intercept + |offset|/velocity`.
    picks
        The line through `(offset, time)` picks, level beyond the first and the last.
    taper
        Seconds in a Hann ramp that is centred on the line.
    """

    __slots__ = ("_handle",)
    intercept: float | None = option_property("intercept", "The line's time at offset 0.")
    velocity: float | None = option_property("velocity", "The inverse of the line's slope.")
    picks: tuple[tuple[float, float], ...] | None = option_property("picks", "Points on the line.")
    taper: float = option_property("taper", "Seconds in the ramp.")

    def __init__(
        self,
        intercept: float | None = None,
        velocity: float | None = None,
        *,
        picks: Iterable[Sequence[float]] | None = None,
        taper: float | None = 0.0,
    ) -> None:
        taper = 0.0 if taper is None else number("taper", taper)
        if picks is None and intercept is not None and velocity is not None:
            intercept, velocity = number("intercept", intercept), number("velocity", velocity)
            self._handle = _native.Mute.linear(intercept, velocity, taper)
            self._options = {"intercept": intercept, "velocity": velocity}
        elif picks is not None and intercept is None and velocity is None:
            points = tuple(
                (number_or_text("an offset", x), number_or_text("a pick's time", t))
                for x, t in picks
            )
            self._handle = _native.Mute.from_picks(points, taper)
            self._options = {"picks": points}
        else:
            raise TypeError("OffsetMute needs either intercept and velocity, or picks")
        self._options["taper"] = taper

    def before(self, offsets: ArrayLike, samples: int, dt: float) -> Doubles:
        """The window that keeps what is before the line: 1 less that of `after`."""
        window = self.after(offsets, samples, dt)
        return np.subtract(1.0, window, out=window)

    def after(self, offsets: ArrayLike, samples: int, dt: float) -> Doubles:
        """The window that keeps what is after the line, shaped like `offsets` with time last."""
        offsets = _arrays.samples("offsets", offsets, _arrays.DOUBLE)
        if whole("samples", samples) < 1:
            raise ValueError(f"samples is {samples}, but must be at least 1")
        window = self._handle.after(offsets.ravel(), samples, number("dt", dt))
        return window.reshape(*offsets.shape, samples)
