"""The JAX loss."""

import gc
import itertools
import weakref

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from signals import DT, gather

import seismisfit as sm
from seismisfit.jax import loss

MISFIT = sm.Awi().bandpassed(2, 9)
PREDICTED, OBSERVED = gather((2, 3), np.float32)
EXPECTED = MISFIT.measure(PREDICTED, OBSERVED, DT, weights=[1, 0, 2])


def value(predicted, observed=OBSERVED):
    return loss(MISFIT, predicted, observed, DT, weights=[1, 0, 2])


def test_each_transform_gives_the_value_and_the_gradient():
    gradient = DT * EXPECTED.adjoint_source
    for function in (value, jax.jit(value)):
        assert function(PREDICTED, OBSERVED) == pytest.approx(EXPECTED.value)
        assert_allclose(jax.grad(function)(PREDICTED), gradient, rtol=1e-6, atol=1e-30)
    each = jax.jit(jax.vmap(jax.value_and_grad(value)))(PREDICTED, OBSERVED)
    assert_allclose(each[0], EXPECTED.trace_values.sum(axis=1), rtol=1e-6)
    assert_allclose(each[1], gradient, rtol=1e-6, atol=1e-30)
    slope = jax.jvp(value, (PREDICTED,), (OBSERVED,))[1]
    assert slope == pytest.approx((gradient * OBSERVED).sum(), rel=1e-4)


def test_other_types_are_widened_and_dt_may_be_traced():
    for dtype in (jnp.bfloat16, jnp.int32):
        found = jax.jit(loss, static_argnums=0)(
            sm.LeastSquares(), jnp.ones(4, dtype), jnp.zeros(4, dtype), 0.5
        )
        assert (found.dtype, found.item()) == (jnp.float32, 1.0)


def test_what_cannot_be_done_is_refused():
    with pytest.raises(ValueError, match="observed is differentiated"):
        jax.grad(value, argnums=1)(PREDICTED, OBSERVED)
    with pytest.raises(ValueError, match="no second derivative"):
        jax.grad(jax.grad(lambda gain: loss(sm.Rgls(), gain * PREDICTED, OBSERVED, DT)))(1.0)
    with pytest.raises(ValueError, match="observed is a masked array with gaps"):
        jax.jit(lambda p: value(p, np.ma.masked_greater(OBSERVED, 0.5)))(PREDICTED)
    with pytest.raises(ValueError, match="observed is differentiated"):
        jax.jacfwd(lambda gain: jax.grad(value)(PREDICTED, gain * OBSERVED))(1.0)
    with pytest.raises(Exception, match="predicted is NaN"):
        jax.jit(value)(np.nan * PREDICTED).block_until_ready()


def bent(gains):
    """A model with curvature of its own, whose share a missing second derivative would leave."""
    return value(gains[0] ** 2 * PREDICTED + gains[1] * OBSERVED)


@pytest.mark.parametrize("compiled", [jax.jit, lambda function: function], ids=["jit", "plain"])
def test_each_route_gives_the_second_derivative(compiled):
    product = DT * MISFIT.hessian_product(PREDICTED, OBSERVED, OBSERVED, DT, weights=[1, 0, 2])

    def along(direction):
        return jax.jvp(jax.grad(value), (PREDICTED,), (direction,))[1]

    for route in [
        along,
        lambda v: jax.grad(lambda p: jnp.vdot(jax.grad(value)(p), v))(PREDICTED),
        lambda v: jax.grad(lambda p: jax.jvp(value, (p,), (v,))[1])(PREDICTED),
        lambda v: jax.grad(lambda u: jnp.vdot(along(u), v))(PREDICTED),
        lambda v: jax.vmap(along, in_axes=1)(jnp.stack([PREDICTED, v], axis=1))[1],
    ]:
        assert_allclose(compiled(route)(OBSERVED), product, atol=1e-5 * abs(product).max())

    gains, tangents = np.float32([1.2, 0.3]), np.stack([2.4 * PREDICTED, OBSERVED])
    at = gains[0] ** 2 * PREDICTED + gains[1] * OBSERVED, OBSERVED
    products = [MISFIT.hessian_product(*at, v, DT, weights=[1, 0, 2]) for v in tangents]
    expected = DT * np.tensordot(tangents, products, [(1, 2, 3)] * 2)
    expected[0, 0] += 2 * DT * np.vdot(MISFIT.adjoint_source(*at, DT, weights=[1, 0, 2]), PREDICTED)
    for outer, inner in itertools.product([jax.jacfwd, jax.jacrev], repeat=2):
        assert_allclose(compiled(outer(inner(bent)))(gains), expected, rtol=1e-3)


def test_a_third_derivative_is_refused():
    for first, second, third in itertools.product([jax.jacfwd, jax.jacrev], repeat=3):
        with pytest.raises(ValueError, match="no third derivative"):
            jax.eval_shape(third(second(first(bent))), np.float32([1.2, 0.3]))


def test_settings_keep_their_precision_under_jit():
    weights = np.array([1e-50, 1e-50, 0.0])
    found = jax.jit(lambda p: loss(sm.LeastSquares(), p, 0 * OBSERVED, 1e28, weights=weights))
    expected = sm.LeastSquares().evaluate(PREDICTED, 0 * OBSERVED, 1e28, weights=weights)
    assert found(PREDICTED) == np.float32(expected) > 0


@pytest.mark.parametrize(
    "transform",
    [
        jax.grad,
        lambda of: jax.vmap(jax.grad(of)),
        lambda of: jax.hessian(lambda p: of(p[0, 0, 0] * p)),
    ],
    ids=["grad", "vmap", "hessian"],
)
def test_without_jit_only_the_first_shot_compiles_and_none_is_kept(transform, caplog):
    predicted, shots = jnp.asarray(PREDICTED[:, :2, 240:244]), []

    def measure(shot):
        observed = np.full(predicted.shape[1:], 1.0 + shot, np.float32)
        shots.append(weakref.ref(observed))

        def of(p):
            data = np.broadcast_to(observed, p.shape)
            return loss(sm.Huber(), p, data, DT * (1 + shot), weights=1.0 + shot)

        transform(of)(predicted).block_until_ready()

    with jax.log_compiles():
        measure(0)
        assert "Compiling" in caplog.text
        caplog.clear()
        for shot in range(1, 5):
            measure(shot)
    assert "Compiling" not in caplog.text
    gc.collect()
    assert not any(shot() is not None for shot in shots)
