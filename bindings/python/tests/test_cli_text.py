"""Text that is unusual but plain gives the clean result, and text that is not is refused."""

from pathlib import Path

import numpy as np
import pytest
from command import run  # noqa: F401
from gathers import shot
from streams import recording

from seismisfit._series import read_series
from seismisfit.obspy import write_specfem

OBSERVED, PREDICTED = (shot(1, first=first)[0].astype(float) + 1e-9 for first in (0.1, 0.104))
LAG = pytest.approx(0.5 * 0.004**2, rel=1e-3)


def write(heading, form, path="obs/a.csv"):
    lines = [form(at, value) for at, value in enumerate(OBSERVED)]
    Path(path).write_text("\n".join([heading] * bool(heading) + lines) + "\n", "utf-8")
    np.savetxt("syn/a.txt", np.c_[0.002 * np.arange(200), PREDICTED])


@pytest.mark.parametrize(
    ("heading", "form", "flags"),
    [
        ("", lambda _, x: f"{x:.6f}".replace(".", ","), "--dt 0.002"),
        ("Wert", lambda _, x: f'"{x:.4E}"'.replace(".", ","), "--dt 0.002"),
        ("", lambda _, x: f"{x}\n", "--dt 0.002"),
        ("", lambda at, x: f"{at + 1},{round(1e6 * x)}", "--dt 0.002"),
        ("", lambda at, x: f"{at:e} {x}", "--dt 0.002"),
        ("Sample No.;u", lambda at, x: f"{at};{x}", "--dt 0.002"),
        (",0", lambda at, x: f"{at},{x}", "--dt 0.002"),
        (",time,u", lambda at, x: f"{at},{at * 0.002},{x}", ""),
        ("u,time [ms],note", lambda at, x: f"{x},{2 * at},{'ok' * (at % 2)}", ""),
        ("Time (ms),u", lambda at, x: f"{2 * at},{x}", ""),
        ("# t_µs u", lambda at, x: f"{2000 * at} {x}", ""),
    ],
)
def test_columns_of_other_kinds_are_understood(run, heading, form, flags):
    write(heading, form)
    assert run(f"obs syn {flags}") == LAG


@pytest.mark.parametrize(
    ("heading", "form", "flags", "message"),
    [
        ("", lambda at, x: '""' if at == 7 else f"{x}", "--dt 0.002", "line 8: it is no number"),
        ("u", lambda at, x: "" if at == 7 else f"{x}", "--dt 0.002", "line 9: it is no number"),
        ("", lambda _, x: f"{round(1e5 * x):,}", "--dt 0.002", "decimals or thousands"),
        ("u", lambda at, x: f"{'about ' * (at == 0)}{x:.3f}", "--dt 0.002", "line 2: it is no"),
        ("t;u", lambda at, x: f"{at / 500};{round(2e3 * x):,}", "", "decimals or thousands"),
        ("sample,u", lambda at, x: f"{at},{x}", "", "give its sampling interval with --dt"),
    ],
)
def test_what_could_be_misread_is_refused(run, heading, form, flags, message):
    write(heading, form)
    assert message in run(f"obs syn {flags}")


@pytest.mark.parametrize("form", ["{:.7E}", "{!r}"])
def test_a_file_cut_at_any_byte_of_its_last_line_is_refused_or_harmless(run, form):
    write("", lambda at, x: f"{at * 0.002} {form.format(float(x) * 1.23456e-6)}")
    whole, flags = Path("obs/a.csv").read_bytes(), "obs syn --misfit least_squares --normalize"
    expected = run(flags)
    for lost in range(1, 14):
        Path("obs/a.csv").write_bytes(whole[:-lost])
        found = run(flags)
        assert "a.csv" in found if isinstance(found, str) else found == pytest.approx(expected)


def test_a_synthetic_that_is_shorter_than_its_fellows_is_refused(run):
    for name in ("obs/A.A.BXX.semd", "obs/A.A.BXZ.semd", "syn/A.A.BXX.semd", "syn/A.A.BXZ.semd"):
        rows = np.c_[0.002 * np.arange(200), OBSERVED]
        np.savetxt(name, rows[:199] if name == "syn/A.A.BXZ.semd" else rows)
    assert "A.A.BXZ.semd has 199 samples, and syn/A.A.BXX.semd has 200" in run()


def test_miniseed_may_have_an_empty_record_but_not_half_a_one(run):
    recording("XA.A..CXZ", 2.02).write("syn/a.mseed", "MSEED")
    recording("XA.A..HHZ").write("obs/a.mseed", "MSEED", reclen=512, byteorder=">")
    whole = Path("obs/a.mseed").read_bytes()
    Path("obs/a.mseed").write_bytes(whole[:30] + bytes(2) + whole[32:512] + whole)
    Path("obs/b.mseed").write_bytes(whole[:30] + bytes(2) + whole[32:512])
    assert run() == pytest.approx(0.5 * 0.02**2)
    recording("XA.B..HHZ", seconds=0.05).write("short", "MSEED", reclen=256)
    Path("obs/a.mseed").write_bytes(whole + Path("short").read_bytes())
    assert run() == pytest.approx(0.5 * 0.02**2)
    for lost in (100, 256, 400):
        Path("obs/a.mseed").write_bytes(whole[:-lost])
        assert "a.mseed: cannot be read" in run()


def test_text_keeps_every_bit_both_ways(tmp_path):
    values = np.random.default_rng(0).integers(0, 2**64, 2000, np.uint64).view(float)
    values = np.r_[values[np.isfinite(values)], 0.0, 1.0, 5e-324]
    trace = recording("XA.A..BXY")
    trace.data = values
    (path,) = write_specfem(trace, tmp_path, solver="2d", time_offset=-1.2)
    assert np.array_equal(np.loadtxt(path)[:, 1], values)
    found = read_series(path)
    assert (found.values.tobytes(), found.first, found.dt) == (values.tobytes(), -1.2, 0.004)
