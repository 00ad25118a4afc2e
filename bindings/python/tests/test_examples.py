"""Small versions of the examples, and of the benchmark."""

import dataclasses
import re
import runpy
import sys
from pathlib import Path

import devito_dask
import devito_lens as lens
import inverter
import numpy as np
import peers
import pytest
import shear_line
import torch_fit
from foreign import __main__ as foreign

EXAMPLES = Path(__file__).parents[1] / "examples"


def test_awi_fits_the_layer_and_least_squares_does_not():
    layers = torch_fit.main(["--small"])
    assert layers["awi"] == pytest.approx(torch_fit.TRUTH, rel=0.01)
    assert layers["least_squares"] != pytest.approx(torch_fit.TRUTH, rel=0.05)


def test_the_gradient_through_devito_meets_finite_differences():
    check = lens.inverter(lens.SMALL, None, 1).check()
    lens.serve(lens.SMALL, check)
    assert check.error < 0.01, check


def test_lawi_and_our_stages_find_the_lens_and_least_squares_does_not(tmp_path):
    errors = lens.main(["--small", "--plot", str(tmp_path / "lens.png")])
    assert errors["lawi"] < errors["start"] / 4
    assert errors["our stages"] < errors["start"] / 4
    assert errors["least_squares"] > errors["start"] / 2
    assert (tmp_path / "lens.png").stat().st_size > 0


def test_a_dask_cluster_gives_the_serial_model():
    with devito_dask.local_cluster(workers=2) as cluster:
        assert cluster.scheduler_address.startswith("tcp://127.0.0.1:")
        arguments = ["--small", "--gradients", "6", "--scheduler", cluster.scheduler_address]
        model = devito_dask.main(arguments)
    serial = lens.inverter(lens.SMALL, None, 6)
    lens.serve(lens.SMALL, serial)
    assert np.array_equal(model, serial.model)
    start = lens.start_model(lens.SMALL)
    assert lens.model_error(lens.SMALL, model) < lens.model_error(lens.SMALL, start) / 2


def errors_of(script, gradients, monkeypatch):
    monkeypatch.setattr(sys, "argv", [script, str(gradients)])
    return runpy.run_path(str(EXAMPLES / script))["errors"]


def test_the_quickstart_cures_its_start_and_draws_the_report(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    before, after = errors_of("quickstart.py", 36, monkeypatch)
    assert after < before / 2
    assert (tmp_path / "report.png").stat().st_size > 0


def test_elastic_waves_improve_both_speeds(monkeypatch):
    for before, after in errors_of("deepwave_elastic.py", 18, monkeypatch).values():
        assert after < before / 2


def test_a_grid_of_three_axes_is_inverted_in_batches(monkeypatch):
    before, after = errors_of("deepwave_3d.py", 18, monkeypatch)
    assert after < before / 2


def test_the_field_line_goes_from_its_files_to_a_picture(data, tmp_path):
    arguments = [data / "shear", "--starts", "middle", "--gradients", "16", "--out", tmp_path]
    assert shear_line.main(list(map(str, arguments)))[0] > 0.1
    assert (tmp_path / "shear_line.png").stat().st_size > 0


def test_the_trial_makes_a_survey_and_scores_a_run_on_it(data, tmp_path):
    setting = dataclasses.replace(foreign.settings.TUNED[7], shape=(20, 54))
    path = foreign.made(setting, data, tmp_path)
    scores = foreign.main([str(path), "--gradients", "60", "--out", str(tmp_path)])
    assert scores[setting.name] > 0.25


def test_the_inverters_benchmark_runs(capsys):
    inverter.main(["--small"])
    assert len(re.findall(r": \d+\.\d", capsys.readouterr().out)) == 3


def test_the_benchmark_runs_and_its_own_peers_agree_with_us(capsys):
    peers.main(["--small", "misfits", "seismology", "overhead"])
    tables = capsys.readouterr().out
    for row in ("| NumPy |", "| PyTorch |", "`SoftDTWLoss`", "| pyflex |", "| one trace |"):
        assert row in tables


def test_a_misfit_of_ones_own_passes_the_check_and_finds_the_lens(capsys):
    script = EXAMPLES / "own_misfit.py"
    runpy.run_path(str(script))
    lines = dict(line.split(": ") for line in capsys.readouterr().out.splitlines())
    assert lines.pop("gradient").startswith("correct")
    errors = {name: float(text.rstrip(" %")) for name, text in lines.items()}
    assert max(errors["Centroid"], errors["lawi"]) < errors["start"] / 4 < errors["least_squares"]
    assert len(script.read_text().splitlines()) < 60
