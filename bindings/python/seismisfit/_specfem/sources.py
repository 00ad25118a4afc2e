"""What SPECFEM wants of an adjoint source: its components, its quantity and its time step."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np

from .. import _arrays
from .._arrays import Doubles, Samples
from .._catalog import Derivative, Resample, Rotation
from .._traces import rotation
from .._traces.record import RATE_TOLERANCE, Record
from ..files._names import POTENTIAL, PRESSURE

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
# The samples that `Resample` reaches on each side.
_REACH = 24
_BANDS = {"MX": 0.1, "BX": 0.0125, "HX": 0.004, "CX": 0.001}


def band_code(dt: float) -> str:
    """The first two letters of a channel in SPECFEM3D, for the solver's step."""
    if dt >= 1 - RATE_TOLERANCE:
        return "LX"
    return next((code for code, least in _BANDS.items() if dt > least * (1 + RATE_TOLERANCE)), "FX")


def quantity_of(trace: Record, given: str | None) -> str:
    """What the synthetic behind an adjoint source recorded."""
    scalar = {PRESSURE: "pressure", POTENTIAL: "potential"}.get(trace.component)
    quantity: str = scalar or given or trace.quantity or "displacement"
    if quantity not in QUANTITIES:
        raise ValueError(f"quantity is {quantity!r}, but must be one of {', '.join(QUANTITIES)}")
    return quantity


def samples_of(trace: Record) -> Doubles:
    source = _arrays.trace(trace.name or trace.id, trace.data)
    if not (len(source) and np.isfinite(source).all()):
        raise ValueError(f"{trace.name or trace.id}: the adjoint source is empty or not finite")
    return source


def for_solver(
    traces: Samples, own_dt: float, quantity: str, dt: float | None, steps: int | None
) -> Samples:
    """The sources for displacement or potential, at each of the solver's `steps` of `dt`."""
    ratio, samples = own_dt / (dt or own_dt), traces.shape[-1]
    # The synthetics' own step is rounded, in text and in headers.
    if math.isclose(ratio, round(ratio), rel_tol=1e-3):
        ratio = round(ratio)
    if ratio < 1:
        raise ValueError(f"the solver's step, {dt} s, is over the trace's, {own_dt} s")
    count = round(samples * ratio) if steps is None else steps
    if not (samples - 1) * ratio < count <= (samples + 1) * ratio or count > 2**26:
        raise ValueError(
            f"{samples} samples of {own_dt} s cannot have come from {count} steps "
            f"of {dt or own_dt} s; check the solver's step and their number"
        )
    if (ratio, count) != (1, samples):
        traces = _interpolated(np.asarray(traces, float), ratio, count)
    if (derivative := _DERIVATIVES[quantity]) is None:
        return traces
    return derivative.transposed(_clear_of_the_ends(traces), dt or own_dt)


def _interpolated(traces: Samples, ratio: float, count: int) -> Samples:
    """Each sample becomes a pulse. What of it would lie beyond the last step is reflected back."""
    beyond = min(math.ceil(_REACH * ratio), count - 1)
    longer = Resample(1 / ratio, samples=count + beyond).applied(traces, 1.0)
    kept, tail = longer[..., :count], longer[..., count:]
    # This is the transpose of going on from the last step by reflection in it, as a line does.
    kept[..., -1] += 2 * tail.sum(axis=-1)
    kept[..., count - 1 - beyond : count - 1] -= tail[..., ::-1]
    return kept


def _clear_of_the_ends(traces: Samples) -> Samples:
    """A central difference at either end needs a step that the solver never took.

    So the end's derivative is extrapolated from the two beside it, and this is the transpose.
    """
    traces = np.array(traces, float)
    for end, inward in ((0, 1), (-1, -1)) if traces.shape[-1] >= 4 else ():
        traces[..., end + inward] += 2 * traces[..., end]
        traces[..., end + 2 * inward] -= traces[..., end]
        traces[..., end] = 0
    return traces


def rotated_back(traces: list[Record]) -> list[Record]:
    """`traces`, with each R or T that has a back azimuth as N and E. A missing half is zero."""
    kept, sensors = [], dict[str, dict[str, Record]]()
    for trace in traces:
        if trace.component in ("R", "T") and rotation.back_azimuth([trace]) is not None:
            halves = sensors.setdefault(trace.id[:-1], {})
            if halves.setdefault(trace.component, trace) is not trace:
                raise ValueError(f"{trace.id}: two traces have this id")
        else:
            kept.append(trace)
    for halves in sensors.values():
        turn = Rotation(rotation.back_azimuth(halves.values()) or 0.0)
        kept += _turned(halves, "RT", turn, "NE")
    return kept


def turned_back(traces: list[Record], angle: float) -> list[Record]:
    """`traces` on the mesh's axes, from X and Z that SPECFEM2D turned by `angle` degrees."""
    kept, sensors, seen = [], dict[object, dict[str, Record]](), Counter[str]()
    for trace in traces:
        if trace.component in ("X", "Z"):
            # In a gather, only their order tells the receivers apart.
            sensors.setdefault((trace.id[:-1], seen[trace.id]), {})[trace.component] = trace
            seen[trace.id] += 1
        else:
            kept.append(trace)
    turn = Rotation(angle + 180)
    return kept + [it for halves in sensors.values() for it in _turned(halves, "XZ", turn, "XZ")]


def _turned(halves: dict[str, Record], have: str, turn: Rotation, want: str) -> list[Record]:
    present = list(halves.values())
    rotation.require_same_times([present[0], present[-1]])
    zeros = np.zeros(len(present[0].data))
    back = turn.transposed([samples_of(halves[c]) if c in halves else zeros for c in have], 1.0)
    return [
        replace(halves.get(old, present[0]), data=data, channel=present[0].channel[:-1] + new)
        for old, new, data in zip(have, want, back, strict=True)
    ]
