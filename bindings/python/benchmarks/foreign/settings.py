"""The surveys of the trial."""

from dataclasses import dataclass
from typing import Literal

from .earths import COMPASS, MARMOUSI, MARMOUSI2, OVERTHRUST, Earth

REFINEMENT = 3
"""The fine cells, on which the data are made, along the side of one of the inversion's."""


@dataclass(frozen=True)
class Setting:
    """How a survey is made.

    Attributes
    ----------
    left, shape
        The first fine column that is cut from the earth, and the inversion's rows and columns.
    sea
        The fine rows of water that are laid on the rock.
    physics
        All three have a density. `"lossy"` is acoustic with attenuation.
    factor
        What the start is multiplied by.
    frequency
        The middle of the wavelet's band, and the peak of the guess.
    bubble
        The time from the pulse to its first bubble, in periods, and that bubble's strength.
    noise
        The noise, as a share of each trace's rms.
    stretch, is_reversed
        Faults in the places that the inversion is told: its offsets are `stretch` times the true
        ones, or each shot's receivers are listed backwards.
    """

    name: str
    earth: Earth
    left: int
    shape: tuple[int, int]
    sea: int
    physics: Literal["elastic", "lossy", "acoustic"]
    spread: Literal["fixed", "towed"]
    factor: float
    frequency: float
    bubble: tuple[float, float] = (1.1, 0.35)
    noise: float = 0.1
    stretch: float = 1.0
    is_reversed: bool = False

    @property
    def water(self) -> int:
        """The inversion's rows that hold only water."""
        return (self.sea + REFINEMENT // 2) // REFINEMENT

    @property
    def water_share(self) -> float:
        """The share of water in the row below those, through which the sea floor runs."""
        return (self.sea + REFINEMENT // 2) % REFINEMENT / REFINEMENT


# fmt: off
TUNED = (
    Setting("marmousi_west", MARMOUSI, 20, (36, 128), 14, "elastic", "fixed", 1.1, 3.8),
    Setting("marmousi_lossy", MARMOUSI, 140, (38, 128), 18, "lossy", "towed", 0.87, 3.6,
            bubble=(0.9, 0.3), noise=0.2),
    Setting("marmousi2_east", MARMOUSI2, 116, (42, 128), 16, "elastic", "towed", 1.12, 4.2,
            bubble=(1.3, 0.3)),
    Setting("marmousi2_deep", MARMOUSI2, 30, (46, 128), 29, "acoustic", "fixed", 0.87, 4.4,
            bubble=(1.0, 0.45), noise=0.15),
    Setting("overthrust_fast", OVERTHRUST, 200, (35, 128), 17, "lossy", "fixed", 1.12, 3.4),
    Setting("overthrust_east", OVERTHRUST, 400, (36, 128), 23, "acoustic", "towed", 0.88, 3.5,
            bubble=(1.25, 0.4), noise=0.05),
    Setting("compass_fast", COMPASS, 0, (42, 108), 22, "elastic", "towed", 1.1, 6.6,
            bubble=(0.95, 0.35)),
    Setting("compass_lossy", COMPASS, 0, (38, 108), 14, "lossy", "fixed", 0.87, 7.0,
            bubble=(1.2, 0.25), noise=0.15),
    Setting("overthrust_slow", OVERTHRUST, 300, (35, 128), 21, "lossy", "towed", 0.87, 3.3,
            bubble=(1.3, 0.35)),
    Setting("overthrust_west", OVERTHRUST, 20, (34, 128), 18, "lossy", "towed", 0.88, 3.4,
            bubble=(1.1, 0.3)),
)

HELD_OUT = (
    Setting("marmousi_east", MARMOUSI, 148, (35, 128), 11, "elastic", "towed", 1.12, 3.7,
            bubble=(1.2, 0.4)),
    Setting("marmousi_deep", MARMOUSI, 70, (40, 128), 24, "acoustic", "fixed", 0.86, 3.9,
            bubble=(1.0, 0.3), noise=0.2),
    Setting("marmousi2_west", MARMOUSI2, 0, (42, 128), 19, "elastic", "fixed", 0.88, 4.0,
            bubble=(1.15, 0.3), noise=0.05),
    Setting("marmousi2_lossy", MARMOUSI2, 70, (44, 128), 23, "lossy", "towed", 1.1, 4.3,
            bubble=(0.9, 0.4), noise=0.15),
    Setting("overthrust_shallow", OVERTHRUST, 130, (34, 128), 15, "lossy", "fixed", 0.89, 3.3,
            bubble=(1.2, 0.3)),
    Setting("overthrust_deep", OVERTHRUST, 410, (36, 128), 24, "lossy", "fixed", 1.11, 3.2,
            bubble=(1.0, 0.4), noise=0.15),
    Setting("compass_shallow", COMPASS, 0, (40, 108), 13, "elastic", "fixed", 1.13, 6.4,
            bubble=(1.05, 0.45)),
)

HOPELESS = (
    Setting("hard_floor_towed", OVERTHRUST, 100, (33, 128), 20, "elastic", "towed", 0.88, 3.4),
    Setting("hard_floor_fixed", OVERTHRUST, 380, (33, 128), 14, "elastic", "fixed", 1.1, 3.4),
    Setting("stretched", MARMOUSI2, 90, (44, 128), 22, "elastic", "towed", 0.9, 4.2, stretch=1.2),
    Setting("reversed", MARMOUSI, 100, (34, 128), 12, "lossy", "towed", 0.9, 3.8, is_reversed=True),
    Setting("far_too_slow", OVERTHRUST, 40, (33, 128), 17, "lossy", "fixed", 0.5, 3.4),
    Setting("far_too_fast", MARMOUSI2, 60, (42, 128), 19, "elastic", "towed", 1.5, 4.2),
)
# fmt: on
