"""The command line, from files of each kind to the files that it writes."""

import re
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import obspy
import pyasdf
import pytest
from command import run, table, written  # noqa: F401
from numpy.testing import assert_allclose
from obspy import Stream
from signals import DT
from streams import START, recording

import seismisfit as sm
from seismisfit._cli import _leftovers

TIMES = -0.5 + DT * np.arange(1000)
LAG = 0.5 * 0.02**2


def text_pair(name, late=0.02):
    for side, arrival in (("syn", 2 + late), ("obs", 2.0)):
        np.savetxt(Path(side, name), np.c_[TIMES, recording("...", arrival).data])


def rows(arrivals):
    return np.float32([recording("...", arrival).data for arrival in arrivals])


def test_a_folder_of_specfem2d_gets_a_file_for_every_receiver(run):
    for name in ("AA.S1.BXZ.semv", "AA.S1.BXX.semv", "AA.S2.BXZ.SEMV"):
        text_pair(name)
    Path("obs/AA.S2.BXZ.SEMV").unlink()
    for clutter in (
        "plot_source_time_function.txt",
        "AA.S1.00.BXZ.pz",
        "AA.S1.BXZ.semv.png",
        "vp.npy",
    ):
        Path("syn", clutter).write_text("0 1\n1 2\n")
    assert run("obs syn --plot page.png") == pytest.approx(2 * LAG)
    assert sorted(written()) == [*(f"AA.S{n}.BX{c}.adj" for n in "12" for c in "XZ"), "misfits.csv"]
    assert table()["AA.S2..BXZ"]["status"] == "skipped"
    assert "no station S2" in table()["AA.S2..BXZ"]["reason"]
    times, found = np.loadtxt("SEM/AA.S1.BXZ.adj").T
    source = sm.Traveltime().adjoint_source(*np.float64(rows([2.02, 2.0])), DT)
    assert_allclose(times, TIMES, atol=1e-12)
    assert_allclose(found, -np.gradient(source, DT), atol=1e-5 * abs(found).max())
    assert Path("page.png").stat().st_size > 0


@pytest.mark.parametrize(
    ("name", "flags", "expected"),
    [
        ("II.A.MXZ.sem.ascii", "", "MXE MXN MXZ"),
        ("II.A.CXY.semd", "", "CXX CXY CXZ"),
        ("II.A.CXP.semp", "", "CXX CXY CXZ"),
        ("II.A.PRE.semp", "", "PRE"),
        ("II.A.BXZ.semd", "--components ENZ", "BXE BXN BXZ"),
        ("II.A.BXZ.semd", "--solver 3D --solver-dt 0.001 --components xyz", "FXX FXY FXZ"),
    ],
)
def test_the_names_or_a_flag_tell_the_solver(run, name, flags, expected):
    text_pair(name)
    assert run(f"obs 'syn/*.sem*' {flags}") == pytest.approx(LAG)
    assert sorted(written())[:-1] == [f"II.A.{channel}.adj" for channel in expected.split()]


def test_two_quantities_side_by_side_need_a_choice(run):
    text_pair("AA.S1.BXZ.semd"), text_pair("AA.S1.BXZ.sema", late=0.04)
    assert "choose one with --quantity" in run()
    assert run("obs syn --quantity acceleration") == pytest.approx(4 * LAG)


@pytest.mark.parametrize("kind", ["SAC", "MSEED"])
def test_dated_data_meet_synthetics_that_count_from_the_source(run, kind):
    for letter, arrival in (("N", 2.02), ("E", 2.04)):
        np.savetxt(f"syn/II.A.CX{letter}.sem.ascii", np.c_[TIMES, recording("...", arrival).data])
        observed = recording(f"II.A.00.HH{letter}", 1.5, dt=0.0025, first=-3, seconds=9, gain=1e6)
        observed.data = np.int32(observed.data + 5e5)
        observed.write(f"obs/recorded_{letter}", kind)
    Path("syn/STATIONS").write_text("A II 10 0 0 0\nB II 1 2 0 0\n")
    assert "--origin" in run()
    flags = f"obs syn --origin {START} --band 2 9 --window 1 3 --source 0 0"
    assert run(flags) == pytest.approx(5 * LAG, rel=1e-3)
    assert float(table()["II.A..CXR"]["value"]) == pytest.approx(LAG, rel=1e-3)
    assert Path("SEM/STATIONS_ADJOINT").read_text() == "A II 10 0 0 0\n"


@pytest.mark.filterwarnings("ignore:CREATING TRACE HEADER")
@pytest.mark.parametrize(("kind", "order"), [("su", "<"), ("SU", ">"), ("segy", ">"), ("npy", "")])
def test_gathers_are_paired_by_number_and_get_a_file_like_their_own(run, kind, order):
    pair = rows([1.02, 2.04]), rows([1.0, 2.0])
    for name, data in zip((f"syn/syn_007.{kind}", f"obs/shot7.{kind}"), pair, strict=True):
        if kind == "npy":
            np.save(name, data.T)
        else:
            Stream([obspy.Trace(row, {"delta": DT}) for row in data]).write(
                name, kind, byteorder=order
            )
    assert run("obs syn --dt 0.004 --time-axis 0" if kind == "npy" else "obs syn") == pytest.approx(
        5 * LAG, rel=1e-4
    )
    assert list(table()) == [f"syn_007.{kind}[0]", f"syn_007.{kind}[1]"]
    name = f"SEM/syn_007.adj.{kind.lower()}"
    found = np.load(name).T if kind == "npy" else [t.data for t in obspy.read(name, kind)]
    assert_allclose(found, sm.Traveltime().adjoint_source(*pair, DT), atol=1e-7)

    Path(f"obs/shot7.{kind}").write_bytes(Path(f"obs/shot7.{kind}").read_bytes()[:-4100])
    assert f"shot7.{kind}: cannot be read" in run("obs syn --dt 0.004")


def test_specfems_seismic_unix_files_keep_their_order_and_need_a_clear_interval(run):
    for side, arrivals in (("syn", [1.02, 2.04]), ("obs", [1.0, 2.0])):
        headers = np.zeros((2, 120), np.int16)
        headers[:, 57:59] = 1000, 40
        np.c_[headers.view(np.float32), rows(arrivals)].tofile(f"{side}/3_dz_SU")
    assert "--dt" in run()
    assert run("obs syn --dt 0.04") == pytest.approx(500 * LAG, rel=1e-4)
    assert sorted(written())[:-1] == [f"3_d{letter}_SU.adj" for letter in "xyz"]


def test_asdf_goes_in_by_its_tags_and_comes_out(run):
    with pyasdf.ASDFDataSet("both.h5", mode="w") as data:
        data.add_waveforms(recording("II.A.S3.CXZ", 2.02), "synthetic")
        data.add_waveforms(recording("II.A.00.HHZ"), "raw")
    assert "raw, synthetic; choose one with --synthetic-tag" in run("both.h5 both.h5")
    assert run("both.h5 both.h5 --observed-tag raw --synthetic-tag synthetic") == pytest.approx(LAG)
    assert sorted(written()) == ["adjoint.h5", "misfits.csv"]


def fortran(text):
    return re.sub(r"e([+-]\d{3})", r"\1", text).replace("e", "D")


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: ("\ufeff" + text.replace("\n", "\r\n")).encode(),
        lambda text: text.replace("\n", "\r").encode("utf-16"),
        lambda text: ("time,value\n" + text.replace(" ", ",").replace("\n", ",\n")).encode(),
        lambda text: ("Zeit;Größe\n" + text.replace(" ", ";").replace(".", ",")).encode("cp1252"),
        lambda text: (
            "*** Run 3 ***\ndt = 0.004\nDT 0.004\nShot 7\n\n"
            + text.replace(" ", "\t").replace("\n", " ! a\n\n")
        ).encode(),
        lambda text: ("# t u\n" + re.sub(r"(\S+) (\S+)", r'"\1","\2"', text) + "\x1a").encode(),
        lambda text: text.replace(" -", "-").encode(),
        lambda text: fortran(text).replace(" ", " ,  ").rstrip().encode(),
    ],
)
def test_text_as_people_save_it_gives_the_same_files(run, saved):
    text_pair("AA.S1.BXZ.semd")
    expected = run(), written()
    for path in Path().glob("*/*.semd"):
        path.write_bytes(saved(path.read_text()))
    assert (run(), written()) == expected


@pytest.mark.parametrize(
    ("line", "content", "message"),
    [
        (1, "-0.5 *******", "line 1: .* not a row of finite numbers"),
        (1, "NaN 0.0", "line 1: .* not a row"),
        (1, ",0.0", "line 1: .* not a row"),
        (1, "#DIV/0!,0.0", "line 1: .* not a row"),
        (1, "about -0.5,0.0", "line 1: .* not a row"),
        (7, "-0.476 NaN", "line 7: .* not a row"),
        (7, "", "line 8: the time goes from -0.48 to -0.472"),
        (7, "-0.476 1 2", "line 7: 3 columns"),
        (7, "-0.476,,2", "line 7: .* not a row"),
        (1000, "3.496", "line 1000: 1 columns"),
    ],
)
def test_broken_text_is_named_with_its_line_and_the_last_results_stay(run, line, content, message):
    text_pair("AA.S1.BXZ.semd")
    before, path = (run(), written())[1], Path("obs/AA.S1.BXZ.semd")
    lines = path.read_text().splitlines()
    lines[line - 1] = content
    path.write_text("\n".join(lines))
    assert re.search(rf"AA\.S1\.BXZ\.semd, {message}", run())
    assert written() == before


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("obs nowhere", "nowhere: no such file"),
        ("obs syn --misfit 'lawi sigm=1'", "--misfit: sigm"),
        ("obs syn --band 9 2", "--band: high is 2"),
        ("obs syn --window 100 200", "no trace could be measured"),
        ("obs syn --plot page", "--plot"),
        ("obs syn --out obs/AA.S1.BXZ.semd", "AA.S1.BXZ.semd"),
    ],
)
def test_a_run_that_fails_says_why_and_makes_nothing(run, arguments, message):
    text_pair("AA.S1.BXZ.semd")
    assert message in run(arguments)
    assert sorted(path.name for path in Path().iterdir()) == ["obs", "syn"]


def test_an_absurd_time_in_a_header_is_named(run):
    trace = recording("AA.S1..BXZ")
    trace.write("syn/a.sac", format="SAC")
    trace.stats.sac = {"o": 1e20}
    trace.write("obs/a.sac", format="SAC")
    assert "a.sac: cannot be read as sac: a time in its header" in run()


def test_a_code_stays_text_and_stays_in_the_folder(run):
    def with_code(code):
        for side, arrival in (("syn", 2.02), ("obs", 2.0)):
            trace = recording("...BXZ", arrival)
            trace.stats.network, trace.stats.station = code
            trace.write(f"{side}/one.sac", "SAC")
        return run()

    assert "needs a network and a station, with no /" in with_code(("..", "/../x"))
    assert sorted(path.name for path in Path().iterdir()) == ["obs", "syn"]
    assert with_code(("=1+1", "A")) == pytest.approx(LAG, rel=1e-4)
    assert list(table()) == ["'=1+1.A..BXZ"]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_the_last_results(run, number, monkeypatch):
    text_pair("AA.S1.BXZ.semd")
    before = (run(), written())[1]
    monkeypatch.setattr(_leftovers, "settle", lambda *_: signal.raise_signal(number))
    try:
        assert "interrupted" in run("obs syn --band 2 9")
    except SystemExit as stop:
        assert (number, stop.code) == (signal.SIGTERM, 143)  # noqa: PT017
    assert written() == before


def test_the_installed_command_lists_every_misfit():
    command = Path(sys.executable).with_name("seismisfit")
    listed = subprocess.run([command, "list"], capture_output=True, text=True, check=True).stdout
    assert re.findall(r"^\w+", listed, re.MULTILINE) == list(sm.catalog())
    assert "regularization=zero|delta" in listed


def test_the_readmes_command_takes_the_field_pair_to_an_adjoint_file(run, data):
    readme = (Path(__file__).parents[3] / "README.md").read_text("utf-8")
    flags = re.search(r"^seismisfit measure \S+ \S+ (.*)", readme, re.MULTILINE)[1]
    assert run(f"{data / 'abkt_observed.sac'} {data / 'abkt_synthetic.sac'} {flags}") > 0
    assert np.loadtxt("SEM/II.ABKT.LXZ.adj").shape == (7701, 2)
    assert Path("SEM/STATIONS_ADJOINT").read_text().startswith("ABKT II 37.9304 58.1189")


def test_the_interval_of_an_array_does_not_relabel_a_header(run):
    np.save("syn/shot.npy", recording("...", 2.02, dt=2 * DT).data)
    obspy.Trace(rows([2.0])[0], {"delta": DT}).write("obs/shot.su", "SU")
    assert run("obs syn --dt 0.008") == pytest.approx(LAG, rel=1e-3)
