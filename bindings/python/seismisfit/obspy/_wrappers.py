"""What a misfit's wrappers say of its windows and its band."""

from collections.abc import Iterator

from .._catalog import Bandpass, Traveltime
from .._misfit import Bandpassed, Misfit, WeightedSum, Window, Windowed


def _inner(misfit: Misfit) -> list[Misfit]:
    if isinstance(misfit, WeightedSum):
        return [term for weight, term in misfit.terms if weight]
    return [misfit.options["misfit"]] if "misfit" in misfit.options else []


def own_windows(misfit: Misfit) -> Iterator[Window]:
    """The windows of every `Windowed` wrapper in `misfit`."""
    yield from misfit.windows if isinstance(misfit, Windowed) else ()
    for inner in _inner(misfit):
        yield from own_windows(inner)


def is_windowed(misfit: Misfit) -> bool:
    """Whether nothing outside the misfit's own windows is measured."""
    inner = _inner(misfit)
    return isinstance(misfit, Windowed) or (bool(inner) and all(map(is_windowed, inner)))


def windowed(misfit: Misfit, windows: list[Window]) -> Misfit:
    # Cutting before filtering would ring at the window's ends.
    if isinstance(misfit, Bandpassed):
        return misfit.replace(misfit=windowed(misfit.misfit, windows))
    if isinstance(misfit, WeightedSum):
        return WeightedSum((weight, windowed(term, windows)) for weight, term in misfit.terms)
    return misfit.windowed(windows)


def lowest_frequency(misfit: Misfit) -> float:
    """The lower corner of all that `misfit` measures, or 0 if an offset reaches some of it."""
    own = misfit.low or 0.0 if isinstance(misfit, Bandpassed) else 0.0
    return max(own, min(map(lowest_frequency, _inner(misfit)), default=0.0))


def polarity_probe(misfit: Misfit) -> Misfit:
    """A traveltime in the same band and windows, which a flipped polarity leaves unconverged."""
    inner = _inner(misfit)
    probe = polarity_probe(inner[0]) if inner else Traveltime()
    return misfit.replace(misfit=probe) if isinstance(misfit, Bandpassed | Windowed) else probe


def outer_band(misfit: Misfit | None) -> Bandpass | None:
    """The misfit's filter, if that is its outermost wrapper."""
    if not isinstance(misfit, Bandpassed):
        return None
    return Bandpass(low=misfit.low, high=misfit.high, order=misfit.order)
