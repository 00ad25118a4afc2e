"""`read_survey`: the samples, times and places of gathers, however they were written."""

import pickle
from pathlib import Path

import numpy as np
import pytest
import rays
import segyio
from gathers import shot, write_seg2, write_segy, write_su
from numpy.testing import assert_allclose, assert_array_equal

import seismisfit as sm
from seismisfit.files import read_survey

DATA = shot()
COUNTS = np.round(100 * DATA)
X = 10 * np.arange(5)


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("order", "><")
@pytest.mark.parametrize(
    "how",
    [
        *({"code": code} for code in (2, 3, 5, 6, 7, 8, 9)),
        {"ns": 0, "dt": 0},
        {"ns": 462},
        {"binary": [(3221, "H", 0), (3217, "H", 0)]},
        {"binary": [(3221, "H", 460)]},
        {"texts": ["one", "two"]},
        {"texts": ["one", "((SEG: EndText))"], "binary": [(3505, "h", -1)]},
        {"binary": [(3505, "h", 8224)]},
        {"binary": [(3501, "B", 2), (3507, "H", 1)], "extra": 240},
    ],
    ids=str,
)
def test_segy_of_any_layout_gives_its_samples(how, order):
    found = read_survey(write_segy("a.sgy", COUNTS, order, **how))
    assert (len(found), found.dt, found.start) == (1, 0.002, 0)
    assert_array_equal(found[0], COUNTS)


def test_ibm_floats_need_not_be_normalised():
    words = np.array([[0x41100000, 0x42010000, 0xC276A000, 0]])
    assert read_survey(write_segy("a.sgy", words, code=1))[0].tolist() == [[1, 1, -118.625, 0]]
    segyio.tools.from_array2D("b.sgy", DATA.copy(), dt=2000)
    with segyio.open("b.sgy", ignore_geometry=True) as file:
        assert_allclose(read_survey("b.sgy")[0], file.trace.raw[:], rtol=0, atol=2e-38)


@pytest.mark.parametrize("order", "><")
@pytest.mark.parametrize("samples", [200, 0x0101, 40_000])
@pytest.mark.parametrize("is_whole", [False, True])
def test_seismic_unix_is_read_in_either_order(order, samples, is_whole):
    data = np.round(100 * shot(2, samples)) if is_whole else shot(2, samples)
    assert_array_equal(read_survey(write_su("a.su", data, order))[0], data)


@pytest.mark.parametrize(("samples", "said"), [(32_768, -9999 % 2**16), (70_000, 70_000 - 2**16)])
@pytest.mark.parametrize("traces", [1, 3])
def test_a_solvers_count_may_overflow(samples, said, traces):
    data = shot(traces, samples)
    assert_array_equal(read_survey(write_su("0_dz_SU", data, ns=said, dt=200), dt=0.2)[0], data)


def test_scalars_flags_and_weighting_are_honoured():
    fields = {"gx": 25 * X, "sx": 125, "scalco": -100, "gelev": -3, "sdepth": 2, "scalel": 10}
    fields |= {"delrt": -100, "sctrh": -10, "trid": [1, 2, 0, 3, 4], "trwf": [0, 1, 2, -1, 0]}
    found = read_survey(write_segy("a.sgy", COUNTS, code=3, **fields), origin=(1, 5))
    assert (found.start, found.sources.tolist()) == (-0.01, [[0.25, 15]])
    assert found.receivers[0].tolist() == [[x / 4 - 1, 25] for x in X]
    assert found.weights[0].tolist() == [1, 0, 1, 0, 0]
    assert_array_equal(found[0], COUNTS * np.c_[[1, 0.5, 0.25, 2, 1]])


def test_traces_on_different_times_are_put_on_common_ones():
    rows = [shot(1)[0], shot(1, 400, 0.001)[0], shot(1, 150, start=0.02)[0]]
    write_su("a.su", rows, dt=[2000, 1000, 2000], delrt=[0, 0, 20])
    assert_allclose(read_survey("a.su")[0], np.tile(rows[0], (3, 1)), atol=1e-3)
    found = read_survey("a.su", dt=0.003, start=-0.031, samples=90)
    assert_allclose(found[0], np.tile(shot(1, 90, 0.003, start=-0.031), (3, 1)), atol=3e-3)
    assert_array_equal(read_survey("a.su", start=-0.02, samples=300)[0][0, 10:210], rows[0])


@pytest.mark.parametrize(
    "fields",
    [
        {"fldr": np.repeat([7, 3, 9], 5)},
        {"ep": np.repeat([7, 3, 9], 5)},
        {"sx": np.repeat([0, 5, 9], 5), "fldr": 1},
        {"sx": np.repeat([0, 5, 9], 5), "fldr": np.arange(15)},
        {"sx": np.repeat([0, 5, 9], 5), "fldr": np.repeat([1, 2, 1], 5)},
        {"sx": 5, "fldr": np.repeat([1, 2, 3], 5)},
        {"tracf": np.tile(np.arange(5), 3)},
        {"gx": np.tile(X, 3)},
    ],
    ids=str,
)
def test_shots_in_one_file_are_told_apart(fields):
    shots = [DATA, 2 * DATA, 3 * DATA]
    assert_array_equal(list(read_survey(write_segy("a.sgy", np.vstack(shots), **fields))), shots)


def test_a_file_sorted_by_receiver_gives_shots_in_order_along_the_line():
    order = [3, 0, 4, 1, 2]
    data = np.stack([DATA[order], 2 * DATA[order]], axis=1).reshape(10, -1)
    found = read_survey(write_su("a.su", data, sx=[0, 7] * 5, gx=np.repeat(X[order], 2)))
    assert_array_equal(list(found), [DATA, 2 * DATA])
    assert_array_equal(found.receivers[1][:, 0], X)


def test_components_come_on_their_own_axis():
    data, codes = np.stack([DATA, -DATA], axis=1).reshape(10, -1), [12, 14] * 4 + [2, 14]
    found = read_survey(write_segy("a.sgy", data, gx=np.repeat(X, 2), trid=codes))
    assert_array_equal(found[0], [DATA, -DATA])
    assert (found.receivers[0].shape, found.weights[0].sum(axis=1).tolist()) == ((5, 2), [4, 5])


def test_places_come_from_a_slanted_line_an_area_or_offsets():
    slanted = {"gx": 500_000 + 3 * X, "gy": 4_000_000 - 4 * X, "sx": 500_000, "sy": 4_000_000}
    found = read_survey(write_segy("a.sgy", DATA, **slanted))
    assert_allclose(found.receivers[0][:, 0], 200 - 5 * X, atol=1e-6)
    assert read_survey("a.sgy", dimensions=3).sources.tolist() == [[500_000, 4_000_000, 0]]
    assert read_survey(write_segy("b.sgy", DATA, gx=X, gy=X % 20)).receivers[0].shape == (5, 3)
    found = read_survey(write_segy("c.sgy", DATA, sx=100, offset=X))
    assert_array_equal(found.receivers[0][:, 0], 100 + X)
    with pytest.raises(ValueError, match=r"d\.sgy: its headers have no places"):
        read_survey(write_segy("d.sgy", DATA)).sources  # noqa: B018


@pytest.mark.parametrize(("name", "order"), [("1001.dat", "<"), ("a.sg2", ">"), ("shot", "<")])
def test_seg2_has_its_delay_places_and_factors(name, order):
    keywords = {"DELAY": -0.01, "SOURCE_LOCATION": "4.5", "RECEIVER_LOCATION": X.tolist()}
    write_seg2(name, DATA, order, DESCALING_FACTOR=[1, 1, 2, 2, 2], **keywords)
    with pytest.warns(UserWarning, match="descaling factors from 1 to 2"):
        found = read_survey(".")
    assert (found.dt, found.start, found.sources.tolist()) == (0.002, -0.01, [[4.5, 0]])
    assert_array_equal(found[0], DATA)
    assert_array_equal(read_survey(name, descale=True)[0], DATA * np.c_[[1, 1, 2, 2, 2]])


@pytest.mark.parametrize("lost", [1, 400, 900])
@pytest.mark.parametrize(
    ("name", "write"), [("a.sgy", write_segy), ("a.su", write_su), ("a.sg2", write_seg2)]
)
def test_a_file_that_was_cut_short_is_refused(name, write, lost):
    Path(name).write_bytes(Path(write(name, DATA)).read_bytes()[:-lost])
    with pytest.raises(ValueError, match=f"{name}: .*ends in the middle of a trace"):
        read_survey(name)


def test_a_missing_interval_has_to_be_given():
    with pytest.raises(ValueError, match="no interval; give dt"):
        read_survey(write_su("a.su", DATA, dt=0))
    assert_array_equal(read_survey("a.su", dt=0.5)[0], DATA)


def test_an_inverter_takes_a_folder_and_pickles_with_it():
    sources, receivers = (
        np.round(rays.PLACES[key]).astype(int) for key in ("sources", "receivers")
    )
    for number, (gather, (x, z)) in enumerate(zip(rays.OBSERVED, sources, strict=True)):
        places = {"sx": x, "sdepth": z, "gx": receivers[:, 0], "gelev": -receivers[:, 1]}
        write_segy(f"shot{5 * number}.sgy", gather, interval=round(1e6 * rays.DT), **places)
    Path("notes.txt").write_text("1 2\n3 4\n")
    data = read_survey(".")
    assert_array_equal(data.sources, sources)
    assert_array_equal(data.receivers[-1], receivers)
    places = {"sources": data.sources, "receivers": data.receivers, "weights": data.weights}
    run = sm.Inverter(rays.START, data, data.dt, spacing=rays.PLACES["spacing"], **places)
    assert b"files._" not in pickle.dumps(data)
    assert next(iter(pickle.loads(pickle.dumps(run)))).shots


def test_the_field_line_is_read_as_it_is(data):
    line = read_survey(data / "shear")
    assert (len(line), line.dt, line.start, line.samples) == (21, 0.00025, -0.01, 3000)
    assert line.sources[:, 0].tolist() == list(range(0, 201, 10))
    assert line.receivers[20][:, 0].tolist() == list(range(0, 191, 2))
    with segyio.open(line.paths[3], ignore_geometry=True) as file:
        assert_array_equal(line[3], np.float32(file.trace.raw[:]))
