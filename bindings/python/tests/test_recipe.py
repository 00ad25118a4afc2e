"""The recipe, and the onset gain that its wide stages use."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from signals import DT, gather

import seismisfit as sm


def test_the_stages_are_ordinary_misfits_and_plain_figures():
    predicted, observed = gather((3,))
    recipe = sm.recipe(observed, DT, frequency=5.0)
    assert recipe.frequency == 5.0
    assert recipe.iterations == sum(stage.iterations for stage in recipe) <= 300
    assert len(str(recipe).splitlines()) == 4 + len(recipe)
    assert pickle.loads(pickle.dumps(recipe)) == recipe
    assert {stage.preconditioner for stage in recipe} == {"depth", "illumination"}
    assert recipe[0].model_smoothing == (0, 0)
    assert (recipe[0].misfit.period, recipe[0].misfit.misfit.regularization) == (0.2, "delta")
    for stage in recipe:
        assert isinstance(stage.misfit, sm.OnsetGained if stage.is_wide else sm.Bandpassed)
        assert stage.misfit.evaluate(predicted, observed, DT) > 0


def test_any_layout_of_the_traces_gives_the_same_frequency():
    observed = gather((6,))[1]
    expected = pytest.approx(sm.recipe(observed, DT).frequency, rel=1e-6)
    assert sm.recipe(np.float32(observed.T), DT, axis=0).frequency == expected
    assert sm.recipe(observed.reshape(2, 3, -1), DT).frequency == expected
    assert sm.recipe([observed[:2].T, observed[2:].T], DT, axis=0).frequency == expected
    assert sm.recipe([*observed, 0 * observed[0]], DT).frequency == expected


@pytest.mark.parametrize(
    ("observed", "message"),
    [
        (np.zeros((2, 100)), "dead"),
        ([[0, 1, 0], [0, np.nan, 0]], "NaN at sample 1 of trace 1"),
        ([np.ones((1, 5)), np.ones((2, 6))], "traces of 5 and 6 samples"),
        (1.0, "axis"),
    ],
)
def test_unfit_data_are_refused(observed, message):
    with pytest.raises(ValueError, match=message):
        sm.recipe(observed, DT)


def test_the_misfit_inside_sees_the_gained_traces():
    predicted, observed = gather(())
    misfit = sm.Awi().onset_gained(period=0.2, level=1e-3)
    gained = misfit.gained(predicted, observed, DT)
    assert_allclose(np.square(gained).sum(axis=1) * DT, 1)
    assert misfit.evaluate(predicted, observed, DT) == sm.Awi().evaluate(*gained, DT)
    with pytest.raises(ValueError, match="level is 0"):
        misfit.replace(level=0)


def test_a_gather_with_time_on_another_axis_is_doubted():
    times = 0.004 * (np.arange(600) - 150 - 4 * np.arange(30)[:, None])
    noisy = sm.wave.ricker(10, times) + 1e-3 * np.random.default_rng(0).standard_normal(times.shape)
    with pytest.warns(RuntimeWarning, match="pass axis=0"):
        sm.recipe(noisy.T, 0.004)


def test_a_loss_of_zero_for_a_prediction_of_nothing_is_doubted():
    torch, observed = pytest.importorskip("torch"), gather((3,))[1]
    with pytest.warns(RuntimeWarning, match="all zeros"):
        sm.torch.loss(sm.recipe(observed, DT)[0].misfit, torch.zeros(observed.shape), observed, DT)
