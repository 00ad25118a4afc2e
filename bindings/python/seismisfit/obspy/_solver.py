"""What SPECFEM wants of an adjoint source: its components, its quantity and its time step."""

import math

import numpy as np
from obspy import Trace

from .. import _arrays
from .._arrays import Doubles
from . import _rotation
from ._headers import POTENTIAL, PRESSURE, RATE_TOLERANCE, component
from ._resampling import resampled

SOLVERS = ("2d", "3d", "globe")
# The transpose of the difference that gives each quantity from displacement or potential, as its
# weights on the next, this and the last sample, and the power of the time step that divides them.
_TRANSPOSES = {
    "displacement": ([0.0, 1.0, 0.0], 0),
    "velocity": ([-0.5, 0.0, 0.5], 1),
    "acceleration": ([1.0, -2.0, 1.0], 2),
    "pressure": ([-1.0, 2.0, -1.0], 2),
    "potential": ([0.0, 1.0, 0.0], 0),
}
QUANTITIES = tuple(_TRANSPOSES)
_BANDS = {"MX": 0.1, "BX": 0.0125, "HX": 0.004, "CX": 0.001}


def band_code(dt: float) -> str:
    """The first two letters of a channel in SPECFEM3D, for the solver's step."""
    if dt >= 1 - RATE_TOLERANCE:
        return "LX"
    return next((code for code, least in _BANDS.items() if dt > least * (1 + RATE_TOLERANCE)), "FX")


def quantity_of(trace: Trace, given: str | None) -> str:
    """What the synthetic behind an adjoint source recorded."""
    scalar = {PRESSURE: "pressure", POTENTIAL: "potential"}.get(component(trace))
    quantity: str = scalar or given or trace.stats.get("quantity") or "displacement"
    if quantity not in QUANTITIES:
        raise ValueError(f"quantity is {quantity!r}, but must be one of {', '.join(QUANTITIES)}")
    return quantity


def for_solver(trace: Trace, quantity: str, dt: float | None, steps: int | None) -> Doubles:
    """The source for displacement or potential, at each of the solver's `steps` of `dt`."""
    source, own_dt = _arrays.trace(trace.id, trace.data), trace.stats.delta
    if not (len(source) and np.isfinite(source).all()):
        raise ValueError(f"{trace.id}: the adjoint source is empty or not finite")
    ratio = own_dt / (dt or own_dt)
    # The synthetics' own step is rounded, in text and in headers.
    if math.isclose(ratio, round(ratio), rel_tol=1e-3):
        ratio = round(ratio)
    if ratio < 1:
        raise ValueError(f"{trace.id}: the solver's step, {dt} s, is over the trace's, {own_dt} s")
    count = round(len(source) * ratio) if steps is None else steps
    if not (len(source) - 1) * ratio < count <= (len(source) + 1) * ratio or count > 2**26:
        raise ValueError(
            f"{trace.id}: {len(source)} samples of {own_dt} s cannot have come from {count} steps "
            f"of {dt or own_dt} s; check the solver's step and their number"
        )
    if ratio == 1:
        source = np.pad(source, (0, count - len(source)))
    else:
        source = resampled(source, 0.0, 1 / ratio, count, pad_with_zeros=True)
    weights, power = _TRANSPOSES[quantity]
    return np.asarray(np.convolve(source, weights)[1:-1] / (dt or own_dt) ** power, np.float64)


def rotated_back(traces: list[Trace]) -> list[Trace]:
    """`traces`, with each R or T that has a back azimuth as N and E. A missing half is zero."""
    kept, sensors = [], dict[str, dict[str, Trace]]()
    for trace in traces:
        if component(trace) in ("R", "T") and _rotation.back_azimuth([trace]) is not None:
            halves = sensors.setdefault(trace.id[:-1], {})
            if halves.setdefault(component(trace), trace) is not trace:
                raise ValueError(f"{trace.id}: two traces have this id")
        else:
            kept.append(trace)
    for halves in sensors.values():
        present = list(halves.values())
        _rotation.require_same_times([present[0], present[-1]])
        zeros = np.zeros(present[0].stats.npts)
        radial = [_arrays.trace(c, halves[c].data) if c in halves else zeros for c in "RT"]
        back = _rotation.from_north_east(_rotation.back_azimuth(present) or 0.0).T
        for letter, samples in zip("NE", back @ radial, strict=True):
            kept.append(Trace(samples, present[0].stats.copy()))
            kept[-1].stats.channel = present[0].stats.channel[:-1] + letter
    return kept
