"""Scores an inversion on marine surveys whose data come from other physics on a finer grid.

    python -m foreign MODELS [--set held_out] [--method recipe]

The surveys are made with Deepwave from the public models in the folder MODELS, once, and kept. The
inversion is acoustic and lossless, and fires a guess at the wavelet. A score of 0 is no better than
the start, and 1 is as good as a start that needs no cure, with the true wavelet.
"""

import argparse
import sys
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import seismisfit as sm
from seismisfit._parse import parsed

from . import making, scoring, settings
from .earths import EARTHS

SETS = {"tuned": settings.TUNED, "held_out": settings.HELD_OUT, "hopeless": settings.HOPELESS}


def arguments(argv: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="python -m foreign",
        description=__doc__,
        epilog="The models' files:\n" + "\n".join(f"  {earth}" for earth in EARTHS),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    inputs = "the folder of the models, or surveys that are made already, as .npz"
    parser.add_argument("inputs", nargs="+", type=Path, metavar="MODELS", help=inputs)
    parser.add_argument("--set", choices=SETS, default="held_out", help="(default: held_out)")
    method = "'recipe' for the fixed plan, or a misfit such as 'lawi sigma=0.3'"
    parser.add_argument("--method", help=f"in the place of the inverter's own stages: {method}")
    parser.add_argument("--gradients", type=int, default=400, help="the most (default: 400)")
    parser.add_argument("--out", type=Path, default=Path("out/foreign"), metavar="DIR")
    return parser.parse_args(argv)


def made(setting: settings.Setting, models: Path, out: Path) -> Path:
    path = out / f"{setting.name}.npz"
    if not path.exists():
        print(f"making {path}", file=sys.stderr)
        fields = making.make(setting, models) | {"water_share": setting.water_share}
        making.save(fields | {"best": scoring.best_error(fields)}, path)
    return path


def method_of(text: str | None, survey: dict[str, Any]) -> sm.Misfit | sm.Recipe | None:
    if text == "recipe":
        return sm.recipe(survey["observed"], survey["dt"])
    return None if text is None else parsed(text)


def draw(rows: list[tuple[str, dict[str, Any], Any, float]], path: Path) -> None:
    figure = Figure(figsize=(13, 1.5 * len(rows)), layout="constrained")
    grid = figure.subplots(len(rows), 3, squeeze=False)
    for panels, (name, survey, model, score) in zip(grid, rows, strict=True):
        limits = {"vmin": survey["true"].min(), "vmax": survey["true"].max()}
        shown = {name: survey["true"], "start": survey["start"], f"score {score:.2f}": model}
        for panel, (title, velocity) in zip(panels, shown.items(), strict=True):
            image = panel.imshow(velocity, aspect="auto", **limits)
            panel.set(xticks=[], yticks=[])
            panel.set_title(title, fontsize=10, parse_math=False)
        figure.colorbar(image, ax=panels, label="m/s", pad=0.01)
    figure.savefig(path, dpi=80)


def main(argv: list[str] | None = None) -> dict[str, float]:
    given = arguments(argv)
    paths = given.inputs
    if paths[0].suffix != ".npz":
        paths = [made(setting, paths[0], given.out) for setting in SETS[given.set]]
    rows = []
    print(f"{'survey':<20} start   best    end  score  gradients  warnings")
    for path in paths:
        survey = dict(np.load(path))
        options = {"method": method_of(given.method, survey), "gradients": given.gradients}
        report, _ = scoring.invert(survey, survey["start"], survey["guess"], **options)
        start, end = (scoring.error(survey, model) for model in (survey["start"], report.model))
        best = float(survey["best"]) if "best" in survey else scoring.best_error(survey)
        score, cost = (start - end) / (start - best), sum(s.gradients for s in report.stages)
        figures = f"{start:5.2f}  {best:5.2f}  {end:5.2f}  {score:5.2f}  {cost:9}"
        print(f"{path.stem:<20} {figures}  {len(report.warnings):8}", flush=True)
        rows.append((path.stem, survey, report.model, score))
    scores = {name: score for name, *_, score in rows}
    print(f"mean {np.mean(list(scores.values())):.2f}, least {min(scores.values()):.2f}")
    given.out.mkdir(parents=True, exist_ok=True)
    draw(rows, given.out / "models.png")
    return scores


if __name__ == "__main__":
    try:
        main()
    except (OSError, ValueError) as error:
        sys.exit(f"error: {error}")
