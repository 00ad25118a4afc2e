"""The pieces of one recording as one trace, and the samples between its samples."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from .. import _arrays
from .._arrays import Samples
from .._catalog import Resample
from .record import Record, Unfit

# Starts that differ by less than this share of a sample are the same.
START_TOLERANCE = 0.01


def joined(pieces: list[Record], predicted: Record) -> Record:
    """One trace, which is NaN where there is no piece or where pieces disagree."""
    if len(pieces) == 1:
        return pieces[0]
    # A piece of another day would only make a huge gap.
    near = [p for p in pieces if p.end >= predicted.start and p.start <= predicted.end]
    if len(near) < 2:
        return (near or pieces)[0]
    if len({piece.dt for piece in near}) > 1:
        raise gap(pieces, "where the sampling rate changes")
    first, parts = near[0], []
    for piece in near:
        data, place = filled(piece).astype(float), (piece.start - first.start) / 1e9 / first.dt
        if abs(shift := round(place) - place) > START_TOLERANCE and np.isfinite(data).any():
            data = np.where(np.isfinite(data), resampled(bridged(data), shift, 1, len(data)), data)
        parts.append((round(place), data))
    low, high = min(at for at, _ in parts), max(at + len(data) for at, data in parts)
    whole, clashes = np.full(high - low, np.nan), np.zeros(high - low, bool)
    for at, data in parts:
        span = slice(at - low, at - low + len(data))
        overlap = np.isfinite(whole[span]) & np.isfinite(data)
        clashes[span] |= overlap & (whole[span] != data)[overlap].any()
        whole[span] = np.where(np.isfinite(data), data, whole[span])
    whole[clashes] = np.nan
    return replace(first, data=whole, start=first.start + round(1e9 * low * first.dt))


def filled(record: Record) -> Samples:
    """Its samples as floats, with NaN where they are masked."""
    if type(record.data) is np.ndarray:
        return _arrays.samples("observed", record.data)
    data = _arrays.samples("observed", np.ma.getdata(record.data))
    return np.where(np.ma.getmaskarray(record.data), np.nan, data)


def bridged(data: Samples) -> Samples:
    """`data` with straight lines through what is not finite."""
    at = np.flatnonzero(np.isfinite(data))
    return np.interp(np.arange(len(data)), at, data[at]) if len(at) else np.zeros(len(data))


def resampled(data: Samples, first: float, step: float, count: int) -> Samples:
    # A day's record can be over the limit on a trace, so only what is read of it is passed on.
    low, high = max(int(first - 40 * (step + 1)), 0), int(first + step * (count + 40)) + 40
    times = Resample(step, start=first - low, samples=count, ends="reflected")
    return times.applied(data[..., low:high].astype(float), 1.0)


def runs(flags: NDArray[np.bool_]) -> NDArray[np.intp]:
    """The start and the end, one past the last, of each run of true flags."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def gap(pieces: list[Record], where: str) -> Unfit:
    if len(pieces) > 1:
        found = f"has {len(pieces)} traces of one station and component, with a gap or a clash"
    elif np.ma.is_masked(pieces[0].data):
        found = "is a masked array with a gap"
    else:
        found = "is NaN or infinite"
    return Unfit(
        f"observed {found} {where}",
        "choose windows that avoid it, merge() with a fill_value, or pass skip_unfit=True",
    )
