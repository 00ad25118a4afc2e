# Generated from the crate's catalogue by tools/write_stub.py; do not edit.
from collections.abc import Iterable, Sequence
from typing import Literal

from seismisfit._generate import Blueprint
from seismisfit import Misfit
from seismisfit._diagnostics import HasCorrelation
from seismisfit._diagnostics import HasFilter
from seismisfit._diagnostics import HasLocalFilter
from seismisfit._diagnostics import HasShift
from seismisfit._diagnostics import HasSpectra
from seismisfit._registration import HasRegistration
from seismisfit._registration import HasTarget
from seismisfit._registration import Registers
from seismisfit._signal import Transforms

BLUEPRINTS: list[Blueprint]
__all__ = [
    "LeastSquares",
    "Traveltime",
    "PenalizedCorrelation",
    "PenalizedDeconvolution",
    "Awi",
    "Lawi",
    "Rgls",
    "Warping",
    "Huber",
    "StudentT",
    "GlobalCorrelation",
    "Envelope",
    "ExponentiatedPhase",
    "Wasserstein",
    "GraphSpaceTransport",
    "SoftDtw",
    "Multitaper",
    "AmplitudeAnomaly",
    "InstantaneousPhase",
    "TimeFrequencyPhase",
    "TimeFrequencyEnvelope",
    "DoubleDifference",
    "SourceIndependent",
    "SharedAwi",
    "AugmentedLeastSquares",
    "InterpolatedRgls",
    "Registration",
    "Gabor",
]

class LeastSquares(Misfit):
    """Half the integral of the squared residual: the classical misfit."""

    def __init__(
        self,
    ) -> None: ...

class Traveltime(HasShift):
    """Half the squared lag at which the traces correlate best."""

    def __init__(
        self,
        *,
        max_lag: float | None = None,
    ) -> None: ...
    @property
    def max_lag(self) -> float | None: ...

class PenalizedCorrelation(HasCorrelation):
    """The energy of the cross-correlation away from zero lag."""

    def __init__(
        self,
        *,
        penalty: Literal["abs", "squared", "gaussian"] = "abs",
        width: float | None = None,
        max_lag: float | None = None,
        normalized: bool = False,
    ) -> None: ...
    @property
    def penalty(self) -> Literal["abs", "squared", "gaussian"]: ...
    @property
    def width(self) -> float | None: ...
    @property
    def max_lag(self) -> float | None: ...

class PenalizedDeconvolution(HasFilter):
    """The energy, away from zero lag, of the filter that turns the observed trace into the predicted."""

    def __init__(
        self,
        *,
        penalty: Literal["abs", "squared", "gaussian"] = "abs",
        width: float | None = None,
        max_lag: float | None = None,
        max_frequency: float | None = None,
        water_level: float = 0.01,
        regularization: Literal["zero", "delta"] = "zero",
    ) -> None: ...
    @property
    def penalty(self) -> Literal["abs", "squared", "gaussian"]: ...
    @property
    def width(self) -> float | None: ...
    @property
    def max_lag(self) -> float | None: ...
    @property
    def max_frequency(self) -> float | None: ...
    @property
    def water_level(self) -> float: ...
    @property
    def regularization(self) -> Literal["zero", "delta"]: ...

class Awi(HasFilter):
    """Adaptive waveform inversion (AWI): how far from zero lag the filter that matches the traces is."""

    def __init__(
        self,
        *,
        penalty: Literal["abs", "squared", "gaussian"] = "abs",
        width: float | None = None,
        max_lag: float | None = None,
        max_frequency: float | None = None,
        water_level: float = 0.01,
        regularization: Literal["zero", "delta"] = "zero",
        direction: Literal["reverse", "forward"] = "reverse",
        solver: Literal["spectral", "wiener"] = "spectral",
        amplitude_factor: bool = False,
    ) -> None: ...
    @property
    def penalty(self) -> Literal["abs", "squared", "gaussian"]: ...
    @property
    def width(self) -> float | None: ...
    @property
    def max_lag(self) -> float | None: ...
    @property
    def max_frequency(self) -> float | None: ...
    @property
    def water_level(self) -> float: ...
    @property
    def regularization(self) -> Literal["zero", "delta"]: ...
    @property
    def direction(self) -> Literal["reverse", "forward"]: ...
    @property
    def solver(self) -> Literal["spectral", "wiener"]: ...
    @property
    def amplitude_factor(self) -> bool: ...

class Lawi(HasLocalFilter):
    """Localized adaptive waveform inversion (LAWI): the time shift, measured event by event."""

    def __init__(
        self,
        sigma: float,
        *,
        hop: float | None = None,
        max_frequency: float | None = None,
        water_level: float = 0.01,
        regularization: Literal["zero", "delta"] = "zero",
        max_lag: float | None = None,
        energy_level: float = 0.01,
        weighting: Literal["uniform", "log_amplitude"] = "uniform",
    ) -> None: ...
    @property
    def sigma(self) -> float: ...
    @property
    def hop(self) -> float | None: ...
    @property
    def max_frequency(self) -> float | None: ...
    @property
    def water_level(self) -> float: ...
    @property
    def regularization(self) -> Literal["zero", "delta"]: ...
    @property
    def max_lag(self) -> float | None: ...
    @property
    def energy_level(self) -> float: ...
    @property
    def weighting(self) -> Literal["uniform", "log_amplitude"]: ...

class Rgls(HasTarget):
    """Least squares against the predicted trace warped part of the way to the observed one."""

    def __init__(
        self,
        *,
        augmentation: Literal["envelope", "squared", "abs"] = "envelope",
        intervals: int = 4,
        max_cutoff: float | None = None,
        stiffness: float = 0.0002,
        amplitude_damping: float = 0.1,
        shift_damping: float = 0.0,
        alpha: float | None = None,
    ) -> None: ...
    @property
    def augmentation(self) -> Literal["envelope", "squared", "abs"]: ...
    @property
    def intervals(self) -> int: ...
    @property
    def max_cutoff(self) -> float | None: ...
    @property
    def stiffness(self) -> float: ...
    @property
    def amplitude_damping(self) -> float: ...
    @property
    def shift_damping(self) -> float: ...
    @property
    def alpha(self) -> float | None: ...

class Warping(HasRegistration):
    """Half the mean squared shift of the warp that registers the traces."""

    def __init__(
        self,
        *,
        augmentation: Literal["envelope", "squared"] = "envelope",
        intervals: int = 4,
        max_cutoff: float | None = None,
        stiffness: float = 0.0002,
        amplitude_damping: float = 0.1,
        shift_damping: float = 0.0,
    ) -> None: ...
    @property
    def augmentation(self) -> Literal["envelope", "squared"]: ...
    @property
    def intervals(self) -> int: ...
    @property
    def max_cutoff(self) -> float | None: ...
    @property
    def stiffness(self) -> float: ...
    @property
    def amplitude_damping(self) -> float: ...
    @property
    def shift_damping(self) -> float: ...

class Huber(Misfit):
    """Least squares for small residuals, and absolute values for large ones."""

    def __init__(
        self,
        *,
        threshold: float | None = None,
    ) -> None: ...
    @property
    def threshold(self) -> float | None: ...

class StudentT(Misfit):
    """A norm of the residual that ignores large outliers."""

    def __init__(
        self,
        *,
        degrees_of_freedom: float = 2.0,
        scale: float | None = None,
    ) -> None: ...
    @property
    def degrees_of_freedom(self) -> float: ...
    @property
    def scale(self) -> float | None: ...

class GlobalCorrelation(Misfit):
    """One minus the correlation coefficient of the two traces."""

    def __init__(
        self,
    ) -> None: ...

class Envelope(Misfit):
    """Least squares between the envelopes of the traces, or between their logarithms."""

    def __init__(
        self,
        *,
        comparison: Literal["difference", "log_ratio"] = "difference",
        water_level: float = 0.01,
    ) -> None: ...
    @property
    def comparison(self) -> Literal["difference", "log_ratio"]: ...
    @property
    def water_level(self) -> float: ...

class ExponentiatedPhase(Misfit):
    """Least squares between analytic signals divided by their envelopes."""

    def __init__(
        self,
        *,
        water_level: float = 0.2,
        own_peak: bool = False,
    ) -> None: ...
    @property
    def water_level(self) -> float: ...
    @property
    def own_peak(self) -> bool: ...

class Wasserstein(Misfit):
    """Half the squared Wasserstein distance between the traces, once each is made into a density."""

    def __init__(
        self,
        *,
        encoding: Literal["softplus", "linear", "exponential", "squared"] = "softplus",
        gain: float | None = None,
        water_level: float = 0.01,
    ) -> None: ...
    @property
    def encoding(self) -> Literal["softplus", "linear", "exponential", "squared"]: ...
    @property
    def gain(self) -> float | None: ...
    @property
    def water_level(self) -> float: ...

class GraphSpaceTransport(Misfit):
    """Optimal transport between the traces as points in time and amplitude."""

    def __init__(
        self,
        *,
        max_shift: float | None = None,
    ) -> None: ...
    @property
    def max_shift(self) -> float | None: ...

class SoftDtw(Misfit):
    """The soft dynamic time warping divergence, within a band."""

    def __init__(
        self,
        *,
        max_shift: float | None = None,
        smoothing: float = 0.5,
        shift_penalty: float = 0.1,
    ) -> None: ...
    @property
    def max_shift(self) -> float | None: ...
    @property
    def smoothing(self) -> float: ...
    @property
    def shift_penalty(self) -> float: ...

class Multitaper(HasSpectra):
    """The delay, or the amplitude anomaly, of an arrival at each frequency of a band."""

    def __init__(
        self,
        min_frequency: float,
        max_frequency: float,
        *,
        max_lag: float | None = None,
        quantity: Literal["traveltime", "amplitude"] = "traveltime",
        tapers: int = 5,
        time_bandwidth: float = 4.0,
        water_level: float = 0.0001,
        min_cycles: float = 0.5,
    ) -> None: ...
    @property
    def min_frequency(self) -> float: ...
    @property
    def max_frequency(self) -> float: ...
    @property
    def max_lag(self) -> float | None: ...
    @property
    def quantity(self) -> Literal["traveltime", "amplitude"]: ...
    @property
    def tapers(self) -> int: ...
    @property
    def time_bandwidth(self) -> float: ...
    @property
    def water_level(self) -> float: ...
    @property
    def min_cycles(self) -> float: ...

class AmplitudeAnomaly(Misfit):
    """Half the squared logarithm of the ratio of the traces' norms."""

    def __init__(
        self,
    ) -> None: ...

class InstantaneousPhase(Misfit):
    """Half the mean squared difference in phase between the analytic signals."""

    def __init__(
        self,
        *,
        water_level: float = 0.1,
    ) -> None: ...
    @property
    def water_level(self) -> float: ...

class TimeFrequencyPhase(Misfit):
    """Half the mean squared difference in phase, over time and frequency."""

    def __init__(
        self,
        sigma: float,
        *,
        hop: float | None = None,
        max_frequency: float | None = None,
        water_level: float = 0.2,
    ) -> None: ...
    @property
    def sigma(self) -> float: ...
    @property
    def hop(self) -> float | None: ...
    @property
    def max_frequency(self) -> float | None: ...
    @property
    def water_level(self) -> float: ...

class TimeFrequencyEnvelope(Misfit):
    """Least squares between the traces' magnitudes over time and frequency, relative to the data."""

    def __init__(
        self,
        sigma: float,
        *,
        hop: float | None = None,
        max_frequency: float | None = None,
        water_level: float = 0.01,
    ) -> None: ...
    @property
    def sigma(self) -> float: ...
    @property
    def hop(self) -> float | None: ...
    @property
    def max_frequency(self) -> float | None: ...
    @property
    def water_level(self) -> float: ...

class DoubleDifference(Misfit):
    """The error in the delay between pairs of traces of one shot."""

    def __init__(
        self,
        *,
        max_lag: float | None = None,
        pairs: Iterable[Sequence[int]] | None = None,
        min_correlation: float = 0.0,
    ) -> None: ...
    @property
    def max_lag(self) -> float | None: ...
    @property
    def pairs(self) -> Iterable[Sequence[int]] | None: ...
    @property
    def min_correlation(self) -> float: ...

class SourceIndependent(Misfit):
    """Least squares in which the wavelet cancels, because each side is convolved with the other's."""

    def __init__(
        self,
        *,
        reference: int | None = None,
        normalized: bool = True,
        truncated: bool = False,
    ) -> None: ...
    @property
    def reference(self) -> int | None: ...
    @property
    def truncated(self) -> bool: ...

class SharedAwi(Misfit):
    """AWI on one filter for each trace and its neighbours, which is steadier under noise."""

    def __init__(
        self,
        max_frequency: float,
        *,
        penalty: Literal["abs", "squared", "gaussian"] = "abs",
        width: float | None = None,
        max_lag: float | None = None,
        water_level: float = 0.01,
        regularization: Literal["zero", "delta"] = "zero",
        neighbors: int = 3,
        stacking: Literal["least_squares", "mean"] = "least_squares",
    ) -> None: ...
    @property
    def max_frequency(self) -> float: ...
    @property
    def penalty(self) -> Literal["abs", "squared", "gaussian"]: ...
    @property
    def width(self) -> float | None: ...
    @property
    def max_lag(self) -> float | None: ...
    @property
    def water_level(self) -> float: ...
    @property
    def regularization(self) -> Literal["zero", "delta"]: ...
    @property
    def neighbors(self) -> int: ...
    @property
    def stacking(self) -> Literal["least_squares", "mean"]: ...

class AugmentedLeastSquares(Misfit):
    """Least squares between the traces, once each is given the low frequencies that it lacks."""

    def __init__(
        self,
        *,
        augmentation: Literal["envelope", "squared"] = "envelope",
        cutoff: float | None = None,
    ) -> None: ...
    @property
    def augmentation(self) -> Literal["envelope", "squared"]: ...
    @property
    def cutoff(self) -> float | None: ...

class InterpolatedRgls(Misfit):
    """RGLS that registers only some of a shot's traces, and interpolates the warps between them."""

    def __init__(
        self,
        *,
        augmentation: Literal["envelope", "squared", "abs"] = "envelope",
        intervals: int = 4,
        max_cutoff: float | None = None,
        stiffness: float = 0.0002,
        amplitude_damping: float = 0.1,
        shift_damping: float = 0.0,
        alpha: float | None = None,
        stride: int = 4,
    ) -> None: ...
    @property
    def augmentation(self) -> Literal["envelope", "squared", "abs"]: ...
    @property
    def intervals(self) -> int: ...
    @property
    def max_cutoff(self) -> float | None: ...
    @property
    def stiffness(self) -> float: ...
    @property
    def amplitude_damping(self) -> float: ...
    @property
    def shift_damping(self) -> float: ...
    @property
    def alpha(self) -> float | None: ...
    @property
    def stride(self) -> int: ...

class Registration(Registers):
    """Finds a warp `φ(t)` and an amplitude `A(t)` with `d(t) ≈ A(t)·p(φ(t))`."""

    def __init__(
        self,
        *,
        augmentation: Literal["envelope", "squared", "abs"] = "envelope",
        intervals: int = 4,
        max_cutoff: float | None = None,
        stiffness: float = 0.0002,
        amplitude_damping: float = 0.1,
        shift_damping: float = 0.0,
    ) -> None: ...
    @property
    def augmentation(self) -> Literal["envelope", "squared", "abs"]: ...
    @property
    def intervals(self) -> int: ...
    @property
    def max_cutoff(self) -> float | None: ...
    @property
    def stiffness(self) -> float: ...
    @property
    def amplitude_damping(self) -> float: ...
    @property
    def shift_damping(self) -> float: ...

class Gabor(Transforms):
    """The Gabor transform: the spectra of a trace under a sliding Gaussian window."""

    def __init__(
        self,
        sigma: float,
        *,
        hop: float | None = None,
    ) -> None: ...
    @property
    def sigma(self) -> float: ...
    @property
    def hop(self) -> float | None: ...
