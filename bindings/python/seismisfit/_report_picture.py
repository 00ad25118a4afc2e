"""One picture of a run's report."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ._files import Staging

# Beyond this many, marks are drawn as an image, or a PDF would be huge.
_MANY = 5000


def draw(report: Any, path: str | os.PathLike[str] | None) -> Figure:
    """`report` is a `Report`, whose module imports this one."""
    models = report.model if isinstance(report.model, Mapping) else {"model": report.model}
    rows = [[f"model {name}"] * 2 for name in models]
    rows += [["correlation", "shift"], ["stages", "wavelet"]]
    make: Any = pyplot.figure if path is None else Figure
    figure: Figure = make(figsize=(11, 3 * len(rows)), layout="constrained")
    panels = figure.subplot_mosaic(rows)  # type: ignore[arg-type]
    for name, values in models.items():
        _draw_model(panels[f"model {name}"], name, values, report.spacing)
    _draw_fits(panels["correlation"], panels["shift"], report)
    _draw_stages(panels["stages"], report)
    _draw_wavelets(panels["wavelet"], report)
    if report.warnings:
        figure.suptitle("\n".join(report.warnings), color="C3", wrap=True, fontsize=10)
    if path is not None:
        with Staging() as staging:
            figure.savefig(staging.path(Path(path)))
    return figure


def _draw_model(panel: Axes, name: str, values: Any, spacing: tuple[float, ...]) -> None:
    depth = spacing[0] * (len(values) - 0.5)
    panel.set_title(name + (", through its middle" if values.ndim == 3 else ""), parse_math=False)
    if values.ndim == 1:
        panel.plot(values, spacing[0] * np.arange(len(values)))
        panel.set(ylabel="depth", ylim=(depth, 0))
        return
    section = values[:, values.shape[1] // 2] if values.ndim == 3 else values
    width = spacing[-1] * (section.shape[1] - 0.5)
    extent = (-spacing[-1] / 2, width, depth, -spacing[0] / 2)
    panel.figure.colorbar(panel.imshow(section, extent=extent, aspect="auto"), pad=0.01)
    panel.set(xlabel="distance", ylabel="depth")


def _draw_fits(left: Axes, right: Axes, report: Any) -> None:
    """Of a receiver's components, it shows the one that fits best."""
    columns: list[Any] = []
    for index, shot in enumerate(report.shots):
        fits = np.atleast_2d(shot.correlation, shot.shift, shot.cycle_skipped)
        best = np.nan_to_num(fits[0], nan=-2).argmax(axis=0), np.arange(len(shot.offsets))
        columns.append([shot.offsets, np.full(len(shot.offsets), index), *(x[best] for x in fits)])
    offsets, shots, correlation, shift, skipped = map(np.concatenate, zip(*columns, strict=True))
    size = float(np.clip(150 / len(report.shots), 1, 12))
    style: Any = {"s": size**2, "marker": "|", "linewidths": 2.5, "rasterized": len(shots) > _MANY}
    out, period = np.isnan(correlation), 1 / report.frequency
    for panel, values, colours, limit, title in (
        (left, correlation, "RdYlGn", 1, f"correlation; {out.sum()} left out (×)"),
        (right, shift, "coolwarm", period, f"shift (s); {skipped.sum()} cycle-skipped (•)"),
    ):
        marks = panel.scatter(offsets, shots, c=values, cmap=colours, **style)
        marks.set_clim(-limit, limit)
        panel.figure.colorbar(marks, pad=0.01)
        panel.set(title=title, xlabel="offset", ylabel="shot", ylim=(shots.max() + 0.6, -0.6))
        panel.locator_params(axis="y", integer=True, min_n_ticks=1)
    left.plot(offsets[out], shots[out], "kx", markersize=size / 2.5)
    right.plot(offsets[skipped], shots[skipped], "k.", markersize=size / 3)


def _draw_stages(panel: Axes, report: Any) -> None:
    costs = np.cumsum([0, *(stage.gradients for stage in report.stages)])
    fits = [report.start_correlation, *(stage.correlation for stage in report.stages)]
    panel.plot(costs, np.array(fits, float), "o-", markersize=4)
    panel.set(title="after each stage", xlabel="gradients", ylabel="mean correlation")


def _draw_wavelets(panel: Axes, report: Any) -> None:
    filters = {id(shot.wavelet): shot.wavelet for shot in report.shots if shot.wavelet}
    for found in filters.values():
        peak = np.abs(found.taps).max() or 1.0
        panel.plot(found.lags, found.taps / peak, "C0", alpha=len(filters) ** -0.5)
    title = "filter on the solver's wavelet" if filters else "the wavelet is known"
    panel.set(title=title, xlabel="lag (s)", ylabel="share of its peak")
