"""Pickles, and the promise that those of every release load for good.

A file in pickles/ never changes once it is released. To add one for a new release, raise the
version and run this file.
"""

import copy
import dataclasses
import pickle
from pathlib import Path

import pytest
from signals import DT, MISFITS, NAMES, gather

import seismisfit as sm
from seismisfit.field import Attenuation, PointSource, WaveletFilter

FOLDER = Path(__file__).parent / "pickles"
SPECTRAL = [
    sm.frequency.LeastSquares(),
    sm.frequency.Phase(),
    sm.frequency.Amplitude(logarithmic=True),
    sm.frequency.Logarithmic(amplitude_weight=0.5),
    sm.frequency.Awi(penalty="squared", max_lag=0.4, regularization="delta"),
]


def settings():
    """One of each class, and some with options of every kind changed."""
    return [
        *MISFITS,
        sm.Awi(penalty="gaussian", width=0.3, solver="wiener", max_lag=0.9, amplitude_factor=True),
        sm.Lawi(0.25, regularization="delta", max_frequency=20.0, weighting="log_amplitude"),
        sm.PenalizedCorrelation(penalty="squared", normalized=True),
        sm.Rgls(alpha=0.1, intervals=8, max_cutoff=6.0),
        sm.Registration(augmentation="squared", intervals=2),
        sm.Gabor(0.2, hop=0.1),
        sm.Window(1.0, 2.0, taper=0.25),
        sm.Window(1.0, 2.0, weight=0.5),
        sm.DoubleDifference(pairs=[(0, 2), (1, 2)], min_correlation=0.5),
        sm.Multitaper(0.01, 0.1, quantity="amplitude", tapers=3),
        sm.OffsetMute(0.4, 1500.0, taper=0.1),
        sm.Recipe(5.0, sm.recipe(gather()[1], DT).stages),
        sm.L1(smoothing=0.01),
        sm.Cauchy(scale=0.5),
        sm.Tukey(threshold=2.0),
        sm.GemanMcClure(scale=0.5),
        sm.LocalSimilarity(0.25, water_level=0.1),
        sm.KantorovichRubinstein(
            max_shift=0.5, trace_distance=0.02, max_frequency=20.0, iterations=30, tolerance=0.1
        ),
        sm.OnsetGained(sm.Lawi(0.25, time_unit=0.2), 0.2, 1e-2, screening=0.5),
        sm.Bandpassed(sm.LeastSquares(), high=8.0, screening=0.5),
        sm.Bandpass(low=2.0, high=9.0, order=2),
        sm.Derivative(order=2, negated=True),
        sm.Detrend(0.3, first=2, samples=400),
        sm.Resample(0.008, start=0.1, samples=200, ends="reflected"),
        sm.Rotation(30.0, first_azimuth=10.0, second_azimuth=100.0, inverse=True),
        sm.Derivative().then(sm.Window(0.2, 1.5)),
        sm.Awi().through(sm.Derivative()),
        PointSource(1500.0, delay=0.1),
        sm.Mute([0.0, 0.5, 1.0]),
        WaveletFilter([0.25, 1.0], [-DT, 0.0], DT),
        Attenuation(20.0),
        *SPECTRAL,
    ]


def stored(path):
    """Each entry is an object, and the source code that makes its equal."""
    return pickle.loads(path.read_bytes())


@pytest.mark.parametrize("misfit", MISFITS, ids=NAMES)
def test_a_copy_measures_the_same(misfit):
    protocols = range(pickle.HIGHEST_PROTOCOL + 1)
    copies = [pickle.loads(pickle.dumps(misfit, protocol)) for protocol in protocols]
    for twin in [*copies, copy.copy(misfit), copy.deepcopy(misfit)]:
        assert twin == misfit
    assert copies[-1].evaluate(*gather(), DT) == misfit.evaluate(*gather(), DT)


def test_results_can_be_sent_between_processes():
    result = sm.Awi().measure(*gather(), DT)
    assert pickle.loads(pickle.dumps(result)).value == result.value
    report = sm.check_gradient(sm.LeastSquares(), *gather(), DT)
    assert pickle.loads(pickle.dumps(report)) == report


def test_a_recipe_keeps_its_table_only_while_that_is_true():
    recipe = sm.recipe(gather()[1], DT)
    assert str(pickle.loads(pickle.dumps(recipe))) == str(recipe)
    shorter = dataclasses.replace(recipe, stages=recipe[:2])
    assert eval(repr(shorter), vars(sm)) == shorter


def test_a_streams_result_loads_in_the_layout_of_the_first_release():
    from seismisfit.obspy import StreamMeasurement

    fields = {"adjoint_source": None, "trace_values": {}, "skipped": [], "unconverged": []}
    result = StreamMeasurement.__new__(StreamMeasurement)
    result.__setstate__((None, fields | {"value": 2.0}))
    result = pickle.loads(pickle.dumps(result))
    assert (result.value, result.suspect, result.fits()) == (2.0, [], {})


def test_a_stored_operator_or_misfit_still_works():
    predicted, observed = gather((2,))
    for loaded, source in stored(FOLDER / "0.3.0.pickle"):
        if isinstance(loaded, sm.Misfit) and loaded.name != "multitaper":
            traces = [data[[0, 1, 0]] for data in (predicted, observed)]
            assert loaded.evaluate(*traces, DT) > 0, source
        elif isinstance(loaded, sm.Operator):
            assert loaded.dot_test(3 if isinstance(loaded, sm.Mute) else 512, DT), source


def test_a_pickle_holds_only_public_names():
    assert b"seismisfit._" not in pickle.dumps(settings())


def test_loading_validates():
    text = pickle.dumps(sm.Lawi(0.25), protocol=0)
    with pytest.raises(TypeError, match="unexpected keyword argument 'water_table'"):
        pickle.loads(text.replace(b"water_level", b"water_table"))
    with pytest.raises(ValueError, match=r"sigma is -0\.25"):
        pickle.loads(text.replace(b"F0.25", b"F-0.25"))


def test_the_pickles_of_every_release_load_and_cover_every_class():
    entries = [entry for path in FOLDER.glob("*.pickle") for entry in stored(path)]
    for loaded, source in entries:
        is_spectral = isinstance(loaded, sm.frequency.Misfit)
        made = eval(source, vars(sm.frequency) if is_spectral else vars(sm.field) | vars(sm))
        # Those that hold arrays are equal only to themselves.
        is_array = isinstance(made, (sm.Mute, WaveletFilter))
        assert repr(loaded) == repr(made) if is_array else loaded == made
    # Between releases, a new class needs no pickle yet.
    if "## Unreleased" not in (FOLDER.parents[3] / "CHANGELOG.md").read_text("utf-8"):
        missing = {type(value) for value in settings()} - {type(loaded) for loaded, _ in entries}
        assert not missing, f"run {__file__}"


if __name__ == "__main__":
    entries = [(value, repr(value)) for value in settings()]
    # Protocol 0 is text, so that a reviewer can read what the tests load.
    with (FOLDER / f"{sm.__version__}.pickle").open("xb") as file:
        pickle.dump(entries, file, protocol=0)
