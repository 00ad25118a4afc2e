"""How the command line's time and memory grow with the number of traces.

python command_line.py [COUNT ...]
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

TIMES = 0.004 * np.arange(1000)


def write(folder: Path, kind: str, count: int, arrival: float) -> None:
    folder.mkdir()
    phase = (np.pi * 5 * (TIMES - arrival)) ** 2
    trace = (1 - 2 * phase) * np.exp(-phase)
    if kind == "npy":
        np.save(folder / "shot.npy", np.tile(trace, (count, 1)))
        return
    text = "".join(f"{time:.6f} {value:.7e}\n" for time, value in zip(TIMES, trace, strict=True))
    for index in range(count):
        (folder / f"AA.S{index // 2}.BX{'XZ'[index % 2]}.semd").write_text(text)


def cost(kind: str, count: int) -> tuple[float, float]:
    """The processor's seconds, and the peak memory in megabytes on Linux."""
    with tempfile.TemporaryDirectory() as folder:
        write(Path(folder, "observed"), kind, count, 2.0)
        write(Path(folder, "synthetic"), kind, count, 2.03)
        flags = ["--misfit", "lawi sigma=0.25", "--band", "2", "9", "--dt", "0.004"]
        command = [sys.executable, "-m", "seismisfit", "measure", "observed", "synthetic", *flags]
        run = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)
        _, status, used = os.wait4(run.pid, 0)
    if status:
        raise SystemExit("the run failed")
    return used.ru_utime + used.ru_stime, used.ru_maxrss / 1024


if __name__ == "__main__":
    for kind in ("text", "npy"):
        for count in map(int, sys.argv[1:] or (1000, 10_000)):
            print("{}, {} traces: {:.1f} s, {:.0f} MB".format(kind, count, *cost(kind, count)))
