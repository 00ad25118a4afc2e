# Generated from the crate's catalogue by tools/write_stub.py; do not edit.
from typing import Literal

from seismisfit._generate import Blueprint
from seismisfit import Misfit
from seismisfit._diagnostics import HasCorrelation
from seismisfit._diagnostics import HasFilter
from seismisfit._diagnostics import HasLocalFilter
from seismisfit._diagnostics import HasShift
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
    "Registration",
    "Gabor",
]

class LeastSquares(Misfit):
    """Half the integral of the squared residual.
    """

    def __init__(
        self,
    ) -> None: ...

class Traveltime(HasShift):
    """Half the squared lag at which the traces correlate best.

    Parameters
    ----------
    max_lag : float, optional
        Longest lag searched, in seconds; the record's length if unset.
    """

    def __init__(
        self,
        *,
        max_lag: float | None = None,
    ) -> None: ...
    @property
    def max_lag(self) -> float | None: ...

class PenalizedCorrelation(HasCorrelation):
    """The energy of the cross-correlation away from zero lag.

    Parameters
    ----------
    penalty : {"abs", "squared", "gaussian"}, default "abs"
        The penalty on energy away from zero lag.
    width : float, optional
        Width of the gaussian penalty, in seconds.
    max_lag : float, optional
        Lag beyond which the penalty is level, in seconds.
    normalized : bool, default False
        Whether to divide by the correlation's energy.
    """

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
    """The energy of the matching filter away from zero lag.

    Parameters
    ----------
    penalty : {"abs", "squared", "gaussian"}, default "abs"
        The penalty on energy away from zero lag.
    width : float, optional
        Width of the gaussian penalty, in seconds.
    max_lag : float, optional
        Lag beyond which the penalty is level, in seconds.
    max_frequency : float, optional
        Top of the band, in hertz; from the observed spectrum if unset. Set it for noisy data.
    water_level : float, default 0.01
        Water level, as a fraction of the observed trace's mean power in the band.
    regularization : {"zero", "delta"}, default "zero"
        What the filter tends to below the water level.
    """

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
    """Adaptive waveform inversion: the mean lag of the filter that matches the traces.

    Parameters
    ----------
    penalty : {"abs", "squared", "gaussian"}, default "abs"
        The penalty on energy away from zero lag.
    width : float, optional
        Width of the gaussian penalty, in seconds.
    max_lag : float, optional
        Lag beyond which the penalty is level, in seconds.
    max_frequency : float, optional
        Top of the band, in hertz; from the observed spectrum if unset. Set it for noisy data.
    water_level : float, default 0.01
        Water level, as a fraction of the observed trace's mean power in the band.
    regularization : {"zero", "delta"}, default "zero"
        What the filter tends to below the water level.
    direction : {"reverse", "forward"}, default "reverse"
        Reverse filters the observed trace, forward the predicted.
    solver : {"spectral", "wiener"}, default "spectral"
        Spectral division, or a Wiener filter that reaches max_lag.
    amplitude_factor : bool, default False
        Whether a difference in energy counts too.
    """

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
    """Localized adaptive waveform inversion: the time shift, event by event.

    Parameters
    ----------
    sigma : float
        Standard deviation of the Gaussian window, in seconds.
    hop : float, optional
        Longest time between frames, in seconds; sigma/4 if unset.
    max_frequency : float, optional
        Top of the band, in hertz; from the observed spectrum if unset. Set it for noisy data.
    water_level : float, default 0.01
        Water level, as a fraction of the observed trace's mean power in the band.
    regularization : {"zero", "delta"}, default "zero"
        What the filter tends to below the water level.
    max_lag : float, optional
        Longest lag that counts in full, in seconds; 4·sigma if unset.
    energy_level : float, default 0.01
        Filter energy below which a frame counts as silent, as a fraction of its mean.
    weighting : {"uniform", "log_amplitude"}, default "uniform"
        The weight of each time.
    """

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
    """Least squares against the prediction warped part of the way to the data.

    Parameters
    ----------
    augmentation : {"envelope", "squared", "abs"}, default "envelope"
        How the traces are given low frequencies.
    intervals : int, default 4
        The equal pieces of each cubic spline.
    max_cutoff : float, optional
        The sweep's last cut-off in hertz; by default the observed dominant frequency.
    stiffness : float, default 0.0002
        The weight against stretching.
    amplitude_damping : float, default 0.1
        The weight against changes of amplitude.
    shift_damping : float, default 0.0
        The weight against any shift.
    alpha : float, optional
        The fraction of the warp to apply; by default at most a quarter of a period.
    """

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
    """Half the mean squared shift of the warp that registers the traces.

    Parameters
    ----------
    augmentation : {"envelope", "squared", "abs"}, default "envelope"
        How the traces are given low frequencies.
    intervals : int, default 4
        The equal pieces of each cubic spline.
    max_cutoff : float, optional
        The sweep's last cut-off in hertz; by default the observed dominant frequency.
    stiffness : float, default 0.0002
        The weight against stretching.
    amplitude_damping : float, default 0.1
        The weight against changes of amplitude.
    shift_damping : float, default 0.0
        The weight against any shift.
    """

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

class Huber(Misfit):
    """Least squares for small residuals, and absolute values for large ones.

    Parameters
    ----------
    threshold : float, optional
        The residual at which the norm turns linear, in the data's units. By default, the
        observed trace's root mean square.
    """

    def __init__(
        self,
        *,
        threshold: float | None = None,
    ) -> None: ...
    @property
    def threshold(self) -> float | None: ...

class StudentT(Misfit):
    """A norm of the residual that ignores large outliers.

    Parameters
    ----------
    degrees_of_freedom : float, default 2.0
        The fewer, the sooner an outlier is ignored. The limit is least squares.
    scale : float, optional
        The size of an ordinary residual, in the data's units. By default, the observed trace's
        root mean square.
    """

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
    """One minus the normalised correlation at zero lag.
    """

    def __init__(
        self,
    ) -> None: ...

class Envelope(Misfit):
    """Least squares between envelopes, or between their logarithms.

    Parameters
    ----------
    comparison : {"difference", "log_ratio"}, default "difference"
        Whether to subtract the envelopes or their logarithms.
    water_level : float, default 0.01
        The floor of both envelopes, as a fraction of the observed one's peak.
    """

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
    """Least squares between analytic signals divided by their envelopes.

    Parameters
    ----------
    water_level : float, default 0.2
        The amplitude below which phase fades out, as a fraction of the observed envelope's
        peak.
    own_peak : bool, default False
        Whether the predicted trace's water level comes from its own peak, as in pyadjoint.
    """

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
    """Quadratic optimal transport between positive encodings of the traces.

    Parameters
    ----------
    encoding : {"softplus", "linear", "exponential", "squared"}, default "softplus"
        How the traces are made positive.
    gain : float, optional
        The value to which the observed peak is scaled before it is encoded. By default 4 for
        softplus, 0.9 for linear and 2 for exponential.
    water_level : float, default 0.01
        The share of each trace's mass that is spread evenly over the record.
    """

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
    """Optimal transport between the traces as points in time and amplitude.

    Parameters
    ----------
    max_shift : float, optional
        The largest time shift between paired samples, in seconds. By default, two dominant
        periods of the observed trace, up to 512 samples.
    """

    def __init__(
        self,
        *,
        max_shift: float | None = None,
    ) -> None: ...
    @property
    def max_shift(self) -> float | None: ...

class SoftDtw(Misfit):
    """The soft dynamic time warping divergence, within a band.

    Parameters
    ----------
    max_shift : float, optional
        The largest time shift between paired samples, in seconds. By default, two dominant
        periods of the observed trace, up to 512 samples.
    smoothing : float, default 0.5
        How soft the minimum over paths is, in units of the observed peak squared.
    shift_penalty : float, default 0.1
        The cost of a delay of max_shift, against that of a residual as large as the observed
        peak.
    """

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

class Registration(Registers):
    """The smooth warp and amplitude that carry one trace onto another.

    Parameters
    ----------
    augmentation : {"envelope", "squared", "abs"}, default "envelope"
        How the traces are given low frequencies.
    intervals : int, default 4
        The equal pieces of each cubic spline.
    max_cutoff : float, optional
        The sweep's last cut-off in hertz; by default the observed dominant frequency.
    stiffness : float, default 0.0002
        The weight against stretching.
    amplitude_damping : float, default 0.1
        The weight against changes of amplitude.
    shift_damping : float, default 0.0
        The weight against any shift.
    """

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
    """The spectra of a trace under a sliding Gaussian window.

    Parameters
    ----------
    sigma : float
        Standard deviation of the Gaussian window, in seconds.
    hop : float, optional
        Longest time between frames, in seconds; sigma/4 if unset.
    """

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
