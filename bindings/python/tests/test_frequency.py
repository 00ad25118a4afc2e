"""Misfits of complex spectra, and a Helmholtz solver that uses them."""

import pickle

import helmholtz
import numpy as np
import pytest
from numpy.testing import assert_allclose

from seismisfit import frequency

MISFITS = [
    frequency.LeastSquares(),
    frequency.Phase(),
    frequency.Amplitude(logarithmic=True),
    frequency.Logarithmic(amplitude_weight=0.5),
    frequency.Awi(penalty="gaussian", width=0.3, regularization="delta"),
]
FREQUENCIES = 2.0 + 0.5 * np.arange(6)
PREDICTED, OBSERVED = np.random.default_rng(0).normal(size=(2, 2, 5, 12)).view(complex)


@pytest.mark.parametrize("misfit", MISFITS, ids=repr)
def test_a_misfit_is_exact_and_the_same_in_any_layout_and_after_a_pickle(misfit):
    weights = np.linspace(0, 1, 6)
    options = {"weights": weights, "estimate_source": True}
    assert frequency.check_gradient(misfit, PREDICTED, OBSERVED, FREQUENCIES, **options)
    plain = misfit.measure(PREDICTED, OBSERVED, FREQUENCIES, **options)
    assert plain.trace_values.shape == plain.skipped.shape == (2, 5)

    turned = [np.moveaxis(side, -1, 0).astype(np.complex64) for side in (PREDICTED, OBSERVED)]
    options |= {"weights": weights[:, None, None], "axis": 0}
    source = pickle.loads(pickle.dumps(misfit)).adjoint_source(*turned, FREQUENCIES, **options)
    assert source.dtype == np.complex64
    assert_allclose(np.moveaxis(source, 0, -1), plain.adjoint_source, rtol=1e-3, atol=1e-5)


def test_the_adjoint_source_is_pytorchs_gradient():
    torch = pytest.importorskip("torch")
    predicted = torch.tensor(PREDICTED, requires_grad=True)
    (0.5 * torch.log(predicted / torch.tensor(OBSERVED)).abs().square().sum()).backward()
    ours = frequency.Logarithmic().adjoint_source(PREDICTED, OBSERVED, FREQUENCIES)
    assert_allclose(ours, predicted.grad)


def test_the_checker_names_a_wrong_conjugate():
    def mistaken(predicted, observed, _):
        return 0.5 * np.sum(abs(predicted - observed) ** 2), (predicted - observed).conj()

    report = frequency.check_gradient(mistaken, PREDICTED, OBSERVED, FREQUENCIES)
    assert (report.passed, report.diagnosis) == (False, "conjugated")


def test_the_transform_is_numpys_and_the_source_is_found():
    traces = np.random.default_rng(1).normal(size=(40, 3))
    spectra = frequency.transform(traces, 0.01, np.fft.rfftfreq(40, 0.01), axis=0)
    assert_allclose(spectra, 0.01 * np.fft.rfft(traces, axis=0), atol=1e-14)
    source = OBSERVED[:, :1]
    assert_allclose(frequency.estimate_source(PREDICTED, source * PREDICTED), source[:, 0])


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: frequency.Awi(water_level=-1), "water_level"),
        (lambda: frequency.Phase().measure(PREDICTED, OBSERVED[0], FREQUENCIES), "shape"),
        (lambda: frequency.Phase().measure(PREDICTED, OBSERVED, [1.0]), "frequencies"),
        (lambda: frequency.Phase().measure(["a"], ["b"], [1.0]), "numbers"),
        (lambda: frequency.Phase().measure(np.ma.masked_all(1), [1j], [1.0]), "masked"),
        (
            lambda: frequency.Phase().measure(np.complex64([1e-30j]), [1], [1], weights=1e20),
            "overflows",
        ),
        (lambda: frequency.transform([1.0, 2.0], 0.1, [1 + 1j]), "grow"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(ValueError, match=words):
        call()


@pytest.mark.parametrize("misfit", MISFITS, ids=repr)
def test_the_gradient_through_helmholtz_meets_differences(misfit):
    model, change = 1.02 * helmholtz.TRUE, 1e-3 * np.cos(5 * helmholtz.x + 3 * helmholtz.z)
    [(_, gradient), (up, _), (down, _)] = [
        helmholtz.objective(misfit, model + step * change, estimate_source=True)
        for step in (0, 1, -1)
    ]
    assert (up - down) / 2 == pytest.approx(np.sum(gradient * change), rel=1e-5, abs=0)


def test_awi_finds_the_lens_and_least_squares_does_not():
    errors = helmholtz.main()
    assert errors["Awi"] < errors["start"] / 5
    assert errors["LeastSquares"] > errors["start"] / 2
