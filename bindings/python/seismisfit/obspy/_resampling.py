"""Band-limited interpolation, with a filter against aliasing."""

import functools
import math

import numpy as np

from .._arrays import Doubles

# The samples on each side that the interpolation reads. It is flat to 0.8 of Nyquist.
_REACH = 24
# The filter passes up to this share of the new Nyquist frequency, and stops 100 dB from there on.
_PASSED = 0.8


@functools.lru_cache(maxsize=8)
def _low_pass(step: float) -> Doubles:
    # SciPy's signal package takes a second to import, and most runs never need it.
    from scipy.signal import firwin, kaiserord

    taps, beta = kaiserord(100, (1 - _PASSED) / step)
    return np.asarray(firwin(taps | 1, 0.5 * (1 + _PASSED) / step, window=("kaiser", beta)))


def resampled(
    data: Doubles, first: float, step: float, count: int, *, pad_with_zeros: bool
) -> Doubles:
    """`data` at the positions `first + step·i`, which are in its own samples.

    They may lie a little outside it. There it is zero, or else carries on as its reflection in the
    end point, which an offset and a trend pass through unchanged.
    """
    from obspy.signal.interpolation import lanczos_interpolation
    from scipy.signal import oaconvolve

    # The tolerance is for rates that differ by a clock's drift.
    taps = _low_pass(step) if step > 1.01 else np.ones(1)
    margin = _REACH + len(taps) // 2 + 2
    low, high = math.floor(first) - margin, math.ceil(first + step * count) + margin
    part = data[max(low, 0) : high]
    beyond = (max(-low, 0), max(high - len(data), 0))
    # The interpolant's gain ripples by 1e-5, which a large offset would bring out.
    offset = 0.0 if pad_with_zeros else part.mean()
    if pad_with_zeros:
        part = np.pad(part, beyond)
    else:
        part = np.pad(part - offset, beyond, "reflect", reflect_type="odd")
    if len(taps) > 1:
        part = oaconvolve(part, taps, "same")
    found: Doubles = lanczos_interpolation(part, low, 1, first, step, count, _REACH, "blackman")
    return found + offset
