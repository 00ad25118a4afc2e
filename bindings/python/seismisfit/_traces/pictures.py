"""Pictures of a measurement: the worst traces, a record section, and histograms."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from .._windows import WindowFit
from .processing import Outcome, in_band
from .windows import fits

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

ROWS_ON_A_PAGE = 10
_TRACES_IN_A_SECTION = 80
_WINDOW_COLOUR = (0.1, 0.5, 0.7)


def _measured(outcomes: list[Outcome]) -> list[Outcome]:
    if not (measured := [outcome for outcome in outcomes if outcome.status != "skipped"]):
        raise ValueError("no trace was measured, so there is nothing to draw")
    return measured


def draw_worst(outcomes: list[Outcome], title: str, among: int = 0) -> "Figure":
    """The traces with the largest values, in the band, each beside its adjoint source.

    `among` is the number of measured traces, if these are only the worst of them.
    """
    from matplotlib.figure import Figure

    measured = _measured(outcomes)
    worst = sorted(measured, key=lambda outcome: -outcome.value)[:ROWS_ON_A_PAGE]
    figure = Figure(figsize=(12, 1.2 + 1.9 * len(worst)), layout="constrained")
    if len(worst) < (among := among or len(measured)):
        title += f"; the {len(worst)} largest of {among} traces"
    figure.suptitle(title, parse_math=False)
    panels = figure.subplots(len(worst), 2, squeeze=False, sharex=True, width_ratios=(3, 2))

    for (left, right), outcome in zip(panels, worst, strict=True):
        times, (predicted, observed) = outcome.dt * np.arange(len(outcome.source)), in_band(outcome)
        left.plot(times, observed, "0.2", lw=1, label="observed")
        left.plot(times, predicted, "C3", lw=1, label="synthetic")
        right.plot(times, outcome.source, "C2", lw=1)
        left.set_title(f"{outcome.name}: {outcome.value:.4g}", size=10, parse_math=False)
        notes = ", ".join(["adjoint source", *outcome.reasons])[:70]
        right.set_title(notes, size=10, parse_math=False)
        left.set_xlim(0, end := max(times[-1], outcome.dt))
        left.margins(y=0.35 if outcome.windows else 0.05)
        for at, (window, fit) in enumerate(zip(outcome.windows, fits(outcome), strict=True)):
            for panel in (left, right):
                panel.axvspan(window.start, window.end, fc=(*_WINDOW_COLOUR, 0.12), ec="w")
            middle, is_up = (max(window.start, 0) + min(window.end, end)) / 2, at % 2 == 0
            left.text(
                middle, 0.98 if is_up else 0.02, f"Δ {fit.shift:+.3g} s\nγ {fit.correlation:.2f}",
                size=7, ha="center", va="top" if is_up else "bottom",
                transform=left.get_xaxis_transform(),
            )  # fmt: skip
    figure.legend(handles=panels[0, 0].lines, loc="outside lower center", ncols=2, fontsize=8)
    for panel in panels[-1]:
        panel.set_xlabel("seconds from the synthetic's first sample")
    return figure


def draw_section(outcomes: list[Outcome], title: str) -> "Figure":
    """A panel for each component, with its traces in the band, by distance or else in order."""
    from matplotlib.figure import Figure

    components: dict[str, list[Outcome]] = {}
    _measured(outcomes)
    for outcome in outcomes:
        if outcome.predicted is not None:
            components.setdefault(outcome.component, []).append(outcome)
    figure = Figure(figsize=(3 + 5 * len(components), 9), layout="constrained")
    figure.suptitle(title, parse_math=False)
    panels = figure.subplots(1, len(components), squeeze=False, sharex=True)[0]
    for panel, (component, traces) in zip(panels, components.items(), strict=True):
        every = -(-len(traces) // _TRACES_IN_A_SECTION)
        _draw_traces(panel, traces[::every])
        notes = [component, f"one trace in {every}" if every > 1 else ""]
        panel.set_title(", ".join(filter(None, notes)), parse_math=False)
        panel.set_xlabel("seconds from the synthetic's first sample")
    figure.legend(handles=panels[0].lines[:2], loc="outside lower center", ncols=2, fontsize=8)
    return figure


def _draw_traces(panel: "Axes", outcomes: list[Outcome]) -> None:
    """Each pair is scaled to its own peak, so the two keep their ratio."""
    levels = [outcome.distance for outcome in outcomes if outcome.distance is not None]
    if len(levels) == len(outcomes) and np.ptp(levels):
        panel.set_ylabel("distance from the source")
    else:
        levels = list(range(len(outcomes)))
        panel.set_yticks(levels, [outcome.name for outcome in outcomes], size=6, parse_math=False)
    height = 0.7 * (np.ptp(levels) or 1) / max(len(outcomes) - 1, 1)
    for level, outcome in zip(levels, outcomes, strict=True):
        times, pair = outcome.dt * np.arange(len(outcome.source)), np.array(in_band(outcome))
        predicted, observed = level + height * pair / (np.abs(pair).max() or 1)
        panel.plot(times, observed, "0.2", lw=0.7, label="observed")
        panel.plot(times, predicted, "C3", lw=0.7, label="synthetic")
        spans = [(window.start, window.end - window.start) for window in outcome.windows]
        panel.broken_barh(
            spans, (level - 0.6 * height, 1.2 * height), fc=(*_WINDOW_COLOUR, 0.2), ec="w"
        )
    panel.set_xlim(0, max(max(len(o.source) - 1, 1) * o.dt for o in outcomes))


def figures_of(found: Sequence[WindowFit]) -> list[tuple[float, float, float]]:
    """What the histograms show of each fit."""
    return [(f.shift, f.amplitude_anomaly, f.correlation) for f in found if not f.skipped]


def draw_histograms(figures: Sequence[tuple[float, float, float]], title: str) -> "Figure":
    from matplotlib.figure import Figure

    if not figures:
        raise ValueError("no trace was measured, so there is nothing to draw")
    figure = Figure(figsize=(12, 3.8), layout="constrained")
    figure.suptitle(f"{title}; {len(figures)} windows", parse_math=False)
    labels = ("shift Δ in seconds; late if positive", "amplitude anomaly A", "correlation γ")
    for panel, values, label in zip(
        figure.subplots(1, 3), np.array(figures).T, labels, strict=True
    ):
        reach = np.abs(values).max() or 1.0
        span = (min(values.min(), 0.5), 1.0) if label == labels[2] else (-reach, reach)
        panel.hist(np.clip(values, *span), 31, range=span, color=_WINDOW_COLOUR)
        panel.set_title(f"mean {values.mean():.3g}, deviation {values.std():.3g}", size=10)
        panel.set(xlabel=label, ylabel="windows")
    return figure
