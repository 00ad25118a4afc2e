"""Which observed shot belongs with which synthetic one, and which trace with which."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._gather import Gather, Headers, Rows
from ._names import File, Say
from ._shots import Shot, labelled, shots_of

# For each of ours, the index of its partner among theirs, or this.
NONE = -1
# What a user may insist on.
KEYS = ("place", "number", "order")
_ADVICE = "choose with --pair-by, or pair_by, among place, number and order"
# Places are the same if they are nearer than this share of the usual spacing.
_NEAR = 0.3


class Paired(NamedTuple):
    """A synthetic shot, and for each of its traces a row of `observed`, or `NONE`."""

    synthetic: Shot
    observed: Gather | None
    rows: Rows


def paired(ours: list[Gather], theirs: list[Gather], by: str | None, say: Say) -> list[Paired]:
    """Every shot of `ours`, the synthetics. `by` is one of `KEYS`, or the headers decide."""
    if by not in (None, *KEYS):
        raise ValueError(f"pair_by is {by!r}, but must be one of {', '.join(KEYS)}")
    mine, others, named = _shots_by_name(ours, theirs)
    results = []
    for shot, at in zip(mine, _match_shots(mine, others, named, by, say), strict=True):
        if at == NONE:
            results.append(Paired(shot, None, np.full(len(shot), NONE)))
            continue
        _compare(shot, other := others[at], by, say)
        found = _match_traces(shot, other, by, say)
        results.append(Paired(shot, other.gather, np.where(found == NONE, NONE, other.rows[found])))
    return results


def _shots_by_name(
    ours: list[Gather], theirs: list[Gather]
) -> tuple[list[Shot], list[Shot], Rows | None]:
    """The shots of both sides, and how the names of their files pair them."""
    shots = {gather: shots_of(gather) for gather in ours + theirs}
    is_one_each = len(ours) == len(theirs) == 1
    files = [] if is_one_each else _paired_files(ours, theirs)
    for sides in [*(([one], [other]) for one, other in files), (ours, theirs)]:
        for whole, parted in (sides, sides[::-1]):
            parts = [shot for gather in parted for shot in shots[gather]]
            if len(whole) == 1 and len(shots[whole[0]]) == 1:
                shots[whole[0]] = _cut_like(shots[whole[0]][0], parts)
    mine, others = ([shot for gather in side for shot in shots[gather]] for side in (ours, theirs))
    index = {shot: at for at, shot in enumerate(others)}
    partners = {
        shot: index[partner]
        for one, other in files
        if len(shots[one]) == len(shots[other])
        for shot, partner in zip(shots[one], shots[other], strict=True)
    }
    return mine, others, np.array([partners.get(s, NONE) for s in mine]) if partners else None


def _cut_like(whole: Shot, parts: list[Shot]) -> list[Shot]:
    """A file that does not tell its shots apart has those of the other side, if they add up."""
    if sum(map(len, parts)) != len(whole) or any(part.gather.file.solver for part in parts):
        return [whole]
    firsts, total = dict[Gather, int](), 0
    for gather in dict.fromkeys(part.gather for part in parts):
        firsts[gather], total = total, total + len(gather.headers)
    return [Shot(whole.gather, firsts[part.gather] + part.rows) for part in parts]


def _paired_files(ours: list[Gather], theirs: list[Gather]) -> list[tuple[Gather, Gather]]:
    """By SPECFEM's names, by equal names, or by their numbers: `obs_7.su` and `syn_007.su`."""

    def by_name(file: File) -> object:
        return (file.letter, file.rank, file.quantity) if file.solver else file.path.stem.lower()

    def by_number(file: File) -> object:
        return by_name(file) if file.solver else tuple(map(int, re.findall(r"\d+", file.path.stem)))

    best: list[tuple[Gather, Gather]] = []
    for key in (by_name, by_number):
        mine, partners = ({key(gather.file): gather for gather in side} for side in (ours, theirs))
        if (len(mine), len(partners)) == (len(ours), len(theirs)):
            best = max(best, [(mine[k], partners[k]) for k in mine if k in partners], key=len)
    return best


def _match_shots(
    ours: list[Shot], theirs: list[Shot], named: Rows | None, by: str | None, say: Say
) -> Rows:
    if len(ours) == len(theirs) == 1 or not theirs:
        return np.full(len(ours), 0 if theirs else NONE)
    mine, others = (np.array([shot.first for shot in side]) for side in (ours, theirs))
    has_order = len(ours) == len(theirs) and 1 in (
        len({s.gather for s in x}) for x in (ours, theirs)
    )
    is_headed = by != "order" and not any(shot.gather.file.solver for shot in ours)
    keys = {
        "their sources' places": _by_place(mine, others, "source")
        if is_headed and by != "number"
        else None,
        "their files' names": named if by != "place" else None,
        "their record numbers": _by_number(mine, others, "record")
        if is_headed and by != "place"
        else None,
        "their order": np.arange(len(ours)) if has_order and by in (None, "order") else None,
    }
    usable = {name: found for name, found in keys.items() if found is not None and _count(found)}
    sides = f"{ours[0].gather.file.path} and {theirs[0].gather.file.path}"
    if not usable:
        raise ValueError(
            f"the {len(ours)} and {len(theirs)} shots of files such as {sides} are paired by their "
            "sources' places, their record numbers, or their files' names or the numbers in them, "
            "and these do not match one to one"
        )
    (name, best), whole = next(iter(usable.items())), min(len(ours), len(theirs))
    for other, found in usable.items():
        is_at_odds = bool(((best != found) & (best != NONE) & (found != NONE)).any())
        disagreement = f"the shots of {sides} pair in one way by {name}, and in another by {other}"
        if _count(best) < whole == _count(found):
            if is_at_odds:
                raise ValueError(f"{disagreement}; {_ADVICE}")
            name, best = other, found
        elif is_at_odds and _count(found) == whole:
            say(f"warning: {disagreement}; they are paired by {name}")
            break
    return best


def _compare(ours: Shot, theirs: Shot, by: str | None, say: Say) -> None:
    letters = {shot.gather.file.letter for shot in (ours, theirs)}
    if "" not in letters and len(letters) > 1:
        raise ValueError(f"{ours} and {theirs} differ in component")
    mine, other = ours.first, theirs.first
    if by is None and mine["source"][:2].any() and other["source"][:2].any():
        places = [tuple(header["source"][:2].tolist()) for header in (mine, other)]
        apart = np.abs(np.subtract(*places))[np.all(places, axis=0)]
        if (apart >= max(mine["precision"], other["precision"])).any():
            say(f"warning: the source of {ours} is at {places[0]}, and of {theirs} at {places[1]}")


def _match_traces(ours: Shot, theirs: Shot, by: str | None, say: Say) -> Rows:
    mine, others, sides = ours.headers, theirs.headers, f"{ours} and {theirs}"
    keys: dict[str, Callable[[], Rows | None]] = {}
    if by in (None, "place"):
        keys["receivers' places"] = lambda: _by_place(mine, others, "receiver")
        keys["offsets"] = lambda: _by_place(mine, others, "offset")
    if by in (None, "number"):
        keys["trace numbers"] = lambda: _by_number(mine, others, "number")
    whole = min(np.count_nonzero(~side["is_dead"]) for side in (mine, others))
    tried: dict[str, Rows] = {}
    for name, key in keys.items():
        # Places that partly agree outweigh numbers, which each side may count for itself.
        if name == "trace numbers" and any(map(_count, tried.values())):
            break
        if (found := key()) is not None:
            tried[name] = found
            if _count(found) >= whole:
                break
    name = max(tried, key=lambda name: _count(tried[name]), default="")
    if not (name and _count(tried[name])):
        if len(ours) != len(theirs):
            raise ValueError(
                "without codes, or receivers' places or numbers in common, traces are paired in "
                f"order, but {ours} has {len(ours)} and {theirs} has {len(theirs)}"
            )
        name, tried["order"] = "order", np.arange(len(ours))
    found = tried.pop(name)
    common = f"only {_count(found)} {name} in common"
    if _count(found) < whole / 2 and by is None:
        raise ValueError(f"{sides} have {common}; {_ADVICE}")
    if _count(found) < whole:
        say(f"warning: {sides} have {common}, by which the traces are paired")
    elif tried:
        say(f"warning: {sides} differ in their {next(iter(tried))}; traces are paired by {name}")
    elif (np.diff(found[found != NONE]) < 0).any():
        say(f"{sides} differ in the order of their traces, which are paired by {name}")
    return found


def _count(found: Rows) -> int:
    return int(np.count_nonzero(found != NONE))


def _told(ours: Headers, theirs: Headers, name: str) -> tuple[NDArray[Any], NDArray[Any]] | None:
    """The columns of a field that tell entries apart on both sides, and then the components."""
    sides = [side[name].reshape(len(side), -1).astype(float) for side in (ours, theirs)]
    varies = [
        np.ptp(live, axis=0) > 0
        if len(live := keys[~side["is_dead"]]) > 1
        else np.full(keys.shape[1], side[name].any() or side["receiver"].any())
        for keys, side in zip(sides, (ours, theirs), strict=True)
    ]
    if len(ours) == len(theirs) == 1 or not (both := varies[0] & varies[1]).any():
        return None
    codes = [side["component"] for side in (ours, theirs)]
    is_mixed = name not in ("source", "record") and all(len(set(c[c > 0])) > 1 for c in codes)
    # Components are farther apart than any two places.
    mine, others = (
        np.c_[k[:, both], 1e12 * is_mixed * c] for k, c in zip(sides, codes, strict=True)
    )
    return mine, others


def _by_number(ours: Headers, theirs: Headers, name: str) -> Rows | None:
    if (keys := _told(ours, theirs, name)) is None:
        return None
    # One side may count from 0, and the other from 1.
    firsts = [side[:, 0].min() for side in keys]
    if sorted(firsts) == [0, 1] and np.ptp(keys[0][:, 0]) == np.ptp(keys[1][:, 0]):
        for side, first in zip(keys, firsts, strict=True):
            side[:, 0] -= first
    # Or it may count on through the file, and then its numbers say nothing.
    is_counted = len(ours) == len(theirs) and all((np.diff(it[:, 0]) == 1).all() for it in keys)
    if name == "number" and is_counted and abs(firsts[0] - firsts[1]) > len(ours) / 2:
        return None
    return _nearest(*keys, ours, theirs, 0.5, is_exact=True)


def _by_place(ours: Headers, theirs: Headers, name: str) -> Rows | None:
    if (keys := _told(ours, theirs, name)) is None:
        return None
    if name == "offset" and min((side[:, 0] < 0).any() for side in keys) == 0:
        # Some programs drop the sign.
        keys = np.abs(keys[0]), np.abs(keys[1])
    precision = 1.0 if name == "offset" else max(s["precision"].max() for s in (ours, theirs))
    return _nearest(*keys, ours, theirs, 0.999 * precision, is_exact=False)


def _nearest(
    mine: NDArray[Any],
    others: NDArray[Any],
    ours: Headers,
    theirs: Headers,
    tolerance: float,
    *,
    is_exact: bool,
) -> Rows | None:
    """Pairs keys that are each other's nearest, and near. `None` if a key comes twice."""
    if len(mine) == len(others):
        is_dead = ours["is_dead"] | theirs["is_dead"]
        if (np.abs(mine - others)[~is_dead] <= tolerance).all():
            return np.arange(len(mine))
    from scipy.spatial import KDTree

    rows, columns = (np.flatnonzero(~side["is_dead"]) for side in (ours, theirs))
    if any(not len(k) or labelled(k).max() + 1 < len(k) for k in (mine[rows], others[columns])):
        return None
    trees = KDTree(mine[rows]), KDTree(others[columns])
    distances, nearest = trees[1].query(trees[0].data)
    is_pair = trees[0].query(trees[1].data)[1][nearest] == np.arange(len(rows))
    # A solver's receivers may have been moved to its grid.
    if is_exact or not (len(rows) == len(columns) and is_pair.all()):
        dense = max(trees, key=lambda tree: tree.n)
        spacing = 0.0 if is_exact else np.median(dense.query(dense.data, 2)[0][:, 1])
        is_pair &= distances <= max(tolerance, _NEAR * spacing * (spacing < 1e11))
    found = np.full(len(mine), NONE)
    found[rows[is_pair]] = columns[nearest[is_pair]]
    return found
