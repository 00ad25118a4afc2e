"""The measurement of traces and streams, as users call it."""

import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from obspy import Stream, Trace, UTCDateTime

from .._arrays import Samples
from .._arrays import trace as one_trace
from .._misfit import Misfit, Window, handle_of, window_list
from .._traces import pictures
from .._traces.pairing import Unpaired
from .._traces.processing import Outcome
from .._traces.record import Place, Record, Unfit
from .._traces.survey import Plan, Survey
from .._traces.weights import keys_of
from .._traces.windows import fits, selection_for
from .._windows import WindowFit
from ._gathers import partners_of
from ._records import record_of, traces_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Span: TypeAlias = Window | Sequence[float | UTCDateTime]
Spans: TypeAlias = Span | Iterable[Span]

_HEADER = ("network", "station", "location", "channel", "starttime", "delta", "quantity")


class DataWarning(UserWarning):
    """Something in the data or the windows makes a measurement doubtful."""


@dataclass(eq=False, kw_only=True)
class StreamMeasurement:
    """What `measure` found.

    Traces go by the `id` of the predicted one, which ends in R or T if it was rotated. Those of a
    gather without codes go by `"trace 0"` and so on.

    Attributes
    ----------
    value
        The sum of `trace_values`.
    adjoint_source
        A `Trace` or a `Stream`, like the predicted data and with its codes, components and times.
        It is in forward time. Its header has the `back_azimuth`, if one is known.
    trace_values
        Each trace's value, times its weight.
    skipped, unconverged
        As in `seismisfit.Measurement`.
    suspect
        The traces that a `DataWarning` was about.
    reasons
        Why each trace in those three lists is there.
    unused
        The observed traces that were no predicted trace's partner.
    windows
        The windows that were given or chosen for each trace, for `write_windows` or `measure`.
    """

    value: float
    adjoint_source: Trace | Stream
    trace_values: dict[str, float]
    skipped: list[str]
    unconverged: list[str]
    suspect: list[str] = field(default_factory=list)
    reasons: dict[str, str] = field(default_factory=dict)
    unused: list[str] = field(default_factory=list)
    windows: dict[str, list[Window]] = field(default_factory=dict)
    _outcomes: list[Outcome] = field(default_factory=list, repr=False)

    def __setstate__(self, state: dict[str, Any] | tuple[None, dict[str, Any]]) -> None:
        # A pickle from 0.1 is a pair, and lacks the fields that have defaults.
        given = state[1] if isinstance(state, tuple) else state
        vars(self).update(vars(StreamMeasurement(**given)))

    def fits(self) -> dict[str, list[WindowFit]]:
        """The shift and the fit in each of `windows`, in the misfit's band."""
        return {outcome.name: found for outcome in self._outcomes if (found := fits(outcome))}

    def plot(self) -> "Figure":
        """A matplotlib figure of the traces that fit worst, with their windows and sources."""
        return pictures.draw_worst(self._outcomes, f"misfit {self.value:.6g}")

    def plot_section(self) -> "Figure":
        """A record section of each component: by distance if the headers have it, else in order."""
        return pictures.draw_section(self._outcomes, f"misfit {self.value:.6g}")

    def plot_histograms(self) -> "Figure":
        """Histograms of the shifts, amplitude anomalies and correlations in all windows."""
        measured = [outcome for outcome in self._outcomes if outcome.status != "skipped"]
        found = [fit for outcome in measured for fit in fits(outcome, or_whole=True)]
        return pictures.draw_histograms(pictures.figures_of(found), f"misfit {self.value:.6g}")


def measure(
    misfit: Misfit,
    predicted: Trace | Stream,
    observed: Trace | Stream,
    *,
    windows: Spans | Mapping[str, Spans] | Literal["auto"] | None = None,
    selection: Mapping[str, float] | None = None,
    weights: Mapping[str, float] | Literal["density"] | None = None,
    min_amplitude: float = 0.0,
    rotate: bool | Mapping[str, float] = False,
    skip_unpaired: bool = False,
    skip_unfit: bool = False,
    from_arrival: bool = False,
    places: Mapping[str, Sequence[float]] | None = None,
    pair_distance: float | None = None,
    pair_by: Literal["place", "number", "order"] | None = None,
) -> StreamMeasurement:
    """Measures each predicted trace against the observed one of its station and component.

    The component is the channel's last letter, so `MXZ` pairs with `BHZ`. The network, the location
    and the rest of the channel count where they tell sensors apart. Gathers without codes are
    paired by the places or numbers in their headers, or else in order. Neither stream is changed.

    Each observed trace is put on its partner's times, through a filter against aliasing, and both
    are muted where it was not recorded. If the misfit has a band-pass with a lower corner, both
    lose their offset and trend first. The adjoint source follows all of that exactly.

    Parameters
    ----------
    misfit
        Any misfit. A band-pass acts before the windows if it is the outermost wrapper, of the
        misfit or of a term of its sum. All other wrappers act within each window. If it couples
        traces, a shot is the predicted ones of a component, in order. They need the same times.
        Windows that differ between traces are mutes, and a double difference compares those whose
        middles are nearest.
    predicted, observed
        Two `Trace` objects are a pair whatever their codes.
    windows
        One or several, each a `seismisfit.Window` or `(start, end)` or `(start, end, taper)`. A
        time is a date, or seconds from the first predicted sample. A mapping gives each trace its
        own, by the `id` of either partner, and skips the traces that it leaves out. `"auto"`
        chooses each trace's own, in the misfit's band. Pass those back to hold them through a line
        search.
    selection
        For `"auto"`, the options of `seismisfit.select_windows`. By default `min_period` is that of
        the band's upper corner.
    weights
        A factor on a trace's value, by the `id` of either partner, `"NET.STA"` or `"STA"`; 1 for
        those left out. `"density"` takes `seismisfit.station_weights` of the measured receivers.
    min_amplitude
        Skips each pair in which a trace peaks at or below this.
    rotate
        Whether to measure the horizontal components as R and T. The back azimuth is that of
        `stats.back_azimuth` or of a SAC header, or this maps `"NET.STA"` or `"STA"` to it, in
        degrees. Components 1 and 2 need a `stats.azimuth` or a SAC header too.
    skip_unpaired
        Whether a predicted trace with no partner, or with several, is skipped. Otherwise it is an
        error.
    skip_unfit
        The same for those, and for a partner that has a gap where it is measured, misses the
        windows, or cannot be rotated. A partner of zeros is then skipped too.
    from_arrival
        Whether the times of `windows` or of `selection` count from each station's first arrival,
        where its predicted motion first exceeds a thousandth of its peak. Automatic windows then
        start there by default.
    places
        Each receiver's two or three Cartesian coordinates, by `"NET.STA"` or `"STA"`. By default
        they are those of a gather's headers, or of SAC's, with distances in kilometres.
    pair_distance
        For a double difference, pairs all receivers that are no farther apart than this.
    pair_by
        What pairs the shots and traces of gathers, if their headers disagree.

    Warns
    -----
    DataWarning
        If an observed trace is stuck, and so skipped. If it was measured, but looks flipped, has a
        flat stretch or a gap, or is too short. If one of the misfit's own windows misses it. If the
        headers of two gathers disagree.
    """
    handle_of(misfit)
    is_density = isinstance(weights, str) and weights == "density"
    if not (weights is None or is_density or isinstance(weights, Mapping)):
        raise TypeError(f"weights must map trace ids to factors, not be a {type(weights).__name__}")
    if isinstance(windows, str):
        if windows != "auto":
            raise ValueError(f'windows is {windows!r}; give "auto", or a file to read_windows')
        windows, selection = None, selection_for(misfit, selection or {})
    elif selection is not None:
        raise ValueError('selection needs windows="auto"')
    plan = Plan(
        misfit,
        windows if windows is None or isinstance(windows, Mapping) else window_list(windows),
        selection,
        bool(from_arrival),
        weights or {},
        min_amplitude,
        rotate if isinstance(rotate, Mapping) else bool(rotate),
        pair_distance,
        skipped=(Unfit,) if skip_unfit else (Unpaired,) if skip_unpaired else (),
    )
    traces = traces_of(predicted), traces_of(observed)
    ours, theirs = ([record_of(trace) for trace in side] for side in traces)
    remarks: list[str] = []
    if isinstance(predicted, Trace) and isinstance(observed, Trace):
        survey = Survey(plan, ours, theirs, theirs)
    else:
        partners = partners_of(traces, (ours, theirs), pair_by, remarks.append)
        survey = Survey(plan, ours, theirs, partners)
    _require_known("windows", windows, survey.ids())
    _require_known("weights", weights, survey.ids() | survey.stations())
    _put_in_places(ours + theirs, places or {})

    outcomes, samples = survey.run()
    if len(unused := survey.unused()) == len(theirs):
        why = "".join(f"; {outcome.name}: {outcome.reasons[0]}" for outcome in outcomes[:1])
        raise ValueError(f"predicted and observed have no station and component in common{why}")
    sources = [_source(survey, *each) for each in zip(traces[0], ours, samples, strict=True)]
    result = StreamMeasurement(
        value=sum(outcome.value for outcome in outcomes),
        adjoint_source=sources[0] if isinstance(predicted, Trace) else Stream(sources),
        trace_values={outcome.name: outcome.value for outcome in outcomes},
        skipped=[outcome.name for outcome in outcomes if outcome.status == "skipped"],
        unconverged=[outcome.name for outcome in outcomes if outcome.status == "unconverged"],
        suspect=[outcome.name for outcome in outcomes if outcome.is_doubtful],
        reasons={
            outcome.name: "; ".join(outcome.reasons) for outcome in outcomes if outcome.reasons
        },
        unused=[trace.id for trace in unused],
        windows={outcome.name: outcome.windows for outcome in outcomes if outcome.windows},
        _outcomes=outcomes,
    )
    lines = [line.removeprefix("warning: ") for line in remarks if line.startswith("warning")][:5]
    lines += [f"{name}: {result.reasons[name]}" for name in result.suspect[:5]]
    lines += [f"and {len(result.suspect) - 5} more, in .reasons"] if result.suspect[5:] else []
    if lines:
        warnings.warn("\n".join(lines), DataWarning, stacklevel=2)
    return result


def _require_known(name: str, by_id: object, known: set[str]) -> None:
    for key in by_id if isinstance(by_id, Mapping) else ():
        if key not in known:
            raise ValueError(f"{name} has the key {key!r}, which is the id of no trace as measured")


def _put_in_places(records: list[Record], places: Mapping[str, Sequence[float]]) -> None:
    for record in records if places else ():
        # A header's place would be in other coordinates.
        record.place = None
        for key in [key for key in (record.name, *keys_of(record)) if key in places][:1]:
            point = one_trace(f"the place of {key}", places[key]).tolist()
            if len(point) not in (2, 3) or not all(map(math.isfinite, point)):
                raise ValueError(f"the place of {key} is {point}, but needs 2 or 3 finite numbers")
            record.place = Place((point[0], point[1], sum(point[2:])))


def _source(survey: Survey, trace: Trace, record: Record, samples: Samples) -> Trace:
    header = {key: trace.stats[key] for key in _HEADER if key in trace.stats}
    header["delta"] = record.dt
    if (baz := survey.back_azimuth(record)) is not None:
        header["back_azimuth"] = baz
    return Trace(samples, header)
