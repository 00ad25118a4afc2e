"""The JAX loss."""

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
    with pytest.raises(ValueError, match="JVP"):
        jax.grad(jax.grad(lambda gain: value(gain * PREDICTED)))(1.0)
    with pytest.raises(Exception, match="predicted is NaN"):
        jax.jit(value)(np.nan * PREDICTED).block_until_ready()
