"""The same multitaper measurement and the same choice of windows, by us and by a peer."""

from collections.abc import Callable, Iterator

import numpy as np
import obspy
import pyadjoint
import pyflex
from by_hand import Array

import seismisfit as sm

DT, SAMPLES, MIN_PERIOD, MAX_PERIOD = 1.0, 7200, 50.0, 150.0
Work = Callable[[], object]


class _WithPtp(np.ndarray):
    """pyflex 0.2.0 calls a method that NumPy 2 has dropped, once, before it makes a plain copy."""

    def ptp(self) -> float:
        return float(np.ptp(np.asarray(self)))


def for_peers(samples: Array) -> obspy.Trace:
    return obspy.Trace(samples.view(_WithPtp), {"delta": DT, "channel": "BHZ"})


def teleseism() -> tuple[Array, Array]:
    """Two hours with twelve packets of long-period waves, each predicted a few seconds off."""
    random = np.random.default_rng(0)
    # The noise is in the band too. White noise would give pyflex millions of candidates.
    spectra = np.fft.rfft(0.1 * random.standard_normal((2, SAMPLES)))
    cycles = np.fft.rfftfreq(SAMPLES, DT)
    pair = np.fft.irfft(spectra * ((cycles * MAX_PERIOD > 1) & (cycles * MIN_PERIOD < 1)))
    for arrival in np.linspace(700, 6500, 12):
        period, delay = random.uniform(60, 90), random.uniform(-4, 4)
        times = DT * np.arange(SAMPLES) - arrival - np.array([[delay], [0]])
        pair += np.exp(-((times / 130) ** 2)) * np.cos(2 * np.pi * times / period)
    return pair[0], pair[1]


def races() -> Iterator[tuple[str, str, tuple[Work, Work]]]:
    """Each race's name, the peer's, and our work beside theirs, which must agree."""
    predicted, observed = teleseism()
    traces = for_peers(observed), for_peers(predicted)

    plain = [obspy.Trace(np.asarray(trace.data), trace.stats) for trace in traces]
    spans = [(arrival - 250, arrival + 250) for arrival in np.linspace(700, 6500, 12).round()]
    misfit = sm.Multitaper(1 / MAX_PERIOD, 1 / MIN_PERIOD).windowed(
        [sm.Window(*span, taper=75) for span in spans]
    )
    config = pyadjoint.get_config(
        "multitaper", MIN_PERIOD, MAX_PERIOD, use_cc_error=False, use_mt_error=False
    )

    def measure() -> float:
        return misfit.measure(predicted, observed, DT, threads=1).value

    def peer_measure() -> float:
        return float(pyadjoint.calculate_adjoint_source(*plain, config, spans).misfit)

    assert abs(measure() / peer_measure() - 1) < 0.2, (measure(), peer_measure())
    yield "`Multitaper` in 12 windows", "pyadjoint", (measure, peer_measure)

    pyflex.logger.disabled = True
    limits = pyflex.Config(
        min_period=MIN_PERIOD, max_period=MAX_PERIOD, stalta_waterlevel=0.08,
        tshift_acceptance_level=15, dlna_acceptance_level=1, cc_acceptance_level=0.8,
        c_0=0.7, c_1=4, c_2=0, c_3a=1, c_3b=2, c_4a=3, c_4b=10,
    )  # fmt: skip

    def select() -> list[sm.Window]:
        return sm.select_windows(
            predicted, observed, DT, MIN_PERIOD, level=0.08, max_shift=15,
            max_amplitude_anomaly=1, min_correlation=0.8, min_dip=0.7, min_length=4,
            max_rival=1, rival_reach=2, max_lead=3, max_tail=10,
        )  # fmt: skip

    def peer_select() -> list[object]:
        return list(pyflex.select_windows(*traces, limits))

    assert len(select()) == len(peer_select()) > 0, (select(), peer_select())
    yield f"`select_windows`, which finds {len(select())}", "pyflex", (select, peer_select)
