"""Measuring ObsPy traces and streams, and handing the result to SPECFEM or to pyadjoint's users."""

import math
import os
import tempfile
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import TypeAlias

import numpy as np
from obspy import Stream, Trace, UTCDateTime

from . import _arrays
from ._arrays import Doubles
from ._misfit import Bandpassed, Misfit, WeightedSum, Window, handle_of, window_list

__all__ = ["StreamMeasurement", "measure", "to_pyadjoint", "write_specfem"]

_Span: TypeAlias = Window | Sequence[float | UTCDateTime]
_Spans: TypeAlias = _Span | Iterable[_Span]

# SAC keeps the sampling interval in single precision.
_RATE_TOLERANCE = 1e-6
# In samples.
_START_TOLERANCE = 0.01
_HEADER = ("network", "station", "location", "channel", "starttime", "delta")


@dataclass(eq=False, kw_only=True, slots=True)
class StreamMeasurement:
    """What `measure` found. Traces go by the `id` of the predicted one.

    Attributes
    ----------
    value
        The sum of `trace_values`.
    adjoint_source
        A `Trace` or a `Stream`, like the predicted data and with its codes and times. It is in
        forward time.
    trace_values
        Each trace's value, times its weight.
    skipped, unconverged
        As in `seismisfit.Measurement`.
    """

    value: float
    adjoint_source: Trace | Stream
    trace_values: dict[str, float]
    skipped: list[str]
    unconverged: list[str]


def measure(
    misfit: Misfit,
    predicted: Trace | Stream,
    observed: Trace | Stream,
    *,
    windows: _Spans | Mapping[str, _Spans] | None = None,
    weights: Mapping[str, float] | None = None,
    min_amplitude: float = 0.0,
    skip_unpaired: bool = False,
) -> StreamMeasurement:
    """Measures each predicted trace against the observed one of its station and component.

    The component is the channel's last letter, so `MXZ` pairs with `BHZ`. The network counts only
    where a station's name is used in several. Observed traces that are left over are ignored.

    Parameters
    ----------
    misfit
        Any misfit. A band-pass acts before the windows if it is the outermost wrapper, of the
        misfit or of a term of its sum. All other wrappers act within each window.
    predicted, observed
        Paired traces must agree in sampling rate, start time and length. Two `Trace` objects are
        a pair whatever their codes.
    windows
        One or several, each a `seismisfit.Window` or `(start, end)` or `(start, end, taper)`. A
        time is a `UTCDateTime`, or seconds from the first sample. A mapping gives each trace its
        own, by the `id` of either partner, and skips the traces that it leaves out.
    weights
        A factor on a trace's value, by the `id` of either partner; 1 for those left out.
    min_amplitude
        Skips each pair in which a trace peaks at or below this.
    skip_unpaired
        Whether a predicted trace with no partner is skipped. Otherwise it is an error.
    """
    handle_of(misfit)
    if not (weights is None or isinstance(weights, Mapping)):
        raise TypeError(f"weights must map trace ids to factors, not be a {type(weights).__name__}")
    pairs = _pairs(predicted, observed, skip_unpaired)
    known = {trace.id for data in (predicted, observed) for trace in _traces(data)}
    for name, by_id in (("windows", windows), ("weights", weights)):
        if isinstance(by_id, Mapping) and (unknown := [key for key in by_id if key not in known]):
            raise ValueError(f"{name} has the key {unknown[0]!r}, which is the id of no trace")
    if windows is not None and not isinstance(windows, Mapping):
        windows = window_list(windows, Real | UTCDateTime)

    result = StreamMeasurement(
        value=0.0, adjoint_source=Stream(), trace_values={}, skipped=[], unconverged=[]
    )
    for trace, partner in pairs:
        ids = (trace.id, (trace if partner is None else partner).id)
        weight = next((weights[i] for i in ids if weights and i in weights), 1.0)
        spans: object = windows
        if isinstance(windows, Mapping):
            spans = next((windows[i] for i in ids if i in windows), [])
        try:
            wrapped = misfit if spans is None else _windowed(misfit, _windows(spans, trace))
            if partner is None or weight == 0 or spans == []:
                partner, weight = trace, 0.0
            _check_same_times(trace, partner)
            one = wrapped.measure(
                trace.data,
                partner.data,
                trace.stats.delta,
                weights=weight,
                min_amplitude=min_amplitude,
            )
        except ValueError as error:
            raise ValueError(f"{trace.id}: {error}") from None
        result.value += one.value
        result.trace_values[trace.id] = one.value
        result.adjoint_source += Trace(one.adjoint_source, {k: trace.stats[k] for k in _HEADER})
        result.skipped += [trace.id] if one.skipped else []
        result.unconverged += [trace.id] if one.unconverged else []
    if isinstance(predicted, Trace):
        result.adjoint_source = result.adjoint_source[0]
    return result


def _traces(data: Trace | Stream) -> list[Trace]:
    if isinstance(data, Trace):
        return [data]
    if isinstance(data, Stream):
        return list(data)
    raise TypeError(f"expected an ObsPy Trace or Stream, not {type(data).__name__}")


def _place(trace: Trace) -> tuple[str, str]:
    return trace.stats.station, trace.stats.channel[-1:].upper()


def _pairs(
    predicted: Trace | Stream, observed: Trace | Stream, skip_unpaired: bool
) -> list[tuple[Trace, Trace | None]]:
    if isinstance(predicted, Trace) and isinstance(observed, Trace):
        return [(predicted, observed)]
    places: dict[tuple[str, str], tuple[list[Trace], list[Trace]]] = defaultdict(lambda: ([], []))
    for index, data in enumerate((predicted, observed)):
        for trace in _traces(data):
            places[_place(trace)][index].append(trace)

    pairs = []
    for trace in _traces(predicted):
        sides = places[_place(trace)]
        if any(len({other.stats.network for other in side}) > 1 for side in sides):
            network = trace.stats.network
            ours, theirs = ([t for t in side if t.stats.network == network] for side in sides)
        else:
            ours, theirs = sides
        for name, side in (("predicted", ours), ("observed", theirs)):
            if len(side) > 1:
                raise ValueError(
                    f"{name} has {len(side)} traces of one station and component, "
                    f"{', '.join(t.id for t in side)}; merge() the pieces or select() one"
                )
        if not (theirs or skip_unpaired):
            raise ValueError(
                f"{trace.id}: observed has no trace of this station and component; "
                "rotate both streams to the same components, or pass skip_unpaired=True"
            )
        pairs.append((trace, theirs[0] if theirs else None))
    if not any(partner is not None for _, partner in pairs):
        raise ValueError("predicted and observed have no station and component in common")
    return pairs


def _check_same_times(predicted: Trace, observed: Trace) -> None:
    ours, theirs = predicted.stats, observed.stats
    faults = []
    if not math.isclose(ours.delta, theirs.delta, rel_tol=_RATE_TOLERANCE):
        faults.append(
            f"predicted is sampled at {ours.sampling_rate} Hz and observed at "
            f"{theirs.sampling_rate} Hz"
        )
    if abs(ours.starttime.ns - theirs.starttime.ns) * 1e-9 > _START_TOLERANCE * ours.delta:
        faults.append(f"predicted starts at {ours.starttime} and observed at {theirs.starttime}")
    if ours.npts != theirs.npts:
        faults.append(f"predicted has {ours.npts} samples and observed has {theirs.npts}")
    if faults:
        raise ValueError(
            f"{'; '.join(faults)}. Put both on the same times: low-pass them below the new "
            "Nyquist frequency, then call interpolate(sampling_rate, starttime=..., npts=...) on "
            "each with the same arguments"
        )


def _windows(spans: object, trace: Trace) -> list[Window]:
    first, length = trace.stats.starttime, trace.stats.endtime - trace.stats.starttime
    windows = []
    for span in window_list(spans, Real | UTCDateTime):
        window = span
        if not isinstance(span, Window):
            window = Window(*(t - first if isinstance(t, UTCDateTime) else t for t in span))
        if window.end <= 0 or window.start >= length:
            raise ValueError(
                f"the window from {window.start} to {window.end} s misses the trace, which lasts "
                f"{length} s from {first}"
            )
        windows.append(window)
    return windows


def _windowed(misfit: Misfit, windows: list[Window]) -> Misfit:
    # Cutting before filtering would ring at the window's ends.
    if isinstance(misfit, Bandpassed):
        return misfit.replace(misfit=_windowed(misfit.misfit, windows))
    if isinstance(misfit, WeightedSum):
        return WeightedSum((weight, _windowed(term, windows)) for weight, term in misfit.terms)
    return misfit.windowed(windows)


def to_pyadjoint(adjoint_source: Trace) -> Doubles:
    """The samples as `pyadjoint.AdjointSource` holds them: reversed in time, and float64."""
    if not isinstance(adjoint_source, Trace):
        raise TypeError(f"expected one ObsPy Trace, not {type(adjoint_source).__name__}")
    return _arrays.trace("adjoint_source", adjoint_source.data)[::-1].copy()


def write_specfem(
    adjoint_source: Trace | Stream,
    directory: str | os.PathLike[str],
    *,
    time_offset: float,
    components: str = "ENZ",
) -> list[Path]:
    """Writes SPECFEM's `NET.STA.CHA.adj` files, of time and value in forward time.

    SPECFEM needs the start, step and length of its own seismograms, and nothing is resampled here.

    Parameters
    ----------
    adjoint_source
        From `measure`.
    directory
        The run's `SEM` folder, which is made if need be.
    time_offset
        The time of the first sample: the first number in one of SPECFEM's seismograms.
    components
        The components that the solver reads, such as `"XYZ"` on a Cartesian mesh. It reads all of
        them at each station, so those that `adjoint_source` lacks are written as zeros.

    Returns
    -------
    The files written.
    """
    if not math.isfinite(time_offset):
        raise ValueError(f"time_offset is {time_offset}, but must be finite")
    given: dict[str, Doubles] = {}
    silent: dict[str, Doubles] = {}
    for trace in _traces(adjoint_source):
        stats = trace.stats
        name = f"{stats.network}.{stats.station}.{stats.channel}"
        if not (stats.network and stats.station and stats.channel) or Path(name).name != name:
            raise ValueError(f"{trace.id}: the file's name needs a network, station and channel")
        if name[-1] not in components:
            raise ValueError(
                f"{trace.id}: the component is not one of {components!r}; rotate the adjoint "
                "source back to the solver's components, or name those in components="
            )
        if name in given:
            raise ValueError(f"{trace.id}: two traces would be written to {name}.adj")
        values = _arrays.trace(trace.id, trace.data)
        if not np.isfinite(values).all():
            raise ValueError(f"{trace.id}: the adjoint source is not finite")
        times = time_offset + stats.delta * np.arange(stats.npts)
        given[name] = np.column_stack([times, values])
        zeros = np.column_stack([times, np.zeros_like(values)])
        silent |= {name[:-1] + component: zeros for component in components}

    folder = Path(directory)
    folder.mkdir(parents=True, exist_ok=True)
    files = {f"{name}.adj": columns for name, columns in (silent | given).items()}
    # A full disk then leaves the previous iteration's files whole, and none of this one's.
    with tempfile.TemporaryDirectory(dir=folder) as staging:
        for name, columns in files.items():
            np.savetxt(Path(staging, name), columns, fmt="%.16e")
        return [Path(staging, name).replace(folder / name) for name in files]
