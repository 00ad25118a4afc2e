"""The command line on shot gathers: pairing, intervals, and the files that it writes."""

import gc
import re
import tracemalloc
from pathlib import Path

import numpy as np
import obspy
import pytest
import segyio
from command import run, table  # noqa: F401
from gathers import shot, write_seg2, write_segy, write_su
from numpy.testing import assert_allclose, assert_array_equal

import seismisfit as sm
from seismisfit.files import read_survey
from seismisfit.obspy import DataWarning, measure

OBSERVED, PREDICTED = shot(), shot(first=0.104)
# The value of each trace, if it meets its own partner.
LAG = 0.5 * 0.004**2
X, ALL = 100 + 25 * np.arange(5), np.arange(5)
SHUFFLED = [3, 0, 4, 1, 2]


def near(value):
    return pytest.approx(value, rel=1e-3)


@pytest.mark.parametrize(
    ("rows", "theirs", "ours", "remark"),
    [
        (SHUFFLED, {"gx": X, "tracf": ALL[::-1]}, {"gx": X, "tracf": ALL}, "in the order"),
        (SHUFFLED, {"gx": 100 * X + 37, "scalco": -100}, {"gx": X}, "by receivers' places"),
        (SHUFFLED, {"gx": X + np.array([9, -8, 7, 0, 11])}, {"gx": X}, "by receivers' places"),
        (SHUFFLED, {"gelev": -X, "gx": 7}, {"gelev": -X}, "by receivers' places"),
        (SHUFFLED, {"offset": X}, {"offset": -X}, "by offsets"),
        (SHUFFLED, {"tracf": ALL + 1}, {"tracf": ALL}, "by trace numbers"),
        (SHUFFLED, {"gx": X + 25, "offset": X}, {"gx": X, "offset": X}, "differ in their rec"),
        (ALL, {"gx": 1000 * X}, {"gx": X}, "warning: .* paired by order"),
        (ALL, {"gx": X}, {}, "^traces"),
        ([0, 1, 3, 4], {"gx": X}, {"gx": X}, "1 skipped"),
        ([0, 2, 3], {"tracf": ALL + 7}, {"tracf": ALL + 7}, "2 skipped"),
    ],
)
def test_traces_are_paired_by_their_headers(run, rows, theirs, ours, remark):
    fields = {name: np.broadcast_to(values, 5)[rows] for name, values in theirs.items()}
    write_segy("obs/a.sgy", OBSERVED[rows], **fields), write_su("syn/a.su", PREDICTED, **ours)
    assert run() == near(len(rows) * LAG)
    assert re.search(remark, run.said, re.MULTILINE)


def test_spreads_that_only_overlap_are_reported_or_refused(run):
    write_su("syn/a.su", PREDICTED, gx=X, tracf=ALL)
    write_su("obs/a.su", shot(first=0.12), gx=X + 25, tracf=ALL)
    assert run() == near(4 * LAG)
    assert "only 4 receivers' places in common" in run.said
    write_su("obs/a.su", OBSERVED, gx=X + 100, tracf=ALL)
    assert "--pair-by" in run()
    assert run("obs syn --pair-by order") == run("obs syn --pair-by number") == near(5 * LAG)


def test_components_at_one_place_keep_apart(run):
    fields = {"gx": np.tile(X, 2), "trid": np.repeat([12, 14], 5)}
    write_segy("syn/a.sgy", np.vstack([PREDICTED, shot(first=0.154)]), **fields)
    data = np.vstack([OBSERVED, shot(first=0.15)])
    write_segy("obs/a.sgy", data[::-1], **{name: it[::-1] for name, it in fields.items()})
    assert run() == near(10 * LAG)
    assert run("obs syn --misfit double_difference") < 1e-12


# Each shot has an error of its own in its origin time.
SHOTS = np.array([shot(first=0.1 + 0.03 * n) for n in range(3)])
LATE = np.array([shot(first=0.1 + 0.034 * n) for n in range(3)])


def write_side(side, layout, data):
    sx = np.repeat([0, 50, 100], 5)
    if layout == "array":
        np.save(f"{side}/all.npy", data)
    elif layout == "rows":
        np.save(f"{side}/all.npy", np.vstack(data))
    elif layout == "segyio":
        segyio.tools.from_array2D(f"{side}/all.sgy", np.vstack(data), dt=2000)
    elif layout == "file":
        fields = {"sx": sx, "gx": np.tile(X, 3), "tracf": np.tile(ALL + 1, 3)}
        write_segy(f"{side}/all.sgy", np.vstack(data), **fields)
    elif layout == "reversed":
        write_segy(f"{side}/all.sgy", np.vstack(data)[::-1], sx=sx[::-1], gx=np.tile(X, 3)[::-1])
    for n in range(3) if layout in ("folder", "seg2") else ():
        places = {"SOURCE_LOCATION": 50 * n, "RECEIVER_LOCATION": X.tolist()}
        if layout == "seg2":
            write_seg2(f"{side}/{1009 - n}.dat", data[n], **places)
        else:
            write_su(f"{side}/shot{n}.su", data[n], sx=50 * n, gx=X)


@pytest.mark.parametrize(
    "layouts",
    [
        "array array", "file array", "file rows", "rows file", "folder array", "reversed file",
        "reversed folder", "seg2 folder", "seg2 reversed", "folder seg2", "file segyio",
    ],
)  # fmt: skip
def test_each_shot_meets_its_own_and_is_coupled_alone(run, layouts):
    for side, layout, data in zip(("obs", "syn"), layouts.split(), (SHOTS, LATE), strict=True):
        write_side(side, layout, data)
    assert run("obs syn --dt 0.002") == near(5 * (1 + 4) * LAG)
    assert run("obs syn --dt 0.002 --misfit double_difference") < 1e-12
    assert sum(row["status"] == "measured" for row in table().values()) == 15


def test_one_shot_is_found_in_a_survey_and_sources_that_disagree_are_named(run):
    write_side("obs", "file", SHOTS)
    write_su("one.su", LATE[1], sx=50, gx=X)
    assert run("obs one.su") == near(5 * LAG)
    assert "10 observed had no synthetic" in run.said
    write_su("other.su", SHOTS[1], sx=60, gx=X)
    assert run("other.su one.su") == near(5 * LAG)
    assert "warning: the source of one.su is at (50.0, 0.0)" in run.said
    write_segy("syn/a.sgy", np.vstack(LATE), sx=np.repeat([50, 100, 150], 5), gx=np.tile(X, 3))
    assert "in one way by their sources' places, and in another by their order" in run()


def test_a_dead_trace_is_skipped_on_either_side_whatever_it_holds(run):
    broken = PREDICTED.copy()
    broken[4] = np.nan
    write_segy("obs/a.sgy", OBSERVED, trid=[1, 2, 1, 3, 1], gx=X * [1, 1, 1, 0, 1])
    write_segy("syn/a.sgy", broken, trid=[1, 1, 1, 1, 2], gx=X)
    assert run() == near(2 * LAG)
    assert "observed marks it as dead" in table()["a.sgy[1]"]["reason"]
    write_segy("syn/a.sgy", broken)
    assert "a.sgy: sample 0 of trace 4 is nan" in run()


@pytest.mark.parametrize("order", "><")
@pytest.mark.parametrize(
    ("how", "flags", "every"),
    [
        ({"code": 2, "trwf": 20, "ns": 0, "dt": 0, "texts": ["more"]}, "", 1),
        ({"code": 6, "delrt": 100, "sctrh": -10}, "--solver-dt 0.001 --solver-steps 400", 2),
    ],
)
def test_segy_that_we_write_opens_in_segyio_with_true_headers(run, order, how, flags, every):
    scale = 2.0 ** how.get("trwf", 0)
    write_segy("syn/a.sgy", scale * PREDICTED, order, gx=X, spare=77, **how)
    write_su("obs/a.su", OBSERVED, delrt=how.get("delrt", 0) // 10)
    assert run(f"obs syn --misfit least_squares {flags}") > 0
    endian = {">": "big", "<": "little"}[order]
    with segyio.open("SEM/a.adj.sgy", ignore_geometry=True, endian=endian) as file:
        assert_allclose(file.trace.raw[:][:, ::every], PREDICTED - OBSERVED, atol=2e-6)
        assert file.samples[0] == how.get("delrt", 0) / 10
        assert (file.bin[segyio.su.hdt], file.bin[segyio.su.hns]) == (2000 // every, 200 * every)
        found = file.header[4][segyio.su.dt, segyio.su.ns, segyio.su.gx, segyio.su.trwf]
        assert list(found.values()) == [2000 // every, 200 * every, 200, 0]
    assert Path("SEM/a.adj.sgy").read_bytes()[3832:3836] == (77).to_bytes(4, endian)


@pytest.mark.parametrize(("name", "samples"), [("a.sgy", 40_000), ("a.sgy", 70_000), ("a.su", 300)])
def test_long_traces_and_long_intervals_keep_their_headers(run, name, samples):
    data = shot(2, samples)
    if name == "a.su":
        write_su("syn/a.su", data, ">", dt=40_000)
    else:
        long = [(3269, "i", samples), (3501, "B", 2)]
        write_segy("syn/a.sgy", data, interval=40_000, binary=long, ns=0)
    np.save("obs/a.npy", data / 2)
    assert run("obs syn --dt 0.04 --misfit least_squares") > 0
    found = read_survey(f"SEM/{name.replace('.', '.adj.')}")
    assert found.dt == 0.04
    assert_allclose(found[0], data / 2, atol=1e-7)
    if name == "a.sgy":
        with segyio.open("SEM/a.adj.sgy", ignore_geometry=True) as file:
            assert len(file.samples) == samples


def test_each_trace_keeps_its_own_interval(run):
    write_su("obs/a.su", [OBSERVED[0], shot(2, 400, 0.001)[1]], dt=[2000, 1000])
    write_segy("syn/a.sgy", [shot(1, 100, 0.004, 0.104)[0], PREDICTED[1]], dt=[4000, 2000])
    assert run() == near(2 * LAG)


@pytest.mark.parametrize(
    ("theirs", "ours", "name", "expected"),
    [
        ((400, 1000), (200, 2000), "a.su", 1),
        ((400, 1000), (200, 2000), "0_dz_SU", 1),
        ((200, 2000), (200, 4000), "a.su", 1),
        ((200, 7), (200, 7), "a.su", 1),
        ((200, 0), (200, 2000), "a.su", 1),
        ((500, 1000), (200, 2000), "a.su", "--dt is 0.002, but obs/a.sgy has an interval of 0.001"),
        ((200, 2000), (200, 500), "0_dz_SU", "--dt gives 0.002 s, but syn/0_dz_SU has"),
    ],
)
def test_dt_corrects_only_the_headers_that_it_can_be_meant_for(run, theirs, ours, name, expected):
    write_segy(
        "obs/a.sgy", shot(5, theirs[0], 0.002 if theirs[0] == 200 else 0.001), interval=theirs[1]
    )
    write_su(f"syn/{name}", PREDICTED, dt=ours[1])
    found = run("obs syn --dt 0.002")
    assert found == near(5 * LAG) if expected == 1 else expected in found


def test_an_array_of_shots_keeps_its_axes(run):
    for side, data in (("obs", SHOTS), ("syn", LATE)):
        np.save(f"{side}/a.npy", np.asfortranarray(data.transpose(0, 2, 1)))
    run("obs syn --dt 0.002 --time-axis 1 --misfit least_squares")
    assert_array_equal(np.load("SEM/a.adj.npy"), (LATE - SHOTS).transpose(0, 2, 1))


def test_memory_does_not_grow_with_the_shots(run):
    peaks = []
    for shots in (2, 10, 100):
        for side, first in (("obs", 0.1), ("syn", 0.104)):
            data = np.tile(shot(10, 2000, first=first), (shots, 1))
            write_segy(f"{side}/a.sgy", data, fldr=np.repeat(np.arange(shots), 10))
        gc.collect(), tracemalloc.start()
        assert run() == near(10 * shots * LAG)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.3 * peaks[1]


def test_obspys_gathers_are_paired_and_parted_by_their_headers_too(tmp_path):
    fields = {"fldr": np.repeat([1, 2, 3], 5), "gx": np.tile(X, 3)}
    early = np.array([shot(first=0.1 + 0.03 * n, start=-0.01) for n in range(3)])
    backwards = {name: it[::-1] for name, it in fields.items()} | {"delrt": -100, "sctrh": -10}
    write_segy(tmp_path / "d", np.vstack(early)[::-1], trid=[2] + [1] * 14, **backwards)
    write_segy(tmp_path / "p", np.vstack(LATE), **fields)
    pair = [obspy.read(tmp_path / name, "SEGY") for name in "pd"]
    given = {"windows": (0.0, 0.38, 0.0), "skip_unpaired": True}
    with pytest.warns(DataWarning, match="in another by their order"):
        result = measure(sm.Traveltime(), *pair, **given)
    assert (result.value, result.skipped) == (near((5 + 4 * 4) * LAG), ["trace 14"])
    with pytest.warns(DataWarning):
        assert measure(sm.DoubleDifference(), *pair, **given).value < 1e-12
