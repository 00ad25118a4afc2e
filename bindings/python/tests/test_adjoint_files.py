"""Adjoint files, read back by the solver's rules."""

import os

import numpy as np
import pyasdf
import pytest
from numpy.testing import assert_allclose
from obspy import Stream, Trace
from signals import DT
from streams import recording, recordings, wavelet

import seismisfit as sm
from seismisfit.obspy import measure, write_specfem


def as_solver_reads(folder, name, steps):
    """It ignores the times, and needs a row for each step."""
    rows = np.loadtxt(folder / f"{name}.adj")
    assert rows.shape == (steps, 2)
    return rows[:, 1]


@pytest.mark.parametrize(
    ("channels", "keywords", "loud", "silent"),
    [
        ("BXZ", {"solver": "2d"}, "BXZ", "BXX"),
        ("BXY", {"solver": "2d"}, "BXY", ""),
        ("PRE", {}, "PRE", ""),
        ("POT", {}, "POT", ""),
        ("HDH HHZ", {"solver": "2d"}, "BXZ PRE", "BXX"),
        ("CXY", {"solver": "3d"}, "CXY", "CXX CXZ"),
        ("CXP", {"solver": "3d"}, "CXX", "CXY CXZ"),
        ("CXP", {"solver": "3d", "components": "ENZ"}, "CXE", "CXN CXZ"),
        ("HHZ", {"solver": "globe"}, "CXZ", "CXE CXN"),
        ("HXN", {"solver": "globe", "dt": DT / 4}, "FXN", "FXE FXZ"),
    ],
)
def test_each_solver_gets_its_names_and_its_zeros(channels, keywords, loud, silent, tmp_path):
    source = recordings({f"XA.A..{channel}": 2.0 for channel in channels.split()})
    files = write_specfem(source, tmp_path, **keywords)
    found = {path.name.split(".")[2]: np.loadtxt(path)[:, 1].any() for path in files}
    assert found == dict.fromkeys(loud.split(), True) | dict.fromkeys(silent.split(), False)
    assert sorted(tmp_path.iterdir()) == sorted(files)


def test_2d_gets_every_receiver_and_3d_a_list_of_those_with_a_source(tmp_path):
    stations = tmp_path / "STATIONS"
    stations.write_bytes(b"\xef\xbb\xbfA XA 1.5 2 0 0\r\n\r\nB\tXA 3 4 0 0\r\nC XA 5 6 0 0\r\n")
    source = Stream([recording("XA.B..BXZ"), recording("XA.A..BXZ", gain=0)])
    assert len(write_specfem(source, tmp_path / "2d", solver="2d", stations=stations)) == 6
    assert not as_solver_reads(tmp_path / "2d", "XA.C.BXX", 1000).any()
    write_specfem(source, tmp_path / "3d", solver="3d", stations=stations)
    assert (tmp_path / "3d" / "STATIONS_ADJOINT").read_text() == "B XA 3 4 0 0\n"
    with pytest.raises(ValueError, match=r"lacks XA\.D"):
        write_specfem(recording("XA.D..BXZ"), tmp_path / "none", stations=stations)
    assert not (tmp_path / "none").exists()


@pytest.mark.parametrize("every", [1, 5])
@pytest.mark.parametrize(
    ("quantity", "order"), [("displacement", 0), ("velocity", 1), ("acceleration", 2)]
)
def test_the_file_is_the_transpose_of_what_the_solver_did(quantity, order, every, tmp_path):
    dt, steps = DT / every, 1000 * every
    change = wavelet(dt * np.arange(-1, steps + 1), 2.05, frequency=7)
    differences = [change[1:-1], (change[2:] - change[:-2]) / (2 * dt), np.diff(change, 2) / dt**2]
    source = recording("XA.A..BXZ")
    write_specfem(source, tmp_path, solver="2d", quantity=quantity, dt=dt, steps=steps)
    written = as_solver_reads(tmp_path, "XA.A.BXZ", steps)
    expected = DT * source.data @ differences[order][::every]
    assert dt * written @ change[1:-1] == pytest.approx(expected, rel=1e-4 if every > 1 else 1e-10)


def test_a_pressure_source_gives_the_gradient_on_an_acoustic_solver(tmp_path):
    """The solver steps a potential χ, and records the pressure −∂²χ/∂t²."""
    steps, dt, cells = 700, 0.002, 120
    force, bump = (
        wavelet(dt * np.arange(steps), 0.25),
        np.exp(-(((np.arange(cells) - 55) / 6) ** 2)),
    )

    def simulate(inertia, force, at):
        field = np.zeros((steps + 2, cells))
        for n in range(steps):
            push = np.diff(field[n + 1], 2, prepend=0, append=0) / 20.0**2
            push[at] += force[n]
            field[n + 2] = 2 * field[n + 1] - field[n] + dt**2 * push / inertia
        return field[1:-1], np.diff(field, 2, axis=0) / dt**2

    def pressure(inertia):
        samples = -simulate(inertia, force, 40)[1][:, 70]
        return Trace(samples, {"network": "XA", "station": "A", "channel": "PRE", "delta": dt})

    def measured(inertia):
        return measure(sm.LeastSquares(), pressure(inertia), observed, windows=(0.1, 1.2))

    inertia, observed = np.full(cells, 2000.0**-2), pressure(np.full(cells, 2050.0**-2))
    write_specfem(measured(inertia).adjoint_source, tmp_path)
    adjoint = simulate(inertia, as_solver_reads(tmp_path, "XA.A.PRE", steps)[::-1], 70)[0][::-1]
    gradient = -dt * (adjoint * simulate(inertia, force, 40)[1]).sum(axis=0)
    change = 1e-4 * inertia * bump
    expected = (measured(inertia + change).value - measured(inertia - change).value) / 2
    assert gradient @ change == pytest.approx(expected, rel=1e-5)


def test_radial_and_transverse_go_back_to_north_and_east(tmp_path):
    predicted = recordings({"SY.A..MXN": 2.02, "SY.A..MXE": 1.5})
    observed = recordings({"XA.A..BHN": 2.0, "XA.A..BHE": 1.55})
    expected = measure(sm.LeastSquares(), predicted, observed).adjoint_source
    for stream in (predicted, observed):
        for trace in stream:
            trace.stats.back_azimuth = 123.0
        stream.rotate("NE->RT")
    write_specfem(measure(sm.LeastSquares(), predicted, observed).adjoint_source, tmp_path)
    for trace in expected:
        found = as_solver_reads(tmp_path, f"SY.A.{trace.stats.channel}", 1000)
        assert_allclose(found, trace.data, atol=1e-12)


@pytest.mark.parametrize(
    ("solver", "names"),
    [
        ("2d", ["Uz_file_single.su.adj", "Ux_file_single.su.adj"]),
        ("3d", ["0_dz_SU.adj", "0_dx_SU.adj", "0_dy_SU.adj"]),
    ],
)
def test_seismic_unix_files_hold_the_traces_in_order(solver, names, tmp_path):
    source = Stream([recording("...BXZ", arrival) for arrival in (1.0, 3.0)])
    files = write_specfem(source, tmp_path, solver=solver, format="su")
    assert [path.name for path in files] == names
    records = [np.fromfile(path, np.float32).reshape(2, 60 + 1000) for path in files]
    assert_allclose(records[0][:, 60:], [trace.data for trace in source], atol=1e-7)
    assert records[0].view(np.int16)[1, 57:59].tolist() == [1000, 4000]
    assert not records[1][:, 60:].any()


def test_asdf_has_one_array_for_each_channel(tmp_path):
    source = recording("XA.A..MXZ")
    (path,) = write_specfem(source, tmp_path, solver="globe", format="asdf")
    with pyasdf.ASDFDataSet(str(path), mode="r") as data:
        sources = data.auxiliary_data.AdjointSources
        assert (path.name, sources.list()) == ("adjoint.h5", ["XA_A_MXE", "XA_A_MXN", "XA_A_MXZ"])
        assert_allclose(sources["XA_A_MXZ"].data[:], source.data, atol=1e-7)


@pytest.mark.parametrize("moves", range(5))
def test_an_interrupt_at_any_move_leaves_the_earlier_files(moves, tmp_path, monkeypatch):
    write_specfem(recording("XA.A..BXZ", 1.0), tmp_path, components="EZ")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    replace, count = os.replace, iter(range(99))

    def interrupted(source, target):
        replace(source, target)
        if next(count) == moves:
            raise KeyboardInterrupt

    monkeypatch.setattr(os, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        write_specfem(recording("XA.A..BXZ", 2.0), tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"dt": 2 * DT}, "over the trace's"),
        ({"dt": DT / 2, "steps": 1000}, "cannot have come from 1000 steps"),
        ({"quantity": "speed"}, "one of displacement"),
        ({"solver": "1d"}, "one of 2d"),
        ({"format": "su"}, "2d or 3d"),
    ],
)
def test_settings_that_cannot_be_meant_are_refused(keywords, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        write_specfem(recording("XA.A..BXZ"), tmp_path, **keywords)
