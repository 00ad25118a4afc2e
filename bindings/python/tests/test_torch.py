"""The PyTorch loss."""

import deepwave
import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose
from signals import DT, MISFITS, gather
from torch.autograd import forward_ad

import seismisfit as sm
from seismisfit.torch import loss

EXACT = [misfit for misfit in MISFITS if misfit.is_exact_gradient]


def tensors(shape=(2, 3), dtype=torch.float64):
    predicted, observed = (torch.from_numpy(data).to(dtype) for data in gather(shape))
    return predicted.requires_grad_(), observed


@pytest.mark.parametrize("misfit", EXACT, ids=lambda misfit: misfit.name)
def test_gradcheck(misfit):
    # Coarse samples keep the full Jacobian cheap, and noise gives every one of them a gradient.
    noise = 0.01 * np.random.default_rng(0).standard_normal((2, 2, 64))
    predicted, observed = torch.from_numpy(np.array(gather((2,)))[..., 64:384:5] + noise)
    predicted.requires_grad_()
    # Scaled, so that gradcheck's absolute tolerance cannot pass a small wrong gradient.
    (gradient,) = torch.autograd.grad(loss(misfit, predicted, observed, 5 * DT), predicted)
    peak = gradient.abs().max()
    assert torch.autograd.gradcheck(lambda p: loss(misfit, p, observed, 5 * DT) / peak, predicted)


def test_the_keywords_are_those_of_measure():
    predicted, observed = (data.detach().permute(2, 0, 1) for data in tensors())
    keywords = {"axis": 0, "window": torch.linspace(0, 1, 512)[:, None, None], "threads": 1}
    keywords["weights"] = torch.tensor([1, 0, 2])
    value = loss(sm.Awi(), predicted.requires_grad_(), observed, DT, **keywords)
    (3 * value).backward()
    expected = sm.Awi().measure(predicted.detach(), observed, DT, **keywords)
    assert (value.shape, value.item()) == ((), expected.value)
    assert_allclose(predicted.grad, 3 * expected.adjoint_source * DT, rtol=1e-14)


@pytest.mark.parametrize("dtype", [torch.float16, torch.bfloat16, torch.float32, torch.float64])
def test_the_gradient_has_the_type_of_the_data(dtype):
    predicted, observed = tensors(dtype=dtype)
    value = loss(sm.LeastSquares(), predicted, observed, 0.5)
    value.backward()
    assert value.dtype == torch.promote_types(dtype, torch.float32)
    torch.testing.assert_close(predicted.grad, 0.5 * (predicted - observed))


def test_no_gradient_is_kept_unless_it_is_wanted():
    predicted, observed = tensors()
    with torch.no_grad():
        value = loss(sm.Awi(), predicted, observed.numpy(), DT)
    assert not value.requires_grad
    assert value.item() == pytest.approx(loss(sm.Awi(), predicted, observed, DT).item(), rel=1e-12)


def test_another_device_goes_by_way_of_the_cpu():
    # The lazy device is the one other than the CPU that needs no hardware.
    pytest.importorskip("torch._lazy.ts_backend").init()
    predicted, observed = (data.detach().to("lazy") for data in tensors(dtype=torch.float32))
    value = loss(sm.LeastSquares(), predicted.requires_grad_(), observed, 0.5)
    value.backward()
    assert value.device == predicted.grad.device == predicted.device
    torch.testing.assert_close(predicted.grad.cpu(), 0.5 * (predicted - observed).cpu())


def test_what_cannot_be_differentiated_is_refused():
    predicted, observed = tensors()
    value = loss(sm.Rgls(), predicted, observed, DT)
    (gradient,) = torch.autograd.grad(value, predicted, create_graph=True)
    with pytest.raises(ValueError, match="no second derivative"):
        gradient.sum().backward()
    with pytest.raises(ValueError, match="observed requires a gradient"):
        loss(sm.Awi(), predicted, observed.requires_grad_(), DT)
    with pytest.raises(ValueError, match=r"overflows torch\.float32"):
        loss(sm.LeastSquares(), torch.tensor([1e30]), [0.0], DT)


def test_every_transform_gives_the_same_derivative():
    (predicted, observed), func = tensors(), torch.func
    predicted, misfit = predicted.detach(), sm.Lawi(0.2).bandpassed(2, 9)
    result = misfit.measure(predicted, observed, DT)
    gradient = torch.from_numpy(DT * result.adjoint_source)

    def of(p, d=observed):
        return loss(misfit, p, d, DT)

    close = torch.testing.assert_close
    close(func.grad(of)(predicted), gradient)
    close(func.vmap(of)(predicted, observed), torch.from_numpy(result.trace_values.sum(axis=1)))
    close(func.vmap(func.grad(of), in_dims=1, out_dims=1)(predicted, observed), gradient)
    close(func.grad(lambda p: func.vmap(of)(p, observed).sum())(predicted), gradient)
    slope = (gradient * observed).sum()
    close(func.jvp(of, (predicted,), (observed,))[1], slope)
    close(func.jacfwd(lambda step: of(predicted + step * observed))(0 * slope), slope)
    with forward_ad.dual_level():
        close(forward_ad.unpack_dual(of(forward_ad.make_dual(predicted, observed))).tangent, slope)


def test_no_transform_takes_a_missing_derivative_for_zero():
    (predicted, observed), func = tensors((2,)), torch.func
    predicted = predicted.detach()

    def of_observed(d):
        return func.vmap(lambda p, d: loss(sm.Awi(), p, d, DT))(predicted, d).sum()

    for derivative in (func.grad(of_observed), lambda d: func.jvp(of_observed, (d,), (d,))):
        with pytest.raises(ValueError, match="observed requires a gradient"):
            derivative(observed)


def test_one_compiled_graph_follows_a_change_of_misfit():
    predicted, observed = tensors()
    weights = torch.tensor([1.0, 0.0, 2.0])

    def step(misfit, p, d):
        return 2 * loss(misfit, p, d, DT, weights=weights)

    compiled = torch.compile(step, fullgraph=True, backend="aot_eager")
    for misfit, data in [(sm.Awi(), observed), (sm.Awi(water_level=1), observed.numpy())]:
        values = [run(misfit, predicted, data) for run in (compiled, step)]
        torch.testing.assert_close(*values)
        torch.testing.assert_close(*(torch.autograd.grad(value, predicted) for value in values))
    gradient = torch.func.grad(step, argnums=1)
    found = torch.compile(gradient, fullgraph=True, backend="aot_eager")(
        misfit, predicted, observed
    )
    torch.testing.assert_close(found, gradient(misfit, predicted, observed))


@pytest.mark.parametrize("name", ["observed", "window", "weights"])
@pytest.mark.parametrize("as_rows", [False, True])
def test_a_compiled_loss_refuses_gaps_and_takes_a_mask_with_none(name, as_rows):
    predicted, observed = tensors()
    given = {"observed": observed.numpy(), "window": np.ones((3, 512)), "weights": np.ones((2, 3))}
    whole, gapped = np.ma.masked_array(given[name]), np.ma.masked_array(given[name], copy=True)
    gapped[1, 1] = np.ma.masked
    misfit, form = sm.LeastSquares(), list if as_rows else np.ma.asarray

    def plain(data):
        return loss(misfit, predicted, dt=DT, **given | {name: data})

    torch.compiler.reset()
    compiled = torch.compile(plain, backend="aot_eager")
    torch.testing.assert_close(compiled(form(whole)), plain(whole))
    with pytest.raises(ValueError, match=f"{name} is a masked array with gaps"):
        compiled(form(gapped))


def test_a_value_that_underflows_is_not_silent():
    with pytest.warns(RuntimeWarning, match=r"underflows torch\.float32"):
        loss(sm.LeastSquares(), torch.tensor([1e-25]), [0.0], DT)


def test_deepwave_finds_a_velocity_from_which_least_squares_skips():
    wavelet = deepwave.wavelets.ricker(12.0, 200, DT, 0.12)[None, None]
    receivers = torch.tensor([[[row, 58] for row in range(2, 20, 4)]])

    def record(velocity):
        shot = {"source_amplitudes": wavelet, "source_locations": torch.tensor([[[10, 1]]])}
        edges = {"pml_width": 8, "pml_freq": 12.0, "max_vel": 3000.0}
        return deepwave.scalar(velocity, 20.0, DT, receiver_locations=receivers, **shot, **edges)[
            -1
        ]

    def invert(misfit):
        halves = torch.tensor([2.0, 2.0], requires_grad=True)
        optimizer = torch.optim.Rprop([halves], lr=0.05, step_sizes=(1e-6, 0.1))
        for _ in range(20):
            optimizer.zero_grad()
            loss(misfit, record(model(halves)), observed, DT).backward()
            optimizer.step()
        return halves.tolist()

    def model(halves):
        return 1000 * halves.repeat_interleave(10)[:, None].expand(20, 60)

    observed = record(model(torch.tensor([2.5, 2.6])))
    assert invert(sm.Awi()) == pytest.approx([2.5, 2.6], abs=0.03)
    assert invert(sm.LeastSquares()) != pytest.approx([2.5, 2.6], abs=0.2)
