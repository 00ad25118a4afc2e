"""A page of traces, with their windows and adjoint sources."""

from typing import TYPE_CHECKING

import numpy as np

from ._processing import Outcome, in_band
from ._windows import fits

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ROWS_ON_A_PAGE = 10


def draw(outcomes: list[Outcome], title: str) -> "Figure":
    """The traces with the largest values, in the band, each beside its adjoint source."""
    from matplotlib.figure import Figure

    measured = [outcome for outcome in outcomes if outcome.status != "skipped"]
    if not measured:
        raise ValueError("no trace was measured, so there is nothing to draw")
    worst = sorted(measured, key=lambda outcome: -outcome.value)[:_ROWS_ON_A_PAGE]
    figure = Figure(figsize=(12, 1.2 + 1.9 * len(worst)), layout="constrained")
    if len(worst) < len(measured):
        title += f"; the {len(worst)} largest of {len(measured)} traces"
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
                panel.axvspan(window.start, window.end, fc=(0.1, 0.5, 0.7, 0.12), ec="w")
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
