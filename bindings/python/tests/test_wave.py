"""The propagator and its inversions."""

import dataclasses
import os
import signal

import numpy as np
import pytest
from numpy.testing import assert_allclose
from test_own_misfit import Answers, Squares

import seismisfit as sm
from seismisfit import wave

DT, STEPS = 0.002, 160
WAVELET = wave.ricker(20, DT * np.arange(STEPS) - 0.07)
SHOTS = [wave.Shot((0, z), [(200, 50 * i) for i in range(5)], WAVELET) for z in (50, 150)]
TRUTH, START = (wave.Model(np.full((21, 21), velocity), 10) for velocity in (2050, 2000))


@pytest.fixture(scope="module")
def survey():
    return wave.simulate(TRUTH, SHOTS, DT, STEPS, stride=2, dtype=np.float64)


def test_a_direct_wave_arrives_on_time(survey):
    late = sm.Traveltime().shift(survey.predict(START)[0][1], survey.observed[0][1], 2 * DT)
    assert late == pytest.approx(200 / 2000 - 200 / 2050, rel=0.02)
    assert wave.simulate(TRUTH, SHOTS, DT, STEPS).observed[0].dtype == np.float32


class Nested(sm.Misfit):
    def compute(self, predicted, observed, dt):
        both = sm.Awi().measure([predicted] * 2, [observed] * 2, dt)
        return both.value, both.adjoint_source.sum(axis=0)


@pytest.mark.parametrize("misfit", [sm.Lawi(0.05), sm.DoubleDifference(), Squares(), Nested()])
def test_the_gradient_meets_central_differences(survey, misfit):
    direction = np.random.default_rng(0).normal(size=(21, 21))
    ahead, behind = (
        survey.gradient(wave.Model(START.velocity + step * direction, 10), misfit)[0]
        for step in (0.01, -0.01)
    )
    slope = np.sum(survey.gradient(START, misfit)[1] * direction)
    assert slope == pytest.approx((ahead - behind) / 0.02, rel=1e-5)


def test_a_wrong_wavelet_is_put_right(survey):
    wrong = survey.with_wavelet(3 * wave.ricker(25, DT * np.arange(STEPS) - 0.06))
    assert_allclose(wrong.estimate_wavelet(TRUTH)[:70], WAVELET[:70], atol=0.03)


def test_an_inversion_reports_progress_and_keeps_what_is_known(survey):
    seen, known = [], np.arange(21)[:, None] < 2
    found = survey.invert(START, Squares(), 5, smoothing=6, known=known, progress=seen.append)
    assert wave.model_error(found.model, TRUTH) < 0.5 * wave.model_error(START, TRUTH)
    assert [step.value for step in seen] == found.values[0]
    assert (seen[-1].velocity == found.model.velocity).all()
    assert (found.model.velocity[:2] == 2000).all()


def test_a_recipe_is_followed_with_any_misfit_in_its_stages(survey):
    recipe = sm.recipe(survey.observed, survey.recording_dt)
    first, last = (dataclasses.replace(recipe[at], iterations=3) for at in (0, -1))
    short = dataclasses.replace(recipe, stages=(first, dataclasses.replace(last, misfit=Squares())))
    found = survey.invert(START, short, bounds=(1500, 2600), from_surface=False)
    assert [len(values) for values in found.values] == [4, 4]
    assert found.stops == ["iteration_limit"] * 2
    assert found.values[1][-1] == pytest.approx(survey.gradient(found.model, Squares())[0])
    assert wave.model_error(found.model, TRUTH) < wave.model_error(START, TRUTH)


def test_ctrl_c_and_exceptions_stop_an_inversion(survey):
    with pytest.raises(KeyboardInterrupt):
        survey.invert(
            START,
            sm.Lawi(0.05),
            10**6,
            progress=lambda at: at.iteration or os.kill(os.getpid(), signal.SIGINT),
        )
    with pytest.raises(ZeroDivisionError):
        survey.invert(START, sm.LeastSquares(), progress=lambda _: 1 / 0)
    quiet = dataclasses.replace(survey, observed=[0 * data for data in survey.observed])
    with pytest.raises(LookupError, match="mine"):
        quiet.invert(START, Answers(LookupError("mine")))
    with pytest.raises(ValueError, match=r"shot 0: trace 0: Answers\.compute"):
        quiet.gradient(START, Answers(None))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: wave.Model([[1.0, -1.0]], 10), "velocity is -1 at row 0, column 1"),
        (lambda: wave.Model([1.0], 10), "2 axes"),
        (lambda: wave.Shot((0, 0), [(1, 2, 3)], [1]), r"pair \(x, z\)"),
        (lambda: wave.simulate(TRUTH, SHOTS, 0.01, 10), "stable only up to"),
        (lambda: wave.simulate(TRUTH, SHOTS, DT, -1), "steps is -1"),
        (
            lambda: wave.simulate(wave.Model([[2e3]], 10), SHOTS, DT, 9),
            "shot 0: source 0 .*outside",
        ),
        (
            lambda: wave.Survey(SHOTS, [np.ones((5, 9))] * 2, DT, 8).gradient(TRUTH, Squares()),
            "shape",
        ),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()
