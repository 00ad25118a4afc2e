"""Against pyadjoint, on its own `dbo` pair. docs/adapters.md lists the differences."""

import numpy as np
import pyadjoint
import pyatoa
import pytest
from numpy.testing import assert_allclose
from obspy import Stream, Trace
from signals import DT, ricker

import seismisfit as sm
from seismisfit.obspy import measure, to_pyadjoint, write_specfem
from seismisfit.pyadjoint import register

# The diffracted P and S waves, and the surface waves.
SPANS = [(750, 949), (1450, 1649), (2100, 3299)]


def trace(samples, dt=1.0):
    header = {"network": "SY", "station": "DBO", "channel": "MXZ", "delta": dt}
    return Trace(samples.astype(np.float64), header)


@pytest.fixture(params=range(3), ids=list("ZRT"))
def pair(request, data):
    sides = ("predicted", "observed")
    return [trace(np.load(data / f"dbo_{side}.npy")[request.param]) for side in sides]


def theirs(kind, predicted, observed, spans, **options):
    config = pyadjoint.get_config(kind, min_period=20.0, max_period=100.0, **options)
    return pyadjoint.calculate_adjoint_source(observed, predicted, config, spans)


def same_window(start, end):
    """pyadjoint's default taper at dt = 1: 15 % of the samples at each end, less half a step."""
    return sm.Window(start, end, taper=int(0.15 * (end - start + 1) + 0.5) - 0.5)


def distance(found, expected):
    return np.linalg.norm(found - expected) / np.linalg.norm(expected)


def test_least_squares(pair):
    expected = theirs("waveform", *pair, SPANS)
    result = measure(sm.LeastSquares(), *pair, windows=[same_window(*span) for span in SPANS])
    # It integrates by Simpson's rule. Its own samples, summed plainly, give our value.
    summed = 0.5 * expected.adjoint_source[::-1] @ (pair[0].data - pair[1].data)
    assert result.value == pytest.approx(summed, rel=1e-13, abs=0)
    assert result.value == pytest.approx(expected.misfit, rel=1e-4, abs=0)
    assert distance(to_pyadjoint(result.adjoint_source), expected.adjoint_source) < 1e-13


@pytest.mark.parametrize("span", SPANS)
def test_traveltime_is_within_its_whole_sample(pair, span):
    expected = theirs("cc_traveltime", *pair, [span], use_cc_error=False)
    result = measure(sm.Traveltime(), *pair, windows=same_window(*span))
    assert np.sqrt(2 * result.value) == pytest.approx(np.sqrt(2 * expected.misfit), abs=0.5)


def test_the_traveltime_sources_meet_for_a_pure_shift(pair):
    # Only then is Luo and Schuster's formula, which pyadjoint uses, the derivative of the shift.
    samples = pair[1].data * np.exp(-(((np.arange(3600) - 2600) / 150) ** 2))
    late, observed = trace(np.roll(samples, 7)), trace(samples)
    expected = theirs(
        "cc_traveltime", late, observed, [(0, 3599)], use_cc_error=False, taper_percentage=0
    )
    result = measure(sm.Traveltime(), late, observed)
    assert result.value == pytest.approx(expected.misfit, rel=1e-9)
    assert expected.window_stats[0]["tshift"] == -7
    assert sm.Traveltime().shift(late.data, observed.data, 1.0) == pytest.approx(7)
    # Its central difference is short by (ω·dt)²/6, which is 1.6 % at a period of 20 s.
    assert distance(to_pyadjoint(result.adjoint_source), expected.adjoint_source) < 0.017


def test_both_write_the_same_specfem_file(tmp_path):
    predicted, observed = trace(ricker(0.7), DT), trace(ricker(0.6), DT)
    expected = theirs("waveform", predicted, observed, [(0, 511.5 * DT)], taper_percentage=0)
    expected.write(tmp_path / "theirs", format="SPECFEM", time_offset=-0.3)
    source = measure(sm.LeastSquares(), predicted, observed).adjoint_source
    write_specfem(source, tmp_path, time_offset=-0.3)
    assert_allclose(to_pyadjoint(source), expected.adjoint_source, atol=1e-15)
    ours = np.loadtxt(tmp_path / "SY.DBO.MXZ.adj")
    assert_allclose(ours, np.loadtxt(tmp_path / "theirs"), atol=1e-15)


def test_one_call_registers_our_misfits_and_leaves_theirs():
    predicted, observed = (trace(ricker(at), DT) for at in (0.95, 0.9))
    assert {"seismisfit_awi", "mine"} <= set(register(mine=sm.Lawi(0.3)))
    spans = [(0.2, 1.7), (0.5, 1.5)]
    for kind, options in (("seismisfit_lawi", {"sigma": 0.3}), ("mine", {})):
        found = theirs(kind, predicted, observed, spans, taper_percentage=0.2, **options)
        expected = sm.Lawi(0.3).windowed(spans).measure(predicted.data, observed.data, DT)
        assert found.misfit == pytest.approx(expected.value)
        assert distance(found.adjoint_source[::-1], expected.adjoint_source) < 1e-9
    assert theirs("waveform", predicted, observed, spans).misfit > 0
    with pytest.raises(TypeError, match="no option sigm; it has sigma"):
        theirs("seismisfit_lawi", predicted, observed, spans, sigm=1)
    with pytest.raises(ValueError, match="pyadjoint's own"):
        register(waveform=sm.Awi())


def test_pyatoas_manager_measures_with_one():
    register()
    config = pyatoa.Config(
        min_period=0.1,
        max_period=0.5,
        adj_src_type="seismisfit_traveltime",
        pyadjoint_parameters={"max_lag": 0.5},
        component_list=["Z"],
    )
    predicted, observed = (Stream([trace(ricker(at, 1500), DT)]) for at in (3.03, 3.0))
    manager = pyatoa.Manager(config=config, st_obs=observed, st_syn=predicted)
    manager.standardize().measure(force=True)
    assert manager.stats.misfit == pytest.approx(0.5 * 0.03**2)
    expected = sm.Traveltime().adjoint_source(predicted[0].data, observed[0].data, DT)
    assert distance(manager.adjsrcs["Z"].adjoint_source[::-1], expected) < 1e-6
