"""The command line in a run's folder, whose Par_file says what the solver did."""

import re
from pathlib import Path

import numpy as np
import obspy
import pytest
from command import run, written  # noqa: F401
from gathers import shot, write_su
from numpy.testing import assert_allclose
from streams import START, recording

from seismisfit.obspy import write_specfem

DT, STEPS = 0.002, 200
L2 = "obs syn --misfit least_squares"
SOLID, FLUID = (f"1 1 2700.d0 3000.d0 {speed} 0 0 9999 9999" for speed in ("1732.d0", "0.d0"))


def settings(*materials, **changes):
    values = {"NSTEP": STEPS, "DT": "2.d-3", "P_SV": ".true.", "nbmodels": len(materials)}
    lines = [f"{name} = {value}  # DT = 1" for name, value in (changes | values | changes).items()]
    Path("DATA").mkdir(exist_ok=True)
    text = "\r\n".join(["# NSTEP = 7", *(it for it in lines if "None" not in it), "#", *materials])
    Path("DATA/Par_file").write_text(text)
    Path("DATA/STATIONS").write_text("S1 AA 100.0 50.0 0 0\nS2 AA 200.0 50.0 0 0\n")


def seismograms(name, first=0.1, samples=STEPS, dt=DT):
    """Two stations' text on both sides. Gives the residuals."""
    pair = [shot(2, samples, dt, first + late).astype(float) for late in (0.004, 0.0)]
    for side, data in zip(("syn", "obs"), pair, strict=True):
        for number, row in enumerate(data, 1):
            np.savetxt(f"{side}/AA.S{number}.{name}", np.c_[dt * np.arange(samples) - 0.05, row])
    return pair[0] - pair[1]


def sources(channel):
    return np.array([np.loadtxt(f"SEM/AA.S{n}.{channel}.adj")[:, 1] for n in (1, 2)])


@pytest.mark.parametrize("every", [1, 4])
@pytest.mark.parametrize(
    ("name", "order", "sign"),
    [("BXY.semd", 0, 1), ("BXY.semv", 1, 1), ("BXY.sema", 2, 1), ("PRE.semp", 2, -1)],
)
def test_a_record_that_ends_within_an_arrival_gives_the_derivative(run, name, order, sign, every):
    residual = seismograms(name, 0.38, STEPS // every, every * DT)
    settings(NSTEP=STEPS - every + 1, NTSTEP_BETWEEN_OUTPUT_SAMPLE=every)
    run(L2)
    # A change that has a large mean, as a potential does.
    times, rate = DT * np.arange(STEPS), 40.0
    change = 100 * (order > 0) + np.sin(rate * times)
    recorded = sign * rate**order * np.sin(rate * times + order * np.pi / 2)[::every]
    size = every * np.abs(residual).sum(axis=1).max() * rate**order
    assert_allclose(sources(name[:3]) @ change, every * residual @ recorded, atol=3e-3 * size)


def test_with_the_trick_pressure_is_minus_the_potential(run):
    residual = seismograms("PRE.semp")
    settings(USE_TRICK_FOR_BETTER_PRESSURE="T")
    run(L2)
    assert_allclose(sources("PRE"), -residual, atol=1e-12)


@pytest.mark.parametrize("kind", ["text", "su", "only Z"])
def test_turned_receivers_are_turned_back(run, kind):
    along, across = seismograms("BXX.semd") * (kind != "only Z"), seismograms("BXZ.semd", 0.2)
    settings(anglerec="30.d0")
    if kind == "su":
        for path in Path().glob("*/*.semd"):
            path.unlink()
        for letter, first in (("x", 0.1), ("z", 0.2)):
            for side, late in (("syn", 0.004), ("obs", 0)):
                write_su(f"{side}/U{letter}_file_single_d.su", shot(2, first=first + late))
    run(L2.replace("syn", "syn/*Z.semd") if kind == "only Z" else L2)
    found = [
        np.fromfile(f"SEM/U{letter}_file_single.su.adj", "f4").reshape(2, -1)[:, 60:]
        if kind == "su"
        else sources(f"BX{letter.upper()}")
        for letter in "xz"
    ]
    cos, sin = np.sqrt(0.75), 0.5
    assert_allclose(found, [cos * along - sin * across, sin * along + cos * across], atol=1e-6)


@pytest.mark.parametrize(("dt", "said"), [(0.2, 200), (0.04, 40), (40.0, 40), (2.5e-7, 0)])
def test_the_interval_of_seismic_unix_is_the_par_files(run, dt, said):
    write_su("syn/Uy_file_single_d.su", shot(2, first=0.104), dt=said)
    write_su("obs/copy.su", shot(2), dt=said)
    settings(DT=dt / 2, NSTEP=399, subsamp_seismos=2)
    assert run() == pytest.approx((2 * dt) ** 2, rel=1e-4)
    assert len(written()["Uy_file_single.su.adj"]) == 2 * (240 + 4 * 400)
    write_su("syn/Uy_file_single_d.su", shot(1), dt=said)
    assert "has 1 traces, but the run has 2 stations" in run()


@pytest.mark.parametrize("has_start", [False, True])
@pytest.mark.parametrize(("word", "kind"), [("single", "f4"), ("double", "f8")])
def test_binary_seismograms_are_the_text_ones(run, word, kind, has_start):
    seismograms("PRE.semp"), settings()
    expected = run(L2), sources("PRE")
    shot(2, first=0.104).astype(kind).tofile(binary := Path(f"syn/Up_file_{word}_p.bin"))
    assert run(L2) == expected[0]
    for path in Path("syn").glob("*.semp"):
        path.unlink()
    if has_start:
        Path("syn/plot_source_time_function.txt").write_text("# stf\n -0.05 1\n -0.048 2\n")
    assert run(L2) == pytest.approx(expected[0], rel=1e-6)
    assert_allclose(sources("PRE"), expected[1], atol=1e-5 * abs(expected[1]).max())
    binary.write_bytes(binary.read_bytes()[:-16])
    assert "does not hold 2 receivers with the 200 samples of" in run(L2)


@pytest.mark.parametrize(
    ("flags", "changes", "message"),
    [
        ("--solver-dt 0.001", {}, "--solver-dt is 0.001, but .*Par_file has DT = 0.002"),
        ("--solver-steps 201", {}, "--solver-steps is 201, but .*Par_file has NSTEP = 200"),
        ("--solver 3d", {}, "--solver is 3d, but .*Par_file is for 2d"),
        ("--dt 0.004", {}, "--dt is 0.004, but .*Par_file has samples 0.002 s apart"),
        ("--dt 0.004 --par-file none", {}, "--dt is 0.004, but .*semd has samples 0.002 s apart"),
        ("", {"NSTEP": 300}, "semd has 200 samples of 0.002 s, but .*Par_file gives 300"),
        ("", {"DT": 0.001, "NSTEP": 400}, "Par_file gives 400 of 0.001 s"),
        ("", {"DT": "fast"}, r"Par_file, line \d: DT = fast is not a number"),
        ("", {"rec_normal_to_surface": ".true."}, "only the solver knows"),
    ],
)
def test_what_contradicts_the_par_file_is_refused(run, flags, changes, message):
    seismograms("BXZ.semd"), settings(**changes)
    assert re.search(message, run(f"obs syn {flags}"))
    assert run("obs syn --par-file none") > 0


def test_seismic_unix_that_one_process_wrote_for_all_is_refused(run):
    write_su("syn/0_dz_SU", shot(first=0.104)), write_su("obs/0_dz_SU", shot())
    flags = {"SUPPRESS_UTM_PROJECTION": ".true.", "WRITE_SEISMOGRAMS_BY_MAIN": ".true."}
    settings(P_SV=None, NPROC=4, **flags)
    assert "each process reads its own" in run()


@pytest.mark.parametrize(
    ("name", "materials", "log", "warning"),
    [
        ("PRE.semp", [SOLID], "", "the receivers lie in a solid"),
        ("BXZ.semd", [FLUID], "", "the receivers lie in a fluid"),
        ("BXZ.semd", [SOLID, FLUID], "", "has fluid and solid"),
        ("BXZ.semd", [SOLID, FLUID], "elastic acoustic", "AA.S2 lie in a fluid"),
        ("BXZ.semd", [SOLID, FLUID], "elastic elastic", None),
        ("PRE.semp", [FLUID], "", None),
    ],
)
def test_a_receiver_in_the_other_medium_gets_a_warning(run, name, materials, log, warning):
    seismograms(name), settings(*materials)
    lines = [
        f" Station # {n} AA S{n}\n in rank 0\n in {it} domain"
        for n, it in enumerate(log.split(), 1)
    ]
    Path("syn/output_solver.txt").write_text("\n".join(lines))
    assert run() > 0
    assert warning in run.said if warning else "warning" not in run.said


def test_a_globe_run_has_its_source_and_its_long_names(run):
    settings(P_SV=None, NSTEP=None, DT=None, NCHUNKS=6, NTSTEP_BETWEEN_OUTPUT_SAMPLE=2)
    Path("DATA/STATIONS").write_text("LONGNAME01 II 10 0 0 0\n")
    source = "PDEW2019 12 31 23 59 58.50 0 0\ntime shift: 1.5\nlatitude: 0.0\nlongitude: 0.0\n"
    Path("DATA/CMTSOLUTION").write_text(source)
    for letter, late in (("N", 0.02), ("E", 0.04)):
        trace = recording(f"II.LONGNAME..CX{letter}", 2 + late)
        trace.stats.starttime = obspy.UTCDateTime(0)
        trace.write(f"syn/II.LONGNAME01.CX{letter}.sem.sac", "SAC")
        recorded = recording(f"II.LONGNAME..HH{letter}", first=-1, seconds=6)
        recorded.write(f"obs/{letter}.sac", "SAC")
    assert recorded.stats.starttime == START - 1
    assert run("obs syn --rotate") == pytest.approx(0.5 * (0.02**2 + 0.04**2), rel=1e-3)
    assert len(np.loadtxt("SEM/II.LONGNAME01.CXZ.adj")) == 2000


def test_write_specfem_reads_the_par_file_beside_the_stations(run):
    settings(anglerec=90, DT=0.004, NSTEP=1000)
    source = recording("AA.S1..BXX")
    write_specfem(source, "SEM", stations="DATA/STATIONS")
    assert_allclose(sources("BXZ")[0], source.data, atol=1e-12)
    with pytest.raises(ValueError, match=r"steps is 999, but DATA/Par_file has NSTEP = 1000"):
        write_specfem(source, "SEM", par_file="DATA/Par_file", steps=999)
