"""Inverts a field line of SH waves, from its SEG-Y files to a picture.

    python shear_line.py FOLDER [--starts middle] [--out DIR]

The line is ExampleFiles, on the branch majorUpdate of
https://github.com/bflinchum/first-arrival-picker, whose authors also picked its first arrivals.
FOLDER has one .sgy file for each shot, and picks.txt if the picks are to be drawn. Every fifth shot
takes no part, and judges the result.

SH waves obey a scalar equation. So the acoustic propagator serves, with one over the shear modulus
in the density's place, under rows of air that have next to no stiffness.
"""

import argparse
import sys
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

import seismisfit as sm
from seismisfit.files import read_survey

Array = NDArray[np.floating]

# The grid has cells of one metre, and the ground begins below the rows of air.
AIR, DEPTH, WIDTH = 2, 36, 201
BOUNDS = (100.0, 1000.0)
# Each start's speed at the surface, and its gain in a metre.
STARTS = {"slow": (170, 6), "middle": (220, 14), "fast": (330, 20)}
# The time step, the steps in a sample, the samples in a trace, and those before the blow.
STEP, STRIDE, SAMPLES, LEAD = 0.0005, 12, 100, 10
DT = STEP * STRIDE
BAND = sm.Bandpass(low=8.0, high=36.0, order=6)
OFFSETS = (4.0, 100.0)
# The spectrum's centroid falls from 28 to 18 Hz over those offsets, which takes about this Q.
QUALITY = 12.0


@dataclass(frozen=True)
class Line:
    """Places along the line, and the `[shot, receiver, time]` traces."""

    sources: Array
    receivers: Array
    traces: Array

    def __getitem__(self, shots: NDArray[np.bool_]) -> "Line":
        return Line(self.sources[shots], self.receivers[shots], self.traces[shots])

    @property
    def offsets(self) -> Array:
        return np.abs(self.receivers - self.sources[:, None])

    @property
    def weights(self) -> Array:
        """Geophones beside the hammer are overdriven, and the farthest hold only noise."""
        return ((self.offsets >= OFFSETS[0]) & (self.offsets <= OFFSETS[1])).astype(float)

    def survey(self) -> sm.wave.Survey:
        wavelet = sm.wave.ricker(22.0, STEP * np.arange(2 * LEAD * STRIDE) - LEAD * DT)
        shots = [
            sm.wave.Shot(on_ground(source), on_ground(spread), wavelet)
            for source, spread in zip(self.sources, self.receivers, strict=True)
        ]
        scheme = {"stride": STRIDE, "free_surface": True, "pml_width": 8}
        return sm.wave.Survey(shots, list(self.traces), STEP, SAMPLES * STRIDE, **scheme)


def on_ground(places: Array) -> Array:
    return np.stack(np.broadcast_arrays(places, AIR), axis=-1)


def read_line(folder: Path) -> Line:
    # The band is taken before the samples are thinned, from a record that has room for its ringing.
    data = read_survey(folder, dt=DT / 4, start=-LEAD * DT)
    shots = [shot for shot in np.argsort(data.sources[:, 0]) if 0 <= data.sources[shot, 0] < WIDTH]
    if len(shots) < 3:
        sys.exit(f"{folder} has {len(shots)} shots on the grid, and 3 are needed")
    traces = BAND.applied(np.array([data[shot] for shot in shots]), data.dt)[..., : 4 * SAMPLES : 4]
    return Line(data.sources[shots, 0], np.array(data.receivers)[shots, :, 0], traces)


def ground(velocity: Array) -> sm.wave.Model:
    return sm.wave.Model(velocity, 1.0, density=(300 / velocity) ** 2)


def start_model(name: str) -> Array:
    depth = np.arange(-AIR, DEPTH)[:, None] + np.zeros(WIDTH)
    return np.where(depth < 0, 10.0, np.minimum(STARTS[name][0] + STARTS[name][1] * depth, 1000))


def invert(line: Line, start: Array, gradients: int) -> sm.Report:
    run = sm.Inverter(
        start,
        line.traces,
        DT,
        spacing=1.0,
        sources=on_ground(line.sources),
        receivers=on_ground(line.receivers),
        bounds=BOUNDS,
        known=np.arange(len(start))[:, None] < AIR,
        weights=line.weights,
        point_source=True,
        quality=QUALITY,
        gradients=gradients,
    )
    survey, base = line.survey(), ground(start)
    for step in run:
        survey.answer(step, base, held="modulus")
    return run.report()


def fitted(line: Line, judges: NDArray[np.bool_], report: sm.Report) -> tuple[Array, Array]:
    """The predicted and the observed traces of shots that took no part, each with its wavelet.

    Geophones that the run found reversed are turned over, and no trace is left out as bad.
    """
    turned = Counter(bad.receiver for bad in report.channels if bad.fault == "reversed")
    signs = [-1 if 2 * turned[at] > len(report.shots) else 1 for at in range(len(line.traces[0]))]
    fade = sm.OffsetMute(picks=[(0, 0.925 * SAMPLES * DT)], taper=0.15 * SAMPLES * DT)
    window, pairs = fade.before([0], SAMPLES, DT), []
    predictions = line[judges].survey().predict(ground(report.model))
    for shot, lossless in zip(np.flatnonzero(judges), predictions, strict=True):
        predicted, weights = sm.field.Attenuation(QUALITY).applied(lossless, DT), line.weights[shot]
        observed = (
            np.c_[signs] * window * sm.field.PointSource(300.0).applied(line.traces[shot], DT)
        )
        sums = sm.field.WaveletSums(SAMPLES, DT, report.frequency)
        nearness = np.exp(-((line.offsets[shot] / 25) ** 2))
        sums.add_shot(window * predicted, observed, weights * nearness)
        pairs.append(weights[:, None] * [window * sums.filter().applied(predicted, DT), observed])
    return tuple(np.swapaxes(pairs, 0, 1))


def first_arrivals(velocity: Array, sources: Array, receivers: Array) -> Array:
    """The least times through the ground, along paths of straight legs between nodes."""
    from scipy.sparse import coo_array, csgraph

    slowness, nodes = 1 / velocity[AIR:], np.arange(DEPTH * WIDTH).reshape(DEPTH, WIDTH)
    legs = [(dz, dx) for dz in range(4) for dx in range(-3, 4) if np.gcd(dz, dx) == 1]
    edges = []
    for dz, dx in (leg for leg in legs if leg != (0, -1)):
        z, x = np.mgrid[: DEPTH - dz, max(-dx, 0) : WIDTH - max(dx, 0)].reshape(2, -1)
        along = [slowness[z + round(dz * t), x + round(dx * t)] for t in np.arange(0.5, 6) / 6]
        edges.append((np.hypot(dz, dx) * np.mean(along, 0), nodes[z, x], nodes[z + dz, x + dx]))
    times, *ends = map(np.concatenate, zip(*edges, strict=True))
    starts, which = np.unique(sources.round().astype(int), return_inverse=True)
    graph = coo_array((times, ends), shape=(nodes.size, nodes.size))
    return csgraph.dijkstra(graph, False, starts)[which, receivers.round().astype(int)]


def read_picks(path: Path) -> Array:
    """Rows of the source's place, the receiver's and the time, at the offsets that are inverted."""
    picks = np.loadtxt(path, ndmin=2) if path.exists() else np.empty((0, 3))
    offsets = np.abs(picks[:, 1] - picks[:, 0])
    is_inside = ((picks[:, :2] >= 0) & (picks[:, :2] <= WIDTH - 1)).all(axis=1)
    return picks[is_inside & (offsets >= OFFSETS[0]) & (offsets <= OFFSETS[1])]


def draw(models: dict[str, Array], pair: Array, picks: Array, times: Array, path: Path) -> None:
    figure = Figure(figsize=(11, 1.9 * len(models) + 3.6), layout="constrained")
    rows = [[title] * 3 for title in models] + [["observed", "predicted", "picks"]]
    panels = figure.subplot_mosaic(rows, height_ratios=[1] * len(models) + [1.9])
    for title, velocity in models.items():
        image = panels[title].imshow(velocity[AIR:], vmin=100, vmax=800, aspect="auto")
        panels[title].set(title=title, ylabel="depth (m)")
    figure.colorbar(image, ax=[panels[title] for title in models], label="m/s", pad=0.01)
    extent = (0, len(pair[0]), DT * (SAMPLES - LEAD), -DT * LEAD)
    for title, gather in zip(("predicted", "observed"), pair, strict=True):
        scaled = gather.T / np.maximum(np.abs(gather).max(axis=1), 1e-30)
        panels[title].imshow(scaled, cmap="gray", vmin=-1, vmax=1, aspect="auto", extent=extent)
        panels[title].set(title=f"a judge's shot, {title}", xlabel="geophone", ylabel="time (s)")
    offsets = np.abs(picks[:, 1] - picks[:, 0])
    panels["picks"].plot(offsets, picks[:, 2], ".", ms=2, color="0.3", label="picked")
    panels["picks"].plot(offsets, times, ".", ms=2, color="C3", label="through the last model")
    panels["picks"].set(title="first arrivals", xlabel="offset (m)", ylabel="time (s)")
    panels["picks"].legend(markerscale=4)
    figure.savefig(path, dpi=90)


def main(argv: list[str] | None = None) -> list[float]:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--starts", nargs="+", choices=STARTS, default=list(STARTS))
    parser.add_argument("--gradients", type=int, default=400, help="the most from each start")
    parser.add_argument("--all", action="store_true", help="invert the judges' shots too")
    parser.add_argument("--out", type=Path, default=Path("out/shear_line"), metavar="DIR")
    given = parser.parse_args(argv)
    line, picks = read_line(given.folder), read_picks(given.folder / "picks.txt")
    given.out.mkdir(parents=True, exist_ok=True)

    judges, models, scores = np.arange(len(line.sources)) % 5 == 2, {}, []
    for name in given.starts:
        report = invert(line if given.all else line[~judges], start_model(name), given.gradients)
        pairs = np.array(fitted(line, judges, report))
        scores.append(float(np.nanmean(sm.field.compare(*pairs, DT).correlation)))
        verdict = f"From {name}, the judges' shots correlate by {scores[-1]:.3f}"
        models[verdict] = report.model
        np.save(given.out / f"{name}.npy", report.model[AIR:])
        print(f"{report}\n\n{verdict}.")
        times = first_arrivals(report.model, picks[:, 0], picks[:, 1])
        if len(picks):
            late = 1000 * (times - picks[:, 2])
            print(f"First arrivals are {late.mean():.1f} ms after the picks, ± {late.std():.1f}.\n")
    inner = np.array(list(models.values()))[:, AIR : AIR + 15, 20:170]
    apart = 100 * np.mean(np.ptp(inner, axis=0) / inner.mean(axis=0))
    print(f"In the top 15 m, from 20 to 170 m along, the models are {apart:.0f} % apart.")
    draw(models, pairs[:, pairs.shape[1] // 2], picks, times, given.out / "shear_line.png")
    return scores


if __name__ == "__main__":
    main()
