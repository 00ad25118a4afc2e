"""Small versions of the examples, and of the benchmark."""

import runpy
from pathlib import Path

import devito_dask
import devito_lens as lens
import numpy as np
import peers
import pytest
import torch_fit


def test_awi_fits_the_layer_and_least_squares_does_not():
    layers = torch_fit.main(["--small"])
    assert layers["awi"] == pytest.approx(torch_fit.TRUTH, rel=0.01)
    assert layers["least_squares"] != pytest.approx(torch_fit.TRUTH, rel=0.05)


def test_the_gradient_through_devito_meets_finite_differences():
    objective = lens.serial_objective(lens.SMALL, lens.SMALL.lawi())
    start = lens.start_model(lens.SMALL)
    step = 0.005 * (1 + np.random.default_rng(0).standard_normal(start.shape))
    slope = (objective(start + step)[0] - objective(start - step)[0]) / 2
    assert np.sum(objective(start)[1] * step) == pytest.approx(slope, rel=2e-3)


def test_lawi_and_the_recipe_find_the_lens_and_least_squares_does_not(tmp_path):
    errors = lens.main(["--small", "--iterations", "8", "--plot", str(tmp_path / "lens.png")])
    assert errors["lawi"] < errors["start"] / 4
    assert errors["recipe"] < errors["start"] / 4
    assert errors["least_squares"] > errors["start"] / 2
    assert (tmp_path / "lens.png").stat().st_size > 0


def test_a_dask_cluster_gives_the_serial_gradient():
    with devito_dask.local_cluster(workers=2) as cluster:
        assert cluster.scheduler_address.startswith("tcp://127.0.0.1:")
        arguments = ["--small", "--iterations", "3", "--scheduler", cluster.scheduler_address]
        result = devito_dask.main(arguments)
    assert result["difference"] == 0.0
    assert result["error"] < lens.model_error(lens.SMALL, lens.start_model(lens.SMALL)) / 2


def test_the_benchmark_runs_and_its_own_peers_agree_with_us(capsys):
    peers.main(["--small", "misfits", "seismology", "overhead"])
    tables = capsys.readouterr().out
    for row in ("| NumPy |", "| PyTorch |", "`SoftDTWLoss`", "| pyflex |", "| one trace |"):
        assert row in tables


def test_a_misfit_of_ones_own_passes_the_check_and_finds_the_lens(capsys):
    script = Path(__file__).parents[1] / "examples" / "own_misfit.py"
    runpy.run_path(str(script))
    lines = dict(line.split(": ") for line in capsys.readouterr().out.splitlines())
    assert lines.pop("gradient").startswith("correct")
    errors = {name: float(text.rstrip(" %")) for name, text in lines.items()}
    assert max(errors["Centroid"], errors["lawi"]) < errors["start"] / 4 < errors["least_squares"]
    assert len(script.read_text().splitlines()) < 60
