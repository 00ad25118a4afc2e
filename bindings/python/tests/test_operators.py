"""Operators, ours and a user's, and a user's misfit that couples traces."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from obspy.signal.interpolation import lanczos_interpolation
from scipy import signal
from signals import DT, gather

import seismisfit as sm


class EveryOther(sm.Operator):
    def output(self, samples, dt):
        return (samples + 1) // 2, 2 * dt

    def forward(self, trace, dt):
        return trace[::2]

    def transpose(self, trace, dt, samples):
        spread = np.zeros(samples)
        spread[::2] = 2 * trace
        return spread


class Swap(sm.Operator):
    components = 2

    def forward(self, trace, dt):
        return trace[::-1]

    def transpose(self, trace, dt, samples):
        return trace[::-1]


OPERATORS = [
    sm.Mute(np.linspace(0, 1, 512)),
    sm.Window(0.3, 1.5),
    sm.Bandpass(low=2.0, high=12.0),
    sm.Derivative(order=2),
    sm.Detrend(0.5, first=3),
    sm.Resample(0.011, start=0.1, ends="reflected"),
    sm.Rotation(33.0),
    sm.field.WaveletFilter(np.array([1.0, -2.0]), np.array([DT, 2 * DT]), DT),
    sm.field.PointSource(1500.0),
    EveryOther(),
    sm.Derivative().then(EveryOther()).then(Swap()),
]


@pytest.mark.parametrize("operator", OPERATORS, ids=lambda it: type(it).__name__)
def test_an_operator_has_its_transpose_and_wraps_a_misfit(operator):
    assert operator.dot_test(512, DT)
    predicted, observed = gather((4,))
    misfit = pickle.loads(pickle.dumps(sm.LeastSquares().through(operator)))
    assert misfit.name == "through"
    assert sm.check_gradient(misfit.bandpassed(high=20.0), predicted, observed, DT)
    expected = operator.transposed(operator.applied(predicted - observed, DT), DT, 512)
    found = misfit.adjoint_source(predicted, observed, DT)
    assert_allclose(found, expected, atol=1e-9 * np.abs(expected).max())
    assert operator.applied(predicted.astype(np.float32), DT).dtype == np.float32


def test_one_trace_and_a_sum_go_through_their_operator():
    predicted, observed = gather()
    halved = sm.LeastSquares().through(sm.Mute(np.full(512, 0.5)))
    plain = sm.LeastSquares().evaluate(predicted, observed, DT)
    assert halved.evaluate(predicted, observed, DT) == pytest.approx(plain / 4)
    assert sm.WeightedSum([(8, halved)]).evaluate(predicted, observed, DT) == pytest.approx(
        2 * plain
    )


@pytest.mark.parametrize("step", [0.3, 1.0, 2.6])
def test_resampling_agrees_with_scipy_and_obspy(step):
    trace = plain = np.random.default_rng(0).normal(size=1000)
    if step > 1:
        taps, beta = signal.kaiserord(100, 0.2 / step)
        plain = np.convolve(
            trace, signal.firwin(taps | 1, 0.9 / step, window=("kaiser", beta)), "same"
        )
    expected = lanczos_interpolation(plain, 0, 1, 200.3, step, 200, 24)
    assert_allclose(
        sm.Resample(step, start=200.3, samples=200).applied(trace, 1.0), expected, atol=1e-11
    )


def test_the_faults_of_a_users_operator_come_through():
    class Short(sm.Operator):
        def forward(self, trace, dt):
            return trace[1:]

        def transpose(self, trace, dt, samples):
            raise KeyError("mine")

    class Lopsided(EveryOther):
        def transpose(self, trace, dt, samples):
            return super().transpose(trace, dt, samples) / 2

    class Backless(Short):
        def forward(self, trace, dt):
            return trace

    assert not Lopsided().dot_test(100, DT)
    with pytest.raises(ValueError, match=r"Short.forward gave a trace of shape \(9,\)"):
        Short().applied(np.ones(10), DT)
    with pytest.raises(KeyError, match="mine"):
        Short().transposed(np.ones(10), DT)
    with pytest.raises(KeyError, match="mine"):
        sm.LeastSquares().through(Backless()).measure(*gather((3,)), DT)
    with pytest.raises(TypeError, match="needs the methods forward and transpose"):
        sm.Operator().applied(np.ones(10), DT)
    with pytest.raises(TypeError, match="expected an operator"):
        sm.Awi().through(np.ones(10))


class Stack(sm.Misfit):
    """Each trace's value is that of the residuals' sum, with each times its offset."""

    def compute_coupled(self, predicted, observed, dt, shot):
        self.shot = shot
        stack = shot.offsets @ (predicted - observed)
        values = np.full(len(predicted), 0.5 * dt * stack @ stack)
        return values, shot.weights.sum() * np.outer(shot.offsets, stack)


def test_a_coupled_misfit_gets_offsets_and_places():
    (predicted, observed), offsets, misfit = gather((3,)), [1.0, -2.0, 3.0], Stack()
    assert misfit.couples_traces
    assert sm.check_gradient(misfit.normalized(), predicted, observed, DT, offsets=offsets)
    assert misfit.shot.places is None

    places = [(0, 5), (1, 6), (2, 7)]
    found = misfit.measure(
        predicted, observed, DT, offsets=offsets, places=places, weights=[2, 0, 1]
    )
    assert_array_equal(misfit.shot.places, [(0, 0, 5), (1, 0, 6), (2, 0, 7)])
    assert_array_equal(found.skipped, [False, True, False])
    assert not found.adjoint_source[1].any()
    for wrong in ({"offsets": [1, 2]}, {"offsets": np.nan}, {"places": [1, 2, 3, 4]}):
        with pytest.raises(ValueError, match=r"offset|places"):
            misfit.evaluate(predicted, observed, DT, **wrong)


def test_a_normalized_amplitude_anomaly_loads_but_does_not_measure():
    misfit = pickle.loads(pickle.dumps(sm.AmplitudeAnomaly().normalized()))
    with pytest.raises(ValueError, match="only rounding"):
        misfit.evaluate(*gather(), DT)
