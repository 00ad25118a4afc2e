"""Second derivatives of the PyTorch loss, by every route."""

import itertools

import numpy as np
import pytest
import torch
from signals import DT, gather
from torch import func
from torch.autograd import forward_ad, functional, grad

import seismisfit as sm
from seismisfit.torch import loss

MISFIT = sm.Awi().bandpassed(2, 9)
PREDICTED, OBSERVED = (torch.from_numpy(data) for data in gather((2,)))
GAINS, DIRECTION = (torch.tensor(it, dtype=torch.float64) for it in ([1.2, 0.3], [1.0, -2.0]))


def bent(gains):
    """A model with curvature of its own, whose share a missing second derivative would leave."""
    predicted = gains[0] ** 2 * PREDICTED + gains[1] * OBSERVED
    return loss(MISFIT, predicted, OBSERVED, DT, weights=[1.0, 2.0]) ** 2


SLOPE = func.grad(bent)
EXPECTED = (SLOPE(GAINS + 1e-5 * DIRECTION) - SLOPE(GAINS - 1e-5 * DIRECTION)) / 2e-5


def double_backward(of):
    gains = GAINS.clone().requires_grad_()
    return grad(grad(of(gains), gains, create_graph=True), gains, DIRECTION)[0]


def forward_over_backward(of):
    with forward_ad.dual_level():
        gains = forward_ad.make_dual(GAINS.clone().requires_grad_(), DIRECTION)
        return forward_ad.unpack_dual(grad(of(gains), gains)[0]).tangent


def backward_over_forward(of):
    gains = GAINS.clone().requires_grad_()
    with forward_ad.dual_level():
        slope = forward_ad.unpack_dual(of(forward_ad.make_dual(gains, DIRECTION))).tangent
    return grad(slope, gains)[0]


ROUTES = {
    "double backward": double_backward,
    "forward over backward": forward_over_backward,
    "backward over forward": backward_over_forward,
    "hvp": lambda of: functional.hvp(of, GAINS, DIRECTION)[1],
    "vhp": lambda of: functional.vhp(of, GAINS, DIRECTION)[1],
    "hessian": lambda of: functional.hessian(of, GAINS) @ DIRECTION,
    "vectorized": lambda of: functional.hessian(of, GAINS, vectorize=True) @ DIRECTION,
}
TRANSFORMS = {
    "func.hessian": lambda of: func.hessian(of)(GAINS) @ DIRECTION,
    "jvp of grad": lambda of: func.jvp(func.grad(of), (GAINS,), (DIRECTION,))[1],
    "jacrev of jacrev": lambda of: func.jacrev(func.jacrev(of))(GAINS) @ DIRECTION,
    "jacrev of jacfwd": lambda of: func.jacrev(func.jacfwd(of))(GAINS) @ DIRECTION,
    "jacfwd of jacfwd": lambda of: func.jacfwd(func.jacfwd(of))(GAINS) @ DIRECTION,
    "vmap of hessian": lambda of: func.vmap(func.hessian(of))(GAINS[None])[0] @ DIRECTION,
}
ALL = ROUTES | TRANSFORMS


def assert_right(found):
    torch.testing.assert_close(found, EXPECTED, rtol=1e-5, atol=0)


@pytest.mark.parametrize("route", ALL)
def test_each_route_is_right(route):
    assert_right(ALL[route](bent))


@pytest.mark.parametrize("route", ROUTES)
def test_each_route_is_right_around_a_compiled_loss(route):
    torch.compiler.reset()
    assert_right(ROUTES[route](torch.compile(bent, backend="eager")))


# PyTorch cannot compile the other two for any function.
@pytest.mark.parametrize("route", list(TRANSFORMS)[:-2])
def test_each_transform_is_right_inside_a_compiled_function(route):
    torch.compiler.reset()
    assert_right(torch.compile(TRANSFORMS[route], fullgraph=True, backend="aot_eager")(bent))


def test_a_backward_pass_that_was_compiled_refuses_a_graph_but_can_be_run_again():
    torch.compiler.reset()
    compiled = torch.compile(lambda p: loss(MISFIT, p + 0.1, OBSERVED, DT), backend="aot_eager")
    # Left to itself, PyTorch gives the curvature of the square alone.
    with pytest.raises(RuntimeError, match="compiled backward pass has no second derivative"):
        functional.vhp(lambda gains: compiled(gains[0] ** 2 * PREDICTED), GAINS, DIRECTION)
    predicted = PREDICTED.clone().requires_grad_()
    value = compiled(predicted)
    torch.testing.assert_close(grad(value, predicted, retain_graph=True), grad(value, predicted))


def test_a_third_derivative_is_refused():
    for first, second, third in itertools.product([func.jacrev, func.jacfwd], repeat=3):
        with pytest.raises(RuntimeError, match="no third derivative"):
            third(second(first(bent)))(GAINS)
    gains = GAINS.clone().requires_grad_()
    slope = grad(bent(gains), gains, create_graph=True)[0]
    curvature = grad(slope[0], gains, create_graph=True)[0]
    with pytest.raises(RuntimeError, match="no third derivative"):
        grad(curvature[0], gains)


@pytest.mark.parametrize("dtype", [torch.float32, torch.float64])
def test_the_product_is_of_the_data_as_they_were_measured(dtype):
    predicted, observed = PREDICTED.to(dtype, copy=True).requires_grad_(), OBSERVED.numpy().copy()
    keywords = {"window": np.linspace(0, 1, 512), "weights": np.array([3.0, 0.5])}
    expected = MISFIT.hessian_product(predicted.detach(), observed, OBSERVED, DT, **keywords)
    modelled = 1 * predicted
    value = loss(MISFIT, modelled, observed, DT, **keywords)
    modelled.detach().zero_()
    for array in (observed, *keywords.values()):
        array[:] = 1
    (found,) = grad(grad(value, predicted, create_graph=True), predicted, OBSERVED.to(dtype))
    torch.testing.assert_close(found, torch.from_numpy(DT * expected))


def test_a_first_derivative_never_asks_for_a_second():
    misfit = sm.Rgls()
    expected = DT * torch.from_numpy(misfit.adjoint_source(PREDICTED, OBSERVED, DT))

    def of(predicted):
        return loss(misfit, predicted, OBSERVED, DT)

    torch.testing.assert_close(func.grad(of)(PREDICTED), expected)
    slope = (expected * OBSERVED).sum()
    torch.testing.assert_close(func.jvp(of, (PREDICTED,), (OBSERVED,))[1], slope)
    with forward_ad.dual_level():
        dual = of(forward_ad.make_dual(PREDICTED, OBSERVED))
        torch.testing.assert_close(forward_ad.unpack_dual(dual).tangent, slope)
