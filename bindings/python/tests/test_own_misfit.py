"""A misfit that is written in Python."""

import copy
import dataclasses
import gc
import pickle
import weakref

import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose
from signals import DT, gather
from streams import recording

import seismisfit as sm
import seismisfit.obspy
import seismisfit.torch


class Squares(sm.Misfit):
    def __init__(self, gain=1.0):
        self.gain = gain

    def compute(self, predicted, observed, dt):
        predicted -= observed
        return 0.5 * self.gain * dt * predicted @ predicted, self.gain * predicted


@dataclasses.dataclass(frozen=True)
class Answers(sm.Misfit):
    """Gives `answer` for the quietest kind of trace, and least squares for the others."""

    answer: object

    def compute(self, predicted, observed, dt):
        if observed.max() > 0.5:
            return Squares().compute(predicted, observed, dt)
        if isinstance(self.answer, BaseException):
            raise self.answer
        return self.answer


WRAPPERS = [
    lambda m: m,
    lambda m: m.windowed([(0.2, 1.0), sm.Window(0.8, 1.5, weight=2)]).bandpassed(2, 9),
    lambda m: m.normalized().onset_gained(0.2, 0.01),
    lambda m: sm.WeightedSum([(2, sm.Awi()), (3, m.bandpassed(high=6))]),
    lambda m: sm.WeightedSum([(2, sm.DoubleDifference()), (3, m)]),
]


@pytest.mark.parametrize("wrap", WRAPPERS)
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_it_equals_its_native_twin_on_gathers_and_in_wrappers(wrap, dtype):
    predicted, observed = (data.T for data in gather((3,), dtype))
    observed[:, 2] = np.nan
    given = {"axis": 0, "window": np.linspace(0, 1, 512)[:, None], "weights": [2, 1, 0]}
    before = predicted.copy()
    ours, twin = (
        wrap(m).measure(predicted, observed, DT, **given) for m in (Squares(), sm.LeastSquares())
    )
    assert_allclose(ours.trace_values, twin.trace_values, rtol=1e-5)
    assert_allclose(ours.adjoint_source, twin.adjoint_source, atol=1e-5 * twin.adjoint_source.max())
    assert ours.adjoint_source.dtype == dtype
    assert (predicted == before).all()


def test_the_checker_and_the_adapters_serve_it():
    predicted, observed = gather()
    assert sm.check_gradient(Squares(3).bandpassed(2, 9), predicted, observed, DT).passed

    class Backwards(Squares):
        def compute(self, *pair):
            value, source = super().compute(*pair)
            return value, -source

    assert sm.check_gradient(Backwards(), predicted, observed, DT).diagnosis == "wrong_sign"

    tensor = torch.tensor(predicted, requires_grad=True)
    seismisfit.torch.loss(Squares(), tensor, torch.tensor(observed), DT).backward()
    assert_allclose(tensor.grad, (predicted - observed) * DT)

    pair = recording("N.A..BHZ", 2.02), recording("N.A..BHZ")
    found = [
        seismisfit.obspy.measure(m.bandpassed(2, 9), *pair, windows=(1, 3)).value
        for m in (Squares(), sm.LeastSquares())
    ]
    assert found[0] == pytest.approx(found[1])


@pytest.mark.parametrize("wrap", WRAPPERS[:2] + WRAPPERS[3:])
def test_an_exception_reaches_the_caller_whole(wrap):
    predicted, observed = gather((3,))
    observed[1] *= 0.1
    mine = LookupError("mine", 7)
    with pytest.raises(LookupError) as caught:
        wrap(Answers(mine)).measure(predicted, observed, DT)
    assert caught.value is mine
    assert caught.traceback[-1].name == "compute"


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ((1.0, np.zeros(511)), r"adjoint source of shape \(511,\), and not \(512,\)"),
        ((1.0, np.where(np.arange(512) == 9, np.nan, 0)), "source that is NaN at sample 9"),
        ((np.inf, np.zeros(512)), "value that is inf"),
        ((np.ones(2), np.zeros(512)), r"value of shape \(2,\)"),
        ((1.0, np.zeros(512, complex)), "of complex128"),
        (1.0, r"a float, and not \(value, adjoint_source\)"),
    ],
)
def test_a_bad_result_is_an_error_that_names_the_trace(answer, message):
    predicted, observed = gather((3,))
    observed[2] *= 0.1
    with pytest.raises(ValueError, match=f"trace 2: Answers.compute gave .*{message}"):
        Answers(answer).evaluate(predicted, observed, DT)


def test_it_is_a_plain_object():
    mine, pair = Squares(2.0), (*gather(), DT)
    assert (repr(mine), mine.name, mine.is_exact_gradient) == ("Squares(gain=2.0)", "Squares", True)
    assert mine != Squares(3.0)
    for twin in (pickle.loads(pickle.dumps(mine.normalized())), copy.deepcopy(mine).normalized()):
        assert twin.evaluate(*pair) == mine.normalized().evaluate(*pair)
    mine.gain = 4.0
    assert mine.evaluate(*pair) == pytest.approx(4 * sm.LeastSquares().evaluate(*pair))

    alive = weakref.ref(mine)
    del mine
    gc.collect()
    assert alive() is None
    with pytest.raises(TypeError, match="compute"):
        type("Empty", (sm.Misfit,), {})()
