"""Multitaper, windows and coupled misfits, from NumPy, through ObsPy and beside the peers."""

import csv

import numpy as np
import pyadjoint
import pyflex
import pytest
from numpy.testing import assert_allclose
from scipy.signal.windows import dpss
from seismology import for_peers
from signals import DT, gather
from streams import recording, recordings

import seismisfit as sm
from seismisfit._cli import main
from seismisfit.obspy import measure, read_windows, write_windows

ABKT = {"level": 0.08, "max_shift": 15, "max_amplitude_anomaly": 1, "min_correlation": 0.8}
ABKT |= {"min_dip": 0.7, "min_length": 4, "max_rival": 1, "rival_reach": 2}
ABKT |= {"max_lead": 3, "max_tail": 10}


def abkt(data):
    return [np.load(data / f"abkt_{side}.npy") for side in ("predicted", "observed")]


def test_multitaper_is_its_definition_written_out():
    rng = np.random.default_rng(0)
    predicted, observed = (trace + 0.3 * rng.normal(size=512) for trace in gather())
    window = sm.Window(0.4, 1.6, taper=0)
    found = sm.Multitaper(2, 60).spectra(predicted, observed, DT, window)
    fit, span = sm.window_fit(predicted, observed, DT, window), slice(100, 401)

    ramp = np.exp(-2j * np.pi * np.fft.rfftfreq(1024, DT) * fit.shift)
    delayed = np.fft.irfft(np.fft.rfft(np.pad(observed[span], (100, 623))) * ramp)
    waves = np.exp(-2j * np.pi * DT * np.outer(np.arange(301), found.frequencies))
    p, d, plain = (
        dpss(301, 4, 5) * trace[span] @ waves
        for trace in (predicted * np.exp(-fit.amplitude_anomaly), delayed, observed)
    )
    level = 1e-4 * np.average(np.sum(abs(plain) ** 2, 0), weights=found.weights)
    cross, of_p, of_d = (np.sum(a * b.conj(), 0) + level for a, b in ((p, d), (p, p), (d, d)))
    coherence = 2 * (abs(cross) + cross.real) / np.sqrt(of_p * of_d).real
    trust = np.sin(np.pi / 2 * coherence.clip(0, 1)) ** 2
    assert trust.min() < 0.1
    assert_allclose(found.trust, trust, atol=1e-8)
    shifts = fit.shift - trust * np.angle(cross) / (2 * np.pi * found.frequencies)
    assert_allclose(found.shifts, shifts, atol=1e-9)
    anomalies = fit.amplitude_anomaly + trust * np.log(of_p.real / abs(cross))
    assert_allclose(found.amplitude_anomalies, anomalies, atol=1e-8)


def test_windows_are_chosen_judged_and_weighted():
    pair = (recording("N.A..BHZ", 2.02, gain=1.5).data, recording("N.A..BHZ").data, DT)
    windows = sm.select_windows(*pair, 0.1, start=1, end=3)
    assert windows[0].start < 2 < windows[0].end
    assert sm.reject_windows(*pair, [*windows[:1], (5, 6)], 0.05) == [None, "silent"]
    assert sm.reject_windows(*pair, (1, 3), 0.05, max_amplitude_anomaly=0.1) == [
        "max_amplitude_anomaly"
    ]
    assert sm.window_fit(*pair).shift == pytest.approx(0.02)
    given = sm.Window(1, 3, taper=0.2, weight=2)
    assert sm.weight_by_error(*pair, given, 0.5, "amplitude") == [given.replace(weight=8)]
    assert_allclose(sm.station_weights([0, 0, 40], [0, 0, 60], 1), [0.75, 0.75, 1.5])
    assert "FLEXWIN's `c₀`" in " ".join(sm.select_windows.__doc__.split())


def test_coupled_misfits_take_shots_and_pairs():
    predicted, observed = gather((2, 4))
    misfit = sm.DoubleDifference(pairs=np.array([[0, 3], [1, 3]]))
    assert misfit.pairs == ((0, 3), (1, 3))
    assert misfit.bandpassed(2, 9).couples_traces
    result = misfit.measure(predicted, observed, DT)
    assert result.skipped.tolist() == [[False, False, True, False]] * 2
    assert result.trace_values[1].sum() == misfit.evaluate(predicted[1], observed[1], DT)
    assert sm.check_gradient(misfit.normalized(), predicted[0], observed[0], DT).passed
    with pytest.raises(ValueError, match=r"\(0, -1\) is not a pair of indices"):
        sm.DoubleDifference(pairs=[(0, -1)])


@pytest.mark.parametrize("own_windows", [False, True])
def test_the_adapter_couples_the_traces_of_each_component(own_windows):
    arrivals = {"N.A..BHZ": 1.5, "N.A..BHN": 1.0, "N.B..BHZ": 1.7, "N.C..BHZ": 2.0, "N.B..BHN": 2}
    predicted = recordings(arrivals)
    observed = recordings(
        {code: 1.02 * time for code, time in arrivals.items() if code != "N.B..BHZ"}
    )
    windows = {code: (time - 0.5, time + 0.5) for code, time in arrivals.items()}
    windows = {code: span for code, span in windows.items() if own_windows} or (0.2, 3.0)
    misfit = sm.SourceIndependent(reference=0).bandpassed(1, 20)
    paired = sm.DoubleDifference(pairs=[(0, 1)]).bandpassed(1, 20)
    given = {"windows": windows, "skip_unpaired": True}

    result = measure(paired, predicted, observed, **given)
    # The unpaired Z trace keeps its index, so the first has lost its partner.
    assert result.skipped == ["N.A..BHZ", "N.B..BHZ", "N.C..BHZ"]
    assert result.value == pytest.approx(0.5 * 0.02**2, rel=0.01)

    def of_samples(samples, _, __):
        for trace, row in zip(predicted, samples, strict=True):
            trace.data = row
        found = measure(misfit, predicted, observed, **given)
        return found.value, [trace.data for trace in found.adjoint_source]

    samples = np.array([trace.data for trace in predicted])
    assert sm.check_gradient(of_samples, samples, samples, DT, directions=2).passed


def test_automatic_windows_can_be_saved_edited_and_read_back(tmp_path):
    predicted = recordings({"N.A..BHZ": 2.02, "N.B..BHZ": 2.3, "=N.C..BHZ": 1.97})
    observed = recordings({trace.id: 2.0 for trace in predicted})
    misfit = sm.Multitaper(2, 10).bandpassed(2, 10)
    result = measure(misfit, predicted, observed, windows="auto", selection={"start": 1, "end": 3})
    assert result.reasons == {"N.B..BHZ": "no window meets the limits"}
    assert result.fits()["N.A..BHZ"][0].shift == pytest.approx(0.02, rel=0.1)
    assert len(result.plot().axes) == 4

    write_windows(path := tmp_path / "windows.csv", result.windows)
    assert "'=N.C..BHZ" in path.read_text()
    assert read_windows(path) == result.windows
    assert measure(misfit, predicted, observed, windows=read_windows(path)).value == result.value

    head = "\ufeffsep=;\r\n# mine\r\nEnd; ID ;Start;note;weight\r\n"
    saved = head + '\r\n2,5;"N.A..BHZ";1,5;ok;2\r\n;;;;\r\n'
    path.write_text(saved, encoding="utf-8", newline="")
    assert read_windows(path) == {"N.A..BHZ": [sm.Window(1.5, 2.5, weight=2)]}
    for text, message in [
        ("id,start\n", "line 1: .*column end"),
        ("id,start,end\nA,2,1\n", "line 2: end is 1"),
        ("id,start,end\n\nA,1,5,2,5\n", "line 3: 5 cells"),
        ("id,start,end\nA,one,2\n", "line 2: start is 'one'"),
    ]:
        path.write_text(text)
        with pytest.raises(ValueError, match=rf"windows\.csv, {message}"):
            read_windows(path)


def test_the_command_line_chooses_windows_and_takes_them_back(tmp_path, capsys):
    for name, arrival in (("data", 2.0), ("synthetic", 2.02)):
        recording("N.A..BHZ", arrival).write(str(tmp_path / f"{name}.sac"), format="SAC")
    command = ["measure", *(str(tmp_path / f"{name}.sac") for name in ("data", "synthetic"))]
    command += ["--misfit", "traveltime", "--band", "2", "10", "--out", str(tmp_path / "SEM")]
    table = tmp_path / "SEM" / "windows.csv"

    chosen = ["--windows", "auto", "--select", "start=1 end=3"]
    assert main([*command, *chosen, "--plot", str(tmp_path / "page.png")]) == 0
    total = capsys.readouterr().out
    with table.open() as file:
        assert float(next(csv.DictReader(file))["shift"]) == pytest.approx(0.02, rel=0.1)
    assert main([*command, "--windows", str(table)]) == 0
    assert capsys.readouterr().out == total

    table.write_text("id,start,end\nN.X..BHZ,1,3\n")
    for flags, message in [
        (["--windows", str(table)], "'N.X..BHZ', which is the id of no trace"),
        (["--windows", "auto", "--select", "lvl=1"], "--select: lvl: not an option"),
        (["--select", "start=1"], "needs --windows auto"),
    ]:
        assert main([*command, *flags]) == 1
        assert message in capsys.readouterr().err


def test_a_measurement_on_abkt_is_near_pyadjoints(data):
    predicted, observed = abkt(data)
    window = sm.Window(1409, 1659, taper=37.5)
    config = pyadjoint.get_config("multitaper", 50, 150, use_cc_error=False, use_mt_error=False)
    theirs = pyadjoint.calculate_adjoint_source(
        for_peers(observed), for_peers(predicted), config, [[1409, 1659]]
    )
    ours = sm.Multitaper(1 / 150, 1 / 50).windowed(window).measure(predicted, observed, 1.0)
    assert ours.value == pytest.approx(theirs.misfit, rel=0.1)
    assert np.corrcoef(ours.adjoint_source, theirs.adjoint_source[::-1])[0, 1] > 0.79


def test_the_windows_on_abkt_are_pyflexs(data):
    predicted, observed = abkt(data)
    config = pyflex.Config(
        min_period=50, max_period=150, stalta_waterlevel=0.08, tshift_acceptance_level=15,
        dlna_acceptance_level=1, cc_acceptance_level=0.8, c_0=0.7, c_1=4, c_2=0, c_3a=1, c_3b=2,
        c_4a=3, c_4b=10,
    )  # fmt: skip
    theirs = pyflex.select_windows(for_peers(observed), for_peers(predicted), config)
    ours = sm.select_windows(predicted, observed, 1.0, 50, **ABKT)
    assert [(w.start, w.end) for w in ours] == sorted((w.left, w.right) for w in theirs)
