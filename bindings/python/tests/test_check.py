"""The gradient checker."""

import numpy as np
import pytest
from signals import DT, gather, wrapped_misfits

import seismisfit as sm


@pytest.mark.parametrize("misfit", [sm.Lawi(0.2), *wrapped_misfits()], ids=lambda m: m.name)
def test_misfits_pass(misfit):
    report = sm.check_gradient(misfit, *gather(), DT)
    assert report.passed, report
    assert report.diagnosis == "correct"
    assert report.error <= report.tolerance == 1e-6
    assert len(report.steps) == len(report.errors) > 2


def test_single_precision_has_its_own_tolerance():
    report = sm.check_gradient(sm.LeastSquares(), *gather(dtype=np.float32), DT)
    assert (report.passed, report.tolerance) == (True, 2e-3)
    assert not sm.check_gradient(sm.Awi(), *gather(dtype=np.float32), DT, tolerance=1e-12)


@pytest.mark.parametrize(
    ("spoil", "diagnosis"),
    [
        (lambda source: source, "correct"),
        (lambda source: -source, "wrong_sign"),
        (lambda source: source[::-1], "time_reversed"),
        (lambda source: 2 * source, "constant_factor"),
    ],
)
def test_a_function_is_diagnosed(spoil, diagnosis):
    def quartic(predicted, observed, dt):
        residual = predicted - observed
        return np.sum(residual**4) * dt, spoil(4 * residual**3)

    report = sm.check_gradient(quartic, *gather(), DT)
    assert report.diagnosis == diagnosis
    assert bool(report) == report.passed == (diagnosis == "correct")
    assert "step" in str(report)


def test_a_function_may_take_a_gather_and_overwrite_it():
    def in_place(predicted, observed, dt):
        predicted -= observed
        observed[:] = 0
        return 0.5 * np.sum(predicted**2) * dt, predicted

    predicted, observed = gather((3,))
    assert sm.check_gradient(in_place, predicted.T, observed.T, DT).diagnosis == "correct"
    assert np.array_equal((predicted, observed), gather((3,)))


def test_a_functions_exception_comes_through():
    calls = iter(range(5))
    with pytest.raises(StopIteration):
        sm.check_gradient(lambda p, d, dt: (next(calls), p), *gather(), DT)


@pytest.mark.parametrize(
    ("function", "error", "message"),
    [
        (lambda p, d, dt: 1.0, TypeError, r"must return \(value, adjoint_source\)"),
        (lambda p, d, dt: (1.0, p[1:]), ValueError, r"\(511,\).*\(512,\)"),
        (lambda p, d, dt: (np.nan, p), ValueError, "the value is NaN"),
        (sm.Awi, TypeError, "expected a misfit"),
    ],
)
def test_a_malformed_function_is_named(function, error, message):
    with pytest.raises(error, match=message):
        sm.check_gradient(function, *gather(), DT)


def test_a_skipped_pair_does_not_pass():
    report = sm.check_gradient(sm.Awi(), [1.0, 2.0], [0.0, 0.0], DT)
    assert (report.passed, report.status, report.step) == (False, "skipped", None)
