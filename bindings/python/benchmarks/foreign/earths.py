"""The public velocity models, read from a folder of the user's."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Doubles = NDArray[np.float64]


@dataclass(frozen=True)
class Earth:
    """A model's file, and what it holds. Its first `water` rows lie above the rock."""

    file: str
    shape: tuple[int, int]
    spacing: float
    water: int
    origin: str

    def __str__(self) -> str:
        rows, columns = self.shape
        return f"{self.file} ({rows} by {columns} at {self.spacing} m) is {self.origin}"


_DEVITO = "https://github.com/devitocodes/data"
_DENISE = "https://github.com/daniel-koehn/DENISE-Benchmark"
_JUDI = "https://github.com/slimgroup/JUDI.jl"

MARMOUSI = Earth(
    "marmousi_vp.f32", (401, 1601), 7.5, 27, f"Marmousi, Simple2D/vp_marmousi_bi of {_DEVITO}"
)
MARMOUSI2 = Earth("marmousi2_vp.npy", (174, 500), 20.0, 22, f"Marmousi 2, from {_DENISE}")
OVERTHRUST = Earth("overthrust_vp.npy", (186, 800), 25.0, 0, f"SEG/EAGE Overthrust, from {_DENISE}")
COMPASS = Earth("compass_vp.npy", (171, 325), 12.5, 19, f"BG Group's Compass, from {_JUDI}")
EARTHS = (MARMOUSI, MARMOUSI2, OVERTHRUST, COMPASS)


def read_rock(earth: Earth, folder: Path) -> Doubles:
    """The velocities below the water, as `[z, x]` in m/s."""
    path = folder / earth.file
    if not path.is_file():
        raise FileNotFoundError(f"there is no {path}: {earth}")
    is_raw = path.suffix == ".f32"
    velocity = np.fromfile(path, "<f4") if is_raw else np.load(path)
    if is_raw and velocity.size == np.prod(earth.shape):
        velocity = 1000 * velocity.reshape(earth.shape, order="F")
    if velocity.shape != earth.shape:
        raise ValueError(f"{path} has shape {velocity.shape}, but {earth}")
    if not np.all((velocity >= 1000) & (velocity <= 7000)):
        raise ValueError(f"{path} holds values that are no velocities of rock or water")
    return np.asarray(velocity[earth.water :], np.float64)
