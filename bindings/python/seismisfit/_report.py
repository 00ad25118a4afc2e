"""What a run did and found."""

import os
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._step import Model
from .field import BadChannel, Fit, WaveletFilter, fit_fields

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True)
class StageReport:
    """What one stage did.

    Attributes
    ----------
    misfit
        What it minimised, in words.
    iterations, gradients
        The steps that it accepted, and the gradients that it took.
    first_value, last_value
        Its misfit's value at its start and at its end, with any penalty of yours.
    correlation, cycle_skipped
        The traces' mean correlation at its end, and the share that were cycle-skipped.
    stop
        Why it ended: `"iteration_limit"`, `"stalled"`, `"budget"`, `"stationary"`,
        `"line_search_failed"`, or `"undone"` if the run kept nothing of it.
    """

    misfit: str
    iterations: int
    gradients: int
    first_value: float
    last_value: float
    correlation: float | None
    cycle_skipped: float | None
    stop: str


@dataclass(frozen=True, eq=False, kw_only=True)
class ShotReport(Fit):
    """The fit of one shot's traces, as `[receiver]` or `[component, receiver]`.

    Attributes
    ----------
    offsets
        Each receiver's distance from the source, negative where its first coordinate is the lesser.
    wavelet
        The filter that this shot's predictions get, unless the wavelet is known.
    """

    offsets: NDArray[np.float32]
    wavelet: WaveletFilter | None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Report:
    """What a run has done and found. It prints as a table of the stages, with a summary.

    Fits are those at the end of the last stage, after the wavelet's filter and below twice the
    data's frequency.

    Attributes
    ----------
    model, spacing
        The last model that was accepted, and the distance between its nodes along each axis.
    frequency
        The data's dominant one, in hertz.
    start_correlation
        The traces' mean correlation at the start.
    stages
        A `StageReport` for each stage that has ended.
    wavelet
        The filter that gives the predictions the data's wavelet, unless that is known.
    channels
        A `seismisfit.field.BadChannel` for each fault of a trace that was left out or mended.
    shots
        For each shot, its traces' `shift`, `correlation` and `cycle_skipped`, its `offsets`, and
        its `wavelet`.
    warnings
        Reasons not to trust the model, each in a sentence. Having none is no proof.
    """

    model: Model
    spacing: tuple[float, ...]
    frequency: float
    start_correlation: float | None
    stages: list[StageReport]
    wavelet: WaveletFilter | None
    channels: list[BadChannel]
    shots: list[ShotReport]
    warnings: list[str]
    _text: str = field(default="")

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """Draws the model beside the fits by shot and offset, and saves that to any `path`."""
        from . import _report_picture

        return _report_picture.draw(self, path)

    def __repr__(self) -> str:
        return self._text


def report_of(run: _native.Run, model: Model) -> Report:
    fields: dict[str, Any] = run.report()
    shared = _wavelet(fields["wavelet"])

    def shot(offsets: NDArray[np.float32], fits: "_native.FitFields", own: Any) -> ShotReport:
        shape = offsets.shape if len(fits[0]) == len(offsets) else (-1, len(offsets))
        return ShotReport(
            offsets=offsets, wavelet=_wavelet(own) or shared, **fit_fields(fits, shape)
        )

    fields["stages"] = [StageReport(**stage) for stage in fields["stages"]]
    fields["channels"] = [BadChannel(*channel) for channel in fields["channels"]]
    fields["shots"] = [shot(*found) for found in fields["shots"]]
    fields["wavelet"], fields["_text"] = shared, fields.pop("text")
    return Report(model=model, spacing=tuple(run.spacing()), **fields)


def _wavelet(native: _native.Filter | None) -> WaveletFilter | None:
    return None if native is None else WaveletFilter(*native.fields())
