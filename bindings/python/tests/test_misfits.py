"""The classes that are made from the catalogue, the wrappers, and the diagnostics."""

import doctest
import functools
import inspect
import re
import subprocess
import sys

import numpy as np
import pytest
import write_stub
from numpy.testing import assert_allclose, assert_array_equal
from signals import DT, MISFITS, NAMES, gather, ricker

import seismisfit as sm


@pytest.mark.parametrize("misfit", MISFITS, ids=NAMES)
def test_the_three_calls_agree(misfit):
    predicted, observed = gather((2,), np.float32)
    result = misfit.measure(predicted, observed, DT)
    assert result.value > 0
    assert misfit.evaluate(predicted, observed, DT) == pytest.approx(result.value, rel=1e-6)
    assert_array_equal(misfit.adjoint_source(predicted, observed, DT), result.adjoint_source)


@pytest.mark.parametrize("misfit", MISFITS, ids=NAMES)
def test_a_misfit_is_a_value(misfit):
    twin = eval(repr(misfit), vars(sm))
    assert twin == misfit == misfit.replace()
    assert hash(twin) == hash(misfit)
    assert MISFITS.count(misfit) == 1
    with pytest.raises(AttributeError):
        misfit.typo = 1


@pytest.mark.parametrize("kind", sm.catalog().values())
def test_every_option_is_documented(kind):
    assert kind.__name__ in sm.__all__
    assert len(kind.__doc__) > 20
    for name in inspect.signature(kind).parameters:
        assert f"\n{name} : " in kind.__doc__


@pytest.mark.parametrize("kind", sm.catalog().values())
def test_help_has_the_formula_and_the_reference_and_no_rust(kind):
    assert re.search(r"\n    .*[=¼]", kind.__doc__.split("Parameters")[0])
    assert "https://doi.org/" in kind.__doc__
    assert not re.search(r"```|::|\]\(|\[`", kind.__doc__)


def test_help_has_the_warnings_and_offers_only_what_is_taken():
    assert "false minimum" in sm.Lawi.__doc__
    assert '"abs"' in sm.Rgls.__doc__
    assert "abs" not in sm.Warping.__doc__


def test_the_stub_is_current():
    assert write_stub.STUB.read_text("utf-8") == write_stub.text(), "run tools/write_stub.py"


def test_options_are_read_only_attributes():
    lawi = sm.Lawi(np.float32(0.25), regularization="delta", max_frequency=20, hop=None)
    assert (lawi.sigma, lawi.regularization, lawi.water_level) == (0.25, "delta", 0.01)
    assert lawi.hop is None
    assert repr(lawi.replace(max_frequency=None)) == "Lawi(sigma=0.25, regularization='delta')"
    with pytest.raises(AttributeError):
        lawi.sigma = 1.0


def test_an_option_does_not_hide_a_method():
    misfit = sm.PenalizedCorrelation(normalized=np.True_)
    assert misfit.options["normalized"] is True
    assert misfit.normalized().misfit == misfit


@pytest.mark.parametrize(
    ("make", "error", "message"),
    [
        (lambda: sm.Lawi(), TypeError, "missing.*sigma"),
        (lambda: sm.Awi(waterlevel=1), TypeError, "water_level=0.01.*unexpected.*waterlevel"),
        (lambda: sm.Lawi(None), ValueError, "sigma: lawi needs this option"),
        (lambda: sm.Lawi(np.nan), ValueError, "sigma is NaN"),
        (lambda: sm.Lawi("0.2"), ValueError, "sigma: must be a number"),
        (lambda: sm.Lawi([0.2]), ValueError, r"sigma: \[0.2\] is not a number"),
        (lambda: sm.Awi(regularization="Delta"), ValueError, "one of zero, delta"),
        (lambda: sm.Awi(amplitude_factor=1), ValueError, "true or false"),
        (lambda: sm.Awi().bandpassed(8, 3), ValueError, "high is 3.*above low"),
        (lambda: sm.Awi().windowed((2, 1)), ValueError, "end is 1.*after start"),
        (lambda: sm.WeightedSum([(-1, sm.Awi())]), ValueError, "weight is -1"),
        (lambda: sm.Normalized(sm.Awi), TypeError, "expected a misfit"),
        (lambda: sm.Awi().evaluate(*gather(), None), TypeError, "dt must be a real number"),
        (lambda: sm.Awi().filter(*gather(), "4"), TypeError, "dt must be a real number"),
        (lambda: sm.Awi().evaluate(*gather(), np.timedelta64(4, "ms")), TypeError, "dt.*seconds"),
        (lambda: sm.Awi().evaluate(*gather(), DT, threads=1.5), TypeError, "threads.*whole"),
        (lambda: sm.Awi().windowed(np.array([1, 2], "M8[D]")), TypeError, "start.*date"),
        (lambda: sm.OffsetMute(0.1, 1500).after([0], 9, None), TypeError, "dt must be"),
        (lambda: sm.Misfit(), TypeError, "base class"),
        (lambda: sm.Lawi(250).evaluate(*gather(), DT), ValueError, "in seconds"),
        (lambda: sm.Awi().filter(*gather((2,)), DT), ValueError, "must be one trace"),
    ],
)
def test_bad_settings_are_named(make, error, message):
    with pytest.raises(error, match=message):
        make()


def test_wrappers_compute_what_they_say():
    predicted, observed = gather()
    l2, residual = sm.LeastSquares(), predicted - observed
    inside = (np.arange(512) >= 200) & (np.arange(512) <= 250)
    boxcar = l2.windowed(sm.Window(0.8, 1.0, taper=0))
    assert_array_equal(boxcar.adjoint_source(predicted, observed, DT), inside * residual)
    assert l2.windowed((0.8, 1.0, 0)) == boxcar

    total = sm.WeightedSum([(2, l2), (3, boxcar)]).adjoint_source(predicted, observed, DT)
    assert_allclose(total, (2 + 3 * inside) * residual)
    assert l2.normalized().evaluate(3 * observed, observed, DT) == pytest.approx(0, abs=1e-25)

    # A tone at a corner has half its amplitude, and so a quarter of its energy.
    tone = np.sin(2 * np.pi * 8.0 * DT * np.arange(8000)) * np.hanning(8000)
    energies = [m.evaluate(tone, 0 * tone, DT) for m in (l2.bandpassed(high=8.0), l2)]
    assert energies[0] == pytest.approx(energies[1] / 4, rel=1e-3)


def test_diagnostics_show_the_shift():
    pair = ricker(2.25, 1024), ricker(1.75, 1024), DT
    assert sm.Traveltime().shift(*pair) == pytest.approx(0.5, abs=1e-6)
    whole = [m.filter(*pair) for m in (sm.Awi(), sm.PenalizedDeconvolution())]
    for found in [*whole, sm.PenalizedCorrelation().correlation(*pair)]:
        assert found.lags[found.values.argmax()] == pytest.approx(0.5, abs=np.diff(found.lags)[0])

    sigma = sm.Lawi.recommended_sigma(peak_frequency=5.0, shift=0.5)
    assert sigma == pytest.approx((2 * 6**0.5 / (np.pi * 5.0) + 0.5) / 4)
    local = sm.Lawi(sigma).filter(*pair)
    assert local.values.shape == (len(local.times), len(local.lags))
    assert local.shifts.shape == local.times.shape
    assert local.shifts.max() == pytest.approx(0.46, abs=0.02)


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("least_squares", {}, 0.05984134206),
        ("penalized_correlation", {"penalty": "squared", "normalized": True}, 0.1271711682),
        ("awi", {"max_frequency": 20, "regularization": "delta"}, 0.1754455769),
    ],
)
def test_options_of_every_kind_reach_the_reference_values(name, options, expected):
    value = sm.catalog()[name](**options).evaluate(ricker(2.25, 1024), ricker(1.75, 1024), DT)
    assert value == pytest.approx(expected, rel=0.01)


def test_the_package_imports_nothing_but_numpy():
    script = (
        "import sys, numpy; before = set(sys.modules); import seismisfit;"
        "print(*{name.split('.')[0] for name in set(sys.modules) - before})"
    )
    imported = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert set(imported) - sys.stdlib_module_names - {"numpy"} == {"seismisfit"}


def test_the_docstring_runs():
    result = doctest.testmod(sm)
    assert result.attempted
    assert not result.failed


@pytest.mark.parametrize(
    ("wrap", "message"),
    [(sm.Normalized, "depth"), (lambda m: sm.WeightedSum([(1, m), (1, m)]), "windows and terms")],
)
def test_endless_nesting_is_refused(wrap, message):
    with pytest.raises(ValueError, match=message):
        functools.reduce(lambda misfit, _: wrap(misfit), range(100_000), sm.LeastSquares())


def test_none_puts_any_option_back_to_its_default():
    assert sm.OffsetMute(0, 1, taper=0.1).replace(taper=None) == sm.OffsetMute(0, 1)
    assert sm.Window(0, 1, 0.2).replace(taper=None) == sm.Window(0, 1)
    assert sm.Awi().bandpassed(1, order=2).replace(order=None) == sm.Awi().bandpassed(1)
    assert sm.Awi(water_level=0.5).replace(water_level=None) == sm.Awi()


def test_picks_and_weights_may_be_a_tables_text():
    assert sm.OffsetMute(picks=[("0", "0.5"), ("9", "1")]) == sm.OffsetMute(
        picks=[(0, 0.5), (9, 1)]
    )
    assert sm.WeightedSum([("0.5", sm.Awi())]) == sm.WeightedSum([(0.5, sm.Awi())])
    with pytest.raises(ValueError, match="a weight must be a real number, not 'half'"):
        sm.WeightedSum([("half", sm.Awi())])
