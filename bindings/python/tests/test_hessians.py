"""Hessian products of NumPy arrays."""

from pathlib import Path

import deepwave_newton
import hessians
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from signals import DT, MISFITS, NAMES, gather

import seismisfit as sm

NOISE = np.random.default_rng(0).standard_normal((3, 3, 512))
PREDICTED, OBSERVED = gather((3,)) + 0.02 * NOISE[:2]
DIRECTION = NOISE[2]


def slopes(misfit, predicted, observed, direction, step=1e-6, **keywords):
    ahead, behind = (
        misfit.adjoint_source(predicted + it * direction, observed, DT, **keywords)
        for it in (step, -step)
    )
    return (ahead - behind) / (2 * step)


def assert_near(found, expected, tolerance=1e-5):
    assert_allclose(found, expected, atol=tolerance * np.abs(expected).max())


class Quartic(sm.Misfit):
    def compute(self, predicted, observed, dt):
        residual = predicted - observed
        return (residual**2 / 2 + residual**4).sum() * dt, residual + 4 * residual**3


class Neighbours(sm.Misfit):
    def compute_coupled(self, predicted, observed, dt, shot):
        gaps = np.diff(predicted - observed, axis=0) / np.diff(shot.offsets)[:, None]
        pull = (shot.weights[1:] / np.diff(shot.offsets))[:, None] * np.sinh(gaps)
        values = np.append(0.0, dt * (np.cosh(gaps) - 1).sum(axis=1))
        return values, -np.diff(pull, axis=0, prepend=0, append=0)


@pytest.mark.parametrize("misfit", [Quartic(), Neighbours(), sm.Awi().through(sm.Resample(0.008))])
def test_the_keywords_are_those_of_measure(misfit):
    keywords = {"axis": 0, "window": np.linspace(0.5, 1, 512)[:, None], "weights": [1, 0.5, 2]}
    keywords |= {"offsets": [0.0, 1.0, 3.0], "threads": 2}
    arrays = PREDICTED.T, OBSERVED.T, DIRECTION.T
    for each in (misfit, misfit.normalized().bandpassed(high=30.0)):
        assert_near(
            each.hessian_product(*arrays, DT, **keywords), slopes(each, *arrays, **keywords)
        )


@pytest.mark.parametrize("misfit", MISFITS, ids=NAMES)
def test_the_product_has_the_type_of_the_data_and_the_accuracy_of_float64(misfit):
    arrays = np.float32([PREDICTED, OBSERVED, DIRECTION])[..., 128:384]
    if not misfit.is_exact_gradient:
        with pytest.raises(ValueError, match="no second derivative"):
            misfit.hessian_product(*arrays, DT)
        return
    product = misfit.hessian_product(*arrays, DT)
    assert_array_equal(product, np.float32(misfit.hessian_product(*np.float64(arrays), DT)))
    assert product.dtype == np.float32


def test_gauss_newton_leaves_out_the_curvature_of_the_residual():
    arrays = PREDICTED, OBSERVED, DIRECTION, DT
    exact = (1 + 12 * (PREDICTED - OBSERVED) ** 2) * DIRECTION
    assert_near(Quartic().hessian_product(*arrays), exact, 1e-8)
    assert_near(Quartic().hessian_product(*arrays, kind="gauss_newton"), DIRECTION, 1e-8)


def test_a_misfit_of_ones_own_that_is_not_least_at_a_fit_gets_the_matrix_of_its_root():
    class Mine(sm.Misfit):
        def compute(self, predicted, observed, dt):
            result = sm.Awi().measure(predicted, observed, dt)
            return result.value, result.adjoint_source

    result = sm.Awi().measure(PREDICTED, OBSERVED, DT, weights=[1, 2, 3])
    along = (result.adjoint_source * DIRECTION).sum(axis=1) * DT / (2 * result.trace_values)
    for misfit in (Mine(), sm.Awi()):
        arrays = PREDICTED, OBSERVED, DIRECTION
        product = misfit.hessian_product(*arrays, DT, "gauss_newton", weights=[1, 2, 3])
        assert_near(product, along[:, None] * result.adjoint_source, 1e-12)


@pytest.mark.parametrize("gain", [0, 1e-14, 1e-6])
def test_a_prediction_may_be_far_weaker_than_the_data(gain):
    exact = (1 + 12 * (gain * PREDICTED - OBSERVED) ** 2) * DIRECTION
    assert_near(Quartic().hessian_product(gain * PREDICTED, OBSERVED, DIRECTION, DT), exact, 1e-7)
    for kind in ("exact", "gauss_newton"):
        weak, loud = (
            sm.Awi().hessian_product(it * PREDICTED, OBSERVED, it * DIRECTION, DT, kind)
            for it in (gain, 1)
        )
        assert_near(gain * weak, loud if gain else 0 * loud, 1e-6)


@pytest.mark.parametrize("kind", ["exact", "gauss_newton"])
def test_a_precursor_at_the_edge_of_float64_is_no_overflow(kind):
    product = Quartic().hessian_product(1e-305 * PREDICTED, OBSERVED, DIRECTION, DT, kind)
    assert_near(product, (1 + 12 * OBSERVED**2 * (kind == "exact")) * DIRECTION, 1e-7)


def test_the_manuals_page_runs():
    names = {"predicted": PREDICTED, "observed": OBSERVED, "direction": DIRECTION, "dt": DT}
    page = (Path(__file__).parents[3] / "docs" / "second-derivatives.md").read_text("utf-8")
    exec(page.split("```python")[1].split("```")[0], names)
    assert_near(names["change"], slopes(names["misfit"], PREDICTED, OBSERVED, DIRECTION))


def test_each_window_has_a_step_of_its_own():
    early = np.arange(512) < 150
    predicted, observed = (
        np.where(early, 1e-9 * np.roll(it[0], -160), it[0]) for it in (PREDICTED, OBSERVED)
    )
    misfit = sm.GlobalCorrelation().windowed((0.0, 0.55))
    expected = slopes(misfit, predicted, observed, DIRECTION[0], step=1e-15)
    assert_near(misfit.hessian_product(predicted, observed, DIRECTION[0], DT), expected)


def test_a_jump_within_the_step_is_left_out():
    class Kinked(sm.Misfit):
        def compute(self, predicted, observed, dt):
            residual = predicted - observed
            return (residual**2 / 2 + abs(residual)).sum() * dt, residual + np.sign(residual)

    predicted, observed = gather((3,))
    for data in (observed, predicted):
        assert_near(Kinked().hessian_product(predicted, data, DIRECTION, DT), DIRECTION)
        assert not sm.L1().hessian_product(predicted, data, DIRECTION, DT).any()
    signs = np.sign(PREDICTED - OBSERVED)
    along = (signs * DIRECTION).sum(axis=1) / (2 * abs(PREDICTED - OBSERVED).sum(axis=1))
    product = sm.L1().hessian_product(PREDICTED, OBSERVED, DIRECTION, DT, "gauss_newton")
    assert_near(product, along[:, None] * signs, 1e-12)


@pytest.mark.parametrize("kind", ["exact", "gauss_newton"])
def test_what_is_left_out_has_no_product(kind):
    observed, direction = OBSERVED * [[1], [1e-9], [0]], DIRECTION * [[np.nan], [1], [1]]
    keywords = {"weights": [0, 1, 1], "min_amplitude": 1e-6}
    assert (
        not sm.Huber().hessian_product(PREDICTED, observed, direction, DT, kind, **keywords).any()
    )
    screened = sm.Bandpassed(sm.LeastSquares(), 2, 9, screening=0.5)
    product = screened.hessian_product(
        PREDICTED[:2], [OBSERVED[0], NOISE[0, 0]], NOISE[1, :2], DT, kind
    )
    assert product.any(axis=1).tolist() == [True, False]
    assert sm.Awi().hessian_product(*np.zeros((3, 0, 512)), DT, kind).shape == (0, 512)


def test_a_misfit_of_ones_own_that_passes_over_silence_has_no_product_there():
    class Mine(sm.Misfit):
        def compute(self, predicted, observed, dt):
            result = sm.GlobalCorrelation().measure(predicted, observed, dt)
            return result.value, result.adjoint_source

    assert not Mine().hessian_product(0 * PREDICTED, OBSERVED, DIRECTION, DT).any()
    for kind in ("exact", "gauss_newton"):
        assert not Mine().hessian_product(PREDICTED, 0 * OBSERVED, DIRECTION, DT, kind).any()


def test_bad_arguments_are_refused():
    def product(direction, kind="exact"):
        return sm.Awi().hessian_product(PREDICTED, OBSERVED, direction, DT, kind)

    with pytest.raises(ValueError, match="kind is 'newton'"):
        product(DIRECTION, "newton")
    with pytest.raises(ValueError, match=r"direction has shape \[512\]"):
        product(DIRECTION[0])
    with pytest.raises(ValueError, match="direction is inf at sample 0 of trace 1"):
        product(DIRECTION + np.array([[0], [np.inf], [0]]))
    with pytest.raises(ValueError, match="direction is a masked array"):
        product(np.ma.masked_greater(DIRECTION, 0))

    class Broken(sm.Misfit):
        def compute(self, predicted, observed, dt):
            raise KeyError("mine")

    with pytest.raises(KeyError, match="mine"):
        Broken().normalized().hessian_product(PREDICTED, OBSERVED, DIRECTION, DT)


def test_the_examples_products_are_those_of_its_gradient():
    objective = deepwave_newton.Objective(sm.LeastSquares(), budget=8)
    start, truth = deepwave_newton.START, deepwave_newton.TRUTH
    for model, product in [(start, objective.exact), (truth, objective.gauss_newton)]:
        step = 0.01 * (truth - start)
        ahead, behind = (objective.value_and_gradient(model + it)[1] for it in (step, -step))
        assert_near(product(model, 2 * step), ahead - behind, 1e-3)


def test_the_example_names_its_winner_and_the_benchmark_runs(capsys):
    values = deepwave_newton.main(["--budget", "10"])
    assert max(values.values()) < 0.5
    assert f"{min(values, key=values.get)} reaches the lowest" in capsys.readouterr().out
    hessians.main(["--small"])
    assert "| lawi, onset-gained |" in capsys.readouterr().out
