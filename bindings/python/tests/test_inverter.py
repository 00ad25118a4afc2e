"""The inverter, on a solver of a few lines."""

import itertools
import pickle
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from rays import DT, OBSERVED, PLACES, START, TRUTH, answer, error, finish, inverter, simulate

import seismisfit as sm


class Squares(sm.Misfit):
    def compute(self, predicted, observed, dt):
        return 0.5 * np.sum((predicted - observed) ** 2) * dt, predicted - observed


class Files:
    """Shots that can only be read one at a time."""

    def __len__(self):
        return len(OBSERVED)

    def __getitem__(self, shot):
        assert type(shot) is int
        return OBSERVED[shot]


@pytest.fixture(scope="module")
def expected():
    return finish(inverter(gradients=25)).model


def test_it_cures_a_skipped_start_and_keeps_bounds_known_nodes_and_precision(tmp_path):
    start, known = START.astype(np.float32), np.arange(len(START))[:, None] == 0
    start[0] = TRUTH[0]
    run = finish(inverter(start, Files(), known=known, bounds=(1900.1, 2890.1), gradients=120))
    assert run.model.dtype == np.float32
    assert error(run.model) < 0.01 < error(start) / 10
    assert_array_equal(run.model[0], start[0])
    assert 2890 < float(run.model.max()) <= 2890.1

    report = pickle.loads(pickle.dumps(run.report()))
    assert report.start_correlation < 0.5 < 0.99 < report.stages[-1].correlation
    assert "least squares below" in str(report)
    assert not any(shot.cycle_skipped.any() for shot in report.shots)
    assert len(report.plot(tmp_path / "report.png").axes) == 8
    assert [path.name for path in tmp_path.iterdir()] == ["report.png"]


def test_each_parameter_is_scaled_to_its_own_size():
    run = inverter({"vp": START, "small": 1e-9 * START}, bounds={"vp": (1400, 5000)}, gradients=60)
    for step in run:
        velocity = (step.model["vp"] + 1e9 * step.model["small"]) / 2
        for shot in step.shots:
            predicted, transpose = simulate(velocity, shot)
            if (source := step.measure(shot, predicted)) is not None:
                slope = transpose(source) / 2
                with pytest.raises(ValueError, match="dict of arrays by name: vp, small"):
                    step.add_gradient(slope)
                step.add_gradient({"vp": slope, "small": 1e9 * slope})
    assert_allclose(1e9 * run.model["small"], run.model["vp"], rtol=1e-4)
    assert error(run.model["vp"]) < 0.02


def test_a_trace_of_weight_zero_is_never_read():
    observed, weights = OBSERVED.copy(), np.ones(OBSERVED.shape[:2])
    observed[1, 3], weights[1, 3] = np.nan, 0
    with pytest.raises(ValueError, match=r"shot 1: observed is NaN at sample 0 of trace 3"):
        inverter(START, observed)
    report = finish(inverter(START, observed, weights=weights, gradients=10)).report()
    assert_array_equal([shot.measured for shot in report.shots], weights > 0)


def test_a_run_that_is_pickled_after_every_step_ends_on_the_same_bits(expected):
    run = inverter(START, Files(), gradients=25)
    while step := next(iter(run), None):
        answer(step)
        run = pickle.loads(pickle.dumps(run))
    assert_array_equal(run.model, expected)


def test_a_step_that_was_interrupted_anywhere_is_handed_out_again(expected):
    run, calls = inverter(gradients=25), itertools.count()

    def interrupt():
        if next(calls) % 29 == 28:
            raise KeyboardInterrupt

    while True:
        try:
            for step in run:
                answer(step, interrupt)
            break
        except KeyboardInterrupt:
            run = pickle.loads(pickle.dumps(run)) if next(calls) % 2 else run
    assert_array_equal(run.model, expected)


def test_a_killed_job_goes_on_from_its_checkpoint(tmp_path, expected):
    path = tmp_path / "run"
    job = f"""
import os, signal, rays
for count, step in enumerate(rays.inverter(gradients=25, checkpoint={str(path)!r})):
    rays.answer(step, lambda: count == 11 and os.kill(os.getpid(), signal.SIGKILL))
"""
    killed = subprocess.run([sys.executable, "-c", job], cwd=Path(__file__).parent, timeout=60)
    assert killed.returncode == -signal.SIGKILL
    assert path.stat().st_size < OBSERVED.nbytes
    assert_array_equal(finish(sm.Inverter.load(path, OBSERVED)).model, expected)
    again = inverter(gradients=25, checkpoint=path)
    assert again.report().stages
    assert_array_equal(finish(again).model, expected)
    with pytest.raises(OSError, match="nowhere"):
        inverter(checkpoint=tmp_path / "nowhere" / "run")


def test_a_pickle_of_the_first_format_opens_and_goes_on():
    run = pickle.loads((Path(__file__).parent / "runs" / "1.pickle").read_bytes())
    assert len(run.report().stages) == 1
    assert error(finish(run).model) < error(START) / 2


@pytest.mark.parametrize("method", [None, Squares(), sm.recipe(OBSERVED, DT)], ids=type)
def test_shots_can_be_measured_on_threads_by_meters_that_were_pickled(method):
    def work(model, shot, saved):
        predicted, transpose = simulate(model, shot)
        tally, source = pickle.loads(saved).measure(predicted, OBSERVED[shot])
        return pickle.dumps(tally), None if source is None else transpose(source)

    run = inverter(method=method, gradients=14)
    with ThreadPoolExecutor(3) as pool:
        for step in run:
            tasks = [(step.model, shot, pickle.dumps(step.meter(shot))) for shot in step.shots]
            for tally, gradient in pool.map(work, *zip(*tasks, strict=True)):
                step.add_tally(pickle.loads(tally))
                if step.needs_gradient:
                    step.add_gradient(gradient)
    assert_array_equal(run.model, finish(inverter(method=method, gradients=14)).model)
    assert error(run.model) != error(START)


def test_a_step_left_unanswered_is_an_error_and_the_run_stays_usable(expected):
    run = inverter(gradients=25)
    with pytest.raises(ValueError, match="shot 0 was not measured"):
        list(run)

    def forgetful():
        for step in run:
            for shot in step.shots:
                step.measure(shot, simulate(step.model, shot)[0])

    with pytest.raises(ValueError, match="needs a gradient"):
        forgetful()
    assert_array_equal(finish(run).model, expected)


def test_a_penalty_is_added_in_each_step():
    def penalty(model):
        return 0.5 * np.sum((model - 3000) ** 2), model - 3000

    run = finish(inverter(method=sm.LeastSquares(), penalty=penalty, gradients=40))
    assert_allclose(run.model, 3000, atol=1)


def test_the_check_passes_or_warns_of_the_mistake():
    assert finish(inverter().check()).passed
    check = inverter().check()
    with pytest.warns(RuntimeWarning, match="missing a factor of dt"):
        finish(check, factor=1 / DT)
    assert (check.passed, check.diagnosis) == (False, "missing_dt")


def test_a_terminal_shows_progress(capsys, monkeypatch):
    finish(inverter(gradients=3))
    assert not capsys.readouterr().err
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    finish(inverter(gradients=3))
    shown = capsys.readouterr().err
    assert "stage 1 of" in shown
    assert "finished after 1 stages and 3 gradients" in shown


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"known": 3}, "must be a mask"),
        ({"known": np.ones(5, bool)}, r"known has shape \(5,\)"),
        ({"bounds": {"vs": (1, 2)}}, "names 'vs'"),
        ({"bounds": 3000}, "must be a pair"),
        ({"wavelet": "guess"}, "estimate"),
        ({"gradients": 0}, "gradients is 0"),
        ({"weights": np.ones(13)}, "weights is for 13 shots"),
        ({"sources": [(0, 0)]}, "each of the 4 shots"),
        ({"spacing": 1e5}, "units"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        inverter(**options)


@pytest.mark.parametrize("host", ["torch", "jax"])
def test_a_solver_with_autograd_needs_one_call(host):
    numpy = pytest.importorskip("jax.numpy" if host == "jax" else host)
    paths = numpy.asarray(PLACES["paths"], dtype=numpy.float32)
    times = numpy.asarray(DT * np.arange(OBSERVED.shape[-1]) - 0.5, dtype=numpy.float32)

    def solver(model, shots):
        arrivals = paths[shots] @ (1 / model["vp"]).reshape(-1)
        phase = (5 * np.pi * (times - arrivals[..., None])) ** 2
        return (1 - 2 * phase) * numpy.exp(-phase)

    adapter, start = getattr(sm, host), {"vp": numpy.asarray(START, dtype=numpy.float32)}
    options = {name: PLACES[name] for name in ("spacing", "sources", "receivers")}
    run = adapter.invert(solver, start, OBSERVED, DT, gradients=60, shots_at_once=3, **options)
    assert error(run.model["vp"]) < 0.02
    check = sm.Inverter(start, OBSERVED, DT, **options).check()
    for step in check:
        adapter.answer(step, solver)
    assert check.passed


def test_the_parts_for_recorded_data_work_on_their_own():
    predicted, observed = OBSERVED[0], -2 * np.roll(OBSERVED[0], 9, axis=1)
    halves = [sm.field.WaveletSums(170, DT, 5.0) for _ in range(2)]
    for sums, rows in zip(halves, (slice(5), slice(5, None)), strict=True):
        sums.add_shot(predicted[rows], observed[rows])
    wavelet = (halves[0] + pickle.loads(pickle.dumps(halves[1]))).filter()
    assert sm.field.compare(predicted, -observed, DT).cycle_skipped.all()
    assert sm.field.compare(wavelet.applied(predicted, DT), observed, DT).correlation.min() > 0.999

    observed[4] *= -1
    observed[8] = 7.0
    channels = sm.field.Channels([observed])
    assert [(bad.receiver, bad.fault) for bad in channels.bad] == [(4, "reversed"), (8, "stuck")]
    mended, weights = channels.mended(0, observed)
    assert_array_equal(mended[4], -observed[4])
    assert_array_equal(np.flatnonzero(weights == 0), [8])
