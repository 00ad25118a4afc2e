"""What a misfit's wrappers say of its windows and its band."""

from collections.abc import Iterator

from .._catalog import Bandpass, DoubleDifference, Traveltime
from .._misfit import Bandpassed, Misfit, WeightedSum, Window, Windowed


def _inner(misfit: Misfit) -> list[Misfit]:
    if isinstance(misfit, WeightedSum):
        return [term for weight, term in misfit.terms if weight]
    return [misfit.options["misfit"]] if "misfit" in misfit.options else []


def innermost(misfit: Misfit) -> list[Misfit]:
    """What is left of `misfit`, or of each of its terms, without the wrappers."""
    return [core for inner in _inner(misfit) for core in innermost(inner)] or [misfit]


def with_pairs(misfit: Misfit, pairs: list[tuple[int, int]]) -> Misfit:
    """`misfit`, with these as the pairs of each double difference in it."""
    if isinstance(misfit, WeightedSum):
        return WeightedSum((weight, with_pairs(term, pairs)) for weight, term in misfit.terms)
    if inner := _inner(misfit):
        return misfit.replace(misfit=with_pairs(inner[0], pairs))
    return misfit.replace(pairs=pairs) if isinstance(misfit, DoubleDifference) else misfit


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
