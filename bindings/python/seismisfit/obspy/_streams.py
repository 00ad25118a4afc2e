"""The measurement of traces and streams, as users call it."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from obspy import Stream, Trace

from .._misfit import Misfit, Window, handle_of, window_list
from .._windows import WindowFit
from ._headers import Unfit, traces_of
from ._pairing import Unpaired
from ._picture import draw
from ._processing import Outcome
from ._spans import Spans
from ._survey import Survey
from ._windows import fits, selection_for

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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
        return draw(self._outcomes, f"misfit {self.value:.6g}")


def measure(
    misfit: Misfit,
    predicted: Trace | Stream,
    observed: Trace | Stream,
    *,
    windows: Spans | Mapping[str, Spans] | Literal["auto"] | None = None,
    selection: Mapping[str, float] | None = None,
    weights: Mapping[str, float] | None = None,
    min_amplitude: float = 0.0,
    rotate: bool | Mapping[str, float] = False,
    skip_unpaired: bool = False,
    skip_unfit: bool = False,
) -> StreamMeasurement:
    """Measures each predicted trace against the observed one of its station and component.

    The component is the channel's last letter, so `MXZ` pairs with `BHZ`. The network, the location
    and the rest of the channel count where they tell sensors apart. Gathers without codes are
    paired in order. Neither stream is changed.

    Each observed trace is put on its partner's times, through a filter against aliasing, and both
    are muted where it was not recorded. If the misfit has a band-pass with a lower corner, both
    lose their offset and trend first. The adjoint source follows all of that exactly.

    Parameters
    ----------
    misfit
        Any misfit. A band-pass acts before the windows if it is the outermost wrapper, of the
        misfit or of a term of its sum. All other wrappers act within each window. If it couples
        traces, a shot is the predicted ones of a component, in order. They need the same times, and
        the same windows or one each.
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
        A factor on a trace's value, by the `id` of either partner; 1 for those left out.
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

    Warns
    -----
    DataWarning
        If an observed trace is stuck, and so skipped. If it was measured, but looks flipped, has a
        flat stretch or a gap, or is too short. If one of the misfit's own windows misses it.
    """
    handle_of(misfit)
    if not (weights is None or isinstance(weights, Mapping)):
        raise TypeError(f"weights must map trace ids to factors, not be a {type(weights).__name__}")
    if isinstance(windows, str):
        if windows != "auto":
            raise ValueError(f'windows is {windows!r}; give "auto", or a file to read_windows')
        windows, selection = None, selection_for(misfit, selection or {})
    elif selection is not None:
        raise ValueError('selection needs windows="auto"')
    survey = Survey(
        misfit,
        traces_of(predicted),
        traces_of(observed),
        windows if windows is None or isinstance(windows, Mapping) else window_list(windows),
        weights or {},
        min_amplitude,
        rotate if isinstance(rotate, Mapping) else bool(rotate),
        skipped=(Unfit,) if skip_unfit else (Unpaired,) if skip_unpaired else (),
        in_order=isinstance(predicted, Trace) and isinstance(observed, Trace),
        selection=selection,
    )
    survey.check_ids("windows", windows)
    survey.check_ids("weights", weights)

    results = list(survey)
    if len(unused := survey.unused()) == len(survey.observed):
        why = "".join(f"; {outcome.name}: {outcome.reasons[0]}" for outcome, _ in results[:1])
        raise ValueError(f"predicted and observed have no station and component in common{why}")
    outcomes, sources = zip(*results, strict=True)
    result = StreamMeasurement(
        value=sum(outcome.value for outcome in outcomes),
        adjoint_source=sources[0] if isinstance(predicted, Trace) else Stream(list(sources)),
        trace_values={outcome.name: outcome.value for outcome in outcomes},
        skipped=[outcome.name for outcome in outcomes if outcome.status == "skipped"],
        unconverged=[outcome.name for outcome in outcomes if outcome.status == "unconverged"],
        suspect=[outcome.name for outcome in outcomes if outcome.is_doubtful],
        reasons={
            outcome.name: "; ".join(outcome.reasons) for outcome in outcomes if outcome.reasons
        },
        unused=[trace.id for trace in unused],
        windows={outcome.name: outcome.windows for outcome in outcomes if outcome.windows},
        _outcomes=list(outcomes),
    )
    if result.suspect:
        lines = [f"{name}: {result.reasons[name]}" for name in result.suspect[:5]]
        more = [f"and {len(result.suspect) - 5} more, in .reasons"] if result.suspect[5:] else []
        warnings.warn("\n".join(lines + more), DataWarning, stacklevel=2)
    return result
