# Generated from the crate's catalogue by tools/write_stub.py; do not edit.
from collections.abc import Iterable, Sequence
from typing import Final, Literal

from seismisfit._generate import Blueprint
from seismisfit import Misfit
from seismisfit._diagnostics import HasCorrelation
from seismisfit._diagnostics import HasFilter
from seismisfit._diagnostics import HasLocalFilter
from seismisfit._diagnostics import HasShift
from seismisfit._diagnostics import HasSpectra
from seismisfit._operator import NamedOperator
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
    "L1",
    "Cauchy",
    "Tukey",
    "GemanMcClure",
    "LocalSimilarity",
    "KantorovichRubinstein",
    "Registration",
    "Gabor",
    "Bandpass",
    "Derivative",
    "Detrend",
    "Resample",
    "Rotation",
]

class LeastSquares(Misfit):
    """Half the integral of the squared residual: the classical misfit."""

    def __init__(
        self,
    ) -> None: ...

class Traveltime(HasShift):
    """Half the squared lag at which the traces correlate best."""

    max_lag: Final[float | None]
    def __init__(
        self,
        *,
        max_lag: float | None = None,
    ) -> None: ...

class PenalizedCorrelation(HasCorrelation):
    """The energy of the cross-correlation away from zero lag."""

    penalty: Final[Literal["abs", "squared", "gaussian"]]
    width: Final[float | None]
    max_lag: Final[float | None]
    def __init__(
        self,
        *,
        penalty: Literal["abs", "squared", "gaussian"] = "abs",
        width: float | None = None,
        max_lag: float | None = None,
        normalized: bool = False,
    ) -> None: ...

class PenalizedDeconvolution(HasFilter):
    """The energy, away from zero lag, of the filter that turns the observed trace into the predicted."""

    penalty: Final[Literal["abs", "squared", "gaussian"]]
    width: Final[float | None]
    max_lag: Final[float | None]
    max_frequency: Final[float | None]
    water_level: Final[float]
    regularization: Final[Literal["zero", "delta"]]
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

class Awi(HasFilter):
    """Adaptive waveform inversion (AWI): how far from zero lag the filter that matches the traces is."""

    penalty: Final[Literal["abs", "squared", "gaussian"]]
    width: Final[float | None]
    max_lag: Final[float | None]
    max_frequency: Final[float | None]
    water_level: Final[float]
    regularization: Final[Literal["zero", "delta"]]
    direction: Final[Literal["reverse", "forward"]]
    solver: Final[Literal["spectral", "wiener"]]
    amplitude_factor: Final[bool]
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

class Lawi(HasLocalFilter):
    """Localized adaptive waveform inversion (LAWI): the time shift, measured event by event."""

    sigma: Final[float]
    hop: Final[float | None]
    max_frequency: Final[float | None]
    water_level: Final[float]
    regularization: Final[Literal["zero", "delta"]]
    max_lag: Final[float | None]
    energy_level: Final[float]
    weighting: Final[Literal["uniform", "log_amplitude"]]
    time_unit: Final[float | None]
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
        time_unit: float | None = None,
    ) -> None: ...

class Rgls(HasTarget):
    """Least squares against the predicted trace warped part of the way to the observed one."""

    augmentation: Final[Literal["envelope", "squared", "abs"]]
    intervals: Final[int]
    max_cutoff: Final[float | None]
    stiffness: Final[float]
    amplitude_damping: Final[float]
    shift_damping: Final[float]
    alpha: Final[float | None]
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
    def registration(self) -> Registration: ...

class Warping(HasRegistration):
    """Half the mean squared shift of the warp that registers the traces."""

    augmentation: Final[Literal["envelope", "squared"]]
    intervals: Final[int]
    max_cutoff: Final[float | None]
    stiffness: Final[float]
    amplitude_damping: Final[float]
    shift_damping: Final[float]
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
    def registration(self) -> Registration: ...

class Huber(Misfit):
    """Least squares for small residuals, and absolute values for large ones."""

    threshold: Final[float | None]
    def __init__(
        self,
        *,
        threshold: float | None = None,
    ) -> None: ...

class StudentT(Misfit):
    """A norm of the residual that ignores large outliers."""

    degrees_of_freedom: Final[float]
    scale: Final[float | None]
    def __init__(
        self,
        *,
        degrees_of_freedom: float = 2.0,
        scale: float | None = None,
    ) -> None: ...

class GlobalCorrelation(Misfit):
    """One minus the correlation coefficient of the two traces."""

    def __init__(
        self,
    ) -> None: ...

class Envelope(Misfit):
    """Least squares between the envelopes of the traces, or between their logarithms."""

    comparison: Final[Literal["difference", "log_ratio"]]
    water_level: Final[float]
    def __init__(
        self,
        *,
        comparison: Literal["difference", "log_ratio"] = "difference",
        water_level: float = 0.01,
    ) -> None: ...

class ExponentiatedPhase(Misfit):
    """Least squares between analytic signals divided by their envelopes."""

    water_level: Final[float]
    own_peak: Final[bool]
    def __init__(
        self,
        *,
        water_level: float = 0.2,
        own_peak: bool = False,
    ) -> None: ...

class Wasserstein(Misfit):
    """Half the squared Wasserstein distance between the traces, once each is made into a density."""

    encoding: Final[Literal["softplus", "linear", "exponential", "squared"]]
    gain: Final[float | None]
    water_level: Final[float]
    def __init__(
        self,
        *,
        encoding: Literal["softplus", "linear", "exponential", "squared"] = "softplus",
        gain: float | None = None,
        water_level: float = 0.01,
    ) -> None: ...

class GraphSpaceTransport(Misfit):
    """Optimal transport between the traces as points in time and amplitude."""

    max_shift: Final[float | None]
    def __init__(
        self,
        *,
        max_shift: float | None = None,
    ) -> None: ...

class SoftDtw(Misfit):
    """The soft dynamic time warping divergence, within a band."""

    max_shift: Final[float | None]
    smoothing: Final[float]
    shift_penalty: Final[float]
    def __init__(
        self,
        *,
        max_shift: float | None = None,
        smoothing: float = 0.5,
        shift_penalty: float = 0.1,
    ) -> None: ...

class Multitaper(HasSpectra):
    """The delay, or the amplitude anomaly, of an arrival at each frequency of a band."""

    min_frequency: Final[float]
    max_frequency: Final[float]
    max_lag: Final[float | None]
    quantity: Final[Literal["traveltime", "amplitude"]]
    tapers: Final[int]
    time_bandwidth: Final[float]
    water_level: Final[float]
    min_cycles: Final[float]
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

class AmplitudeAnomaly(Misfit):
    """Half the squared logarithm of the ratio of the traces' norms."""

    def __init__(
        self,
    ) -> None: ...

class InstantaneousPhase(Misfit):
    """Half the mean squared difference in phase between the analytic signals."""

    water_level: Final[float]
    def __init__(
        self,
        *,
        water_level: float = 0.1,
    ) -> None: ...

class TimeFrequencyPhase(Misfit):
    """Half the mean squared difference in phase, over time and frequency."""

    sigma: Final[float]
    hop: Final[float | None]
    max_frequency: Final[float | None]
    water_level: Final[float]
    def __init__(
        self,
        sigma: float,
        *,
        hop: float | None = None,
        max_frequency: float | None = None,
        water_level: float = 0.2,
    ) -> None: ...

class TimeFrequencyEnvelope(Misfit):
    """Least squares between the traces' magnitudes over time and frequency, relative to the data."""

    sigma: Final[float]
    hop: Final[float | None]
    max_frequency: Final[float | None]
    water_level: Final[float]
    def __init__(
        self,
        sigma: float,
        *,
        hop: float | None = None,
        max_frequency: float | None = None,
        water_level: float = 0.01,
    ) -> None: ...

class DoubleDifference(Misfit):
    """The error in the delay between pairs of traces of one shot."""

    max_lag: Final[float | None]
    pairs: Final[Iterable[Sequence[int]] | None]
    min_correlation: Final[float]
    def __init__(
        self,
        *,
        max_lag: float | None = None,
        pairs: Iterable[Sequence[int]] | None = None,
        min_correlation: float = 0.0,
    ) -> None: ...

class SourceIndependent(Misfit):
    """Least squares in which the wavelet cancels, because each side is convolved with the other's."""

    reference: Final[int | None]
    truncated: Final[bool]
    def __init__(
        self,
        *,
        reference: int | None = None,
        normalized: bool = True,
        truncated: bool = False,
    ) -> None: ...

class SharedAwi(Misfit):
    """AWI on one filter for each trace and its neighbours, which is steadier under noise."""

    max_frequency: Final[float]
    penalty: Final[Literal["abs", "squared", "gaussian"]]
    width: Final[float | None]
    max_lag: Final[float | None]
    water_level: Final[float]
    regularization: Final[Literal["zero", "delta"]]
    neighbors: Final[int]
    stacking: Final[Literal["least_squares", "mean"]]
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

class AugmentedLeastSquares(Misfit):
    """Least squares between the traces, once each is given the low frequencies that it lacks."""

    augmentation: Final[Literal["envelope", "squared"]]
    cutoff: Final[float | None]
    def __init__(
        self,
        *,
        augmentation: Literal["envelope", "squared"] = "envelope",
        cutoff: float | None = None,
    ) -> None: ...

class InterpolatedRgls(Misfit):
    """RGLS that registers only some of a shot's traces, and interpolates the warps between them."""

    augmentation: Final[Literal["envelope", "squared", "abs"]]
    intervals: Final[int]
    max_cutoff: Final[float | None]
    stiffness: Final[float]
    amplitude_damping: Final[float]
    shift_damping: Final[float]
    alpha: Final[float | None]
    stride: Final[int]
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

class L1(Misfit):
    """The integral of the residual's magnitude."""

    smoothing: Final[float]
    def __init__(
        self,
        *,
        smoothing: float = 0.0,
    ) -> None: ...

class Cauchy(Misfit):
    """A norm of the residual that grows only as its logarithm."""

    scale: Final[float | None]
    def __init__(
        self,
        *,
        scale: float | None = None,
    ) -> None: ...

class Tukey(Misfit):
    """Tukey's biweight, a norm of the residual that rejects outliers outright."""

    threshold: Final[float | None]
    def __init__(
        self,
        *,
        threshold: float | None = None,
    ) -> None: ...

class GemanMcClure(Misfit):
    """A smooth norm of the residual in which no sample costs more than a fixed amount."""

    scale: Final[float | None]
    def __init__(
        self,
        *,
        scale: float | None = None,
    ) -> None: ...

class LocalSimilarity(Misfit):
    """One minus the traces' correlation coefficient about each time."""

    sigma: Final[float]
    water_level: Final[float]
    def __init__(
        self,
        sigma: float,
        *,
        water_level: float = 0.01,
    ) -> None: ...

class KantorovichRubinstein(Misfit):
    """The cost of transporting a shot's residual away, along time and across its traces."""

    max_shift: Final[float | None]
    trace_distance: Final[float | None]
    max_frequency: Final[float | None]
    iterations: Final[int]
    tolerance: Final[float]
    def __init__(
        self,
        *,
        max_shift: float | None = None,
        trace_distance: float | None = None,
        max_frequency: float | None = None,
        iterations: int = 50,
        tolerance: float = 0.05,
    ) -> None: ...

class Registration(Registers):
    """Finds a warp `φ(t)` and an amplitude `A(t)` with `d(t) ≈ A(t)·p(φ(t))`."""

    augmentation: Final[Literal["envelope", "squared", "abs"]]
    intervals: Final[int]
    max_cutoff: Final[float | None]
    stiffness: Final[float]
    amplitude_damping: Final[float]
    shift_damping: Final[float]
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

class Gabor(Transforms):
    """The Gabor transform: the spectra of a trace under a sliding Gaussian window."""

    sigma: Final[float]
    hop: Final[float | None]
    def __init__(
        self,
        sigma: float,
        *,
        hop: float | None = None,
    ) -> None: ...

class Bandpass(NamedOperator):
    """A zero-phase Butterworth filter, with the response of one pass forwards and one backwards."""

    low: Final[float | None]
    high: Final[float | None]
    order: Final[int]
    def __init__(
        self,
        *,
        low: float | None = None,
        high: float | None = None,
        order: int = 4,
    ) -> None: ...

class Derivative(NamedOperator):
    """The first or second derivative in time, by central differences."""

    order: Final[int]
    negated: Final[bool]
    def __init__(
        self,
        *,
        order: int = 1,
        negated: bool = False,
    ) -> None: ...

class Detrend(NamedOperator):
    """Removes the line that fits the two ends of a trace, before a filter."""

    period: Final[float]
    first: Final[int]
    samples: Final[int | None]
    def __init__(
        self,
        period: float,
        *,
        first: int = 0,
        samples: int | None = None,
    ) -> None: ...

class Resample(NamedOperator):
    """Interpolates a trace onto other times, with a filter against aliasing if they are farther apart."""

    dt: Final[float]
    start: Final[float]
    samples: Final[int | None]
    ends: Final[Literal["zero", "reflected"]]
    def __init__(
        self,
        dt: float,
        *,
        start: float = 0.0,
        samples: int | None = None,
        ends: Literal["zero", "reflected"] = "zero",
    ) -> None: ...

class Rotation(NamedOperator):
    """Turns two horizontal components into the radial and the transverse one."""

    back_azimuth: Final[float]
    first_azimuth: Final[float]
    second_azimuth: Final[float]
    inverse: Final[bool]
    def __init__(
        self,
        back_azimuth: float,
        *,
        first_azimuth: float = 0.0,
        second_azimuth: float = 90.0,
        inverse: bool = False,
    ) -> None: ...
