"""ObsPy's traces and streams, and SPECFEM's files."""

import numpy as np
import obspy
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from obspy import Stream, Trace, UTCDateTime
from signals import DT, gather

import seismisfit as sm
from seismisfit.obspy import measure, write_specfem

START = UTCDateTime(2020, 1, 1)
AWI = sm.Awi()


def stream(rows, ids):
    traces = [Trace(row, {"delta": DT, "starttime": START}) for row in rows]
    for trace, code in zip(traces, ids, strict=True):
        trace.id = code
    return Stream(traces)


@pytest.fixture
def streams():
    """Three pairs, in another order and with other codes on each side."""
    predicted, observed = gather((3,))
    return (
        stream(predicted, ["SY.A.S3.MXZ", "SY.A.S3.MXN", "SY.B.S3.MXZ"]),
        stream(observed[::-1], ["II.B.00.BHZ", "II.A.00.BHN", "II.A.10.BHZ"]),
    )


def test_streams_are_paired_by_station_and_component(streams):
    expected = AWI.measure(*gather((3,)), DT)
    result = measure(AWI, *streams)
    assert result.value == expected.value
    assert list(result.trace_values.values()) == expected.trace_values.tolist()
    assert list(result.trace_values) == [trace.id for trace in streams[0]]
    assert_array_equal([trace.data for trace in result.adjoint_source], expected.adjoint_source)
    assert [trace.stats for trace in result.adjoint_source] == [t.stats for t in streams[0]]


def test_the_network_tells_namesakes_apart():
    predicted, observed = gather((2,))
    ids = ["II.A..BHZ", "IU.A..BHZ"]
    result = measure(AWI, stream(predicted, ids), stream(observed[::-1], ids[::-1]))
    assert result.value == AWI.evaluate(predicted, observed, DT)


def test_two_traces_give_a_trace_and_counts_are_converted():
    result = measure(sm.LeastSquares(), Trace(np.int32([3, 1])), Trace(np.int32([1, 1])))
    assert (result.value, result.adjoint_source.data.tolist()) == (2.0, [2.0, 0.0])


@pytest.mark.parametrize(
    "windows",
    [
        (0.5, 1.5),
        [(0.5, 1.5)],
        (START + 0.5, START + 1.5),
        [[START + 0.5, 1.5]],
        sm.Window(0.5, 1.5),
    ],
)
def test_windows_are_in_seconds_or_dates_and_follow_the_filter(streams, windows):
    expected = AWI.windowed((0.5, 1.5)).bandpassed(2.0, 9.0).evaluate(*gather((3,)), DT)
    assert measure(AWI.bandpassed(2.0, 9.0), *streams, windows=windows).value == expected


def test_each_trace_can_have_its_own_windows_and_weight(streams):
    windows = {"SY.A.S3.MXZ": [(0.5, 1.0), (0.9, 1.5)], "II.B.00.BHZ": (0.4, 1.6)}
    streams[1][1].trim(START + 1)
    result = measure(AWI, *streams, windows=windows, weights={"SY.B.S3.MXZ": 2.0})
    predicted, observed = gather((3,))
    assert list(result.trace_values.values()) == [
        AWI.windowed(windows["SY.A.S3.MXZ"]).evaluate(predicted[0], observed[0], DT),
        0.0,
        2 * AWI.windowed((0.4, 1.6)).evaluate(predicted[2], observed[2], DT),
    ]
    assert result.skipped == ["SY.A.S3.MXN"]


def test_a_trace_with_no_partner_is_an_error_unless_it_may_be_skipped(streams):
    predicted, observed = streams
    with pytest.raises(ValueError, match=r"SY\.A\.S3\.MXN: observed has no trace.*skip_unpaired"):
        measure(AWI, predicted, observed.select(component="Z"))
    result = measure(AWI, predicted, observed.select(component="Z"), skip_unpaired=True)
    assert result.skipped == ["SY.A.S3.MXN"]
    assert not result.adjoint_source[1].data.any()
    with pytest.raises(ValueError, match="no station and component in common"):
        measure(AWI, predicted, Stream(), skip_unpaired=True)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda s: s.trim(START + 3, START + 9, pad=True), "MXZ: observed.*misses what is"),
        (lambda s: s.cutout(START + 0.5, START + 0.6), "2 traces of one station.*merge"),
        (lambda s: s.cutout(START + 0.5, START + 0.6).merge(), "MXZ: observed is a masked array"),
    ],
)
def test_a_gap_or_a_record_of_another_time_is_refused(streams, spoil, message):
    with pytest.raises(ValueError, match=message):
        measure(AWI, streams[0], spoil(streams[1]))


def test_a_record_shorter_than_a_predicted_sample_is_refused(streams):
    streams[1][0].stats.delta = streams[1][1].stats.delta = 1e-8
    with pytest.raises(ValueError, match="samples of 1e-08 s, which last less than one predicted"):
        measure(AWI, *streams)


def test_windows_that_cannot_be_meant_are_refused(streams):
    with pytest.raises(ValueError, match="misses the trace"):
        measure(AWI, *streams, windows=(START + 3600, START + 3601))
    with pytest.raises(ValueError, match=r"'A\.Z', which is the id of no trace"):
        measure(AWI, *streams, windows={"A.Z": (0.5, 1.5)})


def test_the_field_pair_is_measured_on_the_synthetics_times(data):
    predicted = obspy.read(data / "abkt_synthetic.sac")
    observed = obspy.read(data / "abkt_observed.sac")
    for both in (predicted, observed):
        both.detrend().taper(0.05)
        both.filter("bandpass", freqmin=1 / 150, freqmax=1 / 50, zerophase=True)
    shift = np.sqrt(
        2 * measure(sm.Traveltime(), predicted, observed, windows=(1300, 5396, 205)).value
    )
    # These were cut from the same stretch of the files.
    prepared = np.load(data / "abkt_predicted.npy"), np.load(data / "abkt_observed.npy")
    # Well under the half sample by which the two files are apart.
    assert shift == pytest.approx(abs(sm.Traveltime().shift(*prepared, 1.0)), abs=0.2)


def test_specfem_gets_forward_time_and_all_three_components(streams, tmp_path):
    source = measure(AWI, *streams).adjoint_source
    written = write_specfem(source, tmp_path / "SEM", time_offset=-1.2)
    names = [f"SY.{station}.MX{component}.adj" for station in "AB" for component in "ENZ"]
    assert [path.name for path in written] == names
    assert sorted((tmp_path / "SEM").iterdir()) == written

    times, values = np.loadtxt(tmp_path / "SEM" / "SY.A.MXN.adj").T
    assert_allclose(times, -1.2 + DT * np.arange(512), atol=1e-15)
    assert_array_equal(values, source[1].data)
    assert_array_equal(np.loadtxt(tmp_path / "SEM" / "SY.B.MXE.adj").T, [times, 0 * times])


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("SY.B..MXT", "rotate"),
        ("SY.A.00.MXZ", "two traces"),
        (".B..MXZ", "needs a network"),
        ("SY.B/C..MXZ", "needs a network"),
    ],
)
def test_nothing_is_written_if_any_trace_is_unfit(streams, tmp_path, code, message):
    streams[0][2].id = code
    with pytest.raises(ValueError, match=message):
        write_specfem(streams[0], tmp_path, time_offset=0.0)
    assert not list(tmp_path.iterdir())


def test_each_term_of_a_sum_is_filtered_before_it_is_windowed(streams):
    bands = [sm.LeastSquares().bandpassed(2, 4), AWI.bandpassed(4, 9)]
    apart = sum(measure(band, *streams, windows=(0.5, 1.5)).value for band in bands)
    together = measure(sm.WeightedSum((1, band) for band in bands), *streams, windows=(0.5, 1.5))
    assert together.value == pytest.approx(apart, rel=1e-12)


def test_weights_go_by_id_and_not_by_position(streams):
    with pytest.raises(TypeError, match="trace ids"):
        measure(AWI, *streams, weights=[0.0, 2.0, 1.0])
