"""The command line's time and memory, beside a plain script that does the same with segyio.

python command_line.py [TRACES]
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import segyio

TIMES, RECEIVERS = 0.004 * np.arange(1000), 100
BAND_PASSED_LAWI = ["--misfit", "lawi sigma=0.25", "--band", "2", "9"]
PLAIN = """
import shutil, sys, segyio, seismisfit as sm
misfit = sm.Lawi(0.25).bandpassed(2, 9) if sys.argv[2:] else sm.LeastSquares()
with segyio.open("observed.sgy", ignore_geometry=True) as observed:
    with segyio.open("synthetic.sgy", ignore_geometry=True) as synthetic:
        result = misfit.measure(synthetic.trace.raw[:], observed.trace.raw[:], 0.004)
        if sys.argv[1] == "creates":
            file = segyio.create("plain.sgy", segyio.tools.metadata(synthetic))
            file.header = synthetic.header
        else:
            shutil.copy("synthetic.sgy", "plain.sgy")
            file = segyio.open("plain.sgy", "r+", ignore_geometry=True)
        with file:
            file.trace = result.adjoint_source
print(result.value)
"""
OURS = ["-m", "seismisfit", "measure"]


def wavelet(arrival: float) -> np.typing.NDArray[np.float64]:
    phase = (np.pi * 5 * (TIMES - arrival)) ** 2
    return (1 - 2 * phase) * np.exp(-phase)


def write_segy(path: Path, shots: int, arrival: float) -> None:
    spec = segyio.spec()
    spec.format, spec.tracecount, spec.samples = 5, shots * RECEIVERS, 1000 * TIMES
    gather = [np.float32(wavelet(arrival + 0.01 * receiver)) for receiver in range(RECEIVERS)]
    with segyio.create(str(path), spec) as file:
        for row in range(spec.tracecount):
            shot, receiver = divmod(row, RECEIVERS)
            places = {segyio.su.sx: 50 * shot, segyio.su.gx: 50 * shot + 25 * receiver}
            file.header[row] = places | {
                segyio.su.fldr: shot + 1,
                segyio.su.dt: 4000,
                segyio.su.ns: 1000,
            }
            file.trace[row] = gather[receiver]


def write_text(folder: Path, traces: int, arrival: float) -> None:
    folder.mkdir()
    rows = zip(TIMES, wavelet(arrival), strict=True)
    text = "".join(f"{time:.6f} {value:.7e}\n" for time, value in rows)
    for index in range(traces):
        (folder / f"AA.S{index // 2}.BX{'XZ'[index % 2]}.semd").write_text(text)


def cost(folder: Path, arguments: list[str]) -> tuple[float, float]:
    """The processor's seconds, and the peak memory in megabytes on Linux: the least of three."""
    costs = []
    for _ in range(3):
        shutil.rmtree(folder / "SEM", ignore_errors=True)
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        run = subprocess.Popen([sys.executable, *arguments], cwd=folder, **quiet)
        _, status, used = os.wait4(run.pid, 0)
        if status:
            raise SystemExit(f"{arguments} failed")
        costs.append((used.ru_utime + used.ru_stime, used.ru_maxrss / 1024))
    return min(costs)


def main(traces: int) -> None:
    # Threads that wait for work would count as processor time.
    os.environ["RAYON_NUM_THREADS"] = "1"
    for shots in (traces // RECEIVERS // 10, traces // RECEIVERS):
        with tempfile.TemporaryDirectory() as name:
            write_segy(Path(name, "observed.sgy"), shots, 2.0)
            write_segy(Path(name, "synthetic.sgy"), shots, 2.03)
            for misfit, flags in (("least squares", []), ("LAWI", BAND_PASSED_LAWI)):
                ours = cost(Path(name), [*OURS, "observed.sgy", "synthetic.sgy", *flags])
                print(f"SEG-Y, {shots} shots, {misfit}: {ours[0]:.2f} s, {ours[1]:.0f} MB")
                # The script makes its file anew with each header, or writes over a copy.
                for way in ("creates", "copies"):
                    plain = cost(Path(name), ["-c", PLAIN, way, *flags])[0]
                    print(f"    {ours[0] / plain:.2f} times a script that {way}, {plain:.2f} s")
    with tempfile.TemporaryDirectory() as name:
        write_text(Path(name, "observed"), traces // 2, 2.0)
        write_text(Path(name, "synthetic"), traces // 2, 2.03)
        seconds, memory = cost(Path(name), [*OURS, "observed", "synthetic", *BAND_PASSED_LAWI])
        print(f"text, {traces // 2} traces, LAWI: {seconds:.2f} s, {memory:.0f} MB")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 20_000)
