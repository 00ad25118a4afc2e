"""The Python code of docs/hosts.md, run in order as one script."""

import re
from pathlib import Path

import devito
import numpy as np
import obspy
from numpy.testing import assert_allclose
from signals import DT, gather

PAGE = Path(__file__).parents[3] / "docs" / "hosts.md"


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
    for snippet in re.findall(r"```python\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL):
        exec(snippet, names)

    assert_allclose(
        np.array(names["residual"].data).T * DT, names["modelled"].grad, atol=1e-12, rtol=1e-6
    )
    written = np.loadtxt(tmp_path / "SEM" / "SY.A.MXN.adj")[:, 1]
    assert written.any()
    assert_allclose(written[::-1], names["reversed_source"])
