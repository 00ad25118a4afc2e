"""Streams as archives and recorders deliver them: other codes, other times, and faults."""

import numpy as np
import obspy
import pytest
from numpy.testing import assert_allclose
from obspy import Stream, UTCDateTime
from signals import DT
from streams import START, recording, recordings, shifts

import seismisfit as sm
from seismisfit.obspy import DataWarning, measure

pytestmark = pytest.mark.filterwarnings("error::seismisfit.obspy.DataWarning")
TRAVELTIME, L2 = sm.Traveltime(), sm.LeastSquares()


@pytest.mark.parametrize(
    ("predicted", "observed", "expected"),
    [
        (["XA.A..HXZ", "XA.A..HXN"], ["XA.A..HHZ", "XA.A..HH1", "XB.A..HHN"], [0.1, None]),
        (["XA.A..HXZ", "XB.B..HXZ"], ["XB.A..HHZ", "XB.B..HHZ", "XA.C..HHZ"], [None, 0.2]),
        (["SY.A..PRE", "SY.A..POT", "SY.A..HXE"], ["XA.A..HHE", "XA.A..HHT"], [None, None, 0.1]),
        (["SY.A..HXZ", "SY.A..HXP"], ["IU.A..HHZ", "IU.A..HHP", "IM.A..BDF"], [0.1, 0.2]),
        (["SY.A..HXE", "SY.A..PRE"], ["XA.A..HDH", "XA.A..HHE"], [0.2, 0.1]),
        (["SY.A.00.BXZ", "SY.A.10.BXZ"], ["XA.A.10.BHZ", "XA.A.00.BHZ"], [0.2, 0.1]),
        (["SY.A.00.BXZ", "SY.A.10.BXZ"], ["XA.A.10.BHZ"], [None, 0.1]),
        (
            ["XA.A..HNZ", "XA.B..BXZ"],
            ["XA.A..HHZ", "XA.A..HNZ", "XA.B..HHZ", "XA.B..HNZ"],
            [0.2, None],
        ),
    ],
)
def test_each_sensor_meets_its_own_partner_or_none(predicted, observed, expected):
    data = recordings({code: 1.9 - 0.1 * i for i, code in enumerate(observed)})
    result = measure(
        TRAVELTIME, recordings(dict.fromkeys(predicted, 2.0)), data, skip_unpaired=True
    )
    assert [shifts(result).get(code) for code in predicted] == expected
    assert list(result.reasons) == result.skipped
    assert len(result.unused) == len(observed) - len(shifts(result))


def test_two_locations_for_one_synthetic_are_named():
    observed = recordings({"XA.A.00.BHZ": 2.0, "XA.A.10.BHZ": 2.0})
    with pytest.raises(ValueError, match="by location: 00, 10"):
        measure(L2, recordings({"SY.A..BXZ": 2.0}), observed)


@pytest.mark.filterwarnings("ignore:CREATING TRACE HEADER")
def test_shot_gathers_are_paired_in_order_whatever_their_dates(tmp_path):
    sides = []
    for name, late, days in (("p", 0.02, 0), ("d", 0.0, 400)):
        shot = Stream([recording("...", 1 + 0.3 * i + late * i) for i in (1, 2, 3)])
        for trace in shot:
            trace.data, trace.stats.starttime = np.float32(trace.data), START + 86400 * days
        shot.write(str(tmp_path / name), "SEGY")
        sides.append(obspy.read(str(tmp_path / name), "SEGY"))
    sides[1].trim(sides[1][0].stats.starttime + 0.1)
    result = measure(TRAVELTIME, *sides, windows=(0.5, 3.0))
    assert shifts(result) == {"trace 0": 0.02, "trace 1": 0.04, "trace 2": 0.06}
    with pytest.raises(ValueError, match="predicted has 3 and observed has 2"):
        measure(L2, sides[0], sides[1][:2])


@pytest.mark.parametrize("dt", [DT, DT / 5, 0.00173, 0.01])
@pytest.mark.parametrize(("first", "seconds"), [(-0.0013, 4.02), (-7.3, 20.0)])
def test_data_on_any_times_give_the_same_residual(dt, first, seconds):
    predicted, observed = (
        recording("SY.A..HXZ", 2.03),
        recording("XA.A..HHZ", dt=dt, first=first, seconds=seconds),
    )
    if dt < DT:
        # A tone that would fold onto 10 Hz.
        observed.data += np.sin(2 * np.pi * 240 * observed.times())
    before = observed.copy()
    source = measure(L2, predicted, observed, windows=(0.5, 3.5, 0)).adjoint_source
    assert_allclose(source.data, predicted.data - recording("...").data, atol=1e-4)
    assert (source.stats.starttime, observed) == (START, before)


@pytest.mark.filterwarnings("ignore:Sample spacing read from SAC")
@pytest.mark.parametrize("rounded", [0, 1])
def test_the_interval_that_obspy_rounds_in_a_sac_file_is_put_right(rounded, tmp_path):
    pair = [recording("XA.A..HHZ", at, dt=1 / 120, seconds=300) for at in (290.025, 290.0)]
    pair[rounded].write(str(tmp_path / "one.sac"), "SAC")
    pair[rounded] = obspy.read(tmp_path / "one.sac")[0]
    assert shifts(measure(TRAVELTIME, *pair)) == {"XA.A..HHZ": 0.025}


def test_what_was_not_recorded_is_muted_and_reported():
    predicted = recording("SY.A..HXZ", 1.02)
    predicted.data += recording("...", 3.0).data
    observed = recording("XA.A..HHZ", 1.0, first=0.2, seconds=1.8)
    with pytest.warns(DataWarning, match="covers only 0.2 to 1.996 s"):
        result = measure(L2, predicted, observed)
    assert result.value == pytest.approx(measure(L2, predicted, observed, windows=(0.3, 1.9)).value)
    assert not result.adjoint_source.data[500:].any()


@pytest.mark.parametrize(
    "misfit",
    [
        TRAVELTIME.bandpassed(2, 9),
        L2.bandpassed(2, 9).normalized(),
        sm.WeightedSum([(1, L2.bandpassed(1, 4)), (2, sm.Awi().bandpassed(3, 9))]),
    ],
)
def test_an_offset_and_a_trend_do_not_get_through_a_bandpass(misfit):
    pair = [recording("SY.A..HXZ", 2.02), recording("XA.A..HHZ", dt=0.005, first=-0.1, seconds=4.2)]
    expected = measure(misfit, *pair).value
    for trace, offset in zip(pair, (-3, 500), strict=True):
        trace.data += offset * (1 + trace.times())
    assert measure(misfit, *pair).value == pytest.approx(expected, rel=1e-3)


def three_components(prefix, radial, transverse, baz, letters="NE", azimuths=(0, 90)):
    """Wavelets that arrive at these times on R and on T, as a sensor at `azimuths` records them."""
    r, t = (recording("...", arrival).data for arrival in (radial, transverse))
    stream = recordings({prefix + letter: 2.0 for letter in letters + "Z"})
    for trace, azimuth in zip(stream, azimuths, strict=False):
        angle = np.radians(azimuth - baz)
        trace.data, trace.stats.azimuth = -np.cos(angle) * r - np.sin(angle) * t, azimuth
    return stream


@pytest.mark.parametrize(
    ("letters", "azimuths"), [("NE", (0, 90)), ("12", (75, 345)), ("RT", (220, 310))]
)
def test_horizontals_are_measured_as_radial_and_transverse(letters, azimuths):
    predicted = three_components("SY.A..HX", 1.52, 2.57, 40)
    observed = three_components("XA.A..HH", 1.5, 2.5, 40, letters, azimuths)
    by_obspy = predicted.copy().rotate("NE->RT", back_azimuth=40).select(component="T")[0]
    assert_allclose(by_obspy.data, recording("...", 2.57).data, atol=1e-12)
    result = measure(TRAVELTIME, predicted, observed, rotate={"A": 40.0})
    assert shifts(result) == {"SY.A..HXR": 0.02, "SY.A..HXT": 0.07, "SY.A..HXZ": 0.0}
    assert [trace.id for trace in result.adjoint_source] == [trace.id for trace in predicted]
    with pytest.raises(ValueError, match="no back azimuth"):
        measure(TRAVELTIME, predicted, observed, rotate=True)


def test_the_source_is_the_derivative_through_every_step():
    rng = np.random.default_rng(0)
    predicted = three_components("SY.A..HX", 1.52, 2.57, 40)
    observed = three_components("XA.A..HH", 1.5, 2.5, 40).trim(START + 0.3).interpolate(300)
    for trace in predicted:
        trace.data += 0.1 * rng.standard_normal(1000) + trace.times()
        trace.stats.back_azimuth = 40
    misfit = sm.WeightedSum([(1, L2.bandpassed(1, 9)), (0.01, L2)])
    direction = rng.standard_normal((3, 1000))

    def moved(step):
        stream = predicted.copy()
        for trace, change in zip(stream, direction, strict=True):
            trace.data += step * change
        with pytest.warns(DataWarning, match="covers only"):
            return measure(misfit, stream, observed, rotate=True, weights={"SY.A..HXT": 3})

    slope = DT * np.sum(direction * [trace.data for trace in moved(0).adjoint_source])
    assert slope == pytest.approx((moved(1e-3).value - moved(-1e-3).value) / 2e-3, rel=1e-7)


def spoiled(how):
    observed = recording("XA.A..HHZ", gain=-1 if how == "flipped" else 1)
    if how in ("stuck", "zeros"):
        observed.data[:] = 812 if how == "stuck" else 0
    observed.data[510:530] = {"filled": 0, "nan": np.nan}.get(how, observed.data[510:530])
    return Stream([observed]).cutout(START + 2, START + 2.1) if how == "gap" else Stream([observed])


@pytest.mark.parametrize(
    ("how", "reason", "is_skipped"),
    [
        ("stuck", "stuck at 812", True),
        ("zeros", "all zeros", False),
        ("flipped", "polarity", False),
        ("filled", "flat from 2.04 to 2.116 s", False),
    ],
)
def test_a_faulty_channel_is_never_measured_silently(how, reason, is_skipped):
    with pytest.warns(DataWarning, match=reason):
        result = measure(L2.bandpassed(2, 9), recordings({"SY.A..HXZ": 2.01}), spoiled(how))
    assert (result.suspect, bool(result.skipped)) == (["SY.A..HXZ"], is_skipped)


@pytest.mark.parametrize("how", ["gap", "nan"])
def test_a_gap_matters_where_it_is_measured(how):
    predicted = recordings({"SY.A..HXZ": 2.01})
    assert "from 2.0" in measure(L2, predicted, spoiled(how), skip_unfit=True).reasons["SY.A..HXZ"]
    with pytest.warns(DataWarning, match="outside the windows"):
        assert not measure(L2, predicted, spoiled(how), windows=(1.0, 1.95)).skipped


def test_pieces_that_meet_are_one_trace():
    predicted, whole = recordings({"SY.A..HXZ": 2.01}), recording("XA.A..HHZ")
    pieces = Stream([whole.slice(START + 2), whole.slice(None, START + 2.5), whole.copy()])
    assert measure(L2, predicted, pieces).value == measure(L2, predicted, Stream([whole])).value


def test_windows_keep_nanoseconds_and_may_be_arrays():
    pair = [
        recording("XA.A..GHZ", at, dt=2e-8, seconds=4e-5, frequency=1e6) for at in (13.1e-6, 13e-6)
    ]
    expected = pytest.approx(measure(L2, *pair, windows=(12.6e-6, 14.4e-6)).value, rel=1e-9, abs=0)
    moments = START.ns + np.array([12_600, 14_400])
    for windows in (
        [UTCDateTime(ns=int(ns)) for ns in moments],
        moments.astype("datetime64[ns]"),
        {"XA.A..GHZ": np.array([[12.6e-6, 14.4e-6]])},
    ):
        assert measure(L2, *pair, windows=windows).value == expected


def test_a_misfits_own_window_that_cannot_be_meant_is_reported():
    pair = recording("SY.A..HXZ", 2.01), recording("XA.A..HHZ")
    with pytest.warns(DataWarning, match="window from 1000.0 to 3000.0 s misses"):
        assert measure(L2.windowed((1000, 3000)).bandpassed(2, 9), *pair).skipped
    with pytest.raises(TypeError, match="date"):
        L2.windowed((START + 1, START + 3))


def test_a_piece_between_the_samples_of_another_keeps_its_own_times():
    pieces = Stream(
        [recording("XA.A..HHZ", seconds=0.5), recording("XA.A..HHZ", first=0.5015, seconds=3.6)]
    )
    assert shifts(measure(TRAVELTIME, recordings({"SY.A..HXZ": 2.02}), pieces)) == {
        "SY.A..HXZ": 0.02
    }


def test_rotation_hides_no_fault():
    predicted, observed = (
        three_components(code, 1.5, 2.5, 45) for code in ("SY.A..HX", "XA.A..HH")
    )
    observed[0].data *= -1
    with pytest.warns(DataWarning, match=r"XA\.A\.\.HHN looks flipped"):
        measure(L2, predicted, observed, rotate={"A": 45})
    with pytest.warns(DataWarning, match="not rotated"):
        measure(L2, predicted[1:], observed, rotate={"A": 45})
    with pytest.raises(ValueError, match="no trace as measured"):
        measure(L2, predicted, observed, rotate={"A": 45}, weights={"SY.A..HXN": 0})
