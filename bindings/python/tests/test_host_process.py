"""What a host's process imposes: a cap on memory, and a changed mode of arithmetic."""

import os
import subprocess
import sys

import numpy as np
import pytest
import torch
from signals import DT, gather

import seismisfit as sm

# Each call is tried with less and less room, until the cap is what the process already takes.
UNDER_A_CAP = """
import resource
import numpy as np
import seismisfit as sm

n = 1 << 18
p, d = np.zeros((2, n), np.float32)
p[30:2030] = d[:2000] = np.sin(0.05 * np.arange(2000)) * np.hanning(2000)
calls = [
    lambda m=m: m.measure(p, d, 0.001, window=np.ones(1))
    for m in (
        sm.Awi(), sm.Lawi(0.2), sm.Traveltime(), sm.Envelope(), sm.Wasserstein(),
        sm.PenalizedCorrelation(max_lag=1.0).bandpassed(2, 20).onset_gained(0.1, 0.01),
    )
]
calls += [
    lambda: sm.Awi().filter(p, d, 0.001),
    lambda: sm.Lawi(0.1, max_frequency=100.0).filter(p, d, 0.001),
    lambda: sm.Gabor(0.1, hop=0.4).transform(d, 0.001),
    lambda: sm.OffsetMute(0.1, 1500.0).before(np.arange(20.0), n, 0.001),
    lambda: sm.recipe(d, 0.001),
]
for call in calls:
    refusals = 0
    for room in range(1, 400, 2):
        taken = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (taken + (room << 20), -1))
        try:
            call()
            break
        except MemoryError:
            refusals += 1
        finally:
            resource.setrlimit(resource.RLIMIT_AS, (-1, -1))
    print(refusals)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's cap on the address space")
def test_memory_may_run_out_at_any_point_without_ending_the_process():
    # Freed memory must go back to the system, or it would not count as room.
    settings = os.environ | {"MALLOC_MMAP_THRESHOLD_": "65536", "OPENBLAS_NUM_THREADS": "1"}
    job = subprocess.run(
        [sys.executable, "-c", UNDER_A_CAP], env=settings, capture_output=True, text=True
    )
    assert (job.returncode, job.stderr) == (0, "")
    refusals = [int(count) for count in job.stdout.split()]
    assert sum(refusals) > 30
    assert max(refusals) < 200


def test_a_thread_that_flushes_denormals_gets_the_same_bits_and_keeps_its_mode():
    predicted, observed = gather((64,), np.float32)

    def sources():
        misfit = sm.LeastSquares()
        return {misfit.adjoint_source(predicted, observed, DT, threads=n).tobytes() for n in (1, 2)}

    expected = sources()
    if not torch.set_flush_denormal(True):
        pytest.skip("this processor cannot flush denormals")
    try:
        assert sources() == expected
        assert np.float32(1e-30) * np.float32(1e-10) == 0
    finally:
        torch.set_flush_denormal(False)
