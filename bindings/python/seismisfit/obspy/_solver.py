"""What SPECFEM wants of an adjoint source: its components, its quantity and its time step."""

import math

import numpy as np
from obspy import Trace

from .. import _arrays
from .._arrays import Doubles, Samples
from .._catalog import Derivative, Resample, Rotation
from . import _rotation
from ._headers import POTENTIAL, PRESSURE, RATE_TOLERANCE, component

SOLVERS = ("2d", "3d", "globe")
# What gives each quantity from displacement or from potential.
_DERIVATIVES = {
    "displacement": None,
    "velocity": Derivative(),
    "acceleration": Derivative(order=2),
    "pressure": Derivative(order=2, negated=True),
    "potential": None,
}
QUANTITIES = tuple(_DERIVATIVES)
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


def _samples(trace: Trace) -> Samples:
    source = _arrays.trace(trace.id, trace.data)
    if not (len(source) and np.isfinite(source).all()):
        raise ValueError(f"{trace.id}: the adjoint source is empty or not finite")
    return source


def for_solver(trace: Trace, quantity: str, dt: float | None, steps: int | None) -> Doubles:
    """The source for displacement or potential, at each of the solver's `steps` of `dt`."""
    source, own_dt = _samples(trace), trace.stats.delta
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
    if (ratio, count) != (1, len(source)):
        source = Resample(1 / ratio, samples=count).applied(source, 1.0)
    derivative = _DERIVATIVES[quantity]
    return np.asarray(derivative.transposed(source, dt or own_dt) if derivative else source, float)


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
        radial = np.array([_samples(halves[c]) if c in halves else zeros for c in "RT"])
        back = Rotation(_rotation.back_azimuth(present) or 0.0).transposed(radial, 1.0)
        for letter, samples in zip("NE", back, strict=True):
            kept.append(Trace(samples, present[0].stats.copy()))
            kept[-1].stats.channel = present[0].stats.channel[:-1] + letter
    return kept
