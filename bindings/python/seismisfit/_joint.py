"""The data side of joint inversion, which fits diving and reflected waves apart."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arrays, _native
from ._arrays import Doubles, Samples
from ._misfit import Misfit, handle_of
from ._signal import OffsetMute


@dataclass(eq=False, kw_only=True, slots=True)
class JointTerm:
    """One of the two terms of a `JointMeasurement`, with its weights. See `Measurement`."""

    value: float
    trace_values: Doubles
    skipped: NDArray[np.bool_]
    unconverged: NDArray[np.bool_]


@dataclass(eq=False, kw_only=True, slots=True)
class JointMeasurement:
    """What `measure_joint` found.

    The sources satisfy `δvalue = Σ (full_source·δfull + background_source·δbackground)·dt`.

    Attributes
    ----------
    value
        The sum of the terms `diving` and `reflected`.
    full_source
        The reflections' adjoint source, to inject in the model with the reflectivity.
    background_source
        The diving waves' adjoint source less the reflections', to inject in the background.
    """

    value: float
    full_source: Samples
    background_source: Samples
    diving: JointTerm
    reflected: JointTerm


def measure_joint(
    diving: Misfit,
    reflected: Misfit,
    background: ArrayLike,
    full: ArrayLike,
    observed: ArrayLike,
    dt: float,
    separation: OffsetMute | tuple[ArrayLike, ArrayLike],
    *,
    offsets: ArrayLike | None = None,
    diving_weight: float = 1.0,
    reflected_weight: float = 1.0,
    axis: int = -1,
    weights: ArrayLike | None = None,
    min_amplitude: float = 0.0,
    threads: int | None = None,
) -> JointMeasurement:
    """The joint misfit of Zhou et al. (2015), and its two adjoint gathers.

    Its gradient in the background model is the sum of the two ordinary gradients that they give.
    `axis`, `weights`, `min_amplitude` and `threads` are those of `Misfit.measure`.

    Parameters
    ----------
    diving, reflected
        The misfits for `background` and for `full - background`, each against `observed`.
    background, full
        The data predicted in the smooth model, and in that model with the reflectivity added.
    separation
        The line before which waves are diving and after which they are reflected, or a window for
        each kind, which broadcasts against the data.
    offsets
        For a line, each trace's offset. A misfit that couples traces gets them too.
    diving_weight, reflected_weight
        Factors on the two values. A `diving_weight` of 0 gives reflection waveform inversion.
    """
    if isinstance(separation, OffsetMute) != (offsets is not None):
        raise TypeError("give offsets with an OffsetMute, and not with a pair of windows")
    options = (weights, min_amplitude, threads, (offsets, None))
    background = _arrays.samples("background", background)
    _, observed, _, settings = _arrays.gather(background, observed, dt, axis, None, *options)
    data = (background, _arrays.samples("full", full, observed.dtype), observed)
    if isinstance(separation, OffsetMute):
        divide: _native.Mute | tuple[Samples, Samples] = separation._handle
    else:
        early, late = (_arrays.samples("window", it, observed.dtype) for it in separation)
        divide = (early, late)
    terms = (
        (handle_of(diving), _arrays.number("diving_weight", diving_weight)),
        (handle_of(reflected), _arrays.number("reflected_weight", reflected_weight)),
    )
    found = _native.measure_joint(terms, divide, data, settings)
    found.update({name: JointTerm(**found[name]) for name in ("diving", "reflected")})
    return JointMeasurement(**found)
