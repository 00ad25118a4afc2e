"""The command line in an inversion: many events, line searches, weights, and folders used again."""

import os
import shutil
import signal
from pathlib import Path

import numpy as np
import pytest
from command import rows_of, run, table, written  # noqa: F401
from numpy.testing import assert_allclose
from signals import DT
from streams import recordings, wavelet

import seismisfit as sm
from seismisfit.obspy import measure, read_windows

TIMES = DT * np.arange(1000)
PLACES = {"S1": 0, "S2": 100, "S3": 150, "S4": 1000}
AUTO = "--band 2 10 --windows auto --from-arrival"


def event(synthetic="syn", observed="obs", late=(0.02,) * 4):
    """Two arrivals at each of four stations, with the second twice as late as the first."""
    for folder, delays in ((synthetic, late), (observed, (0,) * 4)):
        Path(folder).mkdir(parents=True, exist_ok=True)
        for at, (name, delay) in enumerate(zip(PLACES, delays, strict=True)):
            first = 0.8 + 0.1 * at
            values = wavelet(TIMES, first + delay) + wavelet(TIMES, first + 1.8 + 2 * delay)
            np.savetxt(f"{folder}/AA.{name}.BXY.semd", np.c_[TIMES, values])
    lines = [f"{name} AA {x} 0 0 0\n" for name, x in PLACES.items()]
    Path(synthetic, "STATIONS").write_text("".join(lines))


def values():
    return np.array([float(row["value"]) for row in table().values()])


@pytest.mark.parametrize(
    ("folders", "arguments", "out", "top"),
    [
        ("syn/{} obs/{}", "obs syn", "SEM/{}", "SEM"),
        ("syn/{}/OUTPUT_FILES obs/{}", "obs syn --out x", "x/{}", "x"),
        (
            "r/run_{}/O d/{}",
            "d/{event} r/run_{event}/O/*d --out r/run_{event}/S",
            "r/run_{}/S",
            "r",
        ),
    ],
)
def test_many_events_have_a_folder_each_and_a_table_for_all(run, folders, arguments, out, top):
    alone = {}
    for name, late in (("e9", 0.01), ("e10", 0.02)):
        event(*(pair := folders.format(name, name).split()), late=(late,) * 4)
        alone[name] = run(f"{pair[1]} {pair[0]} --out alone --window 0 2"), written("alone")
    assert run(f"{arguments} --window 0 2") == alone["e9"][0] + alone["e10"][0]
    for name, (_, files) in alone.items():
        assert written(out.format(name)) == files
    totals = {row["event"]: float(row["value"]) for row in rows_of(f"{top}/events.csv")}
    assert list(totals.items()) == [(name, found[0]) for name, found in alone.items()]
    assert [row["event"] for row in rows_of(f"{top}/misfits.csv")] == ["e9"] * 4 + ["e10"] * 4


def test_a_line_search_holds_the_windows_and_reports_their_shifts(run):
    event("syn/a", "obs/a"), event("syn/b", "obs/b", (0.01,) * 4)
    first = run(f"obs syn {AUTO} --section s.png --histograms h.png --plot p.png")
    assert {path.name for path in Path().glob("*.png")} == {"s-a.png", "s-b.png", "h.png", "p.png"}
    assert len(read_windows("SEM/windows.csv", "b")) == 4
    held, before = "obs syn --band 2 10 --windows SEM/windows.csv --value-only", written("SEM/a")
    assert run(held) == first
    event("syn/a", "obs/a", (0.01,) * 4)
    assert run(held) < 0.5 * first
    assert "the shifts in" in run.said
    assert written("SEM/a") == before
    run(f"{held} --out trial")
    assert list(written("trial/a")) == ["misfits.csv"]
    rows = rows_of("trial/shifts.csv")
    assert [row["start"] for row in rows] == [row["start"] for row in rows_of("SEM/windows.csv")]
    for row in rows:
        assert float(row["shift"]) == pytest.approx(0.01 + 0.01 * (float(row["start"]) > 1.3), 0.1)


def test_a_fault_in_one_event_leaves_all_as_they_were(run):
    event("syn/a", "obs/a"), event("syn/b", "obs/b"), event("syn/c", "elsewhere")
    assert run() > 0
    assert "nothing for c" in run.said
    before = written("SEM/a")
    Path("syn/b/AA.S1.BXY.semd").write_text("0 1\n")
    assert "syn/b/AA.S1.BXY.semd" in run("obs syn --normalize --misfit envelope")
    assert written("SEM/a") == before
    assert "put {event} in the paths" in run("obs/a 'syn/[ac]'")


def test_stations_are_weighted_by_a_table_or_by_their_density(run):
    event(), run()
    plain = values()
    Path("w.csv").write_text("Station;Weight\nS1;0,5\nAA.S2;2\nAA.S3..BXY;0\nS9;1\n")
    run("obs syn --weights w.csv")
    assert_allclose(values(), plain * [0.5, 2, 0, 1])
    assert "weights for S9" in run.said
    run("obs syn --weights density")
    expected = sm.station_weights(np.zeros(4), np.array(list(PLACES.values())) / 1e5)
    assert_allclose(values(), plain * expected, rtol=1e-6)


def test_windows_count_from_each_stations_first_arrival(run):
    event()
    assert run("obs syn --window -0.1 0.8 --from-arrival") == pytest.approx(2 * 0.02**2, rel=0.02)
    starts = [float(row["start"]) for row in rows_of("SEM/windows.csv")]
    assert_allclose(starts, 0.82 - 0.2 - 0.1 + 0.1 * np.arange(4), atol=0.01)
    run(f"obs syn {AUTO} --select end=1")
    starts = [float(row["start"]) for row in rows_of("SEM/windows.csv")]
    assert len(starts) == 4
    assert (starts > 0.61 + 0.1 * np.arange(4)).all()


def test_double_differences_pair_by_distance_and_by_arrival(run):
    event(late=(0.0, 0.01, 0.03, 0.02))
    flags = "obs syn --misfit double_difference --pair-distance 160"
    pairs = 0.5 * (0.01**2 + 0.03**2 + 0.02**2)
    assert run(f"{flags} --window 0.2 1.8") == pytest.approx(pairs, rel=1e-3)
    assert table()["AA.S4..BXY"]["status"] == "skipped"
    spans = ((0.2, 1.8), (2.0, 3.8))
    rows = [f"AA.S{n}..BXY {a} {b + n / 99}\n" for n in (1, 2, 3) for a, b in spans]
    Path("w.txt").write_text("".join(["id start end\n", *rows]))
    assert run(f"{flags} --windows w.txt") == pytest.approx((1 + 4) * pairs, rel=1e-3)
    assert 0 < run(f"{flags} {AUTO}") == run(f"{flags} --band 2 10 --windows SEM/windows.csv")
    assert "need the misfit double_difference" in run("obs syn --pair-distance 1")


@pytest.mark.parametrize("misfit", [sm.DoubleDifference(), sm.SourceIndependent(reference=0)])
def test_coupled_traces_in_several_windows_each_have_an_exact_source(misfit):
    observed = recordings({f"N.{name}..BHZ": 1.0 + 0.1 * at for at, name in enumerate(PLACES)})
    predicted = observed.copy()
    for at, (ours, theirs) in enumerate(zip(predicted, observed, strict=True)):
        theirs.data += wavelet(TIMES, 2.5 + 0.1 * at)
        ours.data = wavelet(TIMES, 1.0 + 0.11 * at) + wavelet(TIMES, 2.5 + 0.13 * at)
    windows = {
        t.id: [(0.5, 1.8 + 0.01 * n), (2.0, 3.5)][: 2 - n % 2] for n, t in enumerate(observed)
    }
    given = {"windows": windows, "weights": "density"}
    given |= {"places": {name: (x, 0) for name, x in PLACES.items()}}
    given |= {"pair_distance": 200} if isinstance(misfit, sm.DoubleDifference) else {}

    def of_samples(samples, _, __):
        for trace, row in zip(predicted, samples, strict=True):
            trace.data = row
        found = measure(misfit.bandpassed(1, 20), predicted, observed, **given)
        return found.value, [trace.data for trace in found.adjoint_source]

    samples = np.array([trace.data for trace in predicted])
    assert of_samples(samples, None, None)[0] > 0
    assert sm.check_gradient(of_samples, samples, samples, DT, directions=2).passed


def test_a_result_draws_a_section_and_histograms():
    predicted = recordings({"N.A..BHZ": 2.02, "N.B..BHZ": 2.04, "N.A..BHN": 1.0})
    observed = recordings({"N.A..BHZ": 2.0, "N.B..BHZ": 2.0, "N.A..BHN": 1.0})
    result = measure(sm.Traveltime(), predicted, observed, weights={"B": 2})
    assert [len(panel.lines) for panel in result.plot_section().axes] == [4, 2]
    assert result.plot_histograms().axes[0].get_title().startswith("mean 0.02,")


def test_a_folder_with_files_of_an_earlier_run_is_marked_until_it_is_cleaned(run):
    event(), run()
    Path("SEM/notes.txt").write_text("mine")
    one = "obs syn/AA.S1.BXY.semd --stations one"
    Path("one").write_text("S1 AA 0 0 0 0\n")
    run(one)
    assert "still holds AA.S2.BXY.adj" in run.said
    assert b"AA.S4.BXY.adj" in written()["MIXED_RUNS.txt"]
    run()
    assert "MIXED_RUNS.txt" not in written()
    run(one), run(f"{one} --clean")
    assert sorted(written()) == ["AA.S1.BXY.adj", "misfits.csv", "notes.txt"]


def test_at_every_moment_a_folder_is_one_runs_or_has_no_table(run, monkeypatch):
    event(), run("obs syn --out new --misfit envelope"), run()
    wholes, states = [written(), written("new")], []

    def watched(act):
        return lambda *given, **more: (act(*given, **more), states.append(written()))[0]

    monkeypatch.setattr(os, "replace", watched(os.replace))
    monkeypatch.setattr(Path, "unlink", watched(Path.unlink))
    run("obs syn --misfit envelope")
    assert sum(state not in wholes for state in states) > 8
    for state in states:
        is_tableless = any(state | {"misfits.csv": it["misfits.csv"]} == it for it in wholes)
        is_marked = "UNFINISHED.txt" in state and "misfits.csv" not in state
        assert state in wholes or is_marked or (is_tableless and "misfits.csv" not in state)


@pytest.mark.parametrize(("module", "name"), [(os, "replace"), (shutil, "rmtree")])
def test_a_signal_that_comes_too_late_lets_the_run_finish(run, module, name, monkeypatch):
    event()
    expected, act = (run("obs syn --out whole"), written("whole")), getattr(module, name)
    interrupted = lambda *it, **more: (signal.raise_signal(signal.SIGINT), act(*it, **more))  # noqa: E731
    monkeypatch.setattr(module, name, interrupted)
    assert (run(), written()) == expected
    assert signal.getsignal(signal.SIGINT) is not signal.SIG_IGN
