"""The Python code of each page of the manual, run in order as one script."""

import re
from pathlib import Path

import devito
import numpy as np
import obspy
import rays
from numpy.testing import assert_allclose
from signals import DT, gather

from seismisfit.frequency import transform


def run(page, names):
    text = (Path(__file__).parents[3] / "docs" / page).read_text("utf-8")
    for snippet in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        exec(snippet, names)
    return names


def receivers(name, data):
    traces, samples = data.shape
    function = devito.SparseTimeFunction(
        name=name, grid=devito.Grid((4, 4)), npoint=traces, nt=samples
    )
    function.data[:] = data.T
    return function


def stream(data, origin):
    header = {"network": "SY", "station": "A", "delta": DT, "starttime": origin}
    return obspy.Stream(
        [
            obspy.Trace(row, header | {"channel": "MX" + c})
            for row, c in zip(data, "NZ", strict=True)
        ]
    )


def test_the_snippets_run_and_agree(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    predicted, observed = gather((2,), np.float32)
    origin = obspy.UTCDateTime(2020, 1, 1)
    names = {"predicted": predicted, "observed": observed, "dt": DT, "dt_ms": 1000 * DT}
    names |= {"rec": receivers("rec", predicted), "rec_observed": receivers("obs", observed)}
    names |= {"residual": receivers("residual", observed), "origin": origin}
    names |= {"synthetics": stream(predicted, origin), "data": stream(observed, origin)}
    names |= {"background": predicted, "full": predicted + 0.1 * observed, "offsets": [0, 500]}
    run("hosts.md", names)
    run("adapters.md", names)

    assert_allclose(
        np.array(names["residual"].data).T * DT, names["modelled"].grad, atol=1e-12, rtol=1e-6
    )
    written = np.loadtxt(tmp_path / "SEM" / "SY.A.MXN.adj")[:, 1]
    assert written.any()
    assert_allclose(written[::-1], names["reversed_source"])


def test_the_recording_goes_to_an_adjoint_file(data, tmp_path, monkeypatch):
    for side in ("predicted", "observed"):
        (tmp_path / f"mpm_{side}.npy").symlink_to(data.resolve() / f"mpm_{side}.npy")
    monkeypatch.chdir(tmp_path)
    result = run("seismology.md", {})["result"]
    assert len(result.windows) == 3
    written = np.loadtxt(tmp_path / "SEM" / "CI.MPM.BXZ.adj")[:, 1]
    assert written.any()
    assert_allclose(written, result.adjoint_source[0].data, rtol=1e-6, atol=1e-30)


def test_a_misfit_of_ones_own_is_checked_and_inverted_with():
    names = run("writing-a-misfit.md", {})
    assert names["report"].passed
    assert names["found"].values[0][-1] < 0.1 * names["found"].values[0][0]


def test_the_frequency_page_finds_the_source():
    traces, frequencies = gather((3,))[0], [4.0, 5.0 + 0.2j]
    predicted = 2j * transform(traces, DT, frequencies, sign=1)
    names = {"traces": traces, "dt": DT, "frequencies": frequencies, "predicted": predicted}
    assert run("frequency.md", names)["result"].value < 1e-20


def test_the_inverters_page_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    transposes = {}

    def simulate(model, shot):
        predicted, transposes[shot] = rays.simulate(model, shot)
        return predicted

    names = {"start": rays.START, "observed": rays.OBSERVED, "dt": rays.DT, "water": False}
    names |= {"simulate": simulate, "back_propagate": lambda shot, it: transposes[shot](it)}
    names |= {"predicted": rays.OBSERVED[0], **rays.PLACES}
    assert rays.error(run("inverter.md", names)["model"]) < 0.01
    assert (tmp_path / "report.png").stat().st_size > 0
